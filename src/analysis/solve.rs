//! Every solution set of a user's separable system.

use super::describe::Describer;
use super::engine::{self, MILP_WARNING};
use super::levels::Tightening;
use super::prepared::pick;
use super::result::SCHEMA;
use super::{Branch, Engine, Level, Named, Options, Parameter, State, States};
use crate::circuit::Quantity;
use crate::interval::Interval;
use crate::linear::VarId;
use crate::search::{
    Bounds, Chain, Control, GridBox, GridBoxes, GridSearch, Search, hull, join, merged, overlap, seeds, touching,
};
use crate::system::{Bands, Grid, Lowered, Model, Role, SeparableSystem, System};
use crate::text::{Diagnostic, Error};
use rayon::prelude::*;

/// How many of a set's boxes are tried for a proof that it holds a solution.
const WITNESS_TRIES: usize = 4;

/// Finds every solution set of `P g(x) + Q x + r = 0`.
///
/// Of `options`, those for tolerances, temperature, probes and the domain belong to decks and are not used.
pub fn solve(system: &SeparableSystem, options: &Options) -> Result<States, Error> {
    options.run(|control| {
        let model = Model::new(system)?;
        let quantities =
            model.names().enumerate().map(|(at, name)| Quantity { name, id: VarId::new(at), unit: "" }).collect();
        let solver = Solver { model: &model, options, control, quantities };
        let Found { mut sets, open, chains, parameters } = solver.find()?;
        sets.iter_mut().for_each(|set| set.list_boxes(options.list_boxes));
        sets.iter_mut().for_each(|set| set.guaranteed |= open.is_empty());
        Ok(States {
            schema: SCHEMA,
            title: system.title.clone(),
            complete: open.is_empty(),
            level: Level::of(open.is_empty(), &sets),
            wanted_level: Level::Complete,
            engine: options.engine,
            domain: None,
            parameters,
            cases: Vec::new(),
            count: sets
                .iter()
                .filter(|set| set.verified)
                .map(|set| set.points.len())
                .sum::<usize>()
                .max(usize::from(sets.iter().any(|set| set.verified))),
            caveats: Vec::new(),
            sets,
            unresolved: merged(open).iter().map(|bounds| pick(&solver.quantities, bounds)).collect(),
            branches: chains
                .into_iter()
                .map(|chain| Branch { case: None, closed: chain.is_closed, points: chain.points, unstable: Vec::new() })
                .collect(),
            warnings: (options.engine == Engine::Milp).then(|| Diagnostic::warning(MILP_WARNING)).into_iter().collect(),
            effort: control.monitor.effort(),
            units: model.names().map(|name| (name, "")).collect(),
            probes: Vec::new(),
            undetermined: Vec::new(),
            hidden: Default::default(),
            wanted_gap: options.gap,
        })
    })
}

/// Points and boxes here hold the user's variables alone.
#[derive(Default)]
struct Found {
    sets: Vec<State>,
    open: Vec<Bounds>,
    chains: Vec<Chain>,
    parameters: Vec<Parameter>,
}

struct Solver<'a> {
    model: &'a Model<'a>,
    options: &'a Options,
    control: &'a Control,
    quantities: Vec<Quantity>,
}

/// The user's bands, and trapezoids round the smooth terms.
pub(super) fn grid_of(lowered: &Lowered, options: &Options) -> Result<Grid, Diagnostic> {
    let unbounded =
        |_| Diagnostic::error("a `g` has no finite bounds over its variable's `range`, so it has no fixed trapezoids");
    let mut grid = Grid::round(&lowered.system, &lowered.system.enclosure(), options.segments).map_err(unbounded)?;
    for (at, y, band) in &lowered.bands {
        grid.graphs.push(crate::system::Graph {
            x: lowered.variables[*at],
            y: *y,
            band: band.clone(),
            role: Role::Given,
        });
    }
    Ok(grid)
}

fn own<T: Copy>(lowered: &Lowered, values: &[T]) -> Vec<T> {
    lowered.variables.iter().map(|&id| values[id]).collect()
}

fn parameters(lowered: &Lowered) -> Vec<Quantity> {
    lowered.parameters.iter().map(|(name, id)| Quantity { name: name.clone(), id: *id, unit: "" }).collect()
}

impl Solver<'_> {
    fn find(&self) -> Result<Found, Diagnostic> {
        if !self.model.has_bands() && self.model.has_smooth_terms() {
            return self.smooth();
        }
        let lowered = self.model.lower(Bands::Detached, None, self.options.nominal);
        let GridBoxes { mut boxes, mut open } = self.enumerate(&lowered, self.options)?;
        let mut found = Found {
            parameters: parameters(&lowered).iter().map(|quantity| Parameter::of(quantity, &lowered.system)).collect(),
            ..Found::default()
        };
        let mut points = Vec::new();
        if self.model.has_smooth_terms() {
            points = self.refine(&mut boxes, &mut open);
        } else {
            let is_exact = lowered.parameters.is_empty() && lowered.bands.iter().all(|band| band.2.is_line());
            let nominal = if is_exact {
                None
            } else {
                Some(self.enumerate(
                    &self.model.lower(Bands::Detached, None, true),
                    &Options { engine: Engine::Tree, ..self.options.clone() },
                )?)
            };
            open.extend(nominal.iter().flat_map(|nominal| nominal.open.clone()));
            let centres = nominal.as_ref().map_or(&boxes, |nominal| &nominal.boxes);
            if self.model.has_curves() {
                let tolerance: Vec<f64> = own(&lowered, &lowered.system.domain)
                    .iter()
                    .map(|range| 1e-8 * range.width().max(1e-100))
                    .collect();
                found.chains = join(centres.iter().map(|found| found.ends.clone()).collect(), &tolerance);
            } else {
                points = self.nominal_points(centres);
            }
        }
        found.sets = self.group(boxes, points);
        found.open = open;
        Ok(found)
    }

    fn search<'a>(&'a self, lowered: &'a Lowered) -> Search<'a> {
        Search::new(&lowered.system, lowered.variables.clone(), self.options.method(), self.control)
    }

    fn enumerate(&self, lowered: &Lowered, options: &Options) -> Result<GridBoxes, Diagnostic> {
        let grid = grid_of(lowered, options)?;
        let mut search = GridSearch::new(&grid, lowered.variables.clone(), options.method(), self.control);
        search.wants_ends = self.model.has_curves();
        engine::boxes(&search, options)
    }

    /// A system with no bands is searched as a circuit is.
    fn smooth(&self) -> Result<Found, Diagnostic> {
        let free = self.model.has_curves().then(|| self.quantities.len() - 1);
        let lowered = self.model.lower(Bands::Parametric, free, self.options.nominal);
        let search = self.search(&lowered);
        let quantities: Vec<_> = self
            .quantities
            .iter()
            .zip(&lowered.variables)
            .map(|(quantity, &id)| Quantity { id, ..quantity.clone() })
            .collect();
        let varying = parameters(&lowered);
        let mut found = Found {
            parameters: varying.iter().map(|quantity| Parameter::of(quantity, &lowered.system)).collect(),
            ..Found::default()
        };
        if let Some(free) = free {
            let mut tracing = search.curves().trace(lowered.variables[free], &lowered.variables, Vec::new());
            let axes = [lowered.variables[free], lowered.variables[0]];
            let boxes = if varying.is_empty() {
                std::mem::take(&mut tracing.boxes)
            } else {
                search.curves().band(axes, &tracing)
            };
            found.chains = tracing
                .chains
                .into_iter()
                .map(|chain| Chain { points: chain.points.iter().map(|point| own(&lowered, point)).collect(), ..chain })
                .collect();
            found.sets = self.group(
                boxes
                    .iter()
                    .map(|bounds| GridBox { cells: Vec::new(), bounds: own(&lowered, bounds), ends: Vec::new() })
                    .collect(),
                Vec::new(),
            );
            found.open = tracing.open.iter().map(|bounds| own(&lowered, bounds)).collect();
            return Ok(found);
        }
        let solutions = engine::solutions(
            &search,
            &seeds(&lowered.system, &[], &self.control.with_share_of_time(0.2)),
            &|_| None,
            self.options,
            self.control,
        )?;
        let tightening = Tightening::within_effort(
            quantities.iter().filter(|_| !varying.is_empty()),
            &lowered.system,
            1.0 / solutions.sets.len().max(1) as f64,
            0.01 * self.options.gap,
        );
        let describer = Describer {
            search: &search,
            quantities: &quantities,
            parameters: &varying,
            tightening: &tightening,
            known: &[],
        };
        let (sets, unresolved) = describer.describe(&solutions);
        (found.sets, found.open) = (sets, unresolved.iter().map(|bounds| own(&lowered, bounds)).collect());
        Ok(found)
    }

    /// The system inside one box. For curves, the box's widest variable is a parameter.
    fn inside(&self, found: &GridBox) -> Lowered {
        let widest =
            (0..found.bounds.len()).max_by(|&a, &b| found.bounds[a].width().total_cmp(&found.bounds[b].width()));
        let mut lowered =
            self.model.lower(Bands::Parametric, widest.filter(|_| self.model.has_curves()), self.options.nominal);
        restrict(&mut lowered, found);
        lowered
    }

    /// Searches each box with its smooth terms exact. Returns the solutions found, each with whether it is
    /// nominal, and whether it is proved.
    fn refine(&self, boxes: &mut Vec<GridBox>, open: &mut Vec<Bounds>) -> Vec<Witness> {
        let refine = |found: &GridBox| {
            let lowered = self.inside(found);
            let search = self.search(&lowered);
            let solutions = search.states().solve(vec![lowered.system.domain.clone()], Vec::new());
            let (mut parts, mut witnesses) = (Vec::new(), Vec::new());
            for set in &solutions.sets {
                let narrowed = lowered
                    .variables
                    .iter()
                    .map(|&id| search.states().tighten(set, &[], id, self.options.gap, 20).bounds);
                parts.push(GridBox { cells: found.cells.clone(), bounds: narrowed.collect(), ends: Vec::new() });
                let nominal = set.solutions.iter().filter(|_| !self.model.has_curves());
                witnesses.extend(nominal.map(|solution| Witness {
                    point: own(&lowered, &solution.point),
                    is_proved: solution.enclosure.is_some(),
                }));
            }
            (parts, witnesses, solutions.unresolved.iter().map(|bounds| own(&lowered, bounds)).collect::<Vec<_>>())
        };
        let mut points = Vec::new();
        for (parts, witnesses, unresolved) in std::mem::take(boxes).par_iter().map(refine).collect::<Vec<_>>() {
            boxes.extend(parts);
            points.extend(witnesses);
            open.extend(unresolved);
        }
        points
    }

    /// The solution in each box of the system's centre lines.
    fn nominal_points(&self, boxes: &[GridBox]) -> Vec<Witness> {
        let lowered = self.model.lower(Bands::Parametric, None, true);
        let search = Search::new(&lowered.system, Vec::new(), self.options.method(), self.control);
        let witness = |found: &GridBox| {
            let mut point = lowered.system.start.clone();
            lowered.variables.iter().zip(&found.bounds).for_each(|(&id, range)| point[id] = range.mid());
            lowered.bands.iter().zip(&found.cells).for_each(|(band, &cell)| point[band.1] = f64::from(cell) + 0.5);
            lowered.system.complete(&mut point);
            let proved = search.prover().prove_near(point).map(|point| own(&lowered, &point));
            let proved = proved.filter(|point| {
                found
                    .bounds
                    .iter()
                    .zip(point)
                    .all(|(range, &value)| range.widen(1e-9 * (1.0 + value.abs())).contains(value))
            });
            let point = found
                .bounds
                .iter()
                .enumerate()
                .map(|(at, range)| proved.as_ref().map_or(range.mid(), |point| range.clamp(point[at])))
                .collect();
            (proved.is_some() || found.bounds.iter().all(|range| range.width() <= 1e-7 * (1.0 + range.magnitude())))
                .then_some(Witness { point, is_proved: proved.is_some() })
        };
        boxes.par_iter().filter_map(witness).collect()
    }

    fn holds_a_solution(&self, found: &GridBox) -> bool {
        let lowered = self.inside(found);
        self.search(&lowered).states().has_proved_solution()
    }

    fn group(&self, boxes: Vec<GridBox>, points: Vec<Witness>) -> Vec<State> {
        let (extents, rest): (Vec<Bounds>, Vec<Vec<u32>>) =
            boxes.into_iter().map(|found| (found.bounds, found.cells)).unzip();
        let state = |members: Vec<usize>| {
            let whole = hull(members.iter().map(|&at| &extents[at]))?;
            let blurred = |point: &[f64]| {
                point.iter().map(|&value| Interval::point(value).widen(1e-9 * (1.0 + value.abs()))).collect::<Bounds>()
            };
            let (mut inside, mut verified) = (Vec::<Vec<f64>>::new(), false);
            for (witness, spot) in points
                .iter()
                .map(|witness| (witness, blurred(&witness.point)))
                .filter(|(_, spot)| overlap(spot, &whole))
            {
                if members.iter().any(|&at| overlap(&extents[at], &spot)) {
                    verified |= witness.is_proved;
                    if !inside.iter().any(|known| overlap(&blurred(known), &spot)) {
                        inside
                            .push(witness.point.iter().zip(&whole).map(|(&value, range)| range.clamp(value)).collect());
                    }
                }
            }
            if !verified {
                let mut largest = members.clone();
                largest.sort_by_cached_key(|&at| {
                    -(1e12 * extents[at].iter().map(|range| range.width()).fold(f64::INFINITY, f64::min)) as i64
                });
                let mut tries = largest.into_iter().take(WITNESS_TRIES).map(|at| GridBox {
                    cells: rest[at].clone(),
                    bounds: extents[at].clone(),
                    ends: Vec::new(),
                });
                verified = tries.any(|found| self.holds_a_solution(&found));
            }
            let repeats =
                members.windows(2).filter(|pair| !rest[pair[0]].is_empty() && rest[pair[0]] == rest[pair[1]]).count();
            Some(State {
                cases: Vec::new(),
                boxes: members.len() - repeats,
                verified,
                unstable: vec![false; inside.len()],
                points: inside.iter().map(|point| pick(&self.quantities, point)).collect(),
                vanishes: false,
                guaranteed: false,
                bounds: pick(&self.quantities, &whole),
                reached: Named::default(),
                box_bounds: Vec::new(),
                extents: members.iter().map(|&at| extents[at].clone()).collect(),
            })
        };
        let mut states: Vec<State> = touching(&extents).parts().into_par_iter().filter_map(state).collect();
        states.sort_by_cached_key(|state| {
            state.bounds.iter().map(|(_, range)| (range.lo * 1e6).round() as i64).collect::<Vec<_>>()
        });
        states
    }
}

/// A nominal solution.
struct Witness {
    point: Vec<f64>,
    is_proved: bool,
}

fn restrict(Lowered { system, variables, bands, .. }: &mut Lowered, found: &GridBox) {
    let System { domain, start, .. } = system;
    for (&id, &range) in variables.iter().zip(&found.bounds) {
        (domain[id], start[id]) = (range, range.mid());
    }
    for (band, &cell) in bands.iter().zip(&found.cells) {
        domain[band.1] = Interval::new(f64::from(cell), f64::from(cell) + 1.0);
    }
}
