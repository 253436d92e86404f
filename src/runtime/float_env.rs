//! The processor's floating-point environment: its rounding mode, traps and flags.

pub use register::{DEFAULT, State, is_default, read, write};

#[cfg(target_arch = "x86_64")]
mod register {
    use std::arch::asm;

    pub type State = u32;
    pub const DEFAULT: State = 0x1f80;
    const FLAGS: State = 0x3f;

    /// Whether arithmetic behaves as Rust assumes. Flags only record what it did.
    pub fn is_default(state: State) -> bool {
        state & !FLAGS == DEFAULT
    }

    #[inline]
    pub fn read() -> State {
        let mut state: State = 0;
        // SAFETY: stores MXCSR into a live local.
        unsafe { asm!("stmxcsr [{}]", in(reg) &raw mut state, options(nostack, preserves_flags)) };
        state
    }

    #[inline]
    pub fn write(state: State) {
        // SAFETY: `state` is the default or came from `read`, so no reserved bit is set.
        unsafe { asm!("ldmxcsr [{}]", in(reg) &raw const state, options(nostack)) };
    }
}

#[cfg(target_arch = "aarch64")]
mod register {
    use std::arch::asm;

    pub type State = (u64, u64);
    pub const DEFAULT: State = (0, 0);

    /// Whether arithmetic behaves as Rust assumes. Flags only record what it did.
    pub fn is_default((control, _): State) -> bool {
        control == DEFAULT.0
    }

    #[inline]
    pub fn read() -> State {
        let (control, status): State;
        // SAFETY: reads two registers that user code may access.
        unsafe { asm!("mrs {}, fpcr", "mrs {}, fpsr", out(reg) control, out(reg) status) };
        (control, status)
    }

    #[inline]
    pub fn write((control, status): State) {
        // SAFETY: the values are the default or came from `read`.
        unsafe { asm!("msr fpcr, {}", "msr fpsr, {}", in(reg) control, in(reg) status) };
    }
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
compile_error!("libmme runs on x86-64 and aarch64: port runtime/float_env.rs and runtime/stack.rs");
