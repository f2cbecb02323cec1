//! A *sheet* is one solution as a continuous function of the parameters, over all their values.
//!
//! The parameters' box is halved until each cell has a tube that holds one solution and no second. That makes a
//! sheet over each cell. Two sheets that agree at one point of a cut agree on all of it, as the cut is connected and
//! a solution is alone in its box. So each cut has an *anchor*, a proved solution that the cells on both sides hold.

use super::StateSearch;
use crate::interval::Interval;
use crate::linear::VarId;
use crate::search::boxes::{Bounds, is_thin, point_box};
use crate::search::contract::Division;
use crate::search::estimate::Follower;
use crate::search::proof::{Expansion, Isolation, Tube};
use rayon::prelude::*;
use std::sync::Arc;

/// A solution that needs more halvings than this along one path is running into a fold or a jump.
const DEEPEST_HALVING: usize = 24;
/// Tubes may be tried on about this many cells. A solution that needs more is better served by its zone.
const MOST_CELLS: usize = 128;
/// The same with surfaces. Their tubes are of first order and cheap, and their zones are dear.
const MOST_CELLS_WITH_SURFACES: usize = 16_384;

/// A cell of the parameters' box.
pub(super) struct Cell {
    /// Holds the sheet over the cell.
    pub bounds: Bounds,
    /// Holds it with room to spare, and no other solution.
    isolation: Isolation,
    /// The solution at the middle.
    pub centre: Vec<f64>,
    /// How it is best divided further.
    pub division: Option<Division>,
}

/// The proof that one solution goes on to all values of the parameters, and stays within these cells' bounds.
pub(crate) struct Sheet {
    pub(super) cells: Vec<Cell>,
}

/// A cell with no proof yet.
struct Pending {
    ranges: Bounds,
    /// A solution from which to reach its middle.
    start: Vec<f64>,
    anchors: Vec<Arc<Bounds>>,
}

enum Attempt {
    Proved(Cell),
    Halved([Pending; 2]),
}

impl<'a> StateSearch<'a> {
    /// The sheet through an approximate solution, if it can be proved with few cells.
    pub(super) fn sheet(&self, point: &[f64]) -> Option<Sheet> {
        let ranges = self.system.domain.clone();
        let anchor = self.prover.expand(point.to_vec(), &point_box(point), &[])?.enclose_centre()?;
        let whole = Pending { ranges, start: point.to_vec(), anchors: vec![Arc::new(anchor)] };
        let most_cells = if self.system.has_surfaces() { MOST_CELLS_WITH_SURFACES } else { MOST_CELLS };
        let (first, mut pending) = self.dive(whole, most_cells.ilog2() as usize)?;
        let (mut cells, mut tried) = (vec![first], pending.len());
        // Going breadth first comes upon a fold early.
        for _ in 0..=DEEPEST_HALVING {
            tried += pending.len();
            if tried > most_cells {
                return None;
            }
            for attempt in std::mem::take(&mut pending)
                .into_par_iter()
                .map(|cell| self.attempt(cell))
                .collect::<Option<Vec<_>>>()?
            {
                match attempt {
                    Attempt::Proved(cell) => cells.push(cell),
                    Attempt::Halved(halves) => pending.extend(halves),
                }
            }
        }
        pending.is_empty().then_some(Sheet { cells })
    }

    /// Halves along one path until a cell is proved, and returns the halves left behind. A path that is too deep
    /// shows at little cost that the others would be too many.
    fn dive(&self, mut cell: Pending, deepest: usize) -> Option<(Cell, Vec<Pending>)> {
        let mut others = Vec::new();
        for depth in 0..deepest {
            match self.attempt(cell)? {
                Attempt::Proved(cell) => return Some((cell, others)),
                Attempt::Halved(mut halves) => {
                    halves.rotate_left(depth % 2);
                    let [next, other] = halves;
                    others.push(other);
                    cell = next;
                }
            }
        }
        None
    }

    fn attempt(&self, Pending { ranges, start, anchors }: Pending) -> Option<Attempt> {
        let expansion = self.expand_at_middle(&start, &ranges, self.outputs)?;
        let (centre, division) = (expansion.centre().to_vec(), halving(expansion.blame(None), &ranges));
        let held: Vec<&Bounds> = anchors.iter().map(|anchor| &**anchor).collect();
        if let Some(tube) = expansion.enclose(&ranges)
            && let Some(isolation) = self.prover.isolate(&expansion, &tube, &held)
        {
            return Some(Attempt::Proved(Cell { bounds: tube.bounds, isolation, centre, division }));
        }
        let anchors: Vec<_> = anchors.into_iter().chain([Arc::new(expansion.enclose_centre()?)]).collect();
        Some(Attempt::Halved(division?.halves(ranges).map(|ranges| {
            let inside = anchors.iter().filter(|anchor| self.is_within_cell(anchor, &ranges));
            Pending { anchors: inside.cloned().collect(), start: centre.clone(), ranges }
        })))
    }

    /// Follows a solution to the middle of a cell, and expands there.
    pub(super) fn expand_at_middle(&self, start: &[f64], cell: &[Interval], wanted: &[VarId]) -> Option<Expansion<'a>> {
        self.control.count_region();
        let mut middle = start.to_vec();
        self.system.parameters().for_each(|id| middle[id] = cell[id].mid());
        let centre = Follower::new(self.system, self.control).arrive(start, &middle)?;
        (!self.control.is_stopped()).then(|| self.prover.expand(centre, cell, wanted))?
    }

    fn is_within_cell(&self, bounds: &[Interval], cell: &[Interval]) -> bool {
        self.system.parameters().all(|id| cell[id].encloses(bounds[id]))
    }

    /// Whether every solution in `bounds` is proved to be the one of a cell.
    fn is_held_by(&self, cell: &Cell, bounds: &[Interval]) -> bool {
        self.is_within_cell(bounds, &cell.bounds) && cell.isolation.holds(self.prover, bounds)
    }

    /// Whether the solution in a tube over part of a cell is proved to be that cell's own, and so is every solution in
    /// `others`. A tube that holds one solution is a sheet too, and the same one if they agree at its middle.
    pub(super) fn continues(&self, home: &Cell, expansion: &Expansion<'_>, tube: &Tube, others: &[&Bounds]) -> bool {
        let by_anchor = || {
            let anchor = expansion.enclose_centre().filter(|anchor| self.is_held_by(home, anchor))?;
            self.prover.isolate(expansion, tube, &[others, &[&anchor]].concat())
        };
        let by_box = || !self.system.has_surfaces() && self.prover.are_isolated([&tube.bounds, &home.bounds]);
        others.is_empty() && (self.is_held_by(home, &tube.bounds) || by_box()) || by_anchor().is_some()
    }

    /// Whether a solution in one box and a solution in another are proved to be the same if their parameters are.
    fn is_alone_with(&self, first: &[Interval], second: &[Interval]) -> bool {
        let joined = |((a, b), &is_given): ((&Interval, &Interval), &bool)| {
            if is_given { a.intersect(*b) } else { Some(a.hull(*b)) }
        };
        let both: Option<Bounds> = first.iter().zip(second).zip(&self.structure.is_given).map(joined).collect();
        both.is_none_or(|both| self.prover.has_gain_below_one(&both))
    }

    /// Whether every solution in `bounds` is proved to lie on a sheet.
    pub(super) fn is_on_sheet(&self, sheet: &Sheet, bounds: &[Interval]) -> bool {
        let holds_middle = |cell: &&Cell| self.system.parameters().all(|id| cell.bounds[id].contains(bounds[id].mid()));
        let Some(home) = sheet.cells.iter().find(holds_middle) else { return false };
        let by_own_tube = || {
            let expansion = self.expand_at_middle(&home.centre, bounds, &[])?;
            self.continues(home, &expansion, &expansion.enclose(bounds)?, &[&bounds.to_vec()]).then_some(())
        };
        // A surface's slopes differ too much over a box, and its sheet has too many cells.
        let by_boxes =
            || !self.system.has_surfaces() && sheet.cells.iter().all(|cell| self.is_alone_with(&cell.bounds, bounds));
        self.is_held_by(home, bounds)
            || self.prover.has_gain_below_one(bounds) && (by_boxes() || by_own_tube().is_some())
    }
}

/// Halves the parameter with the most blame.
pub(super) fn halving(blame: Vec<(VarId, f64)>, cell: &[Interval]) -> Option<Division> {
    let open = blame.into_iter().filter(|&(id, merit)| merit > 0.0 && !is_thin(cell[id]));
    Division::best(open.map(|(variable, merit)| Division { variable, at: cell[variable].mid(), merit }))
}
