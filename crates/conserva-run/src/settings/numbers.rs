//! The numbers that formulas may name.

use super::grid::space_grid;
use crate::input::text::quoted;
use crate::{Case, Description, Entry, Result, Scope};

/// A name, the entry that gives its value, and the names which that entry reads. An axis's table gives its step.
struct Definition<'a> {
    name: String,
    entry: Entry<'a>,
    needs: Vec<String>,
}

/// Evaluates the parameters, constants and steps, which may refer to each other in any order.
pub(super) fn named_numbers(
    case: &Case,
    description: &Description,
    axes: &[(Entry<'_>, usize)],
) -> Result<Scope> {
    let mut scope = Scope::default();
    let mut names = Vec::from_iter(description.params.iter().map(|(name, _)| name.as_str()));
    let params = case.get("params").only(&names)?;
    let steps = description.axes().map(|axis| axis.step.clone());
    let tables = axes.iter().map(|(table, _)| table.clone());
    let givers = std::iter::once(case.get("time").get("step")).chain(tables);
    let mut entries = Vec::from_iter(steps.zip(givers).skip(description.steady.into()));
    let cells = |entry: &Entry<'_>| Some(axes.iter().find(|it| it.0.key() == entry.key())?.1);
    for (name, default) in &description.params {
        match default {
            Some(value) if !params.get(name).is_set() => scope.define(name, *value),
            _ => entries.push((name.clone(), params.get(name))),
        }
    }
    names.extend(
        description
            .axes()
            .flat_map(|axis| [&*axis.name, &axis.step]),
    );
    for constant in case.get("constants").children()? {
        constant.check_new_name(names.iter().copied())?;
        entries.push((constant.name().to_owned(), constant));
    }
    // Every name must be known before any formula is parsed.
    entries.iter().for_each(|(name, _)| scope.define(name, 0.0));
    scope.define_functions(&case.get("functions"), description.names.as_ref())?;
    let mut pending = Vec::new();
    for (name, entry) in entries {
        let needs = needs(&entry, cells(&entry).is_some(), &scope)?;
        pending.push(Definition { name, entry, needs });
    }
    while let Some(first) = pending.first() {
        let is_pending = |name: &String| pending.iter().any(|other| other.name == *name);
        let is_ready = |definition: &Definition<'_>| !definition.needs.iter().any(is_pending);
        let Some(ready) = pending.iter().position(is_ready) else {
            let names = quoted(pending.iter().map(|definition| definition.name.as_str()));
            let problem = format!("the definitions of {names} run in a circle");
            return Err(first.entry.error(problem));
        };
        let Definition { name, entry, .. } = pending.remove(ready);
        let value = match cells(&entry) {
            Some(cells) => space_grid(&entry, &scope, cells)?.step(),
            None => scope.number_or_cell(&entry)?,
        };
        scope.define(&name, value);
    }
    Ok(scope)
}

fn needs(entry: &Entry<'_>, is_axis: bool, scope: &Scope) -> Result<Vec<String>> {
    let formulas = match is_axis {
        true => Vec::from(["start", "length", "end"].map(|key| entry.get(key))),
        false => vec![entry.clone()],
    };
    let mut needs = Vec::new();
    for formula in formulas.iter().filter(|it| it.is_set() && !it.is_table()) {
        needs.extend(scope.names_in(formula)?);
    }
    Ok(needs)
}
