//! A Python script that decides laws and identities with SymPy and compares its verdicts with ours.
//!
//! Expressions are written as the user wrote them. The script does all the shifting and the algebra.

mod python;

use conserva_syntax::{Claim, Definition, Function, Scheme, Statement};
use conserva_verify::{Decision, Witness};

use crate::checked::{Checked, as_sum, sides};
use python::{Printer, Variables, listed, quoted};

const LIBRARY: [&str; 4] = [
    include_str!("calculus.py"),
    include_str!("algebra.py"),
    include_str!("points.py"),
    include_str!("verdicts.py"),
];

/// A script that needs Python and SymPy alone. It exits with 1 if it disagrees with a verdict, with 3 if it
/// can neither confirm nor contradict one, and otherwise with 0.
pub fn sympy(schemes: &[Checked<'_>]) -> String {
    let library = LIBRARY.join("\n\n");
    let schemes: String = schemes.iter().map(scheme_function).collect();
    format!(
        "{library}\n\n# ---- The schemes ----\n{schemes}\n\nif __name__ == \"__main__\":\n    sys.exit(main())\n"
    )
}

fn scheme_function(checked: &Checked<'_>) -> String {
    let scheme = checked.scheme;
    let variables = Variables::new(scheme);
    let printer = Printer {
        scheme,
        variables: &variables,
        arguments: &[],
    };
    let declare = |kind: &str, name: &str| {
        format!("{} = scheme.{kind}({})", variables.of(name), quoted(name))
    };
    let mut lines = Vec::new();
    for axis in &scheme.axes {
        let (coordinate, step) = (variables.of(&axis.name), variables.of(&axis.step));
        let names = listed(
            [&axis.name, &axis.step]
                .into_iter()
                .map(|name| quoted(name)),
        );
        lines.push(format!("{coordinate}, {step} = scheme.axis({names})"));
    }
    lines.extend(scheme.fields.iter().map(|f| declare("field", &f.name)));
    lines.extend(scheme.params.iter().map(|p| declare("param", &p.name)));
    lines.extend(scheme.functions.iter().map(|f| function_line(&printer, f)));
    for named in in_order_of_use(scheme) {
        let (variable, value) = (variables.of(&named.name), printer.value(&named.expr));
        lines.push(format!("{variable} = {value}"));
    }
    for assumption in &scheme.assumptions {
        let [left, right] = [&assumption.left, &assumption.right].map(|side| printer.expr(side));
        let sign = quoted(assumption.comparison.symbol());
        lines.push(format!("scheme.assume({left}, {sign}, {right})"));
    }
    let equations = scheme
        .equations
        .iter()
        .map(|equation| variables.of(&equation.name).to_owned());
    lines.push(format!("scheme.equations = [{}]", listed(equations)));
    for (claim, decision) in checked.claims() {
        lines.push(claim_call(&printer, claim, decision));
    }
    format!(
        "\n\n@described({})\ndef _(scheme):\n    {}\n",
        quoted(&scheme.name),
        lines.join("\n    ")
    )
}

/// The `let` names and the equations, each after those that it reads.
fn in_order_of_use(scheme: &Scheme) -> Vec<&Definition> {
    let mut named: Vec<_> = scheme.lets.iter().chain(&scheme.equations).collect();
    named.sort_by_key(|definition| definition.span.start);
    named
}

fn function_line(printer: &Printer<'_>, function: &Function) -> String {
    let variable = printer.variables.of(&function.name);
    let Some(body) = &function.body else {
        let args = listed(function.args.iter().map(|arg| quoted(arg)));
        return format!(
            "{variable} = scheme.arbitrary({}, {args})",
            quoted(&function.name)
        );
    };
    let args = function.args.iter().map(|arg| printer.variables.of(arg));
    let args = listed(args.map(str::to_owned));
    let body = Printer {
        arguments: &function.args,
        ..*printer
    }
    .expr(body);
    format!("{variable} = scheme.defined(lambda {args}: {body})")
}

fn claim_call(printer: &Printer<'_>, claim: &Claim, decision: &Decision) -> String {
    let (method, mut args) = match (&claim.statement, sides(claim, decision)) {
        (statement, Some((left, right))) => {
            let [left, right] = [left, right].map(|side| printer.expr(&side));
            match statement.comparison() {
                Some(sign) => ("ordered", vec![left, quoted(sign.symbol()), right]),
                None => ("equal", vec![left, right]),
            }
        }
        (Statement::LawOnSolutions(left), None) => {
            ("vanishes_on_solutions", vec![printer.expr(&as_sum(left))])
        }
        (Statement::LawOfMultipliers(right), None) => ("is_divergence", vec![printer.expr(right)]),
        _ => return format!("scheme.not_checked({})", quoted(&claim.name)),
    };
    if let Decision::Refuted {
        witness: Some(witness),
        ..
    } = decision
    {
        args.push(witness_argument(printer.scheme, witness));
    }
    let args: String = args.iter().map(|arg| format!("        {arg},\n")).collect();
    format!(
        "scheme.{method}(\n        {}, \"{}\",\n{args}    )",
        quoted(&claim.name),
        decision.verdict()
    )
}

fn witness_argument(scheme: &Scheme, witness: &Witness) -> String {
    let values = witness.values.iter().chain(&witness.margin);
    let values = values.map(|it| it.show(scheme));
    format!(
        "witness={{{}}}",
        listed(values.map(|(name, value)| format!("{}: {}", quoted(&name), quoted(&value))))
    )
}
