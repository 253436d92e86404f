//! Rings of single big numbers, and the loop over points of the engines that use them.

use super::{ApproxTask, Estimate, Points, Prepared};
use crate::arith::{Gaussian, IntRef, ceil_log2};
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

/// Nanoseconds that GMP takes to multiply numbers of `bits` bits.
pub fn multiplication_cost(bits: f64) -> f64 {
    let words = (bits / 64.0).ceil().max(1.0);
    12.0 + (0.55 * words * words)
        .min(2.6 * words.powf(1.53))
        .min(26.0 * words * (words + 2.0).log2())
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
        let run = task_length(nanoseconds, points.len(), 1);
        let pieces = job.map(points.len().div_ceil(run), |job, task| {
            let call = Call { job, ring, support, coefficients, points };
            let mut out: Vec<IntsWriter> =
                (0..ring.outputs()).map(|_| IntsWriter::default()).collect();
            let mut scratch = Vec::new();
            for point in task * run..points.len().min((task + 1) * run) {
                job.check()?;
                scheme.evaluate(&call, point, &mut scratch, |value| ring.emit(value, &mut out))?;
            }
            Ok(out.into_iter().map(IntsWriter::finish).collect())
        })?;
        join(pieces, ring.outputs())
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

/// Concatenates the outputs of tasks, all of one length but the last.
pub fn join(mut pieces: Vec<Vec<Ints>>, outputs: usize) -> Result<Vec<Ints>> {
    if pieces.len() == 1 {
        return Ok(pieces.remove(0));
    }
    let run = pieces.first().map_or(1, |piece| piece[0].len());
    let count = pieces.iter().map(|piece| piece[0].len()).sum();
    (0..outputs)
        .map(|part| Ints::from_refs(count, |index| pieces[index / run][part].get(index % run)))
        .collect()
}

/// Complex fixed point with `precision` fractional bits and any number of whole ones.
pub struct FixedPoint {
    precision: i64,
    result_precision: i64,
    parts: usize,
    value_bits: f64,
}

impl FixedPoint {
    /// The precision of Lemma "scalar engines" in `docs/error-bounds.md`.
    pub fn new(task: &ApproxTask<'_>) -> Self {
        let counts =
            ceil_log2(task.support.terms() as u64) + ceil_log2(task.support.total_degree() + 1);
        let whole = (task.coefficient_bits + 1).max(0) as f64 + task.monomial_bits.ceil();
        let precision = task.bits as f64 + 5.0 + f64::from(counts) + whole;
        let value_bits = precision + whole + f64::from(counts) + 1.0;
        Self {
            precision: precision as i64,
            result_precision: task.bits as i64,
            parts: task.parts(),
            value_bits,
        }
    }
}

impl Arithmetic for FixedPoint {
    type Value = Gaussian;

    fn one(&self) -> Gaussian {
        Gaussian::<rug::Integer>::real(rug::Integer::from(1) << self.precision as usize)
    }

    fn load(&self, target: &mut Gaussian, values: &Values, index: usize) -> Result<()> {
        let [re, im] = values.get(index);
        re.assign_fixed(self.precision, &mut target.re);
        im.assign_fixed(self.precision, &mut target.im);
        Ok(())
    }

    fn add(&self, sum: &mut Gaussian, term: &Gaussian) {
        sum.add(term);
    }

    fn set_product(&self, target: &mut Gaussian, a: &Gaussian, b: &Gaussian) {
        target.set_product(a, b);
        target.scale_rounded(-self.precision);
    }

    fn emit(&self, value: &mut Gaussian, out: &mut [IntsWriter]) -> Result<()> {
        value.scale_rounded(self.result_precision - self.precision);
        out.iter_mut()
            .zip([&value.re, &value.im])
            .try_for_each(|(out, part)| out.push(IntRef::from(part)))
    }

    fn outputs(&self) -> usize {
        self.parts
    }

    fn value_bits(&self) -> f64 {
        self.value_bits
    }

    fn product_cost(&self) -> f64 {
        (45.0 + multiplication_cost(self.precision as f64))
            * if self.parts == 2 { 3.0 } else { 1.0 }
    }

    fn describe(&self) -> String {
        format!("precision {} bits", self.precision)
    }
}
