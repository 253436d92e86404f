//! Values with proven radii, at a working precision (Theorem "balls" in `docs/floating.md`).

use super::enclosed::Enclosed;
use super::floating::{Depth, MAX_EXPONENT, result_exponent};
use super::results::Dyadics;
use super::subject::Subject;
use crate::arith::ceil_log2;
use crate::number::float::Bound;
use crate::number::{Resolver, Values, Vector};
use crate::runtime::{Job, Result, fail, memory};

/// The bits that a value has beyond the working precision.
const EXTRA_BITS: u64 = 6;

/// The exact numbers of a vector of radii, which are real and not negative.
pub fn check_radii(job: Job<'_>, radii: &Vector, points: &Vector) -> Result<Values> {
    if radii.len() != points.len() {
        fail!(
            InvalidArgument,
            "point_radii has length {}, and points has length {}",
            radii.len(),
            points.len()
        );
    }
    let radii = radii.exact(job, "the radii")?;
    for index in 0..radii.len() {
        let [re, im] = radii.get(index);
        if re.numerator.is_negative() || !im.is_zero() {
            fail!(
                InvalidArgument,
                "point_radii[{index}] is {}",
                if im.is_zero() { "negative" } else { "not real" }
            );
        }
    }
    Ok(Values { imag: None, ..radii })
}

pub struct Request<'a> {
    pub subject: Subject<'a>,
    pub points: &'a Vector,
    pub radii: Option<&'a Values>,
    pub count: usize,
    pub bits: u64,
    /// Whether a value below the range of exponents becomes a ball around zero, and is no failure.
    pub may_underflow: bool,
}

impl Request<'_> {
    /// The values and their radii.
    pub fn evaluate(&self, job: Job<'_>) -> Result<[Values; 2]> {
        let Self { subject, points, radii, count, bits, may_underflow } = *self;
        let (members, complex) =
            (subject.shape().members, subject.constants().is_complex() || points.is_complex());
        job.admit(32.0 * (count * members) as f64, "the results")?;
        let mut values = Dyadics::new(job, count * members, complex, bits + EXTRA_BITS, 0)?;
        let mut bounds = memory::with_capacity(count * members)?;
        // The mantissa of a radius may lie a word below the limit.
        let exponent = |exponent: i128| {
            result_exponent(exponent.max(-MAX_EXPONENT))
                .map(|own| own.min(exponent.max(-MAX_EXPONENT - 64) as i64))
        };
        if count == 0 {
            job.kernel()?;
            job.report("no points");
            return Ok([values.finish()?, Bound::collect(&bounds, exponent)?]);
        }
        // The constants of a circuit may be raised to powers too.
        let input_bits = bits
            + 4
            + u64::from(ceil_log2(subject.shape().degree))
            + if matches!(subject, Subject::Circuit(_)) && subject.constants().is_lazy() {
                64
            } else {
                0
            };
        let inputs = Enclosed::new(
            job,
            &mut Resolver::new(job),
            subject,
            (points, radii),
            count,
            input_bits,
        )?;
        let depth = Depth {
            bits: bits + 2,
            kept_bits: bits + EXTRA_BITS,
            is_tentative: false,
            may_underflow,
        };
        let (enclosures, spreads) = inputs.evaluate(job, depth, bits)?;
        for point in 0..count {
            job.check_at(point)?;
            for member in 0..members {
                let (index, enclosure) = (bounds.len(), enclosures.get(point, member));
                let spread = spreads.as_ref().map_or(Bound::default(), |spreads| spreads[index]);
                let unit = values.set(index, enclosure, None)?.unit;
                bounds.push(
                    unit.map_or(spread, |unit| spread.plus(Bound::power_of_two(unit.into()))),
                );
            }
        }
        Ok([values.finish()?, Bound::collect(&bounds, exponent)?])
    }
}
