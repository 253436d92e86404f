//! Sums of products in `Z/n[z]/(g)`, for `n` of at most 50 bits, with one reduction for each power of `z`.
//!
//! An element has a plane of residues for each power. The powers are finished from the top, so those from the degree of
//! `g` on become the digits of the quotient by `g` before a lower one needs them.

use super::limbs::Known;
use super::planes::vectors;
use super::simd::{Operation, Simd};
use super::word::{MAX_COLUMNS, NARROW_LIMIT, WordModulus};
use super::{Kernel, Pair, Source, Target};

/// A column holds the products of one pair, and those of the division.
pub const MAX_DEGREE: usize = MAX_COLUMNS / 2;

#[derive(Clone)]
pub struct WordDigits {
    pub kernel: Kernel,
    pub modulus: WordModulus,
    pub degree: usize,
    /// The terms of `z^degree` modulo `g` that are not zero: a rising power, and its coefficient.
    pub relation: Vec<(usize, u64)>,
}

impl WordDigits {
    /// Adds the products of `pairs` to `total`. It reads `span` planes of each left factor, whose others count as
    /// zero. `scratch` holds an element.
    pub fn add_products(
        &self,
        lanes: usize,
        [total, scratch]: [&mut [u64]; 2],
        (left, span): (Source<'_>, usize),
        right: &[u64],
        pairs: &[Pair],
    ) {
        assert!(self.degree <= MAX_DEGREE && (1..=self.degree).contains(&span));
        for pairs in pairs.chunks((MAX_COLUMNS - self.relation.len()) / span) {
            let (digits, total, quotient) = (self, &mut *total, &mut *scratch);
            match self.modulus.get() {
                ..=NARROW_LIMIT => self.kernel.run(
                    lanes,
                    Products::<true> { digits, total, quotient, left, span, right, pairs },
                ),
                _ => self.kernel.run(
                    lanes,
                    Products::<false> { digits, total, quotient, left, span, right, pairs },
                ),
            }
        }
    }
}

struct Products<'a, const NARROW: bool> {
    digits: &'a WordDigits,
    total: &'a mut [u64],
    quotient: &'a mut [u64],
    left: Source<'a>,
    span: usize,
    right: &'a [u64],
    pairs: &'a [Pair],
}

impl<const NARROW: bool> Products<'_, NARROW> {
    #[inline(always)]
    fn add<S: Simd>(
        simd: S,
        sum: (S::Vector, S::Vector),
        a: S::Vector,
        b: S::Vector,
    ) -> (S::Vector, S::Vector) {
        match NARROW {
            true => (simd.add_narrow(sum.0, a, b), sum.1),
            false => simd.add_split(sum, simd.factor(a), simd.factor(b)),
        }
    }
}

impl<const NARROW: bool> Operation for Products<'_, NARROW> {
    const UNROLL: usize = 4;
    const PAIRED: bool = true;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S, lanes: usize) {
        let (WordDigits { modulus, relation, .. }, degree, span) =
            (self.digits, self.digits.degree, self.span);
        let left = self.left.open(simd, span, lanes);
        let right = Source { words: self.right, step: degree * lanes }.open(simd, degree, lanes);
        let total = Target { words: self.total, step: lanes }.open(simd, Known::<1>, lanes);
        let quotient = Target { words: self.quotient, step: lanes }.open(simd, Known::<1>, lanes);
        for place in (0..degree + span - 1).rev() {
            // The quotient has `span - 1` digits.
            let first = relation.partition_point(|term| term.0 + span <= place + 1);
            let terms = &relation[first..relation.partition_point(|term| term.0 <= place)];
            let to = if place < degree { total } else { quotient };
            for lane in vectors::<S>(lanes) {
                let to = to.at(if place < degree { place } else { place - degree }, lane);
                let mut sum = (if place < degree { to.get(0) } else { simd.zero() }, simd.zero());
                for &(a, b) in self.pairs {
                    let (a, b) = (left.at(a as usize, lane), right.at(b as usize, lane));
                    for i in (place + 1).saturating_sub(degree)..span.min(place + 1) {
                        sum = Self::add(simd, sum, a.get(i), b.get(place - i));
                    }
                }
                for &(power, coefficient) in terms {
                    sum = Self::add(
                        simd,
                        sum,
                        quotient.at(place - power, lane).get(0),
                        simd.splat(coefficient),
                    );
                }
                to.set(0, modulus.reduce(simd, sum.0, sum.1));
            }
        }
    }
}
