//! Evaluation over Z/nZ against plain modular arithmetic, on every engine and back end.

use crate::common::random::{Random, for_seeds};
use crate::common::*;
use mme::{Context, ErrorKind, Integer, Method, Polynomial, Vector};

/// The sizes at which a kernel, or the count of limbs or of transform primes, changes.
const EDGES: [u32; 20] =
    [1, 2, 3, 20, 26, 32, 45, 50, 51, 52, 63, 64, 103, 104, 128, 155, 259, 415, 416, 1700];

fn modulus(random: &mut Random) -> Integer {
    let edge = Integer::from(1) << random.pick(&EDGES);
    let bits = random.pick(&EDGES);
    if random.one_in(4) { random.uniform(bits) + 1 } else { edge + random.pick(&[-1, -1, 0, 1]) }
}

fn residue(n: &Integer) -> impl Fn(&mut Random) -> Complex + Copy {
    move |random| real((-random.natural(n.significant_bits()) - 1u32).modulo(n))
}

#[test]
fn random_problems_at_the_word_boundaries() {
    for_seeds(250, |random| {
        let n = modulus(random);
        Problem::random(random, 80, residue(&n), residue(&n)).check_modulo(&n);
    });
}

#[test]
fn negative_unreduced_and_fractional_inputs() {
    for_seeds(60, |random| {
        let n = modulus(random);
        let number = |random: &mut Random| {
            let denominator = random.pick(&[1u64, 1, 2, 64, 3, 35, u64::MAX]);
            let invertible = Integer::from(denominator).gcd(&n) == 1;
            let bits = random.pick(&[5, 64, 300]);
            real((random.integer(bits), if invertible { denominator } else { 1 }))
        };
        Problem::random(random, 30, number, number).check_modulo(&n);
    });
}

#[test]
fn dyadics_count_in_lowest_terms() {
    // 12 / 4 + 2^(2^62) x. Modulo 10, and modulo 5 2^70, that power of two is 1 modulo 5.
    let coefficients = Vector::from_dyadics(&[12.into(), 1.into()], &[-2, 1 << 62]).unwrap();
    let (f, point) =
        (Polynomial::dense(&[2], &coefficients).unwrap(), Vector::from_u64(&[1]).unwrap());
    for (n, value) in [
        (Integer::from(10), Integer::from(9)),
        (Integer::from(5) << 70, (Integer::from(4) << 70) + 3),
    ] {
        assert_eq!(
            Context::new().evaluate_mod(&f, &point, 1, &n).unwrap().integer(0).unwrap(),
            value
        );
    }
}

#[test]
fn long_rows_of_the_largest_residues() {
    for bits in [26u32, 50, 51, 103, 415, 1800] {
        let n = (Integer::from(1) << bits) - u32::from(bits != 26);
        let top = real(n.clone() - 1u32);
        Problem::new(Shape::sparse(1, vec![vec![1]; 4200]), vec![top.clone(); 4200], vec![top; 2])
            .check_modulo(&n);
    }
}

#[test]
fn long_moduli_by_residues() {
    for_seeds(6, |random| {
        let bits = random.pick(&[1500, 2079, 3000]);
        let (n, shape) = (
            random.uniform(bits) + 2,
            random.pick(&[Shape::dense(&[31, 29]), Shape::total_degree(3, 16)]),
        );
        let coefficients = shape.rows.iter().map(|_| residue(&n)(random)).collect();
        let points: Vec<_> = (0..3 * shape.variables).map(|_| residue(&n)(random)).collect();
        let few = Problem::new(shape, coefficients, points.clone());
        let (truth, many) = (
            vec![few.values_modulo(&n); 15].concat(),
            Problem { points: vec![points; 15].concat(), count: 45, ..few },
        );
        for context in contexts(&[Method::Matrix]) {
            assert_equal(&context, &many.modulo(&context, &n).unwrap(), &truth);
            assert!(context.report().contains("primes"), "{}", context.report());
        }
    });
}

#[test]
fn deep_trees() {
    for_seeds(8, |random| {
        let n = modulus(random).min(Integer::from(1) << 200);
        let (length, count) = (random.pick(&[4096, 9001, 30_000]), random.pick(&[8193, 20_000]));
        let coefficients: Vec<_> = (0..length).map(|_| residue(&n)(random)).collect();
        let problem = Problem::new(
            Shape::dense(&[length]),
            coefficients,
            (0..count).map(|_| residue(&n)(random)).collect(),
        );
        let horner = |x: &Complex| {
            real(
                problem
                    .coefficients
                    .iter()
                    .rev()
                    .fold(Integer::new(), |sum, c| (sum * x.0.numer() + c.0.numer()) % &n),
            )
        };
        let tree = random.pick(&[0, 0, 1, 2]) % instruction_sets().len();
        let context = contexts(&[Method::Tree]).remove(tree);
        context.set_threads(2);
        let results = read(&problem.modulo(&context, &n).unwrap());
        for index in (0..30).map(|_| random.below(count)).chain([0, count - 1]) {
            assert_eq!(results[index], horner(&problem.points[index]), "{}", context.report());
        }
    });
}

#[test]
fn the_planner_picks_trees_and_tables_where_they_win() {
    let cases = [
        (vec![60_000], 60_000, (1u64 << 50) - 27, "engine tree"),
        (vec![20, 20, 20], 30_000, 7, "engine grid"),
    ];
    for (lengths, count, n, engine) in cases {
        let random = &mut Random::new(n);
        let mut words = |count: usize| {
            Vector::from_u64(&(0..count).map(|_| random.word() % n).collect::<Vec<_>>()).unwrap()
        };
        let f = Polynomial::dense(&lengths, &words(lengths.iter().product())).unwrap();
        let (points, auto) = (words(count * lengths.len()), Context::new());
        let values = |context: &Context| {
            context.evaluate_mod(&f, &points, count, &n.into()).unwrap().to_u64().unwrap()
        };
        assert_eq!(values(&auto), values(&context(Method::Matrix)));
        assert!(auto.report().starts_with(engine), "{}", auto.report());
    }
}

#[test]
fn what_is_refused() {
    let (problem, auto) =
        (Problem::new(Shape::dense(&[2]), reals([1, 1]), reals([5])), Context::new());
    assert_fails(problem.modulo(&auto, &0.into()), ErrorKind::InvalidArgument, "zero");
    assert_fails(problem.modulo(&auto, &(-7).into()), ErrorKind::InvalidArgument, "negative");
    assert_fails(
        problem.modulo(&context(Method::Grid), &u64::MAX.into()),
        ErrorKind::Unsupported,
        "2^30 values",
    );
    assert_fails(problem.approximate(&context(Method::Tree), 5), ErrorKind::Unsupported, "tree");
    assert_fails(problem.exact(&context(Method::Grid), Some(1)), ErrorKind::Unsupported, "grid");
    let lazy = oracle(&problem.points, Reply::Up, &Default::default());
    assert_fails(
        auto.evaluate_mod(&problem.polynomial(), &lazy, 1, &7.into()),
        ErrorKind::InvalidArgument,
        "oracle",
    );
    for n in [Integer::from(10), Integer::from(1) << 90] {
        let half = Problem { points: reals([(1, 1), (1, 2)]), count: 2, ..problem.clone() };
        assert_fails(
            half.modulo(&auto, &n),
            ErrorKind::NotRepresentable,
            "coordinate 0 of point 1",
        );
    }
    let gaussian = Problem { points: vec![Complex(1.into(), 1.into())], ..problem };
    assert_fails(gaussian.modulo(&auto, &7.into()), ErrorKind::NotRepresentable, "not real");
}
