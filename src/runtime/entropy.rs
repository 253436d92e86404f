//! Random bits from the operating system, which no input can predict and no `fork` repeats.

use super::{Result, fail};

/// Fills `bytes`, of which there are at most 256.
pub fn fill(bytes: &mut [u8]) -> Result<()> {
    // SAFETY: the pointer and the length are those of a live slice.
    if unsafe { libc::getentropy(bytes.as_mut_ptr().cast(), bytes.len()) } != 0 {
        fail!(
            Unsupported,
            "the system gives no random bits to test the promised bound: promise nothing"
        );
    }
    Ok(())
}
