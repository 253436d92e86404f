//! Circuits in ball arithmetic: floating point with a radius for each value, at points of any size
//! (Lemma "circuits in balls" in `docs/circuits.md`).

use super::tape::{Limits, Literal, Tape};
use crate::kernel::tape::Op;
use crate::number::float::{Bound, Floats};
use crate::number::{Number, Values};
use crate::poly::circuit::{Node, Straight, Summand};
use crate::runtime::{Job, Result, memory};

/// An exponent beyond this ends the evaluation, far from the end of 128 bits.
const MAX_EXPONENT: i128 = 1 << 90;

/// A circuit with its constants, and their radii if they have any.
pub struct BallCircuit<'a> {
    pub tape: Tape,
    pub constants: (&'a Values, Option<&'a Values>),
    /// The bits that its roundings cost.
    pub guard_bits: u64,
}

impl<'a> BallCircuit<'a> {
    pub fn new(
        job: Job<'_>,
        circuit: &Straight,
        constants: (&'a Values, Option<&'a Values>),
    ) -> Result<Self> {
        // A summand meets the roundings of its factors, one product, and up to six for each summand.
        let roundings = circuit.fold(
            |_: Node| Ok(1.0),
            |summands: &[Summand], known: &[f64]| {
                let each = summands.iter().map(|own| {
                    known[own.left as usize]
                        + if own.is_linear() { 0.0 } else { known[own.right as usize] }
                });
                Ok((each.fold(0.0, f64::max) + 1.0 + 6.0 * summands.len() as f64).min(f64::MAX))
            },
        )?;
        let most =
            circuit.outputs.iter().map(|&output| roundings[output as usize]).fold(1.0, f64::max);
        let guard_bits = (most.to_bits() >> 52) - 1023 + 4;
        Ok(Self { tape: Tape::new(job, circuit, Limits::NONE)?, constants, guard_bits })
    }
}

/// The numbers within `radius` of `centre`, whose modulus is at most `size`.
#[derive(Clone, Default)]
pub struct Ball<Value> {
    pub centre: Value,
    size: Bound,
    pub radius: Bound,
}

/// One thread's memory.
pub struct Machine<'a, F: Floats> {
    circuit: &'a BallCircuit<'a>,
    floats: F,
    precision: i128,
    slots: Vec<Ball<F::Value>>,
    spares: [Ball<F::Value>; 2],
}

impl<'a, F: Floats> Machine<'a, F> {
    pub fn new(circuit: &'a BallCircuit<'a>, precision: u64, complex: bool) -> Result<Self> {
        let slots = memory::collect((0..circuit.tape.slots).map(|_| Ball::default()))?;
        Ok(Self {
            circuit,
            floats: F::new(precision, complex),
            precision: precision.into(),
            slots,
            spares: Default::default(),
        })
    }

    /// The ball of each output after [`run`](Self::run).
    pub fn outputs(&self) -> impl Iterator<Item = &Ball<F::Value>> {
        self.circuit.tape.outputs.iter().map(|&slot| &self.slots[slot as usize])
    }

    /// Evaluates at the point whose coordinates and radii `coordinate` gives. It returns false if an exponent overflows.
    pub fn run<'n>(
        &mut self,
        job: Job<'_>,
        coordinate: impl Fn(usize) -> ([Number<'n>; 2], Bound),
    ) -> Result<bool> {
        let Self {
            circuit: BallCircuit { tape, constants, .. },
            floats,
            precision,
            slots,
            spares: [sum, term],
        } = self;
        let load = |floats: &mut F,
                    ball: &mut Ball<F::Value>,
                    (parts, radius): ([Number<'_>; 2], Bound)| {
            floats.load(&mut ball.centre, parts);
            ball.size = F::modulus(&ball.centre);
            ball.radius = radius.plus(ball.size.shifted(1 - *precision));
        };
        let literal = |place: u32| {
            let literal = &tape.literals[place as usize];
            let radius = match (literal, constants.1) {
                (&Literal::Constant(index), Some(radii)) => {
                    Bound::of_modulus(radii.get(index as usize))
                }
                _ => Bound::default(),
            };
            (literal.get(constants.0), radius)
        };
        tape.inputs.iter().for_each(|&(input, slot)| {
            load(floats, &mut slots[slot as usize], coordinate(input as usize))
        });
        let mut is_empty = true;
        for (index, step) in tape.steps.iter().enumerate() {
            if F::IS_SLOW && *precision > 4096 {
                job.check()?
            } else {
                job.check_at(index)?
            }
            match step.op {
                Op::Constant | Op::Scaled => load(floats, term, literal(step.b)),
                Op::Linear | Op::Product => {
                    let own = &slots[if step.op == Op::Linear { step.a } else { step.b } as usize];
                    term.centre.clone_from(&own.centre);
                    (term.size, term.radius) = (own.size, own.radius.shifted(step.shift.into()));
                }
                Op::Store(_) => {
                    if F::magnitude(&sum.centre)
                        .is_some_and(|magnitude| magnitude.abs() > MAX_EXPONENT)
                    {
                        return Ok(false);
                    }
                    sum.size = F::modulus(&sum.centre);
                    std::mem::swap(sum, &mut slots[step.a as usize]);
                    is_empty = true;
                    continue;
                }
                Op::Horner => unreachable!("it has no step of Horner's"),
            }
            if let Op::Scaled | Op::Product = step.op {
                let own = &slots[step.a as usize];
                let inherited =
                    own.size.plus(own.radius).times(term.radius).plus(own.radius.times(term.size));
                term.radius = inherited.plus(own.size.times(term.size).shifted(-*precision));
                floats.multiply(&mut term.centre, &own.centre);
            }
            F::scale(&mut term.centre, step.shift.into(), step.negative);
            if std::mem::take(&mut is_empty) {
                std::mem::swap(sum, term);
                continue;
            }
            sum.radius = sum.radius.plus(term.radius);
            if let Some(magnitude) = F::magnitude(&sum.centre).max(F::magnitude(&term.centre)) {
                let unit = magnitude + 1 - *precision;
                F::round(&mut sum.centre, unit);
                F::round(&mut term.centre, unit);
                F::add(&mut sum.centre, &term.centre);
                F::normalise(&mut sum.centre);
                sum.radius = sum.radius.plus(Bound::power_of_two(unit + 1));
            }
        }
        Ok(true)
    }
}
