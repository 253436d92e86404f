//! Covers a variable's range with cells on which every power of it is a short polynomial
//! (Lemma "cover" in `docs/piecewise.md`).

use crate::runtime::{Result, fail};
use std::f64::consts::{PI, TAU};

/// A cell's number has this many bits, and its annulus's the rest of a `u32`.
pub const CELL_BITS: u32 = 22;
const MAX_RINGS: usize = 1 << (u32::BITS - CELL_BITS);
/// Cells have radii of at least `2^-FINEST`, far above the error of a double.
pub const FINEST: u32 = 28;
/// Centres are multiples of `2^-CENTRE_BITS`, so that they lie in the top limb.
pub const CENTRE_BITS: i32 = 44;
const MAX_PIVOT_GROWTH: f64 = 24.0;
/// An annulus uses this much of its cells' radius. The rest absorbs rounding in [`Cover::locate`].
const FILL: f64 = 1.0 - 1.0 / 512.0;

/// The cells around a circle: discs of radius `2^-fineness` with centres `centre ω^s`.
#[derive(Clone, Copy, Debug)]
pub struct Annulus {
    /// It takes the moduli from this up to the last annulus's.
    inner: f64,
    centre: f64,
    pub fineness: u32,
    /// A power of two.
    pub cells: usize,
    /// Powers from this one on are negligible here.
    pub length: usize,
    /// `x^j` is `x^pivot` times the expansion of `x^(j - pivot)`. It is 0 or a power of two.
    pub pivot: usize,
    /// The Taylor coefficients of a power add up to at most `2^growth`.
    pub growth: u32,
}

impl Annulus {
    /// The centre times `2^CENTRE_BITS`.
    pub fn scaled_centre(&self) -> u64 {
        (self.centre * 2f64.powi(CENTRE_BITS)) as u64
    }
}

/// What a cover must achieve.
#[derive(Clone, Copy)]
pub struct Demand {
    /// The powers that are expanded, and those that occur.
    pub expanded: usize,
    pub length: usize,
    /// The Taylor terms, which must give each power within `2^-bits`.
    pub terms: usize,
    pub bits: f64,
    /// A bound on the modulus, from 1 to 3/2.
    pub radius: f64,
    /// Whether powers may be expanded around the middle one. That allows cells twice as wide, and
    /// costs a few bits.
    pub pivots: bool,
    pub complex: bool,
}

/// The annuli, from the outside in.
#[derive(Clone)]
pub struct Cover {
    pub annuli: Vec<Annulus>,
    complex: bool,
}

impl Demand {
    /// The outermost annulus below `outer` with cells of this fineness, if they are accurate enough.
    fn annulus(&self, outer: f64, fineness: u32) -> Option<Annulus> {
        let radius = 0.5f64.powi(fineness as i32);
        let reach = FILL * radius;
        let (cells, width) = match self.complex {
            _ if outer <= reach => (1, outer),
            false => (2, reach),
            true => {
                // |ρ e^(iθ) - γ|^2 <= (ρ - γ)^2 + ρ γ θ^2
                let cells = ((PI * outer / (0.8 * reach)).ceil() as usize).next_power_of_two();
                (cells, (reach * reach - (PI * outer / cells as f64).powi(2)).sqrt())
            }
        };
        let unit = 0.5f64.powi(CENTRE_BITS);
        let centre = ((outer - width).max(0.0) / unit).ceil() * unit;
        let length = if outer < 1.0 {
            self.length.min((self.bits / -outer.log2()) as usize + 1)
        } else {
            self.length
        };
        let (degree, terms) = ((length.min(self.expanded) - 1) as f64, self.terms as f64);
        let inner = if centre <= width { -1.0 } else { centre - width };
        let with_pivot = |pivot: usize| {
            let (below, above) = (pivot as f64, degree - pivot as f64);
            // The bits of the largest power on a disc around the centre.
            let largest = |radius: f64| {
                let falling =
                    if pivot == 0 { 0.0 } else { -below * (centre - radius).max(0.0).log2() };
                falling.max(above * (centre + radius).log2()).max(0.0)
            };
            // Cauchy's estimate, on the disc that is about best.
            let wide = match pivot {
                0 => (terms * centre / (degree - terms).max(0.5)).max(1.0 - centre),
                _ => terms * centre / (below + terms).max(above - terms),
            };
            let tail = largest(wide.max(radius)) + below * outer.log2()
                - terms * (wide / radius).max(1.0).log2();
            let growth = (largest(radius) * (1.0 + 1e-9)).ceil();
            let accurate = tail <= -self.bits || (pivot == 0 && degree < terms);
            (accurate && (pivot == 0 || growth <= MAX_PIVOT_GROWTH)).then_some(Annulus {
                inner,
                centre,
                fineness,
                cells,
                length,
                pivot,
                growth: growth as u32,
            })
        };
        let middle =
            (self.pivots && degree > terms).then(|| 1 << (degree / 2.0).log2().round() as u32);
        with_pivot(0).or_else(|| with_pivot(middle?))
    }
}

impl Cover {
    pub fn new(demand: Demand) -> Result<Self> {
        let (mut annuli, mut outer, mut fineness) =
            (Vec::new(), demand.radius * (1.0 + 1e-12), FINEST);
        while outer >= 0.0 {
            // Cells only widen on the way in, so the search starts at the last annulus's.
            let widest =
                (1..=fineness).rev().map_while(|fineness| demand.annulus(outer, fineness)).last();
            let Some(annulus) = widest
                .filter(|annulus| annulus.cells <= 1 << CELL_BITS && annuli.len() < MAX_RINGS)
            else {
                fail!(Unsupported, "the piecewise engine would need too many cells");
            };
            (outer, fineness) = (annulus.inner, annulus.fineness);
            annuli.push(annulus);
        }
        Ok(Self { annuli, complex: demand.complex })
    }

    pub fn annulus_of(&self, modulus: f64) -> usize {
        self.annuli.partition_point(|annulus| modulus < annulus.inner)
    }

    /// The annulus and the cell of a number. Cells are numbered in the bit-reversed order in which a
    /// transform yields them.
    #[inline]
    pub fn locate(&self, [re, im]: [f64; 2]) -> u32 {
        let annulus =
            self.annulus_of(if self.complex { (re * re + im * im).sqrt() } else { re.abs() });
        let cells = self.annuli[annulus].cells;
        let turn = if self.complex {
            (im.atan2(re) / TAU * cells as f64 + 0.5).floor() as i64 as usize
        } else {
            usize::from(re < 0.0)
        };
        ((annulus as u32) << CELL_BITS) | reverse(turn, cells) as u32
    }
}

/// The annulus and the cell in a result of [`Cover::locate`].
pub fn unpack(place: u32) -> (usize, usize) {
    ((place >> CELL_BITS) as usize, place as usize % (1 << CELL_BITS))
}

/// Reverses the bits of `index` modulo a power of two.
#[inline]
pub fn reverse(index: usize, modulus: usize) -> usize {
    index.reverse_bits().checked_shr(usize::BITS - modulus.ilog2()).unwrap_or(0)
}
