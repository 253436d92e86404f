//! Replaces lazy vectors by exact numbers with radii.
//!
//! Exact numbers stand for themselves, their powers are taken in floating point, and what comes from an
//! oracle is taken in fixed point.

use super::balls;
use super::subject::Subject;
use crate::number::float::Bound;
use crate::number::{Ints, Pick, Resolver, Structure, Values, Vector, gather};
use crate::poly::{Expanded, Support};
use crate::runtime::{Job, Method, Result, fail, memory};

/// Numbers, each within its radius of the one that it stands for.
pub struct Centres {
    pub values: Values,
    pub radii: Option<Values>,
}

/// Where some numbers come from.
enum Source {
    Exact(Vector),
    Asked(Vector),
    Power(Vector, u64),
    Gather(Vec<Source>, Vec<Pick>),
    /// The real parts and the imaginary ones.
    Parts(Vec<Source>),
    /// The imaginary parts of a vector, or else the real ones.
    Part(Box<Source>, bool),
}

/// An exponent of an upper bound, which is raised if it is too small to hold.
pub fn input_exponent(exponent: i128) -> Result<i64> {
    match i64::try_from(exponent.max(i64::MIN.into())) {
        Ok(exponent) => Ok(exponent),
        Err(_) => fail!(
            LimitExceeded,
            "the modulus of an input needs the exponent {exponent}, and the limit is 2^63"
        ),
    }
}

impl Source {
    /// It demands what has to be asked for.
    fn new(resolver: &mut Resolver<'_>, vector: &Vector, bits: u64) -> Result<Self> {
        if vector.is_picked() {
            return Ok(Self::Exact(vector.clone()));
        }
        let mut all = |vectors: &[Vector]| {
            memory::try_collect(vectors.iter().map(|vector| Self::new(resolver, vector, bits)))
        };
        Ok(match vector.structure()? {
            Structure::Power(base, exponent) if base.is_exact() => Self::Power(base, exponent),
            Structure::Gather(inputs, picks) => Self::Gather(all(&inputs)?, picks),
            Structure::Parts(parts) => Self::Parts(all(&parts)?),
            Structure::Part(whole, is_imaginary) => {
                Self::Part(Box::new(all(&[whole])?.remove(0)), is_imaginary)
            }
            _ => {
                resolver.demand(vector, &|_| bits.max(1) as f64)?;
                Self::Asked(vector.clone())
            }
        })
    }

    fn centres(&self, job: Job<'_>, resolver: &Resolver<'_>, bits: u64) -> Result<Centres> {
        let all = |sources: &[Self]| {
            memory::try_collect(sources.iter().map(|source| source.centres(job, resolver, bits)))
        };
        let listed = |count: usize, radius: &dyn Fn(usize) -> Bound| {
            Bound::collect(&memory::collect((0..count).map(radius))?, input_exponent).map(Some)
        };
        Ok(match self {
            Self::Exact(vector) => {
                Centres { values: vector.exact(job, "the numbers")?, radii: None }
            }
            Self::Asked(vector) => {
                let known = resolver.get(vector);
                let radius = |index: usize| {
                    Bound::power_of_two(
                        i128::from(vector.is_complex()) - i128::from(known.accuracy(index)),
                    )
                };
                Centres { radii: listed(vector.len(), &radius)?, values: known.values }
            }
            Self::Power(base, exponent) => {
                let power = Expanded::new(
                    Support::sparse(1, &[*exponent], &[1])?,
                    Vector::from_u64(&[1])?,
                )?;
                let request = balls::Request {
                    subject: Subject::Terms(&power),
                    points: base,
                    radii: None,
                    count: base.len(),
                    bits,
                    may_underflow: true,
                };
                let [values, radii] = request.evaluate(job.with_method(Method::Auto))?;
                Centres { values, radii: Some(radii) }
            }
            Self::Gather(sources, picks) => {
                let inputs = all(sources)?;
                let values = memory::collect(inputs.iter().map(|input| input.values.clone()))?;
                let zeros = |input: &Centres| Values::from_ints([Ints::zeros(input.values.len())]);
                let radii = memory::collect(
                    inputs.iter().map(|input| input.radii.clone().unwrap_or_else(|| zeros(input))),
                )?;
                let [values, radii] = [values, radii]
                    .map(|inputs| gather(&inputs, picks.len(), |position| picks[position]));
                Centres { values: values?, radii: Some(radii?) }
            }
            Self::Parts(sources) => {
                let parts = all(sources)?;
                let values = Values {
                    real: parts[0].values.real.clone(),
                    imag: Some(parts[1].values.real.clone()),
                };
                let radius = |index: usize| {
                    let each = parts
                        .iter()
                        .flat_map(|part| &part.radii)
                        .map(|radii| Bound::of_modulus(radii.get(index)));
                    each.fold(Bound::default(), Bound::plus)
                };
                Centres { radii: listed(values.len(), &radius)?, values }
            }
            Self::Part(source, is_imaginary) => {
                let Centres { values, radii } = source.centres(job, resolver, bits)?;
                Centres {
                    values: Values {
                        real: values.imag.filter(|_| *is_imaginary).unwrap_or(values.real),
                        imag: None,
                    },
                    radii,
                }
            }
        })
    }
}

/// Powers are taken to `bits` bits, and numbers from oracles to so many fractional bits.
pub fn resolve(
    job: Job<'_>,
    resolver: &mut Resolver<'_>,
    vectors: &[&Vector],
    bits: u64,
) -> Result<Vec<Centres>> {
    let sources =
        memory::try_collect(vectors.iter().map(|vector| Source::new(resolver, vector, bits)))?;
    resolver.fetch()?;
    resolver.fetch()?;
    memory::try_collect(sources.iter().map(|source| source.centres(job, resolver, bits)))
}
