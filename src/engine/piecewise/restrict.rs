//! Restricts one axis of a tensor to a coset of the cells of a zone.
//!
//! On the cell `ω` times the first, `Σ c_j x^j` is `Σ ω^j c_j e_j`, where `e_j` is the expansion of
//! `x^j` on the first. A coset of `n` cells has one value `w` of `ω^n`. So it takes a *twist* of `c_j`
//! by `w^(j/n)`, a *fold* that adds up each class of `j` modulo `n`, and a transform of length `n`.

use super::engine::{Engine, Tables};
use super::folds::{Folds, Piece};
use super::format::{Format, to_doubles};
use super::roots::reverse;
use super::shape::Extents;
use crate::kernel::{Product, Source, Target};
use crate::runtime::memory::{self, Aligned};
use crate::runtime::{Job, Result};

/// Threads share the fibres of a parent if those make at least so many products of words.
const SHARED_PRODUCTS: usize = 1 << 21;
/// A fibre's rows are made in batches of about so many products of words, between checks.
const UNCHECKED_PRODUCTS: usize = 1 << 24;

/// One thread's memory.
#[derive(Default)]
pub struct Scratch {
    /// The twists, and a copy of a fibre.
    fibre: Aligned,
    /// The sums of a class that has several pieces, each beside an addend.
    sums: Aligned,
    /// All cells of a coset, if only some are stored.
    coset: Aligned,
}

/// One tier's way to one coset.
pub struct Restriction<'a> {
    format: Format,
    tables: &'a Tables,
    folds: &'a Folds,
    /// The place in the coset of a cell that is wanted.
    cell: usize,
    /// The twiddles of the transform, the slots of the twists, and the products by those.
    roots: Vec<u64>,
    twists: Vec<u64>,
    twisting: Vec<Product>,
}

impl<'a> Restriction<'a> {
    pub fn new(
        engine: &Engine,
        tables: &'a Tables,
        tier: usize,
        lanes: usize,
        cell: usize,
    ) -> Result<Self> {
        let (format, zone) = (engine.format(tier, lanes), &tables.measured.zone);
        let coset = cell / zone.coset;
        let mut own = Self {
            cell: cell % zone.coset,
            format,
            tables,
            folds: &tables.folds[tier],
            roots: Vec::new(),
            twists: Vec::new(),
            twisting: Vec::new(),
        };
        if format.parts == 2 && zone.coset > 1 {
            own.roots = memory::zeroed(2 * zone.coset * format.limbs)?;
            for (node, words) in own.roots.chunks_exact_mut(2 * format.limbs).enumerate().skip(1) {
                let block = (coset << node.ilog2()) + node - (1 << node.ilog2());
                for (words, part) in
                    words.chunks_exact_mut(format.limbs).zip(engine.roots.get(2 * block))
                {
                    match format.is_double {
                        true => to_doubles(part, 0, words),
                        false => words.copy_from_slice(&part[1..]),
                    }
                }
            }
        }
        if coset > 0 && zone.length > zone.coset {
            let (cosets, count) = (zone.cells / zone.coset, zone.length.div_ceil(zone.coset));
            own.twists = memory::zeroed(count * format.slot())?;
            for (power, slot) in own.twists.chunks_exact_mut(format.slot()).enumerate() {
                let root = engine.roots.get(reverse(reverse(coset, cosets) * power, cosets));
                slot.chunks_exact_mut(format.element())
                    .zip(root)
                    .for_each(|(element, part)| format.set(element, part));
            }
            let twist = |power: usize| Product {
                target: (count + power) as u32,
                left: (count + power) as u32,
                right: (power / zone.coset) as u32,
            };
            own.twisting = memory::collect((zone.coset..zone.length).map(twist))?;
        }
        Ok(own)
    }

    /// Restricts each parent, whose slots come from `source`, and are cut into `fibres`.
    pub fn run<'s>(
        &self,
        job: Job<'_>,
        source: &(dyn Fn(usize) -> Source<'s> + Sync),
        (fibres, extents): (&[u32], &Extents),
        scratches: &mut [Scratch],
        cells: &mut Aligned,
    ) -> Result<()> {
        let (slot, count) = (self.format.slot(), fibres.len() - 1);
        let (stored, whole) = (extents.cells * slot, self.tables.measured.zone.coset * slot);
        cells.grow(extents.starts[extents.rows.len()] * count * slot)?;
        for (parent, &rows) in extents.rows.iter().enumerate().take_while(|pair| *pair.1 > 0) {
            let (Source { words, step }, run) = (source(parent), extents.run(parent) * slot);
            let runs = cells[extents.starts[parent] * count * slot..][..count * run]
                .chunks_exact_mut(run)
                .zip(fibres.windows(2));
            let restrict =
                |job: Job<'_>, scratch: &mut Scratch, (out, ends): (&mut [u64], &[u32])| {
                    let fibre = Source {
                        words: words.get(ends[0] as usize * step..).unwrap_or_default(),
                        step,
                    };
                    let (powers, out) =
                        ((ends[1] - ends[0]) as usize, &mut out[..rows as usize * stored]);
                    if stored == whole {
                        return self.fibre(job, fibre, powers, scratch, out);
                    }
                    let mut coset = std::mem::take(&mut scratch.coset);
                    coset.grow(rows as usize * whole)?;
                    self.fibre(job, fibre, powers, scratch, &mut coset[..rows as usize * whole])?;
                    let parts = coset[self.cell / extents.cells * stored..].chunks(whole);
                    out.chunks_exact_mut(stored)
                        .zip(parts)
                        .for_each(|(out, cells)| out.copy_from_slice(&cells[..stored]));
                    scratch.coset = coset;
                    Ok(())
                };
            if job.threads() > 1
                && fibres[count] as usize * rows as usize * slot * self.format.limbs
                    >= SHARED_PRODUCTS
            {
                job.share(scratches.iter_mut(), runs, |job, scratch, run| {
                    restrict(job, scratch, run)
                })?;
            } else {
                runs.into_iter().try_for_each(|run| restrict(job, &mut scratches[0], run))?;
            }
        }
        Ok(())
    }

    /// Sets `out` to the cells of each row, from a fibre with so many `powers`.
    fn fibre(
        &self,
        job: Job<'_>,
        fibre: Source<'_>,
        powers: usize,
        scratch: &mut Scratch,
        out: &mut [u64],
    ) -> Result<()> {
        let (format, zone) = (self.format, &self.tables.measured.zone);
        job.check()?;
        if zone.ellipse.is_none() || powers == 0 {
            copy_fibre(format, fibre, powers, out);
            return Ok(());
        }
        let (slot, mut fibre) = (format.slot(), fibre);
        if powers < zone.length || !self.twists.is_empty() {
            let reached = self.folds.pieces.iter().filter(|piece| piece.powers[0] < powers);
            let length = reached.map(|piece| piece.powers[1] + 1).max().unwrap_or(0);
            scratch.fibre.grow(self.twists.len() + zone.length * slot)?;
            let (twists, copy) = scratch.fibre.split_at_mut(self.twists.len());
            twists.copy_from_slice(&self.twists);
            copy_fibre(format, fibre, powers, &mut copy[..length * slot]);
            format.multiply(
                &mut scratch.fibre,
                &self.twisting[..self.twisting.len().min(length.saturating_sub(zone.coset))],
            );
            fibre = Source { words: &scratch.fibre[self.twists.len()..], step: slot };
        }
        let (step, mut classes) = (zone.coset * slot, 0);
        let class_of = |piece: &Piece| piece.powers[0] & (zone.coset - 1);
        for pieces in self.folds.pieces.chunk_by(|a, b| class_of(a) == class_of(b)).take(powers) {
            let (pieces, rows) = (
                &pieces[..pieces.partition_point(|piece| piece.powers[0] < powers)],
                out.len() / step,
            );
            self.fold(
                job,
                pieces,
                fibre,
                rows,
                &mut scratch.sums,
                Target { words: &mut out[classes * slot..], step },
            )?;
            classes += 1;
        }
        if classes < zone.coset {
            out.chunks_exact_mut(step).for_each(|cells| format.clear(&mut cells[classes * slot..]));
        }
        if zone.coset > 1 {
            for rows in
                out.chunks_mut(step * (UNCHECKED_PRODUCTS / (64 * step * format.limbs)).max(1))
            {
                format.transform(rows, &self.roots);
                job.check()?;
            }
        }
        Ok(())
    }

    /// Sets so many `rows` of `out` to the sum of some pieces times a fibre.
    #[inline]
    fn fold(
        &self,
        job: Job<'_>,
        pieces: &[Piece],
        fibre: Source<'_>,
        rows: usize,
        sums: &mut Aligned,
        out: Target<'_>,
    ) -> Result<()> {
        let (format, slot) = (self.format, self.format.slot());
        let multiply = |piece: &Piece, out: Target<'_>| {
            self.folds.with_matrix(piece, rows, |matrix, entries| {
                format.contract(matrix, entries, self.tables.measured.shift, fibre, out)
            });
            job.check()
        };
        if let [only] = pieces {
            return multiply(only, out);
        }
        sums.grow(2 * rows * slot)?;
        for (index, piece) in pieces.iter().enumerate() {
            multiply(piece, Target { words: &mut sums[index.min(1) * slot..], step: 2 * slot })?;
            for part in 0..index.min(1) * format.parts {
                format.combine(
                    Target { words: sums, step: 2 * slot },
                    rows,
                    [part, part, format.parts + part],
                    false,
                );
            }
        }
        out.words
            .chunks_mut(out.step)
            .zip(sums.chunks_exact(2 * slot))
            .take(rows)
            .for_each(|(out, sum)| out[..slot].copy_from_slice(&sum[..slot]));
        Ok(())
    }
}

/// Fills `out` with the slots of a fibre, and with zeros after its `powers`.
fn copy_fibre(format: Format, fibre: Source<'_>, powers: usize, out: &mut [u64]) {
    let (present, absent) = out.split_at_mut(out.len().min(powers * format.slot()));
    for (power, slot) in present.chunks_exact_mut(format.slot()).enumerate() {
        slot.copy_from_slice(&fibre.words[power * fibre.step..][..format.slot()]);
    }
    format.clear(absent);
}
