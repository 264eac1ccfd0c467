//! The result of a search for symmetries as text and as JSON.

use std::fmt;

use conserva_verify::Noether;
use serde_json::{Value, json};

use super::findings::{law_json, write_uncertified};
use crate::Symmetries;

/// Why a symmetry of a variational scheme has no law beside it.
fn remark(noether: &Noether) -> Option<String> {
    Some(match noether {
        Noether::Law(_) => return None,
        Noether::TrivialLaw => "variational, but its law is trivial".into(),
        Noether::Unproved(reason) => format!("variational, but its law is not proved: {reason}"),
        Noether::NoLaw => {
            "variational, but it moves the mesh and its characteristic gives no discrete law".into()
        }
        Noether::NotVariational => "not variational".into(),
    })
}

/// All but the symmetries and their laws is a comment, so that the whole can be pasted into the scheme.
impl fmt::Display for Symmetries {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (scheme, found) = (&self.scheme, &self.found);
        let (name, unknowns) = (&scheme.name, super::counted(found.unknowns, "unknown"));
        writeln!(f, "// Searched in {name}: {} ({unknowns}).", found.searched)?;
        match found.symmetries.len() {
            0 if self.is_complete() => writeln!(f, "// No symmetry has such a generator.")?,
            1 => writeln!(f, "// Found and proved 1 symmetry.")?,
            count => writeln!(f, "// Found and proved {count} independent symmetries.")?,
        }
        f.write_str(match found.is_variational {
            true => "// The scheme is variational, so Noether's law follows each symmetry that has one.\n",
            false => "// The equations were not found to be Euler-Lagrange equations, so no laws are derived.\n\n",
        })?;
        for symmetry in &found.symmetries {
            let statement = scheme.show_claim(&symmetry.claim);
            match &symmetry.noether {
                None => writeln!(f, "{statement}")?,
                Some(Noether::Law(it)) => {
                    writeln!(f, "\n{statement}\n{}", scheme.show_law(&it.name, &it.law))?;
                }
                Some(other) => {
                    writeln!(f, "\n{statement}\n// {}", remark(other).unwrap_or_default())?
                }
            }
        }
        if !found.unproved.is_empty() {
            f.write_str("\n// These generators passed a numerical test, but are not proved:\n")?;
        }
        for (claim, reason) in &found.unproved {
            let statement = claim.as_ref().map(|claim| scheme.show_claim(claim));
            writeln!(
                f,
                "//   {}: {reason}",
                statement.as_deref().unwrap_or("a generator")
            )?;
        }
        write_uncertified(f, &self.uncertified)
    }
}

impl Symmetries {
    /// The result for programs.
    pub fn to_json(&self) -> Value {
        let (scheme, found) = (&self.scheme, &self.found);
        let symmetries = found.symmetries.iter().map(|symmetry| {
            let mut entry = json!({ "statement": scheme.show_claim(&symmetry.claim) });
            if let Some(noether) = &symmetry.noether {
                entry["variational"] = json!(*noether != Noether::NotVariational);
                match noether {
                    Noether::Law(law) => entry["law"] = law_json(scheme, law),
                    other => entry["note"] = json!(remark(other)),
                }
            }
            entry
        });
        let unproved = found.unproved.iter().map(|(claim, reason)| {
            json!({ "statement": claim.as_ref().map(|it| scheme.show_claim(it)), "reason": reason })
        });
        json!({
            "scheme": scheme.name,
            "symmetries": symmetries.collect::<Value>(),
            "variational": found.is_variational,
            "searched": found.searched,
            "unknowns": found.unknowns,
            "unproved": unproved.collect::<Value>(),
            "uncertified": self.uncertified,
        })
    }
}
