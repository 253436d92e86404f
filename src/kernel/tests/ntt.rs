use crate::kernel::ntt::{Cycle, Finish, Ntt};
use crate::kernel::word::WordModulus;
use crate::kernel::{Kernel, LANE_GROUP};
use crate::random::for_seeds;
use rug::Integer;

const ORDER: u64 = 1 << 24;

fn power(base: u64, exponent: u64, p: u64) -> u64 {
    Integer::from(base).pow_mod(&exponent.into(), &p.into()).unwrap().to_u64().unwrap()
}

/// The bounds are tightest at the largest prime, and on inputs at the ends of their range.
#[test]
fn products_of_spectra_are_convolutions() {
    let is_prime = |&p: &u64| Integer::from(p).is_probably_prime(30) != rug::integer::IsPrime::No;
    let p = (1..).map(|k| (1 << 50) + 1 - k * ORDER).find(is_prime).unwrap();
    let non_square = (2..).find(|&a| power(a, p / 2, p) == p - 1).unwrap();
    let (modulus, generator) = (WordModulus::new(p), power(non_square, p / ORDER, p));
    let roots = (0..1024u64).map(|j| power(generator, j.reverse_bits() >> (65 - ORDER.ilog2()), p));
    let roots: Vec<_> = roots.map(|root| [root, modulus.quotient(root)]).collect();
    for_seeds(60, |random| {
        let (length, flat, extreme) = (1 << random.below(11), random.one_in(2), random.one_in(2));
        let finish = Finish { less_one: random.one_in(2), scale: 1 + random.word() % (p - 1) };
        let (words, cycle) = (length * LANE_GROUP, Cycle { length, negacyclic: random.one_in(2) });
        let mut number = || {
            if extreme {
                random.pick(&[0, 4 * p - 1, 4 * p - 1, p / 2, 3 * p + p / 2])
            } else {
                random.word() % (4 * p)
            }
        };
        let [a, b]: [Vec<u64>; 2] = [(); 2].map(|()| (0..words).map(|_| number()).collect());
        let coefficient = |place: usize| {
            let (first, step) = if flat { (0, 1) } else { (place % LANE_GROUP, LANE_GROUP) };
            let term = |i: usize| {
                let product = Integer::from(a[i]) * b[(words + place + first - i) % words];
                if cycle.negacyclic && i > place { -product } else { product }
            };
            let sum: Integer = (first..words).step_by(step).map(term).sum();
            let sum = (sum - u64::from(finish.less_one && place == first)).modulo(&p.into());
            sum * finish.scale * length % p
        };
        for kernel in Kernel::under_test() {
            let (ntt, mut x, mut y) =
                (Ntt::new(kernel, modulus, roots.clone()), a.clone(), b.clone());
            ntt.forward(&mut x, cycle);
            ntt.forward(&mut y, cycle);
            if flat {
                ntt.multiply_flat(&mut x, &y, cycle, finish)
            } else {
                ntt.multiply(&mut x, &y, finish)
            }
            ntt.inverse(&mut x, cycle);
            assert!(x.iter().all(|&x| x < 2 * p));
            for place in (0..words).step_by((words / 64) | 1) {
                assert_eq!(x[place] % p, coefficient(place), "{kernel}, place {place} of {words}");
            }
        }
    });
}
