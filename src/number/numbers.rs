//! Vectors of exact real numbers.

use super::exact_number::EXPONENT_CLAMP;
use super::{Ints, IntsWriter, Number};
use crate::kernel::{LIMB_BITS, LIMB_MASK};
use crate::runtime::shield::Shield;
use crate::runtime::{Result, memory};
use rug::Rational;

/// What turns a vector's numerators into its numbers.
#[derive(Clone, Debug)]
enum Scale {
    Uniform(i64),
    Exponents(Vec<i64>),
    Denominators(Ints),
    /// Each number has the exponent 0, or the denominator 1.
    Mixed(Vec<i64>, Ints),
}

/// Dyadic numbers with mantissas of one word.
#[derive(Clone, Copy)]
pub struct Short<'a> {
    magnitudes: &'a [u64],
    negative: &'a [bool],
    /// One for each number, or one for all.
    exponents: &'a [i64],
}

impl Short<'_> {
    /// The nearest double, if that is far from the ends of their range. The shield fixes the rounding.
    #[inline(always)]
    pub fn nearest_double(self, _: Shield<'_>, index: usize) -> Option<f64> {
        let (word, exponent) =
            (self.magnitudes[index], self.exponents[index.min(self.exponents.len() - 1)]);
        let sign = u64::from(word != 0 && self.negative.get(index).copied().unwrap_or(false)) << 63;
        (-1000..900)
            .contains(&exponent)
            .then(|| word as f64 * f64::from_bits(sign | ((exponent + 1023) as u64) << 52))
    }

    /// The limbs of a number times `2^bits`, within 1, in two's complement.
    #[inline(always)]
    pub fn limbs<const LIMBS: usize>(self, index: usize, bits: i64) -> [u64; LIMBS] {
        let (word, exponent) =
            (self.magnitudes[index], self.exponents[index.min(self.exponents.len() - 1)]);
        let shift = exponent.clamp(-EXPONENT_CLAMP, EXPONENT_CLAMP) + bits;
        let flip = u64::from(self.negative.get(index).copied().unwrap_or(false)).wrapping_neg();
        std::array::from_fn(|limb| {
            let shift = shift - i64::from(LIMB_BITS) * limb as i64;
            let shifted = if shift >= 0 { word << (shift & 63) } else { word >> (-shift & 63) };
            (if shift.unsigned_abs() < 64 { shifted } else { 0 } ^ flip) & LIMB_MASK
        })
    }
}

/// Dyadic numbers with one exponent, whose magnitudes have one positive width.
#[derive(Clone, Copy)]
pub struct Uniform<'a> {
    pub words: &'a [u64],
    pub width: usize,
    /// Empty if none is.
    pub negative: &'a [bool],
    pub exponent: i64,
}

/// Reads numbers as doubles, short ones in a few instructions.
#[derive(Clone, Copy)]
pub struct Floats<'a> {
    numbers: &'a Numbers,
    short: Option<Short<'a>>,
}

impl Floats<'_> {
    /// As [`Number::to_signed_float`].
    #[inline(always)]
    pub fn get(self, index: usize, shift: i64) -> f64 {
        let Some(Short { magnitudes, negative, exponents }) = self.short else {
            return self.numbers.get(index).to_signed_float(shift);
        };
        let exponent =
            exponents[index.min(exponents.len() - 1)].saturating_add(shift).clamp(-500, 500);
        let sign = u64::from(negative.get(index).copied().unwrap_or(false)) << 63;
        magnitudes[index] as f64 * f64::from_bits(sign | ((exponent + 1023) as u64) << 52)
    }
}

/// A vector of exact reals.
#[derive(Clone, Debug)]
pub struct Numbers {
    numerators: Ints,
    scale: Scale,
    /// Whether each number stands for one that is less than `2^exponent` from it.
    approximate: bool,
}

impl Numbers {
    /// `numerators[i] 2^exponent`.
    pub fn scaled(numerators: Ints, exponent: i64) -> Self {
        Self { numerators, scale: Scale::Uniform(exponent), approximate: false }
    }

    /// `numerators[i] 2^exponents[i]`.
    pub fn dyadics(numerators: Ints, exponents: &[i64]) -> Result<Self> {
        let first = exponents.first().copied().unwrap_or(0);
        // A fold vectorises, where `all` does not.
        if exponents.iter().fold(0, |difference, exponent| difference | (exponent ^ first)) == 0 {
            return Ok(Self::scaled(numerators, first));
        }
        Ok(Self {
            numerators,
            scale: Scale::Exponents(memory::collect(exponents.iter().copied())?),
            approximate: false,
        })
    }

    /// As [`dyadics`](Self::dyadics), for exponents that are likely to differ.
    pub(super) fn with_exponents(numerators: Ints, exponents: Vec<i64>) -> Self {
        match exponents.iter().all(|&exponent| exponent == exponents[0]) {
            true => Self::scaled(numerators, exponents.first().copied().unwrap_or(0)),
            false => Self { numerators, scale: Scale::Exponents(exponents), approximate: false },
        }
    }

    /// Fractions in lowest terms, with positive denominators.
    pub fn fractions(numerators: Ints, denominators: Ints) -> Self {
        let whole = denominators.max_bits() <= 1;
        Self {
            numerators,
            scale: if whole { Scale::Uniform(0) } else { Scale::Denominators(denominators) },
            approximate: false,
        }
    }

    /// `numerators[i] 2^exponents[i] / denominators[i]`, where each number is dyadic or else a
    /// fraction in lowest terms with the exponent 0.
    pub fn mixed(numerators: Ints, exponents: Vec<i64>, denominators: Ints) -> Result<Self> {
        if denominators.max_bits() <= 1 {
            return Self::dyadics(numerators, &exponents);
        }
        if exponents.iter().all(|&exponent| exponent == 0) {
            return Ok(Self::fractions(numerators, denominators));
        }
        Ok(Self { numerators, scale: Scale::Mixed(exponents, denominators), approximate: false })
    }

    /// Copies fractions.
    pub fn from_rationals<R: std::borrow::Borrow<Rational>>(
        values: impl Iterator<Item = Result<R>>,
    ) -> Result<Self> {
        let (mut numerators, mut denominators) = (IntsWriter::default(), IntsWriter::default());
        for value in values {
            let value = value?;
            numerators.push(value.borrow().numer().into())?;
            denominators.push(value.borrow().denom().into())?;
        }
        Ok(Self::fractions(numerators.finish(), denominators.finish()))
    }

    pub fn len(&self) -> usize {
        self.numerators.len()
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> Number<'_> {
        let (exponent, denominator) = match &self.scale {
            Scale::Uniform(exponent) => (*exponent, None),
            Scale::Exponents(exponents) => (exponents[index], None),
            Scale::Denominators(all) => (0, Some(all.get(index))),
            Scale::Mixed(exponents, all) => (exponents[index], Some(all.get(index))),
        };
        let denominator = denominator.filter(|below| !matches!(below.words(), [1]));
        Number { numerator: self.numerators.get(index), exponent, denominator }
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = Number<'_>> {
        (0..self.len()).map(|index| self.get(index))
    }

    pub(super) fn mark_approximate(&mut self) {
        self.approximate = true;
    }

    pub(super) fn into_numerators(self) -> Ints {
        self.numerators
    }

    pub fn is_approximate(&self) -> bool {
        self.approximate
    }

    pub fn has_denominators(&self) -> bool {
        matches!(self.scale, Scale::Denominators(_) | Scale::Mixed(..))
    }

    /// The numbers, if they are stored as plain integers.
    pub fn as_ints(&self) -> Option<&Ints> {
        matches!(self.scale, Scale::Uniform(0)).then_some(&self.numerators)
    }

    /// Starts to fetch a number from memory.
    #[inline]
    pub fn prefetch(&self, index: usize) {
        self.numerators.prefetch(index);
        if let Scale::Exponents(exponents) = &self.scale {
            memory::prefetch(exponents.as_ptr().wrapping_add(index));
        }
    }

    pub fn floats(&self) -> Floats<'_> {
        Floats { numbers: self, short: self.as_short() }
    }

    pub fn as_uniform(&self) -> Option<Uniform<'_>> {
        let (Scale::Uniform(exponent), (words, width, negative)) =
            (&self.scale, self.numerators.as_padded()?)
        else {
            return None;
        };
        Some(Uniform {
            words,
            width,
            negative,
            exponent: (*exponent).clamp(-EXPONENT_CLAMP, EXPONENT_CLAMP),
        })
    }

    pub fn as_short(&self) -> Option<Short<'_>> {
        let exponents = match &self.scale {
            Scale::Uniform(exponent) => std::slice::from_ref(exponent),
            Scale::Exponents(exponents) => exponents,
            Scale::Denominators(_) | Scale::Mixed(..) => return None,
        };
        self.numerators.as_words().map(|(magnitudes, negative)| Short {
            magnitudes,
            negative,
            exponents,
        })
    }

    /// The numbers, which the caller knows to be stored as plain integers.
    #[inline]
    pub fn ints(&self) -> &Ints {
        debug_assert!(self.as_ints().is_some());
        &self.numerators
    }

    /// The greatest [`Number::magnitude`].
    pub fn magnitude(&self) -> i64 {
        let zero = Number::ZERO.magnitude();
        match self.scale {
            Scale::Uniform(exponent) => match self.numerators.max_bits() {
                0 => zero,
                bits => bits as i64 + exponent.clamp(-EXPONENT_CLAMP, EXPONENT_CLAMP),
            },
            _ => self.iter().map(Number::magnitude).max().unwrap_or(zero),
        }
    }

    /// A `k` such that every number is a multiple of `2^-k`, if they are all dyadic.
    pub fn fraction_bits(&self) -> Option<i64> {
        let bits = |number: Number<'_>| {
            -number.clamped_exponent() - number.numerator.trailing_zeros() as i64
        };
        (!self.has_denominators())
            .then(|| self.iter().filter(|number| !number.is_zero()).map(bits).max().unwrap_or(0))
    }

    pub fn bytes(&self) -> usize {
        self.numerators.bytes()
            + match &self.scale {
                Scale::Uniform(_) => 0,
                Scale::Exponents(exponents) => 8 * exponents.len(),
                Scale::Denominators(denominators) => denominators.bytes(),
                Scale::Mixed(exponents, denominators) => 8 * exponents.len() + denominators.bytes(),
            }
    }
}
