//! Chooses a back end from the processor's feature bits, and runs operations on it.

use super::simd::{Operation, Simd, as_factor};
use super::{LANE_GROUP, Profile, profile};

use std::fmt;

/// A back end of the SIMD kernels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum InstructionSet {
    /// Scalar code, for any 64-bit processor.
    Portable,
    /// x86-64 with AVX2 and FMA.
    Avx2,
    /// x86-64 with AVX-512 IFMA.
    Avx512,
    /// x86-64 with AVX-512 F and BW, which needs no IFMA.
    Avx512F,
    /// aarch64.
    Neon,
}

/// Why no back end was chosen, in words.
#[derive(Debug)]
pub enum Refusal {
    UnknownName(String),
    Absent(String),
}

/// Without IFMA, unrolling more limbs than this only lengthens the build.
const FEW_LIMBS: usize = 4;
/// AVX2 is common enough to unroll 256-bit moduli too.
#[cfg(target_arch = "x86_64")]
const AVX2_LIMBS: usize = 5;

/// Lists the back ends from best to worst: the architecture, the [`InstructionSet`] with its name in
/// `MME_KERNEL`, the type, the profile, and the most limbs that it unrolls.
macro_rules! back_ends {
    ($(#[$arch:meta] $set:ident $name:literal: $simd:ty, $profile:ident, $limbs:expr;)+) => {
        const NAMES: &[(InstructionSet, &str)] = &[$((InstructionSet::$set, $name)),+];

        #[derive(Clone, Copy, Debug)]
        enum BackEnd {
            $(#[$arch] $set($simd),)+
        }

        impl Kernel {
            /// The back end for `set`, if the processor has it.
            pub fn detect(set: InstructionSet) -> Option<Self> {
                #[allow(unreachable_patterns)]
                match set {
                    $(#[$arch] InstructionSet::$set => <$simd>::detect().map(BackEnd::$set).map(Self),)+
                    _ => None,
                }
            }

            fn name(self) -> &'static str {
                match self.0 { $(#[$arch] BackEnd::$set(_) => $name,)+ }
            }

            pub(super) fn instruction_set(self) -> InstructionSet {
                match self.0 { $(#[$arch] BackEnd::$set(_) => InstructionSet::$set,)+ }
            }

            pub fn profile(self) -> &'static Profile {
                match self.0 { $(#[$arch] BackEnd::$set(_) => &profile::$profile,)+ }
            }

            /// The most limbs for which this back end has unrolled kernels.
            pub fn unrolled_limbs(self) -> usize {
                match self.0 { $(#[$arch] BackEnd::$set(_) => $limbs,)+ }
            }

            /// Whether limbs and residues are multiplied as doubles.
            #[inline]
            pub fn is_float(self) -> bool {
                match self.0 { $(#[$arch] BackEnd::$set(_) => <$simd>::FLOAT,)+ }
            }

            pub(super) fn run<O: Operation>(self, lanes: usize, operation: O) {
                assert!(lanes.is_multiple_of(LANE_GROUP));
                match self.0 {$(
                    #[$arch] BackEnd::$set(simd) => {
                        if const { O::LIMBS > $limbs } { unreachable!() } else { simd.run(lanes, operation) }
                    }
                )+}
            }
        }
    };
}

back_ends! {
    #[cfg(target_arch = "x86_64")] Avx512 "avx512": super::avx512::Avx512<true>, AVX512, 8;
    #[cfg(target_arch = "x86_64")] Avx512F "avx512f": super::avx512::Avx512<false>, AVX512F, FEW_LIMBS;
    #[cfg(target_arch = "x86_64")] Avx2 "avx2": super::avx2::Avx2, AVX2, AVX2_LIMBS;
    #[cfg(target_arch = "aarch64")] Neon "neon": super::neon::Neon, NEON, FEW_LIMBS;
    #[cfg(true)] Portable "portable": super::portable::Portable, PORTABLE, FEW_LIMBS;
}

/// A back end that this processor can run.
#[derive(Clone, Copy, Debug)]
pub struct Kernel(BackEnd);

impl Kernel {
    /// Every back end that the processor has, the best first.
    pub fn available() -> impl Iterator<Item = Self> {
        NAMES.iter().filter_map(|entry| Self::detect(entry.0))
    }

    /// For tests: the one in `MME_KERNEL`, else all that are [available](Self::available).
    pub fn under_test() -> impl Iterator<Item = Self> {
        let named = std::env::var_os("MME_KERNEL").map(|_| Self::choose(None).unwrap().name());
        Self::available().filter(move |kernel| named.is_none_or(|name| name == kernel.name()))
    }

    /// The `forced` back end, else the one in `MME_KERNEL`, else the best.
    pub fn choose(forced: Option<InstructionSet>) -> Result<Self, Refusal> {
        let variable = std::env::var_os("MME_KERNEL").filter(|name| !name.is_empty());
        let entry = match (forced, &variable) {
            (Some(set), _) => NAMES.iter().find(|entry| entry.0 == set),
            (None, Some(name)) => NAMES.iter().find(|entry| name == entry.1),
            (None, None) => return Ok(Self::available().next().expect("one is portable")),
        };
        let Some(&(set, name)) = entry else {
            let names: Vec<&str> = NAMES.iter().rev().map(|entry| entry.1).collect();
            let (given, names) = (variable.unwrap_or_default(), names.join(", "));
            return Err(Refusal::UnknownName(format!(
                "MME_KERNEL is {given:?}: use one of {names}"
            )));
        };
        Self::detect(set)
            .ok_or_else(|| Refusal::Absent(format!("this processor cannot run the {name} kernel")))
    }

    /// Whether it multiplies bytes.
    pub fn has_quads(self) -> bool {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            BackEnd::Avx512(_) | BackEnd::Avx512F(_) => super::avx512::has_vnni(),
            back_end => matches!(back_end, BackEnd::Portable(_)),
        }
    }

    /// Turns limbs into *factors*, the form in which the kernels take coefficients.
    #[inline]
    pub fn make_factors(self, limbs: &mut [u64]) {
        if self.is_float() {
            limbs.iter_mut().for_each(|limb| *limb = as_factor(true, *limb));
        }
    }
}

impl fmt::Display for Kernel {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}
