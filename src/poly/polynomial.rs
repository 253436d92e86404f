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
        Ok(Self::new(Support::dense(lengths, coefficients.len())?, coefficients.clone()))
    }

    /// One row of `variables` exponents a coefficient, in any order. Repeated rows add up.
    pub fn sparse(variables: usize, exponents: &[u64], coefficients: &Vector) -> Result<Self> {
        Ok(Self::new(
            Support::sparse(variables, exponents, &[coefficients.len()])?,
            coefficients.clone(),
        ))
    }

    /// The number of variables.
    pub fn variables(&self) -> usize {
        self.support.variables()
    }

    pub(crate) fn new(support: Support, coefficients: Vector) -> Self {
        Self { support: Arc::new(support), coefficients }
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
