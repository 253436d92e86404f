//! The tree engine: Borodin and Moenck's method, in Bernstein's scaled form, modulo any number.
//!
//! Each lane takes its own *group* of points. It multiplies out `M = Π (x - a)` in a tree, divides
//! the polynomial by `M` a block at a time, and takes the quotient's fractional part down the tree.
//! With groups of about a sixteenth of the degree that is quasi-linear. A polynomial in several
//! variables is a sum of such polynomials in its longest one, which share the tree.

mod forest;
mod plan;
mod ring;

pub use plan::TreePlan;

use super::matrix::blocks::Batch;
use super::{ModularTask, Points, Prepared};
use crate::arith::IntRef;
use crate::kernel::LANE_GROUP;
use crate::number::{Ints, Stripe, Values};
use crate::poly::Support;
use crate::runtime::{Job, Result, memory};
use forest::Forest;
use ring::Ring;
use rug::Integer;
use rug::integer::Order;
use std::ops::Range;
use std::sync::Arc;

/// Terms of one member that differ only in the long variable.
struct Strand {
    member: usize,
    /// Its place in [`Tree::terms`].
    terms: Range<usize>,
}

struct Tree {
    plan: TreePlan,
    ring: Ring,
    modulus: Integer,
    support: Arc<Support>,
    /// Coefficients with distinct monomials, and for each a term with that monomial. They are in
    /// the order of the strands, and within one by rising exponent.
    coefficients: Values,
    terms: Vec<u32>,
    strands: Vec<Strand>,
}

/// Orders terms by their exponents of all variables but one.
fn compare_rest(support: &Support, long: usize, a: u32, b: u32) -> std::cmp::Ordering {
    let rest = |term: u32| {
        (0..support.variables())
            .filter(move |&j| j != long)
            .map(move |j| support.exponent(term as usize, j))
    };
    rest(a).cmp(rest(b))
}

impl Tree {
    fn new(job: Job<'_>, plan: TreePlan, task: &ModularTask<'_>) -> Result<Self> {
        let (support, long, source) = (task.support, plan.variable, task.coefficients.real.ints());
        let mut sorted = memory::collect(0..support.terms() as u32)?;
        let (mut terms, mut strands) = (memory::with_capacity::<u32>(sorted.len())?, Vec::new());
        let mut sums = crate::number::IntsWriter::default();
        let coefficient = |term: &u32| source.get(support.coefficient_of(*term as usize));
        for (member, range) in support.members().enumerate() {
            let sorted = &mut sorted[range];
            sorted.sort_unstable_by(|&a, &b| compare_rest(support, long, a, b).then(a.cmp(&b)));
            for strand in sorted.chunk_by(|&a, &b| compare_rest(support, long, a, b).is_eq()) {
                let (first, dense) = (terms.len(), support.strides().is_some());
                for like in strand.chunk_by(|&a, &b| {
                    !dense
                        && support.exponent(a as usize, long) == support.exponent(b as usize, long)
                }) {
                    job.check_at(terms.len())?;
                    terms.push(like[0]);
                    match like {
                        [term] => sums.push(coefficient(term))?,
                        _ => sums.push(
                            (&(like
                                .iter()
                                .map(|term| coefficient(term).to_integer())
                                .sum::<Integer>()
                                % task.modulus))
                                .into(),
                        )?,
                    }
                }
                memory::push(&mut strands, Strand { member, terms: first..terms.len() })?;
            }
        }
        let (ring, coefficients) = (
            Ring::new(job, plan.kernel, task.modulus, plan.group)?,
            Values::from_ints([sums.finish()]),
        );
        Ok(Self {
            plan,
            ring,
            modulus: task.modulus.clone(),
            support: support.clone(),
            coefficients,
            terms,
            strands,
        })
    }

    /// Adds a strand's values, times its monomial in the other variables, to the results.
    fn collect(
        &self,
        job: Job<'_>,
        forest: &mut Forest<'_>,
        strand: &Strand,
        points: Points<'_>,
        range: Range<usize>,
        out: (&mut Stripe<'_>, usize),
    ) -> Result<()> {
        let (support, term, (out, offset)) =
            (&self.support, self.terms[strand.terms.start] as usize, out);
        let rest = (0..support.variables())
            .filter(|&j| j != self.plan.variable)
            .map(|j| (j, support.exponent(term, j)));
        let rest: Vec<(usize, u64)> = rest.filter(|pair| pair.1 > 0).collect();
        let (source, mut value) = (points.values.real.ints(), memory::zeroed::<u64>(out.width)?);
        let word = self.modulus.to_u64().map(crate::arith::word::Divisor::new);
        for (place, point) in range.enumerate() {
            job.check_at(place)?;
            forest.read(place, &mut value);
            let total = out.entry(offset + place * support.members().len() + strand.member).0;
            let factors = rest.iter().map(|&(j, exponent)| (points.index(point, j), exponent));
            if let Some(n) = word {
                let product = factors.fold(value[0], |product, (index, e)| {
                    n.multiply(product, n.power(source.low_word(index), e))
                });
                total[0] = n.add(total[0], product);
                continue;
            }
            let mut product = IntRef::new(&value, false).to_integer();
            for (index, exponent) in factors {
                product *= source
                    .get(index)
                    .to_integer()
                    .pow_mod(&exponent.into(), &self.modulus)
                    .expect("the exponent is positive");
            }
            ((product + IntRef::new(total, false).to_integer()) % &self.modulus)
                .write_digits(total, Order::Lsf);
        }
        Ok(())
    }
}

impl Prepared for Tree {
    fn evaluate(&self, job: Job<'_>, points: Points<'_>) -> Result<Vec<Ints>> {
        let (plan, source) = (self.plan, points.values.real.ints());
        let batch = Batch {
            count: points.len(),
            lanes: LANE_GROUP * plan.group,
            members: self.support.members().len(),
            outputs: 1,
            width: self.modulus.as_limbs().len(),
            nanoseconds_per_point: plan.nanoseconds_per_point,
            thread_bytes: plan.thread_bytes,
        };
        batch.run(
            job,
            || Forest::new(&self.ring, plan.group),
            |job, forest, range, out, offset| {
                forest.grow(
                    job,
                    range.clone().map(|point| source.get(points.index(point, plan.variable))),
                )?;
                for (index, strand) in self.strands.iter().enumerate() {
                    job.advance(index as f64 / self.strands.len() as f64)?;
                    let term = |entry: usize| {
                        let exponent =
                            self.support.exponent(self.terms[entry] as usize, plan.variable);
                        (exponent as usize, self.coefficients.real.ints().get(entry))
                    };
                    forest.evaluate(job, strand.terms.clone().rev().map(term))?;
                    self.collect(
                        job,
                        forest,
                        strand,
                        points,
                        range.clone(),
                        (&mut out[0], offset),
                    )?;
                }
                Ok(())
            },
        )
    }

    fn describe(&self) -> String {
        let TreePlan { kernel, group, .. } = self.plan;
        format!(
            "engine tree, kernel {kernel}, precision {} primes, groups of {group} points",
            self.ring.primes()
        )
    }
}
