//! The piecewise engine against exact arithmetic, on the inputs that strain its cells.

use crate::common::random::{Random, for_seeds};
use crate::common::*;
use mme::{Context, ErrorKind, Integer, Method, PointKind, Polynomial, Rational};

/// Plain Horner with `PRECISION` fractional bits. It is off by far less than `2^-700`, where exact
/// values of these degrees would have millions of bits.
fn values(problem: &Problem, indices: &[usize]) -> Vec<Complex> {
    const PRECISION: u32 = 1500;
    type Fixed = [Integer; 2];
    fn horner(coefficients: &[Fixed], lengths: &[usize], point: &[Fixed]) -> Fixed {
        let [[x, y], rest @ ..] = point else { return coefficients[0].clone() };
        coefficients.chunks(coefficients.len() / lengths[0]).rev().fold(
            Fixed::default(),
            |[a, b], inner| {
                let [re, im] = horner(inner, &lengths[1..], rest);
                [
                    ((a.clone() * x - b.clone() * y) >> PRECISION) + re,
                    ((a * y + b * x) >> PRECISION) + im,
                ]
            },
        )
    }
    let fixed = |values: &[Complex]| -> Vec<Fixed> {
        values
            .iter()
            .map(|z| {
                [&z.0, &z.1].map(|part| (part.clone() << PRECISION).floor().into_numer_denom().0)
            })
            .collect()
    };
    let (coefficients, lengths) =
        (fixed(&problem.coefficients), problem.shape.lengths.as_ref().unwrap());
    let value = |&index: &usize| {
        let [re, im] = horner(&coefficients, lengths, &fixed(problem.point(index)));
        Complex(dyadic(re, -(PRECISION as i32)), dyadic(im, -(PRECISION as i32)))
    };
    indices.iter().map(value).collect()
}

/// Checks every result against the matrix engine, and as many as time allows against Horner.
fn check(problem: &Problem, bits: u64, contexts: &[Context]) {
    let stride = (problem.count * problem.coefficients.len()).div_ceil(150_000);
    let indices: Vec<usize> = (0..problem.count).step_by(stride.max(1)).collect();
    let (truth, near) = (
        values(problem, &indices),
        read(&problem.approximate(&context(Method::Matrix), bits + 30).unwrap()),
    );
    for context in contexts {
        let results = problem.approximate(context, bits).unwrap();
        assert!(context.report().starts_with("engine piecewise"), "{}", context.report());
        assert_close(context, &results, &near, bits);
        let results = read(&results);
        let sample = indices.iter().map(|&index| results[index].clone()).collect::<Vec<_>>();
        assert_close(context, &context.approximate(&vector(&sample), bits).unwrap(), &truth, bits);
    }
}

fn check_all(problem: &Problem, bits: u64) {
    check(problem, bits, &contexts(&[Method::Piecewise]));
}

fn float(value: f64) -> Rational {
    Rational::from_f64(value).unwrap()
}

fn polar(modulus: f64, turns: f64) -> Complex {
    let (sin, cos) = (std::f64::consts::TAU * turns).sin_cos();
    Complex(float(modulus * cos), float(modulus * sin))
}

/// In the closed unit disc: on its edge, near it, or anywhere.
fn coordinate(random: &mut Random, complex: bool) -> Complex {
    let mut unit = || random.word() as f64 / 2f64.powi(64);
    let (u, turns) = (unit(), unit());
    let modulus = random.pick(&[1.0, 1.0 - u.powi(8), u]);
    if complex { polar(modulus, turns) } else { real(float(modulus * random.pick(&[1.0, -1.0]))) }
}

fn random_coefficients(random: &mut Random, count: usize, complex: bool) -> Vec<Complex> {
    let mut part = |present: bool| dyadic(random.integer(70) * u32::from(present), -70);
    (0..count).map(|_| Complex(part(true), part(complex))).collect()
}

#[test]
fn random_shapes_and_precisions() {
    for_seeds(24, |random| {
        let lengths = random.pick(&[
            &[1][..],
            &[900],
            &[4001],
            &[70, 90],
            &[3, 700, 2],
            &[1, 200, 1, 5],
            &[20, 25, 18],
        ]);
        let (complex, count) = (random.one_in(2), random.pick(&[1, 9, 300]));
        let complex_coefficients = random.one_in(2);
        let coefficients =
            random_coefficients(random, lengths.iter().product(), complex_coefficients);
        let points = (0..count * lengths.len()).map(|_| coordinate(random, complex)).collect();
        check_all(
            &Problem::new(Shape::dense(lengths), coefficients, points),
            random.pick(&[0, 24, 53, 100, 190]),
        );
    });
}

/// So many points that the variables have cells, on one thread and on several.
#[test]
fn crowds_in_two_to_five_variables() {
    let cases = [
        (&[200, 180][..], false, 53),
        (&[90, 100], true, 53),
        (&[30, 34, 28], false, 80),
        (&[12; 4], false, 53),
        (&[7; 5], false, 1),
    ];
    for (lengths, complex, bits) in cases {
        let random = &mut Random::new(bits);
        let coefficients = random_coefficients(random, lengths.iter().product(), complex);
        let places: Vec<_> = (0..4).map(|_| coordinate(random, complex)).collect();
        let points = (0..5000 * lengths.len())
            .map(|_| random.pick(&places).times(&real(float(1.0 - random.below(99) as f64 / 1e5))))
            .collect();
        let (problem, contexts) = (
            Problem::new(Shape::dense(lengths), coefficients, points),
            contexts(&[Method::Piecewise]),
        );
        check(&problem, bits, &contexts);
        let (context, report) = (&contexts[0], contexts[0].report());
        let cells = report.split(", ").find_map(|part| part.strip_suffix(" cells")).unwrap();
        assert!(cells.split(" x ").filter(|&cells| cells != "1").count() > 1, "{report}");
        let alone = read(&problem.approximate(context, bits).unwrap());
        context.set_threads(3);
        assert_eq!(read(&problem.approximate(context, bits).unwrap()), alone);
    }
}

#[test]
fn a_plan_keeps_the_cells_of_a_stack_of_total_degree() {
    for (complex, kind, shape) in [
        (false, PointKind::Real, Shape::total_degree(3, 40)),
        (true, PointKind::Complex, Shape::total_degree(2, 90)),
    ] {
        let random = &mut Random::new(4);
        let coefficients = random_coefficients(random, shape.rows.len(), true);
        let points =
            Vec::from_iter((0..200 * shape.variables).map(|_| coordinate(random, complex)));
        let f = Problem::new(shape.clone(), coefficients, Vec::new()).polynomial();
        let (stack, own) = (
            Polynomial::stack(&[f.derivative(0).unwrap(), f]).unwrap(),
            context(Method::Piecewise),
        );
        let plan = own.plan_approx(&stack, 53, kind, 1.0, 1).unwrap();
        assert!(own.report().contains("cells, kept"), "{}", own.report());
        for count in [200, 1, 0] {
            let points = vector(&points[..count * shape.variables]);
            let near =
                read(&context(Method::Matrix).evaluate_approx(&stack, &points, count, 90).unwrap());
            assert_close(&own, &own.evaluate_plan(&plan, &points, count).unwrap(), &near, 53);
        }
    }
}

#[test]
fn a_variable_too_long_for_one_table() {
    for complex in [false, true] {
        let random = &mut Random::new(5);
        let points = (0..200).map(|_| coordinate(random, complex)).collect();
        check_all(
            &Problem::new(
                Shape::dense(&[40_001]),
                random_coefficients(random, 40_001, complex),
                points,
            ),
            53,
        );
    }
}

/// Cells are dyadic intervals, and sectors around the roots of unity. These
/// points lie on, or sweep finely across, all their borders.
fn special_points(complex: bool) -> Vec<Complex> {
    let mut moduli = vec![0.0, 1.0];
    moduli.extend((1..60).map(|k| 1.0 - 0.5f64.powi(k)));
    moduli.extend(
        (1..14)
            .flat_map(|k| (1..12).map(move |n| 1.0 - f64::from(n) * 0.5f64.powi(k)))
            .filter(|m| *m > 0.0),
    );
    if !complex {
        moduli.extend((0..1500).map(|k| 1.0 - (f64::from(k) / 1500.0).powi(3)));
        return reals(moduli.iter().flat_map(|&modulus| [float(modulus), float(-modulus)]));
    }
    let mut points: Vec<_> = (0..2048).map(|k| polar(1.0, f64::from(k) / 2048.0)).collect();
    points.extend(moduli.iter().enumerate().flat_map(|(i, &m)| {
        (1..12).map(move |k| polar(m, (2 * i + 1) as f64 / f64::from(1 << k)))
    }));
    points.extend([(1, 0), (0, 1), (-1, 0), (0, -1)].map(|(re, im)| Complex(re.into(), im.into())));
    points
}

#[test]
fn equal_and_alternating_coefficients_on_the_borders() {
    let top = Rational::from(1) - dyadic(1, -300);
    for (complex, sign) in [(false, 1), (false, -1), (true, 1), (true, -1)] {
        let coefficients = reals((0..1024).map(|k| top.clone() * i32::pow(sign, k)));
        let problem = Problem::new(Shape::dense(&[1024]), coefficients, special_points(complex));
        check_all(&problem, 53);
        // Every precision up to a limb more, because the bounds are tightest before each step.
        for bits in (54..110).step_by(if complex { 5 } else { 2 }) {
            let some = Problem::new(
                problem.shape.clone(),
                problem.coefficients.clone(),
                problem.points[..400].to_vec(),
            );
            check(&some, bits, &[context(Method::Piecewise)]);
        }
    }
}

#[test]
fn all_points_in_one_cell() {
    let random = &mut Random::new(2);
    let points = reals((0..70_000).map(|k| float(0.99 + f64::from(k) * 1e-12)));
    let (problem, context) = (
        Problem::new(Shape::dense(&[300]), random_coefficients(random, 300, false), points),
        [context(Method::Piecewise)],
    );
    check(&problem, 53, &context);
    let alone = problem.approximate(&context[0], 53).unwrap().to_f64().unwrap();
    context[0].set_threads(2);
    assert_eq!(problem.approximate(&context[0], 53).unwrap().to_f64().unwrap(), alone);
    assert!(context[0].report().ends_with("threads 2"));
}

#[test]
fn chebyshev_and_wilkinson_polynomials() {
    let (_, chebyshev) = (0..200).fold(
        (vec![Integer::new(), 1.into()], vec![Integer::from(1)]),
        |(older, old), _| {
            let at = |row: &[Integer], i: usize| row.get(i).cloned().unwrap_or_default();
            let next = (0..=old.len())
                .map(|i| at(&old, i.wrapping_sub(1)) * 2u32 - at(&older, i))
                .collect();
            (old, next)
        },
    );
    // The roots k / 64, so that they lie in the interval.
    let scaled =
        wilkinson(64).into_iter().enumerate().map(|(k, c)| real(c.0 << (6 * k as u32))).collect();
    for coefficients in [reals(chebyshev), scaled] {
        let points = reals(
            (-64..=64).flat_map(|k| [dyadic(k, -6), dyadic(k, -6) * (1u32 - dyadic(1, -40))]),
        );
        let problem = Problem::new(Shape::dense(&[coefficients.len()]), coefficients, points);
        let truth = problem.values();
        for context in contexts(&[Method::Piecewise]) {
            assert_close(&context, &problem.approximate(&context, 60).unwrap(), &truth, 60);
        }
    }
}

#[test]
fn outliers_do_not_slow_the_rest() {
    let random = &mut Random::new(3);
    let mut points: Vec<_> = (0..20_000).map(|_| coordinate(random, false)).collect();
    (points[7], points[500], points[9000]) =
        (real(float(1.001)), real(float(-1.01)), real(float(1.02)));
    let problem =
        Problem::new(Shape::dense(&[20_000]), random_coefficients(random, 20_000, false), points);
    for context in [Context::new(), context(Method::Piecewise)] {
        let results = read(&problem.approximate(&context, 53).unwrap());
        assert!(
            context.report().contains("engine piecewise") && context.report().contains("4 groups"),
            "{}",
            context.report()
        );
        let indices = [0, 7, 500, 9000];
        let sample = vector(&indices.map(|index| results[index].clone()));
        assert_close(
            &context,
            &context.approximate(&sample, 53).unwrap(),
            &values(&problem, &indices),
            53,
        );
    }
}

#[test]
fn crowds_outside_the_unit_disc() {
    let cases: [(&[usize], &[f64], bool); 3] =
        [(&[9000], &[1.001], false), (&[6000], &[1.002], true), (&[3, 5000], &[40.0, 0.9], false)];
    for (lengths, moduli, complex) in cases {
        let random = &mut Random::new(6);
        let mut near = |modulus: f64| match complex {
            true => polar(modulus, random.below(9999) as f64 / 9999.0),
            false => {
                real(float(modulus * random.pick(&[1.0, -1.0]) - random.below(9999) as f64 / 1e8))
            }
        };
        let points =
            (0..9000 * lengths.len()).map(|index| near(moduli[index % lengths.len()])).collect();
        let coefficients = random_coefficients(random, lengths.iter().product(), false);
        check(&Problem::new(Shape::dense(lengths), coefficients, points), 53, &[Context::new()]);
    }
}

#[test]
fn short_variables_and_wide_stacks_keep_to_the_memory_limit() {
    let (own, half) = (context(Method::Piecewise), real(float(0.5)));
    own.set_memory_limit(Some(100_000_000));
    let rows = vec![vec![0; 16], vec![1; 16]];
    let corner = Problem::new(Shape::sparse(16, rows), reals([3, 1]), vec![half.clone(); 32]);
    assert_close(&own, &corner.approximate(&own, 53).unwrap(), &corner.values(), 53);
    // A lone prefix fills eight lanes, so this would take 180 MB.
    let line = Problem::new(Shape::dense(&[500]), reals([1; 500]), Vec::new()).polynomial();
    let stack = Polynomial::stack(&vec![line; 2000]).unwrap();
    assert_fails(
        own.evaluate_approx(&stack, &vector(&[half]), 1, 53),
        ErrorKind::LimitExceeded,
        "memory limit",
    );
}

#[test]
fn what_it_cannot_take() {
    let scattered =
        Problem::new(Shape::sparse(2, vec![vec![9000, 9000]]), reals([1]), reals([0, 0]));
    assert_fails(
        scattered.approximate(&context(Method::Piecewise), 9),
        ErrorKind::Unsupported,
        "fill",
    );
    let line = Problem::new(Shape::dense(&[2]), reals([1, 1]), reals([0]));
    assert_fails(
        line.approximate(&context(Method::Piecewise), 100_000),
        ErrorKind::Unsupported,
        "bits",
    );
    assert_fails(
        line.exact(&context(Method::Piecewise), None),
        ErrorKind::Unsupported,
        "piecewise",
    );
}
