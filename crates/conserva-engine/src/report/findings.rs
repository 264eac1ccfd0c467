//! The result of a search as text and as JSON.

use std::fmt;

use conserva_syntax::Scheme;
use conserva_verify::{FoundLaw, show};
use serde_json::{Value, json};

use super::counted;
use crate::FoundLaws;

/// All but the laws is a comment, so that the whole can be pasted into the scheme.
impl fmt::Display for FoundLaws {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (scheme, findings) = (&self.scheme, &self.findings);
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
        self.write_special_values(f)?;
        write_uncertified(f, &self.uncertified)
    }
}

pub(super) fn write_uncertified(f: &mut fmt::Formatter<'_>, names: &[String]) -> fmt::Result {
    match names {
        [] => Ok(()),
        _ => writeln!(f, "\n// Proved, but not certified: {}.", names.join(", ")),
    }
}

pub(super) fn law_json(scheme: &Scheme, found: &FoundLaw) -> Value {
    json!({
        "multiplier": show::multipliers(scheme, &found.multipliers),
        "statement": scheme.show_law(&found.name, &found.law),
    })
}

impl FoundLaws {
    /// The parameters that were searched to the end for special values.
    fn covered(&self) -> Vec<&str> {
        let params = self.scheme.params.iter().enumerate();
        let covered =
            params.filter(|(param, _)| self.special.uncovered.iter().all(|it| it.0 != *param));
        covered.map(|(_, param)| param.name.as_str()).collect()
    }

    /// These laws do not hold for the scheme as it stands, so they are comments.
    fn write_special_values(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (scheme, special, covered) = (&self.scheme, &self.special, self.covered());
        if !scheme.params.is_empty() {
            writeln!(f)?;
        }
        if !covered.is_empty() {
            let (names, found) = (covered.join(", "), special.values.len());
            writeln!(
                f,
                "// Searched for values of {names} with more laws, one parameter at a time, among the rational functions of the other constants: {found} found."
            )?;
        }
        for (param, reason) in &special.uncovered {
            let name = &scheme.params[*param].name;
            writeln!(f, "// The values of {name} are not covered: {reason}.")?;
        }
        for it in &special.values {
            let (name, value) = (&scheme.params[it.param].name, scheme.show(&it.value));
            writeln!(f, "\n// With {name} = {value} put in:")?;
            for found in &it.laws {
                writeln!(f, "//   {}", scheme.show_law(&found.name, &found.law))?;
            }
            if it.not_shown > 0 {
                let more = counted(it.not_shown, "further multiplier");
                writeln!(
                    f,
                    "//   {more} passed a numerical test; put the value in and search again."
                )?;
            }
        }
        Ok(())
    }

    /// The result for programs.
    pub fn to_json(&self) -> Value {
        let (scheme, findings) = (&self.scheme, &self.findings);
        let shown = |multipliers: &Vec<_>| show::multipliers(scheme, multipliers);
        let laws = |laws: &[FoundLaw]| Value::from_iter(laws.iter().map(|it| law_json(scheme, it)));
        let special = self.special.values.iter().map(|it| {
            json!({
                "parameter": scheme.params[it.param].name,
                "value": scheme.show(&it.value),
                "laws": laws(&it.laws),
                "not_shown": it.not_shown,
            })
        });
        let uncovered = self.special.uncovered.iter().map(
            |(param, reason)| json!({ "parameter": scheme.params[*param].name, "reason": reason }),
        );
        let unproved = findings
            .unproved
            .iter()
            .map(|(it, reason)| json!({ "multiplier": shown(it), "reason": reason }));
        json!({
            "scheme": scheme.name,
            "laws": laws(&findings.laws),
            "searched": findings.searched,
            "unknowns": findings.unknowns,
            "trivial": findings.trivial.iter().map(shown).collect::<Value>(),
            "unproved": unproved.collect::<Value>(),
            "uncertified": self.uncertified,
            "special_values": special.collect::<Value>(),
            "parameters_searched": self.covered(),
            "parameters_not_covered": uncovered.collect::<Value>(),
        })
    }
}
