//! The derivatives of the residuals by the unknowns.

use std::collections::BTreeSet;

use conserva_calculus::{Graph, GridValue, Id};
use conserva_syntax::Offset;

use super::{Derivation, Meaning, Result, Role, Sheet, WrittenOut};
use crate::point;
use crate::scheme::has_derivatives;

/// The unknowns of a time step are its new layer. Any other scheme has every grid value for one.
pub(super) fn sheet(mut work: Derivation, graph: &mut Graph) -> Result<Sheet> {
    let residuals = graph.residuals();
    let (title, new_layer) = if has_derivatives(graph, &residuals) {
        ("Jacobian by every value and exact derivative", None)
    } else if work.sheet.is_steady {
        ("Jacobian by every value", None)
    } else {
        let entries = point::jacobian(graph).into_iter();
        let entries = entries.map(|(it, _)| (it.equation, GridValue::at(it.field, it.shift)));
        let entries: BTreeSet<_> = entries.collect();
        work.layers
            .extend(entries.iter().map(|(_, it)| (it.field, it.shift[0])));
        ("Jacobian by the new time layer", Some(entries))
    };
    for (equation, field) in work.residuals.clone().into_iter().enumerate() {
        let (name, residual) = (
            GridValue::at(field, Offset::default()),
            work.definitions[&field],
        );
        let mut unknowns = work.variables(residual);
        if let Some(new_layer) = &new_layer {
            unknowns.retain(|value| new_layer.contains(&(equation, *value)));
        }
        for unknown in unknowns {
            let derivative = work.derivative(residual, unknown);
            if derivative != Id::ZERO {
                work.define_derivative([name, unknown], Role::Result, derivative);
            }
        }
    }
    work.checked(title, expected)
}

/// Each entry, with the derivative that it stands for.
pub(super) fn expected(scheme: &mut WrittenOut) -> Vec<[Id; 2]> {
    let entries = scheme.sheet.results().filter_map(|formula| {
        let Meaning::Derivative { of, by } = &formula.meaning else {
            return None;
        };
        let [entry, of, by] = [&formula.symbol, of, by].map(|it| scheme.node(it));
        Some([entry, scheme.graph.partial(of, by)])
    });
    entries.collect()
}
