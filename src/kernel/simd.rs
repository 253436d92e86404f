//! The vector operations that a back end supplies.

/// Vectors of 64-bit lanes. A value of the type proves that the processor can run it.
///
/// Addition wraps. A *column* is a lane read as a signed sum of limb-sized pieces.
pub trait Simd: Copy {
    type Vector: Copy;
    /// A vector of limbs, in the form that the multiplier wants.
    type Factor: Copy;
    const LANES: usize;
    /// The vectors that fit in registers.
    const REGISTERS: usize;
    /// Whether [`add_top`](Self::add_top) rounds to nearest instead of down.
    const ROUNDS_TOP: bool;

    /// # Safety
    /// `LANES` words at `from` must be readable.
    unsafe fn load(self, from: *const u64) -> Self::Vector;
    /// # Safety
    /// `LANES` words at `to` must be writable.
    unsafe fn store(self, to: *mut u64, value: Self::Vector);
    fn splat(self, value: u64) -> Self::Vector;
    fn add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn sub(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn and(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn shift_left(self, a: Self::Vector, bits: u32) -> Self::Vector;
    fn shift_right(self, a: Self::Vector, bits: u32) -> Self::Vector;
    /// The signed floor of `column / 2^52`.
    fn carry_of(self, column: Self::Vector) -> Self::Vector;
    /// `a - n` where that is not negative, else `a`. Both are below 2^63.
    fn reduce_once(self, a: Self::Vector, n: Self::Vector) -> Self::Vector;

    /// Prepares lanes below 2^52 for multiplication.
    fn factor(self, limbs: Self::Vector) -> Self::Factor;
    /// Adds `l` to the first column and `h` to the second, where `a b = l + 2^52 h` exactly,
    /// `-2^51 <= l < 2^52` and `0 <= h < 2^52`.
    fn add_split(
        self,
        columns: (Self::Vector, Self::Vector),
        a: Self::Factor,
        b: Self::Factor,
    ) -> (Self::Vector, Self::Vector);
    /// Adds a number congruent to `a b` modulo 2^52, in `[-2^51, 2^52)`.
    fn add_low(self, column: Self::Vector, a: Self::Factor, b: Self::Factor) -> Self::Vector;
    /// Adds the floor of `a b / 2^52`.
    fn add_high(self, column: Self::Vector, a: Self::Factor, b: Self::Factor) -> Self::Vector;
    /// Adds `a b / 2^52`, rounded as [`ROUNDS_TOP`](Self::ROUNDS_TOP) says.
    fn add_top(self, column: Self::Vector, a: Self::Factor, b: Self::Factor) -> Self::Vector;
    /// Adds `a b`, where both are below 2^26.
    fn add_narrow(self, column: Self::Vector, a: Self::Vector, b: Self::Vector) -> Self::Vector;

    #[inline(always)]
    fn zero(self) -> Self::Vector {
        self.splat(0)
    }

    /// The low 52 bits.
    #[inline(always)]
    fn limb_of(self, column: Self::Vector) -> Self::Vector {
        self.and(column, self.splat(super::LIMB_MASK))
    }

    /// One limb in every lane, ready for multiplication.
    #[inline(always)]
    fn constant(self, limb: u64) -> Self::Factor {
        self.factor(self.splat(limb))
    }
}

/// A kernel call with its arguments. `run`, and all that it calls, must be `#[inline(always)]`:
/// that is how it comes to be compiled with the back end's instructions.
pub trait Operation {
    /// How many AVX-512 vectors it likes side by side: 1, 2 or 4.
    const UNROLL: usize;
    /// Its constant count of limbs, if it has one.
    const LIMBS: usize = 0;
    fn run<S: Simd>(self, simd: S, lanes: usize);
}

/// Two vectors side by side, which hides the multiplier's latency.
#[derive(Clone, Copy)]
pub struct Doubled<S>(pub S);

macro_rules! on_both {
    ($($name:ident($($argument:ident: $kind:ident),* $(; $scalar:ident: $scalar_kind:ty)?) -> $result:ident;)+) => {$(
        #[inline(always)]
        fn $name(self, $($argument: Self::$kind,)* $($scalar: $scalar_kind)?) -> Self::$result {
            (self.0.$name($($argument.0,)* $($scalar)?), self.0.$name($($argument.1,)* $($scalar)?))
        }
    )+};
}

impl<S: Simd> Simd for Doubled<S> {
    type Vector = (S::Vector, S::Vector);
    type Factor = (S::Factor, S::Factor);
    const LANES: usize = 2 * S::LANES;
    const REGISTERS: usize = S::REGISTERS / 2;
    const ROUNDS_TOP: bool = S::ROUNDS_TOP;

    #[inline(always)]
    unsafe fn load(self, from: *const u64) -> Self::Vector {
        // SAFETY: the caller vouches for the words of both.
        unsafe { (self.0.load(from), self.0.load(from.add(S::LANES))) }
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut u64, value: Self::Vector) {
        // SAFETY: the caller vouches for the words of both.
        unsafe {
            self.0.store(to, value.0);
            self.0.store(to.add(S::LANES), value.1);
        }
    }

    #[inline(always)]
    fn add_split(
        self,
        (low, high): (Self::Vector, Self::Vector),
        a: Self::Factor,
        b: Self::Factor,
    ) -> (Self::Vector, Self::Vector) {
        let first = self.0.add_split((low.0, high.0), a.0, b.0);
        let second = self.0.add_split((low.1, high.1), a.1, b.1);
        ((first.0, second.0), (first.1, second.1))
    }

    on_both! {
        splat(; value: u64) -> Vector;
        add(a: Vector, b: Vector) -> Vector;
        sub(a: Vector, b: Vector) -> Vector;
        and(a: Vector, b: Vector) -> Vector;
        shift_left(a: Vector; bits: u32) -> Vector;
        shift_right(a: Vector; bits: u32) -> Vector;
        carry_of(column: Vector) -> Vector;
        reduce_once(a: Vector, n: Vector) -> Vector;
        factor(limbs: Vector) -> Factor;
        add_low(column: Vector, a: Factor, b: Factor) -> Vector;
        add_high(column: Vector, a: Factor, b: Factor) -> Vector;
        add_top(column: Vector, a: Factor, b: Factor) -> Vector;
        add_narrow(column: Vector, a: Vector, b: Vector) -> Vector;
    }
}

/// Defines methods of a back end whose bodies call its intrinsics.
#[cfg(target_arch = "x86_64")]
macro_rules! intrinsics {
    ($(fn $name:ident($($argument:ident: $kind:ty),+) -> $result:ty $body:block)+) => {$(
        #[inline(always)]
        fn $name(self, $($argument: $kind),+) -> $result {
            // SAFETY: `self` exists only where the processor has these instructions.
            unsafe { $body }
        }
    )+};
}
#[cfg(target_arch = "x86_64")]
pub(super) use intrinsics;
