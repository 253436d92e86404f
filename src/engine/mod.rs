//! The engines. Each states what it takes and what it costs; `evaluate` chooses among them.

pub mod horner;
pub mod matrix;
pub mod reference;
pub mod scalar;
mod task;

pub use task::{ApproxTask, Estimate, Points, Prepared};
