//! The matrix engine: `f(a) = giant(a)ᵀ C baby(a)` for a block of points at a time, across lanes.
//!
//! It takes every support, and costs one multiply-add a term and a point, plus tables: about
//! `2 √D` products a point for `D` dense terms, and a product a factor for scattered ones.

mod blocks;
pub mod fixed;
mod program;
mod rows;
mod scaling;
