use super::*;
use crate::random::for_seeds;
use mme_kernels::word::{WordModulus, Words};
use mme_kernels::{Difference, Kernel, Source};

#[test]
fn differences_are_brought_into_range() {
    for_seeds(300, |random| {
        let (kind, lanes, slots) = (random.below(3), random.pick(&LANES), 1 + random.below(5));
        let limbs = if kind == 0 { 1 } else { random.pick(&[1, 2, 5, 40]) };
        let width = LIMB_BITS * limbs as u32;
        let n = if kind == 2 {
            Integer::from(1) << width
        } else {
            random.natural([50, width - 1][kind]).max(1.into())
        };
        let [a, b] = [slots, lanes].map(|count| {
            Vec::from_iter((0..count).map(|_| (random.integer(width) - 1u32).modulo(&n)))
        });
        let (modulus, offset) = (
            WordModulus::new(n.to_u64().filter(|_| kind == 0).unwrap_or(1)),
            Vec::from_iter(limbs_of(&n, limbs)),
        );
        let difference =
            [Difference::Modulo(&modulus), Difference::Plus(&offset), Difference::Halved(limbs)]
                [kind];
        let [scalars, vector] =
            [&a, &b].map(|numbers| table_of(std::slice::from_ref(numbers), limbs));
        let result = |a: &Integer, b: &Integer| {
            let sum = n.clone() + a - b;
            [sum.clone() % &n, sum.clone(), sum >> 1][kind].clone()
        };
        let truth =
            Vec::from_iter(a.iter().map(|a| Vec::from_iter(b.iter().map(|b| result(a, b)))));
        for kernel in Kernel::under_test() {
            let mut out = vec![0; slots * limbs * lanes];
            kernel.differences(
                lanes,
                difference,
                Source { words: &scalars, step: slots },
                &vector,
                &mut out,
            );
            assert_eq!(out, table_of(&truth, limbs), "{kernel}");
        }
    });
}

#[test]
fn sums_of_words_are_reduced() {
    for_seeds(300, |random| {
        let (bits, lanes) = (1 + random.below(50) as u32, random.pick(&LANES));
        let n = random.natural(bits).to_u64().unwrap().max(1);
        let [a, b, c] = [(); 3].map(|()| {
            Vec::from_iter(
                (0..lanes).map(|_| random.integer(bits).modulo(&n.into()).to_u64().unwrap()),
            )
        });
        let truth = |term: &dyn Fn(usize) -> u128| {
            Vec::from_iter(
                (0..lanes).map(|i| ((u128::from(a[i]) + term(i)) % u128::from(n)) as u64),
            )
        };
        for kernel in Kernel::under_test() {
            let (words, modulus, mut totals) =
                (Words { kernel, lanes }, WordModulus::new(n), [(); 3].map(|()| a.clone()));
            words.add(&modulus, &mut totals[0], &b, false);
            words.add(&modulus, &mut totals[1], &b, true);
            words.add_product(&modulus, &mut totals[2], [&b, &c]);
            let product = |i: usize| u128::from(b[i]) * u128::from(c[i]);
            assert_eq!(
                totals,
                [truth(&|i| b[i].into()), truth(&|i| (n - b[i]).into()), truth(&product)],
                "{kernel}"
            );
        }
    });
}
