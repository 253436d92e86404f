//! Roots of unity.

use super::format::fraction_bits;
use crate::arith::{Gaussian, IntRef};
use crate::runtime::{Job, Result, memory};
use rug::Integer;

/// Reverses the bits of `index` modulo a power of two.
#[inline]
pub fn reverse(index: usize, modulus: usize) -> usize {
    index.reverse_bits().checked_shr(usize::BITS - modulus.ilog2()).unwrap_or(0)
}

/// The roots of unity in bit-reversed order, each part within `1 + 2^-10` of the last place.
/// Number `s` turns the first cell of any zone into cell `s`, and is the square of number `2s`.
pub struct Roots {
    words: Vec<u64>,
    limbs: usize,
}

impl Roots {
    pub fn new(job: Job<'_>, count: usize, limbs: usize) -> Result<Self> {
        const GUARD: i64 = 24;
        let bits = fraction_bits(limbs) + GUARD;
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

    /// The biased limbs of a root's two parts.
    pub fn get(&self, root: usize) -> [&[u64]; 2] {
        [0, 1].map(|part| &self.words[(2 * root + part) * self.limbs..][..self.limbs])
    }

    pub fn conjugate(&self, root: usize) -> [&[u64]; 2] {
        // Within each power of two, the roots in reverse order are their conjugates.
        self.get(root.checked_ilog2().map_or(0, |top| root ^ ((1 << top) - 1)))
    }
}
