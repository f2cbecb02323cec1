//! A user's own system `P g(x) + Q x + r = 0`, as data.

use crate::interval::Interval;
use crate::text::Span;
use std::ops::RangeInclusive;

/// The function `g` of one variable.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Characteristic {
    /// There is none: the variable only occurs linearly.
    Linear,
    /// Straight lines through points `[x, y]`. They may turn back or run vertically.
    Polyline(Vec<[f64; 2]>),
    /// Trapezoids between vertices `[x, low, high]` with rising `x`.
    Band(Vec<[f64; 3]>),
    /// An expression in `x`, interpolated on this many equal segments.
    Sampled(String, usize),
    /// An expression in `x` and the system's parameters.
    Smooth(String),
}

/// An entry of `Q` or `r`: a number, or any number of a range.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Coefficient(pub(super) Interval);

impl From<f64> for Coefficient {
    fn from(value: f64) -> Self {
        Self(Interval::new(value, value))
    }
}

impl From<RangeInclusive<f64>> for Coefficient {
    fn from(range: RangeInclusive<f64>) -> Self {
        Self(Interval::new(*range.start(), *range.end()))
    }
}

/// A system `P g(x) + Q x + r = 0`, with as many variables as equations or one more.
///
/// It is checked when it is solved or exported.
///
/// ```
/// use biasbox::{Characteristic, Options, SeparableSystem};
///
/// // x³ − x = 0
/// let system = SeparableSystem::new()
///     .variable("x", -2.0..=2.0, Characteristic::Smooth("x^3".into()))
///     .equation([1.0], [-1.0], 0.0);
/// assert_eq!(biasbox::solve(&system, &Options::default())?.sets.len(), 3);
/// # Ok::<(), biasbox::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct SeparableSystem {
    pub(crate) title: String,
    pub(super) variables: Vec<Variable>,
    pub(super) equations: Vec<Equation>,
    pub(super) parameters: Vec<(String, Interval, Option<Span>)>,
}

/// Each place is where a file gave the item.
#[derive(Clone, Debug)]
pub(super) struct Variable {
    pub name: String,
    pub range: Interval,
    pub characteristic: Characteristic,
    pub width: f64,
    pub name_place: Option<Span>,
    pub range_place: Option<Span>,
    pub characteristic_place: Option<Span>,
    pub width_place: Option<Span>,
}

#[derive(Clone, Debug)]
pub(super) struct Equation {
    pub p: Vec<f64>,
    pub q: Vec<Coefficient>,
    pub r: Coefficient,
    pub places: [Option<Span>; 3],
}

impl SeparableSystem {
    /// A system with no variables and no equations.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a variable, which is sought in `range`.
    pub fn variable(self, name: &str, range: RangeInclusive<f64>, characteristic: Characteristic) -> Self {
        self.variable_with_width(name, range, characteristic, 0.0)
    }

    /// Adds a variable whose `g` may lie up to half of `width` above or below the characteristic.
    pub fn variable_with_width(
        mut self,
        name: &str,
        range: RangeInclusive<f64>,
        characteristic: Characteristic,
        width: f64,
    ) -> Self {
        let (name, range) = (name.to_owned(), Coefficient::from(range).0);
        self.variables.push(Variable {
            name,
            range,
            characteristic,
            width,
            name_place: None,
            range_place: None,
            characteristic_place: None,
            width_place: None,
        });
        self
    }

    /// Adds one row of `P`, `Q` and `r`. The rows have an entry for each variable.
    pub fn equation(
        mut self,
        p: impl IntoIterator<Item = f64>,
        q: impl IntoIterator<Item = impl Into<Coefficient>>,
        r: impl Into<Coefficient>,
    ) -> Self {
        self.equations.push(Equation {
            p: p.into_iter().collect(),
            q: q.into_iter().map(Into::into).collect(),
            r: r.into(),
            places: [None, None, None],
        });
        self
    }

    /// Adds a quantity that smooth characteristics share, and that may lie anywhere in `range`.
    pub fn parameter(mut self, name: &str, range: RangeInclusive<f64>) -> Self {
        self.parameters.push((name.to_lowercase(), Coefficient::from(range).0, None));
        self
    }
}
