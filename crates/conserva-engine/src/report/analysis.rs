//! An analysis as text and as JSON.

use std::fmt;

use conserva_syntax::{Order, Scheme};
use conserva_verify::{EquationAnalysis, Stability, StepLimit};
use serde_json::{Map, Value, json};

use crate::Analyses;

impl fmt::Display for Analyses {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut sections = Vec::new();
        for (scheme, analysis) in &self.schemes {
            sections.push(format!("scheme {}\n", scheme.name));
            for equation in &analysis.equations {
                let title = format!("equation {}", equation.name);
                sections.push(section(&title, equation_rows(scheme, equation)));
            }
            let stability = match &analysis.stability {
                Ok(stability) => stability_rows(scheme, stability),
                Err(reason) => vec![("not analysed", reason.clone())],
            };
            sections.push(section("von Neumann stability", stability));
        }
        f.write_str(&sections.join("\n"))
    }
}

/// Labelled lines. Those without text are not shown.
type Rows = Vec<(&'static str, String)>;

fn section(title: &str, rows: Rows) -> String {
    let rows = rows
        .iter()
        .filter(|(_, text)| !text.is_empty())
        .map(|(label, text)| format!("    {label:<16}{text}\n"));
    format!("  {title}\n{}", rows.collect::<String>())
}

fn equation_rows(scheme: &Scheme, equation: &EquationAnalysis) -> Rows {
    let mut rows = Rows::new();
    for (field, offsets) in &equation.stencil {
        let points: Vec<String> = offsets
            .iter()
            .map(|offset| format!("{field}{:?}", &offset[..scheme.axes.len()]))
            .collect();
        let label = if rows.is_empty() { "stencil" } else { "" };
        rows.push((label, points.join(", ")));
    }
    if !equation.centre.is_empty() {
        let centre = equation.centre.join(", ");
        rows.push(("expanded about", format!("[{centre}]")));
    }
    if let Some(limit) = &equation.limit {
        rows.push(("limit", format!("{limit} = 0")));
    }
    let in_steps = |orders: &[Order]| {
        let orders = scheme.axes.iter().zip(orders);
        orders
            .map(|(axis, order)| format!("{order} in {}", axis.step))
            .collect::<Vec<_>>()
            .join(", ")
    };
    if let Some(orders) = &equation.orders {
        rows.push(("order", in_steps(orders)));
    }
    rows.extend(equation.error.clone().map(|error| ("leading error", error)));
    if let Some((orders, error)) = &equation.on_solutions {
        rows.push(("on solutions", format!("order {}", in_steps(orders))));
        rows.push(("", format!("leading error {error}")));
    }
    rows.extend(equation.note.iter().map(|note| ("note", note.clone())));
    rows
}

fn stability_rows(scheme: &Scheme, stability: &Stability) -> Rows {
    let condition = match &stability.conditions {
        Some(conditions) if conditions.is_empty() => ("stable", "for all steps".to_owned()),
        Some(conditions) => ("stable if", conditions.join(" and ")),
        None => (
            "stable if",
            "no exact condition was derived; the limit below is numerical".to_owned(),
        ),
    };
    let step = &scheme.axes[0].step;
    let limit = match &stability.step_limit {
        StepLimit::Unlimited => format!("stable for every {step} tried"),
        StepLimit::Zero => format!("unstable however short {step} is"),
        StepLimit::At(limit) => format!("{step} <= {}", shown(rounded(*limit))),
        StepLimit::NotFound(reason) => format!("not found ({reason})"),
    };
    let values: Vec<String> = stability
        .values
        .iter()
        .filter(|(name, _)| name != step)
        .map(|(name, value)| format!("{name} = {}", shown(*value)))
        .collect();
    let at = if values.is_empty() {
        String::new()
    } else {
        format!(" at {}", values.join(", "))
    };
    vec![
        ("background", stability.background.join(", ")),
        ("polynomial", stability.polynomial.clone()),
        ("where", stability.legend.clone()),
        condition,
        ("step limit", limit + &at),
    ]
}

/// Five significant digits.
fn rounded(value: f64) -> f64 {
    format!("{value:.4e}").parse().unwrap_or(value)
}

/// With an exponent where the digits would be hard to count.
fn shown(value: f64) -> String {
    if value == 0.0 || (1e-5..1e7).contains(&value.abs()) {
        value.to_string()
    } else {
        format!("{value:e}")
    }
}

impl Analyses {
    /// The result for programs.
    pub fn to_json(&self) -> Value {
        let schemes = self.schemes.iter().map(|(scheme, analysis)| {
            let equations = analysis.equations.iter();
            let equations: Value = equations.map(|own| equation_json(scheme, own)).collect();
            let stability = match &analysis.stability {
                Ok(stability) => stability_json(stability),
                Err(reason) => json!({ "reason": reason }),
            };
            json!({ "name": scheme.name, "equations": equations, "stability": stability })
        });
        json!({ "schemes": schemes.collect::<Value>() })
    }
}

fn equation_json(scheme: &Scheme, equation: &EquationAnalysis) -> Value {
    let stencil = equation.stencil.iter().map(|(field, offsets)| {
        let points = offsets.iter().map(|at| json!(at[..scheme.axes.len()]));
        (field.clone(), points.collect())
    });
    let order = |order: &Order| match order {
        Order::Power(power) => json!(power),
        Order::Exact => json!("exact"),
    };
    json!({
        "name": equation.name,
        "stencil": stencil.collect::<Map<_, _>>(),
        "centre": equation.centre,
        "limit": equation.limit,
        "orders": equation.orders.as_ref().map(|orders| orders.iter().map(order).collect::<Value>()),
        "error": equation.error,
        "on_solutions": equation.on_solutions.as_ref().map(|(orders, error)| {
            json!({ "orders": orders.iter().map(order).collect::<Value>(), "error": error })
        }),
        "note": equation.note,
    })
}

fn stability_json(stability: &Stability) -> Value {
    let mut fields = json!({
        "background": stability.background,
        "polynomial": stability.polynomial,
        "legend": stability.legend,
        "conditions": stability.conditions,
        "values": stability.values.iter().map(|(name, value)| (name.clone(), json!(value))).collect::<Map<_, _>>(),
    });
    // A limit of `null` means that there is none, so one that was not found has no key.
    let (key, value) = match &stability.step_limit {
        StepLimit::Zero => ("step_limit", json!(0.0)),
        StepLimit::At(limit) => ("step_limit", json!(limit)),
        StepLimit::Unlimited => ("step_limit", Value::Null),
        StepLimit::NotFound(reason) => (
            "reason",
            json!(format!("the step limit was not found: {reason}")),
        ),
    };
    fields[key] = value;
    fields
}
