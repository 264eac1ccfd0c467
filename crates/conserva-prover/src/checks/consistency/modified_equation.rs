//! Rewrites differential expressions with the scheme's continuum limit, as a modified equation does.

use conserva_calculus::{Graph, GridValue, Id, Node};

use crate::algebra::{Algebra, Fraction, Result, Stop};

/// Rules can rewrite each other without end, so their use is bounded.
const MAX_ROUNDS: usize = 40;

/// Each limit, solved for its highest derivative. These belong to different fields, so all other derivatives are free
/// on solutions, and what the rules leave of an expression is not zero there.
pub struct Rules(Vec<(GridValue, Id)>);

/// Time derivatives rank first.
fn rank(value: &GridValue) -> (u8, u32) {
    (value.jet[0], value.order())
}

impl Rules {
    /// `None` unless every limit is linear in a highest derivative of a field of its own.
    pub fn new(algebra: &mut Algebra, limits: &[Id]) -> Result<Option<Rules>> {
        let mut pending: Vec<_> = limits
            .iter()
            .map(|limit| (*limit, algebra.graph.grid_values(&[*limit])))
            .collect();
        pending.sort_by_key(|(_, values)| std::cmp::Reverse(values.iter().map(rank).max()));
        let mut rules: Vec<(GridValue, Id)> = Vec::new();
        for (limit, values) in pending {
            let highest = values.iter().map(rank).max();
            let is_free =
                |value: &GridValue| rules.iter().all(|(leader, _)| leader.field != value.field);
            let Some(leader) = values
                .into_iter()
                .find(|value| Some(rank(value)) == highest && is_free(value))
            else {
                return Ok(None);
            };
            let node = algebra.graph.value(leader);
            let derivative = algebra.graph.partial(limit, node);
            let [limit, derivative, plain] = [
                algebra.value(limit)?,
                algebra.value(derivative)?,
                algebra.value(node)?,
            ];
            let solved: Fraction = plain - algebra.quotient(&limit, &derivative)?;
            let solved = algebra.node_of(&solved);
            if algebra.graph.grid_values(&[solved]).contains(&leader) {
                return Ok(None);
            }
            rules.push((leader, solved));
        }
        Ok(Some(Rules(rules)))
    }

    /// An expression without the leading derivatives, or any derivative of them.
    pub fn apply(&self, algebra: &mut Algebra, mut fraction: Fraction) -> Result<Fraction> {
        for _ in 0..MAX_ROUNDS {
            let node = algebra.node_of(&fraction);
            let graph = &mut algebra.graph;
            let values = graph.grid_values(&[node]).into_iter();
            let pairs: Vec<(Id, Id)> = values
                .filter_map(|value| {
                    Some((
                        graph.insert(Node::Value(value)),
                        self.replacement(graph, value)?,
                    ))
                })
                .collect();
            if pairs.is_empty() {
                return Ok(fraction);
            }
            let node = graph.substitute(node, &pairs);
            fraction = algebra.value(node)?;
        }
        Err(Stop::Limit(
            "its limit does not settle the derivatives".into(),
        ))
    }

    fn replacement(&self, graph: &mut Graph, value: GridValue) -> Option<Id> {
        let &(leader, mut solved) = self.0.iter().find(|it| it.0.field == value.field)?;
        let orders = value.jet.iter().zip(leader.jet);
        let further: Option<Vec<u8>> = orders.map(|(own, least)| own.checked_sub(least)).collect();
        for (axis, count) in further?.into_iter().enumerate() {
            for _ in 0..count {
                solved = graph.formal_derivative(solved, axis);
            }
        }
        Some(solved)
    }
}
