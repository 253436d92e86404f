//! Chooses the axes to restrict and the number of Taylor terms.

use super::cost::Costs;
use super::cover::{Cover, Demand};
use super::layout::{Axis, Layout, MAX_LEVELS};
use crate::arith::ceil_log2;
use crate::engine::{ApproxTask, Estimate, Points};
use crate::kernel::{Kernel, LANE_GROUP};
use crate::runtime::{ErrorKind, Job, Result, fail};

/// Points count as inside the unit disc while no monomial of the box gains this many bits.
pub const INSIDE_BITS: f64 = 0.125;
const MAX_BITS: f64 = 40_000.0;
const MAX_ENTRIES: f64 = (1u64 << 31) as f64;
/// The points that show how all are spread over the annuli.
const SAMPLE: usize = 512;
/// The longest run of powers that is expanded. A longer variable is cut in two, so that the table
/// of expansions stays small.
const TABLE_BYTES: f64 = 1e6;

/// A variable is long enough to restrict from this degree on.
const LONG_DEGREE: u64 = 32;
/// Steps to plan for one long real variable, and for more. Planning visits every pair of annuli.
const PLANNING: [f64; 2] = [4e5, 4e6];
/// Over C there are more annuli.
const COMPLEX_PLANNING: f64 = 3.0;
/// The least steps for a term, and for a point.
const LEAST_TERM: f64 = 10.0;
const LEAST_POINT: f64 = 60.0;

/// What each power of a restricted variable is expanded to.
#[derive(Clone, Copy)]
struct Expansion {
    terms: usize,
    bits: f64,
    pivots: bool,
}

/// How the piecewise engine would run a task.
pub struct PiecewisePlan {
    pub estimate: Estimate,
    pub(super) costs: Costs,
}

impl PiecewisePlan {
    /// Nanoseconds below which another engine's offer is not worth the planning of this one.
    pub fn planning_threshold(task: &ApproxTask<'_>, count: usize) -> f64 {
        let long = task.support.degrees().iter().filter(|&&degree| degree >= LONG_DEGREE).count();
        if long == 0 {
            return f64::INFINITY;
        }
        PLANNING[usize::from(long > 1)] * if task.complex_points { COMPLEX_PLANNING } else { 1.0 }
            + LEAST_TERM * task.support.terms() as f64
            + LEAST_POINT * count as f64
    }

    /// The cheapest plan for `count` points, which are spread like `sample`, or else near the edge.
    pub fn new(
        job: Job<'_>,
        kernel: Kernel,
        task: &ApproxTask<'_>,
        count: usize,
        sample: Option<Points<'_>>,
    ) -> Result<Self> {
        let (support, degrees) = (task.support, task.support.degrees());
        let entries: f64 = degrees.iter().map(|&degree| degree as f64 + 1.0).product();
        if degrees.is_empty() || entries > MAX_ENTRIES.min(4e6 + 64.0 * support.terms() as f64) {
            fail!(
                Unsupported,
                "the piecewise engine needs a variable, and terms that fill a 64th of their box"
            );
        }
        let mut variables: Vec<usize> = (0..degrees.len()).collect();
        variables.sort_by_key(|&variable| std::cmp::Reverse(degrees[variable]));
        variables.truncate(variables.partition_point(|&variable| degrees[variable] > 0).max(1));
        // Each power within 2^-bits changes no value by more than 2^-(task.bits+3).
        let terms = f64::from(ceil_log2(support.terms() as u64));
        let bits = (task.bits as f64 + 6.0 + task.coefficient_bits as f64 + terms).max(8.0);
        if bits > MAX_BITS {
            fail!(
                Unsupported,
                "the piecewise engine works with at most {MAX_BITS} bits, and this input needs {bits}"
            );
        }
        let moduli = |&variable: &usize| -> Vec<f64> {
            let Some(points) = sample.filter(|points| points.len() > 0) else { return vec![1.0] };
            let modulus = |point: usize| {
                points
                    .values
                    .to_floats(points.index(point, variable), 0)
                    .iter()
                    .map(|part| part * part)
                    .sum::<f64>()
                    .sqrt()
            };
            (0..points.len()).step_by(points.len().div_ceil(SAMPLE)).map(modulus).collect()
        };
        let moduli: Vec<Vec<f64>> = variables.iter().take(MAX_LEVELS).map(moduli).collect();
        let (repeats, mut best) = (support.longest_repeat(), None::<Self>);
        let grow = |&terms: &usize| Some((terms + terms / 6 + 1).next_multiple_of(LANE_GROUP));
        let first = (bits as usize / 8).next_multiple_of(LANE_GROUP).max(LANE_GROUP);
        for terms in std::iter::successors(Some(first), grow)
            .take_while(|&terms| terms as f64 <= 1.5 * bits + 16.0)
        {
            let useful =
                |&levels: &usize| levels == 1 || degrees[variables[levels - 1]] as usize > terms;
            for (levels, pivots) in (1..=moduli.len())
                .take_while(useful)
                .flat_map(|levels| [(levels, false), (levels, true)])
            {
                job.check()?;
                if pivots && !task.complex_points {
                    continue;
                }
                let layout = match lay_out(
                    task,
                    &variables,
                    levels,
                    Expansion { terms, bits, pivots },
                    repeats,
                ) {
                    Err(error) if error.kind() == ErrorKind::Unsupported => continue,
                    layout => layout?,
                };
                let costs = Costs::new(kernel, layout, &moduli, count);
                let estimate = costs.estimate(task, count);
                if best.as_ref().is_none_or(|best| estimate.beats(job, best.estimate)) {
                    best = Some(Self { estimate, costs });
                }
            }
        }
        match best {
            Some(plan) => Ok(plan),
            None => fail!(
                Unsupported,
                "the piecewise engine would need too many cells or too many bits"
            ),
        }
    }
}

/// Restricts the first `levels` of `variables`. A monomial occurs at most `repeats` times.
fn lay_out(
    task: &ApproxTask<'_>,
    variables: &[usize],
    levels: usize,
    Expansion { terms, mut bits, pivots }: Expansion,
    repeats: usize,
) -> Result<Layout> {
    let degrees = task.support.degrees();
    let grows = |variable: usize| {
        degrees[variable] as f64 * task.growth[variable] > INSIDE_BITS / variables.len() as f64
    };
    // A cover reaches a little past the unit disc. Other variables are shrunk into it.
    let covered = |place: usize| place < levels && task.growth[variables[place]] <= 0.5;
    let mut axes: Vec<Axis> = Vec::new();
    let mut exponent = task.coefficient_bits + i64::from(ceil_log2(repeats as u64));
    for (place, &variable) in variables.iter().enumerate() {
        let shrink =
            if grows(variable) && !covered(place) { task.growth[variable].ceil() } else { 0.0 };
        bits += degrees[variable] as f64 * shrink.max(task.growth[variable]);
        if bits > MAX_BITS {
            fail!(Unsupported, "the points are too large");
        }
        exponent += shrink as i64 * degrees[variable] as i64;
        axes.push(Axis {
            variable,
            length: degrees[variable] as usize + 1,
            shrink: shrink as i64,
            squarings: 0,
        });
    }
    let is_outside = |axis: &Axis| grows(axis.variable) && axis.shrink == 0;
    let least_level = axes.iter().rposition(is_outside).map_or(1, |place| place + 1);
    let lengths: Vec<usize> = axes.iter().map(|axis| axis.length).collect();
    let longest = ((TABLE_BYTES / (terms as f64 * bits / 4.0)) as usize)
        .max(lengths[0] / 128)
        .max(4 * terms)
        .next_power_of_two();
    if lengths[0] > longest && !is_outside(&axes[0]) {
        let high =
            Axis { length: lengths[0].div_ceil(longest), squarings: longest.ilog2(), ..axes[0] };
        axes[0].length = longest;
        axes.insert(levels, high);
    }
    let cover = |(axis, &length): (&Axis, &usize)| {
        let radius =
            if axis.shrink > 0 || length == 1 { 1.0 } else { task.growth[axis.variable].exp2() };
        Cover::new(Demand {
            expanded: axis.length,
            length,
            terms,
            bits,
            radius,
            pivots: pivots && !grows(axis.variable),
            complex: task.complex_points,
        })
    };
    let covers = axes.iter().zip(&lengths).take(levels).map(cover).collect::<Result<_>>()?;
    let (exponent, complex) = (exponent.max(6 - task.bits as i64), task.complex_points);
    Ok(Layout { axes, covers, least_level, terms, complex, exponent, repeats, bits: task.bits })
}
