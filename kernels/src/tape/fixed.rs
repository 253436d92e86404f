//! Tapes in fixed point: limbs in two's complement, with one unit for all numbers.

use super::{Contents, Interpret, LimbArithmetic, Run, carry, pack_words};
use crate::limbs::{Limbs, each, specialise};
use crate::planes::{Element, vectors};
use crate::simd::{Operation, Simd};
use crate::{Kernel, LIMB_BITS, LIMB_MASK, Target};

const LIMB: usize = LIMB_BITS as usize;

/// Numbers of `limbs` limbs, of whose bits `fraction_bits` lie after the point. The caller proves that all are
/// in range. A sum with products errs by less than 1.01 units, and any other is exact.
#[derive(Clone, Copy)]
pub struct FixedTape {
    pub kernel: Kernel,
    pub limbs: usize,
    pub fraction_bits: usize,
}

impl FixedTape {
    /// Steps for a product within a sum, and for storing a sum of products.
    pub fn costs(self) -> [f64; 2] {
        let (profile, length) = (self.kernel.profile(), self.limbs as f64);
        let skipped = ((self.fraction_bits / LIMB).saturating_sub(2) as f64).powi(2);
        let half = profile.half_product + if self.limbs > 4 { profile.lane_step } else { 0.0 };
        [
            (2.0 * length * length - skipped) * half + (6.0 * length + 4.0) * profile.lane_step,
            16.0 * length * profile.lane_step,
        ]
    }

    pub fn run(self, run: Run<'_>) {
        let (limbs, fraction_bits) = (self.limbs, self.fraction_bits);
        assert!(fraction_bits < LIMB * limbs);
        specialise!(self.kernel, limbs in [1 2 3 4] => {
            self.kernel.run(run.lanes, Interpret { arithmetic: Fixed { limbs, fraction_bits }, run })
        })
    }

    /// Rounds some `slots` to `shift >= 1` fewer bits. Each gets `words` planes of the words of its magnitude,
    /// and its plane of `signs` is 1 where it is negative.
    pub fn finish(
        self,
        lanes: usize,
        [table, signs]: [&mut [u64]; 2],
        slots: &[u32],
        [words, shift]: [usize; 2],
    ) {
        self.kernel.run(lanes, Finish { table, signs, slots, sizes: [self.limbs, words, shift] });
    }
}

#[derive(Clone, Copy)]
struct Fixed<N> {
    limbs: N,
    fraction_bits: usize,
}

/// A word of ones where a top limb is that of a negative number.
#[inline(always)]
fn sign_mask<S: Simd>(simd: S, top: S::Vector) -> S::Vector {
    simd.sub(simd.zero(), simd.shift_right(top, LIMB_BITS - 1))
}

impl<N: Limbs> LimbArithmetic for Fixed<N> {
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
        let (limbs, count) = (self.limbs, self.limbs.count());
        // The columns below this cannot reach the unit.
        let first = if N::KNOWN > 0 { 0 } else { (self.fraction_bits / LIMB).saturating_sub(2) };
        each!(i in limbs => each!(j in first.saturating_sub(i), limbs, 0 => {
            (columns[i + j], columns[i + j + 1]) = simd.add_split((columns[i + j], columns[i + j + 1]), simd.factor(a[i]), simd.factor(b[j]));
        }));
        let signs = [sign_mask(simd, a[count - 1]), sign_mask(simd, b[count - 1])];
        each!(i in limbs => {
            columns[count + i] = simd.sub(columns[count + i], simd.add(simd.and(b[i], signs[0]), simd.and(a[i], signs[1])));
        });
    }

    #[inline(always)]
    fn store<S: Simd>(
        self,
        simd: S,
        (contents, _): (Contents, u32),
        [products, sum]: [&mut [S::Vector]; 2],
        to: Element<'_, S, N, true>,
    ) {
        let (limbs, count) = (self.limbs, self.limbs.count());
        if contents != Contents::NoProduct {
            let (low, high) = products[..2 * count].split_at_mut(count);
            carry(simd, limbs, low);
            high[0] = simd.add(high[0], simd.carry_of(low[count - 1]));
            low[count - 1] = simd.limb_of(low[count - 1]);
            carry(simd, limbs, high);
            let (skipped, shift) = (self.fraction_bits / LIMB, (self.fraction_bits % LIMB) as u32);
            // A constant count of limbs stays in registers only under constant indices.
            each!(first in if N::KNOWN > 0 { 0 } else { skipped }, limbs, 0 => if first == skipped {
                each!(i in limbs => {
                    let above = simd.limb_of(simd.shift_left(products[first + i + 1], LIMB_BITS - shift));
                    sum[i] = simd.add(sum[i], simd.add(simd.shift_right(products[first + i], shift), above));
                });
            });
        }
        carry(simd, limbs, sum);
        sum[count - 1] = simd.limb_of(sum[count - 1]);
        each!(i in limbs => to.set(i, sum[i]));
    }
}

struct Finish<'a> {
    table: &'a mut [u64],
    signs: &'a mut [u64],
    slots: &'a [u32],
    sizes: [usize; 3],
}

impl Operation for Finish<'_> {
    const UNROLL: usize = 2;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S, lanes: usize) {
        let [limbs, _, shift] = self.sizes;
        let table = Target { words: self.table, step: limbs * lanes }.open(simd, limbs, lanes);
        let signs = Target { words: self.signs, step: lanes }.open(simd, 1, lanes);
        for (rank, &slot) in self.slots.iter().enumerate() {
            for lane in vectors::<S>(lanes) {
                let element = table.at(slot as usize, lane);
                let mut pending = simd.shift_right(element.get(limbs - 1), LIMB_BITS - 1);
                let flip = simd.and(simd.sub(simd.zero(), pending), simd.splat(LIMB_MASK));
                signs.at(rank, lane).set(0, pending);
                for i in 0..limbs {
                    let half = u64::from(i == (shift - 1) / LIMB) << ((shift - 1) % LIMB);
                    let column = simd
                        .add(simd.add(simd.xor(element.get(i), flip), simd.splat(half)), pending);
                    element.set(i, simd.limb_of(column));
                    pending = simd.carry_of(column);
                }
                pack_words(simd, element, self.sizes);
            }
        }
    }
}
