//! Any function of one variable that has no jump. It may have kinks, poles and gaps in its domain.
//!
//! The range of the argument is cut into pieces afresh at each request, and the shape over each piece
//! is enclosed in a trapezoid from bounds on its derivatives.

use super::envelope::{Vertex, hull_lines};
use super::{Geometry, Line, Parabola, Patch, Side, Split};
use crate::expr::{Jet, Tape};
use crate::interval::Interval;
use std::sync::Arc;

/// Trapezoids for a shape that bends both ways.
const PIECES: usize = 12;
/// How often a range is halved in search of pieces on which the shape is monotone.
const DEEPEST_HALVING: u32 = 5;
/// Kinks beyond this many in a range are not given pieces of their own.
const MOST_KINKS: usize = 64;
/// An end of a step is flat if its tangent accounts for less than this share of the step's rise.
const FLAT_SHARE: f64 = 0.1;
/// Enough to find microvolts among teravolts.
const MOST_BISECTIONS: usize = 70;
/// A stride is halved until the shape leaves its tangent by no more than this many times the size of both.
const MOST_DEPARTURE: f64 = 2.0;
const MOST_HALVINGS_OF_STRIDE: usize = 12;
/// A stride ends this far past a kink, which is more than rounding can take back.
const PAST_KINK: f64 = 1e-8;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Smooth(Arc<(Tape, Vec<f64>)>);

impl Smooth {
    pub fn new(tape: Tape) -> Self {
        let kinks = tape.kinks();
        Self(Arc::new((tape, kinks)))
    }

    pub fn tape(&self) -> &Tape {
        &self.0.0
    }

    /// Holds what the shape adds to `slope · x` anywhere in `x`. A range that ends at a kink may reach a sliver past it,
    /// so its ends are taken apart.
    pub fn as_line(&self, x: Interval, slope: f64) -> Option<Interval> {
        let sliver = 1e-13 * x.magnitude();
        let ends = [x.lo, x.clamp(x.lo + sliver), x.clamp(x.hi - sliver).max(x.clamp(x.lo + sliver)), x.hi];
        let offset = |ends: &[f64]| {
            let piece = Interval::new(ends[0], ends[1]);
            let (jet, anchor) = (self.tape().jet(piece).filter(|jet| jet.is_whole)?, piece.clamp(0.0));
            Some(self.value_at(anchor) - Interval::point(slope) * anchor + (jet.first - slope) * (piece - anchor))
        };
        ends.windows(2).map(offset).reduce(|a, b| Some(a?.hull(b?)))?
    }

    fn kinks_in(&self, x: Interval) -> &[f64] {
        // A kink this near an end is where an earlier split put that end.
        let (kinks, margin) = (&self.0.1, (1e-9 * x.width()).min(1.0));
        let first = kinks.partition_point(|&kink| kink <= x.lo + margin);
        &kinks[first..kinks.partition_point(|&kink| kink < x.hi - margin).max(first)]
    }

    fn jet_at(&self, x: f64) -> Option<Jet> {
        self.tape().jet(Interval::point(x))
    }

    fn value_at(&self, x: f64) -> Interval {
        self.jet_at(x).map_or(Interval::ENTIRE, |jet| jet.value)
    }

    /// The jet over `x`, sharpened by mean-value forms, and the value at the middle.
    fn jet(&self, x: Interval) -> Option<(Jet, Interval)> {
        let mut jet = self.tape().jet(x)?;
        let Some(centre) = self.jet_at(x.mid()).filter(|_| jet.is_whole) else { return Some((jet, jet.value)) };
        let offset = x - x.mid();
        jet.first = jet.first.intersect(centre.first + jet.second * offset).unwrap_or(jet.first);
        jet.value = jet.value.intersect(centre.value + jet.first * offset).unwrap_or(jet.value);
        Some((jet, centre.value))
    }

    /// Where to halve a range: at a kink if it has one, and near zero first if it spans many decades.
    fn halfway(&self, x: Interval) -> f64 {
        match self.kinks_in(x) {
            [] if x.is_finite() && x.magnitude() < 1e6 * x.mignitude().max(1.0) => x.mid(),
            [] if x.lo < 0.0 && x.hi > 0.0 => 0.0,
            [] => x.clamp((x.magnitude().min(f64::MAX).sqrt() * x.mignitude().max(1.0).sqrt()).copysign(x.lo + x.hi)),
            kinks => kinks[kinks.len() / 2],
        }
    }

    fn contract_within(&self, Patch { x, y }: Patch, halvings: u32) -> Option<Patch> {
        let (jet, _) = self.jet(x)?;
        let y = y.intersect(jet.value)?;
        if jet.is_whole && (jet.first.lo >= 0.0 || jet.first.hi <= 0.0) && x.is_finite() {
            return self.contract_monotone(Patch { x, y }, jet.first);
        }
        if halvings == 0 {
            return Some(Patch { x, y });
        }
        let middle = self.halfway(x);
        let halves = [Interval::new(x.lo, middle), Interval::new(middle, x.hi)];
        let kept = halves.into_iter().filter_map(|x| self.contract_within(Patch { x, y }, halvings - 1));
        kept.reduce(|a, b| Patch { x: a.x.hull(b.x), y: a.y.hull(b.y) })
    }

    fn contract_monotone(&self, Patch { x, y }: Patch, slopes: Interval) -> Option<Patch> {
        let (left, right) = (self.value_at(x.lo), self.value_at(x.hi));
        let y = y.intersect(left.hull(right))?;
        let lo = if left.touches(y) { x.lo } else { self.last_outside(x.lo, x.hi, y, slopes) };
        let hi = if right.touches(y) { x.hi } else { self.last_outside(x.hi, lo, y, slopes) };
        Some(Patch { x: Interval::spanning(lo, hi), y })
    }

    /// Walks from `outside`, where a monotone shape misses `y`, towards `other` while it still misses it
    /// on the same side. Each trial is a secant step that falls a little short, or else a halving.
    fn last_outside(&self, mut outside: f64, mut other: f64, y: Interval, slopes: Interval) -> f64 {
        let is_below = self.value_at(outside).hi < y.lo;
        let excess = |value: Interval| if is_below { y.lo - value.hi } else { value.lo - y.hi };
        let (mut near, mut far) = (excess(self.value_at(outside)), excess(self.value_at(other)));
        let is_straight = slopes.width() < 0.5 * slopes.magnitude();
        for step in 0..if is_straight { 3 } else { 10 } {
            let share = near / (near - far);
            let bracket = Interval::spanning(outside, other);
            let trial = match (is_straight || step % 2 == 1) && share > 0.0 && share <= 1.0 {
                true => bracket.clamp(outside + (other - outside) * share * (1.0 - 1e-4)),
                false => self.halfway(bracket),
            };
            match excess(self.value_at(trial)) {
                miss if miss > 0.0 => (outside, near) = (trial, miss),
                miss => (other, far) = (trial, miss),
            }
        }
        outside
    }

    fn breakpoints(&self, x: Interval) -> Vec<f64> {
        let mut points: Vec<f64> =
            (0..PIECES).map(|at| x.clamp(x.lo + x.width() * at as f64 / PIECES as f64)).chain([x.hi]).collect();
        let near = self.kinks_in(x.widen(1e-6 * x.width()));
        if near.len() <= MOST_KINKS {
            // Each kink gets a sliver to itself, because its position is only known to within rounding.
            let sliver = |kink: f64| 1e-13 * (kink.abs() + x.width());
            points.extend(near.iter().flat_map(|&kink| [x.clamp(kink - sliver(kink)), x.clamp(kink + sliver(kink))]));
        }
        points.sort_by(f64::total_cmp);
        points.dedup();
        points
    }

    /// The ends of a line on one side of the shape over one piece, clipped where that is safe.
    fn trapezoid_side(side: Side, ends: [Vertex; 2], jet: &Jet, y: Interval) -> [Vertex; 2] {
        let flat = ends.map(|(x, _)| (x, y));
        let run = Interval::point(ends[1].0) - ends[0].0;
        // A shape leaves its chord by at most h²/8 times its curvature, and h/4 times its spread of slopes.
        let by_curvature = (-jet.second).hull(Interval::ZERO) * run.square() / 8.0;
        let by_slopes = (jet.first + -jet.first) * run / 4.0;
        let sag = by_curvature.intersect(by_slopes).unwrap_or(by_slopes);
        let sloped = ends.map(|(x, value)| (x, value + sag));
        let height = |line: &[Vertex; 2]| side.of(line[0].1) + side.of(line[1].1);
        let is_tighter =
            if side == Side::Below { height(&sloped) > height(&flat) } else { height(&sloped) < height(&flat) };
        if jet.is_whole && is_tighter { sloped } else { flat }
    }

    fn enclose_in_trapezoids(&self, Patch { x, y }: Patch, lines: &mut Vec<Line>) {
        let vertices: Vec<Vertex> = self.breakpoints(x).into_iter().map(|x| (x, self.value_at(x))).collect();
        let (mut below, mut above) = (Vec::new(), Vec::new());
        for pair in vertices.windows(2) {
            let Some((jet, _)) = self.jet(Interval::new(pair[0].0, pair[1].0)) else { continue };
            let Some(y) = y.intersect(jet.value) else { continue };
            below.extend(Self::trapezoid_side(Side::Below, [pair[0], pair[1]], &jet, y));
            above.extend(Self::trapezoid_side(Side::Above, [pair[0], pair[1]], &jet, y));
        }
        hull_lines(Side::Below, &mut below, lines);
        hull_lines(Side::Above, &mut above, lines);
    }
}

impl Geometry for Smooth {
    fn at(&self, x: f64, _: f64) -> (f64, f64) {
        self.tape().at(x)
    }

    fn contract(&self, patch: Patch) -> Option<Patch> {
        self.contract_within(patch, DEEPEST_HALVING)
    }

    fn enclose(&self, patch: Patch, lines: &mut Vec<Line>) {
        let x = patch.x;
        let tangent_side = match self.tape().jet(x).filter(|jet| jet.is_whole && jet.first.is_finite()) {
            Some(jet) if jet.second.lo >= 0.0 => Side::Below,
            Some(jet) if jet.second.hi <= 0.0 => Side::Above,
            _ => return self.enclose_in_trapezoids(patch, lines),
        };
        lines.push(Line::chord(tangent_side.opposite(), (x.lo, self.value_at(x.lo)), (x.hi, self.value_at(x.hi))));
        // A flat stretch before the first kink needs no tangent: the value's own bound is one.
        let bent = match self.kinks_in(x) {
            [kink] if self.at(x.lo, 0.0).1 == 0.0 => Interval::new(*kink, x.hi),
            [kink] if self.at(x.hi, 0.0).1 == 0.0 => Interval::new(x.lo, *kink),
            _ => x,
        };
        for touch in [0.03, 0.5, 0.97].map(|share| x.clamp(bent.lo + share * bent.width())) {
            lines.extend(self.jet_at(touch).map(|jet| Line::tangent(tangent_side, (touch, jet.value), jet.first, x)));
        }
    }

    fn branch(&self, x: Interval, _: f64) -> Option<(Interval, Interval)> {
        self.jet(x).filter(|(jet, _)| jet.is_whole).map(|(jet, _)| (jet.value, jet.first))
    }

    fn secants(&self, a: Patch, b: Patch) -> Option<Interval> {
        let (jet, _) = self.jet(a.x.hull(b.x)).filter(|(jet, _)| jet.is_whole)?;
        let by_taylor = self.tape().jet(b.x)?.first + jet.second * (a.x - b.x) / 2.0;
        Some(jet.first.intersect(by_taylor).unwrap_or(jet.first))
    }

    fn bend(&self, x: f64) -> f64 {
        self.jet_at(x)
            .map(|jet| jet.second)
            .filter(|second| second.is_finite())
            .map_or(0.0, |second| 0.5 * second.mid())
    }

    /// The departure and its slope are integrated outward from the centre, piece by piece.
    fn departure(&self, parabola: Parabola, x: Interval, pieces: usize) -> Option<(Interval, Interval)> {
        let Parabola { centre, slope, bend, .. } = parabola;
        let start = self.jet_at(centre).filter(|jet| jet.is_whole)?;
        let (mut values, mut whole) = (start.value, start.value - parabola.value);
        for end in [x.lo.min(centre), x.hi.max(centre)] {
            let (mut from, mut height, mut rate) = (centre, start.value - parabola.value, start.first - slope);
            for piece in 1..=pieces {
                let to = if piece == pieces { end } else { centre + (end - centre) * piece as f64 / pieces as f64 };
                let (range, step) = (Interval::spanning(from, to), Interval::point(to) - from);
                let jet = self.tape().jet(range).filter(|jet| jet.is_whole)?;
                let (curvature, steps) = (jet.second - 2.0 * bend, step.hull(Interval::ZERO));
                let by_slopes = jet.first - slope - (range - centre) * (2.0 * bend);
                let rates = by_slopes.intersect(rate + curvature * steps)?;
                let after = |step: Interval| {
                    (height + rates * step).intersect(height + rate * step + curvature * step.square() * 0.5)
                };
                let inside = after(steps)?.intersect(jet.value - parabola.over(range))?;
                values = values.hull(jet.value.intersect(inside + parabola.over(range))?);
                whole = whole.hull(inside);
                (from, height, rate) = (to, after(step)?.intersect(inside)?, rates.intersect(rate + curvature * step)?);
            }
        }
        Some((values, whole))
    }

    fn split(&self, patch: Patch) -> Split {
        Split::Argument(self.halfway(patch.x))
    }

    /// A step is halved until the shape has a value there, and grows no faster than its tangent allows.
    fn limit(&self, from: f64, mut to: f64) -> f64 {
        let (value, slope) = self.at(from, 0.0);
        for _ in 0..if value.is_finite() { 40 } else { 0 } {
            let foreseen = value.abs() + (slope * (to - from)).abs();
            if self.at(to, 0.0).0.abs() <= (100.0 * foreseen).max(100.0) {
                break;
            }
            to = 0.5 * (from + to);
        }
        to
    }

    fn stride(&self, from: f64, to: f64) -> f64 {
        let ahead = self.0.1.iter().copied().filter(|&kink| Interval::spanning(from, to).contains(kink));
        let kink = ahead.min_by(|a, b| (a - from).abs().total_cmp(&(b - from).abs()));
        let (value, slope) = self.at(from, 0.0);
        let mut end = kink.unwrap_or(to);
        for _ in 0..MOST_HALVINGS_OF_STRIDE {
            let rise = slope * (end - from);
            if (self.at(end, 0.0).0 - value - rise).abs() <= MOST_DEPARTURE * (value.abs() + rise.abs()) + 1e-15 {
                break;
            }
            end = 0.5 * (from + end);
        }
        if Some(end) == kink { end + (PAST_KINK * (1.0 + end.abs())).copysign(to - from) } else { end }
    }

    fn half_way_up(&self, mut from: f64, mut to: f64) -> Option<f64> {
        let ((start, first_slope), (end, last_slope)) = (self.at(from, 0.0), self.at(to, 0.0));
        let is_flat = |slope: f64| (slope * (to - from)).abs() < FLAT_SHARE * (end - start).abs();
        (is_flat(first_slope) && is_flat(last_slope) && (end - start).abs() > 1e-6 * start.abs()).then_some(())?;
        for _ in 0..MOST_BISECTIONS {
            let middle = 0.5 * (from + to);
            match (self.at(middle, 0.0).0 - start) / (end - start) {
                share if share < 0.4 => from = middle,
                share if share > 0.6 => to = middle,
                _ => return Some(middle),
            }
        }
        None
    }
}
