//! The floats against exact arithmetic.

use super::*;
use crate::arith::Gaussian;
use rug::{Integer, Rational};

type Exact = Gaussian<Rational>;

fn exact<F: Floats>(value: &F::Value) -> Exact {
    let mut out: [IntsWriter; 3] = Default::default();
    push::<F>(value, |exponent| Ok(exponent as i64), &mut out).unwrap();
    pushed(out.map(IntsWriter::finish).into()).unwrap().to_rational(0).unwrap()
}

fn norm(z: &Exact) -> Rational {
    z.re.clone().square() + z.im.clone().square()
}

fn product(a: &Exact, b: &Exact) -> Exact {
    let mut product = Exact::default();
    product.set_product(a, b);
    product
}

fn assert_near(value: &Exact, truth: &Exact, bits: u64) {
    let error = Exact { re: value.re.clone() - &truth.re, im: value.im.clone() - &truth.im };
    assert!(norm(&error) << (2 * bits as u32) <= norm(truth), "{value:?} is not {truth:?}");
}

/// Parts on both sides of the powers of two, where the normal form changes.
fn samples(complex: bool) -> Values {
    let mut parts =
        vec![Rational::new(), Rational::from((1, 3)), Rational::from((-22, 7)) >> 700u32];
    for (bits, offset) in [(0u32, 0), (70, -1), (125, 1), (127, -1), (300, -1), (700, 1)] {
        let part = Rational::from((Integer::from(1) << bits) + offset) >> bits;
        parts.extend([-part.clone(), part]);
    }
    let imaginary = &parts[..if complex { parts.len() } else { 1 }];
    let pairs = parts
        .iter()
        .flat_map(|re| imaginary.iter().map(|im| Exact { re: re.clone(), im: im.clone() }));
    Values::from_rationals(&Vec::from_iter(pairs), complex).unwrap()
}

fn check<F: Floats>(precision: u64) {
    for complex in [false, true] {
        let (values, mut floats) = (samples(complex), F::new(precision, complex));
        let loaded = Vec::from_iter((0..values.len()).map(|index| {
            let mut value = F::Value::default();
            floats.load(&mut value, values.get(index));
            assert_near(&exact::<F>(&value), &values.to_rational(index).unwrap(), precision);
            value
        }));
        for (index, a) in loaded.iter().enumerate() {
            let truth = exact::<F>(a);
            for b in loaded.iter().skip(index % 7).step_by(7) {
                let mut value = a.clone();
                floats.multiply(&mut value, b);
                assert_near(&exact::<F>(&value), &product(&truth, &exact::<F>(b)), precision);
            }
            let Some(magnitude) = F::magnitude(a) else {
                assert_eq!(norm(&truth), 0);
                continue;
            };
            let larger = truth.re.clone().abs().max(truth.im.clone().abs()) >> magnitude as i32;
            assert!(larger >= 0.5 && larger <= 1);
            let mut value = a.clone();
            floats.invert(&mut value);
            assert_near(&product(&exact::<F>(&value), &truth), &Exact::real(1), precision - 2);
            for unit in [-(precision as i128), -64, -1, 0, 1, 2, 500].map(|bits| magnitude + bits) {
                let mut value = a.clone();
                F::round(&mut value, unit);
                let rounded = exact::<F>(&value);
                for error in [rounded.re - &truth.re, rounded.im - &truth.im] {
                    assert!(error.abs() >> unit as i32 <= 0.5);
                }
            }
        }
    }
}

#[test]
fn each_operation_keeps_its_precision() {
    check::<Words<2>>(Words::<2>::PRECISION);
    check::<Words<4>>(Words::<4>::PRECISION);
    check::<Long>(20);
    check::<Long>(400);
}

#[test]
fn bounds_are_above_and_close() {
    let values = samples(true);
    let moduli =
        Vec::from_iter((0..values.len()).map(|index| Bound::of_modulus(values.get(index))));
    let sums = Vec::from_iter(moduli.iter().zip(moduli.iter().rev()).map(|(a, b)| a.plus(*b)));
    let [moduli, sums] = [moduli, sums].map(|all| Bound::collect(&all, |e| Ok(e as i64)).unwrap());
    let read = |all: &Values, index: usize| all.to_rational(index).unwrap().re;
    let is_close = |bound: Rational, truth: Rational| {
        bound >= truth && bound <= truth * Rational::from((1000001, 1000000))
    };
    for index in 0..values.len() {
        assert!(is_close(read(&moduli, index).square(), norm(&values.to_rational(index).unwrap())));
        assert!(is_close(
            read(&sums, index),
            read(&moduli, index) + read(&moduli, values.len() - 1 - index)
        ));
    }
}
