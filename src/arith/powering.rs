//! The paper's `ApproximationOracle-Powering`, unrolled into a loop and extended to C.

use super::Gaussian;
use crate::runtime::Result;

/// The precision to which [`power`] asks for its base.
pub fn base_bits(exponent: u64, bits: u64) -> u64 {
    (0..exponent.ilog2()).map(|bit| step(exponent, bit)).sum::<u64>() + bits
}

/// The bits that one halving of the exponent adds: 3 where it is even, 4 where it is odd.
fn step(exponent: u64, bit: u32) -> u64 {
    3 + (exponent >> bit & 1)
}

/// Returns `r` with `|α^e - r / 2^bits| < 2^-bits max(1, |α|)^e`, for `e = exponent >= 1`, where
/// `base(k)` is any `b` with `|α - b / 2^k| < 2^-k` (Lemma "powering" in `docs/error-bounds.md`).
pub fn power(
    mut base: impl FnMut(u64) -> Result<Gaussian>,
    exponent: u64,
    bits: u64,
) -> Result<Gaussian> {
    let mut precision = base_bits(exponent, bits);
    let mut value = base(precision)?;
    for bit in (0..exponent.ilog2()).rev() {
        let (inner, outer) = (precision as i64, (precision - step(exponent, bit)) as i64);
        value = if exponent >> bit & 1 == 1 {
            let square = Gaussian::rounded_product(&value, &value, 0);
            Gaussian::rounded_product(&square, &base(precision)?, outer - 3 * inner)
        } else {
            Gaussian::rounded_product(&value, &value, outer - 2 * inner)
        };
        precision = outer as u64;
    }
    Ok(value)
}
