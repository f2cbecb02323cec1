//! Every state of a Schmitt trigger with 2% resistors, and the part values that take each to its extremes.

use biasbox::{Deck, Error, Options, ReadOptions};

fn main() -> Result<(), Error> {
    let text = include_str!("../netlists/schmitt_trigger.cir");
    let deck = Deck::parse("schmitt_trigger.cir", text, &ReadOptions::default())?;
    let mut options = Options::default();
    options.tolerances.push("R*=2%".parse()?);
    options.probes.push("v(out)".into());

    let states = biasbox::op(&deck, &options)?;
    println!("{} states; proved to be all: {}", states.sets.len(), states.complete);
    for state in &states.sets {
        let bounds = state.bounds["v(out)"];
        println!("v(out) stays between {} V and {} V", bounds.low(), bounds.high());
        if let Some(reached) = state.reached.get("v(out)") {
            println!("  it reaches {:.4} V with RC2 = {:.0} Ω", reached.max.value, reached.max.at["rc2"]);
        }
    }
    Ok(())
}
