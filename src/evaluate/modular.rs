//! Evaluation over Z/nZ.

use super::grids::{Stop, Tour};
use super::planner::{NEVER, Offer, Planner};
use super::residues;
use crate::arith::word::Divisor;
use crate::engine::grid::Table;
use crate::engine::horner::Horner;
use crate::engine::matrix::modular::ModularPlan;
use crate::engine::matrix::one_point::Outcome;
use crate::engine::paper::Paper;
use crate::engine::reference::Reference;
use crate::engine::rings::{Residues, WordResidues};
use crate::engine::scalar::Scheme;
use crate::engine::tree::TreePlan;
use crate::engine::{Estimate, ModularTask, Points};
use crate::kernel::Kernel;
use crate::number::{Ints, Values, Vector};
use crate::poly::Polynomial;
use crate::runtime::{Job, Method, Result, fail, memory};
use rug::Integer;

/// The most values in the table of the grid engine.
const MAX_TABLE: f64 = (1u64 << 30) as f64;

pub fn evaluate(
    job: Job<'_>,
    polynomial: &Polynomial,
    points: &Vector,
    count: usize,
    modulus: &Integer,
) -> Result<Values> {
    let (kernel, support, quiet) =
        (Kernel::choose(job.instruction_set())?, &polynomial.support, job.part(0.0, 0.0));
    let coefficients = residues::of_coefficients(
        quiet,
        &polynomial.coefficients.exact(job, "the coefficients")?,
        modulus,
    )?;
    let task = ModularTask { support, coefficients: &coefficients, modulus };
    if let Some((tour, axes)) = Tour::of(job, support, points, count)? {
        let reduce = |(variable, axis): (usize, &Vector)| {
            residues::of_real(quiet, &axis.exact(job, "the points")?, modulus, &|index| {
                format!("value {index} of axis {variable}")
            })
        };
        return run_tour(
            job,
            kernel,
            task,
            &tour,
            &memory::try_collect(axes.iter().enumerate().map(reduce))?,
        );
    }
    let values = residues::of_points(
        quiet,
        &points.exact(job, "the points")?,
        support.variables(),
        modulus,
    )?;
    Ok(Values::from_ints([evaluate_residues(
        job,
        kernel,
        task,
        Points::all(&values, support.variables(), count),
    )?]))
}

/// Gives each step of a grid to the best other engine.
fn run_tour(
    job: Job<'_>,
    kernel: Kernel,
    task: ModularTask<'_>,
    tour: &Tour,
    axes: &[Values],
) -> Result<Values> {
    tour.run(
        job,
        task.support,
        task.coefficients,
        axes,
        |job, Stop { support, coefficients, points, .. }| {
            let planner = direct_planner(
                job,
                kernel,
                ModularTask { support, coefficients, ..task },
                points.len(),
            )?;
            Ok(Values::from_ints(planner.finish("a grid")?.run(job, points)?))
        },
    )
}

pub fn evaluate_residues(
    job: Job<'_>,
    kernel: Kernel,
    task: ModularTask<'_>,
    points: Points<'_>,
) -> Result<Ints> {
    Ok(plan(job, kernel, task, points.len())?.run(job, points)?.remove(0))
}

fn scalar_offer<S: Scheme>(task: ModularTask<'_>, count: usize) -> Result<Offer<'_>> {
    Ok(match task.modulus.to_u64() {
        Some(n) => Offer::scalar::<S>(
            WordResidues(Divisor::new(n)),
            task.support,
            task.coefficients,
            count,
        ),
        None => Offer::scalar::<S>(
            Residues(task.modulus.clone()),
            task.support,
            task.coefficients,
            count,
        ),
    })
}

/// The best offer for `count` points.
pub fn plan<'a>(
    job: Job<'_>,
    kernel: Kernel,
    task: ModularTask<'a>,
    count: usize,
) -> Result<Offer<'a>> {
    let mut planner = direct_planner(job, kernel, task, count)?;
    let entries = task.modulus.to_f64().powi(task.support.variables() as i32);
    if let Some(n) = task.modulus.to_u64() {
        planner.consider_one_point(
            kernel,
            (task.support, task.coefficients),
            Outcome::Modulo(n),
            count,
        )?;
    }
    // A plan does not mind the time that a table takes, but its owner minds a large one.
    let at_least = if job.is_repeated() && entries > 1e6 {
        NEVER
    } else {
        1e4 + 2.0 * entries + 4.0 * task.support.terms() as f64
    };
    planner.consider(Method::Grid, at_least, || grid_offer(job, kernel, task, count))?;
    planner.finish("modulo a number")
}

/// A planner that has heard the engines which take the points as they are.
fn direct_planner<'a, 'j>(
    job: Job<'j>,
    kernel: Kernel,
    task: ModularTask<'a>,
    count: usize,
) -> Result<Planner<'a, 'j>> {
    let ModularTask { support, modulus, .. } = task;
    let mut planner = Planner::new(job);
    planner.consider_paper(count, || Paper::modular(job, &task))?;
    planner.consider(Method::Reference, NEVER, || scalar_offer::<Reference>(task, count))?;
    planner.consider(Method::Horner, 0.0, || scalar_offer::<Horner>(task, count))?;
    planner.consider(Method::Matrix, 2000.0, || {
        let plan = ModularPlan::new(job, kernel, support, modulus, count)?;
        Ok(Offer::new(plan.estimate, move |job| plan.prepare(job, &task)))
    })?;
    planner.consider(Method::Tree, TreePlan::least_cost(kernel, support, count), || {
        let plan = TreePlan::new(job.threads(), kernel, support, modulus, count)?;
        Ok(Offer::new(plan.estimate, move |job| plan.prepare(job, &task)))
    })?;
    Ok(planner)
}

/// Tabulates all of `(Z/n)^m`.
fn grid_offer<'a>(
    job: Job<'_>,
    kernel: Kernel,
    task: ModularTask<'a>,
    count: usize,
) -> Result<Offer<'a>> {
    let ModularTask { support, modulus, .. } = task;
    let (variables, members) = (support.variables(), support.members().len());
    let entries = modulus.to_f64().powi(variables as i32) * members as f64;
    if entries > MAX_TABLE || modulus.to_f64() > MAX_TABLE {
        fail!(
            Unsupported,
            "the grid engine tabulates at most 2^30 values, and the modulus calls for {entries:.3e}"
        );
    }
    let n = modulus.to_usize_wrapping();
    let tour = Tour::new(job, support, memory::collect((0..variables).map(|_| n))?)?;
    let mut estimate = Estimate::default();
    for step in &tour.steps {
        let task = ModularTask { support: &step.support, ..task };
        let one = direct_planner(job.with_method(Method::Auto), kernel, task, step.points)?
            .finish("a grid")?
            .estimate;
        // The copies share the fixed costs of one.
        let (copies, terms) = (step.copies as f64, step.support.terms() as f64);
        let outputs = (step.points * step.support.members().len()) as f64;
        estimate.setup += one.nanoseconds
            + (copies - 1.0) * one.nanoseconds.min(30.0 * terms + (3.0 + 0.03 * terms) * outputs);
        estimate.bytes = estimate.bytes.max(one.bytes + copies * (64.0 * terms + 24.0 * outputs));
    }
    estimate.nanoseconds =
        estimate.setup + 400.0 + count as f64 * Table::lookup_cost(variables, members, entries);
    estimate.bytes += 9.0 * (count * members) as f64;
    Ok(Offer::new(estimate, move |job| {
        let axis = Values::from_ints([Ints::from_words(
            memory::collect((0..n).map(|x| x as u64))?,
            Vec::new(),
        )]);
        let values = run_tour(
            job,
            kernel,
            task,
            &tour,
            &memory::collect((0..variables).map(|_| axis.clone()))?,
        )?;
        Ok(Box::new(Table { kernel, modulus: n, members, values }))
    }))
}
