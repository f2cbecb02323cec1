//! The whole search: from seeds to solution sets.

use super::StateSearch;
use super::cover::Leaf;
use super::isolate::Isolated;
use crate::interval::Interval;
use crate::search::boxes::{Bounds, at_nominal, hull, merged, overlap, touching};
use crate::search::contract::both_ends;
use crate::search::estimate::{Follower, are_alike, more_seeds};
use crate::search::proof::Root;
use crate::system::Definition;
use std::sync::Arc;

/// Solutions are counted at this many values of the parameters, besides nominal.
const MOST_COUNTS: usize = 8;

/// A solution at the nominal parameters.
#[derive(Clone, Debug)]
pub(crate) struct Solution {
    pub point: Vec<f64>,
    /// Holds `point` and an exact solution, if that is proved.
    pub enclosure: Option<Bounds>,
}

/// Whether a set holds a solution.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Existence {
    Proved,
    /// It could not be refuted.
    Unknown,
}

/// A group of boxes that touch.
pub(crate) struct SolutionSet {
    pub boxes: Vec<Bounds>,
    /// Holds every solution in the boxes.
    pub hull: Bounds,
    pub solutions: Vec<Solution>,
    /// Solutions in the set, at any parameters.
    pub witnesses: Vec<Vec<f64>>,
    pub existence: Existence,
    /// Whether some solution in it could not be followed to all parameter values.
    pub folds: bool,
}

impl SolutionSet {
    /// Whether an approximate solution lies in one of the boxes, to within its own error.
    pub fn holds(&self, point: &[f64]) -> bool {
        self.boxes.iter().any(|bounds| {
            bounds
                .iter()
                .zip(point)
                .all(|(range, &value)| range.widen(1e-7 * range.magnitude() + 1e-12).contains(value))
        })
    }

    /// The part of the set that lies in `boxes`, if there are any, with more solutions that are known in it.
    pub fn restricted_to(&self, boxes: Vec<Bounds>, mut witnesses: Vec<Vec<f64>>) -> Option<Self> {
        let hull = hull(&boxes)?;
        witnesses.extend(
            self.witnesses
                .iter()
                .filter(|point| hull.iter().zip(*point).all(|(range, &value)| range.contains(value)))
                .cloned(),
        );
        Some(Self { boxes, hull, witnesses, solutions: Vec::new(), existence: Existence::Unknown, folds: self.folds })
    }
}

/// Every solution in the domain lies in a set or in an unresolved box.
pub(crate) struct Solutions {
    pub sets: Vec<SolutionSet>,
    pub unresolved: Vec<Bounds>,
}

impl Solutions {
    /// Boxes that hold every solution.
    pub fn boxes(&self) -> impl Iterator<Item = &Bounds> {
        self.sets.iter().flat_map(|set| &set.boxes).chain(&self.unresolved)
    }

    pub fn into_boxes(self) -> Vec<Bounds> {
        self.sets.into_iter().flat_map(|set| set.boxes).chain(self.unresolved).collect()
    }
}

impl StateSearch<'_> {
    /// The most solutions that are proved to exist at one value of the parameters: at nominal, or where a set
    /// that has none there is known.
    pub fn most_coexisting(&self, sets: &[SolutionSet]) -> usize {
        let nominal =
            sets.iter().flat_map(|set| &set.solutions).filter(|solution| solution.enclosure.is_some()).count();
        let count_at = |there: &Vec<f64>| {
            let (mut worker, mut found) = (self.worker(), Vec::<Root>::new());
            for witness in sets.iter().flat_map(|set| &set.witnesses) {
                let root = worker.follower.arrive(witness, there).and_then(|point| self.prover.verify(&point, &[]));
                found.extend(root.filter(|root| !found.iter().any(|known| overlap(&known.enclosure, &root.enclosure))));
            }
            found.len()
        };
        let elsewhere = sets.iter().filter(|set| set.solutions.is_empty()).flat_map(|set| set.witnesses.first());
        let counts = elsewhere.take(MOST_COUNTS).map(count_at);
        counts.fold(nominal.max(usize::from(sets.iter().any(|set| set.existence == Existence::Proved))), usize::max)
    }

    /// Whether a solution is found and proved from the middle of the relaxation.
    pub fn has_proved_solution(&self) -> bool {
        let (mut worker, mut bounds) = (self.worker(), self.system.domain.clone());
        let all = self.system.parameters().chain(self.outputs.iter().copied());
        let ends: Vec<_> = both_ends(all);
        let centre = worker.narrower.narrow(&mut bounds, &ends, |_| false).map(|_| worker.narrower.centre.clone());
        centre
            .ok()
            .and_then(|centre| worker.realise(&bounds, &centre))
            .is_some_and(|point| self.prover.verify(&point, &[]).is_some())
    }

    /// Finds every solution in some boxes, given some approximate ones at the nominal parameters.
    pub fn solve(&self, boxes: Vec<Bounds>, mut seeds: Vec<Vec<f64>>) -> Solutions {
        seeds.retain(|seed| self.system.is_in_domain(seed));
        let (mut known, mut unproved) = (Isolated::default(), Vec::new());
        for seed in &seeds {
            match self.prover.verify(seed, &[]) {
                Some(root) => known.add(Arc::new(root)),
                None => unproved.push(seed.clone()),
            }
        }
        let (leaves, mut open, mut found) = self.search_boxes(boxes, &known.roots, &unproved);
        if seeds.is_empty() && found.roots.is_empty() {
            // A solution that cannot be proved is still worth showing.
            unproved.extend(
                found.specks.first().and_then(|speck| self.worker().realise(speck, &vec![f64::NAN; speck.len()])),
            );
        }
        open.append(&mut found.open);
        if !open.is_empty() && !self.control.monitor.is_cancelled() {
            self.add_late_roots(&mut found, seeds);
        }
        Solutions { sets: self.gather(leaves, found, unproved), unresolved: merged(open) }
    }

    /// The leaves that cover all values of the parameters, the boxes left open, and the nominal solutions.
    fn search_boxes(
        &self,
        boxes: Vec<Bounds>,
        roots: &[Arc<Root>],
        unproved: &[Vec<f64>],
    ) -> (Vec<Leaf>, Vec<Bounds>, Isolated) {
        let (boxes, mut open): (Vec<Bounds>, _) =
            (boxes.into_iter().filter_map(|bounds| self.contraction.shave(bounds)).collect(), Vec::new());
        if boxes.is_empty() || self.system.parameters().all(|id| self.system.domain[id].is_point()) {
            return (Vec::new(), open, self.isolate(boxes, roots));
        }
        let anchors =
            |roots: &[Arc<Root>]| -> Vec<_> { roots.iter().map(|root| &root.point).chain(unproved).cloned().collect() };
        let nominal =
            |boxes: &[Bounds]| boxes.iter().filter_map(|bounds| at_nominal(self.system, bounds, None)).collect();
        let Some(mut leaves) =
            (roots.len() <= 1).then(|| self.cover_known(boxes.clone(), &anchors(roots), &mut open)).flatten()
        else {
            // Where there are several solutions, Newton's method often misses some, and each needs a territory.
            let found = self.isolate(nominal(&boxes), roots);
            return (self.cover(boxes, &anchors(&found.roots), &mut open), open, found);
        };
        let boxes: Vec<Bounds> = leaves.iter().map(|leaf| leaf.0.clone()).collect();
        let found = self.isolate(nominal(&boxes), roots);
        if found.roots.len() > 1 && !self.control.is_stopped() {
            // A solution that was missed may share a box with another until both have territories.
            leaves = self.cover(boxes, &anchors(&found.roots), &mut open);
        }
        (leaves, open, found)
    }

    /// When the proof is not finished, a last moment goes to looking for more solutions by Newton's method.
    fn add_late_roots(&self, found: &mut Isolated, seeds: Vec<Vec<f64>>) {
        let (known, control) = (seeds.len(), self.control.overtime());
        for seed in
            more_seeds(self.system, seeds, &control).iter().skip(known).filter(|seed| self.system.is_in_domain(seed))
        {
            self.prover.verify(seed, &[]).into_iter().for_each(|root| found.add(Arc::new(root)));
        }
    }

    /// A state that exists only away from nominal is often met just where it ends, and nothing can be proved there.
    /// This follows it half way on to the ends of the ranges.
    fn further_from_nominal(&self, point: &[f64]) -> Option<Vec<f64>> {
        let (system, mut target) = (self.system, point.to_vec());
        for id in system.parameters().filter(|&id| point[id] != system.start[id]) {
            let end = if point[id] > system.start[id] { system.domain[id].hi } else { system.domain[id].lo };
            target[id] = 0.5 * (point[id] + end);
        }
        Follower::new(system, self.control).arrive(point, &target).filter(|further| system.is_solution(further))
    }

    fn gather(&self, leaves: Vec<Leaf>, found: Isolated, unproved: Vec<Vec<f64>>) -> Vec<SolutionSet> {
        let (mut boxes, families): (Vec<_>, Vec<_>) = leaves.into_iter().unzip();
        boxes.extend(found.specks);
        let covering = boxes.len();
        // The proof's rounding would blur a constant, such as a supply.
        let sharpened = |enclosure: &Bounds| {
            let sharp = |(definition, &range): (&Definition, &Interval)| match definition {
                Definition::Linear(form) if form.terms.is_empty() => form.constant,
                _ => range,
            };
            self.system.definitions.iter().zip(enclosure).map(sharp).collect()
        };
        let proved = found
            .roots
            .iter()
            .map(|root| Solution { point: root.point.clone(), enclosure: Some(sharpened(&root.enclosure)) });
        let mut solutions: Vec<Solution> = proved.collect();
        for point in unproved {
            if !found.roots.iter().any(|root: &Arc<Root>| are_alike(self.system, &root.point, &point)) {
                solutions.push(Solution { point, enclosure: None });
            }
        }
        let blurred = |point: &[f64]| {
            point.iter().map(|&value| Interval::point(value).widen(1e-7 * (value.abs() + 1e-3))).collect()
        };
        boxes.extend(
            solutions.iter().map(|solution| solution.enclosure.clone().unwrap_or_else(|| blurred(&solution.point))),
        );

        let mut partition = touching(&boxes);
        for (a, family) in families.iter().enumerate().filter(|entry| entry.1.is_some()) {
            let is_kin =
                |other: &Option<Arc<_>>| family.as_ref().zip(other.as_ref()).is_some_and(|(a, b)| Arc::ptr_eq(a, b));
            families[..a].iter().position(is_kin).into_iter().for_each(|b| _ = partition.join(a, b));
        }
        let set = |members: Vec<usize>| {
            let solutions: Vec<_> =
                members.iter().filter_map(|at| Some(solutions[at.checked_sub(covering)?].clone())).collect();
            let hull = hull(members.iter().map(|&at| &boxes[at]))?;
            // A solution's own small box only counts when no larger one holds it.
            let large = members.iter().filter(|&&at| at < covering || members[0] >= covering);
            let mut witnesses: Vec<_> = solutions.iter().map(|solution| solution.point.clone()).collect();
            for family in members.iter().filter_map(|&at| families.get(at)?.as_ref()) {
                if !witnesses.contains(&family.anchor)
                    && hull.iter().zip(&family.anchor).all(|(range, &value)| range.contains(value))
                {
                    witnesses.push(family.anchor.clone());
                }
            }
            let own = || members.iter().map(|&at| &boxes[at]);
            if let Some(first) = witnesses.first().filter(|_| solutions.is_empty()) {
                let is_own = |point: &Vec<f64>| {
                    own().any(|bounds| self.system.unknowns().all(|id| bounds[id].contains(point[id])))
                };
                witnesses.splice(..0, self.further_from_nominal(first).filter(is_own));
            }
            let others = || (0..boxes.len()).filter(|at| !members.contains(at)).map(|at| &boxes[at]);
            let is_inside = |root: Root| {
                own().any(|bounds| overlap(bounds, &root.enclosure))
                    && !others().any(|bounds| overlap(bounds, &root.enclosure))
            };
            let is_verified = solutions.iter().any(|solution| solution.enclosure.is_some())
                || witnesses.iter().any(|point| self.prover.verify(point, &[]).is_some_and(&is_inside));
            Some(SolutionSet {
                boxes: large.map(|&at| boxes[at].clone()).collect(),
                hull,
                solutions,
                witnesses,
                existence: if is_verified { Existence::Proved } else { Existence::Unknown },
                folds: members.iter().filter_map(|&at| families.get(at)?.as_ref()).any(|family| family.folds),
            })
        };
        let mut sets: Vec<SolutionSet> = partition.parts().into_iter().filter_map(set).collect();
        // Values are compared coarsely, so that rounding noise in one output does not decide the order.
        let key =
            |point: &mut dyn Iterator<Item = f64>| point.map(|value| (value * 1e6).round() as i64).collect::<Vec<_>>();
        sets.sort_by_cached_key(|set| {
            key(&mut self
                .outputs
                .iter()
                .map(|&id| set.solutions.first().map_or(set.hull[id].mid(), |first| first.point[id])))
        });
        sets.iter_mut().for_each(|set| {
            set.solutions.sort_by_cached_key(|solution| key(&mut self.outputs.iter().map(|&id| solution.point[id])))
        });
        sets
    }
}
