//! Tapes modulo a number: a word of at most 50 bits, or any odd one in Montgomery's form.

use super::{Contents, Interpret, LimbArithmetic, Run, carry, pack_words};
use crate::limbs::{Known, Limbs, each, specialise};
use crate::planes::{Element, vectors};
use crate::simd::{Operation, Simd};
use crate::word::WordModulus;
use crate::{Kernel, LIMB_BITS, Target};

/// The top bits of a modulus that give the quotient of a sum.
const QUOTIENT_BITS: u32 = 20;

impl Kernel {
    /// Runs a tape on residues in `[0, n)`.
    pub fn run_modulo_word(self, modulus: &WordModulus, run: Run<'_>) {
        self.run(run.lanes, Interpret { arithmetic: modulus, run });
    }
}

impl LimbArithmetic for &WordModulus {
    type Limbs = Known<1>;

    #[inline(always)]
    fn limbs(self) -> Known<1> {
        Known
    }

    #[inline(always)]
    fn add_product<S: Simd>(
        self,
        simd: S,
        columns: &mut [S::Vector],
        a: &[S::Vector],
        b: &[S::Vector],
    ) {
        (columns[0], columns[1]) =
            simd.add_split((columns[0], columns[1]), simd.factor(a[0]), simd.factor(b[0]));
    }

    #[inline(always)]
    fn store<S: Simd>(
        self,
        simd: S,
        (_, negatives): (Contents, u32),
        [products, linear]: [&mut [S::Vector]; 2],
        to: Element<'_, S, Known<1>, true>,
    ) {
        // Each negative step takes away less than 2^50 n.
        let offset = u64::from(negatives.div_ceil(4)) * self.get();
        to.set(
            0,
            self.reduce(
                simd,
                simd.add(products[0], linear[0]),
                simd.add(products[1], simd.splat(offset)),
            ),
        );
    }
}

/// An odd modulus `n` below `R / 4`, where `R = 2^(52 L)` and `L >= 2`. A slot holds `x R` modulo `n`, below
/// `2 n` (Lemma "Montgomery tapes" in `docs/circuits.md`).
pub struct MontgomeryTape {
    kernel: Kernel,
    limbs: Vec<u64>,
    /// `-1 / n` modulo 2^52.
    inverse: u64,
    /// The shifts that take the top bits of a sum: its top limb right and left, and the next one right.
    shifts: [u32; 3],
    /// At most `2^52` over the same bits of `n`.
    reciprocal: u64,
}

impl MontgomeryTape {
    pub fn limbs_for(bits: u32) -> usize {
        (bits + 2).div_ceil(LIMB_BITS).max(2) as usize
    }

    /// For the limbs of a modulus of `bits > 50` bits.
    pub fn new(kernel: Kernel, limbs: Vec<u64>, bits: u32) -> Self {
        let count = limbs.len();
        assert!(bits > 50 && count == Self::limbs_for(bits) && limbs[0] % 2 == 1);
        let inverse = (0..5)
            .fold(limbs[0], |x, _| x.wrapping_mul(2u64.wrapping_sub(limbs[0].wrapping_mul(x))));
        let cut = bits - QUOTIENT_BITS - LIMB_BITS * (count as u32 - 2);
        let top = ((u128::from(limbs[count - 1]) << LIMB_BITS | u128::from(limbs[count - 2]))
            >> cut) as u64;
        Self {
            kernel,
            limbs,
            inverse: inverse.wrapping_neg() & crate::LIMB_MASK,
            shifts: [cut.saturating_sub(LIMB_BITS), LIMB_BITS.saturating_sub(cut), cut.min(63)],
            reciprocal: (1 << LIMB_BITS) / (top + 1),
        }
    }

    /// Steps for a product within a sum, and for storing a sum of products.
    pub fn costs(kernel: Kernel, limbs: usize) -> [f64; 2] {
        let (profile, length) = (kernel.profile(), limbs as f64);
        let product = 2.0
            * length
            * length
            * (profile.half_product + if limbs > 5 { profile.lane_step } else { 0.0 });
        [
            product + 2.0 * length * profile.lane_step,
            product + length * (profile.half_product + 8.0 * profile.lane_step),
        ]
    }

    pub fn run(&self, run: Run<'_>) {
        let limbs = self.limbs.len();
        specialise!(self.kernel, limbs in [2 3 4 5] => {
            self.kernel.run(run.lanes, Interpret { arithmetic: Montgomery { limbs, tape: self }, run })
        })
    }

    /// Turns some `slots`, each below `2 n`, into `words` planes of the words of a residue in `[0, n)`.
    pub fn finish(&self, lanes: usize, table: &mut [u64], slots: &[u32], words: usize) {
        self.kernel.run(lanes, Finish { modulus: &self.limbs, table, slots, words });
    }
}

#[derive(Clone, Copy)]
struct Montgomery<'a, N> {
    limbs: N,
    tape: &'a MontgomeryTape,
}

impl<N: Limbs> LimbArithmetic for Montgomery<'_, N> {
    type Limbs = N;

    #[inline(always)]
    fn limbs(self) -> N {
        self.limbs
    }

    #[inline(always)]
    fn add_product<S: Simd>(
        self,
        simd: S,
        columns: &mut [S::Vector],
        a: &[S::Vector],
        b: &[S::Vector],
    ) {
        let limbs = self.limbs;
        each!(i in limbs => each!(j in limbs => {
            (columns[i + j], columns[i + j + 1]) = simd.add_split((columns[i + j], columns[i + j + 1]), simd.factor(a[i]), simd.factor(b[j]));
        }));
    }

    #[inline(always)]
    fn store<S: Simd>(
        self,
        simd: S,
        (contents, negatives): (Contents, u32),
        [products, sum]: [&mut [S::Vector]; 2],
        to: Element<'_, S, N, true>,
    ) {
        let (Self { limbs, tape }, count, zero) = (self, self.limbs.count(), simd.zero());
        let modulus = &tape.limbs[..count];
        if contents != Contents::NoProduct {
            each!(i in limbs => {
                let low = simd.factor(simd.limb_of(products[i]));
                let multiple = simd.factor(simd.limb_of(simd.add_low(zero, low, simd.constant(tape.inverse))));
                each!(j in limbs => {
                    (products[i + j], products[i + j + 1]) = simd.add_split((products[i + j], products[i + j + 1]), multiple, simd.constant(modulus[j]));
                });
                products[i + 1] = simd.add(products[i + 1], simd.carry_of(products[i]));
            });
            each!(i in limbs => sum[i] = simd.add(sum[i], products[count + i]));
        }
        if contents != Contents::OneProduct {
            each!(i in limbs => sum[i] = simd.add(sum[i], simd.splat(2 * u64::from(negatives) * modulus[i])));
            carry(simd, limbs, sum);
            let [right, left, next] = tape.shifts;
            let top = simd.add(
                simd.shift_left(simd.shift_right(sum[count - 1], right), left),
                simd.shift_right(sum[count - 2], next),
            );
            let quotient =
                simd.factor(simd.add_high(zero, simd.factor(top), simd.constant(tape.reciprocal)));
            let mut high = zero;
            each!(i in limbs => {
                let low;
                (low, high) = simd.add_split((high, zero), quotient, simd.constant(modulus[i]));
                sum[i] = simd.sub(sum[i], low);
            });
        }
        // The result is below R, so what lies above the top limb cancels.
        carry(simd, limbs, sum);
        sum[count - 1] = simd.limb_of(sum[count - 1]);
        each!(i in limbs => to.set(i, sum[i]));
    }
}

struct Finish<'a> {
    modulus: &'a [u64],
    table: &'a mut [u64],
    slots: &'a [u32],
    words: usize,
}

impl Operation for Finish<'_> {
    const UNROLL: usize = 2;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S, lanes: usize) {
        match [self.modulus.len(), self.words] {
            [2, 1] => self.run_by(simd, lanes, [2, 1]),
            sizes => self.run_by(simd, lanes, sizes),
        }
    }
}

impl Finish<'_> {
    #[inline(always)]
    fn run_by<S: Simd>(self, simd: S, lanes: usize, [limbs, words]: [usize; 2]) {
        let zero = simd.zero();
        let table = Target { words: self.table, step: limbs * lanes }.open(simd, limbs, lanes);
        for &slot in self.slots {
            for lane in vectors::<S>(lanes) {
                let (element, modulus) = (table.at(slot as usize, lane), &self.modulus[..limbs]);
                let (mut is_less, mut borrow) = (zero, zero);
                for (i, &limb) in modulus.iter().enumerate() {
                    is_less = simd
                        .carry_of(simd.add(simd.sub(element.get(i), simd.splat(limb)), is_less));
                }
                for (i, &limb) in modulus.iter().enumerate() {
                    let taken = simd.xor(simd.splat(limb), simd.and(simd.splat(limb), is_less));
                    let column = simd.add(simd.sub(element.get(i), taken), borrow);
                    element.set(i, simd.limb_of(column));
                    borrow = simd.carry_of(column);
                }
                pack_words(simd, element, [limbs, words, 0]);
            }
        }
    }
}
