//! Arithmetic modulo a number of at most 50 bits, odd or even, with delayed reduction.
//!
//! An element is one plane of residues in `[0, n)`.

use super::contract::{Contract, RowArithmetic, word_row};
use super::limbs::Known;
use super::planes::{Element, vectors};
use super::simd::{Operation, Simd};
use super::word_modulus::TINY_LIMIT;
pub use super::word_modulus::{MAX_BITS, WordModulus};
use super::{Kernel, LIMB_BITS, Matrix, Pair, Panel, Product, Source, Target};

/// The most products in a row: a signed column holds this many pieces, and one spare.
pub const MAX_COLUMNS: usize = 2046;
pub const LARGEST_MODULUS: u64 = (1 << MAX_BITS) - 1;
/// Up to this modulus a product fits in one limb, which halves the work.
pub const NARROW_LIMIT: u64 = 1 << 26;
/// [`Words::set_quotient`] reads its weights in units of `2^-QUOTIENT_BITS`.
pub const QUOTIENT_BITS: u32 = 96;

const ONE: Known<1> = Known;

/// Word arithmetic on blocks of `lanes` numbers.
#[derive(Clone, Copy)]
pub struct Words {
    pub kernel: Kernel,
    pub lanes: usize,
}

/// A dense matrix of [factors](Kernel::make_factors), row after row.
#[derive(Clone, Copy)]
pub struct Dense<'a> {
    pub entries: &'a [u64],
    /// `0, 1, 2, …`, one a column.
    pub slots: &'a [u32],
}

impl Dense<'_> {
    pub fn panel(self) -> [Panel; 1] {
        let columns = self.slots.len();
        assert!(columns <= MAX_COLUMNS);
        [Panel { start: 0, columns: columns as u32, rows: (self.entries.len() / columns) as u32 }]
    }
}

impl Words {
    fn source(self, words: &[u64]) -> Source<'_> {
        Source { words, step: self.lanes }
    }

    fn target(self, words: &mut [u64]) -> Target<'_> {
        Target { words, step: self.lanes }
    }

    /// Steps for a product, and for one within [`accumulate`](Self::accumulate).
    pub fn costs(kernel: Kernel, n: u64) -> [f64; 2] {
        let profile = kernel.profile();
        let product = if n <= TINY_LIMIT {
            3.0 * profile.narrow_term + 6.0 * profile.lane_step
        } else {
            profile.word_product
        };
        let term = if n <= NARROW_LIMIT { profile.narrow_term } else { 2.0 * profile.half_product };
        [product, term + 3.0 * profile.lane_step]
    }

    /// Runs `products`.
    pub fn multiply(self, modulus: &WordModulus, table: &mut [u64], products: &[Product]) {
        let table = self.target(table);
        match modulus.get() {
            ..=TINY_LIMIT => {
                self.kernel.run(self.lanes, Multiply::<true> { modulus: *modulus, table, products })
            }
            _ => self
                .kernel
                .run(self.lanes, Multiply::<false> { modulus: *modulus, table, products }),
        }
    }

    /// As [`contract`](Self::contract) modulo at most [`NARROW_LIMIT`], for plain residues.
    pub fn contract_narrow(
        self,
        modulus: &WordModulus,
        matrix: Matrix<'_>,
        coefficients: &[u64],
        table: Source<'_>,
        rows: Target<'_>,
    ) {
        self.kernel.run(
            self.lanes,
            Contract { arithmetic: NarrowRow(modulus), matrix, coefficients, table, rows },
        );
    }

    /// Sets each slot of `rows` to its row of `matrix` times `table`, which may hold any limbs.
    /// Rows have at most [`MAX_COLUMNS`] entries, all [factors](Kernel::make_factors).
    pub fn contract(
        self,
        modulus: &WordModulus,
        matrix: Matrix<'_>,
        coefficients: &[u64],
        table: Source<'_>,
        rows: Target<'_>,
    ) {
        let arithmetic = Row { moduli: std::slice::from_ref(modulus), offsets: &[] };
        self.kernel.run(self.lanes, Contract { arithmetic, matrix, coefficients, table, rows });
    }

    /// Adds the products of `pairs` to `total`.
    pub fn accumulate(
        self,
        modulus: &WordModulus,
        total: &mut [u64],
        left: &[u64],
        right: &[u64],
        pairs: &[Pair],
    ) {
        let (total, left, right) = (self.target(total), self.source(left), self.source(right));
        match modulus.get() {
            ..=NARROW_LIMIT => self
                .kernel
                .run(self.lanes, Accumulate::<true> { modulus, total, left, right, pairs }),
            _ => self
                .kernel
                .run(self.lanes, Accumulate::<false> { modulus, total, left, right, pairs }),
        }
    }

    /// Sets slot `r` of `residues` to `offsets[r]` plus row `r` of `weights` times the planes of
    /// `table`, modulo `moduli[r]`.
    pub fn reduce(
        self,
        moduli: &[WordModulus],
        offsets: &[u64],
        weights: Dense<'_>,
        table: Source<'_>,
        residues: Target<'_>,
    ) {
        let matrix = Matrix { panels: &weights.panel(), slots: weights.slots };
        let (arithmetic, coefficients) = (Row { moduli, offsets }, weights.entries);
        self.kernel
            .run(self.lanes, Contract { arithmetic, matrix, coefficients, table, rows: residues });
    }

    /// Sets the slot after those of `residues` that `fractions` weigh to the nearest integer to
    /// their weighted sum: the quotient of an explicit Chinese remainder sum.
    pub fn set_quotient(self, fractions: Dense<'_>, residues: &mut Target<'_>) {
        let (words, spare) = residues.words.split_at_mut(fractions.slots.len() * residues.step);
        let matrix = Matrix { panels: &fractions.panel(), slots: fractions.slots };
        let (table, rows, coefficients) =
            (Source { words, step: residues.step }, self.target(spare), fractions.entries);
        self.kernel.run(
            self.lanes,
            Contract { arithmetic: QuotientRow, matrix, coefficients, table, rows },
        );
    }

    /// Row `i` of `weights` times `table` is column `i` of a number, whose top limbs go to the
    /// planes of `out`. `scratch` holds two planes a row.
    pub fn combine(
        self,
        weights: Dense<'_>,
        table: Source<'_>,
        scratch: &mut [u64],
        out: &mut [u64],
    ) {
        let (Self { kernel, lanes }, panels) = (self, weights.panel());
        let (matrix, coefficients) =
            (Matrix { panels: &panels, slots: weights.slots }, weights.entries);
        let rows = Target { words: scratch, step: 2 * lanes };
        kernel.run(lanes, Contract { arithmetic: ExactRow, matrix, coefficients, table, rows });
        let (count, columns) =
            (panels[0].rows as usize, Source { words: scratch, step: 2 * lanes });
        let skipped = count - out.len() / lanes;
        kernel.run(lanes, Carry { columns, count, skipped, out: self.target(out) });
    }
}

struct Multiply<'a, const TINY: bool> {
    modulus: WordModulus,
    table: Target<'a>,
    products: &'a [Product],
}

impl<const TINY: bool> Operation for Multiply<'_, TINY> {
    const UNROLL: usize = 4;
    const PAIRED: bool = true;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S, lanes: usize) {
        let table = self.table.open(simd, ONE, lanes);
        for product in self.products {
            for lane in vectors::<S>(lanes) {
                let a = table.at(product.left as usize, lane).get(0);
                let b = table.at(product.right as usize, lane).get(0);
                let value = if TINY {
                    self.modulus.multiply_tiny(simd, a, b)
                } else {
                    self.modulus.multiply(simd, a, b)
                };
                table.at(product.target as usize, lane).set(0, value);
            }
        }
    }
}

/// The methods of rows whose products are those of limbs.
macro_rules! limb_row {
    ($planes:literal out) => {
        word_row!(2 columns, $planes out);

        #[inline(always)]
        fn excess<S: Simd>(self, column: usize) -> u64 {
            S::EXCESS[column]
        }

        #[inline(always)]
        fn add_product<S: Simd>(
            self,
            simd: S,
            sum: &mut [S::Vector],
            element: Element<'_, S, Known<1>, false>,
            coefficient: &[u64],
        ) {
            (sum[0], sum[1]) = simd.add_loose((sum[0], sum[1]), element.factor(0), simd.splat(coefficient[0]));
        }
    };
}

/// Rows with a modulus and an offset each, or with one modulus and no offsets.
#[derive(Clone, Copy)]
struct Row<'a> {
    moduli: &'a [WordModulus],
    offsets: &'a [u64],
}

impl RowArithmetic for Row<'_> {
    limb_row!(1 out);

    #[inline(always)]
    fn finish<S: Simd>(
        self,
        simd: S,
        row: usize,
        sum: &mut [S::Vector],
        to: Element<'_, S, Known<1>, true>,
    ) {
        let (modulus, offset) = match self.offsets.get(row) {
            Some(&offset) => (&self.moduli[row], offset),
            None => (&self.moduli[0], 0),
        };
        to.set(0, modulus.reduce(simd, simd.add(sum[0], simd.splat(offset)), sum[1]));
    }
}

#[derive(Clone, Copy)]
struct NarrowRow<'a>(&'a WordModulus);

impl RowArithmetic for NarrowRow<'_> {
    word_row!(1 columns, 1 out);

    #[inline(always)]
    fn add_product<S: Simd>(
        self,
        simd: S,
        sum: &mut [S::Vector],
        element: Element<'_, S, Known<1>, false>,
        coefficient: &[u64],
    ) {
        sum[0] = simd.add_narrow(sum[0], element.get(0), simd.splat(coefficient[0]));
    }

    #[inline(always)]
    fn finish<S: Simd>(
        self,
        simd: S,
        _: usize,
        sum: &mut [S::Vector],
        to: Element<'_, S, Known<1>, true>,
    ) {
        to.set(0, self.0.reduce(simd, sum[0], simd.zero()));
    }
}

#[derive(Clone, Copy)]
struct QuotientRow;

impl RowArithmetic for QuotientRow {
    limb_row!(1 out);

    #[inline(always)]
    fn finish<S: Simd>(
        self,
        simd: S,
        _: usize,
        sum: &mut [S::Vector],
        to: Element<'_, S, Known<1>, true>,
    ) {
        // The low column would move the sum by less than 2^-33.
        let shift = QUOTIENT_BITS - LIMB_BITS;
        to.set(0, simd.shift_right(simd.add(sum[1], simd.splat(1 << (shift - 1))), shift));
    }
}

/// Rows that stay integers: a limb, and a column above it.
#[derive(Clone, Copy)]
struct ExactRow;

impl RowArithmetic for ExactRow {
    limb_row!(2 out);

    #[inline(always)]
    fn finish<S: Simd>(
        self,
        simd: S,
        _: usize,
        sum: &mut [S::Vector],
        to: Element<'_, S, Known<2>, true>,
    ) {
        to.set(0, simd.limb_of(sum[0]));
        to.set(1, simd.add(sum[1], simd.carry_of(sum[0])));
    }
}

struct Accumulate<'a, const NARROW: bool> {
    modulus: &'a WordModulus,
    total: Target<'a>,
    left: Source<'a>,
    right: Source<'a>,
    pairs: &'a [Pair],
}

impl<const NARROW: bool> Operation for Accumulate<'_, NARROW> {
    const UNROLL: usize = 4;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S, lanes: usize) {
        let (left, right) = (self.left.open(simd, ONE, lanes), self.right.open(simd, ONE, lanes));
        let total = self.total.open(simd, ONE, lanes);
        for pairs in self.pairs.chunks(MAX_COLUMNS) {
            for lane in vectors::<S>(lanes) {
                let total = total.at(0, lane);
                let [low, high] = S::EXCESS
                    .map(|excess| if NARROW { 0 } else { excess.wrapping_mul(pairs.len() as u64) });
                let mut sum =
                    (simd.sub(total.get(0), simd.splat(low)), simd.splat(high.wrapping_neg()));
                for &(a, b) in pairs {
                    let (a, b) = (left.at(a as usize, lane), right.at(b as usize, lane));
                    sum = match NARROW {
                        true => (simd.add_narrow(sum.0, a.get(0), b.get(0)), sum.1),
                        false => simd.add_loose(sum, a.factor(0), b.factor(0)),
                    };
                }
                total.set(0, self.modulus.reduce(simd, sum.0, sum.1));
            }
        }
    }
}

/// Adds up `count` results of [`ExactRow`], each a limb above the last, and keeps the limbs from
/// `skipped` on.
struct Carry<'a> {
    columns: Source<'a>,
    count: usize,
    skipped: usize,
    out: Target<'a>,
}

impl Operation for Carry<'_> {
    const UNROLL: usize = 4;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S, lanes: usize) {
        let (columns, out) =
            (self.columns.open(simd, Known::<2>, lanes), self.out.open(simd, ONE, lanes));
        for lane in vectors::<S>(lanes) {
            let mut carry = simd.zero();
            for i in 0..self.count {
                let row = columns.at(i, lane);
                let column = simd.add(carry, row.get(0));
                carry = simd.add(simd.carry_of(column), row.get(1));
                if i >= self.skipped {
                    out.at(i - self.skipped, lane).set(0, simd.limb_of(column));
                }
            }
        }
    }
}
