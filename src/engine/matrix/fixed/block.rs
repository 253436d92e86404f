//! One thread's block of points in fixed point.

use super::{Coefficients, FixedMatrix};
use crate::arith::{IntRef, digits};
use crate::engine::Points;
use crate::engine::matrix::blocks::{self, Block};
use crate::engine::matrix::program::Stage;
use crate::engine::matrix::rows::ResidueBuffers;
use crate::kernel::fixed::{BIAS, Fixed};
use crate::kernel::{LIMB_BITS, Pair, Source, Target};
use crate::number::Stripe;
use crate::runtime::memory::{self, Aligned};
use crate::runtime::{Job, Result};
use std::ops::Range;

pub(super) struct FixedBlock<'a> {
    matrix: &'a FixedMatrix,
    format: Fixed,
    table: Aligned,
    /// The words in a slot of `table`, and of `rows`.
    table_step: usize,
    row_step: usize,
    rows: Aligned,
    /// For each member and part, `limbs + 1` planes.
    totals: Aligned,
    residues: ResidueBuffers,
    scratch: Vec<u64>,
}

impl<'a> FixedBlock<'a> {
    /// The planes that a block takes, with the kernels' own scratch space.
    pub fn planes(matrix: &FixedMatrix) -> usize {
        let FixedMatrix { program, field, limbs, .. } = matrix;
        let elements = program.slots * field.elements() + program.stage_rows * field.passes().len();
        let residues = match &matrix.coefficients {
            Coefficients::Limbs(_) => 0,
            Coefficients::Residues(rows) => rows.buffer_planes(program, field.elements()),
        };
        (elements + program.members * field.parts() + 6) * (limbs + 1) + residues
    }

    pub fn new(matrix: &'a FixedMatrix, lanes: usize) -> Result<Self> {
        let FixedMatrix { kernel, field, limbs, ref program, .. } = *matrix;
        let format = Fixed { kernel, limbs, lanes };
        let (table_step, row_step) =
            (field.elements() * format.words(), field.passes().len() * format.words());
        let mut table = Aligned::zeroed(program.slots * table_step)?;
        let one = i64::from(LIMB_BITS) * limbs as i64 - 2;
        for lane in 0..lanes {
            IntRef::ONE.write_biased(one, limbs, &mut table[lane..], lanes);
            if field.points {
                IntRef::ZERO.write_biased(0, limbs, &mut table[format.words() + lane..], lanes);
            }
        }
        Ok(Self {
            matrix,
            format,
            table,
            table_step,
            row_step,
            rows: Aligned::zeroed(program.stage_rows * row_step)?,
            totals: Aligned::zeroed(program.members * field.parts() * (limbs + 1) * lanes)?,
            residues: match &matrix.coefficients {
                Coefficients::Limbs(_) => ResidueBuffers::default(),
                Coefficients::Residues(rows) => rows.buffers(program, field.elements(), lanes)?,
            },
            scratch: memory::zeroed(limbs + 1)?,
        })
    }

    /// Lanes past the end of `range` keep old values, whose results nobody reads.
    pub fn load(&mut self, points: Points<'_>, range: Range<usize>) {
        let Fixed { limbs, lanes, .. } = self.format;
        for &(variable, slot) in &self.matrix.program.inputs {
            let bits = i64::from(LIMB_BITS) * limbs as i64 - 2 - self.matrix.scaling.of_slot(slot);
            let elements =
                self.table[slot as usize * self.table_step..].chunks_exact_mut(self.format.words());
            for (element, part) in elements.take(1 + usize::from(self.matrix.field.points)).zip(0..)
            {
                points.write_biased(range.clone(), (variable, part), bits, lanes, element);
            }
        }
        self.totals.fill(0);
    }

    pub fn store(&mut self, used: usize, out: &mut [Stripe<'_>], offset: usize) {
        let (Fixed { limbs, lanes, .. }, members) = (self.format, self.matrix.program.members);
        let (size, parts) = ((limbs + 1) * lanes, out.len());
        let (shift, totals) = (self.matrix.result_shift, &self.totals[..]);
        for (part, out) in out.iter_mut().enumerate() {
            if limbs == 2 && self.matrix.result_words == 1 && digits::SHORT_SHIFTS.contains(&shift)
            {
                let (words, signs) = (&mut out.words[offset..], &mut out.negative[offset..]);
                blocks::for_results(
                    used,
                    members,
                    #[inline(always)]
                    |lane, member| {
                        let (total, place) =
                            ((member * parts + part) * size + lane, lane * members + member);
                        let planes =
                            [totals[total], totals[total + lanes], totals[total + 2 * lanes]];
                        (words[place], signs[place]) = digits::read_short(planes, shift);
                    },
                );
                continue;
            }
            blocks::for_results(used, members, |lane, member| {
                let total = &totals[(member * parts + part) * size + lane..];
                let (words, negative) = out.entry(offset + lane * members + member);
                *negative = digits::read_rounded(total, lanes, &mut self.scratch, shift, words);
            });
        }
    }
}

impl Block for FixedBlock<'_> {
    fn multiply(&mut self, products: Range<usize>) {
        let FixedMatrix { program, scaling, field, .. } = self.matrix;
        let table = Target { words: &mut self.table, step: self.table_step };
        let shifts = scaling.shifts.get(products.clone()).unwrap_or(&[]);
        self.format.multiply(table, field.points, &program.products[products], shifts);
    }

    fn finish_setup(&mut self, job: Job<'_>) -> Result<()> {
        let (FixedMatrix { program, field, coefficients, .. }, step) =
            (self.matrix, self.table_step);
        if field.elements() == 3 {
            self.format.combine(
                Target { words: &mut self.table, step },
                0..program.baby_slots,
                [2, 0, 1],
                false,
            );
        }
        match coefficients {
            Coefficients::Limbs(_) => Ok(()),
            Coefficients::Residues(rows) => rows.load(
                job,
                program,
                self.format.lanes,
                Source { words: &self.table, step },
                &mut self.residues,
            ),
        }
    }

    fn contract(&mut self, job: Job<'_>, stage: &Stage) -> Result<()> {
        let (FixedMatrix { program, field, row_shift, .. }, step) = (self.matrix, self.row_step);
        let (Fixed { limbs, lanes, .. }, size) = (self.format, self.format.words());
        for (pass, &(matrix, element)) in field.passes().iter().enumerate() {
            let out = &mut self.rows[pass * size..];
            match &self.matrix.coefficients {
                Coefficients::Limbs(matrices) => {
                    let coefficients =
                        &matrices[matrix][(stage.first_entry + stage.rows.start) * limbs..];
                    let table =
                        Source { words: &self.table[element * size..], step: self.table_step };
                    self.format.contract(
                        program.matrix(stage),
                        coefficients,
                        *row_shift,
                        table,
                        Target { words: out, step },
                    );
                }
                Coefficients::Residues(rows) => {
                    rows.contract(
                        job,
                        (program, stage),
                        (matrix, element),
                        lanes,
                        &mut self.residues,
                    )?;
                    for (row, out) in out.chunks_mut(step).take(stage.rows.len()).enumerate() {
                        job.check()?;
                        rows.lift(row, lanes, &mut self.residues, &mut out[..size]);
                        out[size - lanes..size].iter_mut().for_each(|top| *top ^= BIAS);
                    }
                }
            }
        }
        if field.passes().len() == 3 {
            // From (ac, bd, (a+b)(c+d)) to (ac - bd, ad + bc).
            for elements in [[2, 2, 0], [0, 0, 1], [1, 2, 1]] {
                self.format.combine(
                    Target { words: &mut self.rows, step },
                    0..stage.rows.len(),
                    elements,
                    true,
                );
            }
        }
        Ok(())
    }

    fn accumulate(&mut self, member: usize, pairs: &[Pair]) {
        let (field, size) = (self.matrix.field, self.format.words());
        let total_size = size + self.format.lanes;
        for row_part in 0..field.parts() {
            for giant_part in 0..=usize::from(field.points) {
                let total = &mut self.totals
                    [(member * field.parts() + (row_part ^ giant_part)) * total_size..];
                let rows = Source { words: &self.rows[row_part * size..], step: self.row_step };
                let giants =
                    Source { words: &self.table[giant_part * size..], step: self.table_step };
                self.format.accumulate(total, row_part & giant_part == 1, rows, giants, pairs);
            }
        }
    }
}
