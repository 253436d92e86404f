//! The matrix product: rows of broadcast coefficients times slots of a table.

use super::limbs::{Known, Limbs, each};
use super::planes::{Element, Source, Table, Target, vectors};
use super::simd::{Operation, Simd};

/// Rows that use the same slots.
#[derive(Clone, Copy, Debug)]
pub struct Panel {
    /// Where its slots start in [`Matrix::slots`].
    pub start: u32,
    pub columns: u32,
    pub rows: u32,
}

/// A sparse matrix of dense panels. Its coefficients are stored apart, row after row.
#[derive(Clone, Copy)]
pub struct Matrix<'a> {
    pub panels: &'a [Panel],
    pub slots: &'a [u32],
}

/// How a ring multiplies, accumulates and finishes a row.
pub trait RowArithmetic: Copy {
    type Limbs: Limbs;
    /// The planes of a finished row.
    type Output: Limbs;
    const UNROLL: usize;
    /// The columns that accumulate a row, if that is a constant, else 0.
    const COLUMNS: usize;
    /// Whether a row's accumulator starts from a header and from the sum of its slots.
    const BIASED: bool = false;

    fn limbs(self) -> Self::Limbs;
    fn output(self) -> Self::Output;
    fn columns(self) -> usize;
    /// `sum += element * coefficient`.
    fn add_product<S: Simd>(
        self,
        simd: S,
        sum: &mut [S::Vector],
        element: Element<'_, S, Self::Limbs, false>,
        coefficient: &[u64],
    );
    /// Writes the value of `sum`, the accumulator of `row`.
    fn finish<S: Simd>(
        self,
        simd: S,
        row: usize,
        sum: &mut [S::Vector],
        to: Element<'_, S, Self::Output, true>,
    );
    /// Sets `start`, which is zero, to the part of the accumulator that a panel's rows share.
    #[inline(always)]
    fn start_panel<S: Simd>(
        self,
        _simd: S,
        _start: &mut [S::Vector],
        _table: Table<'_, S, Self::Limbs, false>,
        _slots: &[u32],
        _lane: usize,
    ) {
    }
}

/// Writes row `r` of `matrix` times `table` to slot `r` of `rows`.
pub struct Contract<'a, A> {
    pub arithmetic: A,
    pub matrix: Matrix<'a>,
    pub coefficients: &'a [u64],
    pub table: Source<'a>,
    pub rows: Target<'a>,
}

/// The rows whose accumulators fit in registers beside the operands.
const fn tile_height(registers: usize, columns: usize) -> usize {
    if columns == 0 {
        return 1;
    }
    match (registers - registers.div_ceil(4)) / columns {
        0 => 1,
        5 => 4,
        height @ 1..=6 => height,
        _ => 6,
    }
}

impl<A: RowArithmetic> Operation for Contract<'_, A> {
    const UNROLL: usize = A::UNROLL;
    const LIMBS: usize = A::Limbs::KNOWN;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S, lanes: usize) {
        macro_rules! heights {
            ($($height:literal)+) => {$(
                if const { tile_height(S::REGISTERS, A::COLUMNS) == $height } {
                    return self.panels::<S, $height>(simd, lanes);
                }
            )+};
        }
        heights!(2 3 4 6);
        self.panels::<S, 1>(simd, lanes);
    }
}

impl<A: RowArithmetic> Contract<'_, A> {
    #[inline(always)]
    fn panels<S: Simd, const HEIGHT: usize>(self, simd: S, lanes: usize) {
        let (arithmetic, limbs) = (self.arithmetic, self.arithmetic.limbs());
        let table = self.table.open(simd, limbs, lanes);
        let rows = self.rows.open(simd, arithmetic.output(), lanes);
        let columns = arithmetic.columns();
        let mut start = limbs.scratch(simd.zero());
        let mut sums = limbs.scratches::<_, HEIGHT>(simd.zero());
        let (mut coefficients, mut first_row) = (self.coefficients, 0);
        for panel in self.matrix.panels {
            let slots = &self.matrix.slots[panel.start as usize..][..panel.columns as usize];
            let row_words = (slots.len() + usize::from(A::BIASED)) * limbs.count();
            let count = panel.rows as usize;
            for lane in vectors::<S>(lanes) {
                let start = &mut start.as_mut()[..columns];
                start.fill(simd.zero());
                arithmetic.start_panel(simd, start, table, slots, lane);
                let tile = Tile { arithmetic, simd, table, rows, slots, lane, start, row_words };
                let mut row = 0;
                while row + HEIGHT <= count {
                    tile.run::<HEIGHT>(
                        &mut sums,
                        &coefficients[row * row_words..],
                        first_row + row,
                    );
                    row += HEIGHT;
                }
                while HEIGHT > 1 && row < count {
                    tile.run::<1>(&mut sums, &coefficients[row * row_words..], first_row + row);
                    row += 1;
                }
            }
            coefficients = &coefficients[count * row_words..];
            first_row += count;
        }
    }
}

/// The micro-kernel's view of one panel and one vector of lanes.
struct Tile<'a, A: RowArithmetic, S: Simd> {
    arithmetic: A,
    simd: S,
    table: Table<'a, S, A::Limbs, false>,
    rows: Table<'a, S, A::Output, true>,
    slots: &'a [u32],
    lane: usize,
    start: &'a [S::Vector],
    row_words: usize,
}

impl<A: RowArithmetic, S: Simd> Tile<'_, A, S> {
    #[inline(always)]
    fn run<const HEIGHT: usize>(
        &self,
        sums: &mut [<A::Limbs as Limbs>::Scratch<S::Vector>],
        coefficients: &[u64],
        first_row: usize,
    ) {
        let Self { arithmetic, simd, .. } = *self;
        let (limbs, columns) = (arithmetic.limbs().count(), arithmetic.columns());
        let header = if A::BIASED { limbs } else { 0 };
        let mut terms: [&[u64]; HEIGHT] = [&[]; HEIGHT];
        each!(r in Known::<HEIGHT> => {
            let row = &coefficients[r * self.row_words..];
            let sum = &mut sums[r].as_mut()[..columns];
            for (i, column) in sum.iter_mut().enumerate() {
                *column = if A::BIASED { simd.add(self.start[i], simd.splat(row[i])) } else { simd.zero() };
            }
            terms[r] = &row[header..][..self.slots.len() * limbs];
        });
        for (k, &slot) in self.slots.iter().enumerate() {
            let element = self.table.at(slot as usize, self.lane);
            each!(r in Known::<HEIGHT> => {
                // SAFETY: `terms[r]` was cut to `limbs` words for each slot.
                let coefficient = unsafe { terms[r].get_unchecked(k * limbs..(k + 1) * limbs) };
                arithmetic.add_product(simd, &mut sums[r].as_mut()[..columns], element, coefficient);
            });
        }
        each!(r in Known::<HEIGHT> => {
            let to = self.rows.at(first_row + r, self.lane);
            arithmetic.finish(simd, first_row + r, &mut sums[r].as_mut()[..columns], to);
        });
    }
}
