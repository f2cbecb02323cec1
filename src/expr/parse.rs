//! The expression grammar.

use super::Fault;
use super::number::{plain, scaled, with_unit_apart};
use nom::branch::alt;
use nom::bytes::complete::{tag, tag_no_case, take_while, take_while1};
use nom::character::complete::{char, multispace0, satisfy};
use nom::combinator::{not, opt, recognize};
use nom::multi::separated_list1;
use nom::sequence::{delimited, preceded, terminated};
use nom::{IResult, Parser};
use std::ops::Range;

/// Brackets, calls and signs may nest this deep.
pub(crate) const DEEPEST_NESTING: usize = 100;

/// The variants of the grammar.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Grammar {
    /// Scale suffixes, `v()` and `i()`. Powers group from the left, as in ngspice.
    Spice,
    /// The same, but `^` is exclusive or.
    SpiceWithXor,
    /// `Spice` with every kind of probe, units after a space, `=`, and the words `and`, `or` and `not`.
    Specification,
    /// No suffixes and no probes, but the words. Powers group from the right.
    Plain,
}

/// An expression as written. `span` is its place in the parsed text.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Syntax {
    pub kind: Kind,
    pub span: Range<usize>,
}

impl Syntax {
    /// Moves every span, for an expression that was parsed out of a longer text.
    pub fn shift(&mut self, offset: usize) {
        self.span = self.span.start + offset..self.span.end + offset;
        self.parts().into_iter().for_each(|part| part.shift(offset));
    }

    /// Puts a number in place of each use of a name.
    pub fn substitute(&mut self, name: &str, value: f64) {
        if matches!(&self.kind, Kind::Name(own) if own == name) {
            self.kind = Kind::Number(value);
        }
        self.parts().into_iter().for_each(|part| part.substitute(name, value));
    }

    fn parts(&mut self) -> Vec<&mut Self> {
        match &mut self.kind {
            Kind::Number(_) | Kind::Name(_) | Kind::Probe(..) => Vec::new(),
            Kind::Call(_, arguments) => arguments.iter_mut().collect(),
            Kind::Negate(inner) | Kind::Not(inner) => vec![inner],
            Kind::Chain(first, others) => {
                [&mut **first].into_iter().chain(others.iter_mut().map(|other| &mut other.1)).collect()
            }
        }
    }
}

/// Names are in lower case.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Kind {
    Number(f64),
    Name(String),
    /// `v(a,b)`, `i(v1)` and their like.
    Probe(String, Vec<String>),
    Call(String, Vec<Syntax>),
    Negate(Box<Syntax>),
    Not(Box<Syntax>),
    /// Operators of one precedence, applied from the left.
    Chain(Box<Syntax>, Vec<(Operator, Syntax)>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operator {
    Or,
    Xor,
    And,
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
}

/// Binary operators from the loosest to the tightest. A spelling comes before its own prefixes.
const LEVELS: [&[(&str, Operator)]; 7] = {
    use Operator::*;
    [
        &[("||", Or), ("|", Or), ("or", Or)],
        &[("^", Xor)],
        &[("&&", And), ("&", And), ("and", And)],
        &[("==", Equal), ("!=", Unequal), ("<>", Unequal), ("=", Equal)],
        &[("<=", AtMost), (">=", AtLeast), ("<", Less), (">", Greater)],
        &[("+", Add), ("-", Subtract)],
        &[("*", Multiply), ("/", Divide), ("%", Remainder)],
    ]
};
const PROBES: [&str; 9] = ["v", "i", "ic", "ib", "ie", "id", "ig", "is", "p"];

/// Parses all of `text`.
pub(crate) fn parse(text: &str, grammar: Grammar) -> Result<Syntax, Fault> {
    let (syntax, end) = parse_prefix(text, grammar)?;
    let rest = text[end..].trim_start();
    if rest.is_empty() { Ok(syntax) } else { Err(Reader { text, grammar }.expected(rest, "an operator")) }
}

/// Parses the longest expression that `text` starts with, and says where it ends.
pub(crate) fn parse_prefix(text: &str, grammar: Grammar) -> Result<(Syntax, usize), Fault> {
    let (rest, syntax) = Reader { text, grammar }.conditional(text, 0)?;
    Ok((syntax, text.len() - rest.len()))
}

type Parsed<'a> = Result<(&'a str, Syntax), Fault>;

fn is_name_part(c: char) -> bool {
    c.is_alphanumeric() || matches!(c, '_' | '.' | '$' | '#')
}

fn name(input: &str) -> IResult<&str, &str> {
    recognize((satisfy(|c| c.is_alphabetic() || c == '_'), take_while(is_name_part))).parse(input)
}

/// A node that KiCad has named after a pin, such as `Net-(R1-Pad2)`. Its brackets are part of it.
pub(crate) fn kicad_node(input: &str) -> IResult<&str, &str> {
    let start = alt((tag_no_case("net-("), tag_no_case("unconnected-(")));
    recognize((start, take_while(|c: char| c != ')' && !c.is_whitespace()), satisfy(|c| c == ')'))).parse(input)
}

/// What follows `text`, if the input starts with it after any spaces. A word must end there.
fn after<'a>(input: &'a str, text: &str) -> Option<&'a str> {
    let is_word = text.starts_with(char::is_alphabetic);
    let spelled: IResult<&str, &str> =
        preceded(multispace0, terminated(tag_no_case(text), not(satisfy(|c| is_word && is_name_part(c))))).parse(input);
    spelled.ok().map(|(rest, _)| rest)
}

fn probe_arguments(input: &str) -> IResult<&str, Vec<&str>> {
    let target = alt((kicad_node, take_while1(|c: char| !c.is_whitespace() && !matches!(c, ',' | '(' | ')'))));
    let list = separated_list1(char(','), delimited(multispace0, target, multispace0));
    terminated(list, (opt(tag(",")), char(')'))).parse(input)
}

struct Reader<'a> {
    text: &'a str,
    grammar: Grammar,
}

impl<'a> Reader<'a> {
    fn offset(&self, rest: &str) -> usize {
        self.text.len() - rest.len()
    }

    fn fault(&self, rest: &str, message: String) -> Fault {
        let start = self.offset(rest);
        Fault::new(start..start + rest.chars().next().map_or(0, char::len_utf8), message)
    }

    fn expected(&self, rest: &str, what: &str) -> Fault {
        let rest = rest.trim_start();
        let found = rest.chars().next().map_or("the end of the expression".into(), |c| format!("`{c}`"));
        self.fault(rest, format!("expected {what}, found {found}"))
    }

    fn require(&self, input: &'a str, text: &str) -> Result<&'a str, Fault> {
        after(input, text).ok_or_else(|| self.expected(input, &format!("`{text}`")))
    }

    fn node(&self, from: &str, rest: &'a str, kind: Kind) -> Parsed<'a> {
        Ok((rest, Syntax { kind, span: self.offset(from.trim_start())..self.offset(rest) }))
    }

    fn conditional(&self, input: &'a str, depth: usize) -> Parsed<'a> {
        let (rest, condition) = self.binary(input, 0, depth)?;
        let Some(rest) = after(rest, "?") else { return Ok((rest, condition)) };
        let (rest, chosen) = self.conditional(rest, depth + 1)?;
        let (rest, otherwise) = self.conditional(self.require(rest, ":")?, depth + 1)?;
        self.node(input, rest, Kind::Call("if".into(), vec![condition, chosen, otherwise]))
    }

    fn operator(&self, input: &'a str, level: usize, depth: usize) -> Option<(&'a str, Operator)> {
        let known = |&&(text, operator): &&(&str, Operator)| match operator {
            Operator::Xor => self.grammar == Grammar::SpiceWithXor,
            _ => self.has_words() || !text.starts_with(char::is_alphabetic) && (text != "=" || depth > 0),
        };
        LEVELS[level].iter().filter(known).find_map(|&(text, operator)| Some((after(input, text)?, operator)))
    }

    fn binary(&self, input: &'a str, level: usize, depth: usize) -> Parsed<'a> {
        if level == LEVELS.len() {
            return self.signed(input, depth, Self::power);
        }
        // The word `not` binds more loosely than a comparison.
        if let Some(rest) = after(input, "not").filter(|_| level == 3 && self.has_words()) {
            self.check_depth(input, depth)?;
            let (rest, operand) = self.binary(rest, level, depth + 1)?;
            return self.node(input, rest, Kind::Not(Box::new(operand)));
        }
        let (mut rest, first) = self.binary(input, level + 1, depth)?;
        let mut others = Vec::new();
        while let Some((next, operator)) = self.operator(rest, level, depth) {
            let (next, operand) = self.binary(next, level + 1, depth)?;
            others.push((operator, operand));
            rest = next;
        }
        self.chain(input, rest, first, others)
    }

    fn chain(&self, input: &str, rest: &'a str, first: Syntax, others: Vec<(Operator, Syntax)>) -> Parsed<'a> {
        if others.is_empty() { Ok((rest, first)) } else { self.node(input, rest, Kind::Chain(Box::new(first), others)) }
    }

    fn check_depth(&self, input: &str, depth: usize) -> Result<(), Fault> {
        if depth > DEEPEST_NESTING {
            return Err(self.fault(input, format!("the expression nests more than {DEEPEST_NESTING} deep")));
        }
        Ok(())
    }

    fn signed(&self, input: &'a str, depth: usize, operand: fn(&Self, &'a str, usize) -> Parsed<'a>) -> Parsed<'a> {
        self.check_depth(input, depth)?;
        let Some((sign, rest)) = ["-", "+", "!", "~"].into_iter().find_map(|sign| Some((sign, after(input, sign)?)))
        else {
            return operand(self, input, depth);
        };
        let (rest, inner) = self.signed(rest, depth + 1, operand)?;
        match sign {
            "+" => Ok((rest, inner)),
            "-" => self.node(input, rest, Kind::Negate(Box::new(inner))),
            _ => self.node(input, rest, Kind::Not(Box::new(inner))),
        }
    }

    fn power(&self, input: &'a str, depth: usize) -> Parsed<'a> {
        let (mut rest, base) = self.atom(input, depth)?;
        let mut exponents = Vec::new();
        while let Some(next) = after(rest, "**").or(after(rest, "^").filter(|_| self.grammar != Grammar::SpiceWithXor))
        {
            let operand = if self.grammar == Grammar::Plain { Self::power } else { Self::atom };
            let (next, exponent) = self.signed(next, depth + 1, operand)?;
            exponents.push((Operator::Power, exponent));
            rest = next;
        }
        self.chain(input, rest, base, exponents)
    }

    fn atom(&self, input: &'a str, depth: usize) -> Parsed<'a> {
        let input = input.trim_start();
        for (open, close) in [("(", ")"), ("{", "}"), ("'", "'"), ("\"", "\"")] {
            if let Some(rest) = after(input, open) {
                let (rest, inner) = self.conditional(rest, depth + 1)?;
                return self.node(input, self.require(rest, close)?, inner.kind);
            }
        }
        let number = match self.grammar {
            Grammar::Plain => plain(input),
            Grammar::Specification => with_unit_apart(input).or_else(|_| scaled(input)),
            _ => scaled(input),
        };
        if let Ok((rest, number)) = number {
            return self.node(input, rest, Kind::Number(number));
        }
        let (rest, word) = name(input).map_err(|_| self.expected(input, "a number, a name or `(`"))?;
        let word = word.to_lowercase();
        let Some(inside) = after(rest, "(") else { return self.node(input, rest, Kind::Name(word)) };
        if self.probes().contains(&word.as_str()) {
            let (rest, targets) =
                probe_arguments(inside).map_err(|_| self.expected(inside, "node or part names and `)`"))?;
            return self.node(input, rest, Kind::Probe(word, targets.into_iter().map(str::to_lowercase).collect()));
        }
        let (rest, arguments) = self.arguments(inside, depth + 1)?;
        self.node(input, rest, Kind::Call(word, arguments))
    }

    /// In a deck, `and` could be a parameter, and `=` outside brackets starts the next setting.
    fn has_words(&self) -> bool {
        matches!(self.grammar, Grammar::Specification | Grammar::Plain)
    }

    fn probes(&self) -> &'static [&'static str] {
        match self.grammar {
            Grammar::Plain => &[],
            Grammar::Spice | Grammar::SpiceWithXor => &PROBES[..2],
            Grammar::Specification => &PROBES,
        }
    }

    fn arguments(&self, mut input: &'a str, depth: usize) -> Result<(&'a str, Vec<Syntax>), Fault> {
        let mut arguments = Vec::new();
        loop {
            if let Some(rest) = after(input, ")") {
                return Ok((rest, arguments));
            }
            if !arguments.is_empty() {
                input = after(input, ",").ok_or_else(|| self.expected(input, "`,` or `)`"))?;
            }
            let (rest, argument) = self.conditional(input, depth)?;
            arguments.push(argument);
            input = rest;
        }
    }
}
