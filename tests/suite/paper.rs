//! The paper's whole chain, against the reference engine and exact arithmetic.

use crate::common::random::{Random, for_seeds};
use crate::common::*;
use mme::{Context, ErrorKind, Method, Rational};

const CHAINS: [Method; 2] = [Method::Paper, Method::PaperKedlayaUmans];

fn problem(
    random: &mut Random,
    complex: bool,
    coefficient: fn(&mut Random) -> Rational,
    coordinate: fn(&mut Random) -> Rational,
) -> Problem {
    let repeated = Shape::sparse(2, vec![vec![1, 0], vec![0, 1], vec![1, 0], vec![1, 0]]);
    let shape = random.pick(&[
        Shape::dense(&[3]),
        Shape::dense(&[5]),
        Shape::dense(&[2, 2]),
        Shape::dense(&[1, 2]),
        repeated,
    ]);
    let mut numbers = |count: usize, part: fn(&mut Random) -> Rational| -> Vec<Complex> {
        (0..count).map(|_| Complex(part(random), part(random) * u32::from(complex))).collect()
    };
    let (coefficients, points) =
        (numbers(shape.rows.len(), coefficient), numbers(2 * shape.variables, coordinate));
    Problem::new(shape, coefficients, points)
}

fn assert_agrees(chain: &Context, evaluate: impl Fn(&Context) -> mme::Result<mme::Vector>) {
    assert_equal(
        chain,
        &evaluate(chain).unwrap(),
        &read(&evaluate(&context(Method::Reference)).unwrap()),
    );
    assert!(chain.report().starts_with("engine paper"), "{}", chain.report());
}

#[test]
fn prime_fields_and_integers() {
    for_seeds(12, |random| {
        let (chain, complex, bits) =
            (context(random.pick(&CHAINS)), random.one_in(3), random.pick(&[1, 30, 130]));
        let problem = problem(random, complex, |r| r.integer(20).into(), |r| r.integer(9).into());
        assert_agrees(&chain, |context| problem.exact(context, None));
        let p = random.uniform(bits).next_prime();
        if !complex {
            assert_agrees(&chain, |context| problem.modulo(context, &p));
        }
    });
}

#[test]
fn rationals() {
    for_seeds(4, |random| {
        let (chain, complex) = (context(random.pick(&CHAINS)), random.one_in(2));
        let problem = problem(
            random,
            complex,
            |r| (r.integer(4), 3).into(),
            |r| (r.integer(1), r.pick(&[1, 2, 3])).into(),
        );
        assert_agrees(&chain, |context| problem.exact(context, None));
    });
}

#[test]
fn reals_and_complex_numbers_from_oracles() {
    for_seeds(8, |random| {
        let (chain, complex, bits) =
            (context(random.pick(&CHAINS)), random.one_in(2), random.below(10) as u64);
        let problem =
            problem(random, complex, |r| (r.integer(9), 7).into(), |r| (r.integer(6), 63).into());
        let lazy = |values: &[Complex]| oracle(values, Reply::Outward, &Default::default());
        let f = problem.shape.polynomial(&lazy(&problem.coefficients));
        assert_close(
            &chain,
            &chain.evaluate_approx(&f, &lazy(&problem.points), 2, bits).unwrap(),
            &problem.values(),
            bits,
        );
    });
}

#[test]
fn twenty_points_in_two_variables_to_32_bits() {
    let random = &mut Random::new(4);
    let mut numbers = |count: usize| reals((0..count).map(|_| dyadic(random.integer(60), -60)));
    let (problem, chain) =
        (Problem::new(Shape::dense(&[4, 4]), numbers(16), numbers(40)), context(Method::Paper));
    chain.set_threads(2);
    assert_close(&chain, &problem.approximate(&chain, 32).unwrap(), &problem.values(), 32);
}

#[test]
fn the_chain_takes_only_the_reductions_that_pay() {
    let random = &mut Random::new(1);
    for (method, core) in CHAINS.into_iter().zip(["prime-power", "Kedlaya-Umans"]) {
        for (lengths, map) in [(&[17, 17][..], ""), (&[256], " after an inverse Kronecker map")] {
            let shape = Shape::dense(lengths);
            let coefficients = reals(shape.rows.iter().map(|_| random.integer(30)));
            let problem = Problem::new(shape, coefficients, reals(vec![-7; lengths.len()]));
            let chain = context(method);
            assert_agrees(&chain, |context| problem.modulo(context, &1_048_573.into()));
            let expected = format!("{core} core to depth 0{map},");
            assert!(chain.report().contains(&expected), "{}", chain.report());
        }
    }
}

#[test]
fn slip_a_false_promise_is_detected() {
    let chain = context(Method::Paper);
    let quartic =
        |x: (i32, i32)| Problem::new(Shape::sparse(1, vec![vec![4]]), reals([1]), reals([x]));
    for (x, bits) in [((1, 3), 7), ((3, 1), 7)] {
        assert_fails(quartic(x).exact(&chain, Some(3)), ErrorKind::BoundViolated, "promised");
        assert_equal(&chain, &quartic(x).exact(&chain, Some(bits)).unwrap(), &quartic(x).values());
    }
}

#[test]
fn what_lies_outside_the_model_or_the_memory() {
    let (chain, line) = (
        context(Method::Paper),
        Problem::new(Shape::dense(&[2]), reals([1, 1]), reals([(1, 2), (9, 8)])),
    );
    assert_fails(line.approximate(&chain, 5), ErrorKind::Unsupported, "point 1 is outside");
    assert_fails(line.exact(&chain, None), ErrorKind::Unsupported, "point 1 is outside");
    for composite in [1, 15] {
        assert_fails(line.modulo(&chain, &composite.into()), ErrorKind::Unsupported, "not prime");
    }
    let scattered = Problem::new(Shape::sparse(20, vec![vec![9; 20]]), reals([1]), reals([1; 20]));
    assert_fails(scattered.exact(&chain, None), ErrorKind::LimitExceeded, "full cube");
    let cube = Problem::new(Shape::sparse(4, vec![vec![30; 4]]), reals([1]), reals([1; 4]));
    assert_fails(cube.approximate(&chain, 5000), ErrorKind::LimitExceeded, "memory limit");
}
