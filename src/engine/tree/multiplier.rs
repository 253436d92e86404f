//! Arrays of numbers modulo `n`, and their conversions to and from the transform primes.

use crate::arith::residues::{Basis, Lifter, Reducer};
use crate::arith::wide::Normalised;
use crate::arith::{IntRef, ceil_log2, primes, transforms};
use crate::kernel::ntt::Ntt;
use crate::kernel::wide::Wide;
use crate::kernel::word::{self, WordModulus, Words};
use crate::kernel::{Kernel, LANE_GROUP, Source, Target};
use crate::runtime::memory::Aligned;
use crate::runtime::{Job, Result};
use rug::Integer;
use std::ops::Range;

/// The lanes that are converted at a time.
const RUN: usize = 256;

/// Slots of [`LANE_GROUP`] lanes, in a plane for each limb or for each prime.
pub struct Planes {
    words: Aligned,
    step: usize,
}

impl Planes {
    pub fn new(planes: usize, slots: usize) -> Result<Self> {
        // The padding keeps planes in different cache sets.
        let step = (slots + 33) * LANE_GROUP;
        Ok(Self { words: Aligned::zeroed(planes * step)?, step })
    }

    pub fn get(&self, plane: usize, slots: Range<usize>) -> &[u64] {
        &self.words[plane * self.step..][slots.start * LANE_GROUP..slots.end * LANE_GROUP]
    }

    pub fn get_mut(&mut self, plane: usize, slots: Range<usize>) -> &mut [u64] {
        &mut self.words[plane * self.step..][slots.start * LANE_GROUP..slots.end * LANE_GROUP]
    }

    /// Transposes each square of slots and lanes.
    pub fn transpose(&mut self) {
        for plane in self.words.chunks_exact_mut(self.step) {
            for square in plane.as_chunks_mut::<{ LANE_GROUP * LANE_GROUP }>().0 {
                let old = *square;
                *square =
                    std::array::from_fn(|i| old[i % LANE_GROUP * LANE_GROUP + i / LANE_GROUP]);
            }
        }
    }

    pub fn clear(&mut self) {
        self.words.fill(0);
    }
}

/// How an `x` modulo `n` is stored.
enum Form {
    /// As itself, which is then also a lazy residue modulo every prime.
    Word(WordModulus),
    /// As the limbs of `x 2^shift`, for some `x < 2 n`. Its residues are `x`'s.
    Limbs(Normalised, Reducer),
}

/// Multiplies polynomials over Z/nZ, by transforms modulo word primes.
pub struct Multiplier {
    kernel: Kernel,
    form: Form,
    pub n: Integer,
    pub basis: Basis,
    pub transforms: Vec<Ntt>,
    lifter: Lifter,
}

impl Multiplier {
    /// Enough primes for a sum of `length + 2` products of numbers below `2 n`, with its sign.
    pub fn primes_for(n: &Integer, length: usize) -> usize {
        primes::count_for(
            (2 * (n.significant_bits() + 1) + ceil_log2(length as u64 + 2) + 2).into(),
        )
    }

    /// For products of polynomials with at most `length + 1` coefficients.
    pub fn new(job: Job<'_>, kernel: Kernel, n: &Integer, length: usize) -> Result<Self> {
        let basis = transforms::basis(Self::primes_for(n, length));
        let (lifter, form) = if n.significant_bits() <= word::MAX_BITS {
            (
                Lifter::new(job, &basis, 1, |term| term.modulo(n))?,
                Form::Word(WordModulus::new(n.to_u64_wrapping())),
            )
        } else {
            let modulus = Normalised::new(n);
            let unshift: Vec<u64> = basis
                .divisors
                .iter()
                .map(|p| p.power(p.get().div_ceil(2), modulus.shift.into()))
                .collect();
            let reducer = Reducer::new(&basis, modulus.limbs(), false, &unshift)?;
            (
                Lifter::new(job, &basis, modulus.limbs() + 2, |term| modulus.image(term))?,
                Form::Limbs(modulus, reducer),
            )
        };
        Ok(Self {
            kernel,
            form,
            n: n.clone(),
            transforms: transforms::plans(kernel, &basis, 2 * length / LANE_GROUP)?,
            basis,
            lifter,
        })
    }

    pub fn primes(&self) -> usize {
        self.basis.len()
    }

    pub fn limbs(&self) -> usize {
        Normalised::limbs_for(&self.n)
    }

    /// Scratch space for [`lift`](Self::lift) and [`read`](Self::read).
    pub fn scratch(&self) -> Result<Aligned> {
        Aligned::zeroed((self.lifter.scratch_planes() + 2 * self.limbs() + 2) * RUN)
    }

    /// Sets a number. `place` counts lanes from the start of the array.
    #[inline]
    pub fn write(&self, array: &mut Planes, place: usize, value: IntRef<'_>) {
        match &self.form {
            Form::Word(_) => array.words[place] = value.words().first().copied().unwrap_or(0),
            Form::Limbs(modulus, _) => value.write_limbs(
                modulus.shift.into(),
                modulus.limbs(),
                &mut array.words[place..],
                array.step,
            ),
        }
    }

    #[inline]
    pub fn read(&self, array: &Planes, place: usize, scratch: &mut [u64], out: &mut [u64]) {
        match &self.form {
            Form::Word(_) => out[0] = array.words[place],
            Form::Limbs(modulus, _) => modulus.read(
                &array.words[place..],
                array.step,
                &mut scratch[..modulus.limbs()],
                out,
            ),
        }
    }

    /// Writes the residues of some slots of `array` to the first slots of `residues`.
    pub fn reduce(
        &self,
        job: Job<'_>,
        array: &Planes,
        slots: Range<usize>,
        residues: &mut Planes,
    ) -> Result<()> {
        let Form::Limbs(_, reducer) = &self.form else {
            let copy = |prime: usize| {
                residues.get_mut(prime, 0..slots.len()).copy_from_slice(array.get(0, slots.clone()))
            };
            (0..self.primes()).for_each(copy);
            return Ok(());
        };
        for start in (0..slots.len() * LANE_GROUP).step_by(RUN) {
            job.check()?;
            let words =
                Words { kernel: self.kernel, lanes: RUN.min(slots.len() * LANE_GROUP - start) };
            let limbs = Source {
                words: &array.words[slots.start * LANE_GROUP + start..],
                step: array.step,
            };
            reducer.reduce(
                words,
                limbs,
                Target { words: &mut residues.words[start..], step: residues.step },
            );
        }
        Ok(())
    }

    /// Sets some slots of `array` from the first slots of `residues`, which are twisted.
    pub fn lift(
        &self,
        job: Job<'_>,
        residues: &mut Planes,
        scratch: &mut [u64],
        array: &mut Planes,
        slots: Range<usize>,
    ) -> Result<()> {
        for start in (0..slots.len() * LANE_GROUP).step_by(RUN) {
            job.check()?;
            let (kernel, lanes) = (self.kernel, RUN.min(slots.len() * LANE_GROUP - start));
            let (words, residues) = (
                Words { kernel, lanes },
                Target { words: &mut residues.words[start..], step: residues.step },
            );
            match &self.form {
                Form::Word(n) => self.lifter.lift_modulo(
                    words,
                    n,
                    residues,
                    &mut array.get_mut(0, slots.clone())[start..],
                ),
                Form::Limbs(modulus, _) => {
                    let (long, scratch) = scratch.split_at_mut((modulus.limbs() + 2) * lanes);
                    self.lifter.lift(words, residues, scratch, long);
                    Wide { kernel, modulus: &modulus.constants, lanes }.reduce(long, scratch);
                    for (limb, plane) in
                        scratch.chunks_exact(lanes).take(modulus.limbs()).enumerate()
                    {
                        array.get_mut(limb, slots.clone())[start..][..lanes].copy_from_slice(plane);
                    }
                }
            }
        }
        Ok(())
    }
}
