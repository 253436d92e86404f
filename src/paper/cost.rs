//! Operation counts for the two choices that the paper makes by asymptotics alone: the inverse
//! Kronecker map, and the depth of the core. The unit is one product in a table.

use super::approximate_reals::Precisions;
use super::kronecker::Kronecker;
use super::{Core, Instance, Rules, Size};
use std::f64::consts::LN_2;

/// One remainder of one number by a tree, or its share in a reconstruction.
const REMAINDER: f64 = 20.0;
/// Setting up the instance for one modulus.
const MODULUS: f64 = 400.0;
/// A map pads each degree to a power, and may multiply the terms by at most this.
pub const MOST_PADDING: f64 = 4.0;

impl Size {
    pub fn of<T>(f: &Instance<T>) -> Self {
        Self { variables: f.variables, length: f.length, count: f.count() }
    }

    /// The size after an inverse Kronecker map.
    pub fn after(self, map: Option<Kronecker>) -> Self {
        map.map_or(self, |map| Self {
            variables: self.variables * map.digits,
            length: map.base,
            ..self
        })
    }

    pub fn terms(self) -> f64 {
        (self.length as f64).powi(self.variables as i32)
    }

    /// Solves modulo the `power`-th powers of enough primes for `bits` bits. `solve` prices one,
    /// given its prime, and a typical one stands for all.
    fn by_remainders(self, bits: f64, power: u32, solve: impl Fn(f64) -> f64) -> f64 {
        let largest = largest_prime(bits, power);
        let (primes, typical) = (largest / (largest.ln() - 1.0).max(1.0), 0.5 * largest + 1.0);
        let numbers = self.terms() + (self.count * (self.variables + 1)) as f64;
        primes * (MODULUS + REMAINDER * numbers + solve(typical))
    }

    /// The map, or none, after which `cost` is least, with that cost.
    fn cheapest_map(self, cost: impl Fn(Self) -> f64) -> (Option<Kronecker>, f64) {
        let maps = Kronecker::all_for(self.length).map(Some);
        let maps = maps.filter(|&map| self.after(map).terms() <= MOST_PADDING * self.terms());
        maps.map(|map| (map, cost(self.after(map))))
            .fold((None, cost(self)), |best, next| if next.1 < best.1 { next } else { best })
    }
}

/// The primes below `x` have a product of about `e^x`.
fn largest_prime(bits: f64, power: u32) -> f64 {
    bits * LN_2 / f64::from(power) + 2.0
}

/// Whether primes up to `largest` are small enough beside `prime` for the recursion to end, with
/// powers that fit in a word.
pub fn can_recurse(prime: f64, largest: f64, power: u32) -> bool {
    largest <= 0.75 * prime && largest.log2() * f64::from(power) < 64.0
}

impl Rules {
    /// The power to which the core's next level raises its primes.
    pub fn power(self, size: Size) -> u32 {
        if self.core == Core::PrimePowers { size.variables as u32 } else { 1 }
    }

    /// The map for `approximate-MME-Reals` at `t` bits.
    pub fn map_for_reals(self, size: Size, t: u64) -> Option<Kronecker> {
        if self.literal {
            return Kronecker::as_printed(size.variables, size.length);
        }
        let cost = |size: Size| {
            let bits = Precisions::new(size.variables, size.length, t).s;
            size.by_remainders(bits, 1, |prime| self.prime_field(size, prime.log2()).1)
        };
        size.cheapest_map(cost).0
    }

    /// The map for a prime field of `bits` bits.
    pub fn map_for_prime_field(self, size: Size, bits: f64) -> Option<Kronecker> {
        match self.literal {
            true => Kronecker::as_printed(size.variables, size.length),
            false => self.prime_field(size, bits).0,
        }
    }

    /// Whether the core should leave a ring `Z/prime^power` for smaller ones.
    pub fn recurses(self, size: Size, prime: f64, power: u32) -> bool {
        if self.literal {
            return self.entries(prime, size.variables) > size.terms() + size.count as f64;
        }
        self.recursion(size, prime, power) < self.table(size, prime)
    }

    fn prime_field(self, size: Size, bits: f64) -> (Option<Kronecker>, f64) {
        size.cheapest_map(|size| {
            let bits = size.terms().log2() + bits * (size.length * size.variables + 1) as f64;
            size.by_remainders(bits, 1, |prime| self.core_cost(size, prime, 1))
        })
    }

    fn core_cost(self, size: Size, prime: f64, power: u32) -> f64 {
        // Orders below `power` in all: binomial(m + power - 1, m), and no more than the terms.
        let m = size.variables as f64;
        let derivatives: f64 = (1..power).map(|k| (m + f64::from(k)) / f64::from(k)).product();
        let each = self.table(size, prime).min(self.recursion(size, prime, power));
        derivatives.min(size.terms()) * (size.terms() + m * size.count as f64 + each)
    }

    /// The points of a grid in so many variables.
    fn entries(self, prime: f64, variables: usize) -> f64 {
        prime.powi(variables as i32 * (1 + i32::from(self.complex)))
    }

    /// One derivative by a table: each variable is fixed once for each prefix of a point.
    fn table(self, size: Size, prime: f64) -> f64 {
        let fix = |fixed: usize| {
            let left = (size.length as f64).powi((size.variables - fixed) as i32);
            self.entries(prime, fixed + 1).min(size.count as f64) * left
        };
        (0..size.variables).map(fix).sum()
    }

    /// One derivative by smaller rings.
    fn recursion(self, size: Size, prime: f64, power: u32) -> f64 {
        let degree = ((size.length - 1) * size.variables) as f64;
        let bits = size.terms().log2() + (f64::from(power) + degree) * prime.log2();
        let next = self.power(size);
        if !can_recurse(prime, largest_prime(bits, next), next) {
            return f64::INFINITY;
        }
        size.by_remainders(bits, next, |prime| self.core_cost(size, prime, next))
    }
}
