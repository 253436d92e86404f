//! The AVX2 back end: four lanes, and 52-bit products split exactly by two fused multiply-adds.
//!
//! `a b + 2^104`, rounded to nearest, holds `h = round(a b / 2^52)` in its mantissa, and a second
//! FMA gives `a b - 2^52 h` without error. This needs the default rounding mode.

use super::simd::{Operation, Simd, intrinsics};
use std::arch::x86_64::*;

const TWO_52: f64 = (1u64 << 52) as f64;
const TWO_104: f64 = TWO_52 * TWO_52;
/// Adding this moves an integer of magnitude at most 2^51 into the mantissa.
const SIGNED_MAGIC: f64 = 1.5 * TWO_52;

#[derive(Clone, Copy, Debug)]
pub struct Avx2(());

impl Avx2 {
    pub fn detect() -> Option<Self> {
        (is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma")).then_some(Self(()))
    }

    pub fn run<O: Operation>(self, lanes: usize, operation: O) {
        #[target_feature(enable = "avx2,fma")]
        fn enter<O: Operation>(simd: Avx2, lanes: usize, operation: O) {
            operation.run(simd, lanes);
        }
        // SAFETY: `self` exists only where the processor has these features.
        unsafe { enter(self, lanes, operation) }
    }

    intrinsics! {
        fn mantissa(sum: __m256d, magic: f64) -> __m256i {
            _mm256_sub_epi64(_mm256_castpd_si256(sum), _mm256_set1_epi64x(magic.to_bits() as i64))
        }
        fn rounded_product(a: __m256d, b: __m256d) -> (__m256d, __m256d) {
            let high = _mm256_fmadd_pd(a, b, _mm256_set1_pd(TWO_104));
            let low = _mm256_fmadd_pd(a, b, _mm256_sub_pd(_mm256_set1_pd(TWO_104), high));
            (_mm256_add_pd(low, _mm256_set1_pd(SIGNED_MAGIC)), high)
        }
    }

    /// `(l, h)` with `a b = l + 2^52 h` and `|l| <= 2^51`.
    #[inline(always)]
    fn split(self, a: __m256d, b: __m256d) -> (__m256i, __m256i) {
        let (low, high) = self.rounded_product(a, b);
        (self.mantissa(low, SIGNED_MAGIC), self.mantissa(high, TWO_104))
    }
}

impl Simd for Avx2 {
    type Vector = __m256i;
    type Factor = __m256d;
    const LANES: usize = 4;
    /// Four of the sixteen hold constants and temporaries.
    const REGISTERS: usize = 12;
    const ROUNDS_TOP: bool = true;

    #[inline(always)]
    unsafe fn load(self, from: *const u64) -> __m256i {
        // SAFETY: the caller vouches for the words, and `self` for the instruction.
        unsafe { _mm256_loadu_si256(from.cast()) }
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut u64, value: __m256i) {
        // SAFETY: the caller vouches for the words, and `self` for the instruction.
        unsafe { _mm256_storeu_si256(to.cast(), value) }
    }

    intrinsics! {
        fn splat(value: u64) -> __m256i { _mm256_set1_epi64x(value as i64) }
        fn add(a: __m256i, b: __m256i) -> __m256i { _mm256_add_epi64(a, b) }
        fn sub(a: __m256i, b: __m256i) -> __m256i { _mm256_sub_epi64(a, b) }
        fn and(a: __m256i, b: __m256i) -> __m256i { _mm256_and_si256(a, b) }
        fn shift_left(a: __m256i, bits: u32) -> __m256i {
            _mm256_sllv_epi64(a, _mm256_set1_epi64x(bits.into()))
        }
        fn shift_right(a: __m256i, bits: u32) -> __m256i {
            _mm256_srlv_epi64(a, _mm256_set1_epi64x(bits.into()))
        }
        fn carry_of(column: __m256i) -> __m256i {
            // There is no signed 64-bit shift: shift `column + 2^63`, then remove the offset.
            let offset = _mm256_xor_si256(column, _mm256_set1_epi64x(i64::MIN));
            _mm256_sub_epi64(_mm256_srli_epi64::<52>(offset), _mm256_set1_epi64x(1 << 11))
        }
        fn reduce_once(a: __m256i, n: __m256i) -> __m256i {
            let less = _mm256_castsi256_pd(_mm256_sub_epi64(a, n));
            _mm256_castpd_si256(_mm256_blendv_pd(less, _mm256_castsi256_pd(a), less))
        }
        fn factor(limbs: __m256i) -> __m256d {
            let magic = _mm256_set1_pd(TWO_52);
            _mm256_sub_pd(_mm256_or_pd(_mm256_castsi256_pd(limbs), magic), magic)
        }
        fn add_narrow(column: __m256i, a: __m256i, b: __m256i) -> __m256i {
            _mm256_add_epi64(column, _mm256_mul_epu32(a, b))
        }
    }

    #[inline(always)]
    fn add_split(self, columns: (__m256i, __m256i), a: __m256d, b: __m256d) -> (__m256i, __m256i) {
        let (low, high) = self.split(a, b);
        (self.add(columns.0, low), self.add(columns.1, high))
    }

    #[inline(always)]
    fn add_low(self, column: __m256i, a: __m256d, b: __m256d) -> __m256i {
        self.add(column, self.split(a, b).0)
    }

    #[inline(always)]
    fn add_high(self, column: __m256i, a: __m256d, b: __m256d) -> __m256i {
        let (low, high) = self.split(a, b);
        self.sub(self.add(column, high), self.shift_right(low, 63))
    }

    #[inline(always)]
    fn add_top(self, column: __m256i, a: __m256d, b: __m256d) -> __m256i {
        self.add(column, self.split(a, b).1)
    }
}
