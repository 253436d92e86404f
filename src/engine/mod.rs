//! The engines. Each states what it takes and what it costs; `evaluate` chooses among them.

pub mod denominators;
pub mod fractions;
pub mod grid;
pub mod horner;
pub mod matrix;
pub mod paper;
pub mod piecewise;
mod points;
pub mod reference;
pub mod rings;
pub mod scalar;
mod task;
pub mod tree;

pub use points::Points;
pub use task::{ApproxTask, Estimate, ExactTask, ModularTask, Prepared};
