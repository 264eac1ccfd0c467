//! The engine's results as text and as JSON, the same for every caller.

mod analysis;
mod count;
mod designs;
mod findings;
mod formulas;
mod notes;
mod symmetries;
mod verdicts;
mod verdicts_json;

pub use count::counted;
pub use notes::{error, warning};
pub use verdicts::{verdict_counts, verdicts};
pub use verdicts_json::verdicts_json;
