//! Sparse Gaussian elimination with Markowitz-style threshold pivoting.
//!
//! One routine serves Newton's method (square, doubles), the LP kernel (wide, perhaps rank-deficient)
//! and proofs (intervals). The last two are why no library factorisation is used.

use crate::interval::Interval;
use std::ops::{Div, Mul, Range, Sub};

/// A kind of number that can be eliminated.
pub(crate) trait Scalar:
    Copy + PartialEq + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    const ZERO: Self;
    /// How far from zero the number certainly is.
    fn size(self) -> f64;
    /// Whether nothing but noise is left of an entry that was `before`.
    fn has_cancelled(self, before: Self) -> bool;
}

impl Scalar for f64 {
    const ZERO: Self = 0.0;
    fn size(self) -> f64 {
        self.abs()
    }
    fn has_cancelled(self, before: Self) -> bool {
        self.abs() <= 2.0 * f64::EPSILON * before.abs()
    }
}

impl Scalar for Interval {
    const ZERO: Self = Self::ZERO;
    fn size(self) -> f64 {
        self.mignitude()
    }
    fn has_cancelled(self, _: Self) -> bool {
        self == Self::ZERO
    }
}

/// A pivot is at least this share of the largest entry of its row.
const PIVOT_THRESHOLD: f64 = 0.25;
const ABSENT: usize = usize::MAX;

/// One step of the elimination. What is left of its row stays in `Elimination::rows`.
struct Pivot<T> {
    row: usize,
    column: usize,
    value: T,
    multipliers: Range<usize>,
}

/// A queue of rows, shortest first.
#[derive(Default)]
struct ByLength {
    buckets: Vec<Vec<usize>>,
    least: usize,
}

impl ByLength {
    fn push(&mut self, length: usize, row: usize) {
        if self.buckets.len() <= length {
            self.buckets.resize_with(length + 1, Vec::new);
        }
        self.buckets[length].push(row);
        self.least = self.least.min(length);
    }

    fn pop(&mut self) -> Option<(usize, usize)> {
        loop {
            match self.buckets.get_mut(self.least)?.pop() {
                Some(row) => return Some((self.least, row)),
                None => self.least += 1,
            }
        }
    }
}

/// A sparse matrix and, after `factor`, its LU factors. Its buffers are reused by the next matrix.
pub(crate) struct Elimination<T> {
    rows: Vec<Vec<(usize, T)>>,
    height: usize,
    width: usize,
    pivots: Vec<Pivot<T>>,
    multipliers: Vec<(usize, T)>,
    /// For each column, the rows that have held it; some may no longer.
    holders: Vec<Vec<usize>>,
    /// For each column, how many open rows hold it.
    counts: Vec<usize>,
    closed: Vec<bool>,
    position: Vec<usize>,
    shortest: ByLength,
    singletons: Vec<usize>,
}

impl<T> Default for Elimination<T> {
    fn default() -> Self {
        Self {
            rows: Vec::new(),
            height: 0,
            width: 0,
            pivots: Vec::new(),
            multipliers: Vec::new(),
            holders: Vec::new(),
            counts: Vec::new(),
            closed: Vec::new(),
            position: Vec::new(),
            shortest: ByLength::default(),
            singletons: Vec::new(),
        }
    }
}

impl<T: Scalar> Elimination<T> {
    /// Starts a matrix with `width` columns and no rows.
    pub fn reset(&mut self, width: usize) {
        (self.height, self.width) = (0, width);
    }

    /// Appends a row. No column may occur twice in it.
    pub fn push_row(&mut self, entries: impl IntoIterator<Item = (usize, T)>) {
        if self.rows.len() == self.height {
            self.rows.push(Vec::new());
        }
        let row = &mut self.rows[self.height];
        row.clear();
        row.extend(entries.into_iter().filter(|entry| entry.1 != T::ZERO));
        self.height += 1;
    }

    /// Factors the matrix, and says whether every row and every column got a pivot.
    pub fn factor(&mut self) -> bool {
        self.index_columns();
        loop {
            if let Some((row, at)) = self.next_singleton() {
                self.eliminate(row, at);
                continue;
            }
            let Some((length, row)) = self.shortest.pop() else { break };
            if self.closed[row] || self.rows[row].len() != length {
                continue;
            }
            match self.best_entry(row) {
                Some(at) => self.eliminate(row, at),
                None => self.close(row),
            }
        }
        self.pivots.len() == self.height && self.height == self.width
    }

    fn index_columns(&mut self) {
        self.pivots.clear();
        self.multipliers.clear();
        self.holders.resize_with(self.width, Vec::new);
        self.holders.iter_mut().for_each(Vec::clear);
        self.closed.clear();
        self.closed.resize(self.height, false);
        self.position.resize(self.width, ABSENT);
        let rows = &self.rows[..self.height];
        for (row, entries) in rows.iter().enumerate() {
            entries.iter().for_each(|entry| self.holders[entry.0].push(row));
        }
        rows.iter().enumerate().rev().for_each(|(row, entries)| self.shortest.push(entries.len(), row));
        self.counts.clear();
        self.counts.extend(self.holders.iter().map(Vec::len));
        self.singletons.extend((0..self.width).filter(|&column| self.counts[column] == 1));
    }

    /// An entry that is alone in its column: as a pivot it causes no fill, however long its row.
    fn next_singleton(&mut self) -> Option<(usize, usize)> {
        while let Some(column) = self.singletons.pop() {
            let mut open = self.holders[column].iter().filter(|&&row| !self.closed[row]);
            let Some((row, at)) = open.find_map(|&row| Some((row, self.find(row, column)?))) else { continue };
            // A square matrix has no other pivot for this column.
            let least = if self.height == self.width { 0.0 } else { self.least_pivot(row) };
            if self.rows[row][at].1.size() > least {
                return Some((row, at));
            }
        }
        None
    }

    fn find(&self, row: usize, column: usize) -> Option<usize> {
        self.rows[row].iter().position(|entry| entry.0 == column)
    }

    fn least_pivot(&self, row: usize) -> f64 {
        PIVOT_THRESHOLD * self.rows[row].iter().fold(0.0, |most, entry| entry.1.size().max(most))
    }

    fn best_entry(&self, row: usize) -> Option<usize> {
        let least = self.least_pivot(row);
        let usable = self.rows[row].iter().enumerate().filter(|(_, entry)| entry.1.size() > least);
        usable.min_by_key(|(_, entry)| self.counts[entry.0]).map(|(at, _)| at)
    }

    fn close(&mut self, row: usize) {
        self.closed[row] = true;
        for &(column, _) in &self.rows[row] {
            self.counts[column] -= 1;
            if self.counts[column] == 1 {
                self.singletons.push(column);
            }
        }
    }

    fn eliminate(&mut self, row: usize, at: usize) {
        let (column, value) = self.rows[row].swap_remove(at);
        self.closed[row] = true;
        let first = self.multipliers.len();
        let source = std::mem::take(&mut self.rows[row]);
        for holder in 0..self.holders[column].len() {
            let target = self.holders[column][holder];
            if !self.closed[target]
                && let Some(at) = self.find(target, column)
            {
                let multiplier = self.rows[target].swap_remove(at).1 / value;
                self.multipliers.push((target, multiplier));
                self.subtract(target, multiplier, &source);
            }
        }
        self.rows[row] = source;
        self.close(row);
        self.pivots.push(Pivot { row, column, value, multipliers: first..self.multipliers.len() });
    }

    fn subtract(&mut self, target: usize, multiplier: T, source: &[(usize, T)]) {
        let entries = &mut self.rows[target];
        entries.iter().enumerate().for_each(|(at, entry)| self.position[entry.0] = at);
        for &(column, value) in source {
            if let Some(entry) = entries.get_mut(self.position[column]) {
                let after = entry.1 - multiplier * value;
                entry.1 = if after.has_cancelled(entry.1) { T::ZERO } else { after };
            } else {
                entries.push((column, T::ZERO - multiplier * value));
                self.holders[column].push(target);
                self.counts[column] += 1;
            }
        }
        entries.retain(|&(column, value)| {
            self.position[column] = ABSENT;
            self.counts[column] -= usize::from(value == T::ZERO);
            value != T::ZERO
        });
        self.shortest.push(entries.len(), target);
    }

    /// Solves `A x = rhs` for the pivot columns, given the other columns' values in `x`. Spoils `rhs`.
    pub fn solve(&self, rhs: &mut [T], x: &mut [T]) {
        for pivot in &self.pivots {
            let value = rhs[pivot.row];
            if value != T::ZERO {
                for &(row, multiplier) in &self.multipliers[pivot.multipliers.clone()] {
                    rhs[row] = rhs[row] - multiplier * value;
                }
            }
        }
        for pivot in self.pivots.iter().rev() {
            let rest =
                self.rows[pivot.row].iter().fold(rhs[pivot.row], |sum, &(column, value)| sum - value * x[column]);
            x[pivot.column] = rest / pivot.value;
        }
    }

    /// Solves `Aᵀ y = rhs` on the pivot columns; rows without a pivot get zero. Spoils `rhs`.
    pub fn solve_transposed(&self, rhs: &mut [T], y: &mut [T]) {
        y.fill(T::ZERO);
        for pivot in &self.pivots {
            if rhs[pivot.column] != T::ZERO {
                let weight = rhs[pivot.column] / pivot.value;
                y[pivot.row] = weight;
                self.rows[pivot.row].iter().for_each(|&(column, value)| rhs[column] = rhs[column] - value * weight);
            }
        }
        for pivot in self.pivots.iter().rev() {
            let later = &self.multipliers[pivot.multipliers.clone()];
            y[pivot.row] = later.iter().fold(y[pivot.row], |sum, &(row, multiplier)| sum - multiplier * y[row]);
        }
    }

    /// The rows of U in the order of back substitution: pivot column, pivot, and the other entries.
    pub fn upper_rows(&self) -> impl Iterator<Item = (usize, T, &[(usize, T)])> {
        self.pivots.iter().rev().map(|pivot| (pivot.column, pivot.value, self.rows[pivot.row].as_slice()))
    }
}

impl Elimination<f64> {
    /// Whether the determinant of a factored, regular matrix is positive.
    pub fn determinant_is_positive(&self) -> bool {
        let mut column_of = vec![0; self.height];
        self.pivots.iter().for_each(|pivot| column_of[pivot.row] = pivot.column);
        let mut positive = self.pivots.iter().filter(|pivot| pivot.value < 0.0).count() % 2 == 0;
        for row in 0..self.height {
            while column_of[row] != row {
                let other = column_of[row];
                column_of.swap(row, other);
                positive = !positive;
            }
        }
        positive
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn factored(rows: &[Vec<f64>]) -> (Elimination<f64>, bool) {
        let mut matrix = Elimination::default();
        matrix.reset(rows[0].len());
        rows.iter().for_each(|row| matrix.push_row(row.iter().copied().enumerate()));
        let regular = matrix.factor();
        (matrix, regular)
    }

    #[test]
    fn solves_random_sparse_systems_and_their_transposes() {
        let mut rng = fastrand::Rng::with_seed(3);
        for n in 1..40 {
            let mut entry = |kept: bool| if kept || rng.u8(..6) == 0 { rng.f64() + 0.5 } else { 0.0 };
            let rows: Vec<Vec<f64>> = (0..n).map(|i| (0..n).map(|j| entry(j == (i + 1) % n)).collect()).collect();
            let (matrix, regular) = factored(&rows);
            assert!(regular);
            let (mut x, mut y) = (vec![0.0; n], vec![0.0; n]);
            matrix.solve(&mut vec![1.0; n], &mut x);
            matrix.solve_transposed(&mut vec![1.0; n], &mut y);
            for (i, row) in rows.iter().enumerate() {
                assert!((row.iter().zip(&x).map(|(a, x)| a * x).sum::<f64>() - 1.0).abs() < 1e-8);
                assert!((rows.iter().zip(&y).map(|(row, y)| row[i] * y).sum::<f64>() - 1.0).abs() < 1e-8);
            }
        }
    }

    #[test]
    fn tells_singular_matrices_and_the_sign_of_regular_ones() {
        assert!(!factored(&[vec![1.0, 2.0], vec![2.0, 4.0]]).1);
        assert!(factored(&[vec![1.0, 2.0], vec![-3.0, 4.0]]).0.determinant_is_positive());
        assert!(!factored(&[vec![0.0, 2.0], vec![3.0, 4.0]]).0.determinant_is_positive());
    }
}
