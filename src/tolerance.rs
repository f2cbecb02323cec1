//! Tolerances as users write them: `R*=5%`, `Q1.bf=100..300`, `V1=0.1`.

use crate::expr::parse_number;
use crate::text::{Diagnostic, Error};
use serde::de::{Deserialize, Deserializer, Error as _};
use std::fmt;
use std::str::FromStr;

/// How far a value may stray.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Amount {
    /// Up and down by this share of the value: `5%` is 0.05.
    Relative(f64),
    /// Up and down by this much.
    Absolute(f64),
    /// Anywhere from the first number to the second.
    Between(f64, f64),
}

/// An [`Amount`] for every value that a pattern names. It parses from `PATTERN=AMOUNT`.
///
/// A pattern names parts (`R*`, `x1.r2`), a parameter of parts or of their models (`Q*.bf`), or a
/// `.param`. It may hold `*` and `?`, and letter case does not matter.
#[derive(Clone, Debug, PartialEq)]
pub struct Tolerance {
    pub(crate) pattern: String,
    pub(crate) amount: Amount,
}

impl Tolerance {
    /// Whether the amount makes sense is checked when the tolerance is used.
    pub fn new(pattern: &str, amount: Amount) -> Self {
        Self { pattern: pattern.trim().to_lowercase(), amount }
    }
}

impl Amount {
    pub(crate) fn check(self) -> Result<Self, String> {
        match self {
            Self::Relative(size) | Self::Absolute(size) if !(size >= 0.0 && size.is_finite()) => {
                Err(format!("the tolerance {self} is negative or not finite"))
            }
            Self::Between(low, high) if !(low <= high && (high - low).is_finite()) => {
                Err(format!("the range {self} is reversed or not finite"))
            }
            _ => Ok(self),
        }
    }

    fn read(text: &str) -> Result<Self, String> {
        let size = text.trim().trim_start_matches("+/-").trim_start_matches("+-").trim_start_matches('±').trim();
        let amount = match (text.contains(".."), size.strip_suffix('%')) {
            (true, _) => parse_range(text).map(|(low, high)| Self::Between(low, high))?,
            (false, Some(percent)) => Self::Relative(
                percent.trim().parse::<f64>().map_err(|_| format!("`{text}` is not a percentage"))? / 100.0,
            ),
            (false, None) => Self::Absolute(
                parse_number(size).ok_or_else(|| format!("`{text}` is not a tolerance such as 5%, 0.1 or 100..300"))?,
            ),
        };
        amount.check()
    }
}

/// `LOW..HIGH`, or one number for both ends. Numbers may have SPICE's suffixes.
pub(crate) fn parse_range(text: &str) -> Result<(f64, f64), String> {
    let (low, high) = text.split_once("..").unwrap_or((text, text));
    let end = |end: &str| {
        parse_number(&end.trim().replace('−', "-"))
            .ok_or_else(|| format!("`{text}` is not a number or a range such as -40..85"))
    };
    match (end(low)?, end(high)?) {
        (low, high) if low > high => Err(format!("the range `{text}` is reversed")),
        ends => Ok(ends),
    }
}

impl FromStr for Amount {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Ok(Self::read(text).map_err(Diagnostic::error)?)
    }
}

impl FromStr for Tolerance {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let parts = text.split_once('=').filter(|(pattern, _)| !pattern.trim().is_empty());
        let (pattern, amount) = parts
            .ok_or_else(|| Diagnostic::error(format!("`{text}` is not of the form PATTERN=AMOUNT, such as R*=5%")))?;
        Ok(Self::new(pattern, amount.parse()?))
    }
}

impl fmt::Display for Amount {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let short = |value: f64| {
            if value == 0.0 || (1e-3..1e6).contains(&value.abs()) { format!("{value}") } else { format!("{value:e}") }
        };
        match *self {
            Self::Relative(share) => {
                write!(out, "{}%", short(format!("{:.12e}", share * 100.0).parse().unwrap_or(share * 100.0)))
            }
            Self::Absolute(size) => out.write_str(&short(size)),
            Self::Between(low, high) => write!(out, "{}..{}", short(low), short(high)),
        }
    }
}

impl fmt::Display for Tolerance {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}={}", self.pattern, self.amount)
    }
}

/// In a TOML file: text as on the command line, a number, or `[low, high]`.
impl<'de> Deserialize<'de> for Amount {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let amount = match toml::Value::deserialize(deserializer)? {
            toml::Value::String(text) => Self::read(&text),
            toml::Value::Array(ends) if ends.len() == 2 => {
                Number::of(&ends[0]).and_then(|low| Self::Between(low, Number::of(&ends[1])?).check())
            }
            other => Number::of(&other).and_then(|size| Self::Absolute(size).check()),
        };
        amount.map_err(D::Error::custom)
    }
}

/// A finite number in a TOML file, which may also be text with a SPICE suffix.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Number(pub f64);

impl Number {
    fn of(value: &toml::Value) -> Result<f64, String> {
        let number =
            value.as_float().or(value.as_integer().map(|whole| whole as f64)).or(value.as_str().and_then(parse_number));
        number.filter(|number| number.is_finite()).ok_or_else(|| format!("expected a finite number, found {value}"))
    }
}

impl<'de> Deserialize<'de> for Number {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::of(&toml::Value::deserialize(deserializer)?).map(Self).map_err(D::Error::custom)
    }
}
