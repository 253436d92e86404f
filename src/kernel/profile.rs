//! What each back end's operations cost. The cost models count them, and these tables price them.
//! `benches/run profile` measures a table.

/// Steps for one lane. A *step* is the time in which the same core does a fixed piece of scalar
/// work: a nanosecond at 3.4 GHz on Zen 5.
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
    /// A butterfly of a number-theoretic transform.
    pub butterfly: f64,
}

const fn in_half_products(unit: f64) -> Profile {
    Profile {
        lane_step: unit,
        half_product: unit,
        word_product: 9.0 * unit,
        word_term: 2.0 * unit,
        word_reduction: 18.0 * unit,
        narrow_term: 1.1 * unit,
        butterfly: 5.5 * unit,
    }
}

pub const AVX512: Profile = in_half_products(0.018);
pub const AVX2: Profile = in_half_products(0.075);
pub const PORTABLE: Profile = in_half_products(0.25);
