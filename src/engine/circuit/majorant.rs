//! The circuit that bounds another's values, and with them its errors in doubles (Lemma "circuits in doubles" in
//! `docs/circuits.md`).

use crate::arith::logs::power_of_two;
use crate::poly::circuit::{Builder, Node, Straight, Summand};
use crate::runtime::{Result, memory};

/// The logarithm of the *floor*. All underflows of a sum together err by less than one rounding of the floor may.
const FLOOR_LOG: f64 = -1017.0;
pub const FLOOR: f64 = 32.0 * f64::MIN_POSITIVE;
const ROUNDING: f64 = f64::EPSILON / 2.0;

pub struct Majorant<'a> {
    pub circuit: &'a Straight,
    /// For each constant, a bound on its modulus: zero, or at least the floor.
    pub moduli: &'a [f64],
}

impl Majorant<'_> {
    /// The circuit with every difference as a sum. With an input for the `floor`, each sum adds that too.
    pub fn circuit(&self, floor: Option<u32>) -> Result<Straight> {
        let builder = std::cell::RefCell::new(Builder::new()?);
        let floor =
            floor.map(|input| builder.borrow_mut().plain(Node::Input(input))).transpose()?;
        let sum = |summands: &[Summand], places: &[u32]| {
            let is_floored = summands.iter().any(|own| {
                own.is_linear()
                    && self
                        .log_of(self.circuit.graph.nodes[own.left as usize])
                        .is_some_and(f64::is_finite)
            });
            let each = summands.iter().map(|own| Summand {
                left: places[own.left as usize],
                right: places[own.right as usize],
                factor: own.factor.abs(),
            });
            builder.borrow_mut().sum(each.chain(floor.filter(|_| !is_floored).map(Summand::of)))
        };
        let places = self.circuit.fold(|node| builder.borrow_mut().plain(node), sum)?;
        Straight::from_places(builder.into_inner(), &self.circuit.outputs, &places)
    }

    /// A lower bound on the logarithm of a literal, which is infinite for zero.
    fn log_of(&self, node: Node) -> Option<f64> {
        let modulus = match node {
            Node::Constant(index) => self.moduli[index as usize],
            Node::Whole(value) => value as f64,
            _ => return None,
        };
        Some(if modulus == 0.0 { f64::INFINITY } else { (modulus.to_bits() >> 52) as f64 - 1023.0 })
    }

    /// Whether no sum lies between zero and the floor, where each coordinate is zero or at least `2^log`.
    fn stays_normal(&self, log: f64) -> Result<bool> {
        let mut is_normal = true;
        let leaf = |node: Node| Ok(self.log_of(node).unwrap_or(log));
        self.circuit.fold(leaf, |summands: &[Summand], known: &[f64]| {
            let each = || {
                summands
                    .iter()
                    .map(|own| (own, known[own.left as usize] + known[own.right as usize]))
            };
            // A literal is there at every point, and any other summand may be the only one.
            let literals = each().filter(|(own, log)| {
                own.is_linear() && log.is_finite() && self.circuit.graph.is_literal(own.left)
            });
            let least = literals
                .map(|pair| pair.1)
                .fold(each().map(|pair| pair.1).fold(f64::INFINITY, f64::min), f64::max);
            is_normal &= least >= FLOOR_LOG;
            Ok(least)
        })?;
        Ok(is_normal)
    }

    /// A number such that the floor is needed only at points with a coordinate between zero and it.
    pub fn least_coordinate(&self) -> Result<f64> {
        let (mut fails, mut holds) = (-1023, 1);
        while holds - fails > 1 {
            let middle = (holds + fails) >> 1;
            *if self.stays_normal(middle as f64)? { &mut holds } else { &mut fails } = middle;
        }
        Ok(if holds > 0 { f64::INFINITY } else { power_of_two(holds) })
    }

    /// For each output, the factor that takes its computed bound to a bound on its error. A summand is rounded
    /// `per_summand` times, and an input `per_input` times.
    pub fn factors(&self, [per_summand, per_input]: [f64; 2]) -> Result<Vec<f64>> {
        let leaf = |node: Node| {
            Ok(match node {
                Node::Input(_) => per_input,
                Node::Whole(value) if value >> 53 == 0 => 0.0,
                _ => 2.0,
            })
        };
        let roundings = self.circuit.fold(leaf, |summands: &[Summand], known: &[f64]| {
            let each =
                summands.iter().map(|own| known[own.left as usize] + known[own.right as usize]);
            Ok(each.fold(0.0, f64::max) + per_summand * summands.len() as f64 + 1.0)
        })?;
        memory::collect(self.circuit.outputs.iter().map(|&output| {
            let error = roundings[output as usize].max(1.0) * ROUNDING;
            // The bound itself is rounded as often, and once more for each floor.
            if error > 1.0 / 16.0 {
                f64::INFINITY
            } else {
                error / (1.0 - 4.0 * error) * (1.0 + 8.0 * ROUNDING)
            }
        }))
    }
}
