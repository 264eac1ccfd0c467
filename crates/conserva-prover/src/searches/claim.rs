//! Sends each kind of claim to its check, or to the search that ends in one.

use conserva_syntax::Statement;
use conserva_verify::criterion::{difference, sides_of_law};

use super::{dissipation, open_law, symmetry};
use crate::algebra::{Algebra, Result};
use crate::checks::{Conclusion, identity, inequality, law, limit, order};

/// The verdict on a statement, without a remainder.
pub fn decide(algebra: &mut Algebra, statement: &Statement) -> Result<Conclusion> {
    match statement {
        Statement::Identity(..) => {
            let difference =
                difference(&mut algebra.graph, statement).expect("an identity has two sides");
            identity::decide(algebra, difference).map(Conclusion::from)
        }
        Statement::Inequality(..) => inequality::decide(algebra, statement).map(Conclusion::from),
        Statement::Dissipation(written) => dissipation::decide(algebra, statement, written),
        Statement::Balance { .. } => {
            let (left, right) =
                sides_of_law(&mut algebra.graph, statement).expect("a balance has two sides");
            Ok(law::decide_sides(algebra, left, right)?.with_law(statement.law()))
        }
        Statement::Law(written) => law::decide(algebra, written),
        Statement::LawOnSolutions(divergence) => {
            open_law::decide_on_solutions(algebra, divergence).map(Conclusion::from)
        }
        Statement::LawOfMultipliers(combination) => {
            open_law::decide_divergence(algebra, combination)
        }
        Statement::Symmetry { axes, fields } => {
            symmetry::decide(algebra, axes, fields).map(Conclusion::from)
        }
        Statement::Order {
            equation,
            orders,
            on_solutions,
        } => order::decide(algebra, *equation, orders, *on_solutions).map(Conclusion::from),
        Statement::Limit { equation, value } => {
            limit::decide(algebra, *equation, value).map(Conclusion::from)
        }
    }
}
