use super::*;
use crate::random::for_seeds;
use mme_kernels::word::{MAX_COLUMNS, WordModulus, Words};
use mme_kernels::{Kernel, Matrix, Panel, Product, Source, Target};

#[test]
fn products_rows_and_totals_are_exact() {
    for_seeds(600, |random| {
        let bits = 1 + random.below(50);
        let n = (random.natural(bits as u32).to_u64().unwrap()
            + u64::from(bits < 50 && random.one_in(2)))
        .max(1);
        let (lanes, rows, columns) =
            (random.pick(&LANES), 1 + random.below(7), random.pick(&[1, 9, MAX_COLUMNS]));
        let extreme = random.one_in(3);
        let mut residues =
            |count: usize| -> Vec<u64> {
                (0..count)
                    .map(|_| {
                        if extreme {
                            n - 1
                        } else {
                            n - 1 - random.natural(50).to_u64().unwrap() % n
                        }
                    })
                    .collect()
            };
        let (table, coefficients) = (residues(3 * lanes), residues(rows * columns));
        let slots: Vec<u32> = (0..columns).map(|_| random.below(3) as u32).collect();
        let pairs: Vec<_> = slots.iter().chain(&slots).map(|&slot| (slot, 2 - slot)).collect();
        let (modulus, wide) = (WordModulus::new(n), u128::from(n));
        for words in Kernel::under_test().map(|kernel| Words { kernel, lanes }) {
            let (mut products, mut out, mut total) =
                (table.clone(), vec![0; rows * lanes], vec![n - 1; lanes]);
            words.multiply(&modulus, &mut products, &[Product { target: 0, left: 0, right: 1 }]);
            let matrix = Matrix {
                panels: &[Panel { start: 0, columns: columns as u32, rows: rows as u32 }],
                slots: &slots,
            };
            let (source, target) =
                (Source { words: &table, step: lanes }, Target { words: &mut out, step: lanes });
            let mut factors = coefficients.clone();
            words.kernel.make_factors(&mut factors);
            words.contract(&modulus, matrix, &factors, source, target);
            words.accumulate(&modulus, &mut total, &table, &table, &pairs);
            for lane in 0..lanes {
                let at = |slot: u32| u128::from(table[slot as usize * lanes + lane]);
                assert_eq!(u128::from(products[lane]), at(0) * at(1) % wide);
                for (row, entries) in coefficients.chunks(columns).enumerate() {
                    let exact: u128 = entries
                        .iter()
                        .zip(&slots)
                        .map(|(&entry, &slot)| u128::from(entry) * at(slot))
                        .sum();
                    assert_eq!(u128::from(out[row * lanes + lane]), exact % wide);
                }
                let exact: u128 = pairs.iter().map(|&(a, b)| at(a) * at(b)).sum();
                assert_eq!(u128::from(total[lane]), (exact + wide - 1) % wide);
            }
        }
    });
}

/// The tiny product's quotient is a rough one, so every modulus tries its largest products.
#[test]
fn every_tiny_modulus_multiplies_its_largest_residues() {
    for words in Kernel::under_test().map(|kernel| Words { kernel, lanes: 8 }) {
        for n in 1..=(1 << 13) + 1 {
            let residues: Vec<u64> =
                (0..16).map(|i| (n - 1u64).saturating_sub(i % 8 * (i / 8))).collect();
            let mut table = residues.clone();
            words.multiply(
                &WordModulus::new(n),
                &mut table,
                &[Product { target: 0, left: 0, right: 1 }],
            );
            assert!((0..8).all(|i| table[i] == residues[i] * residues[8 + i] % n), "modulo {n}");
        }
    }
}
