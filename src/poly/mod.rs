//! Polynomials, their supports, and the ways to take monomials apart.

mod monomials;
mod parse;
mod polynomial;
mod split;
mod support;
mod system;

pub use monomials::{FastMap, Monomials, ONE, WordHasher};
pub use polynomial::Polynomial;
pub use split::{Split, SplitCosts, Splits};
pub use support::Support;
