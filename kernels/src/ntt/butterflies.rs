//! The passes of a transform.

use super::{Cycle, Ntt, Twiddle};
use crate::limbs::{Known, inlined};
use crate::planes::vectors;
use crate::simd::{Doubled, Operation, Simd};
use crate::word::WordModulus;
use crate::{LANE_GROUP, Target};

/// Transforms of this many words or fewer stay in an L1 cache.
const CACHED_WORDS: usize = 4096;

/// A twiddle in every lane.
#[inline(always)]
pub fn splat_twiddle<S: Simd>(simd: S, [root, quotient]: Twiddle) -> [S::Vector; 2] {
    [simd.splat(root), simd.splat(quotient)]
}

/// Butterflies, with their constants in registers.
#[derive(Clone, Copy)]
struct Butterflies<S: Simd, const FORWARD: bool> {
    simd: S,
    modulus: WordModulus,
    twice: S::Vector,
}

/// The blocks of one pass: their words, the number of the first, and how many a transform has.
#[derive(Clone, Copy)]
struct Blocks {
    words: usize,
    first: usize,
    count: usize,
    negacyclic: bool,
}

impl Blocks {
    /// The place among the roots of a block here.
    #[inline(always)]
    fn number(self, block: usize) -> usize {
        ((self.first + block) & (self.count - 1)) + usize::from(self.negacyclic) * self.count
    }
}

impl<S: Simd, const FORWARD: bool> Butterflies<S, FORWARD> {
    #[inline(always)]
    fn new(simd: S, modulus: WordModulus) -> Self {
        Self { simd, modulus, twice: simd.splat(2 * modulus.get()) }
    }

    #[inline(always)]
    fn apply(self, x: S::Vector, y: S::Vector, root: [S::Vector; 2]) -> (S::Vector, S::Vector) {
        let Self { simd, modulus, twice } = self;
        if S::FLOAT && FORWARD {
            let product = modulus.float.scale(simd, y, root);
            (simd.float_add(x, product), simd.float_sub(x, product))
        } else if S::FLOAT {
            (simd.float_add(x, y), modulus.float.scale(simd, simd.float_sub(y, x), root))
        } else if FORWARD {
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

    /// Doubles are reduced only where a pass would let them grow.
    #[inline(always)]
    fn shrink(self, x: S::Vector) -> S::Vector {
        if S::FLOAT { self.modulus.float.nearest(self.simd, x) } else { x }
    }

    /// Between coefficients and the spectrum's form, in the pass on the largest blocks.
    #[inline(always)]
    fn convert(self, x: S::Vector) -> S::Vector {
        let (simd, p) = (self.simd, self.modulus.float.n);
        if FORWARD { simd.to_double(x, 2.0 * p) } else { simd.to_limb(x, p) }
    }

    #[inline(always)]
    fn one_level(self, data: &mut [u64], blocks: Blocks, roots: impl Fn(usize) -> Twiddle) {
        let (words, converts) = (blocks.words, S::FLOAT && blocks.count == 1);
        let here = data.len() / words;
        let table = Target { words: data, step: words }.open(self.simd, Known::<2>, words / 2);
        for block in 0..here {
            let root = splat_twiddle(self.simd, roots(blocks.number(block)));
            for lane in vectors::<S>(words / 2) {
                let halves = table.at(block, lane);
                let (mut x, mut y) = (halves.get(0), halves.get(1));
                if FORWARD {
                    if converts {
                        (x, y) = (self.convert(x), self.convert(y));
                    }
                    (x, y) = self.apply(self.shrink(x), y, root);
                } else {
                    (x, y) = self.apply(x, y, root);
                    x = self.shrink(x);
                    if converts {
                        (x, y) = (self.convert(x), self.convert(y));
                    }
                }
                halves.set(0, x);
                halves.set(1, y);
            }
        }
    }

    /// As [`one_level`](Self::one_level), with the level below it in the same pass.
    #[inline(always)]
    fn two_levels(self, data: &mut [u64], blocks: Blocks, roots: impl Fn(usize) -> Twiddle) {
        let (words, converts) = (blocks.words, S::FLOAT && blocks.count == 1);
        let (simd, here) = (self.simd, data.len() / words);
        let table = Target { words: data, step: words }.open(simd, Known::<4>, words / 4);
        for block in 0..here {
            let number = blocks.number(block);
            let outer = splat_twiddle(simd, roots(number));
            let inner = [
                splat_twiddle(simd, roots(2 * number)),
                splat_twiddle(simd, roots(2 * number + 1)),
            ];
            for lane in vectors::<S>(words / 4) {
                let quarters = table.at(block, lane);
                let (mut a, mut b, mut c, mut d) =
                    (quarters.get(0), quarters.get(1), quarters.get(2), quarters.get(3));
                if FORWARD {
                    if converts {
                        (a, b, c, d) =
                            (self.convert(a), self.convert(b), self.convert(c), self.convert(d));
                    }
                    ((a, c), (b, d)) =
                        (self.apply(self.shrink(a), c, outer), self.apply(b, d, outer));
                }
                ((a, b), (c, d)) = (self.apply(a, b, inner[0]), self.apply(c, d, inner[1]));
                if !FORWARD {
                    ((a, c), (b, d)) = (self.apply(a, c, outer), self.apply(b, d, outer));
                    (a, b) = (self.shrink(a), self.shrink(b));
                    if converts {
                        (a, b, c, d) =
                            (self.convert(a), self.convert(b), self.convert(c), self.convert(d));
                    }
                }
                quarters.set(0, a);
                quarters.set(1, b);
                quarters.set(2, c);
                quarters.set(3, d);
            }
        }
    }
}

pub struct Transform<'a, const FORWARD: bool> {
    pub ntt: &'a Ntt,
    pub data: &'a mut [u64],
    pub cycle: Cycle,
}

impl<const FORWARD: bool> Operation for Transform<'_, FORWARD> {
    const UNROLL: usize = 1;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S, _: usize) {
        let Self { ntt, data, cycle } = self;
        let size = cycle.length * LANE_GROUP;
        assert!(size.is_power_of_two() && data.len().is_multiple_of(size));
        // Minus the inverse of a root is also among the roots, mirrored within its level.
        let roots = inlined!(|block| match usize::checked_ilog2(block) {
            _ if FORWARD => ntt.roots[block],
            Some(level) => ntt.roots[block ^ ((1 << level) - 1)],
            None => ntt.minus_one,
        });
        let single = Butterflies::<_, FORWARD>::new(simd, ntt.modulus);
        let double = Butterflies::<_, FORWARD>::new(Doubled(simd), ntt.modulus);
        let passes = (size / LANE_GROUP).ilog2().div_ceil(2);
        if S::FLOAT && passes == 0 {
            let (lanes, words) = (data.len(), Target { words: data, step: 0 });
            let words = words.open(simd, Known::<1>, lanes);
            for word in vectors::<S>(lanes).map(|lane| words.at(0, lane)) {
                let converted = single.convert(word.get(0));
                word.set(0, if FORWARD { single.shrink(converted) } else { converted });
            }
            return;
        }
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
                let data = &mut data[first * words..end.max((first + 1) * words)];
                let blocks = |words: usize| Blocks {
                    words,
                    first,
                    count: size / words,
                    negacyclic: cycle.negacyclic,
                };
                if words == 2 * LANE_GROUP {
                    single.one_level(data, blocks(2 * LANE_GROUP), roots);
                } else if words == 4 * LANE_GROUP {
                    single.two_levels(data, blocks(4 * LANE_GROUP), roots);
                } else if const { S::REGISTERS > 16 } {
                    double.two_levels(data, blocks(words), roots);
                } else {
                    single.two_levels(data, blocks(words), roots);
                }
            }
        }
    }
}
