//! The packed polynomial, and the parallel loop over its cosets.

use super::cost::{Costs, Route};
use super::descend::Descent;
use super::finish::{BoxProgram, Destination, Finisher};
use super::layout::MAX_LEVELS;
use super::pack::pack;
use super::plan::PiecewisePlan;
use super::restrict::{Restrictor, Tensor};
use super::run::Run;
use super::sort::{self, Coset, Located};
use super::tables;
use crate::engine::{ApproxTask, Points, Prepared};
use crate::number::{Ints, Stripe};
use crate::runtime::{Job, Result, fail, lock, memory};
use std::sync::Mutex;

/// Rough steps for a point and for a coefficient, which only decide how many threads start.
const POINT: f64 = 300.0;
const ENTRY: f64 = 20.0;

struct Piecewise {
    costs: Costs,
    /// One for each member, or two if only the coefficients are complex.
    tensors: Vec<Vec<u64>>,
    members: usize,
    result_parts: usize,
    result_words: usize,
    programs: Vec<BoxProgram>,
}

impl PiecewisePlan {
    pub fn prepare(self, job: Job<'_>, task: &ApproxTask<'_>) -> Result<Box<dyn Prepared>> {
        let runs = task.parts() / self.costs.layout.parts();
        let members = memory::collect(task.support.members())?;
        let tensor = |job: Job<'_>, index: usize| {
            pack(job, &self.costs, task, members[index / runs].clone(), index % runs)
        };
        Ok(Box::new(Piecewise {
            tensors: job.map(members.len() * runs, tensor)?,
            members: members.len(),
            result_parts: task.parts(),
            result_words: (task.result_bits() as usize).div_ceil(64),
            programs: BoxProgram::for_levels(&self.costs.layout)?,
            costs: self.costs,
        }))
    }
}

impl Piecewise {
    fn zeros(&self, parts: usize, count: usize) -> Result<Vec<Ints>> {
        memory::try_collect((0..parts).map(|_| Ints::zeroed(count, self.result_words)))
    }

    /// Evaluates every tensor at the sorted points of one coset.
    fn run_coset(
        &self,
        job: Job<'_>,
        run: &Run<'_>,
        mut descent: Descent<'_, '_>,
        coset: Coset,
        points: &[Located],
        results: &Mutex<Vec<Ints>>,
    ) -> Result<()> {
        let (layout, limbs) = (run.layout(), self.costs.limbs);
        let mut values = self.zeros(layout.parts(), points.len())?;
        let mut stripes: Vec<Stripe<'_>> =
            values.iter_mut().flat_map(|part| part.stripes(points.len())).collect();
        for (index, words) in self.tensors.iter().enumerate() {
            let step = layout.parts() * limbs * layout.axes[0].length;
            let whole = Tensor { level: 0, words, step, limbs, exponent: layout.exponent };
            descent.descend(
                job,
                run,
                whole,
                coset,
                points,
                Destination { stripes: &mut stripes, offset: 0 },
            )?;
            let (member, part) = (
                index * layout.parts() / self.result_parts,
                index * layout.parts() % self.result_parts,
            );
            for (result, values) in lock(results)[part..].iter_mut().zip(&mut stripes) {
                let mut result = result.stripes(result.len()).next().expect("there is a point");
                for (rank, point) in points.iter().enumerate() {
                    let (from, to) = (
                        values.entry(rank),
                        result.entry(point.point as usize * self.members + member),
                    );
                    to.0.iter_mut().zip(from.0).for_each(|(to, from)| *to = *from);
                    *to.1 = *from.1;
                }
            }
        }
        Ok(())
    }
}

impl Prepared for Piecewise {
    fn evaluate(&self, job: Job<'_>, points: Points<'_>) -> Result<Vec<Ints>> {
        let (costs, layout, count) = (&self.costs, &self.costs.layout, points.len());
        if count > u32::MAX as usize {
            fail!(LimitExceeded, "the piecewise engine takes fewer than 2^32 points a call");
        }
        let point_bytes = self.members * self.result_parts * (8 * self.result_words + 1)
            + 2 * size_of::<Located>();
        let nanoseconds = POINT * count as f64 + ENTRY * layout.box_size(0) as f64;
        let job = job.staff(
            nanoseconds,
            (count * point_bytes) as f64,
            costs.thread_bytes(),
            "the evaluation",
        )?;
        let (mut located, census) = sort::locate(job.quiet(), layout, points)?;
        let annuli = layout.covers[0].annuli.iter().zip(&census[0]);
        let routes: Vec<Route> =
            annuli.map(|(annulus, &count)| costs.route(annulus, count as f64).0).collect();
        let tasks = sort::distribute(job, costs, &mut located, &census[0], &routes)?;
        let run = Run::new(job.quiet(), costs, points, &census, &routes)?;
        let (results, mut rest) =
            (Mutex::new(self.zeros(self.result_parts, count * self.members)?), &mut located[..]);
        let tasks = tasks.iter().map(|task| {
            (task.coset, rest.split_off_mut(..task.count).expect("the tasks cover the points"))
        });
        let new_memory =
            || Ok((<[Restrictor; MAX_LEVELS]>::default(), Finisher::new(&self.programs)));
        job.for_each(tasks, new_memory, |job, (restrictors, finisher), (coset, points)| {
            points.sort_unstable();
            self.run_coset(job, &run, Descent { restrictors, finisher }, coset, points, &results)
        })?;
        Ok(std::mem::take(&mut *lock(&results)))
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
