//! Sums of products of elements with all digits at their largest, against 128-bit arithmetic.

use mme_kernels::digits::{MAX_DEGREE, WordDigits};
use mme_kernels::word::WordModulus;
use mme_kernels::{Kernel, Product, Source};

/// The square of `-(1 + z + … + z^(k-1))`, where `z^k` is that element too.
fn square(n: u128, degree: usize) -> Vec<u128> {
    let mut digits = Vec::from_iter((1..2 * degree).map(|i| i.min(2 * degree - i) as u128 % n));
    while digits.len() > degree {
        let top = digits.pop().unwrap();
        digits.iter_mut().rev().take(degree).for_each(|digit| *digit = (*digit + n - top) % n);
    }
    digits
}

#[test]
fn the_longest_sums_of_each_form() {
    const LANES: usize = 32;
    let sizes = [1, 2, 3, 4, 5, 6, 40]
        .into_iter()
        .flat_map(|degree| [1, 3, 12, 700].map(|pairs| (degree, pairs)));
    for (degree, pairs) in sizes.chain([(MAX_DEGREE, 3)]) {
        for n in [3, 251, 1021, 1999, 2897, 4093, 8191, 1 << 26, (1 << 26) + 1, (1 << 50) - 1] {
            let (square, table) = (square(n.into(), degree), vec![n - 1; degree * LANES]);
            let planes = |digit: &dyn Fn(u128) -> u128| {
                Vec::from_iter(
                    square.iter().flat_map(|&own| [(digit(own) % u128::from(n)) as u64; LANES]),
                )
            };
            for kernel in
                Kernel::under_test().take(if degree == MAX_DEGREE { 1 } else { usize::MAX })
            {
                let digits = WordDigits::new(kernel, WordModulus::new(n), &table[..degree]);
                let (mut total, mut scratch) = (table.clone(), vec![0; 2 * table.len()]);
                let left = (Source { words: &table, step: table.len() }, degree);
                digits.add_products(
                    LANES,
                    [&mut total, &mut scratch],
                    left,
                    &table,
                    &vec![(0, 0); pairs],
                );
                assert!(
                    total == planes(&|own| own * pairs as u128 + u128::from(n) - 1),
                    "{kernel}: {n}, {degree}, {pairs}"
                );
                total.copy_from_slice(&table);
                digits.multiply(
                    LANES,
                    [&mut total, &mut scratch],
                    &[Product { target: 0, left: 0, right: 0 }],
                );
                assert!(total == planes(&|own| own), "{kernel}: {n}, {degree}");
            }
        }
    }
}
