//! Signs, and values to a relative accuracy. Precision rises only at the points that need it.

use super::{approx, exact};
use crate::arith::{Gaussian, IntRef};
use crate::engine::Points;
use crate::engine::items::Items;
use crate::kernel::Kernel;
use crate::number::{Ints, Number, Numbers, Pick, Resolver, Values, Vector, gather};
use crate::poly::Polynomial;
use crate::runtime::{ErrorKind, Job, Method, Result, fail, memory};

/// The sign of a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(i8)]
pub enum Sign {
    /// Below zero.
    Negative = -1,
    /// Exactly zero.
    Zero = 0,
    /// Above zero.
    Positive = 1,
    /// An input is an oracle, and the value is too near zero for the precision cap.
    Undecided = 2,
}

/// The bits below the largest coefficient that the first round gives beyond those wanted. They
/// cost nothing where the wanted ones fit in two limbs.
const FIRST_SPARE_BITS: i64 = 50;
/// Each round multiplies the bits by this. Cost is up to quadratic in them.
const ESCALATION: f64 = 3.3;
/// An exact input whose exact values are out of reach is given up at this precision.
const HOPELESS_BITS: u64 = 1 << 20;
/// Lazy inputs are expanded only once that gives numbers at most this many times as long as the
/// approximations.
const EXPANSION_RATIO: f64 = 256.0;
/// Where an exact zero says that its error lies.
const ZERO_EXPONENT: i64 = -(1 << 60);

/// The results of the rounds, and which round settled each value.
pub struct Refined {
    rounds: Vec<Values>,
    /// For each result: its round, its index there, and whether it is decided.
    homes: Vec<(u8, usize, bool)>,
}

/// What to settle.
pub struct Request<'a> {
    pub polynomial: &'a Polynomial,
    pub points: &'a Vector,
    pub count: usize,
    /// A value is settled once its mantissa is at least `2^mantissa_bits`.
    pub mantissa_bits: u64,
    /// The most fractional bits, where an input is an oracle.
    pub max_bits: u64,
}

impl Request<'_> {
    /// The exact values at `points`, if those cost no more than approximations to `bits` bits.
    fn exactly(
        &self,
        job: Job<'_>,
        kernel: Kernel,
        points: &Vector,
        count: usize,
        bits: u64,
    ) -> Result<Option<Values>> {
        let (support, job) = (
            &self.polynomial.support,
            if job.method() == Method::Reference { job } else { job.with_method(Method::Auto) },
        );
        let (coefficients, is_last_resort) = (&self.polynomial.coefficients, bits >= HOPELESS_BITS);
        let expansion_bits = coefficients.unexpanded_bits().max(points.unexpanded_bits());
        if !is_last_resort && expansion_bits > EXPANSION_RATIO * (bits as f64 + 64.0) {
            return Ok(None);
        }
        let attempt = || {
            let coefficients = coefficients.exact(job, "the coefficients")?;
            let values = points.exact(job, "the points")?;
            let points = Points::all(&values, support.variables(), count);
            // Approximations come with a growing risk of being in vain, as they are at a true zero.
            let budget = match is_last_resort {
                true => f64::INFINITY,
                false => 4.0 * approx::cost(job, kernel, support, &coefficients, points, bits)?,
            };
            exact::evaluate_within(job, kernel, support, &coefficients, points, budget)
        };
        match attempt() {
            Err(error) if error.kind() == ErrorKind::LimitExceeded && !is_last_resort => Ok(None),
            values => values,
        }
    }

    pub fn settle(&self, job: Job<'_>) -> Result<Refined> {
        let Self { polynomial, count, .. } = *self;
        let (kernel, members, variables) =
            (job.kernel()?, polynomial.members(), polynomial.variables());
        let is_exact = polynomial.coefficients.is_exact() && self.points.is_exact();
        let cap = if is_exact { u64::MAX } else { self.max_bits };
        job.admit(24.0 * (count * members) as f64, "the results")?;
        // Round 0 is one exact zero, for the members that have no term but zeros.
        let vanishes = polynomial.vanishing_members()?;
        let parts =
            1 + usize::from(polynomial.coefficients.is_complex() || self.points.is_complex());
        let zero = (0..parts).map(|_| Numbers::scaled(Ints::zeros(1), ZERO_EXPONENT));
        let mut refined = Refined {
            rounds: vec![Values::from_parts(zero).marked_approximate()],
            homes: memory::collect(
                (0..count * members).map(|index| (0, 0, vanishes[index % members])),
            )?,
        };
        if vanishes.iter().all(|&vanishes| vanishes) {
            job.report("no terms");
            return Ok(refined);
        }
        let scale = polynomial
            .coefficients
            .known()
            .map_or(0, |values| values.magnitude())
            .clamp(-(1 << 24), 1 << 30);
        let (mut resolver, mut pending) = (Resolver::new(job), memory::collect(0..count)?);
        let (mut points, mut depth) =
            (self.points.clone(), self.mantissa_bits as i64 + FIRST_SPARE_BITS);
        loop {
            let (round, bits) =
                (refined.rounds.len() - 1, ((depth - scale).max(0) as u64).min(cap));
            let job =
                job.part(1.0 - 0.5f64.powi(round as i32), 1.0 - 0.5f64.powi(round as i32 + 1));
            // What is left of a grid is no grid.
            let job = if round > 0 && job.method() == Method::Grid {
                job.with_method(Method::Auto)
            } else {
                job
            };
            let exact = if is_exact && round > 0 {
                self.exactly(job, kernel, &points, pending.len(), bits)?
            } else {
                None
            };
            let is_final = exact.is_some();
            let values = match exact {
                Some(values) => values,
                None => {
                    approx::evaluate(job, &mut resolver, polynomial, &points, pending.len(), bits)?
                }
            };
            let mut rank = 0;
            pending.retain(|point| {
                let homes = &mut refined.homes[point * members..][..members];
                for (index, home) in
                    (rank * members..).zip(homes.iter_mut()).filter(|pair| !pair.1.2)
                {
                    let is_large = values
                        .get(index)
                        .iter()
                        .any(|part| part.numerator.bits() > self.mantissa_bits);
                    *home = (round as u8 + 1, index, is_final || is_large);
                }
                rank += 1;
                homes.iter().any(|home| !home.2)
            });
            refined.rounds.push(values);
            if pending.is_empty() || bits >= cap {
                return Ok(refined);
            }
            let coordinate =
                |index: usize| pending[index / variables] * variables + index % variables;
            points = self
                .points
                .select(&memory::collect((0..pending.len() * variables).map(coordinate))?)?;
            depth = (ESCALATION * depth.max(scale) as f64) as i64;
        }
    }
}

impl Refined {
    fn value(&self, index: usize) -> [Number<'_>; 2] {
        let (round, place, _) = self.homes[index];
        self.rounds[usize::from(round)].get(place)
    }

    /// An error below one unit cannot change the sign of a mantissa that is not zero.
    pub fn signs(&self) -> Result<Vec<Sign>> {
        memory::collect(self.homes.iter().enumerate().map(|(index, home)| {
            match self.value(index)[0].numerator {
                _ if !home.2 => Sign::Undecided,
                value if value.is_zero() => Sign::Zero,
                value if value.is_negative() => Sign::Negative,
                _ => Sign::Positive,
            }
        }))
    }

    /// The values as dyadic numbers, each less than one unit of its own from the truth, and
    /// whether each is undecided. Exact values are rounded to mantissas of over `2^mantissa_bits`.
    pub fn into_values(mut self, job: Job<'_>, mantissa_bits: u64) -> Result<(Values, Vec<bool>)> {
        if let Some(exact) = self.rounds.last_mut().filter(|values| !values.real.is_approximate()) {
            let bits = |index: usize| (mantissa_bits as i64 + 3 - exact.magnitude_at(index)).max(0);
            let is_zero = |index: usize| exact.get(index).iter().all(|part| part.is_zero());
            let exponents = memory::collect(
                (0..exact.len())
                    .map(|index| if is_zero(index) { ZERO_EXPONENT } else { -bits(index) }),
            )?;
            let items = Items::modular(exact.len(), exact.parts().count(), mantissa_bits as f64);
            let items = Items { bits: items.bits + 8.0 * exact.bytes() as f64, ..items };
            let mantissas: Vec<Ints> = items.map(job, |_, index, out| {
                let Gaussian { re, im } = if is_zero(index) {
                    Gaussian::default()
                } else {
                    exact.to_fixed(index, bits(index))
                };
                out.iter_mut()
                    .zip([&re, &im])
                    .try_for_each(|(out, part)| out.push(IntRef::from(part)))
            })?;
            *exact = Values::from_parts(
                mantissas
                    .into_iter()
                    .map(|part| Numbers::dyadics(part, &exponents))
                    .collect::<Result<Vec<Numbers>>>()?,
            );
        }
        let pick = |index: usize| Pick::plain(self.homes[index].0.into(), self.homes[index].1);
        Ok((
            gather(&self.rounds, self.homes.len(), pick)?.marked_approximate(),
            memory::collect(self.homes.iter().map(|home| !home.2))?,
        ))
    }
}

/// Signs are those of real values.
pub fn check_real(polynomial: &Polynomial, points: &Vector) -> Result<()> {
    if polynomial.coefficients.is_complex() || points.is_complex() {
        fail!(
            InvalidArgument,
            "the {} are complex, and signs need real numbers",
            if points.is_complex() { "points" } else { "coefficients" }
        );
    }
    Ok(())
}
