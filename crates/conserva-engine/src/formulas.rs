//! Derived formulas, in the forms that the prover finds and the checker confirms.

use conserva_lower::derived::{Formula, Part, Role, Sheet, sheets};
use conserva_verify::{Answer, CheckedScheme, NamedFormula, Simplification, Task, Verdict};

use crate::{Engine, Error, Notice, Repairs, SchemeFile, with_big_stack};

/// The derived formulas of some schemes. `Display` gives them as text.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Formulas {
    /// The sheets, scheme by scheme and part by part.
    pub sheets: Vec<Sheet>,
    /// The laws that have no sheet although their schemes expect them to be proved, each with its verdict.
    pub unproved: Vec<(String, Verdict)>,
}

impl Formulas {
    /// Whether every formula that is shown was simplified.
    pub fn is_simplified(&self) -> bool {
        self.sheets.iter().all(|sheet| {
            let mut shown = sheet.results().chain(sheet.auxiliaries());
            shown.all(|formula| !formula.is_raw)
        })
    }
}

impl Engine {
    /// These parts of the formulas of each scheme. A formula whose shorter form gets no certificate stays as derived.
    ///
    /// No claim is decided but the laws, and those only if [`Part::Laws`] is asked for.
    pub fn formulas(&self, file: &SchemeFile, parts: &[Part]) -> Result<Formulas, Error> {
        let mut file = file.clone();
        for scheme in &mut file.schemes {
            (scheme.claims).retain(|it| it.statement.is_law() && parts.contains(&Part::Laws));
        }
        let checked = self.check(&file, Repairs::None)?;
        let failing = checked.outcomes().filter(|outcome| !outcome.passes());
        let unproved = Vec::from_iter(failing.map(|it| (it.claim.name.clone(), it.verdict())));
        with_big_stack(|| {
            let mut sheets = Vec::new();
            for scheme in &checked.schemes {
                sheets.extend(self.derive(scheme, parts)?);
            }
            self.simplify(&mut sheets)?;
            Ok(Formulas { sheets, unproved })
        })
    }

    fn derive(&self, checked: &CheckedScheme, parts: &[Part]) -> Result<Vec<Sheet>, Error> {
        let (scheme, mut all) = (checked.proved(), Vec::new());
        for part in Part::ALL.into_iter().filter(|part| parts.contains(part)) {
            let derived = sheets(&scheme, part, self.limits().budget.nodes);
            all.extend(derived.map_err(|cause| Error::NotDerived {
                scheme: scheme.name.clone(),
                cause: cause.to_string(),
            })?);
        }
        Ok(all)
    }

    /// Asks one question for each sheet that has a derived formula.
    fn simplify(&self, sheets: &mut [Sheet]) -> Result<(), Error> {
        let has_raw = |sheet: &&mut Sheet| sheet.formulas.iter().any(|it| it.is_raw);
        let sheets = Vec::from_iter(sheets.iter_mut().filter(has_raw));
        let questions = sheets.iter().map(|sheet| {
            let raw = sheet.formulas.iter().filter(|it| it.is_raw);
            (&sheet.symbols, Task::Simplify(raw.map(named).collect()))
        });
        let answers = self.ask(&Vec::from_iter(questions))?;
        for (sheet, answer) in sheets.into_iter().zip(answers) {
            match answer {
                Answer::Simplified(forms) => self.adopt(sheet, forms),
                Answer::GaveUp(reason) => (self.worker.notify)(Notice::Unfinished(format!(
                    "in `{}`, nothing under \"{}\" was simplified: {reason}",
                    sheet.symbols.name, sheet.title
                ))),
                _ => return Err(Error::WrongAnswer),
            }
        }
        Ok(())
    }

    /// Takes each form whose certificate the checker accepts.
    fn adopt(&self, sheet: &mut Sheet, forms: Vec<Option<Simplification>>) {
        let (mut earlier, budget) = (Vec::new(), self.limits().budget);
        for (formula, form) in sheet.formulas.iter_mut().filter(|it| it.is_raw).zip(forms) {
            let is_proved = |form: &Simplification| {
                let claim = form.claim(&formula.value, &earlier);
                (form.certificate.check(&sheet.symbols, &claim, budget)).is_ok()
            };
            if let Some(form) = form.filter(is_proved) {
                (formula.value, formula.is_raw) = (form.value, false);
            }
            earlier.push(named(formula));
        }
    }
}

fn named(formula: &Formula) -> NamedFormula {
    NamedFormula {
        symbol: formula.symbol.clone(),
        value: formula.value.clone(),
        is_auxiliary: formula.role == Role::Auxiliary,
    }
}
