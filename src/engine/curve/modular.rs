//! The offer over Z/nZ.

use super::algebra::wide::{self, WideWeights};
use super::algebra::word::WordAlgebra;
use super::algebra::{Algebra, Arithmetic, Prices, long_word};
use super::cut::{Cut, Folded, MAX_AXES};
use super::deal::{Census, Keys};
use super::pack::Curve;
use super::search::{Demand, Draft, MAX_NODES, Search};
use super::weights::{Weights, padded};
use super::{Frame, Plain};
use crate::arith::IntRef;
use crate::arith::wide::Normalised;
use crate::arith::word::Divisor;
use crate::engine::ring::Ring;
use crate::engine::ring::long_word::LongWordRing;
use crate::engine::ring::wide::WideRing;
use crate::engine::ring::word::WordRing;
use crate::engine::{ModularTask, Offer, Spare};
use crate::kernel::Kernel;
use crate::kernel::word::{LARGEST_MODULUS, WordModulus};
use crate::kernel::word_rows::{Form, WordRows};
use crate::runtime::{Job, Result, fail, memory};
use rug::Integer;

/// The groups of the sample that are tried.
const TRIED_GROUPS: usize = 4;

/// How residues are held.
#[derive(Clone, Copy)]
enum Format<'a> {
    Word(Kernel, u64, Form),
    LongWord(Kernel, u64),
    Wide(Kernel, &'a Integer),
}

impl<'a> Format<'a> {
    /// The formats of a modulus with their prices, the cheapest first.
    fn all(kernel: Kernel, modulus: &'a Integer) -> Result<Vec<(Self, Prices)>> {
        Ok(match modulus.to_u64() {
            Some(n @ ..=LARGEST_MODULUS) => Form::candidates(kernel, n)
                .map(|form| (Self::Word(kernel, n, form), WordAlgebra::prices(kernel, n, form)))
                .collect(),
            Some(n) => vec![(Self::LongWord(kernel, n), long_word::prices(kernel, n))],
            None => vec![(Self::Wide(kernel, modulus), wide::prices(kernel, modulus)?)],
        })
    }

    fn arithmetic(self) -> Box<dyn Arithmetic> {
        match self {
            Self::Word(kernel, n, form) => {
                Box::new(WordAlgebra(WordRows::new(kernel, WordModulus::new(n), form)))
            }
            Self::LongWord(_, n) => Box::new(Divisor::new(n)),
            Self::Wide(kernel, n) => Box::new(WideWeights::new(kernel, n)),
        }
    }

    /// The ring, its algebra, and the words for the report.
    fn open(self, job: Job<'_>) -> Result<(Box<dyn Ring>, Algebra, String)> {
        Ok(match self {
            Self::Word(kernel, n, form) => {
                let rows = WordRows::new(kernel, WordModulus::new(n), form);
                (
                    Box::new(WordRing(rows)),
                    WordAlgebra(rows).algebra(),
                    format!("one word, rows of {}", form.name()),
                )
            }
            Self::LongWord(kernel, n) => (
                Box::new(LongWordRing(Divisor::new(n))),
                long_word::algebra(kernel, n),
                "one word, rows of three digits".to_owned(),
            ),
            Self::Wide(kernel, n) => (
                Box::new(WideRing::new(kernel, n)),
                wide::algebra(job, kernel, n)?,
                format!("{} bits", n.significant_bits()),
            ),
        })
    }

    /// Writes a residue times `2^shift` to so many `planes`, which lie `step` words apart.
    #[inline]
    fn write(residue: IntRef<'_>, shift: u32, planes: usize, out: &mut [u64], step: usize) {
        match planes {
            1 => out[0] = residue.words().first().copied().unwrap_or(0),
            _ => residue.write_limbs(shift.into(), planes, out, step),
        }
    }
}

/// The share of a few groups of the sample that can be interpolated. Differences that are not units
/// spoil a group, and with several axes so do points on a curve of low degree.
fn sound_share(search: &Search<'_>, cut: Cut, format: Format<'_>) -> Result<f64> {
    let (job, size, sample) = (search.job, cut.points(), search.sample()?);
    let Some(points) = search.demand.points.map(|points| points.select(&sample)) else {
        return Ok(1.0);
    };
    let variables = Vec::from_iter(cut.axes().iter().map(|axis| axis.variable));
    let (dealt, arithmetic) =
        (Census::new(job, search.keys, points, &variables)?.deal(job, size)?, format.arithmetic());
    let (planes, tried) = (arithmetic.planes(), dealt.chunks_exact(size).take(TRIED_GROUPS));
    let (weights, mut numbers, count) =
        (Weights::new(arithmetic, cut)?, memory::zeroed(planes * padded(size))?, tried.len());
    let (mut group, mut work, mut sound) = (weights.group()?, weights.workspace()?, 0);
    for members in tried {
        for (axis, &variable) in variables.iter().enumerate() {
            for (lane, &point) in members.iter().enumerate() {
                Format::write(
                    points.values.real.ints().get(points.index(point, variable)),
                    0,
                    planes,
                    &mut numbers[lane..],
                    padded(size),
                );
            }
            weights.load(&mut group, axis, &numbers);
        }
        sound += usize::from(weights.solve(job, &mut group, &mut work)?);
    }
    Ok(sound as f64 / count.max(1) as f64)
}

pub fn offer<'a>(
    job: Job<'_>,
    kernel: Kernel,
    task: ModularTask<'a>,
    demand: Demand<'_>,
    spare: impl FnOnce() -> Spare,
) -> Result<Option<Offer<'a>>> {
    let ModularTask { support, coefficients, modulus } = task;
    if *modulus == 1 {
        fail!(Unsupported, "the curve engine needs a modulus above 1, for two nodes");
    }
    // The nodes are 0, 1, 2, …, whose differences are units up to the least prime factor.
    let max_nodes = (2..MAX_NODES as u32)
        .find(|&factor| (factor == 2 || factor % 2 == 1) && modulus.is_divisible_u(factor))
        .map_or(MAX_NODES, |factor| factor as usize);
    let formats = Format::all(kernel, modulus)?;
    let format_for =
        |cut: &Cut| formats.iter().find(|format| cut.nodes() <= format.1.max_columns).copied();
    let prices = &|cut: &Cut| format_for(cut).map(|format| format.1);
    let mut search = Search {
        job,
        support,
        demand,
        keys: &Keys::Hashes,
        max_nodes,
        max_axes: MAX_AXES,
        passes: 1.0,
        prices,
    };
    let (cut, share, sound, (format, prices)) = loop {
        let Some(Draft { cut, share, .. }) = search.best()? else { return Ok(None) };
        let format = format_for(&cut).expect("the cut has a price");
        let sound = sound_share(&search, cut, format.0)?;
        if sound == 1.0 || cut.axes().len() == 1 {
            break (cut, share, sound, format);
        }
        search.max_axes = 1;
    };
    let (folded, model) = (Folded::new(job, support, &cut)?, search.model(cut, prices, share));
    let plan = model.plan(job, kernel, &folded.support)?;
    let frame = Frame {
        cut,
        keys: Keys::Hashes,
        members: support.members().len(),
        batch: demand.count,
        spare: spare(),
    };
    let estimate = model.estimate_plain(&plan, 8.0 * modulus.as_limbs().len() as f64);
    Ok(Some(frame.offer([estimate, search.rest(&prices, share * sound)], move |job| {
        let (curve, (ring, algebra, precision)) =
            (Curve::new(job, plan, folded)?, format.open(job)?);
        let (source, shift) = (coefficients.real.ints(), Normalised::shift_for(modulus));
        let write = |term: Option<usize>, out: &mut [u64], step: usize| {
            Format::write(
                term.map_or(IntRef::ZERO, |term| source.get(support.coefficient_of(term))),
                shift,
                prices.planes,
                out,
                step,
            );
        };
        Ok(Plain { packed: curve.pack(job, algebra, &write)?, curve, ring, precision })
    })))
}
