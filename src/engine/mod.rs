//! The engines. Each states what it takes and what it costs; `evaluate` chooses among them.
//!
//! Costs are counts of operations. Vector operations are priced by the back end's
//! [profile](crate::kernel::Profile), whose unit is a *step* of scalar work, about a nanosecond.

mod batch;
pub mod circuit;
pub mod curve;
pub mod denominators;
pub mod extension;
pub mod geometric;
pub mod gmp_cost;
pub mod grid;
pub mod items;
pub mod matrix;
pub mod paper;
mod partial;
pub mod piecewise;
mod points;
mod primes;
mod program;
mod ring;
pub mod scalar;
pub mod short_points;
mod task;
pub mod tree;

pub use partial::Spare;
pub use points::Points;
pub use task::{ApproxTask, Estimate, ExactTask, ExtensionTask, ModularTask, Offer, Prepared};
