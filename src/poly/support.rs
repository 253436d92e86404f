//! The exponents of a polynomial's terms.

use crate::runtime::{Job, Result, fail, memory};
use std::ops::Range;

/// Terms and variables are counted in 32 bits.
const MAX_COUNT: usize = i32::MAX as usize;

#[derive(Debug)]
enum Layout {
    /// A full box for each member. `strides[j]` terms lie between consecutive powers of variable `j`.
    Dense { strides: Vec<usize> },
    /// A row of exponents a term. `order` maps terms to coefficients, and is empty for the identity.
    Sparse { exponents: Vec<u64>, order: Vec<u32> },
}

/// The terms of one polynomial, or of the *members* of a system one after another.
///
/// Within a member, terms are numbered in lexicographic order, and may repeat.
#[derive(Debug)]
pub struct Support {
    layout: Layout,
    degrees: Vec<u64>,
    member_ends: Vec<usize>,
    total_degree: u128,
    degree_sum: u128,
}

fn check_count(count: usize, what: &str) -> Result<()> {
    if count > MAX_COUNT {
        fail!(LimitExceeded, "a polynomial may have at most 2^31 - 1 {what}, not {count}");
    }
    Ok(())
}

impl Support {
    /// The box with `lengths[j]` powers of variable `j`, which must have `terms` terms.
    pub fn dense(lengths: &[usize], terms: usize) -> Result<Self> {
        check_count(lengths.len(), "variables")?;
        let size = lengths.iter().try_fold(1usize, |size, &length| size.checked_mul(length));
        match if lengths.contains(&0) { Some(0) } else { size } {
            None => fail!(InvalidArgument, "the product of the lengths overflows"),
            Some(size) if size != terms => {
                fail!(
                    InvalidArgument,
                    "the lengths call for {size} coefficients, and there are {terms}"
                )
            }
            Some(0) => return Self::sparse(lengths.len(), &[], &[0]),
            Some(_) => check_count(terms, "terms")?,
        }
        let mut stride = terms;
        let strides = memory::collect(lengths.iter().map(|length| {
            stride /= length;
            stride
        }))?;
        let degrees = memory::collect(lengths.iter().map(|&length| length as u64 - 1))?;
        let total_degree: u128 = degrees.iter().map(|&degree| u128::from(degree)).sum();
        let (layout, degree_sum) = (Layout::Dense { strides }, total_degree * terms as u128 / 2);
        Ok(Self { layout, degrees, member_ends: vec![terms], total_degree, degree_sum })
    }

    /// A system of `copies` copies of this one.
    pub fn repeated(&self, copies: usize) -> Result<Self> {
        let (terms, members) = (self.terms(), self.member_ends.len());
        check_count(copies.saturating_mul(terms.max(members)), "terms")?;
        let ends =
            (0..copies * members).map(|i| i / members * terms + self.member_ends[i % members]);
        let layout = match &self.layout {
            Layout::Dense { strides } => {
                Layout::Dense { strides: memory::collect(strides.iter().copied())? }
            }
            Layout::Sparse { exponents, order } => {
                assert!(order.is_empty());
                let repeated =
                    (0..copies * exponents.len()).map(|i| exponents[i % exponents.len()]);
                Layout::Sparse { exponents: memory::collect(repeated)?, order: Vec::new() }
            }
        };
        Ok(Self {
            layout,
            degrees: memory::collect(self.degrees.iter().copied())?,
            member_ends: memory::collect(ends)?,
            total_degree: self.total_degree,
            degree_sum: self.degree_sum * copies as u128,
        })
    }

    /// The terms whose coefficients `keep` accepts. They still refer to the same coefficients.
    pub fn filtered(&self, keep: impl Fn(usize) -> bool) -> Result<Self> {
        let (mut exponents, mut kept, mut ends) = (Vec::new(), Vec::new(), Vec::new());
        for member in self.members() {
            for term in member.filter(|&term| keep(self.coefficient_of(term))) {
                memory::reserve(&mut exponents, self.variables())?;
                exponents
                    .extend((0..self.variables()).map(|variable| self.exponent(term, variable)));
                memory::push(&mut kept, self.coefficient_of(term) as u32)?;
            }
            memory::push(&mut ends, kept.len())?;
        }
        let mut support = Self::sparse(self.variables(), &exponents, &ends)?;
        if let Layout::Sparse { order, .. } = &mut support.layout {
            *order = kept;
        }
        Ok(support)
    }

    /// One row of `exponents` a term, in any order within each member.
    pub fn sparse(variables: usize, exponents: &[u64], member_ends: &[usize]) -> Result<Self> {
        let terms = member_ends.last().copied().unwrap_or(0);
        check_count(variables, "variables")?;
        check_count(terms, "terms")?;
        if exponents.len() != terms * variables {
            let count = exponents.len();
            fail!(
                InvalidArgument,
                "{terms} terms in {variables} variables cannot have {count} exponents"
            );
        }
        memory::admit(8.0 * (exponents.len() + variables + terms) as f64, None, "the polynomial")?;
        let row = |term: usize| &exponents[term * variables..][..variables];
        let mut support = Self {
            layout: Layout::Dense { strides: Vec::new() },
            degrees: memory::zeroed(variables)?,
            member_ends: memory::collect(member_ends.iter().copied())?,
            total_degree: 0,
            degree_sum: 0,
        };
        let mut order: Vec<u32> = Vec::new();
        if !support.members().all(|member| member.map(row).is_sorted()) {
            order = memory::collect(0..terms as u32)?;
            for member in support.members() {
                order[member].sort_unstable_by(|&a, &b| {
                    row(a as usize).cmp(row(b as usize)).then(a.cmp(&b))
                });
            }
        }
        let mut sorted = memory::with_capacity(exponents.len())?;
        for term in 0..terms {
            let row = row(order.get(term).map_or(term, |&index| index as usize));
            sorted.extend_from_slice(row);
            support
                .degrees
                .iter_mut()
                .zip(row)
                .for_each(|(degree, &exponent)| *degree = exponent.max(*degree));
            let degree: u128 = row.iter().map(|&exponent| u128::from(exponent)).sum();
            support.total_degree = support.total_degree.max(degree);
            support.degree_sum += degree;
        }
        Ok(Self { layout: Layout::Sparse { exponents: sorted, order }, ..support })
    }

    pub fn variables(&self) -> usize {
        self.degrees.len()
    }

    pub fn terms(&self) -> usize {
        self.member_ends.last().copied().unwrap_or(0)
    }

    /// The terms of each member.
    pub fn members(&self) -> impl ExactSizeIterator<Item = Range<usize>> {
        (0..self.member_ends.len()).map(|member| self.member(member).unwrap_or_default())
    }

    /// The terms of one member.
    pub fn member(&self, member: usize) -> Option<Range<usize>> {
        let end = *self.member_ends.get(member)?;
        Some(member.checked_sub(1).map_or(0, |before| self.member_ends[before])..end)
    }

    /// The lengths of a dense support.
    pub fn lengths(&self) -> Result<Option<Vec<usize>>> {
        self.strides()
            .map(|_| memory::collect(self.degrees.iter().map(|&degree| degree as usize + 1)))
            .transpose()
    }

    /// The degree in each variable.
    pub fn degrees(&self) -> &[u64] {
        &self.degrees
    }

    /// The greatest total degree of a term.
    pub fn total_degree(&self) -> u128 {
        self.total_degree
    }

    /// A bound on the variables that one term has.
    pub fn most_powers(&self) -> f64 {
        (self.variables() as f64).min(self.total_degree() as f64)
    }

    /// The sum of the total degrees of all terms.
    pub fn degree_sum(&self) -> u128 {
        self.degree_sum
    }

    /// The strides of a dense support.
    pub fn strides(&self) -> Option<&[usize]> {
        match &self.layout {
            Layout::Dense { strides } => Some(strides),
            Layout::Sparse { .. } => None,
        }
    }

    /// Where a term's coefficient is in the caller's vector.
    #[inline]
    pub fn coefficient_of(&self, term: usize) -> usize {
        match &self.layout {
            Layout::Sparse { order, .. } if !order.is_empty() => order[term] as usize,
            _ => term,
        }
    }

    #[inline]
    pub fn exponent(&self, term: usize, variable: usize) -> u64 {
        match &self.layout {
            Layout::Dense { strides } => {
                (term / strides[variable]) as u64 % (self.degrees[variable] + 1)
            }
            Layout::Sparse { exponents, .. } => exponents[term * self.variables() + variable],
        }
    }

    /// The first variable in which two terms differ, or the number of variables.
    #[inline]
    pub fn first_difference(&self, a: usize, b: usize) -> usize {
        (0..self.variables())
            .find(|&j| self.exponent(a, j) != self.exponent(b, j))
            .unwrap_or(self.variables())
    }

    /// At least the most terms of a member that have one monomial, and at least 1.
    pub fn longest_repeat(&self) -> usize {
        let compared = if self.strides().is_some() { 0 } else { self.terms() };
        let step = |(run, most): (usize, usize), term: usize| {
            let run =
                if self.first_difference(term - 1, term) == self.variables() { run + 1 } else { 1 };
            (run, most.max(run))
        };
        (1..compared).fold((1, 1), step).1
    }

    /// Calls `visit` with the terms of some whole members and their exponents, in order.
    pub fn for_terms(
        &self,
        job: Job<'_>,
        terms: Range<usize>,
        mut visit: impl FnMut(usize, &[u64]) -> Result<()>,
    ) -> Result<()> {
        let variables = self.variables();
        let mut odometer = memory::zeroed::<u64>(variables)?;
        for term in terms {
            job.check_at(term)?;
            if let Layout::Sparse { exponents, .. } = &self.layout {
                visit(term, &exponents[term * variables..][..variables])?;
                continue;
            }
            visit(term, &odometer)?;
            for (digit, &degree) in odometer.iter_mut().zip(&self.degrees).rev() {
                *digit = if *digit < degree { *digit + 1 } else { 0 };
                if *digit > 0 {
                    break;
                }
            }
        }
        Ok(())
    }

    /// Cuts a rising list of terms into runs that differ only in the last variable, whose exponent
    /// then rises with the term's number. `visit` gets each with the exponents of its first term.
    /// `odometer` is scratch space, with a word for each variable.
    #[inline]
    pub fn for_runs(
        &self,
        mut terms: &[u32],
        odometer: &mut [u64],
        mut visit: impl FnMut(&[u64], &[u32]),
    ) {
        let variables = self.variables();
        if let Layout::Sparse { exponents, .. } = &self.layout {
            let row = |term: u32| &exponents[term as usize * variables..][..variables];
            return terms.chunks(1).for_each(|run| visit(row(run[0]), run));
        }
        let mut row_end = None;
        while let Some(&first) = terms.first() {
            let digits = odometer.iter_mut().zip(&self.degrees).rev();
            if row_end == Some(first) {
                for (place, (digit, &degree)) in digits.enumerate() {
                    *digit = if place > 0 && *digit < degree { *digit + 1 } else { 0 };
                    if *digit > 0 {
                        break;
                    }
                }
            } else {
                let mut rest = first;
                for (digit, &degree) in digits {
                    let length = degree as u32 + 1;
                    (*digit, rest) = ((rest % length).into(), rest / length);
                }
            }
            let after =
                self.degrees.last().zip(odometer.last()).map_or(0, |(degree, e)| degree - e);
            let (end, most) = (first + after as u32 + 1, terms.len().min(after as usize + 1));
            let length = if terms[most - 1] < end {
                most
            } else {
                terms[..most].partition_point(|&term| term < end)
            };
            visit(odometer, &terms[..length]);
            (terms, row_end) = (&terms[length..], Some(end));
        }
    }

    /// An upper bound on `Σ e_j weights[j]` over all terms, from the degrees alone.
    #[inline]
    pub fn weight_bound(&self, weights: &[f64]) -> f64 {
        let heaviest = weights
            .iter()
            .zip(&self.degrees)
            .filter(|pair| *pair.1 > 0)
            .fold(0.0, |most, pair| pair.0.max(most));
        round_up(
            weigh(&self.degrees, weights).min(heaviest * self.total_degree as f64),
            weights.len(),
        )
    }

    /// An upper bound on `Σ e_j weights[j]` over all terms, from the terms if that can matter.
    pub fn max_weight(&self, job: Job<'_>, weights: &[f64]) -> Result<f64> {
        let (bound, mut most) = (self.weight_bound(weights), 0.0f64);
        if bound < 1.0 || self.strides().is_some() {
            return Ok(bound);
        }
        self.for_terms(job, 0..self.terms(), |_, exponents| {
            most = most.max(weigh(exponents, weights));
            Ok(())
        })?;
        Ok(round_up(most, weights.len()))
    }
}

#[inline]
fn weigh(exponents: &[u64], weights: &[f64]) -> f64 {
    exponents.iter().zip(weights).map(|(&exponent, weight)| exponent as f64 * weight).sum()
}

/// Covers the roundings in a floating-point sum of `count` products that are not negative.
#[inline]
fn round_up(sum: f64, count: usize) -> f64 {
    sum * (1.0 + (count + 3) as f64 * f64::EPSILON)
}
