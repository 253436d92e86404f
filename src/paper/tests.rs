//! Each stage by itself against direct evaluation, and each slip of the paper.

use super::approximate_reals::{Excess, Precisions, approximate_mme_reals};
use super::chinese_remainder::Small;
use super::exact_integers::exact_mme_integers;
use super::exact_rationals::exact_mme_rationals;
use super::finite_field_core::PrimePower;
use super::kronecker::Kronecker;
use super::prime_fields::nearly_linear_time_mme_prime_fields;
use super::prime_sieve::{first_primes_above, prime_sieve};
use super::rational_reconstruction::fast_rational_number_reconstruction;
use super::*;
use crate::arith::crt::ProductTree;
use crate::arith::word::Divisor;
use crate::arith::{Gaussian, powering};
use crate::random::{Random, for_seeds};
use crate::runtime::Context;
use rug::{Integer, Rational};
use std::sync::atomic::Ordering::Relaxed;

type Exact = Gaussian<Rational>;

/// Runs the algorithms as they are printed.
fn run<T>(core: Core, complex: bool, body: impl FnOnce(Chain<'_>) -> Result<T>) -> (T, Trace) {
    run_by(Rules { core, complex, literal: true }, body)
}

fn run_by<T>(rules: Rules, body: impl FnOnce(Chain<'_>) -> Result<T>) -> (T, Trace) {
    let trace = Trace::default();
    (Job::run(&Context::new(), |job| body(Chain { job, rules, trace: &trace })).unwrap(), trace)
}

fn exact(re: impl Into<Rational>, im: impl Into<Rational>) -> Exact {
    Gaussian { re: re.into(), im: im.into() }
}

fn times(a: &Exact, b: &Exact) -> Exact {
    exact(a.re.clone() * &b.re - a.im.clone() * &b.im, a.re.clone() * &b.im + a.im.clone() * &b.re)
}

fn raised(base: &Exact, exponent: u64) -> Exact {
    (0..exponent).fold(exact(1, 0), |power, _| times(&power, base))
}

fn direct(f: &Instance<Exact>) -> Vec<Exact> {
    fn horner(coefficients: &[Exact], length: usize, point: &[Exact]) -> Exact {
        let [x, rest @ ..] = point else { return coefficients[0].clone() };
        coefficients.chunks(coefficients.len() / length).rev().fold(exact(0, 0), |sum, inner| {
            let (shifted, inner) = (times(&sum, x), horner(inner, length, rest));
            exact(shifted.re + inner.re, shifted.im + inner.im)
        })
    }
    f.points.chunks(f.variables).map(|point| horner(&f.coefficients, f.length, point)).collect()
}

fn instance(
    random: &mut Random,
    (m, d): (usize, usize),
    complex: bool,
    part: impl Fn(&mut Random) -> Rational,
) -> Instance<Exact> {
    let mut numbers = |count: usize| {
        (0..count).map(|_| exact(part(random), part(random) * u32::from(complex))).collect()
    };
    Instance {
        variables: m,
        length: d,
        coefficients: numbers(d.pow(m as u32)),
        points: numbers(3 * m),
    }
}

fn univariate(coefficients: Vec<Exact>, points: Vec<Exact>) -> Instance<Exact> {
    Instance { variables: 1, length: coefficients.len(), coefficients, points }
}

fn integer(number: &Exact) -> Gaussian {
    Gaussian { re: number.re.numer().clone(), im: number.im.numer().clone() }
}

fn integers(f: &Instance<Exact>) -> Instance<Gaussian> {
    f.map(|number| Ok(integer(number))).unwrap()
}

fn residue(number: &Exact, n: &Integer) -> Gaussian {
    Gaussian { re: number.re.numer().clone().modulo(n), im: number.im.numer().clone().modulo(n) }
}

fn small(number: &Exact, n: u64) -> Small {
    let Gaussian { re, im } = residue(number, &n.into());
    Small { re: re.to_u64().unwrap(), im: im.to_u64().unwrap() }
}

fn assert_within_a_unit(values: &[Gaussian], truth: &[Exact], t: u64) {
    assert_eq!(values.len(), truth.len());
    for (value, truth) in values.iter().zip(truth) {
        for (value, truth) in [(&value.re, &truth.re), (&value.im, &truth.im)] {
            assert!(((truth.clone() << t as u32) - value).abs() < 1);
        }
    }
}

const SHAPES: [(usize, usize); 6] = [(1, 1), (1, 4), (1, 7), (2, 2), (2, 3), (3, 2)];
const CORES: [Core; 2] = [Core::PrimePowers, Core::Primes];

#[test]
fn sieve() {
    for limit in [0, 2, 3, 49, 50, 2000] {
        let by_division: Vec<u64> = (2..limit).filter(|n| (2..*n).all(|k| n % k != 0)).collect();
        assert_eq!(prime_sieve(limit as usize).unwrap(), by_division);
        assert!((0..limit).all(|n| crate::arith::primes::is_prime(n) == by_division.contains(&n)));
    }
    assert_eq!(first_primes_above(&899.into(), 2).unwrap(), [2, 3, 5]);
    assert_eq!(first_primes_above(&900.into(), 2).unwrap(), [2, 3, 5, 7]);
}

#[test]
fn chinese_remainders_in_both_directions() {
    for_seeds(40, |random| {
        let primes = prime_sieve(3 + random.below(300)).unwrap();
        let moduli: Vec<u64> =
            primes.iter().map(|prime| prime.pow(1 + random.below(5) as u32)).collect();
        let (tree, product) = (ProductTree::new(&moduli), moduli.iter().product::<Integer>());
        let value = random.integer(product.significant_bits() - 2);
        let remainders: Vec<u64> =
            moduli.iter().map(|&q| value.clone().modulo(&q.into()).to_u64().unwrap()).collect();
        assert_eq!(tree.remainders(&value), remainders);
        assert_eq!(tree.combine(remainders.iter().copied(), true), value);
        assert_eq!(tree.combine(remainders.into_iter(), false), value.modulo(&product));
    });
}

#[test]
fn kronecker_maps_keep_the_values() {
    assert_eq!((Kronecker::as_printed(1, 4), Kronecker::as_printed(2, 16)), (None, None));
    assert_eq!(Kronecker::as_printed(1, 8), Some(Kronecker { base: 3, digits: 2 }));
    assert_eq!(Kronecker::as_printed(1, 9), Some(Kronecker { base: 3, digits: 3 }));
    let random = &mut Random::new(0);
    for (m, d) in [(1, 5), (1, 9), (2, 17)] {
        let f = instance(random, (m, d), true, |random| random.integer(3).into());
        for map in Kronecker::all_for(d).chain([Kronecker::as_printed(m, d).unwrap()]) {
            let (image, _) =
                run(Core::Primes, true, |chain| map.inverse(chain, &f, |a, e| Ok(raised(a, e))));
            assert_eq!(direct(&image), direct(&f));
        }
    }
}

#[test]
fn slip_kronecker_blocks_start_with_the_coordinate() {
    let f = univariate((0..5).map(|k| exact(k, 0)).collect(), vec![exact(3, 0)]);
    let map = Kronecker::as_printed(1, 5).unwrap();
    let (mut image, _) =
        run(Core::Primes, false, |chain| map.inverse(chain, &f, |a, e| Ok(raised(a, e))));
    assert_eq!(image.points, [exact(3, 0), exact(9, 0), exact(81, 0)]);
    assert_eq!(map.forward(&[1, 0, 1]).collect::<Vec<_>>(), [5]);
    image.points[0] = exact(1, 0);
    assert_ne!(direct(&image), direct(&f));
}

#[test]
fn oracle_powering_with_the_worst_replies() {
    for_seeds(200, |random| {
        let (alpha, exponent) =
            (Rational::from((random.integer(12), 4095)), 1 + random.below(70) as u64);
        let (k, outward) = (random.below(40) as u64, random.one_in(2));
        let oracle = |k: u64| {
            let scaled = alpha.clone() << k as u32;
            Ok(integer(&exact(
                if outward == (scaled > 0) { scaled.ceil() } else { scaled.floor() },
                0,
            )))
        };
        assert_within_a_unit(
            &[powering::power(oracle, exponent, k).unwrap()],
            &[raised(&exact(alpha.clone(), 0), exponent)],
            k,
        );
    });
}

#[test]
fn hasse_derivatives_and_grid_tables() {
    for_seeds(30, |random| {
        let (n, shape) = (random.pick(&[4, 27, 1009]), random.pick(&SHAPES));
        let f = instance(random, shape, true, |random| random.natural(2).into());
        let (words, modulus) = (f.map(|number| Ok(small(number, n))).unwrap(), Divisor::new(n));
        // With h = (2, …, 2), f(a + h) = Σ f_e(a) 2^|e|.
        let moved = Instance {
            points: f.points.iter().map(|a| exact(a.re.clone() + 2, a.im.clone())).collect(),
            ..f.clone()
        };
        let (mut order, mut sums) = (vec![0; f.variables], vec![exact(0, 0); 3]);
        loop {
            let f_e = Instance {
                coefficients: hasse::derivative(modulus, &words, &order).unwrap(),
                ..words.clone()
            };
            let (values, _) = run(Core::Primes, true, |chain| {
                grid_table::Grid::new(&f_e)?.look_up(chain.job, modulus, &f_e)
            });
            for (sum, value) in sums.iter_mut().zip(values) {
                let weight = order.iter().sum::<usize>();
                *sum = exact(
                    sum.re.clone() + (value.re << weight),
                    sum.im.clone() + (value.im << weight),
                );
            }
            if !hasse::next_order(&mut order, f.length, usize::MAX) {
                break;
            }
        }
        assert!(
            sums.iter().zip(direct(&moved)).all(|(sum, truth)| small(sum, n) == small(&truth, n))
        );
    });
}

fn check_core(
    random: &mut Random,
    core: Core,
    ring: PrimePower,
    shape: (usize, usize),
    complex: bool,
) -> usize {
    let n = ring.prime.pow(ring.power);
    let f = instance(random, shape, complex, |random| {
        (n - 1 - random.natural(64).to_u64().unwrap() % n).into()
    });
    let (values, trace) = run(core, complex, |chain| {
        finite_field_core::evaluate(chain, &f.map(|a| Ok(small(a, n)))?, ring, 0)
    });
    assert_eq!(values, direct(&f).iter().map(|value| small(value, n)).collect::<Vec<_>>());
    trace.core_depth.load(Relaxed)
}

#[test]
fn the_core_over_prime_powers() {
    for_seeds(80, |random| {
        let (prime, power) = random.pick(&[(2, 1), (2, 5), (3, 3), (71, 1), (101, 2), (65537, 3)]);
        let (core, shape, complex) = (random.pick(&CORES), random.pick(&SHAPES), random.one_in(2));
        check_core(random, core, PrimePower { prime, power }, shape, complex);
    });
}

#[test]
fn the_core_reaches_depth_two() {
    for core in CORES {
        let ring = PrimePower { prime: (1 << 61) - 1, power: 1 };
        assert!(check_core(&mut Random::new(0), core, ring, (2, 3), false) >= 2);
    }
}

#[test]
fn prime_fields() {
    for_seeds(30, |random| {
        let (bits, shape, complex) =
            (random.pick(&[1, 5, 70]), random.pick(&SHAPES), random.one_in(2));
        let p = random.natural(bits).next_prime();
        let f = instance(random, shape, complex, |random| {
            (-random.natural(70) - 1u32).modulo(&p).into()
        });
        let (values, trace) = run(random.pick(&CORES), complex, |chain| {
            nearly_linear_time_mme_prime_fields(chain, &integers(&f), &p)
        });
        assert_eq!(values, direct(&f).iter().map(|value| residue(value, &p)).collect::<Vec<_>>());
        assert_eq!(trace.inverse_kronecker.load(Relaxed), shape == (1, 7));
    });
}

#[test]
fn the_printed_chain_reaches_the_kronecker_branch_and_depth_two() {
    let (f, p) =
        (univariate(vec![exact(1, 0); 5], vec![exact(7, 0)]), (Integer::from(1) << 1279) - 1);
    for core in CORES {
        let (values, trace) =
            run(core, false, |chain| nearly_linear_time_mme_prime_fields(chain, &integers(&f), &p));
        assert_eq!(values, [integer(&exact(2801, 0))]);
        assert!(trace.inverse_kronecker.load(Relaxed) && trace.core_depth.load(Relaxed) == 2);
    }
}

#[test]
fn the_work_has_no_cliff() {
    let (random, p) = (&mut Random::new(0), Integer::from(1_048_573));
    for (core, (m, longest)) in
        CORES.into_iter().flat_map(|core| [(1, 70), (2, 20), (3, 7)].map(|row| (core, row)))
    {
        let work = (3..=longest).map(|d| {
            let f = instance(random, (m, d), false, |random| random.natural(19).into());
            let (values, trace) = run_by(Rules { core, complex: false, literal: false }, |chain| {
                nearly_linear_time_mme_prime_fields(chain, &integers(&f), &p)
            });
            assert_eq!(
                values,
                direct(&f).iter().map(|value| residue(value, &p)).collect::<Vec<_>>()
            );
            trace.remainders.load(Relaxed) as f64 / (d as f64).powi(m as i32)
        });
        let per_term: Vec<f64> = work.collect();
        assert!(per_term.windows(2).all(|pair| pair[1] < 2.0 * pair[0]), "{m}: {per_term:?}");
    }
}

#[test]
fn the_core_recurses_once_the_terms_and_the_points_repay_it() {
    let rules = Rules { core: Core::PrimePowers, complex: false, literal: false };
    let recurses =
        |variables, length, count| rules.recurses(Size { variables, length, count }, 1e6, 1);
    assert!(!recurses(2, 17, 1) && !recurses(4, 16, 1 << 16) && recurses(6, 64, 1 << 56));
}

#[test]
fn exact_integers() {
    for_seeds(20, |random| {
        let (shape, complex) = (random.pick(&SHAPES), random.one_in(2));
        let f = instance(random, shape, complex, |random| random.integer(6).into());
        let truth: Vec<_> = direct(&f).iter().map(integer).collect();
        let s = truth
            .iter()
            .map(|value| value.re.significant_bits().max(value.im.significant_bits()))
            .max()
            .unwrap();
        assert_eq!(
            run(random.pick(&CORES), complex, |chain| exact_mme_integers(
                chain,
                &integers(&f),
                s.into()
            ))
            .0,
            truth
        );
    });
}

#[test]
fn slip_the_first_s_primes_are_too_few() {
    for (s, primes) in [(1, &[2, 3][..]), (2, &[2, 3, 5])] {
        assert_eq!(first_primes_above(&(Integer::from(2) << s), 1).unwrap(), primes);
        let f =
            univariate(vec![exact(0, 0), exact(1, 0)], vec![exact(1 << s, 0), exact(-1 << s, 0)]);
        let (values, _) = run(Core::PrimePowers, false, |chain| {
            exact_mme_integers(chain, &integers(&f), s as u64)
        });
        assert_eq!(values, integers(&f).points);
    }
}

#[test]
fn approximate_reals() {
    assert_eq!(Precisions::new(2, 4, 32), Precisions { k1: 38, k2: 43, s: 1032.0 });
    for_seeds(8, |random| {
        let (shape, t) = (random.pick(&SHAPES), random.below(12) as u64);
        let f = instance(random, shape, false, |random| (random.integer(8), 257).into());
        let (values, trace) = run(random.pick(&CORES), false, |chain| {
            approximate_mme_reals(chain, &f, Excess::default(), t)
        });
        assert_within_a_unit(&values, &direct(&f), t);
        assert_eq!(trace.inverse_kronecker.load(Relaxed), shape == (1, 7));
    });
}

#[test]
fn slip_rounded_points_can_be_one() {
    let edge = Rational::from(1) - (Rational::from(1) >> 200u32);
    let f =
        univariate(vec![exact(edge.clone(), 0); 6], vec![exact(edge.clone(), 0), exact(-edge, 0)]);
    let (values, _) = run(Core::PrimePowers, false, |chain| {
        approximate_mme_reals(chain, &f, Excess::default(), 5)
    });
    assert_within_a_unit(&values, &direct(&f), 5);
}

#[test]
fn slip_complex_powers_need_guard_bits() {
    let mut coefficients = vec![exact(0, 0); 26];
    coefficients[25] = exact((1, 3), (1, 7));
    let f = univariate(coefficients, vec![exact((98, 99), (97, 99))]);
    let values = |guard_bits| {
        run(Core::Primes, true, |chain| {
            approximate_mme_reals(chain, &f, Excess { coefficient_bits: 0, guard_bits }, 2)
        })
        .0
    };
    let (guarded, unguarded) = (values(14), values(0));
    assert_within_a_unit(&guarded, &direct(&f), 2);
    assert!(
        (guarded[0].re.clone() - &unguarded[0].re).abs()
            + (guarded[0].im.clone() - &unguarded[0].im).abs()
            > 2
    );
}

#[test]
fn slip_reconstruction_takes_any_sign_and_size() {
    for value in [(0, 1), (-3, 7), (5, 7), (100, 7), (-100, 1)].map(Rational::from) {
        for a in [(value.clone() << 7u32).floor(), (value.clone() << 7u32).ceil()] {
            let found = Job::run(&Context::new(), |job| {
                fast_rational_number_reconstruction(job, a.numer(), &128.into(), 3)
            });
            assert_eq!(found.unwrap(), value);
        }
    }
}

#[test]
fn slip_a_denominator_of_exactly_two_to_the_s() {
    let as_printed = Job::run(&Context::new(), |job| {
        fast_rational_number_reconstruction(job, &48.into(), &128.into(), 3)
    });
    assert_eq!(as_printed.unwrap(), Rational::from((1, 3)));
    let f = univariate(vec![exact((3, 8), 0)], vec![exact(0, 0)]);
    assert_eq!(
        run(Core::PrimePowers, false, |chain| exact_mme_rationals(chain, &f, Excess::default(), 3))
            .0,
        f.coefficients
    );
}

#[test]
fn exact_rationals() {
    for_seeds(4, |random| {
        let shape = random.pick(&[(1, 3), (2, 2)]);
        let f = instance(random, shape, false, |random| {
            (random.integer(2), random.pick(&[4, 5, 6])).into()
        });
        let s = direct(&f).iter().map(|value| value.re.denom().significant_bits()).max().unwrap();
        assert_eq!(
            run(random.pick(&CORES), false, |chain| exact_mme_rationals(
                chain,
                &f,
                Excess::default(),
                s.into()
            ))
            .0,
            direct(&f)
        );
    });
}
