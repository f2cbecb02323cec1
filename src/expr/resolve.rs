//! From syntax to value: names, operators and conditionals.

use super::{Expr, Function, Jump, Kind, Operator, Syntax};
use crate::interval::Interval;
use std::ops::Range;

/// A resolved expression may be this many operations deep, counting those of the names in it.
pub(crate) const DEEPEST_VALUE: usize = 1000;

/// What is wrong with an expression, and where in its text.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Fault {
    pub span: Range<usize>,
    pub message: String,
}

impl Fault {
    pub fn new(span: Range<usize>, message: impl Into<String>) -> Self {
        Self { span, message: message.into() }
    }
}

/// What a power does with a negative base.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Power {
    /// The true power for a whole exponent, and no value otherwise.
    Real,
    /// The true power for a whole exponent, and zero otherwise.
    RealOrZero,
    /// `|x|^y`.
    Magnitude,
    /// `sign(x) · |x|^y`.
    Signed,
}

/// The points on which dialects disagree.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rules {
    /// The operators `**` and `^`.
    pub operator: Power,
    pub pow: Power,
    pub pwr: Power,
    pub log_is_decimal: bool,
    /// Whether a condition holds above one half, and not wherever it is non-zero.
    pub truth_is_above_half: bool,
    pub zero_by_zero_is_zero: bool,
}

impl Rules {
    pub const MATHEMATICS: Self = Self {
        operator: Power::Real,
        pow: Power::Real,
        pwr: Power::Signed,
        log_is_decimal: false,
        truth_is_above_half: false,
        zero_by_zero_is_zero: false,
    };
}

/// Gives names their values. An error is a message about the syntax that was passed.
pub(crate) trait Scope {
    fn rules(&self) -> Rules;

    /// The value of a name, or `None` if this scope has no such name.
    fn name(&mut self, name: &str) -> Result<Option<Expr>, String>;

    fn probe(&mut self, kind: &str, _targets: &[String]) -> Result<Expr, String> {
        Err(format!("`{kind}()` has no value here"))
    }

    /// The value of a function that is not built in, or `None` if this scope has no such function.
    /// `guard` is the condition under which the value is used.
    fn call(&mut self, _name: &str, _arguments: &[Expr], _guard: &Expr) -> Result<Option<Expr>, String> {
        Ok(None)
    }

    /// Whether the value only observes a system, as a probe does. It must then have a value everywhere, or it
    /// would rule solutions out: an argument outside a function's domain counts as the domain's edge.
    fn is_observer(&self) -> bool {
        false
    }

    /// Hears that an observer's value is only the true one while `argument` lies in `domain`.
    fn note_domain(&mut self, _argument: &Expr, _domain: Interval) {}

    /// Hears of a use that other simulators read differently.
    fn note_ambiguity(&mut self, _span: Range<usize>, _message: &str) {}
}

/// Resolves syntax in a scope.
pub(crate) struct Resolver<'a> {
    pub scope: &'a mut dyn Scope,
    /// One where the enclosing conditionals choose the present branch. Both branches become part of
    /// the system, so a function in the idle one must not rule a solution out by having no value.
    pub guard: Expr,
}

impl<'a> Resolver<'a> {
    pub fn new(scope: &'a mut dyn Scope) -> Self {
        Self { scope, guard: 1.0.into() }
    }

    pub fn resolve(&mut self, syntax: &Syntax) -> Result<Expr, Fault> {
        let fault = |message: String| Fault::new(syntax.span.clone(), message);
        let value = match &syntax.kind {
            Kind::Number(value) => (*value).into(),
            Kind::Name(name) => match (self.scope.name(name).map_err(fault)?, name.as_str()) {
                (Some(value), _) => value,
                (None, "pi") => std::f64::consts::PI.into(),
                (None, _) => return Err(fault(format!("`{name}` is not defined"))),
            },
            Kind::Probe(kind, targets) => self.scope.probe(kind, targets).map_err(fault)?,
            Kind::Call(name, arguments) => self.call(name, arguments, &syntax.span)?,
            Kind::Negate(inner) => -self.resolve(inner)?,
            Kind::Not(inner) => {
                let inner = self.resolve(inner)?;
                self.truth(&inner).not()
            }
            Kind::Chain(first, others) => {
                let mut value = self.resolve(first)?;
                for (operator, operand) in others {
                    // The right side of `&&` and `||` only counts where the left has not decided.
                    let needed = match operator {
                        Operator::And => self.truth(&value),
                        Operator::Or => self.truth(&value).not(),
                        _ => 1.0.into(),
                    };
                    let (operand, span) = (self.under(&needed, operand)?, syntax.span.start..operand.span.end);
                    value = checked(self.operate(*operator, &value, &operand, &span), &span)?;
                }
                value
            }
        };
        checked(value, &syntax.span)
    }

    fn call(&mut self, name: &str, arguments: &[Syntax], span: &Range<usize>) -> Result<Expr, Fault> {
        if let ("if" | "ternary_fcn", [condition, chosen, otherwise]) = (name, arguments) {
            let condition = self.resolve(condition)?;
            let condition = self.truth(&condition);
            return Ok(condition.select(&self.under(&condition, chosen)?, &self.under(&condition.not(), otherwise)?));
        }
        let arguments = arguments.iter().map(|argument| self.resolve(argument)).collect::<Result<Vec<_>, _>>()?;
        let value = match self.scope.call(name, &arguments, &self.guard) {
            Ok(None) => self.builtin(name, &arguments, span),
            other => other.map(|value| value.unwrap_or_else(|| f64::NAN.into())),
        };
        value.map_err(|message| Fault::new(span.clone(), message))
    }

    /// The value of a branch that is taken where `condition` holds.
    fn under(&mut self, condition: &Expr, branch: &Syntax) -> Result<Expr, Fault> {
        if condition.is_zero() {
            return Ok(0.0.into());
        }
        let inner = self.guard.and(condition);
        let outer = std::mem::replace(&mut self.guard, inner);
        let value = self.resolve(branch);
        self.guard = outer;
        value
    }

    /// The argument of a partial function: `safe` where the present branch is idle.
    pub(super) fn guarded(&self, argument: &Expr, safe: f64) -> Expr {
        if argument.as_number().is_some() { argument.clone() } else { self.guard.select(argument, &safe.into()) }
    }

    /// The argument of a function that is only defined on `domain`.
    pub(super) fn inside(&mut self, argument: &Expr, domain: Interval, safe: f64) -> Expr {
        let argument = self.guarded(argument, safe);
        if !self.scope.is_observer() || argument.as_number().is_some() {
            return argument;
        }
        self.scope.note_domain(&argument, domain);
        argument.apply(Function::Clamp(domain.lo, domain.hi))
    }

    pub(super) fn quotient(&mut self, dividend: &Expr, divisor: &Expr) -> Expr {
        let divisor = self.guarded(divisor, 1.0);
        if !self.scope.is_observer() || divisor.as_number().is_some() {
            return dividend / divisor;
        }
        // Below this size a divisor is rounding noise round zero, and the pole is bridged by a straight line.
        const LEAST: f64 = 1e-30;
        self.scope.note_domain(&divisor.abs(), Interval::at_least(LEAST));
        dividend * (divisor.apply(Function::Clamp(-LEAST, LEAST)) / LEAST / divisor.abs().max(&LEAST.into()))
    }

    pub(super) fn truth(&self, value: &Expr) -> Expr {
        let truth = value.truth();
        let is_plain = truth.identity() == value.identity() || !self.scope.rules().truth_is_above_half;
        if is_plain { truth } else { value.exceeds(&0.5.into()) }
    }

    fn operate(&mut self, operator: Operator, a: &Expr, b: &Expr, span: &Range<usize>) -> Expr {
        match operator {
            Operator::Or => self.truth(a).not().and(&self.truth(b).not()).not(),
            Operator::Xor => {
                if [a, b].iter().any(|side| side.as_number().is_some_and(|number| number != 0.0 && number != 1.0)) {
                    self.scope
                        .note_ambiguity(span.clone(), "`^` is exclusive or, as in LTspice; write `**` for a power");
                }
                (self.truth(a) - self.truth(b)).truth()
            }
            Operator::And => self.truth(a).and(&self.truth(b)),
            Operator::Equal => (a - b).truth().not(),
            Operator::Unequal => (a - b).truth(),
            Operator::Less => b.exceeds(a),
            Operator::AtMost => a.exceeds(b).not(),
            Operator::Greater => a.exceeds(b),
            Operator::AtLeast => b.exceeds(a).not(),
            Operator::Add => a + b,
            Operator::Subtract => a - b,
            Operator::Multiply => a * b,
            Operator::Divide if a.is_zero() && b.is_zero() && self.scope.rules().zero_by_zero_is_zero => {
                self.scope.note_ambiguity(span.clone(), "zero divided by zero is read as zero, as in ngspice");
                0.0.into()
            }
            Operator::Divide => self.quotient(a, b),
            Operator::Remainder => a - b * truncated(&self.quotient(a, b)),
            Operator::Power => self.power(a, b, self.scope.rules().operator, span),
        }
    }

    pub(super) fn power(&mut self, base: &Expr, exponent: &Expr, rule: Power, span: &Range<usize>) -> Expr {
        let fixed = exponent.as_number();
        let (is_even, is_odd) = fixed.map_or((false, false), |n| (n % 2.0 == 0.0, n.abs() % 2.0 == 1.0));
        if let Some(negative) = fixed.filter(|&n| n < 0.0) {
            let inverse = self.power(base, &(-negative).into(), rule, span);
            return self.quotient(&1.0.into(), &inverse);
        }
        let is_partial = rule == Power::Real && !is_even && !is_odd;
        let base = if is_partial { self.inside(base, Interval::NON_NEGATIVE, 1.0) } else { base.clone() };
        // A varying exponent goes through a logarithm, which needs the base off zero.
        let positive = |base: Expr| {
            if fixed.is_some() { base.pow(exponent) } else { base.max(&f64::MIN_POSITIVE.into()).pow(exponent) }
        };
        if rule == Power::Magnitude && is_odd && base.as_number().is_none_or(|base| base < 0.0) {
            self.scope.note_ambiguity(
                span.clone(),
                "this odd power drops the sign of a negative base, as in ngspice; other simulators keep it",
            );
        }
        match rule {
            Power::Real | Power::RealOrZero if is_even || is_odd => base.pow(exponent),
            Power::Real if fixed.is_some() => base.pow(exponent),
            Power::Real => (base + f64::MIN_POSITIVE).pow(exponent),
            Power::RealOrZero => positive(base.ramp()),
            Power::Magnitude if is_even => base.pow(exponent),
            Power::Magnitude => positive(base.abs()),
            Power::Signed if is_odd => base.pow(exponent),
            Power::Signed if fixed.is_some_and(|n| n > 0.0) => positive(base.ramp()) - positive((-&base).ramp()),
            Power::Signed => (1.0 - 2.0 * (-&base).jump(Jump::Step)) * positive(base.abs()),
        }
    }
}

/// Rounded towards zero.
pub(super) fn truncated(value: &Expr) -> Expr {
    value.ramp().jump(Jump::Floor) - (-value).ramp().jump(Jump::Floor)
}

fn checked(value: Expr, span: &Range<usize>) -> Result<Expr, Fault> {
    if value.as_number().is_some_and(|number| !number.is_finite()) {
        return Err(Fault::new(span.clone(), "this has no finite value"));
    }
    if value.depth() > DEEPEST_VALUE {
        return Err(Fault::new(span.clone(), format!("this is more than {DEEPEST_VALUE} operations deep")));
    }
    Ok(value)
}
