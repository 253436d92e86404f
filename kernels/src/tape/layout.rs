//! Between rows, which hold a point's numbers side by side, and planes.

use crate::limbs::{Known, Limbs, each};
use crate::planes::{prefetch, vectors};
use crate::simd::{Operation, Simd};
use crate::transpose::transpose_block;
use crate::{Kernel, LANE_GROUP, Source, Target};

impl Kernel {
    /// For each pair of `places`, copies that word of each row, of `width` words, to that plane.
    pub fn rows_to_planes(
        self,
        lanes: usize,
        (rows, width): (&[u64], usize),
        places: &[(u32, u32)],
        table: &mut [u64],
    ) {
        self.run(lanes, Gather { rows, width, places, table });
    }

    /// Fills rows that have a word from each of some `planes`, one row for each of the first lanes.
    pub fn planes_to_rows(self, lanes: usize, table: &[u64], planes: &[u32], rows: &mut [u64]) {
        self.run(lanes, Spread { table, planes, rows });
    }
}

struct Gather<'a> {
    rows: &'a [u64],
    width: usize,
    places: &'a [(u32, u32)],
    table: &'a mut [u64],
}

impl Gather<'_> {
    /// With a constant width, the compiler shuffles whole vectors.
    #[inline(always)]
    fn run_by<const WIDTH: usize>(self, lanes: usize) {
        for &(place, plane) in self.places {
            let (plane, rows) = (
                &mut self.table[plane as usize * lanes..][..lanes],
                self.rows.as_chunks::<WIDTH>().0,
            );
            each!(own in Known::<WIDTH> => if own == place as usize {
                let (groups, rest) = rows.as_chunks::<LANE_GROUP>();
                for (words, group) in plane.as_chunks_mut::<LANE_GROUP>().0.iter_mut().zip(groups) {
                    let group = *group;
                    each!(lane in Known::<LANE_GROUP> => words[lane] = group[lane][own]);
                }
                plane[rows.len() - rest.len()..].iter_mut().zip(rest).for_each(|(word, row)| *word = row[own]);
            });
        }
    }
}

impl Operation for Gather<'_> {
    const UNROLL: usize = 1;

    #[inline(always)]
    fn run<S: Simd>(self, _: S, lanes: usize) {
        match self.width {
            1 => self.run_by::<1>(lanes),
            2 => self.run_by::<2>(lanes),
            3 => self.run_by::<3>(lanes),
            4 => self.run_by::<4>(lanes),
            width => {
                for &(place, plane) in self.places {
                    let plane = &mut self.table[plane as usize * lanes..][..lanes];
                    plane
                        .iter_mut()
                        .zip(self.rows.chunks_exact(width))
                        .for_each(|(word, row)| *word = row[place as usize]);
                }
            }
        }
    }
}

struct Spread<'a> {
    table: &'a [u64],
    planes: &'a [u32],
    rows: &'a mut [u64],
}

impl Operation for Spread<'_> {
    const UNROLL: usize = 1;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S, lanes: usize) {
        let Self { table, planes, rows } = self;
        let width = planes.len();
        if let [plane] = planes {
            return rows.copy_from_slice(&table[*plane as usize * lanes..][..rows.len()]);
        }
        let (count, source) = (
            rows.len() / width,
            Source { words: table, step: lanes }.open(simd, Known::<1>, lanes),
        );
        let whole = if width < S::LANES { 0 } else { count - count % S::LANES };
        for lane in vectors::<S>(whole) {
            let ahead = rows.as_ptr().wrapping_add((lane + count) * width);
            let out = Target { words: &mut rows[lane * width..], step: width }
                .open(simd, Known::<1>, width);
            // The last square overlaps the one before.
            for first in (0..width).step_by(S::LANES).map(|first| first.min(width - S::LANES)) {
                let (planes, mut block) = (&planes[first..][..S::LANES], [simd.zero(); LANE_GROUP]);
                each!(i in Known::<LANE_GROUP> => if i < S::LANES { block[i] = source.at(planes[i] as usize, lane).get(0) });
                transpose_block(simd, &mut block);
                // The next block's rows follow these, and are seldom in a cache.
                each!(i in Known::<LANE_GROUP> => if i < S::LANES { prefetch(ahead.wrapping_add((first * S::LANES) + i * S::LANES)) });
                each!(i in Known::<LANE_GROUP> => if i < S::LANES { out.at(i, first).set(0, block[i]) });
            }
        }
        for (lane, row) in rows.chunks_exact_mut(width).enumerate().skip(whole) {
            row.iter_mut()
                .zip(planes)
                .for_each(|(word, &plane)| *word = table[plane as usize * lanes + lane]);
        }
    }
}
