//! A group of formulas with the names that they use.

use std::collections::HashSet;

use conserva_syntax::{Expr, ExprKind, Scheme};

/// A kind of derived formulas.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    /// The residuals of the equations, and the names in them, as written.
    Residuals,
    /// The derivatives of the residuals by the unknowns.
    Jacobian,
    /// The linear system of each Newton iteration, once fields are eliminated from it.
    Reduced,
    /// The density, fluxes and multipliers of each law.
    Laws,
}

/// Formulas that belong together. Each is an expression in the names of `symbols`.
#[derive(Clone, Debug, PartialEq)]
pub struct Sheet {
    /// The part to which it belongs.
    pub part: Part,
    /// What it holds, or why it is empty.
    pub title: String,
    /// The scheme, with a field or a parameter for each `let`, equation and formula, and no definition of them.
    pub symbols: Scheme,
    /// Whether the first axis lies in space too.
    pub is_steady: bool,
    /// The two sides of the equations in which the results stand.
    pub equations: Vec<[Expr; 2]>,
    /// How those sides compare, if they are not equal.
    pub comparison: Option<conserva_syntax::Comparison>,
    /// The formulas. A derived one comes after those that it uses.
    pub formulas: Vec<Formula>,
}

/// A name with its value.
#[derive(Clone, Debug, PartialEq)]
pub struct Formula {
    /// A parameter of the sheet if the value is constant, and else a field.
    pub symbol: Expr,
    /// What it stands for.
    pub meaning: Meaning,
    /// Why the sheet has it.
    pub role: Role,
    /// Its value.
    pub value: Expr,
    /// Whether the value is as the derivation left it, neither written by the user nor simplified.
    pub is_raw: bool,
}

/// What a formula stands for.
#[derive(Clone, Debug, PartialEq)]
pub enum Meaning {
    /// Its value, or the place of its name in the sheet's equations, says it all.
    Plain,
    /// The left side of an equation minus the right.
    Residual,
    /// A partial derivative.
    Derivative {
        /// What is differentiated.
        of: Expr,
        /// The grid value that varies.
        by: Expr,
    },
    /// The change of this eliminated field if no other field changes.
    ConstantTerm(usize),
    /// The density of a law.
    Density,
    /// The flux of a law along this axis.
    Flux(usize),
}

/// Why a sheet has a formula.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// The reader knows it from the scheme.
    Given,
    /// Other formulas may use it.
    Auxiliary,
    /// It was asked for.
    Result,
}

impl Part {
    /// All, in the order in which they are shown.
    pub const ALL: [Self; 4] = [Self::Residuals, Self::Jacobian, Self::Reduced, Self::Laws];

    /// The part with this [`Part::name`].
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|part| part.name() == name)
    }

    /// Its name in lower case.
    pub fn name(self) -> &'static str {
        match self {
            Self::Residuals => "residuals",
            Self::Jacobian => "jacobian",
            Self::Reduced => "reduced",
            Self::Laws => "laws",
        }
    }
}

impl Sheet {
    /// The formulas that were asked for, but for derivatives that are zero.
    pub fn results(&self) -> impl Iterator<Item = &Formula> {
        self.formulas.iter().filter(|formula| {
            let is_derivative = matches!(formula.meaning, Meaning::Derivative { .. });
            formula.role == Role::Result && !(is_derivative && formula.value == Expr::integer(0))
        })
    }

    /// The auxiliary formulas that the results or the defined functions need, each after those that it uses.
    pub fn auxiliaries(&self) -> Vec<&Formula> {
        let mut needed = HashSet::new();
        let bodies = self.symbols.functions.iter().flat_map(|it| &it.body);
        for value in self.results().map(|it| &it.value).chain(bodies) {
            self.collect_names(value, &mut needed);
        }
        let mut auxiliaries = Vec::new();
        for formula in self.formulas.iter().rev() {
            if formula.role == Role::Auxiliary && needed.contains(self.name(formula)) {
                self.collect_names(&formula.value, &mut needed);
                auxiliaries.push(formula);
            }
        }
        auxiliaries.reverse();
        auxiliaries
    }

    /// The name of one of its formulas.
    pub fn name(&self, formula: &Formula) -> &str {
        self.name_of(&formula.symbol).unwrap_or_default()
    }

    pub(super) fn name_of(&self, expr: &Expr) -> Option<&str> {
        match expr.kind {
            ExprKind::Field(field) => Some(&self.symbols.fields[field].name),
            ExprKind::Param(param) => Some(&self.symbols.params[param].name),
            _ => None,
        }
    }

    fn collect_names<'a>(&'a self, expr: &Expr, names: &mut HashSet<&'a str>) {
        names.extend(self.name_of(expr));
        expr.for_each_child(|child| self.collect_names(child, names));
    }
}
