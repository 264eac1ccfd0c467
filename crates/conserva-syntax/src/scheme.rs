//! A validated scheme. What it inherits through `extends` is copied in, so it stands alone.

use std::fmt;

use num_rational::BigRational;
use serde::{Deserialize, Serialize};

use crate::{Closure, Comparison, Expr, Operator, Span};

/// One `scheme` block.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Scheme {
    /// Its name.
    pub name: String,
    /// Where the name stands.
    pub span: Span,
    /// The text of its `///` comments.
    pub doc: String,
    /// The axes; the first is time.
    pub axes: Vec<Axis>,
    /// The unknown grid functions.
    pub fields: Vec<Field>,
    /// The constants.
    pub params: Vec<Param>,
    /// The arbitrary and the defined functions.
    pub functions: Vec<Function>,
    /// The named expressions.
    pub lets: Vec<Definition>,
    /// The conditions that hold at every grid point.
    pub assumptions: Vec<Assumption>,
    /// The equations, each as its residual: left side minus right side.
    pub equations: Vec<Definition>,
    /// The equations that take the place of those near the ends.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub closures: Vec<Closure>,
    /// The time integrator, if the scheme is semi-discrete and names one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub method: Option<crate::Method>,
    /// Its own claims.
    pub claims: Vec<Claim>,
}

/// An axis of the mesh.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Axis {
    /// The coordinate's name.
    pub name: String,
    /// The step's name.
    pub step: String,
}

/// An unknown grid function.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Field {
    /// Its name.
    pub name: String,
    /// Where the name stands.
    pub span: Span,
    /// The text of its `///` comments.
    pub doc: String,
    /// Where it lives relative to the node, in steps, one entry per axis.
    pub at: Vec<BigRational>,
    /// The equation that is stated to be `for` it.
    #[serde(default)]
    pub equation: Option<usize>,
}

/// A constant.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Param {
    /// Its name.
    pub name: String,
    /// Where the name stands.
    pub span: Span,
    /// The text of its `///` comments.
    pub doc: String,
    /// Its default for runs: a constant expression without names.
    pub default: Option<Expr>,
    /// Whether it is declared with `unknown`, for a design to determine.
    #[serde(default)]
    pub is_unknown: bool,
}

/// An arbitrary or a defined function.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Function {
    /// Its name.
    pub name: String,
    /// Where the name stands.
    pub span: Span,
    /// The names of its arguments.
    pub args: Vec<String>,
    /// Its value in terms of its arguments, the parameters and the steps; `None` if it is arbitrary.
    pub body: Option<Expr>,
}

/// A named expression: a `let`, or the residual of an equation.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Definition {
    /// Its name.
    pub name: String,
    /// Where the name stands.
    pub span: Span,
    /// Its value. For an equation this is the sum of two terms, `left - right`.
    pub expr: Expr,
}

/// An `assume` statement.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Assumption {
    /// The left side.
    pub left: Expr,
    /// How the sides compare.
    pub comparison: Comparison,
    /// The right side.
    pub right: Expr,
    /// Where it stands.
    pub span: Span,
}

/// Something to be decided.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Claim {
    /// Its name.
    pub name: String,
    /// Where the name stands.
    pub span: Span,
    /// The text of its `///` comments.
    pub doc: String,
    /// The verdict that its attribute asks for.
    pub expectation: Expectation,
    /// What it states.
    pub statement: Statement,
}

/// Which verdicts a claim may have without failing the build.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Expectation {
    /// No attribute: it must be proved.
    #[default]
    Proved,
    /// `#[expect(refuted)]`.
    Refuted,
    /// `#[allow(undecided)]`.
    MayBeUndecided,
}

/// What a claim states.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Statement {
    /// `law n: divergence = combination;`.
    Law(Law),
    /// `law n: divergence = 0;`, whose multipliers are to be found.
    LawOnSolutions(Divergence),
    /// `law n: ? = combination;`, whose density and fluxes are to be found.
    LawOfMultipliers(Expr),
    /// `identity n: left = right;`.
    Identity(Expr, Expr),
    /// `inequality n: left <= right;`, or with `<`, `>=` or `>`.
    Inequality(Expr, Comparison, Expr),
    /// `law n: divergence <= combination;`, or with `>=`.
    Dissipation(Dissipation),
    /// `balance n: divergence + source = combination;`.
    Balance {
        /// The differences on the left, and the right side.
        law: Law,
        /// The other terms on the left.
        source: Expr,
    },
    /// `symmetry n { ... }`.
    Symmetry {
        /// The generator's component for each axis, where one is given.
        axes: Vec<Option<Expr>>,
        /// The generator's component for each field, where one is given.
        fields: Vec<Option<Expr>>,
    },
    /// `order n: equation = [2, 2];`.
    Order {
        /// The equation.
        equation: usize,
        /// The order along each axis.
        orders: Vec<Order>,
        /// Whether `on solutions` follows: the error is taken on solutions of the scheme's limit.
        #[serde(default)]
        on_solutions: bool,
    },
    /// `limit n: equation = value;`.
    Limit {
        /// The equation.
        equation: usize,
        /// What its residual tends to as the steps fall.
        value: Expr,
    },
}

/// A conservation law with both of its sides.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Law {
    /// The left side.
    pub divergence: Divergence,
    /// The right side: linear in the equations, with no term free of them, or the number 0.
    pub combination: Expr,
}

/// A law whose sides are ordered, so that its total moves one way. At most one side is left open.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Dissipation {
    /// The left side; `None` for `?`.
    pub divergence: Option<Divergence>,
    /// `<=` or `>=`.
    pub comparison: Comparison,
    /// The right side; `None` for `0`, whose multipliers are to be found.
    pub combination: Option<Expr>,
}

/// The left side of a law: a sum of differences and derivatives.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Divergence {
    /// The terms; several may share an axis.
    pub terms: Vec<DivergenceTerm>,
}

/// `factor * operator(operand, axis)`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct DivergenceTerm {
    /// The factor with the term's sign: numbers, parameters and steps alone.
    pub factor: Expr,
    /// `Dp`, `Dm`, `D0` or `D`.
    pub operator: Operator,
    /// The axis.
    pub axis: usize,
    /// The density or flux.
    pub operand: Expr,
}

/// An order of approximation along one axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Order {
    /// The error falls as this power of the step.
    Power(u32),
    /// There is no error.
    Exact,
}

impl Scheme {
    /// A copy of all but its claims.
    pub fn without_claims(&self) -> Self {
        Self {
            name: self.name.clone(),
            span: self.span,
            doc: self.doc.clone(),
            axes: self.axes.clone(),
            fields: self.fields.clone(),
            params: self.params.clone(),
            functions: self.functions.clone(),
            lets: self.lets.clone(),
            assumptions: self.assumptions.clone(),
            equations: self.equations.clone(),
            closures: self.closures.clone(),
            method: self.method,
            claims: Vec::new(),
        }
    }

    /// Appends a parameter without a default and returns its index. The name must be new.
    pub fn add_param(&mut self, name: &str) -> usize {
        self.params.push(Param {
            name: name.to_owned(),
            span: Span::default(),
            doc: String::new(),
            default: None,
            is_unknown: false,
        });
        self.params.len() - 1
    }
}

impl Statement {
    /// Whether it has the shape of a law: a conservation law, a dissipation law or a balance.
    pub fn is_law(&self) -> bool {
        matches!(self.keyword(), "law" | "balance")
    }

    /// The divergence and the combination of a statement that has the shape of a law, unless one is left open.
    pub fn law(&self) -> Option<Law> {
        let (divergence, combination) = self.written_sides();
        Some(Law {
            divergence: divergence?.clone(),
            combination: combination?.clone(),
        })
    }

    /// The divergence and the combination of a statement that has the shape of a law, as far as they are written.
    pub fn written_sides(&self) -> (Option<&Divergence>, Option<&Expr>) {
        match self {
            Self::Law(law) | Self::Balance { law, .. } => {
                (Some(&law.divergence), Some(&law.combination))
            }
            Self::LawOnSolutions(left) => (Some(left), None),
            Self::LawOfMultipliers(right) => (None, Some(right)),
            Self::Dissipation(law) => (law.divergence.as_ref(), law.combination.as_ref()),
            _ => (None, None),
        }
    }

    /// A statement that has the shape of a law, with the sides of `law` as its own.
    pub fn with_sides(&self, law: Law) -> Self {
        match self {
            Self::Dissipation(own) => Self::Dissipation(Dissipation {
                divergence: Some(law.divergence),
                comparison: own.comparison,
                combination: Some(law.combination),
            }),
            Self::Balance { source, .. } => Self::Balance {
                law,
                source: source.clone(),
            },
            _ => Self::Law(law),
        }
    }

    /// The two sides of a law, balance, identity or inequality, unless one is left open.
    pub fn sides(&self) -> Option<(Expr, Expr)> {
        match self {
            Self::Identity(left, right) | Self::Inequality(left, _, right) => {
                Some((left.clone(), right.clone()))
            }
            Self::Balance { law, source } => Some((
                law.divergence.to_expr().followed_by(source),
                law.combination.clone(),
            )),
            _ => (self.law()).map(|law| (law.divergence.to_expr(), law.combination)),
        }
    }

    /// How its sides compare, if it is an inequality or a dissipation law.
    pub fn comparison(&self) -> Option<Comparison> {
        match self {
            Self::Inequality(_, comparison, _) => Some(*comparison),
            Self::Dissipation(law) => Some(law.comparison),
            _ => None,
        }
    }

    /// The sign between its sides.
    pub fn relation(&self) -> &'static str {
        self.comparison().map_or("=", Comparison::symbol)
    }

    /// The expressions that are written in it.
    pub(crate) fn roots_mut(&mut self) -> Vec<&mut Expr> {
        fn of_terms(left: &mut Divergence) -> impl Iterator<Item = &mut Expr> {
            (left.terms.iter_mut()).flat_map(|it| [&mut it.factor, &mut it.operand])
        }
        match self {
            Self::Law(law) => of_terms(&mut law.divergence)
                .chain([&mut law.combination])
                .collect(),
            Self::LawOnSolutions(left) => of_terms(left).collect(),
            Self::LawOfMultipliers(value) | Self::Limit { value, .. } => vec![value],
            Self::Identity(left, right) | Self::Inequality(left, _, right) => vec![left, right],
            Self::Dissipation(law) => (law.divergence.iter_mut().flat_map(of_terms))
                .chain(&mut law.combination)
                .collect(),
            Self::Balance { law, source } => of_terms(&mut law.divergence)
                .chain([source, &mut law.combination])
                .collect(),
            Self::Symmetry { axes, fields } => axes.iter_mut().chain(fields).flatten().collect(),
            Self::Order { .. } => Vec::new(),
        }
    }

    /// The keyword that starts it.
    pub fn keyword(&self) -> &'static str {
        match self {
            Self::Law(_)
            | Self::LawOnSolutions(_)
            | Self::LawOfMultipliers(_)
            | Self::Dissipation(_) => "law",
            Self::Balance { .. } => "balance",
            Self::Inequality(..) => "inequality",
            Self::Identity(..) => "identity",
            Self::Symmetry { .. } => "symmetry",
            Self::Order { .. } => "order",
            Self::Limit { .. } => "limit",
        }
    }
}

impl fmt::Display for Order {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Power(power) => power.fmt(f),
            Self::Exact => f.write_str("exact"),
        }
    }
}
