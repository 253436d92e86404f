//! A polynomial as a tensor, the order in which its axes are restricted, and the precision that
//! this takes (Lemma "piecewise rounding" in `docs/piecewise.md`).

use super::cover::{Annulus, Cover};
use crate::arith::ceil_log2;
use crate::kernel::LIMB_BITS;

/// The most axes that are restricted.
pub const MAX_LEVELS: usize = 3;

/// The powers of `(x / 2^shrink)^(2^squarings)`, for one variable `x`.
#[derive(Clone, Copy, Debug)]
pub struct Axis {
    pub variable: usize,
    pub length: usize,
    pub shrink: i64,
    pub squarings: u32,
}

/// At *level* `n`, the first `n` axes have been restricted to a cell each, and have become axes of
/// `terms` Taylor coefficients. The last of those lies across the lanes. The elements run over the
/// remaining axes, the first slowest, and then over the other Taylor axes.
#[derive(Clone)]
pub struct Layout {
    pub axes: Vec<Axis>,
    /// For the first few axes.
    pub covers: Vec<Cover>,
    /// Levels below this must be restricted further, because a later variable leaves the unit disc.
    pub least_level: usize,
    pub terms: usize,
    pub complex: bool,
    /// The tensor's entries are coefficients over `2^exponent`.
    pub exponent: i64,
    /// The most terms that share an entry.
    pub repeats: usize,
    pub bits: u64,
}

impl Layout {
    pub fn parts(&self) -> usize {
        1 + usize::from(self.complex)
    }

    /// The entries of the axes from `level` on.
    pub fn box_size(&self, level: usize) -> usize {
        self.axes[level..].iter().map(|axis| axis.length).product()
    }

    /// The elements at a level of at least 1.
    pub fn elements(&self, level: usize) -> usize {
        self.box_size(level) * self.terms.pow(level as u32 - 1)
    }

    /// The powers that restricting to an annulus expands.
    pub fn expanded(&self, level: usize, annulus: &Annulus) -> usize {
        annulus.length.min(self.axes[level].length)
    }

    /// The elements that restricting an axis to an annulus leaves. If the next axis continues the
    /// same variable, its negligible powers are dropped.
    pub fn elements_after(&self, level: usize, annulus: &Annulus) -> usize {
        let (all, axis) = (self.elements(level + 1), self.axes[level]);
        match self.axes.get(level + 1) {
            Some(next) if next.variable == axis.variable => {
                all / next.length * annulus.length.div_ceil(axis.length)
            }
            _ => all,
        }
    }

    /// The elements that matter at a level for a point in an annulus of the next axis.
    pub fn elements_within(&self, level: usize, annulus: &Annulus) -> usize {
        self.elements(level) / self.axes[level].length * self.expanded(level, annulus)
    }

    /// Restricting to an annulus divides by `2^this`.
    pub fn sum_shift(&self, level: usize, annulus: &Annulus) -> u32 {
        ceil_log2(self.expanded(level, annulus) as u64)
    }

    /// What restricting to an annulus adds to the exponent.
    pub fn gain(&self, level: usize, annulus: &Annulus) -> i64 {
        (self.sum_shift(level, annulus) + annulus.growth).into()
    }

    /// The fewest limbs, at least 2, for which `units(limbs)` of the last place, times `2^exponent`,
    /// are at most `2^-(bits+4)`.
    fn limbs_for(&self, exponent: i64, units: impl Fn(f64) -> f64) -> usize {
        let needed = self.bits as i64 + 6 + exponent;
        let enough = |&limbs: &usize| {
            units(limbs as f64) <= 2f64.powi((i64::from(LIMB_BITS) * limbs as i64 - needed) as i32)
        };
        ((needed as usize / LIMB_BITS as usize).max(2)..).find(enough).expect("the range is open")
    }

    /// The limbs in which the points in an annulus of the first axis are restricted to `depth` levels.
    pub fn restriction_limbs(&self, first: &Annulus, depth: usize) -> usize {
        let (mut exponent, mut cells, mut most) = (self.exponent, 0.0, 0);
        for (level, cover) in self.covers.iter().enumerate().take(depth) {
            let annuli = if level == 0 { std::slice::from_ref(first) } else { &cover.annuli };
            exponent += annuli.iter().map(|annulus| self.gain(level, annulus)).max().unwrap_or(0);
            cells += 3.0
                + if self.complex {
                    annuli.iter().map(|annulus| annulus.cells).max().unwrap_or(1) as f64
                } else {
                    0.0
                };
            let entries = (self.elements(level + 1) * self.terms) as f64;
            let units = |limbs: f64| {
                1.25 * entries * (1.5 * self.repeats as f64 + cells * (12.0 * limbs + 6.0))
            };
            most = most
                .max(self.limbs_for(exponent, units))
                .max(self.finishing_limbs(level + 1, exponent));
        }
        most
    }

    /// The limbs in which a local polynomial at this level and exponent is evaluated.
    pub fn finishing_limbs(&self, level: usize, exponent: i64) -> usize {
        let degree = (self.axes[level..].iter().map(|axis| axis.length).sum::<usize>()
            + level * (self.terms + 2)) as f64;
        let (mass, entries) =
            (self.box_size(level) as f64, (self.elements(level) * self.terms) as f64);
        let field = if self.complex { 3.0 } else { 1.0 };
        self.limbs_for(exponent, |limbs| {
            field * (2.0 * mass * degree * (4.0 * limbs + 2.0) + entries * (14.0 * limbs + 20.0))
        })
    }
}
