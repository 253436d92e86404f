//! The curve engine at sizes where it wins, and at points that it dislikes.

use crate::common::random::{Random, for_seeds};
use crate::common::*;
use mme::{
    Context, ErrorKind, InstructionSet, Integer, Method, PointKind, Polynomial, Rational, Vector,
};

fn problem(
    random: &mut Random,
    shape: Shape,
    count: usize,
    mut number: impl FnMut(&mut Random) -> Complex,
) -> Problem {
    let coefficients = shape.rows.iter().map(|_| number(random)).collect();
    let points = (0..count * shape.variables).map(|_| number(random)).collect();
    Problem::new(shape, coefficients, points)
}

fn modular(random: &mut Random, shape: Shape, count: usize, n: &Integer) -> Problem {
    problem(random, shape, count, |random| real(random.uniform(n.significant_bits() + 8) % n))
}

/// Uniform in `[-1, 1]`, or in a square within the unit disc.
fn in_disc(complex: bool) -> impl Fn(&mut Random) -> Complex + Copy {
    move |random| {
        let mut part = || dyadic(random.uniform(21) - (1 << 20), -20);
        if complex {
            Complex(part() * dyadic(11, -4), part() * dyadic(11, -4))
        } else {
            real(part())
        }
    }
}

fn prime(bits: u32) -> Integer {
    (Integer::from(1) << bits).prev_prime()
}

/// The problem at its first point, its last, and one between.
fn few(problem: &Problem) -> (Problem, [usize; 3]) {
    let places = [0, problem.count / 3, problem.count - 1];
    let points = places.iter().flat_map(|&place| problem.point(place).to_vec()).collect();
    (Problem { points, count: places.len(), ..problem.clone() }, places)
}

/// Holds all values to the matrix engine's, and a few to plain arithmetic. Returns the report.
fn check(problem: &Problem, n: Option<&Integer>, own: &Context) -> String {
    let run = |context: &Context| {
        n.map_or_else(|| problem.exact(context, None), |n| problem.modulo(context, n)).unwrap()
    };
    let (results, (few, places)) = (read(&run(own)), few(problem));
    assert_equal(own, &run(&context(Method::Matrix)), &results);
    assert_eq!(
        places.map(|place| results[place].clone())[..],
        n.map_or_else(|| few.values(), |n| few.values_modulo(n))
    );
    own.report()
}

/// Likewise, with the matrix engine at a higher precision.
fn check_close(problem: &Problem, results: &Vector, bits: u64, own: &Context) -> String {
    let (finer, (few, places)) =
        (read(&problem.approximate(&context(Method::Matrix), bits + 30).unwrap()), few(problem));
    assert_close(own, results, &finer, bits);
    for (place, truth) in places.into_iter().zip(few.values()) {
        let error = finer[place].plus(&truth.times(&real(-1)));
        assert!(error.0.abs() + error.1.abs() < dyadic(1, -29 - bits as i32));
    }
    own.report()
}

#[track_caller]
fn assert_says(report: String, phrase: &str) {
    assert!(report.contains(phrase), "{report}");
}

#[track_caller]
fn assert_whole(report: String) {
    assert!(report.starts_with("engine curve") && !report.contains("left"), "{report}");
}

#[test]
fn every_modulus_on_every_back_end() {
    let random = &mut Random::new(1);
    for (bits, shape) in [
        (13, Shape::dense(&[9, 40, 7])),
        (31, Shape::dense(&[700, 5])),
        (50, Shape::total_degree(3, 24)),
        (64, Shape::dense(&[3001])),
        (130, Shape::dense(&[13, 11, 12])),
    ] {
        let problem = modular(random, shape, 611, &prime(bits));
        contexts(&[Method::Curve])
            .iter()
            .for_each(|context| assert_whole(check(&problem, Some(&prime(bits)), context)));
    }
}

#[test]
fn the_default_takes_it_and_threads_agree() {
    let (n, context) = (prime(50), Context::new());
    let problem = modular(&mut Random::new(2), Shape::dense(&[40, 40, 40]), 5000, &n);
    for threads in [1, 3] {
        context.set_threads(threads);
        assert_whole(check(&problem, Some(&n), &context));
    }
}

#[test]
fn short_variables_share_a_curve_unless_the_points_lie_on_a_line() {
    let (n, context) = (prime(50), context(Method::Curve));
    // Whether several axes pay at this size depends on the back end's prices.
    context.set_instruction_set(Some(InstructionSet::Portable));
    let mut problem = modular(&mut Random::new(3), Shape::dense(&[2; 16]), 3000, &n);
    assert_says(check(&problem, Some(&n), &context), "and 2 powers of variable");
    for point in problem.points.chunks_mut(16) {
        let first = point[0].clone();
        point[13..].fill(first);
    }
    let report = check(&problem, Some(&n), &context);
    assert!(!report.contains(" and "), "{report}");
    assert_whole(report);
}

#[test]
fn a_stack_of_many_stages() {
    let (random, n) = (&mut Random::new(4), prime(61));
    let points = modular(random, Shape::dense(&[1, 1]), 90, &n).points;
    let shapes = [
        Shape::dense(&[12, 2]),
        Shape::sparse(2, vec![]),
        Shape::sparse(2, vec![vec![7, 1], vec![7, 1], vec![0, 9]]),
    ];
    let members = Vec::from_iter(shapes.into_iter().map(|shape| Problem {
        points: points.clone(),
        count: 90,
        ..modular(random, shape, 0, &n)
    }));
    let stack = Polynomial::stack(&Vec::from_iter(
        members.iter().map(Problem::polynomial).cycle().take(1800),
    ))
    .unwrap();
    let (context, values) = (
        context(Method::Curve),
        Vec::from_iter(members.iter().map(|member| member.values_modulo(&n))),
    );
    let truth = Vec::from_iter((0..90 * 1800).map(|index| values[index % 3][index / 1800].clone()));
    assert_equal(
        &context,
        &context.evaluate_mod(&stack, &vector(&points), 90, &n).unwrap(),
        &truth,
    );
    assert_whole(context.report());
}

#[test]
fn repeated_coordinates_cost_only_speed() {
    let (random, n, context) = (&mut Random::new(5), prime(50), context(Method::Curve));
    let mut problem = modular(random, Shape::dense(&[20, 20, 30]), 900, &n);
    // The longest variable has two values, so another is chosen.
    problem.points.chunks_mut(3).for_each(|point| point[2] = real(random.below(2)));
    assert_says(check(&problem, Some(&n), &context), "20 powers of variable 1");
    // Then most points are one point, and at last all.
    for kept in [300, 1] {
        let first = problem.point(0).to_vec();
        problem.points.chunks_mut(3).skip(kept).for_each(|point| point.clone_from_slice(&first));
        assert_says(check(&problem, Some(&n), &context), "engine curve");
    }
}

#[test]
fn differences_that_are_not_units_cost_only_speed() {
    let (random, context) = (&mut Random::new(6), context(Method::Curve));
    for (factor, bits) in [(1009, 30), (211, 53), (1009, 100)] {
        let n = prime(bits) * factor;
        assert_says(
            check(&modular(random, Shape::dense(&[30, 30, 8]), 700, &n), Some(&n), &context),
            "left",
        );
    }
    // Small factors leave room for few nodes.
    for n in [2, 3, 35, 256, 1 << 63, u64::MAX]
        .map(Integer::from)
        .into_iter()
        .chain([Integer::from(6) << 90])
    {
        assert_says(
            check(&modular(random, Shape::dense(&[7, 9]), 50, &n), Some(&n), &context),
            "engine curve",
        );
    }
}

#[test]
fn integers_fractions_and_their_gaussian_forms() {
    for_seeds(8, |random| {
        let (bits, is_whole, is_complex) =
            (random.pick(&[9, 40]), random.one_in(2), random.one_in(2));
        let part = |random: &mut Random| {
            Rational::from((
                random.uniform(bits) - 200,
                if is_whole { 1 } else { 1 + random.below(3) },
            ))
        };
        let shape = random.pick(&[Shape::dense(&[14, 9, 3]), Shape::total_degree(2, 22)]);
        let problem = problem(random, shape, 150, |random| {
            Complex(part(random), if is_complex { part(random) } else { 0.into() })
        });
        assert_whole(check(
            &problem,
            None,
            random.pick(&contexts(&[Method::Curve]).iter().collect::<Vec<_>>()),
        ));
    });
}

#[test]
fn coordinates_that_meet_modulo_a_prime_of_the_engine() {
    let (random, context) = (&mut Random::new(7), context(Method::Curve));
    let mut problem =
        problem(random, Shape::dense(&[24, 9]), 64, |random| real(random.uniform(30)));
    // The greatest primes below 2^23 and 2^50 that are 1 modulo 4.
    let both = Integer::from(8_388_593) * prime(50);
    problem.points.iter_mut().for_each(|x| *x = real(&x.0 * Rational::from(&both) + 1));
    assert_says(check(&problem, None, &context), "left 64 points");
}

#[test]
fn real_and_complex_points_of_any_size() {
    for_seeds(12, |random| {
        let (bits, complex) = (random.pick(&[0, 53, 200, 500]), random.below(3));
        let shape = random.pick(&[
            Shape::dense(&[24, 6, 4]),
            Shape::total_degree(2, 30),
            Shape::dense(&[300]),
        ]);
        let mut problem = problem(random, shape, 260, in_disc(complex == 2));
        let (scale, turn) = (
            real(dyadic(random.pick(&[16, 16, 5, 23]), -4)),
            Complex(3.into(), (complex.min(1) as i32).into()),
        );
        problem.points.iter_mut().for_each(|x| *x = x.times(&scale));
        problem.coefficients.iter_mut().for_each(|c| *c = c.times(&turn));
        let contexts = contexts(&[Method::Curve]);
        let context = &contexts[random.below(contexts.len())];
        let results = problem.approximate(context, bits).unwrap();
        assert_says(check_close(&problem, &results, bits, context), "engine curve");
        context.set_threads(3);
        assert_eq!(read(&problem.approximate(context, bits).unwrap()), read(&results));
    });
}

/// A plan's precision is for evenly spread points. Clusters magnify errors by far more, so each
/// group must be measured.
#[test]
fn a_plan_leaves_clusters() {
    const BITS: u64 = 150;
    let (random, context) = (&mut Random::new(8), context(Method::Curve));
    for (complex, kind) in [(false, PointKind::Real), (true, PointKind::Complex)] {
        let mut problem = problem(random, Shape::dense(&[40, 8, 8]), 200, in_disc(complex));
        problem.coefficients.fill(real(1));
        let (plan, even) = (
            context.plan_approx(&problem.polynomial(), BITS, kind, 1.0, 100_000).unwrap(),
            problem.points.clone(),
        );
        for width in [16, 11, 6, 3, 1] {
            let (corner, width) = (real(dyadic(16 - width, -4)), real(dyadic(width, -4)));
            problem.points = even.iter().map(|x| x.times(&width).plus(&corner)).collect();
            check_close(
                &problem,
                &context.evaluate_plan(&plan, &vector(&problem.points), 200).unwrap(),
                BITS,
                &context,
            );
        }
    }
}

#[test]
fn a_plan_takes_batches_of_any_size() {
    let (n, context) = (prime(31), Context::new());
    let mut problem = modular(&mut Random::new(9), Shape::dense(&[30, 30, 30]), 700, &n);
    let (plan, truth) = (
        context.plan_mod(&problem.polynomial(), &n, 50_000).unwrap(),
        read(&problem.modulo(&self::context(Method::Matrix), &n).unwrap()),
    );
    assert_says(context.report(), "engine curve");
    for count in [700, 101, 1, 0] {
        problem.points.truncate(3 * count);
        assert_equal(
            &context,
            &context.evaluate_plan(&plan, &vector(&problem.points), count).unwrap(),
            &truth[..count],
        );
    }
}

#[test]
fn supports_that_do_not_fold_take_a_short_cut() {
    let own = context(Method::Curve);
    own.set_memory_limit(Some(40_000_000));
    let lone = Problem::new(Shape::sparse(1, vec![vec![255]]), reals([1]), reals([dyadic(1, -1)]));
    assert_close(&own, &lone.approximate(&own, 12_000).unwrap(), &lone.values(), 12_000);
    assert_says(own.report(), " 2 powers");
    let mut rows = Shape::dense(&[64, 64]).rows;
    rows.resize(100_000, vec![0, 0]);
    let repeats = modular(&mut Random::new(10), Shape::sparse(2, rows), 200, &prime(31));
    assert_says(check(&repeats, Some(&prime(31)), &own), " 2 powers");
}

#[test]
fn refusals_name_their_cause() {
    let (context, line) =
        (context(Method::Curve), Problem::new(Shape::dense(&[2]), reals([1, 1]), reals([1, 2])));
    let constant = Problem::new(Shape::dense(&[1]), reals([1]), reals([1]));
    assert_fails(
        constant.exact(&context, None),
        ErrorKind::Unsupported,
        "a variable of positive degree",
    );
    assert_fails(line.modulo(&context, &1.into()), ErrorKind::Unsupported, "a modulus above 1");
    assert_fails(
        line.modulo(&context, &(Integer::from(1) << 60_000)),
        ErrorKind::Unsupported,
        "at most 50,000 bits",
    );
    assert_fails(line.approximate(&context, 60_000), ErrorKind::Unsupported, "at most 48000 bits");
    let none = context.evaluate_mod(&line.polynomial(), &vector(&[]), 0, &7.into());
    assert_eq!(none.unwrap().len(), 0);
}
