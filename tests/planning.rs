//! What the planner only tries, such as a compilation or an expansion, must not harm the call.

mod common;

use common::random::Random;
use common::*;
use mme::{Context, ErrorKind, Integer, Method, Polynomial, Sign, Vector};
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

const PRIME: u64 = (1 << 50) - 27;
const VARIABLES: usize = 20;

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
    /// The allocation at which a context is cancelled.
    static TRIP: Cell<Option<(usize, &'static Context)>> = const { Cell::new(None) };
}

struct Counting;

// SAFETY: the system's allocator does the work.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        TRIP.get().filter(|trip| trip.0 == ALLOCATIONS.get()).inspect(|trip| trip.1.cancel());
        // SAFETY: the caller's contract is the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, start: *mut u8, layout: Layout) {
        // SAFETY: the caller's contract is the same.
        unsafe { System.dealloc(start, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn times(a: u64, b: u64) -> u64 {
    (u128::from(a) * u128::from(b) % u128::from(PRIME)) as u64
}

/// A sparse polynomial whose coefficients are all 1, with its exponents.
fn sparse(terms: usize) -> (Polynomial, Vec<u64>) {
    let random = &mut Random::new(1);
    let exponents = Vec::from_iter((0..terms * VARIABLES).map(|_| random.below(100) as u64));
    let ones = Vector::from_u64(&vec![1; terms]).unwrap();
    (Polynomial::sparse(VARIABLES, &exponents, &ones).unwrap(), exponents)
}

fn value_at(exponents: &[u64], point: &[u64]) -> u64 {
    let monomial = |row: &[u64]| {
        row.iter().zip(point).fold(1, |product, (&e, &x)| (0..e).fold(product, |p, _| times(p, x)))
    };
    exponents.chunks(VARIABLES).map(monomial).fold(0, |sum, term| (sum + term) % PRIME)
}

/// A compilation allocates for each term, and the geometric engine does not.
#[test]
fn geometric_points_compile_no_circuit() {
    let (terms, count) = (4000, 100_000);
    let ((f, exponents), context) = (sparse(terms), Context::new());
    let mut points = vec![7; VARIABLES];
    (0..(count - 1) * VARIABLES)
        .for_each(|k| points.push(times(points[k], 2 + (k % VARIABLES) as u64)));
    let (vector, before) = (Vector::from_u64(&points).unwrap(), ALLOCATIONS.get());
    context.set_threads(1);
    let values = context.evaluate_mod(&f, &vector, count, &PRIME.into()).unwrap().to_u64().unwrap();
    let allocations = ALLOCATIONS.get() - before;
    assert!(allocations < terms && context.report().contains("geometric"), "{allocations}");
    assert_eq!(values[count - 1], value_at(&exponents, &points[(count - 1) * VARIABLES..]));
}

#[test]
fn a_compilation_beyond_the_memory_limit_is_left_out() {
    let ((f, exponents), point) = (sparse(4000), Vec::from_iter(2..2 + VARIABLES as u64));
    let (automatic, forced) = (Context::new(), context(Method::Circuit));
    [&automatic, &forced].iter().for_each(|context| context.set_memory_limit(Some(1_100_000)));
    assert_fails(forced.plan_mod(&f, &PRIME.into(), 1), ErrorKind::LimitExceeded, "the circuit");
    let mut value = [0];
    automatic.plan_mod(&f, &PRIME.into(), 1).unwrap().evaluate_u64(&point, &mut value).unwrap();
    assert_eq!(value, [value_at(&exponents, &point)]);
}

#[test]
fn signs_do_without_a_filter_that_does_not_fit() {
    let coefficients = Vector::from_u64(&Vec::from_iter(1001..5001)).unwrap();
    let (f, count) = (Polynomial::dense(&[4000], &coefficients).unwrap(), 24_000);
    let (points, context) = (Vector::from_f64(&vec![0.5; count]).unwrap(), Context::new());
    for (limit, is_filtered) in [(None, true), (Some(3_000_000), false)] {
        context.set_memory_limit(limit);
        assert_eq!(
            context.evaluate_signs(&f, &points, count, 64).unwrap(),
            vec![Sign::Positive; count]
        );
        assert_eq!(context.report().contains("circuit"), is_filtered, "{}", context.report());
    }
}

/// Cancels a forced method's `call` at its 2000th allocation, and requires that it stop soon after.
fn cancel<T: std::fmt::Debug>(method: Method, call: impl Fn(&Context) -> mme::Result<T>) -> T {
    let (context, trip) = (&*Box::leak(Box::new(context(method))), ALLOCATIONS.get() + 2000);
    TRIP.set(Some((trip, context)));
    assert_eq!(call(context).unwrap_err().to_string(), "cancelled on request");
    assert!(ALLOCATIONS.get() < trip + 10_000, "{}", ALLOCATIONS.get() - trip);
    call(context).unwrap()
}

#[test]
fn an_expansion_can_be_cancelled() {
    let f = Polynomial::parse("(x + y + 1)^80", &["x", "y"]).unwrap();
    let point = Vector::from_i64(&[1, 1]).unwrap();
    let value = cancel(Method::Horner, |context| context.evaluate_exact(&f, &point, 1, None));
    assert_eq!(value.integer(0).unwrap(), Integer::from(Integer::u_pow_u(3, 80)));
}

#[test]
fn a_compilation_can_be_cancelled() {
    let ((f, exponents), point) = (sparse(4000), Vec::from_iter(2..2 + VARIABLES as u64));
    let (plan, mut value) =
        (cancel(Method::Circuit, |context| context.plan_mod(&f, &PRIME.into(), 1)), [0]);
    plan.evaluate_u64(&point, &mut value).unwrap();
    assert_eq!(value, [value_at(&exponents, &point)]);
}

/// Once a call fits, it fits under every larger limit.
#[test]
fn a_larger_memory_limit_refuses_no_more() {
    let f = Polynomial::dense(&[3, 3], &Vector::from_u64(&[1000; 9]).unwrap()).unwrap();
    for count in [100, 1000] {
        let (points, context) = (Vector::from_u64(&[2, 3].repeat(count)).unwrap(), Context::new());
        let outcomes = (100..160).map(|step| {
            context.set_memory_limit(Some((f64::from(step) / 10.0).exp2() as u64));
            context
                .evaluate_mod(&f, &points, count, &PRIME.into())
                .map(|values| values.to_u64().unwrap())
        });
        let fitting = Vec::from_iter(outcomes.skip_while(Result::is_err).map(Result::unwrap));
        assert!(fitting.len() > 10 && fitting.iter().all(|values| *values == vec![91_000; count]));
    }
}

/// Horner's rule is the fastest here, and the matrix engine needs a little less memory.
#[test]
fn an_engine_that_just_misses_the_memory_limit_is_not_chosen() {
    let power = |exponent: u32| Integer::from(Integer::u_pow_u(3, 1892 * exponent));
    let f = Polynomial::sparse(1, &[2, 9], &Vector::from_u64(&[1, 1]).unwrap()).unwrap();
    let points = Vector::from_integers(&vec![power(1); 100]).unwrap();
    let run = |method: Method, limit: u64| {
        let context = context(method);
        context.set_memory_limit(Some(limit));
        context.evaluate_exact(&f, &points, 100, None)
    };
    let (mut refused, mut enough) = (0, 1 << 24);
    while enough - refused > 1 {
        let limit = (refused + enough) / 2;
        if run(Method::Horner, limit).is_ok() { enough = limit } else { refused = limit }
    }
    assert_eq!(run(Method::Auto, refused).unwrap().integer(99).unwrap(), power(2) + power(9));
}
