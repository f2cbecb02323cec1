use super::*;
use crate::linear::VarId;

struct OneVariable;

impl Scope for OneVariable {
    fn rules(&self) -> Rules {
        Rules::MATHEMATICS
    }

    fn name(&mut self, name: &str) -> Result<Option<Expr>, String> {
        Ok((name == "x").then(|| Expr::variable(VarId::default())))
    }
}

/// An expression in `x`.
pub(crate) fn resolved(text: &str, grammar: Grammar) -> Result<Expr, Fault> {
    Resolver::new(&mut OneVariable).resolve(&parse(text, grammar)?)
}

#[test]
fn operators_bind_as_usual() {
    let cases = [
        ("1 + 2*3", 7.0),
        ("-2^2", -4.0),
        ("2^-1", 0.5),
        ("8/4/2", 1.0),
        ("7 - 2 - 1", 4.0),
        ("1 < 2 && 3 > 4 || 1", 1.0),
        ("0 ? 1 : 1 ? 2 : 3", 2.0),
        ("if(2 >= 2, 5, 6)", 5.0),
        ("{1k}*2m", 2.0),
        ("limit(5, 1, 3) + min(4, 2, 3)", 5.0),
        ("table(1.5, 1, 10, 2, 20)", 15.0),
        ("nint(2.5) + int(-1.7) + floor(-0.5)", 0.0),
    ];
    for (text, value) in cases {
        assert_eq!(resolved(text, Grammar::Spice).map(|expr| expr.as_number()), Ok(Some(value)), "{text}");
    }
}

#[test]
fn numbers_have_spice_suffixes() {
    let cases =
        [("1meg", 1e6), ("1M", 1e-3), ("4k7", 4700.0), ("2.2µF", 2.2e-6), ("10V", 10.0), ("1e-3", 1e-3), (".5", 0.5)];
    for (text, value) in cases {
        assert_eq!(parse_number(text), Some(value), "{text}");
    }
    assert_eq!(parse_number("k"), None);
}

#[test]
fn a_number_may_end_the_text() {
    for (text, value) in [("2*1.25", 2.5), ("2*5.", 10.0), ("2*10", 20.0)] {
        assert_eq!(resolved(text, Grammar::Plain).map(|expr| expr.as_number()), Ok(Some(value)), "{text}");
    }
}

#[test]
fn faults_point_at_their_cause() {
    for (text, cause) in [("1 + y*2", "y"), ("2*nosuch(x)", "nosuch(x)")] {
        let fault = resolved(text, Grammar::Spice).err().unwrap();
        assert_eq!(&text[fault.span], cause);
    }
}

#[test]
fn deep_nesting_is_refused() {
    for text in ["(".repeat(100_000), "-".repeat(100_000) + "x", "x^".repeat(100_000) + "x"] {
        assert!(resolved(&text, Grammar::Spice).is_err());
    }
}
