//! The portable back end: one lane, and the 64-bit multiplier.

use super::simd::Simd;
use super::{LIMB_BITS, LIMB_MASK};

#[derive(Clone, Copy, Debug)]
pub struct Portable;

macro_rules! scalar {
    ($(fn $name:ident($($argument:ident: $kind:ty),+) $body:block)+) => {$(
        #[inline(always)]
        fn $name(self, $($argument: $kind),+) -> u64 $body
    )+};
}

#[inline(always)]
fn high(a: u64, b: u64) -> u64 {
    // Shifting a factor up leaves the high limb alone in the product's upper word.
    ((u128::from(a << (64 - LIMB_BITS)) * u128::from(b)) >> 64) as u64
}

impl Simd for Portable {
    type Vector = u64;
    type Factor = u64;
    const LANES: usize = 1;
    const REGISTERS: usize = 8;
    const ROUNDS_TOP: bool = false;

    #[inline(always)]
    unsafe fn load(self, from: *const u64) -> u64 {
        // SAFETY: the caller vouches for the word.
        unsafe { *from }
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut u64, value: u64) {
        // SAFETY: the caller vouches for the word.
        unsafe { *to = value }
    }

    #[inline(always)]
    fn add_split(self, columns: (u64, u64), a: u64, b: u64) -> (u64, u64) {
        let product = u128::from(a << (64 - LIMB_BITS)) * u128::from(b);
        let low = product as u64 >> (64 - LIMB_BITS);
        (columns.0.wrapping_add(low), columns.1.wrapping_add((product >> 64) as u64))
    }

    #[inline(always)]
    fn factor(self, limbs: u64) -> u64 {
        debug_assert!(limbs <= LIMB_MASK, "a factor has more than 52 bits");
        limbs
    }

    scalar! {
        fn splat(value: u64) { value }
        fn add(a: u64, b: u64) { a.wrapping_add(b) }
        fn sub(a: u64, b: u64) { a.wrapping_sub(b) }
        fn and(a: u64, b: u64) { a & b }
        fn shift_left(a: u64, bits: u32) { a << bits }
        fn shift_right(a: u64, bits: u32) { a >> bits }
        fn carry_of(column: u64) { (column as i64 >> LIMB_BITS) as u64 }
        fn reduce_once(a: u64, n: u64) { a.min(a.wrapping_sub(n)) }
        fn add_low(column: u64, a: u64, b: u64) { column.wrapping_add(a.wrapping_mul(b) & LIMB_MASK) }
        fn add_high(column: u64, a: u64, b: u64) { column.wrapping_add(high(a, b)) }
        fn add_top(column: u64, a: u64, b: u64) { column.wrapping_add(high(a, b)) }
        fn add_narrow(column: u64, a: u64, b: u64) { column.wrapping_add(a * b) }
    }
}
