//! Reads a text into a circuit, as it is written.

use super::coefficient::{Budget, Coefficient};
use super::grammar::Algebra;
use crate::poly::FastMap;
use crate::poly::circuit::{Builder, Node, ONE, Summand};
use crate::runtime::{Result, fail, memory};

/// A sum of fractions stays a number, which can be an exponent, while its denominator is at most this long.
const MAX_DENOMINATOR_BITS: f64 = 1024.0;

/// A number times a node.
#[derive(Clone)]
struct Multiple {
    factor: Coefficient,
    node: u32,
}

/// A sum that has not become a node yet, over a denominator.
pub struct Written {
    first: Multiple,
    rest: Vec<Multiple>,
    below: Option<Multiple>,
}

impl From<Multiple> for Written {
    fn from(first: Multiple) -> Self {
        Self { first, rest: Vec::new(), below: None }
    }
}

fn plain(node: u32) -> Multiple {
    Multiple { factor: Coefficient::Small(1), node }
}

pub struct Writing<'a> {
    builder: &'a mut Builder,
    /// The numbers that are not small, and the place of each.
    pub constants: Vec<Coefficient>,
    places: FastMap<Coefficient, u32>,
    /// Whether every divisor goes to a denominator. Otherwise only numbers may divide.
    is_quotient: bool,
    /// The product of the denominators that have left the result's. It vanishes where they do.
    guard: u32,
}

impl<'a> Writing<'a> {
    pub fn new(builder: &'a mut Builder, is_quotient: bool) -> Self {
        Self { builder, constants: Vec::new(), places: FastMap::default(), is_quotient, guard: ONE }
    }

    fn push(
        &mut self,
        Multiple { factor, node }: Multiple,
        summands: &mut Vec<Summand>,
    ) -> Result<()> {
        if let Coefficient::Small(factor) = factor {
            return self.builder.push_multiple(factor, node, summands);
        }
        if self.places.len() == self.places.capacity() {
            memory::probe(memory::SMALL_SLACK + 128 * self.places.len())?;
        }
        memory::probe_arithmetic(factor.bits() as u64)?;
        let place = *self.places.entry(factor.clone()).or_insert(self.constants.len() as u32);
        if place as usize == self.constants.len() {
            memory::push(&mut self.constants, factor)?;
        }
        memory::push(summands, Summand::product(node, self.builder.plain(Node::Constant(place))?))
    }

    fn node(&mut self, multiple: Multiple) -> Result<u32> {
        let mut summands = Vec::new();
        self.push(multiple, &mut summands)?;
        self.builder.sum(summands)
    }

    /// The numerator as one multiple, and the denominator.
    fn collapse(
        &mut self,
        Written { first, mut rest, below }: Written,
        budget: &mut Budget<'_>,
    ) -> Result<(Multiple, Option<Multiple>)> {
        if rest.is_empty() {
            return Ok((first, below));
        }
        memory::push(&mut rest, first)?;
        if rest.iter().all(|multiple| multiple.node == ONE) {
            // In pairs, so that many fractions take quasi-linear time.
            let mut sums = std::collections::VecDeque::from(rest);
            while let Some(a) = sums.pop_front() {
                let Some(b) = sums.pop_front() else { return Ok((a, below)) };
                sums.push_back(Multiple { factor: a.factor.plus(b.factor, budget)?, node: ONE });
            }
            unreachable!("one sum is left");
        }
        let mut summands = Vec::new();
        rest.into_iter().try_for_each(|multiple| self.push(multiple, &mut summands))?;
        Ok((plain(self.builder.sum(summands)?), below))
    }

    /// Numbers are multiplied out only while they are short, so that a long product takes linear time.
    fn product(&mut self, a: Multiple, b: Multiple, budget: &mut Budget<'_>) -> Result<Multiple> {
        const SHORT_BITS: f64 = 256.0;
        let is_number = a.node == ONE && b.node == ONE;
        if !is_number
            && a.factor.bits().min(b.factor.bits()) > 0.0
            && a.factor.bits() + b.factor.bits() > SHORT_BITS
        {
            let a = self.node(a)?;
            return Ok(Multiple { node: self.builder.product(a, b.node)?, ..b });
        }
        Ok(Multiple {
            factor: a.factor.times(&b.factor, budget)?,
            node: self.builder.product(a.node, b.node)?,
        })
    }

    /// The product of those that there are. Denominators are nodes, or numbers.
    fn scaled(
        &mut self,
        a: Multiple,
        b: Option<Multiple>,
        budget: &mut Budget<'_>,
    ) -> Result<Multiple> {
        match b {
            Some(b) => self.product(a, b, budget),
            None => Ok(a),
        }
    }

    fn joined(
        &mut self,
        a: Option<Multiple>,
        b: Option<Multiple>,
        budget: &mut Budget<'_>,
    ) -> Result<Option<Multiple>> {
        match (a, b) {
            (Some(a), b) => self.scaled(a, b, budget).map(Some),
            (None, b) => Ok(b),
        }
    }

    fn raised(
        &mut self,
        base: Multiple,
        exponent: u64,
        budget: &mut Budget<'_>,
    ) -> Result<Multiple> {
        if base.node == ONE {
            return Ok(Multiple { factor: base.factor.power(exponent, budget)?, node: ONE });
        }
        let node = self.node(base)?;
        self.builder.power(node, exponent).map(plain)
    }

    fn keep_poles(&mut self, below: Option<Multiple>) -> Result<()> {
        let node = below.map_or(Ok(ONE), |below| self.node(below))?;
        self.guard = self.builder.product(self.guard, node)?;
        Ok(())
    }
}

impl Algebra for Writing<'_> {
    type Value = Written;
    /// The polynomial, or a numerator and a denominator.
    type Output = Vec<u32>;
    const MAX_DEPTH: usize = usize::MAX;

    fn constant(&mut self, factor: Coefficient) -> Written {
        Multiple { factor, node: ONE }.into()
    }

    fn scale_by_power(
        &mut self,
        value: &mut Written,
        (variable, exponent): (u32, u64),
        budget: &mut Budget<'_>,
    ) -> Result<()> {
        let input = self.builder.input(variable as usize)?;
        let (power, taken) =
            (self.builder.power(input, exponent)?, std::mem::replace(value, plain(ONE).into()));
        *value = self.times(taken, plain(power).into(), budget)?;
        Ok(())
    }

    fn plus(&mut self, a: Written, b: Written, budget: &mut Budget<'_>) -> Result<Written> {
        let key =
            |value: &Written| value.below.as_ref().map(|below| (below.node, below.factor.clone()));
        if key(&a) == key(&b) {
            let (mut long, short) = if a.rest.len() < b.rest.len() { (b, a) } else { (a, b) };
            memory::reserve(&mut long.rest, 1 + short.rest.len())?;
            long.rest.extend(short.rest.into_iter().chain([short.first]));
            return Ok(long);
        }
        let ((a, a_below), (b, b_below)) = (self.collapse(a, budget)?, self.collapse(b, budget)?);
        let (first, second) =
            (self.scaled(a, b_below.clone(), budget)?, self.scaled(b, a_below.clone(), budget)?);
        let mut below = self.joined(a_below, b_below, budget)?;
        // A denominator that is a number would grow with every term of a long sum.
        let is_long =
            below.as_ref().is_some_and(|below| below.factor.bits() > MAX_DENOMINATOR_BITS);
        if is_long || first.node != ONE || second.node != ONE {
            below = below.map(|below| self.node(below).map(plain)).transpose()?;
        }
        Ok(Written { first, rest: vec![second], below })
    }

    fn times(&mut self, a: Written, b: Written, budget: &mut Budget<'_>) -> Result<Written> {
        let ((a, a_below), (b, b_below)) = (self.collapse(a, budget)?, self.collapse(b, budget)?);
        Ok(Written {
            below: self.joined(a_below, b_below, budget)?,
            ..self.product(a, b, budget)?.into()
        })
    }

    fn power(&mut self, base: Written, exponent: u64, budget: &mut Budget<'_>) -> Result<Written> {
        let (above, below) = self.collapse(base, budget)?;
        if exponent == 0 {
            return self.keep_poles(below).map(|()| plain(ONE).into());
        }
        let below = below.map(|below| self.raised(below, exponent, budget)).transpose()?;
        Ok(Written { below, ..self.raised(above, exponent, budget)?.into() })
    }

    fn inverse(&mut self, value: Written, budget: &mut Budget<'_>) -> Result<Option<Written>> {
        let (above, below) = self.collapse(value, budget)?;
        if !self.is_quotient {
            return (above.node == ONE)
                .then(|| Ok(self.constant(above.factor.inverse(budget)?)))
                .transpose();
        }
        if above.node == ONE && above.factor.is_zero() {
            fail!(Parse, "division by zero");
        }
        self.keep_poles(below.clone())?;
        Ok(Some(Written { below: Some(above), ..below.unwrap_or(plain(ONE)).into() }))
    }

    fn as_constant(
        &mut self,
        value: Written,
        budget: &mut Budget<'_>,
    ) -> Result<Option<Coefficient>> {
        let (above, below) = self.collapse(value, budget)?;
        let below = below.unwrap_or(plain(ONE));
        (above.node == ONE && below.node == ONE)
            .then(|| above.factor.times(&below.factor.inverse(budget)?, budget))
            .transpose()
    }

    fn finish(&mut self, value: Written, budget: &mut Budget<'_>) -> Result<Vec<u32>> {
        let (above, below) = self.collapse(value, budget)?;
        let parts = [above, below.unwrap_or(plain(ONE))]
            .into_iter()
            .take(1 + usize::from(self.is_quotient));
        parts
            .map(|part| self.node(part).and_then(|node| self.builder.product(node, self.guard)))
            .collect()
    }
}
