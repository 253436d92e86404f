//! Systems of polynomials, and derivatives.

use super::{Polynomial, Support};
use crate::number::{Pick, Vector};
use crate::runtime::{Result, fail, memory};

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
    ) -> Result<Polynomial> {
        let support = match lengths {
            Some(lengths) => Support::dense(&lengths, lengths.iter().product())?
                .repeated(self.member_ends.len())?,
            None => Support::sparse(variables, &self.exponents, &self.member_ends)?,
        };
        Polynomial::new(support, Vector::gather(inputs, self.picks)?)
    }
}

impl Polynomial {
    /// Joins polynomials in the same variables into a system. Evaluating it gives each point's
    /// values in the order of the members, which share their tables and their oracles' replies.
    /// A member that is a system adds all its own.
    pub fn stack(members: &[Self]) -> Result<Self> {
        let [first, ..] = members else {
            fail!(InvalidArgument, "a system needs at least one member")
        };
        let (mut terms, lengths) = (Terms::default(), first.support.lengths()?);
        for (index, member) in members.iter().enumerate() {
            if member.variables() != first.variables() {
                fail!(
                    InvalidArgument,
                    "members[{index}] has {} variables, and members[0] has {}",
                    member.variables(),
                    first.variables()
                );
            }
            terms.append(&member.support, index, None)?;
        }
        let is_alike = |member: &Self| {
            member.support.strides().is_some()
                && member.support.degrees() == first.support.degrees()
        };
        let inputs = memory::collect(members.iter().map(|member| member.coefficients.clone()))?;
        terms.finish(first.variables(), lengths.filter(|_| members.iter().all(is_alike)), inputs)
    }

    /// The partial derivative; of a system, that of each member.
    pub fn derivative(&self, variable: usize) -> Result<Self> {
        if variable >= self.variables() {
            fail!(
                InvalidArgument,
                "variable {variable} is out of range: there are {}",
                self.variables()
            );
        }
        let (mut terms, mut lengths) = (Terms::default(), self.support.lengths()?);
        terms.append(&self.support, 0, Some(variable))?;
        lengths.iter_mut().for_each(|lengths| lengths[variable] -= 1);
        terms.finish(self.variables(), lengths, vec![self.coefficients.clone()])
    }

    /// The number of members: 1 unless this is a system.
    pub fn members(&self) -> usize {
        self.support.members().len()
    }

    /// The exponents, a row a term, and the coefficients of one member, as
    /// [`sparse`](Self::sparse) takes them. Terms that are known to be zero may be missing.
    pub fn terms(&self, member: usize) -> Result<(Vec<u64>, Vector)> {
        let (support, variables) = (&self.support, self.variables());
        let Some(terms) = support.member(member) else {
            fail!(InvalidArgument, "member {member} is out of range: there are {}", self.members())
        };
        let exponents = (0..terms.len() * variables)
            .map(|index| support.exponent(terms.start + index / variables, index % variables));
        let exponents = memory::collect(exponents)?;
        let picks =
            memory::collect(terms.map(|term| Pick::plain(0, support.coefficient_of(term))))?;
        Ok((exponents, Vector::gather(vec![self.coefficients.clone()], picks)?))
    }
}
