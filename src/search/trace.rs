//! Turns a tiling into polylines.
//!
//! A branch is walked from tile to tile. Each step stays on an arc that is proved to be alone in its tile,
//! so the walk cannot jump to another branch, and every tile is visited, so no branch is missed.

use super::chain::{Chain, distance, join};
use super::group::merged;
use super::newton::{Newton, Pin, Task};
use super::tiles::{Tile, Tiling};
use super::{Bounds, Control, Search};
use crate::interval::{Interval, hull_of};
use crate::linear::VarId;
use std::time::Duration;

/// A polyline is refined until it is within this share of the span of each shown variable.
const ACCURACY: f64 = 2e-4;
/// A cluster of specks that spans more than this share is not a singular point.
const LARGEST_SINGULARITY: f64 = 0.03;
/// How long the tiles found may still be walked after the time limit.
const GRACE: Duration = Duration::from_millis(400);

/// The curves at the nominal parameters.
pub(crate) struct Tracing {
    pub chains: Vec<Chain>,
    /// Small boxes in which branches cross, touch or end, or that may hold an isolated solution.
    pub singular: Vec<Bounds>,
    /// The regions that may hold further branches.
    pub open: Vec<Bounds>,
    /// Boxes that hold all the branches.
    pub boxes: Vec<Bounds>,
}

/// A solution, and the pin with which the stretch that leads to it was walked.
type Stop = (Vec<f64>, Pin);

struct Tracer<'a> {
    search: &'a Search<'a>,
    newton: Newton<'a>,
    free: VarId,
    shown: &'a [VarId],
    spans: Vec<f64>,
}

impl Search<'_> {
    /// Every curve along which the parameter `free` runs. `seeds` are solutions from which to draw what can
    /// be drawn without proof, if the time runs out.
    pub fn trace(&self, free: VarId, shown: &[VarId], seeds: Vec<Vec<f64>>) -> Tracing {
        let Tiling { tiles, specks, mut open } = self.tile(free, shown);
        let control = Control::new(self.control.monitor.clone(), self.control.remaining().saturating_add(GRACE));
        let mut tracer = Tracer { search: self, newton: Newton::new(self.system), free, shown, spans: Vec::new() };
        let (mut is_visited, mut walks) = (vec![false; tiles.len()], Vec::new());
        for first in 0..tiles.len() {
            if is_visited[first] || !open.is_empty() && !seeds.is_empty() {
                continue;
            }
            match (!control.is_out_of_time()).then(|| tracer.walk(&tiles, first, &mut is_visited)).flatten() {
                Some(walk) => walks.push(walk),
                None => open.push(tiles[first].region.clone()),
            }
        }
        if !open.is_empty() {
            tracer.sketch(seeds, &mut walks, &control);
        }
        let inside = || walks.iter().flatten().map(|stop: &Stop| &stop.0);
        let span = |id: VarId| {
            hull_of(inside().map(|point| Interval::point(self.system.domain[id].clamp(point[id]))))
                .map_or(0.0, |range| range.width().max(1e-6 * range.magnitude()))
        };
        tracer.spans = shown
            .iter()
            .map(|&id| if id == free { self.system.domain[id].width() } else { span(id) }.max(1e-30))
            .collect();

        let pieces: Vec<_> = walks.iter().flat_map(|walk| self.clipped(tracer.refined(walk, &control))).collect();
        let is_small = |bounds: &Bounds| {
            shown.iter().zip(&tracer.spans).all(|(&id, span)| {
                bounds[id].width() <= LARGEST_SINGULARITY * span.max(1e-2 * (bounds[id].magnitude() + 0.1))
            })
        };
        let (singular, large): (Vec<_>, Vec<_>) = merged(specks.clone()).into_iter().partition(is_small);
        open.extend(large);
        let boxes = tiles.into_iter().map(|tile| tile.region).chain(specks).collect();
        Tracing { chains: tracer.connected(pieces, &singular), singular, open: merged(open), boxes }
    }

    /// The runs of a polyline that lie in the domain.
    fn clipped(&self, mut points: Vec<Vec<f64>>) -> Vec<Vec<Vec<f64>>> {
        if let Some(outside) =
            points.iter().position(|point| !self.system.is_in_domain(point)).filter(|_| points.first() == points.last())
        {
            points.pop();
            let start = outside.min(points.len());
            points.rotate_left(start);
        }
        points.split(|point| !self.system.is_in_domain(point)).filter(|run| run.len() > 1).map(<[_]>::to_vec).collect()
    }
}

impl Tracer<'_> {
    /// The solution at which the pinned variable is `value`, reached from one nearby.
    fn at(&mut self, near: &[f64], pin: Pin, value: f64) -> Option<Vec<f64>> {
        let (mut point, pins) = (near.to_vec(), [Pin { value: Interval::point(value), ..pin }]);
        self.newton.solve(&mut point, Task { pins: &pins, ..Task::default() }, 25).then_some(point)
    }

    /// The whole branch through one tile's centre. It is closed if its last stop repeats its first.
    fn walk(&mut self, tiles: &[Tile], first: usize, is_visited: &mut [bool]) -> Option<Vec<Stop>> {
        let start = (tiles[first].centre.clone(), tiles[first].pin);
        is_visited[first] = true;
        let ahead = self.march(tiles, &start, 1.0, is_visited)?;
        let behind = if ahead.last().is_some_and(|stop| stop.0 == start.0) {
            Vec::new()
        } else {
            self.march(tiles, &start, -1.0, is_visited)?
        };
        // Walked backwards, each stretch has the pin of the stop that it leaves.
        let points = behind.iter().rev().map(|stop| stop.0.clone()).chain([start.0]);
        let pins = [start.1].into_iter().chain(behind.iter().rev().map(|stop| stop.1));
        Some(points.zip(pins).chain(ahead).collect())
    }

    fn march(&mut self, tiles: &[Tile], start: &Stop, mut sense: f64, is_visited: &mut [bool]) -> Option<Vec<Stop>> {
        let (mut here, mut stops) = (start.clone(), Vec::new());
        for _ in 0..=2 * tiles.len() {
            if !self.newton.linearise(&here.0, Task { pins: &[here.1], ..Task::default() }) {
                return None;
            }
            let tangent = self.newton.tangent(self.free);
            let exit = |tile: &Tile| {
                let (held, rate) = (tile.pin.held, sense * tangent[tile.pin.held]);
                let end = if rate > 0.0 { tile.pin.value.hi } else { tile.pin.value.lo };
                let is_worthwhile = rate != 0.0 && (end - here.0[held]).abs() > 1e-3 * tile.pin.value.width();
                is_worthwhile.then_some(((end - here.0[held]) / rate, end, rate.signum()))
            };
            let exits = tiles.iter().filter(|tile| tile.holds(&here.0)).filter_map(|tile| Some((exit(tile)?, tile)));
            let Some(((_, end, heading), tile)) = exits.max_by(|a, b| a.0.0.total_cmp(&b.0.0)) else {
                return Some(stops);
            };
            let stretch = Interval::spanning(here.0[tile.pin.held], end);
            let is_passed = |point: &[f64]| stretch.contains(point[tile.pin.held]) && tile.holds(point);
            is_visited.iter_mut().zip(tiles).for_each(|(is_visited, other)| *is_visited |= is_passed(&other.centre));
            if !stops.is_empty() && is_passed(&start.0) {
                stops.push((start.0.clone(), tile.pin));
                return Some(stops);
            }
            let inside = end - heading * 1e-6 * tile.pin.value.width();
            (here, sense) =
                ((self.at(&tile.centre, tile.pin, inside).filter(|point| tile.holds(point))?, tile.pin), heading);
            stops.push(here.clone());
        }
        None
    }

    /// Plain continuation from each seed that no walk has passed, holding whichever shown variable moves most.
    fn sketch(&mut self, seeds: Vec<Vec<f64>>, walks: &mut Vec<Vec<Stop>>, control: &Control) {
        let system = self.search.system;
        let scale: Vec<f64> = (0..system.len())
            .map(VarId::new)
            .map(|id| {
                if id == self.free {
                    system.domain[id].width()
                } else if system.domain[id].is_finite() {
                    10.0
                } else {
                    f64::INFINITY
                }
            })
            .collect();
        let pin = Pin { freed: self.free, held: self.free, value: Interval::ZERO };
        for seed in seeds {
            if walks.iter().flatten().any(|stop| distance(&stop.0, &seed, &scale) < SKETCH_STEP) {
                continue;
            }
            let [ahead, behind] = [1.0, -1.0].map(|sense| self.continued(&(seed.clone(), pin), sense, &scale, control));
            walks.extend([ahead, behind].map(|stops| [(seed.clone(), pin)].into_iter().chain(stops).collect()));
        }
    }

    fn continued(&mut self, start: &Stop, mut sense: f64, scale: &[f64], control: &Control) -> Vec<Stop> {
        let (mut here, mut stops, mut step) = (start.clone(), Vec::new(), SKETCH_STEP);
        while step > 1e-9
            && self.search.system.is_in_domain(&here.0)
            && !control.is_out_of_time()
            && self.newton.linearise(&here.0, Task { pins: &[here.1], ..Task::default() })
        {
            let tangent = self.newton.tangent(self.free);
            let Some(held) = (0..scale.len())
                .max_by(|&a, &b| (tangent[a] / scale[a]).abs().total_cmp(&(tangent[b] / scale[b]).abs()))
                .map(VarId::new)
            else {
                break;
            };
            let (pin, heading) = (Pin { held, ..here.1 }, (sense * tangent[held]).signum());
            let advance = heading * step * scale[held];
            let foreseen: Vec<f64> =
                here.0.iter().zip(&tangent).map(|(value, rate)| value + rate / tangent[held] * advance).collect();
            match self
                .at(&here.0, pin, here.0[held] + advance)
                .filter(|next| distance(next, &foreseen, scale) < 0.3 * step)
            {
                Some(next) if stops.len() > 10 && distance(&next, &start.0, scale) < 0.6 * step => {
                    return stops.into_iter().chain([(start.0.clone(), pin)]).collect();
                }
                Some(next) => {
                    (here, sense, step) = ((next, pin), heading, (2.0 * step).min(SKETCH_STEP));
                    stops.push(here.clone());
                }
                None => step *= 0.25,
            }
        }
        stops
    }

    /// A walk's points, with enough between them for the accuracy, at each fold and at the domain's edge.
    fn refined(&mut self, walk: &[Stop], control: &Control) -> Vec<Vec<f64>> {
        let mut points = vec![walk[0].0.clone()];
        for pair in walk.windows(2) {
            if !control.is_out_of_time() {
                self.subdivide([&pair[0].0, &pair[1].0], pair[1].1, 0, &mut points);
            }
            points.push(pair[1].0.clone());
        }
        // The last point inside is within rounding of the edge, and is put on it.
        let range = self.search.system.domain[self.free];
        for point in &mut points {
            let edge =
                [range.lo, range.hi].into_iter().find(|edge| (point[self.free] - edge).abs() < 1e-11 * range.width());
            point[self.free] = edge.unwrap_or(point[self.free]);
        }
        points.dedup_by(|a, b| {
            self.shown.iter().zip(&self.spans).all(|(&id, span)| (a[id] - b[id]).abs() < 1e-10 * span)
                && self.search.system.is_in_domain(a) == self.search.system.is_in_domain(b)
                && *a != walk[0].0
        });
        points
    }

    /// Whether the free parameter rises with the pinned variable, if it moves at all.
    fn rises(&mut self, point: &[f64], pin: Pin, stretch: f64) -> Option<bool> {
        let rate = self
            .newton
            .linearise(point, Task { pins: &[pin], ..Task::default() })
            .then(|| self.newton.tangent(self.free)[self.free])?;
        ((rate * stretch).abs() > 1e-13 * self.search.system.domain[self.free].width()).then_some(rate > 0.0)
    }

    /// Appends the points that are needed strictly between two.
    fn subdivide(&mut self, [from, to]: [&[f64]; 2], pin: Pin, depth: u32, points: &mut Vec<Vec<f64>>) {
        let (system, ends) = (self.search.system, Interval::spanning(from[pin.held], to[pin.held]));
        let Some(middle) = self.at(from, pin, ends.mid()).filter(|_| depth < 44) else { return };
        let [is_in, is_to_in, is_middle_in] = [from, to, &middle].map(|point| system.is_in_domain(point));
        let turns = pin.held != self.free
            && self.rises(from, pin, ends.width()).zip(self.rises(to, pin, ends.width())).is_some_and(|(a, b)| a != b);
        let is_curved =
            (is_in || is_to_in || is_middle_in) && depth < 16 && (depth < 1 || self.deviates([from, &middle, to]));
        if is_in != is_to_in || turns || is_curved {
            self.subdivide([from, &middle], pin, depth + 1, points);
            // Bisecting towards an edge or a fold leaves a trail of points, of which the last few are enough.
            let is_needed = is_curved || depth > 38 || depth.is_multiple_of(4);
            points.extend(is_needed.then(|| middle.clone()));
            self.subdivide([&middle, to], pin, depth + 1, points);
        }
    }

    /// Whether the middle point is too far from the chord: measured across it, or, unless the chord is
    /// nearly vertical, at the same value of the free parameter.
    fn deviates(&self, [from, middle, to]: [&[f64]; 3]) -> bool {
        let scaled = |a: &[f64], b: &[f64]| {
            self.shown.iter().zip(&self.spans).map(|(&id, span)| (b[id] - a[id]) / span).collect::<Vec<_>>()
        };
        let (chord, offset) = (scaled(from, to), scaled(from, middle));
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let misses = |share: f64, allowed: f64| {
            chord.iter().zip(&offset).any(|(chord, offset)| (offset - share * chord).abs() > allowed)
        };
        let across = (dot(&chord, &offset) / dot(&chord, &chord).max(1e-300)).clamp(0.0, 1.0);
        let run = to[self.free] - from[self.free];
        let is_sloped = run.abs() > 1e-7 * self.search.system.domain[self.free].width()
            && dot(&chord, &chord) > ACCURACY * ACCURACY;
        misses(across, 0.5 * ACCURACY)
            || is_sloped && misses((middle[self.free] - from[self.free]) / run, 2.0 * ACCURACY)
    }

    /// Joins the pieces that meet in a singular box, or at a seed.
    fn connected(&self, mut pieces: Vec<Vec<Vec<f64>>>, singular: &[Bounds]) -> Vec<Chain> {
        let marks: Vec<VarId> = self.search.marks().into_iter().chain(self.shown.iter().copied()).collect();
        for bounds in singular {
            let is_at = |point: &[f64]| {
                marks.iter().all(|&id| {
                    bounds[id].widen(bounds[id].width() + 1e-5 * bounds[id].magnitude() + 1e-9).contains(point[id])
                })
            };
            // The joint is the end that lies nearest to the box's middle, so that it is on the curve.
            let middle: Vec<f64> = bounds.iter().map(|range| range.mid()).collect();
            let ends = pieces.iter().flat_map(|piece| [&piece[0], &piece[piece.len() - 1]]).filter(|end| is_at(end));
            let offset = |point: &[f64]| {
                self.shown.iter().zip(&self.spans).map(|(&id, span)| (point[id] - middle[id]).abs() / span).sum::<f64>()
            };
            let Some(joint) = ends.min_by(|a, b| offset(a).total_cmp(&offset(b))).cloned() else { continue };
            pieces.retain(|piece| !piece.iter().all(|point| is_at(point)));
            for piece in &mut pieces {
                for _ in 0..2 {
                    if piece.last().is_some_and(|end| is_at(end)) {
                        while piece.pop_if(|end| is_at(end)).is_some() {}
                        piece.push(joint.clone());
                    }
                    piece.reverse();
                }
            }
        }
        let mut tolerance = vec![f64::INFINITY; self.search.system.len()];
        marks.iter().for_each(|&id| tolerance[id] = 1e-9);
        self.shown.iter().zip(&self.spans).for_each(|(&id, span)| tolerance[id] = 1e-11 * span);
        let mut chains = join(pieces, &tolerance);
        let key = |point: &[f64]| {
            self.shown
                .iter()
                .zip(&self.spans)
                .map(|(&id, span)| (1e6 * point[id] / span).round() as i64)
                .collect::<Vec<_>>()
        };
        chains
            .iter_mut()
            .filter(|chain| key(&chain.points[0]) > key(&chain.points[chain.points.len() - 1]))
            .for_each(|chain| chain.points.reverse());
        chains.sort_by_cached_key(|chain| (chain.is_closed, key(&chain.points[0])));
        chains
    }
}

/// The longest step of plain continuation, as a share of the range or of ten volts.
const SKETCH_STEP: f64 = 0.01;

impl Chain {
    /// The points at which a coordinate turns back by more than `noise`.
    pub fn turns(&self, coordinate: VarId, noise: f64) -> Vec<&[f64]> {
        // A loop is gone round from its lowest point, which is a turn.
        let lowest = (0..self.points.len())
            .min_by(|&a, &b| self.points[a][coordinate].total_cmp(&self.points[b][coordinate]))
            .filter(|_| self.is_closed);
        let mut points =
            self.points.iter().cycle().skip(lowest.unwrap_or(0)).take(self.points.len() + usize::from(self.is_closed));
        let Some(mut furthest) = points.next() else { return Vec::new() };
        let (mut sense, mut turns) = (-f64::from(self.is_closed), Vec::new());
        for point in points {
            let step = point[coordinate] - furthest[coordinate];
            if step * sense > 0.0 {
                furthest = point;
            } else if step.abs() > noise {
                turns.extend((sense != 0.0).then_some(&furthest[..]));
                (sense, furthest) = (step.signum(), point);
            }
        }
        turns
    }
}
