//! Runs Conserva's prover as a process: start, lock, limits and cached answers.
//!
//! Without a key, Symbolica permits one instance on one core per machine. So it runs only in a short-lived worker,
//! which holds a machine-wide file lock until it exits. If Symbolica finds another instance all the same, the
//! worker is started again after a pause. A task that crashes the worker or exceeds a limit is given up, and a new
//! worker answers the rest.

mod cache;
mod check;
mod error;
mod limits;
mod process;
mod program;
mod prover;
mod report;
mod stack;
mod wait;
mod wire;

pub use check::{Checked, Outcome, Repairs, proved_part};
pub use error::Error;
pub use limits::Limits;
pub use prover::Prover;
pub use report::Note;
pub use stack::{STACK_BYTES, with_big_stack};

include!(concat!(env!("OUT_DIR"), "/embed.rs"));
