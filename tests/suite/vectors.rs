//! Conversions into and out of vectors.

use crate::common::random::for_seeds;
use crate::common::*;
use mme::{ErrorKind, Integer, Rational, Vector};

#[test]
fn doubles_go_in_exactly_and_come_back() {
    let corners =
        [0.0, 1.0, -0.1, f64::MAX, f64::MIN_POSITIVE, 5e-324, -f64::MIN_POSITIVE.next_down()];
    for_seeds(200, |random| {
        let mut values = vec![random.pick(&corners), f64::from_bits(random.word())];
        values.retain(|value| value.is_finite());
        let vector = Vector::from_f64(&values).unwrap();
        assert_eq!(
            read(&vector),
            reals(values.iter().map(|&value| Rational::from_f64(value).unwrap()))
        );
        assert_eq!(vector.to_f64().unwrap(), values);
    });
    assert_fails(
        Vector::from_f64(&[1.0, f64::NAN]),
        ErrorKind::InvalidArgument,
        "values[1] is NaN",
    );
    assert_fails(Vector::from_f64(&[f64::NEG_INFINITY]), ErrorKind::InvalidArgument, "infinite");
}

#[test]
fn doubles_are_the_nearest_with_ties_to_even() {
    for_seeds(3000, |random| {
        let low = f64::from_bits(random.natural(63).to_u64().unwrap().min(f64::MAX.to_bits() - 1));
        let (high, exact) = (low.next_up(), |value: f64| Rational::from_f64(value).unwrap());
        let (middle, nudge) =
            ((exact(low) + exact(high)) / 2u32, (exact(high) - exact(low)) >> 90u32);
        let even = if low.to_bits().is_multiple_of(2) { low } else { high };
        let nudge = nudge / random.pick(&[1u32, 3]);
        let values = reals([middle.clone() - &nudge, -middle.clone(), middle + nudge]);
        assert_eq!(vector(&values).to_f64().unwrap(), [low, -even, high]);
    });
    let tie = Rational::from_f64(f64::MAX).unwrap() + dyadic(1, 970);
    assert_eq!(vector(&reals([tie.clone() - 1u32])).to_f64().unwrap(), [f64::MAX]);
    assert_fails(vector(&reals([tie])).to_f64(), ErrorKind::NotRepresentable, "range of a double");
}

#[test]
fn integers_of_mixed_sizes_survive() {
    for_seeds(50, |random| {
        let sizes = [random.pick(&[0, 1, 64, 65]), random.pick(&[64, 128, 5000])];
        let mut next = || {
            let bits = random.pick(&sizes);
            random.integer(bits)
        };
        let values: Vec<Integer> = (0..20).map(|_| next()).collect();
        assert_eq!(read(&Vector::from_integers(&values).unwrap()), reals(values));
    });
    assert_eq!(
        read(&Vector::from_i64(&[i64::MIN, 0, i64::MAX]).unwrap()),
        reals([i64::MIN, 0, i64::MAX])
    );
}

#[test]
fn each_reader_takes_what_it_can_represent() {
    let dyadics = Vector::from_dyadics(
        &[12.into(), 1.into(), 3.into(), (-1).into(), 1.into()],
        &[-2, 63, -1, 0, 64],
    )
    .unwrap();
    assert_eq!(dyadics.integer(0).unwrap(), 3);
    assert_eq!(dyadics.rational(2).unwrap(), dyadic(3, -1));
    assert_eq!(dyadics.dyadic(0).unwrap(), (12.into(), -2));
    assert_fails(dyadics.integer(2), ErrorKind::NotRepresentable, "not an integer");
    assert_fails(dyadics.integer(5), ErrorKind::InvalidArgument, "out of range");
    assert_eq!(
        Vector::from_dyadics(&[12.into(), 1.into()], &[-2, 63]).unwrap().to_u64().unwrap(),
        [3, 1 << 63]
    );
    for value in [dyadic(-1, 0), dyadic(1, 64), dyadic(1, -1), Rational::from((7, 3))] {
        assert_fails(vector(&reals([value])).to_u64(), ErrorKind::NotRepresentable, "index 0");
    }
    let fractions = Vector::from_rationals(&[(3, 8).into(), (1, 3).into()]).unwrap();
    assert_eq!(fractions.dyadic(0).unwrap(), (3.into(), -3));
    assert_fails(fractions.dyadic(1), ErrorKind::NotRepresentable, "not dyadic");
    let complex = vector(&[real(2), Complex(1.into(), 1.into())]);
    assert_eq!(complex.integer(0).unwrap(), 2);
    assert_fails(complex.integer(1), ErrorKind::NotRepresentable, "not real");
    assert_fails(Vector::from_parts(&complex, &fractions), ErrorKind::InvalidArgument, "complex");
    assert_fails(Vector::from_parts(&dyadics, &fractions), ErrorKind::InvalidArgument, "length");
    let huge = Vector::from_dyadics(&[1.into()], &[i64::MAX]).unwrap();
    assert_fails(huge.integer(0), ErrorKind::LimitExceeded, "bits");
    assert_fails(huge.to_f64(), ErrorKind::NotRepresentable, "range");
}
