//! Maps each variable's range to `[0, 1]` and each row's largest entry to one.
//!
//! Currents span fifteen decades, so no solver's tolerances mean anything in the original units.

use super::{Cut, Problem};
use crate::linear::{Form, VarId};

/// A range is widened to this share of its magnitude, below which shifting it would leave only noise.
const THINNEST: f64 = 1e-9;
/// The width given to a variable that is exactly zero.
const THINNEST_AT_ZERO: f64 = 1e-40;

/// `x = offset + width · t` for each variable.
#[derive(Default)]
pub(super) struct Scaling {
    offsets: Vec<f64>,
    pub widths: Vec<f64>,
    looseness: f64,
}

impl Scaling {
    pub fn fit(&mut self, problem: &Problem<'_>) {
        self.looseness = problem.looseness;
        self.offsets.clear();
        self.widths.clear();
        for range in &problem.bounds {
            let width =
                range.width().max(THINNEST * range.magnitude()).max(THINNEST_AT_ZERO) * (1.0 + 2.0 * problem.looseness);
            self.offsets.push(range.mid() - 0.5 * width);
            self.widths.push(width);
        }
    }

    pub fn scaled(&self, id: VarId, value: f64) -> f64 {
        (value - self.offsets[id]) / self.widths[id]
    }

    pub fn unscaled(&self, id: VarId, value: f64) -> f64 {
        self.offsets[id] + self.widths[id] * value
    }

    /// The equation as `Σ entry · t = rhs`: its entries, `rhs`, and the factor it was multiplied by.
    pub fn equation<'a>(&'a self, form: &'a Form) -> (impl Iterator<Item = (usize, f64)> + 'a, f64, f64) {
        let entries = form.terms.iter().map(|&(id, coefficient)| (id.index(), coefficient.mid() * self.widths[id]));
        let factor = normaliser(entries.clone().map(|entry| entry.1));
        (entries.map(move |(at, entry)| (at, entry * factor)), -form.at(&self.offsets) * factor, factor)
    }

    /// The cut in scaled variables, and the factor it was multiplied by.
    pub fn cut(&self, cut: &Cut) -> (Cut, f64) {
        let factor = normaliser(cut.entries.iter().map(|&(id, coefficient)| coefficient * self.widths[id]));
        let shift: f64 = cut.entries.iter().map(|&(id, coefficient)| coefficient * self.offsets[id]).sum();
        let entries = cut.entries.map(|(id, coefficient)| (id, coefficient * self.widths[id] * factor));
        (Cut { entries, bound: (cut.bound - shift) * factor + self.looseness }, factor)
    }
}

fn normaliser(entries: impl Iterator<Item = f64>) -> f64 {
    1.0 / entries.fold(1e-200, |most, entry| entry.abs().max(most))
}
