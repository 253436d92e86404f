//! A subproduct tree, which one thread or several build and descend.
//!
//! With `G` points in a group, every level of the tree is one array of `G` numbers. Threads share out
//! the segments of a level, and near the root, where those are few, the primes of each product.

use super::arrays::{Numbers, Planes, Span};
use super::multiplier::Multiplier;
use super::products::{Buffers, Crew, LEAST_SHARED, LOW_LEVELS, Leading, Nodes, Operands, Product};
use crate::arith::IntRef;
use crate::kernel::LANE_GROUP;
use crate::runtime::{Job, Result, memory};
use rug::Integer;
use std::ops::Range;

/// Small nodes are taken this many slots at a time, which fits an L2 cache.
const SEGMENT: usize = 512;

/// The threads' memory.
struct Workspace<'a> {
    multiplier: &'a Multiplier,
    /// For each thread. The `k`-th operands are used only on a level of at least `k` segments.
    operands: Vec<Operands>,
    buffers: Vec<Buffers>,
}

pub struct Subproducts<'a> {
    work: Workspace<'a>,
    /// The slots of a level.
    group: usize,
    /// Level `k` holds the products of `2^k` factors `x - a`.
    levels: Vec<Numbers>,
    /// The spectra of `M` modulo `x^G - 1`, and of `floor(x^2G / M)`.
    root_spectra: Planes,
    inverse_spectra: Planes,
    remainder: Numbers,
    /// A quotient, then the fractional parts of a level, and at last the values.
    values: Numbers,
    block: Numbers,
}

impl Workspace<'_> {
    /// All threads, for one product.
    fn together(&mut self) -> (Crew<'_>, &mut Operands) {
        (Crew { multiplier: self.multiplier, buffers: &mut self.buffers }, &mut self.operands[0])
    }

    /// Runs `step` on the segments of a level, each with its slots and its part of `target`.
    fn for_segments(
        &mut self,
        job: Job<'_>,
        nodes: Nodes,
        mut target: Span<&mut [u64]>,
        step: impl Fn(
            Job<'_>,
            &mut Crew<'_>,
            &mut Operands,
            Range<usize>,
            Span<&mut [u64]>,
        ) -> Result<()>
        + Sync,
    ) -> Result<()> {
        let (multiplier, length) =
            (self.multiplier, (2 * nodes.size).max(SEGMENT).min(target.slots));
        let mut segments = target
            .parts(length)
            .enumerate()
            .map(|(index, part)| (index * length..(index + 1) * length, part));
        // One product keeps about a thread busy for each prime.
        let is_large = length * multiplier.primes() >= LEAST_SHARED;
        if is_large && segments.len() < self.buffers.len().min(multiplier.primes()) {
            let (mut crew, operands) = self.together();
            return segments
                .try_for_each(|(slots, part)| step(job, &mut crew, operands, slots, part));
        }
        let crews = self
            .buffers
            .chunks_mut(1)
            .map(|buffers| Crew { multiplier, buffers })
            .zip(&mut self.operands);
        job.share(crews, segments, |job, (crew, operands), (slots, part)| {
            step(job, crew, operands, slots, part)
        })
    }
}

impl<'a> Subproducts<'a> {
    /// For groups of `points` points, a power of two that fills a square of slots and lanes.
    pub fn new(multiplier: &'a Multiplier, points: usize, threads: usize) -> Result<Self> {
        let group = points / LANE_GROUP;
        let (array, primes) = (|| Numbers::new(multiplier.limbs(), group), multiplier.primes());
        let operands = |thread: usize| {
            let slots = group / (thread + 1);
            Ok([Planes::new(primes, slots)?, Planes::new(primes, slots)?])
        };
        let work = Workspace {
            multiplier,
            operands: memory::try_collect((0..threads).map(operands))?,
            buffers: memory::try_collect((0..threads).map(|_| Buffers::new(multiplier, group)))?,
        };
        Ok(Self {
            work,
            group,
            levels: memory::try_collect((0..points.ilog2() + 1).map(|_| array()))?,
            root_spectra: Planes::new(primes, group)?,
            inverse_spectra: Planes::new(primes, 2 * group)?,
            remainder: array()?,
            values: array()?,
            block: array()?,
        })
    }

    /// Builds the tree on `points`. It `divides` if a polynomial may be longer than a group.
    pub fn grow<'p>(
        &mut self,
        job: Job<'_>,
        points: impl Iterator<Item = IntRef<'p>>,
        divides: bool,
    ) -> Result<()> {
        let (multiplier, group, mut scratch) = (self.work.multiplier, self.group, Integer::new());
        self.levels[0].clear();
        for (place, point) in points.enumerate() {
            job.check_at(place)?;
            multiplier.write_negated(&mut self.levels[0], place, point, &mut scratch);
        }
        for level in 1..self.levels.len() {
            let (nodes, (below, above)) =
                (Nodes::of_level(level - 1), self.levels.split_at_mut(level));
            self.work.for_segments(
                job,
                nodes,
                above[0].span_mut(0..group),
                |job, crew, operands, slots, mut parents| {
                    crew.ascend(
                        job,
                        operands,
                        nodes,
                        below[level - 1].span(slots),
                        parents.reborrowed(),
                    )?;
                    if level == LOW_LEVELS {
                        parents.transpose();
                    }
                    Ok(())
                },
            )?;
        }
        self.invert(job)?;
        if !divides {
            return Ok(());
        }
        let root = self.levels[self.levels.len() - 1].span(0..group);
        self.work.together().0.transform_wrapped(job, root, &mut self.root_spectra)
    }

    /// Newton's iteration for `floor(x^2G / M)`, from its top coefficients down.
    fn invert(&mut self, job: Job<'_>) -> Result<()> {
        let Self { work, group, levels, inverse_spectra, remainder, values: inverse, .. } = self;
        let (multiplier, root, group) = (work.multiplier, &levels[levels.len() - 1], *group);
        // The top slot comes from long division.
        let (top, mut words) =
            (group * LANE_GROUP - 1, memory::zeroed::<u64>(multiplier.n.as_limbs().len())?);
        let (mut divisor, mut quotient) = (Vec::new(), vec![Integer::from(1)]);
        for depth in 0..LANE_GROUP {
            multiplier.read(root, top - depth, &mut work.buffers[0].scratch, &mut words);
            divisor.push(IntRef::new(&words, false).to_integer());
            let sum: Integer = divisor.iter().zip(quotient.iter().rev()).map(|(a, b)| a * b).sum();
            quotient.push((-sum).modulo(&multiplier.n));
            multiplier.write(inverse, top - depth, (&quotient[depth + 1]).into());
        }
        let ((mut crew, operands), mut size) = (work.together(), 1);
        loop {
            crew.transform_doubled(
                job,
                (inverse.span(group - size..group), Leading::One),
                inverse_spectra,
            )?;
            if size == group {
                return Ok(());
            }
            let (known, next) = (
                root.span(group - 2 * size..group),
                inverse.span_mut(group - 2 * size..group - size),
            );
            crew.top_product(
                job,
                operands,
                known,
                (inverse_spectra, Product::Negated),
                remainder.span_mut(0..size),
            )?;
            crew.top_product(
                job,
                operands,
                remainder.span(0..size),
                (inverse_spectra, Product::Plain),
                next,
            )?;
            size *= 2;
        }
    }

    /// Sets the values to the quotient of `remainder x^G` by M. If it `continues` a division, the
    /// remainder first takes in the block.
    fn divide(&mut self, job: Job<'_>, continues: bool) -> Result<()> {
        let ((mut crew, operands), all) = (self.work.together(), 0..self.group);
        if continues {
            // `remainder x^G + block - quotient M` has degree below G, so `x^G` may be 1.
            let product = (self.values.span(all.clone()), &self.root_spectra);
            crew.subtract_product(
                job,
                operands,
                product,
                self.block.span(all.clone()),
                self.remainder.span_mut(all.clone()),
            )?;
        }
        let factor = (&self.inverse_spectra, Product::Plain);
        crew.top_product(
            job,
            operands,
            self.remainder.span(all.clone()),
            factor,
            self.values.span_mut(all),
        )
    }

    /// Adds up the fractions `c / (x - a)`, with one of `numerators` for each point `a`.
    pub fn add_fractions<'c>(
        &mut self,
        job: Job<'_>,
        numerators: impl Iterator<Item = IntRef<'c>>,
    ) -> Result<()> {
        self.block.clear();
        self.remainder.clear();
        numerators.enumerate().for_each(|(place, numerator)| {
            self.work.multiplier.write(&mut self.remainder, place, numerator)
        });
        for (level, children) in self.levels[..self.levels.len() - 1].iter().enumerate() {
            let nodes = Nodes::of_level(level);
            self.work.for_segments(
                job,
                nodes,
                self.remainder.span_mut(0..self.group),
                |job, crew, operands, slots, mut sums| {
                    crew.add_fractions(
                        job,
                        operands,
                        nodes,
                        children.span(slots),
                        sums.reborrowed(),
                    )?;
                    if level + 1 == LOW_LEVELS {
                        sums.transpose();
                    }
                    Ok(())
                },
            )?;
        }
        Ok(())
    }

    /// Sets the values to the next `G` terms of that sum's series in `1 / x`, the earliest at the last
    /// place. Term `k` is `Σ c a^k`. The tree must divide, unless this `is_first` block is the only one.
    pub fn expand(&mut self, job: Job<'_>, is_first: bool) -> Result<()> {
        self.divide(job, !is_first)
    }

    /// Evaluates the polynomial with these exponents and coefficients, the highest first.
    pub fn evaluate<'c>(
        &mut self,
        job: Job<'_>,
        terms: impl Iterator<Item = (usize, IntRef<'c>)>,
    ) -> Result<()> {
        let (multiplier, group, mut terms) = (self.work.multiplier, self.group, terms.peekable());
        let length = group * LANE_GROUP;
        let top = terms.peek().map_or(0, |term| term.0 / length);
        for block in (0..=top).rev() {
            let coefficients = if block == top { &mut self.remainder } else { &mut self.block };
            coefficients.clear();
            while let Some((exponent, coefficient)) = terms.next_if(|term| term.0 >= block * length)
            {
                let mut sum: Option<Integer> = None;
                while let Some((_, like)) = terms.next_if(|term| term.0 == exponent) {
                    sum = Some(
                        (sum.unwrap_or_else(|| coefficient.to_integer()) + like.to_integer())
                            % &multiplier.n,
                    );
                }
                multiplier.write(
                    coefficients,
                    exponent - block * length,
                    sum.as_ref().map_or(coefficient, IntRef::from),
                );
            }
            // The last quotient is the root's fractional part.
            self.divide(job, block < top)?;
        }
        for (level, children) in self.levels.iter().enumerate().rev().skip(1) {
            let nodes = Nodes::of_level(level);
            self.work.for_segments(
                job,
                nodes,
                self.values.span_mut(0..group),
                |job, crew, operands, slots, mut values| {
                    if level + 1 == LOW_LEVELS {
                        values.transpose();
                    }
                    crew.descend(job, operands, nodes, children.span(slots), values)
                },
            )?;
        }
        Ok(())
    }

    /// The value at the point that was given at this `place`.
    #[inline]
    pub fn read(&mut self, place: usize, out: &mut [u64]) {
        self.work.multiplier.read(&self.values, place, &mut self.work.buffers[0].scratch, out);
    }
}
