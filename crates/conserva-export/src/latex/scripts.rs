//! The accents, subscripts and superscripts that show the shifts and differences of a name.

use conserva_syntax::{Expr, ExprKind, MAX_AXES, Operator};

use super::layout::{Formula, LETTER, SCRIPT_LETTER};
use super::math::Printer;
use super::names::Symbol;

impl Printer<'_> {
    pub fn name(self, name: &str) -> Formula {
        self.marked(Symbol::new(name, self.scheme), [0; MAX_AXES], &[])
    }

    pub fn shifted(mut self, offset: &[i32; MAX_AXES]) -> Self {
        for (total, step) in self.shift.iter_mut().zip(offset) {
            *total += i64::from(*step);
        }
        self
    }

    /// A name with its shifts and differences, if the expression is no more than that.
    pub fn marked_name(self, expr: &Expr, differences: &[String]) -> Option<Formula> {
        let scheme = self.scheme;
        let mut shift = [0; MAX_AXES];
        let name = match &expr.kind {
            ExprKind::Shift(inner, offset) => {
                return self.shifted(offset).marked_name(inner, differences);
            }
            ExprKind::Along(
                operator @ (Operator::Dp | Operator::Dm | Operator::D0),
                inner,
                axis,
            ) => {
                let differences = [&[self.subscript(*operator, *axis)], differences].concat();
                return self.marked_name(inner, &differences);
            }
            ExprKind::Equation(index) => {
                let symbol = Symbol::residual(&scheme.equations[*index].name);
                return Some(self.marked(symbol, self.shift, differences));
            }
            ExprKind::Field(index) => {
                shift = self.shift;
                &scheme.fields[*index].name
            }
            ExprKind::Let(index) => {
                shift = self.shift;
                &scheme.lets[*index].name
            }
            ExprKind::Coordinate(axis) => {
                shift[*axis] = self.shift[*axis];
                &scheme.axes[*axis].name
            }
            ExprKind::Step(axis) => &scheme.axes[*axis].step,
            ExprKind::Param(index) => &scheme.params[*index].name,
            ExprKind::Argument(index) => &self.arguments[*index],
            _ => return None,
        };
        let special = self.symbols.get(name).cloned();
        let symbol = special.unwrap_or_else(|| Symbol::new(name, scheme));
        Some(self.marked(symbol, shift, differences))
    }

    fn marked(self, symbol: Symbol, mut shift: [i64; MAX_AXES], differences: &[String]) -> Formula {
        let mut text = symbol.stem;
        if shift[0].abs() <= 2 && !self.is_steady && symbol.takes_accent {
            let accent = match (shift[0] > 0, symbol.letters > 1) {
                (true, true) => "widehat",
                (true, false) => "hat",
                (false, _) => "check",
            };
            for _ in 0..std::mem::take(&mut shift[0]).abs() {
                text = format!("\\{accent}{{{text}}}");
            }
        }
        let below = [symbol.index.clone(), differences.join(" ")];
        let below: Vec<_> = below.into_iter().filter(|part| !part.is_empty()).collect();
        if !below.is_empty() {
            text += &format!("_{{{}}}", below.join(","));
        }
        let above = self.superscript(shift);
        if !above.is_empty() {
            text += &format!("^{{{above}}}");
        }
        let scripts = (symbol.index.len().min(3) + differences.len()).max(above.len() * 3 / 2);
        Formula::new(
            text,
            LETTER * symbol.letters as f32 + SCRIPT_LETTER * scripts as f32 + symbol.extra,
        )
    }

    /// `+` and `--` on a line; `[+2x,-y]` where the axis must be named.
    fn superscript(self, shift: [i64; MAX_AXES]) -> String {
        let sign = |steps: i64| if steps < 0 { "-" } else { "+" };
        if shift == [0; MAX_AXES] {
            return String::new();
        }
        let on_line = match (self.is_steady, &shift[..self.scheme.axes.len()]) {
            (false, &[0, steps]) | (true, &[steps]) => Some(steps),
            _ => None,
        };
        if let Some(steps @ -2..=2) = on_line {
            return sign(steps).repeat(steps.unsigned_abs() as usize);
        }
        let moved = self
            .scheme
            .axes
            .iter()
            .zip(shift)
            .filter(|(_, steps)| *steps != 0);
        let parts: Vec<_> = moved
            .map(|(axis, steps)| match steps.abs() {
                1 => format!("{}{}", sign(steps), self.name(&axis.name).text()),
                _ => format!("{steps:+}{}", self.name(&axis.name).text()),
            })
            .collect();
        format!("[{}]", parts.join(","))
    }

    pub fn subscript(self, operator: Operator, axis: usize) -> String {
        let name = self.name(&self.scheme.axes[axis].name).text();
        match operator {
            Operator::Dp | Operator::Ap | Operator::D => name,
            Operator::Dm | Operator::Am => format!("\\bar{{{name}}}"),
            Operator::D0 => format!("\\mathring{{{name}}}"),
        }
    }
}
