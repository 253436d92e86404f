//! Number-theoretic transforms modulo a prime between 2^49 and 2^50.
//!
//! A transform works on slots of [`LANE_GROUP`] lanes, so every twiddle is a broadcast and nothing
//! is shuffled. The lanes are either separate polynomials, or consecutive coefficients of one,
//! whose transform then stops three levels early.
//!
//! A *spectrum* is in bit-reversed order and in the back end's own form: integers below `4 p`, after
//! Harvey, or doubles of either sign (Lemma "transforms in doubles" in `docs/formats.md`).

mod butterflies;
mod pointwise;

use super::word::WordModulus;
use super::{Kernel, LANE_GROUP, LIMB_BITS};
use butterflies::Transform;
use pointwise::{AddScaled, Convolve, Multiply};

/// A residue with its [quotient](WordModulus::quotient), or as a constant for doubles.
pub type Twiddle = [u64; 2];

/// Transforms modulo one prime.
pub struct Ntt {
    kernel: Kernel,
    modulus: WordModulus,
    /// Block `j` of any level is taken modulo `x^k - roots[j]^2`, and splits at `±roots[j]`.
    roots: Vec<Twiddle>,
    minus_one: Twiddle,
    /// `-2^-52 mod p`.
    minus_unit: u64,
}

/// Which transform: of `length` slots, modulo `x^k - 1`, or modulo `x^k + 1` if it is `negacyclic`.
/// Those two are the halves of a cyclic transform of twice the length.
#[derive(Clone, Copy)]
pub struct Cycle {
    pub length: usize,
    pub negacyclic: bool,
}

impl Cycle {
    pub fn of(length: usize) -> Self {
        Self { length, negacyclic: false }
    }
}

/// What follows a product of spectra: it becomes `(a b - 1) scale` or `a b scale`.
#[derive(Clone, Copy)]
pub struct Finish {
    pub less_one: bool,
    pub scale: u64,
}

impl Ntt {
    /// The `roots` are twiddles from [`twiddle`](Self::twiddle).
    pub fn new(kernel: Kernel, modulus: WordModulus, roots: Vec<Twiddle>) -> Self {
        let p = modulus.get();
        let minus_unit = (0..LIMB_BITS).fold(p - 1, |x, _| (x + x % 2 * p) / 2);
        Self {
            kernel,
            modulus,
            roots,
            minus_one: Self::twiddle(kernel, &modulus, p - 1),
            minus_unit,
        }
    }

    /// A residue in the form in which a back end multiplies by it.
    #[inline]
    pub fn twiddle(kernel: Kernel, modulus: &WordModulus, w: u64) -> Twiddle {
        if kernel.is_float() { modulus.float.constant(w) } else { [w, modulus.quotient(w)] }
    }

    /// Turns each run of slots in `data`, which is below `4 p`, into its spectrum.
    pub fn forward(&self, data: &mut [u64], cycle: Cycle) {
        self.kernel.run(LANE_GROUP, Transform::<true> { ntt: self, data, cycle });
    }

    /// Turns a product of spectra into its coefficients times its length, below `2 p`.
    pub fn inverse(&self, data: &mut [u64], cycle: Cycle) {
        self.kernel.run(LANE_GROUP, Transform::<false> { ntt: self, data, cycle });
    }

    /// Multiplies the spectrum `a` by `b`.
    pub fn multiply(&self, a: &mut [u64], b: &[u64], finish: Finish) {
        let minus_one =
            if self.kernel.is_float() { self.modulus.get() - 1 } else { self.minus_unit };
        let offset = if finish.less_one { minus_one } else { 0 };
        self.kernel.run(
            a.len(),
            Multiply { modulus: self.modulus, a, b, offset, scale: self.scale(finish) },
        );
    }

    /// As [`multiply`](Self::multiply), where the lanes are consecutive coefficients. Slot `j` of
    /// a spectrum is then a polynomial modulo `x^8 ∓ roots[j / 2]`.
    pub fn multiply_flat(&self, a: &mut [u64], b: &[u64], cycle: Cycle, finish: Finish) {
        let offset = if finish.less_one { self.modulus.get() - finish.scale } else { 0 };
        self.kernel.run(
            LANE_GROUP,
            Convolve { ntt: self, a, b, cycle, offset, scale: self.scale(finish) },
        );
    }

    /// Sets `a` to `a + b scale`, below `2 p`, for `a` and `b` below `2 p`.
    pub fn add_scaled(&self, a: &mut [u64], b: &[u64], scale: u64) {
        let scale = [scale, self.modulus.quotient(scale)];
        self.kernel.run(a.len(), AddScaled { modulus: self.modulus, a, b, scale });
    }

    /// Products of integers are Montgomery's, whose division by 2^52 the scale undoes.
    fn scale(&self, finish: Finish) -> Twiddle {
        let shift = if self.kernel.is_float() { 0 } else { LIMB_BITS };
        let scale = (u128::from(finish.scale) << shift) % u128::from(self.modulus.get());
        Self::twiddle(self.kernel, &self.modulus, scale as u64)
    }
}
