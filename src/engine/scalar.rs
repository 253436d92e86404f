//! The loop over points of the engines that work on single numbers.

use super::{Estimate, Points, Prepared};
use crate::number::{Ints, IntsWriter, Values};
use crate::poly::Support;
use crate::runtime::{Job, Result, memory};
use std::sync::Arc;

/// A commutative ring, or fixed-point arithmetic that stands in for one.
pub trait Arithmetic: Send + Sync + 'static {
    /// The default is zero.
    type Value: Clone + Default;

    fn one(&self) -> Self::Value;
    fn load(&self, target: &mut Self::Value, values: &Values, index: usize) -> Result<()>;
    fn add(&self, sum: &mut Self::Value, term: &Self::Value);
    fn set_product(&self, target: &mut Self::Value, a: &Self::Value, b: &Self::Value);
    /// Appends a result to `out`, which has [`outputs`](Self::outputs) writers.
    fn emit(&self, value: &mut Self::Value, out: &mut [IntsWriter]) -> Result<()>;
    fn outputs(&self) -> usize;
    /// A bound on the bits of any value.
    fn value_bits(&self) -> f64;
    /// Nanoseconds for a product and a sum.
    fn product_cost(&self) -> f64;
    fn describe(&self) -> String;
}

/// A way to evaluate at one point.
pub trait Scheme: Send + Sync + Sized + 'static {
    const NAME: &str;

    /// The products that a point takes, and the values that it holds at once.
    fn size(support: &Support) -> (f64, f64);
    /// Nanoseconds a term that [`new`](Self::new) takes.
    const SETUP_COST: f64;
    fn new(job: Job<'_>, support: &Support) -> Result<Self>;
    /// Calls `emit` with each member's value. `scratch` is kept between points.
    fn evaluate<A: Arithmetic>(
        &self,
        call: &Call<'_, A>,
        point: usize,
        scratch: &mut Vec<A::Value>,
        emit: impl FnMut(&mut A::Value) -> Result<()>,
    ) -> Result<()>;
}

/// What a [`Scheme`] works on.
pub struct Call<'a, A> {
    pub job: Job<'a>,
    pub ring: &'a A,
    pub support: &'a Support,
    pub coefficients: &'a Values,
    pub points: Points<'a>,
}

/// A scheme over a ring.
pub struct Scalar<S, A> {
    scheme: S,
    ring: A,
    support: Arc<Support>,
    coefficients: Values,
}

impl<S: Scheme, A: Arithmetic> Scalar<S, A> {
    pub fn estimate(ring: &A, support: &Support, count: usize) -> Estimate {
        let (products, values) = S::size(support);
        let (bytes, results) = (ring.value_bits() / 8.0, (count * support.members().len()) as f64);
        let each = (products + 2.0 * support.members().len() as f64) * ring.product_cost();
        Estimate {
            nanoseconds: 500.0 + S::SETUP_COST * support.terms() as f64 + count as f64 * each,
            setup: S::SETUP_COST * support.terms() as f64,
            // Results are written once by their threads, and once more when they are joined.
            bytes: (values + 32.0) * (2.0 * bytes + 96.0)
                + 3.0 * results * (bytes + 9.0 * ring.outputs() as f64),
        }
    }

    pub fn prepare(
        job: Job<'_>,
        ring: A,
        support: &Arc<Support>,
        coefficients: &Values,
    ) -> Result<Box<dyn Prepared>> {
        memory::check_bits(ring.value_bits(), "the evaluation")?;
        let scheme = S::new(job, support)?;
        Ok(Box::new(Self {
            scheme,
            ring,
            support: support.clone(),
            coefficients: coefficients.clone(),
        }))
    }
}

impl<S: Scheme, A: Arithmetic> Prepared for Scalar<S, A> {
    fn evaluate(&self, job: Job<'_>, points: Points<'_>) -> Result<Vec<Ints>> {
        let Self { scheme, ring, support, coefficients } = self;
        let (whole, working) =
            (Self::estimate(ring, support, points.len()), Self::estimate(ring, support, 0));
        let nanoseconds = whole.nanoseconds - working.nanoseconds;
        let job =
            job.staff(nanoseconds, whole.bytes - working.bytes, working.bytes, "the evaluation")?;
        collect(job, points.len(), ring.outputs(), nanoseconds, |scratch, job, point, out| {
            let call = Call { job, ring, support, coefficients, points };
            scheme.evaluate(&call, point, scratch, |value| ring.emit(value, out))
        })
    }

    fn describe(&self) -> String {
        format!("engine {}, kernel none, {}", S::NAME, self.ring.describe())
    }
}

/// How many of `count` points make a task, as a multiple of `group`: enough to hide the queue,
/// and few enough to balance threads.
pub fn task_length(nanoseconds: f64, count: usize, group: usize) -> usize {
    let tasks = (nanoseconds / 100e3).clamp(1.0, 4096.0) as usize;
    count.div_ceil(tasks).max(1).next_multiple_of(group)
}

/// Has `body` append to `outputs` vectors for each of `count` items, in parallel. An item costs
/// so many nanoseconds, and works on numbers of so many bits. `Scratch` lasts from item to item.
pub fn map_with<Scratch: Default>(
    job: Job<'_>,
    count: usize,
    outputs: usize,
    (nanoseconds, bits): (f64, f64),
    body: impl Fn(&mut Scratch, Job<'_>, usize, &mut [IntsWriter]) -> Result<()> + Sync,
) -> Result<Vec<Ints>> {
    let nanoseconds = nanoseconds * count as f64;
    let job = job.staff(nanoseconds, 0.0, 4.0 * bits, "arithmetic on long numbers")?;
    collect(job, count, outputs, nanoseconds, |scratch, job, index, out| {
        // The outputs have grown since the last item.
        memory::probe_arithmetic(bits as u64)?;
        body(scratch, job, index, out)
    })
}

/// As [`map_with`], with no scratch space.
pub fn map(
    job: Job<'_>,
    count: usize,
    outputs: usize,
    cost: (f64, f64),
    body: impl Fn(Job<'_>, usize, &mut [IntsWriter]) -> Result<()> + Sync,
) -> Result<Vec<Ints>> {
    map_with(job, count, outputs, cost, |(), job, index, out| body(job, index, out))
}

/// The loop of [`map_with`], on a job that is already staffed.
fn collect<Scratch: Default>(
    job: Job<'_>,
    count: usize,
    outputs: usize,
    nanoseconds: f64,
    body: impl Fn(&mut Scratch, Job<'_>, usize, &mut [IntsWriter]) -> Result<()> + Sync,
) -> Result<Vec<Ints>> {
    let run = task_length(nanoseconds, count, 1);
    let piece = |job: Job<'_>, task: usize| {
        let mut out: Vec<IntsWriter> = (0..outputs).map(|_| IntsWriter::default()).collect();
        let mut scratch = Scratch::default();
        for index in task * run..count.min((task + 1) * run) {
            job.check()?;
            body(&mut scratch, job, index, &mut out)?;
        }
        Ok(out.into_iter().map(IntsWriter::finish).collect())
    };
    // For a plan's single point, the queue would take longer than the work.
    if count == run && job.threads() == 1 {
        return piece(job, 0);
    }
    let mut pieces: Vec<Vec<Ints>> = job.map(count.div_ceil(run), piece)?;
    (0..outputs)
        .map(|part| {
            Ints::concatenate(memory::collect(
                pieces.iter_mut().map(|piece| std::mem::take(&mut piece[part])),
            )?)
        })
        .collect()
}
