//! Boxes: a range for each variable. How they are cut, compared and grouped.

use crate::interval::{Interval, hull_of};
use crate::linear::VarId;
use crate::system::System;
use std::borrow::Borrow;

/// A range for each variable of a system.
pub(crate) type Bounds = Vec<Interval>;

/// The box that holds one point.
pub(crate) fn point_box(point: &[f64]) -> Bounds {
    point.iter().map(|&value| Interval::point(value)).collect()
}

/// Whether a range is too thin for floating point to divide or narrow usefully.
pub(crate) fn is_thin(range: Interval) -> bool {
    range.is_finite() && range.width() <= 1e-8 * range.magnitude() + 1e-30
}

/// The part of a box in which some variables lie in given ranges, if there is one.
pub(crate) fn sliced(bounds: &[Interval], ranges: impl IntoIterator<Item = (VarId, Interval)>) -> Option<Bounds> {
    let mut bounds = bounds.to_vec();
    for (id, range) in ranges {
        bounds[id] = bounds[id].intersect(range)?;
    }
    Some(bounds)
}

pub(crate) fn overlap(a: &[Interval], b: &[Interval]) -> bool {
    a.iter().zip(b).all(|(a, b)| a.touches(*b))
}

pub(crate) fn encloses(outer: &[Interval], inner: &[Interval]) -> bool {
    outer.iter().zip(inner).all(|(outer, inner)| outer.encloses(*inner))
}

/// The part of a box in which every parameter but `except` is nominal.
pub(crate) fn at_nominal(system: &System, bounds: &Bounds, except: Option<VarId>) -> Option<Bounds> {
    let fixed = system.parameters().filter(|&id| Some(id) != except);
    sliced(bounds, fixed.map(|id| (id, Interval::point(system.start[id]))))
}

/// Disjoint sets of indices.
pub(crate) struct Partition(Vec<usize>);

impl Partition {
    pub fn new(len: usize) -> Self {
        Self((0..len).collect())
    }

    /// The smallest index of the part that holds `at`.
    pub fn leader(&mut self, mut at: usize) -> usize {
        while self.0[at] != at {
            self.0[at] = self.0[self.0[at]];
            at = self.0[at];
        }
        at
    }

    /// Joins two parts, and says whether they were apart.
    pub fn join(&mut self, a: usize, b: usize) -> bool {
        let (a, b) = (self.leader(a), self.leader(b));
        self.0[a.max(b)] = a.min(b);
        a != b
    }

    /// The parts, in the order of their smallest indices.
    pub fn parts(mut self) -> Vec<Vec<usize>> {
        let mut parts = vec![Vec::new(); self.0.len()];
        (0..parts.len()).for_each(|at| parts[self.leader(at)].push(at));
        parts.retain(|part| !part.is_empty());
        parts
    }
}

/// A box seen along a skew direction, with each variable in its own `scale`. Boxes that touch have shadows that do.
pub(crate) fn shadow(bounds: &[Interval], scale: impl Fn(usize) -> f64) -> Interval {
    let part = |(at, &range): (usize, &Interval)| range * ((at as f64 + 1.0).sqrt().sin() / scale(at));
    bounds.iter().enumerate().filter(|&(at, _)| scale(at).is_normal()).map(part).sum()
}

/// Joins every two boxes that touch, by a sweep along the direction in which they overlap least.
pub(crate) fn touching(boxes: &[impl Borrow<Bounds>]) -> Partition {
    let boxes: Vec<&Bounds> = boxes.iter().map(Borrow::borrow).collect();
    let mut partition = Partition::new(boxes.len());
    let Some(whole) = hull(boxes.iter().copied()) else { return partition };
    let crowding = |ranges: &Vec<Interval>| {
        let span = hull_of(ranges.iter().copied()).map_or(0.0, Interval::width);
        ranges.iter().map(|range| (range.width() / span).min(1.0)).sum::<f64>()
    };
    let along = |at: usize| boxes.iter().map(|bounds| bounds[at]).collect::<Vec<_>>();
    // Many small boxes may have only a few values in each variable, as the states of switches do.
    // A variable that hardly moves must not count as if its rounding noise were its whole range.
    let scale = |at: usize| whole[at].width() + whole[at].magnitude() + 1e-6;
    let shadows: Vec<Interval> = boxes.iter().map(|bounds| shadow(bounds, scale)).collect();
    let are_apart = crowding(&shadows) < 1e-3 * boxes.len() as f64;
    let least_crowded =
        || (0..whole.len()).map(along).map(|ranges| (crowding(&ranges), ranges)).min_by(|a, b| a.0.total_cmp(&b.0));
    let Some(ranges) = (if are_apart { Some(shadows) } else { least_crowded().map(|best| best.1) }) else {
        return partition;
    };
    let mut order: Vec<usize> = (0..boxes.len()).collect();
    order.sort_by(|&a, &b| ranges[a].lo.total_cmp(&ranges[b].lo));
    for (position, &a) in order.iter().enumerate() {
        for &b in order[position + 1..].iter().take_while(|&&b| ranges[b].lo <= ranges[a].hi) {
            if partition.leader(a) != partition.leader(b) && overlap(boxes[a], boxes[b]) {
                partition.join(a, b);
            }
        }
    }
    partition
}

/// The smallest box round all `boxes`.
pub(crate) fn hull<'a>(boxes: impl IntoIterator<Item = &'a Bounds>) -> Option<Bounds> {
    let mut boxes = boxes.into_iter();
    let mut whole = boxes.next()?.clone();
    boxes.for_each(|bounds| {
        whole.iter_mut().zip(bounds).for_each(|(whole, &range)| *whole = Interval::hull(*whole, range))
    });
    Some(whole)
}

/// The hull of each group of boxes that touch.
pub(crate) fn merged(boxes: Vec<Bounds>) -> Vec<Bounds> {
    touching(&boxes).parts().into_iter().filter_map(|part| hull(part.iter().map(|&at| &boxes[at]))).collect()
}
