//! Number theory and conversions that the engines share.

pub mod continued_fraction;
pub mod crt;
pub mod digits;
pub mod fixed_error;
mod gaussian;
pub mod logs;
pub mod moduli;
pub mod polynomials;
pub mod powering;
pub mod primes;
pub mod quotient;
pub mod residues;
pub mod transforms;
pub mod wide;
pub mod word;

pub use digits::IntRef;
pub use gaussian::Gaussian;

/// The least `k` with `n <= 2^k`.
pub fn ceil_log2(n: impl Into<u128>) -> u32 {
    128 - n.into().saturating_sub(1).leading_zeros()
}
