//! The cost model: chooses the long variable and the size of the groups.

use super::multiplier::Multiplier;
use super::products::LEAST_SHARED;
use super::{Tree, compare_rest};
use crate::arith::moduli::MAX_MODULI;
use crate::arith::residues::{self, Lifter, Reducer};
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
    /// Whether all threads work on one tree. If not, each takes groups of its own.
    pub(super) is_shared: bool,
    /// Of a tree with one thread, and of each further thread that shares it.
    pub(super) tree_bytes: f64,
    pub(super) helper_bytes: f64,
}

/// Lane steps for each residue of a transform, beside its butterflies: copies and its product.
const TRANSFORM_STEPS: f64 = 4.0;
const TRANSFORM_PRODUCTS: f64 = 0.9;
/// The transforms of a group's length: for each level up and down, for the inverse of the root, and
/// (of twice the length) for each block of a polynomial.
const UP: f64 = 3.0;
const DOWN: f64 = 5.0;
const INVERSE: f64 = 14.0;
const BLOCK: f64 = 6.0;
/// Steps for a number outside the kernels: of at most two limbs, or longer, and for each pair of limbs.
const SHORT_NUMBER: f64 = 12.0;
const LONG_NUMBER: f64 = 150.0;
const LIMB_PAIR: f64 = 10.0;
/// Steps to start a product, in all and for each prime, and to start an inverse, for each limb.
const PRODUCT_CALL: f64 = 300.0;
const PRIME_CALL: f64 = 200.0;
const INVERSE_CALL: f64 = 4e3;
/// Steps to write a limb of a coefficient, to find a prime with its roots, to list a term, and to
/// touch a new byte.
const WRITTEN_LIMB: f64 = 2.5;
const PRIME_SEARCH: f64 = 1.2e4;

const LISTED_TERM: f64 = 12.0;
const NEW_BYTE: f64 = 0.12;
/// No plan costs less than these: steps in all, and butterflies for a point and for a coefficient.
const LEAST_STEPS: f64 = 3e4;
const LEAST_BUTTERFLIES: [f64; 2] = [180.0, 55.0];
/// The share of a tree's time that threads cannot divide.
const SERIAL_SHARE: f64 = 0.12;

/// What the costs depend on, apart from the size of a group.
struct Shape<'a> {
    kernel: Kernel,
    support: &'a Support,
    modulus: &'a Integer,
    variable: usize,
    strands: f64,
    count: usize,
}

impl Shape<'_> {
    /// Steps to take a number to its residues, and back.
    fn conversions(&self, primes: f64) -> (f64, f64) {
        let (kernel, profile, limbs) =
            (self.kernel, self.kernel.profile(), Normalised::limbs_for(self.modulus));
        if self.modulus.significant_bits() <= word::MAX_BITS {
            return (
                primes * TRANSFORM_STEPS * profile.lane_step,
                (primes + 1.0) * Lifter::cost(kernel, 1) + profile.word_reduction,
            );
        }
        (
            primes * Reducer::cost(kernel, limbs),
            (primes + 4.0) * Lifter::cost(kernel, limbs + 2) + Wide::reduction_cost(kernel, limbs),
        )
    }

    /// The plan for one thread, with groups of `2^levels` points.
    fn plan(&self, levels: u32) -> TreePlan {
        let Self { kernel, support, modulus, variable, strands, count } = *self;
        let (group, depth, profile) = (1usize << levels, f64::from(levels), kernel.profile());
        let (primes, limbs) =
            (Multiplier::primes_for(modulus, group) as f64, Normalised::limbs_for(modulus) as f64);
        let (reduce, lift) = self.conversions(primes);
        let extra = TRANSFORM_STEPS * profile.lane_step + TRANSFORM_PRODUCTS * profile.word_product;
        let transform = |depth: f64| primes * (profile.butterfly * depth / 2.0 + extra);
        let level = transform((depth + 1.0) / 2.0);
        let up = depth * (UP * level + reduce + lift)
            + INVERSE * transform(depth)
            + 4.0 * (reduce + lift);
        let down = depth * (DOWN * level + 2.0 * reduce + lift);
        let block = BLOCK * transform(depth + 1.0)
            + 4.0 * reduce
            + 2.0 * lift
            + WRITTEN_LIMB * (limbs + 1.0);
        let blocks = (support.degrees()[variable] / group as u64 + 1) as f64;
        let number =
            if limbs <= 2.0 { SHORT_NUMBER } else { LONG_NUMBER + LIMB_PAIR * limbs * limbs };
        let calls = strands * (blocks + 2.0 * depth) * (PRODUCT_CALL + PRIME_CALL * primes)
            + INVERSE_CALL * limbs;
        let nanoseconds_per_point = up
            + strands * (down + blocks * block)
            + number * (strands * support.variables() as f64 + 1.0)
            + calls / group as f64;
        let plane_bytes = 8.0 * group as f64;
        let (tree_bytes, terms) =
            (plane_bytes * (limbs * (depth + 4.0) + 5.0 * primes + 2.0), support.terms() as f64);
        let setup = primes * (PRIME_SEARCH + group as f64)
            + residues::basis_cost(primes)
            + LISTED_TERM * terms;
        let results = (count * support.members().len()) as f64;
        let estimate = Estimate {
            setup,
            nanoseconds: setup
                + NEW_BYTE * tree_bytes
                + count.next_multiple_of(group) as f64 * nanoseconds_per_point,
            bytes: tree_bytes
                + 2.0 * primes * group as f64
                + 8.0 * (limbs + 2.0) * (2.0 * terms + results),
        };
        let helper_bytes = plane_bytes * (primes + 2.0);
        TreePlan {
            estimate,
            kernel,
            variable,
            group,
            nanoseconds_per_point,
            is_shared: false,
            tree_bytes,
            helper_bytes,
        }
    }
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
        let [point, coefficient] = LEAST_BUTTERFLIES;
        LEAST_STEPS
            + strands * (count as f64 * point + length * coefficient) * kernel.profile().butterfly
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
        if Multiplier::primes_for(modulus, transforms::MAX_LENGTH) > MAX_MODULI {
            fail!(Unsupported, "the tree engine takes a modulus of at most 51,000 bits");
        }
        let shape = Shape {
            kernel,
            support,
            modulus,
            variable,
            strands: count_strands(support, variable)? as f64,
            count,
        };
        let numbers = support.terms() + count * (support.variables() + support.members().len());
        let room = SPARE_BYTES + 8.0 * Normalised::limbs_for(modulus) as f64 * numbers as f64;
        // Results are exact, so the plan may depend on the threads.
        let alone =
            (LEAST_GROUP.ilog2()..transforms::MAX_LENGTH.ilog2()).map(|levels| shape.plan(levels));
        let may_share = |plan: &Self| threads > 1 && plan.group >= LEAST_SHARED * LANE_GROUP;
        let plans = alone
            .flat_map(|plan| {
                [Some(plan), may_share(&plan).then_some(Self { is_shared: true, ..plan })]
            })
            .flatten();
        let trees = |plan: &Self| {
            if plan.is_shared { 1 } else { count.div_ceil(plan.group).clamp(1, threads.min(2)) }
        };
        let affordable = plans.filter(|plan| {
            plan.group == LEAST_GROUP || plan.tree_bytes * trees(plan) as f64 <= room
        });
        let elapsed = |plan: &Self| {
            let groups = count.div_ceil(plan.group);
            let saved = match plan.is_shared {
                true => groups as f64 * (1.0 - SERIAL_SHARE) * (1.0 - 1.0 / threads as f64),
                false => (groups - groups.div_ceil(threads)) as f64,
            };
            plan.estimate.nanoseconds - saved * plan.group as f64 * plan.nanoseconds_per_point
        };
        Ok(affordable
            .min_by(|a, b| elapsed(a).total_cmp(&elapsed(b)))
            .expect("the least group is affordable"))
    }

    pub fn prepare(&self, job: Job<'_>, task: &ModularTask<'_>) -> Result<Box<dyn Prepared>> {
        Ok(Box::new(Tree::new(job, *self, task)?))
    }
}
