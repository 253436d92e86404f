//! Inputs that polynomial evaluators are known to get wrong, on every engine that takes them.

use crate::common::random::Random;
use crate::common::*;
use mme::{Context, ErrorKind, Integer, Method, Polynomial, Rational, Vector};

/// Checks that the values are `expected` in every ring.
fn check_everywhere(problem: &Problem, expected: &[i32]) {
    assert_eq!(problem.values(), reals(expected.iter().copied()));
    problem.check_approx(0);
    problem.check_approx(70);
    problem.check_exact();
    for n in [Integer::from(1), Integer::from(11), Integer::from(u64::MAX), Integer::from(1) << 200]
    {
        problem.check_modulo(&n);
    }
    if problem.shape.rows.iter().flatten().all(|&e| e < 100) {
        let paper = context(Method::Paper);
        assert_equal(&paper, &problem.exact(&paper, None).unwrap(), &problem.values());
        assert_equal(
            &paper,
            &problem.modulo(&paper, &11.into()).unwrap(),
            &problem.values_modulo(&11.into()),
        );
    }
}

#[test]
fn zero_to_the_zero() {
    check_everywhere(
        &Problem::new(Shape::dense(&[2, 2]), reals([5, 3, 1, 0]), reals([2, 0])),
        &[7],
    );
    let sparse = Shape::sparse(2, vec![vec![1, 0], vec![0, 1], vec![0, 0]]);
    check_everywhere(&Problem::new(sparse, reals([1, 3, 5]), reals([2, 0, 0, 0])), &[7, 5]);
}

#[test]
fn no_variables() {
    for shape in [Shape::dense(&[]), Shape::sparse(0, vec![vec![]])] {
        check_everywhere(
            &Problem { shape, coefficients: reals([1]), points: vec![], count: 3 },
            &[1, 1, 1],
        );
    }
}

#[test]
fn the_zero_polynomial() {
    for shape in [Shape::sparse(1, vec![]), Shape::dense(&[0]), Shape::dense(&[3])] {
        let zeros = reals(vec![0; shape.rows.len()]);
        check_everywhere(&Problem::new(shape, zeros, reals([3, -1])), &[0, 0]);
    }
    let vanished =
        Shape::sparse(1, vec![vec![u64::MAX], vec![1]]).polynomial(&vector(&reals([0, 1])));
    assert_eq!(
        read(&Context::new().evaluate_exact(&vanished, &vector(&reals([2])), 1, None).unwrap()),
        reals([2])
    );
}

#[test]
fn very_few_and_repeated_points() {
    for (points, values) in [
        (vec![], vec![]),
        (vec![2], vec![17]),
        (vec![2, -1], vec![17, 2]),
        (vec![2; 9], vec![17; 9]),
    ] {
        check_everywhere(
            &Problem::new(Shape::dense(&[3]), reals([1, 2, 3]), reals(points)),
            &values,
        );
    }
}

#[test]
fn zero_divisors_and_the_modulus_one() {
    let problem = Problem::new(Shape::sparse(2, vec![vec![2, 1]]), reals([1]), reals([3, 1]));
    assert_eq!(problem.values_modulo(&9.into()), reals([0]));
    problem.check_modulo(&9.into());
    let one = Problem::new(Shape::dense(&[1]), reals([1]), reals([0]));
    assert_eq!(one.values_modulo(&1.into()), reals([0]));
    one.check_modulo(&1.into());
}

#[test]
fn sums_that_overflow_a_word() {
    let n = u64::MAX - 58;
    let problem = Problem::new(Shape::dense(&[33]), reals([n - 1; 33]), reals([1]));
    assert_eq!(problem.values_modulo(&n.into()), reals([n - 33]));
    problem.check_modulo(&n.into());
}

#[test]
fn a_denominator_with_no_inverse() {
    let problem = Problem::new(Shape::dense(&[2]), reals([(0, 1), (1, 3)]), reals([3]));
    for context in contexts(&[EXACT_METHODS, &[Method::Tree, Method::Grid]].concat()) {
        assert_fails(problem.modulo(&context, &9.into()), ErrorKind::NotRepresentable, "term 1");
    }
}

#[test]
fn huge_exponents() {
    let problem =
        Problem::new(Shape::sparse(1, vec![vec![u64::MAX]]), reals([1]), reals([0, 1, -1]));
    check_everywhere(&problem, &[0, 1, -1]);
    let units = Problem {
        points: vec![Complex(0.into(), 1.into()), Complex(0.into(), (-1).into())],
        count: 2,
        ..problem
    };
    units.check_exact();
    units.check_approx(70);
}

#[test]
fn a_result_that_no_memory_holds() {
    for exponent in [u64::MAX, 1 << 40] {
        let at = |x: (i32, i32)| {
            Problem::new(Shape::sparse(1, vec![vec![exponent]]), reals([1]), reals([x]))
        };
        for context in contexts(EXACT_METHODS) {
            assert_fails(at((2, 1)).exact(&context, None), ErrorKind::LimitExceeded, "bits");
            assert_fails(at((1, 2)).exact(&context, None), ErrorKind::LimitExceeded, "bits");
            assert_fails(at((2, 1)).approximate(&context, 10), ErrorKind::LimitExceeded, "bits");
            assert_eq!(read(&at((1, 2)).approximate(&context, 10).unwrap()), reals([0]));
        }
    }
}

#[test]
fn results_past_the_range_of_a_double() {
    let problem = Problem::new(Shape::sparse(1, vec![vec![2000]]), reals([1]), reals([2]));
    for context in contexts(EXACT_METHODS) {
        for results in
            [problem.exact(&context, None).unwrap(), problem.approximate(&context, 53).unwrap()]
        {
            assert_equal(&context, &results, &reals([dyadic(1, 2000)]));
            assert_fails(results.to_f64(), ErrorKind::NotRepresentable, "double");
        }
    }
}

#[test]
fn an_exact_zero_from_an_oracle() {
    let f = Polynomial::dense(&[3], &Vector::from_i64(&[-2, 0, 1]).unwrap()).unwrap();
    for up in [0, 1] {
        let root = Vector::from_oracle(1, move |_, bits| {
            Ok::<_, String>((Integer::from(2) << (2 * bits as u32)).sqrt() + up)
        })
        .unwrap();
        for context in contexts(APPROX_METHODS) {
            assert_eq!(
                context.evaluate_approx(&f, &root, 1, 1000).unwrap().dyadic(0).unwrap(),
                (0.into(), -1000)
            );
        }
    }
}

#[test]
fn cancellation_in_wilkinsons_polynomial() {
    let x = dyadic(1, -40) + 20u32;
    let problem = Problem::new(Shape::dense(&[21]), wilkinson(20), reals([x.clone()]));
    assert_eq!(problem.values(), reals([(1..=20u32).map(|k| x.clone() - k).product::<Rational>()]));
    problem.check_approx(100);
    problem.check_exact();
}

#[test]
fn many_variables() {
    let random = &mut Random::new(0);
    let mut term = || {
        let mut row = vec![0; 256];
        (0..8).for_each(|_| row[random.below(256)] += 1);
        row
    };
    let shape = Shape::sparse(256, (0..10_000).map(|_| term()).collect());
    let points = reals((0..3 * 256).map(|_| u32::from(!random.one_in(5))));
    let (problem, n) = (Problem::new(shape, reals([1; 10_000]), points), Integer::from(2));
    let truth = problem.values_modulo(&n);
    for context in contexts(EXACT_METHODS) {
        assert_equal(&context, &problem.modulo(&context, &n).unwrap(), &truth);
    }
}
