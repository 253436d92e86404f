//! Number-theoretic transforms modulo a prime between 2^49 and 2^50.
//!
//! A transform works on slots of [`LANE_GROUP`] lanes, so every twiddle is a broadcast and nothing
//! is shuffled. The lanes are either separate polynomials, or consecutive coefficients of one,
//! whose transform then stops three levels early. Values stay below `4 p`, after Harvey. Spectra
//! are in bit-reversed order.

use super::limbs::{Known, Limbs, each, inlined};
use super::planes::vectors;
use super::simd::{Doubled, Operation, Simd};
use super::word::WordModulus;
use super::{Kernel, LANE_GROUP, LIMB_MASK, Source, Target};

/// Transforms of this many words or fewer stay in an L1 cache.
const CACHED_WORDS: usize = 4096;

/// A residue with its [quotient](WordModulus::quotient).
pub type Twiddle = [u64; 2];

/// Transforms modulo one prime.
pub struct Ntt {
    pub kernel: Kernel,
    pub modulus: WordModulus,
    /// Block `j` of any level is taken modulo `x^k - roots[j]^2`, and splits at `±roots[j]`.
    pub roots: Vec<Twiddle>,
}

impl Ntt {
    /// Transforms each run of `length` slots in `data`. Inputs and outputs are below `4 p`.
    pub fn forward(&self, data: &mut [u64], length: usize) {
        self.kernel
            .run(LANE_GROUP, Transform::<true> { ntt: self, data, size: length * LANE_GROUP });
    }

    /// Undoes [`forward`](Self::forward), times `length`. Inputs and outputs are below `2 p`.
    pub fn inverse(&self, data: &mut [u64], length: usize) {
        self.kernel
            .run(LANE_GROUP, Transform::<false> { ntt: self, data, size: length * LANE_GROUP });
    }

    /// Sets `a` to `(a b / 2^52 + offset) scale`, below `2 p`, for spectra `a` and `b` and a
    /// reduced `offset`.
    pub fn multiply(&self, a: &mut [u64], b: &[u64], offset: u64, scale: u64) {
        let scale = [scale, self.modulus.quotient(scale)];
        self.kernel.run(a.len(), Pointwise::<true> { modulus: self.modulus, a, b, offset, scale });
    }

    /// As [`multiply`](Self::multiply), where the lanes are consecutive coefficients. Slot `j` of
    /// a spectrum of `length` slots is then a polynomial modulo `x^8 ∓ roots[j / 2]`.
    pub fn multiply_flat(&self, a: &mut [u64], b: &[u64], length: usize, offset: u64, scale: u64) {
        let scale = [scale, self.modulus.quotient(scale)];
        self.kernel.run(LANE_GROUP, Convolve { ntt: self, a, b, length, offset, scale });
    }

    /// Sets `a` to `a + b scale`, below `2 p`, for `a` and `b` below `2 p`.
    pub fn add_scaled(&self, a: &mut [u64], b: &[u64], scale: u64) {
        let scale = [scale, self.modulus.quotient(scale)];
        self.kernel
            .run(a.len(), Pointwise::<false> { modulus: self.modulus, a, b, offset: 0, scale });
    }

    /// Minus the inverse of `roots[block]`, which is also among the roots.
    #[inline(always)]
    fn mirrored(&self, block: usize, minus_one: Twiddle) -> Twiddle {
        block.checked_ilog2().map_or(minus_one, |level| self.roots[block ^ ((1 << level) - 1)])
    }
}

/// Butterflies, with their constants in registers.
#[derive(Clone, Copy)]
struct Butterflies<S: Simd> {
    simd: S,
    modulus: WordModulus,
    twice: S::Vector,
}

impl<S: Simd> Butterflies<S> {
    #[inline(always)]
    fn new(simd: S, modulus: WordModulus) -> Self {
        Self { simd, modulus, twice: simd.splat(2 * modulus.get()) }
    }

    #[inline(always)]
    fn root(self, [root, quotient]: Twiddle) -> [S::Factor; 2] {
        [self.simd.constant(root), self.simd.constant(quotient)]
    }

    #[inline(always)]
    fn apply<const FORWARD: bool>(
        self,
        x: S::Vector,
        y: S::Vector,
        root: [S::Factor; 2],
    ) -> (S::Vector, S::Vector) {
        let Self { simd, modulus, twice } = self;
        if FORWARD {
            let (x, product) =
                (simd.reduce_once(x, twice), modulus.multiply_by_constant(simd, y, root));
            (simd.add(x, product), simd.sub(simd.add(x, twice), product))
        } else {
            let difference = simd.sub(simd.add(y, twice), x);
            (
                simd.reduce_once(simd.add(x, y), twice),
                modulus.multiply_by_constant(simd, difference, root),
            )
        }
    }

    /// One level on blocks of `words` words, the first of which is number `first` of `blocks`.
    #[inline(always)]
    fn one_level<const FORWARD: bool>(
        self,
        data: &mut [u64],
        words: usize,
        (first, blocks): (usize, usize),
        roots: impl Fn(usize) -> Twiddle,
    ) {
        let count = data.len() / words;
        let table = Target { words: data, step: words }.open(self.simd, Known::<2>, words / 2);
        for block in 0..count {
            let root = self.root(roots((first + block) & (blocks - 1)));
            for lane in vectors::<S>(words / 2) {
                let halves = table.at(block, lane);
                let (x, y) = self.apply::<FORWARD>(halves.get(0), halves.get(1), root);
                halves.set(0, x);
                halves.set(1, y);
            }
        }
    }

    /// As [`one_level`](Self::one_level), with the level below it in the same pass.
    #[inline(always)]
    fn two_levels<const FORWARD: bool>(
        self,
        data: &mut [u64],
        words: usize,
        (first, blocks): (usize, usize),
        roots: impl Fn(usize) -> Twiddle,
    ) {
        let count = data.len() / words;
        let table = Target { words: data, step: words }.open(self.simd, Known::<4>, words / 4);
        for block in 0..count {
            let number = (first + block) & (blocks - 1);
            let (outer, inner) = (
                self.root(roots(number)),
                [self.root(roots(2 * number)), self.root(roots(2 * number + 1))],
            );
            for lane in vectors::<S>(words / 4) {
                let quarters = table.at(block, lane);
                let (mut a, mut b, mut c, mut d) =
                    (quarters.get(0), quarters.get(1), quarters.get(2), quarters.get(3));
                if FORWARD {
                    ((a, c), (b, d)) =
                        (self.apply::<true>(a, c, outer), self.apply::<true>(b, d, outer));
                }
                ((a, b), (c, d)) =
                    (self.apply::<FORWARD>(a, b, inner[0]), self.apply::<FORWARD>(c, d, inner[1]));
                if !FORWARD {
                    ((a, c), (b, d)) =
                        (self.apply::<false>(a, c, outer), self.apply::<false>(b, d, outer));
                }
                quarters.set(0, a);
                quarters.set(1, b);
                quarters.set(2, c);
                quarters.set(3, d);
            }
        }
    }
}

struct Transform<'a, const FORWARD: bool> {
    ntt: &'a Ntt,
    data: &'a mut [u64],
    /// The words of one transform.
    size: usize,
}

impl<const FORWARD: bool> Operation for Transform<'_, FORWARD> {
    const UNROLL: usize = 1;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S, _: usize) {
        let Self { ntt, data, size } = self;
        assert!(size.is_power_of_two() && data.len().is_multiple_of(size));
        let prime = ntt.modulus.get();
        let minus_one = [prime - 1, ntt.modulus.quotient(prime - 1)];
        let roots = inlined!(|block| if FORWARD {
            ntt.roots[block]
        } else {
            ntt.mirrored(block, minus_one)
        });
        let (single, double) =
            (Butterflies::new(simd, ntt.modulus), Butterflies::new(Doubled(simd), ntt.modulus));
        let passes = (size / LANE_GROUP).ilog2().div_ceil(2);
        // Depth first, without recursion: a large block is done just before its first cached
        // piece, or just after its last.
        for start in (0..data.len()).step_by(CACHED_WORDS) {
            let end = data.len().min(start + CACHED_WORDS);
            for pass in 0..passes {
                let words = size >> (2 * if FORWARD { pass } else { passes - 1 - pass });
                if words > CACHED_WORDS && (if FORWARD { start } else { end }) & (words - 1) != 0 {
                    continue;
                }
                let first = start / words;
                let (data, blocks) =
                    (&mut data[first * words..end.max((first + 1) * words)], (first, size / words));
                if words == 2 * LANE_GROUP {
                    single.one_level::<FORWARD>(data, 2 * LANE_GROUP, blocks, roots);
                } else if words == 4 * LANE_GROUP {
                    single.two_levels::<FORWARD>(data, 4 * LANE_GROUP, blocks, roots);
                } else {
                    double.two_levels::<FORWARD>(data, words, blocks, roots);
                }
            }
        }
    }
}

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

struct Convolve<'a> {
    ntt: &'a Ntt,
    a: &'a mut [u64],
    b: &'a [u64],
    length: usize,
    offset: u64,
    scale: Twiddle,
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
        let (inverse, helper) = (inverse_modulo_radix(prime), Butterflies::new(simd, modulus));
        let mut offsets = [prime; LANE_GROUP];
        offsets[0] +=
            (u128::from(self.offset) * u128::from(self.scale[0]) % u128::from(prime)) as u64;
        let (offsets, scale) = (
            Source { words: &offsets, step: 0 }.open(simd, Known::<1>, LANE_GROUP),
            helper.root(self.scale),
        );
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
                let number = (run * RUN + slot) & (self.length - 1);
                let [root, quotient] = self.ntt.roots[number / 2];
                let root = helper.root(if number.is_multiple_of(2) {
                    [root, quotient]
                } else {
                    [prime - root, LIMB_MASK - quotient]
                });
                for lane in vectors::<S>(LANE_GROUP) {
                    let (triple, b) = (triples.at(slot, lane), b.at(slot, lane).get(0));
                    triple.set(
                        0,
                        simd.reduce_once(
                            modulus.multiply_by_constant(simd, b, root),
                            simd.splat(prime),
                        ),
                    );
                    triple.set(1, modulus.settle(simd, b));
                    let scaled = modulus.multiply_by_constant(simd, a.at(slot, lane).get(0), scale);
                    triple.set(2, simd.reduce_once(scaled, simd.splat(prime)));
                }
            }
            for (slot, triple) in
                prepared.0.as_chunks::<{ 3 * LANE_GROUP }>().0.iter().enumerate().take(count)
            {
                let windows = Source { words: triple, step: 1 }.open(simd, Known::<1>, LANE_GROUP);
                for lane in vectors::<S>(LANE_GROUP) {
                    let mut sums =
                        [(simd.zero(), offsets.at(0, lane).get(0)), (simd.zero(), simd.zero())];
                    each!(i in Known::<LANE_GROUP> => {
                        let shifted = windows.at(LANE_GROUP - i, lane).factor(0);
                        sums[i % 2] = simd.add_split(sums[i % 2], shifted, simd.constant(triple[2 * LANE_GROUP + i]));
                    });
                    // The products add up to less than 8 p^2, which is below 2 p 2^52.
                    let sum = (simd.add(sums[0].0, sums[1].0), simd.add(sums[0].1, sums[1].1));
                    a.at(slot, lane).set(
                        0,
                        simd.reduce_once(divide_by_radix(simd, prime, inverse, sum), helper.twice),
                    );
                }
            }
        }
    }
}

struct Pointwise<'a, const PRODUCT: bool> {
    modulus: WordModulus,
    a: &'a mut [u64],
    b: &'a [u64],
    offset: u64,
    scale: Twiddle,
}

impl<const PRODUCT: bool> Operation for Pointwise<'_, PRODUCT> {
    const UNROLL: usize = 4;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S, lanes: usize) {
        let (modulus, scale) =
            (self.modulus, [simd.constant(self.scale[0]), simd.constant(self.scale[1])]);
        let prime = modulus.get();
        let inverse = inverse_modulo_radix(prime);
        let a = Target { words: self.a, step: 0 }.open(simd, Known::<1>, lanes);
        let b = Source { words: self.b, step: 0 }.open(simd, Known::<1>, lanes);
        for lane in vectors::<S>(lanes) {
            let (a, b) = (a.at(0, lane), b.at(0, lane).get(0));
            let result = if PRODUCT {
                // With a < 2 p the product is below 2 p 2^52.
                let (x, y) = (
                    simd.factor(simd.reduce_once(a.get(0), simd.splat(2 * prime))),
                    simd.factor(b),
                );
                let product = simd.add_split((simd.zero(), simd.splat(prime + self.offset)), x, y);
                modulus.multiply_by_constant(
                    simd,
                    divide_by_radix(simd, prime, inverse, product),
                    scale,
                )
            } else {
                let sum = simd.add(a.get(0), modulus.multiply_by_constant(simd, b, scale));
                simd.reduce_once(sum, simd.splat(2 * prime))
            };
            a.set(0, result);
        }
    }
}
