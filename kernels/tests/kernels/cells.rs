//! The kernels of the piecewise engine, on numbers so short that plain doubles give the truth.

use super::*;
use crate::random::{Random, for_seeds};
use mme_kernels::doubles::Doubles;
use mme_kernels::fixed::{BIAS, Fixed};
use mme_kernels::{Kernel, LANE_GROUP, Matrix, Panel, Product, Source, Squares, Target};

type Complex = [f64; 2];

fn times([a, b]: Complex, [c, d]: Complex) -> Complex {
    [a * c - b * d, a * d + b * c]
}

/// Slots of lanes of multiples of 1/4 in `[-1/2, 1/2]`, whose sums and products here are exact.
fn slots(random: &mut Random, count: usize, lanes: usize, parts: usize) -> Vec<Vec<Complex>> {
    let mut number =
        || [0, 1].map(|part| if part < parts { random.below(5) as f64 / 4.0 - 0.5 } else { 0.0 });
    (0..count).map(|_| (0..lanes).map(|_| number()).collect()).collect()
}

/// As doubles if there are no `limbs`.
fn encode(slots: &[Vec<Complex>], parts: usize, limbs: usize) -> Vec<u64> {
    let word = |value: f64, limb: usize| match limbs {
        0 => value.to_bits(),
        _ if limb + 1 == limbs => BIAS.wrapping_add_signed((value * (BIAS / 2) as f64) as i64),
        _ => 0,
    };
    let planes = (0..parts).flat_map(|part| (0..limbs.max(1)).map(move |limb| (part, limb)));
    let slot = |lanes: &Vec<Complex>| {
        Vec::from_iter(
            planes.clone().flat_map(|(part, limb)| lanes.iter().map(move |z| word(z[part], limb))),
        )
    };
    slots.iter().flat_map(slot).collect()
}

/// Doubles must be equal, and limbs within so many `units`.
#[track_caller]
fn assert_holds(words: &[u64], slots: &[Vec<Complex>], parts: usize, limbs: usize, units: usize) {
    let (expected, lanes) = (encode(slots, parts, limbs), slots[0].len());
    if limbs == 0 {
        return assert!(
            words.iter().zip(&expected).all(|(&a, &b)| f64::from_bits(a) == f64::from_bits(b))
        );
    }
    for (own, expected) in words.chunks(limbs * lanes).zip(expected.chunks(limbs * lanes)) {
        (0..lanes).for_each(|lane| {
            assert!(
                (lane_of(own, limbs, lanes, lane) - lane_of(expected, limbs, lanes, lane)).abs()
                    <= units
            )
        });
    }
}

const LIMBS: [usize; 8] = [0, 0, 0, 2, 3, 4, 5, 33];

#[test]
fn transforms_and_mirrors() {
    for_seeds(120, |random| {
        let (lanes, limbs, parts) = (random.pick(&LANES), random.pick(&LIMBS), 1 + random.below(2));
        let size = if parts == 2 { random.pick(&[2, 4, 8]) } else { 2 };
        let (input, roots) = (slots(random, 3 * size, lanes, parts), slots(random, size, 1, 2));
        let (mut output, scale) = (input.clone(), if limbs > 0 && parts == 2 { 0.5 } else { 1.0 });
        for (level, upper) in
            (0..size.ilog2()).flat_map(|level| (0..3 * size).map(move |slot| (level, slot)))
        {
            let half = size >> (level + 1);
            let root = if parts == 2 {
                roots[(1 << level) + upper % size / (2 * half)][0]
            } else {
                [1.0, 0.0]
            };
            for lane in (0..lanes).filter(|_| upper & half == 0) {
                let (x, y) = (output[upper][lane], times(root, output[upper + half][lane]));
                [output[upper][lane], output[upper + half][lane]] =
                    [1.0, -1.0].map(|sign| [0, 1].map(|part| scale * (x[part] + sign * y[part])));
            }
        }
        for kernel in Kernel::under_test() {
            let (mut words, roots) = (encode(&input, parts, limbs), encode(&roots, 2, limbs));
            match (limbs, parts) {
                (0, 1) => Doubles { kernel, lanes }.mirror(&mut words),
                (0, _) => Doubles { kernel, lanes }.transform(&mut words, &roots),
                (_, 1) => Fixed { kernel, limbs, lanes }.mirror(&mut words),
                _ => Fixed { kernel, limbs, lanes }.transform(&mut words, &roots),
            }
            assert_holds(
                &words,
                &output,
                parts,
                limbs,
                (parts - 1) * size.ilog2() as usize * (6 * limbs + 2),
            );
        }
    });
}

#[test]
fn bases_follow_their_recurrence() {
    const TERMS: usize = 9;
    for_seeds(120, |random| {
        let (lanes, limbs, parts) = (random.pick(&LANES), random.pick(&LIMBS), 1 + random.below(2));
        let (flatness, input) = (
            (parts == 2).then(|| random.pick(&[0.0, 0.125, -0.125])),
            slots(random, TERMS, lanes, parts),
        );
        let mut output = input.clone();
        for (slot, lane) in (2..TERMS).flat_map(|slot| (0..lanes).map(move |lane| (slot, lane))) {
            let (product, older) =
                (times(input[0][lane], output[slot - 1][lane]), output[slot - 2][lane]);
            output[slot][lane] = if slot == 2 {
                product
            } else {
                [0, 1].map(|part| 2.0 * product[part] - flatness.unwrap_or(1.0) * older[part])
            };
        }
        // Points outside the ellipse leave the range of limbs.
        let count = output
            .iter()
            .position(|lanes| lanes.iter().flatten().any(|part| part.abs() >= 2.0))
            .unwrap_or(TERMS);
        for kernel in Kernel::under_test() {
            let mut words = encode(&input[..count], parts, limbs);
            match limbs {
                0 => Doubles { kernel, lanes }.faber(&mut words, flatness),
                _ => Fixed { kernel, limbs, lanes }.faber(&mut words, flatness),
            }
            assert_holds(
                &words,
                &output[..count],
                parts,
                limbs,
                count * count / 2 * (29 * limbs + 4),
            );
        }
    });
}

#[test]
fn products_and_sums_of_doubles() {
    for_seeds(60, |random| {
        let (lanes, parts, rows, columns) =
            (random.pick(&LANES), 1 + random.below(2), 1 + random.below(15), 1 + random.below(20));
        let (table, entries) = (slots(random, 3, lanes, parts), slots(random, rows, columns, 1));
        let picks = Vec::from_iter((0..columns).map(|_| random.below(3) as u32));
        let sum = |terms: &dyn Fn(usize) -> f64| {
            Vec::from_iter((0..lanes).map(|lane| [terms(lane), 0.0]))
        };
        let row = |entries: &Vec<Complex>| {
            sum(&|lane| {
                entries
                    .iter()
                    .zip(&picks)
                    .map(|(entry, &slot)| entry[0] * table[slot as usize][lane][0])
                    .sum()
            })
        };
        for kernel in Kernel::under_test() {
            let (format, mut words, step) =
                (Doubles { kernel, lanes }, encode(&table, parts, 0), parts * lanes);
            let (source, mut out) = (Source { words: &words, step }, vec![0; rows * lanes]);
            let matrix = Matrix {
                panels: &[Panel { start: 0, columns: columns as u32, rows: rows as u32 }],
                slots: &picks,
            };
            format.contract(
                matrix,
                &encode(&entries, 1, 0),
                source,
                Target { words: &mut out, step: lanes },
            );
            assert_holds(&out, &Vec::from_iter(entries.iter().map(row)), 1, 0, 0);
            let mut total = encode(&table[..1], 1, 0);
            format.accumulate(&mut total, true, source, source, &[(0, 1), (2, 2)]);
            let at = |slot: usize, lane: usize| table[slot][lane][0];
            assert_holds(
                &total,
                &[sum(&|lane| at(0, lane) * (1.0 - at(1, lane)) - at(2, lane) * at(2, lane))],
                1,
                0,
                0,
            );
            let mut planes = encode(&table, 1, 0);
            format.combine(Target { words: &mut planes, step: 0 }, 1, [0, 1, 2], true);
            assert_holds(&planes[..lanes], &[sum(&|lane| at(1, lane) - at(2, lane))], 1, 0, 0);
            format.multiply(
                Target { words: &mut words, step },
                parts == 2,
                &[Product { target: 0, left: 0, right: 2 }],
            );
            assert_holds(
                &words[..step],
                &[(0..lanes).map(|lane| times(table[0][lane], table[2][lane])).collect()],
                parts,
                0,
                0,
            );
        }
    });
}

#[test]
fn squares_are_transposed() {
    let (from, squares) = (Vec::from_iter(0..300), Squares { count: 3, steps: [9, 100] });
    for kernel in Kernel::under_test() {
        let mut to = vec![0; 300];
        kernel.transpose(
            Source { words: &from, step: 30 },
            Target { words: &mut to, step: 11 },
            squares,
        );
        for (square, i, j) in (0..3 * LANE_GROUP * LANE_GROUP).map(|k| (k / 64, k / 8 % 8, k % 8)) {
            assert_eq!(to[100 * square + 11 * i + j], from[9 * square + 30 * j + i]);
        }
    }
}
