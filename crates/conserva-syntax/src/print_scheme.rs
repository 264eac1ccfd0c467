//! A whole scheme as text that parses back to the same scheme.

use num_traits::Zero;

use crate::{Assumption, Definition, Expectation, Expr, ExprKind, Scheme, Span};

/// Longer statements are broken before a `+` or a `-`.
const WIDTH: usize = 110;

impl Scheme {
    /// Its `scheme` block, with all that it inherits and with its `///` comments.
    pub fn show_block(&self) -> String {
        let axes = self
            .axes
            .iter()
            .map(|it| format!("{}: {}", it.name, it.step));
        let mut body = format!("grid {};\n", Vec::from_iter(axes).join(", "));
        let fields = self.fields.iter().map(|field| {
            let at = Vec::from_iter(field.at.iter().map(ToString::to_string)).join(", ");
            match field.at.iter().all(Zero::is_zero) {
                true => (&field.doc, field.name.clone()),
                false => (&field.doc, format!("{} at [{at}]", field.name)),
            }
        });
        body += &declarations("field", fields);
        for (keyword, is_unknown) in [("param", false), ("unknown", true)] {
            let params = self.params.iter().filter(|it| it.is_unknown == is_unknown);
            body += &declarations(
                keyword,
                params.map(|param| match &param.default {
                    Some(default) => (
                        &param.doc,
                        format!("{} = {}", param.name, self.show(default)),
                    ),
                    None => (&param.doc, param.name.clone()),
                }),
            );
        }
        body.extend(self.definitions().iter().map(|(_, text)| wrapped(text)));
        body.extend(self.method.map(|it| format!("method {};\n", it.name())));
        for claim in &self.claims {
            body += &comment(&claim.doc);
            body += match claim.expectation {
                Expectation::Proved => "",
                Expectation::Refuted => "#[expect(refuted)]\n",
                Expectation::MayBeUndecided => "#[allow(undecided)]\n",
            };
            body += &wrapped(&self.show_claim(claim));
        }
        let body = String::from_iter(body.lines().map(|line| format!("    {line}\n")));
        format!("{}scheme {} {{\n{body}}}\n", comment(&self.doc), self.name)
    }

    /// An assumption without its keyword.
    pub fn show_assumption(&self, assumption: &Assumption) -> String {
        let [left, right] = [&assumption.left, &assumption.right].map(|side| self.show(side));
        format!("{left} {} {right}", assumption.comparison.symbol())
    }

    /// The functions, `let` names, assumptions and equations in the order of the source, since each may use others.
    fn definitions(&self) -> Vec<(Span, String)> {
        let functions = self.functions.iter().enumerate();
        let mut all = Vec::from_iter(
            functions
                .map(|(index, it)| (it.span, format!("function {};", self.show_function(index)))),
        );
        all.extend(self.lets.iter().map(|it| {
            (
                it.span,
                format!("let {} = {};", it.name, self.show(&it.expr)),
            )
        }));
        all.extend(
            self.assumptions
                .iter()
                .map(|it| (it.span, format!("assume {};", self.show_assumption(it)))),
        );
        all.extend(
            (self.equations.iter().enumerate())
                .map(|(index, it)| (it.span, self.equation_line(index, it))),
        );
        all.extend(self.closures.iter().map(|it| {
            let head = self.show_closure_name(it);
            (it.span, self.equation_of(&head, &it.expr))
        }));
        all.sort_by_key(|(span, _)| span.start);
        all
    }

    fn equation_line(&self, index: usize, equation: &Definition) -> String {
        let field = self
            .fields
            .iter()
            .find(|field| field.equation == Some(index));
        let field = field
            .map(|it| format!(" for {}", it.name))
            .unwrap_or_default();
        self.equation_of(&format!("{}{field}", equation.name), &equation.expr)
    }

    /// The statement of an equation with this head and this residual.
    fn equation_of(&self, head: &str, residual: &Expr) -> String {
        let [left, right] = match &residual.kind {
            ExprKind::Sum(sides) if sides.len() == 2 && !sides[0].negative && sides[1].negative => {
                [0, 1].map(|it| self.show(&sides[it].expr))
            }
            _ => [self.show(residual), "0".into()],
        };
        format!("equation {head}: {left} = {right};")
    }
}

/// Names with their comments. Neighbours with the same comment share a statement.
fn declarations<'a>(keyword: &str, items: impl Iterator<Item = (&'a String, String)>) -> String {
    let items = Vec::from_iter(items);
    let statements = items.chunk_by(|a, b| a.0 == b.0).map(|group| {
        let names = Vec::from_iter(group.iter().map(|it| it.1.as_str())).join(", ");
        format!("{}{keyword} {names};\n", comment(group[0].0))
    });
    statements.collect()
}

fn comment(doc: &str) -> String {
    doc.lines().map(|line| format!("/// {line}\n")).collect()
}

/// Breaks a statement where the fewest brackets are open, once a line is a third full.
fn wrapped(statement: &str) -> String {
    let (mut breaks, mut depth) = (Vec::new(), 0);
    for (at, character) in statement.char_indices() {
        depth += i32::from(character == '(') - i32::from(character == ')');
        let is_before_sign = [" + ", " - "]
            .iter()
            .any(|sign| statement[at..].starts_with(sign));
        breaks.extend(is_before_sign.then_some((depth, at)));
    }
    let (mut text, mut start) = (String::new(), 0);
    while statement.len() - start > WIDTH {
        breaks.retain(|(_, at)| *at >= start + WIDTH / 3);
        let within = breaks.iter().rev().filter(|(_, at)| *at <= start + WIDTH);
        let Some(&(_, end)) = within.min_by_key(|it| it.0).or(breaks.first()) else {
            break;
        };
        text += &format!("{}\n   ", &statement[start..end]);
        start = end;
    }
    format!("{text}{}\n", &statement[start..])
}
