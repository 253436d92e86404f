//! Chooses among engines by their estimates. Only the tree engine's depends on the thread count,
//! and its results are exact, so no result does.

use crate::engine::matrix::one_point::{OnePointPlan, Outcome};
use crate::engine::paper::Paper;
use crate::engine::scalar::{Arithmetic, Scalar, Scheme};
use crate::engine::{Estimate, Points, Prepared};
use crate::kernel::Kernel;
use crate::number::{Ints, Values};
use crate::poly::Support;
use crate::runtime::{ErrorKind, Job, Method, Result, fail};
use std::sync::Arc;

type Prepare<'a> = Box<dyn FnOnce(Job<'_>) -> Result<Box<dyn Prepared>> + 'a>;

/// An engine's offer to run a task.
pub struct Offer<'a> {
    pub estimate: Estimate,
    prepare: Prepare<'a>,
}

impl<'a> Offer<'a> {
    pub fn new(
        estimate: Estimate,
        prepare: impl FnOnce(Job<'_>) -> Result<Box<dyn Prepared>> + 'a,
    ) -> Self {
        Self { estimate, prepare: Box::new(prepare) }
    }

    /// The offer of an engine that works on single numbers.
    pub fn scalar<S: Scheme>(
        ring: impl Arithmetic,
        support: &'a Arc<Support>,
        coefficients: &'a Values,
        count: usize,
    ) -> Self {
        let estimate = Scalar::<S, _>::estimate(&ring, support, count);
        Self::new(estimate, move |job| Scalar::<S, _>::prepare(job, ring, support, coefficients))
    }

    /// What running all of `offers` takes.
    pub fn total(offers: &[Self]) -> Estimate {
        let sum =
            |part: fn(&Estimate) -> f64| offers.iter().map(|offer| part(&offer.estimate)).sum();
        Estimate {
            nanoseconds: sum(|e| e.nanoseconds),
            setup: sum(|e| e.setup),
            bytes: sum(|e| e.bytes),
        }
    }

    /// Packs the polynomial, unless the whole evaluation would not fit in memory.
    pub fn accept(self, job: Job<'_>) -> Result<Box<dyn Prepared>> {
        job.admit(self.estimate.bytes, "the evaluation")?;
        (self.prepare)(job)
    }

    /// Accepts the offer, evaluates, and reports.
    pub fn run(self, job: Job<'_>, points: Points<'_>) -> Result<Vec<Ints>> {
        let prepared = self.accept(job.part(0.0, 0.0))?;
        let results = prepared.evaluate(job, points)?;
        job.report(&prepared.describe());
        Ok(results)
    }
}

/// Collects offers, and keeps the forced engine's or the cheapest that fits in memory.
pub struct Planner<'a, 'j> {
    job: Job<'j>,
    best: Option<Offer<'a>>,
}

impl<'a, 'j> Planner<'a, 'j> {
    pub fn new(job: Job<'j>) -> Self {
        Self { job, best: None }
    }

    /// Asks an engine for an offer, unless it is known to take `at_least` nanoseconds and another
    /// is faster. An engine that cannot take the task answers `Unsupported`.
    pub fn consider(
        &mut self,
        method: Method,
        at_least: f64,
        offer: impl FnOnce() -> Result<Offer<'a>>,
    ) -> Result<()> {
        let rank = |estimate: Estimate| match self.job.fits(estimate.bytes) {
            true => (false, estimate.time(self.job)),
            false => (true, estimate.bytes),
        };
        // The bounds include setup, which a plan does not mind.
        let at_least = if self.job.is_repeated() && at_least.is_finite() { 0.0 } else { at_least };
        let to_beat = self.best.as_ref().map_or((true, f64::INFINITY), |best| rank(best.estimate));
        if self.job.method() == method {
            self.best = Some(offer()?);
        } else if self.job.method() == Method::Auto
            && at_least.is_finite()
            && (false, at_least) < to_beat
        {
            match offer() {
                Ok(offer) if self.best.is_none() || rank(offer.estimate) < to_beat => {
                    self.best = Some(offer)
                }
                Err(error) if error.kind() != ErrorKind::Unsupported => return Err(error),
                _ => {}
            }
        }
        Ok(())
    }

    /// Hears the matrix engine's form for single points, whose packing only a plan repays.
    pub fn consider_one_point(
        &mut self,
        kernel: Kernel,
        (support, coefficients): (&'a Support, &'a Values),
        outcome: Outcome,
        count: usize,
    ) -> Result<()> {
        let job = self.job;
        if !job.is_repeated() || job.method() != Method::Auto {
            return Ok(());
        }
        self.consider(Method::Matrix, 0.0, || {
            let plan = OnePointPlan::new(job, kernel, support, outcome, count)?;
            Ok(Offer::new(plan.estimate, move |job| plan.prepare(job, support, coefficients)))
        })
    }

    /// Takes the paper's chain for `count` points, if it is forced.
    pub fn consider_paper(
        &mut self,
        count: usize,
        paper: impl FnOnce() -> Result<Paper>,
    ) -> Result<()> {
        if self.job.method().is_paper() {
            let paper = paper()?;
            self.best = Some(Offer::new(paper.estimate(count), move |_| Ok(Box::new(paper))));
        }
        Ok(())
    }

    /// The winner. `ring` names what is evaluated, for a forced engine that made no offer.
    pub fn finish(self, ring: &str) -> Result<Offer<'a>> {
        match self.best {
            Some(offer) => Ok(offer),
            None => {
                let name = format!("{:?}", self.job.method()).to_lowercase();
                fail!(Unsupported, "the {name} method does not evaluate {ring} at these points")
            }
        }
    }
}

/// The `at_least` of an engine that runs only when it is forced.
pub const NEVER: f64 = f64::INFINITY;
