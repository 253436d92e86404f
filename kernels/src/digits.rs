//! Sums of products in `Z/n[z]/(g)`, for `n` of at most 50 bits, with one reduction for each power of `z`.
//!
//! An element has a plane of residues for each power. The powers of a product, its *columns*, are finished from the top.
//! So those from the degree of `g` on become the digits of the quotient by `g` before a lower one needs them.

use super::limbs::{Known, Limbs, each};
use super::planes::{Element, Table, vectors};
use super::simd::{Columns, Operation, Simd};
use super::word::{MAX_COLUMNS, NARROW_LIMIT, WordModulus};
use super::word_modulus::TINY_SUM;
use super::{Kernel, Pair, Product, Source, Target};

/// A column holds the products of one pair, and those of the division.
pub const MAX_DEGREE: usize = MAX_COLUMNS / 2;

/// The longest elements that are unrolled, and their columns.
const MOST_UNROLLED: usize = 5;
const MOST_COLUMNS: usize = 2 * MOST_UNROLLED - 1;

/// What holds a column: less than a limb's square root, one word, or two.
const TINY: u8 = 0;
const NARROW: u8 = 1;
const SPLIT: u8 = 2;

#[derive(Clone)]
pub struct WordDigits {
    kernel: Kernel,
    modulus: WordModulus,
    degree: usize,
    /// The terms of `z^degree` modulo `g` that are not zero: a rising power, and its coefficient.
    relation: Vec<(usize, u64)>,
    /// For each power up to twice the degree, the number of those terms below it.
    below: Vec<usize>,
    /// If the degree is unrolled, the digits of the powers from `z^(degree - 1)` on.
    folds: [[u64; MOST_UNROLLED]; MOST_UNROLLED],
}

/// Runs an operation in the narrowest form that holds a residue and so many products, for a `span` of left factors.
/// Its last parameter is the degree if that is unrolled, and else 0.
macro_rules! run {
    ($digits:ident, $lanes:ident, [$products:expr, $span:expr], $operation:ident $fields:tt) => {
        match $digits.modulus.get() {
            n if is_tiny(n, $products + $digits.degree) => run!($digits, $lanes, $span, TINY, $operation $fields),
            ..=NARROW_LIMIT => run!($digits, $lanes, $span, NARROW, $operation $fields),
            _ => run!($digits, $lanes, $span, SPLIT, $operation $fields),
        }
    };
    ($digits:ident, $lanes:ident, $span:expr, $form:ident, $operation:ident $fields:tt) => {
        match if $span == $digits.degree && $span <= $digits.kernel.unrolled_limbs() { $span } else { 0 } {
            2 => $digits.kernel.run($lanes, $operation::<$form, 2> $fields),
            3 => $digits.kernel.run($lanes, $operation::<$form, 3> $fields),
            4 => $digits.kernel.run($lanes, $operation::<$form, 4> $fields),
            5 => $digits.kernel.run($lanes, $operation::<$form, 5> $fields),
            _ => $digits.kernel.run($lanes, $operation::<$form, 0> $fields),
        }
    };
}

/// Whether a residue plus so many products of two has the cheaper reduction.
pub fn is_tiny(n: u64, products: usize) -> bool {
    u128::from(n).pow(2) * (products as u128 + 1) <= u128::from(TINY_SUM)
}

impl WordDigits {
    /// `relation` has the digits of `z^k` modulo `g`.
    pub fn new(kernel: Kernel, modulus: WordModulus, relation: &[u64]) -> Self {
        let degree = relation.len();
        assert!((1..=MAX_DEGREE).contains(&degree));
        let mut folds = [[0; MOST_UNROLLED]; MOST_UNROLLED];
        if degree <= MOST_UNROLLED {
            folds[0][degree - 1] = 1;
            for (i, place) in (1..degree).flat_map(|i| (0..degree).map(move |place| (i, place))) {
                let shifted = place.checked_sub(1).map_or(0, |lower| folds[i - 1][lower]);
                let sum = u128::from(folds[i - 1][degree - 1]) * u128::from(relation[place])
                    + u128::from(shifted);
                folds[i][place] = (sum % u128::from(modulus.get())) as u64;
            }
        }
        let relation =
            Vec::from_iter(relation.iter().copied().enumerate().filter(|term| term.1 != 0));
        let below =
            (0..2 * degree).map(|power| relation.partition_point(|term| term.0 < power)).collect();
        Self { kernel, modulus, degree, relation, below, folds }
    }

    /// Adds the products of `pairs` to `total`. It reads `span` planes of each left factor, whose others count as
    /// zero. `scratch` holds two elements.
    pub fn add_products(
        &self,
        lanes: usize,
        [total, scratch]: [&mut [u64]; 2],
        (left, span): (Source<'_>, usize),
        right: &[u64],
        pairs: &[Pair],
    ) {
        assert!((1..=self.degree).contains(&span));
        for pairs in pairs.chunks((MAX_COLUMNS - self.degree) / span) {
            let (digits, total, columns) = (self, &mut *total, &mut *scratch);
            run!(
                digits,
                lanes,
                [pairs.len() * span, span],
                Accumulate { digits, total, columns, left, span, right, pairs }
            );
        }
    }

    /// Runs `products`. `columns` holds two elements.
    pub fn multiply(&self, lanes: usize, [table, columns]: [&mut [u64]; 2], products: &[Product]) {
        let digits = self;
        run!(
            digits,
            lanes,
            [digits.degree, digits.degree],
            Multiply { digits, table, columns, products }
        );
    }
}

/// One vector of lanes, on its way through the columns.
#[derive(Clone, Copy)]
struct Columnwise<'a, S, const FORM: u8> {
    digits: &'a WordDigits,
    simd: S,
    span: usize,
    columns: Element<'a, S, usize, true>,
}

impl<S: Simd, const FORM: u8> Columnwise<'_, S, FORM> {
    #[inline(always)]
    fn add(self, sum: Columns<S>, a: S::Vector, b: S::Vector) -> Columns<S> {
        let simd = self.simd;
        match FORM {
            SPLIT => simd.add_split(sum, simd.factor(a), simd.factor(b)),
            _ => (simd.add_narrow(sum.0, a, b), sum.1),
        }
    }

    /// Adds one column of the product of two elements.
    #[inline(always)]
    fn add_column(
        self,
        mut sum: Columns<S>,
        place: usize,
        [a, b]: [Element<'_, S, usize, true>; 2],
    ) -> Columns<S> {
        for i in (place + 1).saturating_sub(self.digits.degree)..self.span.min(place + 1) {
            sum = self.add(sum, a.get(i), b.get(place - i));
        }
        sum
    }

    /// Adds all columns of the product of two elements of `K` digits, which are loaded once.
    #[inline(always)]
    fn add_unrolled<const K: usize, const WRITABLE: bool>(
        self,
        sums: &mut [Columns<S>; MOST_COLUMNS],
        [a, b]: [Element<'_, S, usize, WRITABLE>; 2],
    ) {
        let mut digits = [self.simd.zero(); K];
        each!(j in Known::<K> => digits[j] = b.get(j));
        each!(i in Known::<K> => {
            let digit = a.get(i);
            each!(j in Known::<K> => sums[i + j] = self.add(sums[i + j], digit, digits[j]));
        });
    }

    /// The high columns are folded down independently, so that no reduction waits for more than one other.
    #[inline(always)]
    fn finish_unrolled<const K: usize>(
        self,
        sums: &[Columns<S>; MOST_COLUMNS],
        to: Element<'_, S, usize, true>,
    ) {
        let (mut tops, folds) = ([self.simd.zero(); K], &self.digits.folds);
        each!(i in 1, Known::<K>, 0 => tops[i] = self.reduce(sums[K - 1 + i]));
        each!(place in Known::<K> => {
            let mut sum = sums[place];
            each!(i in 1, Known::<K>, 0 => if folds[i][place] != 0 {
                sum = self.add(sum, tops[i], self.simd.splat(folds[i][place]));
            });
            to.set(place, self.reduce(sum));
        });
    }

    #[inline(always)]
    fn reduce(self, (low, high): Columns<S>) -> S::Vector {
        let modulus = &self.digits.modulus;
        if FORM == TINY {
            modulus.reduce_tiny(self.simd, low)
        } else {
            modulus.reduce(self.simd, low, high)
        }
    }

    /// Adds the column's share of the quotient, which has `span - 1` digits, and reduces it.
    #[inline(always)]
    fn finish(self, mut sum: Columns<S>, place: usize) -> S::Vector {
        let (WordDigits { degree, relation, below, .. }, simd) = (self.digits, self.simd);
        for &(power, coefficient) in
            &relation[below[(place + 2).saturating_sub(self.span)]..below[place + 1]]
        {
            sum = self.add(sum, self.columns.get(degree + place - power), simd.splat(coefficient));
        }
        self.reduce(sum)
    }
}

#[inline(always)]
fn open<S: Simd>(
    simd: S,
    words: &mut [u64],
    planes: usize,
    lanes: usize,
) -> Table<'_, S, usize, true> {
    Target { words, step: planes * lanes }.open(simd, planes, lanes)
}

struct Accumulate<'a, const FORM: u8, const K: usize> {
    digits: &'a WordDigits,
    total: &'a mut [u64],
    columns: &'a mut [u64],
    left: Source<'a>,
    span: usize,
    right: &'a [u64],
    pairs: &'a [Pair],
}

impl<const FORM: u8, const K: usize> Operation for Accumulate<'_, FORM, K> {
    const UNROLL: usize = if K == 0 { 4 } else { 1 };
    const PAIRED: bool = K == 0;
    const LIMBS: usize = K;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S, lanes: usize) {
        let (digits, [degree, span]) =
            (self.digits, if K > 0 { [K; 2] } else { [self.digits.degree, self.span] });
        let (left, right) = (
            self.left.open(simd, span, lanes),
            Source { words: self.right, step: degree * lanes }.open(simd, degree, lanes),
        );
        let (total, columns) =
            (open(simd, self.total, degree, lanes), open(simd, self.columns, 2 * degree, lanes));
        for lane in vectors::<S>(lanes) {
            let (own, total) = (
                Columnwise::<S, FORM> { digits, simd, span, columns: columns.at(0, lane) },
                total.at(0, lane),
            );
            if const { K > 0 } {
                let mut sums = [(simd.zero(), simd.zero()); MOST_COLUMNS];
                each!(place in Known::<K> => sums[place].0 = total.get(place));
                for &(a, b) in self.pairs {
                    own.add_unrolled::<K, false>(
                        &mut sums,
                        [left.at(a as usize, lane), right.at(b as usize, lane)],
                    );
                }
                own.finish_unrolled::<K>(&sums, total);
                continue;
            }
            for place in (0..degree + span - 1).rev() {
                let mut sum =
                    (if place < degree { total.get(place) } else { simd.zero() }, simd.zero());
                // The long loop is the inner one.
                for i in (place + 1).saturating_sub(degree)..span.min(place + 1) {
                    for &(a, b) in self.pairs {
                        sum = own.add(
                            sum,
                            left.at(a as usize, lane).get(i),
                            right.at(b as usize, lane).get(place - i),
                        );
                    }
                }
                if place < degree { total } else { own.columns }.set(place, own.finish(sum, place));
            }
        }
    }
}

struct Multiply<'a, const FORM: u8, const K: usize> {
    digits: &'a WordDigits,
    table: &'a mut [u64],
    columns: &'a mut [u64],
    products: &'a [Product],
}

impl<const FORM: u8, const K: usize> Operation for Multiply<'_, FORM, K> {
    const UNROLL: usize = if K == 0 { 4 } else { 1 };
    const PAIRED: bool = K == 0;
    const LIMBS: usize = K;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S, lanes: usize) {
        let (digits, degree) = (self.digits, if K > 0 { K } else { self.digits.degree });
        let (table, columns) =
            (open(simd, self.table, degree, lanes), open(simd, self.columns, 2 * degree, lanes));
        for &Product { target, left, right } in self.products {
            for lane in vectors::<S>(lanes) {
                let own = Columnwise::<S, FORM> {
                    digits,
                    simd,
                    span: degree,
                    columns: columns.at(0, lane),
                };
                let (to, factors) = (
                    table.at(target as usize, lane),
                    [table.at(left as usize, lane), table.at(right as usize, lane)],
                );
                if const { K > 0 } {
                    let mut sums = [(simd.zero(), simd.zero()); MOST_COLUMNS];
                    own.add_unrolled::<K, true>(&mut sums, factors);
                    own.finish_unrolled::<K>(&sums, to);
                    continue;
                }
                // A column below the degree reads no higher digit of a factor, so it may take that digit's place.
                for place in (0..2 * degree - 1).rev() {
                    let sum = own.add_column((simd.zero(), simd.zero()), place, factors);
                    if place < degree { to } else { own.columns }
                        .set(place, own.finish(sum, place));
                }
            }
        }
    }
}
