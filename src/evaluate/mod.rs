//! The evaluation calls: bound the sizes, plan, run an engine, finish the results.

mod approx;
mod classes;
mod exact;
mod heights;
mod modular;
mod oracles;
mod planner;
mod promise;
mod reconstruct;
mod residues;

use crate::arith::IntRef;
use crate::number::Vector;
use crate::poly::Polynomial;
use crate::runtime::{Context, Job, Result, fail, memory};
use rug::Integer;

impl Context {
    /// Evaluates at `count` points, whose coordinates lie point after point, to `bits` bits.
    ///
    /// Each result is a multiple of `2^-bits` with `|f(a) - result| < 2^-bits`; over C that is the
    /// modulus. The results are complex if the coefficients or the points are. `0^0` is 1.
    pub fn evaluate_approx(
        &self,
        polynomial: &Polynomial,
        points: &Vector,
        count: usize,
        bits: u64,
    ) -> Result<Vector> {
        check_shape(polynomial, points, count)?;
        check_precision(bits)?;
        Job::run(self, |job| {
            approx::evaluate(job, polynomial, points, count, bits).map(Vector::from_values)
        })
    }

    /// Evaluates exactly over Z, Q or their Gaussian extensions. The results are in lowest terms.
    ///
    /// With no `bound_bits` the results are proven. `Some(s)` promises that each numerator and
    /// denominator is at most `2^s` in magnitude, and the work then follows `s`. A false promise
    /// gives the right values or [`BoundViolated`](crate::ErrorKind::BoundViolated), except with
    /// probability below `2^-100`.
    pub fn evaluate_exact(
        &self,
        polynomial: &Polynomial,
        points: &Vector,
        count: usize,
        bound_bits: Option<u64>,
    ) -> Result<Vector> {
        check_shape(polynomial, points, count)?;
        let bound_bits = bound_bits.map_or(0, |bits| bits.max(1));
        Job::run(self, |job| {
            exact::evaluate(job, polynomial, points, count, bound_bits).map(Vector::from_values)
        })
    }

    /// Evaluates modulo any `modulus >= 1`, prime or not. The results lie in `[0, modulus)`.
    ///
    /// Inputs may be negative, unreduced, or fractions whose denominators have inverses.
    pub fn evaluate_mod(
        &self,
        polynomial: &Polynomial,
        points: &Vector,
        count: usize,
        modulus: &Integer,
    ) -> Result<Vector> {
        check_shape(polynomial, points, count)?;
        check_modulus(modulus)?;
        Job::run(self, |job| {
            modular::evaluate(job, polynomial, points, count, modulus).map(Vector::from_values)
        })
    }

    /// For each part of each number, the one fraction with a denominator of at most `2^bound_bits`
    /// that is less than `2^-(2 bound_bits + 1)` from it. A number from an oracle is first
    /// approximated to `2 bound_bits + 2` bits.
    pub fn reconstruct(&self, vector: &Vector, bound_bits: u64) -> Result<Vector> {
        Job::run(self, |job| {
            reconstruct::from_approximations(job, vector, bound_bits).map(Vector::from_values)
        })
    }

    /// For each residue, the one congruent fraction `a / b` with `2 a^2` and `2 b^2` below `modulus`.
    pub fn reconstruct_mod(&self, residues: &Vector, modulus: &Integer) -> Result<Vector> {
        check_modulus(modulus)?;
        Job::run(self, |job| {
            reconstruct::from_residues(job, residues, modulus).map(Vector::from_values)
        })
    }

    /// Multiples of `2^-bits` that are less than `2^-bits` from the numbers of `vector`.
    pub fn approximate(&self, vector: &Vector, bits: u64) -> Result<Vector> {
        check_precision(bits)?;
        Job::run(self, |job| oracles::approximate(job, vector, bits).map(Vector::from_values))
    }
}

fn check_precision(bits: u64) -> Result<()> {
    memory::check_bits(bits as f64, "bits: the requested precision")
}

fn check_modulus(modulus: &Integer) -> Result<()> {
    if *modulus < 1 {
        fail!(
            InvalidArgument,
            "modulus is {}, and must be at least 1",
            if modulus.is_zero() { "zero" } else { "negative" }
        );
    }
    memory::check_bits(IntRef::from(modulus).bits() as f64, "modulus: the modulus")
}

fn check_shape(polynomial: &Polynomial, points: &Vector, count: usize) -> Result<()> {
    let (variables, length) = (polynomial.variables(), points.len());
    match count.checked_mul(variables) {
        None => fail!(
            InvalidArgument,
            "count: {count} points of {variables} coordinates overflow a size"
        ),
        Some(needed) if needed != length => {
            fail!(
                InvalidArgument,
                "points has length {length}, and {count} points in {variables} variables need {needed}"
            )
        }
        // No memory holds that many, and sizes derived from a smaller count cannot overflow.
        Some(_) if count.saturating_mul(polynomial.support.members().len()) > 1 << 48 => {
            fail!(LimitExceeded, "count: the results at {count} points do not fit in memory")
        }
        Some(_) => Ok(()),
    }
}
