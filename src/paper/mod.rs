//! The algorithms of *Fast Numerical Multivariate Multipoint Evaluation*, a file each.
//!
//! ```text
//! exact_rationals -> approximate_reals -> exact_integers -> prime_fields -> finite_field_core
//!                      extension_fields -^
//! ```
//!
//! Every number here is Gaussian. Over the reals the imaginary parts are zero, and over C they
//! make each ring an extension by `z^2 + 1`. `docs/paper.md` lists where the code departs from the
//! text.

pub mod approximate_reals;
mod chinese_remainder;
pub mod cost;
pub mod exact_integers;
pub mod exact_rationals;
pub mod extension_fields;
mod finite_field_core;
mod grid_table;
mod hasse;
pub mod kronecker;
pub mod prime_fields;
mod prime_sieve;
mod rational_reconstruction;
pub mod small_characteristic;
#[cfg(test)]
mod tests;

use crate::runtime::{Job, Result, memory};
use std::sync::atomic::{AtomicBool, AtomicUsize};

/// A polynomial with all `length^variables` coefficients, row-major, and its points.
#[derive(Clone, Debug)]
pub struct Instance<T> {
    /// The paper's `m`, at least 1.
    pub variables: usize,
    /// The paper's `d`, at least 1.
    pub length: usize,
    pub coefficients: Vec<T>,
    pub points: Vec<T>,
}

impl<T> Instance<T> {
    fn count(&self) -> usize {
        self.points.len() / self.variables
    }

    /// The exponents of a term, the first variable's first.
    fn exponents(&self, term: usize) -> impl Iterator<Item = usize> + use<T> {
        let length = self.length;
        (0..self.variables as u32).rev().map(move |place| term / length.pow(place) % length)
    }

    /// The same shape, with every number mapped.
    pub fn map<U>(&self, mut map: impl FnMut(&T) -> Result<U>) -> Result<Instance<U>> {
        let coefficients = memory::try_collect(self.coefficients.iter().map(&mut map))?;
        let points = memory::try_collect(self.points.iter().map(map))?;
        Ok(Instance { variables: self.variables, length: self.length, coefficients, points })
    }
}

/// The paper's `m`, `d` and `N`.
#[derive(Clone, Copy)]
pub struct Size {
    pub variables: usize,
    pub length: usize,
    pub count: usize,
}

/// The finite-field core.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Core {
    /// Bhargava, Ghosh, Guo, Kumar and Umans: recursion over prime powers.
    PrimePowers,
    /// Kedlaya and Umans: recursion over primes.
    Primes,
}

/// How a run goes, at every stage.
#[derive(Clone, Copy)]
pub struct Rules {
    pub core: Core,
    pub complex: bool,
    /// Takes each reduction where the printed algorithms do, instead of where it pays. That is how
    /// tests reach branches which pay only beyond any machine's memory.
    pub literal: bool,
}

/// Which branches a run has reached.
#[derive(Default)]
pub struct Trace {
    pub inverse_kronecker: AtomicBool,
    pub core_depth: AtomicUsize,
    /// The numbers in all the instances that were solved modulo something: a measure of the work.
    pub remainders: AtomicUsize,
}

/// What every stage is given beside its instance.
#[derive(Clone, Copy)]
pub struct Chain<'a> {
    pub job: Job<'a>,
    pub rules: Rules,
    pub trace: &'a Trace,
}
