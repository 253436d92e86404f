//! Circuits from doubles to doubles, with proven radii and no allocation.

use super::majorant::{FLOOR, Majorant};
use super::pairs::{self, Pairs};
use super::tape::{Limits, Literal, Tape, real_form};
use crate::kernel::tape::DoubleStep;
use crate::kernel::{Kernel, LANE_GROUP};
use crate::number::{Number, Values};
use crate::poly::circuit::Straight;
use crate::runtime::memory::{self, Aligned, OnLines};
use crate::runtime::shield::Shield;
use crate::runtime::{Error, Job, Result};
use std::sync::Mutex;

const INFINITY: u64 = f64::INFINITY.to_bits();
const SIGN: u64 = 1 << 63;
/// The lanes of a block, each with the most slots that it is taken for. Wider blocks share the decoding of a step, and
/// narrower ones stay in the caches.
const WIDTHS: [(usize, usize); 5] = [(256, 8), (128, 16), (64, 64), (32, 512), (16, 1024)];
/// The most words of a table on the stack.
const STACK_WORDS: usize = 1 << 14;
/// So few points go one by one.
const SINGLE: usize = 2;

#[derive(Clone, Copy)]
pub struct DoublesTask<'a> {
    pub circuit: &'a Straight,
    pub constants: &'a Values,
    /// Whether the constants are only within `2^-1100`, or within a rounding, of the true ones.
    pub are_rounded: bool,
    pub variables: usize,
    pub complex_points: bool,
    /// Whether the coordinates are only within a factor `1 ± 2^-51` of the true ones.
    pub rounded_points: bool,
}

/// A tape for blocks of points.
struct Blocks {
    steps: Vec<DoubleStep>,
    slots: usize,
    inputs: Vec<(u32, u32)>,
    outputs: Vec<u32>,
}

/// A tape of bounds, with the factor of each output's slot.
struct Bounds {
    blocks: Blocks,
    factors: Vec<(u32, f64)>,
}

pub struct Doubles {
    kernel: Kernel,
    variables: usize,
    complex_points: bool,
    pub members: usize,
    values: Blocks,
    /// Without the floor, and with it.
    bounds: [Bounds; 2],
    /// The bits of the least coordinate, apart from zero, that needs no floor.
    least: u64,
    pairs: Option<Pairs>,
    /// A table that is too large for the stack.
    spare: Mutex<Aligned>,
}

fn nearest(number: Number<'_>) -> Result<f64> {
    let overflow = if number.numerator.is_negative() { f64::NEG_INFINITY } else { f64::INFINITY };
    Ok(number.to_double()?.unwrap_or(overflow))
}

/// At least the modulus, and at most `1 + 2^-50` times it unless it is below the floor.
#[inline]
fn modulus(re: f64, im: f64) -> f64 {
    let (large, small) = (re.abs().max(im.abs()), re.abs().min(im.abs()));
    if small == 0.0 || large == f64::INFINITY {
        return large;
    }
    let ratio = small / large;
    (large * ((1.0 + ratio * ratio).sqrt() * (1.0 + 2.0 * f64::EPSILON))).next_up()
}

impl Blocks {
    fn new(
        job: Job<'_>,
        circuit: &Straight,
        constant: impl Fn(&Literal) -> Result<f64>,
    ) -> Result<Self> {
        let Tape { steps, slots, inputs, outputs, literals } =
            Tape::new(job, circuit, Limits { has_horner: true, ..Limits::NONE })?;
        let constants = memory::try_collect(literals.iter().map(constant))?;
        let mut length = 0;
        DoubleStep::translate(&steps, &constants, |_| length += 1);
        let mut translated = memory::with_capacity(length)?;
        DoubleStep::translate(&steps, &constants, |step| translated.push(step));
        Ok(Self { steps: translated, slots, inputs, outputs })
    }
}

/// Lends `body` a table of at most `WORDS` words on the stack.
#[inline(never)]
fn on_stack<const WORDS: usize>(body: &mut dyn FnMut(&mut [u64])) {
    body(&mut OnLines([0; WORDS]).0);
}

impl Doubles {
    pub fn new(job: Job<'_>, kernel: Kernel, task: DoublesTask<'_>) -> Result<Self> {
        let DoublesTask { circuit, constants, variables, complex_points, .. } = task;
        job.admit(400.0 * circuit.graph.nodes.len() as f64, "the circuit")?;
        let moduli = memory::try_collect((0..constants.len()).map(|index| {
            let [re, im] = constants.get(index);
            let is_zero = re.is_zero() && im.is_zero() && !task.are_rounded;
            Ok(if is_zero { 0.0 } else { modulus(nearest(re)?, nearest(im)?).max(FLOOR) })
        }))?;
        let size = |literal: &Literal| match *literal {
            Literal::Constant(index) => moduli[index as usize],
            Literal::Whole([value]) => value as f64,
        };
        let (majorant, is_complex) =
            (Majorant { circuit, moduli: &moduli }, complex_points || constants.is_complex());
        let factors = majorant.factors([
            if is_complex { 3.0 } else { 1.0 },
            if task.rounded_points { 5.0 } else { 0.0 },
        ])?;
        let bounds = |floor: Option<u32>| {
            let blocks = Blocks::new(job, &majorant.circuit(floor)?, |literal| Ok(size(literal)))?;
            // Outputs that share a slot take the largest of their factors.
            let mut factors =
                memory::collect(blocks.outputs.iter().copied().zip(factors.iter().copied()))?;
            factors.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1)));
            factors.dedup_by_key(|pair| pair.0);
            Ok::<_, Error>(Bounds { blocks, factors })
        };
        let (mut real, members) =
            (real_form(circuit, constants, complex_points)?, circuit.outputs.len());
        // The parts of a value lie side by side.
        let parts = real.outputs.len() / members;
        real.outputs = memory::collect(
            (0..parts * members).map(|index| real.outputs[index % parts * members + index / parts]),
        )?;
        let values = Blocks::new(job, &real, |literal| nearest(literal.part(constants)))?;
        let pairs = match is_complex || circuit.graph.nodes.len() > 8 * pairs::MAX_LENGTH {
            true => None,
            false => Pairs::new(
                &Tape::new(job, circuit, Limits::NONE)?,
                |literal| Ok([nearest(literal.get(constants)[0])?, size(literal)]),
                &factors,
            )?,
        };
        let bounds = [bounds(None)?, bounds(Some(variables as u32))?];
        let mut doubles = Self {
            kernel,
            variables,
            complex_points,
            members,
            values,
            bounds,
            least: majorant.least_coordinate()?.to_bits(),
            pairs,
            spare: Mutex::default(),
        };
        if doubles.slots(true) * LANE_GROUP > STACK_WORDS {
            doubles.spare = Mutex::new(Aligned::zeroed(doubles.slots(true) * LANE_GROUP)?);
        }
        Ok(doubles)
    }

    /// The doubles of a point, and those of its values.
    pub fn widths(&self) -> [usize; 2] {
        [self.variables << usize::from(self.complex_points), self.values.outputs.len()]
    }

    fn slots(&self, has_radii: bool) -> usize {
        self.bounds
            .iter()
            .filter(|_| has_radii)
            .map(|bounds| bounds.blocks.slots)
            .fold(self.values.slots, usize::max)
    }

    pub fn describe(&self) -> String {
        format!("engine circuit, kernel {}, precision doubles", self.kernel)
    }

    /// Evaluates at all points, for arrays of matching lengths. It returns false, and writes nothing, if a coordinate is
    /// not finite.
    pub fn evaluate(
        &self,
        _: Shield<'_>,
        points: &[f64],
        values: &mut [f64],
        mut radii: Option<&mut [f64]>,
    ) -> Result<bool> {
        let (range, [width, outputs]) =
            (self.kernel.range_of(memory::as_words(points)), self.widths());
        if range.greatest >= INFINITY {
            return Ok(false);
        }
        let is_floored = radii.is_some() && (range.least < self.least || self.least == INFINITY);
        let count = if values.len() == outputs { 1 } else { values.len() / outputs };
        if let Some(pairs) = self.pairs.as_ref().filter(|_| count <= SINGLE && !is_floored) {
            for point in 0..count {
                let (own, values) = (&points[point * width..], &mut values[point * outputs..]);
                let radii = radii.as_deref_mut().map(|radii| &mut radii[point * outputs..]);
                pairs.run(own, values, radii);
            }
            return Ok(true);
        }
        let slots = self.slots(radii.is_some());
        let widest =
            WIDTHS.iter().find(|width| slots <= width.1).map_or(LANE_GROUP, |width| width.0);
        let lanes = count.next_power_of_two().clamp(LANE_GROUP, widest);
        let mut run = |table: &mut [u64]| {
            for (block, values) in values.chunks_mut(lanes * outputs).enumerate() {
                let used = values.len() / outputs;
                let rows =
                    (memory::as_words(&points[block * lanes * width..][..used * width]), width);
                self.kernel.rows_to_planes(lanes, rows, &self.values.inputs, table);
                self.kernel.run_doubles(lanes, table, &self.values.steps);
                self.kernel.planes_to_rows(
                    lanes,
                    table,
                    &self.values.outputs,
                    memory::as_words_mut(values),
                );
                if let Some(radii) = &mut radii {
                    let radii = &mut radii[block * lanes * self.members..][..used * self.members];
                    self.bound(
                        &self.bounds[usize::from(is_floored)],
                        (lanes, table),
                        rows,
                        values,
                        radii,
                    );
                }
            }
        };
        match slots * lanes {
            0..=512 => on_stack::<512>(&mut run),
            513..=2048 => on_stack::<2048>(&mut run),
            2049..=4096 => on_stack::<4096>(&mut run),
            4097..=8192 => on_stack::<8192>(&mut run),
            8193..=STACK_WORDS => on_stack::<STACK_WORDS>(&mut run),
            words => match self.spare.try_lock() {
                Ok(mut table) => run(&mut table),
                // Waiting could last for ever in a forked child.
                Err(_) => run(&mut Aligned::zeroed(words)?),
            },
        }
        Ok(true)
    }

    /// Writes the radii of one block's `values`.
    fn bound(
        &self,
        Bounds { blocks, factors }: &Bounds,
        (lanes, table): (usize, &mut [u64]),
        (rows, width): (&[u64], usize),
        values: &[f64],
        radii: &mut [f64],
    ) {
        let (coordinates, floor) = blocks.inputs.split_at(
            blocks.inputs.iter().take_while(|input| (input.0 as usize) < self.variables).count(),
        );
        if !self.complex_points {
            self.kernel.rows_to_planes(lanes, (rows, width), coordinates, table);
        }
        for &(input, slot) in coordinates {
            let plane = &mut table[slot as usize * lanes..][..lanes];
            if self.complex_points {
                let parts = rows
                    .chunks_exact(width)
                    .map(|row| [0, 1].map(|part| f64::from_bits(row[2 * input as usize + part])));
                plane
                    .iter_mut()
                    .zip(parts)
                    .for_each(|(size, [re, im])| *size = modulus(re, im).to_bits());
            } else {
                plane.iter_mut().for_each(|size| *size &= !SIGN);
            }
        }
        for &(_, slot) in floor {
            for (lane, own) in
                table[slot as usize * lanes..][..radii.len() / self.members].iter_mut().enumerate()
            {
                let is_small = rows[lane * width..][..width]
                    .iter()
                    .any(|bits| (1..self.least).contains(&(bits & !SIGN)));
                *own = if is_small || self.least == INFINITY { FLOOR.to_bits() } else { 0 };
            }
        }
        self.kernel.run_doubles(lanes, table, &blocks.steps);
        self.kernel.make_radii(lanes, table, factors);
        self.kernel.planes_to_rows(lanes, table, &blocks.outputs, memory::as_words_mut(radii));
        if self.kernel.range_of(memory::as_words(values)).greatest >= INFINITY {
            let overflows = values
                .chunks_exact(values.len() / radii.len())
                .map(|parts| parts.iter().any(|part| !part.is_finite()));
            radii
                .iter_mut()
                .zip(overflows)
                .filter(|pair| pair.1)
                .for_each(|pair| *pair.0 = f64::INFINITY);
        }
    }
}
