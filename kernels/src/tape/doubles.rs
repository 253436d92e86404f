//! Tapes in plain doubles. Each step is one fused multiply-add.

use super::{Contents, Op};
use crate::limbs::{Known, Limbs, each};
use crate::simd::{Operation, Simd};
use crate::{Kernel, LANE_GROUP, Target};

const SIGN: u64 = 1 << 63;
/// The operand of a store whose sum is one product.
const ALONE: u64 = 1;

/// A [`Step`](super::Step) with its constant, sign and shift worked in.
#[derive(Clone, Copy)]
pub struct DoubleStep {
    kind: Kind,
    slot: u32,
    /// The bits of a double; or a second slot, and above it the one that a `Multiply` writes.
    operand: u64,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Set,
    Scaled,
    Product,
    NegatedProduct,
    /// Loads the factor of the steps of Horner's that follow.
    Hold,
    /// `Set`, before a step of Horner's.
    Row,
    Horner,
    Store,
    /// A store to registers, and the product that is its one reader.
    Park,
    ParkedProduct,
    /// `ParkedProduct` and `Park`: a step of Horner's in the next variable.
    Fold,
    /// A whole sum of one product, with its store.
    Multiply,
}

impl DoubleStep {
    /// Hands `emit` the steps for a tape.
    pub fn translate(steps: &[super::Step], constants: &[f64], mut emit: impl FnMut(Self)) {
        let mut last: Option<Self> = None;
        Self::translate_singly(steps, constants, |step| match &mut last {
            Some(last)
                if (last.kind, step.kind, step.operand) == (Kind::Product, Kind::Store, ALONE) =>
            {
                (last.kind, last.operand) =
                    (Kind::Multiply, last.operand | u64::from(step.slot) << 32)
            }
            Some(last) if (last.kind, step.kind) == (Kind::ParkedProduct, Kind::Park) => {
                last.kind = Kind::Fold
            }
            _ => last.replace(step).into_iter().for_each(&mut emit),
        });
        last.into_iter().for_each(emit);
    }

    fn translate_singly(steps: &[super::Step], constants: &[f64], mut emit: impl FnMut(Self)) {
        let (mut held, mut parked, mut rest) = (None, None, steps);
        while let Some(&step) = rest.split_off_first() {
            let (mut own, mut leading) = (Self::new(step, constants), None);
            // A row starts with `c + d x`, which is a step of Horner's from `d`.
            if let (Op::Constant, [scaled, next, ..]) = (step.op, rest)
                && (scaled.op, next.op, scaled.a) == (Op::Scaled, Op::Horner, next.a)
            {
                (own.kind, own.slot, rest) = (Kind::Horner, scaled.a, &rest[1..]);
                leading = Some(Self { kind: Kind::Row, ..Self::new(*scaled, constants) });
            }
            match own.kind {
                Kind::Horner if held.replace(own.slot) != Some(own.slot) => {
                    emit(Self { kind: Kind::Hold, ..own })
                }
                Kind::Store => {
                    held = held.filter(|&slot| slot != own.slot);
                    if is_read_once(own.slot, rest) {
                        (own.kind, parked) = (Kind::Park, Some(own.slot));
                    }
                }
                Kind::Product if parked.is_some() => {
                    (own.kind, own.slot) = (
                        Kind::ParkedProduct,
                        if parked.take() == Some(step.a) { step.b } else { step.a },
                    );
                }
                _ => {}
            }
            leading.into_iter().for_each(&mut emit);
            emit(own);
        }
    }

    fn new(step: super::Step, constants: &[f64]) -> Self {
        let sign = if step.negative { -1.0 } else { 1.0 };
        let constant = || (sign * constants[step.b as usize]).to_bits();
        let (kind, operand) = match step.op {
            Op::Constant => (Kind::Set, constant()),
            Op::Linear => (Kind::Scaled, (sign * f64::from(1 << step.shift)).to_bits()),
            Op::Scaled => (Kind::Scaled, constant()),
            Op::Product => {
                (if step.negative { Kind::NegatedProduct } else { Kind::Product }, step.b.into())
            }
            Op::Horner => (Kind::Horner, constant()),
            Op::Store(contents) => {
                (Kind::Store, if contents == Contents::OneProduct { ALONE } else { 0 })
            }
        };
        Self { kind, slot: step.a, operand }
    }
}

/// Whether the next sum ends with its one product, which alone reads the `slot`, and is stored there.
fn is_read_once(slot: u32, steps: &[super::Step]) -> bool {
    let is_apart = |step: &&super::Step| {
        step.op == Op::Constant || matches!(step.op, Op::Scaled | Op::Horner) && step.a != slot
    };
    match steps[steps.iter().take_while(is_apart).count()..] {
        [product, store, ..] => {
            (product.op, product.negative) == (Op::Product, false)
                && (product.a == slot) != (product.b == slot)
                && matches!(store.op, Op::Store(_))
                && store.a == slot
        }
        _ => false,
    }
}

/// The bits of the least magnitude that is not zero, and of the greatest, among some doubles.
#[derive(Clone, Copy)]
pub struct Range {
    pub least: u64,
    pub greatest: u64,
}

impl Kernel {
    /// Runs a tape on a table with a plane for each slot.
    pub fn run_doubles(self, lanes: usize, table: &mut [u64], steps: &[DoubleStep]) {
        self.run(lanes, Interpret { table, steps });
    }

    pub fn range_of(self, doubles: &[u64]) -> Range {
        let mut range = Range { least: 0, greatest: 0 };
        self.run(LANE_GROUP, Measure { doubles, range: &mut range });
        range
    }

    /// Turns the planes of some slots, which bound the sizes of values, into radii: each is multiplied by
    /// its factor, as in [`radius`](super::radius).
    pub fn make_radii(self, lanes: usize, table: &mut [u64], slots: &[(u32, f64)]) {
        self.run(lanes, Radii { table, slots });
    }
}

struct Interpret<'a> {
    table: &'a mut [u64],
    steps: &'a [DoubleStep],
}

/// Runs `body` for a step, and for those of its kind that come next. That is quicker than decoding each.
macro_rules! for_run {
    ($step:ident, $rest:ident => $body:block) => {{
        let mut $step = $step;
        loop {
            $body
            match $rest {
                [next, later @ ..] if next.kind == $step.kind => ($step, $rest) = (next, later),
                _ => break,
            }
        }
    }};
}

/// Takes the steps of Horner's that come next.
#[inline(always)]
fn horner<S: Simd, const V: usize>(
    simd: S,
    mut sum: [S::Vector; V],
    factor: [S::Vector; V],
    steps: &mut &[DoubleStep],
) -> [S::Vector; V] {
    while let [DoubleStep { kind: Kind::Horner, operand, .. }, later @ ..] = *steps {
        each!(v in Known::<V> => sum[v] = simd.add_fused(simd.splat(*operand), sum[v], factor[v]));
        *steps = later;
    }
    sum
}

impl Interpret<'_> {
    /// With `V` vectors side by side, which hides the latency of a step and shares its decoding.
    #[inline(always)]
    fn run_by<S: Simd, const V: usize>(self, simd: S, lanes: usize) {
        for first in (0..lanes).step_by(V * S::LANES) {
            let table = Target { words: &mut self.table[first..], step: lanes }.open(
                simd,
                Known::<V>,
                S::LANES,
            );
            let ([mut sum, mut held, mut parked], mut rest) = ([[simd.zero(); V]; 3], self.steps);
            while let Some(step) = rest.split_off_first() {
                let (a, constant) = (table.at(step.slot as usize, 0), simd.splat(step.operand));
                match step.kind {
                    Kind::Set => sum = [constant; V],
                    Kind::Scaled => for_run!(step, rest => {
                        let (a, constant) = (table.at(step.slot as usize, 0), simd.splat(step.operand));
                        each!(v in Known::<V> => sum[v] = simd.add_fused(sum[v], a.get(v), constant));
                    }),
                    Kind::Multiply => for_run!(step, rest => {
                        let [a, b, to] = [step.slot, step.operand as u32, (step.operand >> 32) as u32];
                        let (a, b, to) = (table.at(a as usize, 0), table.at(b as usize, 0), table.at(to as usize, 0));
                        each!(v in Known::<V> => to.set(v, simd.add_fused(simd.zero(), a.get(v), b.get(v))));
                    }),
                    Kind::Hold => each!(v in Known::<V> => held[v] = a.get(v)),
                    Kind::Row => {
                        sum = horner(simd, [constant; V], held, &mut rest);
                        // The rows of a dense polynomial need no decoding between them.
                        while let [
                            fold @ DoubleStep { kind: Kind::Fold, .. },
                            row @ DoubleStep { kind: Kind::Row, .. },
                            later @ ..,
                        ] = rest
                        {
                            let factor = table.at(fold.slot as usize, 0);
                            each!(v in Known::<V> => parked[v] = simd.add_fused(sum[v], parked[v], factor.get(v)));
                            rest = later;
                            sum = horner(simd, [simd.splat(row.operand); V], held, &mut rest);
                        }
                    }
                    Kind::Fold => {
                        each!(v in Known::<V> => parked[v] = simd.add_fused(sum[v], parked[v], a.get(v)));
                        sum = [simd.zero(); V];
                    }
                    Kind::Horner => {
                        each!(v in Known::<V> => sum[v] = simd.add_fused(constant, sum[v], held[v]));
                        sum = horner(simd, sum, held, &mut rest);
                    }
                    Kind::Park => (parked, sum) = (sum, [simd.zero(); V]),
                    Kind::ParkedProduct => {
                        each!(v in Known::<V> => sum[v] = simd.add_fused(sum[v], parked[v], a.get(v)))
                    }
                    Kind::Product => for_run!(step, rest => {
                        let (a, b) = (table.at(step.slot as usize, 0), table.at(step.operand as usize, 0));
                        each!(v in Known::<V> => sum[v] = simd.add_fused(sum[v], a.get(v), b.get(v)));
                    }),
                    Kind::NegatedProduct => {
                        let b = table.at(step.operand as usize, 0);
                        each!(v in Known::<V> => sum[v] = simd.sub_fused(sum[v], a.get(v), b.get(v)));
                    }
                    Kind::Store => {
                        each!(v in Known::<V> => a.set(v, sum[v]));
                        sum = [simd.zero(); V];
                    }
                }
            }
        }
    }
}

impl Operation for Interpret<'_> {
    const UNROLL: usize = 1;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S, lanes: usize) {
        match (lanes / S::LANES).trailing_zeros() {
            0 => self.run_by::<S, 1>(simd, lanes),
            1 => self.run_by::<S, 2>(simd, lanes),
            2 => self.run_by::<S, 4>(simd, lanes),
            _ => self.run_by::<S, 8>(simd, lanes),
        }
    }
}

/// The compiler vectorises this loop and the next, with the back end's instructions.
struct Measure<'a> {
    doubles: &'a [u64],
    range: &'a mut Range,
}

impl Operation for Measure<'_> {
    const UNROLL: usize = 1;

    #[inline(always)]
    fn run<S: Simd>(self, _: S, _: usize) {
        let (mut below, mut greatest) = (i64::MAX, 0);
        for &bits in self.doubles {
            below = below.min((bits.wrapping_sub(1) & !SIGN) as i64);
            greatest = greatest.max((bits & !SIGN) as i64);
        }
        *self.range = Range { least: below as u64 + 1, greatest: greatest as u64 };
    }
}

struct Radii<'a> {
    table: &'a mut [u64],
    slots: &'a [(u32, f64)],
}

impl Operation for Radii<'_> {
    const UNROLL: usize = 1;

    #[inline(always)]
    fn run<S: Simd>(self, _: S, lanes: usize) {
        for &(slot, factor) in self.slots {
            for group in
                self.table[slot as usize * lanes..][..lanes].as_chunks_mut::<LANE_GROUP>().0
            {
                *group = group.map(
                    #[inline(always)]
                    |bits| super::radius(f64::from_bits(bits), factor).to_bits(),
                );
            }
        }
    }
}
