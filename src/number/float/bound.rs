//! Upper bounds of any size, in one word.

use crate::arith::IntRef;
use crate::arith::logs::power_of_two;
use crate::number::{Ints, Number, Numbers, Values};
use crate::runtime::{Result, memory};

/// The bits of a mantissa. An operation overestimates by less than `2^(3 - BITS)` of its result.
const BITS: u32 = 30;

/// `mantissa 2^exponent`, where the mantissa is zero or in `[2^(BITS-1), 2^BITS]`.
#[derive(Clone, Copy, Default)]
pub struct Bound {
    mantissa: u32,
    exponent: i128,
}

impl Bound {
    pub fn power_of_two(exponent: i128) -> Self {
        Self::above(IntRef::ONE, exponent)
    }

    /// At least `|integer| 2^exponent`.
    #[inline]
    pub fn above(integer: IntRef<'_>, exponent: i128) -> Self {
        let cut = integer.bits() as i64 - i64::from(BITS);
        let is_cut = !integer.is_zero() && (integer.trailing_zeros() as i64) < cut;
        let mantissa = integer.window(cut) as u32 + u32::from(is_cut);
        Self { mantissa, exponent: exponent + i128::from(cut) }
    }

    /// At least the modulus of a number.
    pub fn of_modulus(parts: [Number<'_>; 2]) -> Self {
        let Some((magnitude, square)) = Number::square_modulus(parts) else {
            return Self::default();
        };
        let mantissa = (square.sqrt() * power_of_two(40)) as u64 + 2;
        Self::above(IntRef::new(&[mantissa], false), magnitude - 40)
    }

    /// The least `g` with `self <= 2^g`, unless it is zero.
    pub fn magnitude(self) -> Option<i128> {
        let bits = u32::BITS - self.mantissa.checked_sub(1)?.leading_zeros();
        Some(self.exponent + i128::from(bits))
    }

    pub fn plus(self, other: Self) -> Self {
        if self.mantissa == 0 || other.mantissa == 0 {
            return if self.mantissa == 0 { other } else { self };
        }
        let (small, large) =
            if self.exponent < other.exponent { (self, other) } else { (other, self) };
        let shift = (large.exponent - small.exponent).min(40) as u32;
        let sum = u64::from(large.mantissa) + u64::from(small.mantissa).div_ceil(1 << shift);
        Self::above(IntRef::new(&[sum], false), large.exponent)
    }

    /// The bounds as exact numbers, whose exponents `check` brings into range.
    pub fn collect(bounds: &[Self], check: impl Fn(i128) -> Result<i64>) -> Result<Values> {
        let exponent =
            |bound: &Self| if bound.mantissa == 0 { Ok(0) } else { check(bound.exponent) };
        let mantissas = memory::collect(bounds.iter().map(|bound| bound.mantissa.into()))?;
        let exponents = memory::try_collect(bounds.iter().map(exponent))?;
        Ok(Numbers::dyadics(Ints::from_words(mantissas, Vec::new()), &exponents)?.into())
    }
}
