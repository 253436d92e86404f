//! The evaluation calls.

use super::context::{mme_context, with_context};
use super::pointers::{create, mme_int, share};
use super::poly::mme_poly;
use super::status::mme_status;
use super::vector::mme_vector;
use crate::number::Vector;
use crate::poly::Polynomial;
use crate::runtime::{Context, Result};

/// Guards a call that evaluates a polynomial at points.
fn evaluate(
    context: *mut mme_context,
    poly: *const mme_poly,
    points: *const mme_vector,
    out: *mut *mut mme_vector,
    call: impl FnOnce(&Context, &Polynomial, &Vector) -> Result<Vector>,
) -> mme_status {
    with_context(context, |context| {
        create(out, || {
            call(context, &share(poly, "poly")?.0, &share(points, "points")?.vector)
                .map(mme_vector::new)
        })
    })
}

/// Evaluates over R or C. `points` holds `count * variables` coordinates, point after point.
/// The results are dyadic with exponent `-bits`, and `|f(a) - result| < 2^-bits`; over C that is
/// the modulus. They are complex if the coefficients or the points are. `0^0` is 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mme_evaluate_approx(
    context: *mut mme_context,
    poly: *const mme_poly,
    points: *const mme_vector,
    count: usize,
    bits: u64,
    out: *mut *mut mme_vector,
) -> mme_status {
    evaluate(context, poly, points, out, |context, poly, points| {
        context.evaluate_approx(poly, points, count, bits)
    })
}

/// Evaluates exactly over Z, Q or their Gaussian extensions. No input may come from an oracle.
/// With `bound_bits` 0 the results are proven. `bound_bits` = s > 0 promises that each numerator
/// and denominator is at most `2^s` in magnitude, and the work then follows s. A false promise
/// gives the right values or `MME_BOUND_VIOLATED`, except with probability below `2^-100`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mme_evaluate_exact(
    context: *mut mme_context,
    poly: *const mme_poly,
    points: *const mme_vector,
    count: usize,
    bound_bits: u64,
    out: *mut *mut mme_vector,
) -> mme_status {
    evaluate(context, poly, points, out, |context, poly, points| {
        context.evaluate_exact(poly, points, count, (bound_bits > 0).then_some(bound_bits))
    })
}

/// Evaluates modulo any `modulus` >= 1, prime or not. The results lie in `[0, modulus)`. Inputs
/// may be negative, unreduced, or fractions whose denominators have inverses.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mme_evaluate_mod(
    context: *mut mme_context,
    poly: *const mme_poly,
    points: *const mme_vector,
    count: usize,
    modulus: mme_int,
    out: *mut *mut mme_vector,
) -> mme_status {
    evaluate(context, poly, points, out, |context, poly, points| {
        // SAFETY: the header's contract makes the limbs readable.
        context.evaluate_mod(poly, points, count, &unsafe { modulus.copy("modulus") }?)
    })
}
