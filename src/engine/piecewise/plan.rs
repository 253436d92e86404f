//! The offer: the axes, the size of the cosets, and whether a plan keeps its leaves.

use super::engine::Engine;
use super::evaluate::Piecewise;
use super::format::{HEAD, TAIL, TIERS};
use super::layout::{Axis, Layout};
use super::model::{AT_POINT, CELLS, IDLE_LANES, IN_CELLS, Model, PARENTS, occupied};
use super::precision::Target;
use super::search::{self, Covering, Variable};
use super::zone::Zone;
use crate::arith::ceil_log2;
use crate::arith::logs::{exp2_above, log2_above};
use crate::engine::{ApproxTask, Estimate, Offer, Points};
use crate::kernel::{Kernel, LANE_GROUP};
use crate::runtime::{Job, Result, fail, memory};
use std::f64::consts::PI;

/// Points count as inside the unit disc while no monomial of the box gains this many bits.
pub const INSIDE_BITS: f64 = 0.125;
const MAX_BITS: f64 = 40_000.0;
/// The box has at most so many entries, and at most the second plus the third for each term.
const MAX_ENTRIES: [f64; 3] = [(1u64 << 31) as f64, 4e6, 1024.0];
/// A variable is shrunk into the unit disc if that wastes at most so many bits, or else if it grows by
/// more than the second.
const WASTED_BITS: f64 = 8.0;
const COVERED_GROWTH: f64 = 0.5;
/// A variable is cut if it has so many powers, and the second times as many as all else has entries.
const CUT_LENGTH: usize = 128;
const CUT_RATIO: f64 = 16.0;
/// Its second axis has at least so many powers.
const LEAST_LOW_POWERS: usize = 16;
/// A point is at the edge if it is within this over the degree of the unit circle.
const EDGE: f64 = 64.0;
/// The sample has one of so many points, within these bounds.
const SAMPLE_RATIO: usize = 64;
const SAMPLE: [usize; 2] = [64, 2048];

/// Steps to start a call.
const CALL: f64 = 3500.0;
/// The engine never wins with fewer terms, nor with fewer points unless a plan keeps its leaves.
const LEAST_TERMS: usize = 200;
const LEAST_POINTS: usize = 32;
/// The least steps: to plan for a real and for a complex variable, and for a term, a place in the box,
/// and a coordinate.
const PLANNING: [f64; 2] = [1e5, 6e5];
const LEAST_TERM: f64 = 15.0;
const LEAST_ENTRY: f64 = 0.1;
const LEAST_COORDINATE: f64 = 40.0;

/// The cells of an axis may take so many bytes for each thread. Those that all threads share may take the
/// second. Each may also take a share of the size of the inputs and outputs.
const COSET_BYTES: [f64; 2] = [16e6, 40e6];
const COSET_SHARES: [f64; 2] = [0.1, 0.8];
/// A coset may have this many times the terms that the model expects.
const COSET_MARGIN: f64 = 1.4;
/// Kept leaves may take this many times the tensor, within the bytes after it. They may always take the
/// last times the tensor.
const KEPT_BYTES: [f64; 3] = [512.0, 64e6, 2.0];
/// Bytes for a kept leaf beside its entries, and steps to fetch one of those.
const LEAF_BYTES: f64 = 300.0;
const FETCHED_BYTE: f64 = 0.04;
/// A plan's cells are those for so many points, or for the most that fit, in steps of the second.
const KEPT_POINTS: [f64; 2] = [4e6, 4.0];

fn entries(task: &ApproxTask<'_>) -> f64 {
    task.support.degrees().iter().map(|&degree| degree as f64 + 1.0).product()
}

/// Steps below which another engine's offer is not worth the planning of this one.
pub fn planning_threshold(job: Job<'_>, task: &ApproxTask<'_>, count: usize) -> f64 {
    let (support, variables) =
        (task.support, task.support.degrees().iter().filter(|&&degree| degree > 0).count() as f64);
    if support.terms() < LEAST_TERMS * support.members().len()
        || count < LEAST_POINTS && !job.is_repeated()
    {
        return f64::INFINITY;
    }
    variables * (PLANNING[usize::from(task.complex_points)] + LEAST_COORDINATE * count as f64)
        + LEAST_TERM * support.terms() as f64
        + LEAST_ENTRY * entries(task) * support.members().len() as f64
}

/// A long variable is cut at 2 to this power. Over C the cells at the edge are so small that the fewer
/// the low powers the better. But the expansions of the high ones must not outweigh the points there.
fn low_bits(task: &ApproxTask<'_>, axis: &Axis, count: usize, points: Option<Points<'_>>) -> u32 {
    let mut bits = axis.length.ilog2().div_ceil(2);
    if task.complex_points {
        let moduli = sample(points, axis, 1.0, true);
        let at_edge =
            moduli.iter().filter(|&modulus| (1.0 - modulus) * axis.length as f64 <= EDGE).count();
        let crowd = (count * at_edge / moduli.len().max(1)).max(1);
        bits = bits.min(ceil_log2((LEAST_LOW_POWERS * axis.length / crowd) as u64));
    }
    bits.max(LEAST_LOW_POWERS.ilog2())
}

/// The axes, the shortest first, with the bound on the moduli of each variable among them.
pub fn lay_out(
    job: Job<'_>,
    task: &ApproxTask<'_>,
    count: usize,
    points: Option<Points<'_>>,
) -> Result<(Layout, Vec<f64>, Target)> {
    let (support, degrees, entries) = (task.support, task.support.degrees(), entries(task));
    if degrees.is_empty()
        || entries > MAX_ENTRIES[0].min(MAX_ENTRIES[1] + MAX_ENTRIES[2] * support.terms() as f64)
    {
        fail!(
            Unsupported,
            "the piecewise engine needs a variable, and terms that fill a 1024th of their box"
        );
    }
    let all = entries * (support.members().len() * task.parts()) as f64;
    let mut variables = memory::collect(0..degrees.len())?;
    variables.sort_unstable_by_key(|&variable| (degrees[variable], variable));
    variables.drain(
        ..variables.partition_point(|&variable| degrees[variable] == 0).min(degrees.len() - 1),
    );
    let (mut axes, mut tops, mut shrunk, mut grown) = (Vec::new(), Vec::new(), 0.0, 0.0);
    for &variable in &variables {
        let (degree, growth) = (degrees[variable] as f64, task.growth[variable]);
        let is_inside =
            degree * growth <= INSIDE_BITS / variables.len() as f64 && growth <= COVERED_GROWTH;
        let is_shrunk =
            !is_inside && (growth > COVERED_GROWTH || degree * (1.0 - growth) <= WASTED_BITS);
        let shrink = if is_shrunk { growth.ceil() } else { 0.0 };
        let top = if is_shrunk { 1.0 } else { exp2_above(growth) };
        (shrunk, grown) = (shrunk + degree * shrink, grown + degree * (log2_above(top) + 1e-14));
        axes.push(Axis {
            variable,
            length: degree as usize + 1,
            shrink: shrink as i64,
            squarings: 0,
        });
        tops.push(top);
    }
    let bits = task.bits as f64
        + 6.0
        + task.coefficient_bits as f64
        + f64::from(ceil_log2(support.terms() as u64));
    let bits = bits.max(8.0) + (shrunk + grown).floor();
    if bits > MAX_BITS {
        fail!(
            Unsupported,
            "the piecewise engine works with at most {MAX_BITS} bits, and this input needs {bits}"
        );
    }
    let last = axes[axes.len() - 1];
    let is_long = last.length >= CUT_LENGTH && (last.length as f64).powi(2) > CUT_RATIO * all;
    let squarings = if is_long { low_bits(task, &last, count, points) } else { 0 };
    if is_long && log2_above(tops[tops.len() - 1]) * f64::from(1 << squarings) <= COVERED_GROWTH {
        axes.pop();
        axes.push(Axis { length: last.length.div_ceil(1 << squarings), squarings, ..last });
        axes.push(Axis { length: 1 << squarings, ..last });
        grown += log2_above(tops[tops.len() - 1]) * f64::from(1 << squarings);
    }
    let repeats = support.longest_repeat();
    let exponent = (task.coefficient_bits + i64::from(ceil_log2(repeats as u64)) + shrunk as i64)
        .max(6 - task.bits as i64);
    // Lemma "expansions".
    let size: f64 = axes.iter().map(|axis| log2_above(axis.length as f64)).sum();
    let power_bits =
        (task.bits as i64 + exponent) as f64 + 5.6 + size + grown + log2_above(axes.len() as f64);
    let target =
        Target { bits: task.bits, exponent, repeats, power_bits, complex: task.complex_points };
    Ok((Layout::new(job, task, axes)?, tops, target))
}

/// The moduli of some of the points. Without any, half fill the disc and half crowd at its edge.
fn sample(points: Option<Points<'_>>, axis: &Axis, top: f64, complex: bool) -> Vec<f64> {
    let Some(points) = points else {
        let shares = (0..SAMPLE[0]).map(|index| (index as f64 + 0.5) / SAMPLE[0] as f64);
        return shares
            .flat_map(
                |share| {
                    if complex { [share.sqrt(), 1.0] } else { [share, (PI / 2.0 * share).sin()] }
                },
            )
            .map(|modulus| top * modulus)
            .collect();
    };
    let size = (points.len() / SAMPLE_RATIO).clamp(SAMPLE[0], SAMPLE[1]).min(points.len());
    let modulus = |index: usize| {
        // Steps of the golden ratio resonate with no period in the points.
        let turn = (index as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let point = if size == points.len() {
            index
        } else {
            ((u128::from(turn) * points.len() as u128) >> 64) as usize
        };
        let [re, im] = points.values.to_floats(points.index(point, axis.variable), -axis.shrink);
        (re * re + im * im).sqrt()
    };
    (0..size).map(modulus).collect()
}

/// Sets the cells that each zone makes at a time. Returns the bytes that each axis's cells may take, and
/// those that all threads and each one will take.
fn size_cosets(
    model: &Model<'_>,
    covering: &mut Covering,
    count: f64,
    data_bytes: f64,
) -> (Vec<usize>, [f64; 2]) {
    let (layout, levels) = (model.layout, model.layout.axes.len());
    let (mut prefixes, mut crowd, mut is_shared) = ([1.0; 2], count, true);
    let (mut rooms, mut largest, mut shared) = (vec![0; levels], vec![0.0f64; levels], 0);
    let mut turned = 0.0;
    for (variable, (picks, census)) in covering.picks.iter_mut().zip(&covering.censuses).enumerate()
    {
        for (choice, share) in picks.iter_mut() {
            let (mut terms, mut points) = (prefixes, *share * crowd);
            for (level, own) in (variable..).zip(choice.axes_mut()) {
                terms = TIERS.map(|tier| terms[tier] * own.terms[tier]);
                let breadth = if level + 1 == levels {
                    layout.polynomials
                } else {
                    layout.slots(level + 1) * layout.lanes
                };
                let cell = COSET_MARGIN
                    * model.bytes(terms)
                    * breadth as f64
                    * model.widening(level + 1, levels);
                let kind = usize::from(is_shared && level == variable);
                let room = COSET_BYTES[kind] + COSET_SHARES[kind] * data_bytes;
                let steps = |coset: &usize| {
                    let zone = Zone { coset: *coset, cells: own.zone.coset, ..own.zone };
                    TIERS
                        .map(|tier| terms[tier] * model.restricting(&zone, tier, points))
                        .iter()
                        .sum::<f64>()
                };
                if layout.is_complex() {
                    let sizes = (0..=own.zone.coset.ilog2())
                        .map(|bits| 1 << bits)
                        .filter(|&size| size == 1 || size as f64 * cell <= room);
                    own.zone.coset = sizes
                        .min_by(|a, b| steps(a).total_cmp(&steps(b)))
                        .expect("one cell is allowed");
                }
                (rooms[level], largest[level]) =
                    (room as usize, largest[level].max(cell * own.zone.coset as f64));
                points /= occupied(own.zone.cells as f64, points).max(1.0);
            }
        }
        if variable + 1 == covering.censuses.len() {
            // The input of the last axis, whose prefixes fill whole lanes.
            let high = picks
                .iter()
                .filter(|pick| pick.0.axes().len() > 1)
                .map(|pick| pick.0.axes()[0].terms[TAIL].max(pick.0.axes()[0].terms[HEAD]));
            let factor =
                high.fold(1.0, f64::max) * COSET_MARGIN * model.widening(levels - 1, levels);
            let lanes = prefixes
                .map(|prefixes| (factor * prefixes / LANE_GROUP as f64).ceil() * LANE_GROUP as f64);
            turned = model.bytes(lanes) * (layout.slots(levels - 1) * layout.lanes) as f64;
        }
        shared += usize::from(is_shared);
        is_shared &= census[CELLS] == 1.0;
        prefixes = TIERS.map(|tier| prefixes[tier] * census[AT_POINT + tier]);
        crowd /= census[PARENTS].max(1.0);
    }
    // A thread also has a leaf, which is no larger than a coset of the last axis.
    let mut bytes = [
        largest[..shared].iter().sum(),
        largest[shared..].iter().sum::<f64>() + largest[levels - 1],
    ];
    bytes[usize::from(shared < levels)] += turned;
    (rooms, bytes)
}

/// The finest covering whose leaves fit in `room`, with its count of points, its steps for a batch,
/// and its bytes.
fn keepable(
    job: Job<'_>,
    model: &Model<'_>,
    variables: &mut [Variable<'_>],
    batch: f64,
    room: f64,
) -> Result<Option<(Covering, f64, f64, f64)>> {
    let counts = std::iter::successors(Some(KEPT_POINTS[0]), |count| Some(count / KEPT_POINTS[1]));
    for count in counts.take_while(|&count| count >= 1.0) {
        let Some(covering) = search::best(job, model, variables, count)? else { continue };
        let product =
            |place: usize| covering.censuses.iter().map(|census| census[place]).product::<f64>();
        let leaf_bytes = |place: usize| {
            1.3 * model.bytes(TIERS.map(|tier| product(place + tier)))
                * model.layout.polynomials as f64
        };
        let bytes = leaf_bytes(IN_CELLS) + LEAF_BYTES * product(CELLS);
        if bytes <= room && job.fits(2.0 * bytes) {
            let (point, leaves) =
                (model.point(&covering.censuses), occupied(product(CELLS), batch));
            let lane = model.finishing(&covering.censuses, AT_POINT);
            let leaf = model.leaf()
                + 1.5 * IDLE_LANES * (lane + point)
                + FETCHED_BYTE * leaf_bytes(AT_POINT);
            return Ok(Some((covering, count, batch * (point + lane) + leaves * leaf, bytes)));
        }
    }
    Ok(None)
}

/// The offer for `count` points, which are spread like `points` if those are known. The `budget` is
/// the time of the best offer so far.
pub fn offer<'a>(
    job: Job<'_>,
    kernel: Kernel,
    task: &'a ApproxTask<'a>,
    (count, points): (usize, Option<Points<'_>>),
    budget: f64,
) -> Result<Offer<'a>> {
    let ((layout, tops, target), batch) = (lay_out(job, task, count, points)?, count.max(1) as f64);
    let model = &Model::new(kernel, &layout, target);
    let each = layout.axes.chunk_by(|a, b| a.variable == b.variable).zip(tops);
    let mut variables = Vec::from_iter(each.map(|(axes, top)| {
        Variable::new(model, axes, top, sample(points, &axes[0], top, target.complex))
            .within(budget)
    }));
    let Some(mut covering) = search::best(job, model, &mut variables, batch)? else {
        fail!(Unsupported, "the piecewise engine would need too many cells");
    };
    let (tensor_bytes, mut steps) =
        (model.bytes(model.entries()), model.steps(&covering.censuses, batch));
    let (mut made_for, mut kept_bytes, mut keeping) = (batch, 0.0, 0.0);
    let room = (KEPT_BYTES[0] * tensor_bytes).min(KEPT_BYTES[1]).max(KEPT_BYTES[2] * tensor_bytes);
    if job.is_repeated()
        && let Some(kept) =
            keepable(job, model, &mut variables, batch, room)?.filter(|kept| kept.2 < steps)
    {
        (covering, made_for, steps, kept_bytes) = kept;
        keeping = model.steps(&covering.censuses, made_for) / 2.0;
    }
    let result_bytes =
        (task.support.members().len() * task.parts()) as f64 * (task.result_bits() / 8.0 + 9.0);
    let input_bytes = task.coefficients.bytes() as f64
        + batch * (result_bytes + (8 * layout.parts * variables.len()) as f64);
    let (rooms, [shared_bytes, thread_bytes]) =
        size_cosets(model, &mut covering, made_for, input_bytes);
    let mut zones: Vec<Vec<Zone>> = vec![Vec::new(); layout.axes.len()];
    let mut table_bytes = 0.0;
    for (variable, picks) in covering.picks.iter().enumerate() {
        for (index, own) in picks.iter().flat_map(|pick| pick.0.axes().iter().enumerate()) {
            zones[variable + index].push(own.zone);
            table_bytes += 8.0 * model.table_words(own);
        }
    }
    let setup = model.setup(task.support.terms(), &covering.censuses) + keeping;
    let bytes = tensor_bytes
        + table_bytes
        + kept_bytes
        + shared_bytes
        + thread_bytes
        + batch * (result_bytes + 16.0);
    drop(variables);
    Ok(Offer::new(Estimate { nanoseconds: setup + steps + CALL, setup, bytes }, move |job| {
        let job = job.staff(setup, bytes - thread_bytes, thread_bytes, "the evaluation")?;
        let mut piecewise = Piecewise::new(
            Engine::new(job.quiet(), kernel, task, layout, (zones, rooms), target)?,
            steps / batch,
            thread_bytes,
        );
        if kept_bytes > 0.0 {
            piecewise.keep_leaves(job)?;
        }
        Ok(Box::new(piecewise))
    }))
}
