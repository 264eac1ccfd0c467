//! A design as a scheme file and as JSON.

use std::fmt;

use conserva_verify::{Design, Verdict};
use serde_json::{Map, Value, json};

use super::analysis::{analysis_json, summary};
use super::counted;
use crate::{Designed, Family};

/// A longer formula is of no use in a comment.
const MAX_COMMENT: usize = 700;

/// All but the schemes is a comment, so that the whole is a scheme file.
impl fmt::Display for Designed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "// Searched in {}: {}.", self.problem, self.searched())?;
        match self.families.len() {
            0 if self.is_complete() => writeln!(f, "// No such values meet its claims.")?,
            1 => writeln!(f, "// Found and proved 1 family.")?,
            count => writeln!(f, "// Found and proved {count} families.")?,
        }
        for reason in &self.unsolved {
            writeln!(f, "// There may be more: {reason}.")?;
        }
        self.families.iter().try_for_each(|family| family.fmt(f))?;
        for (title, designs) in [("Left out", &self.left_out), ("Not proved", &self.unproved)] {
            for (design, reason) in designs {
                writeln!(f, "\n// {title}, since {}", shortened(reason))?;
                writeln!(f, "//   {}", shortened(&design.describe()))?;
            }
        }
        Ok(())
    }
}

impl fmt::Display for Family {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let design = &self.design;
        let free = match design.free.is_empty() {
            true => ", a single scheme".to_owned(),
            false => format!(", with {} free", design.free.join(", ")),
        };
        writeln!(f, "\n// Family {}{free}", self.number)?;
        let mut rows = vec![
            ("values", values(design).join(", ")),
            ("where", conditions(design).join(" and ")),
        ];
        rows.extend(
            self.analysis
                .iter()
                .flat_map(|(scheme, analysis)| summary(scheme, analysis)),
        );
        rows.push(("not certified", self.uncertified().join(", ")));
        for (label, text) in rows.iter().filter(|row| !row.1.is_empty()) {
            writeln!(f, "//   {label:<16}{}", shortened(text))?;
        }
        f.write_str(&design.scheme.show_block())
    }
}

impl Family {
    /// The proved claims that could have a certificate, and have none.
    fn uncertified(&self) -> Vec<&str> {
        let outcomes = self.checked.outcomes().filter(|it| {
            it.verdict() == Verdict::Proved
                && it.certificate.is_none()
                && !it.claim.statement.is_asymptotic()
        });
        outcomes.map(|it| it.claim.name.as_str()).collect()
    }
}

fn shortened(text: &str) -> String {
    match text.char_indices().nth(MAX_COMMENT) {
        Some((end, _)) => format!("{} ... (the JSON has all of it)", &text[..end]),
        None => text.to_owned(),
    }
}

fn values(design: &Design) -> Vec<String> {
    let values = design.values.iter();
    values
        .map(|(name, value)| format!("{name} = {}", design.scheme.show(value)))
        .collect()
}

fn conditions(design: &Design) -> Vec<String> {
    design
        .conditions
        .iter()
        .map(|it| design.scheme.show_assumption(it))
        .collect()
}

impl Designed {
    /// The space that was searched, in words.
    pub fn searched(&self) -> String {
        let whole = format!(
            "all real values of {}, for general parameters and steps",
            counted(self.unknowns, "unknown")
        );
        [&[whole], &self.covered[..]].concat().join("; ")
    }

    /// The result for programs.
    pub fn to_json(&self) -> Value {
        let families = self.families.iter().map(|family| {
            let (mut entry, scheme) = (design_json(&family.design), family.checked.scheme());
            let laws = family
                .checked
                .laws()
                .map(|(claim, law)| scheme.show_law(&claim.name, law));
            entry["name"] = json!(scheme.name);
            entry["scheme"] = json!(family.design.scheme.show_block());
            entry["uncertified"] = json!(family.uncertified());
            entry["laws"] = laws.collect();
            entry["analysis"] = json!(
                family
                    .analysis
                    .as_ref()
                    .map(|(scheme, it)| analysis_json(scheme, it))
            );
            entry
        });
        let others = |designs: &[(Design, String)]| {
            Value::from_iter(designs.iter().map(|(design, reason)| {
                let mut entry = design_json(design);
                entry["reason"] = json!(reason);
                entry
            }))
        };
        json!({
            "problem": self.problem,
            "searched": self.searched(),
            "unknowns": self.unknowns,
            "complete": self.is_complete(),
            "families": Value::from_iter(families),
            "left_out": others(&self.left_out),
            "unproved": others(&self.unproved),
            "unsolved": self.unsolved,
        })
    }
}

fn design_json(design: &Design) -> Value {
    let show = |expr| design.scheme.show(expr);
    let approximations = design.approximations.iter();
    json!({
        "free": design.free,
        "values": Map::from_iter(design.values.iter().map(|(name, it)| (name.clone(), json!(show(it))))),
        "approximations": Value::from_iter(approximations.map(|(text, it)| json!({ "of": text, "value": show(it) }))),
        "conditions": conditions(design),
    })
}
