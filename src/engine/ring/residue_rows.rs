//! Rows of long numbers by residues: the paper's round, scale and CRT step, with a blow-up of 2.
//!
//! A row is an exact integer dot product, computed modulo word primes. That is linear in the
//! length of the numbers. Only the baby monomials and the finished rows pay for a conversion.

use super::{Block, Costs};
use crate::arith::moduli::{Family, MAX_MODULI};
use crate::arith::residues::{self, Basis, Lifter, Reducer, Residues};
use crate::engine::program::{Program, Stage};
use crate::kernel::word::Words;
use crate::kernel::word_rows::Babies;
use crate::kernel::{Kernel, LIMB_BITS, Source, Target};
use crate::poly::{SplitCosts, Support};
use crate::runtime::{Job, Result};
use rug::Integer;

/// Fewer terms never repay the conversions.
const LEAST_TERMS: usize = 256;

/// The sizes of the numbers in a product.
#[derive(Clone, Copy)]
pub struct Sizes {
    pub kernel: Kernel,
    /// Of a baby monomial, a coefficient, and the image of a row.
    pub baby_limbs: usize,
    pub coefficient_limbs: usize,
    pub image_limbs: usize,
    /// Whether babies and coefficients are biased signed numbers.
    pub biased: bool,
    /// Every row is below `2^row_bits` in magnitude.
    pub row_bits: u64,
}

impl Sizes {
    fn family(&self) -> Family {
        Family::cheapest(self.kernel, self.row_bits)
    }

    fn primes(&self) -> usize {
        self.family().count_for(self.row_bits + 2)
    }

    pub fn may_pay(&self, support: &Support) -> bool {
        support.terms() >= LEAST_TERMS && self.primes() <= MAX_MODULI
    }

    /// Adds the conversions of so many numbers in a baby monomial and in a row.
    pub fn split_costs(&self, direct: SplitCosts, elements: usize, passes: usize) -> SplitCosts {
        let (kernel, primes) = (self.kernel, self.primes() as f64);
        let rows = self.family().row_costs(kernel);
        let row = rows.row + Lifter::cost(kernel, self.image_limbs);
        SplitCosts {
            baby: elements as f64 * primes * (Reducer::cost(kernel, self.baby_limbs) + rows.baby),
            row: direct.row + passes as f64 * primes * row,
            // The sizes may yet change a little, and the family with them.
            max_columns: Family::cheapest(kernel, 0).row_costs(kernel).max_columns,
            ..direct
        }
    }

    /// For so many `matrices` of `terms` coefficients, and so many products by them.
    pub fn costs(&self, terms: f64, matrices: usize, passes: usize) -> Costs {
        let (primes, entries) = (self.primes() as f64, terms * matrices as f64);
        let limbs = self.baby_limbs + self.coefficient_limbs + self.image_limbs;
        Costs {
            lane: terms * passes as f64 * primes * self.family().row_costs(self.kernel).term,
            setup: residues::setup_cost(primes, primes)
                + entries
                    * Reducer::packing_cost(
                        self.kernel,
                        self.family(),
                        primes,
                        self.coefficient_limbs,
                    ),
            packed_bytes: 8.0
                * primes
                * (entries * self.family().form().planes() as f64 + limbs as f64),
            ..Costs::default()
        }
    }
}

/// One real product that a row is made of.
#[derive(Clone, Copy, Default)]
pub struct Pass {
    pub matrix: usize,
    /// Which number of each baby monomial it takes, and which of each row it gives.
    pub element: usize,
    pub place: usize,
}

/// Coefficient matrices as residues, with the conversions to and from them.
pub struct ResidueRows {
    sizes: Sizes,
    basis: Basis,
    reducer: Reducer,
    lifter: Lifter,
    matrices: Vec<Residues>,
}

/// The report on a ring of so many limbs.
pub fn describe(kernel: Kernel, limbs: usize, rows: Option<&ResidueRows>) -> String {
    let primes = rows.map_or(String::new(), |rows| format!(" by {} primes", rows.basis.len()));
    format!("kernel {kernel}, precision {} bits{primes}", limbs * LIMB_BITS as usize)
}

/// An odd number of planes, so that one slot's residues fall in different cache sets.
fn table_planes(program: &Program) -> usize {
    program.baby_slots | 1
}

impl ResidueRows {
    /// `write(matrix, entry, out, step)` puts a packed coefficient's limbs in `out`. A finished
    /// row is the `image` of the dot product, which must be linear up to rounding.
    pub fn new(
        job: Job<'_>,
        sizes: Sizes,
        program: &Program,
        matrices: usize,
        write: impl Fn(usize, usize, &mut [u64], usize) + Sync,
        image: impl Fn(Integer) -> Integer,
    ) -> Result<Self> {
        let costs = sizes.costs(program.terms as f64, matrices, 0);
        let each = 1024.0 * sizes.baby_limbs as f64;
        let job = job.staff(costs.setup, costs.packed_bytes, each, "the packed coefficients")?;
        let basis = Basis::new(sizes.kernel, sizes.family().moduli().take(sizes.primes()));
        let packer =
            Reducer::new(&basis, sizes.coefficient_limbs, sizes.biased, &basis.row_twists())?;
        let pack = |matrix: usize| {
            let mut residues =
                packer.reduce_all(job, &basis, program.terms, |entry, out, step| {
                    write(matrix, entry, out, step)
                })?;
            residues.pack(job, &basis).map(|()| residues)
        };
        Ok(Self {
            sizes,
            matrices: (0..matrices).map(pack).collect::<Result<_>>()?,
            reducer: Reducer::new(&basis, sizes.baby_limbs, sizes.biased, &[])?,
            lifter: Lifter::new(job, &basis, sizes.image_limbs, image)?,
            basis,
        })
    }

    /// The planes of a row's image, of the lifter, of a stage's residues, and of one prime's converted
    /// baby monomials. The residues of the baby monomials follow.
    fn sections(&self, program: &Program) -> [usize; 4] {
        [
            self.sizes.image_limbs,
            self.lifter.scratch_planes(),
            (self.basis.len() + 1) * program.stage_rows,
            self.basis.rows[0].baby_planes() * program.baby_slots,
        ]
    }

    /// For monomials of so many numbers.
    pub fn scratch_planes(&self, program: &Program, elements: usize) -> usize {
        self.sections(program).iter().sum::<usize>()
            + elements * self.basis.len() * table_planes(program)
    }

    /// Converts the baby monomials.
    pub fn take_babies(&self, block: &mut Block<'_>) -> Result<()> {
        let (program, lanes, check) = (block.program, block.lanes, block.checker());
        let (words, step) =
            (Words { kernel: self.sizes.kernel, lanes }, table_planes(program) * lanes);
        let tables = &mut block.scratch[self.scratch_planes(program, 0) * lanes..];
        for (element, residues) in tables.chunks_exact_mut(self.basis.len() * step).enumerate() {
            for slot in 0..program.baby_slots {
                check()?;
                let first = slot * block.layout.monomial + element * self.sizes.baby_limbs;
                let limbs = Source { words: &block.table[first * lanes..], step: lanes };
                self.reducer.reduce(
                    words,
                    limbs,
                    Target { words: &mut residues[slot * lanes..], step },
                );
            }
        }
        Ok(())
    }

    /// Computes one number of each row of a stage. `finish` takes its image to its place.
    pub fn contract(
        &self,
        block: &mut Block<'_>,
        stage: &Stage,
        pass: Pass,
        finish: impl Fn(&[u64], &mut [u64]),
    ) -> Result<()> {
        let (program, lanes, check) = (block.program, block.lanes, block.checker());
        let (words, mut tables) = (Words { kernel: self.sizes.kernel, lanes }, &mut *block.scratch);
        let [image, spare, residues, converted] = self
            .sections(program)
            .map(|planes| tables.split_off_mut(..planes * lanes).expect("it is laid out so"));
        let (tables, step) =
            (tables.chunks_exact(table_planes(program) * lanes), (self.basis.len() + 1) * lanes);
        let tables = tables.skip(pass.element * self.basis.len());
        for (prime, table) in tables.take(self.basis.len()).enumerate() {
            check()?;
            let (word_rows, plain) =
                (&self.basis.rows[prime], Source { words: table, step: lanes });
            let packed = self.matrices[pass.matrix].packed(prime, stage.first_entry);
            let rows = Target { words: &mut residues[prime * lanes..], step };
            word_rows.take_babies(lanes, plain, converted);
            word_rows.contract(
                lanes,
                program.matrix(stage),
                packed,
                Babies { plain, converted },
                rows,
            );
        }
        let (size, rows) =
            (self.sizes.baby_limbs * lanes, block.rows.chunks_exact_mut(block.layout.row * lanes));
        for (residues, row) in residues.chunks_exact_mut(step).zip(rows).take(stage.rows.len()) {
            check()?;
            self.lifter.lift(words, Target { words: residues, step: lanes }, spare, image);
            finish(image, &mut row[pass.place * size..][..size]);
        }
        Ok(())
    }
}
