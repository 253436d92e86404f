//! One thread's block of points modulo a word.

use super::blocks::{self, Block};
use super::program::{Program, Stage};
use crate::kernel::word::{self, WordModulus, Words};
use crate::kernel::{Pair, Source, Target};
use crate::poly::SplitCosts;
use crate::runtime::memory::Aligned;
use crate::runtime::{Job, Result};
use std::ops::Range;

/// The lanes that the word kernel likes, and the bytes of a slot with them.
pub const LANES: usize = 32;
pub const SLOT_BYTES: usize = 8 * LANES;

/// The costs of a program's parts, in half products.
pub fn split_costs() -> SplitCosts {
    let max_babies = blocks::cached_babies(SLOT_BYTES);
    SplitCosts { product: 9.0, baby: 0.0, row: 20.0, max_babies, max_columns: word::MAX_COLUMNS }
}

/// The memory of a block, which can serve one modulus after another.
pub struct WordBuffers {
    pub table: Aligned,
    rows: Aligned,
}

impl WordBuffers {
    pub fn planes(program: &Program) -> usize {
        program.slots + program.stage_rows
    }

    /// `one` is 1, or 0 for the modulus 1.
    pub fn new(program: &Program, lanes: usize, one: u64) -> Result<Self> {
        let mut table = Aligned::zeroed(program.slots * lanes)?;
        table[..lanes].fill(one);
        Ok(Self { table, rows: Aligned::zeroed(program.stage_rows * lanes)? })
    }
}

/// A run of a program on loaded inputs, which adds each member's value to its slot of `totals`.
pub struct WordBlock<'a> {
    pub words: Words,
    pub modulus: &'a WordModulus,
    pub program: &'a Program,
    pub coefficients: &'a [u64],
    pub buffers: &'a mut WordBuffers,
    pub totals: Target<'a>,
}

impl WordBlock<'_> {
    pub fn run(mut self, job: Job<'_>) -> Result<()> {
        blocks::run(job, self.program, 1, &mut self)
    }
}

impl Block for WordBlock<'_> {
    fn multiply(&mut self, products: Range<usize>) {
        self.words.multiply(
            self.modulus,
            &mut self.buffers.table,
            &self.program.products[products],
        );
    }

    fn contract(&mut self, _: Job<'_>, stage: &Stage) -> Result<()> {
        let step = self.words.lanes;
        let (table, rows) = (
            Source { words: &self.buffers.table, step },
            Target { words: &mut self.buffers.rows, step },
        );
        self.words.contract(
            self.modulus,
            self.program.matrix(stage),
            &self.coefficients[stage.first_entry..],
            table,
            rows,
        );
        Ok(())
    }

    fn accumulate(&mut self, member: usize, pairs: &[Pair]) {
        let total = &mut self.totals.words[member * self.totals.step..];
        self.words.accumulate(self.modulus, total, &self.buffers.rows, &self.buffers.table, pairs);
    }
}
