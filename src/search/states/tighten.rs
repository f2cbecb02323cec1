//! Branch and bound on one variable over a solution set, against the most extreme value reached.
//!
//! Each region is first cut to where the variable beats that value by the allowed gap. That one bound
//! lets narrowing drive every other variable towards the worst corner, and usually refutes the region.

use super::StateSearch;
use super::extreme::{Extremes, Push};
use super::known::{Guarantee, Known};
use super::sets::SolutionSet;
use crate::interval::Interval;
use crate::linear::VarId;
use crate::lp::Objective;
use crate::search::boxes::Bounds;
use crate::search::contract::Division;
use crate::search::worker::Worker;
use crate::system::Definition;

/// A linear system's relaxation is exact once signs are known, so its gap is closed to this.
const LINEAR_GAP: f64 = 1e-6;
/// That is tried for this many regions, before the gap that was asked for will do.
const LINEAR_REGIONS: usize = 300;

impl StateSearch<'_> {
    /// Tightens a variable's bounds until they are at most `gap` wider than the range reached, or until
    /// `most_regions` have been spent on each end. What is `known` of some solutions is not worked out again.
    pub fn tighten(
        &self,
        set: &SolutionSet,
        known: &[Known],
        variable: VarId,
        gap: f64,
        most_regions: usize,
    ) -> Extremes {
        let outer = set.hull[variable];
        let Some(reached) = self.reached_in(set, known, variable, |point| set.holds(point)) else {
            return Extremes { variable, bounds: outer, reached: None };
        };
        let own = set.solutions.iter().filter_map(|solution| self.find(known, &solution.point));
        let guarantees: Vec<_> =
            own.filter_map(|known| Some((known.guarantee.as_ref()?, known.extremes_of(variable)?.bounds))).collect();
        let (mut pushes, mut bounds) = (Push::both(variable, reached), outer);
        let (is_linear, resolution) = (self.is_linear(), self.resolution(variable));
        if is_linear {
            let most_regions = most_regions.min(if self.contraction.is_too_large() { 1 } else { LINEAR_REGIONS });
            let ends = Push::bracket(&mut pushes, gap.min(LINEAR_GAP), resolution, |push| {
                self.push(set, &[], push, most_regions)
            });
            bounds = bounds.intersect(ends).unwrap_or(bounds);
        }
        if !is_linear || bounds.width() > (1.0 + 0.98 * gap) * Push::reached(&pushes).width() {
            let ends =
                Push::bracket(&mut pushes, gap, resolution, |push| self.push(set, &guarantees, push, most_regions));
            bounds = bounds.intersect(ends).unwrap_or(bounds);
        }
        Push::finish(pushes, bounds)
    }

    /// The solutions with the lowest and the highest value that are reached from a set's witnesses, and `counts`.
    pub fn reached_in(
        &self,
        set: &SolutionSet,
        known: &[Known],
        variable: VarId,
        counts: impl Fn(&[f64]) -> bool,
    ) -> Option<[Vec<f64>; 2]> {
        let first = set.witnesses.first()?;
        let mut pushes = Push::both(variable, [first.clone(), first.clone()]);
        for start in &set.witnesses {
            let earlier = self.find(known, start).and_then(|known| known.extremes_of(variable)?.reached.clone());
            for (push, point) in pushes.iter_mut().zip(earlier.unwrap_or_else(|| self.climb_both_ways(start, variable)))
            {
                if push.is_beaten_by(&point) && counts(&point) {
                    push.best = point;
                }
            }
        }
        Some(pushes.map(|push| push.best))
    }

    /// Whether the system is linear for any fixed parameters, with each parameter in one product.
    pub(super) fn is_linear(&self) -> bool {
        let is_private = &self.structure.is_private;
        let is_bow_tie = |id: VarId| matches!(self.system.definitions[id], Definition::Product(a, b) if is_private[a] || is_private[b]);
        self.structure.terms.iter().all(|&id| is_private[id] || is_bow_tie(id))
    }

    /// A bound on one end, from a best-first search. A region that one of the `guarantees` covers has its bounds.
    pub(super) fn push(
        &self,
        set: &SolutionSet,
        guarantees: &[(&Guarantee, Interval)],
        push: &mut Push,
        most_regions: usize,
    ) -> f64 {
        let (Objective { variable, end }, mut worker) = (push.goal, self.worker());
        let mut regions: Vec<Bounds> = set.boxes.clone();
        // No solution that was cut off or dropped lies higher than this.
        let mut settled = push.height(push.best[variable]);
        for _ in (0..most_regions).take_while(|_| !self.control.is_stopped()) {
            let highest = (0..regions.len()).max_by(|&a, &b| push.top(&regions[a]).total_cmp(&push.top(&regions[b])));
            let limit = push.height(push.threshold());
            let Some(at) = highest.filter(|&at| push.top(&regions[at]) > limit) else { break };
            let mut bounds = regions.swap_remove(at);
            self.control.count_region();
            settled = settled.max(limit);
            bounds[variable] = bounds[variable].intersect(end.beyond(push.threshold())).unwrap_or(bounds[variable]);
            let tight = || guarantees.iter().filter(|own| push.height(end.of(own.1)) <= limit);
            let is_accounted_for = |bounds: &[Interval]| tight().any(|own| self.is_covered_by(own.0, bounds));
            if worker.narrower.narrow(&mut bounds, &[push.goal], is_accounted_for) != Ok(false) {
                continue;
            }
            let division = Division::best(worker.narrower.divisions(&bounds));
            improve(&mut worker, set, push, &bounds);
            match division {
                Some(division) => regions.extend(division.halves(bounds)),
                None => settled = settled.max(push.top(&bounds)),
            }
        }
        push.height(regions.iter().map(|bounds| push.top(bounds)).fold(settled, f64::max))
    }
}

/// Looks for a better solution at the parameters of the relaxation's optimum.
fn improve(worker: &mut Worker<'_>, set: &SolutionSet, push: &mut Push, bounds: &[Interval]) {
    let vertex = worker.narrower.vertex.clone();
    let mut better = worker.realise(bounds, &vertex).filter(|point| push.is_beaten_by(point) && set.holds(point));
    if better.is_none() && set.folds {
        // The optimum lies on the fold, or just past it. The state can still be followed nearly all the way there.
        let hint = worker.with_private_parameters(bounds, &vertex);
        let target = worker.start_in(bounds, &hint);
        let followed = set.witnesses.first().map(|inside| worker.follower.follow(inside, &target));
        better = followed.filter(|point| push.is_beaten_by(point));
    }
    if let Some(point) = better {
        let top = worker.follower.climb(&point, push.goal);
        if set.holds(&top) {
            push.best = top;
        }
    }
}
