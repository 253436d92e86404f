//! The algebraic algorithm for small characteristic (Umans; Bhargava, Ghosh, Kumar and Mohapatra).
//!
//! A point of `F_p[z]/(g)` is `γ(z)`, for a curve `γ` over `F_p`. With `f = Σ z^i f_i` and each `f_i` over `F_p`, the value
//! is `h(z)` for `h(t) = Σ t^i f_i(γ(t))`. That has low degree, so its values on a small field `K` determine it. There the
//! curve runs through the grid `K^m`, on which each `f_i` is tabulated once for all points.

use super::Instance;
use crate::runtime::{Job, Result, fail, memory};

/// The most elements of `K`.
const MAX_ORDER: u64 = 1 << 20;

/// `K`. An element is the number whose digits in base `p` are its coordinates, so those of `F_p` are themselves.
pub struct SmallField {
    p: u32,
    /// The powers of a generator, and for each element but 0 its place among them.
    powers: Vec<u32>,
    logarithms: Vec<u32>,
}

/// `a + factor b`, digit by digit.
fn add_multiple(p: u32, mut a: u32, factor: u32, mut b: u32) -> u32 {
    let (mut sum, mut unit) = (0, 1u64);
    while a > 0 || b > 0 {
        sum += unit * ((u64::from(a % p) + u64::from(factor) * u64::from(b % p)) % u64::from(p));
        (a, b, unit) = (a / p, b / p, unit * u64::from(p));
    }
    sum as u32
}

impl SmallField {
    /// The order of the least field of characteristic `p` with more units than `degree`.
    pub fn order(p: u64, degree: f64) -> Result<u32> {
        let mut orders = std::iter::successors(Some(p), |order| order.checked_mul(p))
            .take_while(|&order| order <= MAX_ORDER);
        match orders.find(|&order| (order - 1) as f64 > degree) {
            Some(order) => Ok(order as u32),
            None => fail!(
                Unsupported,
                "the method for small characteristic would need a field of more than 2^20 elements"
            ),
        }
    }

    /// Tries one value for the first power of `t` beyond the digits after another, until `t` generates all units.
    pub fn new(job: Job<'_>, p: u32, order: u32) -> Result<Self> {
        let (top, mut powers) = (order / p, memory::with_capacity(order as usize)?);
        for beyond in (1..order).filter(|beyond| beyond % p > 0) {
            job.check()?;
            let next = |&power: &u32| {
                Some(add_multiple(p, power % top * p, power / top, beyond))
                    .filter(|&next| next != 1)
            };
            powers.clear();
            powers.extend(std::iter::successors(Some(1), next));
            if powers.len() + 1 == order as usize {
                break;
            }
        }
        let mut logarithms = memory::zeroed(order as usize)?;
        powers.iter().zip(0..).for_each(|(&power, place)| logarithms[power as usize] = place);
        Ok(Self { p, powers, logarithms })
    }

    fn multiply(&self, a: u32, b: u32) -> u32 {
        let place = self.logarithms[a as usize] + self.logarithms[b as usize];
        if a == 0 || b == 0 { 0 } else { self.powers[place as usize % self.powers.len()] }
    }

    /// A polynomial at `t`. The constant comes first.
    fn evaluate(&self, coefficients: impl DoubleEndedIterator<Item = u32>, t: u32) -> u32 {
        coefficients.rev().fold(0, |sum, own| add_multiple(self.p, own, 1, self.multiply(sum, t)))
    }

    /// A full cube of coefficients on all of `K^m`. Each pass evaluates the last variable, and makes it the first.
    fn tabulate(
        &self,
        job: Job<'_>,
        mut table: Vec<u32>,
        variables: usize,
        length: usize,
    ) -> Result<Vec<u32>> {
        for _ in 0..variables {
            let rows = table.len() / length;
            table = memory::try_collect((0..rows * self.logarithms.len()).map(|index| {
                let row = table[index % rows * length..][..length].iter().copied();
                job.check_at(index).map(|()| self.evaluate(row, (index / rows) as u32))
            }))?;
        }
        Ok(table)
    }

    /// The coefficients, which lie in `F_p`, of the polynomial with some values at the units in their order. The inverse
    /// of the Fourier transform is `h_j = -Σ h(t) t^-j`.
    fn interpolate(&self, job: Job<'_>, values: &[u32]) -> Result<Vec<u64>> {
        let units = self.powers.len();
        memory::try_collect((0..units).map(|j| {
            let sum = self.evaluate(values.iter().copied(), self.powers[(units - j) % units]);
            job.check().map(|()| u64::from((self.p - sum) % self.p))
        }))
    }
}

/// For each point, the polynomial `h`. The numbers of `f` are lists of digits, and its coefficients have at most `span`.
/// The field must have more units than the degree of any `h`.
pub fn evaluate_along_curves(
    job: Job<'_>,
    field: &SmallField,
    f: &Instance<Vec<u64>>,
    span: usize,
) -> Result<Vec<Vec<u64>>> {
    let tables = memory::try_collect((0..span).map(|digit| {
        let part = f.coefficients.iter().map(|own| own.get(digit).map_or(0, |&value| value as u32));
        field.tabulate(job, memory::collect(part)?, f.variables, f.length)
    }))?;
    memory::try_collect(f.points.chunks_exact(f.variables).map(|curve| {
        let values = memory::try_collect(field.powers.iter().map(|&t| {
            let coordinates = curve
                .iter()
                .map(|digits| field.evaluate(digits.iter().map(|&digit| digit as u32), t));
            let place =
                coordinates.fold(0, |place, own| place * field.logarithms.len() + own as usize);
            job.check().map(|()| field.evaluate(tables.iter().map(|table| table[place]), t))
        }))?;
        field.interpolate(job, &values)
    }))
}
