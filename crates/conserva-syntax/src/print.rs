//! Expressions and claims as text that parses back to the same value, with few brackets.

use num_traits::Signed;

use crate::{
    Claim, Comparison, Expr, ExprKind, Factor, Function, Law, Scheme, Statement, Term, number,
};

impl Scheme {
    /// An expression in the scheme's own names.
    pub fn show(&self, expr: &Expr) -> String {
        Printer {
            scheme: self,
            arguments: &[],
        }
        .text(expr)
    }

    /// A whole `law` line.
    pub fn show_law(&self, name: &str, law: &Law) -> String {
        format!(
            "law {name}: {} = {};",
            self.show(&law.divergence.to_expr()),
            self.show(&law.combination)
        )
    }

    /// The declaration of the function with this index, without its keyword: `b(z)` or `f(z) = z^2`.
    pub fn show_function(&self, index: usize) -> String {
        let Function {
            name, args, body, ..
        } = &self.functions[index];
        let printer = Printer {
            scheme: self,
            arguments: args,
        };
        let value = body
            .as_ref()
            .map(|body| format!(" = {}", printer.text(body)));
        format!("{name}({}){}", args.join(", "), value.unwrap_or_default())
    }

    /// The line of a claim that has the shape of a law, with the sides of `law` as its own.
    pub fn show_with_sides(&self, claim: &Claim, law: &Law) -> String {
        let statement = claim.statement.with_sides(law.clone());
        self.show_claim(&Claim {
            statement,
            ..claim.clone()
        })
    }

    /// A claim's whole line, without its attribute.
    pub fn show_claim(&self, claim: &Claim) -> String {
        let name = &claim.name;
        match &claim.statement {
            Statement::Law(law) => self.show_law(name, law),
            Statement::LawOnSolutions(left) => {
                format!("law {name}: {} = 0;", self.show(&left.to_expr()))
            }
            Statement::LawOfMultipliers(right) => format!("law {name}: ? = {};", self.show(right)),
            Statement::Dissipation(law) => {
                let left = law.divergence.as_ref().map(|it| self.show(&it.to_expr()));
                let right = law.combination.as_ref().map(|it| self.show(it));
                let (left, right) = (left.as_deref(), right.as_deref());
                let sign = law.comparison.symbol();
                format!(
                    "law {name}: {} {sign} {};",
                    left.unwrap_or("?"),
                    right.unwrap_or("0")
                )
            }
            statement @ (Statement::Identity(..)
            | Statement::Inequality(..)
            | Statement::Balance { .. }) => {
                let (left, right) = statement.sides().expect("both sides are written");
                let (keyword, sign) = (statement.keyword(), statement.relation());
                format!(
                    "{keyword} {name}: {} {sign} {};",
                    self.show(&left),
                    self.show(&right)
                )
            }
            Statement::Symmetry { axes, fields } => {
                let names = self
                    .axes
                    .iter()
                    .map(|axis| &axis.name)
                    .chain(self.fields.iter().map(|field| &field.name));
                let components =
                    names
                        .zip(axes.iter().chain(fields))
                        .filter_map(|(name, component)| {
                            Some(format!("{name}: {}", self.show(component.as_ref()?)))
                        });
                format!("symmetry {name} {{ {} }}", list(components))
            }
            Statement::Order {
                equation,
                orders,
                on_solutions,
            } => format!(
                "order {name}: {} = [{}]{};",
                self.equations[*equation].name,
                list(orders),
                if *on_solutions { " on solutions" } else { "" }
            ),
            Statement::Limit { equation, value } => format!(
                "limit {name}: {} = {};",
                self.equations[*equation].name,
                self.show(value)
            ),
        }
    }
}

fn list(items: impl IntoIterator<Item = impl ToString>) -> String {
    items
        .into_iter()
        .map(|item| item.to_string())
        .collect::<Vec<_>>()
        .join(", ")
}

/// How tightly a text holds together, a leading minus aside.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Binding {
    Sum,
    Product,
    Power,
    Atom,
}

struct Printed {
    /// Whether a minus stands before all of it. A sum carries its signs in its text.
    negative: bool,
    text: String,
    binding: Binding,
}

impl Printed {
    fn new(text: impl Into<String>, binding: Binding) -> Self {
        Self {
            negative: false,
            text: text.into(),
            binding,
        }
    }

    fn negated(self) -> Self {
        if self.binding == Binding::Sum {
            return Self::new(format!("({})", self.text), Binding::Atom).negated();
        }
        Self {
            negative: !self.negative,
            ..self
        }
    }

    fn signed(self) -> String {
        if self.negative {
            format!("-{}", self.text)
        } else {
            self.text
        }
    }

    /// The text for a place that needs this binding and takes no sign.
    fn operand(self, needed: Binding) -> String {
        if self.negative || self.binding < needed {
            format!("({})", self.signed())
        } else {
            self.text
        }
    }

    /// The text for a place that needs this binding and takes a sign.
    fn signed_operand(self, needed: Binding) -> String {
        if self.binding < needed {
            self.operand(needed)
        } else {
            self.signed()
        }
    }
}

struct Printer<'a> {
    scheme: &'a Scheme,
    arguments: &'a [String],
}

impl Printer<'_> {
    fn text(&self, expr: &Expr) -> String {
        self.print(expr).signed()
    }

    fn print(&self, expr: &Expr) -> Printed {
        match &expr.kind {
            ExprKind::Number(value) => {
                let text = number::show_magnitude(value);
                let binding = if text.contains('/') {
                    Binding::Product
                } else {
                    Binding::Atom
                };
                Printed {
                    negative: value.is_negative(),
                    text,
                    binding,
                }
            }
            ExprKind::Neg(inner) => self.print(inner).negated(),
            ExprKind::Sum(terms) => self.sum(terms),
            ExprKind::Product(factors) => self.product(factors),
            ExprKind::Power(base, exponent) => {
                let base = self.print(base).operand(Binding::Atom);
                Printed::new(
                    base + "^" + &self.print(exponent).signed_operand(Binding::Power),
                    Binding::Power,
                )
            }
            ExprKind::If {
                left,
                comparison,
                right,
                then,
                otherwise,
            } => {
                let condition = self.condition(left, *comparison, right);
                let text = format!(
                    "if {condition} {{ {} }} else {{ {} }}",
                    self.text(then),
                    self.text(otherwise)
                );
                Printed::new(text, Binding::Sum)
            }
            _ => Printed::new(self.atom(expr), Binding::Atom),
        }
    }

    fn atom(&self, expr: &Expr) -> String {
        let scheme = self.scheme;
        let call = |name: &str, args: &[&Expr]| {
            format!("{name}({})", list(args.iter().map(|arg| self.text(arg))))
        };
        match &expr.kind {
            ExprKind::Pi => "pi".to_owned(),
            ExprKind::Coordinate(axis) => scheme.axes[*axis].name.clone(),
            ExprKind::Step(axis) => scheme.axes[*axis].step.clone(),
            ExprKind::Param(index) => scheme.params[*index].name.clone(),
            ExprKind::Field(index) => scheme.fields[*index].name.clone(),
            ExprKind::Let(index) => scheme.lets[*index].name.clone(),
            ExprKind::Equation(index) => scheme.equations[*index].name.clone(),
            ExprKind::Argument(index) => self
                .arguments
                .get(*index)
                .cloned()
                .unwrap_or_else(|| format!("z{index}")),
            ExprKind::Shift(inner, offset) => {
                format!(
                    "{}[{}]",
                    self.print(inner).operand(Binding::Atom),
                    list(&offset[..scheme.axes.len()])
                )
            }
            ExprKind::Along(operator, inner, axis) => {
                format!(
                    "{}({}, {})",
                    operator.name(),
                    self.text(inner),
                    scheme.axes[*axis].name
                )
            }
            ExprKind::Call(function, arg) => call(function.name(), &[arg]),
            ExprKind::Min(a, b) => call("min", &[a, b]),
            ExprKind::Max(a, b) => call("max", &[a, b]),
            ExprKind::Apply {
                function,
                orders,
                args,
            } => call(
                &derivative_name(&scheme.functions[*function], orders),
                &args.iter().collect::<Vec<_>>(),
            ),
            ExprKind::Vary(lagrangian, field) => {
                format!(
                    "vary({}, {})",
                    self.text(lagrangian),
                    scheme.fields[*field].name
                )
            }
            ExprKind::Approx(target, ranges) => {
                let ranges = ranges.iter().map(|(low, high)| format!("{low}..{high}"));
                format!("approx({}, {})", self.text(target), list(ranges))
            }
            ExprKind::DivDiff(function, p, q) => {
                format!(
                    "divdiff({}, {}, {})",
                    scheme.functions[*function].name,
                    self.text(p),
                    self.text(q)
                )
            }
            _ => self.print(expr).operand(Binding::Atom),
        }
    }

    /// The language has no `!=` in conditions.
    fn condition(&self, left: &Expr, comparison: Comparison, right: &Expr) -> String {
        if comparison == Comparison::NotEqual {
            let terms = [(false, left), (true, right)].map(|(negative, side)| Term {
                negative,
                expr: side.clone(),
            });
            return format!("abs({}) > 0", self.sum(&terms).signed());
        }
        format!(
            "{} {} {}",
            self.text(left),
            comparison.symbol(),
            self.text(right)
        )
    }

    fn sum(&self, terms: &[Term]) -> Printed {
        let mut printed = terms.iter().map(|term| {
            let printed = self.print(&term.expr);
            if term.negative {
                printed.negated()
            } else {
                printed
            }
        });
        let Some(first) = printed.next() else {
            return Printed::new("0", Binding::Atom);
        };
        if terms.len() == 1 {
            return first;
        }
        let text = printed
            .map(Printed::signed)
            .fold(first.signed(), |sum, term| match term.strip_prefix('-') {
                Some(rest) => sum + " - " + rest,
                None => sum + " + " + &term,
            });
        Printed::new(text, Binding::Sum)
    }

    /// The signs of the factors gather in front.
    fn product(&self, factors: &[Factor]) -> Printed {
        match factors {
            [] => return Printed::new("1", Binding::Atom),
            [only] if !only.divides => return self.print(&only.expr),
            _ => {}
        }
        let mut product = Printed::new("", Binding::Product);
        for factor in factors {
            let mut printed = self.print(&factor.expr);
            product.negative ^= std::mem::take(&mut printed.negative);
            let (joint, needed) = match (product.text.is_empty(), factor.divides) {
                (true, false) => ("", Binding::Product),
                (true, true) => ("1 / ", Binding::Power),
                (false, false) => (" * ", Binding::Product),
                (false, true) => (" / ", Binding::Power),
            };
            product.text += joint;
            product.text += &printed.operand(needed);
        }
        product
    }
}

fn derivative_name(function: &Function, orders: &[u8]) -> String {
    let suffixes = function
        .args
        .iter()
        .zip(orders)
        .map(|(arg, &order)| format!("_{arg}").repeat(order.into()));
    function.name.clone() + &suffixes.collect::<String>()
}
