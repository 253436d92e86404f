//! A modulus of at most 50 bits.

use super::ModularPlan;
use crate::engine::matrix::blocks;
use crate::engine::matrix::program::Program;
use crate::engine::matrix::word_block::{WordBlock, WordBuffers};
use crate::engine::{ModularTask, Points, Prepared};
use crate::kernel::Target;
use crate::kernel::word::{WordModulus, Words};
use crate::number::Ints;
use crate::runtime::memory::{self, Aligned};
use crate::runtime::{Job, Result};

pub(super) struct WordMatrix {
    plan: ModularPlan,
    program: Program,
    modulus: WordModulus,
    coefficients: Vec<u64>,
}

impl WordMatrix {
    pub fn new(plan: ModularPlan, program: Program, task: &ModularTask<'_>) -> Result<Self> {
        let (source, mut coefficients) =
            (task.coefficients.real.ints(), memory::with_capacity(program.terms)?);
        for row in &program.rows {
            let terms = row.first_term as usize..(row.first_term + row.length) as usize;
            coefficients
                .extend(terms.map(|term| source.low_word(task.support.coefficient_of(term))));
        }
        Ok(Self {
            plan,
            program,
            modulus: WordModulus::new(task.modulus.to_u64_wrapping()),
            coefficients,
        })
    }
}

impl Prepared for WordMatrix {
    fn evaluate(&self, job: Job<'_>, points: Points<'_>) -> Result<Vec<Ints>> {
        let Self { plan, program, modulus, coefficients } = self;
        let members = program.members;
        let batch = plan.batch(program, points.len(), 1, WordBuffers::planes(program) + members);
        let (lanes, one) = (batch.lanes, u64::from(modulus.get() > 1));
        let new_state =
            || Ok((WordBuffers::new(program, lanes, one)?, Aligned::zeroed(members * lanes)?));
        batch.run(job, new_state, |job, (buffers, totals), range, out, offset| {
            for &(variable, slot) in &program.inputs {
                points.write_words(
                    range.clone(),
                    variable,
                    &mut buffers.table[slot as usize * lanes..][..lanes],
                );
            }
            totals.fill(0);
            let (words, target) =
                (Words { kernel: plan.kernel, lanes }, Target { words: totals, step: lanes });
            WordBlock { words, modulus, program, coefficients, buffers, totals: target }
                .run(job)?;
            let (out, totals) = (&mut out[0].words[offset..], &totals[..]);
            if members == 1 {
                out[..range.len()].copy_from_slice(&totals[..range.len()]);
                return Ok(());
            }
            blocks::for_results(range.len(), members, |lane, member| {
                out[lane * members + member] = totals[member * lanes + lane];
            });
            Ok(())
        })
    }

    fn describe(&self) -> String {
        format!("engine matrix, kernel {}, precision one word", self.plan.kernel)
    }
}
