//! Groups boxes that touch.

use super::Bounds;
use super::verify::overlap;
use crate::interval::Interval;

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

/// Joins every two boxes that touch, by a sweep along the variable in which they overlap least.
pub(crate) fn touching(boxes: &[Bounds]) -> Partition {
    let mut partition = Partition::new(boxes.len());
    let Some(whole) = hull(boxes) else { return partition };
    let crowding =
        |at: usize| boxes.iter().map(|bounds| (bounds[at].width() / whole[at].width()).min(1.0)).sum::<f64>();
    let Some((axis, _)) = (0..whole.len()).map(crowding).enumerate().min_by(|a, b| a.1.total_cmp(&b.1)) else {
        return partition;
    };
    let mut order: Vec<usize> = (0..boxes.len()).collect();
    order.sort_by(|&a, &b| boxes[a][axis].lo.total_cmp(&boxes[b][axis].lo));
    for (position, &a) in order.iter().enumerate() {
        for &b in order[position + 1..].iter().take_while(|&&b| boxes[b][axis].lo <= boxes[a][axis].hi) {
            if partition.leader(a) != partition.leader(b) && overlap(&boxes[a], &boxes[b]) {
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
