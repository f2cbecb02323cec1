//! The search over all parameter values: boxes that cover every solution and tell the families apart.
//!
//! A family of solutions has as many dimensions as there are parameters, so it is never tiled. Each known family
//! gets a *territory*: a guess, somewhat wider than the values it is seen to take. A region inside a territory is kept
//! whole, and a region outside all of them is divided until it is refuted or yields a new family.

use super::StateSearch;
use crate::interval::Interval;
use crate::linear::VarId;
use crate::lp::End;
use crate::search::boxes::{Bounds, is_thin, point_box};
use crate::search::contract::{Division, Wait, both_ends};
use crate::search::estimate::Task;
use crate::search::tree::{Step, Walk, walk};
use crate::search::worker::Worker;
use crate::system::{Definition, Shape};
use rayon::prelude::*;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// At most about this many corners are visited for one family.
const MOST_CORNERS: usize = 48;
/// Running into a fold is slow, and shows little of how far a family goes. It is done this often at most.
const MOST_FOLDS: usize = 4;
/// A family is not tiled: a region is kept whole once so many of its ancestors held a stray solution.
const MOST_STRAYS: u32 = 3;
/// Or once so many were divided with less merit than `IDLE_MERIT`, while nothing promised more.
const MOST_IDLE: u32 = 8;
const IDLE_MERIT: f64 = 0.02;
/// After so many divisions of parameters, a region next to a steady family is searched for strays too.
const SLICES_BEFORE_DOUBT: u32 = 2;
/// Among several families, a region that meets one territory, or more, is kept whole after so many of those divisions.
const MOST_SLICES: [u32; 2] = [4, 6];
/// Surfaces need this many times more.
const PATIENCE_WITH_SURFACES: u32 = 3;
/// A region that its relaxation cannot refute is likely to hold a solution, so more starts are tried.
const RANDOM_STARTS: usize = 6;
/// A corner need not be visited if others have shown this share of its predicted change.
const SHARE_SEEN: f64 = 0.8;
/// The room round a range that does not vary, so that the search outside it need not cut finely.
const LEAST_ROOM: f64 = 1e-3;
/// The same for a surface's input. A transistor hardly feels less.
const ROOM_OF_SURFACE: f64 = 0.05;

/// A division that promises less than this will not bring a region into a territory.
const LEAST_MERIT: f64 = 0.1;

/// Solutions that are connected to one known solution.
pub(super) struct Family {
    pub anchor: Vec<f64>,
    /// The values that the solutions were seen to take.
    pub seen: Bounds,
    territory: Bounds,
    /// Whether the solution ran into a fold on the way to some corner.
    pub folds: bool,
    /// Whether it was known before the search.
    is_first: bool,
}

impl Family {
    fn meets(&self, bounds: &[Interval], marks: &[VarId]) -> bool {
        marks.iter().all(|&id| bounds[id].lo < self.territory[id].hi && self.territory[id].lo < bounds[id].hi)
    }

    fn holds(&self, point: &[f64], marks: &[VarId]) -> bool {
        marks.iter().all(|&id| self.territory[id].contains(point[id]))
    }

    /// Sheets that fold near each other are most likely the two sides of one fold. No search could part them.
    fn may_merge_with(&self, other: &Self, marks: &[VarId]) -> bool {
        self.folds && other.folds && marks.iter().all(|&id| self.territory[id].touches(other.territory[id]))
    }

    fn take_in(&mut self, other: &Self) {
        for (own, theirs) in [(&mut self.seen, &other.seen), (&mut self.territory, &other.territory)] {
            own.iter_mut().zip(theirs).for_each(|(own, &theirs)| *own = own.hull(theirs));
        }
    }
}

struct Region {
    bounds: Bounds,
    families: Vec<Arc<Family>>,
    history: History,
}

/// How many of a region's ancestors were divided in ways that may only tile a family.
#[derive(Clone, Copy, Default)]
struct History {
    /// Those that held a solution outside the territories of the steady families, which do not fold.
    strays: u32,
    /// Those whose division promised little.
    idle: u32,
    /// Those that were divided in a parameter.
    sliced: u32,
    wait: Wait,
}

/// A box that is not divided further, and the family in whose territory it lies.
pub(super) type Leaf = (Bounds, Option<Arc<Family>>);

impl StateSearch<'_> {
    /// Covers the solutions in `boxes`, given some of them. What there is no time for goes to `open`.
    pub(super) fn cover(&self, boxes: Vec<Bounds>, anchors: &[Vec<f64>], open: &mut Vec<Bounds>) -> Vec<Leaf> {
        let walk = self.cover_until(boxes, anchors, |_| false);
        open.extend(walk.open.into_iter().map(|region| region.bounds));
        walk.leaves
    }

    /// The same, but `None` as soon as a family turns up that none of the `anchors` belongs to.
    pub(super) fn cover_known(
        &self,
        boxes: Vec<Bounds>,
        anchors: &[Vec<f64>],
        open: &mut Vec<Bounds>,
    ) -> Option<Vec<Leaf>> {
        let has_news = AtomicBool::new(false);
        let walk = self.cover_until(boxes, anchors, |region| {
            let is_new = region.families.len() > anchors.len();
            has_news.fetch_or(is_new, Relaxed) || is_new
        });
        let is_whole = !has_news.into_inner() || self.control.is_stopped();
        open.extend(walk.open.into_iter().map(|region| region.bounds).filter(|_| is_whole));
        is_whole.then_some(walk.leaves)
    }

    fn cover_until(
        &self,
        boxes: Vec<Bounds>,
        anchors: &[Vec<f64>],
        gives_up: impl Fn(&Region) -> bool + Sync,
    ) -> Walk<Region, Leaf> {
        let marks = self.structure.marks(self.system);
        let mut families: Vec<Family> =
            anchors.par_iter().map(|anchor| self.family(&mut self.worker(), anchor, &marks)).collect();
        // A region is trimmed towards the last family that it meets, and one that folds has the least sure territory.
        families.sort_by_key(|family| family.folds);
        for second in 1..families.len() {
            let (earlier, later) = families.split_at_mut(second);
            for first in earlier {
                if first.may_merge_with(&later[0], &marks) {
                    later[0].take_in(first);
                    first.take_in(&later[0]);
                } else {
                    keep_apart(first, &mut later[0], &marks);
                }
            }
        }
        let families: Vec<_> = families.into_iter().map(Arc::new).collect();
        let regions = boxes
            .into_iter()
            .map(|bounds| Region { bounds, families: families.clone(), history: History::default() })
            .collect();
        walk(self.control, &|| self.worker(), regions, |worker, region| {
            if gives_up(&region) { Step::Open(region) } else { self.cover_step(worker, region, &marks) }
        })
    }

    /// Follows a solution to the corner at which each mark should be extreme, unless it has been about there.
    pub(super) fn family(&self, worker: &mut Worker<'_>, anchor: &[f64], marks: &[VarId]) -> Family {
        let mut seen = point_box(anchor);
        let is_regular = worker.follower.newton.linearise(anchor, Task::default());
        let parameters: Vec<VarId> = self.system.parameters().collect();
        let corner = |gradient: &[f64], end: End| -> (Vec<(VarId, f64)>, f64) {
            let end_of = |id: VarId| {
                (if end.sign() * gradient[id] > 0.0 { End::Low } else { End::High }).of(self.system.domain[id])
            };
            let moves: Vec<_> =
                parameters.iter().filter(|&&id| gradient[id] != 0.0).map(|&id| (id, end_of(id))).collect();
            let change = moves.iter().map(|&(id, value)| gradient[id] * (value - anchor[id])).sum();
            (moves, change)
        };
        let gradients = marks.iter().filter(|_| is_regular).map(|&id| (id, worker.follower.newton.gradient(id)));
        let corners: Vec<_> =
            gradients.flat_map(|(id, gradient)| End::BOTH.map(|end| (id, corner(&gradient, end)))).collect();
        let mut folds = 0;
        // With many marks, most are placed by their derivatives alone.
        let every = corners.len().div_ceil(MOST_CORNERS).max(1) | 1;
        for (at, (id, (moves, change))) in corners.into_iter().enumerate() {
            if at % every != 0 && folds == 0 {
                seen[id] = seen[id].hull(Interval::point(anchor[id] + change));
            }
            if folds < MOST_FOLDS && !seen[id].contains(anchor[id] + SHARE_SEEN * change) {
                let mut target = anchor.to_vec();
                moves.into_iter().for_each(|(parameter, value)| target[parameter] = value);
                let reached = worker.follower.follow(anchor, &target);
                folds +=
                    usize::from(!self.system.have_same_parameters(&reached, &target) && !self.control.is_stopped());
                seen.iter_mut().zip(reached).for_each(|(range, value)| *range = range.hull(Interval::point(value)));
            }
        }
        let mut territory: Bounds =
            seen.iter().map(|range| range.widen(range.width() + 1e-4 * range.magnitude() + LEAST_ROOM)).collect();
        for definition in &self.system.definitions {
            if let Definition::Term(Shape::Junction(junction), x) = definition {
                territory[*x] = territory[*x].hull(seen[*x].widen(0.05 * junction.thermal));
            }
            if let Definition::Surface(_, inputs) = definition {
                inputs.iter().for_each(|&x| territory[x] = territory[x].hull(seen[x].widen(ROOM_OF_SURFACE)));
            }
        }
        Family { anchor: anchor.to_vec(), seen, territory, folds: folds > 0, is_first: true }
    }

    /// Settles one region, or splits it. No solution in it is lost.
    fn cover_step(&self, worker: &mut Worker<'_>, mut region: Region, marks: &[VarId]) -> Step<Region, Leaf> {
        let mut confined = None;
        let is_confined = |bounds: &[Interval]| {
            confined = (self.confine)(bounds);
            confined.is_some()
        };
        if worker.narrower.narrow(&mut region.bounds, &[], is_confined).is_err() {
            return Step::ProvedEmpty;
        }
        if let Some(bounds) = confined {
            let near: Vec<_> = region.families.iter().filter(|family| family.meets(&bounds, marks)).collect();
            let home = (near.len() == 1).then(|| near[0].clone());
            return Step::Settled((bounds, home));
        }
        let divisions = match region.families.iter().any(|family| family.meets(&region.bounds, marks)) {
            true => Ok(worker.narrower.divisions(&region.bounds)),
            false => self.contraction.refute_or_divide(&worker.narrower, &mut region.bounds, &mut region.history.wait),
        };
        let Ok(divisions) = divisions else { return Step::ProvedEmpty };
        let merit = Division::best(divisions.iter().copied()).map_or(0.0, |division| division.merit);
        let is_significant = self.contraction.significant(&region.bounds, &[]);
        let is_felt = |&mark: &VarId| {
            self.structure.terms_of[mark].iter().any(|&term| is_significant[term] || self.system.is_discrete(term))
        };
        let felt: Vec<VarId> = marks.iter().copied().filter(is_felt).collect();
        self.look_for_strays(worker, &mut region, [marks, &felt], merit < LEAST_MERIT);

        let Region { mut bounds, families, mut history } = region;
        let near: Vec<&Arc<Family>> = families.iter().filter(|family| family.meets(&bounds, marks)).collect();
        let holding = near.iter().find(|family| felt.iter().all(|&id| family.territory[id].encloses(bounds[id])));
        // A territory is only a guess. A region whose relaxation is nearly exact sticks out because its solutions do.
        let nearly_holds = |family: &Family| {
            felt.iter().all(|&id| family.territory[id].widen(family.territory[id].width()).encloses(bounds[id]))
        };
        let is_home = merit < LEAST_MERIT && matches!(near[..], [only] if nearly_holds(only));
        let patience = if self.system.has_surfaces() { PATIENCE_WITH_SURFACES } else { 1 };
        let is_tiling = families.len() > 1 && history.sliced > patience * MOST_SLICES[usize::from(near.len() > 1)];
        let home = holding
            .or(near.last().filter(|_| is_home || is_tiling || history.strays > MOST_STRAYS))
            .map(|&family| family.clone());
        if self.control.is_stopped() && home.is_none() {
            return Step::Open(Region { bounds, families, history });
        }
        history.idle = if merit < LEAST_MERIT { history.idle + u32::from(merit < IDLE_MERIT) } else { 0 };
        let division = match near.last() {
            _ if home.is_some() || history.strays > MOST_STRAYS || history.idle > MOST_IDLE => None,
            // Dividing the parameters would only tile what is already a point to the user.
            _ if !self.outputs.is_empty() && self.outputs.iter().all(|&id| is_thin(bounds[id])) => None,
            Some(family) => Division::best(self.trimmings(&bounds, divisions, &family.territory, &felt)),
            None => Division::best(divisions),
        };
        let Some(division) = division else {
            let outputs = both_ends(self.outputs.iter().copied().filter(|_| !self.contraction.is_too_large()));
            return worker
                .narrower
                .bound(&mut bounds, &outputs)
                .map_or(Step::ProvedEmpty, |()| Step::Settled((bounds, home)));
        };
        history.sliced += u32::from(self.structure.is_given[division.variable]);
        Step::Split(division.halves(bounds).map(|bounds| Region { bounds, families: families.clone(), history }).into())
    }

    /// Looks for solutions in a region that no steady family accounts for, and gives a new one a family.
    fn look_for_strays(
        &self,
        worker: &mut Worker<'_>,
        region: &mut Region,
        [marks, felt]: [&[VarId]; 2],
        is_exact: bool,
    ) {
        let Region { bounds, families, history } = region;
        let steady = || families.iter().filter(|family| !family.folds && family.meets(bounds, marks));
        // Past a fold lies another sheet, which the territory may not hold.
        if steady().next().is_some() && history.sliced < SLICES_BEFORE_DOUBT {
            return;
        }
        let solutions = worker.solutions_near(bounds, if is_exact { RANDOM_STARTS } else { 0 });
        let is_stray = |point: &Vec<f64>| {
            felt.iter().all(|&id| bounds[id].widen(0.1 * bounds[id].width()).contains(point[id]))
                && !steady().any(|family| family.is_first && family.holds(point, marks))
        };
        // A region that still holds a steady state has to be divided, to keep that state apart.
        let holds_anchor =
            |family: &Arc<Family>| family.is_first && felt.iter().all(|&id| bounds[id].contains(family.anchor[id]));
        history.strays += u32::from(solutions.iter().any(is_stray) && !steady().any(holds_anchor));
        families.extend(self.discover_family(worker, &solutions, families, marks));
    }

    /// The divisions that work towards a territory: those that cut off what sticks out of it, and those of
    /// shared parameters and of surfaces' inputs, on which all other ranges depend.
    fn trimmings(
        &self,
        bounds: &[Interval],
        divisions: Vec<Division>,
        territory: &[Interval],
        marks: &[VarId],
    ) -> Vec<Division> {
        let is_surface = |&term: &VarId| matches!(self.system.definitions[term], Definition::Surface(..));
        let helps = |Division { variable, .. }: &Division| {
            self.structure.is_given[*variable] || self.structure.terms_of[*variable].iter().any(is_surface)
        };
        let mut trimmings: Vec<_> = divisions.iter().copied().filter(helps).collect();
        for &variable in marks.iter().filter(|&&id| !territory[id].encloses(bounds[id])) {
            let (range, territory) = (bounds[variable], territory[variable]);
            let (below, above) = (territory.lo - range.lo, range.hi - territory.hi);
            let edge = if below > above { territory.lo } else { territory.hi };
            let natural = divisions.iter().find(|division| division.variable == variable);
            let at = natural.map(|division| division.at).filter(|&at| !territory.contains(at)).unwrap_or(edge);
            let outside = ((below.max(0.0) + above.max(0.0)) / range.width()).min(1.0);
            trimmings.push(Division {
                variable,
                at,
                merit: (natural.map_or(0.0, |division| division.merit) + 0.01) * outside,
            });
        }
        trimmings
    }

    fn discover_family(
        &self,
        worker: &mut Worker<'_>,
        solutions: &[Vec<f64>],
        known: &[Arc<Family>],
        marks: &[VarId],
    ) -> Option<Arc<Family>> {
        let anchor = solutions.iter().find(|point| !known.iter().any(|family| family.holds(point, marks)))?;
        let mut family = Family { is_first: false, ..self.family(worker, anchor, marks) };
        for other in known {
            if family.may_merge_with(other, marks) {
                family.take_in(other);
            }
        }
        Some(Arc::new(family))
    }
}

/// Trims the territories of two families on the mark that separates them best, if one does.
fn keep_apart(a: &mut Family, b: &mut Family, marks: &[VarId]) {
    let gap = |id: VarId| (a.seen[id].lo - b.seen[id].hi).max(b.seen[id].lo - a.seen[id].hi);
    let clearance = |id: VarId| gap(id) / (a.territory[id].width() + b.territory[id].width());
    let Some(id) =
        marks.iter().copied().filter(|&id| gap(id) > 0.0).max_by(|&x, &y| clearance(x).total_cmp(&clearance(y)))
    else {
        return;
    };
    let margin = 0.45 * gap(id);
    let (low, high) = if a.seen[id].lo < b.seen[id].lo { (a, b) } else { (b, a) };
    low.territory[id].hi = low.territory[id].hi.min(low.seen[id].hi + margin);
    high.territory[id].lo = high.territory[id].lo.max(high.seen[id].lo - margin);
}
