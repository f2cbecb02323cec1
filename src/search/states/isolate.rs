//! The search at fixed parameters: each solution is proved to exist and to be alone in its region.

use super::StateSearch;
use crate::interval::Interval;
use crate::search::boxes::{Bounds, overlap, touching};
use crate::search::contract::{Division, Wait};
use crate::search::estimate::{Task, are_alike};
use crate::search::proof::Root;
use crate::search::tree::{Step, walk};
use crate::search::worker::Worker;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

/// This many regions that are too small to divide mean a continuum of solutions, which would take
/// for ever to tile.
const MOST_SPECKS: usize = 500;
/// Reporting a state takes about this long for each variable. With many thousands of states the search ends that much sooner.
const TIME_TO_REPORT_VALUE: Duration = Duration::from_nanos(500);
/// A report may run so far past the time limit.
const FREE_TIME: Duration = Duration::from_millis(200);

struct Region {
    bounds: Bounds,
    /// The roots that this region or an ancestor knew of.
    roots: Vec<Arc<Root>>,
    wait: Wait,
}

enum Leaf {
    /// The region holds no solution but, perhaps, this one.
    Root(Arc<Root>),
    /// The region is too small to divide, and nothing is proved about it.
    Speck(Bounds),
}

/// Every solution in the searched boxes is one of the `roots`, or lies in a speck or an open box.
#[derive(Default)]
pub(super) struct Isolated {
    pub roots: Vec<Arc<Root>>,
    pub specks: Vec<Bounds>,
    pub open: Vec<Bounds>,
}

impl Isolated {
    pub fn add(&mut self, root: Arc<Root>) {
        if !self.roots.iter().any(|known| known.is_same_as(&root)) {
            self.roots.push(root);
        }
    }
}

/// The first of each group of roots that are proved to be the same.
fn distinct(roots: &[Arc<Root>]) -> Vec<Arc<Root>> {
    let enclosures: Vec<&Bounds> = roots.iter().map(|root| &root.enclosure).collect();
    let distinct_in = |near: Vec<usize>| {
        let mut kept = Isolated::default();
        near.into_iter().for_each(|at| kept.add(roots[at].clone()));
        kept.roots
    };
    touching(&enclosures).parts().into_iter().flat_map(distinct_in).collect()
}

impl StateSearch<'_> {
    /// Searches boxes in which every parameter is a point.
    pub(super) fn isolate(&self, boxes: Vec<Bounds>, known: &[Arc<Root>]) -> Isolated {
        let (specks, roots) = (AtomicUsize::new(0), AtomicUsize::new(0));
        let time_to_report = || TIME_TO_REPORT_VALUE.mul_f64((roots.load(Relaxed) * self.system.len()) as f64);
        let regions =
            boxes.into_iter().map(|bounds| Region { bounds, roots: known.to_vec(), wait: Wait::default() }).collect();
        let walk = walk(self.control, &|| self.worker(), regions, |worker, region| {
            if specks.load(Relaxed) >= MOST_SPECKS
                || time_to_report() > self.control.remaining().saturating_add(FREE_TIME)
            {
                return Step::Open(region);
            }
            let step = self.isolate_step(worker, region);
            specks.fetch_add(usize::from(matches!(step, Step::Settled(Leaf::Speck(_)))), Relaxed);
            roots.fetch_add(usize::from(matches!(step, Step::Settled(Leaf::Root(_)))), Relaxed);
            step
        });
        let mut result = Isolated { roots: known.to_vec(), ..Isolated::default() };
        for leaf in walk.leaves {
            match leaf {
                Leaf::Root(root) => result.roots.push(root),
                Leaf::Speck(bounds) => result.specks.push(bounds),
            }
        }
        for region in walk.open {
            result.roots.extend(region.roots);
            result.open.push(region.bounds);
        }
        result.roots = distinct(&result.roots);
        result.roots.retain(|root| overlap(&root.enclosure, &self.system.domain));
        result
    }

    /// Settles one region, or splits it. No solution in it is lost.
    fn isolate_step(
        &self,
        worker: &mut Worker<'_>,
        Region { mut bounds, mut roots, mut wait }: Region,
    ) -> Step<Region, Leaf> {
        let is_settled = |bounds: &[Interval]| self.sole_root(&roots, bounds).is_some();
        let Ok(is_settled) = worker.narrower.narrow(&mut bounds, &[], is_settled) else { return Step::ProvedEmpty };
        let mut sole = roots.iter().find(|root| is_settled && overlap(&root.enclosure, &bounds)).cloned();
        if !roots.iter().any(|root| overlap(&root.enclosure, &bounds)) {
            roots.extend(self.discover_root(worker, &bounds, &roots));
            sole = self.sole_root(&roots, &bounds).cloned();
        }
        if let Some(root) = sole {
            return Step::Settled(Leaf::Root(root));
        }
        if self.control.is_stopped() {
            return Step::Open(Region { bounds, roots, wait });
        }
        let divisions = match roots.iter().any(|root| overlap(&root.enclosure, &bounds)) {
            true => Ok(worker.narrower.divisions(&bounds)),
            false => self.contraction.refute_or_divide(&worker.narrower, &mut bounds, &mut wait),
        };
        let Ok(divisions) = divisions else { return Step::ProvedEmpty };
        match Division::best(divisions) {
            Some(division) => {
                Step::Split(division.halves(bounds).map(|bounds| Region { bounds, roots: roots.clone(), wait }).into())
            }
            None => Step::Settled(Leaf::Speck(bounds)),
        }
    }

    fn sole_root<'r>(&self, roots: &'r [Arc<Root>], bounds: &[Interval]) -> Option<&'r Arc<Root>> {
        let mut inside = roots.iter().filter(|root| overlap(&root.enclosure, bounds));
        inside.next().filter(|root| inside.next().is_none() && self.prover.is_alone(root, bounds))
    }

    fn discover_root(&self, worker: &mut Worker<'_>, bounds: &[Interval], known: &[Arc<Root>]) -> Option<Arc<Root>> {
        let mut point = worker.start_in(bounds, &worker.narrower.centre);
        let is_known = |point: &[f64]| known.iter().any(|root| are_alike(self.system, &root.point, point));
        let is_inside = |point: &[f64]| self.system.unknowns().all(|id| bounds[id].contains(point[id]));
        if !worker.follower.newton.solve(&mut point, Task { is_cold: true, ..Task::default() }, 15)
            || is_known(&point) && !is_inside(&point)
        {
            return None;
        }
        self.prover.verify(&point, &[]).filter(|root| !known.iter().any(|other| other.is_same_as(root))).map(Arc::new)
    }
}
