//! The evaluation calls: bound the sizes, plan, run an engine, finish the results.

mod approx;
mod classes;
mod oracles;
mod planner;

use crate::number::Vector;
use crate::poly::Polynomial;
use crate::runtime::{Context, Job, Result, fail, memory};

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

    /// Multiples of `2^-bits` that are less than `2^-bits` from the numbers of `vector`.
    pub fn approximate(&self, vector: &Vector, bits: u64) -> Result<Vector> {
        check_precision(bits)?;
        Job::run(self, |job| oracles::approximate(job, vector, bits).map(Vector::from_values))
    }
}

fn check_precision(bits: u64) -> Result<()> {
    memory::check_bits(bits as f64, "bits: the requested precision")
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
