//! Driving-point and transfer curves, with every branch.

use super::engine::{self, MILP_CAVEAT};
use super::options::checked_range;
use super::prepared::Prepared;
use super::result::SCHEMA;
use super::{Branch, Deck, Engine, Options, Parameter, SearchDomain};
use crate::circuit::{Quantity, Swept};
use crate::interval::Interval;
use crate::netlist::{Drive, Evaluator};
use crate::search::{Bounds, Chain, Control, Effort, Search, Tracing};
use crate::text::{Diagnostic, Error};
use serde::Serialize;
use std::ops::RangeInclusive;

/// What a curve is drawn against.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Axis {
    /// A voltage between two nodes. The curve is the current into the first.
    PortVoltage(String, String),
    /// A current into the first node and out of the second. The curve is the voltage between them.
    PortCurrent(String, String),
    /// A source or another part's value, a part's parameter or a `.param`, named as for a tolerance. The
    /// curve is the first probe.
    Value(String),
    /// The temperature in °C. The curve is the first probe.
    Temperature,
}

/// Every branch of a curve. Its JSON form is its `Serialize` form.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Curves {
    pub(crate) schema: u32,
    /// The deck's first line.
    pub title: String,
    /// Whether it is proved that there is no other branch in the range and the search domain.
    pub complete: bool,
    /// With [`Engine::Milp`], the branches are chains of segments, and `complete` rests on a solver's tolerances.
    pub engine: Engine,
    /// The name of what is swept.
    pub x: String,
    /// The name of what answers.
    pub y: String,
    /// The range of `x`.
    pub range: Interval,
    /// Where solutions were sought.
    pub domain: SearchDomain,
    /// The other quantities that vary.
    pub parameters: Vec<Parameter>,
    /// The nominal curve. Each point is `[x, y]`.
    pub branches: Vec<Branch>,
    /// The points `[x, y]` at which a nominal branch turns back in `x`, by rising `x`.
    pub folds: Vec<[f64; 2]>,
    /// If anything else varies: for each fold, bounds on its `x` for all values of the parameters.
    pub fold_ranges: Vec<Interval>,
    /// If anything else varies: boxes `[x, y]` that together hold the curve for all values of the parameters.
    pub band: Vec<[Interval; 2]>,
    /// Tiny boxes `[x, y]` in which branches cross, touch or end, or that may hold an isolated point.
    pub singular: Vec<[Interval; 2]>,
    /// Boxes `[x, y]` that may hold further branches. Empty if the search is complete.
    pub unresolved: Vec<[Interval; 2]>,
    /// What may make the result differ from what was meant.
    pub warnings: Vec<Diagnostic>,
    /// The work that it took.
    pub effort: Effort,
    #[serde(skip)]
    pub(crate) units: [&'static str; 2],
}

impl Deck {
    /// What the deck's first `.dc` card sweeps, and over what range.
    pub fn dc_sweep(&self) -> Result<(Axis, RangeInclusive<f64>), Error> {
        let missing = || {
            Diagnostic::error("the deck has no `.dc` card to say what to sweep")
                .with_help("give `--port`, `--source` or `--sweep-temp`, and `--range`")
        };
        let [name, from, to] = self.netlist.directives.sweep.as_ref().ok_or_else(missing)?;
        let range =
            Interval::spanning(Evaluator::nominal(&self.netlist, from)?, Evaluator::nominal(&self.netlist, to)?);
        let name = name.text().to_lowercase();
        Ok((if name == "temp" { Axis::Temperature } else { Axis::Value(name) }, range.lo..=range.hi))
    }
}

/// Finds every branch of a curve over `range`, with its folds, and under tolerance the band round it.
pub fn curve(deck: &Deck, axis: &Axis, range: RangeInclusive<f64>, options: &Options) -> Result<Curves, Error> {
    let range = checked_range("range", &range)?;
    if range.is_point() {
        return Err(Diagnostic::error("the range of a curve must have two different ends").into());
    }
    let port = |plus: &str, minus: &str, drive| Swept::Port {
        nodes: [plus, minus].map(|node| node.trim().to_lowercase()),
        drive,
    };
    let swept = match axis {
        Axis::PortVoltage(plus, minus) => port(plus, minus, Drive::Voltage),
        Axis::PortCurrent(plus, minus) => port(plus, minus, Drive::Current),
        Axis::Value(name) => Swept::Value(name.clone()),
        Axis::Temperature => Swept::Temperature,
    };
    options.run(|control| {
        let prepared = Prepared::new(deck, options, &[], Some((&swept, range)), control)?;
        let [x, y] = axes(deck, &prepared)?;
        let is_toleranced = !prepared.circuit.parameters.is_empty();
        let share = |share: f64| if is_toleranced { control.with_share_of_time(share) } else { control.clone() };
        let (ids, tracing_control) = ([x.id, y.id], share(0.4));
        let search = prepared.search(options, &tracing_control);
        let tracing = match options.engine {
            Engine::Tree => search.trace(x.id, &ids, prepared.seeds.clone()),
            Engine::Milp => engine::segments(&search, x.id, &ids, options, &tracing_control)?,
        };
        let mut folds: Vec<&[f64]> =
            tracing.chains.iter().flat_map(|chain| chain.turns(x.id, 1e-9 * range.width())).collect();
        folds.sort_by(|a, b| a[x.id].total_cmp(&b[x.id]));
        let band = if is_toleranced { prepared.search(options, &share(0.7)).band(ids, &tracing) } else { Vec::new() };
        let fold_ranges =
            prepared.search(options, control).fold_ranges(&band, ids, if is_toleranced { &folds } else { &[] });
        let projected = |boxes: &[Bounds]| boxes.iter().map(|bounds| ids.map(|id| bounds[id])).collect();
        Ok(Curves {
            schema: SCHEMA,
            title: deck.title().to_owned(),
            complete: tracing.open.is_empty(),
            engine: options.engine,
            x: x.name.clone(),
            y: y.name.clone(),
            range,
            domain: prepared.domain(),
            parameters: prepared.parameters(),
            branches: tracing
                .chains
                .iter()
                .map(|chain| branch(&search, chain, [x, y], options.engine, control))
                .collect(),
            folds: folds.iter().map(|point| ids.map(|id| point[id])).collect(),
            fold_ranges: fold_ranges.into_iter().map(|found| found.unwrap_or(range)).collect(),
            band: projected(&band),
            singular: projected(&tracing.singular),
            unresolved: projected(&tracing.open),
            warnings: warnings(&prepared, &tracing, options),
            effort: control.monitor.effort(),
            units: [x.unit, y.unit],
        })
    })
}

fn axes<'a>(deck: &Deck, prepared: &'a Prepared) -> Result<[&'a Quantity; 2], Diagnostic> {
    let (x, answer) =
        prepared.circuit.swept.as_ref().ok_or_else(|| Diagnostic::error("what is swept has no effect at DC"))?;
    if prepared.probes.len() > 1 {
        return Err(Diagnostic::error("a curve shows one probe at a time"));
    }
    let printed = deck
        .netlist
        .directives
        .printed
        .iter()
        .find_map(|name| prepared.quantities.iter().find(|quantity| quantity.name == *name && quantity.id != x.id));
    let y = prepared
        .probes
        .first()
        .or(answer.as_ref())
        .or(printed)
        .or(prepared.quantities.iter().find(|quantity| quantity.name == "v(out)"));
    Ok([
        x,
        y.ok_or_else(|| {
            Diagnostic::error("it is not clear what to draw").with_help("name a quantity with `--probe 'v(node)'`")
        })?,
    ])
}

fn branch(search: &Search<'_>, chain: &Chain, axes: [&Quantity; 2], engine: Engine, control: &Control) -> Branch {
    use rayon::prelude::*;
    let is_judged = engine == Engine::Tree && !control.is_out_of_time();
    Branch {
        closed: chain.is_closed,
        points: chain.points.iter().map(|point| axes.map(|axis| point[axis.id]).to_vec()).collect(),
        unstable: chain.points.par_iter().map(|point| is_judged && search.is_unstable(point)).collect(),
    }
}

fn warnings(prepared: &Prepared, tracing: &Tracing, options: &Options) -> Vec<Diagnostic> {
    let mut warnings = prepared.warnings.clone();
    let near = |point: &Vec<f64>| {
        point.iter().map(|&value| Interval::point(value).widen(1e-6 * value.abs())).collect::<Bounds>()
    };
    let mut ends = tracing.chains.iter().flat_map(|chain| chain.points.first().into_iter().chain(chain.points.last()));
    if ends.any(|end| prepared.circuit.domain.touched_by(&near(end)).is_some()) {
        warnings.push(
            Diagnostic::warning("a branch leaves the search domain")
                .with_help("`--domain LOW..HIGH` sets the voltages that are searched"),
        );
    }
    warnings.extend((options.engine == Engine::Milp).then(|| Diagnostic::warning(MILP_CAVEAT)));
    warnings
}
