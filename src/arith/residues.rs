//! Residue number systems across lanes: both conversions are matrix products on the word kernel.
//!
//! They are quadratic in the number of primes, at a constant small enough to beat product trees
//! up to [`MAX_PRIMES`].

use super::IntRef;
use super::word::Divisor;
use crate::kernel::word::{Dense, MAX_COLUMNS, QUOTIENT_BITS, WordModulus, Words};
use crate::kernel::{LIMB_BITS, Matrix, Source, Target};
use crate::runtime::{Job, Result, memory};
use rug::Integer;

/// The most primes in a basis.
pub const MAX_PRIMES: usize = MAX_COLUMNS - 1;

/// Distinct primes between 2^49 and 2^50.
pub struct Basis {
    pub divisors: Vec<Divisor>,
    pub moduli: Vec<WordModulus>,
    /// The product `M` of the primes.
    pub product: Integer,
    /// `(M / p)^-1 mod p`. A [`Lifter`] takes residues times these, which callers fold into
    /// coefficients.
    pub twists: Vec<u64>,
}

impl Basis {
    pub fn new(primes: impl Iterator<Item = u64>) -> Self {
        let divisors: Vec<Divisor> = primes.map(Divisor::new).collect();
        assert!(divisors.len() <= MAX_PRIMES);
        let product =
            divisors.iter().fold(Integer::from(1), |product, prime| product * prime.get());
        let twist = |prime: &Divisor| {
            let cofactor = Integer::from(&product / prime.get());
            prime.invert(prime.reduce((&cofactor).into())).expect("the primes are distinct")
        };
        let twists = divisors.iter().map(twist).collect();
        let moduli = divisors.iter().map(|prime| WordModulus::new(prime.get())).collect();
        Self { divisors, moduli, product, twists }
    }

    pub fn len(&self) -> usize {
        self.moduli.len()
    }
}

/// Takes numbers in limbs to their residues.
pub struct Reducer {
    moduli: Vec<WordModulus>,
    weights: Vec<u64>,
    offsets: Vec<u64>,
    slots: Vec<u32>,
}

impl Reducer {
    /// For numbers of `limbs` limbs, [biased](IntRef::write_biased) or plain. The residues are
    /// multiplied by `factors`, one a prime, if there are any.
    pub fn new(basis: &Basis, limbs: usize, biased: bool, factors: &[u64]) -> Result<Self> {
        let mut weights = memory::with_capacity(basis.len() * limbs)?;
        let mut offsets = Vec::with_capacity(basis.len());
        for (index, prime) in basis.divisors.iter().enumerate() {
            let first = factors.get(index).copied().unwrap_or(1);
            let powers =
                std::iter::successors(Some(first), |&w| Some(prime.multiply(w, 1 << LIMB_BITS)));
            weights.extend(powers.take(limbs));
            let bias =
                prime.multiply(weights[weights.len() - 1], u64::from(biased) << (LIMB_BITS - 1));
            offsets.push(prime.subtract(0, bias));
        }
        Ok(Self {
            moduli: basis.moduli.clone(),
            weights,
            offsets,
            slots: (0..limbs as u32).collect(),
        })
    }

    /// The limbs of an input.
    pub fn limbs(&self) -> usize {
        self.slots.len()
    }

    /// Writes the residues of a number whose limbs are the slots of `limbs`, a slot a prime.
    pub fn reduce(&self, words: Words, limbs: Source<'_>, residues: Target<'_>) {
        let weights = Dense { entries: &self.weights, slots: &self.slots };
        words.reduce(&self.moduli, &self.offsets, weights, limbs, residues);
    }

    /// The residues of `count` numbers: those of prime `i` start at `i * stride`, the second
    /// result. `write` puts a number's limbs into a slice, a given number of words apart.
    pub fn reduce_all(
        &self,
        job: Job<'_>,
        words: Words,
        count: usize,
        write: impl Fn(usize, &mut [u64], usize) + Sync,
    ) -> Result<(Vec<u64>, usize)> {
        const RUN: usize = 256;
        let (lanes, primes) = (words.lanes, self.moduli.len());
        // An odd number of cache lines keeps the primes' streams in different cache sets.
        let stride = count.next_multiple_of(16) + 8;
        let mut residues = memory::zeroed::<u64>(stride * primes)?;
        let run = RUN * lanes;
        let mut tasks: Vec<Vec<&mut [u64]>> =
            memory::try_collect((0..count.div_ceil(run)).map(|_| memory::with_capacity(primes)))?;
        for stream in residues.chunks_exact_mut(stride) {
            tasks
                .iter_mut()
                .zip(stream[..count].chunks_mut(run))
                .for_each(|(task, piece)| task.push(piece));
        }
        let buffers =
            || Ok((memory::zeroed(self.limbs() * lanes)?, memory::zeroed(primes * lanes)?));
        job.for_each(
            tasks.into_iter().enumerate(),
            buffers,
            |job, (limbs, block), (task, mut pieces)| {
                for start in (0..pieces[0].len()).step_by(lanes) {
                    job.check()?;
                    let used = lanes.min(pieces[0].len() - start);
                    (0..used).for_each(|lane| {
                        write(task * run + start + lane, &mut limbs[lane..], lanes)
                    });
                    self.reduce(
                        words,
                        Source { words: limbs, step: lanes },
                        Target { words: block, step: lanes },
                    );
                    for (piece, plane) in pieces.iter_mut().zip(block.chunks_exact(lanes)) {
                        piece[start..][..used].copy_from_slice(&plane[..used]);
                    }
                }
                Ok(())
            },
        )?;
        Ok((residues, stride))
    }
}

/// Takes the twisted residues `y_i < 2 p_i` of an `X` with `|X| <= M / 4` to a linear image of
/// `X = Σ y_i M / p_i - q M`, in limbs.
pub struct Lifter {
    fractions: Vec<u64>,
    weights: Vec<u64>,
    slots: Vec<u32>,
}

impl Lifter {
    /// The result is `Σ y_i image(M / p_i) + q image(-M)` modulo `2^(52 limbs)`.
    pub fn new(
        job: Job<'_>,
        basis: &Basis,
        limbs: usize,
        image: impl Fn(Integer) -> Integer,
    ) -> Result<Self> {
        let columns = basis.len() + 1;
        let mut weights = memory::zeroed::<u64>(limbs * columns)?;
        let cofactors =
            basis.divisors.iter().map(|prime| Integer::from(&basis.product / prime.get()));
        for (column, term) in cofactors.chain([-basis.product.clone()]).enumerate() {
            job.check()?;
            let term = image(term).keep_bits(LIMB_BITS * limbs as u32);
            IntRef::from(&term).write_limbs(0, limbs, &mut weights[column..], columns);
        }
        // Σ y_i / p_i is within 1/4 of q, and these weights move it by less than 2^-37.
        let fractions =
            basis.divisors.iter().map(|prime| prime.divide(1 << QUOTIENT_BITS).0).collect();
        Ok(Self { fractions, weights, slots: (0..columns as u32).collect() })
    }

    /// The planes of scratch space that [`lift`](Self::lift) needs.
    pub fn scratch_planes(&self) -> usize {
        2 * self.weights.len() / self.slots.len()
    }

    /// Completes `residues`, which has a slot a prime and a spare, with `q`.
    fn complete<'a>(&self, words: Words, mut residues: Target<'a>) -> (Dense<'_>, Source<'a>) {
        words.set_quotient(
            Dense { entries: &self.fractions, slots: &self.slots[..self.fractions.len()] },
            &mut residues,
        );
        (
            Dense { entries: &self.weights, slots: &self.slots },
            Source { words: residues.words, step: residues.step },
        )
    }

    /// Fills `out` with the top limbs of the result. `residues` has a slot a prime, and a spare.
    pub fn lift(&self, words: Words, residues: Target<'_>, scratch: &mut [u64], out: &mut [u64]) {
        let (weights, table) = self.complete(words, residues);
        words.combine(weights, table, scratch, out);
    }

    /// As [`lift`](Self::lift), where the image is the residue modulo a word.
    pub fn lift_modulo(
        &self,
        words: Words,
        modulus: &WordModulus,
        residues: Target<'_>,
        out: &mut [u64],
    ) {
        let (weights, table) = self.complete(words, residues);
        let matrix = Matrix { panels: &weights.panel(), slots: weights.slots };
        words.contract_long(
            modulus,
            matrix,
            weights.entries,
            table,
            Target { words: out, step: words.lanes },
        );
    }
}
