//! One HTML page about a run, which needs no other file and no network.

use conserva_export::plot::{Figure, escape};
use conserva_export::{MathMl, Typeset};

use super::csv::coordinate;
use super::labels::Labels;
use crate::{Description, Run, Status, Summary};

const STYLE: &str = include_str!("report.css");
const NOTATION: &str = "<p>A hat marks the next time layer and a check the previous one. A raised + or − marks the \
    next or the previous point, and raised square brackets any other shift. An axis as a subscript is the forward \
    difference, with a bar the backward one, and with a ring the central one. Angle brackets are the average of two \
    neighbours, D is an exact derivative, and <i>b</i>[<i>p</i>, <i>q</i>] is a divided difference. ℛ is the left \
    side of an equation less its right side.</p>\n";

pub(super) fn page(summary: &Summary, run: &Run, figures: &[(&str, Figure)]) -> String {
    let description = &run.description;
    let typeset =
        (description.formulas.as_ref()).and_then(|it| Typeset::new(it, description.steady));
    let drawn = |stems: &[&str]| -> String {
        let chosen = figures.iter().filter(|(stem, _)| stems.contains(stem));
        chosen
            .map(|(_, figure)| format!("<figure>{}</figure>\n", figure.to_svg()))
            .collect()
    };
    let ending = match summary.status {
        Status::Failed => "The run failed",
        _ => "The run was interrupted",
    };
    let mut notices = String::from_iter(summary.message.iter().map(|text| notice(ending, text)));
    for warning in &summary.warnings {
        notices += &notice("Warning", &format!("{warning}."));
    }
    let sections = [
        (
            "Solution",
            drawn(&["maps", "slices", "profiles", "spacetime"]) + &fields(summary, &run.labels),
        ),
        ("Totals", drawn(&["totals"]) + &totals(summary, &run.labels)),
        (
            "Conservation laws",
            laws(summary, description, typeset.as_ref()) + &drawn(&["drift"]),
        ),
        ("Newton’s method", newton(summary) + &drawn(&["newton"])),
        ("Scheme", scheme(description, typeset.as_ref())),
        ("Case", listing(&summary.case)),
    ];
    let sections: String = sections
        .iter()
        .filter(|(_, body)| !body.is_empty())
        .map(|(heading, body)| format!("<h2>{heading}</h2>\n{body}"))
        .collect();
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>{title}</title>\n<style>\n{STYLE}</style>\n</head>\n<body>\n<h1>{title}</h1>\n<p>{lead}</p>\n\
         {notices}{sections}<footer>Written by Conserva {version}.</footer>\n</body>\n</html>\n",
        title = escape(&summary.title),
        lead = escape(&lead(summary, description)),
        version = summary.version,
    )
}

/// A paragraph for a message, with what that has in backticks set as code.
fn notice(heading: &str, message: &str) -> String {
    let part = |(index, text): (usize, &str)| match index % 2 {
        0 => escape(text).to_string(),
        _ => format!("<code>{}</code>", escape(text)),
    };
    let message: String = message.split('`').enumerate().map(part).collect();
    format!("<p class=\"notice\"><strong>{heading}:</strong> {message}</p>\n")
}

fn lead(summary: &Summary, description: &Description) -> String {
    let grid = summary.grid_words().map(|cells| format!(" on {cells}"));
    if summary.steady {
        return format!(
            "The steady problem {}{}.",
            summary.scheme,
            grid.unwrap_or_default()
        );
    }
    let method = summary.method.map(|it| format!(" by {}", it.name()));
    let reason = summary
        .until
        .as_ref()
        .map(|it| format!(", where {it} first held"));
    format!(
        "The scheme {}{} took {} steps of {}{} to {} = {}{}.",
        summary.scheme,
        grid.unwrap_or_default(),
        summary.steps,
        coordinate(summary.step),
        method.unwrap_or_default(),
        description.time.name,
        coordinate(summary.time),
        reason.unwrap_or_default(),
    )
}

fn fields(summary: &Summary, labels: &Labels) -> String {
    let has_errors = summary.fields.iter().any(|field| field.error.is_some());
    let headings = ["Field", "Least", "Greatest", "Mean error", "Largest error"];
    let rows = summary.fields.iter().map(|field| {
        let errors = field.error.map_or_else(Default::default, |error| {
            [error.l1, error.max].map(|norm| format!("{norm:.2e}"))
        });
        [labels.axis(&field.name), value(field.min), value(field.max)]
            .into_iter()
            .chain(errors)
            .collect()
    });
    table(&headings[..if has_errors { 5 } else { 3 }], rows)
}

fn totals(summary: &Summary, labels: &Labels) -> String {
    let rows = (summary.totals.iter()).map(|it| vec![labels.axis(&it.name), value(it.value)]);
    match summary.totals.is_empty() {
        true => String::new(),
        false => table(&["Total", "At the end"], rows),
    }
}

fn laws(summary: &Summary, description: &Description, typeset: Option<&Typeset>) -> String {
    if description.laws.is_empty() {
        return "<p>No proved law is monitored.</p>\n".to_owned();
    }
    let statements: Vec<_> = description
        .laws
        .iter()
        .map(|law| format!("{}: {}", law.name, law.statement))
        .collect();
    let mut statements = listing(&statements.join("\n\n"));
    if let Some(typeset) = typeset {
        let is_monitored =
            |law: &&(String, MathMl)| description.laws.iter().any(|it| it.name == law.0);
        statements = formulas(typeset.laws.iter().filter(is_monitored))
            + &folded("In the scheme language", &statements);
    }
    let has_sources = summary.laws.iter().any(|law| law.source.is_some());
    let rows = summary.laws.iter().map(|law| {
        let mut row = vec![law.name.clone()];
        row.extend([law.initial, law.total, law.inflow].map(value));
        row.extend(has_sources.then(|| law.source.map(value).unwrap_or_default()));
        row.push(format!("{:.1e}", law.relative_drift));
        row.extend(summary.method.map(|_| law.keeping()));
        row
    });
    let mut headings = vec!["Law", "At the start", "At the end", "Inflow"];
    headings.extend(has_sources.then_some("Source"));
    headings.push("Largest relative drift");
    let kept = summary.method.map(|it| format!("{} keeps it", it.name()));
    headings.extend(kept.as_deref());
    let subject = match summary.method {
        Some(_) => "the scheme that is continuous in time",
        None => "the scheme",
    };
    let remark = match has_sources {
        true => {
            "<p>The source is what a total gained beside the inflow. A dissipation law drifts only by changes of the wrong sign.</p>\n"
        }
        false => "",
    };
    format!("<p>These laws are proved by exact algebra for every solution of {subject}.</p>\n")
        + &statements
        + &table(&headings, rows)
        + remark
}

/// The typeset equations and definitions, and the file that they come from.
fn scheme(description: &Description, typeset: Option<&Typeset>) -> String {
    let source = listing(&description.source);
    let Some(typeset) = typeset else {
        return source;
    };
    let mut html = formulas(&typeset.equations);
    if !typeset.definitions.is_empty() {
        html += "<p>Here</p>\n";
        html.extend(typeset.definitions.iter().map(|lines| formula("", lines)));
    }
    html + &folded("Notation", NOTATION) + &folded("The scheme’s file", &source)
}

fn formulas<'a>(named: impl IntoIterator<Item = &'a (String, MathMl)>) -> String {
    named
        .into_iter()
        .map(|(name, lines)| formula(name, lines))
        .collect()
}

fn formula(name: &str, lines: &MathMl) -> String {
    let lines: String = lines
        .iter()
        .map(|line| format!("<div>{line}</div>"))
        .collect();
    format!(
        "<div class=\"formula\"><div>{lines}</div><span>{}</span></div>\n",
        escape(name)
    )
}

fn folded(heading: &str, html: &str) -> String {
    format!("<details><summary>{heading}</summary>\n{html}</details>\n")
}

fn newton(summary: &Summary) -> String {
    match summary.newton_iterations {
        0 => "<p>No step needed an iteration.</p>\n".to_owned(),
        total if summary.steady => format!("<p>{total} iterations.</p>\n"),
        total => format!(
            "<p>{total} iterations in all: {:.2} a step on average, and {} at most.</p>\n",
            total as f64 / summary.steps as f64,
            summary.most_newton_iterations,
        ),
    }
}

fn value(number: f64) -> String {
    if number == 0.0 || (1e-3..1e6).contains(&number.abs()) {
        format!("{number:.6}")
    } else {
        format!("{number:.4e}")
    }
}

fn listing(text: &str) -> String {
    format!("<pre>{}</pre>\n", escape(text.trim_end()))
}

fn table(headings: &[&str], rows: impl Iterator<Item = Vec<String>>) -> String {
    let cell = |tag: &str, text: &str| format!("<{tag}>{}</{tag}>", escape(text));
    let mut lines = vec![String::from_iter(
        headings.iter().map(|text| cell("th", text)),
    )];
    for row in rows {
        lines.push(
            row.iter()
                .take(headings.len())
                .map(|text| cell("td", text))
                .collect(),
        );
    }
    let lines = lines.join("</tr>\n<tr>");
    format!("<div class=\"table\"><table>\n<tr>{lines}</tr>\n</table></div>\n")
}
