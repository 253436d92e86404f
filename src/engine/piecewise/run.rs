//! What the threads of one evaluation share.

use super::cost::{Costs, Route};
use super::layout::Layout;
use super::sort::Census;
use super::tables::{self, Roots};
use crate::engine::Points;
use crate::kernel::fixed::Fixed;
use crate::runtime::memory::Aligned;
use crate::runtime::{Job, Result};

pub struct Run<'a> {
    pub costs: &'a Costs,
    pub points: Points<'a>,
    pub roots: Roots,
    /// For each level and annulus; empty where there is no point.
    pub expansions: Vec<Vec<Aligned>>,
}

impl<'a> Run<'a> {
    /// Tabulates what the occupied annuli need. `routes` are those of the first axis.
    pub fn new(
        job: Job<'_>,
        costs: &'a Costs,
        points: Points<'a>,
        census: &Census,
        routes: &[Route],
    ) -> Result<Self> {
        let layout = &costs.layout;
        let expand = |(level, counts): (usize, &Vec<usize>)| {
            job.map(counts.len(), |job, index| {
                if counts[index] == 0 || routes.iter().all(|route| route.depth <= level) {
                    return Ok(Aligned::default());
                }
                // Routes with fewer limbs read the top ones of a later axis's table.
                let limbs = if level == 0 { routes[index].limbs } else { costs.limbs };
                let (annulus, format) = (
                    &layout.covers[level].annuli[index],
                    Fixed { kernel: costs.kernel, limbs, lanes: layout.terms },
                );
                tables::expansions(job, format, annulus, layout.expanded(level, annulus))
            })
        };
        let annuli = layout
            .covers
            .iter()
            .zip(census)
            .flat_map(|(cover, counts)| cover.annuli.iter().zip(counts));
        let most_cells = annuli.filter(|pair| *pair.1 > 0).map(|pair| pair.0.cells).max();
        Ok(Self {
            costs,
            points,
            roots: Roots::new(job, most_cells.unwrap_or(1), costs.limbs + 1)?,
            expansions: census.iter().enumerate().map(expand).collect::<Result<_>>()?,
        })
    }

    pub fn layout(&self) -> &Layout {
        &self.costs.layout
    }

    /// The format of an element of a restricted tensor.
    pub fn format(&self, limbs: usize) -> Fixed {
        Fixed { kernel: self.costs.kernel, limbs, lanes: self.layout().terms }
    }
}
