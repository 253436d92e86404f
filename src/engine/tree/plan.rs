//! The cost model: chooses the long variable and the size of the groups.

use super::multiplier::Multiplier;
use super::{Tree, compare_rest};
use crate::arith::residues::MAX_PRIMES;
use crate::arith::transforms;
use crate::arith::wide::Normalised;
use crate::engine::{Estimate, ModularTask, Prepared};
use crate::kernel::wide::Wide;
use crate::kernel::{Kernel, LANE_GROUP, word};
use crate::poly::Support;
use crate::runtime::{Job, Result, fail, memory};
use rug::Integer;

/// The engine walks through every power of the long variable.
const MAX_DEGREE: u64 = 1 << 32;
/// The trees may exceed the size of the inputs and outputs by this much.
const SPARE_BYTES: f64 = 48e6;
const LEAST_GROUP: usize = LANE_GROUP * LANE_GROUP;

/// How the tree engine would run a task.
#[derive(Clone, Copy)]
pub struct TreePlan {
    pub estimate: Estimate,
    pub(super) kernel: Kernel,
    pub(super) variable: usize,
    /// The points in a group, a power of two.
    pub(super) group: usize,
    pub(super) nanoseconds_per_point: f64,
    pub(super) thread_bytes: f64,
}

fn count_strands(support: &Support, long: usize) -> Result<usize> {
    if support.strides().is_some() {
        return Ok(support.terms() / (support.degrees()[long] as usize + 1));
    }
    let mut terms = memory::collect(0..support.terms() as u32)?;
    let strands = support.members().map(|member| {
        terms[member.clone()].sort_unstable_by(|&a, &b| compare_rest(support, long, a, b));
        terms[member].chunk_by(|&a, &b| compare_rest(support, long, a, b).is_eq()).count()
    });
    Ok(strands.sum())
}

impl TreePlan {
    /// A lower bound on the nanoseconds, which spares the planner the count of strands.
    pub fn least_cost(kernel: Kernel, support: &Support, count: usize) -> f64 {
        let length = support.degrees().iter().max().map_or(1.0, |&degree| degree as f64 + 1.0);
        let strands = (support.terms() as f64 / length).max(1.0);
        3e4 + strands * (count as f64 * 1000.0 + length * 300.0) * kernel.profile().half_product
    }

    pub fn new(
        threads: usize,
        kernel: Kernel,
        support: &Support,
        modulus: &Integer,
        count: usize,
    ) -> Result<Self> {
        let Some((variable, &degree)) =
            support.degrees().iter().enumerate().max_by_key(|pair| pair.1)
        else {
            fail!(Unsupported, "the tree engine needs a variable");
        };
        if degree >= MAX_DEGREE {
            fail!(Unsupported, "the tree engine takes degrees below 2^32, not {degree}");
        }
        if Multiplier::primes_for(modulus, transforms::MAX_LENGTH) > MAX_PRIMES {
            fail!(Unsupported, "the tree engine takes a modulus of at most 51,000 bits");
        }
        let (strands, limbs) =
            (count_strands(support, variable)? as f64, Normalised::limbs_for(modulus));
        let (length, planes, terms) = (degree as f64 + 1.0, limbs as f64, support.terms() as f64);
        let results = (count * support.members().len()) as f64;
        let data_bytes = 8.0 * planes * (terms + (count * support.variables()) as f64 + results);
        let plan = |levels: u32| {
            let (group, depth) = (1usize << levels, f64::from(levels));
            let primes = Multiplier::primes_for(modulus, group) as f64;
            let (to_residues, from_residues) = match modulus.significant_bits() <= word::MAX_BITS {
                true => (4.0 * primes, 4.4 * primes + 30.0),
                false => (
                    primes * (2.2 * planes + 20.0),
                    2.2 * (primes + 4.0) * (planes + 3.0)
                        + Wide::reduction_cost(kernel, limbs) / kernel.profile().half_product,
                ),
            };
            // For each coefficient: `transforms` of a length, and their products and copies.
            let work = |transforms: f64, depth: f64| {
                primes
                    * transforms
                    * (kernel.profile().butterfly / kernel.profile().half_product * depth / 2.0
                        + 12.0)
            };
            let up = depth * (work(3.0, (depth + 1.0) / 2.0) + to_residues + from_residues)
                + work(14.0, depth)
                + 4.0 * (to_residues + from_residues);
            let down = depth * (work(5.0, (depth + 1.0) / 2.0) + 2.0 * to_residues + from_residues);
            let block = work(6.0, depth + 1.0) + 4.0 * to_residues + 2.0 * from_residues;
            let blocks = (length / group as f64).ceil();
            let scalar = if limbs <= 2 { 12.0 } else { 150.0 + 10.0 * planes * planes }
                * (strands * support.variables() as f64 + 1.0);
            let each_group = strands * (blocks + 2.0 * depth) * (300.0 + 200.0 * primes)
                + blocks * strands * group as f64 * (3.0 + 2.0 * planes)
                + 4e3 * planes;
            let nanoseconds_per_point = (up + strands * (down + blocks * block))
                * kernel.profile().half_product
                + scalar
                + each_group / group as f64;
            let thread_bytes = 8.0 * group as f64 * (planes * (depth + 4.0) + 5.0 * primes + 4.0);
            let setup = primes * (1.2e4 + 16.0 * primes + group as f64)
                + 12.0 * terms
                + 0.12 * thread_bytes;
            let estimate = Estimate {
                setup: setup - 0.12 * thread_bytes,
                nanoseconds: setup + count.next_multiple_of(group) as f64 * nanoseconds_per_point,
                bytes: thread_bytes
                    + 2.0 * primes * group as f64
                    + 8.0 * (planes + 2.0) * (2.0 * terms + results),
            };
            Self { estimate, kernel, variable, group, nanoseconds_per_point, thread_bytes }
        };
        // Results are exact, so the plan may depend on the threads, each of which takes a group.
        let busy = |plan: &Self| count.div_ceil(plan.group).clamp(1, threads);
        let elapsed = |plan: &Self| {
            let groups = count.div_ceil(plan.group);
            plan.estimate.nanoseconds
                - ((groups - groups.div_ceil(threads)) * plan.group) as f64
                    * plan.nanoseconds_per_point
        };
        let plans = (LEAST_GROUP.ilog2()..transforms::MAX_LENGTH.ilog2()).map(plan);
        let affordable = plans.filter(|plan| {
            plan.group == LEAST_GROUP
                || plan.thread_bytes * busy(plan).min(2) as f64 <= SPARE_BYTES + data_bytes
        });
        Ok(affordable
            .min_by(|a, b| elapsed(a).total_cmp(&elapsed(b)))
            .expect("the least group is affordable"))
    }

    pub fn prepare(&self, job: Job<'_>, task: &ModularTask<'_>) -> Result<Box<dyn Prepared>> {
        Ok(Box::new(Tree::new(job, *self, task)?))
    }
}
