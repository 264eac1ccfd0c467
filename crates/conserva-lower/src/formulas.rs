//! A scheme's derived formulas as stable text.

use conserva_calculus::{Graph, GridValue, Id};
use conserva_kernel::Shift;
use conserva_syntax::{Method, Scheme};

use crate::integrate::integrate;
use crate::laws::{self, NamedLaw};
use crate::notation::Notation;
use crate::point;
use crate::scheme::{has_derivatives, residuals};
use crate::step::{Part, Step, System};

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
    let stepped = match scheme.method {
        Some(method) => integrate(scheme, laws, method).map(|it| page.method(method, &it.laws)),
        None => Step::derive(&mut page.graph).map(|step| page.step(&step)),
    };
    if let Err(error) = stepped {
        page.text += &format!("\nit cannot be stepped: {error}\n");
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
                let value = scheme.show(&it.expr);
                format!("{} = {}", it.name, value.trim_end_matches(" - 0"))
            });
            self.section(title, lines.collect());
        }
        let claims = scheme.claims.iter().map(|claim| scheme.show_claim(claim));
        self.section("claims", claims.collect());
        let residuals = residuals(&mut self.graph);
        if has_derivatives(&self.graph, &residuals) {
            return;
        }
        let mut rows = Vec::new();
        for (entry, derivative) in point::jacobian(&mut self.graph) {
            let leaf = self.graph.value(GridValue::at(entry.field, entry.shift));
            let by = self.notation.show(&mut self.graph, leaf);
            let equation = &scheme.equations[entry.equation].name;
            rows.push((format!("d {equation} / d {by}"), derivative));
        }
        self.derived("Jacobian by the new time layer", &rows);
    }

    fn law(&mut self, law: &NamedLaw) {
        let Some(components) = laws::components(&mut self.graph, &law.divergence) else {
            let written = self.scheme.show(&law.divergence.to_expr());
            return self.section(
                &format!("law {}", law.name),
                vec![law.on_solutions(self.scheme, &written)],
            );
        };
        let (mut terms, mut rows) = (Vec::new(), Vec::new());
        for (axis, component) in self.scheme.axes.iter().zip(components) {
            let label = match rows.len() {
                0 => "density".into(),
                _ => format!("flux_{}", axis.name),
            };
            terms.push(format!("Dm({label}, {})", axis.name));
            rows.push((label, component));
        }
        let title = format!(
            "law {}: {}",
            law.name,
            law.on_solutions(self.scheme, &terms.join(" + "))
        );
        self.derived(&title, &rows);
    }

    fn method(&mut self, method: Method, laws: &[(NamedLaw, bool)]) {
        let lines = laws.iter().map(|(law, is_exact)| match is_exact {
            true => format!("it keeps {} exactly", law.name),
            false => format!("it keeps {} to its order", law.name),
        });
        let order = format!("its order is {}", method.order());
        let lines = [order].into_iter().chain(lines).collect();
        self.section(&format!("step: {}", method.name()), lines);
    }

    fn unknown(&mut self, step: &Step, field: usize, shift: Shift) -> String {
        let leaf = step.levels.value(&mut self.graph, field, 0, shift);
        self.notation.show(&mut self.graph, leaf)
    }

    fn step(&mut self, step: &Step) {
        for (part, number) in step.plans[0].iter().zip(1..) {
            match part {
                Part::Explicit(values) => {
                    let row = |&(field, value)| (self.unknown(step, field, Shift::ZERO), value);
                    let rows: Vec<_> = values.iter().map(row).collect();
                    self.derived(&format!("step, part {number}: explicit"), &rows);
                }
                Part::Implicit(system) => self.system(step, system, number),
            }
        }
    }

    fn system(&mut self, step: &Step, system: &System, number: usize) {
        let scheme = self.scheme;
        let (unknowns, residuals): (Vec<usize>, Vec<Id>) = system.residuals.iter().copied().unzip();
        let equation = |field: &usize| &scheme.equations[step.levels.pairing.equation[*field]].name;
        let equations = unknowns.iter().map(equation).cloned();
        let mut rows: Vec<_> = equations.zip(residuals).collect();
        for &(entry, derivative) in system.jacobian.iter().filter(|it| it.1 != Id::ZERO) {
            let equation = equation(&unknowns[entry.row]);
            let by = self.unknown(step, unknowns[entry.column], entry.shift);
            rows.push((format!("d {equation} / d {by}"), derivative));
        }
        let mut list = |fields: &[usize]| {
            let name = |field: &usize| self.unknown(step, *field, Shift::ZERO);
            fields.iter().map(name).collect::<Vec<_>>().join(", ")
        };
        let method = if system.linear {
            "linear system"
        } else {
            "Newton's method"
        };
        let mut title = format!("step, part {number}: {method} for {}", list(&unknowns));
        if !system.eliminated.is_empty() {
            title += &format!(", with {} eliminated", list(&system.eliminated));
        }
        self.derived(&title, &rows);
    }
}
