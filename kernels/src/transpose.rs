//! Turns numbers that lie across lanes into numbers that lie across slots.

use super::simd::{Operation, Simd};
use super::{Kernel, LANE_GROUP, Source, Target};

impl Kernel {
    /// Word `j` of slot `i` of `to` becomes word `i` of slot `j` of `from`, for `i` below
    /// [`LANE_GROUP`] and `j` below `lanes`.
    pub fn transpose(self, from: Source<'_>, to: Target<'_>, lanes: usize) {
        self.run(lanes, Transpose { from, to });
    }
}

struct Transpose<'a> {
    from: Source<'a>,
    to: Target<'a>,
}

impl Operation for Transpose<'_> {
    const UNROLL: usize = 1;

    #[inline(always)]
    fn run<S: Simd>(self, _: S, lanes: usize) {
        // On a whole square of constant size, the compiler finds the back end's shuffles.
        let Self { from, to } = self;
        for first in (0..lanes).step_by(LANE_GROUP) {
            let mut square = [[0; LANE_GROUP]; LANE_GROUP];
            for (j, row) in square.iter_mut().enumerate() {
                row.copy_from_slice(&from.words[(first + j) * from.step..][..LANE_GROUP]);
            }
            for i in 0..LANE_GROUP {
                let column = &mut to.words[i * to.step + first..][..LANE_GROUP];
                column.iter_mut().zip(&square).for_each(|(word, row)| *word = row[i]);
            }
        }
    }
}
