//! Exponents without a name in them, such as `max(1, 2)` or `sqrt(2)^2`. A whole one admits a negative base.

use num_rational::BigRational;

use crate::{Enclosure, Graph, Id, Node, Tape};

/// Bounds that are further apart than this do not tell which whole number is meant.
const MAX_WIDTH: f64 = 1e-6;

impl Graph {
    /// The number that a constant exponent is, if it is a fraction or within round-off of a whole number.
    pub(crate) fn evaluated_exponent(&mut self, exponent: Id) -> Option<Id> {
        let written = self.expand_divided_differences(exponent);
        let is_name = |node: &Node| node.is_variable() || matches!(node, Node::Apply { .. });
        if self.contains(&[written], is_name) {
            return None;
        }
        match Tape::<Enclosure>::new(self, &[written]).evaluate(&[])[0] {
            Enclosure::Exact(value) => {
                let (above, below) = value.into_raw();
                Some(self.number(BigRational::new(above.into(), below.into())))
            }
            Enclosure::Between(low, high) if low.ceil() > high => None,
            Enclosure::Between(low, high) if high - low < MAX_WIDTH => {
                let whole = self.integer(low.ceil() as i64);
                self.doubtful_exponents.insert(exponent, Some(whole));
                Some(whole)
            }
            _ => {
                self.doubtful_exponents.insert(exponent, None);
                None
            }
        }
    }

    /// The constant exponents that may or may not be whole, each with the whole number that stands for it, if one
    /// does. That serves a run. An exact result holds only if each exponent is shown to equal its number.
    pub fn doubtful_exponents(&self) -> Vec<(Id, Option<Id>)> {
        self.doubtful_exponents.clone().into_iter().collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The whole exponent of `u^exponent`, if it has one, and how many exponents are in doubt.
    fn read(exponent: &str) -> (Option<i32>, usize) {
        let text = format!(
            "scheme S {{ grid t: tau; field u; param m; let n = min(3, 4); function k(z) = max(z, 1);
                equation e: u^({exponent}) = 0; }}"
        );
        let mut graph = Graph::new(&conserva_syntax::parse_file(&text).unwrap()[0]);
        let power = graph.equation(0);
        let whole = match graph[power] {
            Node::PowInt(_, whole) => Some(whole),
            _ => None,
        };
        (whole, graph.doubtful_exponents().len())
    }

    #[test]
    fn exact_exponents_are_evaluated() {
        for two in [
            "1 + 1",
            "max(1, 2)",
            "sqrt(4)",
            "n - 1",
            "k(2)",
            "2 * cos(0)",
            "if pi > 3 { 2 } else { 5 }",
        ] {
            assert_eq!(read(two), (Some(2), 0), "{two}");
        }
        for other in ["pi", "sqrt(2)", "max(1, 3/2)", "m", "max(m, 2)"] {
            assert_eq!(read(other), (None, 0), "{other}");
        }
    }

    #[test]
    fn rounded_exponents_stay_in_doubt() {
        for two in ["sqrt(2)^2", "8^(1/3)", "ln(exp(2))", "2 + exp(-100)"] {
            assert_eq!(read(two), (Some(2), 1), "{two}");
        }
        assert_eq!(read("10^20 * pi + 2 - 10^20 * pi"), (None, 1));
    }
}
