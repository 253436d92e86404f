//! Systems, derivatives and product grids, against exact arithmetic.

use crate::common::random::{Random, for_seeds};
use crate::common::*;
use mme::{Context, ErrorKind, Integer, Method, Polynomial, Rational, Vector};
use std::sync::{Arc, Mutex};

fn number(random: &mut Random, kind: usize) -> Complex {
    let mut part = || match kind % 3 {
        0 => random.integer(9).into(),
        1 => dyadic(random.integer(12), -11),
        _ => Rational::from((random.integer(5), random.pick(&[3, 5, 17]))),
    };
    if kind >= 3 { Complex(part(), part()) } else { real(part()) }
}

fn derivative(problem: &Problem, variable: usize) -> Problem {
    let terms =
        problem.shape.rows.iter().zip(&problem.coefficients).filter(|term| term.0[variable] > 0);
    let differentiate = |(row, coefficient): (&Vec<u64>, &Complex)| {
        let mut row = row.clone();
        row[variable] -= 1;
        (row.clone(), coefficient.times(&real(row[variable] + 1)))
    };
    let (rows, coefficients) = terms.map(differentiate).unzip();
    Problem { shape: Shape::sparse(problem.shape.variables, rows), coefficients, ..problem.clone() }
}

/// Values by member, as values by point.
fn interleave(members: &[Problem], values: impl Fn(&Problem) -> Vec<Complex>) -> Vec<Complex> {
    let values: Vec<_> = members.iter().map(values).collect();
    (0..members[0].count)
        .flat_map(|point| values.iter().map(move |member| member[point].clone()))
        .collect()
}

/// A few polynomials with the same points, of one shape or of several.
fn members(random: &mut Random, kinds: usize) -> Vec<Problem> {
    let kind = random.below(kinds);
    let first = Problem::random(random, 24, |r| number(r, kind), |r| number(r, kind));
    let alike = random.one_in(2);
    let mut members = vec![first.clone()];
    for _ in 0..random.below(4) {
        let shapes = std::iter::repeat_with(|| Shape::random(random, 24));
        let shape = if alike {
            first.shape.clone()
        } else {
            { shapes }.find(|shape| shape.variables == first.shape.variables).unwrap()
        };
        let kind = random.below(kinds);
        members.push(Problem {
            coefficients: shape.rows.iter().map(|_| number(random, kind)).collect(),
            shape,
            ..first.clone()
        });
    }
    members
}

fn stack(members: &[Problem]) -> Polynomial {
    Polynomial::stack(&members.iter().map(Problem::polynomial).collect::<Vec<_>>()).unwrap()
}

/// Checks a system in every ring that takes it, with the methods for each.
fn check(
    f: &Polynomial,
    points: &Vector,
    members: &[Problem],
    [approx, exact, modular]: [&[Method]; 3],
) {
    let (truth, count) = (interleave(members, Problem::values), members[0].count);
    for context in contexts(approx) {
        assert_close(&context, &context.evaluate_approx(f, points, count, 70).unwrap(), &truth, 70);
    }
    for context in contexts(exact) {
        assert_equal(&context, &context.evaluate_exact(f, points, count, None).unwrap(), &truth);
    }
    if members
        .iter()
        .all(|member| member.coefficients.iter().chain(&member.points).all(|value| value.1 == 0))
    {
        for n in [Integer::from(7), Integer::from(u64::MAX - 58), (Integer::from(1) << 127) - 1] {
            let truth = interleave(members, |member| member.values_modulo(&n));
            for context in contexts(modular)
                .into_iter()
                .chain((n == 7 && f.variables() < 5).then(|| context(Method::Grid)))
            {
                assert_equal(
                    &context,
                    &context.evaluate_mod(f, points, count, &n).unwrap(),
                    &truth,
                );
            }
        }
    }
}

#[test]
fn systems_with_their_jacobians() {
    for_seeds(40, |random| {
        let mut members = members(random, 4);
        let (system, variables) = (stack(&members), members[0].shape.variables);
        let derivatives = (0..variables).map(|variable| system.derivative(variable).unwrap());
        let whole =
            Polynomial::stack(&[system.clone()].into_iter().chain(derivatives).collect::<Vec<_>>())
                .unwrap();
        let jacobian: Vec<_> = (0..variables)
            .flat_map(|variable| members.iter().map(move |member| derivative(member, variable)))
            .collect();
        members.extend(jacobian);
        assert_eq!(whole.members(), members.len());
        let with = |method: Method| {
            [EXACT_METHODS, &[method][..usize::from((1..4).contains(&variables))]].concat()
        };
        check(
            &whole,
            &vector(&members[0].points),
            &members,
            [&with(Method::Piecewise), EXACT_METHODS, &with(Method::Tree)],
        );
    });
}

#[test]
fn the_terms_of_a_member_rebuild_it() {
    for_seeds(30, |random| {
        let members = members(random, 6);
        let (index, auto) = (random.below(members.len()), Context::new());
        let (exponents, coefficients) = stack(&members).terms(index).unwrap();
        let copy =
            Polynomial::sparse(members[0].shape.variables, &exponents, &coefficients).unwrap();
        let results =
            auto.evaluate_exact(&copy, &vector(&members[0].points), members[0].count, None);
        assert_equal(&auto, &results.unwrap(), &members[index].values());
    });
}

#[test]
fn members_share_their_oracles_replies() {
    for_seeds(30, |random| {
        let (problem, asks) = (members(random, 6).remove(0), Arc::new(Mutex::new(0)));
        let lazy = |values: &[Complex]| oracle(values, Reply::Farthest, &asks);
        let (mut system, mut truths) = (
            vec![problem.shape.polynomial(&lazy(&problem.coefficients)), problem.polynomial()],
            vec![problem.clone(); 2],
        );
        for variable in 0..problem.shape.variables {
            system.push(system[0].derivative(variable).unwrap().derivative(0).unwrap());
            truths.push(derivative(&derivative(&problem, variable), 0));
        }
        let auto = Context::new();
        let results = auto.evaluate_approx(
            &Polynomial::stack(&system).unwrap(),
            &lazy(&problem.points),
            problem.count,
            90,
        );
        assert_close(&auto, &results.unwrap(), &interleave(&truths, Problem::values), 90);
        assert!(*asks.lock().unwrap() <= 2);
    });
}

/// Replaces the members' points by a grid, and returns its axes.
fn onto_grid(random: &mut Random, members: &mut [Problem], kinds: usize) -> Vec<Vec<Complex>> {
    let (variables, kind) = (members[0].shape.variables, random.below(kinds));
    let (mut axes, mut points) = (Vec::new(), vec![Vec::new()]);
    for _ in 0..variables {
        let length =
            if points.len() > 30 { random.pick(&[1, 2]) } else { random.pick(&[1, 3, 25]) };
        let axis: Vec<_> = (0..length).map(|_| number(random, kind)).collect();
        points = points
            .iter()
            .flat_map(|point| {
                axis.iter().map(move |x| [&point[..], std::slice::from_ref(x)].concat())
            })
            .collect();
        axes.push(axis);
    }
    members
        .iter_mut()
        .for_each(|member| (member.count, member.points) = (points.len(), points.concat()));
    axes
}

#[test]
fn product_grids() {
    for_seeds(40, |random| {
        let mut members = members(random, 4);
        let axes = onto_grid(random, &mut members, 5);
        let grid =
            Vector::product(&axes.iter().map(|axis| vector(axis)).collect::<Vec<_>>()).unwrap();
        let methods = [Method::Auto, Method::Grid, Method::Horner];
        check(&stack(&members), &grid, &members, [&methods; 3]);
        assert_eq!(read(&grid), members[0].points);
    });
}

#[test]
fn grids_of_oracles() {
    for_seeds(15, |random| {
        let (mut members, asks) = (members(random, 6), Arc::new(Mutex::new(0)));
        let axes = onto_grid(random, &mut members, 6);
        for context in [context(Method::Grid), context(Method::Matrix)] {
            let grid = Vector::product(
                &axes.iter().map(|axis| oracle(axis, Reply::Outward, &asks)).collect::<Vec<_>>(),
            )
            .unwrap();
            let results =
                context.evaluate_approx(&stack(&members), &grid, members[0].count, 40).unwrap();
            assert_close(&context, &results, &interleave(&members, Problem::values), 40);
            assert!(*asks.lock().unwrap() <= 2);
        }
    });
}

#[test]
fn the_planner_tours_a_large_grid() {
    // (1 + x + … + x^11)(1 + y + … + y^11)(1 + z + … + z^11) on 0..40 cubed.
    let f = Polynomial::dense(&[12; 3], &Vector::from_i64(&[1; 1728]).unwrap()).unwrap();
    let axis = Vector::from_i64(&(0..40).collect::<Vec<_>>()).unwrap();
    let (grid, auto) =
        (Vector::product(&[axis.clone(), axis.clone(), axis]).unwrap(), Context::new());
    let results =
        auto.evaluate_mod(&f, &grid, 64_000, &1_000_003.into()).unwrap().to_u64().unwrap();
    assert!(auto.report().starts_with("engine grid"), "{}", auto.report());
    let factor = |x: usize| (0..12).fold(0, |sum, _| (sum * x as u64 + 1) % 1_000_003);
    assert!(
        results.iter().enumerate().all(|(i, &value)| value
            == factor(i / 1600) * factor(i / 40 % 40) * factor(i % 40) % 1_000_003)
    );
}

#[test]
fn what_is_refused() {
    let (one, two) =
        (Polynomial::parse("x", &["x"]).unwrap(), Polynomial::parse("x", &["x", "y"]).unwrap());
    assert_fails(Polynomial::stack(&[]), ErrorKind::InvalidArgument, "at least one");
    assert_fails(
        Polynomial::stack(&[one.clone(), two.clone()]),
        ErrorKind::InvalidArgument,
        "members[1] has 2 variables",
    );
    assert_fails(one.derivative(1), ErrorKind::InvalidArgument, "variable 1");
    assert_fails(one.terms(1), ErrorKind::InvalidArgument, "member 1");
    let long = Vector::from_oracle(1 << 40, |_, _| Err("never asked")).unwrap();
    assert_fails(
        Vector::product(&[long.clone(), long.clone()]),
        ErrorKind::InvalidArgument,
        "overflows",
    );
    let empty =
        Vector::product(&[Vector::from_i64(&[1, 2]).unwrap(), Vector::from_i64(&[]).unwrap()])
            .unwrap();
    assert!(Context::new().evaluate_exact(&two, &empty, 0, None).unwrap().is_empty());
}
