//! Replaces oracles by exact numbers that are close enough (Lemma "perturbation" in
//! `docs/error-bounds.md`).

use crate::arith::{IntRef, ceil_log2};
use crate::number::{Approximation, IntsWriter, Numbers, Resolver, Values, Vector};
use crate::poly::{Expanded, Support};
use crate::runtime::{Job, Result, memory};

/// The precision of growth bounds: times the total degree, their slack is below `2^-8`.
pub fn growth_precision(total_degree: u128) -> u32 {
    ceil_log2(total_degree + 1) + 8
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

    /// For a point, where coefficients are also at most `2^coefficient_bits`. Small ones save
    /// bits, down to those that bound the monomials.
    fn point(&self, monomial_bits: f64, coefficient_bits: f64) -> f64 {
        let degree = f64::from(ceil_log2(self.support.total_degree()));
        self.coefficient(monomial_bits)
            + 1.0
            + degree
            + coefficient_bits.ceil().max(-(self.bits as f64))
    }

    /// For each point, the bits of its monomials.
    fn monomial_bits(
        &self,
        job: Job<'_>,
        points: &Approximation,
        count: usize,
    ) -> Result<Vec<f64>> {
        let (variables, precision) =
            (self.support.variables(), growth_precision(self.support.total_degree()));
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

/// The first round assumes the unit disc for what it cannot see. The second asks again only where
/// that proved wrong.
const ROUNDS: usize = 2;

/// A bound on the bits of some numbers, from what is known of them so far.
fn growth_so_far(resolver: &Resolver<'_>, vector: &Vector, precision: u32) -> f64 {
    let growth = |known: Approximation| {
        (0..vector.len()).map(|index| known.growth(index, precision)).fold(0.0, f64::max)
    };
    resolver.try_get(vector).map_or(0.0, growth)
}

/// A bound on the logarithm of the coefficients' moduli. Unless they are known it is at least 1, so
/// that those in the unit disc need no second round.
fn coefficient_bits(resolver: &Resolver<'_>, coefficients: &Vector) -> f64 {
    match coefficients.known() {
        Some(values) => (values.magnitude() + i64::from(values.is_complex())) as f64,
        None => growth_so_far(resolver, coefficients, 8).max(1.0),
    }
}

/// Exact coefficients and points that change no value by `2^-(bits+5)`.
pub fn resolve(
    job: Job<'_>,
    resolver: &mut Resolver<'_>,
    polynomial: &Expanded,
    points: &Vector,
    count: usize,
    bits: u64,
) -> Result<[Values; 2]> {
    let (coefficients, needs) =
        (&polynomial.coefficients, Needs { support: &polynomial.support, bits });
    // Expanding a grid of exact numbers is cheaper than approximating each coordinate.
    let is_plain_grid = points.axes().is_some_and(|axes| !axes.iter().any(Vector::is_lazy));
    let points = &if is_plain_grid {
        Vector::from_values(points.exact(job, "the points")?)
    } else {
        points.clone()
    };
    let mut monomial_bits: Vec<f64> = Vec::new();
    for _ in 0..if coefficients.is_lazy() || points.is_lazy() { ROUNDS } else { 0 } {
        if let Some(points) = resolver.try_get(points).filter(|_| monomial_bits.is_empty()) {
            monomial_bits = needs.monomial_bits(job, &points, count)?;
        }
        let coefficient_bits = coefficient_bits(resolver, coefficients);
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

/// As [`resolve`], for the axes of a grid. Also returns a bound on the bits of its monomials.
pub fn resolve_axes(
    job: Job<'_>,
    resolver: &mut Resolver<'_>,
    polynomial: &Expanded,
    axes: &[Vector],
    bits: u64,
) -> Result<(Values, Vec<Values>, f64)> {
    let (coefficients, needs) =
        (&polynomial.coefficients, Needs { support: &polynomial.support, bits });
    let monomial_bits = |resolver: &Resolver<'_>| {
        let growth = axes.iter().map(|axis| {
            growth_so_far(resolver, axis, growth_precision(needs.support.total_degree()))
        });
        needs.support.max_weight(job, &memory::collect(growth)?)
    };
    for _ in 0..ROUNDS {
        let (most, coefficient_bits) =
            (monomial_bits(resolver)?, coefficient_bits(resolver, coefficients));
        resolver.demand(coefficients, &|_| needs.coefficient(most))?;
        axes.iter()
            .try_for_each(|axis| resolver.demand(axis, &|_| needs.point(most, coefficient_bits)))?;
        resolver.fetch()?;
    }
    Ok((
        resolver.get(coefficients).values,
        memory::collect(axes.iter().map(|axis| resolver.get(axis).values))?,
        monomial_bits(resolver)?,
    ))
}

/// As [`resolve`], for the coefficients of a plan. Also returns the precision that points need.
pub fn resolve_coefficients(
    job: Job<'_>,
    polynomial: &Expanded,
    monomial_bits: f64,
    bits: u64,
) -> Result<(Values, f64)> {
    let (mut resolver, needs) = (Resolver::new(job), Needs { support: &polynomial.support, bits });
    let values = resolver.resolve(&polynomial.coefficients, needs.coefficient(monomial_bits))?;
    Ok((values, needs.point(monomial_bits, coefficient_bits(&resolver, &polynomial.coefficients))))
}

/// Rounds a vector to multiples of `2^-bits`.
pub fn approximate(job: Job<'_>, vector: &Vector, bits: u64) -> Result<Values> {
    // Each part is within 1/8 before rounding and 5/8 after, and 5/8 √2 < 1.
    let values = Resolver::new(job).resolve(vector, bits as f64 + 3.0)?;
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
    Ok(Values::from_parts(values.parts().map(round).collect::<Result<Vec<Numbers>>>()?)
        .marked_approximate())
}
