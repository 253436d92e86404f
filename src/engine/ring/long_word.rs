//! Z/nZ for a modulus of 51 to 64 bits: one plane of residues in `[0, n)`.
//!
//! No back end multiplies such numbers in one piece, and the scalar unit does. So the monomials are
//! computed on scalars, and only long rows go across the lanes, as [Toom rows](ToomRows).

use super::{Block, Costs, Format, Geometry, Layout, Ring};
use crate::arith::word::{self, Divisor};
use crate::engine::batch::Results;
use crate::engine::program::{Program, Stage};
use crate::engine::{ModularTask, Points};
use crate::kernel::toom_rows::{DIGIT_BIAS, PLANES, ToomRows};
use crate::kernel::word::{LARGEST_MODULUS, MAX_COLUMNS};
use crate::kernel::word_rows::{Packed, RowCosts};
use crate::kernel::{Kernel, Pair};
use crate::poly::{Split, SplitCosts};
use crate::runtime::{Job, Result, memory};
use std::cell::Cell;
use std::ops::Range;

/// Steps to pack one plane of a coefficient.
const PACKING: f64 = 1.5;

#[derive(Clone, Copy)]
pub struct LongWordFormat<'a> {
    task: ModularTask<'a>,
    kernel: Kernel,
    n: Divisor,
    /// Without these, rows are dot products on scalars.
    toom: Option<ToomRows>,
}

impl<'a> LongWordFormat<'a> {
    pub fn all(kernel: Kernel, task: ModularTask<'a>) -> impl Iterator<Item = Self> {
        let n = task.modulus.to_u64().filter(|&n| n > LARGEST_MODULUS);
        n.into_iter().flat_map(move |n| {
            [None, Some(ToomRows::new(kernel, n.ilog2() + 1))].map(|toom| Self {
                task,
                kernel,
                n: Divisor::new(n),
                toom,
            })
        })
    }

    fn planes(&self) -> usize {
        self.toom.map_or(1, |_| PLANES)
    }

    fn row_costs(&self) -> RowCosts {
        let Some(costs) = self.toom.map(ToomRows::costs) else {
            return RowCosts {
                term: word::TERM_STEPS,
                baby: 0.0,
                row: word::REDUCTION_STEPS,
                max_columns: MAX_COLUMNS,
            };
        };
        RowCosts {
            row: costs.row + PLANES as f64 * word::TERM_STEPS + word::PRODUCT_STEPS,
            ..costs
        }
    }
}

impl Format for LongWordFormat<'_> {
    type Ring = LongWordRing;

    fn geometry(&self) -> Geometry {
        Geometry::new(1, self.planes(), false)
    }

    fn split_costs(&self) -> SplitCosts {
        let (RowCosts { baby, row, max_columns, .. }, max_babies) =
            (self.row_costs(), self.geometry().max_babies);
        SplitCosts {
            product: word::PRODUCT_STEPS,
            baby,
            row: row + word::TERM_STEPS,
            max_babies,
            max_columns,
        }
    }

    fn costs(&self, _: Split) -> Result<Costs> {
        let (support, planes) = (self.task.support, self.planes() as f64);
        let (terms, members) = (support.terms() as f64, support.members().len() as f64);
        Ok(Costs {
            lane: terms * self.row_costs().term
                + support.variables() as f64
                + members * word::REDUCTION_STEPS,
            setup: terms * planes * PACKING,
            packed_bytes: 8.0 * planes * terms,
            result_bytes: 9.0 * members,
            ..Costs::default()
        })
    }

    fn pack(&self, job: Job<'_>, program: &Program) -> Result<LongWordRing> {
        let (Self { task, kernel, n, toom }, terms) = (*self, program.terms);
        let (source, mut packed) =
            (task.coefficients.real.ints(), memory::zeroed::<u64>(self.planes() * terms)?);
        program
            .coefficients(task.support)
            .zip(&mut packed)
            .for_each(|(index, word)| *word = source.low_word(index));
        let mut ring =
            LongWordRing { kernel, n, toom, packed, weights: [0; PLANES], offsets: Vec::new() };
        let Some(toom) = toom else { return Ok(ring) };
        ring.weights = std::array::from_fn(|digit| n.power(1 << toom.digit_bits, digit as u64));
        let (bias, mut entries) =
            (n.dot(ring.weights.iter().map(|&weight| (weight, DIGIT_BIAS))), 0..0);
        ring.offsets = memory::try_collect(program.rows.iter().map(|row| {
            entries = entries.end..entries.end + row.length as usize;
            let offset = n.dot(
                ring.packed[entries.clone()].iter().map(|&residue| (residue, toom.baby_offset())),
            );
            for entry in entries.clone() {
                let residue = ring.packed[entry];
                let centred = residue.wrapping_sub(if residue > n.get() / 2 { n.get() } else { 0 });
                for (plane, value) in toom.values(centred as i64).into_iter().enumerate() {
                    ring.packed[plane * terms + entry] = value;
                }
            }
            job.check().map(|()| n.subtract(offset, bias))
        }))?;
        Ok(ring)
    }
}

pub struct LongWordRing {
    kernel: Kernel,
    n: Divisor,
    toom: Option<ToomRows>,
    packed: Vec<u64>,
    /// A Toom row is its offset, plus its biased digits times these.
    weights: [u64; PLANES],
    offsets: Vec<u64>,
}

impl Ring for LongWordRing {
    fn layout(&self, program: &Program) -> Layout {
        let toom = Layout { row: PLANES, scratch: PLANES * program.baby_slots, ..Layout::WORD };
        self.toom.map_or(Layout::WORD, |_| toom)
    }

    fn start(&self, block: &mut Block<'_>) {
        block.table[..block.lanes].fill(1);
    }

    fn load(&self, block: &mut Block<'_>, points: Points<'_>, range: Range<usize>) -> Result<()> {
        block.for_inputs(|variable, _, plane| points.write_words(range.clone(), variable, plane));
        Ok(())
    }

    fn multiply(&self, block: &mut Block<'_>, products: Range<usize>) {
        let (n, lanes, table) =
            (self.n, block.lanes, Cell::from_mut(&mut *block.table).as_slice_of_cells());
        for product in &block.program.products[products] {
            let [target, left, right] = [product.target, product.left, product.right]
                .map(|slot| &table[slot as usize * lanes..][..lanes]);
            for ((target, left), right) in target.iter().zip(left).zip(right) {
                target.set(n.multiply(left.get(), right.get()));
            }
        }
    }

    fn take_babies(&self, block: &mut Block<'_>) -> Result<()> {
        if let Some(toom) = self.toom {
            toom.take_babies(block.lanes, block.table, block.scratch);
        }
        Ok(())
    }

    fn contract(&self, block: &mut Block<'_>, stage: &Stage) -> Result<()> {
        let (n, lanes, program) = (self.n, block.lanes, block.program);
        let Some(toom) = self.toom else {
            let mut coefficients = &self.packed[stage.first_entry..];
            for (row, values) in
                program.rows[stage.rows.clone()].iter().zip(block.rows.chunks_exact_mut(lanes))
            {
                let entries =
                    coefficients.split_off(..row.length as usize).expect("every row is packed");
                for (lane, value) in values.iter_mut().enumerate() {
                    let babies = program
                        .columns(row)
                        .iter()
                        .map(|&slot| block.table[slot as usize * lanes + lane]);
                    *value = n.dot(entries.iter().copied().zip(babies));
                }
            }
            return Ok(());
        };
        let packed = Packed { words: &self.packed, first: stage.first_entry };
        toom.contract(lanes, program.matrix(stage), packed, block.scratch, block.rows);
        for (digits, &offset) in
            block.rows.chunks_exact_mut(PLANES * lanes).zip(&self.offsets[stage.rows.clone()])
        {
            for lane in 0..lanes {
                // Digits are below 2^52, so the sum is below `n 2^64`.
                let term = |digit: usize| {
                    u128::from(digits[digit * lanes + lane]) * u128::from(self.weights[digit])
                };
                digits[lane] = n
                    .divide(
                        (1..PLANES).map(term).sum::<u128>()
                            + u128::from(digits[lane])
                            + u128::from(offset),
                    )
                    .1;
            }
        }
        Ok(())
    }

    fn accumulate(&self, block: &mut Block<'_>, member: usize, pairs: &[Pair]) {
        let (lanes, step) = (block.lanes, block.layout.row * block.lanes);
        for (lane, total) in block.totals[member * lanes..][..lanes].iter_mut().enumerate() {
            let factors = pairs.iter().map(|&(row, giant)| {
                (block.rows[row as usize * step + lane], block.table[giant as usize * lanes + lane])
            });
            *total = self.n.add(*total, self.n.dot(factors));
        }
    }

    fn store(&self, block: &mut Block<'_>, results: &mut Results<'_, '_>) -> Result<()> {
        results.copy_planes(block.totals, block.lanes);
        Ok(())
    }

    fn describe(&self) -> String {
        format!(
            "kernel {}, precision one word, rows of {}",
            self.kernel,
            self.toom.map_or("scalars", |_| "three digits")
        )
    }
}
