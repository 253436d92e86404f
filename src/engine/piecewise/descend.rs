//! One thread's way from a coset of the first axis down to its points.

use super::cover::unpack;
use super::finish::{Destination, Finisher};
use super::restrict::{Restrictor, Tensor};
use super::run::Run;
use super::sort::{Coset, Located};
use crate::runtime::{Job, Result};

/// One thread's memory, from some level on.
pub struct Descent<'a, 'f> {
    pub restrictors: &'a mut [Restrictor],
    pub finisher: &'a mut Finisher<'f>,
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

impl Descent<'_, '_> {
    /// Evaluates at the sorted points of one coset of the next axis of `source`.
    pub fn descend(
        &mut self,
        job: Job<'_>,
        run: &Run<'_>,
        source: Tensor<'_>,
        coset: Coset,
        points: &[Located],
        mut out: Destination<'_, '_>,
    ) -> Result<()> {
        let (layout, level, route) = (run.layout(), source.level + 1, coset.route);
        let (restrictor, restrictors) =
            self.restrictors.split_first_mut().expect("there is one a level");
        let mut below = Descent { restrictors, finisher: self.finisher };
        let first_cell = restrictor.restrict(job, run, source, coset)?;
        let slot_of = |point: &Located| unpack(point.places[source.level]).1 % coset.size;
        let Some(cover) = layout.covers.get(level) else {
            let elements = layout
                .elements_after(source.level, &layout.covers[source.level].annuli[coset.annulus]);
            return below.finisher.finish(
                job,
                run,
                first_cell,
                points,
                &|point| (slot_of(point), elements),
                out,
            );
        };
        let annulus_of = |point: &Located| unpack(point.places[level]).0;
        let elements: Vec<usize> =
            cover.annuli.iter().map(|annulus| layout.elements_within(level, annulus)).collect();
        let place = |point: &Located| (slot_of(point), elements[annulus_of(point)]);
        // Points from here on wait to be finished at this level, in full blocks.
        let mut waiting = 0;
        for (start, group) in runs(points, |point| (slot_of(point), annulus_of(point))) {
            let annulus = &cover.annuli[annulus_of(&group[0])];
            if run.costs.best(route, level, annulus, group.len() as f64, first_cell.exponent).0 {
                below.finisher.finish(
                    job,
                    run,
                    first_cell,
                    &points[waiting..start],
                    &place,
                    out.after(waiting),
                )?;
                waiting = start + group.len();
                let first_word =
                    slot_of(&group[0]) * layout.parts() * run.format(route.limbs).words();
                let cell = Tensor { words: &first_cell.words[first_word..], ..first_cell };
                below.descend_annulus(job, run, cell, coset, group, out.after(start))?;
            }
        }
        below.finisher.finish(job, run, first_cell, &points[waiting..], &place, out.after(waiting))
    }

    /// Goes on inside a `cell` of `parent`, with points of one annulus of the next axis.
    fn descend_annulus(
        &mut self,
        job: Job<'_>,
        run: &Run<'_>,
        cell: Tensor<'_>,
        parent: Coset,
        points: &[Located],
        mut out: Destination<'_, '_>,
    ) -> Result<()> {
        let (level, route, annulus) =
            (cell.level, parent.route, unpack(points[0].places[cell.level]).0);
        let size = run
            .costs
            .restriction(
                route.limbs,
                level,
                &run.layout().covers[level].annuli[annulus],
                points.len() as f64,
            )
            .0;
        let number_of = |point: &Located| unpack(point.places[level]).1 / size;
        runs(points, number_of).try_for_each(|(start, points)| {
            let coset = Coset { route, annulus, number: number_of(&points[0]), size };
            self.descend(job, run, cell, coset, points, out.after(start))
        })
    }
}
