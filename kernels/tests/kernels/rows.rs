//! Every form of row at its greatest length, on the numbers that make its sums largest.

use crate::random::{Random, for_seeds};
use mme_kernels::short_rows::{Group, LEAST_LANES, ShortRows};
use mme_kernels::toom_rows::{DIGIT_BIAS, PLANES, ToomRows};
use mme_kernels::word::{LARGEST_MODULUS, WordModulus};
use mme_kernels::word_rows::{Babies, Form, Packed, WordRows};
use mme_kernels::{Kernel, LANE_GROUP, Matrix, Panel, Source, Target};
use rug::Integer;

const SLOTS: usize = 3;
/// A tile of each height.
const ROWS: usize = 9;

/// One panel. Its first rows and lanes repeat a corner, with an odd one out so that sums are odd.
struct Case {
    lanes: usize,
    panels: [Panel; 1],
    slots: Vec<u32>,
    coefficients: Vec<u64>,
    table: Vec<u64>,
}

impl Case {
    fn new(random: &mut Random, n: u64, columns: usize, corners: &[u64]) -> Self {
        let (lanes, start) = (random.pick(&[LEAST_LANES, 48, 64]), random.below(4));
        let mut numbers = |runs: usize, length: usize| -> Vec<Vec<u64>> {
            let run = |run: usize| {
                let corner = corners[run % corners.len()] % n;
                let number = |place: usize| {
                    if run < runs - 2 && (place > 0 || run < corners.len()) {
                        corner
                    } else {
                        random.word() % n
                    }
                };
                (0..length).map(number).collect()
            };
            (0..runs).map(run).collect()
        };
        let (coefficients, points) = (numbers(ROWS, columns).concat(), numbers(lanes, SLOTS));
        let table =
            (0..SLOTS).flat_map(|slot| points.iter().map(move |point| point[slot])).collect();
        let slots = (0..start + columns)
            .map(|place| if place == start { 0 } else { 1 + place as u32 % 2 })
            .collect();
        Self {
            lanes,
            panels: [Panel { start: start as u32, columns: columns as u32, rows: ROWS as u32 }],
            slots,
            coefficients,
            table,
        }
    }

    fn matrix(&self) -> Matrix<'_> {
        Matrix { panels: &self.panels, slots: &self.slots }
    }

    /// Row after row, the lanes of the sums of `coefficient(entry) * baby(word)`.
    fn exact(&self, coefficient: impl Fn(u64) -> i128, baby: impl Fn(u64) -> i128) -> Vec<Integer> {
        let (slots, baby) = (&self.slots[self.panels[0].start as usize..], &baby);
        let lanes = |row: &[u64]| {
            let mut sums = [0; SLOTS];
            row.iter()
                .zip(slots)
                .for_each(|(&entry, &slot)| sums[slot as usize] += coefficient(entry));
            let term = move |slot: usize, lane: usize| {
                Integer::from(sums[slot]) * baby(self.table[slot * self.lanes + lane])
            };
            (0..self.lanes).map(move |lane| (0..SLOTS).map(|slot| term(slot, lane)).sum())
        };
        self.coefficients.chunks(slots.len()).flat_map(lanes).collect()
    }

    fn residues(&self, n: u64) -> Vec<u64> {
        self.exact(i128::from, i128::from)
            .into_iter()
            .map(|sum| (sum % n).to_u64().unwrap())
            .collect()
    }
}

fn modulus(random: &mut Random, bits: usize) -> u64 {
    (random.natural(bits as u32).to_u64().unwrap() + u64::from(random.one_in(2)))
        .clamp(1, LARGEST_MODULUS)
}

#[test]
fn word_rows_are_exact() {
    for_seeds(150, |random| {
        let bits = 1 + random.below(50);
        let n = modulus(random, bits);
        // The last two have the largest low halves.
        let half = 1 << (n.ilog2() / 2);
        let corners = [
            n / 2,
            n / 2 + 1,
            n - 1,
            (n / 2).saturating_sub(2 * half) / (2 * half) * (2 * half) + half,
            half,
        ];
        for kernel in Kernel::under_test() {
            let factors = random.pick(&[[8_388_593, 8_388_581], [5, 13]]);
            let pair = (
                factors[0] * factors[1],
                Form::Factors(factors),
                [factors[0] / 2, factors[1] / 2, factors[0] / 2 + 1, 1, 0],
            );
            for (n, form, corners) in
                Form::candidates(kernel, n).map(|form| (n, form, corners)).chain([pair])
            {
                let (case, rows) = (
                    Case::new(random, n, form.max_columns(n), &corners),
                    WordRows::new(kernel, WordModulus::new(n), form),
                );
                let (mut packed, step) = (case.coefficients.clone(), case.lanes);
                packed.resize(form.planes() * packed.len().next_multiple_of(LANE_GROUP), 0);
                rows.pack(&mut packed);
                let (mut converted, mut out) =
                    (vec![0; rows.baby_planes() * case.table.len()], vec![0; ROWS * step]);
                let plain = Source { words: &case.table, step };
                rows.take_babies(step, plain, &mut converted);
                let (packed, babies) =
                    (Packed { words: &packed, first: 0 }, Babies { plain, converted: &converted });
                rows.contract(
                    step,
                    case.matrix(),
                    packed,
                    babies,
                    Target { words: &mut out, step },
                );
                let strayed = |residue: u64| {
                    (u128::from(residue) * u128::from(form.stray_factor()) % u128::from(n)) as u64
                };
                assert!(
                    out.into_iter().eq(case.residues(n).into_iter().map(strayed)),
                    "{kernel}, {form:?} modulo {n}"
                );
            }
        }
    });
}

#[test]
fn short_rows_are_exact() {
    for_seeds(60, |random| {
        let bits = 1 + random.below(14);
        let own = modulus(random, bits);
        let n = random.pick(&[own, own, 256, 257, 11585]);
        let case =
            Case::new(random, n, Group::max_columns(n), &[n / 2, n / 2 + 1, n - 1, (n - 1) / 2]);
        let truth = case.residues(n);
        for kernel in Kernel::under_test() {
            for group in
                Group::largest(kernel, n).into_iter().flat_map(|group| [group, Group::Pair])
            {
                let rows = ShortRows::new(
                    kernel,
                    n,
                    group,
                    case.matrix(),
                    case.coefficients.iter().copied(),
                )
                .unwrap();
                let (mut babies, mut out) =
                    (vec![0; rows.baby_planes() * case.lanes], vec![0; ROWS * case.lanes]);
                rows.take_babies(case.lanes, &case.table, &mut babies);
                rows.contract(case.lanes, 0..1, &babies, &mut out);
                assert!(out == truth, "{kernel}, {group:?} modulo {n}");
            }
        }
    });
}

#[test]
fn toom_rows_are_exact() {
    for bits in 51..=64 {
        let (random, largest) = (&mut Random::new(bits.into()), u64::MAX >> (64 - bits));
        for kernel in Kernel::under_test() {
            let toom = ToomRows::new(kernel, bits);
            // A number stands for its signed self as a coefficient, and has an offset as a baby.
            let signed = |c: u64| (c << (64 - bits)) as i64 >> (64 - bits);
            let low_digits = toom.baby_offset() & (largest >> 1);
            let corners = [
                0,
                largest,
                largest / 2,
                largest / 2 + 1,
                largest / 2 - low_digits,
                largest / 2 - low_digits + 1,
                largest - low_digits + 1,
            ];
            let case = Case::new(
                random,
                largest,
                toom.costs().max_columns,
                &corners.map(|corner| corner.min(largest - 1)),
            );
            let packed: Vec<u64> = (0..PLANES)
                .flat_map(|plane| {
                    case.coefficients.iter().map(move |&c| toom.values(signed(c))[plane])
                })
                .collect();
            let (mut babies, mut out) =
                (vec![0; PLANES * case.table.len()], vec![0; PLANES * ROWS * case.lanes]);
            toom.take_babies(case.lanes, &case.table, &mut babies);
            toom.contract(
                case.lanes,
                case.matrix(),
                Packed { words: &packed, first: 0 },
                &babies,
                &mut out,
            );
            let truth = case
                .exact(|c| signed(c).into(), |x| i128::from(x) - i128::from(toom.baby_offset()));
            for (index, truth) in truth.iter().enumerate() {
                let digits = (0..PLANES).map(|plane| {
                    out[(index / case.lanes * PLANES + plane) * case.lanes + index % case.lanes]
                });
                let value = digits.rev().fold(Integer::new(), |sum, digit| {
                    (sum << toom.digit_bits) + digit - DIGIT_BIAS
                });
                assert_eq!(value, *truth, "{kernel}, {bits} bits");
            }
        }
    }
}
