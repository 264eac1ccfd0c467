//! The errors and orders of a study as LaTeX tables, which need no package.

use conserva_export::{latex_name, latex_text};

use super::{Convergence, Outcome, Study};
use crate::output::labels::Labels;
use crate::output::plots::five_digits;
use crate::{Description, Norms};

/// A `table` for each field, with a column for each step and a caption that names the step of the orders.
pub(super) fn tables(
    study: &Study,
    description: &Description,
    labels: &Labels,
    outcomes: &[Outcome],
) -> String {
    let heading = |name: &str| {
        let unit = labels
            .shown_unit(name)
            .map(|it| format!(" ({})", latex_text(it)));
        format!("${}${}", latex_name(name), unit.unwrap_or_default())
    };
    let mut headings = Vec::new();
    if let Some(axis) = description.space.first() {
        headings.extend(["Cells".to_owned(), heading(&axis.step)]);
    }
    headings.extend((!description.steady).then(|| heading(&description.time.step)));
    for norm in ["Mean", "RMS", "Max."] {
        headings.extend([format!("{norm}\\ error"), "Order".to_owned()]);
    }
    let table = |field: &Convergence| {
        let row = |(level, outcome): (&super::RefinementLevel, &Outcome)| {
            let mut cells = grid_cells(outcome);
            let all = |norms: Norms| [norms.l1, norms.l2, norms.max];
            let orders = level.order.map_or([f64::NAN; 3], all);
            for (error, order) in all(level.error).into_iter().zip(orders) {
                let order = order.is_finite().then(|| format!("${order:.2}$"));
                cells.extend([scientific(error), order.unwrap_or("--".into())]);
            }
            format!("    {} \\\\\n", cells.join(" & "))
        };
        format!(
            "\n\\begin{{table}}\n  \\centering\\footnotesize\\setlength{{\\tabcolsep}}{{3pt}}\n  \\caption{{{}}}\n  \\smallskip\n  \
             \\begin{{tabular}}{{{}}}\n    \\hline\n    {} \\\\\n    \\hline\n    \\noalign{{\\smallskip}}\n{}    \
             \\hline\n  \\end{{tabular}}\n\\end{{table}}\n",
            caption(
                field,
                &study.refined_step,
                description,
                labels,
                &outcomes[0]
            ),
            "r".repeat(headings.len()),
            headings.join(" & "),
            String::from_iter(field.levels.iter().zip(outcomes).map(row)),
        )
    };
    let tables: String = study.fields.iter().map(table).collect();
    format!("% Written by Conserva, for \\input. The tables need no package.\n{tables}")
}

fn caption(
    field: &Convergence,
    step: &str,
    description: &Description,
    labels: &Labels,
    coarsest: &Outcome,
) -> String {
    let unit = |name: &str, words: &str| {
        let unit = labels
            .shown_unit(name)
            .map(|it| format!("{words}{}", latex_text(it)));
        unit.unwrap_or_default()
    };
    let subject = match labels.texts.get(&field.field) {
        Some(label) => latex_text(label),
        None => format!("${}$", latex_name(&field.field)),
    };
    let time = &description.time.name;
    let end = format!(
        " at ${} = {}${}",
        latex_name(time),
        five_digits(coarsest.summary.time),
        unit(time, "~")
    );
    format!(
        "Errors of {subject}{}{}, against {}. The orders refer to ${}$.",
        unit(&field.field, " in "),
        if description.steady { "" } else { &end },
        if field.against_exact {
            "the exact solution"
        } else {
            "the next finer grid"
        },
        latex_name(step),
    )
}

/// The cells, the step of the first space axis and the time step, as far as the run has them.
fn grid_cells(outcome: &Outcome) -> Vec<String> {
    let mut cells = Vec::new();
    if let Some(grid) = outcome.axes.first() {
        let counts = Vec::from_iter(outcome.axes.iter().map(|axis| axis.cells.to_string()));
        cells.extend([
            format!("${}$", counts.join(" \\times ")),
            scientific(grid.step()),
        ]);
    }
    cells.extend((!outcome.summary.steady).then(|| scientific(outcome.summary.step)));
    cells
}

fn scientific(number: f64) -> String {
    match format!("{number:.2e}").split_once('e') {
        None => "--".to_owned(),
        Some(_) if number == 0.0 => "$0$".to_owned(),
        Some((digits, exponent)) => format!("${digits}{{\\cdot}}10^{{{exponent}}}$"),
    }
}
