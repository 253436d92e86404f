//! Restricts one axis of a tensor to a coset of the cells of an annulus.
//!
//! On the cell with centre `γ ω`, `Σ c_j x^j` is `Σ_j ω^j c_j (γ + h u)^j`. So the cells of an annulus
//! come from one transform of the vectors `c_j (γ + h u)^j`, folded to the number of cells. A
//! coset of `size` cells has one value `w` of `ω^size`, and takes a fold modulo `x^size - w`.

use super::cover::reverse;
use super::run::Run;
use super::sort::Coset;
use crate::kernel::fixed::Fixed;
use crate::kernel::series::{Line, Scalars, Series};
use crate::kernel::{LANE_GROUP, Product, Source, Target};
use crate::runtime::memory::{self, Aligned};
use crate::runtime::{Job, Result};

/// The tensor of one cell, or the whole polynomial with its first axis across the lanes.
#[derive(Clone, Copy)]
pub struct Tensor<'a> {
    pub level: usize,
    pub words: &'a [u64],
    /// The words between elements, and the limbs of their numbers.
    pub step: usize,
    pub limbs: usize,
    /// The polynomial is the tensor times `2^exponent`.
    pub exponent: i64,
}

/// One thread's memory for one level.
#[derive(Default)]
pub struct Restrictor {
    /// For each element, a slot a cell.
    cells: Aligned,
    /// The powers of `w`, and coefficients times them.
    twisted: Aligned,
    lines: Vec<Line>,
    scratch: Aligned,
}

impl Restrictor {
    /// Returns the tensor of the coset's first cell. Those of the others follow, an element apart.
    pub fn restrict(
        &mut self,
        job: Job<'_>,
        run: &Run<'_>,
        source: Tensor<'_>,
        coset: Coset,
    ) -> Result<Tensor<'_>> {
        let (layout, format, level) = (run.layout(), run.format(coset.route.limbs), source.level);
        let (annulus, parts) = (&layout.covers[level].annuli[coset.annulus], layout.parts());
        let (length, elements) =
            (layout.expanded(level, annulus), layout.elements_after(level, annulus));
        // An odd number of slots keeps one cell's elements in different cache sets.
        let (slot, step) = (parts * format.words(), (coset.size | 1) * parts * format.words());
        self.cells.grow(elements * step)?;

        let lanes = if level == 0 { layout.axes[0].length } else { layout.terms };
        let scalars_of = |element: usize| {
            let (start, step) = match level {
                0 => (element * source.step, 1),
                _ => (
                    element / lanes * source.step + element % lanes,
                    layout.elements(level + 1) / lanes * source.step,
                ),
            };
            Scalars {
                words: &source.words[start + (source.limbs - format.limbs) * lanes..],
                step,
                limb_step: lanes,
                part_step: source.limbs * lanes,
                complex: layout.complex,
            }
        };
        let wide = Fixed { lanes: length.next_multiple_of(2 * LANE_GROUP), ..format };
        if coset.number > 0 {
            self.set_twists(run, wide, annulus.cells / coset.size, coset)?;
        }
        let scalar_step = if coset.number > 0 { 1 } else { scalars_of(0).step };
        let line = |s: usize| Line {
            first_scalar: s * scalar_step,
            first_slot: s,
            count: length.saturating_sub(s).div_ceil(coset.size),
        };
        self.scratch.grow(line(0).count * parts * format.limbs)?;
        self.lines.clear();
        memory::reserve(&mut self.lines, coset.size)?;
        self.lines.extend((0..coset.size).map(line));

        let table = &run.expansions[level][coset.annulus];
        let real = Source {
            words: &table[table.len() / length - format.words()..],
            step: table.len() / length,
        };
        for (element, cells) in self.cells.chunks_exact_mut(step).take(elements).enumerate() {
            job.check()?;
            let mut scalars = scalars_of(element);
            if coset.number > 0 {
                scalars = twist(wide, parts, scalars, length, &mut self.twisted);
            }
            let (scalars, series) = (
                Scalars { step: scalars.step * coset.size, ..scalars },
                Series { real, imag: None, stride: coset.size },
            );
            format.mix(
                scalars,
                series,
                &self.lines,
                layout.sum_shift(level, annulus),
                &mut self.scratch,
                Target { words: cells, step: slot },
            );
            for depth in 0..coset.size.ilog2() {
                job.check()?;
                let twiddles = run.roots.twiddles(coset.number << depth, format.limbs);
                format.butterflies(
                    Target { words: cells, step: slot },
                    1 << depth,
                    coset.size >> (depth + 1),
                    twiddles,
                );
            }
        }
        Ok(Tensor {
            level: level + 1,
            words: &self.cells,
            step,
            limbs: format.limbs,
            exponent: source.exponent + layout.gain(level, annulus),
        })
    }

    /// Lane `j` of the first slot becomes `w^(j / size)`, where there are so many `cosets`.
    fn set_twists(
        &mut self,
        run: &Run<'_>,
        wide: Fixed,
        cosets: usize,
        coset: Coset,
    ) -> Result<()> {
        let slot = run.layout().parts() * wide.words();
        self.twisted.grow(2 * slot)?;
        let turn = reverse(coset.number, cosets);
        for lane in 0..wide.lanes {
            run.roots.write(
                reverse(turn * (lane / coset.size), cosets),
                wide,
                &mut self.twisted[..slot],
                lane,
            );
        }
        Ok(())
    }
}

/// Multiplies `length` scalars by the twists in the first slot of `table`, in its second.
fn twist<'a>(
    wide: Fixed,
    parts: usize,
    scalars: Scalars<'_>,
    length: usize,
    table: &'a mut [u64],
) -> Scalars<'a> {
    let slot = parts * wide.words();
    for (index, plane) in table[slot..2 * slot].chunks_exact_mut(wide.lanes).enumerate() {
        let source = &scalars.words
            [index / wide.limbs * scalars.part_step + index % wide.limbs * scalars.limb_step..];
        if scalars.step == 1 {
            plane[..length].copy_from_slice(&source[..length]);
        } else {
            plane
                .iter_mut()
                .zip(source.iter().step_by(scalars.step).take(length))
                .for_each(|(lane, &limb)| *lane = limb);
        }
    }
    wide.multiply(
        Target { words: table, step: slot },
        scalars.complex,
        &[Product { target: 1, left: 0, right: 1 }],
        &[],
    );
    Scalars {
        words: &table[slot..],
        step: 1,
        limb_step: wide.lanes,
        part_step: wide.words(),
        ..scalars
    }
}
