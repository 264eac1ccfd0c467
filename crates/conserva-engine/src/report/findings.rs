//! The result of a search as text and as JSON.

use std::fmt;

use serde_json::{Value, json};

use super::counted;
use crate::FoundLaws;

/// All but the laws is a comment, so that the whole can be pasted into the scheme.
impl fmt::Display for FoundLaws {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { scheme, findings } = self;
        let space = findings.searched.trim_end_matches('.');
        let unknowns = counted(findings.unknowns, "unknown");
        writeln!(f, "// Searched in {}: {space} ({unknowns}).", scheme.name)?;
        if findings.laws.is_empty() && self.is_complete() {
            writeln!(f, "// No nontrivial law has such a multiplier.")?;
        } else {
            let laws = counted(findings.laws.len(), "independent law");
            writeln!(f, "// Found and proved {laws}.")?;
        }
        for law in &findings.laws {
            writeln!(f, "\n// multiplier: {}\n{}", law.multiplier, law.statement)?;
        }
        if !findings.trivial.is_empty() {
            f.write_str("\n// Left out as trivial, or as equivalent to the laws above:\n")?;
        }
        for multiplier in &findings.trivial {
            writeln!(f, "//   {multiplier}")?;
        }
        if !self.is_complete() {
            f.write_str("\n// These multipliers passed a numerical test, but are not proved:\n")?;
        }
        for (multiplier, reason) in &findings.unproved {
            writeln!(f, "//   {multiplier}: {reason}")?;
        }
        Ok(())
    }
}

impl FoundLaws {
    /// The result for programs.
    pub fn to_json(&self) -> Value {
        let Self { scheme, findings } = self;
        let unproved = findings
            .unproved
            .iter()
            .map(|(multiplier, reason)| json!({ "multiplier": multiplier, "reason": reason }));
        json!({
            "scheme": scheme.name,
            "laws": findings.laws,
            "searched": findings.searched,
            "unknowns": findings.unknowns,
            "trivial": findings.trivial,
            "unproved": unproved.collect::<Value>(),
        })
    }
}
