//! Builds a straight-line program that computes monomials, sharing every product.
//!
//! Each intermediate monomial divides the one that was asked for. The error bounds rely on that.

use crate::kernel::Product;
use crate::runtime::{Result, fail, memory};
use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hasher};

/// The slot of the monomial 1.
pub const ONE: u32 = 0;

/// Hashes a word with one multiplication. Keys are exponents and slots.
#[derive(Default)]
pub struct WordHasher(u64);

impl Hasher for WordHasher {
    fn write(&mut self, bytes: &[u8]) {
        for chunk in bytes.chunks(8) {
            self.write_u64(chunk.iter().fold(0, |word, &byte| word << 8 | u64::from(byte)));
        }
    }

    #[inline]
    fn write_usize(&mut self, word: usize) {
        self.write_u64(word as u64);
    }

    #[inline]
    fn write_u32(&mut self, word: u32) {
        self.write_u64(word.into());
    }

    #[inline]
    fn write_u64(&mut self, word: u64) {
        let product = u128::from(self.0 ^ word ^ 0x243f_6a88_85a3_08d3) * 0x9e37_79b9_7f4a_7c15;
        self.0 = product as u64 ^ (product >> 64) as u64;
    }

    #[inline]
    fn finish(&self) -> u64 {
        self.0
    }
}

/// A hash map for small integer keys.
pub type FastMap<K, V> = HashMap<K, V, BuildHasherDefault<WordHasher>>;

/// The program under construction.
#[derive(Default)]
pub struct Monomials {
    /// The variables in use, with their slots.
    pub inputs: Vec<(usize, u32)>,
    pub products: Vec<Product>,
    last_slot: u32,
    known_inputs: FastMap<usize, u32>,
    known_products: FastMap<(u32, u32), u32>,
    known_powers: FastMap<(u32, u64), u32>,
}

impl Monomials {
    /// Each of `units` has a variable stand for a power of its input.
    pub fn with_units(units: &[(usize, u64)]) -> Result<Self> {
        let mut monomials = Self::default();
        for &(variable, unit) in units {
            let slot = monomials.variable_power(variable, unit)?;
            monomials.known_inputs.insert(variable, slot);
        }
        Ok(monomials)
    }

    /// The slots in use, [`ONE`] included.
    pub fn slots(&self) -> usize {
        self.last_slot as usize + 1
    }

    /// A slot that nothing else uses.
    pub fn fresh_slot(&mut self) -> Result<u32> {
        if self.last_slot >= 1 << 30 {
            fail!(LimitExceeded, "the polynomial needs a table of more than 2^30 monomials");
        }
        self.last_slot += 1;
        if self.last_slot.is_power_of_two() && self.last_slot >= 64 {
            // Room for the maps to grow until the count doubles again.
            memory::probe(384 * self.slots())?;
        }
        Ok(self.last_slot)
    }

    /// The slot of a power of a variable.
    #[inline]
    pub fn variable_power(&mut self, variable: usize, exponent: u64) -> Result<u32> {
        if exponent == 0 {
            return Ok(ONE);
        }
        let slot = match self.known_inputs.get(&variable) {
            Some(&slot) => slot,
            None => {
                let slot = self.fresh_slot()?;
                self.known_inputs.insert(variable, slot);
                self.inputs.push((variable, slot));
                slot
            }
        };
        self.power(slot, exponent)
    }

    /// The slot of a power of a slot. Consecutive exponents cost one product each.
    pub fn power(&mut self, base: u32, exponent: u64) -> Result<u32> {
        if exponent <= 1 {
            return Ok(if exponent == 0 { ONE } else { base });
        }
        if let Some(&slot) = self.known_powers.get(&(base, exponent)) {
            return Ok(slot);
        }
        let even = exponent.is_multiple_of(2);
        let left = self.power(base, if even { exponent / 2 } else { exponent - 1 })?;
        let slot = self.product(left, if even { left } else { base })?;
        self.known_powers.insert((base, exponent), slot);
        Ok(slot)
    }

    /// The slot of a product of two slots.
    #[inline]
    pub fn product(&mut self, left: u32, right: u32) -> Result<u32> {
        if left == ONE || right == ONE {
            return Ok(left.max(right));
        }
        if let Some(&slot) = self.known_products.get(&(left, right)) {
            return Ok(slot);
        }
        let target = self.fresh_slot()?;
        self.known_products.insert((left, right), target);
        memory::push(&mut self.products, Product { target, left, right })?;
        Ok(target)
    }

    /// Calls `factor` with the slots of the factors of `x^(unit * multiple)`, one for each
    /// nonzero digit of `multiple` in base `2^digit_bits`, the highest first.
    #[inline]
    pub fn digit_factors(
        &mut self,
        variable: usize,
        (unit, multiple): (u64, u64),
        digit_bits: u32,
        mut factor: impl FnMut(u32) -> Result<()>,
    ) -> Result<()> {
        let mut rest = multiple;
        while rest != 0 {
            let shift = rest.ilog2() / digit_bits * digit_bits;
            let mut base = self.variable_power(variable, unit)?;
            base = self.power(base, 1 << shift)?;
            factor(self.power(base, rest >> shift)?)?;
            rest &= (1 << shift) - 1;
        }
        Ok(())
    }
}
