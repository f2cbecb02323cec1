//! The two simplex loops: a dual one that finds a vertex, and a primal one that walks to an optimum.

use super::tableau::{Constraint, Tableau};
use super::vector::blocking;
use crate::lp::Status;
use pulp::Simd;

/// How far a constraint may be violated, as a share of a variable's range. Harris's ratio test spends
/// this on larger pivots.
const FEASIBILITY: f64 = 1e-9;
/// A reduced cost below this is taken as zero.
const OPTIMALITY: f64 = 1e-9;
/// A rough solve ends once its bound is within this share of what it cuts off, and of what it leaves.
const ROUGH_SHARE: f64 = 0.05;
const SMALLEST_PIVOT: f64 = 1e-10;

impl Tableau {
    /// Far more steps than a solve takes, so that cycling ends.
    fn step_limit(&self) -> usize {
        100 + 20 * self.active.len()
    }

    /// The dual simplex method, from any basis, on an arbitrary objective for which that basis is optimal.
    #[inline(always)]
    pub fn find_vertex(&mut self, simd: impl Simd) -> Status {
        self.seal();
        self.costs.clear();
        // Unequal costs keep the ratio test free of ties.
        self.costs.extend((0..self.active.len()).map(|column| 1.0 + (column as f64 * 0.618_033_988_75).fract()));
        for _ in 0..self.step_limit() {
            let Some((entering, slack)) = self.most_violated() else { return Status::Feasible };
            self.express(entering);
            let Some(column) = self.cheapest_remedy(slack) else {
                self.weights.clear();
                self.weights.push((entering, 1.0));
                self.weights.extend(self.active.iter().zip(&self.pivot_row).map(|(&active, &entry)| (active, -entry)));
                return Status::Infeasible;
            };
            let price = self.costs[column] / self.pivot_row[column];
            self.costs
                .iter_mut()
                .zip(&self.pivot_row)
                .for_each(|(cost, entry)| *cost = (*cost - price * entry).max(0.0));
            self.costs[column] = price;
            self.look_along(column);
            self.pivot(simd, column, entering, -slack / self.pivot_row[column]);
        }
        Status::Unknown
    }

    #[inline(always)]
    fn most_violated(&self) -> Option<(Constraint, f64)> {
        let (mut worst, mut least) = (None, -10.0 * FEASIBILITY);
        for (row, &value) in self.point.iter().enumerate() {
            if value < least || 1.0 - value < least {
                (worst, least) = if value < 0.0 {
                    (Some(Constraint::Lower(row)), value)
                } else {
                    (Some(Constraint::Upper(row)), 1.0 - value)
                };
            }
        }
        for (index, &slack) in self.rooms[self.stride..].iter().enumerate() {
            if slack < least {
                (worst, least) = (Some(Constraint::Face(index)), slack);
            }
        }
        worst.map(|constraint| (constraint, least))
    }

    /// The column that raises the entering slack at least cost, or `None` if all together cannot lift
    /// it to zero. No slack in the unit cube exceeds three.
    #[inline(always)]
    fn cheapest_remedy(&self, slack: f64) -> Option<usize> {
        let reach: f64 = self.pivot_row.iter().map(|entry| entry.max(0.0)).sum();
        if slack + 3.0 * reach < -FEASIBILITY {
            return None;
        }
        let remedies =
            || self.pivot_row.iter().zip(&self.costs).enumerate().filter(|(_, (entry, _))| **entry > SMALLEST_PIVOT);
        let ceiling = remedies().map(|(_, (entry, cost))| (cost + 1e-6) / entry).fold(f64::INFINITY, f64::min);
        let cheap = remedies().filter(|(_, (entry, cost))| **cost <= ceiling * **entry);
        cheap.max_by(|a, b| a.1.0.total_cmp(b.1.0)).map(|(column, _)| column)
    }

    /// The primal simplex method with steepest-edge pricing, on `sign` times the variable in `row`.
    #[inline(always)]
    pub fn minimise(&mut self, simd: impl Simd, row: usize, sign: f64, enough: f64) -> Status {
        // A caller that is content with part of the way to the end has no use for the last digits either.
        let is_rough = FEASIBILITY < enough && enough < 1.0 - FEASIBILITY;
        let tolerance = if is_rough { ROUGH_SHARE } else { 0.0 };
        for _ in 0..self.step_limit() {
            let value = self.point[row];
            if sign * value <= sign * enough {
                return Status::Feasible;
            }
            let (edge, promise) = self.steepest_edge(row, sign);
            let Some(column) = edge.filter(|_| promise > tolerance * value.min(1.0 - value)) else {
                self.weights.clear();
                for (column, &active) in self.active.iter().enumerate() {
                    self.weights.push((active, sign * self.column(column)[row]));
                }
                return Status::Optimal;
            };
            self.look_along(column);
            let Some(at) = blocking(simd, &self.rates, &self.rooms, FEASIBILITY) else { return Status::Unknown };
            let entering = match at.checked_sub(self.stride) {
                Some(index) => Constraint::Face(index),
                None if self.column(column)[at] > 0.0 => Constraint::Upper(at),
                None => Constraint::Lower(at),
            };
            self.express(entering);
            self.pivot(simd, column, entering, self.rooms[at].max(0.0) / self.rates[at]);
        }
        Status::Unknown
    }

    /// The edge that falls most steeply, and about how much all falling edges could gain together.
    #[inline(always)]
    fn steepest_edge(&self, row: usize, sign: f64) -> (Option<usize>, f64) {
        let (mut best, mut steepest, mut promise) = (None, 0.0, 0.0);
        for (column, &length) in self.lengths.iter().enumerate() {
            let cost = sign * self.column(column)[row];
            let slope = if cost < -OPTIMALITY { cost * cost / length } else { 0.0 };
            promise -= cost.min(0.0);
            if slope > steepest {
                (best, steepest) = (Some(column), slope);
            }
        }
        (best, promise)
    }
}
