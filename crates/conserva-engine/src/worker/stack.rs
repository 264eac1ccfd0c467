//! Room for recursion over deep expressions.

use std::thread;

/// A stack size that is enough for the deepest expression that the parser accepts. Pages that are never touched cost nothing.
pub const STACK_BYTES: usize = 256 << 20;

/// Runs `work` on a thread with a big stack, or on this one if the system grants none.
pub fn with_big_stack<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    let mut work = Some(work);
    let finished = thread::scope(|scope| {
        let spawned = thread::Builder::new()
            .stack_size(STACK_BYTES)
            .spawn_scoped(scope, || work.take().map(|work| work()));
        spawned
            .ok()?
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    });
    finished.unwrap_or_else(|| work.expect("no thread took the work")())
}
