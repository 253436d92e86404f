//! Plans in hardware doubles.

use super::centres::{self, Centres};
use super::plan::{Body, Plan, PointKind};
use super::subject::Subject;
use crate::engine::circuit::{Doubles, DoublesTask};
use crate::number::Resolver;
use crate::poly::Polynomial;
use crate::poly::circuit::{Scheme, Terms, small_value};
use crate::runtime::{Context, Job, Method, Result, fail, shield};

/// What the operations of a circuit cost in doubles.
const PRICES: [f64; 4] = [1.0, 1.3, 1.0, 0.0];
/// The bits that lazy constants are taken to: at first, and if one is then not known to the last bit of a double.
const CONSTANT_BITS: [u64; 2] = [80, 1105];

pub fn prepare(
    job: Job<'_>,
    subject: Subject<'_>,
    complex_points: bool,
    rounded_points: bool,
) -> Result<Doubles> {
    let mut resolver = Resolver::new(job);
    let mut resolve = |bits: u64| {
        Ok(centres::resolve(job, &mut resolver, &[subject.constants()], bits)?.remove(0))
    };
    let mut constants: Centres = resolve(CONSTANT_BITS[0])?;
    let is_rough = |(index, radius): (usize, Option<i128>)| {
        radius.map(|radius| radius + 58) > constants.values.wide_magnitude_at(index)
    };
    if constants
        .radii
        .iter()
        .flat_map(|radii| radii.real.iter())
        .map(|radius| radius.wide_magnitude())
        .enumerate()
        .any(is_rough)
    {
        constants = resolve(CONSTANT_BITS[1])?;
    }
    let (are_rounded, constants, compiled) =
        (constants.radii.is_some(), &constants.values, &mut None);
    let circuit = match subject {
        Subject::Circuit(circuit) => &circuit.straight,
        Subject::Terms(terms) => {
            let small = &|index: usize| small_value(constants, index).filter(|_| !are_rounded);
            // At complex points, a real coefficient takes four products in Horner's rule, and two in a row.
            let scheme = if complex_points { Scheme::Rows } else { Scheme::Horner };
            compiled.insert(Terms { support: &terms.support, small }.compile(
                Some(job),
                scheme,
                PRICES,
            )?)
        }
    };
    let variables = subject.shape().variables;
    Doubles::new(
        job,
        job.kernel()?,
        DoublesTask { circuit, constants, are_rounded, variables, complex_points, rounded_points },
    )
}

impl Context {
    /// A plan in hardware doubles, at points of any magnitude, for [`Plan::evaluate_f64`]. It is equally suited to
    /// any `batch`.
    pub fn plan_doubles(
        &self,
        polynomial: &Polynomial,
        kind: PointKind,
        _batch: usize,
    ) -> Result<Plan> {
        Job::run(self, |job| {
            if !matches!(job.method(), Method::Auto | Method::Circuit) {
                fail!(Unsupported, "only the circuit method evaluates in doubles");
            }
            let doubles =
                prepare(job.repeated(), Subject::of(job, polynomial)?, kind.is_complex(), false)?;
            job.report(&doubles.describe());
            Ok(Plan(Body::Doubles(Box::new(doubles))))
        })
    }
}

impl Plan {
    #[inline]
    pub(crate) fn doubles(&self) -> Result<&Doubles> {
        match &self.0 {
            Body::Doubles(doubles) => Ok(doubles),
            Body::Vectors(_) => fail!(InvalidArgument, "the plan is not one in doubles"),
        }
    }

    /// Evaluates a [plan in doubles](Context::plan_doubles) on the calling thread, with no allocation. A complex number
    /// is two doubles; values are complex if the plan's points or the coefficients are.
    ///
    /// Each of `radii` is a proven bound on its value's error: infinity after an overflow, and else, barring underflow,
    /// at most `(total degree + terms + 2) 2^-50 F(|a|)`. For a circuit, count operations for terms, each as often as
    /// it is used. `F` is as in [`Context::evaluate_balls`].
    #[inline]
    pub fn evaluate_f64(
        &self,
        points: &[f64],
        values: &mut [f64],
        radii: Option<&mut [f64]>,
    ) -> Result<()> {
        let doubles = self.doubles()?;
        let [width, outputs] = doubles.widths();
        let count = if values.len() == outputs { 1 } else { values.len() / outputs };
        if values.len() != count * outputs || Some(points.len()) != count.checked_mul(width) {
            fail!(
                InvalidArgument,
                "{} doubles of points, {width} for each, do not give {} of values",
                points.len(),
                values.len()
            );
        }
        if let Some(radii) = radii.as_ref().filter(|radii| radii.len() != count * doubles.members) {
            fail!(
                InvalidArgument,
                "radii has length {}, and there are {} values",
                radii.len(),
                count * doubles.members
            );
        }
        shield::enter(|shield| {
            if !doubles.evaluate(shield, points, values, radii)? {
                let index = points.iter().position(|number| !number.is_finite()).unwrap_or(0);
                fail!(
                    InvalidArgument,
                    "points[{index}] is {}",
                    if points[index].is_nan() { "NaN" } else { "infinite" }
                );
            }
            Ok(())
        })
    }
}
