//! The sums `Σ_e a_e w_(e+k)`, for `e` and `k` below one length, by one product.

use super::arrays::{Numbers, Planes};
use super::multiplier::Multiplier;
use super::products::{Buffers, Crew, Leading, Operands, Product};
use crate::arith::IntRef;
use crate::kernel::LANE_GROUP;
use crate::runtime::{Job, Result, memory};

pub struct Correlation<'a> {
    multiplier: &'a Multiplier,
    /// The length, in slots.
    slots: usize,
    buffers: Vec<Buffers>,
    operands: Operands,
    /// The `a` in reverse until they are transformed, and then the sums.
    short: Numbers,
    spectra: Planes,
    /// The `w`, from the second place on.
    long: Numbers,
}

impl<'a> Correlation<'a> {
    pub fn new(multiplier: &'a Multiplier, length: usize, threads: usize) -> Result<Self> {
        let (slots, primes, limbs) = (length / LANE_GROUP, multiplier.primes(), multiplier.limbs());
        Ok(Self {
            multiplier,
            slots,
            buffers: memory::try_collect((0..threads).map(|_| Buffers::new(multiplier, 0)))?,
            operands: [Planes::new(primes, 2 * slots)?, Planes::new(primes, slots)?],
            short: Numbers::new(limbs, slots)?,
            spectra: Planes::new(primes, 2 * slots)?,
            long: Numbers::new(limbs, 2 * slots)?,
        })
    }

    #[inline]
    pub fn set_a(&mut self, index: usize, value: IntRef<'_>) {
        self.multiplier.write(&mut self.short, self.slots * LANE_GROUP - 1 - index, value);
    }

    /// Follows the writing of all `a`.
    pub fn transform(&mut self, job: Job<'_>) -> Result<()> {
        let mut crew = Crew { multiplier: self.multiplier, buffers: &mut self.buffers };
        crew.transform_doubled(
            job,
            (self.short.span(0..self.slots), Leading::Zero),
            &mut self.spectra,
        )
    }

    #[inline]
    pub fn set_w(&mut self, index: usize, value: IntRef<'_>) {
        self.multiplier.write(&mut self.long, index + 1, value);
    }

    pub fn run(&mut self, job: Job<'_>) -> Result<()> {
        let (mut crew, factor) = (
            Crew { multiplier: self.multiplier, buffers: &mut self.buffers },
            (&self.spectra, Product::Plain),
        );
        crew.top_product(
            job,
            &mut self.operands,
            self.long.span(0..2 * self.slots),
            factor,
            self.short.span_mut(0..self.slots),
        )
    }

    #[inline]
    pub fn read(&mut self, k: usize, out: &mut [u64]) {
        self.multiplier.read(&self.short, k, &mut self.buffers[0].scratch, out);
    }
}
