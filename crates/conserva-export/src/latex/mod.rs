//! A LaTeX document of schemes and their claims.

mod layout;
mod math;
#[cfg(feature = "mathml")]
mod mathml;
mod names;
mod scripts;
mod sheets;

use conserva_syntax::{Claim, Comparison, Definition, Expr, ExprKind, Order, Scheme, Statement};
use conserva_verify::{Decision, Witness};
use num_traits::Zero;

use crate::checked::{Checked, as_sum, sides};
use layout::Formula;
use math::{Place, Printer};
#[cfg(feature = "mathml")]
pub use mathml::{MathMl, Typeset, TypesetFormula};
use names::text;
pub use sheets::latex_formulas;

const OPENING: &str = include_str!("opening.tex");

/// A whole document for pdfLaTeX. Each formula needs `amsmath` alone, so it can be pasted into a paper.
pub fn latex(schemes: &[Checked<'_>]) -> String {
    let sections: String = schemes.iter().map(section).collect();
    format!("{OPENING}{sections}\n\\end{{document}}\n")
}

/// Any text as LaTeX that prints it and never runs it.
pub fn latex_text(source: &str) -> String {
    names::text_with_units(source)
}

/// A name of a scheme as LaTeX for math mode, such as `\tau` for `tau`.
pub fn latex_name(name: &str) -> String {
    Printer::new(&Scheme::default(), &[]).name(name).text()
}

fn section(checked: &Checked<'_>) -> String {
    let scheme = checked.scheme;
    let printer = Printer::new(scheme, &[]);
    let mut out = format!("\n\\section{{{}}}\n\n", text(&scheme.name));
    if !scheme.doc.is_empty() {
        out += &format!("{}\n\n", text(&scheme.doc));
    }
    out += &declarations(scheme);
    out += &displays("Definitions", definitions(printer));
    let assumptions = scheme
        .assumptions
        .iter()
        .map(|a| printer.comparison(&a.left, a.comparison, &a.right));
    out += &displays("At every grid point", assumptions.collect());
    for equation in &scheme.equations {
        out += &format!("\nEquation \\emph{{{}}}:\n", text(&equation.name));
        out += &equation_formula(printer, equation).display();
    }
    for (claim, decision) in checked.claims() {
        out += &claim_paragraph(scheme, claim, decision);
    }
    out
}

fn declarations(scheme: &Scheme) -> String {
    let printer = Printer::new(scheme, &[]);
    let inline = |name: &str| format!("${}$", printer.name(name).text());
    let axes = scheme
        .axes
        .iter()
        .map(|axis| format!("{} with step {}", inline(&axis.name), inline(&axis.step)));
    let fields = scheme.fields.iter().map(|field| {
        if field.at.iter().all(Zero::is_zero) {
            return inline(&field.name);
        }
        let at: Vec<_> = field.at.iter().map(ToString::to_string).collect();
        format!("{} staggered by $({})$", inline(&field.name), at.join(", "))
    });
    let params = scheme.params.iter().map(|param| inline(&param.name));
    let arbitrary =
        (0..scheme.functions.len()).filter(|&index| scheme.functions[index].body.is_none());
    let arbitrary = arbitrary.map(|index| format!("${}$", signature(scheme, index).text()));
    labelled_list("Axes", axes)
        + &labelled_list("Fields", fields)
        + &labelled_list("Parameters", params)
        + &labelled_list("Arbitrary functions", arbitrary)
}

fn labelled_list(label: &str, items: impl Iterator<Item = String>) -> String {
    let items: Vec<_> = items.collect();
    if items.is_empty() {
        String::new()
    } else {
        format!("{label}: {}.\n", items.join(", "))
    }
}

fn signature(scheme: &Scheme, index: usize) -> Formula {
    let args = &scheme.functions[index].args;
    let printer = Printer::new(scheme, args);
    let args: Vec<Expr> = (0..args.len())
        .map(|arg| ExprKind::Argument(arg).into())
        .collect();
    printer
        .function(index, &[])
        .then(printer.list(&args).bracketed())
}

fn defined_functions(scheme: &Scheme) -> impl Iterator<Item = Formula> {
    let functions = scheme.functions.iter().enumerate();
    functions.filter_map(|(index, function)| {
        let body = Printer::new(scheme, &function.args).expr(function.body.as_ref()?);
        Some(signature(scheme, index).push(" = ", 1.4).then(body))
    })
}

fn definitions(printer: Printer<'_>) -> Vec<Formula> {
    let scheme = printer.scheme;
    let lets = scheme.lets.iter().map(|named| {
        printer
            .name(&named.name)
            .push(" = ", 1.4)
            .then(printer.expr(&named.expr))
    });
    defined_functions(scheme).chain(lets).collect()
}

/// A label, and its formulas if there are any.
fn displays(label: &str, formulas: Vec<Formula>) -> String {
    if formulas.is_empty() {
        return String::new();
    }
    format!("\n{label}:\n{}", stacked(&formulas))
}

/// Formulas under one another. Neighbours that fit on a line each share one environment.
fn stacked(formulas: &[Formula]) -> String {
    let fits = |formula: &Formula| formula.width() <= layout::LINE;
    let groups = formulas
        .chunk_by(|a, b| fits(a) && fits(b))
        .map(|group| match group {
            [only] => only.display(),
            _ => {
                let lines: Vec<_> = group.iter().map(Formula::text).collect();
                format!(
                    "\\begin{{gather}}\n  {}\n\\end{{gather}}\n",
                    lines.join(" \\\\\n  ")
                )
            }
        });
    groups.collect()
}

fn equation_formula(printer: Printer<'_>, equation: &Definition) -> Formula {
    match &equation.expr.kind {
        ExprKind::Sum(terms) if terms.len() == 2 && !terms[0].negative && terms[1].negative => {
            printer
                .expr(&terms[0].expr)
                .relation("=", printer.expr(&terms[1].expr))
        }
        _ => printer.expr(&equation.expr).push(" = 0", 1.9),
    }
}

fn claim_paragraph(scheme: &Scheme, claim: &Claim, decision: &Decision) -> String {
    let (kind, statement) = statement(scheme, claim, decision);
    let mut out = format!(
        "\n\\paragraph{{{kind} \\emph{{{}}}: {}.}}\n",
        text(&claim.name),
        decision.verdict()
    );
    if !claim.doc.is_empty() {
        out += &format!("{}\n", text(&claim.doc));
    }
    if !matches!(decision, Decision::Proved { .. }) {
        out += "The claim: ";
    }
    out += &statement;
    match decision {
        Decision::Proved { trivial: true, .. } => out += "It holds without the equations.\n",
        Decision::Proved { .. } => {}
        Decision::Refuted {
            reason, witness, ..
        } => {
            out += &prose(reason);
            out.extend(witness.as_ref().map(|it| witness_sentence(scheme, it)));
        }
        Decision::Undecided { reason, hint } => {
            out += &prose(reason);
            out.extend(hint.as_deref().map(prose));
        }
    }
    out
}

/// The claim's kind, and what it states.
fn statement(scheme: &Scheme, claim: &Claim, decision: &Decision) -> (&'static str, String) {
    let printer = Printer::new(scheme, &[]);
    let related = |(left, right)| related(printer, &left, claim.statement.comparison(), &right);
    let both = sides(claim, decision).map(related);
    let (kind, lead, formula) = match (&claim.statement, both) {
        (
            Statement::Order {
                equation,
                orders,
                on_solutions,
            },
            _,
        ) => {
            let place = if *on_solutions {
                " on solutions of the limit"
            } else {
                ""
            };
            let sentence = order_sentence(scheme, *equation, orders);
            return ("Order", format!("{sentence}{place}.\n"));
        }
        (Statement::Limit { equation, value }, _) => {
            let name = text(&scheme.equations[*equation].name);
            let lead = format!("As the steps fall, the residual of \\emph{{{name}}} tends to");
            return (
                "Limit",
                format!("{lead}\n{}", printer.expr(value).display()),
            );
        }
        (Statement::Symmetry { axes, fields }, _) => {
            let generator = generator(scheme, axes, fields);
            ("Symmetry", "The scheme admits the generator", generator)
        }
        (statement, both) => {
            let kind = match statement {
                Statement::Identity(..) => "Identity",
                Statement::Inequality(..) => "Inequality",
                Statement::Dissipation(_) => "Dissipation law",
                Statement::Balance { .. } => "Balance",
                _ => "Law",
            };
            match (both, statement.written_sides()) {
                (Some(both), _) => (kind, "For all grid functions,", both),
                (None, (Some(left), _)) => {
                    let left = as_sum(left);
                    let formula = match statement.comparison() {
                        Some(_) => related((left, Expr::integer(0))),
                        None => printer.expr(&left).push(" = 0", 1.9),
                    };
                    (kind, "On solutions,", formula)
                }
                (None, (None, right)) => {
                    let lead = match statement.comparison() {
                        None => "This is a divergence:",
                        Some(Comparison::LessEqual) => "This is at least some divergence:",
                        Some(_) => "This is at most some divergence:",
                    };
                    (
                        kind,
                        lead,
                        printer.expr(right.expect("one side is written")),
                    )
                }
            }
        }
    };
    (kind, format!("{lead}\n{}", formula.display()))
}

/// Two sides with a comparison between them, or else a sign of equality.
fn related(
    printer: Printer<'_>,
    left: &Expr,
    comparison: Option<Comparison>,
    right: &Expr,
) -> Formula {
    match comparison {
        Some(comparison) => printer.comparison(left, comparison, right),
        None => printer.expr(left).relation("=", printer.expr(right)),
    }
}

fn generator(scheme: &Scheme, axes: &[Option<Expr>], fields: &[Option<Expr>]) -> Formula {
    let printer = Printer::new(scheme, &[]);
    let names = scheme
        .axes
        .iter()
        .map(|axis| &axis.name)
        .chain(scheme.fields.iter().map(|field| &field.name));
    let mut sum = Formula::default();
    let mut place = Place::First;
    for (name, component) in names.zip(axes.iter().chain(fields)) {
        let Some(component) = component else { continue };
        let name = printer.name(name).text();
        let partial = format!("\\frac{{\\partial}}{{\\partial {name}}}");
        sum = sum.then(printer.coefficient(component, place).push(partial, 1.6));
        place = Place::Later;
    }
    match place {
        Place::First => Formula::new("0", 0.5),
        Place::Later => sum,
    }
}

fn order_sentence(scheme: &Scheme, equation: usize, orders: &[Order]) -> String {
    let printer = Printer::new(scheme, &[]);
    let name = text(&scheme.equations[equation].name);
    let powers = scheme
        .axes
        .iter()
        .zip(orders)
        .filter_map(|(axis, order)| match order {
            Order::Exact => None,
            Order::Power(1) => Some(printer.name(&axis.step).text()),
            Order::Power(power) => Some(format!("{}^{{{power}}}", printer.name(&axis.step).text())),
        });
    match &powers.collect::<Vec<_>>()[..] {
        [] => format!("Equation \\emph{{{name}}} has no truncation error"),
        powers => format!(
            "Equation \\emph{{{name}}} has truncation error $O({})$",
            powers.join(" + ")
        ),
    }
}

/// A sentence of the prover's, with a capital and a full stop. What it quotes in backticks is set as code.
fn prose(sentence: &str) -> String {
    let parts = sentence.trim_end_matches('.').split('`').enumerate();
    let mut out: String = parts
        .map(|(index, part)| {
            if index % 2 == 0 {
                text(part)
            } else {
                code(part)
            }
        })
        .collect();
    if out
        .split(' ')
        .next()
        .is_some_and(|word| word.len() > 1 && word.chars().all(|c| c.is_ascii_lowercase()))
    {
        out[..1].make_ascii_uppercase();
    }
    format!("{out}.\n")
}

fn code(source: &str) -> String {
    format!("\\texttt{{{}}}", text(source))
}

fn witness_sentence(scheme: &Scheme, witness: &Witness) -> String {
    let values: Vec<_> = witness
        .values
        .iter()
        .map(|it| it.show(scheme))
        .map(|(name, value)| code(&name) + &equals(&value))
        .collect();
    let place = if values.is_empty() {
        String::new()
    } else {
        format!(" at {}", values.join(", "))
    };
    let defect = equals(&witness.difference.to_string());
    format!("Witness: defect{defect}{place}.\n")
}

/// A value after its sign of equality, which is approximate if the value is marked as rounded.
fn equals(value: &str) -> String {
    match value.strip_prefix('~') {
        Some(rounded) => format!("~$\\approx$~{}", code(rounded)),
        None => format!("~$=$ {}", code(value)),
    }
}
