//! Numbers in engineering units, rounded in a chosen direction.

use crate::interval::Interval;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Round {
    Down,
    Nearest,
    Up,
}

const PREFIXES: [&str; 11] = ["a", "f", "p", "n", "µ", "m", "", "k", "M", "G", "T"];
/// Significant digits in tables.
const DIGITS: usize = 5;

/// `value` as `digits` decimal digits and the power of ten of the first.
fn decimal(value: f64, digits: usize, round: Round) -> (i64, i32) {
    let text = format!("{value:.*e}", digits - 1);
    let (mantissa, power) = text.split_once('e').unwrap_or((&text, "0"));
    let (mut whole, mut power): (i64, i32) =
        (mantissa.replace('.', "").parse().unwrap_or(0), power.parse().unwrap_or(0));
    let shown: f64 = text.parse().unwrap_or(value);
    whole += i64::from(round == Round::Up && shown < value) - i64::from(round == Round::Down && shown > value);
    let least = 10_i64.pow(digits as u32 - 1);
    if whole.abs() >= 10 * least {
        (whole, power) = (whole / 10, power + 1);
    } else if whole.abs() < least && whole != 0 {
        (whole, power) = (whole * 10 + 9 * whole.signum(), power - 1);
    }
    (whole, power)
}

fn with_digits(value: f64, unit: &str, digits: usize, round: Round, trims: bool) -> String {
    let joined = |number: String, suffix: &str| {
        let number =
            if trims && number.contains('.') { number.trim_end_matches('0').trim_end_matches('.') } else { &number };
        format!("{number}{suffix}").trim_end().to_owned()
    };
    let spaced = if unit == "%" { unit.into() } else { format!(" {unit}") };
    if value.abs() >= f64::MAX || value == 0.0 || value.is_nan() {
        return joined(
            if value == 0.0 {
                "0"
            } else if value < 0.0 {
                "-∞"
            } else {
                "∞"
            }
            .into(),
            &spaced,
        );
    }
    // Anything below the smallest prefix is rounding noise round zero.
    if value.abs() < 1e-18 && matches!(unit, "V" | "A" | "W") {
        let is_outward = round != Round::Nearest && (round == Round::Up) == (value > 0.0);
        return with_digits(
            if is_outward { 1e-18_f64.copysign(value) } else { 0.0 },
            unit,
            digits,
            Round::Nearest,
            true,
        );
    }
    let (whole, power) = decimal(if unit == "%" { value * 100.0 } else { value }, digits, round);
    let (sign, figures) = (if whole < 0 { "-" } else { "" }, whole.abs().to_string());
    let pointed = |before: i32| match usize::try_from(before) {
        Ok(before) if before >= figures.len() => format!("{sign}{figures:0<before$}"),
        Ok(before @ 1..) => format!("{sign}{}.{}", &figures[..before], &figures[before..]),
        _ => format!("{sign}0.{}{figures}", "0".repeat(before.unsigned_abs() as usize)),
    };
    let prefix = usize::try_from(power.div_euclid(3) + 6)
        .ok()
        .and_then(|at| PREFIXES.get(at))
        .filter(|_| matches!(unit, "V" | "A" | "W" | "Ω"));
    match prefix {
        Some(prefix) => joined(pointed(power.rem_euclid(3) + 1), &format!(" {prefix}{unit}")),
        None if (-3..6).contains(&power) => joined(pointed(power + 1), &spaced),
        None => joined(pointed(1), &format!("e{power} {unit}")),
    }
}

/// For a table: always the same number of digits.
pub(crate) fn engineering(value: f64, unit: &str, round: Round) -> String {
    with_digits(value, unit, DIGITS, round, false)
}

/// For a sentence or an axis: rounded to nearest, with no trailing zeros.
pub(crate) fn brief(value: f64, unit: &str) -> String {
    with_digits(value, unit, DIGITS + 1, Round::Nearest, true)
}

/// For an axis whose ticks are about `step` apart.
pub(crate) fn tick_label(value: f64, unit: &str, step: f64) -> String {
    let digits = (value.abs() / step).log10().ceil().clamp(0.0, 12.0) as usize + 3;
    with_digits(if value.abs() < 1e-3 * step { 0.0 } else { value }, unit, digits, Round::Nearest, true)
}

/// Both ends, rounded outward.
pub(crate) fn outward(range: Interval, unit: &str) -> [String; 2] {
    [engineering(range.lo, unit, Round::Down), engineering(range.hi, unit, Round::Up)]
}

pub(crate) fn percent(share: f64) -> String {
    match share {
        0.0 => "0%".into(),
        0.0..1e-4 => "<0.01%".into(),
        100.0.. => ">10000%".into(),
        _ => with_digits(share, "%", 2, Round::Nearest, true),
    }
}

/// `1 state`, `2 states`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    let ending = if noun.ends_with(['x', 'h']) { "es" } else { "s" };
    format!("{count} {noun}{}", if count == 1 { "" } else { ending })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_get_prefixes() {
        assert_eq!(engineering(4700.0, "Ω", Round::Nearest), "4.7000 kΩ");
        assert_eq!(engineering(-12.3e-6, "A", Round::Nearest), "-12.300 µA");
        assert_eq!(
            [brief(-40.0, "°C"), brief(1e-14, ""), brief(0.05, "%"), brief(0.25, "")],
            ["-40 °C", "1e-14", "5%", "0.25"]
        );
    }

    #[test]
    fn bounds_round_outward_across_decades() {
        assert_eq!(outward(Interval::new(0.999_999_9, 1.000_000_1), "V"), ["999.99 mV", "1.0001 V"]);
        assert_eq!(outward(Interval::new(-0.999_999_9, -0.999_999_9), "V"), ["-1.0000 V", "-999.99 mV"]);
        assert_eq!(outward(Interval::new(0.999_991, 0.999_991), "V"), ["999.99 mV", "1.0000 V"]);
        assert_eq!(outward(Interval::new(-1e-290, 1e-290), "V"), ["-1 aV", "1 aV"]);
    }
}
