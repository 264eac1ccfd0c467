//! Checks a sheet against the scheme with every name written out, in interval arithmetic.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use conserva_calculus::{Arithmetic, Enclosure, Graph, Id, Signs, Tape};
use conserva_syntax::{Definition, Elementary, Expr, ExprKind, Scheme};

use super::{DerivationError, Role, Sheet};

/// The ranges of the variables at each point. Most formulas have a value near 1, and the wide ones reach more branches.
const RANGES: [[f64; 2]; 6] = [
    [1.0, 1.1],
    [0.5, 2.0],
    [0.1, 4.0],
    [0.0, 1.0],
    [-2.0, 2.0],
    [-2.0, 2.0],
];

/// The scheme with one more `let` for each derived formula of a sheet.
pub(super) struct WrittenOut<'a> {
    pub graph: Graph,
    pub sheet: &'a Sheet,
    /// What each name of the sheet is in that scheme.
    names: HashMap<&'a str, ExprKind>,
}

impl<'a> WrittenOut<'a> {
    pub fn new(scheme: &'a Scheme, sheet: &'a Sheet, nodes: usize) -> Self {
        let derived = sheet.formulas.iter().filter(|it| it.role != Role::Given);
        let lets = scheme.lets.iter().map(|it| it.name.as_str());
        let lets = lets.chain(derived.clone().map(|it| sheet.name(it)));
        let equations = scheme.equations.iter().map(|it| it.name.as_str());
        let names = lets.zip((0..).map(ExprKind::Let));
        let names = HashMap::from_iter(names.chain(equations.zip((0..).map(ExprKind::Equation))));

        let mut extended = scheme.without_claims();
        extended.lets.extend(derived.map(|formula| Definition {
            name: sheet.name(formula).to_owned(),
            span: Default::default(),
            expr: renamed(sheet, &names, &formula.value),
        }));
        Self {
            graph: Graph::with_limit(&extended, nodes),
            sheet,
            names,
        }
    }

    /// The node of an expression of the sheet.
    pub fn node(&mut self, expr: &Expr) -> Id {
        self.graph.flatten(&renamed(self.sheet, &self.names, expr))
    }

    /// Fails if the two nodes of a pair certainly differ at one of the points.
    pub fn confirm(mut self, pairs: &[[Id; 2]]) -> Result<(), DerivationError> {
        let defects = Vec::from_iter(pairs.iter().map(|&[a, b]| self.graph.sub(a, b)));
        let mut tape = Tape::<Enclosure>::new(&mut self.graph, &defects);
        self.graph.check()?;
        for (point, range) in RANGES.into_iter().enumerate() {
            let variables = tape.variables().iter();
            let values = Vec::from_iter(variables.map(|it| random((point, it), range)));
            let defects = tape.evaluate_with(&values, stand_in);
            let mut signs = defects.iter().map(Arithmetic::signs);
            if signs.any(|signs| signs != Signs::NONE && !signs.meets(Signs::ZERO)) {
                return Err(DerivationError::Wrong);
            }
        }
        Ok(())
    }
}

fn renamed(sheet: &Sheet, names: &HashMap<&str, ExprKind>, expr: &Expr) -> Expr {
    fn rename(sheet: &Sheet, names: &HashMap<&str, ExprKind>, expr: &mut Expr) {
        match sheet.name_of(expr).and_then(|name| names.get(name)) {
            Some(kind) => expr.kind = kind.clone(),
            None => expr.for_each_child_mut(|child| rename(sheet, names, child)),
        }
    }
    let mut expr = expr.clone();
    rename(sheet, names, &mut expr);
    expr
}

fn random(key: impl Hash, [low, high]: [f64; 2]) -> Enclosure {
    let mut hasher = DefaultHasher::new();
    key.hash(&mut hasher);
    Enclosure::float(low + (high - low) * f64::from(hasher.finish() as u32) / f64::from(u32::MAX))
}

/// A derivative of the sum of two exponentials, which takes the place of an arbitrary function.
fn stand_in(function: usize, orders: &[u8], args: &[Enclosure]) -> Enclosure {
    let [first, second] = [0, 1].map(|term| {
        let factors = args.iter().zip(orders).enumerate();
        factors.fold(Enclosure::float(1.0), |product, (index, (arg, order))| {
            let rate = random((function, term, index), [-1.0, 1.0]);
            let factor = rate.times(*arg).call(Elementary::Exp);
            product.times(factor).times(rate.powi((*order).into()))
        })
    });
    first.plus(second)
}

#[cfg(test)]
mod tests {
    use super::super::{Part, jacobian, sheets};
    use super::*;

    #[test]
    fn a_change_to_any_formula_is_noticed() {
        let text = "scheme S { grid t: tau, s: h; field u; function k(z);
            let m = max(0, u - u[0, 1]); let F = k(u) * sqrt(1 + m^2) + divdiff(k, u, u[0, 1]);
            equation e: Dm(u, t) + Dm(F, s) = 0; }";
        let scheme = &conserva_syntax::parse_file(text).unwrap()[0];
        let sheet = sheets(scheme, Part::Jacobian, 10_000).unwrap().remove(0);
        let derived = (0..sheet.formulas.len()).filter(|it| sheet.formulas[*it].is_raw);
        assert!(derived.clone().count() >= 7);
        for index in derived {
            let mut wrong = sheet.clone();
            let value = &mut wrong.formulas[index].value;
            *value = ExprKind::Neg(Box::new(value.clone())).into();
            let mut written_out = WrittenOut::new(scheme, &wrong, 10_000);
            let pairs = jacobian::expected(&mut written_out);
            assert_eq!(written_out.confirm(&pairs), Err(DerivationError::Wrong));
        }
    }
}
