//! The matrix engine over Z and `Z[i]`, modulo word primes.
//!
//! A *leaf* takes a few hundred primes, with conversions across lanes. Above the leaves, a tree of
//! GMP remainders and Chinese remainders keeps the whole quasi-linear in the length of the numbers.

use super::plan::MatrixPlan;
use crate::arith::IntRef;
use crate::arith::moduli::{Family, Modulus, check_bound};
use crate::arith::residues::{self, Basis, Lifter, Reducer};
use crate::engine::gmp_cost::{gcd_cost, multiplication_cost};
use crate::engine::items::Items;
use crate::engine::program::Program;
use crate::engine::ring::integer::{Fractions, Leaf};
use crate::engine::ring::word::split_costs;
use crate::engine::ring::{Costs, Geometry, MAX_BABIES};
use crate::engine::{ExactTask, Points};
use crate::kernel::word::LARGEST_MODULUS;
use crate::kernel::{Kernel, LIMB_BITS};
use crate::number::{Ints, Values};
use crate::poly::{SplitCosts, Splits};
use crate::runtime::{Job, Result, lock, memory};
use rug::Integer;
use std::sync::Mutex;

/// The primes in a leaf: more of them for more points, and fewer where the packed coefficients
/// would pass so many bytes.
const LEAF_PRIMES: std::ops::RangeInclusive<usize> = 64..=512;
const LEAST_LEAF_PRIMES: usize = 8;
const LEAF_BYTES: usize = 24 << 20;
/// For each prime: the products of an inversion, and the steps to copy a plane in or out.
const INVERSION_PRODUCTS: f64 = 160.0;
const COPY: f64 = 2.0;
/// Joining the leaves of a result: products of half its length on each level, the levels that count,
/// and steps for each leaf.
const JOIN_PRODUCTS: f64 = 6.0;
const JOIN_LEVELS: f64 = 2.5;
const JOIN_LEAF: f64 = 200.0;

/// Points as integers.
pub struct IntegerPoints {
    pub count: usize,
    pub numerators: Values,
    pub fractions: Option<Fractions>,
}

/// How the matrix engine would run an exact task.
#[derive(Clone, Copy)]
pub struct IntegerPlan {
    pub matrix: MatrixPlan,
    kernel: Kernel,
    family: Family,
    /// The proven bound on the bits of a scaled value.
    value_bits: u64,
    primes: usize,
    leaf_primes: usize,
    complex: bool,
}

/// A polynomial with integer coefficients, ready for points of bounded size.
pub struct IntegerMatrix {
    plan: IntegerPlan,
    program: Program,
    variables: usize,
    order: Vec<u32>,
    coefficients: Values,
    primes: Vec<Modulus>,
    /// The only leaf, if one is enough. Others are packed when their turn comes.
    packed: Option<Leaf>,
}

impl IntegerPlan {
    /// For the `cleared` coefficients. Finishing a result takes `finishing` steps.
    pub fn new(
        job: Job<'_>,
        kernel: Kernel,
        task: &ExactTask<'_>,
        cleared: &Values,
        count: usize,
        finishing: f64,
    ) -> Result<Self> {
        let (support, profile, value_bits) =
            (task.support, kernel.profile(), task.numerator_bits as u64);
        // Fractions are inverted, and a small factor would divide their denominators too often.
        let family =
            if task.integer_points { Family::cheapest(kernel, value_bits) } else { Family::Primes };
        let (primes, rows, planes) =
            (family.count_with_spare(value_bits), family.row_costs(kernel), family.form().planes());
        let affordable = (LEAF_BYTES / (8 * planes * task.parts() * support.terms().max(1)))
            .max(LEAST_LEAF_PRIMES);
        let leaves =
            primes.div_ceil(affordable.min(count.clamp(*LEAF_PRIMES.start(), *LEAF_PRIMES.end())));
        let leaf_primes = primes.div_ceil(leaves);
        let [terms, members, variables, parts, leaf, all] = [
            support.terms(),
            support.members().len(),
            support.variables(),
            task.parts(),
            leaf_primes,
            primes,
        ]
        .map(|size| size as f64);
        let limbs =
            |bits: f64| ((bits / f64::from(LIMB_BITS)).ceil() as usize).clamp(1, leaf_primes);
        let input = variables * Reducer::cost(kernel, limbs(task.coordinate_bits));
        let fractions = match task.integer_points {
            true => 0.0,
            false => {
                INVERSION_PRODUCTS * profile.word_product
                    + 2.0 * input
                    + Reducer::cost(kernel, limbs(task.denominator_bits))
            }
        };
        let pass =
            terms * rows.term + input + COPY + members * (COPY + Lifter::cost(kernel, leaf_primes));
        let packing = residues::setup_cost(all, leaf)
            + terms
                * parts
                * leaves as f64
                * Reducer::packing_cost(kernel, family, leaf, limbs(cleared.magnitude() as f64));
        let levels = (leaves as f64).log2().ceil().min(JOIN_LEVELS);
        let joining = JOIN_PRODUCTS * multiplication_cost(task.numerator_bits / 2.0) * levels
            + JOIN_LEAF * (leaves - 1) as f64;
        let result_bytes = (task.numerator_bits + task.denominator_bits) / 8.0 + 17.0;
        let costs = Costs {
            lane: all * (parts * pass + fractions),
            point: members * parts * (joining + finishing),
            call: if leaves > 1 { packing + 2.0 * gcd_cost(task.numerator_bits) } else { 0.0 },
            setup: if leaves > 1 { 0.0 } else { packing },
            packed_bytes: 8.0 * terms * parts * leaf * planes as f64 + 40.0 * result_bytes,
            result_bytes: 2.0 * members * parts * result_bytes,
        };
        let geometry = Geometry::new(1, 1, false);
        let (one, passes) = (split_costs(kernel, LARGEST_MODULUS, rows), all * parts);
        let split_costs = SplitCosts {
            product: passes * one.product,
            baby: passes * one.baby,
            row: passes * one.row,
            ..one
        };
        let matrix = MatrixPlan::new(
            &Splits::new(job, support, MAX_BABIES)?,
            count,
            geometry,
            split_costs,
            |_| Ok(costs),
        )?;
        Ok(Self {
            matrix,
            kernel,
            family,
            value_bits,
            primes,
            leaf_primes,
            complex: task.parts() == 2,
        })
    }

    pub fn prepare(
        &self,
        job: Job<'_>,
        task: &ExactTask<'_>,
        cleared: &Values,
    ) -> Result<IntegerMatrix> {
        let (program, mut search) = (self.matrix.program(job, task.support)?, self.family.moduli());
        let next_prime = |_| job.check().map(|()| search.next().expect("the family has enough"));
        let mut matrix = IntegerMatrix {
            plan: *self,
            variables: task.support.variables(),
            order: program.coefficient_order(task.support)?,
            program,
            coefficients: cleared.clone(),
            primes: memory::try_collect((0..self.primes).map(next_prime))?,
            packed: None,
        };
        if self.primes == self.leaf_primes {
            let coefficients = reduce(job, cleared, &product(&matrix.primes))?;
            matrix.packed = Some(matrix.leaf(job, &matrix.primes, &coefficients)?);
        }
        Ok(matrix)
    }
}

fn product(primes: &[Modulus]) -> Integer {
    if primes.len() <= 16 {
        return primes.iter().fold(Integer::from(1), |product, &prime| product * prime.get());
    }
    let (low, high) = primes.split_at(primes.len() / 2);
    product(low) * product(high)
}

/// Shortens integers that are longer than `modulus`.
fn reduce(job: Job<'_>, values: &Values, modulus: &Integer) -> Result<Values> {
    if values.magnitude() <= i64::from(modulus.significant_bits()) {
        return Ok(values.clone());
    }
    let (bits, outputs) = (values.magnitude() as f64, values.parts().count());
    let parts = Items::modular(values.len(), outputs, bits).map(job, |_, index, out| {
        out.iter_mut().zip(values.get(index)).try_for_each(|(out, part)| {
            out.push(IntRef::from(&(part.numerator.to_integer() % modulus)))
        })
    })?;
    Ok(Values::from_ints(parts))
}

impl IntegerPoints {
    fn reduce(&self, job: Job<'_>, modulus: &Integer) -> Result<Self> {
        let fractions = self.fractions.as_ref().map(|Fractions { denominators, scales }| {
            Ok(Fractions {
                denominators: reduce(job, denominators, modulus)?,
                scales: reduce(job, scales, modulus)?,
            })
        });
        Ok(Self {
            count: self.count,
            numerators: reduce(job, &self.numerators, modulus)?,
            fractions: fractions.transpose()?,
        })
    }
}

impl IntegerMatrix {
    fn leaf(&self, job: Job<'_>, primes: &[Modulus], coefficients: &Values) -> Result<Leaf> {
        let IntegerPlan { kernel, complex, .. } = self.plan;
        Leaf::new(
            job,
            Basis::new(kernel, primes.iter().copied()),
            complex,
            coefficients,
            &self.order,
        )
    }

    fn run(
        &self,
        job: Job<'_>,
        leaf: &Leaf,
        points: &IntegerPoints,
        unlucky: &Mutex<Vec<usize>>,
    ) -> Result<Vec<Ints>> {
        let (ring, mut plan) =
            (leaf.ring(&points.numerators, points.fractions.as_ref(), unlucky)?, self.plan.matrix);
        plan.nanoseconds_per_point *= leaf.primes() as f64 / self.primes.len() as f64;
        plan.run(
            job,
            &self.program,
            &ring,
            Points::all(&points.numerators, self.variables, points.count),
        )
    }

    /// The parts of the scaled values, and the sorted points at which those are void because one of
    /// the primes divides a denominator.
    pub fn evaluate(
        &self,
        job: Job<'_>,
        points: &IntegerPoints,
    ) -> Result<(Vec<Ints>, Vec<usize>)> {
        let unlucky = Mutex::new(Vec::new());
        let parts = match &self.packed {
            Some(leaf) => self.run(job, leaf, &points.reduce(job, leaf.product())?, &unlucky)?,
            None => self.descend(
                job,
                &self.primes,
                &product(&self.primes),
                &self.coefficients,
                points,
                &unlucky,
            )?,
        };
        let mut unlucky = std::mem::take(&mut *lock(&unlucky));
        unlucky.sort_unstable();
        unlucky.dedup();
        for part in parts.iter().filter(|part| part.max_bits() > self.plan.value_bits) {
            let is_void =
                |index: &usize| unlucky.binary_search(&(index / self.program.members)).is_ok();
            for index in (0..part.len()).filter(|index| !is_void(index)) {
                check_bound(part.get(index).bits(), self.plan.value_bits)?;
            }
        }
        Ok((parts, unlucky))
    }

    /// The values modulo `modulus`, the product of `primes`, between about `±modulus / 2`.
    fn descend(
        &self,
        job: Job<'_>,
        primes: &[Modulus],
        modulus: &Integer,
        coefficients: &Values,
        points: &IntegerPoints,
        unlucky: &Mutex<Vec<usize>>,
    ) -> Result<Vec<Ints>> {
        let (coefficients, points) =
            (reduce(job.quiet(), coefficients, modulus)?, points.reduce(job.quiet(), modulus)?);
        let leaves = primes.len().div_ceil(self.plan.leaf_primes);
        if leaves == 1 {
            return self.run(
                job,
                &self.leaf(job.quiet(), primes, &coefficients)?,
                &points,
                unlucky,
            );
        }
        let (low, high) = primes.split_at(leaves / 2 * self.plan.leaf_primes);
        let (low_modulus, high_modulus, middle) =
            (product(low), product(high), low.len() as f64 / primes.len() as f64);
        let lows = self.descend(
            job.part(0.0, middle),
            low,
            &low_modulus,
            &coefficients,
            &points,
            unlucky,
        )?;
        let highs = self.descend(
            job.part(middle, 1.0),
            high,
            &high_modulus,
            &coefficients,
            &points,
            unlucky,
        )?;
        let bits = f64::from(modulus.significant_bits());
        memory::probe_arithmetic(bits as u64)?;
        let inverse =
            Integer::from(low_modulus.invert_ref(&high_modulus).expect("the primes are distinct"));
        Items::modular(lows[0].len(), lows.len(), bits).map(job.quiet_at_end(), |_, index, out| {
            for ((low, high), out) in lows.iter().zip(&highs).zip(out) {
                let low = low.get(index).to_integer();
                let step = ((high.get(index).to_integer() - &low) * &inverse)
                    .div_rem_round(high_modulus.clone())
                    .1;
                out.push(IntRef::from(&(low + step * &low_modulus)))?;
            }
            Ok(())
        })
    }

    pub fn describe(&self) -> String {
        format!(
            "engine matrix, kernel {}, precision {} primes",
            self.plan.kernel,
            self.primes.len()
        )
    }
}
