//! The points of an evaluation.

use crate::kernel::fixed::BIAS;
use crate::number::{Ints, Numbers, Short, Values};
use crate::runtime::{Result, memory};
use std::ops::Range;

/// The coordinates that are fetched before any is converted.
const RUN: usize = 32;

/// Some of the caller's points.
#[derive(Clone, Copy)]
pub struct Points<'a> {
    pub values: &'a Values,
    pub variables: usize,
    count: usize,
    /// Which of the caller's points these are; `None` is all of them.
    selection: Option<&'a [usize]>,
}

impl<'a> Points<'a> {
    pub fn all(values: &'a Values, variables: usize, count: usize) -> Self {
        Self { values, variables, count, selection: None }
    }

    /// The points with the given [origins](Self::origin).
    pub fn select(self, origins: &'a [usize]) -> Self {
        Self { count: origins.len(), selection: Some(origins), ..self }
    }

    /// The same selection from other coordinates.
    pub fn with_values(self, values: &'a Values) -> Self {
        Self { values, ..self }
    }

    pub fn len(&self) -> usize {
        self.count
    }

    /// The caller's number for a point.
    #[inline]
    pub fn origin(&self, point: usize) -> usize {
        self.selection.map_or(point, |selection| selection[point])
    }

    /// The coordinates of just these points, which are stored as plain integers.
    pub fn gather_ints(&self) -> Result<Values> {
        if self.selection.is_none() {
            return Ok(self.values.clone());
        }
        let index = |index: usize| self.index(index / self.variables, index % self.variables);
        let gather =
            |part: &Ints| Ints::from_refs(self.count * self.variables, |i| part.get(index(i)));
        Ok(Values::from_ints(
            self.values.parts().map(|part| gather(part.ints())).collect::<Result<Vec<Ints>>>()?,
        ))
    }

    /// Calls `visit` with each lane of a block of points, and where its coordinate is in `values`.
    #[inline(always)]
    pub fn for_lanes(
        &self,
        block: Range<usize>,
        variable: usize,
        mut visit: impl FnMut(usize, usize),
    ) {
        let index = |origin: usize| origin * self.variables + variable;
        match self.selection {
            None => block.enumerate().for_each(|(lane, origin)| visit(lane, index(origin))),
            Some(all) => {
                all[block].iter().enumerate().for_each(|(lane, &origin)| visit(lane, index(origin)))
            }
        }
    }

    /// Writes a coordinate of a block of points, which are plain words, to a plane.
    pub fn write_words(&self, block: Range<usize>, variable: usize, plane: &mut [u64]) {
        let source = self.values.real.ints();
        let (Some((words, _)), None) = (source.as_words(), self.selection) else {
            return self
                .for_lanes(block, variable, |lane, index| plane[lane] = source.low_word(index));
        };
        let points = words[block.start * self.variables..block.end * self.variables]
            .chunks_exact(self.variables);
        plane.iter_mut().zip(points).for_each(|(lane, point)| *lane = point[variable]);
        // The next block's coordinates arrive while this one is computed.
        let ahead = words[block.end * self.variables..].iter().skip(variable * block.len());
        ahead.take(block.len()).step_by(8).for_each(|word| memory::prefetch(word));
    }

    /// Writes one part of a coordinate of a block of points, times `2^bits` and within 1, to an
    /// element of biased limbs.
    pub fn write_biased(
        &self,
        block: Range<usize>,
        (variable, part): (usize, usize),
        bits: i64,
        lanes: usize,
        element: &mut [u64],
    ) {
        let limbs = element.len() / lanes;
        // Doubles and short dyadic numbers take one shift.
        match (self.values.parts().nth(part).and_then(Numbers::as_short), limbs) {
            (Some(short), 1) => self.write_short::<1>(block, variable, short, bits, element),
            (Some(short), 2) => self.write_short::<2>(block, variable, short, bits, element),
            (Some(short), 3) => self.write_short::<3>(block, variable, short, bits, element),
            _ => self.for_lanes(block, variable, |lane, index| {
                self.values.part(part, index).write_biased(
                    bits,
                    limbs,
                    &mut element[lane..],
                    lanes,
                );
            }),
        }
    }

    fn write_short<const LIMBS: usize>(
        &self,
        block: Range<usize>,
        variable: usize,
        short: Short<'_>,
        bits: i64,
        element: &mut [u64],
    ) {
        let lanes = element.len() / LIMBS;
        if let Some(shifts) = short.common_shifts::<LIMBS>(bits) {
            // The loads do not wait for each other, and the shifts vectorise.
            let (low, top) = element.split_at_mut((LIMBS - 1) * lanes);
            for first in (0..block.len()).step_by(RUN) {
                let (run, mut words, mut flips) =
                    (first..block.len().min(first + RUN), [0; RUN], [0; RUN]);
                self.for_lanes(
                    block.start + run.start..block.start + run.end,
                    variable,
                    |lane, index| (words[lane % RUN], flips[lane % RUN]) = short.word(index),
                );
                let planes =
                    low.chunks_exact_mut(lanes).map(|plane| (plane, 0)).chain([(&mut *top, BIAS)]);
                for ((plane, bias), [left, right, mask]) in planes.zip(shifts) {
                    for ((limb, word), flip) in plane[run.clone()].iter_mut().zip(words).zip(flips)
                    {
                        *limb = (word << left >> right) & mask ^ flip ^ bias;
                    }
                }
            }
            return;
        }
        self.for_lanes(
            block,
            variable,
            #[inline(always)]
            |lane, index| {
                let mut limbs = short.limbs::<LIMBS>(index, bits);
                limbs[LIMBS - 1] ^= BIAS;
                for (i, limb) in limbs.into_iter().enumerate() {
                    element[i * lanes + lane] = limb;
                }
            },
        );
    }

    /// Starts to fetch a point from memory.
    #[inline]
    pub fn prefetch(&self, point: usize) {
        self.values.parts().for_each(|part| part.prefetch(self.index(point, 0)));
    }

    /// Where a coordinate is in `values`.
    #[inline]
    pub fn index(&self, point: usize, variable: usize) -> usize {
        self.origin(point) * self.variables + variable
    }
}
