//! Elements of at most eight bits, where a product by a constant is one linear map of bytes.

use super::multipliers::{Carryless, Task, Vector};
use crate::limbs::Known;
use crate::planes::vectors;
use crate::simd::Simd;
use crate::{Matrix, Source, Target};

#[derive(Clone)]
pub struct Maps {
    degree: usize,
    /// The product by each element, and that by `z^degree`.
    products: Box<[u64; 256]>,
    overflow: u64,
}

impl Maps {
    /// For the relation `z^degree + low`.
    pub fn new(degree: usize, low: u64) -> Self {
        let times_z =
            |&power: &u64| Some((power << 1) ^ ((power >> (degree - 1)) * (low | 1 << degree)));
        let powers = Vec::from_iter(std::iter::successors(Some(1), times_z).take(2 * degree));
        let mut products = Box::new([0; 256]);
        for bit in 0..degree {
            let entry = |(i, j): (usize, usize)| (powers[bit + j] >> i & 1) << (8 * (7 - i) + j);
            let own: u64 =
                (0..degree * degree).map(|place| entry((place / degree, place % degree))).sum();
            (0..1 << bit).for_each(|lower| products[lower + (1 << bit)] = products[lower] ^ own);
        }
        Self { degree, overflow: products[low as usize], products }
    }

    /// Reduces a product of two elements.
    #[inline(always)]
    pub fn reduce<C: Carryless>(&self, multiplier: C, product: Vector<C>) -> Vector<C> {
        let simd = multiplier.simd();
        let folded =
            multiplier.map_bytes(simd.shift_right(product, self.degree as u32), self.overflow);
        simd.xor(simd.and(product, simd.splat((1 << self.degree) - 1)), folded)
    }
}

/// Rows times a table whose words are shared by so many points.
pub struct ByteRows<'a> {
    pub maps: &'a Maps,
    pub lanes: usize,
    pub sharing: usize,
    pub matrix: Matrix<'a>,
    pub coefficients: &'a [u64],
    pub table: Source<'a>,
    pub rows: &'a mut [u64],
}

impl Task for ByteRows<'_> {
    #[inline(always)]
    fn run<C: Carryless>(self, multiplier: C) {
        assert!(C::HAS_MAPS);
        let Self { maps, lanes, sharing, matrix, mut coefficients, table, rows } = self;
        let (simd, step) = (multiplier.simd(), lanes / sharing);
        let table = table.open(simd, Known::<1>, step);
        let rows = Target { words: rows, step: lanes }.open(simd, Known::<1>, lanes);
        for (row, slots) in matrix.lists().enumerate() {
            let entries = coefficients.split_off(..slots.len()).expect("every row is packed");
            for lane in vectors::<C::Simd>(step) {
                let mut sum = simd.zero();
                for (&slot, &entry) in slots.iter().zip(entries) {
                    let map = maps.products[usize::from(entry as u8)];
                    sum = simd
                        .xor(sum, multiplier.map_bytes(table.at(slot as usize, lane).get(0), map));
                }
                for field in 0..sharing {
                    let own = simd.shift_right(sum, (field * (64 / sharing)) as u32);
                    rows.at(row, lane + field * step).set(0, simd.and(own, simd.splat(0xff)));
                }
            }
        }
    }
}
