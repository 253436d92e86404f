//! `PrimeSieve`, and the choice of primes that three of the algorithms share.

use crate::runtime::{Result, memory};
use rug::Integer;

/// All primes below `limit`.
pub fn prime_sieve(limit: usize) -> Result<Vec<u64>> {
    let (mut composite, mut primes) = (memory::zeroed::<bool>(limit)?, Vec::new());
    for i in 2..limit {
        if !composite[i] {
            memory::push(&mut primes, i as u64)?;
            (i.saturating_mul(i)..limit).step_by(i).for_each(|multiple| composite[multiple] = true);
        }
    }
    Ok(primes)
}

/// The fewest first primes whose `power`-th powers have a product above `bound`; at least one.
///
/// The paper takes a fixed count of primes, which is too few for its smallest bounds.
pub fn first_primes_above(bound: &Integer, power: u32) -> Result<Vec<u64>> {
    let target = Integer::from(bound.root_ref(power));
    // The primes below x have a product of about e^x.
    let mut limit = 16 + target.significant_bits() as usize;
    loop {
        let mut primes = prime_sieve(limit)?;
        let exceeds = |&prime: &u64| Integer::from(Integer::primorial(prime as u32)) > target;
        let count = primes.partition_point(|prime| !exceeds(prime)) + 1;
        if count <= primes.len() {
            primes.truncate(count);
            return Ok(primes);
        }
        limit *= 2;
    }
}
