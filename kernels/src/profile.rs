//! What each back end's operations cost. The cost models count them, and these tables price them.
//! `benches/run profile` measures a table.

/// Steps for one lane. A *step* is a 136th of the time in which GMP multiplies two 1024-bit
/// numbers on the same core: about a nanosecond on Zen 5, and two on Zen 1.
#[derive(Clone, Copy, Debug)]
pub struct Profile {
    /// An addition, a shift or a mask, with its share of loads and stores.
    pub lane_step: f64,
    /// Half a product of two limbs, within a long sum.
    pub half_product: f64,
    /// Modulo a word: a product with its reduction.
    pub word_product: f64,
    /// Modulo a word: a product within a long sum, and the reduction of that sum.
    pub word_term: f64,
    pub word_reduction: f64,
    /// A product within a long sum, where it fits in one limb.
    pub narrow_term: f64,
    /// Likewise by one fused multiply-add, and on numbers of 16 and of 8 bits.
    pub double_term: f64,
    pub pair_term: f64,
    pub quad_term: f64,
    /// A butterfly of a number-theoretic transform.
    pub butterfly: f64,
}

/// Fitted on Zen 5. The terms on doubles, pairs and quads are counted as instructions of that rate.
#[cfg(target_arch = "x86_64")]
pub const AVX512: Profile = Profile {
    lane_step: 0.018,
    half_product: 0.018,
    word_product: 0.162,
    word_term: 0.036,
    word_reduction: 0.324,
    narrow_term: 0.02,
    double_term: 0.018,
    pair_term: 0.005,
    quad_term: 0.0025,
    butterfly: 0.099,
};

/// Fitted on Zen 1.
pub const AVX2: Profile = Profile {
    lane_step: 0.04,
    half_product: 0.19,
    word_product: 0.8,
    word_term: 0.31,
    word_reduction: 2.4,
    narrow_term: 0.11,
    double_term: 0.056,
    pair_term: 0.027,
    quad_term: f64::INFINITY,
    butterfly: 0.6,
};
/// Fitted on Zen 1, where a fused multiply-add is a call.
pub const PORTABLE: Profile = Profile {
    lane_step: 0.36,
    half_product: 0.36,
    word_product: 2.7,
    word_term: 0.72,
    word_reduction: 3.4,
    narrow_term: 0.45,
    double_term: 2.0,
    pair_term: 0.44,
    quad_term: 0.6,
    butterfly: 1.5,
};

/// These two run the instructions of AVX2 on other widths, and are scaled from it, not fitted.
#[cfg(target_arch = "x86_64")]
pub const AVX512F: Profile = AVX2.scaled(0.3);
#[cfg(target_arch = "aarch64")]
pub const NEON: Profile = AVX2.scaled(0.7);

impl Profile {
    const fn scaled(self, by: f64) -> Self {
        Self {
            lane_step: by * self.lane_step,
            half_product: by * self.half_product,
            word_product: by * self.word_product,
            word_term: by * self.word_term,
            word_reduction: by * self.word_reduction,
            narrow_term: by * self.narrow_term,
            double_term: by * self.double_term,
            pair_term: by * self.pair_term,
            quad_term: by * self.pair_term / 2.0,
            butterfly: by * self.butterfly,
        }
    }
}
