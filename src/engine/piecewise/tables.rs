//! Roots of unity, and the Taylor coefficients of a variable's powers on an annulus.

use super::cover::{Annulus, CENTRE_BITS};
use crate::arith::{Gaussian, IntRef, digits, powering};
use crate::kernel::fixed::Fixed;
use crate::kernel::series::{Line, Scalars, Series};
use crate::kernel::{LIMB_BITS, Source, Target};
use crate::runtime::memory::{self, Aligned};
use crate::runtime::{Job, Result};
use rug::Integer;

/// The fractional bits of a number with so many limbs.
pub fn precision(limbs: usize) -> i64 {
    i64::from(LIMB_BITS) * limbs as i64 - 2
}

/// The roots of unity in bit-reversed order, each part within `1 + 2^-10` of the last place.
/// Number `s` is the centre of cell `s` in any annulus, and the twiddle of block `s / 2`.
pub struct Roots {
    words: Vec<u64>,
    limbs: usize,
}

impl Roots {
    pub fn new(job: Job<'_>, count: usize, limbs: usize) -> Result<Self> {
        const GUARD: i64 = 24;
        let bits = precision(limbs) + GUARD;
        let one = Integer::from(1) << bits as usize;
        // Steps of a quarter turn, an eighth, …: cos(a/2)^2 = (1 + cos a) / 2.
        let halve = |angle: &Gaussian| {
            let re = (Integer::from(&angle.re + &one) << (bits as usize - 1)).sqrt();
            Some(Gaussian { im: (angle.im.clone() << (bits as usize - 1)) / &re, re })
        };
        let quarter = Gaussian { re: Integer::new(), im: one.clone() };
        let steps: Vec<Gaussian> =
            std::iter::successors(Some(quarter), halve).take(count.ilog2() as usize).collect();
        let mut words = memory::zeroed(count.max(2) * 2 * limbs)?;
        // `partial[b]` is the product of the steps for the current index's bits from `b` up.
        let mut partial = vec![Gaussian { re: one.clone(), im: Integer::new() }; steps.len() + 1];
        for (index, pair) in words.chunks_exact_mut(4 * limbs).enumerate() {
            job.check_at(index)?;
            if index > 0 {
                let bit = index.trailing_zeros() as usize;
                let root = Gaussian::rounded_product(&partial[bit + 1], &steps[bit], -bits);
                partial[..=bit].iter_mut().for_each(|slot| slot.clone_from(&root));
            }
            let parts = [&partial[0].re, &partial[0].im].map(IntRef::from);
            let negated = parts.map(|part| IntRef::new(part.words(), !part.is_negative()));
            for (part, out) in parts.iter().chain(&negated).zip(pair.chunks_exact_mut(limbs)) {
                part.write_biased(-GUARD, limbs, out, 1);
            }
        }
        Ok(Self { words, limbs })
    }

    /// Copies the top limbs of a root to one lane of an element. It has one part or both.
    #[inline]
    pub fn write(&self, root: usize, format: Fixed, element: &mut [u64], lane: usize) {
        let parts = self.words[2 * root * self.limbs..].chunks_exact(self.limbs).take(2);
        for (planes, part) in element.chunks_exact_mut(format.words()).zip(parts) {
            for (i, &limb) in part[self.limbs - format.limbs..].iter().enumerate() {
                planes[i * format.lanes + lane] = limb;
            }
        }
    }

    /// The twiddles of the blocks from `first` on, in `limbs` limbs.
    pub fn twiddles(&self, first: usize, limbs: usize) -> Scalars<'_> {
        let step = 4 * self.limbs;
        Scalars {
            words: &self.words[first * step + self.limbs - limbs..],
            step,
            limb_step: 1,
            part_step: self.limbs,
            complex: true,
        }
    }
}

/// The first `terms` coefficients of `(γ + h u)^-pivot 2^(bits - growth)`, each within 1.
fn first_expansion(annulus: &Annulus, bits: i64, terms: usize) -> Result<Vec<Integer>> {
    if annulus.pivot == 0 {
        return Ok(vec![Integer::from(1) << (bits - i64::from(annulus.growth)) as usize]);
    }
    // The ratios of later coefficients to earlier ones are at most 2^growth.
    let (guard, centre) =
        (2 * u64::from(annulus.growth) + 20, Integer::from(annulus.scaled_centre()));
    let reciprocal = |k: u64| {
        Ok(Gaussian::<Integer>::real(
            (Integer::from(1) << (k as usize + CENTRE_BITS as usize)) / &centre,
        ))
    };
    let mut coefficient =
        powering::power(reciprocal, annulus.pivot as u64, bits as u64 + guard)?.re;
    let next = |k: usize| {
        let mut rounded = coefficient.clone();
        digits::scale_rounded(&mut rounded, -((guard + u64::from(annulus.growth)) as i64));
        coefficient *=
            -(Integer::from(annulus.pivot + k) << (CENTRE_BITS as u32 - annulus.fineness));
        coefficient /= Integer::from(&centre * (k + 1));
        rounded
    };
    Ok((0..terms).map(next).collect())
}

/// Element `j < length` holds the coefficients of `(γ + h u)^(j - pivot) / 2^growth` across its lanes, each
/// within 2 of the last place.
pub fn expansions(
    job: Job<'_>,
    format: Fixed,
    annulus: &Annulus,
    length: usize,
) -> Result<Aligned> {
    // The recurrence loses the bits of the length, the growth and its own rounding.
    let guard = 2 * annulus.growth + length.ilog2() + 20;
    let long = Fixed { limbs: format.limbs + guard.div_ceil(LIMB_BITS) as usize, ..format };
    let (Fixed { limbs, lanes, .. }, one) = (long, precision(long.limbs));
    let (mut factors, mut scratch) = (memory::zeroed(2 * limbs)?, memory::zeroed(2 * limbs)?);
    IntRef::new(&[annulus.scaled_centre()], false).write_biased(
        one - i64::from(CENTRE_BITS),
        limbs,
        &mut factors,
        1,
    );
    IntRef::ONE.write_biased(one - i64::from(annulus.fineness), limbs, &mut factors[limbs..], 1);
    let scalars =
        Scalars { words: &factors, step: limbs, limb_step: 1, part_step: 0, complex: false };
    // The current power, and the same times u.
    let (mut operands, mut next) =
        (Aligned::zeroed(2 * long.words())?, Aligned::zeroed(long.words())?);
    for lane in 0..lanes {
        IntRef::ZERO.write_biased(0, limbs, &mut next[lane..], lanes);
    }
    operands[long.words()..].copy_from_slice(&next);
    for (lane, coefficient) in first_expansion(annulus, one, lanes)?.iter().enumerate() {
        IntRef::from(coefficient).write_biased(0, limbs, &mut next[lane..], lanes);
    }
    let mut table = Aligned::zeroed(length * format.words())?;
    for element in table.chunks_exact_mut(format.words()) {
        job.check()?;
        element.copy_from_slice(&next[long.words() - format.words()..]);
        let (power, shifted) = operands.split_at_mut(long.words());
        power.copy_from_slice(&next);
        for (shifted, plane) in shifted.chunks_exact_mut(lanes).zip(next.chunks_exact(lanes)) {
            shifted[1..].copy_from_slice(&plane[..lanes - 1]);
        }
        let series =
            Series { real: Source { words: &operands, step: long.words() }, imag: None, stride: 1 };
        long.mix(
            scalars,
            series,
            &[Line { first_scalar: 0, first_slot: 0, count: 2 }],
            0,
            &mut scratch,
            Target { words: &mut next, step: 0 },
        );
    }
    Ok(table)
}
