//! Affine functions of a system's variables.

use crate::interval::Interval;
use std::ops::{Index, IndexMut};

/// The position of a variable in its system.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct VarId(u32);

impl VarId {
    pub fn new(index: usize) -> Self {
        Self(index as u32)
    }

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

macro_rules! index_by_variable {
    ($($container:ty),*) => {$(
        impl<T> Index<VarId> for $container {
            type Output = T;
            #[inline]
            fn index(&self, id: VarId) -> &T {
                &self[id.index()]
            }
        }

        impl<T> IndexMut<VarId> for $container {
            #[inline]
            fn index_mut(&mut self, id: VarId) -> &mut T {
                &mut self[id.index()]
            }
        }
    )*};
}
index_by_variable!([T], Vec<T>);

/// `constant + Σ coefficient · variable`. A coefficient is an interval so that it can hold its own
/// rounding error.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Form {
    pub terms: Vec<(VarId, Interval)>,
    pub constant: Interval,
}

impl Form {
    pub fn constant(constant: Interval) -> Self {
        Self { terms: Vec::new(), constant }
    }

    pub fn variable(id: VarId) -> Self {
        Self { terms: vec![(id, Interval::ONE)], constant: Interval::ZERO }
    }

    /// Adds `factor · other`. Call `tidy` after the last addition.
    pub fn add(&mut self, factor: Interval, other: &Self) {
        self.terms.extend(other.terms.iter().map(|&(id, coefficient)| (id, factor * coefficient)));
        self.constant += factor * other.constant;
    }

    /// Sorts the terms, merges those of one variable and drops exact zeros.
    pub fn tidy(mut self) -> Self {
        self.terms.sort_by_key(|term| term.0);
        self.terms.dedup_by(|next, kept| {
            let same = next.0 == kept.0;
            if same {
                kept.1 += next.1;
            }
            same
        });
        self.terms.retain(|term| term.1 != Interval::ZERO);
        self
    }

    pub fn variables(&self) -> impl Iterator<Item = VarId> + '_ {
        self.terms.iter().map(|term| term.0)
    }

    /// The approximate value at a point.
    pub fn at(&self, point: &[f64]) -> f64 {
        self.terms.iter().fold(self.constant.mid(), |sum, &(id, coefficient)| sum + coefficient.mid() * point[id])
    }

    /// An enclosure of the values over a box.
    pub fn over(&self, bounds: &[Interval]) -> Interval {
        self.terms.iter().fold(self.constant, |sum, &(id, coefficient)| sum + coefficient * bounds[id])
    }
}
