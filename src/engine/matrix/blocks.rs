//! Runs a program on blocks of points, in any ring.

use super::program::{Program, Stage};
use crate::engine::scalar::task_length;
use crate::kernel::{LANE_GROUP, Pair};
use crate::number::{Ints, Stripe};
use crate::poly::{Split, Support};
use crate::runtime::{Job, Result, memory};
use std::ops::Range;

/// A block of points in some ring: its table of monomials, its rows, and its members' totals.
pub trait Block {
    /// Runs some of the program's products.
    fn multiply(&mut self, products: Range<usize>);
    /// Called once the baby monomials are known.
    fn finish_setup(&mut self, _job: Job<'_>) -> Result<()> {
        Ok(())
    }
    /// Computes a stage's rows.
    fn contract(&mut self, job: Job<'_>, stage: &Stage) -> Result<()>;
    /// Adds rows times giant monomials to a member's total.
    fn accumulate(&mut self, member: usize, pairs: &[Pair]);
}

/// Runs `program` on a block whose inputs are loaded and whose totals are zero.
pub fn run(job: Job<'_>, program: &Program, limbs: usize, block: &mut impl Block) -> Result<()> {
    // Products between two checks for cancellation.
    let batch = ((1 << 22) / (limbs * limbs)).max(1);
    let multiply = |block: &mut dyn Block, products: Range<usize>| {
        let mut start = products.start;
        while start < products.end {
            job.check()?;
            block.multiply(start..products.end.min(start + batch));
            start += batch;
        }
        job.check()
    };
    multiply(block, 0..program.setup)?;
    block.finish_setup(job)?;
    for stage in &program.stages {
        multiply(block, stage.products.clone())?;
        block.contract(job, stage)?;
        program.sums(stage).for_each(|(member, pairs)| block.accumulate(member, pairs));
    }
    Ok(())
}

/// The rows of a stage, so that they and their giant monomials take a quarter of an L2 cache.
pub fn stage_rows(slot_bytes: usize) -> usize {
    let rows = (128 << 10) / slot_bytes;
    if slot_bytes > 1 << 16 { 4 } else { rows.clamp(48, 480) / 12 * 12 }
}

/// The baby monomials that stay in an L2 cache.
pub fn cached_babies(slot_bytes: usize) -> usize {
    ((640 << 10) / slot_bytes).max(((8 << 20) / slot_bytes).clamp(2, 64))
}

/// The lanes of a block, for a kernel that likes `preferred`.
pub fn lanes_for(count: usize, preferred: usize) -> usize {
    count.next_multiple_of(LANE_GROUP).next_power_of_two().clamp(LANE_GROUP, preferred)
}

/// Nanoseconds that building a program takes.
pub fn planning_cost(support: &Support, split: Split) -> f64 {
    let scanned =
        if support.strides().is_some() { split.rows + split.babies } else { support.terms() };
    4000.0
        + 60.0 * split.babies as f64
        + (20.0 + 12.0 * support.variables() as f64) * scanned as f64
}

/// How a batch of points is cut up, and what it takes.
pub struct Batch {
    pub count: usize,
    pub lanes: usize,
    pub members: usize,
    /// The integers in a result, and the words in each.
    pub outputs: usize,
    pub width: usize,
    pub nanoseconds_per_point: f64,
    pub thread_bytes: f64,
}

impl Batch {
    /// Calls `body` on each block with its points, the outputs to fill, and the offset in those of
    /// its first result.
    pub fn run<State>(
        &self,
        job: Job<'_>,
        new_state: impl Fn() -> Result<State> + Sync,
        body: impl Fn(Job<'_>, &mut State, Range<usize>, &mut [Stripe<'_>], usize) -> Result<()> + Sync,
    ) -> Result<Vec<Ints>> {
        let Self { count, lanes, members, outputs, width, .. } = *self;
        let nanoseconds = self.nanoseconds_per_point * count as f64;
        let bytes = count as f64 * (members * outputs) as f64 * (8 * width + 1) as f64;
        let job = job.staff(nanoseconds, bytes, self.thread_bytes, "the evaluation")?;
        let mut results =
            memory::try_collect((0..outputs).map(|_| Ints::zeroed(count * members, width)))?;
        let run = task_length(nanoseconds, count, lanes);
        let mut stripes: Vec<_> =
            results.iter_mut().map(|ints| ints.stripes(run * members)).collect();
        let tasks = (0..count.div_ceil(run)).map(|task| {
            (task * run, stripes.iter_mut().filter_map(Iterator::next).collect::<Vec<Stripe<'_>>>())
        });
        job.for_each(tasks, new_state, |job, state, (first, mut stripes)| {
            let end = count.min(first + run);
            for start in (first..end).step_by(lanes) {
                body(
                    job,
                    state,
                    start..end.min(start + lanes),
                    &mut stripes,
                    (start - first) * members,
                )?;
            }
            Ok(())
        })?;
        drop(stripes);
        Ok(results)
    }
}
