//! The public polynomial type.

use super::Support;
use crate::number::Vector;
use crate::runtime::Result;
use std::fmt;
use std::sync::Arc;

/// An immutable multivariate polynomial. Clones share their contents.
#[derive(Clone)]
pub struct Polynomial {
    pub(crate) support: Arc<Support>,
    pub(crate) coefficients: Vector,
}

impl Polynomial {
    /// `lengths[j]` is the degree in variable `j` plus one. The coefficients are row-major: the
    /// last variable runs fastest.
    pub fn dense(lengths: &[usize], coefficients: &Vector) -> Result<Self> {
        Self::new(Support::dense(lengths, coefficients.len())?, coefficients.clone())
    }

    /// One row of `variables` exponents a coefficient, in any order. Repeated rows add up.
    pub fn sparse(variables: usize, exponents: &[u64], coefficients: &Vector) -> Result<Self> {
        Self::new(
            Support::sparse(variables, exponents, &[coefficients.len()])?,
            coefficients.clone(),
        )
    }

    /// The number of variables.
    pub fn variables(&self) -> usize {
        self.support.variables()
    }

    /// Drops terms that are known to be zero, so that they cost nothing and bound nothing. A box
    /// is kept while a quarter of it is filled, because its rows are the fastest.
    pub(crate) fn new(mut support: Support, coefficients: Vector) -> Result<Self> {
        if let Some(values) = coefficients.known() {
            let nonzero = |index: usize| values.get(index).iter().any(|part| !part.is_zero());
            let enough = if support.strides().is_some() {
                support.terms().div_ceil(4)
            } else {
                support.terms()
            };
            let present =
                (0..support.terms()).filter(|&term| nonzero(support.coefficient_of(term)));
            if present.take(enough).count() < enough {
                support = support.filtered(nonzero)?;
            }
        }
        Ok(Self { support: Arc::new(support), coefficients })
    }
}

impl fmt::Debug for Polynomial {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Polynomial");
        fields
            .field("variables", &self.variables())
            .field("terms", &self.support.terms())
            .finish_non_exhaustive()
    }
}
