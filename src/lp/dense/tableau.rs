//! A vertex of a polytope in the unit cube, and the edges that leave it.

use super::vector::{LANES, subtract_scaled};
use pulp::Simd;

/// An entry of a pivot row below this is noise, and its column is left alone.
const NOISE: f64 = 1e-14;

/// An inequality, read as `slack ≥ 0`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Constraint {
    /// The variable in this row is at least zero.
    Lower(usize),
    /// The variable in this row is at most one.
    Upper(usize),
    Face(usize),
}

/// The left side of a scaled cut.
#[derive(Clone, Copy)]
pub(super) struct Face {
    pub rows: [u32; 3],
    pub weights: [f64; 3],
}

impl Face {
    #[inline(always)]
    pub fn at(&self, values: &[f64]) -> f64 {
        let term = |at: usize| self.weights[at] * values[self.rows[at] as usize];
        term(0) + term(1) + term(2)
    }
}

/// Column `k` holds how each variable moves as the slack of `active[k]` grows and the other active
/// constraints stay tight.
#[derive(Default)]
pub(super) struct Tableau {
    /// The number of rows, padded to whole vectors.
    pub stride: usize,
    entries: Vec<f64>,
    /// Where the first column starts, so that columns lie on cache lines.
    start: usize,
    pub active: Vec<Constraint>,
    /// Each column's squared length, for steepest-edge pricing.
    pub lengths: Vec<f64>,
    pub point: Vec<f64>,
    pub faces: Vec<Face>,
    /// The room left by each row's nearer bound (scratch), then each face's slack.
    pub rooms: Vec<f64>,
    /// How fast each room shrinks along the current edge.
    pub rates: Vec<f64>,
    /// The entering constraint's slack as a function of the active slacks.
    pub pivot_row: Vec<f64>,
    pub costs: Vec<f64>,
    edge: Vec<f64>,
    /// The constraints that prove the last result, with their weights.
    pub weights: Vec<(Constraint, f64)>,
}

impl Tableau {
    pub fn reset(&mut self, point: impl Iterator<Item = f64>, columns: usize) {
        self.point.clear();
        self.point.extend(point);
        self.stride = self.point.len().next_multiple_of(LANES);
        self.point.resize(self.stride, 0.5);
        self.entries.clear();
        self.entries.resize(self.stride * columns + LANES, 0.0);
        self.start = self.entries.as_ptr().align_offset(LANES * size_of::<f64>()).min(LANES);
        self.edge.resize(self.stride, 0.0);
        self.pivot_row.resize(columns, 0.0);
        self.active.clear();
        self.lengths.clear();
        self.faces.clear();
        self.rooms.clear();
        self.rooms.resize(self.stride, 1.0);
    }

    pub fn push_column(&mut self, constraint: Constraint, entries: impl Iterator<Item = f64>) {
        let column = &mut self.entries[self.start + self.active.len() * self.stride..][..self.stride];
        column.iter_mut().zip(entries).for_each(|(slot, entry)| *slot = entry);
        self.lengths.push(column.iter().map(|entry| entry * entry).sum());
        self.active.push(constraint);
    }

    pub fn push_face(&mut self, face: Face, bound: f64) {
        self.rooms.push(bound - face.at(&self.point));
        self.faces.push(face);
    }

    /// Pads the rooms and rates to whole vectors, once all faces are there.
    pub fn seal(&mut self) {
        self.rooms.resize(self.rooms.len().next_multiple_of(LANES), 1.0);
        self.rates.clear();
        self.rates.resize(self.rooms.len(), 0.0);
    }

    pub fn face(&self, index: usize) -> Face {
        self.faces[index]
    }

    #[inline(always)]
    pub fn column(&self, index: usize) -> &[f64] {
        &self.entries[self.start + index * self.stride..][..self.stride]
    }

    /// Fills `pivot_row` for a constraint.
    #[inline(always)]
    pub fn express(&mut self, constraint: Constraint) {
        let columns = self.entries[self.start..].chunks_exact(self.stride);
        let slots = self.pivot_row.iter_mut().zip(columns);
        match constraint {
            Constraint::Lower(row) => slots.for_each(|(slot, column)| *slot = column[row]),
            Constraint::Upper(row) => slots.for_each(|(slot, column)| *slot = -column[row]),
            Constraint::Face(index) => slots.for_each(|(slot, column)| *slot = -self.faces[index].at(column)),
        }
    }

    /// Fills `rates`, and the rows' `rooms`, for the edge of one column.
    #[inline(always)]
    pub fn look_along(&mut self, column: usize) {
        let edge = &self.entries[self.start + column * self.stride..][..self.stride];
        let (row_rates, face_rates) = self.rates.split_at_mut(self.stride);
        for (((rate, room), &step), &value) in row_rates.iter_mut().zip(&mut self.rooms).zip(edge).zip(&self.point) {
            *rate = step.abs();
            *room = if step > 0.0 { 1.0 - value } else { value };
        }
        face_rates.iter_mut().zip(&self.faces).for_each(|(rate, face)| *rate = face.at(edge));
    }

    /// Moves `distance` along a column's edge and makes `entering` active in its place. Needs
    /// `look_along(column)` and `express(entering)`.
    #[inline(always)]
    pub fn pivot(&mut self, simd: impl Simd, column: usize, entering: Constraint, distance: f64) {
        let (entries, pivot) = (&mut self.entries[self.start..], self.pivot_row[column]);
        let own = &mut entries[column * self.stride..][..self.stride];
        subtract_scaled(simd, &mut self.point, -distance, own);
        subtract_scaled(simd, &mut self.rooms[self.stride..], distance, &self.rates[self.stride..]);
        let inverse = 1.0 / pivot;
        own.iter_mut().for_each(|entry| *entry *= inverse);
        self.edge.copy_from_slice(own);
        self.lengths[column] *= inverse * inverse;
        self.active[column] = entering;
        for (other, (target, &factor)) in entries.chunks_exact_mut(self.stride).zip(&self.pivot_row).enumerate() {
            if other != column && factor.abs() > NOISE {
                self.lengths[other] = subtract_scaled(simd, target, factor, &self.edge);
            }
        }
    }
}
