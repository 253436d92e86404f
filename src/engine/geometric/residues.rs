//! Arithmetic on single residues, of a word or longer.

use crate::arith::IntRef;
use crate::engine::scalar::{Arithmetic, Residues, WordResidues};
use rug::Integer;

pub trait Modular: Arithmetic<Value: PartialEq> {
    /// A number that is reduced already.
    fn residue(number: IntRef<'_>) -> Self::Value;
    fn view(value: &Self::Value) -> IntRef<'_>;

    #[inline]
    fn product(&self, a: &Self::Value, b: &Self::Value) -> Self::Value {
        let mut product = Self::Value::default();
        self.set_product(&mut product, a, b);
        product
    }

    fn power(&self, base: &Self::Value, exponent: u64) -> Self::Value {
        (0..u64::BITS - exponent.leading_zeros()).rev().fold(self.one(), |power, bit| {
            let square = self.product(&power, &power);
            if exponent >> bit & 1 == 1 { self.product(&square, base) } else { square }
        })
    }

    /// Adds a residue to one that is stored in words.
    #[inline]
    fn add_to_words(&self, words: &mut [u64], mut term: Self::Value) {
        self.add(&mut term, &Self::residue(IntRef::new(words, false)));
        let sum = Self::view(&term).words();
        words
            .iter_mut()
            .enumerate()
            .for_each(|(index, word)| *word = sum.get(index).copied().unwrap_or(0));
    }
}

impl Modular for WordResidues {
    #[inline]
    fn residue(number: IntRef<'_>) -> u64 {
        number.words().first().copied().unwrap_or(0)
    }

    #[inline]
    fn view(value: &u64) -> IntRef<'_> {
        IntRef::new(std::slice::from_ref(value), false)
    }
}

impl Modular for Residues {
    fn residue(number: IntRef<'_>) -> Integer {
        number.to_integer()
    }

    fn view(value: &Integer) -> IntRef<'_> {
        value.into()
    }
}
