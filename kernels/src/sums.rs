//! Sums and differences, lane by lane.

use super::limbs::Known;
use super::planes::vectors;
use super::simd::{Operation, Simd};
use super::word::{WordModulus, Words};
use super::{Kernel, LIMB_BITS, Source, Target};

const ONE: Known<1> = Known;

/// How a difference `a - b` of numbers in limbs is brought into range.
#[derive(Clone, Copy)]
pub enum Difference<'a> {
    /// To `[0, n)`, for `a` and `b` in that range.
    Modulo(&'a WordModulus),
    /// By adding a number with these limbs. The sum must fit in as many.
    Plus(&'a [u64]),
    /// By halving it, rounded down, in biased [fixed point](super::fixed) of so many limbs.
    Halved(usize),
}

impl Kernel {
    /// Sets slot `s` of `out` to number `s` of `scalars`, whose slots are limbs, minus `vector`.
    pub fn differences(
        self,
        lanes: usize,
        kind: Difference<'_>,
        scalars: Source<'_>,
        vector: &[u64],
        out: &mut [u64],
    ) {
        self.run(lanes, Differences { kind, scalars, vector, out });
    }
}

impl Words {
    /// Adds the plane `term` to the plane `total`, or subtracts it.
    pub fn add(self, modulus: &WordModulus, total: &mut [u64], term: &[u64], subtract: bool) {
        self.kernel.run(self.lanes, Add { n: modulus.get(), total, term, subtract });
    }

    /// Adds the product of two planes to the plane `total`.
    pub fn add_product(self, modulus: &WordModulus, total: &mut [u64], factors: [&[u64]; 2]) {
        self.kernel.run(self.lanes, AddProduct { modulus: *modulus, total, factors });
    }
}

struct Differences<'a> {
    kind: Difference<'a>,
    scalars: Source<'a>,
    vector: &'a [u64],
    out: &'a mut [u64],
}

impl Operation for Differences<'_> {
    const UNROLL: usize = 1;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S, lanes: usize) {
        let (limbs, offset, is_halved): (usize, &[u64], bool) = match self.kind {
            Difference::Modulo(modulus) => return self.of_words(simd, lanes, modulus.get()),
            Difference::Plus(offset) => (offset.len(), offset, false),
            Difference::Halved(limbs) => (limbs, &[], true),
        };
        let (slots, step) = (self.out.len() / (limbs * lanes), limbs * lanes);
        let vector = Source { words: self.vector, step }.open(simd, limbs, lanes);
        let out = Target { words: self.out, step }.open(simd, limbs, lanes);
        for slot in 0..slots {
            for lane in vectors::<S>(lanes) {
                let (from, to, mut column) = (vector.at(0, lane), out.at(slot, lane), simd.zero());
                for i in 0..limbs {
                    // The two biases cancel, and `2^W` halves to a new one.
                    let addend =
                        offset.get(i).copied().unwrap_or(u64::from(i + 1 == limbs) << LIMB_BITS);
                    let scalar =
                        simd.splat(self.scalars.words[i * self.scalars.step + slot] + addend);
                    let below = simd.limb_of(column);
                    column = simd.add(simd.carry_of(column), simd.sub(scalar, from.get(i)));
                    if !is_halved {
                        to.set(i, simd.limb_of(column));
                    } else if i > 0 {
                        let odd = simd.limb_of(simd.shift_left(column, LIMB_BITS - 1));
                        to.set(i - 1, simd.add(simd.shift_right(below, 1), odd));
                    }
                }
                if is_halved {
                    to.set(limbs - 1, simd.shift_right(column, 1));
                }
            }
        }
    }
}

impl Differences<'_> {
    #[inline(always)]
    fn of_words<S: Simd>(self, simd: S, lanes: usize, n: u64) {
        let scalars = &self.scalars.words[..self.out.len() / lanes];
        let vector = Source { words: self.vector, step: lanes }.open(simd, ONE, lanes);
        let out = Target { words: self.out, step: lanes }.open(simd, ONE, lanes);
        for (slot, scalar) in scalars.iter().enumerate() {
            for lane in vectors::<S>(lanes) {
                let difference = simd.sub(simd.splat(scalar + n), vector.at(0, lane).get(0));
                out.at(slot, lane).set(0, simd.reduce_once(difference, simd.splat(n)));
            }
        }
    }
}

struct Add<'a> {
    n: u64,
    total: &'a mut [u64],
    term: &'a [u64],
    subtract: bool,
}

impl Operation for Add<'_> {
    const UNROLL: usize = 1;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S, lanes: usize) {
        let (n, term) =
            (simd.splat(self.n), Source { words: self.term, step: 0 }.open(simd, ONE, lanes));
        let total = Target { words: self.total, step: 0 }.open(simd, ONE, lanes);
        for lane in vectors::<S>(lanes) {
            let (total, term) = (total.at(0, lane), term.at(0, lane).get(0));
            let term = if self.subtract { simd.sub(n, term) } else { term };
            total.set(0, simd.reduce_once(simd.add(total.get(0), term), n));
        }
    }
}

struct AddProduct<'a> {
    modulus: WordModulus,
    total: &'a mut [u64],
    factors: [&'a [u64]; 2],
}

impl Operation for AddProduct<'_> {
    const UNROLL: usize = 1;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S, lanes: usize) {
        let [left, right] =
            self.factors.map(|words| Source { words, step: 0 }.open(simd, ONE, lanes));
        let (n, total) = (
            simd.splat(self.modulus.get()),
            Target { words: self.total, step: 0 }.open(simd, ONE, lanes),
        );
        for lane in vectors::<S>(lanes) {
            let product =
                self.modulus.multiply(simd, left.at(0, lane).get(0), right.at(0, lane).get(0));
            let total = total.at(0, lane);
            total.set(0, simd.reduce_once(simd.add(total.get(0), product), n));
        }
    }
}
