//! Z/nZ for a modulus of at most 50 bits: one plane of residues in `[0, n)`.

use super::{Block, Costs, Format, Geometry, Layout, Ring};
use crate::engine::batch::Results;
use crate::engine::program::{Program, Stage};
use crate::engine::{ModularTask, Points};
use crate::kernel::word::{self, WordModulus, Words};
use crate::kernel::{Kernel, Pair, Source, Target};
use crate::poly::{Split, SplitCosts};
use crate::runtime::{Job, Result, memory};
use std::ops::Range;

/// Steps to pack a coefficient. Loading or storing a word takes one.
const PACKING: f64 = 2.0;

pub struct WordFormat<'a> {
    kernel: Kernel,
    task: ModularTask<'a>,
}

/// What a program's parts cost modulo one word.
pub fn split_costs(kernel: Kernel, max_babies: usize) -> SplitCosts {
    let profile = kernel.profile();
    let row = profile.word_reduction + profile.word_term;
    SplitCosts {
        product: profile.word_product,
        baby: 0.0,
        row,
        max_babies,
        max_columns: word::MAX_COLUMNS,
    }
}

impl<'a> WordFormat<'a> {
    pub fn all(kernel: Kernel, task: ModularTask<'a>) -> impl Iterator<Item = Self> {
        (task.modulus.significant_bits() <= word::MAX_BITS)
            .then_some(Self { kernel, task })
            .into_iter()
    }
}

impl Format for WordFormat<'_> {
    type Ring = WordRing;

    fn geometry(&self) -> Geometry {
        Geometry::new(1, 1, false)
    }

    fn split_costs(&self) -> SplitCosts {
        split_costs(self.kernel, self.geometry().max_babies)
    }

    fn costs(&self, _: Split) -> Result<Costs> {
        let (support, profile) = (self.task.support, self.kernel.profile());
        let (terms, members) = (support.terms() as f64, support.members().len() as f64);
        let term = if *self.task.modulus <= word::NARROW_LIMIT {
            profile.narrow_term
        } else {
            profile.word_term
        };
        Ok(Costs {
            lane: terms * term + support.variables() as f64 + members,
            setup: terms * PACKING,
            packed_bytes: 8.0 * terms,
            result_bytes: 9.0 * members,
            ..Costs::default()
        })
    }

    fn pack(&self, _: Job<'_>, program: &Program) -> Result<WordRing> {
        let (source, mut coefficients) =
            (self.task.coefficients.real.ints(), memory::with_capacity(program.terms)?);
        program
            .coefficients(self.task.support)
            .for_each(|index| coefficients.push(source.low_word(index)));
        Ok(WordRing {
            kernel: self.kernel,
            modulus: WordModulus::new(self.task.modulus.to_u64_wrapping()),
            coefficients,
        })
    }
}

pub struct WordRing {
    kernel: Kernel,
    modulus: WordModulus,
    coefficients: Vec<u64>,
}

impl WordRing {
    fn words(&self, block: &Block<'_>) -> Words {
        Words { kernel: self.kernel, lanes: block.lanes }
    }
}

impl Ring for WordRing {
    fn layout(&self, _: &Program) -> Layout {
        Layout::WORD
    }

    fn start(&self, block: &mut Block<'_>) {
        block.table[..block.lanes].fill((self.modulus.get() > 1).into());
    }

    fn load(&self, block: &mut Block<'_>, points: Points<'_>, range: Range<usize>) -> Result<()> {
        block.for_inputs(|variable, _, plane| points.write_words(range.clone(), variable, plane));
        Ok(())
    }

    fn multiply(&self, block: &mut Block<'_>, products: Range<usize>) {
        self.words(block).multiply(&self.modulus, block.table, &block.program.products[products]);
    }

    fn contract(&self, block: &mut Block<'_>, stage: &Stage) -> Result<()> {
        let (words, matrix, step) = (self.words(block), block.program.matrix(stage), block.lanes);
        let (table, rows) =
            (Source { words: block.table, step }, Target { words: block.rows, step });
        words.contract(&self.modulus, matrix, &self.coefficients[stage.first_entry..], table, rows);
        Ok(())
    }

    fn accumulate(&self, block: &mut Block<'_>, member: usize, pairs: &[Pair]) {
        let words = self.words(block);
        words.accumulate(
            &self.modulus,
            &mut block.totals[member * block.lanes..],
            block.rows,
            block.table,
            pairs,
        );
    }

    fn store(&self, block: &mut Block<'_>, results: &mut Results<'_, '_>) -> Result<()> {
        results.copy_planes(block.totals, block.lanes);
        Ok(())
    }

    fn describe(&self) -> String {
        format!("kernel {}, precision one word", self.kernel)
    }
}
