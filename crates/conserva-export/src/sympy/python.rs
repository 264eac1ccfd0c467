//! Expressions as Python source.

use std::collections::{BTreeMap, BTreeSet};

use conserva_syntax::{Elementary, Expr, ExprKind, Factor, Scheme, Term};
use num_traits::Signed;

use crate::checked::declared_names;

/// Python's keywords, and the script's own names that a scheme's function uses.
const RESERVED: &str = "False None True and as assert async await break class continue def del elif else except \
    finally for from global if import in is lambda nonlocal not or pass raise return try while with yield \
    scheme shift Dp Dm D0 Ap Am D vary divdiff where power minimum maximum absolute sqrt exp ln sin cos tan sinh cosh \
    tanh asin acos atan asinh acosh atanh erf pi Integer Rational Add Mul";

/// Python's compiler recurses along a chain of operators, so longer ones become calls.
const LONGEST_CHAIN: usize = 100;

/// How tightly a printed expression binds.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Sum,
    Product,
    Power,
    Atom,
}

/// A string literal that holds ASCII alone.
pub(super) fn quoted(text: &str) -> String {
    let escape = |character: char| match character {
        '"' | '\\' => format!("\\{character}"),
        ' '..='~' => character.to_string(),
        '\0'..='\u{ffff}' => format!("\\u{:04x}", u32::from(character)),
        _ => format!("\\U{:08x}", u32::from(character)),
    };
    format!("\"{}\"", text.chars().map(escape).collect::<String>())
}

/// A distinct Python variable for each name of a scheme: the name itself wherever Python allows.
pub(super) struct Variables<'a>(BTreeMap<&'a str, String>);

impl<'a> Variables<'a> {
    pub fn new(scheme: &'a Scheme) -> Self {
        let names: BTreeSet<&str> = declared_names(scheme)
            .chain(scheme.functions.iter().flat_map(|function| &function.args))
            .chain(scheme.equations.iter().map(|equation| &equation.name))
            .map(String::as_str)
            .collect();
        let mut taken: BTreeSet<String> = RESERVED.split_whitespace().map(str::to_owned).collect();
        let variables = names.into_iter().map(|name| {
            let mut variable = identifier(name);
            while !taken.insert(variable.clone()) {
                variable.push('_');
            }
            (name, variable)
        });
        Self(variables.collect())
    }

    pub fn of(&self, name: &str) -> &str {
        &self.0[name]
    }
}

/// Python folds look-alike letters into one, so all but the plain Greek ones are spelt by code point.
fn identifier(name: &str) -> String {
    let spell = |character: char| match character {
        'a'..='z' | 'A'..='Z' | '0'..='9' | '_' | 'α'..='ω' | 'Α'..='Ρ' | 'Σ'..='Ω' => {
            character.to_string()
        }
        _ => format!("u{:04x}", u32::from(character)),
    };
    let prefix = if name.starts_with("__") { "name" } else { "" };
    prefix.to_owned() + &name.chars().map(spell).collect::<String>()
}

pub(super) struct Printer<'a> {
    pub scheme: &'a Scheme,
    pub variables: &'a Variables<'a>,
    /// The argument names of the function whose body is printed.
    pub arguments: &'a [String],
}

impl Printer<'_> {
    pub fn expr(&self, expr: &Expr) -> String {
        self.bound(expr, Binding::Sum)
    }

    /// The expression as a SymPy object, fit to be given a name.
    pub fn value(&self, expr: &Expr) -> String {
        self.exact(expr, Binding::Sum)
    }

    fn bound(&self, expr: &Expr, needed: Binding) -> String {
        match self.print(expr) {
            (text, binding) if binding < needed => format!("({text})"),
            (text, _) => text,
        }
    }

    fn print(&self, expr: &Expr) -> (String, Binding) {
        match &expr.kind {
            ExprKind::Number(value) if value.is_integer() && value.is_negative() => {
                (value.to_string(), Binding::Product)
            }
            ExprKind::Neg(inner) => (
                format!("-{}", self.bound(inner, Binding::Product)),
                Binding::Product,
            ),
            ExprKind::Sum(terms) if (1..=LONGEST_CHAIN).contains(&terms.len()) => {
                (self.sum(terms), Binding::Sum)
            }
            ExprKind::Product(factors) if (1..=LONGEST_CHAIN).contains(&factors.len()) => {
                (self.product(factors), Binding::Product)
            }
            ExprKind::Power(base, exponent) if is_whole_number(exponent) => {
                let text = format!(
                    "{}**{}",
                    self.exact(base, Binding::Atom),
                    self.expr(exponent)
                );
                (text, Binding::Power)
            }
            _ => (self.atom(expr), Binding::Atom),
        }
    }

    fn atom(&self, expr: &Expr) -> String {
        let scheme = self.scheme;
        let variable = |name: &str| self.variables.of(name).to_owned();
        match &expr.kind {
            ExprKind::Number(value) if value.is_integer() => value.to_string(),
            ExprKind::Number(value) => format!("Rational({}, {})", value.numer(), value.denom()),
            ExprKind::Pi => "pi".to_owned(),
            ExprKind::Coordinate(axis) => variable(&scheme.axes[*axis].name),
            ExprKind::Step(axis) => variable(&scheme.axes[*axis].step),
            ExprKind::Param(index) => variable(&scheme.params[*index].name),
            ExprKind::Field(index) => variable(&scheme.fields[*index].name),
            ExprKind::Let(index) => variable(&scheme.lets[*index].name),
            ExprKind::Equation(index) => variable(&scheme.equations[*index].name),
            ExprKind::Argument(index) => variable(&self.arguments[*index]),
            ExprKind::Neg(inner) => format!("(-{})", self.bound(inner, Binding::Atom)),
            ExprKind::Sum(terms) => format!(
                "Add({})",
                listed(terms.chunks(1).map(|term| self.sum(term)))
            ),
            ExprKind::Product(factors) => format!(
                "Mul({})",
                listed(factors.chunks(1).map(|f| self.product(f)))
            ),
            ExprKind::Power(base, exponent) => self.call("power", [&**base, exponent]),
            ExprKind::Shift(inner, offset) => {
                let steps = listed(offset[..scheme.axes.len()].iter().map(ToString::to_string));
                format!("shift({}, {steps})", self.expr(inner))
            }
            ExprKind::Along(operator, inner, axis) => {
                format!(
                    "{operator:?}({}, {})",
                    self.expr(inner),
                    variable(&scheme.axes[*axis].name)
                )
            }
            ExprKind::Call(Elementary::Abs, argument) => self.call("absolute", [&**argument]),
            ExprKind::Call(function, argument) => self.call(function.name(), [&**argument]),
            ExprKind::Min(a, b) => self.call("minimum", [&**a, b]),
            ExprKind::Max(a, b) => self.call("maximum", [&**a, b]),
            ExprKind::Apply {
                function,
                orders,
                args,
            } => {
                let mut callee = variable(&scheme.functions[*function].name);
                if orders.iter().any(|order| *order > 0) {
                    callee += &format!(
                        ".derivative({})",
                        listed(orders.iter().map(ToString::to_string))
                    );
                }
                self.call(&callee, args)
            }
            ExprKind::Vary(lagrangian, field) => {
                let field = variable(&scheme.fields[*field].name);
                format!("vary({}, {field})", self.expr(lagrangian))
            }
            ExprKind::Approx(..) => "nan".to_owned(),
            ExprKind::DivDiff(function, p, q) => {
                let function = variable(&scheme.functions[*function].name);
                format!("divdiff({function}, {}, {})", self.expr(p), self.expr(q))
            }
            ExprKind::If {
                left,
                comparison,
                right,
                then,
                otherwise,
            } => {
                let [left, right, then, otherwise] =
                    [left, right, then, otherwise].map(|e| self.expr(e));
                format!(
                    "where({left}, {}, {right}, {then}, {otherwise})",
                    quoted(comparison.symbol())
                )
            }
        }
    }

    fn call<'e>(&self, callee: &str, args: impl IntoIterator<Item = &'e Expr>) -> String {
        format!(
            "{callee}({})",
            listed(args.into_iter().map(|arg| self.expr(arg)))
        )
    }

    fn sum(&self, terms: &[Term]) -> String {
        let print = |(index, term): (usize, &Term)| match (index, term.negative) {
            (0, false) => self.expr(&term.expr),
            (0, true) => format!("-{}", self.bound(&term.expr, Binding::Product)),
            (_, false) => format!(" + {}", self.bound(&term.expr, Binding::Product)),
            (_, true) => format!(" - {}", self.bound(&term.expr, Binding::Product)),
        };
        terms.iter().enumerate().map(print).collect()
    }

    fn product(&self, factors: &[Factor]) -> String {
        let mut text = String::new();
        let mut exact = false;
        for (index, factor) in factors.iter().enumerate() {
            text += match (index, factor.divides) {
                (0, false) => "",
                (0, true) => "1 / ",
                (_, false) => " * ",
                (_, true) => " / ",
            };
            text += &match (index, factor.divides) {
                (_, true) if !exact => self.exact(&factor.expr, Binding::Power),
                (0, false) => self.bound(&factor.expr, Binding::Product),
                _ => self.bound(&factor.expr, Binding::Power),
            };
            exact |= factor.divides || !is_python_int(&factor.expr);
        }
        text
    }

    /// Prints so that Python does not divide two of its own integers, which would give a float.
    fn exact(&self, expr: &Expr, needed: Binding) -> String {
        if is_python_int(expr) {
            self.call("Integer", [expr])
        } else {
            self.bound(expr, needed)
        }
    }
}

pub(super) fn listed(items: impl Iterator<Item = String>) -> String {
    items.collect::<Vec<_>>().join(", ")
}

fn is_whole_number(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Number(value) => value.is_integer(),
        ExprKind::Neg(inner) => {
            matches!(&inner.kind, ExprKind::Number(value) if value.is_integer())
        }
        _ => false,
    }
}

/// Whether Python would compute it as an `int`. Names never are: see [`Printer::value`].
fn is_python_int(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Number(value) => value.is_integer(),
        ExprKind::Neg(inner) => is_python_int(inner),
        ExprKind::Sum(terms) => terms.iter().all(|term| is_python_int(&term.expr)),
        ExprKind::Product(factors) => factors.iter().all(|f| !f.divides && is_python_int(&f.expr)),
        _ => false,
    }
}
