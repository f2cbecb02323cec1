//! The kernel's inner loops, on slices whose length is a multiple of [`LANES`].
//!
//! They are inlined into code that `pulp` compiles once for each instruction set. The lane count is
//! fixed and no multiply is fused with an add, so every instruction set gives the same bits.

pub(super) const LANES: usize = 8;

/// `target −= factor · source`. Returns the squared length of the result.
#[inline(always)]
pub(super) fn subtract_scaled(target: &mut [f64], factor: f64, source: &[f64]) -> f64 {
    let mut squares = [0.0; LANES];
    for (target, source) in target.as_chunks_mut::<LANES>().0.iter_mut().zip(source.as_chunks::<LANES>().0) {
        let result: [f64; LANES] = std::array::from_fn(|lane| target[lane] - factor * source[lane]);
        squares = std::array::from_fn(|lane| squares[lane] + result[lane] * result[lane]);
        *target = result;
    }
    squares.iter().sum()
}

/// The largest `rate / (room + allowance)`, or zero.
#[inline(always)]
pub(super) fn largest_ratio(rates: &[f64], rooms: &[f64], allowance: f64) -> f64 {
    let mut most = [0.0; LANES];
    for (rate, room) in rates.as_chunks::<LANES>().0.iter().zip(rooms.as_chunks::<LANES>().0) {
        most = std::array::from_fn(|lane| larger(rate[lane] / (larger(room[lane], 0.0) + allowance), most[lane]));
    }
    most.into_iter().fold(0.0, larger)
}

/// The position of the largest rate among those with `rate ≥ ratio · room`.
#[inline(always)]
pub(super) fn fastest_within(rates: &[f64], rooms: &[f64], ratio: f64) -> Option<usize> {
    let (mut best, mut most) = (None, 0.0);
    for (chunk, (rate, room)) in rates.as_chunks::<LANES>().0.iter().zip(rooms.as_chunks::<LANES>().0).enumerate() {
        let qualifies = |lane: usize, most: f64| (rate[lane] >= ratio * room[lane]) & (rate[lane] > most);
        if (0..LANES).fold(false, |any, lane| any | qualifies(lane, most)) {
            for (lane, &rate) in rate.iter().enumerate() {
                if qualifies(lane, most) {
                    (best, most) = (Some(chunk * LANES + lane), rate);
                }
            }
        }
    }
    best
}

/// `f64::max` without its care for NaN, which costs two more vector instructions.
#[inline(always)]
fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}
