//! Finds sums that many equations share, and low rank in general, and leaves each in one row.
//!
//! If the rows are a sparse part plus a part of rank `k`, then `k` steps of Gaussian elimination leave `k`
//! dense rows and make all others sparse. Propagation then sees straight through the shared sums.

use super::System;
use crate::interval::Interval;
use crate::linear::{Form, VarId};

/// A row with more entries than this is dense.
const SPARSE_ROW: usize = 4;
/// The highest rank that is looked for at one time.
const HIGHEST_RANK: usize = 6;
/// A pivot may fall on an entry of the sparse part, which spoils the attempt; so many are made.
const ATTEMPTS: usize = 3;

fn entries(rows: &[Form]) -> usize {
    rows.iter().map(|row| row.terms.len()).sum()
}

impl System {
    /// Replaces the equations by sparser ones with the same solutions in `bounds`.
    pub fn sparsify(&mut self, bounds: &[Interval]) {
        let mut is_pivot = vec![false; self.equations.len()];
        while let Some((rows, pivots)) =
            (0..ATTEMPTS).find_map(|attempt| sparser(&self.equations, is_pivot.clone(), bounds, attempt))
        {
            (self.equations, is_pivot) = (rows, pivots);
        }
    }
}

fn sparser(
    rows: &[Form],
    mut is_pivot: Vec<bool>,
    bounds: &[Interval],
    attempt: usize,
) -> Option<(Vec<Form>, Vec<bool>)> {
    let (before, mut rows) = (entries(rows), rows.to_vec());
    for _ in 0..HIGHEST_RANK {
        let dense: Vec<usize> =
            (0..rows.len()).filter(|&at| !is_pivot[at] && rows[at].terms.len() > SPARSE_ROW).collect();
        let pivot_row = *dense.get(dense.len() * attempt / ATTEMPTS).filter(|_| dense.len() > 2)?;
        let pivot = rows[pivot_row].clone();
        let mut holders = vec![0; bounds.len()];
        dense.iter().flat_map(|&at| rows[at].variables()).for_each(|id| holders[id] += 1);
        let most = pivot.variables().map(|id| holders[id]).max()?;
        let mut shared: Vec<_> =
            pivot.terms.iter().filter(|term| holders[term.0] == most && !term.1.contains(0.0)).collect();
        shared.sort_by(|a, b| a.1.magnitude().total_cmp(&b.1.magnitude()));
        let &&(column, value) = shared.get(shared.len() * (3 + attempt) / 6)?;
        is_pivot[pivot_row] = true;
        for at in dense.into_iter().filter(|&at| at != pivot_row) {
            subtract(&mut rows[at], &pivot, column, value, bounds);
        }
        // Each pivot row is left dense, so a mere triangular form saves less than this.
        let pivots = is_pivot.iter().filter(|&&is_pivot| is_pivot).count();
        if entries(&rows) + 2 * most * pivots.min(HIGHEST_RANK) + pivot.terms.len() / 2 * most / 4 < before {
            return Some((rows, is_pivot));
        }
    }
    None
}

/// Cancels `column` from `row`. An entry of which only rounding noise is left moves into the constant.
fn subtract(row: &mut Form, pivot: &Form, column: VarId, value: Interval, bounds: &[Interval]) {
    let Some(&(_, own)) = row.terms.iter().find(|term| term.0 == column) else { return };
    let factor = own.mid() / value.mid();
    let noise = 1e-13 * pivot.terms.iter().fold(0.0, |most, term| term.1.magnitude().max(most)) * factor.abs();
    row.add(Interval::point(-factor), pivot);
    let Form { terms, mut constant } = std::mem::replace(row, Form::constant(Interval::ZERO)).tidy();
    for (id, coefficient) in terms {
        let is_shared = || pivot.terms.binary_search_by_key(&id, |term| term.0).is_ok();
        if coefficient.magnitude() <= noise && (coefficient * bounds[id]).magnitude() < 1e-10 && is_shared() {
            constant += coefficient * bounds[id];
        } else {
            row.terms.push((id, coefficient));
        }
    }
    row.constant = constant;
}
