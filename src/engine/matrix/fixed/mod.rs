//! The matrix engine over R and C, in fixed point (Lemma "matrix engine" in
//! `docs/error-bounds.md`).

mod block;
mod pack;
mod plan;

pub use plan::FixedPlan;

use super::blocks::{self, Batch};
use super::program::Program;
use super::rows::ResidueRows;
use super::scaling::Scaling;
use crate::engine::{Points, Prepared};
use crate::kernel::{Kernel, LIMB_BITS};
use crate::number::Ints;
use crate::runtime::{Job, Result};
use block::FixedBlock;

/// Which inputs are complex.
#[derive(Clone, Copy)]
struct Field {
    coefficients: bool,
    points: bool,
}

impl Field {
    /// The real matrix products that make a row: a matrix times an element of the babies.
    /// With both complex they are Gauss's three, and the third of each is the sum of the parts.
    fn passes(self) -> &'static [(usize, usize)] {
        match (self.coefficients, self.points) {
            (false, false) => &[(0, 0)],
            (false, true) => &[(0, 0), (0, 1)],
            (true, false) => &[(0, 0), (1, 0)],
            (true, true) => &[(0, 0), (1, 1), (2, 2)],
        }
    }

    fn matrices(self) -> usize {
        if self.coefficients { self.passes().len() } else { 1 }
    }

    /// The elements in a slot of the table.
    fn elements(self) -> usize {
        if self.points { self.passes().len() } else { 1 }
    }

    /// The parts of a result.
    fn parts(self) -> usize {
        self.passes().len().min(2)
    }
}

enum Coefficients {
    /// Sealed rows of limbs, for each matrix.
    Limbs(Vec<Vec<u64>>),
    Residues(Box<ResidueRows>),
}

impl Coefficients {
    fn residues(&self) -> Option<&ResidueRows> {
        match self {
            Self::Limbs(_) => None,
            Self::Residues(rows) => Some(rows),
        }
    }
}

/// A polynomial packed for one precision and one bound on the points.
struct FixedMatrix {
    kernel: Kernel,
    field: Field,
    program: Program,
    scaling: Scaling,
    coefficients: Coefficients,
    limbs: usize,
    /// Rows are divided by `2^(row_shift + 2)`.
    row_shift: u32,
    /// A total is a result times `2^result_shift`.
    result_shift: u64,
    result_words: usize,
    preferred_lanes: usize,
    nanoseconds_per_point: f64,
}

impl Prepared for FixedMatrix {
    fn evaluate(&self, job: Job<'_>, points: Points<'_>) -> Result<Vec<Ints>> {
        let lanes = blocks::lanes_for(
            points.len(),
            blocks::widened(self.preferred_lanes, FixedBlock::planes(self)),
        );
        let batch = Batch {
            count: points.len(),
            lanes,
            members: self.program.members,
            outputs: self.field.parts(),
            width: self.result_words,
            nanoseconds_per_point: self.nanoseconds_per_point,
            thread_bytes: 8.0 * (FixedBlock::planes(self) * lanes) as f64,
        };
        batch.run(
            job,
            || FixedBlock::new(self, lanes),
            |job, block, range, out, offset| {
                block.load(points, range.clone());
                blocks::run(job, &self.program, self.limbs, block)?;
                block.store(range.len(), out, offset);
                Ok(())
            },
        )
    }

    fn describe(&self) -> String {
        blocks::describe(self.kernel, self.limbs * LIMB_BITS as usize, self.coefficients.residues())
    }
}
