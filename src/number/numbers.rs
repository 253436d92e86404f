//! Exact numbers: integers, dyadic numbers and fractions, real or complex.

use super::{Ints, IntsWriter};
use crate::arith::digits::scale_rounded;
use crate::arith::{Gaussian, IntRef};
use crate::kernel::{LIMB_BITS, LIMB_MASK};
use crate::runtime::{Result, memory};
use rug::{Assign, Integer, Rational};
use std::sync::Arc;

/// Exponents are clamped to this magnitude wherever bounds are computed. That keeps sums in
/// range, and changes nothing: a larger number is refused, and a smaller one rounds to zero.
const EXPONENT_CLAMP: i64 = 1 << 60;

/// A borrowed exact real: `numerator 2^exponent`, or `numerator / denominator` in lowest terms.
#[derive(Clone, Copy, Debug)]
pub struct Number<'a> {
    pub numerator: IntRef<'a>,
    pub exponent: i64,
    /// At least 2, and then the exponent is 0.
    pub denominator: Option<IntRef<'a>>,
}

impl<'a> Number<'a> {
    pub const ZERO: Self = Self { numerator: IntRef::ZERO, exponent: 0, denominator: None };

    #[inline]
    pub fn is_zero(self) -> bool {
        self.numerator.is_zero()
    }

    #[inline]
    pub(super) fn clamped_exponent(self) -> i64 {
        self.exponent.clamp(-EXPONENT_CLAMP, EXPONENT_CLAMP)
    }

    /// An `e` with `|self| < 2^e`, at most 1 above the least. It is far below zero for zero.
    #[inline]
    pub fn magnitude(self) -> i64 {
        let bits = self.numerator.bits() as i64;
        match self.denominator {
            _ if bits == 0 => -2 * EXPONENT_CLAMP,
            None => bits + self.clamped_exponent(),
            Some(denominator) => {
                // The top words settle the comparison unless they are equal.
                let below = denominator.bits() as i64;
                bits - below
                    + i64::from(self.numerator.window(bits - 64) >= denominator.window(below - 64))
            }
        }
    }

    /// Upper bounds on the bits of the numerator and of the denominator, in lowest terms.
    pub fn fraction_bits(self) -> (u64, u64) {
        match self.denominator {
            _ if self.is_zero() => (0, 1),
            Some(denominator) => (self.numerator.bits(), denominator.bits()),
            None => {
                let below =
                    (-self.clamped_exponent() - self.numerator.trailing_zeros() as i64).max(0);
                ((self.magnitude() + below) as u64, below as u64 + 1)
            }
        }
    }

    /// Sets `target` to the nearest integer to `self 2^bits`, whose size the caller has checked.
    pub fn assign_fixed(self, bits: i64, target: &mut Integer) {
        if self.magnitude() + bits < 0 {
            return target.assign(0);
        }
        self.numerator.assign_to(target);
        let Some(mut below) = self.denominator.map(IntRef::to_integer) else {
            return scale_rounded(target, self.clamped_exponent() + bits);
        };
        *if bits >= 0 { &mut *target } else { &mut below } <<= bits.unsigned_abs() as usize;
        target.div_rem_round_mut(&mut below);
    }

    /// As [`assign_fixed`](Self::assign_fixed).
    pub fn to_fixed(self, bits: i64) -> Integer {
        let mut value = Integer::new();
        self.assign_fixed(bits, &mut value);
        value
    }

    /// Writes `self 2^bits`, within 1, as [biased limbs](IntRef::write_biased).
    #[inline]
    pub fn write_biased(self, bits: i64, limbs: usize, out: &mut [u64], step: usize) {
        match self.denominator {
            None => self.numerator.write_biased(self.clamped_exponent() + bits, limbs, out, step),
            Some(_) => IntRef::from(&self.to_fixed(bits)).write_biased(0, limbs, out, step),
        }
    }

    /// Sets `target` to the denominator in lowest terms, whose size the caller has checked.
    pub fn assign_denominator(self, target: &mut Integer) {
        self.denominator.unwrap_or(IntRef::ONE).assign_to(target);
        if self.denominator.is_none() {
            *target <<= (self.fraction_bits().1 - 1) as usize;
        }
    }

    /// Sets `target` to `self multiple`, where `multiple` is a multiple of the denominator.
    pub fn assign_cleared(self, multiple: &Integer, target: &mut Integer) {
        self.numerator.assign_to(target);
        match self.denominator {
            _ if self.is_zero() => {}
            Some(denominator) if denominator == IntRef::from(multiple) => {}
            Some(denominator) => *target *= multiple.clone().div_exact(&denominator.to_integer()),
            None => {
                *target *= multiple;
                *target <<= self.exponent as isize;
            }
        }
    }

    /// The value as a fraction, unless that is too long to hold.
    pub fn to_rational(self) -> Result<Rational> {
        let (above, below) = self.fraction_bits();
        memory::check_bits(above.max(below) as f64, "the number as a fraction")?;
        memory::probe_arithmetic(above + below)?;
        let numerator = self.numerator.to_integer();
        Ok(match self.denominator {
            _ if self.is_zero() => Rational::new(),
            Some(denominator) => Rational::from((numerator, denominator.to_integer())),
            None => Rational::from(numerator) << self.exponent as isize,
        })
    }

    /// `|self| 2^shift`, for a product below 2^500, within a factor `1 ± 2^-51` unless it is below
    /// 2^-400. It is then no less than that share of the truth.
    #[inline]
    fn to_float(self, shift: i64) -> f64 {
        // The top 53 bits are exact in a double. Two truncations and a division lose the rest.
        let top = |value: IntRef<'_>| {
            (value.window(value.bits() as i64 - 53) as i64 as f64, value.bits() as i64)
        };
        let (mut value, mut exponent) = top(self.numerator);
        exponent += self.clamped_exponent() + shift - 53;
        if let Some((below, bits)) = self.denominator.map(top) {
            (value, exponent) = (value / below, exponent + 53 - bits);
        }
        value * f64::from_bits(((exponent.clamp(-500, 500) + 1023) as u64) << 52)
    }
}

/// What turns a vector's numerators into its numbers.
#[derive(Clone, Debug)]
enum Scale {
    Uniform(i64),
    Exponents(Vec<i64>),
    Denominators(Ints),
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

/// A vector of exact reals.
#[derive(Clone, Debug)]
pub struct Numbers {
    numerators: Ints,
    scale: Scale,
}

impl Numbers {
    /// `numerators[i] 2^exponent`.
    pub fn scaled(numerators: Ints, exponent: i64) -> Self {
        Self { numerators, scale: Scale::Uniform(exponent) }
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
        })
    }

    /// Fractions in lowest terms, with positive denominators.
    pub fn fractions(numerators: Ints, denominators: Ints) -> Self {
        let whole = denominators.max_bits() <= 1;
        Self {
            numerators,
            scale: if whole { Scale::Uniform(0) } else { Scale::Denominators(denominators) },
        }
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

    #[inline]
    pub fn get(&self, index: usize) -> Number<'_> {
        let (exponent, denominator) = match &self.scale {
            Scale::Uniform(exponent) => (*exponent, None),
            Scale::Exponents(exponents) => (exponents[index], None),
            Scale::Denominators(all) => {
                (0, Some(all.get(index)).filter(|below| below.words() != [1]))
            }
        };
        Number { numerator: self.numerators.get(index), exponent, denominator }
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = Number<'_>> {
        (0..self.len()).map(|index| self.get(index))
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

    pub fn as_short(&self) -> Option<Short<'_>> {
        let exponents = match &self.scale {
            Scale::Uniform(exponent) => std::slice::from_ref(exponent),
            Scale::Exponents(exponents) => exponents,
            Scale::Denominators(_) => return None,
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
        let dyadic = !matches!(self.scale, Scale::Denominators(_));
        dyadic.then(|| self.iter().filter(|number| !number.is_zero()).map(bits).max().unwrap_or(0))
    }

    pub fn bytes(&self) -> usize {
        self.numerators.bytes()
            + match &self.scale {
                Scale::Uniform(_) => 0,
                Scale::Exponents(exponents) => 8 * exponents.len(),
                Scale::Denominators(denominators) => denominators.bytes(),
            }
    }
}

/// A vector of exact real or complex numbers.
#[derive(Clone, Debug)]
pub struct Values {
    pub real: Arc<Numbers>,
    pub imag: Option<Arc<Numbers>>,
}

impl From<Numbers> for Values {
    fn from(real: Numbers) -> Self {
        Self { real: Arc::new(real), imag: None }
    }
}

impl Values {
    /// Builds values from one or two parts.
    pub fn from_parts(parts: impl IntoIterator<Item = Numbers>) -> Self {
        let mut parts = parts.into_iter().map(Arc::new);
        Self { real: parts.next().expect("there is a real part"), imag: parts.next() }
    }

    /// Plain integers, from one or two parts.
    pub fn from_ints(parts: impl IntoIterator<Item = Ints>) -> Self {
        Self::from_parts(parts.into_iter().map(|part| Numbers::scaled(part, 0)))
    }

    /// Whether all parts are stored as plain integers.
    pub fn are_ints(&self) -> bool {
        self.parts().all(|part| part.as_ints().is_some())
    }

    /// Copies fractions, without their imaginary parts unless `complex`.
    pub fn from_rationals(values: &[Gaussian<Rational>], complex: bool) -> Result<Self> {
        let real = Numbers::from_rationals(values.iter().map(|value| Ok(&value.re)))?;
        let imag =
            complex.then(|| Numbers::from_rationals(values.iter().map(|value| Ok(&value.im))));
        Ok(Self::from_parts(std::iter::once(real).chain(imag.transpose()?)))
    }

    pub fn len(&self) -> usize {
        self.real.len()
    }

    pub fn is_complex(&self) -> bool {
        self.imag.is_some()
    }

    /// The real part, then the imaginary one if there is one.
    pub fn parts(&self) -> impl Iterator<Item = &Numbers> + Clone {
        std::iter::once(&*self.real).chain(self.imag.as_deref())
    }

    /// Part 0 of a value is the real one, and part 1 the imaginary one.
    #[inline]
    pub fn part(&self, part: usize, index: usize) -> Number<'_> {
        let numbers = if part == 0 { Some(&self.real) } else { self.imag.as_ref() };
        numbers.map_or(Number::ZERO, |numbers| numbers.get(index))
    }

    #[inline]
    pub fn get(&self, index: usize) -> [Number<'_>; 2] {
        [self.part(0, index), self.part(1, index)]
    }

    /// The greatest [`Number::magnitude`] of any part.
    pub fn magnitude(&self) -> i64 {
        self.parts().map(Numbers::magnitude).fold(i64::MIN, i64::max)
    }

    /// A quick sufficient test that every value has modulus below 1.
    pub fn is_in_unit_disc_by_exponents(&self) -> bool {
        self.magnitude() <= -i64::from(self.is_complex())
    }

    /// The greater [`Number::magnitude`] of one value's parts.
    #[inline]
    pub fn magnitude_at(&self, index: usize) -> i64 {
        let [re, im] = self.get(index);
        re.magnitude().max(im.magnitude())
    }

    pub fn bytes(&self) -> usize {
        self.parts().map(Numbers::bytes).sum()
    }

    /// The parts times `2^bits`, each rounded to nearest.
    pub fn to_fixed(&self, index: usize, bits: i64) -> Gaussian {
        let [re, im] = self.get(index).map(|part| part.to_fixed(bits));
        Gaussian { re, im }
    }

    /// The parts times `2^shift`, roughly: see [`Number::to_float`].
    #[inline]
    pub fn to_floats(&self, index: usize, shift: i64) -> [f64; 2] {
        let float = |part: Number<'_>| {
            f64::from_bits(
                part.to_float(shift).to_bits() | u64::from(part.numerator.is_negative()) << 63,
            )
        };
        [float(self.real.get(index)), self.imag.as_ref().map_or(0.0, |imag| float(imag.get(index)))]
    }

    pub fn to_rational(&self, index: usize) -> Result<Gaussian<Rational>> {
        let [re, im] = self.get(index);
        Ok(Gaussian { re: re.to_rational()?, im: im.to_rational()? })
    }

    /// An upper bound on `log2 max(1, |z|)`, at most 3% too high, or `2^-precision` too high.
    ///
    /// It uses only correctly rounded operations (Lemma "growth" in `docs/error-bounds.md`).
    #[inline]
    pub fn growth(&self, index: usize, precision: u32) -> f64 {
        let [re, im] = self.get(index);
        let magnitude = re.magnitude().max(im.magnitude());
        if magnitude < 0 || (magnitude == 0 && (re.is_zero() || im.is_zero())) {
            return 0.0;
        }
        let [re, im] = [re, im].map(|part| part.to_float(-magnitude) * (1.0 + 4.0 * f64::EPSILON));
        let square = (re * re + im * im) * (1.0 + 4.0 * f64::EPSILON);
        let whole = (square.to_bits() >> 52) as i64 - 1023 + 2 * magnitude;
        let mut excess = f64::from_bits(square.to_bits() & ((1 << 52) - 1) | 1023 << 52) - 1.0;
        if whole < 0 {
            return 0.0;
        }
        if whole == 0 && excess < 2f64.powi(-40) && precision > 45 {
            excess = self.excess_over_one(index, precision + 4);
        }
        // ln m <= (m - 1) / sqrt(m) for m >= 1, and log2(e) < 1.443.
        0.5 * (whole as f64 + 1.443 * excess / (1.0 + excess).sqrt()) * (1.0 + 8.0 * f64::EPSILON)
    }

    /// An upper bound on `max(0, |z|^2 - 1)`, for `|z|` near 1, from `bits` bits of each part.
    #[cold]
    fn excess_over_one(&self, index: usize, bits: u32) -> f64 {
        let above = |part: Number<'_>| part.to_fixed(bits.into()).abs() + 1u32;
        let square: Integer = self.get(index).into_iter().map(|part| above(part).square()).sum();
        let excess = (square - (Integer::from(1) << (2 * bits))).max(Integer::new());
        excess.to_f64() * (1.0 + 4.0 * f64::EPSILON) * 0.5f64.powi(2 * bits as i32)
    }
}
