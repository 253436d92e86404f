//! Rows of short elements with no products at all: each baby monomial has a table of its 16 multiples by four bits.
//!
//! A word holds several points, each in a *field* of a power of two of bits.

use super::share;
use crate::limbs::Known;
use crate::planes::vectors;
use crate::simd::{Operation, Simd};
use crate::{Kernel, LANE_GROUP, Matrix, Source, Target};

/// The bits of a coefficient that pick a multiple.
pub const WINDOW: usize = 4;
pub const MULTIPLES: usize = 1 << WINDOW;
const LEAST_FIELD: usize = 8;

/// For a relation `z^degree + low` of degree at most 64.
#[derive(Clone, Copy)]
pub struct Multiples {
    pub kernel: Kernel,
    pub degree: usize,
    pub low: u64,
}

impl Multiples {
    /// The points that can share a word.
    pub fn sharing(degree: usize) -> usize {
        64 / degree.next_power_of_two().max(LEAST_FIELD)
    }

    /// As [`Binary::contract`](super::Binary::contract). `scratch` holds [`MULTIPLES`] planes for each slot.
    pub fn contract(
        self,
        lanes: usize,
        matrix: Matrix<'_>,
        (coefficients, span): (&[u64], usize),
        (table, slots): (Source<'_>, usize),
        [rows, scratch]: [&mut [u64]; 2],
    ) {
        assert!(
            lanes.is_multiple_of(LANE_GROUP)
                && self.degree <= 64
                && (1..=self.degree).contains(&span)
        );
        let sharing = Self::sharing(self.degree).min(1 << (lanes / LANE_GROUP).trailing_zeros());
        let multiples = &mut scratch[..slots * MULTIPLES * lanes / sharing];
        self.kernel.run(
            lanes / sharing,
            Rows { relation: self, sharing, matrix, coefficients, span, table, multiples, rows },
        );
    }
}

struct Rows<'a> {
    relation: Multiples,
    sharing: usize,
    matrix: Matrix<'a>,
    coefficients: &'a [u64],
    span: usize,
    table: Source<'a>,
    multiples: &'a mut [u64],
    rows: &'a mut [u64],
}

/// Every field times `z`. `tops` has the highest bit of an element in each, and `low` the relation.
#[inline(always)]
fn times_z<S: Simd>(
    simd: S,
    fields: S::Vector,
    degree: usize,
    [tops, low]: [S::Vector; 2],
) -> S::Vector {
    let tops = simd.and(fields, tops);
    let masks = simd.sub(simd.shift_left(tops, 1), simd.shift_right(tops, degree as u32 - 1));
    simd.xor(simd.shift_left(simd.xor(fields, tops), 1), simd.and(masks, low))
}

impl Operation for Rows<'_> {
    const UNROLL: usize = 1;
    const PAIRED: bool = true;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S, step: usize) {
        let Self {
            relation: Multiples { degree, low, .. }, sharing, matrix, mut coefficients, ..
        } = self;
        let (lanes, bits, slots) =
            (step * sharing, 64 / sharing, self.multiples.len() / (MULTIPLES * step));
        let (mask, table) = (u64::MAX >> (64 - bits), self.table.open(simd, Known::<1>, lanes));
        let relation =
            [simd.splat((u64::MAX / mask) << (degree - 1)), simd.splat(u64::MAX / mask * low)];
        let multiples =
            Target { words: self.multiples, step: MULTIPLES * step }.open(simd, MULTIPLES, step);
        for slot in 0..slots {
            for lane in vectors::<S>(step) {
                let (mut power, own) =
                    (share(simd, table, (slot, lane), [sharing, step]), multiples.at(slot, lane));
                own.set(0, simd.zero());
                for bit in 0..WINDOW {
                    for lower in 0..1 << bit {
                        own.set(lower + (1 << bit), simd.xor(own.get(lower), power));
                    }
                    power = times_z(simd, power, degree, relation);
                }
            }
        }
        let rows = Target { words: self.rows, step: lanes }.open(simd, Known::<1>, lanes);
        for (row, slots) in matrix.lists().enumerate() {
            let entries = coefficients.split_off(..slots.len()).expect("every row is packed");
            for lane in vectors::<S>(step) {
                // Horner's rule takes a byte of the coefficients at a time, as two sums.
                let mut total = simd.zero();
                for byte in (0..self.span.div_ceil(2 * WINDOW)).rev() {
                    let mut sums = [simd.zero(); 2];
                    for (&slot, &entry) in slots.iter().zip(entries) {
                        let (own, entry) = (
                            multiples.at(slot as usize, lane),
                            (entry >> (2 * WINDOW * byte)) as u8 as usize,
                        );
                        sums = [
                            simd.xor(sums[0], own.get(entry / MULTIPLES)),
                            simd.xor(sums[1], own.get(entry % MULTIPLES)),
                        ];
                    }
                    for sum in sums {
                        for _ in 0..WINDOW {
                            total = times_z(simd, total, degree, relation);
                        }
                        total = simd.xor(total, sum);
                    }
                }
                for field in 0..sharing {
                    let own =
                        simd.and(simd.shift_right(total, (field * bits) as u32), simd.splat(mask));
                    rows.at(row, lane + field * step).set(0, own);
                }
            }
        }
    }
}
