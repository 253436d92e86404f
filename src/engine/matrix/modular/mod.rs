//! The matrix engine modulo a number: one word, or several limbs, or residues for the rows.

mod wide;
mod word;

use super::blocks;
use super::program::Program;
use super::rows::Sizes;
use super::word_block;
use crate::arith::ceil_log2;
use crate::arith::residues::MAX_PRIMES;
use crate::arith::wide::Normalised;
use crate::engine::{Estimate, ModularTask, Prepared};
use crate::kernel::wide::Wide;
use crate::kernel::word::{MAX_BITS, MAX_COLUMNS, NARROW_LIMIT};
use crate::kernel::{Kernel, LIMB_BITS};
use crate::poly::{Split, SplitCosts, Support};
use crate::runtime::{Job, Result, fail};
use rug::Integer;

#[derive(Clone, Copy, PartialEq)]
enum Form {
    Word,
    Limbs,
    Residues,
}

/// How the matrix engine would run a modular task.
#[derive(Clone, Copy)]
pub struct ModularPlan {
    pub estimate: Estimate,
    kernel: Kernel,
    form: Form,
    split: Split,
    max_columns: usize,
    lanes: usize,
    slot_bytes: usize,
    nanoseconds_per_point: f64,
}

fn residue_sizes(modulus: &Integer, columns: usize) -> Sizes {
    let (limbs, bits) = (Normalised::limbs_for(modulus), modulus.significant_bits());
    Sizes {
        baby_limbs: limbs,
        coefficient_limbs: bits.div_ceil(LIMB_BITS) as usize,
        image_limbs: limbs + 2,
        biased: false,
        row_bits: u64::from(LIMB_BITS) * limbs as u64 + u64::from(bits + ceil_log2(columns as u64)),
    }
}

/// Half products, or their equal in other work, of a multiply-add and of a reduction.
pub fn wide_costs(kernel: Kernel, limbs: usize) -> [f64; 2] {
    let (length, penalty) =
        (limbs as f64, if limbs <= kernel.unrolled_limbs() { 1.05 } else { 1.5 });
    [penalty * 2.0 * length * length, penalty * (2.0 * length * length + 18.0 * length + 16.0)]
}

impl ModularPlan {
    /// The cheapest plan for `count` points.
    pub fn new(
        job: Job<'_>,
        kernel: Kernel,
        support: &Support,
        modulus: &Integer,
        count: usize,
    ) -> Result<Self> {
        let (bits, limbs) = (modulus.significant_bits(), Normalised::limbs_for(modulus));
        if limbs > blocks::MAX_LIMBS {
            fail!(
                Unsupported,
                "the matrix engine takes a modulus of under {} bits, not {bits}",
                blocks::MAX_LIMBS * 52
            );
        }
        let plan = |form: Form| Self::with(job, kernel, support, modulus, count, form);
        let direct = plan(if bits <= MAX_BITS { Form::Word } else { Form::Limbs })?;
        if limbs < 2
            || support.terms() < 256
            || residue_sizes(modulus, MAX_COLUMNS).primes() > MAX_PRIMES
        {
            return Ok(direct);
        }
        let residues = plan(Form::Residues)?;
        Ok(if residues.estimate.beats(job, direct.estimate) { residues } else { direct })
    }

    fn with(
        job: Job<'_>,
        kernel: Kernel,
        support: &Support,
        modulus: &Integer,
        count: usize,
        form: Form,
    ) -> Result<Self> {
        let limbs = Normalised::limbs_for(modulus);
        let sizes = residue_sizes(modulus, support.terms().isqrt());
        let lanes = blocks::preferred_lanes(limbs, form == Form::Residues);
        let slot_bytes = 8 * lanes * limbs;
        let [multiply_add, reduction] = wide_costs(kernel, limbs);
        let (product, row) = (multiply_add + reduction, multiply_add + reduction);
        let (term, costs) = match form {
            Form::Word => {
                (if *modulus <= NARROW_LIMIT { 1.1 } else { 2.0 }, word_block::split_costs())
            }
            Form::Limbs => {
                let (max_babies, max_columns) =
                    (blocks::cached_babies(slot_bytes), Wide::max_columns(limbs));
                (multiply_add, SplitCosts { product, baby: 0.0, row, max_babies, max_columns })
            }
            Form::Residues => {
                let ([term, baby, lift], max_babies) =
                    (sizes.costs(), blocks::residue_babies(slot_bytes));
                (
                    term,
                    SplitCosts {
                        product,
                        baby,
                        row: row + lift,
                        max_babies,
                        max_columns: MAX_COLUMNS,
                    },
                )
            }
        };
        let split = Split::choose(job, support, &costs)?;
        let (terms, members) = (support.terms() as f64, support.members().len() as f64);
        let conversion = if form == Form::Word { 1.0 } else { 3.0 + 1.5 * limbs as f64 };
        let nanoseconds_per_point = (terms * term + split.overhead) * kernel.half_product_cost()
            + (support.variables() as f64 + members) * conversion;
        let (setup, packing, packed_words) = match form {
            Form::Residues => {
                let [setup, packing] = sizes.setup_costs(kernel);
                (setup, packing, terms * sizes.primes() as f64 + sizes.matrix_words() as f64)
            }
            _ => (0.0, conversion + 1.0, terms * limbs as f64),
        };
        let table_bytes = blocks::table_bytes(split, slot_bytes, lanes, count)
            * if form == Form::Residues { 3.0 } else { 1.0 };
        let points = blocks::padded(count, lanes) * nanoseconds_per_point;
        let setup = setup + blocks::planning_cost(support, split) + terms * packing;
        let estimate = Estimate {
            setup,
            nanoseconds: setup + blocks::CALL_COST + 0.1 * table_bytes + points,
            bytes: 8.0 * packed_words
                + table_bytes
                + count as f64 * members * (8 * limbs + 1) as f64,
        };
        let max_columns = costs.max_columns;
        Ok(Self {
            estimate,
            kernel,
            form,
            split,
            max_columns,
            lanes,
            slot_bytes,
            nanoseconds_per_point,
        })
    }

    pub fn prepare(&self, job: Job<'_>, task: &ModularTask<'_>) -> Result<Box<dyn Prepared>> {
        let program = Program::new(
            job,
            task.support,
            self.split,
            self.max_columns,
            blocks::stage_rows(self.slot_bytes),
        )?;
        Ok(match self.form {
            Form::Word => Box::new(word::WordMatrix::new(*self, program, task)?),
            _ => Box::new(wide::WideMatrix::new(job, *self, program, task)?),
        })
    }

    fn batch(&self, program: &Program, count: usize, width: usize, planes: usize) -> blocks::Batch {
        let lanes = blocks::lanes_for(count, blocks::widened(self.lanes, planes));
        let (members, nanoseconds_per_point) = (program.members, self.nanoseconds_per_point);
        let thread_bytes = 8.0 * (planes * lanes) as f64;
        blocks::Batch {
            count,
            lanes,
            members,
            outputs: 1,
            width,
            nanoseconds_per_point,
            thread_bytes,
        }
    }
}
