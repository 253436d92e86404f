//! Chooses a back end from the processor's feature bits, and runs operations on it.

use super::portable::Portable;
use super::simd::Operation;
use super::{LANE_GROUP, Profile, profile};
#[cfg(target_arch = "x86_64")]
use super::{avx2::Avx2, avx512::Avx512};
use crate::runtime::{InstructionSet, Result, fail};
use std::fmt;

/// With sixteen registers, unrolling more limbs than this only lengthens the build.
const FEW_REGISTERS_LIMBS: usize = 4;

#[derive(Clone, Copy, Debug)]
enum BackEnd {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(Avx512),
}

/// A back end that this processor can run.
#[derive(Clone, Copy, Debug)]
pub struct Kernel(BackEnd);

/// The back ends from best to worst, with their names in `MME_KERNEL`.
const NAMES: [(InstructionSet, &str); 3] = [
    (InstructionSet::Avx512, "avx512"),
    (InstructionSet::Avx2, "avx2"),
    (InstructionSet::Portable, "portable"),
];

fn name_of(set: InstructionSet) -> &'static str {
    NAMES.iter().find(|entry| entry.0 == set).map_or("", |entry| entry.1)
}

impl Kernel {
    /// The back end for `set`, if the processor has it.
    pub fn detect(set: InstructionSet) -> Option<Self> {
        let back_end = match set {
            InstructionSet::Portable => BackEnd::Portable,
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx2 => BackEnd::Avx2(Avx2::detect()?),
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx512 => BackEnd::Avx512(Avx512::detect()?),
            #[cfg(not(target_arch = "x86_64"))]
            _ => return None,
        };
        Some(Self(back_end))
    }

    /// Every back end that the processor has, the best first.
    pub fn available() -> impl Iterator<Item = Self> {
        NAMES.iter().filter_map(|entry| Self::detect(entry.0))
    }

    /// The `forced` back end, else the one in `MME_KERNEL`, else the best.
    pub fn choose(forced: Option<InstructionSet>) -> Result<Self> {
        let set = match (forced, std::env::var_os("MME_KERNEL").filter(|name| !name.is_empty())) {
            (Some(set), _) => set,
            (None, None) => return Ok(Self::available().next().unwrap_or(Self(BackEnd::Portable))),
            (None, Some(name)) => match NAMES.iter().find(|entry| name == entry.1) {
                Some(entry) => entry.0,
                None => {
                    fail!(InvalidArgument, "MME_KERNEL is {name:?}: use portable, avx2 or avx512")
                }
            },
        };
        match Self::detect(set) {
            Some(kernel) => Ok(kernel),
            None => fail!(Unsupported, "this processor cannot run the {} kernel", name_of(set)),
        }
    }

    fn instruction_set(self) -> InstructionSet {
        match self.0 {
            BackEnd::Portable => InstructionSet::Portable,
            #[cfg(target_arch = "x86_64")]
            BackEnd::Avx2(_) => InstructionSet::Avx2,
            #[cfg(target_arch = "x86_64")]
            BackEnd::Avx512(_) => InstructionSet::Avx512,
        }
    }

    pub fn profile(self) -> &'static Profile {
        match self.instruction_set() {
            InstructionSet::Avx512 => &profile::AVX512,
            InstructionSet::Avx2 => &profile::AVX2,
            InstructionSet::Portable => &profile::PORTABLE,
        }
    }

    /// The most limbs for which this back end has unrolled kernels.
    pub fn unrolled_limbs(self) -> usize {
        match self.instruction_set() {
            InstructionSet::Avx512 => 8,
            _ => FEW_REGISTERS_LIMBS,
        }
    }

    pub(super) fn run<O: Operation>(self, lanes: usize, operation: O) {
        assert!(lanes.is_multiple_of(LANE_GROUP));
        match self.0 {
            BackEnd::Portable => {
                if const { O::LIMBS > FEW_REGISTERS_LIMBS } {
                    unreachable!()
                } else {
                    operation.run(Portable, lanes)
                }
            }
            #[cfg(target_arch = "x86_64")]
            BackEnd::Avx2(simd) => {
                if const { O::LIMBS > FEW_REGISTERS_LIMBS } {
                    unreachable!()
                } else {
                    simd.run(lanes, operation)
                }
            }
            #[cfg(target_arch = "x86_64")]
            BackEnd::Avx512(simd) => simd.run(lanes, operation),
        }
    }
}

impl fmt::Display for Kernel {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(name_of(self.instruction_set()))
    }
}
