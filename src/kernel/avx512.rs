//! The AVX-512 back end: eight lanes, and the 52-bit multiplier of IFMA.

use super::simd::{Doubled, Operation, Simd, intrinsics};
use std::arch::x86_64::*;

#[derive(Clone, Copy, Debug)]
pub struct Avx512(());

impl Avx512 {
    pub fn detect() -> Option<Self> {
        let present = is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512ifma");
        present.then_some(Self(()))
    }

    pub fn run<O: Operation>(self, lanes: usize, operation: O) {
        #[target_feature(enable = "avx512f,avx512ifma")]
        fn enter<S: Simd, O: Operation>(simd: S, lanes: usize, operation: O) {
            operation.run(simd, lanes);
        }
        // SAFETY: `self` exists only where the processor has these features.
        unsafe {
            if const { O::UNROLL == 4 } && lanes.is_multiple_of(32) {
                enter(Doubled(Doubled(self)), lanes, operation);
            } else if const { O::UNROLL == 2 } && lanes.is_multiple_of(16) {
                enter(Doubled(self), lanes, operation);
            } else {
                enter(self, lanes, operation);
            }
        }
    }
}

impl Simd for Avx512 {
    type Vector = __m512i;
    type Factor = __m512i;
    const LANES: usize = 8;
    const REGISTERS: usize = 32;
    const ROUNDS_TOP: bool = false;

    #[inline(always)]
    unsafe fn load(self, from: *const u64) -> __m512i {
        // SAFETY: the caller vouches for the words, and `self` for the instruction.
        unsafe { _mm512_loadu_si512(from.cast()) }
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut u64, value: __m512i) {
        // SAFETY: the caller vouches for the words, and `self` for the instruction.
        unsafe { _mm512_storeu_si512(to.cast(), value) }
    }

    #[inline(always)]
    fn factor(self, limbs: __m512i) -> __m512i {
        limbs
    }

    intrinsics! {
        fn splat(value: u64) -> __m512i { _mm512_set1_epi64(value as i64) }
        fn add(a: __m512i, b: __m512i) -> __m512i { _mm512_add_epi64(a, b) }
        fn sub(a: __m512i, b: __m512i) -> __m512i { _mm512_sub_epi64(a, b) }
        fn and(a: __m512i, b: __m512i) -> __m512i { _mm512_and_si512(a, b) }
        fn shift_left(a: __m512i, bits: u32) -> __m512i {
            _mm512_sllv_epi64(a, _mm512_set1_epi64(bits.into()))
        }
        fn shift_right(a: __m512i, bits: u32) -> __m512i {
            _mm512_srlv_epi64(a, _mm512_set1_epi64(bits.into()))
        }
        fn carry_of(column: __m512i) -> __m512i { _mm512_srai_epi64::<52>(column) }
        fn reduce_once(a: __m512i, n: __m512i) -> __m512i {
            _mm512_min_epu64(a, _mm512_sub_epi64(a, n))
        }
        fn add_split(columns: (__m512i, __m512i), a: __m512i, b: __m512i) -> (__m512i, __m512i) {
            (_mm512_madd52lo_epu64(columns.0, a, b), _mm512_madd52hi_epu64(columns.1, a, b))
        }
        fn add_low(column: __m512i, a: __m512i, b: __m512i) -> __m512i {
            _mm512_madd52lo_epu64(column, a, b)
        }
        fn add_high(column: __m512i, a: __m512i, b: __m512i) -> __m512i {
            _mm512_madd52hi_epu64(column, a, b)
        }
        fn add_top(column: __m512i, a: __m512i, b: __m512i) -> __m512i {
            _mm512_madd52hi_epu64(column, a, b)
        }
        fn add_narrow(column: __m512i, a: __m512i, b: __m512i) -> __m512i {
            _mm512_madd52lo_epu64(column, a, b)
        }
    }
}
