//! What can be said of one solution without a search for others: the extremes that it reaches, and bounds on it.
//!
//! To tighten a bound, the highest cell is cut to where the tube can beat the value reached by the allowed gap.
//! That shrinks all parameters towards the worst corner at once, and the tube's slack shrinks with their square.

use super::StateSearch;
use super::extreme::{Extremes, Push};
use super::sets::SolutionSet;
use super::sheet::{Cell, Sheet, halving};
use super::zone::Zone;
use crate::interval::Interval;
use crate::linear::VarId;
use crate::lp::{End, Objective};
use crate::search::boxes::{Bounds, hull};
use crate::search::estimate::{Follower, are_alike};
use crate::search::proof::Expansion;
use crate::system::Definition;
use rayon::prelude::*;

/// A cut that leaves more than this share of the blame is followed by a halving.
const LEAST_SHRINKING: f64 = 0.7;

/// About ten transistors at one temperature.
const MOST_TERMS_OF_QUICK_SEARCH: usize = 120;
const SHARE_OF_QUICK_SEARCH: f64 = 0.9;
/// With no shared parameter the search costs little more than at nominal values, which may still be too much.
const SHARE_OF_PLAIN_SEARCH: f64 = 0.6;
/// A parameter, or a function of one, with so many uses is shared, as a temperature or a lot is.
const USES_OF_SHARED: usize = 8;

/// The proof that a solution keeps some bounds at all values of the parameters.
pub(super) enum Guarantee {
    Sheet(Sheet),
    Zone(Box<Zone>),
}

impl Guarantee {
    /// They hold the solution between them.
    fn boxes(&self) -> Vec<&Bounds> {
        match self {
            Self::Sheet(sheet) => sheet.cells.iter().map(|cell| &cell.bounds).collect(),
            Self::Zone(zone) => zone.set.boxes.iter().collect(),
        }
    }
}

/// A solution at the nominal parameters, and how far it goes.
pub(crate) struct Known {
    point: Vec<f64>,
    pub(super) guarantee: Option<Guarantee>,
    /// Their bounds are infinite until they are guaranteed and tightened.
    extremes: Vec<Extremes>,
}

impl Known {
    pub fn extremes_of(&self, variable: VarId) -> Option<&Extremes> {
        self.extremes.iter().find(|extremes| extremes.variable == variable)
    }

    pub fn is_guaranteed(&self) -> bool {
        self.guarantee.is_some()
    }

    /// Bounds that hold the solution at all values of the parameters, if that is proved.
    pub fn bounds(&self) -> Option<Bounds> {
        let mut bounds = hull(self.guarantee.as_ref()?.boxes())?;
        self.extremes.iter().filter(|own| own.bounds.is_finite()).for_each(|own| bounds[own.variable] = own.bounds);
        Some(bounds)
    }
}

/// A part of one of a sheet's cells.
struct Piece<'a> {
    ranges: Bounds,
    /// The sheet is no higher here.
    top: f64,
    start: Vec<f64>,
    home: &'a Cell,
}

impl StateSearch<'_> {
    /// The first level: the extremes of some variables that Newton's method reaches from a solution.
    pub fn reach(&self, point: Vec<f64>, variables: &[VarId]) -> Known {
        let extremes = |&variable: &VarId| Extremes {
            variable,
            bounds: Interval::ENTIRE,
            reached: Some(self.climb_both_ways(&point, variable)),
        };
        Known { extremes: variables.par_iter().map(extremes).collect(), point, guarantee: None }
    }

    pub(super) fn climb_both_ways(&self, start: &[f64], variable: VarId) -> [Vec<f64>; 2] {
        let control = &self.control.with_grace();
        let climb = |end: End| Follower::new(self.system, control).climb(start, Objective { variable, end });
        rayon::join(|| climb(End::Low), || climb(End::High)).into()
    }

    /// The one of some known solutions that is `point`.
    pub fn find<'k>(&self, known: &'k [Known], point: &[f64]) -> Option<&'k Known> {
        known.iter().find(|known| are_alike(self.system, &known.point, point))
    }

    /// Bounds that hold each nominal solution of a set at all part values, if that is proved.
    pub fn followed(&self, set: &SolutionSet, known: &[Known]) -> Option<Bounds> {
        let each = set.solutions.iter().map(|solution| match self.system.parameters().next() {
            Some(_) => self.find(known, &solution.point)?.bounds(),
            None => solution.enclosure.clone(),
        });
        hull(&each.collect::<Option<Vec<Bounds>>>()?)
    }

    /// The share of the time in which to search for all solutions before the second level is tried. `None` if that
    /// search is likely to cost far more than the second level.
    pub fn share_of_early_search(&self) -> Option<f64> {
        let (structure, definitions) = (self.structure, &self.system.definitions);
        let is_shared = |id: VarId| {
            let varies = structure.is_given[id] && !matches!(definitions[id], Definition::Linear(_));
            varies && structure.rows_of[id].len() + structure.terms_of[id].len() >= USES_OF_SHARED
        };
        if self.system.has_surfaces() {
            return None;
        }
        if self.is_linear() || structure.open_terms() <= MOST_TERMS_OF_QUICK_SEARCH {
            return Some(SHARE_OF_QUICK_SEARCH);
        }
        (!self.system.variables().any(|(id, _)| is_shared(id))).then_some(SHARE_OF_PLAIN_SEARCH)
    }

    /// The second level: tries to prove that a solution keeps some bounds.
    pub fn guarantee(&self, known: &mut Known) {
        if Follower::new(self.system, self.control).meets_a_fold(&known.point) {
            return;
        }
        let by_sheet = self.sheet(&known.point).map(Guarantee::Sheet);
        known.guarantee = by_sheet.or_else(|| Some(Guarantee::Zone(Box::new(self.zone(&known.point)?))));
    }

    /// Tightens those bounds to `gap`, with at most `most_regions` for each end.
    pub fn tighten_known(&self, known: &mut Known, gap: f64, most_regions: usize) {
        let Some(guarantee) = &known.guarantee else { return };
        let bound = |push: &mut Push| match guarantee {
            Guarantee::Sheet(sheet) => self.push_on_sheet(sheet, push, most_regions),
            Guarantee::Zone(zone) => self.push(&zone.set, &[], push, most_regions),
        };
        known.extremes.par_iter_mut().for_each(|extremes| {
            if let Some(reached) = extremes.reached.take() {
                let mut pushes = Push::both(extremes.variable, reached);
                let bounds = Push::bracket(&mut pushes, gap, self.resolution(extremes.variable), bound);
                *extremes = Push::finish(pushes, bounds);
            }
        });
    }

    /// Whether every solution in `bounds` is proved to keep the bounds of a guarantee.
    pub(super) fn is_covered_by(&self, guarantee: &Guarantee, bounds: &[Interval]) -> bool {
        match guarantee {
            Guarantee::Sheet(sheet) => self.is_on_sheet(sheet, bounds),
            Guarantee::Zone(zone) => zone.holds(bounds),
        }
    }

    /// The part of a box that a known state can reach, if it is proved that the rest holds no solution. The box has
    /// ranges for the variables that do more than observe the system.
    pub fn confine(&self, known: &[Known], own: &[Interval]) -> Option<Bounds> {
        let bounds = self.system.enclosure_after(own);
        known.iter().filter_map(|known| known.guarantee.as_ref()).find_map(|guarantee| {
            let common = |other: &Bounds| own.iter().zip(other).map(|(own, &other)| own.intersect(other)).collect();
            let parts: Vec<Bounds> = guarantee.boxes().into_iter().filter_map(common).collect();
            hull(&parts).filter(|_| self.is_covered_by(guarantee, &bounds))
        })
    }

    fn push_on_sheet(&self, sheet: &Sheet, push: &mut Push, most_cells: usize) -> f64 {
        let mut pieces: Vec<Piece<'_>> = Vec::new();
        for home in &sheet.cells {
            // A cell that was only just provable is too loose to be cut, so it starts as its halves.
            let parts = match home.division.filter(|_| sheet.cells.len() > 1) {
                Some(division) => division.halves(home.bounds.clone()).into(),
                None => vec![home.bounds.clone()],
            };
            let top = push.top(&home.bounds);
            pieces.extend(parts.into_iter().map(|ranges| Piece { ranges, top, start: home.centre.clone(), home }));
        }
        // No solution that was cut off or dropped lies higher than this.
        let mut settled = f64::NEG_INFINITY;
        for _ in (0..most_cells).take_while(|_| !self.control.is_stopped()) {
            let highest = (0..pieces.len()).max_by(|&a, &b| pieces[a].top.total_cmp(&pieces[b].top));
            let Some(at) = highest.filter(|&at| pieces[at].top > push.height(push.threshold())) else { break };
            let piece = pieces.swap_remove(at);
            let top = piece.top;
            match self.refine(piece, push) {
                Some(parts) => {
                    pieces.extend(parts);
                    settled = settled.max(push.height(push.threshold()));
                }
                None => settled = settled.max(top),
            }
        }
        push.height(pieces.iter().map(|piece| piece.top).fold(settled, f64::max))
    }

    /// The parts of a piece in which the sheet may pass the threshold. `None` if nothing more can be done with it.
    fn refine<'c>(&self, Piece { ranges, top, start, home }: Piece<'c>, push: &mut Push) -> Option<Vec<Piece<'c>>> {
        let variable = push.goal.variable;
        let expansion = self.expand_at_middle(&start, &ranges, &[variable])?;
        let (mut kept, mut top) = (ranges.clone(), top);
        if let Some(tube) = expansion.enclose(&ranges).filter(|tube| self.continues(home, &expansion, tube, &[])) {
            self.try_corner(&expansion, &ranges, push);
            let Some(beyond) = expansion.cell_beyond(&tube, push.goal, push.threshold()) else {
                return Some(Vec::new());
            };
            (kept, top) = (beyond, top.min(push.top(&tube.bounds)));
        }
        let blame = expansion.blame(Some(variable));
        let left =
            |&(id, own): &(VarId, f64)| (id, if own > 0.0 { own * kept[id].width() / ranges[id].width() } else { 0.0 });
        let blame_left: Vec<_> = blame.iter().map(left).collect();
        let total = |blame: &[(VarId, f64)]| blame.iter().map(|entry| entry.1).sum::<f64>();
        let parts = match total(&blame_left) < LEAST_SHRINKING * total(&blame) {
            true => vec![kept],
            false => halving(blame_left, &kept)?.halves(kept).into(),
        };
        Some(parts.into_iter().map(|ranges| Piece { ranges, top, start: expansion.centre().to_vec(), home }).collect())
    }

    /// Looks for a better value at the corner of a cell to which the derivatives point, if they promise one.
    fn try_corner(&self, expansion: &Expansion<'_>, cell: &[Interval], push: &mut Push) {
        let (variable, centre) = (push.goal.variable, expansion.centre());
        let mut corner = centre.to_vec();
        for (id, rate) in expansion.gradient(variable) {
            corner[id] = if push.height(rate) > 0.0 { cell[id].hi } else { cell[id].lo };
            corner[variable] += if id == variable { 0.0 } else { rate * (corner[id] - centre[id]) };
        }
        if push.height(corner[variable]) > push.height(push.threshold()) {
            let mut follower = Follower::new(self.system, self.control);
            let reached = follower.follow(centre, &corner);
            if push.is_beaten_by(&reached) && self.system.is_solved_near(&reached) {
                push.best = follower.climb(&reached, push.goal);
            }
        }
    }
}
