//! Polynomials as they are written, in every ring, against exact arithmetic.

use crate::common::program::Program;
use crate::common::random::{Random, for_seeds};
use crate::common::*;
use mme::{
    Context, ErrorKind, Integer, Method, PointKind, Polynomial, Rational, Sign, Step, Vector,
};

const METHODS: &[Method] = &[Method::Auto, Method::Reference, Method::Circuit];

fn number(random: &mut Random, complex: bool, denominator: u32) -> Complex {
    let mut part = || {
        let bits = random.pick(&[1, 2, 4, 20, 70]);
        Rational::from(random.integer(bits)) / denominator
    };
    Complex(part(), if complex { part() } else { Rational::new() })
}

fn small(random: &mut Random, complex: bool) -> Complex {
    let mut part = || dyadic(random.integer(30), -30);
    Complex(part(), if complex { part() } else { Rational::new() })
}

/// A program, with points from `coordinate` and their count.
fn case(
    random: &mut Random,
    constant: impl FnMut(&mut Random) -> Complex,
    mut coordinate: impl FnMut(&mut Random) -> Complex,
) -> (Program, Vec<Complex>, usize) {
    let (program, count) = (Program::random(random, constant), random.pick(&COUNTS));
    let points = (0..count * program.variables).map(|_| coordinate(random)).collect();
    (program, points, count)
}

fn residue(value: &Rational, n: &Integer) -> Integer {
    (value.denom().clone().invert(n).unwrap_or_default() * value.numer()).modulo(n)
}

#[test]
fn exact_values_and_derivatives() {
    for_seeds(150, |random| {
        let ([c, p], [d, e]) =
            ([4, 4].map(|n| random.one_in(n)), [0, 0].map(|_| random.pick(&[1, 1, 8, 21])));
        let (program, points, count) =
            case(random, |random| number(random, c, d), |random| number(random, p, e));
        let (f, variable) = (program.polynomial(), random.below(program.variables));
        let (truth, slopes) = (program.values(&points), program.slopes(&points, variable));
        for context in contexts(METHODS) {
            let at =
                |f: &Polynomial| context.evaluate_exact(f, &vector(&points), count, None).unwrap();
            assert_equal(&context, &at(&f), &truth);
            assert_equal(&context, &at(&f.derivative(variable).unwrap()), &slopes);
            let plan = context.plan_exact(&f, PointKind::Complex, 70, count).unwrap();
            assert_equal(
                &context,
                &context.evaluate_plan(&plan, &vector(&points), count).unwrap(),
                &truth,
            );
        }
        let (context, (constants, steps, outputs)) = (Context::new(), f.steps().unwrap());
        let copy = Polynomial::from_steps(f.variables(), &constants, &steps, &outputs).unwrap();
        assert_equal(
            &context,
            &context.evaluate_exact(&copy, &vector(&points), count, None).unwrap(),
            &truth,
        );
    });
}

#[test]
fn residues() {
    for_seeds(200, |random| {
        let bits =
            random.pick(&[2, 20, 50, 51, 52, 62, 64, 65, 102, 103, 154, 155, 256, 600, 3000]);
        let n = match random.below(3) {
            0 => (Integer::from(1) << bits) - 1u32,
            1 => (Integer::from(1) << (bits - 1)) + 1u32,
            _ => random.uniform(bits) + 2u32,
        };
        let near = |random: &mut Random| {
            if random.one_in(2) { real(random.uniform(bits)) } else { real(random.integer(2)) }
        };
        let (program, points, count) = case(random, near, near);
        let (f, truth) = (
            program.polynomial(),
            reals(program.values(&points).iter().map(|value| residue(&value.0, &n))),
        );
        for context in contexts(METHODS) {
            assert_equal(
                &context,
                &context.evaluate_mod(&f, &vector(&points), count, &n).unwrap(),
                &truth,
            );
            let plan = context.plan_mod(&f, &n, random.pick(&[1, 0])).unwrap();
            assert_equal(
                &context,
                &context.evaluate_plan(&plan, &vector(&points), count).unwrap(),
                &truth,
            );
            if let Some(word) = n.to_u64() {
                // The largest word of each class.
                let words: Vec<_> = points
                    .iter()
                    .map(|x| residue(&x.0, &n).to_u64().unwrap())
                    .map(|x| x + (u64::MAX - x) / word * word)
                    .collect();
                let mut results = vec![0; truth.len()];
                plan.evaluate_u64(&words, &mut results).unwrap();
                assert_eq!(reals(results), truth);
            }
        }
    });
}

/// Many outputs share their factors' conversions to Montgomery's form, and few convert at the ends.
#[test]
fn long_moduli_with_few_outputs_or_many() {
    for_seeds(60, |random| {
        let bits = random.pick(&[51, 63, 64, 102, 103, 300]);
        let n = (Integer::from(1) << bits) - 1u32 - 2 * random.below(3) as u32;
        let near = |random: &mut Random| {
            if random.one_in(2) { real(random.uniform(bits)) } else { real(random.integer(2)) }
        };
        let (mut program, points, count) = case(random, near, near);
        let last = *program.outputs.last().unwrap();
        for outputs in [vec![last], Vec::from_iter(0..=last)] {
            program.outputs = outputs;
            let truth = reals(program.values(&points).iter().map(|value| residue(&value.0, &n)));
            for context in contexts(&[Method::Circuit]) {
                let plan = context.plan_mod(&program.polynomial(), &n, 0).unwrap();
                assert_equal(
                    &context,
                    &context.evaluate_plan(&plan, &vector(&points), count).unwrap(),
                    &truth,
                );
            }
        }
    });
}

/// A negated output may leave Montgomery's form as `n` plus a small residue.
#[test]
fn small_residues_of_negated_outputs() {
    let f = Polynomial::stack(
        &["-x", "-x*y", "y - x - 1"].map(|text| Polynomial::parse(text, &["x", "y"]).unwrap()),
    )
    .unwrap();
    for bits in [51u32, 61, 64, 102, 127, 255, 521] {
        let n = (Integer::from(1) << bits) - 1u32;
        let points: Vec<_> = (0..2000).flat_map(|k| [real(n.clone() - k % 5), real(1)]).collect();
        for context in contexts(METHODS) {
            assert_equal(
                &context,
                &context.evaluate_mod(&f, &vector(&points), 2000, &n).unwrap(),
                &reals((0..6000).map(|k| k / 3 % 5)),
            );
        }
    }
}

#[test]
fn texts_fall_back_on_their_terms() {
    let (parse, context) =
        (|text: &str| Polynomial::parse(text, &["x", "y"]).unwrap(), Context::new());
    let zero = "(x + y + 1)^40 - (y + 1 + x)^20*(x + y + 1)^20";
    assert!(parse(zero).is_circuit());
    let lazy = oracle(&reals([(1, 3), (1, 7)]), Reply::Up, &Default::default());
    assert_eq!(context.evaluate_signs(&parse(zero), &lazy, 1, 200).unwrap(), [Sign::Zero]);
    let huge = Vector::from_dyadics(&[1.into(), 5.into()], &[1 << 40, 0]).unwrap();
    assert_equal(
        &context,
        &context.evaluate_exact(&parse(&format!("{zero} + y")), &huge, 1, None).unwrap(),
        &reals([5]),
    );

    let many: Vec<_> = (0..300).map(|k| format!("({k}*x + y + 1)^10")).collect();
    let (f, points) = (parse(&many.join("+")), Vector::from_i64(&[0, 1].repeat(10_000)).unwrap());
    assert_equal(
        &context,
        &context.evaluate_mod(&f, &points, 10_000, &1_000_003.into()).unwrap(),
        &vec![real(300 << 10); 10_000],
    );
    assert!(f.is_circuit() && !context.report().contains("circuit"), "{}", context.report());
}

#[test]
fn a_long_sum_of_fractions_as_a_quotient() {
    let fractions: Vec<_> =
        (1..=5000u64).map(|k| format!("1/{}", (k + 999_999) * (k + 1_000_000))).collect();
    let f = Polynomial::parse_quotient(&fractions.join("+"), &["x"]).unwrap();
    let pair = read(
        &Context::new().evaluate_exact(&f, &Vector::from_i64(&[0]).unwrap(), 1, None).unwrap(),
    );
    assert_eq!(
        pair[0].0.clone() / &pair[1].0,
        Rational::from((1, 1_000_000)) - Rational::from((1, 1_005_000))
    );
}

#[test]
fn approximations_at_any_size_and_from_oracles() {
    for_seeds(200, |random| {
        let ([c, p, is_wide], bits) = (
            [4, 3, 3].map(|n| random.one_in(n)),
            random.pick(&[0, 10, 40, 53, 100, 150, 400, 3000]),
        );
        let scale = real(dyadic(1, random.pick(&[0, 0, 1, 5, -40, 900])) / random.pick(&[1, 1, 3]));
        let constant =
            |random: &mut Random| if is_wide { number(random, c, 7) } else { small(random, c) };
        let (program, points, count) =
            case(random, constant, |random| small(random, p).times(&scale));
        let (truth, asks) = (program.values(&points), Default::default());
        let reply = random.pick(&[Reply::Up, Reply::Outward, Reply::Farthest]);
        let (f, lazy) = (
            program.polynomial(),
            program.with_constants(&oracle(&program.constants, reply, &asks)),
        );
        for context in contexts(METHODS) {
            assert_close(
                &context,
                &context.evaluate_approx(&f, &vector(&points), count, bits).unwrap(),
                &truth,
                bits,
            );
            if scale.0 <= 1 {
                let plan = context
                    .plan_approx(
                        &lazy,
                        bits,
                        if p { PointKind::Complex } else { PointKind::Real },
                        1.5,
                        count,
                    )
                    .unwrap();
                assert_close(
                    &context,
                    &context.evaluate_plan(&plan, &vector(&points), count).unwrap(),
                    &truth,
                    bits,
                );
            }
        }
        let context = Context::new();
        assert_close(
            &context,
            &context.evaluate_approx(&lazy, &oracle(&points, reply, &asks), count, bits).unwrap(),
            &truth,
            bits,
        );
    });
}

#[test]
fn signs_relative_values_and_balls() {
    for_seeds(150, |random| {
        let (scale, bits) = (
            real(dyadic(1, random.pick(&[0, 0, -700, 2000])) / random.pick(&[1, 3])),
            random.pick(&[10, 53, 200]),
        );
        let (program, points, count) = case(
            random,
            |random| number(random, false, 1),
            |random| number(random, false, 1).times(&scale),
        );
        let (f, truth, context, at) =
            (program.polynomial(), program.values(&points), Context::new(), vector(&points));
        let signs = context.evaluate_signs(&f, &at, count, 0).unwrap();
        let values = read(&context.evaluate_relative(&f, &at, count, bits, 0).unwrap().0);
        let (centres, radii) = context.evaluate_balls(&f, &at, None, count, bits).unwrap();
        let (centres, radii, sizes) = (read(&centres), read(&radii), program.sizes(&points));
        for (index, Complex(truth, _)) in truth.iter().enumerate() {
            assert_eq!(
                signs[index],
                [Sign::Negative, Sign::Zero, Sign::Positive][(truth.cmp0() as i32 + 1) as usize]
            );
            assert!((values[index].0.clone() - truth).abs() << bits as u32 <= truth.clone().abs());
            assert!((centres[index].0.clone() - truth).abs() <= radii[index].0);
            assert!(radii[index].0.clone() << bits as u32 <= sizes[index].0);
        }
    });
}

/// A text with its value, which is `None` after a division by zero.
fn quotient(random: &mut Random, depth: usize, point: &[Rational]) -> (String, Option<Rational>) {
    if depth == 0 || random.one_in(6) {
        let (leaf, n) = (random.below(3), random.below(3) + 1);
        return if leaf < 2 {
            (["x", "y"][leaf].into(), Some(point[leaf].clone()))
        } else {
            (n.to_string(), Some(n.into()))
        };
    }
    let ((a, u), (b, v), k) = (
        quotient(random, depth - 1, point),
        quotient(random, depth - 1, point),
        random.below(3) as u64,
    );
    let (both, power) = (u.clone().zip(v), u.map(|u| real(u).power(k).0));
    match random.below(7) {
        0 => (format!("({a} + {b})"), both.map(|(u, v)| u + v)),
        1 => (format!("({a} - {b})"), both.map(|(u, v)| u - v)),
        2 => (format!("({a}*{b})"), both.map(|(u, v)| u * v)),
        3 => (format!("({a}^{k})"), power),
        4 => (format!("({a}^(-{k}))"), power.filter(|u| *u != 0).map(Rational::recip)),
        _ => (format!("({a}/{b})"), both.filter(|pair| pair.1 != 0).map(|(u, v)| u / v)),
    }
}

#[test]
fn quotients_and_their_poles() {
    let poles = std::sync::atomic::AtomicUsize::new(0);
    for_seeds(1500, |random| {
        let point = [0, 1].map(|_| Rational::from(random.below(4) as i32 - 1));
        let ((text, truth), context) = (quotient(random, 4, &point), Context::new());
        let f = match Polynomial::parse_quotient(&text, &["x", "y"]) {
            Err(error) if truth.is_none() && error.to_string().contains("zero") => return,
            f => f.unwrap(),
        };
        let (at, p) = (Vector::from_rationals(&point).unwrap(), Integer::from(u64::MAX - 58));
        let [exact, modular] =
            [context.evaluate_exact(&f, &at, 1, None), context.evaluate_mod(&f, &at, 1, &p)]
                .map(|pair| read(&pair.unwrap()));
        assert_eq!(
            (exact[1].0 != 0).then(|| exact[0].0.clone() / &exact[1].0),
            truth,
            "{text} at {point:?}"
        );
        assert_eq!(modular, reals(exact.iter().map(|value| residue(&value.0, &p))));
        poles.fetch_add(truth.is_none().into(), std::sync::atomic::Ordering::Relaxed);
    });
    assert!(poles.into_inner() > 0);
    assert_fails(Polynomial::parse("1/(x + 1)", &["x"]), ErrorKind::Parse, "quotient");
}

#[test]
fn short_texts_that_expand_widely() {
    let linear: Vec<_> = (1..=1000).map(|k| format!("(x - {k}*y)")).collect();
    let cases = [
        ("(1 + x)^2000".to_owned(), real(3).power(2000)),
        ("(x + y + 1)^300".into(), real(2).power(300)),
        ("(x + y)^1000000000 - 1".into(), real(0)),
        (linear.join("*"), real(Integer::from(Integer::factorial(1002)) / 2)),
    ];
    let (point, n) = (Vector::from_i64(&[2, -1]).unwrap(), Integer::from(1_000_003));
    for (text, truth) in cases {
        let (f, context) = (Polynomial::parse(&text, &["x", "y"]).unwrap(), Context::new());
        assert!(f.is_circuit());
        assert_equal(
            &context,
            &context.evaluate_mod(&f, &point, 1, &n).unwrap(),
            &[real(residue(&truth.0, &n))],
        );
        assert_equal(
            &context,
            &context.evaluate_exact(&f, &point, 1, (truth.0 == 0).then_some(10)).unwrap(),
            std::slice::from_ref(&truth),
        );
        assert_close(&context, &context.evaluate_approx(&f, &point, 1, 50).unwrap(), &[truth], 50);
    }
}

#[test]
fn terms_on_demand_and_forced_methods() {
    let f = Polynomial::parse("(x + y + 1)^12", &["x", "y"]).unwrap();
    let inner =
        Polynomial::stack(&["t", "-2"].map(|text| Polynomial::parse(text, &["t"]).unwrap()))
            .unwrap();
    let g = f.compose(&inner).unwrap();
    let (exponents, coefficients) = g.terms(0).unwrap();
    assert_eq!(exponents.len(), 13);
    for (&k, coefficient) in exponents.iter().zip(read(&coefficients)) {
        assert_eq!(
            coefficient,
            real(Integer::from(12).binomial(k as u32) * (1 - k as i32 % 2 * 2))
        );
    }
    let (wide, point) =
        (Polynomial::parse("(x + 1)^1000000000", &["x"]).unwrap(), Vector::from_i64(&[4]).unwrap());
    for context in contexts(&[Method::Horner, Method::Matrix]) {
        assert_equal(
            &context,
            &context.evaluate_exact(&g, &point, 1, None).unwrap(),
            &[real(3).power(12)],
        );
        assert_fails(
            context.evaluate_mod(&wide, &point, 1, &7.into()),
            ErrorKind::Unsupported,
            "needs the terms",
        );
    }
    assert_fails(wide.terms(0), ErrorKind::LimitExceeded, "products");
    assert_fails(f.compose(&g), ErrorKind::InvalidArgument, "inner has 1 members");
    assert_fails(
        wide.compose(&wide).and_then(|square| square.compose(&wide)),
        ErrorKind::LimitExceeded,
        "degree",
    );
    assert_fails(
        Context::new().evaluate_exact(&wide.compose(&wide).unwrap(), &point, 1, None),
        ErrorKind::LimitExceeded,
        "within the circuit",
    );
    assert_fails(
        Polynomial::from_steps(1, &point, &[Step::Add(0, 2)], &[2]),
        ErrorKind::InvalidArgument,
        "steps[0]: value 2",
    );
}

#[test]
fn deep_circuits_need_no_stack() {
    let deep = || {
        let (step, depth) = (Polynomial::parse("1 - x", &["x"]).unwrap(), 50_001);
        let inwards = (1..depth).fold(step.clone(), |f, _| f.compose(&step).unwrap());
        let outwards = (1..depth).fold(step.clone(), |f, _| step.compose(&f).unwrap());
        let text =
            Polynomial::parse(&("(1 - ".repeat(depth) + "x" + &")".repeat(depth)), &["x"]).unwrap();
        let doubled =
            (0..100).fold(Polynomial::parse("x", &["x"]).unwrap(), |f, _| f.compose(&f).unwrap());
        drop((1..depth).fold(step.clone(), |f, _| step.compose(&f).unwrap()));
        for f in [inwards, outwards, text, step.compose(&doubled).unwrap()] {
            let (pair, context) =
                (Polynomial::stack(&[f.derivative(0).unwrap(), f]).unwrap(), Context::new());
            assert_equal(
                &context,
                &context.evaluate_exact(&pair, &Vector::from_i64(&[5]).unwrap(), 1, None).unwrap(),
                &reals([-1, -4]),
            );
        }
    };
    std::thread::Builder::new().stack_size(256 << 10).spawn(deep).unwrap().join().unwrap();
}

/// One output after another would keep every summand's values, in 20 MB.
#[test]
fn the_gradient_of_a_long_sum_takes_a_small_table() {
    let (n, summands) = (Integer::from(1_000_003), 1..6000);
    let text: String =
        summands.clone().map(|k| format!("+ (x + {k}*y)^1000 * (y - {k})^9")).collect();
    let f = Polynomial::parse(&text, &["x", "y"]).unwrap();
    let all = Polynomial::stack(&[f.clone(), f.derivative(0).unwrap(), f.derivative(1).unwrap()]);
    let context = Context::new();
    let plan = context.plan_mod(&all.unwrap(), &n, 64).unwrap();
    context.set_memory_limit(Some(1 << 20));
    let points = Vector::from_i64(&[2, 3].repeat(64)).unwrap();
    let power =
        |base: i64, exponent: u32| Integer::from(base).pow_mod(&exponent.into(), &n).unwrap();
    let mut truth = [0, 0, 0].map(Integer::from);
    for k in summands {
        let (a, b) = (2 + 3 * k, 3 - k);
        let by_x = power(a, 999) * power(b, 9) * 1000u32;
        truth[0] += power(a, 1000) * power(b, 9);
        truth[2] += by_x.clone() * k + power(a, 1000) * power(b, 8) * 9u32;
        truth[1] += by_x;
    }
    let values = context.evaluate_plan(&plan, &points, 64).unwrap().to_u64().unwrap();
    assert_eq!(values, truth.map(|sum| sum.modulo(&n).to_u64().unwrap()).repeat(64));
}

#[test]
fn a_forced_method_expands_all_members_at_once() {
    let members = 20_000;
    let steps = Vec::from_iter((0..members).map(|value| Step::Add(value, 0)));
    let outputs = Vec::from_iter(1..=members);
    let f = Polynomial::from_steps(1, &Vector::from_i64(&[]).unwrap(), &steps, &outputs).unwrap();
    let context = Context::new();
    context.set_method(Method::Horner);
    let values = context.evaluate_exact(&f, &Vector::from_i64(&[3]).unwrap(), 1, None).unwrap();
    assert_eq!(values.to_u64().unwrap(), Vec::from_iter((2..members as u64 + 2).map(|k| 3 * k)));
}
