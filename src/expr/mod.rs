//! Expressions: one grammar for decks, system files and specifications.
//!
//! Text is parsed into a [`Syntax`] tree, whose names a [`Scope`] resolves into an [`Expr`]. Devices
//! build the same `Expr` with operators. A function of one variable compiles to a [`Tape`], which
//! encloses its value and two derivatives.

mod builtin;
mod evaluate;
mod function;
mod number;
mod parse;
mod print;
mod resolve;
mod table;
mod tape;
#[cfg(test)]
pub(crate) mod tests;
mod tree;

pub(crate) use function::{Function, Jet};
pub(crate) use number::parse_number;
pub(crate) use parse::{Grammar, Kind, Operator, Syntax, kicad_node, parse, parse_prefix};
pub(crate) use print::{Notation, literal};
pub(crate) use resolve::{Fault, Power, Resolver, Rules, Scope};
pub(crate) use table::{Outline, Table};
pub(crate) use tape::Tape;
pub(crate) use tree::{Expr, Jump, Node};
