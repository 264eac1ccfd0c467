//! Counts in words.

/// A count with its noun: `1 law`, `2 laws`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
