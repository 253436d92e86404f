//! Polynomials as they were written: sums of products with shared nodes. `docs/circuits.md` has the method.

mod compile;
mod derivatives;
mod flat;
mod graph;
mod steps;
mod straight;

pub use compile::{Scheme, Terms, small_value};
pub use flat::{Flat, Joiner};
pub use graph::{Builder, Graph, Node, ONE, Summand, ZERO};
pub use steps::Step;
pub use straight::Straight;

use super::parse::Text;
use super::parse::expand;
use super::polynomial::Form;
use super::{Expanded, FastMap, Polynomial};
use crate::number::Vector;
use crate::runtime::{ErrorKind, Job, Result, fail, memory};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

/// The most entries in the table of a circuit's derivatives by all variables.
const MAX_GRADIENT: usize = 1 << 24;
/// Each member takes a backward pass of its own, even for one derivative.
const MAX_BACKWARD_MEMBERS: usize = 32;

/// A member whose terms follow from those of something else, at less cost than from its nodes.
#[derive(Clone)]
pub struct Origin {
    pub source: Source,
    /// The variables that it has been differentiated by since.
    pub derivatives: Vec<usize>,
}

#[derive(Clone)]
pub enum Source {
    Text(Arc<Text>),
    Member(Expanded, usize),
}

/// A circuit with its constants, as the engine takes it.
pub struct Runnable {
    pub straight: Straight,
    pub constants: Vector,
    pub variables: usize,
}

pub struct Circuit {
    pub variables: usize,
    pub members: usize,
    /// Bounds on the total degree, and on the size of the graph.
    pub degree: u64,
    size: usize,
    pub is_complex: bool,
    /// The outer and the inner part of a composition. It is made flat only when it is used, so that a long
    /// chain of compositions takes linear time.
    parts: Vec<Arc<Circuit>>,
    flat: OnceLock<Flat>,
    /// One for each member, or none.
    origins: Vec<Origin>,
    /// The derivatives of each member by all variables.
    gradient: OnceLock<Flat>,
    runnable: OnceLock<Runnable>,
    expansion: OnceLock<Expanded>,
    /// Whether an expansion has passed the limits.
    is_too_wide: AtomicBool,
}

impl Drop for Circuit {
    /// A chain of compositions may be deeper than any stack.
    fn drop(&mut self) {
        let mut pending = std::mem::take(&mut self.parts);
        while let Some(part) = pending.pop() {
            if let Some(mut own) = Arc::into_inner(part) {
                pending.append(&mut own.parts);
            }
        }
    }
}

/// Computes outside the cell's lock, which a `fork` could leave held.
pub fn cached<T>(cell: &OnceLock<T>, make: impl FnOnce() -> Result<T>) -> Result<&T> {
    match cell.get() {
        Some(value) => Ok(value),
        None => make().map(|value| cell.get_or_init(|| value)),
    }
}

impl Circuit {
    fn blank(variables: usize, members: usize, degree: u64, size: usize, is_complex: bool) -> Self {
        let (flat, gradient, runnable, expansion) = Default::default();
        Self {
            is_too_wide: AtomicBool::new(false),
            variables,
            members,
            degree,
            size,
            is_complex,
            parts: Vec::new(),
            flat,
            origins: Vec::new(),
            gradient,
            runnable,
            expansion,
        }
    }

    pub fn new(variables: usize, flat: Flat, origins: Vec<Origin>) -> Result<Self> {
        if flat.degree() == u64::MAX {
            fail!(LimitExceeded, "the degree of a circuit must be below 2^64 - 1");
        }
        let mut circuit = Self::blank(
            variables,
            flat.outputs.len(),
            flat.degree(),
            flat.graph.size(),
            flat.is_complex(),
        );
        (circuit.flat, circuit.origins) = (flat.into(), origins);
        Ok(circuit)
    }

    /// The circuit of any polynomial.
    pub fn of(polynomial: &Polynomial) -> Result<Arc<Self>> {
        let terms = match &polynomial.0 {
            Form::Circuit(circuit) => return Ok(circuit.clone()),
            Form::Terms(terms) => terms,
        };
        let origin = |member: usize| Origin {
            source: Source::Member(terms.clone(), member),
            derivatives: Vec::new(),
        };
        let origins = memory::collect((0..polynomial.members()).map(origin))?;
        Self::new(polynomial.variables(), Flat::of_terms(terms)?, origins).map(Arc::new)
    }

    /// Puts member `j` of `inner` for variable `j` of `outer`.
    pub fn compose(outer: Arc<Self>, inner: Arc<Self>) -> Result<Self> {
        let (degree, size) = (outer.degree.saturating_mul(inner.degree), outer.size + inner.size);
        if size > graph::MAX_SIZE {
            fail!(LimitExceeded, "a circuit may have at most 2^30 operations");
        }
        let mut circuit = Self::blank(
            inner.variables,
            outer.members,
            degree,
            size,
            outer.is_complex || inner.is_complex,
        );
        let has_doubled = 3 * outer.size.min(inner.size) > size;
        circuit.parts = vec![outer, inner];
        // The product of the degrees may be far above the degree, and sizes that double far above the size.
        if degree == u64::MAX || has_doubled {
            Self::new(circuit.variables, circuit.flat()?.clone(), Vec::new())
        } else {
            Ok(circuit)
        }
    }

    pub fn flat(&self) -> Result<&Flat> {
        cached(&self.flat, || {
            let (mut joiner, mut pending, mut values) = (Joiner::new()?, vec![self], None);
            while let Some(part) = pending.pop() {
                match part.flat.get() {
                    Some(flat) => {
                        values = Some(joiner.import(flat, &flat.outputs, values.as_deref())?)
                    }
                    None => part
                        .parts
                        .iter()
                        .try_for_each(|part| memory::push(&mut pending, &**part))?,
                }
            }
            Ok(joiner.finish(values.unwrap_or_default()))
        })
    }

    pub fn runnable(&self, job: Job<'_>) -> Result<&Runnable> {
        cached(&self.runnable, || {
            let flat = self.flat()?;
            Ok(Runnable {
                straight: Straight::new(Some(job), &flat.graph, &flat.outputs)?,
                constants: flat.pool.vector()?,
                variables: self.variables,
            })
        })
    }

    /// The members of all, which have the same variables.
    pub fn stack(circuits: &[Arc<Self>]) -> Result<Self> {
        // The derivatives of one circuit share a graph, which is copied once.
        memory::probe(memory::SMALL_SLACK + 128 * circuits.len())?;
        let (mut graphs, mut places) =
            (Vec::<(&Flat, Vec<u32>)>::new(), FastMap::<usize, usize>::default());
        let mut homes = Vec::new();
        for circuit in circuits {
            let flat = circuit.flat()?;
            let place = *places.entry(Arc::as_ptr(&flat.graph).addr()).or_insert(graphs.len());
            if place == graphs.len() {
                memory::push(&mut graphs, (flat, Vec::new()))?;
            }
            for &output in flat.outputs.iter() {
                memory::push(&mut homes, (place, graphs[place].1.len()))?;
                memory::push(&mut graphs[place].1, output)?;
            }
        }
        let mut joiner = Joiner::new()?;
        let copies = memory::try_collect(
            graphs.iter().map(|(flat, outputs)| joiner.import(flat, outputs, None)),
        )?;
        let outputs = memory::collect(homes.iter().map(|&(place, rank)| copies[place][rank]))?;
        let mut origins = Vec::new();
        if circuits.iter().all(|circuit| !circuit.origins.is_empty()) {
            circuits
                .iter()
                .flat_map(|circuit| &circuit.origins)
                .try_for_each(|origin| memory::push(&mut origins, origin.clone()))?;
        }
        Self::new(circuits[0].variables, joiner.finish(outputs), origins)
    }

    pub fn derivative(&self, variable: usize) -> Result<Self> {
        let copy = || {
            let (flat, mut joiner) = (self.flat()?, Joiner::new()?);
            joiner.import(flat, &flat.outputs, None).map(|outputs| (joiner, outputs))
        };
        let flat = if self.members < self.variables.min(MAX_BACKWARD_MEMBERS)
            && self.members * self.variables <= MAX_GRADIENT.max(self.variables)
        {
            let all = cached(&self.gradient, || {
                let ((mut joiner, outputs), mut gradient) = (copy()?, Vec::new());
                outputs.iter().try_for_each(|&output| {
                    joiner.builder.backward(output, self.variables, &mut gradient)
                })?;
                Ok(joiner.finish(gradient))
            })?;
            Flat {
                outputs: Arc::new(memory::collect(
                    all.outputs[variable..].iter().step_by(self.variables).copied(),
                )?),
                ..all.clone()
            }
        } else {
            let (mut joiner, outputs) = copy()?;
            let outputs = joiner.builder.forward(&outputs, variable)?;
            joiner.finish(outputs)
        };
        let mut origins = memory::collect(self.origins.iter().cloned())?;
        origins
            .iter_mut()
            .try_for_each(|origin| memory::push(&mut origin.derivatives, variable))?;
        Self::new(self.variables, flat, origins)
    }

    /// The terms, if it comes from texts that can be expanded.
    pub fn terms_of_texts(&self, job: Job<'_>) -> Result<Option<&Expanded>> {
        if self.origins.is_empty() || self.is_too_wide.load(Relaxed) {
            return Ok(None);
        }
        match self.expansion(Some(job.quiet())) {
            Err(error) if error.kind() == ErrorKind::Cancelled => Err(error),
            Err(error) => {
                self.is_too_wide.store(error.kind() == ErrorKind::LimitExceeded, Relaxed);
                Ok(None)
            }
            terms => terms.map(Some),
        }
    }

    /// The terms of one member, within the limits of a text.
    pub fn expand_member(&self, job: Option<Job<'_>>, member: usize) -> Result<Expanded> {
        let Some(Origin { source, derivatives }) = self.origins.get(member) else {
            return Ok(expand(job, self.flat()?, member..member + 1, self.variables)?.remove(0));
        };
        let first = match source {
            Source::Text(text) => text.expansion(job)?.clone(),
            Source::Member(terms, member) => terms.member(*member)?,
        };
        derivatives.iter().try_fold(first, |terms, &variable| terms.derivative(variable))
    }

    pub fn expansion(&self, job: Option<Job<'_>>) -> Result<&Expanded> {
        cached(&self.expansion, || match self.members {
            1 => self.expand_member(job, 0),
            members if self.origins.is_empty() => {
                Expanded::stack(&expand(job, self.flat()?, 0..members, self.variables)?)
            }
            members => Expanded::stack(&memory::try_collect(
                (0..members).map(|member| self.expand_member(job, member)),
            )?),
        })
    }
}
