//! Vectors of numbers: flat storage for exact ones, and oracles for the rest.

mod convert;
mod ints;
mod lazy;
mod numbers;
mod resolve;
mod vector;

pub use ints::{Ints, IntsWriter, Stripe};
pub use lazy::Oracle;
pub use numbers::{Number, Numbers, Short, Values};
pub use resolve::{Approximation, Resolver};
pub use vector::Vector;
