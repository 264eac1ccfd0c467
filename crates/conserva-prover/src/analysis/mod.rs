//! The report on a scheme: consistency of each equation, and von Neumann stability.

mod amplification;
mod constants;
mod modes;
mod schur;
mod step_limit;

use conserva_syntax::{Expr, Offset, Scheme};
use conserva_verify::{Analysis, AnalysisRequest, Budget, EquationAnalysis, NoStability, show};

use crate::algebra::{Algebra, Result};
use crate::checks::consistency::{self, Consistency, Effort};

/// A longer error on solutions tells a reader nothing, unless its orders differ.
const MAX_ERROR_TEXT: usize = 240;

pub fn analyze(scheme: &Scheme, request: &AnalysisRequest, budget: Budget) -> Result<Analysis> {
    let equations =
        (0..scheme.equations.len()).map(|index| equation(&mut Algebra::new(scheme, budget), index));
    let stability = amplification::stability(scheme, request, budget)
        .unwrap_or_else(|stop| Err(NoStability::Other(stop.reason())));
    Ok(Analysis {
        equations: equations.collect::<Result<_>>()?,
        stability,
    })
}

fn equation(algebra: &mut Algebra, index: usize) -> Result<EquationAnalysis> {
    let scheme = algebra.graph.scheme();
    let residual = algebra.graph.equation(index);
    let values = algebra.graph.grid_values(&[residual]);
    let stencil = scheme.fields.iter().enumerate().map(|(field, declared)| {
        let mut shifts: Vec<Offset> = values
            .iter()
            .filter(|value| value.field == field)
            .map(|value| value.shift)
            .collect();
        shifts.dedup();
        (declared.name.clone(), shifts)
    });
    let mut analysis = EquationAnalysis {
        name: scheme.equations[index].name.clone(),
        stencil: stencil.filter(|(_, shifts)| !shifts.is_empty()).collect(),
        centre: vec![Expr::integer(0); scheme.axes.len()],
        limit: None,
        branch: Vec::new(),
        orders: None,
        error: None,
        on_solutions: None,
        note: None,
    };
    let text = |expr: &Expr| show::differential(&scheme, expr);
    match consistency::expand(algebra, index, &[]) {
        Ok(Consistency::Regular(expansion)) => {
            analysis.orders = expansion.orders.into_iter().collect();
            let differs = |(orders, error): &(Vec<_>, Expr)| {
                let error = text(error);
                Some(orders) != analysis.orders.as_ref()
                    || (error.len() <= MAX_ERROR_TEXT
                        && Some(error) != expansion.error.as_ref().map(text))
            };
            let solved = consistency::on_solutions(algebra, index, &[], Effort::Slight).ok();
            analysis.on_solutions = solved
                .and_then(Consistency::orders_and_error)
                .filter(differs);
            analysis.note = match (&analysis.orders, expansion.mixed.as_ref().map(text)) {
                (_, Some(term)) => Some(format!(
                    "the mixed error term {term} is larger than those along the axes"
                )),
                (None, _) => {
                    Some("along an axis no error term was found, nor shown to be absent".into())
                }
                _ => None,
            };
            (analysis.limit, analysis.error) = (Some(expansion.limit), expansion.error);
            analysis.centre = expansion.centre;
        }
        Ok(Consistency::Conditional {
            limit,
            branch,
            term,
        }) => {
            analysis.note = Some(format!(
                "consistent only conditionally: the error term {} must be made to vanish",
                text(&term)
            ));
            (analysis.limit, analysis.branch, analysis.error) = (Some(limit), branch, Some(term));
        }
        Err(stop) => analysis.note = Some(stop.reason()),
    }
    algebra.graph.check()?;
    Ok(analysis)
}
