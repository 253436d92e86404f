//! Borrowed integers, and conversions between 64-bit words and the kernels' 52-bit limbs.

use crate::kernel::fixed::BIAS;
use crate::kernel::{LIMB_BITS, LIMB_MASK};
use rug::Integer;
use rug::integer::Order;

const LIMB: i64 = LIMB_BITS as i64;

/// A borrowed integer. Its top word is not zero, and zero is not negative.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct IntRef<'a> {
    words: &'a [u64],
    negative: bool,
}

impl<'a> IntRef<'a> {
    pub const ZERO: Self = Self { words: &[], negative: false };
    pub const ONE: Self = Self { words: &[1], negative: false };

    /// The integer with magnitude `words`, least significant first, which may end in zeros.
    #[inline]
    pub fn new(mut words: &'a [u64], negative: bool) -> Self {
        while let [lower @ .., 0] = words {
            words = lower;
        }
        Self { words, negative: negative & !words.is_empty() }
    }

    #[inline]
    pub fn words(self) -> &'a [u64] {
        self.words
    }

    #[inline]
    pub fn is_negative(self) -> bool {
        self.negative
    }

    #[inline]
    pub fn is_zero(self) -> bool {
        self.words.is_empty()
    }

    /// The length of the magnitude.
    #[inline]
    pub fn bits(self) -> u64 {
        self.words
            .last()
            .map_or(0, |top| 64 * self.words.len() as u64 - u64::from(top.leading_zeros()))
    }

    /// An upper bound on `log2 |self|`, less than 0.09 too high and exact for a power of two.
    #[inline]
    pub fn log2_above(self) -> f64 {
        if self.is_zero() || self.trailing_zeros() + 1 == self.bits() {
            return self.bits().saturating_sub(1) as f64;
        }
        // log2(1 + f) < f + 0.0861 on [0, 1], and the top bits give f within 2^-10.
        let fraction = self.window(self.bits() as i64 - 11) as f64 / 1024.0 - 1.0;
        (self.bits() - 1) as f64 + (fraction + 0.0875).min(1.0)
    }

    /// The exponent of 2 in a number that is not zero.
    #[inline]
    pub fn trailing_zeros(self) -> u64 {
        let index = self.words.iter().position(|&word| word != 0).unwrap_or(0);
        64 * index as u64 + self.words.get(index).map_or(0, |word| word.trailing_zeros().into())
    }

    /// The low 64 bits of `floor(|self| / 2^position)`.
    #[inline]
    pub fn window(self, position: i64) -> u64 {
        let word = |index: i64| u128::from(self.words.get(index as usize).copied().unwrap_or(0));
        let index = position >> 6;
        ((word(index) | word(index + 1) << 64) >> (position & 63)) as u64
    }

    pub fn assign_to(self, target: &mut Integer) {
        target.assign_digits(self.words, Order::Lsf);
        if self.negative {
            rug::ops::NegAssign::neg_assign(target);
        }
    }

    pub fn to_integer(self) -> Integer {
        let mut integer = Integer::new();
        self.assign_to(&mut integer);
        integer
    }

    /// Writes `limbs` limbs of `floor(|self| 2^shift)`, `step` words apart.
    #[inline]
    pub fn write_limbs(self, shift: i64, limbs: usize, out: &mut [u64], step: usize) {
        for i in 0..limbs {
            out[i * step] = self.window(LIMB * i as i64 - shift) & LIMB_MASK;
        }
    }

    /// Writes `self 2^shift`, truncated towards zero and below `2^(52 limbs - 1)` in magnitude,
    /// as biased limbs `step` words apart.
    #[inline]
    pub fn write_biased(self, shift: i64, limbs: usize, out: &mut [u64], step: usize) {
        let mut carry = u64::from(self.negative);
        let flip = carry * LIMB_MASK;
        for i in 0..limbs {
            carry += (self.window(LIMB * i as i64 - shift) & LIMB_MASK) ^ flip;
            out[i * step] = carry & LIMB_MASK;
            carry >>= LIMB_BITS;
        }
        out[(limbs - 1) * step] ^= BIAS;
    }
}

impl<'a> From<&'a Integer> for IntRef<'a> {
    #[inline]
    fn from(integer: &'a Integer) -> Self {
        Self { words: integer.as_limbs(), negative: integer.is_negative() }
    }
}

/// Sets `out` to the low words of `floor(X / 2^shift)`, where `limbs` are the limbs of `X`.
#[inline]
pub fn pack_words(limbs: &[u64], shift: u64, out: &mut [u64]) {
    let limb = |index: usize| u128::from(limbs.get(index).copied().unwrap_or(0));
    let (mut index, skip) = ((shift / LIMB as u64) as usize, (shift % LIMB as u64) as u32);
    let (mut window, mut held) = (limb(index) >> skip, LIMB_BITS - skip);
    for word in out {
        while held < 64 {
            index += 1;
            window |= limb(index) << held;
            held += LIMB_BITS;
        }
        (*word, window, held) = (window as u64, window >> 64, held - 64);
    }
}

/// The number with so many `limbs`, which lie `step` words apart.
pub fn join_limbs(planes: &[u64], limbs: usize, step: usize) -> Integer {
    let (limbs, mut words): (Vec<u64>, _) =
        (planes.iter().step_by(step).take(limbs).copied().collect(), vec![0; limbs]);
    pack_words(&limbs, 0, &mut words);
    Integer::from_digits(&words, Order::Lsf)
}

/// Reads a number `X` from `limbs.len()` planes, `step` words apart, of which the last is a signed
/// column. Sets `out` to `|X| / 2^shift`, rounded to nearest, and returns whether `X < 0`.
/// `limbs` is scratch space.
#[inline]
pub fn read_rounded(
    planes: &[u64],
    step: usize,
    limbs: &mut [u64],
    shift: u64,
    out: &mut [u64],
) -> bool {
    let top = limbs.len() - 1;
    let sign = planes[top * step] as i64 >> 63;
    let (half_limb, half) = match shift.checked_sub(1) {
        Some(bit) => ((bit / LIMB as u64) as usize, 1 << (bit % LIMB as u64)),
        None => (0, 0),
    };
    let mut carry = 0i64;
    for (i, limb) in limbs.iter_mut().enumerate() {
        carry += (planes[i * step] as i64 ^ sign) - sign + if i == half_limb { half } else { 0 };
        *limb = carry as u64 & LIMB_MASK;
        carry >>= LIMB_BITS;
    }
    pack_words(limbs, shift, out);
    sign < 0
}

/// The shifts that [`read_short`] takes.
pub const SHORT_SHIFTS: std::ops::RangeInclusive<u64> = 1..=95;

/// As [`read_rounded`] for three planes and a result below `2^64`, in a few instructions. This is
/// the usual 53-bit result.
#[inline(always)]
pub fn read_short([low, middle, top]: [u64; 3], shift: u64) -> (u64, bool) {
    // Modulo 2^128 is enough unless the shift is long, and then the low bits cannot matter.
    let dropped = if shift > 32 { 32 } else { 0 };
    let value = (i128::from(top as i64) << (2 * LIMB_BITS - dropped))
        | i128::from(middle) << (LIMB_BITS - dropped)
        | i128::from(low >> dropped);
    let kept = (shift as u32 - dropped) & 63;
    let rounded = (value + i128::from(1u64 << (kept - 1))) >> kept;
    (rounded.unsigned_abs() as u64, rounded < 0)
}

/// Replaces `value` by the nearest integer to `value 2^shift`.
pub fn scale_rounded(value: &mut Integer, shift: i64) {
    if shift == 0 || value.is_zero() {
        return;
    }
    if shift > 0 {
        *value <<= shift as usize;
    } else if shift.unsigned_abs() > IntRef::from(&*value).bits() {
        rug::Assign::assign(value, 0);
    } else {
        *value >>= (-shift - 1) as usize;
        *value += 1;
        *value >>= 1;
    }
}
