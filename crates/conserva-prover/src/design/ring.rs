//! The variables of a design's polynomials, and the way between those and the graph.

use std::collections::{BTreeMap, BTreeSet};

use conserva_calculus::{Condition, Id, Node, NodeMap};
use conserva_verify::certificate::{Number, Polynomial, Term};

use super::sparse::{Sparse, whole};
use crate::algebra::{Algebra, Fraction, Poly, Result, Stop};
use crate::notation::messages::node_text;

/// One relation can bring in a power to which another applies.
const MAX_REDUCTIONS: usize = 8;

/// What a variable stands for. An equation is solved only for a variable of the last role that it has, so that no
/// value depends on more than it may.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    /// A grid value, a coordinate, or a function of those.
    Varying,
    /// A number such as `pi` or `sqrt(2)`.
    Irrational,
    /// A parameter, a step, or a function of those.
    Constant,
    /// A coefficient of `approx`, whose value is a number.
    Coefficient,
    /// A declared unknown, whose value may depend on the constants.
    Declared,
    /// An unknown that only has to exist, such as the coefficient of a multiplier.
    Auxiliary,
}

/// The variables, each of which is a node.
pub struct Ring {
    pub algebra: Algebra,
    /// What is known of the constants.
    pub facts: Vec<Condition>,
    nodes: Vec<Id>,
    roles: Vec<Role>,
    indices: NodeMap<usize>,
    /// The variables that stand for irreducible factors of denominators.
    pub divisors: BTreeMap<usize, Polynomial>,
    /// Why the conditions may ask too much, so that finding no family rules none out.
    pub doubts: BTreeSet<&'static str>,
}

impl Ring {
    /// A ring whose first variables are these parameters of the algebra's scheme.
    pub fn new(algebra: Algebra, unknowns: impl Iterator<Item = (usize, Role)>) -> Self {
        let mut ring = Self {
            algebra,
            facts: Vec::new(),
            nodes: Vec::new(),
            roles: Vec::new(),
            indices: NodeMap::default(),
            divisors: BTreeMap::new(),
            doubts: BTreeSet::new(),
        };
        for (param, role) in unknowns {
            let node = ring.algebra.graph.insert(Node::Param(param));
            ring.add(node, role);
        }
        let graph = &mut ring.algebra.graph;
        let residuals = graph.residuals();
        let mut facts = [graph.assumptions(), graph.domain(&residuals)].concat();
        facts.retain(|it| ring.role_of(it.test) == Role::Constant && !ring.reads_unknown(it.test));
        Self { facts, ..ring }
    }

    fn add(&mut self, node: Id, role: Role) -> usize {
        self.indices.insert(node, self.nodes.len());
        self.nodes.push(node);
        self.roles.push(role);
        self.nodes.len() - 1
    }

    /// A new auxiliary unknown. Its node is a parameter that the scheme lacks, so it cannot be printed.
    pub fn auxiliary(&mut self) -> usize {
        let param = self.algebra.graph.scheme().params.len() + self.nodes.len();
        let node = self.algebra.graph.insert(Node::Param(param));
        self.add(node, Role::Auxiliary)
    }

    /// The variable of a node.
    pub fn variable(&mut self, node: Id) -> usize {
        let known = self.indices.get(&node).copied();
        known.unwrap_or_else(|| self.add(node, self.role_of(node)))
    }

    fn role_of(&self, node: Id) -> Role {
        let graph = &self.algebra.graph;
        let is_arbitrary = |it: &Node| it.is_variable() || matches!(it, Node::Apply { .. });
        match graph.region(&[node]) {
            Some(_) => Role::Varying,
            None if graph.contains(&[node], is_arbitrary) => Role::Constant,
            None => Role::Irrational,
        }
    }

    /// The number of variables.
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn node(&self, variable: usize) -> Id {
        self.nodes[variable]
    }

    pub fn role(&self, variable: usize) -> Role {
        self.roles[variable]
    }

    pub fn is_unknown(&self, variable: usize) -> bool {
        self.roles[variable] >= Role::Coefficient
    }

    /// Whether a variable is a leaf of the graph.
    pub fn is_leaf(&self, variable: usize) -> bool {
        self.algebra.graph[self.nodes[variable]].is_variable()
    }

    /// The variables that have one of these roles.
    pub fn with_roles(&self, roles: &[Role]) -> Vec<usize> {
        let all = 0..self.roles.len();
        all.filter(|it| roles.contains(&self.roles[*it])).collect()
    }

    /// The unknowns that a node reads.
    pub fn unknowns_in(&self, root: Id) -> Vec<usize> {
        let nodes = self.algebra.graph.reachable(&[root]).into_iter();
        let variables = nodes.filter_map(|node| self.indices.get(&node).copied());
        variables.filter(|it| self.is_unknown(*it)).collect()
    }

    pub fn reads_unknown(&self, root: Id) -> bool {
        !self.unknowns_in(root).is_empty()
    }

    pub fn reads_auxiliary(&self, root: Id) -> bool {
        (self.unknowns_in(root).iter()).any(|it| self.role(*it) == Role::Auxiliary)
    }

    /// The degree in the unknowns.
    pub fn degree(&self, polynomial: &Polynomial) -> i32 {
        polynomial.degree(|it| self.is_unknown(it))
    }

    /// The unknowns for which an equation may be solved.
    pub fn solvable(&self, equation: &Polynomial) -> BTreeSet<usize> {
        let mut variables = equation.variables();
        let last = variables.iter().map(|it| self.role(*it)).max();
        variables.retain(|it| self.is_unknown(*it) && Some(self.role(*it)) == last);
        variables
    }

    pub fn node_of(&mut self, polynomial: &Polynomial) -> Id {
        let graph = &mut self.algebra.graph;
        polynomial.terms().fold(Id::ZERO, |sum, term| {
            let number = graph.number(term.coefficient.to_big());
            let term = term.monomial.0.iter().fold(number, |product, it| {
                let power = graph.powi(self.nodes[it.0], whole(&it.1));
                graph.mul(product, power)
            });
            graph.add(sum, term)
        })
    }

    /// A fraction of the algebra. Each factor of its denominator is a variable with a negative power.
    pub fn polynomial_of(&mut self, fraction: &Fraction) -> Result<Polynomial> {
        let below = self.algebra.factor_poly(&fraction.denominator());
        let mut scale = Term::from(Number::from(below.number.recip()));
        for (factor, power) in below.powers {
            let (node, value) = (self.algebra.node_of_poly(&factor), self.of_poly(&factor)?);
            let variable = self.variable(node);
            self.divisors
                .extend((value.len() > 1).then_some((variable, value)));
            scale = scale.times(&Term::power(variable, (-power).into()));
        }
        Ok(self.of_poly(&fraction.numerator())?.times(&scale))
    }

    fn of_poly(&mut self, poly: &Poly) -> Result<Polynomial> {
        for node in self.algebra.nodes(&poly.variables()) {
            if !self.algebra.graph[node].is_variable() && self.reads_unknown(node) {
                return Err(self.inside_function(node));
            }
        }
        let name = |it| self.variable(self.algebra.generator_node(it));
        Ok(Polynomial::from_dense(poly, name))
    }

    /// The end of a search in which an unknown stands inside this node.
    pub fn inside_function(&mut self, node: Id) -> Stop {
        let text = node_text(&mut self.algebra, node);
        Stop::Limit(format!(
            "the conditions are no polynomials, since an unknown stands inside `{text}`"
        ))
    }

    /// A multiple in which only the divisors that are `kept` remain, and to which no relation between the `chosen`
    /// variables applies in the algebra's case.
    pub fn reduced(
        &mut self,
        mut polynomial: Polynomial,
        kept: &BTreeSet<usize>,
        chosen: impl Fn(&Self, usize) -> bool,
    ) -> Result<Polynomial> {
        for _ in 0..MAX_REDUCTIONS {
            polynomial = self.cleared(polynomial, kept)?;
            let groups = polynomial.collect(|it| !kept.contains(&it) && chosen(self, it));
            let mut next = Polynomial::default();
            for (monomial, rest) in groups {
                let node = self.node_of(&monomial.into());
                let value = self.algebra.value(node)?;
                let value = self.polynomial_of(&value)?;
                value.terms().for_each(|it| next.add_multiple(&it, &rest));
            }
            if next == polynomial {
                return Ok(next);
            }
            polynomial = next;
        }
        Err(Stop::Refined)
    }

    fn cleared(&self, polynomial: Polynomial, kept: &BTreeSet<usize>) -> Result<Polynomial> {
        let mut lowest = polynomial.lowest();
        (lowest.0).retain(|(variable, power)| whole(power) < 0 && !kept.contains(variable));
        let mut cleared = polynomial.times(&Term::from(lowest).inverse());
        for divisor in &cleared.variables() - kept {
            if let Some(value) = self.divisors.get(&divisor) {
                cleared = cleared.substituted(&[(divisor, value.clone())].into());
                self.check_size(cleared.len())?;
            }
        }
        Ok(cleared)
    }

    /// Fails if a polynomial may not have so many terms.
    pub fn check_size(&self, terms: usize) -> Result<()> {
        match self.algebra.budget.terms {
            limit if terms > limit => Err(Stop::Limit(format!(
                "a condition passes the limit of {limit} terms; raise it with CONSERVA_LIMITS=terms=N"
            ))),
            _ => Ok(()),
        }
    }
}
