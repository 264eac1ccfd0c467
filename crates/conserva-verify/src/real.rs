//! Evaluation with many digits, for a claim whose two sides differ by less than a float shows.

use std::collections::HashMap;

use conserva_calculus::{Arithmetic, Enclosure, Graph, Id, Node, Signs};
use conserva_syntax::Elementary;
use num_rational::BigRational;
use num_traits::{Signed, Zero};

use crate::Point;
use crate::ball::Ball;

/// A fraction with more binary digits than this becomes a ball, and a ball with more before its point is given up.
const MAX_DIGITS: u64 = 20_000;

#[derive(Clone)]
enum Real {
    Exact(BigRational),
    Near(Ball),
}

use Real::{Exact, Near};

impl Real {
    fn whole(number: i64) -> Self {
        Exact(BigRational::from_integer(number.into()))
    }

    fn ball(&self) -> Ball {
        match self {
            Exact(number) => Ball::around(number),
            Near(ball) => ball.clone(),
        }
    }

    fn bounded(self) -> Option<Self> {
        match &self {
            Exact(number) if number.numer().bits().max(number.denom().bits()) > MAX_DIGITS => {
                Near(self.ball()).bounded()
            }
            Near(ball) if ball.digits() > MAX_DIGITS => None,
            _ => Some(self),
        }
    }

    fn signs(&self) -> Signs {
        match self {
            Exact(number) => number.cmp(&BigRational::zero()).into(),
            Near(ball) => ball.signs(),
        }
    }

    fn negated(&self) -> Self {
        match self {
            Exact(number) => Exact(-number),
            Near(ball) => Near(ball.negated()),
        }
    }

    fn plus(&self, other: &Self) -> Self {
        match (self, other) {
            (Exact(a), Exact(b)) => Exact(a + b),
            _ => Near(self.ball().plus(&other.ball())),
        }
    }

    fn minus(&self, other: &Self) -> Self {
        self.plus(&other.negated())
    }

    fn times(&self, other: &Self) -> Option<Self> {
        match (self, other) {
            (Exact(a), Exact(b)) => Exact(a * b).bounded(),
            _ => Near(self.ball().times(&other.ball())).bounded(),
        }
    }

    fn over(&self, other: &Self) -> Option<Self> {
        self.times(&match other {
            Exact(number) => Exact((!number.is_zero()).then(|| number.recip())?),
            Near(ball) => Near(ball.inverse()?),
        })
    }

    fn powi(&self, exponent: i64) -> Option<Self> {
        match exponent {
            0 => Some(Self::whole(1)),
            ..0 => Self::whole(1).over(self)?.powi(-exponent),
            _ if exponent % 2 == 1 => self.powi(exponent - 1)?.times(self),
            _ => self.times(self)?.powi(exponent / 2),
        }
    }

    fn pow(&self, exponent: &Self) -> Option<Self> {
        if self.signs() == Signs::ZERO && exponent.signs() == Signs::POSITIVE {
            return Some(self.clone());
        }
        self.call(Elementary::Ln)?
            .times(exponent)?
            .call(Elementary::Exp)
    }

    fn call(&self, function: Elementary) -> Option<Self> {
        use Elementary::*;
        let two = Self::whole(2);
        match (function, self) {
            (Abs, Exact(number)) => Some(Exact(number.abs())),
            (Abs, Near(ball)) => Some(Near(ball.abs())),
            (Sqrt, _) => self.pow(&Self::whole(1).over(&two)?),
            (Exp, _) => self.ball().exp().map(Near),
            (Ln, _) => self.ball().ln().map(Near),
            (Cos, _) => Some(Near(self.ball().cosine_and_sine()?.0)),
            (Sin, _) => Some(Near(self.ball().cosine_and_sine()?.1)),
            (Tan, _) => self.call(Sin)?.over(&self.call(Cos)?),
            (Cosh, _) => self.call(Exp)?.plus(&self.negated().call(Exp)?).over(&two),
            (Sinh, _) => self.call(Exp)?.minus(&self.negated().call(Exp)?).over(&two),
            (Tanh, _) => self.call(Sinh)?.over(&self.call(Cosh)?),
        }
    }

    fn larger(&self, other: &Self) -> Option<Self> {
        let gap = self.minus(other).call(Elementary::Abs)?;
        self.plus(other).plus(&gap).over(&Self::whole(2))
    }

    fn enclosure(&self) -> Option<Enclosure> {
        Some(match self {
            Exact(number) => Enclosure::number(number),
            Near(ball) => {
                let [low, high] = ball.ends().map(|end| Enclosure::number(&end).bounds());
                Enclosure::Between(low?.0, high?.1)
            }
        })
    }
}

impl Point {
    /// The value of an expression at an exact point: in fractions of any size, or else to some 300 decimal places.
    pub fn evaluate_precisely(&self, graph: &mut Graph, root: Id) -> Enclosure {
        let root = graph.expand_divided_differences(root);
        let root = graph.expand_coordinates(root);
        let root = graph.rewrite(root, |graph, node| match node {
            Node::Apply {
                function,
                orders,
                args,
            } => Some(self.functions[*function].expression(graph, orders, args)),
            _ => None,
        });
        let mut values = HashMap::new();
        for id in graph.reachable(&[root]) {
            if let Some(value) = self.precise_step(id, &graph[id], &values) {
                values.insert(id, value);
            }
        }
        let value = values.get(&root).and_then(Real::enclosure);
        value.unwrap_or(Enclosure::Unknown)
    }

    /// The value of a node, given those of its operands that have one.
    fn precise_step(&self, id: Id, node: &Node, values: &HashMap<Id, Real>) -> Option<Real> {
        let at = |id: &Id| values.get(id);
        match node {
            Node::Number(number) => Some(Exact(number.clone())),
            Node::Pi => Some(Near(Ball::pi())),
            Node::Neg(a) => Some(at(a)?.negated()),
            Node::Add(a, b) => at(a)?.plus(at(b)?).bounded(),
            Node::Sub(a, b) => at(a)?.minus(at(b)?).bounded(),
            Node::Mul(a, b) => at(a)?.times(at(b)?),
            Node::Div(a, b) => at(a)?.over(at(b)?),
            Node::PowInt(a, exponent) => at(a)?.powi((*exponent).into()),
            Node::Pow(a, b) => at(a)?.pow(at(b)?),
            Node::Call(function, a) => at(a)?.call(*function),
            Node::Max(a, b) => at(a)?.larger(at(b)?),
            Node::Min(a, b) => Some(at(a)?.negated().larger(&at(b)?.negated())?.negated()),
            Node::If {
                test,
                signs,
                then,
                otherwise,
            } => match at(test)?.signs() {
                found if found.within(*signs) => at(then).cloned(),
                found if found.meets(*signs) => None,
                _ => at(otherwise).cloned(),
            },
            Node::Derivative { value, operand } => at(operand).and(at(value)).cloned(),
            _ => match self.value(id) {
                Enclosure::Exact(value) if node.is_variable() => Some(Exact(BigRational::new(
                    (*value.numer()).into(),
                    (*value.denom()).into(),
                ))),
                _ => None,
            },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn value(expression: &str) -> Enclosure {
        let text = format!(
            "scheme S {{ grid t: tau; field u, v; function f(y, z); equation e: {expression} = 0; }}"
        );
        let mut graph = Graph::new(&conserva_syntax::parse_file(&text).unwrap()[0]);
        let root = graph.equation(0);
        let point = Point::fixed(&graph);
        let (rough, precise) = (
            point.evaluate(&mut graph, &[root])[0],
            point.evaluate_precisely(&mut graph, root),
        );
        assert!(
            rough == precise || rough.plus(precise.negated()).signs().meets(Signs::ZERO),
            "{expression}: {rough:?} {precise:?}"
        );
        precise
    }

    #[test]
    fn a_true_identity_is_not_confirmed_and_a_tiny_fault_in_it_is() {
        for zero in [
            "(u + 1e40)^2 - u^2 - 2e40 * u - 1e80",
            "exp(u + v) - exp(u) * exp(v)",
            "ln(300 * u) - ln(u) - ln(300)",
            "sin(pi / 6) - 1 / 2",
            "tan(u) * cos(u) - sin(u + 20 * pi)",
            "sqrt(u + 7)^2 - max(u, -1) - min(7, 9)",
            "tanh(u) * cosh(u) - sinh(u)",
            "u^v - exp(v * ln(u))",
        ] {
            assert!(value(zero).signs().meets(Signs::ZERO), "{zero}");
            let faulty = value(&format!("{zero} + 1e-200")).middle();
            assert!((faulty / 1e-200 - 1.0).abs() < 1e-12, "{zero}: {faulty}");
        }
    }

    #[test]
    fn it_agrees_with_intervals_on_functions_and_domains() {
        for expression in ["f(u, v) + f_z(t[2], u)", "cos(9 * u) / ln(u + 5)", "u^-3"] {
            assert_eq!(value(expression).signs().each().count(), 1);
        }
        for undefined in ["ln(-u)", "0 * sqrt(-u)", "1 / (u - u)", "f(u, ln(-u))"] {
            assert_eq!(value(undefined), Enclosure::Unknown);
        }
    }
}
