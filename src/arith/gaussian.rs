//! Complex numbers over big integers or rationals. A real number costs little more than its part.

use super::digits::scale_rounded;
use rug::ops::NegAssign;
use rug::{Assign, Integer, Rational};

/// `re + i im`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Gaussian<T = Integer> {
    pub re: T,
    pub im: T,
}

macro_rules! arithmetic {
    ($part:ty, $target:ident += $a:ident * $b:ident => $add:expr, $subtract:expr) => {
        impl Gaussian<$part> {
            /// `re + 0 i`.
            pub fn real(re: impl Into<$part>) -> Self {
                Self { re: re.into(), im: <$part>::new() }
            }

            pub fn add(&mut self, other: &Self) {
                self.re += &other.re;
                if !other.im.is_zero() {
                    self.im += &other.im;
                }
            }

            pub fn negate(&mut self) {
                self.re.neg_assign();
                self.im.neg_assign();
            }

            /// `self = a b`.
            pub fn set_product(&mut self, a: &Self, b: &Self) {
                let add = |$target: &mut $part, $a: &$part, $b: &$part| $add;
                let subtract = |$target: &mut $part, $a: &$part, $b: &$part| $subtract;
                self.re.assign(&a.re * &b.re);
                if a.im.is_zero() && b.im.is_zero() {
                    self.im.assign(0);
                } else {
                    subtract(&mut self.re, &a.im, &b.im);
                    self.im.assign(&a.re * &b.im);
                    add(&mut self.im, &a.im, &b.re);
                }
            }
        }
    };
}

arithmetic!(Integer, sum += a * b => *sum += a * b, *sum -= a * b);
arithmetic!(Rational, sum += a * b => *sum += Rational::from(a * b), *sum -= Rational::from(a * b));

impl From<Gaussian<u64>> for Gaussian {
    fn from(Gaussian { re, im }: Gaussian<u64>) -> Self {
        Self { re: re.into(), im: im.into() }
    }
}

impl Gaussian {
    /// Replaces each part by the nearest integer to it times `2^shift`.
    pub fn scale_rounded(&mut self, shift: i64) {
        scale_rounded(&mut self.re, shift);
        scale_rounded(&mut self.im, shift);
    }

    /// `a b 2^shift`, each part rounded to nearest.
    pub fn rounded_product(a: &Self, b: &Self, shift: i64) -> Self {
        let mut product = Self::default();
        product.set_product(a, b);
        product.scale_rounded(shift);
        product
    }
}
