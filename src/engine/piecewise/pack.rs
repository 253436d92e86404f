//! Packs a polynomial as a tensor, with its first axis across the lanes.

use super::cost::Costs;
use super::tables;
use crate::engine::ApproxTask;
use crate::kernel::fixed::{self, BIAS};
use crate::runtime::{Job, Result, memory};

/// The tensor of some terms, from part `first_part` of their coefficients on.
pub fn pack(
    job: Job<'_>,
    costs: &Costs,
    task: &ApproxTask<'_>,
    terms: std::ops::Range<usize>,
    first_part: usize,
) -> Result<Vec<u64>> {
    let (layout, limbs, lanes) = (&costs.layout, costs.limbs, costs.layout.axes[0].length);
    let mut words = memory::zeroed(layout.box_size(0) * layout.parts() * limbs)?;
    words
        .chunks_exact_mut(limbs * lanes)
        .for_each(|element| element[(limbs - 1) * lanes..].fill(BIAS));
    let (mut addend, split) =
        (memory::zeroed(limbs)?, layout.axes.iter().any(|axis| axis.squarings > 0));
    task.support.for_terms(job, terms, |term, exponents| {
        let (mut element, mut bits) = (0, tables::precision(limbs) - layout.exponent);
        for (place, axis) in layout.axes.iter().enumerate() {
            let exponent = exponents[axis.variable] as usize;
            element =
                if place == 0 { 0 } else { element * axis.length + (exponent >> axis.squarings) };
            bits += if axis.squarings == 0 { axis.shrink * exponent as i64 } else { 0 };
        }
        let lane = exponents[layout.axes[0].variable] as usize
            & if split { lanes - 1 } else { usize::MAX };
        for part in 0..layout.parts() {
            task.coefficients
                .part(first_part + part, task.support.coefficient_of(term))
                .write_biased(bits, limbs, &mut addend, 1);
            fixed::add_biased(
                &mut words[(element * layout.parts() + part) * limbs * lanes + lane..],
                lanes,
                &addend,
            );
        }
        Ok(())
    })?;
    Ok(words)
}
