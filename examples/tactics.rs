//! Times each part of the contraction step on the decks given as arguments, with 2% resistors.
//! `scripts/bench` runs it.

use biasbox::{Deck, Error, Monitor, Options, ReadOptions, Tactics};
use std::time::{Duration, Instant};

/// A short run is repeated for this long, and the fastest counts.
const PATIENCE: Duration = Duration::from_millis(500);

type Change = fn(&mut Tactics);

const CHANGES: [(&str, Change); 5] = [
    ("default", |_| {}),
    ("equations left to the LP", |tactics| tactics.propagates_equations = false),
    ("interval Newton operator on terms", |tactics| tactics.uses_newton_operator = true),
    ("bounds chosen by learnt payoff", |tactics| tactics.learns_payoffs = true),
    ("LP only validates boxes", |tactics| tactics.narrows_by_lp = false),
];

fn main() -> Result<(), Error> {
    let decks = std::env::args().skip(1).map(|path| Deck::read(path, &ReadOptions::default()));
    let decks = decks.collect::<Result<Vec<_>, _>>()?;
    let mut measures = [(0.0, 0.0, 0); CHANGES.len()];
    for deck in &decks {
        for ((_, change), (seconds, regions, unfinished)) in CHANGES.iter().zip(&mut measures) {
            let mut options = Options::default();
            options.tolerances.push("R*=2%".parse()?);
            (options.threads, options.time_limit, options.tightens) = (Some(1), Duration::from_secs(3), false);
            change(&mut options.tactics);
            let (begun, mut fastest) = (Instant::now(), Duration::MAX);
            let states = loop {
                let start = Instant::now();
                options.monitor = Monitor::default();
                let states = biasbox::op(deck, &options)?;
                fastest = fastest.min(start.elapsed());
                if begun.elapsed() > PATIENCE {
                    break states;
                }
            };
            *seconds += fastest.as_secs_f64().ln() / decks.len() as f64;
            *regions += (states.effort.regions as f64).ln() / decks.len() as f64;
            *unfinished += usize::from(!states.complete);
        }
    }
    println!("| Contraction | Time | Regions | Unfinished in 3 s |\n| --- | --- | --- | --- |");
    for ((name, _), (seconds, regions, unfinished)) in CHANGES.iter().zip(measures) {
        let [time, regions] = [seconds - measures[0].0, regions - measures[0].1].map(f64::exp);
        println!("| {name} | {time:.2} | {regions:.2} | {unfinished} of {} |", decks.len());
    }
    Ok(())
}
