//! The piecewise engine: nearly linear time over R and C, for a few variables of high degree.
//!
//! It covers a variable's range with cells on which every power is a short Taylor polynomial,
//! restricts the polynomial to the cells that hold points, and goes on with the next variable for
//! as long as that pays. `docs/piecewise.md` has the method and its proof.

mod cost;
mod cover;
mod descend;
mod evaluate;
mod finish;
mod layout;
mod load;
mod pack;
mod plan;
mod restrict;
mod run;
mod sort;
mod tables;

pub use plan::{INSIDE_BITS, PiecewisePlan};
