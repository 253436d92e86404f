//! The matrix engine over Q and `Q(i)`: clears denominators, and cancels what it cleared.

use super::denominators::{Denominators, assign_denominator};
use super::matrix::integer::{IntegerMatrix, IntegerPoints};
use super::rings::multiplication_cost;
use super::{ExactTask, Points, Prepared, scalar};
use crate::arith::IntRef;
use crate::number::{Ints, IntsWriter, Values};
use crate::poly::Support;
use crate::runtime::{Job, Result, memory};
use rug::{Assign, Integer};
use std::sync::Arc;

/// Evaluates the rare points whose denominators share a factor with the matrix's primes.
pub type Rescue = Box<dyn Fn(Job<'_>) -> Result<Box<dyn Prepared>> + Send + Sync>;

pub struct ClearedMatrix {
    matrix: IntegerMatrix,
    rescue: Rescue,
    support: Arc<Support>,
    /// The coefficients' common denominator.
    denominator: Integer,
    integer_points: bool,
    value_bits: f64,
}

/// Brings a fraction to lowest terms. Every prime of `denominator` divides `radical`, which is
/// short, so this takes a few short gcds in place of a long one.
fn cancel(numerator: &mut Integer, denominator: &mut Integer, radical: &Integer) {
    if numerator.is_zero() {
        return denominator.assign(1);
    }
    let mut common = Integer::from(numerator.gcd_ref(radical));
    while common != 1 {
        common.gcd_mut(denominator);
        numerator.div_exact_mut(&common);
        denominator.div_exact_mut(&common);
        // Squaring removes a high power in few rounds.
        common.square_mut();
        common.gcd_mut(numerator);
    }
}

impl ClearedMatrix {
    pub fn new(matrix: IntegerMatrix, task: &ExactTask<'_>, rescue: Rescue) -> Self {
        Self {
            matrix,
            rescue,
            support: task.support.clone(),
            denominator: task.cleared.expect("the plan checked it").1.clone(),
            integer_points: task.integer_points,
            value_bits: task.numerator_bits + task.denominator_bits + task.coordinate_bits,
        }
    }

    fn cost(&self) -> (f64, f64) {
        (500.0 + 3.0 * multiplication_cost(self.value_bits / 4.0), self.value_bits)
    }

    /// Writes a point's numerators and denominators. Those of unused variables become 0 and 1.
    fn split_coordinate(
        &self,
        points: Points<'_>,
        index: usize,
        out: &mut [IntsWriter],
        scratch: &mut [Integer; 2],
    ) -> Result<()> {
        let (variable, [denominator, numerator]) = (index % points.variables, scratch);
        let (last, parts) = out.split_last_mut().expect("there are outputs");
        if self.support.degrees()[variable] == 0 {
            parts.iter_mut().try_for_each(|part| part.push(IntRef::ZERO))?;
            return last.push(IntRef::ONE);
        }
        let index = points.index(index / points.variables, variable);
        assign_denominator(points.values, index, denominator);
        for (out, part) in parts.iter_mut().zip(points.values.get(index)) {
            part.assign_cleared(denominator, numerator);
            out.push((&*numerator).into())?;
        }
        last.push((&*denominator).into())
    }

    /// The points as integers, with the lcm of each one's denominators if they have any.
    fn split(&self, job: Job<'_>, points: Points<'_>) -> Result<(IntegerPoints, Option<Ints>)> {
        let (count, coordinates) = (points.len(), points.len() * points.variables);
        if self.integer_points {
            return Ok((
                IntegerPoints { count, numerators: points.gather_ints()?, fractions: None },
                None,
            ));
        }
        let outputs = points.values.parts().count() + 1;
        let mut parts = scalar::map_with(
            job,
            coordinates,
            outputs,
            (80.0, self.value_bits / 64.0),
            |scratch, _, index, out| self.split_coordinate(points, index, out, scratch),
        )?;
        let denominators = parts.pop().expect("there are outputs");
        let write = |own: &mut Denominators, _: Job<'_>, point: usize, out: &mut [IntsWriter]| {
            own.compute(&self.support, points, point);
            out[0].push((&own.scale).into())?;
            out[1].push((&own.radical).into())
        };
        let mut scales = scalar::map_with(job, count, 2, self.cost(), write)?;
        let radicals = scales.pop();
        let fractions = Some([Values::from_ints([denominators]), Values::from_ints(scales)]);
        Ok((IntegerPoints { count, numerators: Values::from_ints(parts), fractions }, radicals))
    }
}

impl Prepared for ClearedMatrix {
    fn evaluate(&self, job: Job<'_>, points: Points<'_>) -> Result<Vec<Ints>> {
        let (integers, radicals) = self.split(job.part(0.0, 0.0), points)?;
        let (parts, unlucky) = self.matrix.evaluate(job, &integers)?;
        if self.integer_points && self.denominator == 1 {
            return Ok(parts);
        }
        let (job, members) = (job.part(1.0, 1.0), self.support.members().len());
        let origins = memory::collect(unlucky.iter().map(|&point| points.origin(point)))?;
        let rescued = if origins.is_empty() {
            Vec::new()
        } else {
            (self.rescue)(job)?.evaluate(job, points.select(&origins))?
        };
        let finish = |[above, below, radical]: &mut [Integer; 3],
                      _: Job<'_>,
                      index: usize,
                      out: &mut [IntsWriter]| {
            let point = index / members;
            if let Ok(rank) = unlucky.binary_search(&point) {
                return out.iter_mut().zip(&rescued).try_for_each(|(out, part)| {
                    out.push(part.get(rank * members + index % members))
                });
            }
            radicals
                .as_ref()
                .map_or(IntRef::ONE, |radicals| radicals.get(point))
                .assign_to(radical);
            *radical *= &self.denominator;
            for (part, out) in parts.iter().zip(out.chunks_mut(2)) {
                part.get(index).assign_to(above);
                integers
                    .fractions
                    .as_ref()
                    .map_or(IntRef::ONE, |[_, scales]| scales.real.ints().get(point))
                    .assign_to(below);
                *below *= &self.denominator;
                cancel(above, below, radical);
                out[0].push((&*above).into())?;
                out[1].push((&*below).into())?;
            }
            Ok(())
        };
        scalar::map_with(job, points.len() * members, 2 * parts.len(), self.cost(), finish)
    }

    fn describe(&self) -> String {
        self.matrix.describe()
    }
}
