//! Derivatives of circuits. Each is a few times as large as its circuit, and so is a whole gradient.

use super::graph::{Builder, Node, ONE, Summand, ZERO};
use crate::runtime::{Result, memory};

impl Builder {
    /// `exponent base^(exponent - 1)`.
    fn slope(&mut self, base: u32, exponent: u64) -> Result<u32> {
        let (power, factor) = (self.power(base, exponent - 1)?, self.whole(exponent)?);
        self.product(power, factor)
    }

    /// The derivatives of `outputs` by one variable, from the inputs on.
    pub fn forward(&mut self, outputs: &[u32], variable: usize) -> Result<Vec<u32>> {
        let (mut slopes, mut summands) = (self.uses(outputs)?, Vec::new());
        for node in 0..slopes.len() {
            let slope = |node: u32| slopes[node as usize];
            slopes[node] = match self.nodes[node] {
                _ if slopes[node] == 0 || self.degrees[node] == 0 => ZERO,
                Node::Input(own) => {
                    if own as usize == variable {
                        ONE
                    } else {
                        ZERO
                    }
                }
                Node::Power(base, exponent) if slope(base) != ZERO => {
                    let outer = self.slope(base, exponent)?;
                    self.product(outer, slope(base))?
                }
                _ => {
                    let own = self.summands(node as u32);
                    memory::reserve(&mut summands, 2 * own.len())?;
                    summands.extend(own.iter().flat_map(|&own| {
                        [
                            Summand { left: slope(own.left), ..own },
                            Summand { right: slope(own.right), ..own },
                        ]
                    }));
                    self.sum(summands.drain(..))?
                }
            };
        }
        memory::collect(outputs.iter().map(|&output| slopes[output as usize]))
    }

    /// Appends the derivatives of one output by all `variables`, from the output back.
    pub fn backward(
        &mut self,
        output: u32,
        variables: usize,
        gradient: &mut Vec<u32>,
    ) -> Result<()> {
        let first = gradient.len();
        memory::reserve(gradient, variables)?;
        gradient.resize(first + variables, ZERO);
        // What each node passes to its operands, the latest operand first.
        let mut shares = Shares::default();
        shares.push(output, Summand::of(ONE))?;
        let mut summands = Vec::new();
        while let Some(node) = shares.take_latest(&mut summands)? {
            let weight = self.sum(summands.drain(..))?;
            match self.nodes[node as usize] {
                Node::Input(variable) => gradient[first + variable as usize] = weight,
                Node::Power(base, exponent) => {
                    shares.push(base, Summand::product(weight, self.slope(base, exponent)?))?
                }
                _ => {
                    for &Summand { left, right, factor } in self.summands(node) {
                        for (operand, other) in [(left, right), (right, left)]
                            .into_iter()
                            .filter(|pair| self.degrees[pair.0 as usize] > 0)
                        {
                            shares.push(operand, Summand { left: weight, right: other, factor })?;
                        }
                    }
                }
            }
        }
        Ok(())
    }
}

/// A heap, so that an output costs only the nodes that it needs.
#[derive(Default)]
struct Shares(std::collections::BinaryHeap<(u32, Summand)>);

impl Shares {
    fn push(&mut self, node: u32, summand: Summand) -> Result<()> {
        if self.0.len() == self.0.capacity() {
            memory::probe(memory::SMALL_SLACK + 64 * self.0.len())?;
        }
        self.0.push((node, summand));
        Ok(())
    }

    fn take_latest(&mut self, summands: &mut Vec<Summand>) -> Result<Option<u32>> {
        let latest = self.0.peek().map(|share| share.0);
        while let Some(&(_, summand)) = self.0.peek().filter(|share| Some(share.0) == latest) {
            memory::push(summands, summand)?;
            self.0.pop();
        }
        Ok(latest)
    }
}
