//! One batch of primes: reduce a block of points, evaluate modulo each prime, and lift.
//!
//! The primes are 1 modulo 4, so `i` has two images `±ι`, and a Gaussian value is two real ones.

use super::{IntegerMatrix, IntegerPoints};
use crate::arith::residues::{Basis, Lifter, Reducer};
use crate::arith::{digits, primes};
use crate::engine::matrix::blocks::{self, Batch};
use crate::engine::matrix::word_block::{self, WordBlock, WordBuffers};
use crate::kernel::word::Words;
use crate::kernel::{LIMB_BITS, Matrix, Panel, Product, Source, Target};
use crate::number::{Ints, Stripe, Values};
use crate::runtime::memory::{self, Aligned};
use crate::runtime::{Job, Result, lock};
use rug::Integer;
use std::ops::Range;
use std::sync::Mutex;

pub(super) struct Leaf {
    basis: Basis,
    lifter: Lifter,
    /// The limbs of a lifted value, its sign included.
    limbs: usize,
    /// For each prime of a complex task, `ι`.
    roots: Vec<u64>,
    /// The twisted coefficients under each image of `i`, with the distance between primes.
    matrices: Vec<(Vec<u64>, usize)>,
}

fn reducer_for(basis: &Basis, values: &Values, factors: &[u64]) -> Result<Reducer> {
    Reducer::new(basis, values.magnitude().max(0) as usize / LIMB_BITS as usize + 1, true, factors)
}

impl Leaf {
    pub fn new(
        job: Job<'_>,
        matrix: &IntegerMatrix,
        primes: &[u64],
        coefficients: &Values,
    ) -> Result<Self> {
        let (basis, terms) = (Basis::new(primes.iter().copied()), matrix.order.len());
        let limbs = basis.product.significant_bits() as usize / LIMB_BITS as usize + 1;
        let entries = (terms * basis.len() * coefficients.parts().count()) as f64;
        let job = job.staff(
            entries,
            8.0 * (entries + 3.0 * (limbs * limbs) as f64),
            1024.0 * limbs as f64,
            "the packed coefficients",
        )?;
        let complex = if matrix.plan.complex { &basis.divisors[..] } else { &[] };
        let roots: Vec<u64> =
            complex.iter().map(|&prime| primes::root_of_unity(prime, 4)).collect();
        let packer = reducer_for(&basis, coefficients, &basis.twists)?;
        let words = Words { kernel: matrix.plan.kernel, lanes: word_block::LANES };
        let pack = |part: &Ints| {
            packer.reduce_all(job, words, terms, |entry, out, step| {
                part.get(matrix.order[entry] as usize).write_biased(0, packer.limbs(), out, step);
            })
        };
        let mut matrices =
            coefficients.parts().map(|part| pack(part.ints())).collect::<Result<Vec<_>>>()?;
        if let [(real, stride), (imag, _)] = &mut matrices[..] {
            let streams = real.chunks_exact_mut(*stride).zip(imag.chunks_exact_mut(*stride));
            for ((real, imag), (prime, &root)) in streams.zip(basis.divisors.iter().zip(&roots)) {
                job.check()?;
                for (re, im) in real.iter_mut().zip(imag) {
                    let turned = prime.multiply(*im, root);
                    (*re, *im) = (prime.add(*re, turned), prime.subtract(*re, turned));
                }
            }
        }
        Ok(Self {
            lifter: Lifter::new(job, &basis, limbs, |term| term)?,
            basis,
            limbs,
            roots,
            matrices,
        })
    }

    pub fn product(&self) -> &Integer {
        &self.basis.product
    }

    pub fn evaluate(
        &self,
        job: Job<'_>,
        matrix: &IntegerMatrix,
        points: &IntegerPoints,
        unlucky: &Mutex<Vec<usize>>,
    ) -> Result<Vec<Ints>> {
        let (program, parts) = (&matrix.program, 1 + usize::from(matrix.plan.complex));
        let inputs = std::iter::once(&points.numerators).chain(points.fractions.iter().flatten());
        let reducers = inputs
            .map(|values| reducer_for(&self.basis, values, &[]))
            .collect::<Result<Vec<Reducer>>>()?;
        let lanes = blocks::lanes_for(points.count, word_block::LANES);
        let planes = WordBuffers::planes(program)
            + (self.basis.len() + 4) * (3 * program.inputs.len() + parts * program.members + 6);
        let batch = Batch {
            count: points.count,
            lanes,
            members: program.members,
            outputs: parts,
            width: self.basis.product.as_limbs().len(),
            nanoseconds_per_point: matrix.plan.nanoseconds * self.basis.len() as f64,
            thread_bytes: 8.0 * (planes * lanes) as f64,
        };
        let words = Words { kernel: matrix.plan.kernel, lanes };
        let new_state = || LeafBlock::new(self, matrix, points, words);
        batch.run(job, new_state, |job, block, range, out, offset| {
            block.load(job, &reducers, range.clone())?;
            for prime in 0..self.basis.len() {
                for lane in block.divide(prime, range.len()) {
                    memory::push(&mut lock(unlucky), range.start + lane)?;
                }
                block.evaluate(job, prime)?;
            }
            block.store(job, range.len(), out, offset)
        })
    }
}

struct LeafBlock<'a> {
    leaf: &'a Leaf,
    matrix: &'a IntegerMatrix,
    points: &'a IntegerPoints,
    words: Words,
    buffers: WordBuffers,
    /// For each prime, a small table: see [`Self::input_slots`].
    inputs: Aligned,
    /// For each member and part, a plane a prime and a spare.
    totals: Aligned,
    limbs: Aligned,
    scratch: Aligned,
    products: Vec<Product>,
}

impl<'a> LeafBlock<'a> {
    fn new(
        leaf: &'a Leaf,
        matrix: &'a IntegerMatrix,
        points: &'a IntegerPoints,
        words: Words,
    ) -> Result<Self> {
        let (program, lanes) = (&matrix.program, words.lanes);
        let totals =
            program.members * (1 + usize::from(matrix.plan.complex)) * (leaf.basis.len() + 1);
        let mut block = Self {
            leaf,
            matrix,
            points,
            words,
            buffers: WordBuffers::new(program, lanes, 1)?,
            inputs: Aligned::default(),
            totals: Aligned::zeroed(totals * lanes)?,
            limbs: Aligned::zeroed(leaf.limbs * lanes)?,
            scratch: Aligned::zeroed((leaf.lifter.scratch_planes() + 2) * lanes)?,
            products: memory::with_capacity(if points.fractions.is_some() {
                5 * program.inputs.len() + 100
            } else {
                0
            })?,
        };
        block.inputs = Aligned::zeroed(leaf.basis.len() * block.input_slots() * lanes)?;
        Ok(block)
    }

    /// With `k` inputs, a prime's table has `k` slots for each part of the numerators. Fractions
    /// add `k` denominators, `k` products of the first so many, the scale, and an inverse.
    fn input_slots(&self) -> usize {
        let inputs = self.matrix.program.inputs.len();
        self.numerator_slots() + if self.points.fractions.is_some() { 2 * inputs + 2 } else { 0 }
    }

    fn numerator_slots(&self) -> usize {
        self.matrix.program.inputs.len() * (1 + usize::from(self.points.numerators.is_complex()))
    }

    fn load(&mut self, job: Job<'_>, reducers: &[Reducer], range: Range<usize>) -> Result<()> {
        let (words, lanes, step) =
            (self.words, self.words.lanes, self.input_slots() * self.words.lanes);
        if range.len() < lanes {
            // Idle lanes must hold limbs too, not the signs that `store` left.
            self.limbs.fill(0);
        }
        let mut convert =
            |reducer: &Reducer, source: &Ints, (stride, first): (usize, usize), slot: usize| {
                for (lane, point) in range.clone().enumerate() {
                    source.get(point * stride + first).write_biased(
                        0,
                        reducer.limbs(),
                        &mut self.limbs[lane..],
                        lanes,
                    );
                }
                let residues = Target { words: &mut self.inputs[slot * lanes..], step };
                reducer.reduce(words, Source { words: &self.limbs, step: lanes }, residues);
                job.check()
            };
        let denominators =
            self.points.fractions.iter().map(|[values, _]| (&reducers[1], values.real.ints()));
        let sources = self
            .points
            .numerators
            .parts()
            .map(|part| (&reducers[0], part.ints()))
            .chain(denominators);
        let (inputs, mut slot) = (&self.matrix.program.inputs, 0);
        for (reducer, source) in sources {
            for &(variable, _) in inputs {
                convert(reducer, source, (self.matrix.variables, variable), slot)?;
                slot += 1;
            }
        }
        if let Some([_, scales]) = &self.points.fractions {
            convert(&reducers[2], scales.real.ints(), (1, 0), slot + inputs.len())?;
        }
        self.totals.fill(0);
        Ok(())
    }

    /// Divides the numerators by their denominators, with one inversion by Fermat's theorem for
    /// all variables. Returns the lanes in which that is impossible.
    fn divide(&mut self, prime: usize, used: usize) -> Vec<usize> {
        let (inputs, lanes) = (self.matrix.program.inputs.len() as u32, self.words.lanes);
        if self.points.fractions.is_none() || inputs == 0 {
            return Vec::new();
        }
        let (modulus, size) = (&self.leaf.basis.moduli[prime], self.input_slots() * lanes);
        let (denominators, inverse) =
            (self.numerator_slots() as u32, self.input_slots() as u32 - 1);
        let prefix =
            |count: u32| if count == 1 { denominators } else { denominators + inputs + count - 1 };
        self.products.clear();
        let mut product = |target: u32, left: u32, right: u32| {
            self.products.push(Product { target, left, right })
        };
        (1..inputs).for_each(|j| product(prefix(j + 1), prefix(j), denominators + j));
        let (exponent, mut power) = (modulus.get() - 2, prefix(inputs));
        for bit in (0..exponent.ilog2()).rev() {
            product(inverse, power, power);
            power = inverse;
            if exponent >> bit & 1 == 1 {
                product(inverse, inverse, prefix(inputs));
            }
        }
        for j in (0..inputs).rev() {
            // `inverse` inverts the first j + 1 denominators. The first prefix slot is free.
            let reciprocal = if j == 0 { inverse } else { denominators + inputs };
            if j > 0 {
                product(reciprocal, inverse, prefix(j));
                product(inverse, inverse, denominators + j);
            }
            (j..denominators)
                .step_by(inputs as usize)
                .for_each(|slot| product(slot, slot, reciprocal));
        }
        let table = &mut self.inputs[prime * size..][..size];
        self.words.multiply(modulus, table, &self.products);
        (0..used).filter(|lane| table[inverse as usize * lanes + lane] == 0).collect()
    }

    /// Sets the plane of `prime` in each total.
    fn evaluate(&mut self, job: Job<'_>, prime: usize) -> Result<()> {
        let (leaf, words, program, lanes) =
            (self.leaf, self.words, &self.matrix.program, self.words.lanes);
        let (modulus, divisor) = (&leaf.basis.moduli[prime], leaf.basis.divisors[prime]);
        let inputs =
            &self.inputs[prime * self.input_slots() * lanes..][..self.input_slots() * lanes];
        let (parts, size) =
            (1 + usize::from(self.matrix.plan.complex), (leaf.basis.len() + 1) * lanes);
        // Sets the slots of `rows` to combinations of slots 0 and 1 of `table`.
        let mix = |weights: &[u64], table: Source<'_>, rows: Target<'_>| {
            let panels = [Panel { start: 0, columns: 2, rows: weights.len() as u32 / 2 }];
            words.contract(
                modulus,
                Matrix { panels: &panels, slots: &[0, 1] },
                weights,
                table,
                rows,
            );
        };
        let images =
            leaf.roots.get(prime).map_or([0; 2], |&root| [root, divisor.subtract(0, root)]);
        for (part, image) in images.into_iter().enumerate().take(parts) {
            for (input, &(_, slot)) in program.inputs.iter().enumerate() {
                let (from, to) = (
                    &inputs[input * lanes..],
                    &mut self.buffers.table[slot as usize * lanes..][..lanes],
                );
                if self.points.numerators.is_complex() {
                    mix(
                        &[1, image],
                        Source { words: from, step: program.inputs.len() * lanes },
                        Target { words: to, step: lanes },
                    );
                } else {
                    to.copy_from_slice(&from[..lanes]);
                }
            }
            let (coefficients, stride) = &leaf.matrices[part.min(leaf.matrices.len() - 1)];
            let totals = Target {
                words: &mut self.totals[part * size + prime * lanes..],
                step: parts * size,
            };
            let coefficients = &coefficients[prime * stride..];
            WordBlock { words, modulus, program, coefficients, buffers: &mut self.buffers, totals }
                .run(job)?;
        }
        let half = modulus.get().div_ceil(2);
        let [plus, minus] = images.map(|image| divisor.multiply(image, half));
        for totals in self.totals[prime * lanes..].chunks_mut(parts * size) {
            if parts == 2 {
                // The parts are (u + v) / 2 and (u - v) / 2ι, and 1 / ι = -ι.
                mix(
                    &[half, half, minus, plus],
                    Source { words: totals, step: size },
                    Target { words: &mut self.scratch, step: lanes },
                );
            } else if self.points.fractions.is_some() {
                self.scratch[..lanes].copy_from_slice(&totals[..lanes]);
            } else {
                break;
            }
            for (total, value) in totals.chunks_mut(size).zip(self.scratch.chunks(lanes)) {
                if self.points.fractions.is_some() {
                    total[..lanes].fill(0);
                    words.accumulate(
                        modulus,
                        total,
                        value,
                        inputs,
                        &[(0, (inputs.len() / lanes - 2) as u32)],
                    );
                } else {
                    total[..lanes].copy_from_slice(value);
                }
            }
        }
        Ok(())
    }

    fn store(
        &mut self,
        job: Job<'_>,
        used: usize,
        out: &mut [Stripe<'_>],
        offset: usize,
    ) -> Result<()> {
        let (lanes, limbs, members, parts) =
            (self.words.lanes, self.leaf.limbs, self.matrix.program.members, out.len());
        for (index, total) in
            self.totals.chunks_exact_mut((self.leaf.basis.len() + 1) * lanes).enumerate()
        {
            job.check()?;
            self.leaf.lifter.lift(
                self.words,
                Target { words: total, step: lanes },
                &mut self.scratch,
                &mut self.limbs,
            );
            for top in &mut self.limbs[(limbs - 1) * lanes..] {
                *top = ((*top << (64 - LIMB_BITS)) as i64 >> (64 - LIMB_BITS)) as u64;
            }
            for lane in 0..used {
                let (words, negative) =
                    out[index % parts].entry(offset + lane * members + index / parts);
                *negative = digits::read_rounded(
                    &self.limbs[lane..],
                    lanes,
                    &mut self.scratch[..limbs],
                    0,
                    words,
                );
            }
        }
        Ok(())
    }
}
