//! Plans, against exact arithmetic.

use crate::common::random::{Random, for_seeds};
use crate::common::*;
use mme::{Context, ErrorKind, Integer, Method, PointKind, Polynomial, Rational, Vector};
use std::sync::{Arc, Mutex};

/// Each part is at most 2 in magnitude, with a numerator and a denominator of at most `2^bits`.
fn number(random: &mut Random, kind: PointKind, bits: u32) -> Complex {
    let edge = Integer::from(1) << bits;
    let mut part = || match kind {
        PointKind::Integer | PointKind::GaussianInteger => {
            Rational::from(if random.one_in(4) { -edge.clone() } else { random.integer(bits) })
        }
        _ => Rational::from((random.integer(bits), edge.clone() - random.natural(bits - 1))),
    };
    if matches!(kind, PointKind::Complex | PointKind::GaussianInteger) {
        Complex(part(), part())
    } else {
        real(part())
    }
}

const KINDS: [PointKind; 4] =
    [PointKind::Integer, PointKind::Real, PointKind::GaussianInteger, PointKind::Complex];
const BATCHES: [usize; 3] = [1, 0, 1 << 20];

#[test]
fn exact_plans() {
    for_seeds(80, |random| {
        let (kinds, bits) = ([random.pick(&KINDS), random.pick(&KINDS)], random.pick(&[1, 7, 64]));
        let problem =
            Problem::random(random, 40, |r| number(r, kinds[0], 30), |r| number(r, kinds[1], bits));
        let (truth, kind) =
            (problem.values(), random.pick(&[kinds[1], kinds[1], PointKind::Complex]));
        for context in contexts(&[Method::Auto, Method::Horner, Method::Matrix]) {
            let plan = context
                .plan_exact(&problem.polynomial(), kind, bits.into(), random.pick(&BATCHES))
                .unwrap();
            assert_equal(
                &context,
                &context.evaluate_plan(&plan, &vector(&problem.points), problem.count).unwrap(),
                &truth,
            );
            assert!(context.evaluate_plan(&plan, &vector(&[]), 0).unwrap().is_empty());
        }
    });
}

#[test]
fn single_points_modulo_a_word_and_over_z() {
    for_seeds(100, |random| {
        let size = random.pick(&[10, 1500]);
        let problem = Problem::random(
            random,
            size,
            |r| number(r, PointKind::Integer, 40),
            |r| real(r.natural(2)),
        );
        let problem = Problem { points: problem.point(0).to_vec(), count: 1, ..problem };
        let (system, auto) = (
            Polynomial::stack(&[problem.polynomial(), problem.polynomial()]).unwrap(),
            Context::new(),
        );
        let bits = random.pick(&[1, 26, 50, 51, 64]);
        let (n, words) =
            (random.natural(bits).max(1.into()), vector(&problem.points).to_u64().unwrap());
        auto.set_instruction_set(Some(random.pick(instruction_sets())));
        let (plan, mut results) = (auto.plan_mod(&system, &n, 1).unwrap(), [9; 2]);
        plan.evaluate_u64(&words, &mut results).unwrap();
        assert_equal(
            &auto,
            &Vector::from_u64(&results).unwrap(),
            &[problem.values_modulo(&n), problem.values_modulo(&n)].concat(),
        );
        assert_eq!(
            auto.evaluate_plan(&plan, &vector(&problem.points), 1).unwrap().to_u64().unwrap(),
            results
        );

        let plan = auto.plan_exact(&system, PointKind::Integer, 2, 1).unwrap();
        assert_equal(
            &auto,
            &auto.evaluate_plan(&plan, &vector(&problem.points), 1).unwrap(),
            &[problem.values(), problem.values()].concat(),
        );
    });
    let (f, auto) = (Shape::dense(&[10; 3]).polynomial(&vector(&reals(1..=1000))), Context::new());
    auto.plan_exact(&f, PointKind::Integer, 16, 1).unwrap();
    assert!(auto.report().contains("a point at a time"), "{}", auto.report());
}

#[test]
fn modular_plans() {
    for_seeds(40, |random| {
        let bits = random.pick(&[3, 50, 64, 300]);
        let (n, integer) =
            (random.natural(bits) + 1, |r: &mut Random| number(r, PointKind::Integer, 70));
        let problem = Problem::random(random, 60, integer, integer);
        let methods = [Method::Auto, Method::Matrix, Method::Tree];
        for context in contexts(&methods[..if problem.shape.variables == 0 { 2 } else { 3 }]) {
            let plan =
                context.plan_mod(&problem.polynomial(), &n, random.pick(&BATCHES[..2])).unwrap();
            let results =
                context.evaluate_plan(&plan, &vector(&problem.points), problem.count).unwrap();
            assert_equal(&context, &results, &problem.values_modulo(&n));
            assert!(context.evaluate_plan(&plan, &vector(&[]), 0).unwrap().is_empty());
        }
    });
}

#[test]
fn approximate_plans_ask_for_the_coefficients_only_while_they_are_made() {
    for_seeds(40, |random| {
        let (kind, radius) =
            (random.pick(&[PointKind::Real, PointKind::Complex]), random.pick(&[1, 3]));
        let inside = |r: &mut Random| {
            if r.one_in(5) { real(-radius) } else { number(r, kind, 9).times(&real((radius, 3))) }
        };
        let problem = Problem::random(random, 40, |r| number(r, PointKind::Real, 20), inside);
        let (truth, bits) = (problem.values(), random.below(200) as u64);
        let methods = [Method::Auto, Method::Horner, Method::Matrix, Method::Piecewise];
        for context in
            contexts(&methods[..if (1..3).contains(&problem.shape.variables) { 4 } else { 3 }])
        {
            let asks = Arc::new(Mutex::new(0));
            let f =
                problem.shape.polynomial(&oracle(&problem.coefficients, Reply::Farthest, &asks));
            let plan =
                context.plan_approx(&f, bits, kind, radius.into(), random.pick(&BATCHES)).unwrap();
            for points in [
                vector(&problem.points),
                oracle(&problem.points, Reply::Outward, &Default::default()),
            ] {
                assert_close(
                    &context,
                    &context.evaluate_plan(&plan, &points, problem.count).unwrap(),
                    &truth,
                    bits,
                );
            }
            assert!(
                context.evaluate_plan(&plan, &vector(&[]), 0).unwrap().is_empty()
                    && *asks.lock().unwrap() <= 1
            );
        }
    });
}

#[test]
fn threads_share_a_plan() {
    let plan = Context::new()
        .plan_approx(&Polynomial::parse("(x + 1)^9", &["x"]).unwrap(), 60, PointKind::Real, 8.0, 1)
        .unwrap();
    std::thread::scope(|scope| {
        for x in 0..8 {
            let plan = &plan;
            scope.spawn(move || {
                let results = Context::new()
                    .evaluate_plan(plan, &Vector::from_i64(&[x]).unwrap(), 1)
                    .unwrap();
                assert_eq!(results.integer(0).unwrap(), (x + 1).pow(9));
            });
        }
    });
}

#[test]
fn a_point_outside_the_bound_is_an_error() {
    let (f, auto) = (Polynomial::parse("x*y", &["x", "y"]).unwrap(), Context::new());
    let at = |plan: &mme::Plan, y: &str| {
        auto.evaluate_plan(plan, &Vector::from_strings(&["0", "0", "0", y]).unwrap(), 2)
    };
    let approx = |kind, radius| auto.plan_approx(&f, 9, kind, radius, 0).unwrap();
    let exact = |kind| auto.plan_exact(&f, kind, 3, 0).unwrap();
    let cases = [
        (approx(PointKind::Real, 0.5), "-0.5", "0.5000001", "radius"),
        (approx(PointKind::Complex, 5.0), "3 - 4*I", "3.001 + 4*I", "radius"),
        (approx(PointKind::Real, 1e300), "1e300/2", "1e9000", "radius"),
        (approx(PointKind::Real, 2.0), "1", "I", "complex"),
        (exact(PointKind::Real), "-8/7", "1/9", "2^3"),
        (exact(PointKind::Integer), "8", "-9", "2^3"),
        (exact(PointKind::GaussianInteger), "8*I", "I/2", "fraction"),
    ];
    for (plan, inside, outside, phrase) in cases {
        assert_eq!(at(&plan, inside).unwrap().to_f64().unwrap(), [0.0; 2]);
        assert_fails(at(&plan, outside), ErrorKind::InvalidArgument, phrase);
        assert_fails(at(&plan, outside), ErrorKind::InvalidArgument, "coordinate 1 of point 1");
        assert_fails(plan.evaluate_u64(&[1, 1], &mut [0]), ErrorKind::InvalidArgument, "one word");
    }
    assert_fails(
        auto.plan_approx(&f, 9, PointKind::Real, f64::NAN, 0),
        ErrorKind::InvalidArgument,
        "radius",
    );
}
