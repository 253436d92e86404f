//! One dense variable whose ratio `r` is a unit: Bluestein's single product.
//!
//! With `w_i = r^(i (i - 1) / 2)`, `r^(e k)` is `w_(e+k) / (w_e w_k)`. So the value at `s r^k` is
//! `Σ (c_e s^e / w_e) w_(e+k)`, over `w_k`.

use super::Call;
use super::residues::Modular;
use crate::arith::IntRef;
use crate::engine::batch::Results;
use crate::engine::tree::Correlation;
use crate::runtime::{Job, Result, memory};

/// The numbers `s^i r^(i (i - 1) / 2)`, for `i` from `first` on.
fn chirp<'a, A: Modular>(
    ring: &'a A,
    s: &A::Value,
    r: &'a A::Value,
    first: u64,
) -> impl Iterator<Item = A::Value> + use<'a, A> {
    let (half, odd) = (first / 2, first.saturating_sub(1) | 1);
    let mut value = ring.product(&ring.power(s, first), &ring.power(&ring.power(r, half), odd));
    let mut step = ring.product(s, &ring.power(r, first));
    std::iter::repeat_with(move || {
        let next = ring.product(&value, &step);
        step = ring.product(&step, r);
        std::mem::replace(&mut value, next)
    })
}

pub fn run<A: Modular>(
    job: Job<'_>,
    call: Call<'_, A>,
    inverse: &A::Value,
    sums: &mut Correlation<'_>,
    results: &mut Results<'_, '_>,
) -> Result<()> {
    let Call { ring, support, coefficients, progression, length, .. } = call;
    let (own, one, count) =
        (&progression.coordinates[0], &ring.one(), results.points.len() - progression.first);
    let (exponent, mut words) =
        (|term: usize| support.exponent(term, own.variable), memory::zeroed(call.width)?);
    let is_box = support.strides().is_some();
    for (member, mut terms) in support.members().enumerate() {
        let start = terms.start;
        // A box needs no division for its exponents.
        let exponent = |term: usize| if is_box { (term - start) as u64 } else { exponent(term) };
        while !terms.is_empty() {
            let (earlier, lowest) = (terms.start, exponent(terms.start));
            for (index, factor) in chirp(ring, &own.start, inverse, lowest).take(length).enumerate()
            {
                job.check_at(index)?;
                let mut sum = A::Value::default();
                while !terms.is_empty() && exponent(terms.start) - lowest == index as u64 {
                    ring.add(
                        &mut sum,
                        &A::residue(coefficients.get(support.coefficient_of(terms.start))),
                    );
                    terms.start += 1;
                }
                sums.set_a(index, A::view(&ring.product(&sum, &factor)));
            }
            let job = job.part(
                earlier as f64 / support.terms() as f64,
                terms.start as f64 / support.terms() as f64,
            );
            sums.transform(job)?;
            for first in (0..count).step_by(length) {
                job.advance(first as f64 / count as f64)?;
                for (index, w) in chirp(ring, one, &own.ratio, lowest + first as u64)
                    .take(2 * length - 1)
                    .enumerate()
                {
                    job.check_at(index)?;
                    sums.set_w(index, A::view(&w));
                }
                sums.run(job)?;
                for (k, factor) in chirp(ring, one, inverse, first as u64)
                    .take(length.min(count - first))
                    .enumerate()
                {
                    job.check_at(k)?;
                    sums.read(k, &mut words);
                    let value = ring.product(&A::residue(IntRef::new(&words, false)), &factor);
                    ring.add_to_words(
                        results.entry(0, progression.first + first + k, member).0,
                        value,
                    );
                }
            }
        }
    }
    Ok(())
}
