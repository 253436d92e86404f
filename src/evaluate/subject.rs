//! A polynomial in the form in which a call evaluates it.

use crate::number::Vector;
use crate::poly::circuit::Runnable;
use crate::poly::{Expanded, Form, Polynomial};
use crate::runtime::{ErrorKind, Job, Method, Result, fail};

/// What an operation costs at one point, in steps, where it does not run across lanes.
pub const LONG_STEP: f64 = 128.0;
/// Across lanes, it costs a step for every so many bits of precision.
pub const BITS_PER_STEP: f64 = 16.0;
/// A text is worth an attempt to expand it, once its circuit would take so many steps for each operation, and in all.
const WORTH_EXPANDING: [f64; 2] = [1024.0, 1e7];
/// The attempt's limit grows with the text. Up to this size, it takes at most about so many bytes.
const MAX_EXPANDED_SIZE: usize = 1 << 18;
const EXPANDING_BYTES: f64 = 1e9;

#[derive(Clone, Copy)]
pub enum Subject<'a> {
    Terms(&'a Expanded),
    Circuit(&'a Runnable),
}

impl<'a> Subject<'a> {
    /// A circuit is expanded for a forced method that needs terms.
    pub fn of(job: Job<'_>, polynomial: &'a Polynomial) -> Result<Self> {
        match (&polynomial.0, job.method()) {
            (Form::Terms(terms), _) => Ok(Self::Terms(terms)),
            (Form::Circuit(circuit), Method::Auto | Method::Circuit | Method::Reference) => {
                circuit.runnable(job.quiet()).map(Self::Circuit)
            }
            (Form::Circuit(circuit), _) => match circuit.expansion(Some(job.quiet())) {
                Err(error)
                    if matches!(
                        error.kind(),
                        ErrorKind::LimitExceeded | ErrorKind::NotRepresentable
                    ) =>
                {
                    fail!(Unsupported, "the forced method needs the terms of this circuit: {error}")
                }
                terms => terms.map(Self::Terms),
            },
        }
    }

    /// Runs `body`, which takes `weight` steps for each operation of a circuit, on the form that suits it.
    pub fn with<T>(
        job: Job<'_>,
        polynomial: &'a Polynomial,
        weight: f64,
        body: impl Fn(Self) -> Result<T>,
    ) -> Result<T> {
        Self::until(job, polynomial, weight, body, |_| true)
    }

    /// As [`with`](Self::with). The terms of a text are tried if its circuit fails or gives nothing `is_final`,
    /// since what is in the way may cancel from them.
    pub fn until<T>(
        job: Job<'_>,
        polynomial: &'a Polynomial,
        weight: f64,
        body: impl Fn(Self) -> Result<T>,
        is_final: impl Fn(&T) -> bool,
    ) -> Result<T> {
        let subject = Self::of(job, polynomial)?;
        let (Form::Circuit(circuit), Self::Circuit(runnable)) = (&polynomial.0, subject) else {
            return body(subject);
        };
        let size = runnable.straight.graph.size();
        if job.method() == Method::Auto
            && (weight >= WORTH_EXPANDING[0]
                && weight * size as f64 >= WORTH_EXPANDING[1]
                && size <= MAX_EXPANDED_SIZE
                && job.fits(EXPANDING_BYTES))
            && let Some(terms) =
                circuit.terms_of_texts(job)?.filter(|terms| terms.support.terms() <= size)
        {
            return body(Self::Terms(terms));
        }
        let outcome = body(subject);
        let is_open = match &outcome {
            Ok(results) => !is_final(results),
            Err(error) => {
                matches!(error.kind(), ErrorKind::NotRepresentable | ErrorKind::LimitExceeded)
            }
        };
        match (is_open && job.method() != Method::Circuit)
            .then(|| circuit.terms_of_texts(job))
            .transpose()?
            .flatten()
        {
            Some(terms) => body(Self::Terms(terms)),
            None => outcome,
        }
    }

    /// The coefficients, or the constants of a circuit.
    pub fn constants(self) -> &'a Vector {
        match self {
            Self::Terms(terms) => &terms.coefficients,
            Self::Circuit(circuit) => &circuit.constants,
        }
    }

    pub fn shape(self) -> Shape {
        match self {
            Self::Terms(Expanded { support, .. }) => Shape {
                variables: support.variables(),
                members: support.members().len(),
                degree: support.total_degree(),
            },
            Self::Circuit(Runnable { straight, variables, .. }) => Shape {
                variables: *variables,
                members: straight.outputs.len(),
                degree: straight.degree().into(),
            },
        }
    }
}

#[derive(Clone, Copy)]
pub struct Shape {
    pub variables: usize,
    pub members: usize,
    /// A bound on the total degree.
    pub degree: u128,
}
