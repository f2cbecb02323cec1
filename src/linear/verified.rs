//! Proofs about square interval matrices: that all their members are regular, and where the solutions lie.

use super::{Elimination, Form, VarId};
use crate::interval::Interval;

/// Above this order the dense comparison matrix (8 bytes times the order squared) is not formed.
const LARGEST_DENSE: usize = 4000;
/// Steps of the fixed-point iteration that looks for a vector which the error matrix shrinks.
const MOST_STEPS: usize = 30;
/// Covers products that underflow, and keeps trial radii positive.
const UNDERFLOW: f64 = 1e-290;

/// A square matrix of intervals, as sparse rows. No column occurs twice in a row.
pub(crate) struct IntervalMatrix {
    pub rows: Vec<Vec<(usize, Interval)>>,
}

impl IntervalMatrix {
    /// Encloses the solutions of `A x = b` for every `A` in the matrix and `b` in `rhs`.
    /// `Some` also proves every `A` regular.
    pub fn solve(&self, rhs: &[Interval]) -> Option<Vec<Interval>> {
        self.by_preconditioning(rhs).or_else(|| self.by_elimination(rhs)).or_else(|| self.by_substitution(rhs))
    }

    /// Whether every member is proved regular.
    pub fn is_proved_regular(&self) -> bool {
        let ones = vec![Interval::ONE; self.rows.len()];
        self.by_elimination(&ones).or_else(|| self.by_preconditioning(&ones)).is_some()
    }

    /// Interval Gaussian elimination: linear in the size of a ladder, but quick to overestimate.
    fn by_elimination(&self, rhs: &[Interval]) -> Option<Vec<Interval>> {
        let mut matrix = Elimination::default();
        matrix.reset(self.rows.len());
        self.rows.iter().for_each(|row| matrix.push_row(row.iter().copied()));
        matrix.factor().then(|| {
            let mut x = vec![Interval::ZERO; rhs.len()];
            matrix.solve(&mut rhs.to_vec(), &mut x);
            x
        })
    }

    /// For a matrix that is too large for Krawczyk's test. Most rows only define a variable by earlier ones. Those are
    /// put into the other rows, which may then be few enough.
    fn by_substitution(&self, rhs: &[Interval]) -> Option<Vec<Interval>> {
        if self.rows.len() <= LARGEST_DENSE {
            return None;
        }
        let own_entry = |at: usize| {
            let last = self.rows[at].iter().max_by_key(|entry| entry.0);
            last.filter(|&&(column, entry)| column == at && entry.is_point() && entry.lo.abs() == 1.0)
                .map(|last| last.1)
        };
        let kept: Vec<usize> = (0..self.rows.len()).filter(|&at| own_entry(at).is_none()).collect();
        if kept.len() > LARGEST_DENSE {
            return None;
        }
        // Each variable as a form in the kept ones.
        let mut forms: Vec<Form> = Vec::new();
        let residual = |forms: &[Form], at: usize, factor: Interval| {
            let mut sum = Form::constant(-factor * rhs[at]);
            let known = self.rows[at].iter().filter(|entry| entry.0 < forms.len());
            known.for_each(|&(column, entry)| sum.add(factor * entry, &forms[column]));
            sum.tidy()
        };
        for at in 0..self.rows.len() {
            forms.push(match own_entry(at) {
                Some(own) => residual(&forms, at, -own),
                None => Form::variable(VarId::new(kept.partition_point(|&other| other < at))),
            });
        }
        let reduced: Vec<Form> = kept.iter().map(|&at| residual(&forms, at, Interval::ONE)).collect();
        let rows = reduced.iter().map(|form| form.terms.iter().map(|&(id, entry)| (id.index(), entry)).collect());
        let rest: Vec<Interval> = reduced.iter().map(|form| -form.constant).collect();
        let solution = Self { rows: rows.collect() }.by_preconditioning(&rest)?;
        Some(forms.iter().map(|form| form.over(&solution)).collect())
    }

    /// Krawczyk's test. With `C` near the inverse of the midpoint and `G ≥ |I − C A|`, a positive `u`
    /// with `|C b| + G u < u` proves `A` regular and `|x| ≤ u`.
    fn by_preconditioning(&self, rhs: &[Interval]) -> Option<Vec<Interval>> {
        let n = self.rows.len();
        if n > LARGEST_DENSE || self.rows.iter().flatten().any(|entry| !entry.1.is_finite()) {
            return None;
        }
        let mut midpoint = Elimination::default();
        midpoint.reset(n);
        self.rows.iter().for_each(|row| midpoint.push_row(row.iter().map(|&(column, entry)| (column, entry.mid()))));
        if !midpoint.factor() || self.is_hopeless(&midpoint) {
            return None;
        }
        let (errors, offsets) = self.error_matrix(&midpoint, rhs);
        let mut radii: Vec<f64> = offsets.iter().map(|offset| 1.1 * offset + UNDERFLOW).collect();
        for _ in 0..MOST_STEPS {
            let rows = errors.chunks(n.max(1)).zip(&offsets);
            let image: Vec<f64> =
                rows.map(|(row, offset)| (offset + dot(row, &radii)) * (1.0 + rounding(n)) + UNDERFLOW).collect();
            if image.iter().zip(&radii).all(|(new, old)| new < old && old.is_finite()) {
                return Some(image.into_iter().map(Interval::symmetric).collect());
            }
            radii = image.iter().map(|radius| 1.05 * radius).collect();
        }
        None
    }

    /// A cheap look ahead. `G` dominates `C · rad A`, so the test fails if that matrix expands.
    fn is_hopeless(&self, midpoint: &Elimination<f64>) -> bool {
        let (mut vector, mut growth) = (vec![1.0; self.rows.len()], 0.0);
        for _ in 0..6 {
            let spread =
                |row: &Vec<(usize, Interval)>| row.iter().map(|&(at, entry)| 0.5 * entry.width() * vector[at]).sum();
            let mut image: Vec<f64> = self.rows.iter().map(spread).collect();
            midpoint.solve(&mut image, &mut vector);
            growth = vector.iter().fold(UNDERFLOW, |most, value| value.abs().max(most));
            vector.iter_mut().for_each(|value| *value /= growth);
        }
        growth > 1.5
    }

    /// Upper bounds on `|I − C A|`, row by row, and on `|C b|`.
    fn error_matrix(&self, midpoint: &Elimination<f64>, rhs: &[Interval]) -> (Vec<f64>, Vec<f64>) {
        let n = self.rows.len();
        let mut in_column = vec![0; n];
        self.rows.iter().flatten().for_each(|entry| in_column[entry.0] += 1);
        // An entry's radius, and its share of the rounding error of the sum that it goes into.
        let split = |&(at, entry): &(usize, Interval)| {
            (at, entry.mid(), entry.radius() + rounding(in_column[at]) * entry.magnitude())
        };
        let rows: Vec<Vec<_>> = self.rows.iter().map(|row| row.iter().map(split).collect()).collect();

        let (mut errors, mut offsets) = (vec![0.0; n * n], Vec::with_capacity(n));
        let (mut scratch, mut inverse) = (vec![0.0; n], vec![0.0; n]);
        for (i, error_row) in errors.chunks_mut(n.max(1)).enumerate() {
            scratch.fill(0.0);
            scratch[i] = 1.0;
            midpoint.solve_transposed(&mut scratch, &mut inverse);
            scratch.fill(0.0);
            let mut offset = Interval::ZERO;
            for ((row, &weight), &b) in rows.iter().zip(&inverse).zip(rhs).filter(|((_, weight), _)| **weight != 0.0) {
                offset += b * weight;
                for &(at, mid, radius) in row {
                    scratch[at] += weight * mid;
                    error_row[at] += weight.abs() * radius;
                }
            }
            scratch[i] -= 1.0;
            for (error, product) in error_row.iter_mut().zip(&scratch) {
                *error = (*error + product.abs()) * (1.0 + rounding(n));
            }
            offsets.push(offset.magnitude());
        }
        (errors, offsets)
    }
}

/// Summed in lanes, so that it compiles to vector instructions.
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a_chunks, a_rest), (b_chunks, b_rest), mut lanes) = (a.as_chunks::<8>(), b.as_chunks::<8>(), [0.0; 8]);
    for (a, b) in a_chunks.iter().zip(b_chunks) {
        lanes = std::array::from_fn(|at| lanes[at] + a[at] * b[at]);
    }
    a_rest.iter().zip(b_rest).map(|(a, b)| a * b).chain(lanes).sum()
}

/// A bound on the relative error of a floating-point sum of `terms` products, in any order.
fn rounding(terms: usize) -> f64 {
    (terms + 4) as f64 * f64::EPSILON
}

#[cfg(test)]
mod tests {
    use super::*;

    fn matrix(off_diagonal: Interval) -> IntervalMatrix {
        let two = Interval::point(2.0);
        IntervalMatrix { rows: vec![vec![(0, two), (1, off_diagonal)], vec![(0, off_diagonal), (1, two)]] }
    }

    #[test]
    fn both_methods_enclose_the_extreme_solutions() {
        let (matrix, rhs) = (matrix(Interval::symmetric(1.0)), [Interval::ONE; 2]);
        for x in [matrix.by_elimination(&rhs).unwrap(), matrix.by_preconditioning(&rhs).unwrap()] {
            assert!(x[0].contains(1.0) && x[0].contains(1.0 / 5.0) && x[0].hi < 1.3);
        }
    }

    #[test]
    fn substitution_solves_a_large_matrix_of_definitions() {
        // x₀ + a·xₙ = 1, and each other variable is the one before it.
        let large = |a: Interval| {
            let copy = |at: usize| vec![(at - 1, Interval::ONE), (at, -Interval::ONE)];
            let first = vec![(0, Interval::ONE), (LARGEST_DENSE, a)];
            IntervalMatrix { rows: [first].into_iter().chain((1..=LARGEST_DENSE).map(copy)).collect() }
        };
        let mut rhs = vec![Interval::ZERO; LARGEST_DENSE + 1];
        rhs[0] = Interval::ONE;
        let last = large(Interval::new(0.6, 1.0)).by_substitution(&rhs).unwrap()[LARGEST_DENSE];
        assert!(last.contains(0.5) && last.contains(0.625) && last.hi < 0.7, "{last:?}");
        assert!(large(Interval::new(-1.0, 1.0)).by_substitution(&rhs).is_none());
    }

    #[test]
    fn a_singular_member_stops_the_proof() {
        assert!(matrix(Interval::new(0.0, 1.8)).is_proved_regular());
        assert!(!matrix(Interval::new(0.0, 2.0)).is_proved_regular());
    }
}
