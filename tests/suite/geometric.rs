//! Points in geometric progression modulo a number, against plain modular arithmetic.

use crate::common::random::{Random, for_seeds};
use crate::common::*;
use mme::{Context, Integer, Method, Polynomial};
use rug::ops::Pow;

fn progression(
    shape: Shape,
    count: usize,
    n: &Integer,
    mut number: impl FnMut() -> Integer,
) -> Problem {
    let coefficients = shape.rows.iter().map(|_| real(number() % n)).collect();
    let [mut point, ratios] =
        [(); 2].map(|()| Vec::from_iter((0..shape.variables).map(|_| number() % n)));
    let mut points = Vec::new();
    for _ in 0..count {
        points.extend(reals(point.clone()));
        point.iter_mut().zip(&ratios).for_each(|(x, ratio)| *x = x.clone() * ratio % n);
    }
    Problem::new(shape, coefficients, points)
}

fn scattered(random: &mut Random, variables: usize, terms: usize, bits: u32) -> Shape {
    let mut row = || (0..variables).map(|_| random.natural(bits).to_u64().unwrap()).collect();
    Shape::sparse(variables, (0..terms).map(|_| row()).collect())
}

/// Holds all values to the matrix engine's, and those at `places` to plain arithmetic.
fn check(problem: &Problem, n: &Integer, own: &Context, places: &[usize]) {
    let results = read(&problem.modulo(own, n).unwrap());
    assert!(own.report().contains("geometric"), "{}", own.report());
    assert_equal(own, &problem.modulo(&context(Method::Matrix), n).unwrap(), &results);
    let points = places.iter().flat_map(|&place| problem.point(place).to_vec()).collect();
    let truth = Problem { points, count: places.len(), ..problem.clone() }.values_modulo(n);
    assert_eq!(Vec::from_iter(places.iter().map(|&place| results[place].clone())), truth);
}

/// Starts and ratios are often 0, 1 or no units, and moduli are often even.
#[test]
fn any_support_and_any_modulus() {
    for_seeds(40, |random| {
        let bits = random.pick(&[3, 20, 50, 51, 64, 65, 200]);
        let (n, count, exponent_bits) =
            (random.natural(bits) + 2u32, 300 + random.below(300), random.pick(&[3, 7, 20]));
        let shape = scattered(random, 2 + count % 4, 150 + count % 201, exponent_bits);
        let problem = progression(shape, count, &n, || random.natural(bits));
        let contexts = contexts(&[Method::Tree]);
        check(&problem, &n, &contexts[random.below(contexts.len())], &[0, 1, count - 1]);
    });
}

#[test]
fn one_variable_takes_a_single_product_if_its_ratio_is_a_unit() {
    for_seeds(16, |random| {
        let bits = random.pick(&[31, 50, 64, 130]);
        let (n, terms, count) = (
            random.uniform(bits).next_prime(),
            random.pick(&[200, 1024, 2500]),
            random.pick(&[1000, 1024, 3000]),
        );
        let gappy = Shape::sparse(
            2,
            (0..terms).map(|_| vec![0, random.below(terms) as u64 + 77]).collect(),
        );
        let shape = random.pick(&[Shape::dense(&[terms]), gappy]);
        let (problem, context) =
            (progression(shape, count, &n, || random.uniform(bits)), context(Method::Tree));
        check(&problem, &n, &context, &[count - 1]);
        assert!(terms < 1000 || context.report().contains("Bluestein"), "{}", context.report());
    });
    let (n, context) = (Integer::from(3).pow(30), context(Method::Tree));
    let mut numbers = (1u32..).map(|k| Integer::from(3 * k));
    check(
        &progression(Shape::sparse(1, (0..500).map(|k| vec![k * k]).collect()), 500, &n, || {
            numbers.next().unwrap()
        }),
        &n,
        &context,
        &[2, 499],
    );
    assert!(context.report().contains("fractions"), "{}", context.report());
}

#[test]
fn a_point_out_of_pattern_gets_its_own_value() {
    let (random, n, context) =
        (&mut Random::new(1), (Integer::from(1) << 61) - 1u32, Context::new());
    for shape in [scattered(random, 6, 1500, 64), Shape::dense(&[5000])] {
        let regular = progression(shape, 5000, &n, || random.uniform(61));
        for place in [0, 1, 2, 3, 700, 4999] {
            let mut problem = regular.clone();
            problem.points[(place + 1) * problem.shape.variables - 1] = real(5);
            check(&problem, &n, &context, &[place]);
        }
    }
}

#[test]
fn plans_stacks_and_threads() {
    let (random, n, context) = (&mut Random::new(2), Integer::from(1) << 40, Context::new());
    let shape = scattered(random, 5, 17_000, 6);
    let problem = progression(shape, 17_000, &n, || random.uniform(40) | 1u32);
    let (f, points) = (problem.polynomial(), vector(&problem.points));
    let stack = Polynomial::stack(&[f.derivative(1).unwrap(), f]).unwrap();
    let plan = context.plan_mod(&stack, &n, 0).unwrap();
    context.set_threads(2);
    let results = read(&context.evaluate_plan(&plan, &points, problem.count).unwrap());
    assert!(context.report().contains("geometric"), "{}", context.report());
    // Points in another order are no progression.
    let places = Vec::from_iter((0..130).map(|k| 16_999 - k * k));
    let others = Vec::from_iter(places.iter().flat_map(|&place| problem.point(place).to_vec()));
    let truth = Vec::from_iter(places.iter().flat_map(|&place| results[2 * place..][..2].to_vec()));
    assert_equal(
        &context,
        &context.evaluate_plan(&plan, &vector(&others), places.len()).unwrap(),
        &truth,
    );
    assert!(!context.report().contains("geometric"), "{}", context.report());
    let last = Problem { points: problem.point(16_999).to_vec(), count: 1, ..problem };
    assert_eq!(last.values_modulo(&n), truth[1..2]);
}

#[test]
fn huge_degrees_and_a_first_point_that_repeats() {
    let (random, n, own) =
        (&mut Random::new(3), (Integer::from(1) << 61) - 1u32, context(Method::Tree));
    let mut problem = progression(scattered(random, 2, 40, 50), 160, &n, || random.uniform(61));
    let first = problem.point(2).to_vec();
    problem.points.chunks_mut(2).take(2).for_each(|point| point.clone_from_slice(&first));
    // A point that the planner probes.
    problem.points[2 * 31] = real(5);
    check(&problem, &n, &own, &[0, 31, 159]);
    assert!(own.report().contains("left 3 points"), "{}", own.report());
}
