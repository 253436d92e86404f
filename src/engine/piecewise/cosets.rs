//! How many cells are made at a time, and the memory that this takes.

use super::format::{HEAD, TAIL, TIERS};
use super::model::{AT_POINT, CELLS, Model, PARENTS, occupied};
use super::search::Covering;
use super::zone::Zone;
use crate::kernel::LANE_GROUP;

/// The cells of an axis may take so many bytes for each thread. Those that all threads share may take the
/// second. Each may also take a share of the size of the inputs and outputs.
const COSET_BYTES: [f64; 2] = [16e6, 40e6];
const COSET_SHARES: [f64; 2] = [0.1, 0.8];
/// A coset may have this many times the terms that the model expects.
const COSET_MARGIN: f64 = 1.4;

/// Sets the cells that each zone makes at a time. Returns the bytes that each axis's cells may take, and
/// those that all threads and each one will take.
pub fn size_cosets(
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
