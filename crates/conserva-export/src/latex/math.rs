//! Expressions in Samarskii's notation: hats and checks for time layers, subscripts for differences.

use conserva_syntax::{
    Comparison, Elementary, Expr, ExprKind, Factor, MAX_AXES, Operator, Scheme, Term,
};
use num_traits::Signed;

use super::layout::{Formula, Height, LETTER, LINE, SCRIPT_LETTER};
use super::names::Symbols;
use crate::checked::signed_factors;

/// The widest that something unbreakable may be: a fraction, a root or a list of cases.
const WIDEST: f32 = 0.8 * LINE;

/// Where a term stands in a sum. The first has no plus sign.
#[derive(Clone, Copy)]
pub(super) enum Place {
    First,
    Later,
}

/// Prints the expressions of one scheme. A shift is carried down to the names that it moves.
#[derive(Clone, Copy)]
pub(super) struct Printer<'a> {
    pub scheme: &'a Scheme,
    pub arguments: &'a [String],
    pub shift: [i64; MAX_AXES],
    pub symbols: &'a Symbols,
    /// Whether the first axis lies in space, so that its shifts are no accents.
    pub is_steady: bool,
    /// Whether this is an exponent, where fractions are written with a slash.
    small: bool,
}

impl<'a> Printer<'a> {
    pub fn new(scheme: &'a Scheme, arguments: &'a [String]) -> Self {
        static NONE: Symbols = Symbols::new();
        Self {
            scheme,
            arguments,
            shift: [0; MAX_AXES],
            symbols: &NONE,
            is_steady: false,
            small: false,
        }
    }

    pub fn expr(self, expr: &Expr) -> Formula {
        if let Some(name) = self.marked_name(expr, &[]) {
            return name;
        }
        match &expr.kind {
            ExprKind::Number(value) if value.is_integer() && !value.is_negative() => digits(value),
            ExprKind::Number(_) | ExprKind::Neg(_) | ExprKind::Product(_) => {
                let (negative, factors) = signed_factors(expr);
                Place::First.sign(negative).then(self.product(&factors))
            }
            ExprKind::Pi => Formula::new("\\pi", LETTER),
            ExprKind::Sum(terms) => self.sum(terms),
            ExprKind::Power(base, exponent) => self.power(base, exponent),
            ExprKind::Shift(inner, offset) => self.shifted(offset).expr(inner),
            ExprKind::Along(operator, inner, axis) => self.along(*operator, inner, *axis),
            ExprKind::Call(function, argument) => self.elementary(*function, argument),
            ExprKind::Min(a, b) => {
                Formula::new("\\min", 1.7).then(self.list([&**a, b]).bracketed())
            }
            ExprKind::Max(a, b) => {
                Formula::new("\\max", 1.9).then(self.list([&**a, b]).bracketed())
            }
            ExprKind::Apply {
                function,
                orders,
                args,
            } => self
                .function(*function, orders)
                .then(self.list(args).bracketed()),
            ExprKind::DivDiff(function, p, q) => self
                .function(*function, &[])
                .then(self.list([&**p, q]).between("[", "]")),
            ExprKind::If {
                left,
                comparison,
                right,
                then,
                otherwise,
            } => {
                let condition = self.comparison(left, *comparison, right);
                cases(condition, self.expr(then), self.expr(otherwise))
            }
            ExprKind::Vary(lagrangian, field) => self.variation(lagrangian, *field),
            ExprKind::Approx(target, ranges) => {
                let ranges = ranges
                    .iter()
                    .map(|(low, high)| format!(",\\ {{{low}}}..{{{high}}}"));
                let arguments = ranges.fold(self.expr(target), |all, range| all.push(range, 3.0));
                Formula::new("\\operatorname{approx}", 3.0).then(arguments.bracketed())
            }
            _ => unreachable!("names are printed above"),
        }
    }

    pub fn comparison(self, left: &Expr, comparison: Comparison, right: &Expr) -> Formula {
        let sign = match comparison {
            Comparison::Less => "<",
            Comparison::LessEqual => "\\le",
            Comparison::Greater => ">",
            Comparison::GreaterEqual => "\\ge",
            Comparison::NotEqual => "\\ne",
        };
        self.expr(left).relation(sign, self.expr(right))
    }

    fn along(self, operator: Operator, inner: &Expr, axis: usize) -> Formula {
        let subscript = format!("_{{{}}}", self.subscript(operator, axis));
        match operator {
            Operator::D => {
                let operand = match inner.kind {
                    ExprKind::Along(Operator::D, ..) => self.expr(inner),
                    _ => self
                        .marked_name(inner, &[])
                        .unwrap_or_else(|| self.expr(inner).bracketed()),
                };
                Formula::new(format!("\\mathrm{{D}}{subscript} "), 1.2).then(operand)
            }
            Operator::Ap | Operator::Am => self
                .expr(inner)
                .between("\\langle ", "\\rangle")
                .push(subscript, SCRIPT_LETTER),
            _ => self.expr(inner).bracketed().push(subscript, SCRIPT_LETTER),
        }
    }

    /// The variational derivative. A shift moves the field with the Lagrangian.
    fn variation(self, lagrangian: &Expr, field: usize) -> Formula {
        let field = self.expr(&ExprKind::Field(field).into());
        let derivative = |above: Formula| {
            let text = format!(
                "\\frac{{\\delta {}}}{{\\delta {}}}",
                above.text(),
                field.text()
            );
            Formula::new(text, above.width().max(field.width()) + 0.8).raised(Height::Fraction)
        };
        match self.marked_name(lagrangian, &[]) {
            Some(name) => derivative(name),
            None => derivative(Formula::default()).then(self.expr(lagrangian).bracketed()),
        }
    }

    fn sum(self, terms: &[Term]) -> Formula {
        let places = std::iter::once(Place::First).chain(std::iter::repeat(Place::Later));
        let printed = terms.iter().zip(places).map(|(term, place)| {
            let (negative, factors) = signed_factors(&term.expr);
            let sign = place.sign(negative ^ term.negative);
            sign.then(self.product(&factors))
        });
        printed.reduce(Formula::then).unwrap_or_else(|| digits(0))
    }

    /// A term of a sum before a further factor, where a 1 is left out.
    pub fn coefficient(self, expr: &Expr, place: Place) -> Formula {
        let (negative, factors) = signed_factors(expr);
        let sign = place.sign(negative);
        match factors[..] {
            [] => sign,
            _ => sign.then(self.product(&factors)).push("\\, ", 0.2),
        }
    }

    /// Divisors go under the factors before them, as in `a / b * c`.
    fn product(self, factors: &[Factor]) -> Formula {
        let factors = split_fractions(factors);
        let end = factors
            .iter()
            .rposition(|factor| factor.divides)
            .map_or(0, |last| last + 1);
        let part = |factors: &[Factor], divides| -> Vec<Expr> {
            factors
                .iter()
                .filter(|f| f.divides == divides)
                .map(|f| f.expr.clone())
                .collect()
        };
        let rest = part(&factors[end..], false);
        if end == 0 {
            return self.juxtaposed(None, &rest);
        }
        let (above, below) = (part(&factors[..end], false), part(&factors[..end], true));
        self.fraction(&above, &below, &rest)
    }

    /// A fraction, and the factors that follow it.
    fn fraction(self, above: &[Expr], below: &[Expr], rest: &[Expr]) -> Formula {
        // A lone factor above or below the bar needs no brackets.
        let [top, bottom] = [above, below].map(|factors| match factors {
            [only] => self.expr(only),
            _ => self.juxtaposed(None, factors),
        });
        let width = top.width().max(bottom.width()) + 0.3;
        // Half of something long or tall reads better with the fraction in front.
        let is_large = top.height >= Height::Fraction || top.width() > 6.0;
        if is_large
            && !self.small
            && matches!(below, [only] if matches!(only.kind, ExprKind::Number(_)))
        {
            let numbers = above
                .iter()
                .take(1)
                .filter(|it| matches!(it.kind, ExprKind::Number(_)));
            let (number, others) = above.split_at(numbers.count() * usize::from(above.len() > 1));
            return self.fraction(number, below, &[others, rest].concat());
        }
        if width <= WIDEST && !self.small {
            let height = match top.height.max(bottom.height) {
                Height::Fraction | Height::Stack => Height::Stack,
                _ => Height::Fraction,
            };
            let text = format!("\\frac{{{}}}{{{}}}", full_size(&top), full_size(&bottom));
            return self.juxtaposed(Some(Formula::new(text, width).raised(height)), rest);
        }
        let top = match above {
            [only] if needs_brackets(only) => top.bracketed(),
            _ => top,
        };
        let bottom = match below {
            [only] if !needs_brackets(only) => bottom,
            _ => bottom.bracketed(),
        };
        let slash = if self.small { "/" } else { " \\big/ " };
        let quotient = top.breakable(slash, 0.6, 2.0, "").then(bottom);
        match rest {
            [] => quotient,
            _ => self.juxtaposed(Some(quotient.bracketed()), rest),
        }
    }

    /// Factors side by side, after `start` if there is one.
    fn juxtaposed(self, start: Option<Formula>, factors: &[Expr]) -> Formula {
        let mut product = start;
        for (place, factor) in factors.iter().enumerate() {
            let mut printed = self.expr(factor);
            // A derivative would seem to act on the factors that follow it.
            let is_derivative = matches!(
                unshifted(factor).kind,
                ExprKind::Along(Operator::D, ..) | ExprKind::Vary(..)
            );
            if needs_brackets(factor) || (is_derivative && place + 1 < factors.len()) {
                printed = printed.bracketed();
            }
            let opening = printed.text();
            let needs_dot = opening
                .trim_start_matches('{')
                .starts_with(|c: char| c.is_ascii_digit())
                || opening.starts_with("\\frac");
            product = Some(match product {
                None => printed,
                Some(left) if needs_dot => left.breakable(" \\cdot ", 0.75, 2.5, "").then(printed),
                Some(left) => left.breakable("\\, ", 0.2, 2.5, "\\times ").then(printed),
            });
        }
        product.unwrap_or_else(|| digits(1))
    }

    fn power(self, base: &Expr, exponent: &Expr) -> Formula {
        let printed = self.expr(base);
        let bare = match &unshifted(base).kind {
            ExprKind::Number(value) => value.is_integer() && !value.is_negative(),
            ExprKind::Along(Operator::D, ..)
            | ExprKind::Vary(..)
            | ExprKind::Call(..)
            | ExprKind::Power(..) => false,
            _ => !needs_brackets(base) && !printed.text().contains('^'),
        };
        self.raise(if bare { printed } else { printed.bracketed() }, exponent)
    }

    fn raise(self, base: Formula, exponent: &Expr) -> Formula {
        let exponent = Self {
            small: true,
            ..self
        }
        .expr(exponent);
        base.push(format!("^{{{}}}", exponent.text()), 0.75 * exponent.width())
    }

    fn elementary(self, function: Elementary, argument: &Expr) -> Formula {
        let printed = self.expr(argument);
        let command = match function {
            Elementary::Abs => return printed.between("\\lvert ", "\\rvert").push("{}", 0.0),
            Elementary::Sqrt if printed.width() > WIDEST => {
                return printed.bracketed().push("^{1/2}", 1.2);
            }
            Elementary::Sqrt => {
                let root = format!("\\sqrt{{{}}}", printed.text());
                return Formula::new(root, printed.width() + 1.0)
                    .raised(printed.height.max(Height::Brackets));
            }
            Elementary::Exp if printed.width() < 4.0 => {
                return self.raise(Formula::new("\\mathrm{e}", 0.5), argument);
            }
            Elementary::Asin | Elementary::Acos | Elementary::Atan => {
                format!("\\arc{}", &function.name()[1..])
            }
            Elementary::Asinh | Elementary::Acosh | Elementary::Atanh | Elementary::Erf => {
                let command = format!("\\operatorname{{{}}}", function.name());
                return Formula::new(command, 2.2).then(printed.bracketed());
            }
            _ => format!("\\{}", function.name()),
        };
        let width = 0.42 * command.len() as f32;
        Formula::new(command, width).then(printed.bracketed())
    }

    /// Primes for a function of one argument, and partial derivatives by name for the others.
    pub fn function(self, index: usize, orders: &[u8]) -> Formula {
        let function = &self.scheme.functions[index];
        let name = self.name(&function.name);
        match orders {
            [order @ 0..=3] => name.push("'".repeat(usize::from(*order)), 0.3 * f32::from(*order)),
            [order] => name.push(format!("^{{({order})}}"), 1.2),
            _ => {
                let partials = function
                    .args
                    .iter()
                    .zip(orders)
                    .filter(|(_, order)| **order > 0);
                let partials = partials.map(|(argument, order)| {
                    let power = if *order > 1 {
                        format!("^{{{order}}}")
                    } else {
                        String::new()
                    };
                    Formula::new(
                        format!("\\partial_{{{}}}{power} ", self.name(argument).text()),
                        1.1,
                    )
                });
                partials.fold(Formula::default(), Formula::then).then(name)
            }
        }
    }

    pub fn list<'e>(self, items: impl IntoIterator<Item = &'e Expr>) -> Formula {
        let printed = items.into_iter().map(|item| self.expr(item));
        printed
            .reduce(|list, item| list.push(", ", 0.5).breakable("", 0.0, 0.5, "").then(item))
            .unwrap_or_default()
    }
}

/// The text of a numerator or denominator, in which fractions keep their size.
fn full_size(part: &Formula) -> String {
    part.text().replace("\\frac{", "\\dfrac{")
}

impl Place {
    fn sign(self, negative: bool) -> Formula {
        match (negative, self) {
            (false, Self::First) => Formula::default(),
            (true, Self::First) => Formula::new("-", 0.8),
            (false, Self::Later) => Formula::default().breakable(" + ", 1.25, 0.8, ""),
            (true, Self::Later) => Formula::default().breakable(" - ", 1.25, 0.8, ""),
        }
    }
}

fn digits(number: impl ToString) -> Formula {
    let text = number.to_string();
    let mantissa = text.trim_end_matches('0');
    match text.len() - mantissa.len() {
        zeros @ 6.. if mantissa == "1" => Formula::new(format!("{{10^{{{zeros}}}}}"), 2.0),
        _ => Formula::new(&text, 0.5 * text.len() as f32),
    }
}

fn cases(condition: Formula, then: Formula, otherwise: Formula) -> Formula {
    let width = then.width().max(otherwise.width()) + condition.width().max(3.5) + 3.5;
    if width > WIDEST {
        let chosen = then
            .breakable(" \\text{ if } ", 1.4, 0.0, "")
            .then(condition);
        return chosen
            .breakable(" \\text{ else } ", 2.3, 0.0, "")
            .then(otherwise)
            .bracketed();
    }
    let (condition, then, otherwise) = (condition.text(), then.text(), otherwise.text());
    let rows = format!("{then} & \\text{{if }} {condition} \\\\ {otherwise} & \\text{{otherwise}}");
    Formula::new(format!("\\begin{{cases}} {rows} \\end{{cases}}"), width).raised(Height::Stack)
}

fn unshifted(expr: &Expr) -> &Expr {
    match &expr.kind {
        ExprKind::Shift(inner, _) => unshifted(inner),
        _ => expr,
    }
}

/// Whether it must be bracketed beside another factor.
fn needs_brackets(expr: &Expr) -> bool {
    matches!(
        unshifted(expr).kind,
        ExprKind::Sum(_) | ExprKind::Neg(_) | ExprKind::Product(_) | ExprKind::If { .. }
    )
}

/// Writes each fractional number as a factor and a divisor.
fn split_fractions(factors: &[Factor]) -> Vec<Factor> {
    let split = |factor: &Factor| match &factor.expr.kind {
        ExprKind::Number(value) if !value.is_integer() => {
            [(value.numer(), false), (value.denom(), true)]
                .into_iter()
                .filter(|(part, _)| **part != 1.into())
                .map(|(part, below)| Factor {
                    divides: factor.divides ^ below,
                    expr: ExprKind::Number(part.clone().into()).into(),
                })
                .collect()
        }
        _ => vec![factor.clone()],
    };
    factors.iter().flat_map(split).collect()
}
