//! Polynomials as lists of terms, with their systems and derivatives.

use super::Support;
use crate::number::{Pick, Vector};
use crate::runtime::{Result, memory};
use std::sync::Arc;

#[derive(Clone)]
pub struct Expanded {
    pub support: Arc<Support>,
    pub coefficients: Vector,
}

/// Terms on their way into a new polynomial.
#[derive(Default)]
struct Terms {
    exponents: Vec<u64>,
    picks: Vec<Pick>,
    member_ends: Vec<usize>,
}

impl Terms {
    /// Appends the members of `support`, whose coefficients are input `input`, differentiated by a
    /// variable if one is given.
    fn append(&mut self, support: &Support, input: usize, variable: Option<usize>) -> Result<()> {
        memory::admit(
            support.terms() as f64 * (32.0 + 16.0 * support.variables() as f64),
            None,
            "the polynomial",
        )?;
        for member in support.members() {
            for term in member {
                let factor = variable.map_or(1, |variable| support.exponent(term, variable));
                if factor > 0 {
                    memory::reserve(&mut self.exponents, support.variables())?;
                    self.exponents.extend(
                        (0..support.variables())
                            .map(|j| support.exponent(term, j) - u64::from(variable == Some(j))),
                    );
                    memory::push(
                        &mut self.picks,
                        Pick { input, index: support.coefficient_of(term), factor },
                    )?;
                }
            }
            memory::push(&mut self.member_ends, self.picks.len())?;
        }
        Ok(())
    }

    /// `lengths` says that every member is this box.
    fn finish(
        self,
        variables: usize,
        lengths: Option<Vec<usize>>,
        inputs: Vec<Vector>,
    ) -> Result<Expanded> {
        let support = match lengths {
            Some(lengths) => Support::dense(&lengths, lengths.iter().product())?
                .repeated(self.member_ends.len())?,
            None => Support::sparse(variables, &self.exponents, &self.member_ends)?,
        };
        Expanded::new(support, Vector::gather(inputs, self.picks)?)
    }
}

impl Expanded {
    /// Drops terms that are known to be zero, so that they cost nothing and bound nothing. A box
    /// is kept while a quarter of it is filled, because its rows are the fastest.
    pub fn new(mut support: Support, coefficients: Vector) -> Result<Self> {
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

    pub fn variables(&self) -> usize {
        self.support.variables()
    }

    /// For at least one member, all in the same variables.
    pub fn stack(members: &[Self]) -> Result<Self> {
        let (first, mut terms) = (&members[0], Terms::default());
        members
            .iter()
            .enumerate()
            .try_for_each(|(index, member)| terms.append(&member.support, index, None))?;
        let is_alike = |member: &Self| {
            member.support.strides().is_some()
                && member.support.degrees() == first.support.degrees()
        };
        let inputs = memory::collect(members.iter().map(|member| member.coefficients.clone()))?;
        terms.finish(
            first.variables(),
            first.support.lengths()?.filter(|_| members.iter().all(is_alike)),
            inputs,
        )
    }

    pub fn derivative(&self, variable: usize) -> Result<Self> {
        let (mut terms, mut lengths) = (Terms::default(), self.support.lengths()?);
        terms.append(&self.support, 0, Some(variable))?;
        lengths.iter_mut().for_each(|lengths| lengths[variable] -= 1);
        terms.finish(self.variables(), lengths, vec![self.coefficients.clone()])
    }

    /// The exponents, a row a term, and the coefficients of a member that exists.
    pub fn terms(&self, member: usize) -> Result<(Vec<u64>, Vector)> {
        let (support, variables) = (&self.support, self.variables());
        let terms = support.member(member).unwrap_or_default();
        let exponents = (0..terms.len() * variables)
            .map(|index| support.exponent(terms.start + index / variables, index % variables));
        let exponents = memory::collect(exponents)?;
        let picks =
            memory::collect(terms.map(|term| Pick::plain(0, support.coefficient_of(term))))?;
        Ok((exponents, Vector::gather(vec![self.coefficients.clone()], picks)?))
    }

    pub fn member(&self, member: usize) -> Result<Self> {
        if self.support.members().len() == 1 {
            return Ok(self.clone());
        }
        let (exponents, coefficients) = self.terms(member)?;
        Self::new(
            Support::sparse(self.variables(), &exponents, &[coefficients.len()])?,
            coefficients,
        )
    }
}
