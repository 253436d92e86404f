//! Rows of long numbers by residues: the paper's round, scale and CRT step, with a blow-up of 2.
//!
//! A row is an exact integer dot product, computed modulo word primes. That is linear in the
//! length of the numbers. Only the baby monomials and the finished rows pay for a conversion.

use super::program::{Program, Stage};
use crate::arith::primes;
use crate::arith::residues::{Basis, Lifter, Reducer};
use crate::kernel::word::Words;
use crate::kernel::{Kernel, Source, Target};
use crate::runtime::memory::Aligned;
use crate::runtime::{Job, Result};
use rug::Integer;

/// Limbs that are computed below a row and dropped, to absorb the rounding of the CRT weights.
pub const GUARD_LIMBS: usize = 2;

/// The sizes of the numbers in a product.
#[derive(Clone, Copy)]
pub struct Sizes {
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
    pub fn primes(&self) -> usize {
        primes::count_for(self.row_bits + 2)
    }

    /// The half products that a term, a baby monomial and a row cost.
    pub fn costs(&self) -> [f64; 3] {
        let primes = self.primes() as f64;
        [
            2.2 * primes,
            primes * (2.2 * self.baby_limbs as f64 + 16.0),
            primes * (2.2 * self.image_limbs as f64 + 24.0),
        ]
    }

    /// Nanoseconds to set up the conversions, and to pack a coefficient.
    pub fn setup_costs(&self, kernel: Kernel) -> [f64; 2] {
        let (primes, limbs) = (self.primes() as f64, self.coefficient_limbs as f64);
        let search = 6e3 * (primes - 128.0).max(0.0);
        let packing = primes * (2.0 + 2.2 * limbs * kernel.half_product_cost()) + 2.0 * limbs;
        [search + primes * (700.0 + 16.0 * primes), packing]
    }

    /// The words of the conversion matrices.
    pub fn matrix_words(&self) -> usize {
        self.primes() * (self.baby_limbs + self.coefficient_limbs + self.image_limbs)
    }
}

/// Coefficient matrices as residues, with the conversions to and from them.
pub struct ResidueRows {
    kernel: Kernel,
    basis: Basis,
    reducer: Reducer,
    lifter: Lifter,
    /// Each matrix, with the distance between its primes.
    matrices: Vec<(Vec<u64>, usize)>,
}

/// One thread's residues of a block.
#[derive(Default)]
pub struct ResidueBuffers {
    /// For each element of a slot, each prime's table of baby monomials.
    tables: Vec<Aligned>,
    /// For each row, its residues and a spare plane.
    rows: Aligned,
    scratch: Aligned,
}

impl ResidueRows {
    /// `write(matrix, entry, out, step)` puts a packed coefficient's limbs in `out`. A finished
    /// row is the `image` of the dot product, which must be linear up to rounding.
    pub fn new(
        job: Job<'_>,
        kernel: Kernel,
        sizes: Sizes,
        (matrices, entries): (usize, usize),
        write: impl Fn(usize, usize, &mut [u64], usize) + Sync,
        image: impl Fn(Integer) -> Integer,
    ) -> Result<Self> {
        let basis = Basis::new(primes::residue_primes().take(sizes.primes()));
        let packer = Reducer::new(&basis, sizes.coefficient_limbs, sizes.biased, &basis.twists)?;
        let words = Words { kernel, lanes: 32 };
        let pack = |matrix: usize| {
            packer
                .reduce_all(job, words, entries, |entry, out, step| write(matrix, entry, out, step))
        };
        Ok(Self {
            kernel,
            matrices: (0..matrices).map(pack).collect::<Result<_>>()?,
            reducer: Reducer::new(&basis, sizes.baby_limbs, sizes.biased, &[])?,
            lifter: Lifter::new(job, &basis, sizes.image_limbs, image)?,
            basis,
        })
    }

    pub fn primes(&self) -> usize {
        self.basis.len()
    }

    /// An odd number of planes, so that one slot's residues fall in different cache sets.
    fn table_planes(program: &Program) -> usize {
        program.baby_slots | 1
    }

    /// The words of [`buffers`](Self::buffers), for one lane.
    pub fn buffer_planes(&self, program: &Program, elements: usize) -> usize {
        (self.primes() + 1) * (elements * Self::table_planes(program) + program.stage_rows)
            + self.lifter.scratch_planes()
    }

    pub fn buffers(
        &self,
        program: &Program,
        elements: usize,
        lanes: usize,
    ) -> Result<ResidueBuffers> {
        let table = |_| Aligned::zeroed(self.primes() * Self::table_planes(program) * lanes);
        Ok(ResidueBuffers {
            tables: (0..elements).map(table).collect::<Result<_>>()?,
            rows: Aligned::zeroed((self.primes() + 1) * program.stage_rows * lanes)?,
            scratch: Aligned::zeroed(self.lifter.scratch_planes() * lanes)?,
        })
    }

    /// Converts the baby monomials in `table`.
    pub fn load(
        &self,
        job: Job<'_>,
        program: &Program,
        lanes: usize,
        table: Source<'_>,
        buffers: &mut ResidueBuffers,
    ) -> Result<()> {
        let (words, size) = (Words { kernel: self.kernel, lanes }, self.reducer.limbs() * lanes);
        for (element, residues) in buffers.tables.iter_mut().enumerate() {
            for slot in 0..program.baby_slots {
                job.check()?;
                let residues = Target {
                    words: &mut residues[slot * lanes..],
                    step: Self::table_planes(program) * lanes,
                };
                let limbs = Source {
                    words: &table.words[slot * table.step + element * size..],
                    step: lanes,
                };
                self.reducer.reduce(words, limbs, residues);
            }
        }
        Ok(())
    }

    /// Multiplies a stage of one matrix by one element of the baby monomials.
    pub fn contract(
        &self,
        job: Job<'_>,
        (program, stage): (&Program, &Stage),
        (matrix, element): (usize, usize),
        lanes: usize,
        buffers: &mut ResidueBuffers,
    ) -> Result<()> {
        let (words, (coefficients, stride)) =
            (Words { kernel: self.kernel, lanes }, &self.matrices[matrix]);
        let tables = buffers.tables[element].chunks_exact(Self::table_planes(program) * lanes);
        for (prime, (modulus, table)) in self.basis.moduli.iter().zip(tables).enumerate() {
            job.check()?;
            let rows = Target {
                words: &mut buffers.rows[prime * lanes..],
                step: (self.primes() + 1) * lanes,
            };
            let coefficients = &coefficients[prime * stride + stage.first_entry..];
            words.contract(
                modulus,
                program.matrix(stage),
                coefficients,
                Source { words: table, step: lanes },
                rows,
            );
        }
        Ok(())
    }

    /// Fills `out` with the top limbs of the image of a row of the last [`contract`](Self::contract).
    pub fn lift(&self, row: usize, lanes: usize, buffers: &mut ResidueBuffers, out: &mut [u64]) {
        let residues =
            Target { words: &mut buffers.rows[row * (self.primes() + 1) * lanes..], step: lanes };
        self.lifter.lift(Words { kernel: self.kernel, lanes }, residues, &mut buffers.scratch, out);
    }
}
