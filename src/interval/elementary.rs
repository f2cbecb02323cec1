//! Elementary functions on intervals.
//!
//! Values come from the `libm` crate, which gives the same bits on every platform and errs by at most
//! about two units in the last place. Each is widened by four.

use super::Interval;
use std::f64::consts::{FRAC_PI_2, PI};

const LIBRARY_ERROR: f64 = 4.0 * f64::EPSILON;

fn down(value: f64) -> f64 {
    let value = value.min(f64::MAX);
    value - (value.abs() * LIBRARY_ERROR + f64::MIN_POSITIVE)
}

fn up(value: f64) -> f64 {
    -down(-value)
}

impl Interval {
    /// The image under a `libm` function that rises over all of `self`.
    pub(crate) fn rising(self, function: impl Fn(f64) -> f64) -> Self {
        let low = function(self.lo);
        let high = if self.is_point() { low } else { function(self.hi) };
        Self::new(down(low), up(high))
    }

    fn not_below(self, floor: f64) -> Self {
        Self::new(self.lo.max(floor), self.hi.max(floor))
    }

    pub(crate) fn exp(self) -> Self {
        self.rising(libm::exp).not_below(0.0)
    }

    /// The logarithm of the positive part, if there is one.
    pub(crate) fn ln(self) -> Option<Self> {
        (self.hi > 0.0).then(|| self.not_below(0.0).rising(libm::log))
    }

    /// The root of the non-negative part, if there is one.
    pub(crate) fn sqrt(self) -> Option<Self> {
        (self.hi >= 0.0).then(|| self.not_below(0.0).rising(f64::sqrt).not_below(0.0))
    }

    pub(crate) fn abs(self) -> Self {
        Self::new(self.mignitude(), self.magnitude())
    }

    /// `max(x, 0)`.
    pub(crate) fn ramp(self) -> Self {
        self.not_below(0.0)
    }

    pub(crate) fn square(self) -> Self {
        let size = self.abs();
        (size * size).not_below(0.0)
    }

    pub(crate) fn powi(self, exponent: i32) -> Self {
        let of_end = |end: f64| {
            let mut base = Self::point(end.clamp(f64::MIN, f64::MAX));
            let (mut power, mut rest) = (Self::ONE, exponent.unsigned_abs());
            while rest > 0 {
                if rest % 2 == 1 {
                    power = power * base;
                }
                (base, rest) = (base.square(), rest / 2);
            }
            power
        };
        let rising = |base: Self| Self::new(of_end(base.lo).lo, of_end(base.hi).hi);
        let power = match exponent.unsigned_abs() {
            1 => self,
            even if even % 2 == 0 => rising(self.abs()).not_below(0.0),
            _ => rising(self),
        };
        if exponent < 0 { power.recip() } else { power }
    }

    /// The power of the non-negative part, if there is one.
    pub(crate) fn powf(self, exponent: f64) -> Option<Self> {
        let base = self.intersect(Self::NON_NEGATIVE)?.abs();
        let ends = Self::spanning(libm::pow(base.lo, exponent), libm::pow(base.hi, exponent));
        Some(Self::new(down(ends.lo), up(ends.hi)).not_below(0.0))
    }

    pub(crate) fn sin(self) -> Self {
        self.wave(libm::sin, FRAC_PI_2)
    }

    pub(crate) fn cos(self) -> Self {
        self.wave(libm::cos, 0.0)
    }

    /// The image under a wave of period 2π and amplitude one that has a crest at `crest`.
    fn wave(self, function: fn(f64) -> f64, crest: f64) -> Self {
        let reaches = |phase: f64| {
            let turns = (self - Self::point(phase).rising(|x| x)) / (Self::point(PI).rising(|x| x) * 2.0);
            turns.lo.ceil() <= turns.hi
        };
        let ends = Self::spanning(function(self.lo), function(self.hi));
        Self::new(
            if reaches(crest + PI) { -1.0 } else { down(ends.lo).max(-1.0) },
            if reaches(crest) { 1.0 } else { up(ends.hi).min(1.0) },
        )
    }
}
