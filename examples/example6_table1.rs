//! Table 1 of Yamamura and Ishiguro, built in code: the boxes of `x_i − (Σ x_j³ + i) / 2n = 0`.

use biasbox::{Characteristic, Error, Options, SeparableSystem};

fn cubic_system(n: usize) -> SeparableSystem {
    let cube = Characteristic::Sampled(format!("x^3 / {}", 2 * n), 10);
    let mut system = SeparableSystem::new();
    for i in 1..=n {
        let own = (1..=n).map(|j| f64::from(j == i));
        system = system.variable_with_width(&format!("x{i}"), -2.5..=2.5, cube.clone(), 0.002);
        system = system.equation(vec![-1.0; n], own, -(i as f64) / (2 * n) as f64);
    }
    system
}

fn main() -> Result<(), Error> {
    for n in (10..=100).step_by(10).chain((200..=500).step_by(100)) {
        let solutions = biasbox::solve(&cubic_system(n), &Options::default())?;
        let boxes: usize = solutions.sets.iter().map(|set| set.boxes).sum();
        println!("n = {n:3}: {boxes:4} boxes{}", if solutions.complete { "" } else { " so far" });
    }
    Ok(())
}
