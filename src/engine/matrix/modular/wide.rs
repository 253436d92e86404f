//! A modulus of several limbs.

use super::{Form, ModularPlan, residue_sizes};
use crate::arith::wide::Normalised;
use crate::engine::matrix::blocks::{self, Block};
use crate::engine::matrix::program::{Program, Stage};
use crate::engine::matrix::rows::{ResidueBuffers, ResidueRows};
use crate::engine::{ModularTask, Points, Prepared};
use crate::kernel::wide::Wide;
use crate::kernel::{LIMB_BITS, Pair, Source};
use crate::number::Ints;
use crate::runtime::memory::{self, Aligned};
use crate::runtime::{Job, Result};
use std::ops::Range;

pub(super) struct WideMatrix {
    plan: ModularPlan,
    program: Program,
    modulus: Normalised,
    result_words: usize,
    /// The coefficients in limbs, unless the rows go by residues.
    limbs: Vec<u64>,
    residues: Option<ResidueRows>,
}

impl WideMatrix {
    pub fn new(
        job: Job<'_>,
        plan: ModularPlan,
        program: Program,
        task: &ModularTask<'_>,
    ) -> Result<Self> {
        let (modulus, order) =
            (Normalised::new(task.modulus), program.coefficient_order(task.support)?);
        let coefficient = |entry: usize| task.coefficients.real.ints().get(order[entry] as usize);
        let (mut limbs, mut residues, count) = (Vec::new(), None, modulus.limbs());
        if plan.form == Form::Residues {
            let sizes = residue_sizes(task.modulus, program.row_length);
            let job = job.staff(
                (order.len() * count) as f64 * 4.0,
                0.0,
                1024.0 * count as f64,
                "packing the coefficients",
            )?;
            let write = |_: usize, entry: usize, out: &mut [u64], step: usize| {
                coefficient(entry).write_limbs(0, sizes.coefficient_limbs, out, step);
            };
            residues =
                Some(ResidueRows::new(job, plan.kernel, sizes, (1, order.len()), write, |term| {
                    modulus.image(term)
                })?);
        } else {
            limbs = memory::zeroed(order.len() * count)?;
            for (entry, out) in limbs.chunks_exact_mut(count).enumerate() {
                job.check_at(entry)?;
                coefficient(entry).write_limbs(modulus.shift.into(), count, out, 1);
            }
        }
        Ok(Self {
            plan,
            program,
            modulus,
            result_words: task.modulus.as_limbs().len(),
            limbs,
            residues,
        })
    }
}

struct WideBlock<'a> {
    matrix: &'a WideMatrix,
    format: Wide<'a>,
    table: Aligned,
    rows: Aligned,
    totals: Aligned,
    residues: ResidueBuffers,
    /// A row before its reduction, and later the limbs of one result.
    scratch: Aligned,
}

impl<'a> WideBlock<'a> {
    fn new(matrix: &'a WideMatrix, lanes: usize) -> Result<Self> {
        let program = &matrix.program;
        let format = Wide { kernel: matrix.plan.kernel, modulus: &matrix.modulus.constants, lanes };
        let elements = |count: usize| Aligned::zeroed(count * format.words());
        let mut table = elements(program.slots)?;
        table[..lanes].fill(1);
        let residues = matrix
            .residues
            .as_ref()
            .map(|rows| rows.buffers(program, 1, lanes))
            .transpose()?
            .unwrap_or_default();
        let (rows, totals) = (elements(program.stage_rows)?, elements(program.members)?);
        Ok(Self {
            matrix,
            format,
            table,
            rows,
            totals,
            residues,
            scratch: Aligned::zeroed(format.words() + 2 * lanes)?,
        })
    }
}

impl Block for WideBlock<'_> {
    fn multiply(&mut self, products: Range<usize>) {
        self.format.multiply(&mut self.table, &self.matrix.program.products[products]);
    }

    fn finish_setup(&mut self, job: Job<'_>) -> Result<()> {
        let Some(rows) = &self.matrix.residues else { return Ok(()) };
        let table = Source { words: &self.table, step: self.format.words() };
        rows.load(job, &self.matrix.program, self.format.lanes, table, &mut self.residues)
    }

    fn contract(&mut self, job: Job<'_>, stage: &Stage) -> Result<()> {
        let (WideMatrix { program, limbs, residues, .. }, format) = (self.matrix, self.format);
        let Some(rows) = residues else {
            let coefficients = &limbs[stage.first_entry * format.limbs()..];
            format.contract(program.matrix(stage), coefficients, &self.table, &mut self.rows);
            return Ok(());
        };
        rows.contract(job, (program, stage), (0, 0), format.lanes, &mut self.residues)?;
        for (row, out) in
            self.rows.chunks_exact_mut(format.words()).take(stage.rows.len()).enumerate()
        {
            job.check()?;
            rows.lift(row, format.lanes, &mut self.residues, &mut self.scratch);
            format.reduce(&self.scratch, out);
        }
        Ok(())
    }

    fn accumulate(&mut self, member: usize, pairs: &[Pair]) {
        let total = &mut self.totals[member * self.format.words()..];
        self.format.accumulate(total, &self.rows, &self.table, pairs);
    }
}

impl Prepared for WideMatrix {
    fn evaluate(&self, job: Job<'_>, points: Points<'_>) -> Result<Vec<Ints>> {
        let (program, limbs, source) =
            (&self.program, self.modulus.limbs(), points.values.real.ints());
        let residue_planes =
            self.residues.as_ref().map_or(0, |rows| rows.buffer_planes(program, 1));
        let planes = (program.slots + program.stage_rows + program.members + 8) * (limbs + 1)
            + residue_planes;
        let batch = self.plan.batch(program, points.len(), self.result_words, planes);
        let (lanes, size, members) = (batch.lanes, limbs * batch.lanes, program.members);
        batch.run(
            job,
            || WideBlock::new(self, lanes),
            |job, block, range, out, offset| {
                for &(variable, slot) in &program.inputs {
                    for (lane, point) in range.clone().enumerate() {
                        let element = &mut block.table[slot as usize * size + lane..];
                        source
                            .get(points.index(point, variable))
                            .write_limbs(0, limbs, element, lanes);
                    }
                }
                block.totals.fill(0);
                blocks::run(job, program, limbs, block)?;
                blocks::for_results(range.len(), members, |lane, member| {
                    let words = out[0].entry(offset + lane * members + member).0;
                    self.modulus.read(
                        &block.totals[member * size + lane..],
                        lanes,
                        &mut block.scratch[..limbs],
                        words,
                    );
                });
                Ok(())
            },
        )
    }

    fn describe(&self) -> String {
        blocks::describe(
            self.plan.kernel,
            self.modulus.limbs() * LIMB_BITS as usize,
            self.residues.as_ref(),
        )
    }
}
