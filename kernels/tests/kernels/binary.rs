//! Packed bits, by every multiplier, against shifts of big integers.

use crate::random::Random;
use mme_kernels::binary::multiples::{MULTIPLES, Multiples};
use mme_kernels::binary::{Binary, Multiplier};
use mme_kernels::{Kernel, Matrix, Panel, Product, Source};
use rug::Integer;

fn product(a: &Integer, b: &Integer, g: &Integer) -> Integer {
    (0..a.significant_bits()).rev().fold(Integer::new(), |sum, bit| {
        let sum = if a.get_bit(bit) { (sum << 1) ^ b } else { sum << 1u32 };
        if sum.significant_bits() == g.significant_bits() { sum ^ g } else { sum }
    })
}

fn word(value: &Integer, index: usize) -> u64 {
    value.as_limbs().get(index).copied().unwrap_or(0)
}

fn planes(slots: &[Vec<Integer>], words: usize) -> Vec<u64> {
    let element = |lanes: &Vec<Integer>| {
        Vec::from_iter((0..words).flat_map(|i| lanes.iter().map(move |value| word(value, i))))
    };
    slots.iter().flat_map(element).collect()
}

#[test]
fn products_and_rows() {
    let random = &mut Random::new(0);
    for degree in (1..=34).chain([63, 64, 65, 127, 128, 129, 191, 192, 193]) {
        let (words, lanes) =
            (degree / 64 + usize::from(degree % 64 > 0), random.pick(&[8, 24, 32, 64, 128]));
        let span = random.pick(&[1, degree.div_ceil(2), degree, degree]);
        let mut draw = |bits: usize| match random.below(4) {
            0 => (Integer::from(1) << bits) - 1u32,
            _ => random.uniform(bits as u32),
        };
        let low = draw(degree);
        let g = (Integer::from(1) << degree) + &low;
        let table =
            Vec::from_iter((0..3).map(|_| Vec::from_iter((0..lanes).map(|_| draw(degree)))));
        let entries = Vec::from_iter((0..6).map(|_| draw(span)));
        let each = |value: &dyn Fn(usize) -> Integer| Vec::from_iter((0..lanes).map(value));
        let sum = each(&|lane| {
            let [a, b, c] = [0, 1, 2].map(|slot| &table[slot][lane]);
            product(a, b, &g) ^ product(c, c, &g) ^ a
        });
        let rows = [0, 3].map(|first| {
            each(&|lane| {
                (0..3).fold(Integer::new(), |sum, k| {
                    sum ^ product(&entries[first + k], &table[2 - k][lane], &g)
                })
            })
        });
        let packed = Vec::from_iter(
            entries.iter().flat_map(|entry| (0..span.div_ceil(64)).map(|i| word(entry, i))),
        );
        let matrix =
            Matrix { panels: &[Panel { start: 0, columns: 3, rows: 2 }], slots: &[2, 1, 0] };
        let source = Source { words: &planes(&table, words), step: words * lanes };
        for kernel in Kernel::under_test().filter(|_| words == 1) {
            let (mut out, mut scratch) = (vec![7; 2 * lanes], vec![7; 3 * MULTIPLES * lanes]);
            Multiples { kernel, degree, low: word(&low, 0) }.contract(
                lanes,
                matrix,
                (&packed, span),
                (source, 3),
                [&mut out, &mut scratch],
            );
            assert_eq!(out, planes(&rows, 1), "{degree}, {span}, multiples on {kernel}");
        }
        let first = planes(&[each(&|lane| product(&table[0][lane], &table[1][lane], &g))], words);
        for multiplier in Kernel::under_test().flat_map(Multiplier::all) {
            let binary =
                Binary::new(multiplier, degree, &Vec::from_iter((0..words).map(|i| word(&low, i))));
            let mut out = source.words.to_vec();
            binary.multiply(lanes, &mut out, &[Product { target: 0, left: 0, right: 1 }]);
            assert_eq!(out[..words * lanes], first, "{degree}, {}", multiplier.profile().0);
            let mut out = planes(&table[..1], words);
            binary.add_products(lanes, &mut out, (source, degree), source.words, &[(0, 1), (2, 2)]);
            assert_eq!(
                out,
                planes(std::slice::from_ref(&sum), words),
                "{degree}, {}",
                multiplier.profile().0
            );
            let (mut out, mut scratch) = (vec![7; 2 * words * lanes], vec![7; 3 * lanes]);
            binary.contract(lanes, matrix, (&packed, span), (source, 3), [&mut out, &mut scratch]);
            assert_eq!(out, planes(&rows, words), "{degree}, {span}, {}", multiplier.profile().0);
        }
    }
}
