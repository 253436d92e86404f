//! The matrix engine for one point at a time, modulo a word or over Z.
//!
//! A lone point would leave all lanes but one idle. So the monomials are computed on scalars, and
//! the *rows* lie across the lanes, with the baby monomials broadcast.

use super::program::Program;
use crate::arith::residues::Basis;
use crate::arith::word::Divisor;
use crate::arith::{IntRef, primes};
use crate::engine::{Estimate, Points, Prepared, scalar};
use crate::kernel::word::{self, WordModulus, Words};
use crate::kernel::{Kernel, LANE_GROUP, Matrix, Panel, Source, Target};
use crate::number::{Ints, IntsWriter, Values};
use crate::poly::{Split, SplitCosts, Support};
use crate::runtime::memory::{self, Aligned};
use crate::runtime::shield::Shield;
use crate::runtime::{Job, Result, fail};

/// Larger tables and matrices fall out of the caches, where one point gains nothing.
const MAX_SLOTS: usize = 2048;
const MAX_WORDS: usize = 1 << 22;
const MAX_PRIMES: usize = 128;
const COSTS: SplitCosts = SplitCosts {
    product: 2.5,
    baby: 0.0,
    row: 1.5,
    max_babies: 512,
    max_columns: word::MAX_COLUMNS,
};

/// What the results are.
#[derive(Clone, Copy)]
pub enum Outcome {
    Modulo(u64),
    /// Integers of at most so many bits.
    Integers(u64),
}

/// The coefficients modulo one number.
struct Packed {
    divisor: Divisor,
    /// With this, `words` has a plane of rows for each baby slot. Without, it is in program order.
    across_lanes: Option<WordModulus>,
    words: Aligned,
}

/// Chinese remaindering on the stack, for residues that are already divided by their cofactors.
struct Lift {
    /// The product of the primes and then each cofactor, all in `width` words.
    rows: Vec<u64>,
    width: usize,
    reciprocals: Vec<f64>,
    /// The proven bound on the bits of a result.
    bound: u64,
}

impl Lift {
    fn new(basis: &Basis, bound: u64) -> Self {
        let width = basis.product.as_limbs().len();
        let mut rows = basis.product.as_limbs().to_vec();
        for prime in &basis.divisors {
            rows.extend((basis.product.clone() / prime.get()).as_limbs());
            rows.resize(rows.len().next_multiple_of(width), 0);
        }
        let reciprocals = basis.divisors.iter().map(|prime| 1.0 / prime.get() as f64).collect();
        Self { rows, width, reciprocals, bound }
    }

    /// Appends the integer, which is at most a quarter of the product. So doubles find the multiple
    /// of the product to take off.
    fn push(&self, residues: &[u64], out: &mut IntsWriter) -> Result<()> {
        let turns: f64 = residues.iter().zip(&self.reciprocals).map(|(&r, q)| r as f64 * q).sum();
        let (turns, mut carry, mut words) = ((turns + 0.5) as i128, 0i128, [0; MAX_PRIMES]);
        let words = &mut words[..self.width];
        for (i, word) in words.iter_mut().enumerate() {
            let cofactors = self.rows[self.width + i..].iter().step_by(self.width);
            let sum: u128 =
                cofactors.zip(residues).map(|(&c, &r)| u128::from(c) * u128::from(r)).sum();
            carry += sum as i128 - turns * i128::from(self.rows[i]);
            (*word, carry) = (carry as u64, carry >> 64);
        }
        let mut borrow = false;
        for word in words.iter_mut().filter(|_| carry < 0) {
            (*word, borrow) =
                (word.wrapping_neg().wrapping_sub(borrow.into()), borrow || *word != 0);
        }
        let value = IntRef::new(words, carry < 0);
        primes::check_bound(value.bits(), self.bound)?;
        out.push(value)
    }
}

pub struct OnePoint {
    kernel: Kernel,
    program: Program,
    slots: Vec<u32>,
    /// The words for one row's baby monomials, side by side.
    gathered: usize,
    packed: Vec<Packed>,
    lift: Option<Lift>,
    nanoseconds: f64,
}

#[derive(Clone, Copy)]
pub struct OnePointPlan {
    pub estimate: Estimate,
    kernel: Kernel,
    split: Split,
    outcome: Outcome,
    across_lanes: bool,
    nanoseconds: f64,
}

impl OnePointPlan {
    pub fn new(
        job: Job<'_>,
        kernel: Kernel,
        support: &Support,
        outcome: Outcome,
        count: usize,
    ) -> Result<Self> {
        let (moduli, is_short) = match outcome {
            Outcome::Modulo(n) => (1, n < 1 << word::MAX_BITS),
            Outcome::Integers(bits) => (primes::count_with_spare(bits), true),
        };
        let (split, terms) = (Split::choose(job, support, &COSTS)?, support.terms() as f64);
        let padded = split.rows.next_multiple_of(LANE_GROUP) * (split.babies + 1);
        if moduli > MAX_PRIMES
            || moduli * support.terms() > MAX_WORDS
            || 2 * split.babies + 3 * split.rows + support.variables() > MAX_SLOTS
        {
            fail!(Unsupported, "the polynomial is too large for one point at a time");
        }
        let (by_lanes, by_scalars) = (
            40.0 + 3.5 * kernel.half_product_cost() * padded as f64,
            0.6 * terms + 4.0 * split.rows as f64,
        );
        let across_lanes = is_short && by_lanes < by_scalars && moduli * padded <= MAX_WORDS;
        let lifting = if moduli > 1 {
            support.members().len() as f64 * (20.0 + 0.3 * moduli as f64)
        } else {
            0.0
        };
        let nanoseconds = moduli as f64
            * (15.0 + split.overhead + lifting + if across_lanes { by_lanes } else { by_scalars });
        let (setup, bytes) = (
            1e4 + 20.0 * moduli as f64 * terms,
            8.0 * (moduli * padded.max(support.terms())) as f64,
        );
        let estimate =
            Estimate { nanoseconds: setup + 150.0 + count as f64 * nanoseconds, setup, bytes };
        Ok(Self { estimate, kernel, split, outcome, across_lanes, nanoseconds })
    }

    pub fn prepare(
        &self,
        job: Job<'_>,
        support: &Support,
        coefficients: &Values,
    ) -> Result<Box<dyn Prepared>> {
        let program = Program::new(job, support, self.split, COSTS.max_columns, usize::MAX)?;
        let (mut lift, mut moduli) = (None, Vec::new());
        match self.outcome {
            Outcome::Modulo(n) => moduli.push((Divisor::new(n), 1)),
            Outcome::Integers(bits) => {
                let basis =
                    Basis::new(primes::residue_primes().take(primes::count_with_spare(bits)));
                lift = Some(Lift::new(&basis, bits));
                moduli.extend(basis.divisors.into_iter().zip(basis.twists));
            }
        }
        let lanes = program.rows.len().next_multiple_of(LANE_GROUP);
        let across_lanes =
            self.across_lanes && lanes > 0 && program.baby_slots <= word::MAX_COLUMNS;
        let pack = |(divisor, twist): (Divisor, u64)| {
            job.check()?;
            let mut words = Aligned::zeroed(if across_lanes {
                program.baby_slots * lanes
            } else {
                program.terms
            })?;
            let entries = program.rows.iter().enumerate().flat_map(|(lane, row)| {
                program
                    .columns(row)
                    .iter()
                    .zip(row.first_term as usize..)
                    .map(move |(&slot, term)| (slot as usize * lanes + lane, term))
            });
            for (entry, (place, term)) in entries.enumerate() {
                let coefficient =
                    divisor.reduce(coefficients.real.ints().get(support.coefficient_of(term)));
                let word = &mut words[if across_lanes { place } else { entry }];
                *word = divisor.add(*word, divisor.multiply(coefficient, twist));
            }
            Ok(Packed {
                divisor,
                across_lanes: across_lanes.then(|| WordModulus::new(divisor.get())),
                words,
            })
        };
        let (packed, slots) = (
            memory::try_collect(moduli.into_iter().map(pack))?,
            memory::collect(0..program.baby_slots as u32)?,
        );
        Ok(Box::new(OnePoint {
            kernel: self.kernel,
            gathered: if across_lanes {
                0
            } else {
                program.rows.iter().map(|row| row.length as usize).max().unwrap_or(0)
            },
            program,
            slots,
            packed,
            lift,
            nanoseconds: self.nanoseconds,
        }))
    }
}

/// A sum of products, reduced once.
#[inline]
fn dot(n: Divisor, pairs: impl Iterator<Item = (u64, u64)>) -> u64 {
    let (mut sum, mut carries) = (0u128, 0u64);
    for (a, b) in pairs {
        let (next, carry) = sum.overflowing_add(u128::from(a) * u128::from(b));
        (sum, carries) = (next, carries + u64::from(carry));
    }
    // With fewer than 2^64 terms, the carries are below the modulus.
    let high = n.divide(u128::from(carries) << 64 | sum >> 64).1;
    n.divide(u128::from(high) << 64 | u128::from(sum as u64)).1
}

impl OnePoint {
    /// The words of scratch space for [`run`](Self::run).
    fn scratch_words(&self) -> usize {
        self.program.slots + self.program.rows.len().next_multiple_of(LANE_GROUP) + self.gathered
    }

    /// Gives `emit` each member that has terms, with its value modulo one number.
    #[inline]
    fn run(
        &self,
        packed: &Packed,
        coordinate: impl Fn(usize) -> u64,
        scratch: &mut [u64],
        mut emit: impl FnMut(usize, u64),
    ) {
        let (program, n) = (&self.program, packed.divisor);
        let (table, rest) = scratch[..self.scratch_words()].split_at_mut(program.slots);
        let (babies, rows) = rest.split_at_mut(self.gathered);
        table[0] = (n.get() > 1).into();
        for &(variable, slot) in &program.inputs {
            table[slot as usize] = coordinate(variable);
        }
        for product in &program.products {
            table[product.target as usize] =
                n.multiply(table[product.left as usize], table[product.right as usize]);
        }
        if let Some(modulus) = &packed.across_lanes {
            let (words, step) = (Words { kernel: self.kernel, lanes: rows.len() }, rows.len());
            let matrix = Matrix {
                panels: &[Panel { start: 0, columns: self.slots.len() as u32, rows: 1 }],
                slots: &self.slots,
            };
            words.contract(
                modulus,
                matrix,
                table,
                Source { words: &packed.words, step },
                Target { words: rows, step },
            );
        } else {
            let (mut coefficients, mut gathered): (_, &[u32]) = (&packed.words[..], &[]);
            for (value, row) in rows.iter_mut().zip(&program.rows) {
                let columns = program.columns(row);
                if !std::ptr::eq(columns, gathered) {
                    babies
                        .iter_mut()
                        .zip(columns)
                        .for_each(|(baby, &slot)| *baby = table[slot as usize]);
                    gathered = columns;
                }
                let entries = coefficients.split_off(..columns.len()).expect("every row is packed");
                *value = dot(n, entries.iter().copied().zip(babies.iter().copied()));
            }
        }
        for (member, pairs) in program.stages.iter().flat_map(|stage| program.sums(stage)) {
            emit(
                member,
                dot(
                    n,
                    pairs.iter().map(|&(row, giant)| (rows[row as usize], table[giant as usize])),
                ),
            );
        }
    }
}

impl Prepared for OnePoint {
    fn evaluate(&self, job: Job<'_>, points: Points<'_>) -> Result<Vec<Ints>> {
        let (members, source) = (self.program.members, points.values.real.ints());
        let (moduli, cost) = (self.packed.len(), self.nanoseconds);
        let cost = (cost, 64.0 * (moduli * members) as f64);
        scalar::map_with(job, points.len(), 1, cost, |words: &mut Vec<u64>, _, point, out| {
            words.clear();
            words.resize(self.scratch_words() + members * moduli, 0);
            let (residues, scratch) = words.split_at_mut(members * moduli);
            for (index, packed) in self.packed.iter().enumerate() {
                let coordinate = |variable: usize| {
                    packed.divisor.reduce(source.get(points.index(point, variable)))
                };
                self.run(packed, coordinate, scratch, |member, value| {
                    residues[member * moduli + index] = value
                });
            }
            residues.chunks_exact_mut(moduli).try_for_each(|residues| match &self.lift {
                Some(lift) => lift.push(residues, &mut out[0]),
                None => out[0].push(IntRef::new(residues, false)),
            })
        })
    }

    fn evaluate_words(&self, _: Shield<'_>, point: &[u64], results: &mut [u64]) -> bool {
        let ([packed], None) = (&self.packed[..], &self.lift) else { return false };
        let mut run = |scratch: &mut [u64]| {
            results.fill(0);
            let coordinate = |variable: usize| {
                packed.divisor.reduce(IntRef::new(&point[variable..=variable], false))
            };
            self.run(packed, coordinate, scratch, |member, value| results[member] = value);
        };
        // Clearing more of the stack than is needed would show in the time.
        match self.scratch_words() {
            0..=48 => run(&mut [0; 48]),
            49..=256 => run(&mut [0; 256]),
            257..=MAX_SLOTS => run(&mut [0; MAX_SLOTS]),
            _ => return false,
        }
        true
    }

    fn describe(&self) -> String {
        format!(
            "engine matrix, kernel {}, a point at a time, precision {} words",
            self.kernel,
            self.packed.len()
        )
    }
}
