//! Products of spectra, slot by slot.

use super::butterflies::splat_twiddle;
use super::{Cycle, Ntt, Twiddle};
use crate::limbs::{Known, Limbs, each};
use crate::planes::vectors;
use crate::simd::{Operation, ROUNDER, Simd, as_factor};
use crate::word::WordModulus;
use crate::{LANE_GROUP, LIMB_MASK, Source, Target};

/// Adding this rounds a double of magnitude below 2^101 to a multiple of 2^50.
const COARSE_ROUNDER: f64 = ROUNDER * (1u64 << 50) as f64;

/// Montgomery's reduction: a number congruent to `(low + 2^52 high) / 2^52`, less than `p` below it.
#[inline(always)]
fn divide_by_radix<S: Simd>(
    simd: S,
    prime: u64,
    inverse: u64,
    (low, high): (S::Vector, S::Vector),
) -> S::Vector {
    let multiple =
        simd.add_low(simd.zero(), simd.factor(simd.limb_of(low)), simd.constant(inverse));
    let excess =
        simd.add_high(simd.zero(), simd.factor(simd.limb_of(multiple)), simd.constant(prime));
    simd.sub(simd.add(high, simd.carry_of(low)), excess)
}

/// The inverse of an odd number modulo 2^52. Newton's iteration doubles its bits, from three.
fn inverse_modulo_radix(odd: u64) -> u64 {
    (0..5).fold(odd, |x, _| x.wrapping_mul(2u64.wrapping_sub(odd.wrapping_mul(x)))) & LIMB_MASK
}

/// A spectrum's value times a twiddle, as small as [`Convolve`] needs it.
#[inline(always)]
fn turn<S: Simd>(simd: S, modulus: &WordModulus, x: S::Vector, by: [S::Vector; 2]) -> S::Vector {
    if S::FLOAT {
        return modulus.float.scale(simd, x, by);
    }
    simd.reduce_once(modulus.multiply_by_constant(simd, x, by), simd.splat(modulus.get()))
}

pub struct Convolve<'a> {
    pub ntt: &'a Ntt,
    pub a: &'a mut [u64],
    pub b: &'a [u64],
    pub cycle: Cycle,
    /// Added to the constant term of each slot, after the scale.
    pub offset: u64,
    pub scale: Twiddle,
}

impl Operation for Convolve<'_> {
    const UNROLL: usize = 1;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S, _: usize) {
        /// Slots are prepared this many at a time, so that no load waits for a store.
        const RUN: usize = 32;
        #[repr(align(64))]
        struct Prepared([u64; 3 * LANE_GROUP * RUN]);

        let (modulus, prime) = (self.ntt.modulus, self.ntt.modulus.get());
        let (inverse, scale) = (inverse_modulo_radix(prime), splat_twiddle(simd, self.scale));
        let mut offsets = [if S::FLOAT { 0 } else { prime }; LANE_GROUP];
        offsets[0] += as_factor(S::FLOAT, self.offset);
        let offsets = Source { words: &offsets, step: 0 }.open(simd, Known::<1>, LANE_GROUP);
        let mut prepared = Prepared([0; 3 * LANE_GROUP * RUN]);
        for (run, (a, b)) in
            self.a.chunks_mut(RUN * LANE_GROUP).zip(self.b.chunks(RUN * LANE_GROUP)).enumerate()
        {
            let count = a.len() / LANE_GROUP;
            let a = Target { words: a, step: LANE_GROUP }.open(simd, Known::<1>, LANE_GROUP);
            let b = Source { words: b, step: LANE_GROUP }.open(simd, Known::<1>, LANE_GROUP);
            // For each slot: b times x^8, then b, then a times the scale, all reduced.
            let triples = Target { words: &mut prepared.0, step: 3 * LANE_GROUP }
                .open(simd, Known::<3>, LANE_GROUP);
            for slot in 0..count {
                let Cycle { length, negacyclic } = self.cycle;
                let number = ((run * RUN + slot) & (length - 1)) + usize::from(negacyclic) * length;
                let root = match self.ntt.roots[number / 2] {
                    root if number.is_multiple_of(2) => root,
                    root if S::FLOAT => root.map(|bits| (-f64::from_bits(bits)).to_bits()),
                    [root, quotient] => [prime - root, LIMB_MASK - quotient],
                };
                for lane in vectors::<S>(LANE_GROUP) {
                    let (triple, b) = (triples.at(slot, lane), b.at(slot, lane).get(0));
                    triple.set(0, turn(simd, &modulus, b, splat_twiddle(simd, root)));
                    triple.set(
                        1,
                        if S::FLOAT {
                            modulus.float.nearest(simd, b)
                        } else {
                            modulus.settle(simd, b)
                        },
                    );
                    triple.set(2, turn(simd, &modulus, a.at(slot, lane).get(0), scale));
                }
            }
            for (slot, triple) in
                prepared.0.as_chunks::<{ 3 * LANE_GROUP }>().0.iter().enumerate().take(count)
            {
                let windows = Source { words: triple, step: 1 }.open(simd, Known::<1>, LANE_GROUP);
                for lane in vectors::<S>(LANE_GROUP) {
                    let (offset, zero, rounder) =
                        (offsets.at(0, lane).get(0), simd.zero(), simd.double(COARSE_ROUNDER));
                    let mut sums = if S::FLOAT {
                        [(offset, rounder), (zero, rounder)]
                    } else {
                        [(zero, offset), (zero, zero)]
                    };
                    each!(i in Known::<LANE_GROUP> => {
                        let (x, y) = (windows.at(LANE_GROUP - i, lane).get(0), simd.splat(triple[2 * LANE_GROUP + i]));
                        let (low, high) = sums[i % 2];
                        sums[i % 2] = if S::FLOAT {
                            let next = simd.add_fused(high, x, y);
                            (simd.float_add(low, simd.add_fused(simd.float_sub(high, next), x, y)), next)
                        } else {
                            simd.add_split((low, high), x, y)
                        };
                    });
                    let value = if S::FLOAT {
                        let mut sum = simd.float_add(sums[0].0, sums[1].0);
                        for (_, high) in sums {
                            sum = simd.float_add(
                                sum,
                                modulus.float.nearest(simd, simd.float_sub(high, rounder)),
                            );
                        }
                        modulus.float.nearest(simd, sum)
                    } else {
                        // The products add up to less than 8 p^2, which is below 2 p 2^52.
                        let sum = (simd.add(sums[0].0, sums[1].0), simd.add(sums[0].1, sums[1].1));
                        simd.reduce_once(
                            divide_by_radix(simd, prime, inverse, sum),
                            simd.splat(2 * prime),
                        )
                    };
                    a.at(slot, lane).set(0, value);
                }
            }
        }
    }
}

pub struct Multiply<'a> {
    pub modulus: WordModulus,
    pub a: &'a mut [u64],
    pub b: &'a [u64],
    /// Added before the scale.
    pub offset: u64,
    pub scale: Twiddle,
}

impl Operation for Multiply<'_> {
    const UNROLL: usize = 4;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S, lanes: usize) {
        let (modulus, scale) = (self.modulus, splat_twiddle(simd, self.scale));
        let (prime, float) = (modulus.get(), modulus.float);
        let inverse = inverse_modulo_radix(prime);
        let a = Target { words: self.a, step: 0 }.open(simd, Known::<1>, lanes);
        let b = Source { words: self.b, step: 0 }.open(simd, Known::<1>, lanes);
        for lane in vectors::<S>(lanes) {
            let (a, b) = (a.at(0, lane), b.at(0, lane).get(0));
            let value = if S::FLOAT {
                let product = float.multiply(simd, float.nearest(simd, a.get(0)), b);
                float.scale(simd, simd.float_add(product, simd.double(self.offset as f64)), scale)
            } else {
                // With a < 2 p the product is below 2 p 2^52.
                let x = simd.reduce_once(a.get(0), simd.splat(2 * prime));
                let product = simd.add_split((simd.zero(), simd.splat(prime + self.offset)), x, b);
                modulus.multiply_by_constant(
                    simd,
                    divide_by_radix(simd, prime, inverse, product),
                    scale,
                )
            };
            a.set(0, value);
        }
    }
}

pub struct AddScaled<'a> {
    pub modulus: WordModulus,
    pub a: &'a mut [u64],
    pub b: &'a [u64],
    /// A residue with its quotient, on every back end.
    pub scale: [u64; 2],
}

impl Operation for AddScaled<'_> {
    const UNROLL: usize = 4;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S, lanes: usize) {
        let (modulus, scale) =
            (self.modulus, [simd.constant(self.scale[0]), simd.constant(self.scale[1])]);
        let a = Target { words: self.a, step: 0 }.open(simd, Known::<1>, lanes);
        let b = Source { words: self.b, step: 0 }.open(simd, Known::<1>, lanes);
        for lane in vectors::<S>(lanes) {
            let (a, b) = (a.at(0, lane), b.at(0, lane).get(0));
            let sum = simd.add(a.get(0), modulus.multiply_by_constant(simd, b, scale));
            a.set(0, simd.reduce_once(sum, simd.splat(2 * modulus.get())));
        }
    }
}
