//! Evaluation whose work follows the bits asked for, and not the sizes of the numbers.
//!
//! It groups the points by the logarithms of their coordinates, and drops the terms that are
//! negligible in a group. What is left is scaled into the unit disc for the engines, or is added up
//! term by term in floating point. `docs/floating.md` has the method, its terms and its proof.

mod first_try;
mod frame;
mod framed;
mod groups;
mod monomials;
mod prices;
mod sites;
mod survey;
mod termwise;

pub use groups::Grouping;
pub use prices::survey_cost;
pub use sites::Sites;
pub use survey::Survey;

use crate::arith::IntRef;
use crate::number::Values;
use crate::poly::Support;
use crate::runtime::{Job, Result, fail, memory};
use groups::Group;
use std::sync::Arc;

/// The largest exponent of a result, and the least is its negative.
pub const MAX_EXPONENT: i128 = 1 << 62;
/// The exponent that marks a value as exactly zero.
pub const EXACT_ZERO: i64 = i64::MIN;

/// A unit is at most `2^-bits` times the largest term at its point, or else the mantissa has `kept_bits` bits.
#[derive(Clone, Copy)]
pub struct Depth {
    pub bits: u64,
    pub kept_bits: u64,
    /// Whether some points may get a larger unit, because they can be evaluated again.
    pub is_tentative: bool,
    /// Whether a unit below the limit is raised to it, and is no failure.
    pub may_underflow: bool,
}

impl Depth {
    /// The unit that a result is rounded to, in place of one that it is accurate to.
    pub fn raised(self, unit: i128) -> i128 {
        if self.may_underflow && unit < -MAX_EXPONENT {
            (unit + 2).max(-MAX_EXPONENT)
        } else {
            unit
        }
    }

    /// For a bound that goes with these values. No mantissa is cut short.
    pub fn of_bound(self, bits: u64) -> Self {
        Self { bits, kept_bits: memory::MAX_BITS * 2, may_underflow: true, ..self }
    }
}

/// How large an error may be.
#[derive(Clone, Copy)]
pub enum Goal {
    Scaled(Depth),
    /// `2^-bits`. Every result then has that unit.
    Absolute(u64),
}

impl Goal {
    fn bits(self) -> u64 {
        let (Self::Scaled(Depth { bits, .. }) | Self::Absolute(bits)) = self;
        bits
    }

    /// As [`Depth::raised`].
    fn raised(self, unit: i128) -> i128 {
        if let Self::Scaled(depth) = self { depth.raised(unit) } else { unit }
    }

    /// The most bits that a mantissa needs.
    fn kept_bits(self) -> u64 {
        if let Self::Scaled(depth) = self { depth.kept_bits } else { memory::MAX_BITS * 2 }
    }
}

/// The place of one of a sample of `size` among `count` points. The golden ratio keeps it off the period of a grid.
fn sampled(rank: usize, size: usize, count: usize) -> usize {
    if size == count {
        rank
    } else {
        (((rank + 1) as f64 * 0.618_033_988_7).fract() * count as f64) as usize
    }
}

/// An exponent that a result may have.
pub fn result_exponent(exponent: i128) -> Result<i64> {
    if exponent.abs() > MAX_EXPONENT {
        fail!(LimitExceeded, "a result needs the exponent {exponent}, and the limit is ±2^62");
    }
    Ok(exponent as i64)
}

/// A value that is less than `2^unit` from `mantissa 2^unit`, in modulus. With no unit it is zero.
#[derive(Clone, Copy)]
pub struct Enclosure<'a> {
    pub mantissa: [IntRef<'a>; 2],
    pub unit: Option<i64>,
}

impl Enclosure<'_> {
    /// The length of the longer part.
    #[inline]
    pub fn bits(self) -> u64 {
        self.mantissa[0].bits().max(self.mantissa[1].bits())
    }
}

/// The values at all points, as the groups gave them.
pub struct Enclosures {
    pieces: Vec<Values>,
    /// For each point, its group and its rank there, unless there is one group.
    homes: Vec<(u32, u32)>,
    members: usize,
}

impl Enclosures {
    /// From the mantissas and the units of all results, in order.
    pub fn listed(values: Values, members: usize) -> Self {
        Self { pieces: vec![values], homes: Vec::new(), members }
    }

    #[inline]
    pub fn get(&self, point: usize, member: usize) -> Enclosure<'_> {
        let (group, rank) = self.homes.get(point).copied().unwrap_or((0, point as u32));
        let [re, im] = self.pieces[group as usize].get(rank as usize * self.members + member);
        let unit = (re.exponent != EXACT_ZERO).then_some(re.exponent);
        Enclosure { mantissa: [re.numerator, im.numerator], unit }
    }
}

/// Encloses the values of a polynomial at some points.
pub fn evaluate(
    job: Job<'_>,
    (support, coefficients): (&Arc<Support>, &Values),
    sites: &Sites,
    depth: Depth,
) -> Result<Enclosures> {
    /// A precision at which a refusal takes no time.
    const TRIAL_BITS: u64 = 8;
    if depth.is_tentative
        && let Some(values) = first_try::evaluate(job, (support, coefficients), sites, depth)?
    {
        return Ok(values);
    }
    let survey = &Survey::new(job.quiet(), support, coefficients, sites)?;
    if survey.reach >= MAX_EXPONENT as f64 / 2.0 {
        Grouping::new(
            job,
            survey,
            Goal::Scaled(Depth { bits: TRIAL_BITS, ..depth }),
            f64::INFINITY,
        )?
        .run(job.quiet())?;
    }
    Grouping::new(job, survey, Goal::Scaled(depth), f64::INFINITY)?.run(job)
}

impl Grouping<'_> {
    pub fn run(&self, job: Job<'_>) -> Result<Enclosures> {
        let (groups, total) = (&self.groups, self.steps());
        let run = |job: Job<'_>, group: &Group| match &group.frame {
            Some(frame) => framed::evaluate(job, self, group, frame),
            None => termwise::evaluate(job, self, group),
        };
        // A group that is a good part of the work has all threads. The others have one each.
        let costliest =
            (0..groups.len()).max_by(|&a, &b| groups[a].steps.total_cmp(&groups[b].steps));
        let is_large = |index: usize| {
            Some(index) == costliest
                || 4.0 * job.threads() as f64 * groups[index].steps >= total && job.threads() > 1
        };
        let mut pieces: Vec<Option<Values>> = memory::collect(groups.iter().map(|_| None))?;
        let mut tasks = memory::collect(pieces.iter_mut().enumerate())?;
        tasks
            .sort_unstable_by_key(|&(index, _)| (is_large(index), Some(index) == costliest, index));
        let small = tasks.partition_point(|task| !is_large(task.0));
        let mut done: f64 = tasks[..small].iter().map(|task| groups[task.0].steps).sum();
        let most = tasks[..small].iter().map(|task| groups[task.0].bytes).fold(0.0, f64::max);
        job.part(0.0, done / total)
            .staff(done, self.result_bytes(), most, "the evaluation")?
            .for_each(
                tasks.drain(..small),
                || Ok(()),
                |job, (), (index, piece)| {
                    run(job, &groups[index]).map(|values| *piece = Some(values))
                },
            )?;
        // The costliest comes last, so its report stands.
        for (index, piece) in tasks {
            let group = &groups[index];
            *piece = Some(run(job.part(done / total, (done + group.steps) / total), group)?);
            done += group.steps;
        }
        let members = self.survey.support.members().len();
        let mut pieces =
            memory::collect(pieces.into_iter().map(|piece| piece.expect("each group ran")))?;
        if groups.len() == 1 {
            return Ok(Enclosures::listed(pieces.remove(0), members));
        }
        job.prefix_report(&format!("{} groups of points by scale, the costliest by", groups.len()));
        let mut homes = memory::collect(self.order.iter().map(|_| (0, 0)))?;
        for (index, group) in groups.iter().enumerate() {
            for (rank, &point) in self.order[group.points.clone()].iter().enumerate() {
                homes[point as usize] = (index as u32, rank as u32);
            }
        }
        Ok(Enclosures { pieces, homes, members })
    }
}
