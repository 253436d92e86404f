//! Every call, engine, back end and kind of vector, drawn together, against exact arithmetic.
//! `MME_TEST_SCALE` lengthens the run.

use crate::common::random::{Random, for_seeds};
use crate::common::*;
use mme::{Context, ErrorKind, Integer, Method, PointKind, Polynomial, Rational, Vector};
use std::cell::RefCell;
use std::collections::BTreeSet;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Call {
    Approx,
    Exact,
    Promised,
    Modular,
    Signs,
    Relative,
    ApproxPlan,
    ExactPlan,
    ModularPlan,
}
use Call::*;

const CALLS: [Call; 9] =
    [Approx, Exact, Promised, Modular, Signs, Relative, ApproxPlan, ExactPlan, ModularPlan];
const GENERAL: [Method; 4] = [Method::Auto, Method::Matrix, Method::Horner, Method::Reference];
const SPECIAL: [Method; 6] = [
    Method::Curve,
    Method::Tree,
    Method::Grid,
    Method::Piecewise,
    Method::Paper,
    Method::PaperKedlayaUmans,
];

/// The numbers that one case may draw.
struct Rules {
    call: Call,
    modulus: Integer,
    complex: bool,
    /// Few short numbers in [-1, 1], which the paper's chain can take.
    tiny: bool,
    has_oracle: bool,
}

impl Rules {
    fn is_modular(&self) -> bool {
        matches!(self.call, Modular | ModularPlan)
    }

    fn number(&self, random: &mut Random, kind: usize) -> Rational {
        let value = match kind {
            _ if self.tiny => Rational::from((random.integer(1), 1 + 2 * (kind % 2))),
            0 => random.integer(3).into(),
            1 => random.integer(70).into(),
            2 => dyadic(random.integer(53), -53),
            3 => dyadic(random.integer(20), random.pick(&[-300, -21, -20, -19, 0, 90])),
            4 => (random.integer(12), random.natural(12) + 1u32).into(),
            _ => {
                let kind = random.below(5);
                self.number(random, kind)
            }
        };
        let has_residue = value.denom().clone().gcd(&self.modulus) == 1;
        if self.is_modular() && !has_residue { value.numer().into() } else { value }
    }

    /// Real numbers as the call must see them, and a vector of them.
    fn part(&mut self, random: &mut Random, count: usize) -> (Vec<Complex>, Vector) {
        let kind = random.below(6);
        let mut values = reals((0..count).map(|_| self.number(random, kind)));
        let is_approximate = matches!(self.call, Approx | ApproxPlan);
        let vector = match random.below(8) {
            0 => Vector::from_strings(&values.iter().map(|v| v.0.to_string()).collect::<Vec<_>>())
                .unwrap(),
            1 if is_approximate || matches!(self.call, Signs | Relative) => {
                self.has_oracle = true;
                let reply = random.pick(&[Reply::Up, Reply::Down, Reply::Outward, Reply::Farthest]);
                oracle(&values, reply, &Default::default())
            }
            // No fraction holds these. They round to zero, and have residues modulo an odd number.
            2 if !self.tiny && (is_approximate || (self.is_modular() && self.modulus.is_odd())) => {
                let sign = if is_approximate { -1 } else { random.pick(&[-1, 1]) };
                let mut exponent = || sign * random.pick(&[0, 1 << 31, 1 << 40, i64::MAX]);
                let exponents: Vec<i64> = (0..count).map(|_| exponent()).collect();
                let mantissas: Vec<Integer> = values.iter().map(|v| v.0.numer().clone()).collect();
                let seen = |(mantissa, &exponent): (&Integer, &i64)| match is_approximate {
                    true => mantissa.clone() * u32::from(exponent == 0),
                    false => {
                        Integer::from(2).pow_mod(&exponent.into(), &self.modulus).unwrap()
                            * mantissa
                    }
                };
                values = reals(mantissas.iter().zip(&exponents).map(seen));
                return (values, Vector::from_dyadics(&mantissas, &exponents).unwrap());
            }
            _ => vector(&values),
        };
        self.maybe_raised(random, (values, vector))
    }

    fn maybe_raised(
        &self,
        random: &mut Random,
        (values, vector): (Vec<Complex>, Vector),
    ) -> (Vec<Complex>, Vector) {
        let exponent = if self.tiny { 1 } else { random.pick(&[1, 1, 1, 1, 1, 2, 3]) };
        (
            values.iter().map(|value| value.power(exponent)).collect(),
            vector.power(exponent).unwrap(),
        )
    }

    fn numbers(&mut self, random: &mut Random, count: usize) -> (Vec<Complex>, Vector) {
        let (re, real_part) = self.part(random, count);
        if !self.complex || random.one_in(3) {
            return (re, real_part);
        }
        let (im, imag_part) = self.part(random, count);
        let values = re.into_iter().zip(im).map(|(re, im)| Complex(re.0, im.0)).collect();
        self.maybe_raised(random, (values, Vector::from_parts(&real_part, &imag_part).unwrap()))
    }

    /// A list of points, or a grid.
    fn points(&mut self, random: &mut Random, variables: usize) -> (usize, Vec<Complex>, Vector) {
        let is_small = self.tiny || variables > 6;
        if is_small || random.below(3) > 0 {
            let count = if is_small { 1 + random.below(2) } else { random.pick(&COUNTS) };
            let (values, vector) = self.numbers(random, count * variables);
            return (count, values, vector);
        }
        let lengths: Vec<usize> = (0..variables)
            .map(|_| 1 + random.below(1 + 12 / variables.pow(2)).max(random.below(2)))
            .collect();
        let (values, axes): (Vec<_>, Vec<_>) =
            lengths.iter().map(|&length| self.numbers(random, length)).unzip();
        let places = Shape::dense(&lengths).rows;
        let coordinates = places.iter().flat_map(|row| {
            row.iter().zip(&values).map(|(&place, axis)| axis[place as usize].clone())
        });
        (places.len(), coordinates.collect(), Vector::product(&axes).unwrap())
    }
}

fn shape(random: &mut Random, tiny: bool) -> Shape {
    if tiny {
        return Shape::dense(random.pick(&[&[3][..], &[2, 2]]));
    }
    if !random.one_in(15) {
        let mut shape = Shape::random(random, 40);
        shape.rows.iter_mut().flatten().for_each(|exponent| *exponent %= 41);
        return shape;
    }
    let variables = 1000 + random.below(2000);
    let mut row = || {
        let mut row = vec![0; variables];
        (0..3).for_each(|_| row[random.below(variables)] += random.below(3) as u64);
        row
    };
    Shape::sparse(variables, (0..150).map(|_| row()).collect())
}

struct Case {
    rules: Rules,
    members: Vec<Problem>,
    f: Polynomial,
    points: Vector,
}

impl Case {
    fn new(random: &mut Random, call: Call, method: Method) -> Self {
        let tiny = matches!(method, Method::Paper | Method::PaperKedlayaUmans);
        let bits = if method == Method::Grid {
            2
        } else {
            random.pick(&[1, 7, 8, 16, 26, 31, 50, 52, 61, 64, 65, 260])
        };
        let modulus = if tiny {
            random.natural(bits).next_prime()
        } else {
            random.natural(bits).max(1.into())
        };
        let complex = !matches!(call, Signs | Modular | ModularPlan) && random.one_in(3);
        let mut rules = Rules { call, modulus, complex, tiny, has_oracle: false };
        let shape = shape(random, tiny);
        let (count, coordinates, points) = rules.points(random, shape.variables);
        let mut member = |random: &mut Random| {
            let mut shape = shape.clone();
            if random.one_in(4) {
                shape.rows.retain(|_| random.one_in(2));
                shape.lengths = None;
            }
            let (mut coefficients, vector) = rules.numbers(random, shape.rows.len());
            let mut f = shape.polynomial(&vector);
            if shape.variables > 0 && random.one_in(5) {
                let variable = random.below(shape.variables);
                f = f.derivative(variable).unwrap();
                for (row, coefficient) in shape.rows.iter_mut().zip(&mut coefficients) {
                    *coefficient = coefficient.times(&real(row[variable]));
                    row[variable] = row[variable].saturating_sub(1);
                }
            }
            (Problem { shape, coefficients, points: coordinates.clone(), count }, f)
        };
        let (members, stack): (Vec<_>, Vec<_>) =
            (0..random.pick(&[1, 1, 2, 3])).map(|_| member(random)).unzip();
        let f = if let [f] = &stack[..] { f.clone() } else { Polynomial::stack(&stack).unwrap() };
        Self { rules, members, f, points }
    }

    fn truth(&self) -> Vec<Complex> {
        let values = |member: &Problem| match self.rules.is_modular() {
            true => member.values_modulo(&self.rules.modulus),
            false => member.values(),
        };
        let columns: Vec<_> = self.members.iter().map(values).collect();
        (0..self.members[0].count)
            .flat_map(|point| columns.iter().map(move |column| column[point].clone()))
            .collect()
    }

    /// The narrowest kind of the points, or the next wider one, and a bound on their bits.
    fn bounds(&self, random: &mut Random) -> (PointKind, u64) {
        let parts = || self.members[0].points.iter().flat_map(|z| [&z.0, &z.1]);
        let whole =
            self.rules.call == ExactPlan && parts().all(Rational::is_integer) && !random.one_in(4);
        let kinds = [
            [PointKind::Real, PointKind::Integer],
            [PointKind::Complex, PointKind::GaussianInteger],
        ];
        (
            kinds[usize::from(self.points.is_complex() || random.one_in(4))][usize::from(whole)],
            height(parts()),
        )
    }

    fn check(&self, random: &mut Random, context: &Context) -> mme::Result<()> {
        const CAP: u64 = 400;
        let Self { rules: Rules { call, modulus, tiny, has_oracle, .. }, f, points, .. } = self;
        let (count, truth, batch) = (self.members[0].count, self.truth(), random.pick(&[0, 1, 9]));
        let bits = if *tiny { 3 } else { random.pick(&[0, 20, 53, 100, 250, 700]) };
        let cap = if *tiny { 8 } else { CAP };
        let is_below_cap =
            |z: &Complex| (z.0.clone().square() + z.1.clone().square()) << (2 * cap as u32) < 1;
        match call {
            Approx => assert_close(
                context,
                &context.evaluate_approx(f, points, count, bits)?,
                &truth,
                bits,
            ),
            Exact => {
                assert_equal(context, &context.evaluate_exact(f, points, count, None)?, &truth)
            }
            Promised => {
                let bound = height(truth.iter().flat_map(|z| [&z.0, &z.1]));
                assert_equal(
                    context,
                    &context.evaluate_exact(f, points, count, Some(bound))?,
                    &truth,
                );
            }
            Modular => {
                assert_equal(context, &context.evaluate_mod(f, points, count, modulus)?, &truth)
            }
            Signs => {
                let signs = context.evaluate_signs(f, points, count, cap)?;
                assert_eq!(signs.len(), truth.len());
                for (sign, value) in signs.into_iter().zip(&truth) {
                    let may_be_open = *has_oracle && is_below_cap(value);
                    assert!(
                        sign as i8 == value.0.cmp0() as i8
                            || (sign == mme::Sign::Undecided && may_be_open)
                    );
                }
            }
            Relative => {
                let (values, open) = context.evaluate_relative(f, points, count, bits, cap)?;
                assert_eq!(values.len(), truth.len());
                let norm = |z: &Complex| z.0.clone().square() + z.1.clone().square();
                for ((got, value), open) in read(&values).iter().zip(&truth).zip(open) {
                    let error = got.plus(&value.times(&real(-1)));
                    match open {
                        true => assert!(*has_oracle && is_below_cap(&error)),
                        false => assert!(norm(&error) << (2 * bits as u32) <= norm(value)),
                    }
                }
            }
            ApproxPlan => {
                let moduli =
                    self.members[0].points.iter().map(|z| z.0.to_f64().hypot(z.1.to_f64()));
                let radius = moduli.fold(1e-9, f64::max) * (1.0 + 1e-12);
                let plan = context.plan_approx(f, bits, self.bounds(random).0, radius, batch)?;
                assert_close(context, &context.evaluate_plan(&plan, points, count)?, &truth, bits);
            }
            ExactPlan => {
                let (kind, point_bits) = self.bounds(random);
                let plan = context.plan_exact(f, kind, point_bits, batch)?;
                assert_equal(context, &context.evaluate_plan(&plan, points, count)?, &truth);
            }
            ModularPlan => {
                let plan = context.plan_mod(f, modulus, batch)?;
                assert_equal(context, &context.evaluate_plan(&plan, points, count)?, &truth);
                if let (Ok(words), Some(_)) = (points.to_u64(), modulus.to_u64()) {
                    let mut results = vec![0; truth.len()];
                    plan.evaluate_u64(&words, &mut results)?;
                    assert_eq!(reals(results), truth);
                }
            }
        }
        Ok(())
    }
}

fn height<'a>(parts: impl Iterator<Item = &'a Rational>) -> u64 {
    let bits =
        |part: &Rational| part.numer().significant_bits().max(part.denom().significant_bits());
    parts.map(bits).max().unwrap_or(1).into()
}

/// Draws cases for `methods`, and returns the pairs of a method and a call that gave values.
fn draw(seeds: u64, methods: &[Method]) -> BTreeSet<String> {
    let answered = RefCell::new(BTreeSet::new());
    for_seeds(seeds, |random| {
        let (call, method) = (random.pick(&CALLS), random.pick(methods));
        let (case, context) = (Case::new(random, call, method), context(method));
        context.set_instruction_set(Some(random.pick(instruction_sets())));
        context.set_threads(random.pick(&[1, 1, 3]));
        match case.check(random, &context) {
            Ok(()) => drop(answered.borrow_mut().insert(format!("{method:?} {call:?}"))),
            Err(error) if error.kind() == ErrorKind::Unsupported && SPECIAL.contains(&method) => {}
            Err(error) => panic!("{method:?} {call:?}: {error}"),
        }
    });
    answered.into_inner()
}

#[test]
fn the_general_engines_answer_every_call() {
    assert_eq!(draw(500, &GENERAL).len(), GENERAL.len() * CALLS.len());
}

#[test]
fn the_special_engines_are_right_or_refuse() {
    let answered = draw(600, &SPECIAL);
    let expected = [
        "Curve Approx",
        "Curve Exact",
        "Curve Promised",
        "Curve Modular",
        "Curve Signs",
        "Curve Relative",
        "Curve ApproxPlan",
        "Curve ExactPlan",
        "Curve ModularPlan",
        "Tree Modular",
        "Tree ModularPlan",
        "Grid Approx",
        "Grid Exact",
        "Grid Modular",
        "Piecewise Approx",
        "Piecewise ApproxPlan",
        "Piecewise Signs",
        "Paper Approx",
        "Paper Exact",
        "Paper Promised",
        "PaperKedlayaUmans Modular",
    ];
    assert_eq!(expected.iter().find(|&&pair| !answered.contains(pair)), None);
}
