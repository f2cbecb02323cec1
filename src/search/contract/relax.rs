//! The linear relaxation of a system over a box: a polytope that holds every solution in the box.

use super::Contraction;
use crate::interval::Interval;
use crate::linear::{Form, VarId};
use crate::lp::{Cut, Problem};
use crate::system::{Definition, Inputs, Line, Patch, Shape, Side, Surface, picked};
use std::borrow::Cow;

/// Rows and terms with a variable beyond this are left out, which only enlarges the polytope.
const HUGE: f64 = 1e60;
/// A shape is straight if it leaves a line by less than this share of its values.
const STRAIGHT: f64 = 1e-11;

pub(crate) struct Relaxation<'a> {
    pub problem: Problem<'a>,
    /// For each cut, the term that it stands for. Its coefficient on that variable is ±1.
    pub owners: Vec<VarId>,
    pub is_watched: Vec<bool>,
    /// The terms that it takes in and is not exact for, sorted.
    pub terms: Vec<VarId>,
}

pub(crate) fn is_bounded(range: Interval) -> bool {
    range.magnitude() < HUGE
}

/// The slope and the offset of a shape that is a straight line over `x`, to within rounding.
pub(super) fn as_straight(shape: &Shape, x: Interval) -> Option<(Interval, Interval)> {
    let Shape::Smooth(smooth) = shape else { return None };
    let [left, middle, right] = [0.01, 0.5, 0.99].map(|share| shape.at(x.lo + share * x.width(), 0.0).1);
    let is_even = |slope: f64| (slope - middle).abs() <= STRAIGHT * middle.abs();
    (is_even(left) && is_even(right) && middle != 0.0).then_some(())?;
    smooth
        .as_line(x, middle)
        .filter(|offset| offset.width() <= STRAIGHT * middle.abs() * x.magnitude())
        .map(|offset| (Interval::point(middle), offset))
}

impl Relaxation<'_> {
    fn push(&mut self, owner: VarId, cut: Cut) {
        if cut.bound.is_finite() && cut.entries.iter().all(|entry| entry.1.is_finite()) {
            cut.entries.iter().for_each(|entry| self.is_watched[entry.0] = true);
            self.problem.cuts.push(cut);
            self.owners.push(owner);
        }
    }

    pub fn push_line(&mut self, x: VarId, y: VarId, Line { side, slope, offset }: Line) {
        let sign = if side == Side::Above { 1.0 } else { -1.0 };
        self.push(y, Cut { entries: [(y, sign), (x, -sign * slope), (x, 0.0)], bound: sign * offset });
    }

    /// `y = slope · x + offset`. An equation is eliminated, where two opposite cuts would leave the simplex a slab too
    /// thin to stand in.
    fn push_equation(&mut self, x: VarId, y: VarId, slope: Interval, offset: Interval) {
        self.problem
            .equations
            .push(Cow::Owned(Form { terms: vec![(x, slope), (y, -Interval::ONE)], constant: offset }));
        self.is_watched[x] = true;
        self.is_watched[y] = true;
    }

    /// A surface's slab. A cut has few entries, so the sum over the inputs gets a variable that only this polytope has.
    fn push_slab(&mut self, y: VarId, surface: &Surface, inputs: &[VarId]) {
        let ranges = picked(&self.problem.bounds, inputs);
        let Some(slab) = surface.slab(&Inputs::of_box(&ranges)).filter(|slab| slab.error.is_finite()) else { return };
        let (mut sum, mut rest) = (Form::constant(Interval::ZERO), Interval::point(slab.centre).widen(slab.error));
        for ((&input, range), rate) in inputs.iter().zip(ranges).zip(slab.rates).filter(|entry| entry.1 != 0.0) {
            let slope = Interval::point(rate) / range.radius();
            sum.terms.push((input, Interval::point(slope.mid())));
            rest += (slope - slope.mid()) * (range - range.mid()) - Interval::point(slope.mid()) * range.mid();
        }
        let (own, reach) = (VarId::new(self.problem.bounds.len()), sum.over(&self.problem.bounds));
        if !is_bounded(reach) || sum.terms.is_empty() {
            return;
        }
        self.problem.bounds.push(reach);
        self.is_watched.push(true);
        inputs.iter().for_each(|&input| self.is_watched[input] = true);
        sum.terms.push((own, -Interval::ONE));
        self.problem.equations.push(Cow::Owned(sum));
        self.push_line(own, y, Line { side: Side::Above, slope: 1.0, offset: rest.hi });
        self.push_line(own, y, Line { side: Side::Below, slope: 1.0, offset: rest.lo });
    }

    /// Call this after the last cut.
    pub fn list_watched(&mut self) {
        self.problem.watched = (0..self.is_watched.len()).map(VarId::new).filter(|&id| self.is_watched[id]).collect();
    }

    /// McCormick's four planes: `(a − α)(b − β)` keeps its sign for each corner `(α, β)` of the box.
    fn push_product(&mut self, product: VarId, a: VarId, b: VarId) {
        let (x, y) = (self.problem.bounds[a], self.problem.bounds[b]);
        for (alpha, beta, sign) in [(x.lo, y.lo, 1.0), (x.hi, y.hi, 1.0), (x.lo, y.hi, -1.0), (x.hi, y.lo, -1.0)] {
            let bound = (Interval::point(alpha) * beta * sign).hi;
            self.push(product, Cut { entries: [(product, -sign), (a, sign * beta), (b, sign * alpha)], bound });
        }
    }
}

impl Contraction<'_> {
    /// The relaxation over `bounds`. The solver will also track the `wanted` variables.
    pub fn relax(&self, bounds: &[Interval], wanted: &[VarId]) -> Relaxation<'_> {
        let is_private = &self.structure.is_private;
        let is_usable = |id: VarId| !is_private[id] && is_bounded(bounds[id]);
        let equations =
            self.structure.rows.iter().filter(|row| row.variables().all(is_usable)).map(Cow::Borrowed).collect();
        let is_significant = self.significant(bounds, wanted);
        let is_unconstrained = self.unconstrained(&is_significant, wanted);
        // Cuts round a term with no width cannot be scaled, and make the solver see an empty polytope that it cannot refute.
        let is_taken =
            |id: VarId| is_usable(id) && is_significant[id] && !is_unconstrained[id] && !bounds[id].is_point();
        let mut terms: Vec<VarId> = self.structure.terms.iter().copied().filter(|&id| is_taken(id)).collect();
        let problem = Problem { equations, bounds: bounds.to_vec(), ..Problem::default() };
        let mut relaxation =
            Relaxation { problem, owners: Vec::new(), terms: Vec::new(), is_watched: vec![false; bounds.len()] };

        let (mut lines, mut straight) = (Vec::new(), Vec::new());
        for &id in &terms {
            match self.system.definitions[id] {
                Definition::Term(ref shape, x) if is_usable(x) => {
                    if let Some((slope, offset)) = as_straight(shape, bounds[x]) {
                        relaxation.push_equation(x, id, slope, offset);
                        straight.push(id);
                        continue;
                    }
                    shape.enclose(Patch { x: bounds[x], y: bounds[id] }, &mut lines);
                    lines.drain(..).for_each(|line| relaxation.push_line(x, id, line));
                }
                Definition::Product(a, b) if is_usable(a) && is_usable(b) => {
                    let is_fixed = |factor: VarId| bounds[factor].width() <= STRAIGHT * bounds[factor].magnitude();
                    match [(a, b), (b, a)].into_iter().find(|pair| is_fixed(pair.0)) {
                        Some((factor, x)) => relaxation.push_equation(x, id, bounds[factor], Interval::ZERO),
                        None => relaxation.push_product(id, a, b),
                    }
                }
                Definition::Product(a, b) if is_usable(a) || is_usable(b) => {
                    let (x, factor) = if is_usable(a) { (a, b) } else { (b, a) };
                    Line::round_bow_tie(bounds[factor], bounds[x])
                        .into_iter()
                        .for_each(|line| relaxation.push_line(x, id, line));
                }
                Definition::Surface(ref surface, ref inputs) if inputs.iter().copied().all(is_usable) => {
                    relaxation.push_slab(id, surface, inputs)
                }
                _ => {}
            }
        }
        for secant in self
            .system
            .secants
            .iter()
            .filter(|secant| is_usable(secant.run) && is_usable(secant.rise) && is_significant[secant.rise])
        {
            if let Some(slopes) = self.system.slopes(secant, bounds) {
                Line::round_bow_tie(slopes, bounds[secant.run])
                    .into_iter()
                    .for_each(|line| relaxation.push_line(secant.run, secant.rise, line));
            }
        }
        #[cfg(test)]
        for (cut, &owner) in relaxation.problem.cuts.iter_mut().zip(&relaxation.owners) {
            cut.bound -= self.sabotage * bounds[owner].width();
        }

        terms.retain(|id| straight.binary_search(id).is_err());
        relaxation.terms = terms;
        // A surface whose slab is too thick for a cut needs narrower inputs most of all, so there all are watched.
        let (also_watched, limited) = match self.system.has_surfaces() {
            true => (self.limited(bounds, |_| true), Vec::new()),
            false => (Vec::new(), self.limited(bounds, is_taken)),
        };
        wanted.iter().chain(&also_watched).for_each(|&id| relaxation.is_watched[id] |= is_usable(id));
        relaxation.list_watched();
        relaxation.problem.limited =
            limited.into_iter().filter(|&id| is_usable(id) && !relaxation.is_watched[id]).collect();
        relaxation
    }

    /// The variables whose bounds may come from outside the polytope: from the domain, from a division, or from a term
    /// that is left out. Any other bound came from a row or a term, and the polytope all but implies it.
    fn limited(&self, bounds: &[Interval], is_taken: impl Fn(VarId) -> bool) -> Vec<VarId> {
        let (system, structure) = (self.system, &self.structure);
        // A sum whose width is mostly that of a term which is left out can keep its bounds whatever the other variables do.
        let mut is_slack = vec![false; bounds.len()];
        for (id, definition) in system.variables().filter(|&(id, _)| !structure.is_given[id]) {
            is_slack[id] = match definition {
                Definition::Linear(form) => form.terms.iter().any(|&(part, factor)| {
                    is_slack[part] && factor.magnitude() * bounds[part].width() > 0.5 * bounds[id].width()
                }),
                _ => definition.is_bent() && !is_taken(id),
            };
        }
        let is_on_edge = |id: VarId| bounds[id].lo == system.domain[id].lo || bounds[id].hi == system.domain[id].hi;
        let is_argument = |id: VarId| {
            let mut terms = structure.terms_of[id].iter().filter(|&&term| term != id);
            terms.any(|&term| !matches!(system.definitions[term], Definition::Product(..)))
        };
        let all = system.variables().map(|entry| entry.0);
        all.filter(|&id| is_on_edge(id) || is_argument(id) && !is_slack[id]).collect()
    }
}
