//! The engines that work on single numbers, a point at a time, and their offers in each domain.

mod arithmetics;
mod fixed_point;
mod horner;
mod long_products;
mod reference;
mod scheme;

pub use arithmetics::{Residues, WordResidues};
pub use horner::Horner;
pub use reference::Reference;
pub use scheme::Arithmetic;

use super::gmp_cost::{gcd_cost, unbalanced_cost};

use super::{ApproxTask, ExactTask, ModularTask, Offer, Points, Spare};
use crate::arith::word::Divisor;
use crate::kernel::Kernel;
use arithmetics::{CALLS, Exact};
use fixed_point::FixedPoint;
use rug::{Integer, Rational};
use scheme::{Scalar, Scheme};

/// A product and a sum of fractions: steps for their calls, and their products and gcds.
const FRACTION_CALLS: f64 = 330.0;
const FRACTION_PRODUCTS: f64 = 4.0;
const FRACTION_GCDS: f64 = 0.5;

/// Rows never pay at fewer bits.
const LEAST_ROW_BITS: u64 = 256;

pub fn approximate<'a, S: Scheme>(
    kernel: Kernel,
    task: &ApproxTask<'a>,
    count: usize,
    points: Option<Points<'_>>,
) -> Offer<'a> {
    Scalar::<S, _>::offer(
        FixedPoint::new(kernel, task, points, false),
        task.support,
        task.coefficients,
        count,
    )
}

/// Horner's scheme by rows, if it may pay.
pub fn approximate_by_rows<'a>(
    kernel: Kernel,
    task: &ApproxTask<'a>,
    count: usize,
) -> Option<Offer<'a>> {
    let arithmetic = || FixedPoint::new(kernel, task, None, true);
    (task.result_bits() >= LEAST_ROW_BITS as f64).then(|| {
        Scalar::<Horner<true>, _>::offer(arithmetic(), task.support, task.coefficients, count)
    })
}

pub fn modular<S: Scheme>(task: ModularTask<'_>, count: usize) -> Offer<'_> {
    let ModularTask { support, coefficients, modulus } = task;
    match modulus.to_u64() {
        Some(n) => {
            Scalar::<S, _>::offer(WordResidues(Divisor::new(n)), support, coefficients, count)
        }
        None => Scalar::<S, _>::offer(Residues(modulus.clone()), support, coefficients, count),
    }
}

pub fn exact<'a, S: Scheme>(kernel: Kernel, task: &ExactTask<'a>, count: usize) -> Offer<'a> {
    let (support, coefficients, cost) =
        (task.support, task.coefficients, product_cost(kernel, task));
    match task.is_integral() {
        true => {
            Scalar::<S, _>::offer(Exact::<Integer>::new(task, cost), support, coefficients, count)
        }
        false => {
            Scalar::<S, _>::offer(Exact::<Rational>::new(task, cost), support, coefficients, count)
        }
    }
}

/// Horner's scheme on fractions, for the points that the matrix engine leaves.
pub fn rescue(kernel: Kernel, task: &ExactTask<'_>) -> Spare {
    let arithmetic = Exact::<Rational>::new(task, product_cost(kernel, task));
    let (support, coefficients) = (task.support.clone(), task.coefficients.clone());
    Box::new(move |job, _| {
        Scalar::<Horner, _>::prepare(job, arithmetic.clone(), &support, &coefficients)
    })
}

/// The mean steps of an exact product and sum.
fn product_cost(kernel: Kernel, task: &ExactTask<'_>) -> f64 {
    let cost = |long: f64, short: f64| match task.is_integral() {
        true => CALLS + long_products::cost(kernel, long, short),
        false => {
            FRACTION_CALLS
                + FRACTION_PRODUCTS * unbalanced_cost(long, short)
                + FRACTION_GCDS * gcd_cost(short.max(long / 4.0))
        }
    };
    let coefficient_bits = task.coefficients.magnitude().max(0) as f64;
    horner::mean_growing_cost(task.support, task.numerator_bits, coefficient_bits, cost)
}
