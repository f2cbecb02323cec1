use super::Interval;
use astro_float::{BigFloat, Consts, RoundingMode};
use fastrand::Rng;

/// Enough bits that sums and products of the sampled doubles are exact.
const BITS: usize = 512;
const NEAREST: RoundingMode = RoundingMode::ToEven;
const INF: f64 = f64::INFINITY;

fn big(value: f64) -> BigFloat {
    BigFloat::from_f64(value, BITS)
}

fn number(rng: &mut Rng, decades: i32) -> f64 {
    match rng.u8(..12) {
        0 => 0.0,
        1 => f64::from(rng.i8(-2..3)),
        _ => (rng.f64() - 0.5) * 10f64.powi(rng.i32(-decades..=decades)),
    }
}

/// An interval and a number in it, most often an end.
fn sample(rng: &mut Rng, decades: i32) -> (Interval, f64) {
    let first = number(rng, decades);
    let range = Interval::spanning(first, if rng.u8(..4) == 0 { first } else { number(rng, decades) });
    (range, [range.lo, range.hi, range.clamp(range.lo + rng.f64() * range.width())][rng.usize(..3)])
}

#[track_caller]
fn assert_holds(range: Interval, exact: &BigFloat) {
    assert!(big(range.lo) <= *exact && *exact <= big(range.hi), "{range:?} misses {exact}");
}

#[test]
fn arithmetic_contains_the_exact_result() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..20_000 {
        let ((a, x), (b, y)) = (sample(&mut rng, 30), sample(&mut rng, 30));
        assert_holds(a + b, &big(x).add(&big(y), BITS, NEAREST));
        assert_holds(a - b, &big(x).sub(&big(y), BITS, NEAREST));
        assert_holds(a * b, &big(x).mul(&big(y), BITS, NEAREST));
        assert_holds(a.powi(3), &big(x).powi(3, BITS, NEAREST));
        assert_holds(a.powi(4), &big(x).powi(4, BITS, NEAREST));
        if y != 0.0 {
            assert_holds(a / b, &big(x).div(&big(y), BITS, NEAREST));
        }
    }
}

#[test]
fn elementary_functions_contain_the_exact_result() {
    let (mut rng, mut constants) = (Rng::with_seed(2), Consts::new().unwrap());
    let (bits, cache) = (128, &mut constants);
    for _ in 0..1500 {
        let (range, x) = sample(&mut rng, 2);
        assert_holds(range.exp(), &big(x).exp(bits, NEAREST, cache));
        assert_holds(range.sin(), &big(x).sin(bits, NEAREST, cache));
        assert_holds(range.cos(), &big(x).cos(bits, NEAREST, cache));
        assert_holds(range.rising(libm::tanh), &big(x).tanh(bits, NEAREST, cache));
        assert_holds(range.rising(libm::sinh), &big(x).sinh(bits, NEAREST, cache));
        assert_holds(range.rising(libm::atan), &big(x).atan(bits, NEAREST, cache));
        assert_holds(range.rising(libm::asinh), &big(x).asinh(bits, NEAREST, cache));
        if x > 0.0 {
            assert_holds(range.ln().unwrap(), &big(x).ln(bits, NEAREST, cache));
            assert_holds(range.sqrt().unwrap(), &big(x).sqrt(bits, NEAREST));
            assert_holds(range.powf(-1.3).unwrap(), &big(x).pow(&big(-1.3), bits, NEAREST, cache));
        }
    }
}

#[test]
fn exact_sums_stay_exact() {
    assert_eq!(Interval::point(2.0) - 2.0, Interval::ZERO);
    assert_eq!(Interval::new(1.0, 2.0) * -1.0 + 0.5, Interval::new(-1.5, -0.5));
}

#[test]
fn unbounded_operands_give_no_nan() {
    assert_eq!(Interval::ENTIRE * Interval::ZERO, Interval::ZERO);
    assert_eq!(Interval::NON_NEGATIVE * Interval::NON_NEGATIVE, Interval::NON_NEGATIVE);
    assert_eq!(Interval::ENTIRE + Interval::ENTIRE, Interval::ENTIRE);
    assert_eq!(Interval::ENTIRE.powi(3), Interval::ENTIRE);
    assert_eq!(Interval::ENTIRE.sin(), Interval::symmetric(1.0));
    assert_eq!(Interval::ENTIRE.exp(), Interval::NON_NEGATIVE);
    let overflowed = Interval::point(f64::MAX) + f64::MAX;
    assert!(overflowed.lo.is_finite() && overflowed.hi == INF);
    assert!(Interval::point(1e4).exp().lo.is_finite());
}

#[test]
fn extended_division_cuts_out_the_gap() {
    let (factor, product) = (Interval::new(-1.0, 2.0), Interval::new(4.0, 6.0));
    let right = Interval::new(-3.0, 10.0).solve_product(factor, product).unwrap();
    assert!(right.lo <= 2.0 && right.lo > 1.999 && right.hi == 10.0);
    assert_eq!(Interval::new(-3.0, 1.0).solve_product(factor, product), None);
    assert_eq!(Interval::ONE.solve_product(Interval::ZERO, product), None);
    assert_eq!(Interval::ENTIRE.solve_product(factor, factor), Some(Interval::ENTIRE));
}
