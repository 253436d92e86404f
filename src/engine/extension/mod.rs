//! What only extensions have: modular composition, trees with elements for coefficients, and their scalar arithmetic.
//!
//! The matrix, curve and circuit engines take an extension as a [ring](super::ring::extension).

pub mod composition;
mod number_field;
pub mod paper;
mod scalar;
pub mod tree;

pub use number_field::{Digit, NumberField};
pub use scalar::Scalars;

use super::ExtensionTask;
use crate::runtime::{Job, Result, fail, memory};

impl ExtensionTask<'_> {
    /// The one variable that occurs, and its number of powers, for an `engine` that takes no more than `most` of them.
    fn lone_variable(&self, engine: &str, most: u64) -> Result<(usize, usize)> {
        let mut present = self.support.degrees().iter().enumerate().filter(|pair| *pair.1 > 0);
        match (present.next(), present.next()) {
            (Some((variable, &degree)), None) if degree < most => {
                Ok((variable, degree as usize + 1))
            }
            _ => fail!(
                Unsupported,
                "over an extension, {engine} takes one variable, of positive degree below {most}"
            ),
        }
    }

    /// The coefficients of that variable, member after member: `length` for each, of the task's span.
    fn dense_coefficients(&self, job: Job<'_>, variable: usize, length: usize) -> Result<Vec<u64>> {
        let (Self { support, quotient, .. }, size) = (*self, self.span * self.quotient.base.width);
        let mut all = memory::zeroed(support.members().len() * length * size)?;
        for (terms, own) in support.members().zip(all.chunks_exact_mut(length * size)) {
            support.for_terms(job, terms, |term, exponents| {
                let digits = quotient
                    .unpack(self.coefficients.real.ints().get(support.coefficient_of(term)));
                quotient.base.add_within(
                    &mut own[exponents[variable] as usize * size..],
                    &digits,
                    false,
                );
                Ok(())
            })?;
        }
        Ok(all)
    }
}
