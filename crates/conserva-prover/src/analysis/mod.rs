//! The report on a scheme: consistency of each equation, and von Neumann stability.

mod amplification;
mod constants;
mod modes;
mod schur;
mod step_limit;

use conserva_syntax::{Offset, Scheme};
use conserva_verify::{Analysis, AnalysisRequest, Budget, EquationAnalysis};

use crate::algebra::{Algebra, Result, Stop};
use crate::checks::consistency::{self, Consistency, Expansion};

/// A longer error on solutions tells a reader nothing, unless its orders differ.
const MAX_ERROR_TEXT: usize = 240;

pub fn analyze(scheme: &Scheme, request: &AnalysisRequest, budget: Budget) -> Result<Analysis> {
    let equations =
        (0..scheme.equations.len()).map(|index| equation(&mut Algebra::new(scheme, budget), index));
    let stability = amplification::stability(scheme, request, budget).map_err(Stop::reason);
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
        centre: vec!["0".into(); scheme.axes.len()],
        limit: None,
        orders: None,
        error: None,
        on_solutions: None,
        note: None,
    };
    match consistency::expand(algebra, index, &[]) {
        Ok(Consistency::Regular(Expansion {
            centre,
            limit,
            orders,
            error,
            mixed,
        })) => {
            let orders: Option<Vec<_>> = orders.into_iter().collect();
            analysis.on_solutions =
                consistency::on_solutions(algebra, index, &[]).filter(|(own_orders, own_error)| {
                    Some(own_orders) != orders.as_ref()
                        || (Some(own_error) != error.as_ref() && own_error.len() <= MAX_ERROR_TEXT)
                });
            analysis.note = match (&orders, mixed) {
                (_, Some(term)) => Some(format!(
                    "the mixed error term {term} is larger than those along the axes"
                )),
                (None, _) => {
                    Some("along an axis no error term was found, nor shown to be absent".into())
                }
                _ => None,
            };
            (
                analysis.centre,
                analysis.limit,
                analysis.orders,
                analysis.error,
            ) = (centre, Some(limit), orders, error);
        }
        Ok(Consistency::Conditional { limit, term }) => {
            analysis.note = Some(format!(
                "consistent only conditionally: the error term {term} must be made to vanish"
            ));
            (analysis.limit, analysis.error) = (Some(limit), Some(term));
        }
        Err(stop) => analysis.note = Some(stop.reason()),
    }
    algebra.graph.check()?;
    Ok(analysis)
}
