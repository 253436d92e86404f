//! Number-theoretic transforms modulo a prime between 2^49 and 2^50, one in each lane.
//!
//! A coefficient is a slot of [`LANE_GROUP`] lanes, so every twiddle is a broadcast and nothing is
//! shuffled. Values are kept below `4 p`, after Harvey. Spectra are in bit-reversed order.

use super::dispatch::Operation;
use super::limbs::{Known, inlined};
use super::planes::{Element, vectors};
use super::simd::Simd;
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

    /// Two levels on one block of four quarters, or one level on a block of two slots.
    #[inline(always)]
    fn block<const FORWARD: bool>(
        self,
        data: &mut [u64],
        roots: impl Fn(usize) -> Twiddle,
        block: usize,
    ) {
        let simd = self.simd;
        let root = inlined!(|block| {
            let [root, quotient] = roots(block);
            [simd.constant(root), simd.constant(quotient)]
        });
        if data.len() == 2 * LANE_GROUP {
            let (halves, root) =
                (Target { words: data, step: 0 }.open(simd, Known::<2>, LANE_GROUP), root(block));
            for lane in vectors::<S>(LANE_GROUP) {
                let pair = halves.at(0, lane);
                let (x, y) = self.apply::<FORWARD>(pair.get(0), pair.get(1), root);
                pair.set(0, x);
                pair.set(1, y);
            }
            return;
        }
        let (quarter, outer, inner) =
            (data.len() / 4, root(block), [root(2 * block), root(2 * block + 1)]);
        let quarters = Target { words: data, step: 0 }.open(simd, Known::<4>, quarter);
        for lane in vectors::<S>(quarter) {
            let four: Element<'_, S, Known<4>, true> = quarters.at(0, lane);
            let (mut a, mut b, mut c, mut d) = (four.get(0), four.get(1), four.get(2), four.get(3));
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
            four.set(0, a);
            four.set(1, b);
            four.set(2, c);
            four.set(3, d);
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
        let butterflies = Butterflies { simd, modulus: ntt.modulus, twice: simd.splat(2 * prime) };
        let minus_one = [prime - 1, ntt.modulus.quotient(prime - 1)];
        let roots = inlined!(|block| if FORWARD {
            ntt.roots[block]
        } else {
            ntt.mirrored(block, minus_one)
        });
        let passes = (size / LANE_GROUP).ilog2().div_ceil(2);
        // Depth first, without recursion: a large block is done just before its first cached
        // piece, or just after its last.
        for start in (0..data.len()).step_by(CACHED_WORDS) {
            let end = data.len().min(start + CACHED_WORDS);
            for pass in 0..passes {
                let words = size >> (2 * if FORWARD { pass } else { passes - 1 - pass });
                let (shift, edge) = (words.ilog2(), if FORWARD { start } else { end });
                let first =
                    if FORWARD { start.next_multiple_of(words) } else { start >> shift << shift };
                if words > CACHED_WORDS && edge & (words - 1) != 0 {
                    continue;
                }
                let mut offset = first;
                while offset < end {
                    butterflies.block::<FORWARD>(
                        &mut data[offset..offset + words],
                        roots,
                        (offset & (size - 1)) >> shift,
                    );
                    offset += words;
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
        // Newton's iteration doubles the bits of the inverse modulo 2^64, from three.
        let inverse = (0..5)
            .fold(prime, |x, _| x.wrapping_mul(2u64.wrapping_sub(prime.wrapping_mul(x))))
            & LIMB_MASK;
        let a = Target { words: self.a, step: 0 }.open(simd, Known::<1>, lanes);
        let b = Source { words: self.b, step: 0 }.open(simd, Known::<1>, lanes);
        for lane in vectors::<S>(lanes) {
            let (a, b) = (a.at(0, lane), b.at(0, lane).get(0));
            let result = if PRODUCT {
                // Montgomery's product: with a < 2 p, the two high halves differ by -p to 2 p.
                let (x, y) = (
                    simd.factor(simd.reduce_once(a.get(0), simd.splat(2 * prime))),
                    simd.factor(b),
                );
                let low = simd.factor(simd.limb_of(simd.add_low(simd.zero(), x, y)));
                let multiple = simd.factor(simd.limb_of(simd.add_low(
                    simd.zero(),
                    low,
                    simd.constant(inverse),
                )));
                let high = simd.add_high(simd.splat(prime + self.offset), x, y);
                let product =
                    simd.sub(high, simd.add_high(simd.zero(), multiple, simd.constant(prime)));
                modulus.multiply_by_constant(simd, product, scale)
            } else {
                let sum = simd.add(a.get(0), modulus.multiply_by_constant(simd, b, scale));
                simd.reduce_once(sum, simd.splat(2 * prime))
            };
            a.set(0, result);
        }
    }
}
