//! The built-in functions, in terms of the few that the solver knows.

use super::resolve::truncated;
use super::{Expr, Function, Jump, Outline, Power, Resolver, Table};
use crate::interval::Interval;
use std::f64::consts::{FRAC_PI_2, LN_10, PI};
use std::ops::Range;

impl Resolver<'_> {
    pub(super) fn builtin(&mut self, name: &str, arguments: &[Expr], span: &Range<usize>) -> Result<Expr, String> {
        let rules = self.scope.rules();
        if name == "log" {
            let base = if rules.log_is_decimal { "decimal" } else { "natural" };
            self.scope.note_ambiguity(
                span.clone(),
                &format!("`log` is read as the {base} logarithm; simulators differ, so write `ln` or `log10`"),
            );
        }
        let value = match (name, arguments) {
            ("table" | "tbl", [x, points @ ..]) => Some(table(x, points, Outline::Held)?),
            ("pwl", [x, points @ ..]) => Some(table(x, points, Outline::Extended)?),
            ("rounded_table", [x, points @ ..]) => Some(table(x, points, Outline::Rounded)?),
            ("pow", [x, y]) => Some(self.power(x, y, rules.pow, span)),
            ("pwr", [x, y]) => Some(self.power(x, y, rules.pwr, span)),
            ("pwrs", [x, y]) => Some(self.power(x, y, Power::Signed, span)),
            ("min", [first, others @ ..]) if !others.is_empty() => {
                Some(others.iter().fold(first.clone(), |a, b| a.min(b)))
            }
            ("max", [first, others @ ..]) if !others.is_empty() => {
                Some(others.iter().fold(first.clone(), |a, b| a.max(b)))
            }
            ("limit", [x, a, b]) => Some(match (a.as_number(), b.as_number()) {
                (Some(a), Some(b)) => x.apply(Function::Clamp(a.min(b), a.max(b))),
                _ => x.max(&a.min(b)).min(&a.max(b)),
            }),
            ("hypot", [x, y]) => Some((x.powf(2.0) + y.powf(2.0)).sqrt()),
            ("atan2", [y, x]) => Some(angle(y, x)),
            ("sign", [x, y]) => Some(x.abs() * sign(y)),
            ("mod" | "fmod", [x, y]) => Some(x - y * truncated(&self.quotient(x, y))),
            // Nothing changes with time at DC.
            ("delay" | "absdelay", [x, _, ..]) | ("idt" | "sdt", [_, x]) => Some(x.clone()),
            ("ddt", [_]) => Some(0.0.into()),
            (_, [x]) => self.unary(name, x),
            _ => None,
        };
        let count = arguments.len();
        value.ok_or_else(|| {
            format!("there is no function `{name}` of {count} argument{}", if count == 1 { "" } else { "s" })
        })
    }

    fn unary(&mut self, name: &str, x: &Expr) -> Option<Expr> {
        let step = |x: &Expr| x.jump(Jump::Step);
        let x = &match name {
            "sqrt" => self.inside(x, Interval::NON_NEGATIVE, 1.0),
            "ln" | "log" | "log10" => self.inside(x, Interval::at_least(f64::MIN_POSITIVE), 1.0),
            "asin" | "arcsin" | "acos" | "arccos" => self.inside(x, Interval::symmetric(1.0), 0.0),
            "atanh" => self.inside(x, Interval::symmetric(1.0 - 4.0 * f64::EPSILON), 0.0),
            "acosh" => self.inside(x, Interval::at_least(1.0), 2.0),
            // These overflow, or have poles.
            "exp" | "sinh" | "cosh" | "tan" => self.guarded(x, 0.0),
            _ => x.clone(),
        };
        Some(match name {
            "abs" => x.abs(),
            "sqrt" => x.sqrt(),
            "sqr" => x.powf(2.0),
            "exp" => x.exp(),
            "log" if self.scope.rules().log_is_decimal => x.ln() / LN_10,
            "ln" | "log" => x.ln(),
            "log10" => x.ln() / LN_10,
            "sin" => x.apply(Function::Sin),
            "cos" => x.apply(Function::Cos),
            "tan" => x.apply(Function::Sin) / x.apply(Function::Cos),
            "asin" | "arcsin" => x.apply(Function::Asin),
            "acos" | "arccos" => FRAC_PI_2 - x.apply(Function::Asin),
            "atan" | "arctan" => x.apply(Function::Atan),
            "sinh" => x.apply(Function::Sinh),
            "cosh" => x.apply(Function::Cosh),
            "tanh" => x.apply(Function::Tanh),
            "asinh" => x.apply(Function::Asinh),
            "acosh" => ((x - 1.0).sqrt() * (x + 1.0).sqrt()).apply(Function::Asinh),
            "atanh" => 0.5 * ((1.0 + x).ln() - (1.0 - x).ln()),
            "reverse_tail" => x.apply(Function::ReverseTail),
            "injection" => x.apply(Function::Injection),
            "knee" => x.apply(Function::Knee),
            "uramp" => x.ramp(),
            "u2" => x.apply(Function::Clamp(0.0, 1.0)),
            "sgn" | "sign" => sign(x),
            "u" => 0.5 * (1.0 + sign(x)),
            "stp" | "gt0" => step(x),
            "lt0" => step(&-x),
            "ge0" => step(&-x).not(),
            "le0" => step(x).not(),
            "ne0" => x.truth(),
            "eq0" => x.truth().not(),
            "buf" => step(&(x - 0.5)),
            "inv" => step(&(x - 0.5)).not(),
            "floor" => x.jump(Jump::Floor),
            "ceil" => -(-x).jump(Jump::Floor),
            "int" => truncated(x),
            "round" => truncated(&(x + 0.5 * sign(x))),
            "nint" => nearest_even(x),
            _ => return None,
        })
    }
}

fn sign(x: &Expr) -> Expr {
    x.jump(Jump::Step) - (-x).jump(Jump::Step)
}

/// The nearest whole number, with halves going to the even one.
fn nearest_even(x: &Expr) -> Expr {
    let half = x * 0.5;
    (&half + 0.25).jump(Jump::Floor) - (0.25 - half).jump(Jump::Floor)
}

fn angle(y: &Expr, x: &Expr) -> Expr {
    if let (Some(y), Some(x)) = (y.as_number(), x.as_number()) {
        return libm::atan2(y, x).into();
    }
    let radius = (x.powf(2.0) + y.powf(2.0)).sqrt().max(&f64::MIN_POSITIVE.into());
    let from_axis = PI / 2.0 - (x / radius).apply(Function::Clamp(-1.0, 1.0)).apply(Function::Asin);
    (1.0 - 2.0 * (-y).jump(Jump::Step)) * from_axis
}

fn table(x: &Expr, values: &[Expr], outline: Outline) -> Result<Expr, String> {
    let (pairs, odd) = values.as_chunks::<2>();
    if pairs.is_empty() || !odd.is_empty() {
        return Err("a table needs pairs of input and output".into());
    }
    let unsorted = || "a table's inputs must rise".to_string();
    if let Some(mut points) = pairs.iter().map(|[x, y]| x.as_number().zip(y.as_number())).collect::<Option<Vec<_>>>() {
        points.dedup();
        if points.is_sorted_by(|a, b| a.0 > b.0) {
            points.reverse();
        }
        // A vertical step is taken out of the table, and added as a jump.
        let (mut steps, mut lift) = (Expr::from(0.0), 0.0);
        points.dedup_by(|next, kept| {
            let is_step = next.0 == kept.0;
            next.1 -= lift;
            if is_step {
                steps = &steps + (next.1 - kept.1) * (x - next.0).jump(Jump::Step);
                lift += next.1 - kept.1;
            }
            is_step
        });
        if let [(_, level)] = points[..] {
            return Ok(steps + level);
        }
        return Ok(x.apply(Function::Table(Table::new(points, outline).ok_or_else(unsorted)?)) + steps);
    }
    // Points that vary: each segment adds its rise times the share of it that `x` has passed.
    let (mut sum, extrapolates) = (pairs[0][1].clone(), outline == Outline::Extended);
    for (index, [[x0, y0], [x1, y1]]) in pairs.iter().zip(&pairs[1..]).map(|(a, b)| [a, b]).enumerate() {
        if (x1 - x0).as_number().is_some_and(|run| run <= 0.0) {
            return Err(unsorted());
        }
        let low = if extrapolates && index == 0 { f64::NEG_INFINITY } else { 0.0 };
        let high = if extrapolates && index + 2 == pairs.len() { f64::INFINITY } else { 1.0 };
        sum = sum + (y1 - y0) * ((x - x0) / (x1 - x0)).apply(Function::Clamp(low, high));
    }
    Ok(sum)
}
