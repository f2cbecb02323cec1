//! A grid as a mixed-integer linear program, in the δ form or the λ form.

use super::{Graph, Grid};
use crate::interval::Interval;

/// How a MILP says "in one of these trapezoids".
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Formulation {
    /// The incremental form: each segment is filled before the next begins.
    #[default]
    Delta,
    /// The convex-combination form: weights on the two ends of one chosen segment.
    Lambda,
}

/// Each row is loosened by this share of its largest entry, so that a solution on the edge of a box is
/// not lost to a solver's rounding.
const LOOSENING: f64 = 1e-7;
/// An entry below this share of its row's largest goes into the row's bounds.
const NEGLIGIBLE: f64 = 1e-7;

#[derive(Clone)]
pub(crate) struct Column {
    pub name: String,
    pub range: Interval,
    pub is_binary: bool,
}

/// `Σ coefficient · column` lies in `range`.
pub(crate) struct Row {
    pub terms: Vec<(usize, f64)>,
    pub range: Interval,
}

/// The first columns are the grid's variables.
pub(crate) struct Milp {
    pub columns: Vec<Column>,
    pub rows: Vec<Row>,
    #[cfg_attr(not(feature = "highs"), allow(dead_code, reason = "only the engine reads solutions back"))]
    formulation: Formulation,
    /// For each graph, its binary columns.
    selectors: Vec<Vec<usize>>,
}

impl Milp {
    /// `name` gives the name of each of the grid's variables.
    pub fn new(grid: &Grid, formulation: Formulation, name: impl Fn(usize) -> String) -> Self {
        let columns = grid
            .linear
            .domain
            .iter()
            .enumerate()
            .map(|(at, &range)| Column { name: name(at), range, is_binary: false })
            .collect();
        let row = |form: &crate::linear::Form| Row {
            terms: form.terms.iter().map(|term| (term.0.index(), term.1.mid())).collect(),
            range: Interval::point(-form.constant.mid()),
        };
        let mut milp =
            Self { columns, rows: grid.linear.equations.iter().map(row).collect(), formulation, selectors: Vec::new() };
        for (at, graph) in grid.graphs.iter().enumerate() {
            let selectors = if formulation == Formulation::Delta {
                milp.add_increments(at + 1, graph)
            } else {
                milp.add_weights(at + 1, graph)
            };
            milp.selectors.push(selectors);
        }
        milp
    }

    /// The same model for a floating-point solver, as currents and voltages differ by many decades. Each column
    /// but the `kept` ones is mapped to [0, 1], and each row is scaled, rid of its negligible entries and loosened.
    pub fn scaled(&self, kept: impl Fn(usize) -> bool) -> Self {
        let unit = |column: &Column| column.range.width().max(1e-9 * column.range.magnitude());
        let mut rows = Vec::new();
        for row in &self.rows {
            let size =
                row.terms.iter().fold(0.0, |most, &(at, entry)| (entry * unit(&self.columns[at])).abs().max(most));
            let size = if size > 0.0 { size } else { row.range.mignitude().max(1.0) };
            let (mut terms, mut range) = (Vec::new(), row.range);
            for &(at, entry) in &row.terms {
                let column = &self.columns[at];
                if (entry * unit(column)).abs() < NEGLIGIBLE * size {
                    range = range - column.range * entry;
                } else if kept(at) {
                    terms.push((at, entry / size));
                } else {
                    terms.push((at, entry * unit(column) / size));
                    range = range - entry * column.range.lo;
                }
            }
            let range = (range / size).widen(LOOSENING);
            let sides = [Interval::at_least(range.lo), Interval::at_most(range.hi)];
            let sides = sides.into_iter().filter(|side| *side != Interval::ENTIRE);
            rows.extend(sides.map(|range| Row { terms: terms.clone(), range }));
        }
        let column = |(at, column): (usize, &Column)| Column {
            range: if kept(at) { column.range } else { Interval::new(0.0, 1.0) },
            ..column.clone()
        };
        let columns = self.columns.iter().enumerate().map(column).collect();
        Self { columns, rows, selectors: self.selectors.clone(), ..*self }
    }

    fn add_columns(&mut self, letter: char, number: usize, count: usize, is_binary: bool) -> Vec<usize> {
        let first = self.columns.len();
        self.columns.extend((1..=count).map(|at| Column {
            name: format!("{letter}{number}_{at}"),
            range: Interval::new(0.0, 1.0),
            is_binary,
        }));
        (first..self.columns.len()).collect()
    }

    fn add_row(&mut self, terms: impl IntoIterator<Item = (usize, f64)>, range: Interval) {
        self.rows.push(Row { terms: terms.into_iter().filter(|term| term.1 != 0.0).collect(), range });
    }

    /// Ties `x`, and `y` from below and above, to `start + Σ column · step` in the vertices' three coordinates.
    fn add_graph(&mut self, graph: &Graph, start: [f64; 3], steps: &[(usize, [f64; 3])]) {
        let ranges = [Interval::point(start[0]), Interval::at_least(start[1]), Interval::at_most(start[2])];
        for (coordinate, (variable, range)) in [graph.x, graph.y, graph.y].into_iter().zip(ranges).enumerate() {
            self.add_row(
                [(variable.index(), 1.0)]
                    .into_iter()
                    .chain(steps.iter().map(|(column, step)| (*column, -step[coordinate]))),
                range,
            );
        }
    }

    /// Each δ is the filled share of its segment, so that a segment may be vertical or turn back.
    fn add_increments(&mut self, number: usize, graph: &Graph) -> Vec<usize> {
        let vertices = &graph.band.vertices;
        let (shares, is_full) = (
            self.add_columns('d', number, vertices.len() - 1, false),
            self.add_columns('u', number, vertices.len() - 2, true),
        );
        let steps: Vec<_> = shares
            .iter()
            .zip(vertices.windows(2))
            .map(|(&share, pair)| (share, std::array::from_fn(|at| pair[1][at] - pair[0][at])))
            .collect();
        self.add_graph(graph, vertices[0], &steps);
        for (pair, &is_full) in shares.windows(2).zip(&is_full) {
            self.add_row([(pair[0], 1.0), (is_full, -1.0)], Interval::NON_NEGATIVE);
            self.add_row([(is_full, 1.0), (pair[1], -1.0)], Interval::NON_NEGATIVE);
        }
        is_full
    }

    fn add_weights(&mut self, number: usize, graph: &Graph) -> Vec<usize> {
        let vertices = &graph.band.vertices;
        let (weights, is_chosen) = (
            self.add_columns('l', number, vertices.len(), false),
            self.add_columns('u', number, vertices.len() - 1, true),
        );
        self.add_graph(graph, [0.0; 3], &weights.iter().copied().zip(vertices.iter().copied()).collect::<Vec<_>>());
        for columns in [&weights, &is_chosen] {
            self.add_row(columns.iter().map(|&column| (column, 1.0)), Interval::ONE);
        }
        for (at, &weight) in weights.iter().enumerate() {
            let beside = &is_chosen[at.saturating_sub(1)..(at + 1).min(is_chosen.len())];
            self.add_row(beside.iter().map(|&column| (column, 1.0)).chain([(weight, -1.0)]), Interval::NON_NEGATIVE);
        }
        is_chosen
    }

    /// The trapezoid of each graph that a solution's binary columns choose.
    #[cfg(feature = "highs")]
    pub fn cells(&self, is_set: impl Fn(usize) -> bool) -> Vec<u32> {
        let cell = |selectors: &Vec<usize>| match self.formulation {
            Formulation::Delta => selectors.iter().filter(|&&column| is_set(column)).count(),
            Formulation::Lambda => selectors.iter().position(|&column| is_set(column)).unwrap_or(0),
        };
        self.selectors.iter().map(|selectors| cell(selectors) as u32).collect()
    }

    /// Kaneko's cut: the indicators of these trapezoids are not all one. It removes that box and no other,
    /// so solutions that share a coordinate with it stay.
    #[cfg(feature = "highs")]
    pub fn exclude(&mut self, cells: &[u32]) {
        let (mut terms, mut bound) = (Vec::new(), cells.len() as f64 - 1.0);
        for (selectors, &cell) in self.selectors.iter().zip(cells) {
            let cell = cell as usize;
            if self.formulation == Formulation::Lambda {
                terms.push((selectors[cell], 1.0));
                continue;
            }
            // The indicator is "the segment before is full" less "this one is". Before the first, that is one.
            match cell.checked_sub(1) {
                Some(before) => terms.push((selectors[before], 1.0)),
                None => bound -= 1.0,
            }
            terms.extend(selectors.get(cell).map(|&column| (column, -1.0)));
        }
        self.add_row(terms, Interval::at_most(bound));
    }
}
