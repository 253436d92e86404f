//! Rows of numbers of up to 64 bits, by five fused multiply-adds a term (Lemma "Toom rows" in
//! `docs/formats.md`).
//!
//! A number is a polynomial of three signed digits. Toom's method multiplies those by their values
//! at 0, 1, -1, 2 and infinity, and a whole row is interpolated once.

use super::contract::{Contract, RowArithmetic, word_row};
use super::limbs::Limbs;
use super::limbs::{Known, each};
use super::planes::{Element, vectors};
use super::simd::{Operation, ROUNDER, Simd};
use super::word::MAX_COLUMNS;
use super::word_rows::{ENCODING, EXACT, Packed, RowCosts};
use super::{Kernel, Matrix, Source, Target};

/// The values of a number, and the digits of a row.
pub const PLANES: usize = 5;
/// What is added to each digit of a row, to make it a limb.
pub const DIGIT_BIAS: u64 = 1 << 51;

#[derive(Clone, Copy)]
pub struct ToomRows {
    pub kernel: Kernel,
    /// The bits of the two low digits, and of the top one.
    pub digit_bits: u32,
    top_bits: u32,
}

impl ToomRows {
    /// For numbers of 7 to 64 bits.
    pub fn new(kernel: Kernel, bits: u32) -> Self {
        let digit_bits = bits.div_ceil(3);
        Self { kernel, digit_bits, top_bits: bits - 2 * digit_bits }
    }

    /// Each digit lies within this of zero.
    fn halves(self) -> [u64; 3] {
        [self.digit_bits, self.digit_bits, self.top_bits].map(|bits| 1 << (bits - 1))
    }

    /// Rows are sums of coefficients times baby monomials less this.
    pub fn baby_offset(self) -> u64 {
        self.halves().into_iter().rev().fold(0, |sum, half| (sum << self.digit_bits) + half)
    }

    pub fn costs(self) -> RowCosts {
        let (profile, [low, middle, top]) = (self.kernel.profile(), self.halves());
        let max_columns = (EXACT / u128::from(low + 2 * middle + 4 * top).pow(2))
            .min(MAX_COLUMNS as u128) as usize;
        let conversion = PLANES as f64 * ENCODING * profile.lane_step;
        RowCosts {
            term: PLANES as f64 * profile.double_term,
            baby: conversion,
            row: 2.0 * conversion,
            max_columns,
        }
    }

    /// The planes of a coefficient, whose magnitude is at most half of the range.
    #[inline]
    pub fn values(self, coefficient: i64) -> [u64; PLANES] {
        let split = |value: i64| {
            let above = (value >> self.digit_bits) + (value >> (self.digit_bits - 1) & 1);
            (value.wrapping_sub(above << self.digit_bits), above)
        };
        let (low, rest) = split(coefficient);
        let (middle, top) = split(rest);
        [low, low + middle + top, low - middle + top, low + 2 * middle + 4 * top, top]
            .map(|value| (value as f64).to_bits())
    }

    /// Converts the first slots of `table`. `babies` holds [`PLANES`] for each.
    pub fn take_babies(self, lanes: usize, table: &[u64], babies: &mut [u64]) {
        self.kernel.run(
            lanes,
            Evaluate { rows: self, table: Source { words: table, step: lanes }, babies },
        );
    }

    /// Sets [`PLANES`] planes of `rows` for each row of `matrix` to its biased digits.
    pub fn contract(
        self,
        lanes: usize,
        matrix: Matrix<'_>,
        packed: Packed<'_>,
        babies: &[u64],
        rows: &mut [u64],
    ) {
        assert!(
            matrix.panels.iter().map(|panel| panel.columns as usize).max()
                <= Some(self.costs().max_columns)
        );
        for plane in 0..PLANES {
            let coefficients = &packed.words[plane * packed.words.len() / PLANES + packed.first..];
            let table = Source { words: &babies[plane * babies.len() / PLANES..], step: lanes };
            let rows = Target { words: &mut rows[plane * lanes..], step: PLANES * lanes };
            self.kernel
                .run(lanes, Contract { arithmetic: RawRow, matrix, coefficients, table, rows });
        }
        let count = matrix.panels.iter().map(|panel| panel.rows as usize).sum();
        self.kernel
            .run(lanes, Interpolate { rows: Target { words: rows, step: PLANES * lanes }, count });
    }
}

struct Evaluate<'a> {
    rows: ToomRows,
    table: Source<'a>,
    babies: &'a mut [u64],
}

impl Operation for Evaluate<'_> {
    const UNROLL: usize = 1;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S, lanes: usize) {
        let (slots, bits, halves) =
            (self.babies.len() / (PLANES * lanes), self.rows.digit_bits, self.rows.halves());
        let table = self.table.open(simd, Known::<1>, lanes);
        let babies = Target { words: self.babies, step: lanes }.open(simd, Known::<1>, lanes);
        for slot in 0..slots {
            for lane in vectors::<S>(lanes) {
                let (word, mut digits) = (table.at(slot, lane).get(0), [simd.zero(); 3]);
                each!(i in Known::<3> => {
                    let digit = simd.and(simd.shift_right(word, i as u32 * bits), simd.splat(2 * halves[i] - 1));
                    digits[i] = simd.to_double(digit, halves[i] as f64);
                });
                let ([low, middle, top], two) = (digits, simd.double(2.0));
                let (even, at_two) = (
                    simd.float_add(low, top),
                    simd.add_fused(low, two, simd.add_fused(middle, two, top)),
                );
                let values =
                    [low, simd.float_add(even, middle), simd.float_sub(even, middle), at_two, top];
                each!(i in Known::<PLANES> => babies.at(i * slots + slot, lane).set(0, values[i]));
            }
        }
    }
}

#[derive(Clone, Copy)]
struct RawRow;

impl RowArithmetic for RawRow {
    word_row!(1 columns, 1 out);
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

struct Interpolate<'a> {
    rows: Target<'a>,
    count: usize,
}

impl Operation for Interpolate<'_> {
    const UNROLL: usize = 1;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S, lanes: usize) {
        let (rows, half) = (self.rows.open(simd, Known::<PLANES>, lanes), simd.double(0.5));
        for slot in 0..self.count {
            for lane in vectors::<S>(lanes) {
                let row = rows.at(slot, lane);
                let (r0, at_one, at_minus_one, at_two, r4) =
                    (row.get(0), row.get(1), row.get(2), row.get(3), row.get(4));
                let odd = simd.float_mul(simd.float_sub(at_one, at_minus_one), half);
                let r2 = simd.float_sub(simd.float_sub(simd.float_sub(at_one, odd), r0), r4);
                // Without the even digits, the value at 2 is 2 r1 + 8 r3.
                let rest = simd.sub_fused(simd.float_sub(at_two, r0), r2, simd.double(4.0));
                let thrice_r3 =
                    simd.fused_less(simd.sub_fused(rest, r4, simd.double(16.0)), half, odd);
                let r3 = simd.add_fused(simd.double(ROUNDER), thrice_r3, simd.double(1.0 / 3.0));
                let r3 = simd.float_sub(r3, simd.double(ROUNDER));
                let digits = [r0, simd.float_sub(odd, r3), r2, r3, r4];
                each!(i in Known::<PLANES> => row.set(i, simd.to_limb(digits[i], DIGIT_BIAS as f64)));
            }
        }
    }
}
