//! The engine's results for Python: the command's text and JSON, and beside them the expressions themselves.
//!
//! `names` is the scheme to which the expressions of a result refer.

use std::slice;

use conserva_engine::{Analyses, CheckedFile, Designed, FoundLaws, Source, Symmetries, report};
use conserva_export::{Checked, Typeset, latex, stability_figure};
use conserva_run::FigureFormat;
use conserva_syntax::{Claim, Colour, Expr, ExprKind, Factor, Law, Scheme, Statement};
use conserva_verify::{Decision, FoundLaw, Noether, Outcome, show};
use serde_json::{Value, json};

use crate::expression::encode;

fn expression(scheme: &Scheme, expr: &Expr) -> Value {
    json!({ "text": scheme.show(expr), "tree": encode(expr), "differential": false })
}

/// An expression in the fields and their derivatives at one point.
fn differential(scheme: &Scheme, expr: &Expr) -> Value {
    json!({ "text": show::differential(scheme, expr), "tree": encode(expr), "differential": true })
}

fn relation(scheme: &Scheme, left: &Expr, sign: &str, right: &Expr) -> Value {
    json!([expression(scheme, left), sign, expression(scheme, right)])
}

/// A statement that has two sides, with the terms of its divergence if it is a law.
fn statement(scheme: &Scheme, statement: &Statement) -> Value {
    let Some((left, right)) = statement.sides() else {
        return Value::Null;
    };
    let terms = statement
        .law()
        .into_iter()
        .flat_map(|law| law.divergence.terms);
    let terms = terms.map(|term| {
        let operand = match term.factor.kind == Expr::integer(1).kind {
            true => term.operand,
            false => {
                let factor = |expr| Factor {
                    divides: false,
                    expr,
                };
                ExprKind::Product([term.factor, term.operand].map(factor).into()).into()
            }
        };
        json!([
            term.operator.name(),
            scheme.axes[term.axis].name,
            expression(scheme, &operand)
        ])
    });
    json!({
        "sides": relation(scheme, &left, statement.relation(), &right),
        "terms": Value::from_iter(terms),
    })
}

fn law(scheme: &Scheme, law: &Law) -> Value {
    statement(scheme, &Statement::Law(law.clone()))
}

pub fn scheme(scheme: &Scheme) -> Value {
    let equations = scheme.equations.iter().map(|equation| {
        let sides = match &equation.expr.kind {
            ExprKind::Sum(terms) if terms.len() == 2 && !terms[0].negative && terms[1].negative => {
                relation(scheme, &terms[0].expr, "=", &terms[1].expr)
            }
            _ => relation(scheme, &equation.expr, "=", &Expr::integer(0)),
        };
        json!([equation.name, sides])
    });
    let lets = scheme.lets.iter();
    let typeset = Typeset::new(&scheme.without_claims(), scheme.steady().is_some());
    json!({
        "names": encode(scheme),
        "name": scheme.name,
        "axes": Vec::from_iter(scheme.axes.iter().map(|it| &it.name)),
        "fields": Vec::from_iter(scheme.fields.iter().map(|it| &it.name)),
        "params": Vec::from_iter(scheme.params.iter().map(|it| &it.name)),
        "definitions": Vec::from_iter(lets.map(|it| (&it.name, expression(scheme, &it.expr)))),
        "typeset_definitions": typeset.map(|it| it.definitions),
        "equations": Value::from_iter(equations),
        "claims": Vec::from_iter(scheme.claims.iter().map(|it| scheme.show_claim(it))),
    })
}

fn claim(outcome: Outcome<'_>) -> Value {
    let (
        scheme,
        Claim {
            statement: written, ..
        },
    ) = (outcome.scheme, outcome.claim);
    let completed = outcome.law().map(|law| written.with_sides(law.clone()));
    let remainder = match outcome.decision {
        Decision::Refuted { remainder, .. } => remainder.as_ref(),
        _ => None,
    };
    let remainder = remainder.map(|it| match written.is_asymptotic() {
        true => differential(scheme, it),
        false => expression(scheme, it),
    });
    let repairs = outcome.diagnosis.iter().flat_map(|it| &it.repairs);
    json!({
        "relation": statement(scheme, completed.as_ref().unwrap_or(written)),
        "remainder": remainder,
        "repairs": Vec::from_iter(repairs.map(|it| (&it.change, law(scheme, &it.law)))),
    })
}

/// Of a file with one scheme.
pub fn verdicts(file: &CheckedFile) -> Value {
    let (files, checked) = (slice::from_ref(file), &file.schemes[0]);
    json!({
        "names": encode(checked.scheme()),
        "text": report::verdicts(file, Colour::Plain) + &report::verdict_counts(files),
        "data": report::verdicts_json(files),
        "document": latex(&[Checked::from(checked)]),
        "claims": Value::from_iter(file.outcomes().map(claim)),
    })
}

fn found_law(scheme: &Scheme, found: &FoundLaw) -> Value {
    let multipliers = scheme.equations.iter().zip(&found.multipliers);
    json!({
        "name": found.name,
        "statement": scheme.show_law(&found.name, &found.law),
        "relation": law(scheme, &found.law),
        "multipliers": Vec::from_iter(multipliers.map(|(of, it)| (&of.name, expression(scheme, it)))),
    })
}

pub fn found_laws(found: &FoundLaws) -> Value {
    let laws = found.findings.laws.iter();
    json!({
        "names": encode(&found.scheme),
        "text": found.to_string(),
        "data": found.to_json(),
        "complete": found.is_complete(),
        "laws": Value::from_iter(laws.map(|it| found_law(&found.scheme, it))),
    })
}

pub fn symmetries(found: &Symmetries) -> Value {
    let scheme = &found.scheme;
    let symmetries = found.found.symmetries.iter().map(|symmetry| {
        let names = scheme.axes.iter().map(|it| &it.name);
        let names = names.chain(scheme.fields.iter().map(|it| &it.name));
        let components = match &symmetry.claim.statement {
            Statement::Symmetry { axes, fields } => [&axes[..], fields].concat(),
            _ => Vec::new(),
        };
        // A component is a function of the point, so no field in it is staggered.
        let generator = (names.zip(components))
            .filter_map(|(name, it)| Some((name, differential(scheme, &it?))));
        let law = match &symmetry.noether {
            Some(Noether::Law(law)) => Some(found_law(scheme, law)),
            _ => None,
        };
        json!({
            "name": symmetry.claim.name,
            "statement": scheme.show_claim(&symmetry.claim),
            "generator": Vec::from_iter(generator),
            "law": law,
        })
    });
    json!({
        "names": encode(scheme),
        "text": found.to_string(),
        "data": found.to_json(),
        "complete": found.is_complete(),
        "symmetries": Value::from_iter(symmetries),
    })
}

pub fn designed(designed: &Designed) -> Value {
    let families = designed.families.iter().map(|family| {
        let (design, scheme) = (&family.design, &family.design.scheme);
        let values = design.values.iter().chain(&design.approximations);
        let conditions = (design.conditions.iter())
            .map(|it| relation(scheme, &it.left, it.comparison.symbol(), &it.right));
        let checked = CheckedFile {
            source: Source::new(&scheme.name, &scheme.show_block()),
            schemes: vec![family.checked.clone()],
        };
        json!({
            "names": encode(scheme),
            "text": family.to_string(),
            "source": checked.source.text(),
            "free": design.free,
            "values": Vec::from_iter(values.map(|(name, it)| (name, expression(scheme, it)))),
            "conditions": Value::from_iter(conditions),
            "verdicts": verdicts(&checked),
        })
    });
    json!({
        "text": designed.to_string(),
        "data": designed.to_json(),
        "complete": designed.is_complete(),
        "families": Value::from_iter(families),
    })
}

/// Of one scheme, whose analysis was not given up.
pub fn analysis(analyses: &Analyses) -> Value {
    let (scheme, analysis) = &analyses.schemes[0];
    let stability = analysis.stability.as_ref().ok();
    let names = &stability.map_or_else(|| scheme.clone(), |it| it.names(scheme));
    let (term, zero) = (|expr| differential(names, expr), &Expr::integer(0));
    let equations = analysis.equations.iter().map(|equation| {
        let branch = equation.branch.iter();
        let branch = branch.map(|(test, side)| json!([term(test), side.symbol(), term(zero)]));
        json!({
            "limit": equation.limit.as_ref().map(term),
            "branch": Value::from_iter(branch),
            "error": equation.error.as_ref().map(term),
            "error_on_solutions": equation.on_solutions.as_ref().map(|it| term(&it.1)),
        })
    });
    let stability = stability.map(|it| {
        let condition = |test| relation(names, test, ">=", zero);
        json!({
            "polynomial": expression(names, &it.polynomial),
            "conditions": it.conditions.as_ref().map(|all| Value::from_iter(all.iter().map(condition))),
        })
    });
    let region = stability_figure(scheme, analysis).map(|it| FigureFormat::Svg.bytes(&it));
    json!({
        "names": encode(names),
        "text": analyses.to_string(),
        "data": analyses.to_json(),
        "equations": Value::from_iter(equations),
        "stability": stability,
        "region": region.as_deref().map(String::from_utf8_lossy),
    })
}
