//! Each kernel alone, on every back end, against big integers.

#![allow(clippy::needless_range_loop)] // A lane indexes several tables.

mod binary;
mod cells;
mod digits;
mod fixed;
mod ntt;
#[path = "../../../tests/common/random.rs"]
mod random;
mod rows;
mod sums;
mod word;

use mme_kernels::{LIMB_BITS, LIMB_MASK};
use rug::Integer;

/// One vector, and blocks for each degree of unrolling.
const LANES: [usize; 4] = [8, 16, 24, 32];

fn limbs_of(value: &Integer, limbs: usize) -> impl Iterator<Item = u64> {
    (0..limbs as u32)
        .map(move |i| Integer::from(value >> (LIMB_BITS * i)).to_u64_wrapping() & LIMB_MASK)
}

/// A table with a slot for each list of lanes.
fn table_of(slots: &[Vec<Integer>], limbs: usize) -> Vec<u64> {
    let element = |lanes: &Vec<Integer>| {
        let numbers: Vec<Vec<u64>> =
            lanes.iter().map(|value| limbs_of(value, limbs).collect()).collect();
        (0..limbs).flat_map(|i| numbers.iter().map(move |number| number[i])).collect::<Vec<u64>>()
    };
    slots.iter().flat_map(element).collect()
}

/// One lane of an element, whose planes are read as signed columns.
fn lane_of(element: &[u64], limbs: usize, lanes: usize, lane: usize) -> Integer {
    (0..limbs)
        .rev()
        .fold(Integer::new(), |sum, i| (sum << LIMB_BITS) + element[i * lanes + lane] as i64)
}
