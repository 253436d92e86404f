//! Worker threads that live for one parallel loop.
//!
//! There is no pool, so `fork` and `dlclose` find no thread of ours. The threads are plain
//! pthreads: `std::thread` allocates while a thread starts, and aborts if that fails.

use super::stack;
use std::ffi::{c_int, c_void};
use std::mem::MaybeUninit;
use std::ptr;
use std::sync::atomic::{AtomicUsize, Ordering};

type Work<'a> = &'a (dyn Fn() + Sync);

/// The cores that this process may run on.
pub fn available() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// The stack to ask for. The C library carves the thread-local data of the whole process out of
/// it, and a host may have megabytes of that.
pub fn stack_bytes() -> usize {
    extern "C" fn add(object: *mut libc::dl_phdr_info, _: usize, total: *mut c_void) -> c_int {
        // SAFETY: libc passes a loaded object with its headers, and the `total` below.
        unsafe {
            for index in 0..usize::from((*object).dlpi_phnum) {
                let header = &*(*object).dlpi_phdr.add(index);
                if header.p_type == libc::PT_TLS {
                    *total.cast::<usize>() += (header.p_memsz + 2 * header.p_align) as usize;
                }
            }
        }
        0
    }
    // That part is fixed once the process has started.
    static BYTES: AtomicUsize = AtomicUsize::new(0);
    let mut bytes = BYTES.load(Ordering::Relaxed);
    if bytes == 0 {
        bytes = stack::BYTES;
        // SAFETY: `add` takes a pointer to a `usize`, and this one is live.
        unsafe { libc::dl_iterate_phdr(Some(add), (&raw mut bytes).cast()) };
        BYTES.store(bytes, Ordering::Relaxed);
    }
    bytes
}

/// Runs `work`, which must not unwind, on up to `helpers` new threads while the caller runs `own`
/// with their number. Threads that cannot be created are done without.
pub fn run_beside(helpers: usize, work: Work<'_>, own: impl FnOnce(usize)) {
    struct Joiner(Vec<libc::pthread_t>);
    impl Drop for Joiner {
        fn drop(&mut self) {
            for &thread in &self.0 {
                // SAFETY: each thread was created joinable, and is joined once.
                unsafe { libc::pthread_join(thread, ptr::null_mut()) };
            }
        }
    }

    extern "C" fn start(work: *mut c_void) -> *mut c_void {
        // SAFETY: the pointer is to `work` below, which outlives the join.
        let work = unsafe { *work.cast::<Work<'_>>() };
        work();
        ptr::null_mut()
    }

    let mut threads = Joiner(Vec::with_capacity(helpers));
    let mut attributes = MaybeUninit::<libc::pthread_attr_t>::uninit();
    let mut all = MaybeUninit::<libc::sigset_t>::uninit();
    let mut previous = MaybeUninit::<libc::sigset_t>::uninit();
    // SAFETY: libc initialises each object before it is read, and `threads` joins every thread
    // before `work` goes out of scope, also on unwinding.
    unsafe {
        if libc::pthread_attr_init(attributes.as_mut_ptr()) == 0 {
            libc::pthread_attr_setstacksize(attributes.as_mut_ptr(), stack_bytes());
            // A thread inherits its creator's mask, so no signal ever finds a worker unblocked.
            libc::sigfillset(all.as_mut_ptr());
            libc::pthread_sigmask(libc::SIG_SETMASK, all.as_ptr(), previous.as_mut_ptr());
            let argument = (&raw const work).cast_mut().cast();
            for _ in 0..helpers {
                let mut id = MaybeUninit::<libc::pthread_t>::uninit();
                if libc::pthread_create(id.as_mut_ptr(), attributes.as_ptr(), start, argument) != 0
                {
                    break;
                }
                threads.0.push(id.assume_init());
            }
            libc::pthread_sigmask(libc::SIG_SETMASK, previous.as_ptr(), ptr::null_mut());
            libc::pthread_attr_destroy(attributes.as_mut_ptr());
        }
    }
    own(threads.0.len());
}
