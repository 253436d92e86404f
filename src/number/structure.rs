//! Looks into how a lazy vector was made, to take a few of its numbers without computing the rest.

use super::Vector;
use super::gather::{Pick, Picks};
use super::lazy::{Lazy, Part, Recipe};
use crate::runtime::{Result, memory};
use std::sync::Arc;

/// The outermost step that makes a lazy vector.
pub enum Structure {
    Power(Vector, u64),
    /// Each input has only the numbers that are picked.
    Gather(Vec<Vector>, Vec<Pick>),
    Parts([Vector; 2]),
    /// The imaginary parts of a vector, or else the real ones.
    Part(Vector, bool),
    Other,
}

/// A selection is passed down through lazy vectors this deep. Shared inputs are visited once for
/// each way to them, and those double with each level.
const MAX_NARROWED_DEPTH: usize = 8;

/// Replaces each lazy input that `is_narrowed` by the numbers that are picked from it.
fn narrow(
    inputs: &mut [Vector],
    picks: &mut [Pick],
    is_narrowed: impl Fn(&Vector) -> bool,
) -> Result<()> {
    let is_narrowed = |input: &Vector| input.is_lazy() && is_narrowed(input);
    let mut used: Vec<Vec<usize>> = memory::collect(inputs.iter().map(|_| Vec::new()))?;
    for pick in picks.iter().filter(|pick| is_narrowed(&inputs[pick.input])) {
        memory::push(&mut used[pick.input], pick.index)?;
    }
    for (input, used) in inputs.iter_mut().zip(&mut used).filter(|pair| is_narrowed(pair.0)) {
        used.sort_unstable();
        used.dedup();
        *input = input.select(used)?;
    }
    for pick in picks {
        pick.index = used[pick.input].binary_search(&pick.index).unwrap_or(pick.index);
    }
    Ok(())
}

impl Vector {
    /// The numbers at `indices`. Their exact values then need no others, and no whole grid.
    pub(crate) fn select(&self, indices: &[usize]) -> Result<Self> {
        let picks = indices.iter().map(|&index| Pick::plain(0, index));
        let is_narrowed = |source: &Lazy| source.exact && source.depth <= MAX_NARROWED_DEPTH;
        match self.whole_source().map(|source| (&source.recipe, is_narrowed(source))) {
            Some((Recipe::Power { base, exponent }, true)) => {
                base.select(indices)?.power(*exponent)
            }
            Some((Recipe::Gather { inputs, picks }, narrowed)) => {
                let mut picks = memory::collect(indices.iter().map(|&index| picks.get(index)))?;
                let mut inputs = memory::collect(inputs.iter().cloned())?;
                if narrowed {
                    narrow(&mut inputs, &mut picks, |_| true)?;
                }
                Self::gather(inputs, picks)
            }
            None if self.is_complex() && self.is_lazy() => Self::from_parts(
                &self.real_part().select(indices)?,
                &self.imag_part().select(indices)?,
            ),
            _ => Self::gather(vec![self.clone()], memory::collect(picks)?),
        }
    }

    /// The lazy vector that this one is, unless it is none or only a part of one.
    fn whole_source(&self) -> Option<&Arc<Lazy>> {
        let Part::Lazy { source, imaginary: false } = &self.real else { return None };
        let is_whole = match &self.imag {
            Some(Part::Lazy { source: other, imaginary: true }) => Arc::ptr_eq(source, other),
            imag => imag.is_none() && !source.recipe.inputs().iter().any(Self::is_complex),
        };
        is_whole.then_some(source)
    }

    /// The axes, if this is a [product](Self::product).
    pub(crate) fn axes(&self) -> Option<&[Self]> {
        match &self.whole_source()?.recipe {
            Recipe::Gather { inputs, picks: Picks::Product(_) } => Some(inputs),
            _ => None,
        }
    }

    /// Two vectors that exist at once and have the same identity are the same.
    pub(crate) fn identity(&self) -> [usize; 2] {
        let address = |part: &Part| match part {
            Part::Known(numbers) => Arc::as_ptr(numbers).addr(),
            Part::Lazy { source, imaginary } => {
                Arc::as_ptr(source).addr() + usize::from(*imaginary)
            }
        };
        [address(&self.real), self.imag.as_ref().map_or(0, address)]
    }

    /// Whether each number is known, or is picked from known ones.
    pub(crate) fn is_picked(&self) -> bool {
        self.parts()
            .filter_map(Part::source)
            .all(|source| source.exact && source.longest_bits == 0.0)
    }

    /// What a lazy vector is made of, as far as that separates exact numbers from the others.
    pub(crate) fn structure(&self) -> Result<Structure> {
        let is_deep =
            self.parts().filter_map(Part::source).any(|source| source.depth > MAX_NARROWED_DEPTH);
        Ok(match (self.whole_source().map(|source| &source.recipe), &self.real) {
            (Some(Recipe::Power { base, exponent }), _) => {
                Structure::Power(base.clone(), *exponent)
            }
            _ if is_deep => Structure::Other,
            (Some(Recipe::Gather { inputs, picks }), _)
                if inputs.iter().any(Self::has_exact_numbers) =>
            {
                let mut picks =
                    memory::collect((0..self.len()).map(|position| picks.get(position)))?;
                let mut inputs = memory::collect(inputs.iter().cloned())?;
                // A selection from one part of a lazy vector is no simpler than this one.
                narrow(&mut inputs, &mut picks, |input| {
                    input.is_complex()
                        || input.whole_source().is_some()
                        || !input.has_exact_numbers()
                })?;
                Structure::Gather(inputs, picks)
            }
            (None, _) if self.is_complex() => {
                Structure::Parts([self.real_part(), self.imag_part()])
            }
            (None, Part::Lazy { source, imaginary }) if source.exact => {
                let [real, imag] =
                    [false, true].map(|imaginary| Part::Lazy { source: source.clone(), imaginary });
                Structure::Part(Self::new(real, Some(imag)), *imaginary)
            }
            _ => Structure::Other,
        })
    }

    /// Whether some numbers are exact, or are picked from exact ones.
    fn has_exact_numbers(&self) -> bool {
        let is_mixed = |source: &Arc<Lazy>| matches!(&source.recipe, Recipe::Gather { inputs, .. } if inputs.iter().any(Self::has_exact_numbers));
        self.parts().any(|part| part.source().is_none_or(|source| source.exact || is_mixed(source)))
    }
}
