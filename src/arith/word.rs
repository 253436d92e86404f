//! Scalar arithmetic modulo a word.

use super::IntRef;

/// Steps for a product with its reduction, a product in a sum, and the reduction of a sum.
pub const PRODUCT_STEPS: f64 = 2.5;
pub const TERM_STEPS: f64 = 0.6;
pub const REDUCTION_STEPS: f64 = 4.0;

/// A modulus of up to 64 bits, with the reciprocal of Möller and Granlund's division.
#[derive(Clone, Copy, Debug)]
pub struct Divisor {
    /// The modulus, shifted until its top bit is set.
    normalised: u64,
    shift: u32,
    reciprocal: u64,
}

impl Divisor {
    pub const fn new(n: u64) -> Self {
        let shift = n.leading_zeros();
        let normalised = n << shift;
        Self { normalised, shift, reciprocal: (u128::MAX / normalised as u128) as u64 }
    }

    #[inline]
    pub const fn get(self) -> u64 {
        self.normalised >> self.shift
    }

    /// The quotient and remainder of a value below `n 2^64`.
    #[inline]
    pub const fn divide(self, value: u128) -> (u64, u64) {
        let (q, r) = self.divide_shifted(value << self.shift);
        (q, r >> self.shift)
    }

    /// The bits that set the modulus's top one.
    #[inline]
    pub const fn shift(self) -> u32 {
        self.shift
    }

    /// As [`divide`](Self::divide), for a value and a remainder that are shifted left by [`shift`](Self::shift).
    #[inline]
    pub const fn divide_shifted(self, value: u128) -> (u64, u64) {
        let estimate = ((value >> 64) * self.reciprocal as u128).wrapping_add(value);
        let mut q = ((estimate >> 64) as u64).wrapping_add(1);
        let mut r = (value as u64).wrapping_sub(q.wrapping_mul(self.normalised));
        let over = (r > estimate as u64) as u64;
        (q, r) = (q.wrapping_sub(over), r.wrapping_add(over.wrapping_neg() & self.normalised));
        if r >= self.normalised {
            (q, r) = (q + 1, r - self.normalised);
        }
        (q, r)
    }

    /// `a b mod n`, where one factor is reduced.
    #[inline]
    pub const fn multiply(self, a: u64, b: u64) -> u64 {
        self.divide(a as u128 * b as u128).1
    }

    #[inline]
    pub const fn add(self, a: u64, b: u64) -> u64 {
        self.subtract(a, self.get() - b)
    }

    #[inline]
    pub const fn subtract(self, a: u64, b: u64) -> u64 {
        a.wrapping_sub(b).wrapping_add(((a < b) as u64).wrapping_neg() & self.get())
    }

    pub const fn power(self, mut base: u64, mut exponent: u64) -> u64 {
        let mut result = (self.get() != 1) as u64;
        while exponent > 0 {
            if exponent & 1 == 1 {
                result = self.multiply(result, base);
            }
            (base, exponent) = (self.multiply(base, base), exponent >> 1);
        }
        result
    }

    /// A sum of products, of which one factor is reduced, with one reduction.
    #[inline]
    pub fn dot(self, pairs: impl Iterator<Item = (u64, u64)>) -> u64 {
        let (mut sum, mut carries) = (0u128, 0u64);
        for (a, b) in pairs {
            let (next, carry) = sum.overflowing_add(u128::from(a) * u128::from(b));
            (sum, carries) = (next, carries + u64::from(carry));
        }
        // With fewer than 2^64 terms, the carries are below the modulus.
        let high = self.divide(u128::from(carries) << 64 | sum >> 64).1;
        self.divide(u128::from(high) << 64 | u128::from(sum as u64)).1
    }

    /// The inverse of a reduced `a`, if it has one.
    pub fn invert(self, a: u64) -> Option<u64> {
        // Cofactors alternate in sign, so only their magnitudes are kept.
        let (mut r, mut next_r, mut t, mut next_t, mut negative) =
            (self.get(), a, 0u64, 1u64, true);
        while next_r != 0 {
            let q = r / next_r;
            (r, next_r, t, next_t, negative) =
                (next_r, r - q * next_r, next_t, t + q * next_t, !negative);
        }
        (r == 1).then(|| if negative { self.subtract(0, t) } else { t })
    }

    /// `value mod n`, in `[0, n)`.
    #[inline]
    pub fn reduce(self, value: IntRef<'_>) -> u64 {
        let magnitude = match *value.words() {
            [word] if word < self.get() => word,
            ref words => words
                .iter()
                .rev()
                .fold(0, |high, &word| self.divide(u128::from(high) << 64 | u128::from(word)).1),
        };
        if value.is_negative() { self.subtract(0, magnitude) } else { magnitude }
    }
}

/// The greatest common divisor.
pub fn gcd(mut a: u64, mut b: u64) -> u64 {
    if a == 0 || b == 0 {
        return a | b;
    }
    let twos = (a | b).trailing_zeros();
    a >>= a.trailing_zeros();
    while b != 0 {
        b >>= b.trailing_zeros();
        (a, b) = (a.min(b), a.abs_diff(b));
    }
    a << twos
}
