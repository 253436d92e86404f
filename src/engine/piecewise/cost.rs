//! The cost model, which the planner and the running engine both consult.

use super::cover::Annulus;
use super::layout::Layout;
use crate::engine::{ApproxTask, Estimate};
use crate::kernel::{Kernel, LANE_GROUP, series};

/// A thread's cells at one level may take this many bytes, plus a share of the inputs' size.
const CELL_BYTES: f64 = 20e6;
const CELL_SHARE: f64 = 0.6;
/// A sum's time over that of its products, where vectors are taken in pairs and where they are not.
const PAIRED: f64 = 1.15;
const UNPAIRED: f64 = 1.5;
/// The products of a transform: for each part of a cell, and in a level of butterflies.
const CELL_PRODUCTS: f64 = 1.5;
const BUTTERFLY_PRODUCTS: f64 = 2.2;
/// Steps on scalars: to copy a limb, to pack or load one, and to start a call, a coset, an element
/// and a coordinate.
const COPIED_LIMB: f64 = 0.6;
const PACKED_LIMB: f64 = 3.0;
const CALL: f64 = 1e5;
const COSET: f64 = 400.0;
const ELEMENT: f64 = 80.0;
const COORDINATE: f64 = 20.0;
/// Steps to start the expansion of a power, and a root of unity with each of its limb products.
const EXPANSION: f64 = 120.0;
const ROOT: f64 = 200.0;
const ROOT_PRODUCT: f64 = 10.0;
/// Steps to sort a point, and to locate it on a real and on a complex axis.
const SORT: f64 = 30.0;
const LOCATE: [f64; 2] = [18.0, 45.0];
const CLEARED_BYTE: f64 = 0.1;

/// A layout with its precision, and the prices of its steps in nanoseconds.
pub struct Costs {
    pub kernel: Kernel,
    pub layout: Layout,
    /// The limbs of the polynomial's tensor: the most that any route takes.
    pub limbs: usize,
    /// For each restricted axis, the share of the points in each annulus.
    shares: Vec<Vec<f64>>,
    cell_bytes: f64,
}

/// How the points in an annulus of the first axis go on.
#[derive(Clone, Copy)]
pub struct Route {
    /// The most axes that they are restricted in.
    pub depth: usize,
    pub limbs: usize,
}

/// The expected number of `bins` that so many points occupy.
fn occupied(bins: usize, points: f64) -> f64 {
    (bins as f64 * -(-points / bins as f64).exp_m1()).max(points.min(1.0))
}

impl Costs {
    pub fn new(kernel: Kernel, layout: Layout, moduli: &[Vec<f64>], count: usize) -> Self {
        let shares =
            layout.covers.iter().zip(&layout.axes).zip(moduli).map(|((cover, axis), moduli)| {
                let (mut shares, scale) =
                    (vec![0.0; cover.annuli.len()], 0.5f64.powi(axis.shrink as i32));
                moduli.iter().for_each(|modulus| {
                    shares[cover.annulus_of(modulus * scale)] += 1.0 / moduli.len() as f64
                });
                shares
            });
        let (shares, limbs) = (
            shares.collect(),
            layout.covers[0]
                .annuli
                .iter()
                .map(|annulus| layout.restriction_limbs(annulus, layout.covers.len()))
                .max()
                .unwrap_or(2),
        );
        let numbers = (layout.box_size(0) + count * (layout.axes.len() + 1)) * layout.parts();
        Self {
            kernel,
            limbs,
            shares,
            cell_bytes: CELL_BYTES
                + numbers as f64 * (layout.bits as f64 / 8.0).max(8.0) * CELL_SHARE,
            layout,
        }
    }

    /// A real product in a long sum, and one with its own carries.
    fn products(&self, limbs: usize) -> [f64; 2] {
        let (length, profile) = (limbs as f64, self.kernel.profile());
        let square = match limbs <= series::UNROLLED_LIMBS {
            true => length * length * profile.half_product,
            false => {
                length * length * profile.half_product
                    + length * (0.5 * length + 8.0) * profile.lane_step
            }
        };
        let pairing =
            if self.layout.terms.is_multiple_of(2 * LANE_GROUP) { PAIRED } else { UNPAIRED };
        [
            (square + 0.5 * length * profile.lane_step) * pairing,
            square + 4.0 * length * profile.lane_step,
        ]
    }

    fn element_bytes(&self, limbs: usize) -> f64 {
        (8 * self.layout.parts() * limbs * self.layout.terms) as f64
    }

    /// The cheapest number of cells to compute together, and the time for all that have points.
    /// Each such *coset* reads the whole tensor, and then takes one transform.
    pub fn restriction(
        &self,
        limbs: usize,
        level: usize,
        annulus: &Annulus,
        points: f64,
    ) -> (usize, f64) {
        let (layout, [summed, single]) = (&self.layout, self.products(limbs));
        let (elements, terms, parts) = (
            layout.elements_after(level, annulus) as f64,
            layout.terms as f64,
            layout.parts() as f64,
        );
        let time = |size: usize| {
            let twist = if size < annulus.cells {
                parts * (parts * single + COPIED_LIMB * limbs as f64)
            } else {
                0.0
            };
            let fold = layout.expanded(level, annulus) as f64
                * (terms * parts * summed + twist + COPIED_LIMB * parts * limbs as f64);
            let transform = size as f64
                * terms
                * single
                * (CELL_PRODUCTS * parts + BUTTERFLY_PRODUCTS * f64::from(size.ilog2()));
            (
                size,
                occupied(annulus.cells / size, points)
                    * (COSET + elements * (ELEMENT + fold + transform)),
            )
        };
        let sizes =
            (0..=if layout.complex { annulus.cells.ilog2() } else { 0 }).map(|bits| 1usize << bits);
        let affordable = sizes.filter(|&size| {
            size == 1 || size as f64 * elements * self.element_bytes(limbs) <= self.cell_bytes
        });
        affordable.map(time).min_by(|a, b| a.1.total_cmp(&b.1)).expect("one cell is affordable")
    }

    /// The time to evaluate so many elements at a point.
    fn finishing(&self, level: usize, elements: usize, exponent: i64) -> f64 {
        let limbs = self.layout.finishing_limbs(level, exponent);
        let ([summed, single], terms, parts) =
            (self.products(limbs), self.layout.terms as f64, self.layout.parts() as f64);
        let coordinates =
            self.layout.axes.len() as f64 * parts * (COORDINATE + 2.0 * PACKED_LIMB * limbs as f64);
        parts * parts * (elements as f64 * (terms * summed + 2.0 * single) + 4.0 * terms * single)
            + parts * limbs as f64 * COPIED_LIMB * (terms + elements as f64)
            + coordinates
    }

    /// The time for `points` in one annulus of an axis, by restricting it.
    fn through_annulus(
        &self,
        route: Route,
        level: usize,
        annulus: &Annulus,
        points: f64,
        exponent: i64,
    ) -> f64 {
        let (layout, exponent) = (&self.layout, exponent + self.layout.gain(level, annulus));
        let beyond = if level + 1 == layout.covers.len() {
            points * self.finishing(level + 1, layout.elements_after(level, annulus), exponent)
        } else {
            let cells = occupied(annulus.cells, points);
            let annuli = layout.covers[level + 1]
                .annuli
                .iter()
                .zip(&self.shares[level + 1])
                .filter(|pair| *pair.1 > 0.0);
            cells
                * annuli
                    .map(|(annulus, share)| {
                        self.best(route, level + 1, annulus, share * points / cells, exponent).1
                    })
                    .sum::<f64>()
        };
        self.restriction(route.limbs, level, annulus, points).1 + beyond
    }

    /// Whether to restrict an axis for so many points of one of its annuli, and the time they take.
    pub fn best(
        &self,
        route: Route,
        level: usize,
        annulus: &Annulus,
        points: f64,
        exponent: i64,
    ) -> (bool, f64) {
        let at_once = match level < self.layout.least_level {
            true => f64::INFINITY,
            false => {
                points
                    * self.finishing(level, self.layout.elements_within(level, annulus), exponent)
            }
        };
        // Restricting costs more than `terms` points do.
        let few = points * self.layout.parts() as f64 <= self.layout.terms as f64;
        let hopeless = level >= route.depth || (few && at_once.is_finite());
        let restricted = if hopeless {
            f64::INFINITY
        } else {
            self.through_annulus(route, level, annulus, points, exponent)
        };
        (restricted < at_once, restricted.min(at_once))
    }

    /// The best route for so many points in an annulus of the first axis, and their time. Stopping
    /// early may save a limb.
    pub fn route(&self, annulus: &Annulus, points: f64) -> (Route, f64) {
        let routes = (self.layout.least_level..=self.layout.covers.len())
            .map(|depth| Route { depth, limbs: self.layout.restriction_limbs(annulus, depth) });
        let timed = routes.map(|route| {
            (route, self.through_annulus(route, 0, annulus, points, self.layout.exponent))
        });
        timed.min_by(|a, b| a.1.total_cmp(&b.1)).expect("the least level has a cover")
    }

    /// The bytes that one thread takes.
    pub fn thread_bytes(&self) -> f64 {
        let layout = &self.layout;
        let level_bytes = |level: usize| {
            let cell = layout.elements(level + 1) as f64 * self.element_bytes(self.limbs);
            let cells = if layout.complex { layout.covers[level].annuli[0].cells } else { 1 };
            let twisted = 3.0 * layout.axes[level].length as f64 * self.element_bytes(self.limbs)
                / layout.terms as f64;
            (cell * cells as f64).min(self.cell_bytes).max(cell)
                + cell * (1.0 + 32.0 / layout.terms as f64)
                + twisted
        };
        (0..layout.covers.len()).map(level_bytes).sum::<f64>()
            + 100.0 * self.element_bytes(self.limbs)
    }

    pub fn estimate(&self, task: &ApproxTask<'_>, count: usize) -> Estimate {
        let (layout, points, limbs) = (&self.layout, count as f64, self.limbs as f64);
        let annuli = |level: usize| {
            layout.covers[level].annuli.iter().zip(&self.shares[level]).filter(|pair| *pair.1 > 0.0)
        };
        let powers: usize = (0..layout.covers.len())
            .flat_map(|level| {
                annuli(level).map(move |(annulus, _)| layout.expanded(level, annulus))
            })
            .sum();
        let roots =
            layout.covers.iter().map(|cover| cover.annuli[0].cells).max().unwrap_or(1) as f64;
        let tables = powers as f64
            * (EXPANSION
                + layout.terms as f64
                    * (3.0 * self.products(self.limbs + 1)[1] + PACKED_LIMB * limbs))
            + roots * (ROOT + ROOT_PRODUCT * limbs * limbs);
        let sorting =
            points * (SORT + layout.covers.len() as f64 * LOCATE[usize::from(layout.complex)]);
        let entries = (layout.box_size(0) * layout.parts()) as f64;
        let main: f64 =
            annuli(0).map(|(annulus, share)| self.route(annulus, share * points).1).sum();
        let tensors = (task.support.members().len() * task.parts() / layout.parts()) as f64;
        let results = points
            * (task.support.members().len() * task.parts()) as f64
            * (task.result_bits() / 8.0 + 9.0);
        Estimate {
            setup: tensors * entries * PACKED_LIMB * (2.0 + limbs),
            nanoseconds: CALL
                + tables
                + sorting
                + tensors
                    * (entries * PACKED_LIMB * (2.0 + limbs)
                        + main
                        + CLEARED_BYTE * self.thread_bytes()),
            bytes: 8.0 * limbs * (tensors * entries + (powers * layout.terms) as f64 + 3.0 * roots)
                + self.thread_bytes()
                + 2.0 * results
                + 24.0 * points,
        }
    }
}
