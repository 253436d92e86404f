//! Replaces oracles by exact numbers that are close enough (Lemma "perturbation" in
//! `docs/error-bounds.md`).

use crate::arith::{IntRef, ceil_log2};
use crate::number::{Approximation, IntsWriter, Numbers, Resolver, Values, Vector};
use crate::poly::{Polynomial, Support};
use crate::runtime::{Job, Result, memory};

/// The precision of growth bounds: times the total degree, their slack is below `2^-8`.
pub fn growth_precision(support: &Support) -> u32 {
    ceil_log2(support.total_degree() + 1) + 8
}

/// The precisions that keep the effect of all replies below `2^-(bits+5)`.
struct Needs<'a> {
    support: &'a Support,
    bits: u64,
}

impl Needs<'_> {
    /// For coefficients, where monomials are at most `2^monomial_bits`.
    fn coefficient(&self, monomial_bits: f64) -> f64 {
        self.bits as f64
            + 8.0
            + f64::from(ceil_log2(self.support.terms() as u64))
            + monomial_bits.ceil().max(1.0)
    }

    /// For a point, where coefficients are also at most `2^coefficient_bits`.
    fn point(&self, monomial_bits: f64, coefficient_bits: f64) -> f64 {
        let degree = f64::from(ceil_log2(self.support.total_degree()));
        self.coefficient(monomial_bits) + 1.0 + degree + coefficient_bits.ceil().max(1.0)
    }

    /// For each point, the bits of its monomials.
    fn monomial_bits(
        &self,
        job: Job<'_>,
        points: &Approximation,
        count: usize,
    ) -> Result<Vec<f64>> {
        let (variables, precision) = (self.support.variables(), growth_precision(self.support));
        let mut growth = memory::collect((0..variables).map(|_| 0.0))?;
        memory::try_collect((0..if variables == 0 { 0 } else { count }).map(|point| {
            job.check_at(point)?;
            for (j, growth) in growth.iter_mut().enumerate() {
                *growth = points.growth(point * variables + j, precision);
            }
            Ok(self.support.weight_bound(&growth))
        }))
    }
}

/// Exact coefficients and points that change no value by `2^-(bits+5)`.
pub fn resolve(
    job: Job<'_>,
    polynomial: &Polynomial,
    points: &Vector,
    count: usize,
    bits: u64,
) -> Result<[Values; 2]> {
    let (coefficients, needs) =
        (&polynomial.coefficients, Needs { support: &polynomial.support, bits });
    let mut resolver = Resolver::new(job);
    let mut monomial_bits: Vec<f64> = Vec::new();
    // The first round assumes the unit disc for what it cannot see. The second asks again only
    // where that proved wrong.
    for _ in 0..if coefficients.is_lazy() || points.is_lazy() { 2 } else { 0 } {
        if let Some(points) = resolver.try_get(points).filter(|_| monomial_bits.is_empty()) {
            monomial_bits = needs.monomial_bits(job, &points, count)?;
        }
        let growth = |known: Approximation| {
            (0..coefficients.len()).map(|index| known.growth(index, 8)).fold(0.0, f64::max)
        };
        let coefficient_bits = resolver.try_get(coefficients).map_or(0.0, growth);
        let at = |index: usize| {
            monomial_bits.get(index / polynomial.variables()).copied().unwrap_or(0.0)
        };
        let most = monomial_bits.iter().copied().fold(0.0, f64::max);
        resolver.demand(coefficients, &|_| needs.coefficient(most))?;
        resolver.demand(points, &|index| needs.point(at(index), coefficient_bits))?;
        resolver.fetch()?;
    }
    Ok([coefficients, points].map(|vector| resolver.get(vector).values))
}

/// Rounds a vector to multiples of `2^-bits`.
pub fn approximate(job: Job<'_>, vector: &Vector, bits: u64) -> Result<Values> {
    let mut resolver = Resolver::new(job);
    // Each part is within 1/8 before rounding and 5/8 after, and 5/8 √2 < 1.
    resolver.demand(vector, &|_| bits as f64 + 3.0)?;
    resolver.fetch()?;
    resolver.fetch()?;
    let values = resolver.get(vector).values;
    let round = |part: &Numbers| {
        memory::check_bits(part.magnitude() as f64 + bits as f64, "a result")?;
        let total: f64 = part
            .iter()
            .map(|number| (number.magnitude() + bits as i64).max(0) as f64 / 4.0 + 32.0)
            .sum();
        job.admit(total, "the results")?;
        let mut out = IntsWriter::default();
        for (index, number) in part.iter().enumerate() {
            job.advance(index as f64 / part.len() as f64)?;
            memory::probe_arithmetic(
                number.numerator.bits() + (number.magnitude() + bits as i64).max(0) as u64,
            )?;
            out.push(IntRef::from(&number.to_fixed(bits as i64)))?;
        }
        Ok(Numbers::scaled(out.finish(), -(bits as i64)))
    };
    Ok(Values::from_parts(values.parts().map(round).collect::<Result<Vec<Numbers>>>()?))
}
