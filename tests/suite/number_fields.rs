//! `Q[z]/(g)`, against schoolbook arithmetic on fractions.

use crate::common::extension::{Element, Extension, numbers};
use crate::common::program::Program;
use crate::common::random::{Random, for_seeds};
use crate::common::*;
use mme::{Context, ErrorKind, Integer, Method, Polynomial, Rational};

/// The first two primes that the library would take.
const FIRST_PRIMES: [u64; 2] = [1125899906842597, 1125899906842589];

/// Integers, or fractions with one of a few denominators.
fn fractions(random: &mut Random, count: usize, bits: u32) -> Element {
    let denominators: &[u64] =
        random.pick(&[&[1][..], &[1], &[1, 8], &[1, 3, 10, 77], &FIRST_PRIMES]);
    (0..count).map(|_| Rational::from((random.integer(bits), random.pick(denominators)))).collect()
}

fn field(random: &mut Random) -> Extension {
    let (degree, bits) = (random.pick(&[1, 2, 3, 4, 7]), random.pick(&[1, 3, 40]));
    let mut relation =
        if random.one_in(4) { vec![1.into(); degree] } else { fractions(random, degree, bits) };
    relation.push(random.pick(&[1, 1, 1, -1, 6]).into());
    Extension { modulus: 0.into(), relation }
}

#[test]
fn terms() {
    let contexts = contexts(&[
        Method::Horner,
        Method::Auto,
        Method::Reference,
        Method::Matrix,
        Method::Circuit,
    ]);
    for_seeds(120, |random| {
        let (ring, shape, count) =
            (field(random), Shape::random(random, 40), random.pick(&[1, 2, 9]));
        if shape.variables == 0 || shape.rows.iter().any(|row| row.iter().sum::<u64>() > 45) {
            return;
        }
        let members = Vec::from_iter(
            (0..random.pick(&[1, 2])).map(|_| fractions(random, shape.rows.len(), 30)),
        );
        let f = Polynomial::stack(&Vec::from_iter(
            members.iter().map(|own| shape.polynomial(&numbers(own))),
        ))
        .unwrap();
        // Points of several sizes fall into several classes.
        let point = |_| {
            let bits = random.pick(&[1, 8, 70]);
            fractions(random, (shape.variables - 1) * ring.degree(), bits)
        };
        let points = Vec::from_iter((0..count).flat_map(point));
        let reports = ring.check(&contexts, (&f, &points, count), |point| {
            members.iter().flat_map(|own| ring.of_terms(&shape, own, point)).collect()
        });
        assert_eq!(reports.len(), contexts.len());
    });
}

#[test]
fn circuits() {
    let (contexts, by_primes) =
        (contexts(&[Method::Reference, Method::Auto]), std::cell::Cell::new(0));
    for_seeds(60, |random| {
        let (ring, program) = (
            field(random),
            Program::random(random, |random| real(fractions(random, 1, 9).remove(0))),
        );
        let count = random.pick(&[1, 40]);
        let points = fractions(random, count * (program.variables - 1) * ring.degree(), 6);
        let reports = ring.check(&contexts, (&program.polynomial(), &points, count), |point| {
            ring.of_program(&program, point)
        });
        by_primes.set(by_primes.get() + usize::from(reports[1].contains("primes")));
    });
    assert!(by_primes.get() > 0);
}

/// With no signs to cancel, values come close to their bounds, in either norm.
#[test]
fn values_near_their_bounds() {
    let contexts = contexts(&[Method::Matrix]);
    for relation in [
        &[-1000, 1][..],
        &[-1000, -1000, 1],
        &[-1, -1, -1, -1, -1, -1, 1],
        &[-1, 0, 0, 0, 1],
        &[-9, -7, 5],
    ] {
        let (ring, shape) = (Extension::new(0, relation), Shape::dense(&[120, 90]));
        let (coefficients, point) =
            (vec![Rational::from(1); 120 * 90], vec![Rational::from(255); ring.degree()]);
        let f = shape.polynomial(&numbers(&coefficients));
        assert_eq!(
            ring.check(&contexts, (&f, &point, 1), |point| ring.of_terms(
                &shape,
                &coefficients,
                point
            ))
            .len(),
            contexts.len()
        );
    }
}

#[test]
fn the_other_engines_modulo_primes() {
    let random = &mut Random::new(0);
    let (ring, shape) = (Extension::new(0, &[-1, -1, 1]), Shape::dense(&[12, 2]));
    let (coefficients, points) = (
        fractions(random, 24, 8),
        Vec::from_iter((0..300).map(|_| Rational::from(random.uniform(16)))),
    );
    let f = shape.polynomial(&numbers(&coefficients));
    let reports =
        ring.check(&contexts(&[Method::Curve, Method::Tree]), (&f, &points, 150), |point| {
            ring.of_terms(&shape, &coefficients, point)
        });
    assert!(
        ["engine curve", "engine tree"]
            .iter()
            .all(|name| reports.iter().any(|report| report.contains(name)))
    );
}

#[test]
fn more_primes_than_the_schoolbook_lifts() {
    let (ring, f) =
        (Extension::new(0, &[-2, 0, 1]), Polynomial::parse("x^3", &["x", "z"]).unwrap());
    let point = [Rational::from(Integer::from(1) << 5000), Rational::from((-7, 3))];
    assert_eq!(
        ring.evaluate(&context(Method::Matrix), &f, &point, 1).unwrap(),
        ring.power(&point, 3)
    );
}

#[test]
fn values_beyond_the_limits_are_refused() {
    let (ring, point) = (Extension::new(0, &[-2, 0, 1]), [1, 1].map(Rational::from));
    for text in ["x^100000000000", "z^100000000000", "(x + 1)^100000000000"] {
        let f = Polynomial::parse(text, &["x", "z"]).unwrap();
        assert_fails(
            ring.evaluate(&Context::new(), &f, &point, 1),
            ErrorKind::LimitExceeded,
            "bits",
        );
    }
    let f = Polynomial::parse("z^100000000001", &["x", "z"]).unwrap();
    assert_eq!(
        Extension::new(0, &[1, 0, 1]).evaluate(&Context::new(), &f, &point, 1).unwrap(),
        [0, 1]
    );
}

#[test]
fn long_denominators_are_measured_within_the_memory_limit() {
    let (f, context) = (Polynomial::parse("x*z", &["x", "z"]).unwrap(), Context::new());
    let point = mme::Vector::from_dyadics(&[1.into(), 1.into()], &[-(1 << 29), 0]).unwrap();
    context.set_memory_limit(Some(10 << 20));
    let relation = numbers(&[-2, 0, 1].map(Rational::from));
    assert_fails(
        context.evaluate_extension(&f, &point, 1, &relation, &0.into()),
        ErrorKind::LimitExceeded,
        "a common denominator",
    );
}
