//! Evaluates local polynomials at their points.
//!
//! Cells may hold very few points, so each point combines its cell's elements by itself, with the
//! Taylor index across the lanes. The monomials, and the last sum over that index, are computed
//! with a block of points across the lanes, whatever their cells.

use super::layout::Layout;
use super::load::{Loader, Wanted, annulus_of};
use super::restrict::Tensor;
use super::run::Run;
use super::sort::Located;
use super::tables::precision;
use crate::arith::{ceil_log2, digits};
use crate::kernel::fixed::{BIAS, Fixed};
use crate::kernel::series::{Line, Scalars, Series};
use crate::kernel::{LANE_GROUP, Pair, Product, Source, Target};
use crate::number::Stripe;
use crate::runtime::memory::{self, Aligned};
use crate::runtime::{Job, Result};

/// Slot `i` of a table becomes the `i`-th monomial of a box, in row-major order.
pub struct BoxProgram {
    /// For each axis, the slot of its first power, unless it has only the zeroth.
    inputs: Vec<Option<usize>>,
    /// In the order of their targets.
    products: Vec<Product>,
}

impl BoxProgram {
    /// The powers of a Taylor variable, and then the monomials of each level.
    pub fn for_levels(layout: &Layout) -> Result<Vec<Self>> {
        let monomials = |level: usize| {
            let lengths = layout.axes[level..].iter().map(|axis| axis.length);
            lengths.chain((1..level).map(|_| layout.terms)).collect::<Vec<usize>>()
        };
        let boxes =
            std::iter::once(vec![layout.terms]).chain((1..=layout.covers.len()).map(monomials));
        boxes.map(|lengths| Self::new(&lengths)).collect()
    }

    fn new(lengths: &[usize]) -> Result<Self> {
        let (mut inputs, mut stride) = (Vec::new(), 1);
        let mut products = memory::with_capacity(lengths.iter().product())?;
        for &length in lengths.iter().rev() {
            inputs.insert(0, (length > 1).then_some(stride));
            for target in stride + 1..stride * length {
                let left = if target % stride == 0 {
                    target / stride / 2 * stride
                } else {
                    target % stride
                };
                products.push(Product {
                    target: target as u32,
                    left: left as u32,
                    right: (target - left) as u32,
                });
            }
            stride *= length;
        }
        Ok(Self { inputs, products })
    }

    fn run(
        &self,
        job: Job<'_>,
        format: Fixed,
        complex: bool,
        table: &mut [u64],
        slots: usize,
    ) -> Result<()> {
        let step = (1 + usize::from(complex)) * format.words();
        for products in self.products
            [..self.products.partition_point(|product| (product.target as usize) < slots)]
            .chunks(4096)
        {
            job.check()?;
            format.multiply(Target { words: table, step }, complex, products, &[]);
        }
        Ok(())
    }
}

/// One thread's memory for evaluating.
#[derive(Default)]
pub struct Finisher<'a> {
    programs: &'a [BoxProgram],
    /// A coordinate and a root, with a limb more than the rest.
    coordinate: Aligned,
    monomials: Aligned,
    powers: Aligned,
    /// The Taylor coefficients in the last variable: a slot a point, and then a slot an index.
    by_point: Aligned,
    by_index: Aligned,
    totals: Aligned,
    scratch: Aligned,
    origins: Vec<usize>,
    lines: Vec<Line>,
    pairs: Vec<Pair>,
}

/// Where a block's local polynomials are: for a point, its cell's slot and the elements that count.
pub type Place<'a> = &'a dyn Fn(&Located) -> (usize, usize);

/// Where the values at some points go: a stripe for each part, from a place on.
pub struct Destination<'a, 'b> {
    pub stripes: &'a mut [Stripe<'b>],
    pub offset: usize,
}

impl<'b> Destination<'_, 'b> {
    pub fn after(&mut self, points: usize) -> Destination<'_, 'b> {
        Destination { stripes: self.stripes, offset: self.offset + points }
    }
}

impl<'a> Finisher<'a> {
    pub fn new(programs: &'a [BoxProgram]) -> Self {
        Self { programs, ..Self::default() }
    }

    /// Evaluates at `points`.
    pub fn finish(
        &mut self,
        job: Job<'_>,
        run: &Run<'_>,
        tensor: Tensor<'_>,
        points: &[Located],
        place: Place<'_>,
        Destination { stripes: out, offset }: Destination<'_, '_>,
    ) -> Result<()> {
        let (layout, parts) = (run.layout(), run.layout().parts());
        let limbs = layout.finishing_limbs(tensor.level, tensor.exponent);
        let widest = if layout.elements(tensor.level) * parts * limbs <= 1024 { 32 } else { 16 };
        for (index, block) in points.chunks(widest).enumerate() {
            let format = Fixed {
                limbs,
                lanes: block.len().next_multiple_of(LANE_GROUP),
                ..run.format(limbs)
            };
            for point in points.iter().skip((index + 1) * widest).take(widest) {
                run.points.prefetch(point.point as usize);
            }
            let elements = block.iter().map(|point| place(point).1).max().unwrap_or(1);
            self.tabulate(job, run, format, tensor.level, block, elements)?;
            let shift = ceil_log2(elements as u64);
            self.combine(job, run, format, tensor, block.iter().map(place), shift)?;
            self.sum(run, format)?;
            let shift =
                (precision(limbs) - 2 - i64::from(shift) - tensor.exponent - layout.bits as i64)
                    as u64;
            let (totals, scratch) = self.totals.split_at_mut(parts * (limbs + 1) * format.lanes);
            for (out, total) in out.iter_mut().zip(totals.chunks_exact((limbs + 1) * format.lanes))
            {
                for lane in 0..block.len() {
                    let (words, negative) = out.entry(offset + index * widest + lane);
                    *negative = digits::read_rounded(
                        &total[lane..],
                        format.lanes,
                        &mut scratch[..=limbs],
                        shift,
                        words,
                    );
                }
            }
        }
        Ok(())
    }

    /// Computes the first `elements` monomials of a level, and the powers of its last variable.
    fn tabulate(
        &mut self,
        job: Job<'_>,
        run: &Run<'_>,
        format: Fixed,
        level: usize,
        block: &[Located],
        elements: usize,
    ) -> Result<()> {
        let (layout, program) = (run.layout(), &self.programs[level]);
        let slot = layout.parts() * format.words();
        self.monomials.grow(elements * slot)?;
        self.powers.grow((layout.terms + 2) * slot)?;
        self.origins.clear();
        self.origins.extend(block.iter().map(|point| run.points.origin(point.point as usize)));
        let Self { coordinate, origins, monomials, powers, .. } = self;
        let mut loader = Loader { run, format, block, origins, coordinate };
        let inputs = (level..layout.axes.len()).chain(0..level - 1).zip(&program.inputs);
        for (axis, input) in inputs
            .filter_map(|(axis, input)| Some((axis, input.filter(|&input| input < elements)?)))
        {
            let wanted = if axis < level { Wanted::Local } else { Wanted::Power };
            loader.load(axis, wanted, &mut monomials[input * slot..][..slot])?;
        }
        loader.load(level - 1, Wanted::Local, &mut powers[slot..2 * slot])?;
        // The slot after the powers takes the product of the pivots' powers.
        let (pivots, mut pivoted) = (layout.terms as u32, false);
        for axis in (0..level).filter(|&axis| annulus_of(run, block, axis).pivot > 0) {
            loader.load(
                axis,
                Wanted::Pivot,
                &mut powers[(layout.terms + usize::from(pivoted)) * slot..][..slot],
            )?;
            if std::mem::replace(&mut pivoted, true) {
                let product = Product { target: pivots, left: pivots, right: pivots + 1 };
                format.multiply(
                    Target { words: powers, step: slot },
                    layout.complex,
                    &[product],
                    &[],
                );
            }
        }
        for table in [&mut self.monomials, &mut self.powers] {
            for (plane, lanes) in table[..slot].chunks_exact_mut(format.lanes).enumerate() {
                let is_top = (plane + 1) % format.limbs == 0;
                lanes.fill(if plane + 1 == format.limbs {
                    BIAS + BIAS / 2
                } else {
                    BIAS * u64::from(is_top)
                });
            }
        }
        program.run(job, format, layout.complex, &mut self.monomials, elements)?;
        self.programs[0].run(job, format, layout.complex, &mut self.powers, layout.terms)?;
        if pivoted {
            let products: Vec<Product> =
                (0..pivots).map(|k| Product { target: k, left: k, right: pivots }).collect();
            format.multiply(
                Target { words: &mut self.powers, step: slot },
                layout.complex,
                &products,
                &[],
            );
        }
        Ok(())
    }

    /// For each point, adds up its cell's elements times its monomials, over `2^shift`.
    fn combine(
        &mut self,
        job: Job<'_>,
        run: &Run<'_>,
        format: Fixed,
        tensor: Tensor<'_>,
        places: impl Iterator<Item = (usize, usize)>,
        shift: u32,
    ) -> Result<()> {
        let (layout, stored, lanes) = (run.layout(), run.format(tensor.limbs), format.lanes);
        let (series_format, parts) = (Fixed { limbs: format.limbs, ..stored }, layout.parts());
        let (slot, size) = (parts * stored.words(), parts * series_format.words());
        self.by_point.grow(lanes * size)?;
        self.by_index.grow(lanes * size)?;
        self.scratch.grow(layout.elements(tensor.level) * parts * format.limbs)?;
        self.lines.clear();
        self.lines.extend(places.enumerate().map(|(lane, (first_slot, count))| Line {
            first_scalar: lane,
            first_slot,
            count,
        }));
        // Only the top limbs of the cells are read.
        let part = |part: usize| Source {
            words: &tensor.words[(part + 1) * stored.words() - series_format.words()..],
            step: slot,
        };
        let series = Series {
            real: part(0),
            imag: layout.complex.then(|| part(1)),
            stride: tensor.step / slot,
        };
        let scalars = Scalars {
            words: &self.monomials,
            step: parts * format.words(),
            limb_step: lanes,
            part_step: format.words(),
            complex: layout.complex,
        };
        let group =
            if layout.elements(tensor.level) * size * format.limbs > 1 << 22 { 1 } else { lanes };
        for (lines, out) in self.lines.chunks(group).zip(self.by_point.chunks_mut(group * size)) {
            job.check()?;
            series_format.mix(
                scalars,
                series,
                lines,
                shift,
                &mut self.scratch,
                Target { words: out, step: size },
            );
        }
        let (planes, terms) = (parts * format.limbs, layout.terms);
        for (plane, first) in (0..planes)
            .flat_map(|plane| (0..terms).step_by(LANE_GROUP).map(move |first| (plane, first)))
        {
            let (from, to) = (
                &self.by_point[plane * terms + first..],
                &mut self.by_index[(first * planes + plane) * lanes..],
            );
            format.kernel.transpose(
                Source { words: from, step: size },
                Target { words: to, step: planes * lanes },
                lanes,
            );
        }
        Ok(())
    }

    /// Adds up the Taylor coefficients times the powers.
    fn sum(&mut self, run: &Run<'_>, format: Fixed) -> Result<()> {
        let (layout, parts) = (run.layout(), run.layout().parts());
        let (size, step) = (format.words() + format.lanes, parts * format.words());
        self.totals.grow((parts + 1) * size)?;
        self.totals.fill(0);
        if self.pairs.is_empty() {
            self.pairs = memory::collect((0..layout.terms as u32).map(|k| (k, k)))?;
        }
        for (a, b) in (0..parts).flat_map(|a| (0..parts).map(move |b| (a, b))) {
            let (left, right) = (
                Source { words: &self.by_index[a * format.words()..], step },
                Source { words: &self.powers[b * format.words()..], step },
            );
            format.accumulate(
                &mut self.totals[(a ^ b) * size..],
                a & b == 1,
                left,
                right,
                &self.pairs,
            );
        }
        Ok(())
    }
}
