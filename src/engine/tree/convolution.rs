//! Cyclic products of [polynomials](Polynomials) over Z/nZ, for work that is not a tree over Z/nZ itself.

use super::arrays::{Numbers, Planes};
use super::costs::check_modulus;
use super::multiplier::Multiplier;
use crate::arith::IntRef;
use crate::arith::polynomials::Polynomials;
use crate::arith::transforms::MAX_LENGTH;
use crate::kernel::ntt::{Cycle, Finish};
use crate::kernel::{Kernel, LANE_GROUP, Target};
use crate::runtime::{Job, Result, memory};
use std::ops::Range;

/// The lengths of a cycle, which are powers of two.
pub const LENGTHS: std::ops::RangeInclusive<usize> = 2 * LANE_GROUP..=MAX_LENGTH;
/// For each digit: the steps to copy it in or out, for each limb, and the products modulo a prime that convert it.
const COPY: f64 = 1.5;
const CONVERSION_PRODUCTS: f64 = 4.0;
/// The products of limbs in a product of spectra, for each digit.
const POINTWISE_PRODUCTS: f64 = 20.0;
/// The digits between two looks for a cancel.
const UNCHECKED_DIGITS: usize = 1 << 16;

pub struct Convolver {
    multiplier: Multiplier,
    width: usize,
}

/// The transforms of some polynomials of one length.
pub struct Spectra {
    planes: Planes,
    digits: usize,
    cycle: Cycle,
}

/// The least length of a cycle that holds so many digits.
pub fn cycle_length(digits: usize) -> usize {
    digits.next_power_of_two().max(*LENGTHS.start())
}

impl Convolver {
    /// For cycles of at most some length.
    pub fn new(job: Job<'_>, kernel: Kernel, base: &Polynomials, length: usize) -> Result<Self> {
        Ok(Self {
            multiplier: Multiplier::new(job, kernel, &base.modulus, length)?,
            width: base.width,
        })
    }

    /// For each digit in cycles of some length: the steps of a transform, either way, and the bytes of a spectrum.
    /// It refuses a modulus that takes too many primes.
    pub fn costs(kernel: Kernel, base: &Polynomials, length: usize) -> Result<[f64; 2]> {
        check_modulus(&base.modulus)?;
        let (primes, limbs) =
            (Multiplier::primes_for(&base.modulus, length) as f64, base.width as f64);
        let products = POINTWISE_PRODUCTS / 2.0 + CONVERSION_PRODUCTS * limbs;
        let each = f64::from(length.ilog2()) / 2.0 * kernel.profile().butterfly
            + products * kernel.profile().word_term;
        Ok([
            primes * (each + COPY / 2.0)
                + COPY * limbs * if base.word.is_some() { 1.0 } else { 4.0 },
            8.0 * primes,
        ])
    }

    pub fn primes(&self) -> usize {
        self.multiplier.primes()
    }

    /// Pads a polynomial to so many `digits`, a power of two, and transforms each run of some `length`.
    pub fn transform(
        &self,
        job: Job<'_>,
        a: &[u64],
        digits: usize,
        length: usize,
    ) -> Result<Spectra> {
        let (multiplier, slots, cycle) =
            (&self.multiplier, digits / LANE_GROUP, Cycle::of(length / LANE_GROUP));
        let (mut numbers, mut planes) =
            (Numbers::new(multiplier.limbs(), slots)?, Planes::new(self.primes(), slots)?);
        match multiplier.limbs() {
            1 => numbers.at_mut(0)[..a.len()].copy_from_slice(a),
            _ => a.chunks_exact(self.width).enumerate().try_for_each(|(place, digit)| {
                multiplier.write(&mut numbers, place, IntRef::new(digit, false));
                job.check_at(place)
            })?,
        }
        let target = Target { words: &mut planes.words, step: planes.step };
        multiplier.reduce(job, &numbers.span(0..slots), 0..self.primes(), target)?;
        for (plane, ntt) in planes.each_mut().zip(&multiplier.transforms) {
            for runs in plane[..digits].chunks_mut(length.max(UNCHECKED_DIGITS)) {
                ntt.forward(runs, cycle);
                job.check()?;
            }
        }
        Ok(Spectra { planes, digits, cycle })
    }

    /// The products of the runs, each modulo `z^length - 1`. It returns all their digits, or one half of them.
    pub fn multiply(
        &self,
        job: Job<'_>,
        mut a: Spectra,
        b: &Spectra,
        wanted: Range<usize>,
    ) -> Result<Vec<u64>> {
        let (multiplier, &Spectra { digits, cycle, .. }) = (&self.multiplier, b);
        let run = (cycle.length * LANE_GROUP).max(UNCHECKED_DIGITS);
        for (prime, (plane, ntt)) in a.planes.each_mut().zip(&multiplier.transforms).enumerate() {
            let p = multiplier.basis.divisors[prime];
            let scale = p.multiply(
                multiplier.basis.twists[prime],
                p.get() - (p.get() - 1) / cycle.length as u64,
            );
            for (a, b) in plane[..digits]
                .chunks_mut(run)
                .zip(b.planes.get(prime, 0..digits / LANE_GROUP).chunks(run))
            {
                ntt.multiply_flat(a, b, cycle, Finish { less_one: false, scale });
                ntt.inverse(a, cycle);
                job.check()?;
            }
        }
        let (slots, mut scratch) = (wanted.len() / LANE_GROUP, multiplier.scratch()?);
        let mut numbers = Numbers::new(multiplier.limbs(), slots)?;
        multiplier.lift(
            job,
            (&a.planes, wanted.start / LANE_GROUP),
            &mut scratch,
            numbers.span_mut(0..slots),
        )?;
        let mut product = memory::zeroed(wanted.len() * self.width)?;
        match multiplier.limbs() {
            1 => product.copy_from_slice(&numbers.at(0)[..wanted.len()]),
            _ => product.chunks_exact_mut(self.width).enumerate().try_for_each(
                |(place, digit)| {
                    multiplier.read(&numbers, place, &mut scratch, digit);
                    job.check_at(place)
                },
            )?,
        }
        Ok(product)
    }

    /// The first `digits` of a product of two polynomials that have no more.
    pub fn short_product(
        &self,
        job: Job<'_>,
        [a, b]: [&[u64]; 2],
        digits: usize,
    ) -> Result<Vec<u64>> {
        let length = cycle_length(2 * digits);
        let transform =
            |a: &[u64]| self.transform(job, &a[..a.len().min(digits * self.width)], length, length);
        let mut product = self.multiply(job, transform(a)?, &transform(b)?, 0..length / 2)?;
        product.truncate(digits * self.width);
        Ok(product)
    }
}
