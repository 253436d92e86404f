//! Arithmetic on plain doubles, in the shapes of [`Fixed`](super::fixed::Fixed).
//!
//! Each operation is rounded once, in an order that does not depend on the lanes or the back end.

use super::contract::{Contract, RowArithmetic, word_row};
use super::limbs::Known;
use super::planes::{Element, vectors};
use super::simd::{Operation, Simd};
use super::{Kernel, Matrix, Pair, Product, Source, Target};

const ONE: Known<1> = Known;
const TWO: Known<2> = Known;

/// Blocks of `lanes` doubles. A complex slot holds the real plane, then the imaginary one.
#[derive(Clone, Copy)]
pub struct Doubles {
    pub kernel: Kernel,
    pub lanes: usize,
}

impl Doubles {
    /// Runs `products`.
    pub fn multiply(self, table: Target<'_>, complex: bool, products: &[Product]) {
        self.kernel.run(self.lanes, Multiply { table, complex, products });
    }

    /// Sets each slot of `rows` to its row of `matrix` times `table`.
    pub fn contract(
        self,
        matrix: Matrix<'_>,
        coefficients: &[u64],
        table: Source<'_>,
        rows: Target<'_>,
    ) {
        match self.lanes % 32 {
            0 => self.kernel.run(
                self.lanes,
                Contract { arithmetic: Row::<4>, matrix, coefficients, table, rows },
            ),
            _ => self.kernel.run(
                self.lanes,
                Contract { arithmetic: Row::<2>, matrix, coefficients, table, rows },
            ),
        }
    }

    /// Adds up the products over `pairs`, and then adds that to `total` or subtracts it.
    pub fn accumulate(
        self,
        total: &mut [u64],
        subtract: bool,
        left: Source<'_>,
        right: Source<'_>,
        pairs: &[Pair],
    ) {
        self.kernel.run(self.lanes, Accumulate { total, subtract, left, right, pairs });
    }

    /// In each of the first `slots`, replaces plane `target` by plane `first` plus or minus plane `second`.
    pub fn combine(self, table: Target<'_>, slots: usize, planes: [usize; 3], subtract: bool) {
        self.kernel.run(self.lanes, Combine { table, slots, planes, subtract });
    }

    /// As [`Fixed::mirror`](super::fixed::Fixed::mirror).
    pub fn mirror(self, planes: &mut [u64]) {
        self.kernel.run(self.lanes, Mirror { planes });
    }

    /// As [`Fixed::transform`](super::fixed::Fixed::transform), without the halving.
    pub fn transform(self, slots: &mut [u64], roots: &[u64]) {
        self.kernel.run(self.lanes, Transform { slots, roots });
    }

    /// As [`Fixed::faber`](super::fixed::Fixed::faber).
    pub fn faber(self, slots: &mut [u64], flatness: Option<f64>) {
        self.kernel.run(self.lanes, Faber { slots, flatness });
    }
}

type Complex<S> = [<S as Simd>::Vector; 2];

#[inline(always)]
fn read<S: Simd>(element: Element<'_, S, Known<2>, true>) -> Complex<S> {
    [element.get(0), element.get(1)]
}

#[inline(always)]
fn write<S: Simd>(element: Element<'_, S, Known<2>, true>, [re, im]: Complex<S>) {
    element.set(0, re);
    element.set(1, im);
}

#[inline(always)]
fn times<S: Simd>(simd: S, [a, b]: Complex<S>, [c, d]: Complex<S>) -> Complex<S> {
    [simd.sub_fused(simd.float_mul(a, c), b, d), simd.add_fused(simd.float_mul(a, d), b, c)]
}

struct Multiply<'a> {
    table: Target<'a>,
    complex: bool,
    products: &'a [Product],
}

impl Operation for Multiply<'_> {
    const UNROLL: usize = 4;
    const PAIRED: bool = true;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S, lanes: usize) {
        let slots = |product: &Product| {
            [product.target, product.left, product.right].map(|slot| slot as usize)
        };
        if self.complex {
            let table = self.table.open(simd, TWO, lanes);
            for [target, left, right] in self.products.iter().map(slots) {
                for lane in vectors::<S>(lanes) {
                    write(
                        table.at(target, lane),
                        times(simd, read(table.at(left, lane)), read(table.at(right, lane))),
                    );
                }
            }
        } else {
            let table = self.table.open(simd, ONE, lanes);
            for [target, left, right] in self.products.iter().map(slots) {
                for lane in vectors::<S>(lanes) {
                    table.at(target, lane).set(
                        0,
                        simd.float_mul(table.at(left, lane).get(0), table.at(right, lane).get(0)),
                    );
                }
            }
        }
    }
}

#[derive(Clone, Copy)]
struct Row<const VECTORS: usize>;

impl<const VECTORS: usize> RowArithmetic for Row<VECTORS> {
    word_row!(1 columns, 1 out, VECTORS);
    const IS_PLAIN: bool = true;

    #[inline(always)]
    fn add_product<S: Simd>(
        self,
        simd: S,
        sum: &mut [S::Vector],
        element: Element<'_, S, Known<1>, false>,
        coefficient: &[u64],
    ) {
        sum[0] = simd.add_fused(sum[0], element.get(0), simd.splat(coefficient[0]));
    }

    #[inline(always)]
    fn finish<S: Simd>(
        self,
        _: S,
        _: usize,
        sum: &mut [S::Vector],
        to: Element<'_, S, Known<1>, true>,
    ) {
        to.set(0, sum[0]);
    }
}

struct Accumulate<'a> {
    total: &'a mut [u64],
    subtract: bool,
    left: Source<'a>,
    right: Source<'a>,
    pairs: &'a [Pair],
}

impl Operation for Accumulate<'_> {
    const UNROLL: usize = 4;
    const PAIRED: bool = true;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S, lanes: usize) {
        let (left, right) = (self.left.open(simd, ONE, lanes), self.right.open(simd, ONE, lanes));
        let total = Target { words: self.total, step: 0 }.open(simd, ONE, lanes);
        let sign = simd.double(if self.subtract { -1.0 } else { 1.0 });
        for lane in vectors::<S>(lanes) {
            let (mut sum, total) = (simd.zero(), total.at(0, lane));
            for &(a, b) in self.pairs {
                sum = simd.add_fused(
                    sum,
                    left.at(a as usize, lane).get(0),
                    right.at(b as usize, lane).get(0),
                );
            }
            total.set(0, simd.add_fused(total.get(0), sum, sign));
        }
    }
}

struct Combine<'a> {
    table: Target<'a>,
    slots: usize,
    planes: [usize; 3],
    subtract: bool,
}

impl Operation for Combine<'_> {
    const UNROLL: usize = 1;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S, lanes: usize) {
        let [target, first, second] = self.planes;
        let table = self.table.open(simd, target.max(first).max(second) + 1, lanes);
        let sign = simd.double(if self.subtract { -1.0 } else { 1.0 });
        for slot in 0..self.slots {
            for lane in vectors::<S>(lanes) {
                let planes = table.at(slot, lane);
                planes.set(target, simd.add_fused(planes.get(first), planes.get(second), sign));
            }
        }
    }
}

struct Mirror<'a> {
    planes: &'a mut [u64],
}

impl Operation for Mirror<'_> {
    const UNROLL: usize = 1;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S, lanes: usize) {
        let pairs = self.planes.len() / (2 * lanes);
        let table = Target { words: self.planes, step: 2 * lanes }.open(simd, TWO, lanes);
        for pair in 0..pairs {
            for lane in vectors::<S>(lanes) {
                let [x, y] = read(table.at(pair, lane));
                write(table.at(pair, lane), [simd.float_add(x, y), simd.float_sub(x, y)]);
            }
        }
    }
}

struct Transform<'a> {
    slots: &'a mut [u64],
    roots: &'a [u64],
}

impl Operation for Transform<'_> {
    const UNROLL: usize = 2;
    const PAIRED: bool = true;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S, lanes: usize) {
        let (size, count) = (self.roots.len() / 2, self.slots.len() / (2 * lanes));
        let table = Target { words: self.slots, step: 2 * lanes }.open(simd, TWO, lanes);
        for (node, uppers, half) in super::cells::butterflies(size, count) {
            let root = [simd.splat(self.roots[2 * node]), simd.splat(self.roots[2 * node + 1])];
            for upper in uppers {
                for lane in vectors::<S>(lanes) {
                    let (x, y) = (table.at(upper, lane), table.at(upper + half, lane));
                    let ([a, b], [c, d]) = (read(x), times(simd, root, read(y)));
                    write(x, [simd.float_add(a, c), simd.float_add(b, d)]);
                    write(y, [simd.float_sub(a, c), simd.float_sub(b, d)]);
                }
            }
        }
    }
}

struct Faber<'a> {
    slots: &'a mut [u64],
    flatness: Option<f64>,
}

impl Operation for Faber<'_> {
    const UNROLL: usize = 2;
    const PAIRED: bool = true;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S, lanes: usize) {
        let step = (1 + usize::from(self.flatness.is_some())) * lanes;
        let (count, table) = (self.slots.len() / step, Target { words: self.slots, step });
        let Some(flatness) = self.flatness else {
            let table = table.open(simd, ONE, lanes);
            for lane in vectors::<S>(lanes) {
                let [u, mut older] = [table.at(0, lane).get(0), table.at(1, lane).get(0)];
                let (mut last, twice) = (simd.float_mul(u, older), simd.float_add(u, u));
                for slot in 2..count {
                    table.at(slot, lane).set(0, last);
                    (older, last) = (last, simd.fused_less(twice, last, older));
                }
            }
            return;
        };
        let (table, flatness) = (table.open(simd, TWO, lanes), simd.double(flatness));
        for lane in vectors::<S>(lanes) {
            let (u, mut older) = (read(table.at(0, lane)), read(table.at(1, lane)));
            let (mut last, twice) =
                (times(simd, u, older), [simd.float_add(u[0], u[0]), simd.float_add(u[1], u[1])]);
            for slot in 2..count {
                write(table.at(slot, lane), last);
                let [re, im] = times(simd, twice, last);
                (older, last) = (
                    last,
                    [
                        simd.sub_fused(re, flatness, older[0]),
                        simd.sub_fused(im, flatness, older[1]),
                    ],
                );
            }
        }
    }
}
