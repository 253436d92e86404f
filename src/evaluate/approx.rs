//! Certified evaluation over R and C (Theorem "certified results" in `docs/error-bounds.md`).

use super::classes::{self, Class};
use super::oracles;
use super::planner::{NEVER, Offer, Planner};
use crate::engine::horner::Horner;
use crate::engine::matrix::fixed::FixedPlan;
use crate::engine::paper::Paper;
use crate::engine::piecewise::{INSIDE_BITS, PiecewisePlan};
use crate::engine::reference::Reference;
use crate::engine::rings::FixedPoint;
use crate::engine::{ApproxTask, Points};
use crate::kernel::Kernel;
use crate::number::{Ints, Numbers, Values, Vector};
use crate::poly::{Polynomial, Support};
use crate::runtime::{Job, Method, Result, memory};
use std::sync::Arc;

pub fn evaluate(
    job: Job<'_>,
    polynomial: &Polynomial,
    points: &Vector,
    count: usize,
    bits: u64,
) -> Result<Values> {
    let kernel = Kernel::choose(job.instruction_set())?;
    let parts = if count == 0 {
        job.report(format_args!("no points"));
        vec![
            Ints::zeros(0);
            1 + usize::from(polynomial.coefficients.is_complex() || points.is_complex())
        ]
    } else {
        let [coefficients, values] = oracles::resolve(job, polynomial, points, count, bits)?;
        let points = Points::all(&values, polynomial.variables(), count);
        evaluate_values(job, kernel, &polynomial.support, &coefficients, points, bits)?
    };
    Ok(Values::from_parts(parts.into_iter().map(|part| Numbers::scaled(part, -(bits as i64)))))
}

/// The parts of the results times `2^bits`, for at least one point.
pub fn evaluate_values(
    job: Job<'_>,
    kernel: Kernel,
    support: &Arc<Support>,
    coefficients: &Values,
    points: Points<'_>,
    bits: u64,
) -> Result<Vec<Ints>> {
    let coefficient_bits = coefficients.magnitude().max(-(1 << 40));
    let classes = classify(job, support, points, (bits as i64 + coefficient_bits).max(0) as f64)?;
    let complex_points = points.values.is_complex();
    let tasks = memory::try_collect(classes.iter().map(|class| {
        let (growth, monomial_bits) = (&class.bounds[..], support.max_weight(job, &class.bounds)?);
        Ok(ApproxTask {
            support,
            coefficients,
            coefficient_bits,
            growth,
            monomial_bits,
            complex_points,
            bits,
        })
    }))?;
    let batches: Vec<Points<'_>> = classes.iter().map(|class| class.select(points)).collect();
    let offers = tasks
        .iter()
        .zip(&batches)
        .map(|(task, points)| plan(job, kernel, task, points.len(), Some(*points)));
    classes::run(job, &classes, points, support.members().len(), offers.collect::<Result<_>>()?)
}

/// Groups points by how many bits their monomials add to `base_bits`.
fn classify(
    job: Job<'_>,
    support: &Support,
    points: Points<'_>,
    base_bits: f64,
) -> Result<Vec<Class>> {
    if points.values.is_in_unit_disc_by_exponents() {
        return Ok(vec![Class {
            points: None,
            bounds: memory::collect((0..points.variables).map(|_| 0.0))?,
        }]);
    }
    let precision = oracles::growth_precision(support);
    classes::classify(job, points, points.variables, |point, growth| {
        for (variable, growth) in growth.iter_mut().enumerate() {
            *growth = points.values.growth(points.index(point, variable), precision);
        }
        // Points in the unit disc are kept apart, since the piecewise engine is at its best there.
        let weight = support.weight_bound(growth);
        if weight < INSIDE_BITS / points.variables as f64 {
            1.0
        } else {
            classes::CLASS_RATIO * (1.0 + weight / (base_bits + 52.0))
        }
    })
}

/// The best offer for `count` points, which are spread like `sample`.
pub fn plan<'a>(
    job: Job<'_>,
    kernel: Kernel,
    task: &'a ApproxTask<'a>,
    count: usize,
    sample: Option<Points<'_>>,
) -> Result<Offer<'a>> {
    memory::check_bits(task.result_bits().max(task.monomial_bits), "a result, or a term of one,")?;
    // Even a forced piecewise engine leaves points outside the unit disc to whatever is fastest.
    let outliers = job.method() == Method::Piecewise && task.monomial_bits >= INSIDE_BITS;
    let mut planner = Planner::new(if outliers { job.with_method(Method::Auto) } else { job });
    planner.consider_paper(count, || Paper::approximate(job, task))?;
    planner.consider(Method::Reference, NEVER, || {
        Ok(Offer::scalar::<Reference>(
            FixedPoint::new(task),
            task.support,
            task.coefficients,
            count,
        ))
    })?;
    planner.consider(Method::Horner, 0.0, || {
        Ok(Offer::scalar::<Horner>(FixedPoint::new(task), task.support, task.coefficients, count))
    })?;
    planner.consider(Method::Matrix, 4000.0, || {
        let plan = FixedPlan::new(job, kernel, task, count)?;
        Ok(Offer::new(plan.estimate, move |job| plan.prepare(job, task)))
    })?;
    planner.consider(Method::Piecewise, PiecewisePlan::least_cost(task, count), || {
        let plan = PiecewisePlan::new(job, kernel, task, count, sample)?;
        Ok(Offer::new(plan.estimate, move |job| plan.prepare(job, task)))
    })?;
    planner.finish("approximately")
}
