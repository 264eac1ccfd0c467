//! Derived formulas as text and as JSON.

use std::fmt;

use conserva_lower::derived::{Formula, Meaning, Role, Sheet};
use serde_json::{Value, json};

use crate::Formulas;

impl fmt::Display for Formulas {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let pages = self.by_scheme().map(|sheets| {
            let sections: String = sheets.iter().map(section).collect();
            format!("scheme {}\n{sections}", sheets[0].symbols.name)
        });
        f.write_str(&Vec::from_iter(pages).join("\n"))
    }
}

impl Formulas {
    /// The formulas for programs. Each value is text in the scheme's language.
    pub fn to_json(&self) -> Value {
        let schemes = self.by_scheme().map(|sheets| {
            let sections = Vec::from_iter(sheets.iter().map(section_json));
            json!({ "name": sheets[0].symbols.name, "sections": sections })
        });
        json!({ "schemes": Vec::from_iter(schemes) })
    }

    fn by_scheme(&self) -> impl Iterator<Item = &[Sheet]> {
        self.sheets
            .chunk_by(|a, b| a.symbols.name == b.symbols.name)
    }
}

fn section(sheet: &Sheet) -> String {
    let indented = |line: String| format!("    {line}\n");
    let results = sheet.results().map(|it| line(sheet, it));
    let results: String = equations(sheet).chain(results).map(indented).collect();
    let auxiliaries = sheet.auxiliaries().into_iter().map(|it| line(sheet, it));
    let auxiliaries: String = functions(sheet).chain(auxiliaries).map(indented).collect();
    let link = if auxiliaries.is_empty() {
        ""
    } else {
        "  where\n"
    };
    format!("\n{}\n{results}{link}{auxiliaries}", sheet.title)
}

fn line(sheet: &Sheet, formula: &Formula) -> String {
    let (show, name) = (|expr| sheet.symbols.show(expr), sheet.name(formula));
    let label = match (&formula.meaning, formula.role) {
        (Meaning::Derivative { of, by }, Role::Result) => {
            format!("d {} / d {}", show(of), show(by))
        }
        (Meaning::Derivative { of, by }, _) => format!("{name} = d {} / d {}", show(of), show(by)),
        _ => name.to_owned(),
    };
    let remark = if formula.is_raw {
        "  // not simplified"
    } else {
        ""
    };
    format!("{label} = {}{remark}", show(&formula.value))
}

fn equations(sheet: &Sheet) -> impl Iterator<Item = String> {
    let sides = sheet.equations.iter();
    let sign = format!(" {} ", sheet.comparison.map_or("=", |it| it.symbol()));
    sides.map(move |sides| {
        sides
            .each_ref()
            .map(|it| sheet.symbols.show(it))
            .join(&sign)
    })
}

fn functions(sheet: &Sheet) -> impl Iterator<Item = String> {
    let functions = sheet.symbols.functions.iter().enumerate();
    let defined = functions.filter(|(_, function)| function.body.is_some());
    defined.map(|(index, _)| sheet.symbols.show_function(index))
}

fn section_json(sheet: &Sheet) -> Value {
    let entry = |formula: &Formula| {
        let mut entry = json!({
            "name": sheet.name(formula),
            "value": sheet.symbols.show(&formula.value),
            "simplified": !formula.is_raw,
        });
        if let Meaning::Derivative { of, by } = &formula.meaning {
            entry["of"] = sheet.symbols.show(of).into();
            entry["by"] = sheet.symbols.show(by).into();
        }
        entry
    };
    json!({
        "part": sheet.part.name(),
        "title": sheet.title,
        "equations": Vec::from_iter(equations(sheet)),
        "formulas": Vec::from_iter(sheet.results().map(entry)),
        "functions": Vec::from_iter(functions(sheet)),
        "where": Vec::from_iter(sheet.auxiliaries().into_iter().map(entry)),
    })
}
