//! A modulus in the form that the multi-limb kernel wants.

use super::{IntRef, digits};
use crate::kernel::wide::WideModulus;
use crate::kernel::{LIMB_BITS, LIMB_MASK};
use rug::Integer;
use rug::ops::RemRounding;

/// `n`, and its multiple `N = n 2^shift` that fills all but one bit of its limbs.
///
/// The kernel works modulo `N`. A residue `x` modulo `n` is read off `x 2^shift` modulo `N`, and
/// callers fold that factor into their coefficients.
pub struct Normalised {
    pub constants: WideModulus,
    pub shift: u32,
    multiple: Integer,
}

impl Normalised {
    pub fn limbs_for(n: &Integer) -> usize {
        (n.significant_bits() + 1).div_ceil(LIMB_BITS) as usize
    }

    pub fn shift_for(n: &Integer) -> u32 {
        LIMB_BITS * Self::limbs_for(n) as u32 - 1 - n.significant_bits()
    }

    pub fn new(n: &Integer) -> Self {
        let limbs = Self::limbs_for(n);
        let width = LIMB_BITS * limbs as u32;
        let shift = Self::shift_for(n);
        let multiple = Integer::from(n << shift);
        let cut = |value: Integer, limbs: usize| {
            let mut out = vec![0; limbs];
            IntRef::from(&value).write_limbs(0, limbs, &mut out, 1);
            out
        };
        let complement = cut((Integer::from(1) << width) - &multiple, limbs);
        let reciprocal = cut((Integer::from(1) << (2 * width + LIMB_BITS)) / &multiple, limbs + 2);
        Self { constants: WideModulus { complement, reciprocal }, shift, multiple }
    }

    pub fn limbs(&self) -> usize {
        self.constants.complement.len()
    }

    /// `value` modulo `N`.
    pub fn residue(&self, value: Integer) -> Integer {
        value.rem_euc(&self.multiple)
    }

    /// `value 2^shift` modulo `N`.
    pub fn image(&self, value: Integer) -> Integer {
        self.residue(value << self.shift)
    }

    /// Sets `out` to the `x` in `[0, n)` whose `x 2^shift` is, below `2 N`, in planes `step` words
    /// apart. `limbs` is scratch space.
    #[inline]
    pub fn read(&self, planes: &[u64], step: usize, limbs: &mut [u64], out: &mut [u64]) {
        let mut carry = 0;
        for (i, (limb, complement)) in limbs.iter_mut().zip(&self.constants.complement).enumerate()
        {
            carry += planes[i * step] + complement;
            (*limb, carry) = (carry & LIMB_MASK, carry >> LIMB_BITS);
        }
        if carry == 0 {
            limbs.iter_mut().enumerate().for_each(|(i, limb)| *limb = planes[i * step]);
        }
        digits::pack_words(limbs, self.shift.into(), out);
    }
}
