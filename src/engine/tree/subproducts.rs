//! One thread's subproduct tree.
//!
//! A monic polynomial is stored without its leading 1, so with `G` points in a group every level
//! of the tree is one array of `G` numbers. Sizes here count slots of eight numbers.

use super::multiplier::{Multiplier, Planes};
use crate::arith::IntRef;
use crate::kernel::{LANE_GROUP, LIMB_BITS};
use crate::runtime::memory::{self, Aligned};
use crate::runtime::{Job, Result};
use rug::Integer;
use std::ops::Range;

/// Small nodes are taken this many slots at a time, which fits an L2 cache.
const SEGMENT: usize = 512;

/// The levels whose nodes are shorter than a slot.
const LOW_LEVELS: usize = LANE_GROUP.ilog2() as usize;

/// How the nodes of a level lie in its array.
#[derive(Clone, Copy)]
struct Nodes {
    /// The slots of a node.
    size: usize,
    /// Whether the lanes are consecutive coefficients. If not, each holds a node of its own.
    flat: bool,
}

impl Nodes {
    fn of_level(level: usize) -> Self {
        let flat = level >= LOW_LEVELS;
        Self { size: 1 << if flat { level - LOW_LEVELS } else { level }, flat }
    }

    fn flat(size: usize) -> Self {
        Self { size, flat: true }
    }

    fn doubled(self) -> Self {
        Self { size: 2 * self.size, ..self }
    }
}

/// Buffers for products of polynomials.
struct Workspace<'a> {
    multiplier: &'a Multiplier,
    /// Residues: the operand and then the result of a product, and a second operand.
    main: Planes,
    other: Planes,
    /// Two spectra modulo one prime.
    spectra: [Aligned; 2],
    scratch: Aligned,
}

pub struct Subproducts<'a> {
    work: Workspace<'a>,
    /// The slots of a level.
    group: usize,
    /// Level `k` holds the products of `2^k` factors `x - a`.
    levels: Vec<Planes>,
    /// The spectra of `M` modulo `x^G - 1`, and of `floor(x^2G / M)`.
    root_spectra: Planes,
    inverse_spectra: Planes,
    remainder: Planes,
    /// A quotient, then the fractional parts of a level, and at last the values.
    values: Planes,
    block: Planes,
}

/// Copies every other monic node of `source` to `spectrum`, at twice its size.
fn spread(source: &[u64], Nodes { size, flat }: Nodes, spectrum: &mut [u64]) {
    let leading: [u64; LANE_GROUP] = std::array::from_fn(|lane| u64::from(lane == 0 || !flat));
    let nodes = spectrum.as_chunks_mut::<LANE_GROUP>().0.chunks_exact_mut(2 * size);
    for (node, run) in nodes.zip(source.as_chunks::<LANE_GROUP>().0.chunks(2 * size)) {
        let (low, high) = node.split_at_mut(size);
        for ((low, high), slot) in low.iter_mut().zip(high.iter_mut()).zip(run) {
            (*low, *high) = (*slot, [0; LANE_GROUP]);
        }
        high[0] = leading;
    }
}

/// Copies the high halves of nodes in `spectrum` to runs of `size` slots, `2 size` slots apart.
fn gather(spectrum: &[u64], size: usize, target: &mut [u64]) {
    let nodes = spectrum.as_chunks::<LANE_GROUP>().0.chunks_exact(2 * size);
    for (node, run) in nodes.zip(target.as_chunks_mut::<LANE_GROUP>().0.chunks_mut(2 * size)) {
        run.iter_mut().zip(&node[size..]).for_each(|(slot, high)| *slot = *high);
    }
}

impl Multiplier {
    /// Turns the spectrum `a` into the twisted coefficients of `±(a b - less_one)`.
    fn finish_product(
        &self,
        prime: usize,
        a: &mut [u64],
        b: &[u64],
        nodes: Nodes,
        less_one: bool,
        negate: bool,
    ) {
        let (ntt, p) = (&self.transforms[prime], self.basis.divisors[prime]);
        let inverse_of = |power_of_two: u64| p.get() - (p.get() - 1) / power_of_two;
        // The kernel's product is divided by 2^52 = 2^24 2^24 2^4.
        let unit =
            p.multiply(p.multiply(inverse_of(1 << 24), inverse_of(1 << 24)), inverse_of(1 << 4));
        let scale = p.multiply(
            p.multiply(self.basis.twists[prime], inverse_of(nodes.size as u64)),
            1 << LIMB_BITS,
        );
        let (offset, scale) = (
            if less_one { p.subtract(0, unit) } else { 0 },
            if negate { p.subtract(0, scale) } else { scale },
        );
        if nodes.flat {
            ntt.multiply_flat(a, b, nodes.size, offset, scale)
        } else {
            ntt.multiply(a, b, offset, scale)
        }
        ntt.inverse(a, nodes.size);
    }
}

impl Workspace<'_> {
    /// Sets both spectra from the children in `main`: the first of each pair, and the second.
    fn transform_children(&mut self, prime: usize, nodes: Nodes, slots: usize) {
        for (child, spectrum) in self.spectra.iter_mut().enumerate() {
            let spectrum = &mut spectrum[..slots * LANE_GROUP];
            spread(self.main.get(prime, child * nodes.size..slots), nodes, spectrum);
            self.multiplier.transforms[prime].forward(spectrum, 2 * nodes.size);
        }
    }

    /// Multiplies pairs of nodes.
    fn ascend(
        &mut self,
        job: Job<'_>,
        children: &Planes,
        parents: &mut Planes,
        nodes: Nodes,
        slots: Range<usize>,
    ) -> Result<()> {
        let (multiplier, count) = (self.multiplier, slots.len());
        multiplier.reduce(job, children, slots.clone(), &mut self.main)?;
        for prime in 0..multiplier.primes() {
            job.check()?;
            self.transform_children(prime, nodes, count);
            let [first, second] =
                self.spectra.each_mut().map(|spectrum| &mut spectrum[..count * LANE_GROUP]);
            // The leading 1 wraps around to the constant term.
            multiplier.finish_product(prime, first, second, nodes.doubled(), true, false);
            self.main.get_mut(prime, 0..count).copy_from_slice(first);
        }
        multiplier.lift(job, &mut self.main, &mut self.scratch, parents, slots)
    }

    /// A child's fractional part is the top half of its parent's times its sibling.
    fn descend(
        &mut self,
        job: Job<'_>,
        children: &Planes,
        values: &mut Planes,
        nodes: Nodes,
        slots: Range<usize>,
    ) -> Result<()> {
        let (multiplier, count) = (self.multiplier, slots.len());
        multiplier.reduce(job, children, slots.clone(), &mut self.main)?;
        multiplier.reduce(job, values, slots.clone(), &mut self.other)?;
        for prime in 0..multiplier.primes() {
            job.check()?;
            self.transform_children(prime, nodes, count);
            let parent = self.other.get_mut(prime, 0..count);
            multiplier.transforms[prime].forward(parent, 2 * nodes.size);
            for (child, sibling) in self.spectra.iter_mut().rev().enumerate() {
                let sibling = &mut sibling[..count * LANE_GROUP];
                multiplier.finish_product(prime, sibling, parent, nodes.doubled(), false, false);
                gather(sibling, nodes.size, self.main.get_mut(prime, child * nodes.size..count));
            }
        }
        multiplier.lift(job, &mut self.main, &mut self.scratch, values, slots)
    }

    /// Sets `spectra`, of length `2 size`, from the monic polynomial in some `slots` of `array`.
    fn transform_monic(
        &mut self,
        job: Job<'_>,
        array: &Planes,
        slots: Range<usize>,
        spectra: &mut Planes,
    ) -> Result<()> {
        let size = slots.len();
        self.multiplier.reduce(job, array, slots, &mut self.main)?;
        for (prime, ntt) in self.multiplier.transforms.iter().enumerate() {
            job.check()?;
            spread(
                self.main.get(prime, 0..size),
                Nodes::flat(size),
                spectra.get_mut(prime, 0..2 * size),
            );
            ntt.forward(spectra.get_mut(prime, 0..2 * size), 2 * size);
        }
        Ok(())
    }

    /// Sets some `slots` of `to` to the top half of `± main * factor` modulo `x^k - 1`, for `k` twice
    /// their length. `main` fills `length` slots: as many, or twice as many.
    fn top_product(
        &mut self,
        job: Job<'_>,
        length: usize,
        factor: &Planes,
        negate: bool,
        to: &mut Planes,
        slots: Range<usize>,
    ) -> Result<()> {
        let (multiplier, size) = (self.multiplier, slots.len());
        for prime in 0..multiplier.primes() {
            job.check()?;
            let spectrum = &mut self.spectra[0][..2 * size * LANE_GROUP];
            let (given, zeros) = spectrum.split_at_mut(length * LANE_GROUP);
            given.copy_from_slice(self.main.get(prime, 0..length));
            zeros.fill(0);
            multiplier.transforms[prime].forward(spectrum, 2 * size);
            multiplier.finish_product(
                prime,
                spectrum,
                factor.get(prime, 0..2 * size),
                Nodes::flat(2 * size),
                false,
                negate,
            );
            self.main.get_mut(prime, 0..size).copy_from_slice(&spectrum[size * LANE_GROUP..]);
        }
        multiplier.lift(job, &mut self.main, &mut self.scratch, to, slots)
    }
}

impl<'a> Subproducts<'a> {
    /// For groups of `points` points, a power of two that fills a square of slots and lanes.
    pub fn new(multiplier: &'a Multiplier, points: usize) -> Result<Self> {
        let group = points / LANE_GROUP;
        let (array, primes) = (|| Planes::new(multiplier.limbs(), group), multiplier.primes());
        let work = Workspace {
            multiplier,
            main: Planes::new(primes + 1, group)?,
            other: Planes::new(primes, group)?,
            spectra: [
                Aligned::zeroed(2 * group * LANE_GROUP)?,
                Aligned::zeroed(group * LANE_GROUP)?,
            ],
            scratch: multiplier.scratch()?,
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

    /// The runs of slots in which a level of nodes of `size` slots is taken.
    fn segments(&self, size: usize) -> impl Iterator<Item = Range<usize>> + use<> {
        let length = (2 * size).max(SEGMENT).min(self.group);
        (0..self.group).step_by(length).map(move |start| start..start + length)
    }

    /// Builds the tree on `points`. It `divides` if a polynomial may be longer than a group.
    pub fn grow<'p>(
        &mut self,
        job: Job<'_>,
        points: impl Iterator<Item = IntRef<'p>>,
        divides: bool,
    ) -> Result<()> {
        let (multiplier, group, mut negated) = (self.work.multiplier, self.group, Integer::new());
        self.levels[0].clear();
        for (place, point) in points.enumerate() {
            job.check_at(place)?;
            point.assign_to(&mut negated);
            rug::ops::SubFrom::sub_from(&mut negated, &multiplier.n);
            multiplier.write(&mut self.levels[0], place, (&negated).into());
        }
        for level in 1..self.levels.len() {
            let nodes = Nodes::of_level(level - 1);
            for slots in self.segments(nodes.size) {
                let (below, above) = self.levels.split_at_mut(level);
                self.work.ascend(job, &below[level - 1], &mut above[0], nodes, slots)?;
            }
            if level == LOW_LEVELS {
                self.levels[level].transpose();
            }
        }
        self.invert(job)?;
        if !divides {
            return Ok(());
        }
        multiplier.reduce(
            job,
            &self.levels[self.levels.len() - 1],
            0..group,
            &mut self.root_spectra,
        )?;
        for (prime, ntt) in multiplier.transforms.iter().enumerate() {
            let spectrum = self.root_spectra.get_mut(prime, 0..group);
            spectrum[0] += 1;
            ntt.forward(spectrum, group);
        }
        Ok(())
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
            multiplier.read(root, top - depth, &mut work.scratch, &mut words);
            divisor.push(IntRef::new(&words, false).to_integer());
            let sum: Integer = divisor.iter().zip(quotient.iter().rev()).map(|(a, b)| a * b).sum();
            quotient.push((-sum).modulo(&multiplier.n));
            multiplier.write(inverse, top - depth, (&quotient[depth + 1]).into());
        }
        let mut size = 1;
        loop {
            work.transform_monic(job, inverse, group - size..group, inverse_spectra)?;
            if size == group {
                return Ok(());
            }
            multiplier.reduce(job, root, group - 2 * size..group, &mut work.main)?;
            work.top_product(job, 2 * size, inverse_spectra, true, remainder, 0..size)?;
            multiplier.reduce(job, remainder, 0..size, &mut work.main)?;
            work.top_product(
                job,
                size,
                inverse_spectra,
                false,
                inverse,
                group - 2 * size..group - size,
            )?;
            size *= 2;
        }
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
            if block < top {
                self.next_remainder(job)?;
            }
            // The quotient of `remainder x^G` by M. The last one is the root's fractional part.
            multiplier.reduce(job, &self.remainder, 0..group, &mut self.work.main)?;
            self.work.top_product(
                job,
                group,
                &self.inverse_spectra,
                false,
                &mut self.values,
                0..group,
            )?;
        }
        for level in (0..self.levels.len() - 1).rev() {
            if level + 1 == LOW_LEVELS {
                self.values.transpose();
            }
            let nodes = Nodes::of_level(level);
            for slots in self.segments(nodes.size) {
                self.work.descend(job, &self.levels[level], &mut self.values, nodes, slots)?;
            }
        }
        Ok(())
    }

    /// `remainder x^G + block - quotient M` has degree below G, so it can be had modulo `x^G - 1`.
    fn next_remainder(&mut self, job: Job<'_>) -> Result<()> {
        let (Workspace { multiplier, main, other, scratch, .. }, all) =
            (&mut self.work, 0..self.group);
        multiplier.reduce(job, &self.values, all.clone(), main)?;
        for (prime, ntt) in multiplier.transforms.iter().enumerate() {
            job.check()?;
            let quotient = main.get_mut(prime, all.clone());
            ntt.forward(quotient, self.group);
            multiplier.finish_product(
                prime,
                quotient,
                self.root_spectra.get(prime, all.clone()),
                Nodes::flat(self.group),
                false,
                true,
            );
        }
        for addend in [&self.remainder, &self.block] {
            multiplier.reduce(job, addend, all.clone(), other)?;
            for (prime, ntt) in multiplier.transforms.iter().enumerate() {
                ntt.add_scaled(
                    main.get_mut(prime, all.clone()),
                    other.get(prime, all.clone()),
                    multiplier.basis.twists[prime],
                );
            }
        }
        multiplier.lift(job, main, scratch, &mut self.remainder, all)
    }

    /// The value at the point that was given at this `place`.
    #[inline]
    pub fn read(&mut self, place: usize, out: &mut [u64]) {
        self.work.multiplier.read(&self.values, place, &mut self.work.scratch, out);
    }
}
