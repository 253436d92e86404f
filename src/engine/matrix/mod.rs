//! The matrix engine: `f(a) = giant(a)ᵀ C baby(a)` for a block of points at a time, across lanes.
//!
//! It takes every support, and costs one multiply-add a term and a point, plus tables: about
//! `2 √D` products a point for `D` dense terms, and a product a factor for scattered ones.

pub mod blocks;
pub mod fixed;
pub mod integer;
pub mod modular;
pub mod one_point;
mod program;
mod rows;
mod scaling;
mod word_block;
