//! R and C in fixed point (Lemma "matrix engine" in `docs/error-bounds.md`).

mod arithmetic;
mod format;
mod pack;
mod scaling;

pub use format::FixedFormat;
