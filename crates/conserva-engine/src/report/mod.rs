//! The engine's results as text and as JSON, the same for every caller.

mod analysis;
mod findings;
mod notes;
mod verdicts;
mod verdicts_json;

pub use notes::{error, warning};
pub use verdicts::{verdict_counts, verdicts};
pub use verdicts_json::verdicts_json;

/// A count with its noun: `1 law`, `2 laws`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
