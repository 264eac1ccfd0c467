//! Expressions as the user wrote them, with every name resolved to an index into its scheme.

use num_rational::BigRational;
use serde::{Deserialize, Serialize};

use crate::Span;

/// The most axes that a grid may have.
pub const MAX_AXES: usize = 4;

/// A shift in whole steps along each axis; axes that the grid lacks hold zero.
pub type Offset = [i32; MAX_AXES];

/// An expression and its place in the source.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Expr {
    /// What it is.
    pub kind: ExprKind,
    /// Where it stands; empty for a derived expression.
    pub span: Span,
}

impl From<ExprKind> for Expr {
    fn from(kind: ExprKind) -> Self {
        Self {
            kind,
            span: Span::default(),
        }
    }
}

/// The forms of an expression. Sums and products are flat, so depth grows with brackets alone.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum ExprKind {
    /// An exact number.
    Number(BigRational),
    /// `pi`.
    Pi,
    /// The coordinate along an axis.
    Coordinate(usize),
    /// The step of an axis.
    Step(usize),
    /// A parameter.
    Param(usize),
    /// A field at the central node.
    Field(usize),
    /// A `let` name.
    Let(usize),
    /// The residual of an equation.
    Equation(usize),
    /// An argument of the function whose body this is.
    Argument(usize),
    /// `-e`.
    Neg(Box<Expr>),
    /// Terms added from left to right.
    Sum(Vec<Term>),
    /// Factors applied from left to right.
    Product(Vec<Factor>),
    /// `base ^ exponent`.
    Power(Box<Expr>, Box<Expr>),
    /// `e[1, -1]`.
    Shift(Box<Expr>, Offset),
    /// A difference, average or derivative along an axis.
    Along(Operator, Box<Expr>, usize),
    /// An elementary function of one argument.
    Call(Elementary, Box<Expr>),
    /// `min(a, b)`.
    Min(Box<Expr>, Box<Expr>),
    /// `max(a, b)`.
    Max(Box<Expr>, Box<Expr>),
    /// A declared function or a derivative of it, such as `b(x)` or `g_y_z(u, v)`.
    Apply {
        /// The function.
        function: usize,
        /// How often it is differentiated by each argument.
        orders: Vec<u8>,
        /// The arguments.
        args: Vec<Expr>,
    },
    /// `divdiff(b, p, q)` of a function of one argument.
    DivDiff(usize, Box<Expr>, Box<Expr>),
    /// `vary(L, u)`: the Euler operator of `L` by a field.
    Vary(Box<Expr>, usize),
    /// `approx(e, 0..1, -1..2)`, with the lowest and the highest shift along each axis. Only a design gives it a value.
    Approx(Box<Expr>, Vec<(i32, i32)>),
    /// `if left < right { then } else { otherwise }`.
    If {
        /// The left side of the condition.
        left: Box<Expr>,
        /// How the sides are compared.
        comparison: Comparison,
        /// The right side of the condition.
        right: Box<Expr>,
        /// The value where the condition holds.
        then: Box<Expr>,
        /// The value elsewhere.
        otherwise: Box<Expr>,
    },
}

/// One term of a sum.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Term {
    /// Whether it is subtracted.
    pub negative: bool,
    /// Its value.
    pub expr: Expr,
}

/// One factor of a product.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Factor {
    /// Whether it divides.
    pub divides: bool,
    /// Its value.
    pub expr: Expr,
}

/// An operator along one axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Operator {
    /// The forward difference.
    Dp,
    /// The backward difference.
    Dm,
    /// The central difference.
    D0,
    /// The forward average.
    Ap,
    /// The backward average.
    Am,
    /// The exact total derivative.
    D,
}

/// An elementary function of one argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Elementary {
    /// The square root.
    Sqrt,
    /// The exponential.
    Exp,
    /// The natural logarithm, also written `log`.
    Ln,
    /// The sine.
    Sin,
    /// The cosine.
    Cos,
    /// The tangent.
    Tan,
    /// The hyperbolic sine.
    Sinh,
    /// The hyperbolic cosine.
    Cosh,
    /// The hyperbolic tangent.
    Tanh,
    /// The absolute value.
    Abs,
    /// The inverse sine.
    Asin,
    /// The inverse cosine.
    Acos,
    /// The inverse tangent.
    Atan,
    /// The inverse hyperbolic sine.
    Asinh,
    /// The inverse hyperbolic cosine.
    Acosh,
    /// The inverse hyperbolic tangent.
    Atanh,
    /// The error function.
    Erf,
}

/// How two sides compare.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Comparison {
    /// `<`.
    Less,
    /// `<=`.
    LessEqual,
    /// `>`.
    Greater,
    /// `>=`.
    GreaterEqual,
    /// `!=`, which the language allows in `assume` alone.
    NotEqual,
}

impl Expr {
    /// A whole number.
    pub fn integer(value: i64) -> Self {
        ExprKind::Number(BigRational::from_integer(value.into())).into()
    }
}

impl Operator {
    pub(crate) const ALL: [Self; 6] = [Self::Dp, Self::Dm, Self::D0, Self::Ap, Self::Am, Self::D];

    /// Its name in the language.
    pub fn name(self) -> &'static str {
        match self {
            Self::Dp => "Dp",
            Self::Dm => "Dm",
            Self::D0 => "D0",
            Self::Ap => "Ap",
            Self::Am => "Am",
            Self::D => "D",
        }
    }
}

impl Elementary {
    /// Those whose names a scheme may give to a function of its own, which then wins.
    pub(crate) const REDECLARABLE: [Self; 7] = [
        Self::Asin,
        Self::Acos,
        Self::Atan,
        Self::Asinh,
        Self::Acosh,
        Self::Atanh,
        Self::Erf,
    ];

    /// The others.
    pub(crate) const RESERVED: [Self; 10] = [
        Self::Sqrt,
        Self::Exp,
        Self::Ln,
        Self::Sin,
        Self::Cos,
        Self::Tan,
        Self::Sinh,
        Self::Cosh,
        Self::Tanh,
        Self::Abs,
    ];

    /// Its name in the language.
    pub fn name(self) -> &'static str {
        match self {
            Self::Sqrt => "sqrt",
            Self::Exp => "exp",
            Self::Ln => "ln",
            Self::Sin => "sin",
            Self::Cos => "cos",
            Self::Tan => "tan",
            Self::Sinh => "sinh",
            Self::Cosh => "cosh",
            Self::Tanh => "tanh",
            Self::Abs => "abs",
            Self::Asin => "asin",
            Self::Acos => "acos",
            Self::Atan => "atan",
            Self::Asinh => "asinh",
            Self::Acosh => "acosh",
            Self::Atanh => "atanh",
            Self::Erf => "erf",
        }
    }
}

impl Comparison {
    pub(crate) const ALL: [Self; 5] = [
        Self::Less,
        Self::LessEqual,
        Self::Greater,
        Self::GreaterEqual,
        Self::NotEqual,
    ];

    /// Its symbol in the language.
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Less => "<",
            Self::LessEqual => "<=",
            Self::Greater => ">",
            Self::GreaterEqual => ">=",
            Self::NotEqual => "!=",
        }
    }
}
