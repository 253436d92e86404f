//! Shields the library from the host's floating-point environment, and the host from ours.
//!
//! The AVX2 kernel, the magnitude bounds and the planner assume round-to-nearest, subnormals and
//! masked traps. The host may have chosen otherwise, and may be watching the exception flags.

#[cfg(target_arch = "x86_64")]
mod register {
    use std::arch::asm;

    pub type State = u32;
    pub const DEFAULT: State = 0x1f80;

    pub fn read() -> State {
        let mut state: State = 0;
        // SAFETY: stores MXCSR into a live local.
        unsafe { asm!("stmxcsr [{}]", in(reg) &raw mut state, options(nostack, preserves_flags)) };
        state
    }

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

    pub fn read() -> State {
        let (control, status): State;
        // SAFETY: reads two registers that user code may access.
        unsafe { asm!("mrs {}, fpcr", "mrs {}, fpsr", out(reg) control, out(reg) status) };
        (control, status)
    }

    pub fn write((control, status): State) {
        // SAFETY: the values are the default or came from `read`.
        unsafe { asm!("msr fpcr, {}", "msr fpsr, {}", in(reg) control, in(reg) status) };
    }
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
compile_error!("port runtime/float_env.rs to this architecture");

/// A floating-point environment.
#[derive(Clone, Copy)]
pub struct FloatEnv(register::State);

impl FloatEnv {
    /// The environment that Rust code assumes.
    pub const DEFAULT: Self = Self(register::DEFAULT);

    /// Runs `body` in the default environment, and leaves the caller's as it was.
    pub fn shield<T>(body: impl FnOnce() -> T) -> T {
        Self::DEFAULT.scope(|_| body())
    }

    /// Runs `body` in this environment. It receives the previous one, which is then restored.
    pub fn scope<T>(self, body: impl FnOnce(FloatEnv) -> T) -> T {
        struct Restore(register::State);
        impl Drop for Restore {
            fn drop(&mut self) {
                register::write(self.0);
            }
        }
        // An opaque call keeps the compiler from moving arithmetic across the switches.
        #[inline(never)]
        fn call<T>(body: impl FnOnce(FloatEnv) -> T, previous: FloatEnv) -> T {
            body(previous)
        }
        let previous = Restore(register::read());
        register::write(self.0);
        call(body, Self(previous.0))
    }
}
