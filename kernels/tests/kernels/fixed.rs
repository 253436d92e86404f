use super::*;
use crate::random::{Random, for_seeds};
use mme_kernels::fixed::{Fixed, seal_row};
use mme_kernels::{Kernel, Matrix, Panel, Product, Source, Target};

const LIMBS: [usize; 13] = [1, 2, 3, 4, 5, 6, 7, 8, 9, 32, 33, 64, 70];

struct Case {
    limbs: usize,
    lanes: usize,
    width: u32,
}

impl Case {
    fn new(random: &mut Random) -> Self {
        let limbs = random.pick(&LIMBS);
        Self { limbs, lanes: random.pick(&LANES), width: LIMB_BITS * limbs as u32 }
    }

    fn formats(&self) -> impl Iterator<Item = Fixed> {
        Kernel::under_test().map(|kernel| Fixed { kernel, limbs: self.limbs, lanes: self.lanes })
    }

    /// Signed numbers below `2^(width - slack)`, all extreme if `extreme`.
    fn numbers(
        &self,
        random: &mut Random,
        count: usize,
        slack: u32,
        extreme: bool,
    ) -> Vec<Integer> {
        let bits = self.width - slack;
        (0..count)
            .map(|_| if extreme { (Integer::from(1) << bits) - 1 } else { random.integer(bits) })
            .collect()
    }

    fn biased(&self, value: &Integer) -> Integer {
        (Integer::from(1) << (self.width - 1)) + value
    }

    fn table(&self, slots: &[Vec<Integer>]) -> Vec<u64> {
        let biased: Vec<Vec<_>> =
            slots.iter().map(|lanes| lanes.iter().map(|v| self.biased(v)).collect()).collect();
        table_of(&biased, self.limbs)
    }

    fn read(&self, table: &[u64], element: usize, lane: usize) -> Integer {
        lane_of(&table[element * self.limbs * self.lanes..], self.limbs, self.lanes, lane)
            - self.biased(&Integer::new())
    }
}

/// Whether `computed` is within `units` of `exact / 2^shift`.
fn near(computed: Integer, exact: Integer, shift: u32, units: usize) -> bool {
    ((computed << shift) - exact).abs() <= Integer::from(units) << shift
}

#[test]
fn products_stay_within_the_truncation_bound() {
    for_seeds(300, |random| {
        let (case, complex, shift) =
            (Case::new(random), random.one_in(2), random.pick(&[-1i8, 0, 1]));
        let slots: Vec<_> = (0..6).map(|_| case.numbers(random, case.lanes, 3, false)).collect();
        for format in case.formats() {
            let mut table = case.table(&slots);
            let target = Target { words: &mut table, step: 2 * format.words() };
            format.multiply(target, complex, &[Product { target: 2, left: 0, right: 1 }], &[shift]);
            let (scale, units) =
                ((case.width as i32 - 2 - i32::from(shift)) as u32, case.limbs << (2 + shift));
            for lane in 0..case.lanes {
                let product = |a: usize, b: usize| Integer::from(&slots[a][lane] * &slots[b][lane]);
                if complex {
                    assert!(near(
                        case.read(&table, 4, lane),
                        product(0, 2) - product(1, 3),
                        scale,
                        2 * units
                    ));
                    assert!(near(
                        case.read(&table, 5, lane),
                        product(0, 3) + product(1, 2),
                        scale,
                        2 * units
                    ));
                } else {
                    assert!(near(case.read(&table, 4, lane), product(0, 2), scale, units));
                }
            }
        }
    });
}

#[test]
fn rows_and_totals_hold_their_longest_sums() {
    for_seeds(100, |random| {
        let (case, extreme, rows) = (Case::new(random), random.one_in(2), 1 + random.below(7));
        let columns = random.pick(&[1, 5, Fixed::max_columns(case.limbs)]);
        let shift = columns.next_power_of_two().ilog2();
        let babies: Vec<_> = (0..3).map(|_| case.numbers(random, case.lanes, 1, extreme)).collect();
        let slots: Vec<u32> = (0..columns).map(|_| random.below(3) as u32).collect();
        let entries: Vec<_> =
            (0..rows).map(|_| case.numbers(random, columns, 1, extreme)).collect();
        let pack = |kernel: Kernel, row: &Vec<Integer>| {
            let mut words = vec![0; case.limbs];
            row.iter().for_each(|entry| words.extend(limbs_of(&case.biased(entry), case.limbs)));
            seal_row(kernel, &mut words, case.limbs);
            words
        };
        let table = case.table(&babies);
        let pairs: Vec<_> =
            slots.iter().cycle().take(3 * columns).map(|&slot| (slot, 2 - slot)).collect();
        for format in case.formats() {
            let coefficients: Vec<u64> =
                entries.iter().flat_map(|row| pack(format.kernel, row)).collect();
            let source = Source { words: &table, step: format.words() };
            let mut out = vec![0; rows * format.words()];
            let matrix = Matrix {
                panels: &[Panel { start: 0, columns: columns as u32, rows: rows as u32 }],
                slots: &slots,
            };
            format.contract(
                matrix,
                &coefficients,
                shift,
                source,
                Target { words: &mut out, step: format.words() },
            );
            let mut total = vec![0; format.words() + case.lanes];
            format.accumulate(&mut total, true, source, source, &pairs);
            for lane in 0..case.lanes {
                let baby = |slot: u32| &babies[slot as usize][lane];
                for (row, entries) in entries.iter().enumerate() {
                    let exact =
                        entries.iter().zip(&slots).map(|(entry, &slot)| entry * baby(slot)).sum();
                    assert!(near(
                        case.read(&out, row, lane),
                        exact,
                        case.width + shift,
                        case.limbs + 2
                    ));
                }
                let exact: Integer = pairs.iter().map(|&(a, b)| baby(a) * baby(b)).sum();
                let total = lane_of(&total, case.limbs + 1, case.lanes, lane);
                assert!(near(total, -exact, case.width, pairs.len() * (case.limbs + 1)));
            }
        }
    });
}

#[test]
#[should_panic(expected = "slot < self.slots")]
fn a_slot_past_the_table_is_caught() {
    let format = Fixed { kernel: Kernel::under_test().next().unwrap(), limbs: 2, lanes: 8 };
    let table = Target { words: &mut [0; 47], step: 16 };
    format.multiply(table, false, &[Product { target: 2, left: 0, right: 1 }], &[]);
}
