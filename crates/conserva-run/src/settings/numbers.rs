//! The numbers that formulas may name.

use super::mesh;
use crate::input::text::quoted;
use crate::{Case, Description, Entry, Result, Scope};

/// A name that formulas may use, and the keys that its value comes from.
struct Definition<'a> {
    name: String,
    entry: Entry<'a>,
    is_space_step: bool,
}

impl Definition<'_> {
    fn needs(&self, scope: &Scope) -> Result<Vec<String>> {
        let formulas = match self.is_space_step {
            true => ["start", "length", "end"]
                .map(|key| self.entry.get(key))
                .to_vec(),
            false => vec![self.entry.clone()],
        };
        let given = formulas
            .iter()
            .filter(|entry| entry.is_set() && !entry.is_table());
        Ok(given
            .map(|entry| scope.names_in(entry))
            .collect::<Result<Vec<_>>>()?
            .concat())
    }
}

/// Evaluates the parameters, constants and steps, which may refer to each other in any order.
pub(super) fn named_numbers(
    case: &Case,
    description: &Description,
    cells: Option<usize>,
) -> Result<Scope> {
    let mut scope = Scope::default();
    let names: Vec<&str> = description
        .params
        .iter()
        .map(|(name, _)| name.as_str())
        .collect();
    let params = case.get("params").only(&names)?;
    let define = |name: &str, entry, is_space_step| Definition {
        name: name.to_owned(),
        entry,
        is_space_step,
    };
    let mut definitions = vec![define(
        &description.time.step,
        case.get("time").get("step"),
        false,
    )];
    definitions.extend(
        description
            .space
            .iter()
            .map(|space| define(&space.step, case.get("grid"), true)),
    );
    for (name, default) in &description.params {
        match default {
            Some(value) if !params.get(name).is_set() => scope.define(name, *value),
            _ => definitions.push(define(name, params.get(name), false)),
        }
    }
    for constant in case.get("constants").children()? {
        let name = constant.name().to_owned();
        constant.check_new_name(names.iter().copied().chain(description.axis_names()))?;
        definitions.push(define(&name, constant, false));
    }
    definitions
        .iter()
        .for_each(|definition| scope.define(&definition.name, 0.0));
    let with_needs = definitions
        .into_iter()
        .map(|definition| Ok((definition.needs(&scope)?, definition)));
    let mut pending = with_needs.collect::<Result<Vec<_>>>()?;
    while let Some((_, first)) = pending.first() {
        let is_pending = |name: &String| {
            pending
                .iter()
                .any(|(_, definition)| definition.name == *name)
        };
        let Some(ready) = pending
            .iter()
            .position(|(needs, _)| !needs.iter().any(is_pending))
        else {
            let names = quoted(
                pending
                    .iter()
                    .map(|(_, definition)| definition.name.as_str()),
            );
            return Err(first
                .entry
                .error(format!("the definitions of {names} run in a circle")));
        };
        let (
            _,
            Definition {
                name,
                entry,
                is_space_step,
            },
        ) = pending.remove(ready);
        let value = match cells.filter(|_| is_space_step) {
            Some(cells) => mesh(&entry, &scope, cells)?.step(),
            None => scope.number_or_cell(&entry)?,
        };
        scope.define(&name, value);
    }
    Ok(scope)
}
