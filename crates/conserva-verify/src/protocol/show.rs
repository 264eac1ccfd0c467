//! The text of those results that [`Scheme::show`] does not cover.

use conserva_syntax::{Expr, ExprKind, Operator, Scheme};

use super::decision::Assignment;

/// The text of an expression in which `D(D(u, t), s)` reads `u_ts`.
pub fn differential(scheme: &Scheme, expr: &Expr) -> String {
    fn name(scheme: &Scheme, expr: &Expr) -> Option<(usize, String)> {
        match &expr.kind {
            ExprKind::Field(field) => Some((*field, String::new())),
            ExprKind::Along(Operator::D, inner, axis) => name(scheme, inner)
                .map(|(field, axes)| (field, axes + scheme.axes[*axis].name.as_str())),
            _ => None,
        }
    }
    fn rename(scheme: &mut Scheme, expr: &mut Expr) {
        match name(scheme, expr).filter(|(_, axes)| !axes.is_empty()) {
            Some((field, axes)) => {
                scheme.add_param(&format!("{}_{axes}", scheme.fields[field].name));
                *expr = ExprKind::Param(scheme.params.len() - 1).into();
            }
            None => expr.for_each_child_mut(|child| rename(scheme, child)),
        }
    }
    let (mut scheme, mut expr) = (scheme.clone(), expr.clone());
    rename(&mut scheme, &mut expr);
    scheme.show(&expr)
}

/// The multiplier of a single equation, or `name: multiplier` for those equations of a system that have one.
pub fn multipliers(scheme: &Scheme, multipliers: &[Expr]) -> String {
    match multipliers {
        [] => "a combination of the basis".into(),
        [only] => scheme.show(only),
        _ => {
            let pairs = scheme.equations.iter().zip(multipliers);
            let named = pairs
                .filter(|(_, it)| **it != Expr::integer(0))
                .map(|(equation, it)| format!("{}: {}", equation.name, scheme.show(it)));
            Vec::from_iter(named).join(", ")
        }
    }
}

impl Assignment {
    /// Its name and its value, such as `u[1, 0]` and `3/2`, or `b(z)` and `z^3`. A rounded value starts with `~`.
    pub fn show(&self, scheme: &Scheme) -> (String, String) {
        match self {
            Self::Variable(variable, value) => (scheme.show(variable), value.to_string()),
            Self::Function(index, function) => {
                let mut defined = scheme.clone();
                defined.functions[*index].body = Some(function.body());
                let text = defined.show_function(*index);
                let (name, body) = text.split_once(" = ").unwrap_or_default();
                (name.into(), body.into())
            }
        }
    }
}
