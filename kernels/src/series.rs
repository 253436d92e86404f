//! Fixed-point kernels for vectors of Taylor coefficients, which lie across the lanes.

use super::fixed::{
    BIAS, Fixed, add_truncated, correction, doubled_product, negate_half, store_signed,
};
use super::limbs::{Known, Limbs, each, inlined, max_products, propagate, specialise};
use super::planes::vectors;
use super::simd::{Operation, Simd, as_factor};
use super::{LIMB_BITS, LIMB_MASK, Source, Target};

/// The most limbs for which these kernels are unrolled.
pub const UNROLLED_LIMBS: usize = 4;

/// Single numbers in biased limbs, at any strides.
#[derive(Clone, Copy)]
pub struct Scalars<'a> {
    pub words: &'a [u64],
    /// The words between the numbers of a line, between limbs, and between the two parts.
    pub step: usize,
    pub limb_step: usize,
    pub part_step: usize,
    pub complex: bool,
}

/// Vectors to combine. The elements of a line are `stride` slots apart.
#[derive(Clone, Copy)]
pub struct Series<'a> {
    pub real: Source<'a>,
    pub imag: Option<Source<'a>>,
    pub stride: usize,
}

/// One linear combination: `count` scalars from a word on, times as many elements from a slot on.
#[derive(Clone, Copy)]
pub struct Line {
    pub first_scalar: usize,
    pub first_slot: usize,
    pub count: usize,
}

macro_rules! run {
    ($format:ident, $limbs:ident => $operation:expr) => {{
        let $limbs = $format.limbs;
        specialise!($format.kernel, $limbs in [2 3 4] => $format.kernel.run($format.lanes, $operation))
    }};
}

impl Fixed {
    /// Sets a slot of `out` to each line's combination, over `2^shift`. It is complex if the
    /// scalars are, and the series may be only then. `scratch` holds a line's scalars.
    pub fn mix(
        self,
        scalars: Scalars<'_>,
        series: Series<'_>,
        lines: &[Line],
        shift: u32,
        scratch: &mut [u64],
        out: Target<'_>,
    ) {
        assert!(shift < LIMB_BITS);
        match (scalars.complex, series.imag) {
            (false, None) => {
                run!(self, limbs => Mix::<_, 1, 1> { limbs, scalars, series, lines, shift, scratch, out })
            }
            (true, None) => {
                run!(self, limbs => Mix::<_, 2, 1> { limbs, scalars, series, lines, shift, scratch, out })
            }
            (true, Some(_)) => {
                run!(self, limbs => Mix::<_, 2, 2> { limbs, scalars, series, lines, shift, scratch, out })
            }
            (false, Some(_)) => unreachable!("real scalars take real series"),
        }
    }

    /// One level of a complex transform, on `blocks` blocks of `2 half` slots: `(x, y)` becomes
    /// `(x + w y, x - w y)`, where block `j` takes number `j` of `roots` as its `w`.
    pub fn butterflies(self, table: Target<'_>, blocks: usize, half: usize, roots: Scalars<'_>) {
        run!(self, limbs => Butterflies { limbs, table, blocks, half, roots });
    }
}

impl Scalars<'_> {
    #[inline(always)]
    fn limb(&self, start: usize, part: usize, limb: usize) -> u64 {
        self.words[start + part * self.part_step + limb * self.limb_step]
    }

    /// Copies a line's scalars to `packed`, as factors. Sets `offsets` to the columns of what their biases
    /// take from each part of the combination, with series of `B` parts: half their sums.
    #[inline(always)]
    fn pack<S: Simd, N: Limbs, const A: usize, const B: usize>(
        &self,
        limbs: N,
        first: usize,
        packed: &mut [u64],
        offsets: &mut [N::Scratch<u64>; A],
    ) {
        let (count, mut carries) = (limbs.count(), [0i128; A]);
        each!(i in limbs => {
            let mut sums = [0i128; A];
            for (n, scalar) in packed.chunks_exact_mut(A * count).enumerate() {
                each!(a in Known::<A> => {
                    let limb = self.limb(first + n * self.step, a, i);
                    scalar[a * count + i] = as_factor(S::FLOAT, limb);
                    sums[a] += i128::from(limb);
                });
            }
            each!(a in Known::<A> => {
                let sum = if B == 1 { sums[a] } else if a == 0 { sums[0] - sums[A - 1] } else { sums[0] + sums[A - 1] };
                // The odd bit of a limb's sum goes to the column below.
                let offsets = offsets[a].as_mut();
                if i > 0 {
                    offsets[i - 1] = offsets[i - 1].wrapping_sub((sum as u64 & 1) * BIAS);
                }
                carries[a] -= sum >> 1;
                (offsets[i], carries[a]) = (carries[a] as u64 & LIMB_MASK, carries[a] >> LIMB_BITS);
                offsets[count] = carries[a] as u64;
            });
        });
    }
}

/// The scalars have `A` parts, and the series `B`.
struct Mix<'a, N, const A: usize, const B: usize> {
    limbs: N,
    scalars: Scalars<'a>,
    series: Series<'a>,
    lines: &'a [Line],
    shift: u32,
    scratch: &'a mut [u64],
    out: Target<'a>,
}

impl<N: Limbs, const A: usize, const B: usize> Operation for Mix<'_, N, A, B> {
    const LIMBS: usize = N::KNOWN;
    const UNROLL: usize = if A * B * N::KNOWN <= 8 { 2 } else { 1 };

    #[inline(always)]
    fn run<S: Simd>(self, simd: S, lanes: usize) {
        let Self { limbs, scalars, series, lines, shift, scratch, out } = self;
        let (count, stride) = (limbs.count(), series.stride);
        let tables = [
            series.real.open(simd, limbs, lanes),
            series.imag.unwrap_or(series.real).open(simd, limbs, lanes),
        ];
        let real_out = out.open(simd, limbs, lanes);
        let out = [real_out, if A == 2 { real_out.next_element() } else { real_out }];
        // For each part of a scalar and of a series, their products. Then the sums of the series.
        let (mut products, mut sums) =
            (limbs.scratches::<_, 4>(simd.zero()), limbs.scratches::<_, B>(simd.zero()));
        let (mut totals, mut spare) =
            (limbs.scratches::<_, A>(simd.zero()), limbs.scratch(simd.zero()));
        let (spare, mut offsets) = (&mut spare.as_mut()[..count], limbs.scratches::<_, A>(0u64));
        for (slot, line) in lines.iter().enumerate() {
            let packed = &mut scratch[..line.count * A * count];
            scalars.pack::<S, N, A, B>(limbs, line.first_scalar, packed, &mut offsets);
            for lane in vectors::<S>(lanes) {
                each!(a in Known::<A> => each!(i in 0, limbs, 1 => totals[a].as_mut()[i] = simd.splat(offsets[a].as_mut()[i])));
                let mut next_slot = line.first_slot;
                for chunk in packed.chunks(max_products(count) / 2 * A * count) {
                    each!(i in limbs => each!(b in Known::<B> => {
                        sums[b].as_mut()[i] = simd.zero();
                        each!(a in Known::<A> => products[2 * a + b].as_mut()[i] = simd.zero());
                    }));
                    for scalar in chunk.chunks_exact(A * count) {
                        each!(b in Known::<B> => {
                            let element = tables[b].at(next_slot, lane);
                            each!(i in limbs => sums[b].as_mut()[i] = simd.add(sums[b].as_mut()[i], element.get(i)));
                            each!(a in Known::<A> => {
                                let factors = (inlined!(|i| element.factor(i)), inlined!(|i| simd.splat(scalar[a * count + i])));
                                let sum = products[2 * a + b].as_mut();
                                if A == 1 && N::KNOWN > 0 && !S::FLOAT {
                                    // A lone sum would wait for the multiplier.
                                    each!(i in limbs => spare[i] = simd.zero());
                                    add_truncated(simd, limbs, spare, factors.0, factors.1);
                                    each!(i in limbs => sum[i] = simd.add(sum[i], spare[i]));
                                } else {
                                    add_truncated(simd, limbs, sum, factors.0, factors.1);
                                }
                            });
                        });
                        next_slot += stride;
                    }
                    let terms = (chunk.len() / (A * count)) as u64;
                    each!(b in Known::<B> => {
                        let shared = &mut sums[b].as_mut()[..count];
                        negate_half(simd, shared);
                        each!(i in limbs => shared[i] = simd.add(shared[i], simd.splat(correction::<S, N>(limbs, terms as usize, i))));
                        shared[count - 1] = simd.add(shared[count - 1], simd.splat(terms * (BIAS / 2)));
                        each!(a in Known::<A> => each!(i in limbs => {
                            let (total, column) = (totals[a ^ b].as_mut(), simd.add(shared[i], products[2 * a + b].as_mut()[i]));
                            total[i] = if a & b == 1 { simd.sub(total[i], column) } else { simd.add(total[i], column) };
                        }));
                    });
                    each!(a in Known::<A> => propagate(simd, &mut totals[a].as_mut()[..=count]));
                }
                // A product of two values is a quarter of its integer.
                each!(a in Known::<A> => {
                    let total = &mut totals[a].as_mut()[..=count];
                    each!(i in 0, limbs, 1 => total[i] = simd.shift_left(total[i], 2));
                    propagate(simd, total);
                    each!(i in limbs => {
                        let limb = simd.add(simd.shift_right(total[i], shift), simd.shift_left(total[i + 1], LIMB_BITS - shift));
                        let bias = simd.splat(if i + 1 == count { BIAS } else { 0 });
                        out[a].at(slot, lane).set(i, simd.limb_of(simd.add(limb, bias)));
                    });
                });
            }
        }
    }
}

struct Butterflies<'a, N> {
    limbs: N,
    table: Target<'a>,
    blocks: usize,
    half: usize,
    roots: Scalars<'a>,
}

impl<N: Limbs> Operation for Butterflies<'_, N> {
    const LIMBS: usize = N::KNOWN;
    const UNROLL: usize = 1;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S, lanes: usize) {
        let Self { limbs, table, blocks, half, roots } = self;
        let count = limbs.count();
        let real = table.open(simd, limbs, lanes);
        let tables = [real, real.next_element()];
        let (mut root, mut products) =
            (limbs.scratches::<_, 2>(simd.zero()), limbs.scratches::<_, 4>(simd.zero()));
        for block in 0..blocks {
            each!(a in Known::<2> => each!(i in limbs => root[a].as_mut()[i] = simd.splat(roots.limb(block * roots.step, a, i))));
            for upper in 2 * block * half..(2 * block + 1) * half {
                for lane in vectors::<S>(lanes) {
                    each!(a in Known::<2> => each!(b in Known::<2> => {
                        let (w, y) = (&*root[a].as_mut(), tables[b].at(upper + half, lane));
                        doubled_product(simd, limbs, products[2 * a + b].as_mut(), inlined!(|i| w[i]), inlined!(|i| y.get(i)));
                    }));
                    each!(part in Known::<2> => {
                        let [first, second] = products.get_disjoint_mut([part, 3 - part]).expect("they differ");
                        let (first, second, x) = (first.as_mut(), second.as_mut(), tables[part].at(upper, lane));
                        each!(i in limbs => {
                            let half = if part == 0 { simd.sub(first[i], second[i]) } else { simd.add(first[i], second[i]) };
                            let x = simd.sub(x.get(i), simd.splat(if i + 1 == count { BIAS } else { 0 }));
                            (first[i], second[i]) = (simd.add(x, simd.add(half, half)), simd.sub(x, simd.add(half, half)));
                        });
                        store_signed(simd, limbs, first, x);
                        store_signed(simd, limbs, second, tables[part].at(upper + half, lane));
                    });
                }
            }
        }
    }
}
