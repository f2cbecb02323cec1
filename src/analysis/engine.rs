//! The choice between the two enumerators.

use super::Options;
use crate::linear::VarId;
use crate::search::{Confine, Control, GridBoxes, GridSearch, Search, Solutions, Tracing, join};
use crate::system::{Formulation, Grid, System};
use crate::text::Diagnostic;

/// What enumerates the regions that can hold a solution.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Engine {
    /// The tree search, which has a certificate for every region that it drops.
    #[default]
    Tree,
    /// A MILP solver with exclusion cuts. That it has missed nothing rests on the solver's tolerances.
    /// It needs the `highs` feature.
    Milp,
}

pub(super) const MILP_WARNING: &str =
    "the MILP engine's completeness rests on the solver's floating-point tolerances; the tree engine's is proved";

#[cfg(feature = "highs")]
fn by_milp(search: &GridSearch<'_>, formulation: Formulation, joins: bool) -> Result<GridBoxes, Diagnostic> {
    Ok(search.enumerate_by_milp(formulation, joins))
}

#[cfg(not(feature = "highs"))]
fn by_milp(_: &GridSearch<'_>, _: Formulation, _: bool) -> Result<GridBoxes, Diagnostic> {
    Err(Diagnostic::error("this build has no MILP engine")
        .with_help("build with the `highs` feature, which is on by default"))
}

/// The boxes of the user's bands that may hold a solution.
pub(super) fn boxes(search: &GridSearch<'_>, options: &Options) -> Result<GridBoxes, Diagnostic> {
    if options.engine == Engine::Milp { by_milp(search, options.formulation, true) } else { Ok(search.enumerate()) }
}

/// Every solution of a square system, given some approximate ones.
pub(super) fn solutions(
    search: &Search<'_>,
    seeds: &[Vec<f64>],
    confine: &Confine<'_>,
    options: &Options,
    control: &Control,
) -> Result<Solutions, Diagnostic> {
    if options.engine == Engine::Tree {
        return Ok(search.states().knowing(confine).solve(vec![search.system.domain.clone()], seeds.to_vec()));
    }
    require_separable(search.system)?;
    let Some(bounds) = search.first_bounds() else { return Ok(search.states().solve(Vec::new(), Vec::new())) };
    let grid = Grid::round(search.system, &bounds, options.segments).map_err(unbounded)?;
    let all = (0..search.system.len()).map(VarId::new).collect();
    let GridBoxes { boxes, mut open } =
        by_milp(&GridSearch::new(&grid, all, options.method(), control), options.formulation, false)?;
    // Newton's solutions only stand in for those that the MILP had no time to find.
    let mut solutions = search.states().solve(
        boxes.into_iter().map(|found| found.bounds).collect(),
        if open.is_empty() { Vec::new() } else { seeds.to_vec() },
    );
    solutions.unresolved.append(&mut open);
    Ok(solutions)
}

/// The paper's curves: each term becomes its interpolation on equal segments, and the MILP finds every box
/// that holds a straight piece.
pub(super) fn segments(
    search: &Search<'_>,
    free: VarId,
    shown: &[VarId],
    options: &Options,
    control: &Control,
) -> Result<Tracing, Diagnostic> {
    require_separable(search.system)?;
    let mut tracing = Tracing::default();
    if search.system.variables().any(|(id, _)| search.system.is_discrete(id)) {
        let error = Diagnostic::error(
            "the MILP engine's curves interpolate each term, which a switch or a jump does not allow",
        );
        return Err(error.with_help("leave out `--engine milp`"));
    }
    let Some(bounds) = search.curves().nominal_bounds(free) else { return Ok(tracing) };
    let grid = Grid::interpolating(search.system, &bounds, options.segments).map_err(unbounded)?;
    let mut enumerator =
        GridSearch::new(&grid, (0..search.system.len()).map(VarId::new).collect(), options.method(), control);
    enumerator.wants_ends = true;
    let GridBoxes { boxes, open } = by_milp(&enumerator, options.formulation, false)?;
    let mut tolerance = vec![f64::INFINITY; bounds.len()];
    let arguments = grid.graphs.iter().map(|graph| graph.x).filter(|id| id.index() < bounds.len());
    arguments
        .chain(shown.iter().copied())
        .for_each(|id| tolerance[id] = 1e-6 * bounds[id].width() + 1e-9 * bounds[id].magnitude() + 1e-30);
    (tracing.chains, tracing.open) = (join(boxes.into_iter().map(|found| found.ends).collect(), &tolerance), open);
    Ok(tracing)
}

pub(super) fn unbounded(_: VarId) -> Diagnostic {
    Diagnostic::error("a term has no finite bounds, so it has no fixed trapezoids")
        .with_help("narrow the ranges, or `--domain`")
}

/// Trapezoids, system files and LP files hold only functions of one variable.
pub(super) fn require_separable(system: &System) -> Result<(), Diagnostic> {
    let error =
        Diagnostic::error("a MOSFET above level 1 is enclosed as a whole, so the circuit has no separable form");
    if system.has_surfaces() {
        Err(error.with_help("`op`, `check` and `sweep` take it without `--engine milp`"))
    } else {
        Ok(())
    }
}
