//! The system file: a separable system in TOML.

use super::separable::{Equation, Variable};
use super::{Characteristic, Coefficient, SeparableSystem};
use crate::text::{Diagnostic, Error, Source};
use serde::Deserialize;
use serde::de::{Deserializer, Error as _, SeqAccess, Visitor};
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;
use toml::Spanned;

type Rows<T> = Spanned<Vec<Spanned<Vec<T>>>>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    title: Option<String>,
    #[serde(rename = "P")]
    p: Option<Rows<f64>>,
    #[serde(rename = "Q")]
    q: Option<Rows<Coefficient>>,
    r: Spanned<Vec<Spanned<Coefficient>>>,
    #[serde(default)]
    parameters: BTreeMap<String, Spanned<Coefficient>>,
    variable: Vec<Spanned<Record>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Record {
    name: Option<Spanned<String>>,
    range: Spanned<Vec<f64>>,
    points: Option<Spanned<Vec<Spanned<Vec<f64>>>>>,
    band: Option<Spanned<Vec<Spanned<Vec<f64>>>>>,
    g: Option<Spanned<String>>,
    segments: Option<Spanned<usize>>,
    width: Option<Spanned<f64>>,
}

impl<'de> Deserialize<'de> for Coefficient {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Reader;
        impl<'de> Visitor<'de> for Reader {
            type Value = Coefficient;

            fn expecting(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                out.write_str("a number or [low, high]")
            }

            fn visit_f64<E>(self, value: f64) -> Result<Coefficient, E> {
                Ok(value.into())
            }

            fn visit_i64<E>(self, value: i64) -> Result<Coefficient, E> {
                Ok((value as f64).into())
            }

            fn visit_seq<A: SeqAccess<'de>>(self, mut ends: A) -> Result<Coefficient, A::Error> {
                match (ends.next_element()?, ends.next_element()?, ends.next_element::<f64>()?) {
                    (Some(low), Some(high), None) => Ok((low..=high).into()),
                    _ => Err(A::Error::custom("an interval is two numbers, [low, high]")),
                }
            }
        }
        deserializer.deserialize_any(Reader)
    }
}

impl SeparableSystem {
    /// Reads a system file, or standard input if the path is `-`.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        Ok(from_source(&Source::read(path.as_ref())?)?)
    }

    /// Reads a system file from memory. Messages call it `name`.
    pub fn parse(name: &str, content: impl AsRef<[u8]>) -> Result<Self, Error> {
        Ok(from_source(&Source::decode(name, content.as_ref())?)?)
    }
}

fn from_source(source: &Arc<Source>) -> Result<SeparableSystem, Diagnostic> {
    let file: File = source.toml()?;
    let (height, width) = (file.r.get_ref().len(), file.variable.len());
    let (p, q) =
        (rows("P", file.p, 0.0, (height, width), source)?, rows("Q", file.q, 0.0.into(), (height, width), source)?);
    let equation = |((p, q), r): ((Spanned<_>, Spanned<_>), Spanned<_>)| Equation {
        places: [p.span(), q.span(), r.span()].map(|span| Some(source.span(span))),
        p: p.into_inner(),
        q: q.into_inner(),
        r: r.into_inner(),
    };
    let comment = source.text.lines().next().and_then(|line| line.strip_prefix('#'));
    Ok(SeparableSystem {
        title: file.title.unwrap_or_else(|| comment.unwrap_or(&source.name).trim().to_owned()),
        variables: file
            .variable
            .into_iter()
            .enumerate()
            .map(|(at, record)| variable(at, record, source))
            .collect::<Result<_, _>>()?,
        equations: p.into_iter().zip(q).zip(file.r.into_inner()).map(equation).collect(),
        parameters: file
            .parameters
            .into_iter()
            .map(|(name, range)| (name.to_lowercase(), range.get_ref().0, Some(source.span(range.span()))))
            .collect(),
    })
}

/// A matrix that is left out is zero.
fn rows<T: Clone>(
    key: &str,
    matrix: Option<Rows<T>>,
    zero: T,
    (height, width): (usize, usize),
    source: &Arc<Source>,
) -> Result<Vec<Spanned<Vec<T>>>, Diagnostic> {
    match matrix {
        None if height.saturating_mul(width) > 1 << 26 => {
            Err(Diagnostic::error(format!("the system is too large for `{key}` to be left out")).at(&source.span(0..0)))
        }
        None => Ok(vec![Spanned::new(0..0, vec![zero; width]); height]),
        Some(matrix) if matrix.get_ref().len() == height => Ok(matrix.into_inner()),
        Some(matrix) => {
            Err(Diagnostic::error(format!("`{key}` has {} rows, but `r` has {height}", matrix.get_ref().len()))
                .at(&source.span(matrix.span())))
        }
    }
}

fn variable(at: usize, record: Spanned<Record>, source: &Arc<Source>) -> Result<Variable, Diagnostic> {
    let (whole, record) = (record.span(), record.into_inner());
    let place = |span: Option<std::ops::Range<usize>>| Some(source.span(span.unwrap_or(whole.clone())));
    fn tuple<const N: usize>(
        values: &Spanned<Vec<f64>>,
        what: &str,
        source: &Arc<Source>,
    ) -> Result<[f64; N], Diagnostic> {
        values.get_ref()[..].try_into().map_err(|_| Diagnostic::error(what).at(&source.span(values.span())))
    }
    let (characteristic, span) = match (&record.points, &record.band, &record.g, &record.segments) {
        (None, None, None, None) => (Characteristic::Linear, whole.clone()),
        (Some(points), None, None, None) => {
            let each = points.get_ref().iter().map(|point| tuple(point, "each of `points` must be [x, y]", source));
            (Characteristic::Polyline(each.collect::<Result<_, _>>()?), points.span())
        }
        (None, Some(band), None, None) => {
            let each =
                band.get_ref().iter().map(|vertex| tuple(vertex, "each of `band` must be [x, low, high]", source));
            (Characteristic::Band(each.collect::<Result<_, _>>()?), band.span())
        }
        (None, None, Some(g), None) => (Characteristic::Smooth(g.get_ref().clone()), g.span()),
        (None, None, Some(g), Some(segments)) => {
            let is_sane = (1..=super::model::MOST_SEGMENTS).contains(segments.get_ref());
            (
                Characteristic::Sampled(g.get_ref().clone(), *segments.get_ref()),
                if is_sane { g.span() } else { segments.span() },
            )
        }
        (.., None, Some(segments)) => {
            return Err(Diagnostic::error("`segments` needs `g`").at(&source.span(segments.span())));
        }
        _ => {
            let spans = [
                record.points.as_ref().map(Spanned::span),
                record.band.as_ref().map(Spanned::span),
                record.g.as_ref().map(Spanned::span),
            ];
            let last = spans.into_iter().flatten().max_by_key(|span| span.start).unwrap_or(whole.clone());
            return Err(
                Diagnostic::error("a variable may have only one of `points`, `band` and `g`").at(&source.span(last))
            );
        }
    };
    let [low, high] = tuple(&record.range, "`range` must be [low, high]", source)?;
    Ok(Variable {
        name_place: place(record.name.as_ref().map(Spanned::span)),
        range_place: place(Some(record.range.span())),
        characteristic_place: place(Some(span)),
        width_place: place(record.width.as_ref().map(Spanned::span)),
        name: record.name.map_or_else(|| format!("x{}", at + 1), Spanned::into_inner),
        range: Coefficient::from(low..=high).0,
        characteristic,
        width: record.width.map_or(0.0, Spanned::into_inner),
    })
}
