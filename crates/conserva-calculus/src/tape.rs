//! Evaluates some nodes of a graph again and again.

use crate::{Arithmetic, Graph, Id, Node, NodeMap, Signs};

/// A straight list of the operations behind some roots, with room for their values.
#[derive(Clone, Debug)]
pub struct Tape<N> {
    /// Operands are positions in this list.
    nodes: Vec<Node>,
    values: Vec<N>,
    variables: Vec<Id>,
    variable_positions: Vec<usize>,
    root_positions: Vec<usize>,
}

impl<N: Arithmetic> Tape<N> {
    /// The tape of `roots`. A divided difference becomes its plain quotient, and its limit where the points are equal.
    pub fn new(graph: &mut Graph, roots: &[Id]) -> Self {
        let roots = Vec::from_iter(roots.iter().map(|it| graph.expand_divided_differences(*it)));
        let ids = graph.reachable(&roots);
        let positions: NodeMap<Id> = ids.iter().copied().zip((0..).map(Id)).collect();
        let nodes: Vec<Node> = ids
            .iter()
            .map(|id| graph[*id].map(|operand| positions[&operand]))
            .collect();
        let constant = |node: &Node| match node {
            Node::Number(number) => N::number(number),
            Node::Pi => N::pi(),
            _ => N::NONE,
        };
        let variable_positions: Vec<_> = (0..ids.len())
            .filter(|position| nodes[*position].is_variable())
            .collect();
        Self {
            values: nodes.iter().map(constant).collect(),
            variables: variable_positions
                .iter()
                .map(|position| ids[*position])
                .collect(),
            root_positions: roots.iter().map(|root| positions[root].index()).collect(),
            variable_positions,
            nodes,
        }
    }

    /// The tape of the root with this number alone.
    pub fn part(&self, root: usize) -> Self {
        let last = self.root_positions[root];
        let mut is_needed = vec![false; last + 1];
        is_needed[last] = true;
        for position in (0..=last).rev() {
            if is_needed[position] {
                self.nodes[position].for_each_operand(|it| is_needed[it.index()] = true);
            }
        }
        let kept = Vec::from_iter((0..=last).filter(|position| is_needed[*position]));
        let place = |position: &usize| kept.binary_search(position).ok();
        let moved = |operand: Id| Id(kept.partition_point(|it| *it < operand.index()) as u32);
        let read = self.variables.iter().zip(&self.variable_positions);
        let (variables, variable_positions) = read
            .filter_map(|(id, position)| Some((*id, place(position)?)))
            .unzip();
        Self {
            nodes: Vec::from_iter(kept.iter().map(|it| self.nodes[*it].map(moved))),
            values: Vec::from_iter(kept.iter().map(|it| self.values[*it].clone())),
            variables,
            variable_positions,
            root_positions: vec![kept.len() - 1],
        }
    }

    /// The variables that the roots read.
    pub fn variables(&self) -> &[Id] {
        &self.variables
    }

    /// The values of the roots, given those of [`Tape::variables`]. An arbitrary function has no value.
    pub fn evaluate(&mut self, variables: &[N]) -> Vec<N> {
        self.evaluate_with(variables, |_, _, _| N::NONE)
    }

    /// Like [`Tape::evaluate`]; `functions` takes a function's index, the orders of its derivative and its arguments.
    pub fn evaluate_with(
        &mut self,
        variables: &[N],
        functions: impl Fn(usize, &[u8], &[N]) -> N,
    ) -> Vec<N> {
        for (position, value) in self.variable_positions.iter().zip(variables) {
            self.values[*position] = value.clone();
        }
        for (position, node) in self.nodes.iter().enumerate() {
            let at = |id: &Id| self.values[id.index()].clone();
            self.values[position] = match node {
                Node::Neg(a) => at(a).negated(),
                Node::Add(a, b) => at(a).plus(at(b)),
                Node::Sub(a, b) => at(a).minus(at(b)),
                Node::Mul(a, b) => at(a).times(at(b)),
                Node::Div(a, b) => at(a).over(at(b)),
                Node::PowInt(a, exponent) => at(a).powi(*exponent),
                Node::Pow(a, b) => at(a).pow(at(b)),
                Node::Call(function, a) => at(a).call(*function),
                Node::Max(a, b) => at(a).larger(at(b)),
                Node::Min(a, b) => at(a).negated().larger(at(b).negated()).negated(),
                Node::If {
                    test,
                    signs,
                    then,
                    otherwise,
                } => match at(test).signs() {
                    Signs::NONE => N::NONE,
                    found if found.within(*signs) => at(then),
                    found if found.meets(*signs) => N::NONE,
                    _ => at(otherwise),
                },
                Node::Apply {
                    function,
                    orders,
                    args,
                } => functions(*function, orders, &args.iter().map(at).collect::<Vec<_>>()),
                Node::Derivative { operand, .. } if at(operand).signs() == Signs::NONE => N::NONE,
                Node::Derivative { value, .. } => at(value),
                _ => continue,
            };
        }
        self.root_positions
            .iter()
            .map(|position| self.values[*position].clone())
            .collect()
    }
}
