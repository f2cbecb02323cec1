//! Small overlapping parts of a large system.

use super::{Definition, Secant, Structure, System};
use crate::linear::{Form, VarId};
use std::collections::{BTreeSet, VecDeque};

/// A row or a variable with more neighbours than this, such as a supply's current, joins parts of a circuit
/// that have little to do with each other.
const HUB: usize = 40;
/// A block's window takes in about this many variables round it.
const MOST_SURROUNDINGS: usize = 150;

/// The rows and terms of some neighbouring variables. It has fewer equations than unknowns, and every
/// solution of the whole system solves it.
pub(crate) struct Window {
    pub system: System,
    /// Where each of its variables is in the whole system.
    pub variables: Vec<VarId>,
}

impl Window {
    fn new(whole: &System, structure: &Structure, core: &[VarId]) -> Self {
        let is_short = |row: &usize| structure.rows[*row].terms.len() <= HUB;
        let rows: BTreeSet<usize> =
            core.iter().flat_map(|&id| &structure.rows_of[id]).copied().filter(is_short).collect();
        let inputs = core.iter().flat_map(|&id| whole.definitions[id].inputs());
        let members: BTreeSet<VarId> = core
            .iter()
            .copied()
            .chain(inputs)
            .chain(rows.iter().flat_map(|&row| structure.rows[row].variables()))
            .collect();
        let variables: Vec<VarId> = members.into_iter().collect();
        let find = |id: VarId| variables.binary_search(&id).ok().map(VarId::new);
        let renamed = |form: &Form| {
            Some(Form {
                terms: form.terms.iter().map(|&(id, entry)| Some((find(id)?, entry))).collect::<Option<_>>()?,
                constant: form.constant,
            })
        };
        // A variable whose inputs lie outside is free.
        let definition = |&id: &VarId| {
            let inside = match whole.definitions[id] {
                Definition::Unknown | Definition::Parameter => None,
                Definition::Linear(ref form) => renamed(form).map(Definition::Linear),
                Definition::Term(ref shape, x) => find(x).map(|x| Definition::Term(shape.clone(), x)),
                Definition::Product(a, b) => find(a).zip(find(b)).map(|(a, b)| Definition::Product(a, b)),
                Definition::Surface(ref surface, ref inputs) => {
                    let inputs = inputs.iter().map(|&input| find(input)).collect::<Option<_>>();
                    inputs.map(|inputs| Definition::Surface(surface.clone(), inputs))
                }
            };
            inside.unwrap_or(if structure.is_given[id] { Definition::Parameter } else { Definition::Unknown })
        };
        let secant = |secant: &Secant| {
            Some(Secant {
                terms: [find(secant.terms[0])?, find(secant.terms[1])?],
                run: find(secant.run)?,
                rise: find(secant.rise)?,
            })
        };
        let system = System {
            definitions: variables.iter().map(definition).collect(),
            domain: variables.iter().map(|&id| whole.domain[id]).collect(),
            start: variables.iter().map(|&id| whole.start[id]).collect(),
            equations: rows.iter().filter_map(|&row| renamed(whole.equations.get(row)?)).collect(),
            leaks: Vec::new(),
            forward_biased: Vec::new(),
            blocks: Vec::new(),
            secants: whole.secants.iter().filter_map(secant).collect(),
        };
        Self { system, variables }
    }
}

/// Overlapping windows of about `size` terms each, in breadth-first order from one end of the system.
pub(crate) fn windows(system: &System, structure: &Structure, size: usize) -> Vec<Window> {
    let (mut order, mut is_placed) = (Vec::new(), vec![false; system.len()]);
    for start in (0..system.len()).map(VarId::new) {
        if !is_placed[start] {
            // The last variable reached from anywhere lies at an end.
            let trial = breadth_first(system, structure, start, &mut is_placed);
            trial.iter().for_each(|&id| is_placed[id] = false);
            order.extend(breadth_first(system, structure, trial[trial.len() - 1], &mut is_placed));
        }
    }
    let is_term = |id: VarId| system.definitions[id].is_bent() && !structure.is_private[id];
    let mut marks: Vec<usize> =
        (0..order.len()).filter(|&at| is_term(order[at])).step_by(size.div_ceil(2)).skip(1).collect();
    marks.insert(0, 0);
    marks.push(order.len());
    marks
        .windows(marks.len().min(3))
        .map(|ends| Window::new(system, structure, &order[ends[0]..ends[ends.len() - 1]]))
        .collect()
}

/// A window for each of the system's blocks, with what lies round it up to the other blocks. That closes an
/// amplifier's loop of feedback.
pub(crate) fn block_windows(system: &System, structure: &Structure) -> Vec<Window> {
    let mut is_barred = structure.is_given.clone();
    system.blocks.iter().flatten().for_each(|&id| is_barred[id] = true);
    let window = |block: &Vec<VarId>| {
        let (mut core, mut taken, mut next) = (block.clone(), BTreeSet::new(), 0);
        while next < core.len() && taken.len() < MOST_SURROUNDINGS {
            let id = core[next];
            let near = neighbours(system, structure, id).filter(|_| !structure.is_given[id]);
            core.extend(near.filter(|&other| !is_barred[other] && taken.insert(other)));
            next += 1;
        }
        Window::new(system, structure, &core)
    };
    system.blocks.iter().map(window).collect()
}

fn neighbours<'a>(system: &'a System, structure: &'a Structure, id: VarId) -> impl Iterator<Item = VarId> + 'a {
    let rows = structure.rows_of[id].iter().map(|&row| &structure.rows[row]).filter(|row| row.terms.len() <= HUB);
    let terms =
        structure.terms_of[id].iter().flat_map(|&term| system.definitions[term].inputs().into_iter().chain([term]));
    rows.flat_map(Form::variables).chain(terms)
}

fn breadth_first(system: &System, structure: &Structure, start: VarId, is_placed: &mut [bool]) -> Vec<VarId> {
    let (mut order, mut pending) = (Vec::new(), VecDeque::from([start]));
    is_placed[start] = true;
    while let Some(id) = pending.pop_front() {
        order.push(id);
        if structure.rows_of[id].len() + structure.terms_of[id].len() > HUB {
            continue;
        }
        let is_hub = |id: VarId| structure.rows_of[id].len() + structure.terms_of[id].len() > HUB;
        pending.extend(
            neighbours(system, structure, id)
                .filter(|&next| !is_hub(next) && !std::mem::replace(&mut is_placed[next], true)),
        );
    }
    order
}
