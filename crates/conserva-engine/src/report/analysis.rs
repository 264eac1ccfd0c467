//! An analysis as text and as JSON.

use std::fmt;

use conserva_syntax::{Expr, Order, Scheme};
use conserva_verify::{Analysis, EquationAnalysis, Stability, StepLimit, show};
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
                Err(reason) => vec![("not analysed", reason.to_string())],
            };
            sections.push(section("von Neumann stability", stability));
        }
        f.write_str(&sections.join("\n"))
    }
}

/// Labelled lines. Those without text are not shown.
type Rows = Vec<(&'static str, String)>;

/// What a choice among schemes rests on: the orders and errors of each equation, and the stability.
pub(super) fn summary(scheme: &Scheme, analysis: &Analysis) -> Rows {
    let mut rows = Rows::new();
    for equation in &analysis.equations {
        rows.extend((analysis.equations.len() > 1).then(|| ("equation", equation.name.clone())));
        let own = equation_rows(scheme, equation).into_iter();
        rows.extend(own.skip_while(|(label, _)| ["stencil", "", "expanded about"].contains(label)));
    }
    match &analysis.stability {
        Ok(stability) => {
            let own = stability_rows(scheme, stability).into_iter();
            rows.extend(own.filter(|(label, _)| ["background", "step limit"].contains(label)));
        }
        Err(reason) => rows.push(("step limit", format!("not analysed: {reason}"))),
    }
    rows
}

fn section(title: &str, rows: Rows) -> String {
    let rows = rows
        .iter()
        .filter(|(_, text)| !text.is_empty())
        .map(|(label, text)| format!("    {label:<16}{text}\n"));
    format!("  {title}\n{}", rows.collect::<String>())
}

fn equation_rows(scheme: &Scheme, equation: &EquationAnalysis) -> Rows {
    let text = |expr: &Expr| show::differential(scheme, expr);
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
        let centre = Vec::from_iter(equation.centre.iter().map(text)).join(", ");
        rows.push(("expanded about", format!("[{centre}]")));
    }
    if let Some(limit) = limit(scheme, equation) {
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
    rows.extend(equation.error.iter().map(|it| ("leading error", text(it))));
    if let Some((orders, error)) = &equation.on_solutions {
        rows.push(("on solutions", format!("order {}", in_steps(orders))));
        rows.push(("", format!("leading error {}", text(error))));
    }
    rows.extend(equation.note.iter().map(|note| ("note", note.clone())));
    rows
}

/// The limit, and the branch on which it holds if that is not all.
fn limit(scheme: &Scheme, equation: &EquationAnalysis) -> Option<String> {
    let mut text = show::differential(scheme, equation.limit.as_ref()?);
    for (index, (test, side)) in equation.branch.iter().enumerate() {
        let (joint, test) = (
            if index == 0 { "where" } else { "and" },
            show::differential(scheme, test),
        );
        text += &format!(" {joint} {test} {} 0", side.symbol());
    }
    Some(text)
}

fn background(names: &Scheme, stability: &Stability) -> Vec<String> {
    let pairs = names.fields.iter().zip(&stability.background);
    pairs
        .map(|(field, expr)| format!("{} = {}", field.name, names.show(expr)))
        .collect()
}

fn conditions(names: &Scheme, stability: &Stability) -> Option<Vec<String>> {
    const NEVER: &str = "never: but for special values, some mode grows at every step size";
    let text = |expr: &Expr| match *expr == Expr::integer(-1) {
        true => NEVER.to_owned(),
        false => format!("{} >= 0", names.show(expr)),
    };
    Some(stability.conditions.as_ref()?.iter().map(text).collect())
}

fn stability_rows(scheme: &Scheme, stability: &Stability) -> Rows {
    let names = stability.names(scheme);
    let condition = match conditions(&names, stability) {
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
        ("background", background(&names, stability).join(", ")),
        ("polynomial", names.show(&stability.polynomial)),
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
        let schemes = self
            .schemes
            .iter()
            .map(|(scheme, it)| analysis_json(scheme, it));
        json!({ "schemes": schemes.collect::<Value>() })
    }
}

pub(super) fn analysis_json(scheme: &Scheme, analysis: &Analysis) -> Value {
    let equations = analysis.equations.iter();
    let equations: Value = equations.map(|own| equation_json(scheme, own)).collect();
    let stability = match &analysis.stability {
        Ok(stability) => stability_json(scheme, stability),
        Err(reason) => json!({ "reason": reason.to_string() }),
    };
    json!({ "name": scheme.name, "equations": equations, "stability": stability })
}

fn equation_json(scheme: &Scheme, equation: &EquationAnalysis) -> Value {
    let stencil = equation.stencil.iter().map(|(field, offsets)| {
        let points = offsets.iter().map(|at| json!(at[..scheme.axes.len()]));
        (field.clone(), points.collect())
    });
    let text = |expr: &Expr| show::differential(scheme, expr);
    let order = |order: &Order| match order {
        Order::Power(power) => json!(power),
        Order::Exact => json!("exact"),
    };
    json!({
        "name": equation.name,
        "stencil": stencil.collect::<Map<_, _>>(),
        "centre": equation.centre.iter().map(text).collect::<Value>(),
        "limit": limit(scheme, equation),
        "orders": equation.orders.as_ref().map(|orders| orders.iter().map(order).collect::<Value>()),
        "error": equation.error.as_ref().map(text),
        "on_solutions": equation.on_solutions.as_ref().map(|(orders, error)| {
            json!({ "orders": orders.iter().map(order).collect::<Value>(), "error": text(error) })
        }),
        "note": equation.note,
    })
}

fn stability_json(scheme: &Scheme, stability: &Stability) -> Value {
    let names = stability.names(scheme);
    let mut fields = json!({
        "background": background(&names, stability),
        "polynomial": names.show(&stability.polynomial),
        "legend": stability.legend,
        "conditions": conditions(&names, stability),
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
