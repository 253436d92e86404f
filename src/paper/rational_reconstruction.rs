//! `Fast-Rational-Number-Reconstruction`.

use crate::arith::continued_fraction::last_convergent;
use crate::runtime::{Job, Result};
use rug::{Integer, Rational};

/// The last convergent of `a / b` with a denominator below `2^s`, for `s >= 1`.
///
/// The paper takes `a > b > 0`; here `a` is any integer. The half-gcd stops at the bound, which
/// replaces the paper's binary search over the convergents.
pub fn fast_rational_number_reconstruction(
    job: Job<'_>,
    a: &Integer,
    b: &Integer,
    s: u64,
) -> Result<Rational> {
    let [numerator, denominator] =
        last_convergent(job, a, b, &((Integer::from(1) << s as usize) - 1u32))?;
    Ok((numerator, denominator).into())
}
