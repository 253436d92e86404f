//! Exact evaluation over Z, Q, `Z[i]` and `Q(i)`.

use super::classes;
use super::heights::Heights;
use super::planner::{NEVER, Offer, Planner};
use super::promise::Promise;
use crate::engine::fractions::ClearedMatrix;
use crate::engine::horner::{self, Horner};
use crate::engine::matrix::integer::IntegerPlan;
use crate::engine::paper::Paper;
use crate::engine::reference::Reference;
use crate::engine::rings::{Exact, gcd_cost, multiplication_cost};
use crate::engine::scalar::{Scalar, Scheme};
use crate::engine::{ExactTask, Points};
use crate::kernel::Kernel;
use crate::number::{Ints, Numbers, Values, Vector};
use crate::poly::{Polynomial, Support};
use crate::runtime::{ErrorKind, Job, Method, Result, memory};
use rug::{Integer, Rational};
use std::sync::Arc;

pub fn evaluate(
    job: Job<'_>,
    polynomial: &Polynomial,
    points: &Vector,
    count: usize,
    bound_bits: u64,
) -> Result<Values> {
    let kernel = Kernel::choose(job.instruction_set())?;
    let (coefficients, values) =
        (polynomial.coefficients.exact(job, "the coefficients")?, points.exact(job, "the points")?);
    let points = Points::all(&values, polynomial.variables(), count);
    evaluate_values(job, kernel, &polynomial.support, &coefficients, points, bound_bits)
}

pub fn evaluate_values(
    job: Job<'_>,
    kernel: Kernel,
    support: &Arc<Support>,
    coefficients: &Values,
    points: Points<'_>,
    bound_bits: u64,
) -> Result<Values> {
    if points.len() == 0 {
        job.report(format_args!("no points"));
        return Ok(Values::from_ints(vec![
            Ints::zeros(0);
            1 + usize::from(
                coefficients.is_complex() || points.values.is_complex()
            )
        ]));
    }
    let heights = Heights::new(job.part(0.0, 0.0), support, coefficients)?;
    let classes = heights.classify(job, points)?;
    let (complex, integral) = (points.values.is_complex(), points.values.are_ints());
    let tasks = memory::try_collect(
        classes.iter().map(|class| heights.task(job, class, complex, integral)),
    )?;
    let offers = tasks
        .iter()
        .zip(&classes)
        .map(|(task, class)| plan(job, kernel, task, class.select(points).len()));
    let offers: Result<Vec<Offer<'_>>> = offers.collect();
    if bound_bits > 0 {
        let height = tasks
            .iter()
            .map(|task| task.numerator_bits + task.denominator_bits)
            .fold(0.0, f64::max);
        let promise = Promise { kernel, support, coefficients, points, bound_bits, height };
        let worthwhile = match &offers {
            Ok(offers) => {
                let (time, bytes) = offers.iter().fold((0.0, 0.0), |sum, offer| {
                    (sum.0 + offer.estimate.nanoseconds, sum.1 + offer.estimate.bytes)
                });
                promise.is_short()
                    && (job.method().is_paper() || !job.fits(bytes) || promise.cost(job)? < time)
            }
            Err(error) => {
                promise.is_short()
                    && matches!(error.kind(), ErrorKind::LimitExceeded | ErrorKind::Unsupported)
            }
        };
        if worthwhile && !matches!(job.method(), Method::Tree | Method::Grid | Method::Piecewise) {
            return promise.evaluate(job);
        }
    }
    Ok(assemble(
        classes::run(job, &classes, points, support.members().len(), offers?)?,
        tasks[0].is_integral(),
    ))
}

/// Makes values of an engine's results.
pub fn assemble(integers: Vec<Ints>, integral: bool) -> Values {
    if integral {
        return Values::from_ints(integers);
    }
    let mut integers = integers.into_iter();
    Values::from_parts(std::iter::from_fn(|| {
        Some(Numbers::fractions(integers.next()?, integers.next()?))
    }))
}

/// The mean nanoseconds of a product and a sum on single numbers.
fn product_cost(task: &ExactTask<'_>) -> f64 {
    let unbalanced = |long: f64, short: f64| {
        8.0 + (multiplication_cost(short) - 7.5) * (long / short.max(64.0)).max(1.0)
    };
    let coefficient_bits = task.coefficients.magnitude().max(0) as f64;
    if task.is_integral() {
        return horner::mean_growing_cost(
            task.support,
            task.numerator_bits,
            coefficient_bits,
            |long, short| 45.0 + unbalanced(long, short),
        );
    }
    let cost = |long: f64, short: f64| {
        330.0 + 4.0 * unbalanced(long, short) + 0.5 * gcd_cost(short.max(long / 4.0))
    };
    horner::mean_growing_cost(task.support, task.numerator_bits, coefficient_bits, cost)
}

fn scalar_offer<'a, S: Scheme>(task: &ExactTask<'a>, count: usize) -> Result<Offer<'a>> {
    let (support, coefficients, cost) = (task.support, task.coefficients, product_cost(task));
    Ok(match task.is_integral() {
        true => Offer::scalar::<S>(Exact::<Integer>::new(task, cost), support, coefficients, count),
        false => {
            Offer::scalar::<S>(Exact::<Rational>::new(task, cost), support, coefficients, count)
        }
    })
}

/// The best offer for `count` points.
pub fn plan<'a>(
    job: Job<'_>,
    kernel: Kernel,
    task: &'a ExactTask<'a>,
    count: usize,
) -> Result<Offer<'a>> {
    memory::check_bits(task.numerator_bits + task.denominator_bits, "a result, or a term of one,")?;
    let mut planner = Planner::new(job);
    planner.consider_paper(count, || Paper::exact(job, task))?;
    planner.consider(Method::Reference, NEVER, || scalar_offer::<Reference>(task, count))?;
    planner.consider(Method::Horner, 0.0, || scalar_offer::<Horner>(task, count))?;
    planner.consider(Method::Matrix, 4000.0, || {
        let plan = IntegerPlan::new(job, kernel, task, count)?;
        Ok(Offer::new(plan.estimate, move |job| {
            let (ring, support, coefficients) = (
                Exact::<Rational>::new(task, product_cost(task)),
                task.support.clone(),
                task.coefficients.clone(),
            );
            let rescue = move |job: Job<'_>| {
                Scalar::<Horner, _>::prepare(job, ring.clone(), &support, &coefficients)
            };
            Ok(Box::new(ClearedMatrix::new(plan.prepare(job, task)?, task, Box::new(rescue))))
        }))
    })?;
    planner.finish("over Z or Q")
}
