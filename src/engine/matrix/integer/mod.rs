//! The matrix engine over Z and `Z[i]`, modulo word primes.
//!
//! A *leaf* takes a few hundred primes, with conversions across lanes. Above the leaves, a tree of
//! GMP remainders and Chinese remainders keeps the whole quasi-linear in the length of the numbers.

mod leaf;

use super::blocks;
use super::program::Program;
use super::word_block;
use crate::arith::{IntRef, primes};
use crate::engine::rings::{gcd_cost, multiplication_cost};
use crate::engine::{Estimate, ExactTask, scalar};
use crate::kernel::Kernel;
use crate::number::{Ints, Values};
use crate::poly::Split;
use crate::runtime::{Job, Result, fail, lock, memory};
use leaf::Leaf;
use rug::Integer;
use std::sync::Mutex;

/// The most primes in a leaf, and the bytes of packed coefficients past which it takes fewer.
const LEAF_PRIMES: usize = 512;
const LEAF_BYTES: usize = 24 << 20;

/// Points as integers. The value at `numerators / denominators`, times its `scale`, is an integer.
#[derive(Clone)]
pub struct IntegerPoints {
    pub count: usize,
    pub numerators: Values,
    /// Two parts: the denominator of each coordinate, and the scale of each point.
    pub fractions: Option<[Values; 2]>,
}

/// How the matrix engine would run an exact task.
#[derive(Clone, Copy)]
pub struct IntegerPlan {
    pub estimate: Estimate,
    kernel: Kernel,
    split: Split,
    /// The proven bound on the bits of a scaled value.
    value_bits: u64,
    primes: usize,
    leaf_primes: usize,
    complex: bool,
    /// For one prime and one point.
    nanoseconds: f64,
}

/// A polynomial with integer coefficients, ready for points of bounded size.
pub struct IntegerMatrix {
    plan: IntegerPlan,
    program: Program,
    variables: usize,
    order: Vec<u32>,
    coefficients: Values,
    primes: Vec<u64>,
    /// The only leaf, if one is enough. Others are packed when their turn comes.
    packed: Option<Leaf>,
}

impl IntegerPlan {
    pub fn new(job: Job<'_>, kernel: Kernel, task: &ExactTask<'_>, count: usize) -> Result<Self> {
        let Some((cleared, _)) = task.cleared else {
            fail!(
                Unsupported,
                "the matrix engine clears denominators, and the coefficients' common one is too long"
            );
        };
        let (support, parts) = (task.support, task.parts() as f64);
        let split = Split::choose(job, support, &word_block::split_costs())?;
        let primes = primes::count_with_spare(task.numerator_bits as u64);
        let affordable = (LEAF_BYTES / (8 * task.parts() * support.terms().max(1))).max(8);
        let leaves = primes.div_ceil(affordable.min(count.clamp(64, LEAF_PRIMES)));
        let leaf_primes = primes.div_ceil(leaves);
        let [terms, members, variables, leaf, all] =
            [support.terms(), support.members().len(), support.variables(), leaf_primes, primes]
                .map(|size| size as f64);
        let limbs = |bits: f64| (bits / 52.0).ceil().clamp(1.0, leaf);
        let input = variables * (2.2 * limbs(task.coordinate_bits) + 30.0);
        let fractions = if task.integer_points {
            0.0
        } else {
            1500.0 + 2.0 * input + 2.2 * limbs(task.denominator_bits)
        };
        let half_products = parts
            * (2.0 * terms + split.overhead + input + members * (2.2 * leaf + 30.0))
            + fractions;
        let nanoseconds =
            half_products * kernel.half_product_cost() + parts * (1.5 + 2.5 * members);
        let levels = (leaves as f64).log2().ceil();
        let joining = if leaves > 1 {
            6.0 * multiplication_cost(task.numerator_bits / 2.0) * levels.min(2.5)
                + 200.0 * leaves as f64
        } else {
            0.0
        };
        let finishing = if task.is_integral() {
            0.0
        } else {
            500.0 + 150.0 * variables + 3.0 * multiplication_cost(task.denominator_bits / 2.0)
        };
        let packing = terms
            * parts
            * (all * (1.2 + 2.2 * limbs(cleared.magnitude() as f64) * kernel.half_product_cost())
                + 6.0 * leaves as f64);
        let setup = 6e3 * (all - 128.0).max(0.0)
            + all * (700.0 + 16.0 * leaf)
            + if leaves > 1 { 2.0 * gcd_cost(task.numerator_bits) } else { 0.0 };
        let results = count as f64 * members * parts;
        let once = blocks::planning_cost(support, split);
        let estimate = Estimate {
            setup: once + if leaves == 1 { setup + packing } else { 0.0 },
            nanoseconds: once
                + setup
                + packing
                + 2.0 * blocks::CALL_COST
                + blocks::padded(count, word_block::LANES) * all * nanoseconds
                + results * (joining + finishing),
            bytes: 8.0 * terms * parts * leaf
                + (2.0 * results + 40.0)
                    * ((task.numerator_bits + task.denominator_bits) / 8.0 + 17.0),
        };
        Ok(Self {
            estimate,
            kernel,
            split,
            value_bits: task.numerator_bits as u64,
            primes,
            leaf_primes,
            complex: task.parts() == 2,
            nanoseconds,
        })
    }

    pub fn prepare(&self, job: Job<'_>, task: &ExactTask<'_>) -> Result<IntegerMatrix> {
        let (max_columns, stage_rows) =
            (word_block::split_costs().max_columns, blocks::stage_rows(word_block::SLOT_BYTES));
        let program = Program::new(job, task.support, self.split, max_columns, stage_rows)?;
        let mut search = primes::residue_primes();
        let mut matrix = IntegerMatrix {
            plan: *self,
            variables: task.support.variables(),
            order: program.coefficient_order(task.support)?,
            program,
            coefficients: task.cleared.expect("the plan checked it").0.clone(),
            primes: memory::try_collect(
                (0..self.primes)
                    .map(|_| job.check().map(|()| search.next().expect("primes do not end"))),
            )?,
            packed: None,
        };
        if self.primes == self.leaf_primes {
            let coefficients = reduce(job, &matrix.coefficients, &product(&matrix.primes))?;
            matrix.packed = Some(Leaf::new(job, &matrix, &matrix.primes, &coefficients)?);
        }
        Ok(matrix)
    }
}

fn product(primes: &[u64]) -> Integer {
    if primes.len() <= 16 {
        return primes.iter().fold(Integer::from(1), |product, &prime| product * prime);
    }
    let (low, high) = primes.split_at(primes.len() / 2);
    product(low) * product(high)
}

/// Shortens integers that are longer than `modulus`.
fn reduce(job: Job<'_>, values: &Values, modulus: &Integer) -> Result<Values> {
    if values.magnitude() <= i64::from(modulus.significant_bits()) {
        return Ok(values.clone());
    }
    let bits = values.magnitude() as f64;
    let cost = 3.0 * multiplication_cost(bits);
    let part = |part: &Ints| {
        let mut reduced = scalar::map(job, part.len(), 1, (cost, bits), |_, index, out| {
            out[0].push(IntRef::from(&(part.get(index).to_integer() % modulus)))
        })?;
        Ok(reduced.remove(0))
    };
    Ok(Values::from_ints(
        values.parts().map(|numbers| part(numbers.ints())).collect::<Result<Vec<Ints>>>()?,
    ))
}

impl IntegerPoints {
    fn reduce(&self, job: Job<'_>, modulus: &Integer) -> Result<Self> {
        let fractions = match &self.fractions {
            Some([denominators, scales]) => {
                Some([reduce(job, denominators, modulus)?, reduce(job, scales, modulus)?])
            }
            None => None,
        };
        Ok(Self {
            count: self.count,
            numerators: reduce(job, &self.numerators, modulus)?,
            fractions,
        })
    }
}

impl IntegerMatrix {
    /// The parts of the scaled values, and the sorted points at which those are void because one of
    /// the primes divides a denominator.
    pub fn evaluate(
        &self,
        job: Job<'_>,
        points: &IntegerPoints,
    ) -> Result<(Vec<Ints>, Vec<usize>)> {
        let unlucky = Mutex::new(Vec::new());
        let parts = match &self.packed {
            Some(leaf) => {
                leaf.evaluate(job, self, &points.reduce(job, leaf.product())?, &unlucky)?
            }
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
                primes::check_bound(part.get(index).bits(), self.plan.value_bits)?;
            }
        }
        Ok((parts, unlucky))
    }

    /// The values modulo `modulus`, the product of `primes`, between about `±modulus / 2`.
    fn descend(
        &self,
        job: Job<'_>,
        primes: &[u64],
        modulus: &Integer,
        coefficients: &Values,
        points: &IntegerPoints,
        unlucky: &Mutex<Vec<usize>>,
    ) -> Result<Vec<Ints>> {
        let quiet = job.part(0.0, 0.0);
        let (coefficients, points) =
            (reduce(quiet, coefficients, modulus)?, points.reduce(quiet, modulus)?);
        let leaves = primes.len().div_ceil(self.plan.leaf_primes);
        if leaves == 1 {
            return Leaf::new(quiet, self, primes, &coefficients)?
                .evaluate(job, self, &points, unlucky);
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
        let cost = 4.0 * multiplication_cost(bits / 2.0);
        scalar::map(job.part(1.0, 1.0), lows[0].len(), lows.len(), (cost, bits), |_, index, out| {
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
