//! Finds each point's cells, and brings the points of each coset together.

use super::cost::{Costs, Route};
use super::cover::unpack;
use super::layout::{Layout, MAX_LEVELS};
use crate::engine::Points;
use crate::runtime::{Job, Result, memory};

/// The points that one task locates.
const RUN: usize = 4096;
/// A coset is shared out if it has more than this share of the points, and more than so many.
const CROWDED_SHARE: usize = 6;
const CROWDED_POINTS: usize = 1 << 15;

/// A point, with its annulus and cell on each restricted axis.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Located {
    pub places: [u32; MAX_LEVELS],
    pub point: u32,
}

/// Some cells of an annulus.
#[derive(Clone, Copy)]
pub struct Coset {
    pub route: Route,
    pub annulus: usize,
    pub number: usize,
    pub size: usize,
}

/// So many points of one coset of the first axis.
pub struct Task {
    pub coset: Coset,
    pub count: usize,
}

/// For each restricted axis, the points in each annulus.
pub type Census = Vec<Vec<usize>>;

pub fn locate(job: Job<'_>, layout: &Layout, points: Points<'_>) -> Result<(Vec<Located>, Census)> {
    let mut located = memory::collect((0..points.len()).map(|_| Located::default()))?;
    let locate_run = |_: Job<'_>, (): &mut (), (task, located): (usize, &mut [Located])| {
        for (point, located) in (task * RUN..).zip(located) {
            located.point = point as u32;
            for ((place, cover), axis) in
                located.places.iter_mut().zip(&layout.covers).zip(&layout.axes)
            {
                *place = cover.locate(
                    points.values.to_floats(points.index(point, axis.variable), -axis.shrink),
                );
            }
        }
        Ok(())
    };
    job.for_each(located.chunks_mut(RUN).enumerate(), || Ok(()), locate_run)?;
    let mut census: Census =
        layout.covers.iter().map(|cover| vec![0; cover.annuli.len()]).collect();
    for point in &located {
        census
            .iter_mut()
            .zip(point.places)
            .for_each(|(counts, place)| counts[unpack(place).0] += 1);
    }
    Ok((located, census))
}

/// Sorts the points by their cosets of the first axis, whose annuli have these counts and routes.
pub fn distribute(
    job: Job<'_>,
    costs: &Costs,
    located: &mut Vec<Located>,
    counts: &[usize],
    routes: &[Route],
) -> Result<Vec<Task>> {
    let (mut cosets, mut firsts) = (Vec::new(), Vec::new());
    for (index, (annulus, &count)) in costs.layout.covers[0].annuli.iter().zip(counts).enumerate() {
        let route = routes[index];
        let size = if count == 0 {
            annulus.cells
        } else {
            costs.restriction(route.limbs, 0, annulus, count as f64).0
        };
        firsts.push((cosets.len(), size.ilog2()));
        memory::reserve(&mut cosets, annulus.cells / size)?;
        let task =
            |number: usize| Task { coset: Coset { route, annulus: index, number, size }, count: 0 };
        cosets.extend((0..annulus.cells / size).map(task));
    }
    let coset_of = |point: &Located| {
        let (annulus, cell) = unpack(point.places[0]);
        firsts[annulus].0 + (cell >> firsts[annulus].1)
    };
    located.iter().for_each(|point| cosets[coset_of(point)].count += 1);
    let mut total = 0;
    let mut next = memory::collect(cosets.iter().map(|task| {
        total += task.count;
        total - task.count
    }))?;
    let mut sorted = memory::collect(located.iter().map(|_| Located::default()))?;
    for (step, point) in located.iter().enumerate() {
        job.check_at(step)?;
        sorted[next[coset_of(point)]] = *point;
        next[coset_of(point)] += 1;
    }
    *located = sorted;
    share_out(cosets, (located.len() / CROWDED_SHARE).max(CROWDED_POINTS))
}

/// Cuts tasks to at most `most` points, though each piece then restricts to the coset again.
fn share_out(whole: Vec<Task>, most: usize) -> Result<Vec<Task>> {
    let mut tasks = Vec::new();
    for Task { coset, count } in whole {
        let pieces = count.div_ceil(most);
        (0..pieces).try_for_each(|piece| {
            memory::push(&mut tasks, Task { coset, count: (count + piece) / pieces })
        })?;
    }
    Ok(tasks)
}
