//! The SIMD micro-kernels of libmme.
//!
//! Numbers are cut into 52-bit limbs, and points lie across lanes. A *plane* holds one limb of one
//! quantity for a block of `lanes` points, an *element* is that quantity's planes in a row, least
//! significant first, and a *slot* is the place of an element in a table. `lanes` is a multiple of
//! [`LANE_GROUP`].
//!
//! Each kernel is written once over `simd::Simd`, and checks every index that it is given.

#![cfg_attr(not(target_arch = "x86_64"), allow(dead_code))] // Some hints serve only AVX-512.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
pub mod binary;
mod cells;
mod contract;
pub mod digits;
mod dispatch;
pub mod doubles;
pub mod fixed;
mod float_modulus;
pub mod horner;
mod limbs;
#[cfg(target_arch = "aarch64")]
mod neon;
pub mod ntt;
mod planes;
mod portable;
mod profile;

pub mod short_rows;
mod simd;
mod sums;
pub mod tape;
pub mod toom_rows;
mod transpose;
pub mod wide;
pub mod word;
mod word_modulus;
pub mod word_rows;

pub use contract::{Matrix, Panel};
pub use dispatch::{InstructionSet, Kernel, Refusal};
pub use planes::{Source, Target, prefetch};
pub use profile::Profile;
pub use sums::Difference;
pub use transpose::Squares;

/// Bits in a limb.
pub const LIMB_BITS: u32 = 52;
/// A limb of ones.
pub const LIMB_MASK: u64 = (1 << LIMB_BITS) - 1;
/// The granularity of a block of points.
pub const LANE_GROUP: usize = 8;

/// One step of a straight-line program over slots: `target = left * right`.
#[derive(Clone, Copy, Debug)]
pub struct Product {
    pub target: u32,
    pub left: u32,
    pub right: u32,
}

/// One term of a dot product: a slot of the first table times a slot of the second.
pub type Pair = (u32, u32);
