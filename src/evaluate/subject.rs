//! A polynomial in the form in which a call evaluates it.

use crate::number::Vector;
use crate::poly::circuit::Runnable;
use crate::poly::{Expanded, Form, Polynomial};
use crate::runtime::{ErrorKind, Job, Method, Result, fail};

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
                circuit.runnable().map(Self::Circuit)
            }
            (Form::Circuit(circuit), _) => match circuit.expansion() {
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

    /// Runs `body` modulo a number. A fraction that has no residue may cancel from the terms of a text.
    pub fn with_residues<T>(
        job: Job<'_>,
        polynomial: &'a Polynomial,
        body: impl Fn(Self) -> Result<T>,
    ) -> Result<T> {
        match (body(Self::of(job, polynomial)?), &polynomial.0) {
            (Err(error), Form::Circuit(circuit))
                if error.kind() == ErrorKind::NotRepresentable && circuit.has_origins() =>
            {
                circuit.expansion().map_or(Err(error), |terms| body(Self::Terms(terms)))
            }
            (outcome, _) => outcome,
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
