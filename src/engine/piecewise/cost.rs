//! The cost model, which the planner and the running engine both consult.

use super::cover::Ring;
use super::layout::Layout;
use crate::engine::{ApproxTask, Estimate};
use crate::kernel::Kernel;

/// A thread's cells at one level may take this many bytes, plus a share of the inputs' size.
const CELL_BYTES: f64 = 20e6;

/// A layout with its precision, and the prices of its steps in nanoseconds.
pub struct Costs {
    pub kernel: Kernel,
    pub layout: Layout,
    /// The limbs of the polynomial's tensor: the most that any route takes.
    pub limbs: usize,
    /// For each restricted axis, the share of the points in each ring.
    shares: Vec<Vec<f64>>,
    cell_bytes: f64,
}

/// How the points in a ring of the first axis go on.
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
                    (vec![0.0; cover.rings.len()], 0.5f64.powi(axis.shrink as i32));
                moduli.iter().for_each(|modulus| {
                    shares[cover.ring_of(modulus * scale)] += 1.0 / moduli.len() as f64
                });
                shares
            });
        let (shares, limbs) = (
            shares.collect(),
            layout.covers[0]
                .rings
                .iter()
                .map(|ring| layout.restriction_limbs(ring, layout.covers.len()))
                .max()
                .unwrap_or(2),
        );
        let numbers = (layout.box_size(0) + count * (layout.axes.len() + 1)) * layout.parts();
        Self {
            kernel,
            limbs,
            shares,
            cell_bytes: CELL_BYTES + numbers as f64 * (layout.bits as f64 / 8.0).max(8.0) * 0.6,
            layout,
        }
    }

    /// A real product in a long sum, and one with its own carries.
    fn products(&self, limbs: usize) -> [f64; 2] {
        let (length, unit) = (limbs as f64, self.kernel.half_product_cost());
        let square =
            if limbs <= 4 { length * length } else { 1.5 * length * length + 8.0 * length };
        // An odd number of vectors cannot be taken in pairs.
        let pairing = if self.layout.terms.is_multiple_of(16) { 1.15 } else { 1.5 };
        [(square + 0.5 * length) * pairing * unit, (square + 4.0 * length) * unit]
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
        ring: &Ring,
        points: f64,
    ) -> (usize, f64) {
        let (layout, [summed, single]) = (&self.layout, self.products(limbs));
        let (elements, terms, parts) =
            (layout.elements_after(level, ring) as f64, layout.terms as f64, layout.parts() as f64);
        let time = |size: usize| {
            let twist =
                if size < ring.cells { parts * (parts * single + 0.6 * limbs as f64) } else { 0.0 };
            let fold = layout.expanded(level, ring) as f64
                * (terms * parts * summed + twist + 0.6 * parts * limbs as f64);
            let transform =
                size as f64 * terms * single * (1.5 * parts + 2.2 * f64::from(size.ilog2()));
            (
                size,
                occupied(ring.cells / size, points)
                    * (400.0 + elements * (80.0 + fold + transform)),
            )
        };
        let sizes =
            (0..=if layout.complex { ring.cells.ilog2() } else { 0 }).map(|bits| 1usize << bits);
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
        let coordinates = self.layout.axes.len() as f64 * parts * (20.0 + 6.0 * limbs as f64);
        parts * parts * (elements as f64 * (terms * summed + 2.0 * single) + 4.0 * terms * single)
            + parts * limbs as f64 * (0.5 * terms + 0.7 * elements as f64)
            + coordinates
    }

    /// The time for `points` in one ring of an axis, by restricting it.
    fn through_ring(
        &self,
        route: Route,
        level: usize,
        ring: &Ring,
        points: f64,
        exponent: i64,
    ) -> f64 {
        let (layout, exponent) = (&self.layout, exponent + self.layout.gain(level, ring));
        let beyond = if level + 1 == layout.covers.len() {
            points * self.finishing(level + 1, layout.elements_after(level, ring), exponent)
        } else {
            let cells = occupied(ring.cells, points);
            let rings = layout.covers[level + 1]
                .rings
                .iter()
                .zip(&self.shares[level + 1])
                .filter(|pair| *pair.1 > 0.0);
            cells
                * rings
                    .map(|(ring, share)| {
                        self.best(route, level + 1, ring, share * points / cells, exponent).1
                    })
                    .sum::<f64>()
        };
        self.restriction(route.limbs, level, ring, points).1 + beyond
    }

    /// Whether to restrict an axis for so many points of one of its rings, and the time they take.
    pub fn best(
        &self,
        route: Route,
        level: usize,
        ring: &Ring,
        points: f64,
        exponent: i64,
    ) -> (bool, f64) {
        let at_once = match level < self.layout.least_level {
            true => f64::INFINITY,
            false => {
                points * self.finishing(level, self.layout.elements_within(level, ring), exponent)
            }
        };
        // Restricting costs more than `terms` points do.
        let few = points * self.layout.parts() as f64 <= self.layout.terms as f64;
        let hopeless = level >= route.depth || (few && at_once.is_finite());
        let restricted = if hopeless {
            f64::INFINITY
        } else {
            self.through_ring(route, level, ring, points, exponent)
        };
        (restricted < at_once, restricted.min(at_once))
    }

    /// The best route for so many points in a ring of the first axis, and their time. Stopping
    /// early may save a limb.
    pub fn route(&self, ring: &Ring, points: f64) -> (Route, f64) {
        let routes = (self.layout.least_level..=self.layout.covers.len())
            .map(|depth| Route { depth, limbs: self.layout.restriction_limbs(ring, depth) });
        let timed = routes
            .map(|route| (route, self.through_ring(route, 0, ring, points, self.layout.exponent)));
        timed.min_by(|a, b| a.1.total_cmp(&b.1)).expect("the least level has a cover")
    }

    /// The bytes that one thread takes.
    pub fn thread_bytes(&self) -> f64 {
        let layout = &self.layout;
        let level_bytes = |level: usize| {
            let cell = layout.elements(level + 1) as f64 * self.element_bytes(self.limbs);
            let cells = if layout.complex { layout.covers[level].rings[0].cells } else { 1 };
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
        let rings = |level: usize| {
            layout.covers[level].rings.iter().zip(&self.shares[level]).filter(|pair| *pair.1 > 0.0)
        };
        let powers: usize = (0..layout.covers.len())
            .flat_map(|level| rings(level).map(move |(ring, _)| layout.expanded(level, ring)))
            .sum();
        let roots =
            layout.covers.iter().map(|cover| cover.rings[0].cells).max().unwrap_or(1) as f64;
        let tables = powers as f64
            * (120.0
                + layout.terms as f64 * (3.0 * self.products(self.limbs + 1)[1] + 3.0 * limbs))
            + roots * (200.0 + 10.0 * limbs * limbs);
        let sorting =
            points * (30.0 + layout.covers.len() as f64 * if layout.complex { 45.0 } else { 18.0 });
        let entries = (layout.box_size(0) * layout.parts()) as f64;
        let main: f64 = rings(0).map(|(ring, share)| self.route(ring, share * points).1).sum();
        let tensors = (task.support.members().len() * task.parts() / layout.parts()) as f64;
        let results = points
            * (task.support.members().len() * task.parts()) as f64
            * (task.result_bits() / 8.0 + 9.0);
        Estimate {
            setup: tensors * entries * (6.0 + 3.0 * limbs),
            nanoseconds: 1e5
                + tables
                + sorting
                + tensors * (entries * (6.0 + 3.0 * limbs) + main + 0.1 * self.thread_bytes()),
            bytes: 8.0 * limbs * (tensors * entries + (powers * layout.terms) as f64 + 3.0 * roots)
                + self.thread_bytes()
                + 2.0 * results
                + 24.0 * points,
        }
    }
}
