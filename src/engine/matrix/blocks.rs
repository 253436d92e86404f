//! Runs a program on blocks of points, in any ring.

use super::program::{Program, Stage};
use super::rows::ResidueRows;
use crate::engine::scalar::task_length;
use crate::kernel::{Kernel, LANE_GROUP, Pair};
use crate::number::{Ints, Stripe};
use crate::poly::{Split, Support};
use crate::runtime::{Job, Result, memory};
use std::ops::Range;

/// Products are quadratic. Past this length GMP's are faster by far, and a block is too large.
pub const MAX_LIMBS: usize = 1 << 14;

/// Nanoseconds that a batch takes to set up.
pub const CALL_COST: f64 = 700.0;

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
    let lanes = if count <= 32 { count } else { (count / 8).max(32) };
    lanes.next_power_of_two().clamp(LANE_GROUP, preferred)
}

/// The baby monomials that a block may convert to residues.
pub fn residue_babies(slot_bytes: usize) -> usize {
    ((6 << 20) / slot_bytes).clamp(32, 1024)
}

/// The most lanes that a block of numbers of `limbs` limbs should have.
pub fn preferred_lanes(limbs: usize, by_residues: bool) -> usize {
    match limbs {
        0..=2 => 32,
        3..=64 if by_residues => 32,
        3..=256 => 16,
        _ => 8,
    }
}

/// Wider blocks for a program of so few `planes` that the kernels' calls would show.
pub fn widened(preferred_lanes: usize, planes: usize) -> usize {
    preferred_lanes.max(1 << (4096 / planes.max(1)).clamp(1, 128).ilog2())
}

/// The points that are computed for `count`, in whole blocks.
pub fn padded(count: usize, preferred_lanes: usize) -> f64 {
    count.next_multiple_of(lanes_for(count, preferred_lanes)) as f64
}

/// An estimate of a block's memory, where a slot of `preferred_lanes` takes `slot_bytes`.
pub fn table_bytes(split: Split, slot_bytes: usize, preferred_lanes: usize, count: usize) -> f64 {
    let slots = split.babies + 2 * stage_rows(slot_bytes).min(split.rows);
    (slots * (slot_bytes / preferred_lanes * lanes_for(count, preferred_lanes))) as f64
}

/// The report on a matrix of numbers of `bits` bits.
pub fn describe(kernel: Kernel, bits: usize, residues: Option<&ResidueRows>) -> String {
    let primes = residues.map_or(String::new(), |rows| format!(" by {} primes", rows.primes()));
    format!("engine matrix, kernel {kernel}, precision {bits} bits{primes}")
}

/// Nanoseconds that building a program takes.
pub fn planning_cost(support: &Support, split: Split) -> f64 {
    let scanned =
        if support.strides().is_some() { split.rows + split.babies } else { support.terms() };
    400.0 + 40.0 * split.babies as f64 + (20.0 + 12.0 * support.variables() as f64) * scanned as f64
}

/// Calls `store(lane, member)` for every result of a block, in an order that suits the caches.
#[inline(always)]
pub fn for_results(lanes: usize, members: usize, mut store: impl FnMut(usize, usize)) {
    const TILE: usize = 32;
    if members == 1 {
        for lane in 0..lanes {
            store(lane, 0);
        }
        return;
    }
    for first in (0..members).step_by(TILE) {
        for lane in 0..lanes {
            for member in first..members.min(first + TILE) {
                store(lane, member);
            }
        }
    }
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
