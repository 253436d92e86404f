//! Polynomials.

use super::pointers::{array, create, release, required};
use super::status::{guard, mme_status};
use super::vector::mme_vector;
use crate::poly::Polynomial;
use crate::runtime::{Result, fail};

/// An immutable multivariate polynomial.
pub struct mme_poly(pub(super) Polynomial);

/// Guards a call that makes a polynomial.
fn new_poly(out: *mut *mut mme_poly, make: impl FnOnce() -> Result<Polynomial>) -> mme_status {
    guard(|| create(out, || make().map(mme_poly)))
}

/// A dense polynomial. `lengths[j]` is the degree in variable j plus one. The coefficients are
/// row-major: the last variable runs fastest.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mme_poly_dense(
    variables: usize,
    lengths: *const usize,
    coefficients: Option<&mme_vector>,
    out: *mut *mut mme_poly,
) -> mme_status {
    new_poly(out, || {
        // SAFETY: the header's contract covers the array.
        let lengths = unsafe { array(lengths, variables, "lengths") }?;
        Polynomial::dense(lengths, &required(coefficients, "coefficients")?.vector)
    })
}

/// A sparse polynomial: one row of `variables` exponents a coefficient, in any order. Repeated
/// rows add up.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mme_poly_sparse(
    variables: usize,
    exponents: *const u64,
    coefficients: Option<&mme_vector>,
    out: *mut *mut mme_poly,
) -> mme_status {
    new_poly(out, || {
        let coefficients = &required(coefficients, "coefficients")?.vector;
        let Some(count) = variables.checked_mul(coefficients.len()) else {
            fail!(
                InvalidArgument,
                "exponents: {} rows of {variables} overflow a size",
                coefficients.len()
            );
        };
        // SAFETY: the header's contract covers the array.
        Polynomial::sparse(
            variables,
            unsafe { array(exponents, count, "exponents") }?,
            coefficients,
        )
    })
}

/// The number of variables; 0 for NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mme_poly_variables(poly: Option<&mme_poly>) -> usize {
    poly.map_or(0, |handle| handle.0.variables())
}

/// Frees a polynomial.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mme_poly_free(poly: *mut mme_poly) {
    release(poly);
}
