//! A system expanded round one solution, to second order in the parameters of a cell.
//!
//! Every variable becomes a polynomial in the parameters, plus its response to each term's *remainder*. What
//! matched devices share then cancels, and a remainder is of third order in the cell's width.

use super::Prover;
use super::bulge::Bulge;
use super::response::{Amounts, Block, Response, WIDTH, flushed};
use crate::interval::Interval;
use crate::linear::VarId;
use crate::system::{Definition, System, picked};

/// With more parameters than this allows, only the *major* ones have their products with all others.
const MOST_MONOMIALS: usize = 300;
/// So many are major at any size: a temperature and two lots, say.
const FEWEST_MAJORS: usize = 3;
/// A parameter with less than this share of the greatest blame is never major.
const LEAST_MAJOR_SHARE: f64 = 0.02;

pub(crate) struct Expansion<'a> {
    pub(super) system: &'a System,
    pub(super) is_given: &'a [bool],
    pub(super) centre: Vec<f64>,
    /// At the centre, by input.
    pub(super) slopes: Vec<Vec<f64>>,
    /// For a term or a product, the factor of the product of its inputs' changes.
    pub(super) bends: Vec<f64>,
    pub(super) response: Response<'a>,
    /// By column: the range of each parameter's change from the centre, and whether it is major.
    pub(super) offsets: Vec<Interval>,
    pub(super) is_major: Vec<bool>,
    /// The columns of the factors of each product of parameters, and its range.
    pub(super) monomials: Vec<([usize; 2], Interval)>,
    /// The monomials over the cell, and every other source at zero.
    pub(super) amounts: Amounts,
    /// How far each kept variable goes, to first order.
    pub(super) reaches: Vec<f64>,
    /// For each surface, about how many times what can be felt a unit of its remainder moves some variable.
    pub(super) prices: Vec<f64>,
}

/// The two inputs whose changes multiply in a term or a product.
pub(super) fn factors(definition: &Definition) -> Option<[VarId; 2]> {
    match *definition {
        Definition::Term(_, x) => Some([x, x]),
        Definition::Product(a, b) => Some([a, b]),
        _ => None,
    }
}

impl<'a> Prover<'a> {
    /// Expands round an approximate solution, for the parameters' ranges in `cell`. The `wanted` variables get
    /// bounds as tight as the unknowns'.
    pub fn expand(&self, centre: Vec<f64>, cell: &[Interval], wanted: &[VarId]) -> Option<Expansion<'a>> {
        let system = self.system;
        let local = |(id, definition): (VarId, &Definition)| match *definition {
            Definition::Term(ref shape, x) => (vec![shape.at(centre[x], centre[id]).1], flushed(shape.bend(centre[x]))),
            Definition::Product(a, b) => (vec![centre[b], centre[a]], 1.0),
            Definition::Surface(ref surface, ref inputs) => (surface.with_gradient(&picked(&centre, inputs)).1, 0.0),
            _ => (Vec::new(), 0.0),
        };
        let (mut slopes, bends): (Vec<Vec<f64>>, Vec<f64>) = system.variables().map(local).unzip();
        slopes.iter_mut().flatten().for_each(|slope| *slope = flushed(*slope));
        if !slopes.iter().flatten().chain(&centre).all(|value| value.is_finite()) {
            return None;
        }
        let inputs = self.structure.terms.iter().flat_map(|&id| system.definitions[id].inputs());
        let kept: Vec<VarId> = inputs.chain(wanted.iter().copied()).collect();
        let response = Response::new(system, &slopes, &vec![true; system.len()], &kept)?;
        let offsets: Vec<Interval> = system.parameters().map(|id| cell[id] - centre[id]).collect();
        let (is_given, is_major, amounts) =
            (&self.structure.is_given, vec![false; offsets.len()], response.amounts(&[]));
        let (monomials, reaches, prices) = Default::default();
        let mut expansion = Expansion {
            system,
            is_given,
            centre,
            slopes,
            bends,
            response,
            offsets,
            is_major,
            monomials,
            amounts,
            reaches,
            prices,
        };
        expansion.reaches =
            system.variables().map(|(id, _)| expansion.linear_parts(id).map(|part| part.1).sum()).collect();
        expansion.prices = expansion.surface_prices(wanted);
        expansion.add_monomials()?;
        Some(expansion)
    }
}

impl Expansion<'_> {
    pub fn centre(&self) -> &[f64] {
        &self.centre
    }

    /// A wanted variable's derivative by each parameter.
    pub fn gradient(&self, wanted: VarId) -> impl Iterator<Item = (VarId, f64)> {
        self.system.parameters().enumerate().map(move |(column, id)| (id, self.response.entry(wanted, column)))
    }

    /// Each surface, for parameters that go this far from the centre.
    pub(super) fn bulges(&self, radii: &[f64]) -> impl Iterator<Item = (VarId, Bulge<'_>)> {
        self.system.variables().filter_map(move |(id, definition)| match definition {
            Definition::Surface(surface, inputs) => Some((id, Bulge::new(self, id, (surface, inputs), radii))),
            _ => None,
        })
    }

    /// How far the parameter of each column moves a kept variable, to first order.
    pub(super) fn linear_parts(&self, id: VarId) -> impl Iterator<Item = (usize, f64)> {
        let entries = self.response.entries(id).take_while(|entry| entry.0 < self.offsets.len());
        entries.map(|(column, entry)| (column, entry.abs() * self.offsets[column].magnitude()))
    }

    fn add_monomials(&mut self) -> Option<()> {
        let mut ranked: Vec<(usize, f64)> = self.first_order_blame().into_iter().enumerate().collect();
        ranked.retain(|&(column, _)| self.offsets[column] != Interval::ZERO);
        ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
        let mut pairs: Vec<[usize; 2]> = Vec::new();
        for (place, &(major, blame)) in ranked.iter().enumerate() {
            let has_room = place < FEWEST_MAJORS || pairs.len() + ranked.len() - place <= MOST_MONOMIALS;
            if !has_room || blame <= LEAST_MAJOR_SHARE * ranked[0].1 {
                break;
            }
            self.is_major[major] = true;
            pairs.extend(ranked[place..].iter().map(|other| [major, other.0]));
        }
        let rates = |id: VarId| {
            let mut rates = vec![0.0; self.offsets.len()];
            let entries = self.response.entries(id).take_while(|entry| entry.0 < self.offsets.len());
            entries.for_each(|(column, entry)| rates[column] = entry);
            rates
        };
        let bent = self.system.variables().filter(|&(id, _)| self.bends[id] != 0.0 && !pairs.is_empty());
        let bent: Vec<_> = bent.filter_map(|(id, definition)| Some((id, factors(definition)?.map(rates)))).collect();
        let inputs = |chunk: &[[usize; 2]]| {
            let input = |(id, [a, b]): &(VarId, [Vec<f64>; 2])| {
                let mut block: Block = [0.0; WIDTH];
                for (entry, &[i, j]) in block.iter_mut().zip(chunk) {
                    *entry = self.bends[*id] * if i == j { a[i] * b[i] } else { a[i] * b[j] + a[j] * b[i] };
                }
                block.iter().any(|&entry| entry != 0.0).then_some((id.index(), block))
            };
            bent.iter().filter_map(input).collect()
        };
        self.response.add_sources(pairs.chunks(WIDTH).map(inputs))?;
        let range =
            |[a, b]: [usize; 2]| if a == b { self.offsets[a].square() } else { self.offsets[a] * self.offsets[b] };
        self.monomials = pairs.into_iter().map(|pair| (pair, range(pair))).collect();
        self.amounts = self.response.amounts(&self.monomials.iter().map(|monomial| monomial.1).collect::<Vec<_>>());
        Some(())
    }
}
