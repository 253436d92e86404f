//! The matrix engine: `f(a) = giant(a)ᵀ C baby(a)` for a block of points at a time, across lanes.
//!
//! It takes every support, and costs one multiply-add a term and a point, plus tables: about
//! `2 √D` products a point for `D` dense terms, and a product a factor for scattered ones.
//! These functions list the rings that it runs in, each with its offer for `count` points.

mod fractions;
mod integer;
#[cfg(test)]
mod laws;
mod plan;

pub use super::ring::one_point::{OnePointFormat, Outcome};
pub use fractions::{Rescue, offer as exact};
pub use plan::offer;

use super::ring::fixed::FixedFormat;
use super::ring::long_word::LongWordFormat;
use super::ring::wide::WideFormat;
use super::ring::word::WordFormat;
use super::{ApproxTask, ModularTask, Offer};
use crate::kernel::Kernel;
use crate::runtime::{Job, Result};

pub fn approximate<'a>(
    job: Job<'_>,
    kernel: Kernel,
    task: &'a ApproxTask<'a>,
    count: usize,
) -> Result<Vec<Offer<'a>>> {
    FixedFormat::all(kernel, task)?.map(|format| offer(job, task.support, count, format)).collect()
}

pub fn modular<'a>(
    job: Job<'_>,
    kernel: Kernel,
    task: ModularTask<'a>,
    count: usize,
) -> Result<Vec<Offer<'a>>> {
    let support = task.support;
    let words = WordFormat::all(kernel, task).map(|format| offer(job, support, count, format));
    let limbs = WideFormat::all(kernel, task)?.map(|format| offer(job, support, count, format));
    let long = LongWordFormat::all(kernel, task).map(|format| offer(job, support, count, format));
    words.chain(long).chain(limbs).collect()
}
