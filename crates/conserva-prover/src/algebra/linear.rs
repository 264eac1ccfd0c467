//! Linear relations between fractions, with coefficients that are the same at every grid point.

use std::collections::{BTreeMap, HashMap};

use conserva_calculus::{Arithmetic, Graph, Id, Node, Residue, Signs};
use conserva_syntax::Elementary;

use super::rational::{from_integer, solution};
use super::{Algebra, Fraction, Kind, Monomial, Poly, Result};

impl Algebra {
    /// Constants `x` with `Σ x[j] * columns[j] = target`, entry by entry. Earlier columns are preferred.
    pub fn constant_combination(
        &mut self,
        columns: &[Vec<Fraction>],
        target: &[Fraction],
    ) -> Result<Option<Vec<Fraction>>> {
        let mut expanded = vec![Vec::new(); columns.len() + 1];
        for (row, wanted) in target.iter().enumerate() {
            let mut entries = Vec::from_iter(columns.iter().map(|column| &column[row]));
            entries.push(wanted);
            for equation in self.by_monomials(&entries)? {
                expanded
                    .iter_mut()
                    .zip(equation)
                    .for_each(|(column, entry)| column.push(entry));
            }
        }
        let target = expanded.pop().unwrap_or_default();
        Ok(if target.is_empty() {
            Some(vec![0.into(); columns.len()])
        } else {
            solution(&expanded, &target)
        })
    }

    /// Over a common denominator, the coefficients of each monomial that is not constant.
    fn by_monomials(&mut self, entries: &[&Fraction]) -> Result<Vec<Vec<Fraction>>> {
        let common = entries.iter().fold(Fraction::from(1), |common, entry| {
            let missing = (&common / Fraction::from(entry.denominator())).denominator();
            common * Fraction::from(missing)
        });
        let mut rows: BTreeMap<Monomial, Vec<Fraction>> = BTreeMap::new();
        for (column, entry) in entries.iter().enumerate() {
            let cleared = self.product(entry, &common)?;
            for (monomial, coefficient) in cleared.numerator().collect(|it| !self.is_constant(it)) {
                let entry = Fraction::from(coefficient) / Fraction::from(cleared.denominator());
                rows.entry(monomial)
                    .or_insert_with(|| vec![0.into(); entries.len()])[column] = entry;
            }
        }
        Ok(rows.into_values().collect())
    }

    /// The roots with their structure kept, as rational expressions in which [`Node::Argument`] stands for a generator.
    /// A branch is weighted by a generator of the form `if c { 1 } else { 0 }`.
    pub fn rational_forms(&mut self, roots: &[Id]) -> Result<Vec<Id>> {
        let mut roots = roots.to_vec();
        if self.graph.contains(&roots, Node::is_piecewise) {
            for root in &mut roots {
                *root = self.graph.rewrite(*root, weighted_branches);
            }
        }
        let operands = |node: &Node| match node {
            Node::Derivative { value, .. } => vec![*value],
            node if node.is_rational() => node.operands(),
            _ => Vec::new(),
        };
        let mut forms: HashMap<Id, Id> = HashMap::new();
        for id in self.graph.reachable_through(&roots, operands) {
            let form = match self.graph[id].clone() {
                Node::Derivative { value, .. } => forms[&value],
                node if node.is_rational() && !node.is_variable() => {
                    self.graph.insert(node.map(|operand| forms[&operand]))
                }
                _ => {
                    let value = self.value(id)?;
                    let stand_ins = value
                        .variables()
                        .into_iter()
                        .map(|v| (self.generator_node(v), self.graph.insert(Node::Argument(v))));
                    let (stand_ins, node): (Vec<_>, _) =
                        (stand_ins.collect(), self.node_of(&value));
                    self.graph.substitute(node, &stand_ins)
                }
            };
            forms.insert(id, form);
        }
        Ok(roots.iter().map(|root| forms[root]).collect())
    }

    /// Changes residues of the generators so that they satisfy the relations, if the square roots that those need
    /// exist.
    pub fn related_residues(&self, mut values: Vec<Residue>) -> Option<Vec<Residue>> {
        for relation in &self.case.relations {
            let (variable, replacement) = (relation.variable, &relation.replacement);
            let value = residue(&replacement.numerator(), &values)
                .over(residue(&replacement.denominator(), &values));
            match (&self.generators[variable].kind, relation.degree) {
                // (cos, sin) = (1 - q², 2q) / (1 + q²)
                (Kind::Trigonometric, _) => {
                    let (q, cosine) = (values[variable], *replacement.variables().first()?);
                    let norm = Residue::ONE.plus(q.times(q));
                    values[cosine] = Residue::ONE.minus(q.times(q)).over(norm);
                    values[variable] = q.plus(q).over(norm);
                }
                (_, 1) => values[variable] = value,
                (_, 2) if !self.is_constant(variable) => values[variable] = value.square_root()?,
                (_, 2) => values[variable] = value.square_root().unwrap_or(values[variable]),
                _ => {}
            }
        }
        Some(values)
    }

    /// The number of generators so far.
    pub fn generator_count(&self) -> usize {
        self.generators.len()
    }
}

/// `otherwise + indicator * (then - otherwise)` for a node that chooses by an inequality.
fn weighted_branches(graph: &mut Graph, node: &Node) -> Option<Id> {
    let [then, otherwise] = match *node {
        Node::If {
            then,
            otherwise,
            signs,
            ..
        } if ![Signs::ZERO, Signs::NONZERO].contains(&signs) => [then, otherwise],
        Node::Max(a, b) | Node::Min(a, b) => [a, b],
        Node::Call(Elementary::Abs, a) => [a, graph.neg(a)],
        _ => return None,
    };
    let id = graph.insert(node.clone());
    let switch = graph.switch(id)?;
    let (indicator, gain) = (
        graph.select(switch.test, switch.signs, Id::ONE, Id::ZERO),
        graph.sub(then, otherwise),
    );
    let weighted = graph.mul(indicator, gain);
    Some(graph.add(otherwise, weighted))
}

fn residue(poly: &Poly, values: &[Residue]) -> Residue {
    poly.terms()
        .iter()
        .fold(Residue::ZERO, |sum, (monomial, coefficient)| {
            let powers = monomial
                .iter()
                .map(|(variable, power)| values[*variable].powi((*power).into()));
            sum.plus(powers.fold(
                Residue::number(&from_integer(coefficient).into()),
                Residue::times,
            ))
        })
}
