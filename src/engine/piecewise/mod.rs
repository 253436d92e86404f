//! The piecewise engine: nearly linear time over R and C, for a few variables of high degree.
//!
//! It covers a variable's range with cells on which every power is a short Taylor polynomial,
//! restricts the polynomial to the cells that hold points, and goes on with the next variable for
//! as long as that pays. `docs/piecewise.md` has the method and its proof.

mod cost;
mod cover;
mod finish;
mod layout;
mod load;
mod plan;
mod restrict;
mod tables;

pub use plan::{INSIDE_BITS, PiecewisePlan};

use super::{ApproxTask, Points, Prepared};
use crate::kernel::fixed::{self, BIAS, Fixed};
use crate::number::{Ints, Stripe};
use crate::runtime::memory::{self, Aligned};
use crate::runtime::{Job, Result, fail};
use cost::{Costs, Route};
use cover::unpack;
use finish::{BoxProgram, Finisher};
use layout::Layout;
use plan::MAX_LEVELS;
use restrict::{Coset, Restrictor, Tensor};
use tables::Roots;

/// A point, with its ring and cell on each restricted axis.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Located {
    places: [u32; MAX_LEVELS],
    point: u32,
}

struct Piecewise {
    costs: Costs,
    /// One for each member, or two if only the coefficients are complex.
    tensors: Vec<Vec<u64>>,
    members: usize,
    result_parts: usize,
    result_words: usize,
    /// The powers of a Taylor variable, and then the monomials of each level.
    programs: Vec<BoxProgram>,
}

/// What the threads of one evaluation share.
struct Run<'a> {
    costs: &'a Costs,
    programs: &'a [BoxProgram],
    points: Points<'a>,
    roots: Roots,
    /// For each level and ring; empty where there is no point.
    expansions: Vec<Vec<Aligned>>,
}

impl PiecewisePlan {
    pub fn prepare(self, job: Job<'_>, task: &ApproxTask<'_>) -> Result<Box<dyn Prepared>> {
        let (layout, support) = (&self.costs.layout, task.support);
        let program = |level: usize| match level {
            0 => BoxProgram::new(&[layout.terms]),
            _ => BoxProgram::new(
                &layout.axes[level..]
                    .iter()
                    .map(|axis| axis.length)
                    .chain((1..level).map(|_| layout.terms))
                    .collect::<Vec<usize>>(),
            ),
        };
        let runs = task.parts() / layout.parts();
        let members = memory::collect(support.members())?;
        Ok(Box::new(Piecewise {
            tensors: job.map(members.len() * runs, |job, index| {
                pack(job, &self.costs, task, members[index / runs].clone(), index % runs)
            })?,
            members: members.len(),
            result_parts: task.parts(),
            result_words: (task.result_bits() as usize).div_ceil(64),
            programs: (0..=layout.covers.len()).map(program).collect::<Result<_>>()?,
            costs: self.costs,
        }))
    }
}

/// The tensor of some terms, from part `first_part` of their coefficients on.
fn pack(
    job: Job<'_>,
    costs: &Costs,
    task: &ApproxTask<'_>,
    terms: std::ops::Range<usize>,
    first_part: usize,
) -> Result<Vec<u64>> {
    let (layout, limbs, lanes) = (&costs.layout, costs.limbs, costs.layout.axes[0].length);
    let mut words = memory::zeroed(layout.box_size(0) * layout.parts() * limbs)?;
    words
        .chunks_exact_mut(limbs * lanes)
        .for_each(|element| element[(limbs - 1) * lanes..].fill(BIAS));
    let (mut addend, split) =
        (memory::zeroed(limbs)?, layout.axes.iter().any(|axis| axis.squarings > 0));
    task.support.for_terms(job, terms, |term, exponents| {
        let (mut element, mut bits) = (0, tables::precision(limbs) - layout.exponent);
        for (place, axis) in layout.axes.iter().enumerate() {
            let exponent = exponents[axis.variable] as usize;
            element =
                if place == 0 { 0 } else { element * axis.length + (exponent >> axis.squarings) };
            bits += if axis.squarings == 0 { axis.shrink * exponent as i64 } else { 0 };
        }
        let lane = exponents[layout.axes[0].variable] as usize
            & if split { lanes - 1 } else { usize::MAX };
        for part in 0..layout.parts() {
            task.coefficients
                .part(first_part + part, task.support.coefficient_of(term))
                .write_biased(bits, limbs, &mut addend, 1);
            fixed::add_biased(
                &mut words[(element * layout.parts() + part) * limbs * lanes + lane..],
                lanes,
                &addend,
            );
        }
        Ok(())
    })?;
    Ok(words)
}

/// One thread's memory.
#[derive(Default)]
struct Worker {
    restrictors: [Restrictor; MAX_LEVELS],
    finisher: Finisher,
}

/// Cuts `points` where `key` changes, and gives each run with its offset.
fn runs<K: PartialEq>(
    points: &[Located],
    key: impl Fn(&Located) -> K + Copy,
) -> impl Iterator<Item = (usize, &[Located])> {
    points
        .chunk_by(move |a, b| key(a) == key(b))
        .scan(0, |offset, run| Some((std::mem::replace(offset, *offset + run.len()), run)))
}

impl Run<'_> {
    fn layout(&self) -> &Layout {
        &self.costs.layout
    }

    /// The format of an element of a restricted tensor.
    fn format(&self, limbs: usize) -> Fixed {
        Fixed { kernel: self.costs.kernel, limbs, lanes: self.layout().terms }
    }

    /// Evaluates at the sorted points of one coset of the next axis of `source`.
    fn descend(
        &self,
        job: Job<'_>,
        (restrictors, finisher): (&mut [Restrictor], &mut Finisher),
        source: Tensor<'_>,
        coset: Coset,
        points: &[Located],
        (out, offset): (&mut [Stripe<'_>], usize),
    ) -> Result<()> {
        let (layout, level, route) = (self.layout(), source.level + 1, coset.route);
        let (restrictor, deeper) = restrictors.split_first_mut().expect("there is one a level");
        let first_cell = restrictor.restrict(job, self, source, coset)?;
        let slot_of = |point: &Located| unpack(point.places[source.level]).1 % coset.size;
        let Some(cover) = layout.covers.get(level) else {
            let elements =
                layout.elements_after(source.level, &layout.covers[source.level].rings[coset.ring]);
            return finisher.finish(
                job,
                self,
                first_cell,
                points,
                &|point| (slot_of(point), elements),
                (out, offset),
            );
        };
        let ring_of = |point: &Located| unpack(point.places[level]).0;
        let elements: Vec<usize> =
            cover.rings.iter().map(|ring| layout.elements_within(level, ring)).collect();
        let place = |point: &Located| (slot_of(point), elements[ring_of(point)]);
        // Points from here on wait to be finished at this level, in full blocks.
        let mut waiting = 0;
        for (start, group) in runs(points, |point| (slot_of(point), ring_of(point))) {
            let (ring, count) = (ring_of(&group[0]), group.len() as f64);
            if !self.costs.best(route, level, &cover.rings[ring], count, first_cell.exponent).0 {
                continue;
            }
            finisher.finish(
                job,
                self,
                first_cell,
                &points[waiting..start],
                &place,
                (out, offset + waiting),
            )?;
            waiting = start + group.len();
            let size = self.costs.restriction(route.limbs, level, &cover.rings[ring], count).0;
            let cell = Tensor {
                words: &first_cell.words
                    [slot_of(&group[0]) * layout.parts() * self.format(route.limbs).words()..],
                ..first_cell
            };
            let number_of = |point: &Located| unpack(point.places[level]).1 / size;
            for (inner, points) in runs(group, number_of) {
                let coset = Coset { route, ring, number: number_of(&points[0]), size };
                self.descend(
                    job,
                    (deeper, finisher),
                    cell,
                    coset,
                    points,
                    (out, offset + start + inner),
                )?;
            }
        }
        finisher.finish(job, self, first_cell, &points[waiting..], &place, (out, offset + waiting))
    }
}

impl Piecewise {
    fn locate(&self, job: Job<'_>, points: Points<'_>) -> Result<Vec<Located>> {
        const RUN: usize = 4096;
        let layout = &self.costs.layout;
        let mut located = memory::collect((0..points.len()).map(|_| Located::default()))?;
        job.for_each(
            located.chunks_mut(RUN).enumerate(),
            || Ok(()),
            |_, (), (task, located)| {
                for (point, located) in (task * RUN..).zip(located) {
                    located.point = point as u32;
                    for ((place, cover), axis) in
                        located.places.iter_mut().zip(&layout.covers).zip(&layout.axes)
                    {
                        *place = cover.locate(
                            points
                                .values
                                .to_floats(points.index(point, axis.variable), -axis.shrink),
                        );
                    }
                }
                Ok(())
            },
        )?;
        Ok(located)
    }

    /// Brings the points of each coset of the first axis together. Returns the tasks, each a coset
    /// and a number of points.
    fn distribute(
        &self,
        job: Job<'_>,
        located: &mut Vec<Located>,
        in_ring: &[usize],
        routes: &[Route],
    ) -> Result<Vec<(Coset, usize)>> {
        let (rings, mut cosets, mut firsts) =
            (&self.costs.layout.covers[0].rings, Vec::new(), Vec::new());
        for (index, (ring, &count)) in rings.iter().zip(in_ring).enumerate() {
            let size = if count == 0 {
                ring.cells
            } else {
                self.costs.restriction(routes[index].limbs, 0, ring, count as f64).0
            };
            firsts.push((cosets.len(), size.ilog2()));
            memory::reserve(&mut cosets, ring.cells / size)?;
            cosets.extend(
                (0..ring.cells / size)
                    .map(|number| (Coset { route: routes[index], ring: index, number, size }, 0)),
            );
        }
        let coset_of = |point: &Located| {
            Some(unpack(point.places[0]))
                .map_or(0, |(ring, cell)| firsts[ring].0 + (cell >> firsts[ring].1))
        };
        located.iter().for_each(|point| cosets[coset_of(point)].1 += 1);
        let mut total = 0;
        let mut next = memory::collect(cosets.iter().map(|&(_, count)| {
            total += count;
            total - count
        }))?;
        let mut sorted = memory::collect(located.iter().map(|_| Located::default()))?;
        for (step, point) in located.iter().enumerate() {
            job.check_at(step)?;
            sorted[next[coset_of(point)]] = *point;
            next[coset_of(point)] += 1;
        }
        *located = sorted;
        // A crowded coset is shared out, though each task then restricts to it again.
        let (most, mut tasks) = ((located.len() / 6).max(1 << 15), Vec::new());
        for (coset, count) in cosets {
            let pieces = count.div_ceil(most);
            (0..pieces).try_for_each(|piece| {
                memory::push(&mut tasks, (coset, (count + piece) / pieces))
            })?;
        }
        Ok(tasks)
    }
}

impl Prepared for Piecewise {
    fn evaluate(&self, job: Job<'_>, points: Points<'_>) -> Result<Vec<Ints>> {
        let (costs, layout, count) = (&self.costs, &self.costs.layout, points.len());
        if count > u32::MAX as usize {
            fail!(LimitExceeded, "the piecewise engine takes fewer than 2^32 points a call");
        }
        let result_bytes =
            (count * self.members * self.result_parts * (8 * self.result_words + 1)) as f64;
        let nanoseconds = 300.0 * count as f64 + 20.0 * layout.box_size(0) as f64;
        let job = job.staff(
            nanoseconds,
            result_bytes + 32.0 * count as f64,
            costs.thread_bytes(),
            "the evaluation",
        )?;
        let (quiet, mut in_ring) = (
            job.part(0.0, 0.0),
            layout
                .covers
                .iter()
                .map(|cover| vec![0; cover.rings.len()])
                .collect::<Vec<Vec<usize>>>(),
        );
        let mut located = self.locate(quiet, points)?;
        for point in &located {
            in_ring
                .iter_mut()
                .zip(point.places)
                .for_each(|(counts, place)| counts[unpack(place).0] += 1);
        }
        let route = |(ring, &count): (_, &usize)| costs.route(ring, count as f64).0;
        let routes: Vec<Route> =
            layout.covers[0].rings.iter().zip(&in_ring[0]).map(route).collect();
        let tasks = self.distribute(job, &mut located, &in_ring[0], &routes)?;

        let expand = |(level, counts): (usize, &Vec<usize>)| {
            quiet.map(counts.len(), |job, index| {
                // Routes with fewer limbs read the top ones of a later axis's table.
                let limbs = if level == 0 { routes[index].limbs } else { costs.limbs };
                let (ring, format) = (
                    &layout.covers[level].rings[index],
                    Fixed { kernel: costs.kernel, limbs, lanes: layout.terms },
                );
                let is_used = counts[index] > 0 && routes.iter().any(|route| route.depth > level);
                if is_used {
                    tables::expansions(job, format, ring, layout.expanded(level, ring))
                } else {
                    Ok(Aligned::default())
                }
            })
        };
        let used = layout
            .covers
            .iter()
            .zip(&in_ring)
            .flat_map(|(cover, counts)| cover.rings.iter().zip(counts));
        let roots = Roots::new(
            job,
            used.filter(|pair| *pair.1 > 0).map(|pair| pair.0.cells).max().unwrap_or(1),
            costs.limbs + 1,
        )?;
        let expansions = in_ring.iter().enumerate().map(expand).collect::<Result<_>>()?;
        let run = Run { costs, programs: &self.programs, points, roots, expansions };

        let zeros = |count: usize| Ints::zeroed(count, self.result_words);
        let results = std::sync::Mutex::new(memory::try_collect(
            (0..self.result_parts).map(|_| zeros(count * self.members)),
        )?);
        let mut rest = &mut located[..];
        let tasks = tasks.iter().map(|&(coset, count)| {
            (coset, rest.split_off_mut(..count).expect("the tasks cover the points"))
        });
        job.for_each(
            tasks,
            || Ok(Worker::default()),
            |job, worker, (coset, points)| {
                points.sort_unstable();
                for (index, words) in self.tensors.iter().enumerate() {
                    let step = layout.parts() * costs.limbs * layout.axes[0].length;
                    let mut values =
                        memory::try_collect((0..layout.parts()).map(|_| zeros(points.len())))?;
                    let mut out: Vec<Stripe<'_>> =
                        values.iter_mut().flat_map(|part| part.stripes(points.len())).collect();
                    let whole = Tensor {
                        level: 0,
                        words,
                        step,
                        limbs: costs.limbs,
                        exponent: layout.exponent,
                    };
                    run.descend(
                        job,
                        (&mut worker.restrictors, &mut worker.finisher),
                        whole,
                        coset,
                        points,
                        (&mut out, 0),
                    )?;
                    let (first, mut results) =
                        (index * layout.parts(), crate::runtime::lock(&results));
                    for (result, values) in
                        results[first % self.result_parts..].iter_mut().zip(&mut out)
                    {
                        let mut result =
                            result.stripes(count * self.members).next().expect("there is a point");
                        for (rank, point) in points.iter().enumerate() {
                            let (from, to) = (
                                values.entry(rank),
                                result.entry(
                                    point.point as usize * self.members + first / self.result_parts,
                                ),
                            );
                            to.0.iter_mut().zip(from.0).for_each(|(to, from)| *to = *from);
                            *to.1 = *from.1;
                        }
                    }
                }
                Ok(())
            },
        )?;
        Ok(std::mem::take(&mut *crate::runtime::lock(&results)))
    }

    fn describe(&self) -> String {
        let Costs { kernel, layout, limbs, .. } = &self.costs;
        let (bits, terms, levels) =
            (tables::precision(*limbs) + 2, layout.terms, layout.covers.len());
        format!(
            "engine piecewise, kernel {kernel}, precision {bits} bits, {terms} Taylor terms in up to {levels} variables"
        )
    }
}
