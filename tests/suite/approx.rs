//! Certified evaluation against exact arithmetic, on every engine and back end.

use crate::common::random::{Random, for_seeds};
use crate::common::*;
use mme::{Context, ErrorKind, Integer, Method, Polynomial, Rational, Vector};

/// Numbers of `bits` bits below `2^magnitude`.
fn numbers(complex: bool, bits: u32, magnitude: i32) -> impl Fn(&mut Random) -> Complex {
    move |random| {
        let mut part = || dyadic(random.integer(bits), magnitude - bits as i32);
        if complex { Complex(part(), part()) } else { real(part()) }
    }
}

#[test]
fn random_problems_of_any_magnitude() {
    for_seeds(150, |random| {
        let coefficient = numbers(
            random.one_in(3),
            random.pick(&[3, 60, 200]),
            random.pick(&[0, 0, 3, 70, -40, -900]),
        );
        let coordinate = numbers(
            random.one_in(3),
            random.pick(&[2, 20, 70]),
            random.pick(&[0, 0, 0, 1, 5, -30]),
        );
        let bits =
            random.pick(&[0, 1, 20, 53, 64, 128, 200, 300, 420, 700]) + random.below(20) as u64;
        Problem::random(random, 90, coefficient, coordinate).check_approx(bits);
    });
}

#[test]
fn fractions() {
    for_seeds(30, |random| {
        let fraction =
            |random: &mut Random| Rational::from((random.integer(9), random.natural(9) + 1));
        let complex = random.one_in(3);
        let number =
            |random: &mut Random| Complex(fraction(random), fraction(random) * u32::from(complex));
        Problem::random(random, 40, number, number).check_approx(random.below(300) as u64);
    });
}

/// The bound is tightest just before the precision gains a limb, so this tries every precision.
/// All terms are positive and near their limits, and the inputs have long runs of ones, so that
/// every truncation loses the most that it can, in one direction.
#[test]
fn rounding_errors_that_share_one_sign() {
    let below_one = || Rational::from(1) - dyadic(1, -400);
    let cases = [
        (Shape::dense(&[600]), real(below_one()), real(below_one())),
        (Shape::dense(&[12, 12, 5]), real(-below_one()), real(below_one())),
        (Shape::total_degree(3, 9), Complex(below_one(), below_one()), real(below_one())),
        (Shape::dense(&[150]), real(below_one()), real(below_one() * Rational::from((9, 8)))),
        (
            Shape::dense(&[9, 9]),
            Complex(below_one(), -below_one()),
            Complex(below_one(), dyadic(1, -300)),
        ),
    ];
    for (shape, coefficient, coordinate) in cases {
        let (coefficients, points) =
            (vec![coefficient; shape.rows.len()], vec![coordinate; shape.variables]);
        let problem = Problem::new(shape, coefficients, points);
        // Rounding the truth far below every precision tried keeps the comparisons quick.
        let cut = |part: &Rational| (part.clone() << 500u32).round() >> 500u32;
        let truth: Vec<_> =
            problem.values().iter().map(|value| Complex(cut(&value.0), cut(&value.1))).collect();
        for context in contexts(&[Method::Horner, Method::Matrix]) {
            for bits in 0..220 {
                assert_close(&context, &problem.approximate(&context, bits).unwrap(), &truth, bits);
            }
        }
    }
}

#[test]
fn precision_is_not_wasted() {
    let shape = Shape::dense(&[16; 4]);
    let problem = Problem::new(shape, reals(vec![(3, 4); 1 << 16]), reals(vec![(1, 2); 4]));
    let context = context(Method::Matrix);
    for (bits, precision) in [(53, 104), (75, 104), (256, 312)] {
        problem.approximate(&context, bits).unwrap();
        assert!(
            context.report().contains(&format!("precision {precision} bits")),
            "{}",
            context.report()
        );
    }
}

#[test]
fn long_numbers_by_residues() {
    for_seeds(10, |random| {
        let shape = random.pick(&[
            Shape::dense(&[31, 29]),
            Shape::total_degree(3, 17),
            Shape::dense(&[5, 7, 6, 5]),
        ]);
        let coefficient = numbers(random.one_in(2), random.pick(&[8, 3000]), random.pick(&[0, 8]));
        let coordinate = numbers(random.one_in(2), 6, random.pick(&[0, 1]));
        let distinct: Vec<_> = (0..3 * shape.variables).map(|_| coordinate(random)).collect();
        let coefficients = shape.rows.iter().map(|_| coefficient(random)).collect();
        let few = Problem::new(shape, coefficients, distinct.clone());
        let many = Problem { points: vec![distinct; 23].concat(), count: 69, ..few.clone() };
        let (truth, bits) = (vec![few.values(); 23].concat(), 1700 + random.below(900) as u64);
        for context in contexts(&[Method::Matrix]) {
            assert_close(&context, &many.approximate(&context, bits).unwrap(), &truth, bits);
            assert!(context.report().contains("primes"), "{}", context.report());
        }
    });
}

#[test]
fn very_long_numbers() {
    for (bits, complex) in [(1700, true), (5000, false), (20_000, true), (110_000, false)] {
        let third = Rational::from((1, 3));
        let points = vec![Complex(third.clone(), third * u32::from(complex)), real((-5, 7))];
        Problem::new(Shape::dense(&[3, 3]), reals((1..10).map(|k| (k, 11))), points)
            .check_approx(bits);
    }
}

#[test]
fn rows_longer_than_an_accumulator_takes() {
    let shape = Shape::sparse(1, vec![vec![1]; 5000]);
    Problem::new(shape, reals(vec![(127, 128); 5000]), reals([(127, 128), (-127, 128)]))
        .check_approx(90);
}

#[test]
fn one_large_point_does_not_set_the_precision() {
    let mut points = reals((0..3000).map(|k| (k % 16, 16)));
    points[1234] = real(dyadic(3, 40));
    let problem = Problem::new(Shape::dense(&[40]), reals(1..=40), points);
    let context = Context::new();
    assert_close(&context, &problem.approximate(&context, 53).unwrap(), &problem.values(), 53);
    assert!(
        context.report().contains("precision 104 bits (the costliest of 2 groups"),
        "{}",
        context.report()
    );
}

#[test]
fn threads_do_not_change_a_bit() {
    let random = &mut Random::new(1);
    let (coefficient, coordinate) = (numbers(true, 80, 0), numbers(true, 80, 0));
    let coefficients = (0..900).map(|_| coefficient(random)).collect();
    let problem = Problem::new(
        Shape::dense(&[30, 30]),
        coefficients,
        (0..600).map(|_| coordinate(random)).collect(),
    );
    for context in contexts(&[Method::Horner, Method::Matrix]) {
        let alone = read(&problem.approximate(&context, 700).unwrap());
        context.set_threads(3);
        assert_eq!(read(&problem.approximate(&context, 700).unwrap()), alone);
        assert!(context.report().ends_with("threads 3"), "{}", context.report());
    }
}

#[test]
fn huge_exponents_near_the_unit_circle() {
    // (1 + 2^-70)^(2^64) is e^(1/64) within 2^-76, and the series gives that within 2^-100.
    let mut term = Rational::from(1);
    let series = (1..14).fold(term.clone(), |sum, k| {
        term /= 64 * k;
        sum + &term
    });
    let f = Polynomial::sparse(2, &[1 << 63, 1 << 63], &vector(&reals([1]))).unwrap();
    let point = vector(&reals([dyadic(1, -70) + 1u32, -dyadic(1, -70) - 1u32]));
    for context in contexts(APPROX_METHODS) {
        assert_close(
            &context,
            &context.evaluate_approx(&f, &point, 1, 60).unwrap(),
            &[real(series.clone())],
            60,
        );
    }
}

#[test]
fn extreme_binary_exponents() {
    let numbers = |exponent| {
        Vector::from_dyadics(&[Integer::from(3), Integer::from(5)], &[0, exponent]).unwrap()
    };
    let line = |coefficients: &Vector| Polynomial::dense(&[2], coefficients).unwrap();
    for context in contexts(APPROX_METHODS) {
        let tiny =
            context.evaluate_approx(&line(&numbers(i64::MIN)), &numbers(i64::MIN), 2, 10).unwrap();
        assert_eq!(tiny.to_f64().unwrap(), [3.0, 3.0]);
        for (f, points) in [(numbers(i64::MAX), numbers(0)), (numbers(0), numbers(i64::MAX))] {
            assert_fails(
                context.evaluate_approx(&line(&f), &points, 2, 10),
                ErrorKind::LimitExceeded,
                "bits",
            );
        }
    }
}

#[test]
fn a_forced_engine_says_what_it_cannot_take() {
    let problem = Problem::new(Shape::dense(&[2]), reals([1, 1]), reals([(1, 3)]));
    assert_fails(
        problem.approximate(&context(Method::Matrix), 2_000_000),
        ErrorKind::Unsupported,
        "at most",
    );
    let auto = Context::new();
    assert_close(
        &auto,
        &problem.approximate(&auto, 2_000_000).unwrap(),
        &problem.values(),
        2_000_000,
    );
}

#[test]
fn fractions_just_below_a_power_of_two() {
    let near = Rational::from(1) - dyadic(1, -200) / 3u32;
    for (re, im) in [(1, 1), (-1, -1), (1, -1)] {
        let coefficient = Complex(near.clone() * re, near.clone() * im);
        let points = vec![Complex(dyadic(1, -2), dyadic(1, -3)), Complex(near.clone(), 0.into())];
        Problem::new(Shape::dense(&[3]), vec![coefficient; 3], points).check_approx(53);
    }
}
