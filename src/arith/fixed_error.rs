//! The rounding error of the matrix engine, as Lemma "matrix engine" in `docs/error-bounds.md`
//! proves it.

use super::ceil_log2;
use crate::kernel::LIMB_BITS;

/// What the bound depends on.
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub terms: u128,
    /// The sum of the terms' total degrees, saturated.
    pub degree_sum: u128,
    pub rows: u128,
    /// The most entries in a row.
    pub columns: usize,
    pub complex: bool,
    /// Whether some monomial is stored with a scale other than 1.
    pub scaled: bool,
}

impl Shape {
    /// Rows are stored divided by `Q = 2^(row_shift + 2)`, which is at least their length.
    pub fn row_shift(&self) -> u32 {
        ceil_log2(self.columns as u64).saturating_sub(2)
    }

    /// An upper bound on the error in units of `2^(E + 2 - 52 limbs)`, where `2^E` bounds the terms.
    pub fn units(&self, limbs: usize) -> f64 {
        let limbs = limbs as f64;
        let tables =
            if self.scaled { 4.5 } else { 1.25 } * (4.0 * limbs + 1.0) * self.degree_sum as f64;
        let products = 1.25 * (4.0 * limbs + 2.0) * self.terms as f64;
        let rows = (4.0 * limbs + 12.0) * self.rows as f64 * f64::from(4 << self.row_shift());
        (tables + products + rows) * if self.complex { 4.0 } else { 1.0 }
    }

    /// The fewest limbs whose error is at most `2^(E - bits)`, for `bits >= 6`.
    pub fn limbs_for(&self, bits: u64) -> usize {
        let mut limbs = (bits as usize).div_ceil(LIMB_BITS as usize);
        loop {
            let spare = i64::from(LIMB_BITS) * limbs as i64 - 2 - bits as i64;
            if self.units(limbs) <= 2f64.powi(spare as i32) {
                return limbs;
            }
            limbs += 1;
        }
    }
}
