//! Brings a block's coordinates into the form that local polynomials take.

use super::cover::{Annulus, CENTRE_BITS, unpack};
use super::layout::Axis;
use super::run::Run;
use super::sort::Located;
use super::tables::precision;
use crate::kernel::fixed::{BIAS, Fixed};
use crate::kernel::{LIMB_BITS, LIMB_MASK, Product, Target};
use crate::runtime::Result;
use crate::runtime::memory::Aligned;

/// A function of a coordinate `x` in the cell with centre `γ ω` and radius `h`.
#[derive(Clone, Copy, PartialEq)]
pub enum Wanted {
    /// The power of `x` that an unrestricted axis counts.
    Power,
    /// `(x / ω - γ) / h`.
    Local,
    /// `(x / ω)^pivot`.
    Pivot,
}

/// The annulus of a restricted axis, which all points of a block share.
pub fn annulus_of<'a>(run: &'a Run<'_>, block: &[Located], axis: usize) -> &'a Annulus {
    &run.layout().covers[axis].annuli[unpack(block[0].places[axis]).0]
}

pub struct Loader<'a> {
    pub run: &'a Run<'a>,
    pub format: Fixed,
    pub block: &'a [Located],
    pub origins: &'a [usize],
    /// Room for a coordinate and a root.
    pub coordinate: &'a mut Aligned,
}

impl Loader<'_> {
    /// Computes with one more limb, which absorbs the magnification, and keeps the top ones.
    pub fn load(&mut self, axis: usize, wanted: Wanted, out: &mut [u64]) -> Result<()> {
        let Self { run, format, block, .. } = *self;
        let (layout, long, lanes) =
            (run.layout(), Fixed { limbs: format.limbs + 1, ..format }, format.lanes);
        let (Axis { variable, shrink, mut squarings, .. }, step) =
            (layout.axes[axis], layout.parts() * long.words());
        self.coordinate.grow(2 * step)?;
        let (x, root) = self.coordinate.split_at_mut(step);
        for (part, element) in x.chunks_exact_mut(long.words()).enumerate() {
            run.points.select(self.origins).write_biased(
                0..block.len(),
                (variable, part),
                precision(long.limbs) - shrink,
                lanes,
                element,
            );
        }
        let (mut centre, mut fineness, mut products) = (0, 0, Vec::new());
        if wanted != Wanted::Power {
            for (lane, point) in block.iter().enumerate() {
                // Within each power of two, the roots in reverse order are their conjugates.
                let cell = unpack(point.places[axis]).1;
                run.roots.write(
                    cell.checked_ilog2().map_or(0, |top| cell ^ ((1 << top) - 1)),
                    long,
                    &mut root[..step],
                    lane,
                );
            }
            products.push(Product { target: 0, left: 0, right: 1 });
            match (wanted, annulus_of(run, block, axis)) {
                (Wanted::Pivot, annulus) => squarings = annulus.pivot.ilog2(),
                (_, annulus) => {
                    (centre, fineness) = (
                        annulus.scaled_centre() << (LIMB_BITS - 2 - CENTRE_BITS as u32),
                        annulus.fineness,
                    )
                }
            }
        }
        products.extend((0..squarings).map(|_| Product { target: 0, left: 0, right: 0 }));
        long.multiply(Target { words: self.coordinate, step }, layout.complex, &products, &[]);
        for (part, (from, to)) in self
            .coordinate
            .chunks_exact(long.words())
            .zip(out.chunks_exact_mut(format.words()))
            .enumerate()
        {
            for (limb, plane) in to.chunks_exact_mut(lanes).enumerate() {
                let bias = if limb + 1 == format.limbs { BIAS } else { 0 };
                let offset = if bias > 0 && part == 0 { bias + centre } else { bias };
                for ((lane, low), high) in
                    plane.iter_mut().zip(&from[limb * lanes..]).zip(&from[(limb + 1) * lanes..])
                {
                    *lane = (high.wrapping_sub(offset) << fineness | low >> (LIMB_BITS - fineness))
                        & LIMB_MASK
                        ^ bias;
                }
            }
        }
        Ok(())
    }
}
