//! Proves that no two solutions share their parameter values.

use super::branch::Division;
use super::group::hull;
use super::tree::Step;
use super::{Bounds, Search, sliced};
use crate::interval::Interval;
use crate::linear::VarId;
use crate::lp::End;
use crate::system::{Curve, Definition};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// The parameters' box is halved at most this often along any path.
const DEEPEST_HALVING: u32 = 24;
/// How many values of the parameters are tried for a second solution.
const SAMPLES: usize = 64;

impl Search<'_> {
    /// Whether `boxes` are proved to hold at most one solution for each value of the parameters. Only the
    /// parameters are divided, so two such solutions would stay in one region, where the Jacobian could not
    /// be regular. A box is left out once `may_count` denies it.
    pub fn is_single_valued(&self, boxes: Vec<Bounds>, may_count: impl Fn(&Bounds) -> bool + Sync) -> bool {
        let (marks, has_failed) = (self.marks(), AtomicBool::new(false));
        let walk = self.walk::<_, ()>(vec![(boxes, 0)], |worker, (mut boxes, depth): (Vec<Bounds>, u32)| {
            if has_failed.load(Relaxed) {
                return Step::Open((boxes, depth));
            }
            boxes.retain_mut(|bounds| worker.narrower.narrow(bounds, &[], |_| false).is_ok() && may_count(bounds));
            let Some(whole) = hull(&boxes).filter(|whole| !self.is_regular(whole)) else { return Step::ProvedEmpty };
            // The parameter that moves the marks most, for their widths, is halved.
            let hint = vec![f64::NAN; whole.len()];
            let is_linearised = self.realise(worker, &whole, &hint).is_some();
            let reach = |id: VarId| {
                let tangent = worker.newton.tangent(id);
                marks
                    .iter()
                    .map(|&mark| (tangent[mark] / whole[mark].width()).abs() * self.bending(mark, &whole))
                    .filter(|share| share.is_finite())
                    .sum::<f64>()
            };
            let merit = |id: VarId| {
                whole[id].width() * if is_linearised { reach(id) } else { 1.0 / self.system.domain[id].width() }
            };
            let halvings = self.system.parameters().filter(|&id| !whole[id].is_point()).map(|variable| Division {
                variable,
                at: whole[variable].mid(),
                merit: merit(variable),
            });
            let Some(Division { variable, at, .. }) = Division::best(halvings).filter(|_| depth < DEEPEST_HALVING)
            else {
                has_failed.store(true, Relaxed);
                return Step::Open((boxes, depth));
            };
            let part = |end: End| {
                (boxes.iter().filter_map(|bounds| sliced(bounds, [(variable, end.beyond(at))])).collect(), depth + 1)
            };
            Step::Split(End::BOTH.map(part).into())
        });
        walk.open.is_empty()
    }

    /// Several proved solutions at one value of the parameters, if some samples of those show any. Only a solution
    /// whose enclosure `counts` is taken.
    pub fn coexisting(&self, boxes: &[Bounds], counts: impl Fn(&Bounds) -> bool) -> Option<Vec<Vec<f64>>> {
        let (whole, mut rng) = (hull(boxes)?, fastrand::Rng::with_seed(0));
        (0..SAMPLES).take_while(|_| !self.control.is_stopped()).find_map(|_| {
            let mut draw = |id: VarId| whole[id].clamp(whole[id].lo + whole[id].width() * (1.5 * rng.f64() - 0.25));
            let values: Vec<_> = self.system.parameters().map(|id| (id, Interval::point(draw(id)))).collect();
            let found =
                self.isolate(boxes.iter().filter_map(|bounds| sliced(bounds, values.iter().copied())).collect(), &[]);
            let mut roots: Vec<_> = found.roots.iter().filter(|root| counts(&root.enclosure)).collect();
            roots.dedup_by(|a, b| super::verify::overlap(&a.enclosure, &b.enclosure));
            (roots.len() > 1).then(|| roots.iter().map(|root| root.point.clone()).collect())
        })
    }

    /// About how much the slopes of the terms that a variable feeds change over a box, for their size.
    fn bending(&self, mark: VarId, bounds: &Bounds) -> f64 {
        let of_term = |&id: &VarId| match &self.system.definitions[id] {
            Definition::Term(Curve::Junction(junction), x) if *x == mark => {
                f64::from(bounds[mark].hi > junction.knee()) * (bounds[mark].width() / junction.thermal).min(5.0)
            }
            _ if id == mark => 0.0,
            _ => 0.1 * (bounds[mark].width() / bounds[mark].magnitude()).min(1.0),
        };
        self.structure.terms_of[mark].iter().map(of_term).sum()
    }
}
