//! The cost model: chooses the split, and limbs or residues.

use super::Field;
use crate::arith::ceil_log2;
use crate::arith::fixed_error::Shape;
use crate::arith::residues::MAX_PRIMES;
use crate::engine::matrix::blocks;
use crate::engine::matrix::rows::{GUARD_LIMBS, Sizes};
use crate::engine::matrix::scaling::Scaling;
use crate::engine::{ApproxTask, Estimate};
use crate::kernel::fixed::Fixed;
use crate::kernel::{Kernel, LIMB_BITS, word};
use crate::poly::{Split, SplitCosts};
use crate::runtime::{Job, Result, fail};

/// How the matrix engine would run an approximate task.
#[derive(Clone, Copy)]
pub struct FixedPlan {
    pub estimate: Estimate,
    pub(super) kernel: Kernel,
    pub(super) field: Field,
    pub(super) split: Split,
    pub(super) max_columns: usize,
    pub(super) by_residues: bool,
    pub(super) lanes: usize,
    pub(super) slot_bytes: usize,
    pub(super) nanoseconds_per_point: f64,
}

/// The sizes of a product by residues. A coefficient is a multiple of `2^dropped` units.
pub(super) fn residue_sizes(limbs: usize, dropped: u64, columns: usize) -> Sizes {
    let width = u64::from(LIMB_BITS) * limbs as u64;
    Sizes {
        baby_limbs: limbs,
        coefficient_limbs: (width - dropped).div_ceil(LIMB_BITS.into()) as usize,
        image_limbs: limbs + GUARD_LIMBS,
        biased: true,
        row_bits: 2 * width - 2 - dropped + u64::from(ceil_log2(columns as u64)),
    }
}

/// The low bits that are zero in every packed coefficient, whose unit is `2^-(bits + its scale)`.
/// Short coefficients, such as integers, then need half the primes.
pub(super) fn dropped_bits(task: &ApproxTask<'_>, bits: i64, limbs: usize) -> u64 {
    let needed = task
        .coefficients
        .parts()
        .try_fold(i64::MIN, |most, part| Some(most.max(part.fraction_bits()?)));
    needed.map_or(0, |needed| {
        (bits - needed).clamp(0, i64::from(LIMB_BITS) * limbs as i64 - 2) as u64
    })
}

/// Half products, or their equal in other work, that a multiply-add of `limbs` limbs takes.
pub fn multiply_add_cost(kernel: Kernel, limbs: usize) -> f64 {
    let square = (limbs * limbs) as f64;
    if limbs <= kernel.unrolled_limbs() { square } else { 1.3 * square + 8.0 * limbs as f64 }
}

impl FixedPlan {
    /// The cheapest plan for `count` points.
    pub fn new(job: Job<'_>, kernel: Kernel, task: &ApproxTask<'_>, count: usize) -> Result<Self> {
        let field =
            Field { coefficients: task.coefficients.is_complex(), points: task.complex_points };
        let exponent = task.coefficient_bits as f64 + task.monomial_bits.round();
        let bits = (task.bits as f64 + 2.0 + exponent).max(6.0);
        if bits > (blocks::MAX_LIMBS * LIMB_BITS as usize) as f64 || !Scaling::is_possible(task) {
            fail!(
                Unsupported,
                "the matrix engine works with at most {} bits, and this input needs {bits:.0}",
                blocks::MAX_LIMBS * 52
            );
        }
        let terms = task.support.terms() as u128;
        let (degree_sum, scaled) = (task.support.degree_sum(), Scaling::is_needed(task));
        let shape = Shape {
            terms,
            degree_sum,
            rows: terms.div_ceil(3),
            columns: 4,
            complex: field.parts() == 2,
            scaled,
        };
        let limbs = shape.limbs_for(bits as u64);
        let direct = Self::with(job, kernel, task, count, (field, limbs), None)?;
        if limbs < 4 || terms < 256 {
            return Ok(direct);
        }
        let unit = i64::from(LIMB_BITS) * limbs as i64 - 2 - exponent as i64;
        let sizes = residue_sizes(limbs, dropped_bits(task, unit, limbs), terms.isqrt() as usize);
        // The final precision may be a limb more than this estimate.
        if residue_sizes(limbs + 1, 0, word::MAX_COLUMNS).primes() > MAX_PRIMES {
            return Ok(direct);
        }
        let residues = Self::with(job, kernel, task, count, (field, limbs), Some(sizes))?;
        Ok(if residues.estimate.beats(job, direct.estimate) { residues } else { direct })
    }

    fn with(
        job: Job<'_>,
        kernel: Kernel,
        task: &ApproxTask<'_>,
        count: usize,
        (field, limbs): (Field, usize),
        residues: Option<Sizes>,
    ) -> Result<Self> {
        let (support, passes) = (task.support, field.passes().len() as f64);
        let point_parts = 1 + usize::from(field.points);
        let lanes = blocks::preferred_lanes(limbs, residues.is_some());
        let slot_bytes = 8 * lanes * limbs * field.elements();
        let multiply_add = multiply_add_cost(kernel, limbs);
        let product = multiply_add + 6.0 * limbs as f64;
        let [term, baby, row] =
            residues.map_or([multiply_add, 0.0, 5.0 * limbs as f64 + 8.0], |sizes| sizes.costs());
        let costs = SplitCosts {
            product: product * (point_parts * point_parts) as f64,
            baby: baby * field.elements() as f64,
            row: row * passes + product * (field.parts() * point_parts) as f64,
            max_babies: match residues {
                Some(_) => blocks::residue_babies(slot_bytes),
                None => blocks::cached_babies(slot_bytes / field.elements()),
            },
            max_columns: if residues.is_some() {
                word::MAX_COLUMNS
            } else {
                Fixed::max_columns(limbs + 1)
            },
        };
        let split = Split::choose(job, support, &costs)?;
        let (terms, members) = (support.terms() as f64, support.members().len() as f64);
        let scalars = (support.variables() * point_parts) as f64 + members * field.parts() as f64;
        let nanoseconds_per_point = (terms * term * passes + split.overhead)
            * kernel.half_product_cost()
            + scalars * (3.0 + 1.5 * limbs as f64);
        let [setup, packing] =
            residues.map_or([0.0, 4.0 + 3.0 * limbs as f64], |sizes| sizes.setup_costs(kernel));
        let entries = terms * field.matrices() as f64;
        let padded = blocks::padded(count, lanes);
        let packed_words = residues.map_or(entries * limbs as f64, |sizes| {
            entries * sizes.primes() as f64 + sizes.matrix_words() as f64
        });
        let table_bytes = blocks::table_bytes(split, slot_bytes, lanes, count)
            * if residues.is_some() { 3.0 } else { 1.0 };
        let setup = setup + blocks::planning_cost(support, split) + entries * packing;
        let estimate = Estimate {
            setup,
            nanoseconds: setup
                + blocks::CALL_COST
                + 0.1 * table_bytes
                + padded * nanoseconds_per_point,
            bytes: 8.0 * packed_words
                + table_bytes
                + count as f64 * members * field.parts() as f64 * (task.result_bits() / 8.0 + 9.0),
        };
        let (max_columns, by_residues) = (costs.max_columns, residues.is_some());
        Ok(Self {
            estimate,
            kernel,
            field,
            split,
            max_columns,
            by_residues,
            lanes,
            slot_bytes,
            nanoseconds_per_point,
        })
    }
}
