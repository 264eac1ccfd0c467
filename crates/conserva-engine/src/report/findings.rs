//! The result of a search as text and as JSON.

use std::fmt;

use conserva_verify::show;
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
        let shown = |multipliers| show::multipliers(scheme, multipliers);
        for found in &findings.laws {
            let law = scheme.show_law(&found.name, &found.law);
            writeln!(f, "\n// multiplier: {}\n{law}", shown(&found.multipliers))?;
        }
        if !findings.trivial.is_empty() {
            f.write_str("\n// Left out as trivial, or as equivalent to the laws above:\n")?;
        }
        for multipliers in &findings.trivial {
            writeln!(f, "//   {}", shown(multipliers))?;
        }
        if !self.is_complete() {
            f.write_str("\n// These multipliers passed a numerical test, but are not proved:\n")?;
        }
        for (multipliers, reason) in &findings.unproved {
            writeln!(f, "//   {}: {reason}", shown(multipliers))?;
        }
        Ok(())
    }
}

impl FoundLaws {
    /// The result for programs.
    pub fn to_json(&self) -> Value {
        let Self { scheme, findings } = self;
        let shown = |multipliers: &Vec<_>| show::multipliers(scheme, multipliers);
        let laws = findings.laws.iter().map(|found| {
            let statement = scheme.show_law(&found.name, &found.law);
            json!({ "multiplier": shown(&found.multipliers), "statement": statement })
        });
        let unproved = findings
            .unproved
            .iter()
            .map(|(it, reason)| json!({ "multiplier": shown(it), "reason": reason }));
        json!({
            "scheme": scheme.name,
            "laws": laws.collect::<Value>(),
            "searched": findings.searched,
            "unknowns": findings.unknowns,
            "trivial": findings.trivial.iter().map(shown).collect::<Value>(),
            "unproved": unproved.collect::<Value>(),
        })
    }
}
