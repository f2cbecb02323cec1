//! Narrowing a large system one window at a time.
//!
//! In one tree, the splits that separate stages need would multiply. Here each window gets a small tree of
//! its own, which is reduced to the hull of its leaves before the next begins. So the splits add, and
//! bounds flow along a chain of stages.

use super::branch::Division;
use super::narrow::Narrower;
use super::propagate::Propagator;
use super::{Contraction, ProvedEmpty};
use crate::interval::Interval;
use crate::search::boxes::{Bounds, hull, is_thin};
use crate::system::{Window, block_windows, windows};
use std::collections::VecDeque;

const MOST_SWEEPS: usize = 20;
/// Past this many terms, the dense simplex costs more than windows lose.
const MOST_TERMS_FOR_ONE_LP: usize = 330;
/// With fewer terms, the tree is done before a sweep has paid.
const LEAST_TERMS_TO_SHAVE: usize = 100;
/// About two amplifier stages.
const TERMS_IN_WINDOW: usize = 30;
/// How much a window's surroundings must have narrowed for another visit.
const LEAST_CHANGE: f64 = 0.1;
const STAGE_BUDGET: Budget = Budget::Brief { splits: 12, leaves: 2 };
/// A maker's model has a dozen clamps, and each must be tried both ways.
const BLOCK_BUDGET: Budget = Budget::Brief { splits: 100, leaves: 12 };
/// A thorough visit ends after so many splits, or once no leaf is larger than this share of its box.
const THOROUGH_SPLITS: usize = 100;
const SMALL_SIZE: f64 = 0.1;
/// A split that promises less will not prove either half empty.
const LEAST_MERIT: f64 = 0.3;
/// A region's blocks are searched again only after so many divisions.
const DIVISIONS_BETWEEN_SEARCHES: u32 = 5;

/// How many divisions must pass before a region's blocks are searched.
#[derive(Clone, Copy, Default)]
pub(crate) struct Wait(u32);

/// How far the tree of one visit to a window may grow.
#[derive(Clone, Copy)]
enum Budget {
    /// It grows only while splits promise much, and fewer leaves than this stand.
    Brief { splits: usize, leaves: usize },
    /// Its largest leaf is split, whatever that promises, until all are small.
    Thorough,
}

impl Contraction<'_> {
    /// Whether one linear program for all terms would cost more than it is worth.
    pub fn is_too_large(&self) -> bool {
        !self.structure.is_star && self.structure.open_terms() > MOST_TERMS_FOR_ONE_LP
    }

    /// Narrows a box before its tree is searched, if the system has several blocks or is fairly large.
    pub fn shave(&self, mut bounds: Bounds) -> Option<Bounds> {
        let is_fairly_large =
            !self.structure.is_star && !self.is_too_large() && self.structure.open_terms() >= LEAST_TERMS_TO_SHAVE;
        let (all, budget) = if self.system.blocks.len() > 1 {
            (self.block_windows(), BLOCK_BUDGET)
        } else if is_fairly_large {
            (self.stage_windows(), STAGE_BUDGET)
        } else {
            return Some(bounds);
        };
        let mut propagator = Propagator::new(self.system, &self.structure, self.tactics);
        propagator.run_all(&mut bounds).ok()?;
        self.sweep(all, budget, &mut propagator, &mut bounds, &mut |_| false).ok()?;
        if self.has_large_blocks() {
            // Once, in the order of the blocks, now that what surrounds each is bounded.
            self.sweep(all, Budget::Thorough, &mut propagator, &mut bounds, &mut |_| true).ok()?;
            self.sweep(all, budget, &mut propagator, &mut bounds, &mut |_| false).ok()?;
        }
        Some(bounds)
    }

    /// The ways to divide a region that was just narrowed, and holds no known solution. If all promise little, the
    /// relaxation cannot say which amplifier is at fault, and the tree would try their clamps in every combination.
    /// So each block is searched on its own first.
    pub fn refute_or_divide(
        &self,
        narrower: &Narrower<'_>,
        bounds: &mut [Interval],
        wait: &mut Wait,
    ) -> Result<Vec<Division>, ProvedEmpty> {
        let divisions = narrower.divisions(bounds);
        wait.0 = wait.0.saturating_sub(1);
        if wait.0 > 0 || !self.has_large_blocks() || divisions.iter().any(|division| division.merit >= LEAST_MERIT) {
            return Ok(divisions);
        }
        wait.0 = DIVISIONS_BETWEEN_SEARCHES;
        let mut propagator = Propagator::new(self.system, &self.structure, self.tactics);
        self.sweep(self.block_windows(), Budget::Thorough, &mut propagator, bounds, &mut |_| true)?;
        Ok(narrower.divisions(bounds))
    }

    fn has_large_blocks(&self) -> bool {
        self.system.blocks.len() > 1 && self.structure.open_terms() >= LEAST_TERMS_TO_SHAVE
    }

    fn block_windows(&self) -> &Vec<Window> {
        self.block_windows.get_or_init(|| block_windows(self.system, &self.structure))
    }

    fn stage_windows(&self) -> &Vec<Window> {
        self.windows.get_or_init(|| windows(self.system, &self.structure, TERMS_IN_WINDOW))
    }

    /// Goes to and fro over the windows until that gains little, and returns the terms' blame.
    pub fn sweep_windows(
        &self,
        propagator: &mut Propagator<'_>,
        bounds: &mut [Interval],
        is_done: &mut dyn FnMut(&[Interval]) -> bool,
    ) -> Result<Vec<f64>, ProvedEmpty> {
        self.sweep(self.stage_windows(), STAGE_BUDGET, propagator, bounds, is_done)
    }

    fn sweep(
        &self,
        all: &[Window],
        budget: Budget,
        propagator: &mut Propagator<'_>,
        bounds: &mut [Interval],
        is_done: &mut dyn FnMut(&[Interval]) -> bool,
    ) -> Result<Vec<f64>, ProvedEmpty> {
        let (mut blame, mut last_seen) = (vec![0.0; bounds.len()], vec![None::<Bounds>; all.len()]);
        for number in 0..MOST_SWEEPS {
            let mut is_moving = false;
            for at in (0..all.len()).map(|at| if number.is_multiple_of(2) { at } else { all.len() - 1 - at }) {
                if self.control.is_stopped() {
                    return Ok(blame);
                }
                let Window { system, variables } = &all[at];
                let part = Contraction::new(system, self.method(), self.control);
                let before: Bounds = variables.iter().map(|&id| bounds[id]).collect();
                // A window whose surroundings have hardly changed would give what it gave before.
                if last_seen[at]
                    .as_ref()
                    .is_some_and(|seen| part.progress(seen, &before, &part.structure.terms) < LEAST_CHANGE)
                {
                    continue;
                }
                let (after, own_blame) = match budget {
                    Budget::Brief { splits, leaves } => part.search_briefly(before, splits, leaves)?,
                    Budget::Thorough => (part.search_thoroughly(before)?, vec![0.0; variables.len()]),
                };
                for ((&id, &range), share) in variables.iter().zip(&after).zip(own_blame) {
                    (bounds[id], blame[id]) = (range, share);
                }
                propagator.run(bounds, variables.iter().copied())?;
                (last_seen[at], is_moving) = (Some(after), true);
            }
            if !is_moving || is_done(bounds) {
                break;
            }
        }
        Ok(blame)
    }

    /// The hull of a small tree's leaves, and the blame at its root.
    fn search_briefly(
        &self,
        bounds: Bounds,
        mut splits: usize,
        most_leaves: usize,
    ) -> Result<(Bounds, Vec<f64>), ProvedEmpty> {
        let (mut pending, mut leaves, mut narrower) = (VecDeque::from([bounds]), Vec::new(), Narrower::new(self));
        let mut root_blame = None;
        while let Some(mut bounds) = pending.pop_front() {
            self.control.count_region();
            if narrower.narrow(&mut bounds, &[], |_| false).is_err() {
                continue;
            }
            root_blame.get_or_insert_with(|| narrower.blame.clone());
            // Once several leaves stand, more splits only tile what the window's surroundings allow.
            let may_split = splits > 0 && pending.len() + leaves.len() < most_leaves;
            match Division::best(narrower.divisions(&bounds))
                .filter(|division| may_split && division.merit > LEAST_MERIT)
            {
                Some(division) => {
                    splits -= 1;
                    pending.extend(division.halves(bounds));
                }
                None => leaves.push(bounds),
            }
        }
        hull(&leaves).zip(root_blame).ok_or(ProvedEmpty)
    }

    /// The hull of the leaves that are left once all are small. Where an amplifier has a clamp on that should be off,
    /// the relaxation blames nothing, but the region is far larger than the one round the state.
    fn search_thoroughly(&self, whole: Bounds) -> Result<Bounds, ProvedEmpty> {
        let mut narrower = Narrower::new(self);
        let mut leaf = |mut bounds: Bounds| {
            self.control.count_region();
            narrower.narrow(&mut bounds, &[], |_| false).ok()?;
            let division = Division::best(narrower.divisions(&bounds));
            Some((self.size(&bounds, &whole), division, bounds))
        };
        let mut leaves: Vec<_> = leaf(whole.clone()).into_iter().collect();
        for _ in (0..THOROUGH_SPLITS).take_while(|_| !self.control.is_stopped()) {
            let large = (0..leaves.len()).filter(|&at| leaves[at].0 > SMALL_SIZE && leaves[at].1.is_some());
            let Some(at) = large.max_by(|&a, &b| leaves[a].0.total_cmp(&leaves[b].0)) else { break };
            let (_, division, bounds) = leaves.swap_remove(at);
            leaves.extend(
                division.into_iter().flat_map(|division| division.halves(bounds.clone())).filter_map(&mut leaf),
            );
        }
        hull(leaves.iter().map(|leaf| &leaf.2)).ok_or(ProvedEmpty)
    }

    /// The mean share of their widths in `whole` that the terms' inputs have left.
    fn size(&self, bounds: &[Interval], whole: &[Interval]) -> f64 {
        let inputs = self.structure.terms.iter().flat_map(|&id| self.system.definitions[id].inputs());
        let open = inputs.filter(|&id| !self.structure.is_given[id] && !is_thin(whole[id]));
        let shares: Vec<f64> = open.map(|id| (bounds[id].width() / whole[id].width()).min(1.0)).collect();
        shares.iter().sum::<f64>() / shares.len().max(1) as f64
    }
}
