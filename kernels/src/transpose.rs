//! Turns numbers that lie across lanes into numbers that lie across slots.

use super::limbs::{Known, Limbs, each};
use super::planes::vectors;
use super::simd::{Operation, Simd};
use super::{Kernel, LANE_GROUP, Source, Target};

/// So many squares of words, which lie the first of `steps` apart in the source, and the second in
/// the target.
#[derive(Clone, Copy)]
pub struct Squares {
    pub count: usize,
    pub steps: [usize; 2],
}

impl Kernel {
    /// In each square, word `j` of slot `i` of `to` becomes word `i` of slot `j` of `from`, for `i`
    /// and `j` below [`LANE_GROUP`].
    pub fn transpose(self, from: Source<'_>, to: Target<'_>, squares: Squares) {
        self.run(LANE_GROUP, Transpose { from, to, squares });
    }
}

/// Transposes the square that the first vectors of a block make.
#[inline(always)]
pub(super) fn transpose_block<S: Simd>(simd: S, block: &mut [S::Vector; LANE_GROUP]) {
    for _ in 0..S::LANES.ilog2() {
        let old = *block;
        each!(i in Known::<{ LANE_GROUP / 2 }> => if i < S::LANES / 2 {
            let (a, b) = (old[i], old[i + S::LANES / 2]);
            (block[2 * i], block[2 * i + 1]) = (simd.zip_low(a, b), simd.zip_high(a, b));
        });
    }
}

struct Transpose<'a> {
    from: Source<'a>,
    to: Target<'a>,
    squares: Squares,
}

impl Operation for Transpose<'_> {
    const UNROLL: usize = 1;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S, _: usize) {
        let Self { from, to, squares: Squares { count, steps } } = self;
        for square in 0..count {
            let from = Source { words: &from.words[square * steps[0]..], ..from }.open_square(simd);
            let to = Target { words: &mut to.words[square * steps[1]..], step: to.step }
                .open_square(simd);
            for (row, column) in vectors::<S>(LANE_GROUP)
                .flat_map(|row| vectors::<S>(LANE_GROUP).map(move |column| (row, column)))
            {
                let mut block = [simd.zero(); LANE_GROUP];
                each!(i in Known::<LANE_GROUP> => if i < S::LANES { block[i] = from.at(row + i, column).get(0) });
                transpose_block(simd, &mut block);
                each!(i in Known::<LANE_GROUP> => if i < S::LANES { to.at(column + i, row).set(0, block[i]) });
            }
        }
    }
}
