//! Exact results under a promised bound: find the only candidate, then test it.
//!
//! Lemma "promises" in `docs/error-bounds.md` shows that a false promise escapes the test with
//! probability below `2^-100`.

use super::exact::assemble;
use super::{approx, modular, residues};
use crate::arith::continued_fraction::{congruent_fraction, nearby_fraction};
use crate::arith::{IntRef, primes};
use crate::engine::rings::{gcd_cost, multiplication_cost};
use crate::engine::{ModularTask, Points, scalar};
use crate::kernel::Kernel;
use crate::number::{Ints, Values};
use crate::poly::Support;
use crate::runtime::{Error, ErrorKind, Job, Method, Result, memory};
use rug::ops::{Pow, RemRounding};
use rug::{Integer, Rational};
use std::sync::Arc;

/// An exact evaluation whose numerators and denominators are said to be at most `2^bound_bits`.
pub struct Promise<'a> {
    pub kernel: Kernel,
    pub support: &'a Arc<Support>,
    pub coefficients: &'a Values,
    pub points: Points<'a>,
    pub bound_bits: u64,
    /// A proven bound on the bits of a numerator and a denominator together.
    pub height: f64,
}

/// The parts of the results modulo a number.
struct Image {
    modulus: Integer,
    parts: Vec<Ints>,
}

impl Promise<'_> {
    /// Whether the bound says more than the proven one does.
    pub fn is_short(&self) -> bool {
        (self.bound_bits as f64) < self.height
    }

    fn is_complex(&self) -> bool {
        self.coefficients.is_complex() || self.points.values.is_complex()
    }

    fn test_bits(&self) -> u32 {
        let inputs = 8.0 * (self.coefficients.bytes() + self.points.values.bytes()) as f64;
        (self.height + self.bound_bits as f64 + inputs + 2.0).log2().ceil() as u32 + 110
    }

    /// Nanoseconds, judged by an evaluation modulo a number as long as all the moduli together.
    pub fn cost(&self, job: Job<'_>) -> Result<f64> {
        let bits = 2.0 * self.bound_bits as f64 + f64::from(self.test_bits());
        if bits > memory::MAX_BITS as f64 / 2.0 || !job.fits(bits) {
            return Ok(f64::INFINITY);
        }
        memory::probe_arithmetic(bits as u64)?;
        let modulus = Integer::from(1) << bits as u32;
        let task = ModularTask {
            support: self.support,
            coefficients: self.coefficients,
            modulus: &modulus,
        };
        let offer =
            modular::plan(job.with_method(Method::Auto), self.kernel, task, self.points.len())?;
        let (inputs, results) = (
            self.coefficients.len() + self.points.values.len(),
            self.points.len() * self.support.members().len(),
        );
        let conversions =
            inputs as f64 * (300.0 + bits / 8.0) + results as f64 * self.reconstruction_cost();
        Ok(2e5
            + (offer.estimate.nanoseconds + conversions)
                * if self.is_complex() { 2.0 } else { 1.0 })
    }

    fn reconstruction_cost(&self) -> f64 {
        1500.0 + 5.0 * gcd_cost(self.bound_bits as f64)
    }

    pub fn evaluate(&self, job: Job<'_>) -> Result<Values> {
        memory::check_bits(2.0 * self.bound_bits as f64 + 200.0, "bound_bits: the promised bound")?;
        let (bound_bits, bits) = (self.bound_bits as u32, 2 * self.bound_bits as u32 + 2);
        memory::probe_arithmetic(4 * u64::from(bits))?;
        let test = self.image(job.part(0.0, 0.2), self.test_bits(), 1)?;
        // The paper's route pays for the size of the terms, and the modular one does not.
        let growth = (self.points.values.magnitude() as f64
            + 0.5 * f64::from(self.points.values.is_complex()))
        .max(0.0);
        let term_bits =
            self.coefficients.magnitude() as f64 + growth * self.support.total_degree() as f64;
        let (by_approximation, main) = (term_bits <= f64::from(bits), job.part(0.2, 0.9));
        let Image { modulus, parts } = if by_approximation {
            let parts = approx::evaluate_values(
                main,
                self.kernel,
                self.support,
                self.coefficients,
                self.points,
                bits.into(),
            )?;
            Image { modulus: Integer::from(1) << bits, parts }
        } else {
            let prime_bits = bits.clamp(49, 62);
            self.image(main, prime_bits + 1, bits.div_ceil(prime_bits))?
        };
        let (bound, cost) =
            (Integer::from(1) << bound_bits, (self.reconstruction_cost(), 4.0 * f64::from(bits)));
        let fractions = scalar::map(
            job.part(0.9, 1.0),
            parts[0].len(),
            2 * parts.len(),
            cost,
            |job, index, out| {
                for ((part, tested), out) in parts.iter().zip(&test.parts).zip(out.chunks_mut(2)) {
                    let value = part.get(index).to_integer();
                    let candidate = match by_approximation {
                        true => nearby_fraction(job, &value, &modulus, bound_bits)?,
                        false => congruent_fraction(job, &value, &modulus, &bound)?,
                    };
                    let passes = |candidate: &Rational| {
                        (tested.get(index).to_integer() * candidate.denom() - candidate.numer())
                            .is_divisible(&test.modulus)
                    };
                    let candidate = candidate.filter(|candidate| {
                        *candidate.numer().as_abs() <= bound && passes(candidate)
                    });
                    let candidate = candidate.ok_or_else(|| {
                    let message = format!("result {index} has a numerator or denominator above the promised 2^{bound_bits}");
                    Error::new(ErrorKind::BoundViolated, message)
                })?;
                    out[0].push(candidate.numer().into())?;
                    out[1].push(candidate.denom().into())?;
                }
                Ok(())
            },
        )?;
        Ok(assemble(fractions, false))
    }

    /// The results modulo a power of a random prime that divides no denominator.
    fn image(&self, job: Job<'_>, prime_bits: u32, exponent: u32) -> Result<Image> {
        loop {
            let (prime, root) = primes::random_prime(prime_bits)?;
            match self.image_modulo(job, prime.pow(exponent), root) {
                Err(error) if error.kind() == ErrorKind::NotRepresentable => {}
                image => return image,
            }
        }
    }

    /// `root` squares to -1 modulo the prime of which `modulus` is a power.
    fn image_modulo(&self, job: Job<'_>, modulus: Integer, mut root: Integer) -> Result<Image> {
        let (quiet, bits) = (job.part(0.0, 0.0), f64::from(modulus.significant_bits()));
        let reduce = |values: &Values| -> Result<Vec<Ints>> {
            values
                .parts()
                .map(|part| residues::of_part(quiet, part, &modulus, &|_| String::new()))
                .collect()
        };
        let (coefficients, points) = (reduce(self.coefficients)?, reduce(self.points.values)?);
        let evaluate = |job: Job<'_>, coefficients: Vec<Ints>, points: Vec<Ints>| {
            let (coefficients, values) =
                (Values::from_ints(coefficients), Values::from_ints(points));
            let task = ModularTask {
                support: self.support,
                coefficients: &coefficients,
                modulus: &modulus,
            };
            modular::evaluate_residues(job, self.kernel, task, self.points.with_values(&values))
        };
        if !self.is_complex() {
            let parts = vec![evaluate(job, coefficients, points)?];
            return Ok(Image { modulus, parts });
        }
        // Newton's iteration lifts the root. The two images of i then give two real evaluations.
        let half = Integer::from(&modulus + 1u32) >> 1u32;
        while !(Integer::from(root.square_ref()) + 1u32).is_divisible(&modulus) {
            job.check()?;
            root = ((Integer::from(root.square_ref()) + 3u32) % &modulus * root % &modulus * &half)
                % &modulus;
        }
        let mix = |parts: &[Ints], weights: [&Integer; 2]| {
            scalar::map(
                quiet,
                parts[0].len(),
                1,
                (100.0 + 4.0 * multiplication_cost(bits), bits),
                |_, index, out| {
                    let sum: Integer = parts
                        .iter()
                        .zip(weights)
                        .map(|(part, weight)| part.get(index).to_integer() * weight)
                        .sum();
                    out[0].push(IntRef::from(&sum.rem_euc(&modulus)))
                },
            )
        };
        let (one, mut images) = (Integer::from(1), Vec::new());
        for (image, start) in [(root.clone(), 0.0), (-root.clone(), 0.5)] {
            images.push(evaluate(
                job.part(start, start + 0.5),
                mix(&coefficients, [&one, &image])?,
                mix(&points, [&one, &image])?,
            )?);
        }
        let turn = root * &half;
        let mut parts = mix(&images, [&half, &half])?;
        parts.extend(mix(&images, [&-turn.clone(), &turn])?);
        Ok(Image { modulus, parts })
    }
}
