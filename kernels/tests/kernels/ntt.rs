use crate::random::for_seeds;
use mme_kernels::ntt::{Cycle, Finish, Ntt};
use mme_kernels::word::WordModulus;
use mme_kernels::{Kernel, LANE_GROUP};
use rug::Integer;

const ORDER: u64 = 1 << 24;

fn power(base: u64, exponent: u64, p: u64) -> u64 {
    Integer::from(base).pow_mod(&exponent.into(), &p.into()).unwrap().to_u64().unwrap()
}

/// The bounds are tightest at the largest prime. This is it, with its roots in bit-reversed order.
fn prime_and_roots() -> (u64, Vec<u64>) {
    let is_prime = |&p: &u64| Integer::from(p).is_probably_prime(30) != rug::integer::IsPrime::No;
    let p = (1..).map(|k| (1 << 50) + 1 - k * ORDER).find(is_prime).unwrap();
    let non_square = (2..).find(|&a| power(a, p / 2, p) == p - 1).unwrap();
    let generator = power(non_square, p / ORDER, p);
    (
        p,
        (0..1024u64)
            .map(|j| power(generator, j.reverse_bits() >> (65 - ORDER.ilog2()), p))
            .collect(),
    )
}

fn transforms(kernel: Kernel, p: u64, roots: &[u64]) -> Ntt {
    let modulus = WordModulus::new(p);
    Ntt::new(
        kernel,
        modulus,
        roots.iter().map(|&root| Ntt::twiddle(kernel, &modulus, root)).collect(),
    )
}

/// No product gives spectra this large, so they are made by hand, in each back end's form.
#[test]
fn the_inverse_takes_spectra_at_the_ends_of_their_range() {
    const WORDS: usize = 1 << 12;
    let (p, roots) = prime_and_roots();
    for_seeds(40, |random| {
        let length: usize = 2 << random.below(5);
        let (near, signs) = (random.pick(&[2, p / 8]), random.pick(&[&[1][..], &[-1], &[1, -1]]));
        let spectra = Vec::from_iter(
            (0..WORDS).map(|_| (p - 1 - random.word() % near) as i64 * random.pick(signs)),
        );
        // Slot k is the value at this root, so a coefficient is a sum over the inverse roots' powers.
        let root = |k: usize| if k % 2 == 1 { p - roots[k / 2] } else { roots[k / 2] };
        let powers =
            |e: usize| Vec::from_iter((0..length).map(|k| power(root(k), p - 1 - e as u64, p)));
        let (powers, size) = (Vec::from_iter((0..length).map(powers)), length * LANE_GROUP);
        for kernel in Kernel::under_test() {
            let word = |&x: &i64| {
                if kernel.is_float() { (x as f64).to_bits() } else { (x + p as i64) as u64 }
            };
            let mut data = Vec::from_iter(spectra.iter().map(word));
            transforms(kernel, p, &roots).inverse(&mut data, Cycle::of(length));
            for (place, &result) in data.iter().enumerate() {
                let values =
                    spectra[place / size * size + place % LANE_GROUP..].iter().step_by(LANE_GROUP);
                let terms = values.zip(&powers[place % size / LANE_GROUP]);
                let truth: i128 = terms.map(|(&x, &w)| i128::from(x) * i128::from(w)).sum();
                assert!(
                    result < 2 * p && (truth - i128::from(result)) % i128::from(p) == 0,
                    "{kernel}, place {place}"
                );
            }
        }
    });
}

#[test]
fn products_of_spectra_are_convolutions() {
    let (p, roots) = prime_and_roots();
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
            let (ntt, mut x, mut y) = (transforms(kernel, p, &roots), a.clone(), b.clone());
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
