//! Makes values of the integers that an engine returns.

use crate::number::{Ints, Numbers, Values};

/// From the parts of approximate results, times `2^bits`.
pub fn approximate(parts: Vec<Ints>, bits: u64) -> Values {
    Values::from_parts(parts.into_iter().map(|part| Numbers::scaled(part, -(bits as i64))))
        .marked_approximate()
}

/// From each part's numerators and then its denominators.
pub fn fractions(integers: Vec<Ints>) -> Values {
    let mut integers = integers.into_iter();
    Values::from_parts(std::iter::from_fn(|| {
        Some(Numbers::fractions(integers.next()?, integers.next()?))
    }))
}

/// From exact results, which have no denominators if they are `integral`.
pub fn exact(integers: Vec<Ints>, integral: bool) -> Values {
    if integral { Values::from_ints(integers) } else { fractions(integers) }
}
