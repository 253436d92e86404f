//! Oracles with the worst legal replies, and with illegal ones.

use crate::common::random::{Random, for_seeds};
use crate::common::*;
use mme::{Context, ErrorKind, Integer, Polynomial, Rational, Vector};
use std::sync::{Arc, Mutex};

const REPLIES: [Reply; 4] = [Reply::Up, Reply::Down, Reply::Outward, Reply::Farthest];

/// A number in the closed unit disc, often on its edge, times `scale`.
fn number(random: &mut Random, complex: bool, scale: u32) -> Complex {
    let t = Rational::from((random.integer(6), 63));
    let circle = |t: &Rational| {
        let square = t.clone().square();
        Complex(
            (1u32 - square.clone()) / (square.clone() + 1u32),
            2u32 * t.clone() / (square + 1u32),
        )
    };
    let radius = real(random.pick(&[(1, 1), (-1, 1), (6, 7)]));
    if complex { circle(&t) } else { real(t) }.times(&radius).times(&real(scale))
}

#[test]
fn worst_replies_and_how_often_they_are_asked() {
    for_seeds(60, |random| {
        let scales = [random.pick(&[1, 1, 1000]), random.pick(&[1, 1, 7])];
        let complex = [random.one_in(3), random.one_in(3)];
        let problem = Problem::random(
            random,
            30,
            |r| number(r, complex[0], scales[0]),
            |r| number(r, complex[1], scales[1]),
        );
        let (truth, bits, reply, which) =
            (problem.values(), random.below(200) as u64, random.pick(&REPLIES), random.below(3));
        for context in contexts(APPROX_METHODS) {
            let asks = Arc::new(Mutex::new(0));
            let give = |values: &[Complex], exact: bool| {
                if exact { vector(values) } else { oracle(values, reply, &asks) }
            };
            let f = problem.shape.polynomial(&give(&problem.coefficients, which == 0));
            let results = context.evaluate_approx(
                &f,
                &give(&problem.points, which == 1),
                problem.count,
                bits,
            );
            assert_close(&context, &results.unwrap(), &truth, bits);
            assert!(*asks.lock().unwrap() <= if scales == [1, 1] { 1 } else { 2 });
        }
    });
}

#[test]
fn replies_that_all_err_upwards() {
    for (coefficient, coordinate) in [(1, (1, 1)), (5000, (3, 2))] {
        let just_below = |value: Rational| real(value - dyadic(1, -600));
        let just_above = |value: Rational| real(value + dyadic(1, -600));
        let problem = Problem::new(
            Shape::dense(&[128]),
            vec![just_above(coefficient.into()); 128],
            vec![just_below(coordinate.into())],
        );
        let (truth, context, asks) = (problem.values(), Context::new(), Arc::default());
        for (bits, reply) in [(10, Reply::Up), (60, Reply::Down), (61, Reply::Farthest)] {
            let f = problem.shape.polynomial(&oracle(&problem.coefficients, reply, &asks));
            let results =
                context.evaluate_approx(&f, &oracle(&problem.points, reply, &asks), 1, bits);
            assert_close(&context, &results.unwrap(), &truth, bits);
        }
    }
}

#[test]
fn powers() {
    for_seeds(80, |random| {
        let (complex, scale) = (random.one_in(2), random.pick(&[1, 1, 5]));
        let base: Vec<_> = (0..4).map(|_| number(random, complex, scale)).collect();
        let (first, second) = (random.pick(&[0, 1, 2, 3, 31, 32, 100]), random.pick(&[1, 1, 2, 7]));
        let truth: Vec<_> = base.iter().map(|value| value.power(first * second)).collect();
        let (context, asks, bits) =
            (Context::new(), Arc::new(Mutex::new(0)), random.below(150) as u64);
        for base in [vector(&base), oracle(&base, random.pick(&REPLIES), &asks)] {
            let power = base.power(first).unwrap().power(second).unwrap();
            assert_close(&context, &context.approximate(&power, bits).unwrap(), &truth, bits);
        }
        assert!(*asks.lock().unwrap() <= if scale == 1 { 1 } else { 2 });
        assert_eq!(read(&vector(&base).power(first).unwrap().power(second).unwrap()), truth);
    });
}

#[test]
fn a_huge_power_of_an_oracle() {
    let (context, asks) = (Context::new(), Arc::new(Mutex::new(0)));
    let base = [real(1), real(-1), real((99, 100)), Complex(0.into(), 1.into())];
    let power = oracle(&base, Reply::Outward, &asks).power(u64::MAX).unwrap();
    let truth = [real(1), real(-1), real(0), Complex(0.into(), (-1).into())];
    assert_eq!(read(&context.approximate(&power, 80).unwrap()), truth);
    assert_eq!(*asks.lock().unwrap(), 1);
    let absurd = oracle(&reals([2]), Reply::Up, &asks).power(u64::MAX).unwrap();
    assert_fails(context.approximate(&absurd, 10), ErrorKind::LimitExceeded, "a power");
}

#[test]
fn a_number_in_two_roles_is_still_asked_at_most_twice() {
    for (values, most) in [([(1, 3), (-2, 3)], 1), ([(100, 3), (-200, 3)], 2)] {
        let (values, asks) = (reals(values), Arc::new(Mutex::new(0)));
        let shared = oracle(&values, Reply::Farthest, &asks);
        let cubes = values.iter().map(|value| value.power(3)).collect();
        let (problem, context) = (Problem::new(Shape::dense(&[2]), values, cubes), Context::new());
        let results = context.evaluate_approx(
            &problem.shape.polynomial(&shared),
            &shared.power(3).unwrap(),
            2,
            99,
        );
        assert_close(&context, &results.unwrap(), &problem.values(), 99);
        assert_eq!(*asks.lock().unwrap(), most);
    }
}

#[test]
fn illegal_oracles() {
    let (context, f) =
        (Context::new(), Polynomial::dense(&[30], &Vector::from_i64(&[1; 30]).unwrap()).unwrap());
    let failing =
        Vector::from_oracle(
            3,
            |index, _| if index == 2 { Err("no idea") } else { Ok(Integer::new()) },
        );
    assert_fails(
        context.evaluate_approx(&f, &failing.unwrap(), 3, 10),
        ErrorKind::OracleFailed,
        "index 2: no idea",
    );

    // The replies are 3 and then 3 + 2^-first + excess 2^-second. Their intervals meet unless
    // the excess reaches 1.
    for excess in [0, 1] {
        let first = Mutex::new(None);
        let drifting = Vector::from_oracle(1, move |_, bits| {
            let gap = bits - *first.lock().unwrap().get_or_insert(bits);
            let drift =
                if gap == 0 { Integer::new() } else { (Integer::from(1) << gap as u32) + excess };
            Ok::<_, String>((Integer::from(3) << bits as u32) + drift)
        });
        let result = context.evaluate_approx(&f, &drifting.unwrap(), 1, 10);
        if excess == 0 {
            drop(result.unwrap())
        } else {
            assert_fails(result, ErrorKind::OracleFailed, "contradict")
        }
    }
}

#[test]
fn nesting_is_limited() {
    let deepest =
        (0..64).fold(Vector::from_i64(&[-1]).unwrap(), |vector, _| vector.power(3).unwrap());
    assert_eq!(Context::new().approximate(&deepest, 5).unwrap().to_f64().unwrap(), [-1.0]);
    assert_fails(
        deepest.power(3).and_then(|vector| vector.power(3)),
        ErrorKind::LimitExceeded,
        "nested",
    );
}
