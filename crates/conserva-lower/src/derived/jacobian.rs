//! The derivatives of the residuals by the unknowns.

use std::collections::HashSet;

use conserva_calculus::{Graph, GridValue, Id, TooLarge};
use conserva_syntax::Offset;

use super::{Derivation, Role, Sheet};
use crate::point;
use crate::scheme::has_derivatives;

/// The unknowns of a time step are its new layer. Any other scheme has every grid value for one.
pub(super) fn sheet(mut work: Derivation, written_out: &mut Graph) -> Result<Sheet, TooLarge> {
    let residuals = written_out.residuals();
    let (title, new_layer) = if has_derivatives(written_out, &residuals) {
        ("Jacobian by every value and exact derivative", None)
    } else if work.sheet.is_steady {
        ("Jacobian by every value", None)
    } else {
        let entries = point::jacobian(written_out).into_iter();
        let entries = entries.map(|(it, _)| (it.equation, GridValue::at(it.field, it.shift)));
        let entries: HashSet<_> = entries.collect();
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
    work.finish(title)
}
