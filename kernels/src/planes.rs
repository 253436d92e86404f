//! Bounds-checked access to tables of planes: the kernels' only raw pointers.

use super::LANE_GROUP;
use super::limbs::{Known, Limbs};
use super::simd::Simd;
use std::marker::PhantomData;

/// A table to read. Slot `s` starts at word `s * step`.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub words: &'a [u64],
    pub step: usize,
}

/// A table to read and write. Slot `s` starts at word `s * step`.
pub struct Target<'a> {
    pub words: &'a mut [u64],
    pub step: usize,
}

/// The elements of a table, with `planes` planes each. Writes go through shared references, as
/// with `Cell`, so that a product may overwrite one of its factors.
#[derive(Clone, Copy)]
pub struct Table<'a, S, N, const WRITABLE: bool> {
    simd: S,
    start: *mut u64,
    step: usize,
    length: usize,
    slots: usize,
    lanes: usize,
    planes: N,
    borrow: PhantomData<&'a [u64]>,
}

/// One vector's worth of lanes of one element.
#[derive(Clone, Copy)]
pub struct Element<'a, S, N, const WRITABLE: bool> {
    simd: S,
    start: *mut u64,
    lanes: usize,
    planes: N,
    borrow: PhantomData<&'a [u64]>,
}

impl<'a> Source<'a> {
    #[inline(always)]
    pub(super) fn open<S: Simd, N: Limbs>(
        self,
        simd: S,
        planes: N,
        lanes: usize,
    ) -> Table<'a, S, N, false> {
        Table::new(simd, self.words.as_ptr().cast_mut(), self.words.len(), self.step, planes, lanes)
    }

    #[inline(always)]
    pub(super) fn open_square<S: Simd>(self, simd: S) -> Table<'a, S, Known<1>, false> {
        Table::square(simd, self.words.as_ptr().cast_mut(), self.words.len(), self.step)
    }
}

impl<'a> Target<'a> {
    #[inline(always)]
    pub(super) fn open<S: Simd, N: Limbs>(
        self,
        simd: S,
        planes: N,
        lanes: usize,
    ) -> Table<'a, S, N, true> {
        Table::new(simd, self.words.as_mut_ptr(), self.words.len(), self.step, planes, lanes)
    }

    #[inline(always)]
    pub(super) fn open_square<S: Simd>(self, simd: S) -> Table<'a, S, Known<1>, true> {
        Table::square(simd, self.words.as_mut_ptr(), self.words.len(), self.step)
    }
}

impl<S: Simd, const WRITABLE: bool> Table<'_, S, Known<1>, WRITABLE> {
    /// [`LANE_GROUP`] slots of as many lanes. It takes no division, and its indices fold away.
    #[inline(always)]
    fn square(simd: S, start: *mut u64, length: usize, step: usize) -> Self {
        assert!(
            S::LANES <= LANE_GROUP
                && (LANE_GROUP - 1) as u128 * step as u128 + LANE_GROUP as u128 <= length as u128
        );
        Self {
            simd,
            start,
            step,
            length,
            slots: LANE_GROUP,
            lanes: LANE_GROUP,
            planes: Known,
            borrow: PhantomData,
        }
    }
}

impl<'a, S: Simd, N: Limbs, const WRITABLE: bool> Table<'a, S, N, WRITABLE> {
    #[inline(always)]
    fn new(simd: S, start: *mut u64, length: usize, step: usize, planes: N, lanes: usize) -> Self {
        assert!(lanes >= S::LANES);
        let spare = planes.count().checked_mul(lanes).and_then(|size| length.checked_sub(size));
        let slots = spare.map_or(0, |spare| spare / step.max(1) + 1);
        Self { simd, start, step, length, slots, lanes, planes, borrow: PhantomData }
    }

    /// The table of the elements that follow these in their slots.
    #[inline(always)]
    pub fn next_element(self) -> Self {
        let skip = self.planes.count() * self.lanes;
        let (start, length) = (self.start.wrapping_add(skip), self.length.saturating_sub(skip));
        Self::new(self.simd, start, length, self.step, self.planes, self.lanes)
    }

    /// The vector that starts at `lane`, of the element in `slot`.
    #[inline(always)]
    pub fn at(self, slot: usize, lane: usize) -> Element<'a, S, N, WRITABLE> {
        assert!(slot < self.slots && lane <= self.lanes - S::LANES);
        let Self { simd, lanes, planes, borrow, .. } = self;
        Element {
            simd,
            start: self.start.wrapping_add(slot * self.step + lane),
            lanes,
            planes,
            borrow,
        }
    }
}

impl<S: Simd, N: Limbs, const WRITABLE: bool> Element<'_, S, N, WRITABLE> {
    #[inline(always)]
    pub fn get(self, plane: usize) -> S::Vector {
        assert!(plane < self.planes.count());
        // SAFETY: `Table::at` checked that this vector lies in the borrowed words in every plane.
        unsafe { self.simd.load(self.start.add(plane * self.lanes)) }
    }

    #[inline(always)]
    pub fn factor(self, plane: usize) -> S::Vector {
        self.simd.factor(self.get(plane))
    }
}

impl<S: Simd, N: Limbs> Element<'_, S, N, true> {
    #[inline(always)]
    pub fn set(self, plane: usize, value: S::Vector) {
        assert!(plane < self.planes.count());
        // SAFETY: as in `get`, and a writable table comes from an exclusive borrow.
        unsafe { self.simd.store(self.start.add(plane * self.lanes), value) }
    }
}

/// The first lane of each vector in a block.
#[inline(always)]
pub fn vectors<S: Simd>(lanes: usize) -> impl Iterator<Item = usize> {
    (0..lanes / S::LANES).map(|vector| vector * S::LANES)
}

/// Asks for the cache line at any address, valid or not.
#[inline(always)]
pub fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, and every x86-64 processor has it.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast())
    };
    let _ = address;
}
