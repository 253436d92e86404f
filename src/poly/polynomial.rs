//! The public polynomial type.

use super::circuit::Circuit;
use super::{Expanded, Support};
use crate::number::Vector;
use crate::runtime::{Result, fail, memory, shield};
use std::fmt;
use std::sync::Arc;

/// An immutable multivariate polynomial: a list of terms, or a *circuit* of sums and products with shared
/// parts. Clones share their contents.
#[derive(Clone)]
pub struct Polynomial(pub(crate) Form);

#[derive(Clone)]
pub enum Form {
    Terms(Expanded),
    Circuit(Arc<Circuit>),
}

impl From<Expanded> for Polynomial {
    fn from(terms: Expanded) -> Self {
        Self(Form::Terms(terms))
    }
}

impl From<Circuit> for Polynomial {
    fn from(circuit: Circuit) -> Self {
        Self(Form::Circuit(Arc::new(circuit)))
    }
}

impl Polynomial {
    /// `lengths[j]` is the degree in variable `j` plus one. The coefficients are row-major: the
    /// last variable runs fastest.
    pub fn dense(lengths: &[usize], coefficients: &Vector) -> Result<Self> {
        Expanded::new(Support::dense(lengths, coefficients.len())?, coefficients.clone())
            .map(Self::from)
    }

    /// One row of `variables` exponents a coefficient, in any order. Repeated rows add up.
    pub fn sparse(variables: usize, exponents: &[u64], coefficients: &Vector) -> Result<Self> {
        Expanded::new(
            Support::sparse(variables, exponents, &[coefficients.len()])?,
            coefficients.clone(),
        )
        .map(Self::from)
    }

    /// Joins polynomials in the same variables into a system. Evaluating it gives each point's
    /// values in the order of the members, which share their tables and their oracles' replies.
    /// A member that is a system adds all its own.
    pub fn stack(members: &[Self]) -> Result<Self> {
        let [first, ..] = members else {
            fail!(InvalidArgument, "a system needs at least one member")
        };
        if let Some(index) =
            members.iter().position(|member| member.variables() != first.variables())
        {
            fail!(
                InvalidArgument,
                "members[{index}] has {} variables, and members[0] has {}",
                members[index].variables(),
                first.variables()
            );
        }
        if members.iter().any(Self::is_circuit) {
            return shield::enter(|_| {
                Circuit::stack(&memory::try_collect(members.iter().map(Circuit::of))?)
                    .map(Self::from)
            });
        }
        Expanded::stack(&memory::try_collect(
            members.iter().map(|member| member.expanded().cloned()),
        )?)
        .map(Self::from)
    }

    /// Puts member `j` of `inner` for variable `j`, without expanding. The result has the members of this
    /// polynomial, in the variables of `inner`.
    pub fn compose(&self, inner: &Self) -> Result<Self> {
        if inner.members() != self.variables() {
            fail!(
                InvalidArgument,
                "inner has {} members, and outer has {} variables",
                inner.members(),
                self.variables()
            );
        }
        shield::enter(|_| Circuit::compose(Circuit::of(self)?, Circuit::of(inner)?).map(Self::from))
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
        match &self.0 {
            Form::Terms(terms) => terms.derivative(variable).map(Self::from),
            Form::Circuit(circuit) => circuit.derivative(variable).map(Self::from),
        }
    }

    /// The number of variables.
    pub fn variables(&self) -> usize {
        match &self.0 {
            Form::Terms(terms) => terms.variables(),
            Form::Circuit(circuit) => circuit.variables,
        }
    }

    /// The number of members: 1 unless this is a system.
    pub fn members(&self) -> usize {
        match &self.0 {
            Form::Terms(terms) => terms.support.members().len(),
            Form::Circuit(circuit) => circuit.members,
        }
    }

    /// Whether it is kept as a circuit, and not as a list of terms.
    pub fn is_circuit(&self) -> bool {
        matches!(self.0, Form::Circuit(_))
    }

    /// The exponents, a row a term, and the coefficients of one member, as [`sparse`](Self::sparse) takes them.
    /// Terms that are known to be zero may be missing. A circuit is expanded, within the limits of a text.
    pub fn terms(&self, member: usize) -> Result<(Vec<u64>, Vector)> {
        if member >= self.members() {
            fail!(InvalidArgument, "member {member} is out of range: there are {}", self.members())
        }
        match &self.0 {
            Form::Terms(terms) => terms.terms(member),
            Form::Circuit(circuit) => {
                shield::enter(|_| circuit.expand_member(None, member)?.terms(0))
            }
        }
    }

    pub(crate) fn expanded(&self) -> Result<&Expanded> {
        match &self.0 {
            Form::Terms(terms) => Ok(terms),
            Form::Circuit(circuit) => circuit.expansion(None),
        }
    }
}

impl fmt::Debug for Polynomial {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Polynomial");
        fields.field("variables", &self.variables());
        if let Form::Terms(terms) = &self.0 {
            fields.field("terms", &terms.support.terms());
        }
        fields.finish_non_exhaustive()
    }
}
