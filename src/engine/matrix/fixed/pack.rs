//! Fixes the precision by the error bound, and packs the coefficients.

use super::plan::{dropped_bits, residue_sizes};
use super::{Coefficients, FixedMatrix, FixedPlan};
use crate::arith::fixed_error::Shape;
use crate::engine::matrix::blocks;
use crate::engine::matrix::program::Program;
use crate::engine::matrix::rows::{GUARD_LIMBS, ResidueRows};
use crate::engine::matrix::scaling::Scaling;
use crate::engine::{ApproxTask, Prepared};
use crate::kernel::LIMB_BITS;
use crate::kernel::fixed::{self, Fixed};
use crate::runtime::{Job, Result, memory};
use rug::Integer;

/// The coefficients in the program's order.
struct Packer<'a> {
    task: &'a ApproxTask<'a>,
    program: &'a Program,
    scaling: &'a Scaling,
}

impl Packer<'_> {
    /// For each entry of a row, its coefficient and the scale of its monomial.
    fn entries(&self, row: usize) -> impl Iterator<Item = (usize, i64)> {
        let (giant, row) = (self.scaling.of_giant(row), &self.program.rows[row]);
        self.program.columns(row).iter().zip(row.first_term as usize..).map(move |(&slot, term)| {
            (self.task.support.coefficient_of(term), giant + self.scaling.of_slot(slot))
        })
    }

    fn all_entries(&self) -> impl Iterator<Item = (usize, i64)> {
        (0..self.program.rows.len()).flat_map(|row| self.entries(row))
    }

    /// An `E` such that every part of a scaled coefficient is below `2^E`.
    fn exponent(&self) -> i64 {
        if !Scaling::is_needed(self.task) {
            return self.task.coefficient_bits;
        }
        let magnitudes = self
            .all_entries()
            .map(|(index, scale)| self.task.coefficients.magnitude_at(index) + scale);
        magnitudes.max().unwrap_or(i64::MIN)
    }

    /// Writes a coefficient times `2^bits` for one matrix. The third holds the exact sum of what
    /// the first two hold.
    #[inline]
    fn write(
        &self,
        matrix: usize,
        index: usize,
        bits: i64,
        limbs: usize,
        out: &mut [u64],
        step: usize,
    ) {
        let [re, im] = self.task.coefficients.get(index);
        if matrix < 2 {
            return [re, im][matrix].write_biased(bits, limbs, out, step);
        }
        let (mut short, mut long) = ([0; 16], Vec::new());
        long.resize(if limbs > short.len() { limbs } else { 0 }, 0);
        let addend = if long.is_empty() { &mut short[..limbs] } else { &mut long[..] };
        im.write_biased(bits, limbs, addend, 1);
        re.write_biased(bits, limbs, out, step);
        fixed::add_biased(out, step, addend);
    }

    fn pack_limbs(&self, job: Job<'_>, matrix: usize, bits: i64, limbs: usize) -> Result<Vec<u64>> {
        let program = self.program;
        let mut packed = memory::zeroed((program.terms + program.rows.len()) * limbs)?;
        let mut rest = &mut packed[..];
        let stages = program.stages.iter().map(|stage| {
            let entries: usize =
                program.rows[stage.rows.clone()].iter().map(|row| row.length as usize + 1).sum();
            (stage, rest.split_off_mut(..entries * limbs).expect("the stages cover the matrix"))
        });
        job.for_each(
            stages,
            || Ok(()),
            |job, (), (stage, mut words)| {
                for row in stage.rows.clone() {
                    job.check()?;
                    let size = (program.rows[row].length as usize + 1) * limbs;
                    let words = words.split_off_mut(..size).expect("the rows cover the stage");
                    for ((index, scale), out) in
                        self.entries(row).zip(words[limbs..].chunks_exact_mut(limbs))
                    {
                        self.write(matrix, index, bits + scale, limbs, out, 1);
                    }
                    fixed::seal_row(words, limbs);
                }
                Ok(())
            },
        )?;
        Ok(packed)
    }
}

impl FixedPlan {
    pub fn prepare(&self, job: Job<'_>, task: &ApproxTask<'_>) -> Result<Box<dyn Prepared>> {
        let Self { kernel, field, .. } = *self;
        let program = Program::new(
            job,
            task.support,
            self.split,
            self.max_columns,
            blocks::stage_rows(self.slot_bytes),
        )?;
        let scaling = Scaling::new(task, &program)?;
        let packer = Packer { task, program: &program, scaling: &scaling };
        let accuracy = task.bits as i64 + 2;
        let exponent = packer.exponent().max(6 - accuracy);
        let shape = Shape {
            terms: program.terms as u128,
            degree_sum: task.support.degree_sum(),
            rows: program.rows.len() as u128,
            columns: program.row_length,
            complex: field.parts() == 2,
            scaled: Scaling::is_needed(task),
        };
        let (limbs, row_shift) = (shape.limbs_for((accuracy + exponent) as u64), shape.row_shift());
        let width = i64::from(LIMB_BITS) * limbs as i64;
        let bits = width - 2 - exponent;

        let entries = (program.terms * field.matrices()) as f64;
        let job = job.staff(
            entries * 4.0 * limbs as f64,
            0.0,
            1024.0 * limbs as f64,
            "packing the coefficients",
        )?;
        let coefficients = if self.by_residues {
            let dropped = dropped_bits(task, bits, limbs);
            let sizes = residue_sizes(limbs, dropped, program.row_length);
            let words = entries * (sizes.primes() + 2) as f64 + sizes.matrix_words() as f64;
            job.admit(8.0 * words, "the packed coefficients")?;
            let mut order = memory::with_capacity(program.terms)?;
            order.extend(packer.all_entries());
            let write = |matrix: usize, entry: usize, out: &mut [u64], step: usize| {
                let (index, scale) = order[entry];
                packer.write(
                    matrix,
                    index,
                    bits + scale - dropped as i64,
                    sizes.coefficient_limbs,
                    out,
                    step,
                );
            };
            let shift = width + i64::from(row_shift)
                - dropped as i64
                - i64::from(LIMB_BITS) * GUARD_LIMBS as i64;
            let image = |term: Integer| term >> shift as isize;
            let rows = ResidueRows::new(
                job,
                kernel,
                sizes,
                (field.matrices(), program.terms),
                write,
                image,
            )?;
            Coefficients::Residues(Box::new(rows))
        } else {
            assert!(program.row_length <= Fixed::max_columns(limbs));
            let headers = (program.rows.len() * field.matrices()) as f64;
            job.admit(8.0 * (entries + headers) * limbs as f64, "the packed coefficients")?;
            let matrices =
                (0..field.matrices()).map(|matrix| packer.pack_limbs(job, matrix, bits, limbs));
            Coefficients::Limbs(matrices.collect::<Result<_>>()?)
        };
        Ok(Box::new(FixedMatrix {
            kernel,
            field,
            coefficients,
            limbs,
            row_shift,
            result_shift: (width - 6 - i64::from(row_shift) - exponent - task.bits as i64) as u64,
            result_words: (task.result_bits() as usize).div_ceil(64),
            preferred_lanes: self.lanes,
            nanoseconds_per_point: self.nanoseconds_per_point,
            program,
            scaling,
        }))
    }
}
