//! A scheme's derived formulas as stable text.

use conserva_calculus::{Graph, GridValue, Id};
use conserva_kernel::Read;
use conserva_syntax::Scheme;

use crate::notation::Notation;
use crate::step::{Part, Step, System, has_derivatives};
use crate::{NamedLaw, laws, local};

/// The residuals, the claims, the Jacobian by the new time layer, the densities and fluxes, and the parts of a step.
/// `#1`, `#2` and so on name long or repeated parts.
pub fn formulas(scheme: &Scheme, laws: &[NamedLaw]) -> String {
    let mut graph = Graph::new(scheme);
    let notation = Notation::new(&mut graph);
    let mut page = Page {
        scheme,
        graph,
        notation,
        text: format!("scheme {}\n", scheme.name),
    };
    page.definitions();
    laws.iter().for_each(|law| page.law(law));
    match Step::derive(&mut page.graph) {
        Ok(step) => page.step(&step),
        Err(refusal) => page.text += &format!("\nit cannot be stepped: {refusal}\n"),
    }
    match page.graph.check() {
        Ok(()) => page.text,
        Err(cause) => format!(
            "scheme {}\n\nits formulas are not derived: {cause}\n",
            scheme.name
        ),
    }
}

struct Page<'a> {
    scheme: &'a Scheme,
    graph: Graph,
    notation: Notation,
    text: String,
}

impl Page<'_> {
    fn section(&mut self, title: &str, lines: Vec<String>) {
        if !lines.is_empty() {
            self.text += &format!("\n{title}\n    {}\n", lines.join("\n    "));
        }
    }

    fn derived(&mut self, title: &str, rows: &[(String, Id)]) {
        let lines = self.notation.lines(&mut self.graph, rows);
        self.section(title, lines);
    }

    fn definitions(&mut self) {
        let scheme = self.scheme;
        for (title, definitions) in [("names", &scheme.lets), ("residuals", &scheme.equations)] {
            let lines = definitions.iter().map(|it| {
                format!(
                    "{} = {}",
                    it.name,
                    scheme.show(&it.expr).trim_end_matches(" - 0")
                )
            });
            self.section(title, lines.collect());
        }
        self.section(
            "claims",
            scheme
                .claims
                .iter()
                .map(|claim| scheme.show_claim(claim))
                .collect(),
        );
        let residuals: Vec<Id> = (0..scheme.equations.len())
            .map(|index| self.graph.equation(index))
            .collect();
        if has_derivatives(&self.graph, &residuals) {
            return;
        }
        let rows = local::jacobian(&mut self.graph)
            .into_iter()
            .map(|(entry, slope)| {
                let leaf = self.graph.value(GridValue::at(entry.field, entry.shift));
                let by = self.notation.show(&mut self.graph, leaf);
                (
                    format!("d {} / d {by}", scheme.equations[entry.equation].name),
                    slope,
                )
            });
        let rows: Vec<_> = rows.collect();
        self.derived("Jacobian by the new time layer", &rows);
    }

    fn law(&mut self, law: &NamedLaw) {
        let Some(components) = laws::components(&mut self.graph, &law.divergence) else {
            let written = self.scheme.show(&law.divergence.to_expr());
            return self.section(&format!("law {}", law.name), vec![format!("{written} = 0")]);
        };
        let axes = self.scheme.axes.iter().enumerate();
        let label = |index, axis: &str| {
            if index == 0 {
                "density".into()
            } else {
                format!("flux_{axis}")
            }
        };
        let labels: Vec<(String, &str)> = axes
            .map(|(index, axis)| (label(index, &axis.name), &*axis.name))
            .collect();
        let terms: Vec<String> = labels
            .iter()
            .map(|(label, axis)| format!("Dm({label}, {axis})"))
            .collect();
        let rows: Vec<_> = labels
            .into_iter()
            .map(|(label, _)| label)
            .zip(components)
            .collect();
        self.derived(
            &format!("law {}: {} = 0", law.name, terms.join(" + ")),
            &rows,
        );
    }

    fn unknown(&mut self, step: &Step, field: usize, shift: i32) -> String {
        let leaf = step.levels.value(
            &mut self.graph,
            Read {
                field,
                age: 0,
                shift,
            },
        );
        self.notation.show(&mut self.graph, leaf)
    }

    fn step(&mut self, step: &Step) {
        for (part, number) in step.plans[0].iter().zip(1..) {
            match part {
                Part::Explicit(values) => {
                    let rows: Vec<_> = values
                        .iter()
                        .map(|&(field, value)| (self.unknown(step, field, 0), value))
                        .collect();
                    self.derived(&format!("step, part {number}: explicit"), &rows);
                }
                Part::Implicit(system) => self.system(step, system, number),
            }
        }
    }

    fn system(&mut self, step: &Step, system: &System, number: usize) {
        let scheme = self.scheme;
        let equation = |row: usize| {
            &scheme.equations[step.levels.pairing.equation[system.residuals[row].0]].name
        };
        let mut rows: Vec<_> = system
            .residuals
            .iter()
            .enumerate()
            .map(|(row, it)| (equation(row).clone(), it.1))
            .collect();
        for (entry, slope) in system
            .jacobian
            .iter()
            .filter(|(_, slope)| *slope != Id::ZERO)
        {
            let by = self.unknown(step, system.residuals[entry.column].0, entry.shift);
            rows.push((format!("d {} / d {by}", equation(entry.row)), *slope));
        }
        let mut list = |fields: Vec<usize>| {
            fields
                .into_iter()
                .map(|field| self.unknown(step, field, 0))
                .collect::<Vec<_>>()
                .join(", ")
        };
        let method = if system.linear {
            "linear system"
        } else {
            "Newton's method"
        };
        let unknowns = list(system.residuals.iter().map(|(field, _)| *field).collect());
        let mut title = format!("step, part {number}: {method} for {unknowns}");
        if !system.eliminated.is_empty() {
            title += &format!(", with {} eliminated", list(system.eliminated.clone()));
        }
        self.derived(&title, &rows);
    }
}
