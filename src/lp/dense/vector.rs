//! The kernel's inner loops, on slices whose length is a multiple of [`LANES`].
//!
//! `pulp` compiles them once for each instruction set. Sums always run in the same eight lanes, and no
//! multiply is fused with an add, so every instruction set gives the same bits.

use pulp::Simd;

pub(super) const LANES: usize = 8;

/// `target −= factor · source`. Returns the squared length of the result.
#[inline(always)]
pub(super) fn subtract_scaled<S: Simd>(simd: S, target: &mut [f64], factor: f64, source: &[f64]) -> f64 {
    let (factor, mut squares) = (simd.splat_f64s(factor), [0.0; LANES]);
    let sums = S::as_mut_simd_f64s(&mut squares).0;
    let (targets, sources) = (S::as_mut_simd_f64s(target).0, S::as_simd_f64s(source).0);
    for (targets, sources) in targets.chunks_exact_mut(sums.len()).zip(sources.chunks_exact(sums.len())) {
        for ((target, &source), sum) in targets.iter_mut().zip(sources).zip(sums.iter_mut()) {
            *target = simd.sub_f64s(*target, simd.mul_f64s(factor, source));
            *sum = simd.add_f64s(*sum, simd.mul_f64s(*target, *target));
        }
    }
    let [a, b, c, d, e, f, g, h] = squares;
    ((a + e) + (c + g)) + ((b + f) + (d + h))
}

/// Harris's ratio test: of the rooms that run out no later than the first would with `allowance` added,
/// the position of the one that shrinks fastest.
#[inline(always)]
pub(super) fn blocking<S: Simd>(simd: S, rates: &[f64], rooms: &[f64], allowance: f64) -> Option<usize> {
    let pairs = || S::as_simd_f64s(rates).0.iter().zip(S::as_simd_f64s(rooms).0);
    let (zero, allowance) = (simd.splat_f64s(0.0), simd.splat_f64s(allowance));
    let mut ratios = zero;
    for (&rate, &room) in pairs() {
        ratios = simd.max_f64s(ratios, simd.div_f64s(rate, simd.add_f64s(simd.max_f64s(room, zero), allowance)));
    }
    let ratio = simd.reduce_max_f64s(ratios);
    let (ratios, mut fastest) = (simd.splat_f64s(ratio), zero);
    for (&rate, &room) in pairs() {
        fastest = simd.max_f64s(
            fastest,
            simd.select_f64s(simd.less_than_or_equal_f64s(simd.mul_f64s(ratios, room), rate), rate, zero),
        );
    }
    let fastest = simd.reduce_max_f64s(fastest);
    let chunk = rates
        .as_chunks::<LANES>()
        .0
        .iter()
        .position(|rates| rates.iter().fold(false, |any, &rate| any | (rate == fastest)))?;
    (chunk * LANES..rates.len())
        .find(|&at| rates[at] == fastest && ratio * rooms[at] <= fastest)
        .filter(|_| fastest > 0.0)
}
