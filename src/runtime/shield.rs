//! The border between the host and the library, which all computing calls cross.
//!
//! Inside it, floating point rounds to nearest with subnormals and masked traps, as the kernels
//! and the bounds assume, and the stack has room for GMP. The host may have chosen otherwise, and
//! may be watching the exception flags. It gets its own state back in callbacks and on return.

use super::{Result, float_env, stack};
use std::cell::Cell;
use std::marker::PhantomData;

/// Proof that this thread is inside [`enter`]. Kernels belong to engines, and an engine runs only
/// when it is given this or a [`Job`](super::Job), so no kernel sees the host's environment.
#[derive(Clone, Copy)]
pub struct Shield<'a>(PhantomData<&'a *const ()>);

/// What the host had when it called.
#[derive(Clone, Copy)]
struct Host {
    floats: float_env::State,
    /// Where its stack goes on, if the library has left it.
    stack: Option<stack::Top>,
}

thread_local! {
    /// Set while this thread runs the library's code.
    static HOST: Cell<Option<Host>> = const { Cell::new(None) };
}

/// Puts a side of the border back in force when it is dropped, also on unwinding.
struct Return {
    floats: float_env::State,
    host: Option<Host>,
}

impl Drop for Return {
    #[inline]
    fn drop(&mut self) {
        // Writing the register is slow, and most hosts have our settings and flags already.
        if float_env::read() != self.floats {
            float_env::write(self.floats);
        }
        HOST.set(self.host);
    }
}

/// An opaque call keeps the compiler from moving arithmetic across the border.
#[inline(never)]
fn cross<T>(body: impl FnOnce() -> T) -> T {
    body()
}

/// Runs `body` inside the border. It may be called from there too.
#[inline]
pub fn enter<T>(body: impl FnOnce(Shield<'_>) -> Result<T>) -> Result<T> {
    let body = || body(Shield(PhantomData));
    if HOST.get().is_some() {
        return cross(body);
    }
    let floats = float_env::read();
    let _return = Return { floats, host: None };
    if !float_env::is_default(floats) {
        float_env::write(float_env::DEFAULT);
    }
    let run = |stack: Option<stack::Top>| {
        HOST.set(Some(Host { floats, stack }));
        cross(body)
    };
    if stack::is_short() { stack::on_spare(|own| run(Some(own)))? } else { run(None) }
}

/// Runs the host's `callback` in the host's floating-point environment, and on its stack.
pub fn call_host<T>(callback: impl FnOnce() -> T) -> T {
    let Some(host) = HOST.take() else { return callback() };
    let _return = Return { floats: float_env::read(), host: Some(host) };
    float_env::write(host.floats);
    match host.stack {
        // SAFETY: the host's stack is idle from there on until `enter` returns, and `HOST` is
        // empty, so nothing else is sent there while the callback runs.
        Some(top) => unsafe { stack::switch(top, |_| callback()) },
        None => cross(callback),
    }
}
