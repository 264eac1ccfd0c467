//! Expressions as rational functions of generators.
//!
//! One invariant carries every proof: at each real point of the current case at which an expression has a value,
//! the denominator of its fraction is not zero and the fraction equals that value. A zero fraction is therefore a
//! proof whether or not the generators are independent, and a nonzero one is no refutation.

mod case;
mod conjugates;
mod factors;
mod harmonics;
mod ideal;
mod inequalities;
mod linear;
mod opaque;
mod parts;
mod policy;
mod powers;
mod rational;
mod relations;
mod residues;
mod sign_rules;
mod stop;
mod trigonometric;
mod value;
pub mod zero;

use std::collections::{BTreeMap, HashMap};

use conserva_calculus::{Condition, Graph, Id, Node, Signs};
use conserva_syntax::Scheme;
use conserva_verify::Budget;
use num_rational::BigRational;

use rational::Terms;

pub use ideal::{Division, Pivots, useful};
pub use opaque::{opaque_nodes, with_opaque_nodes};
pub use parts::Parts;
pub use policy::Policy;
pub use rational::{Fraction, Monomial, Poly, from_integer, to_integer};
pub use residues::Residues;
pub use stop::{Result, Stop, guarded};

/// The highest degree of a value. It leaves room in the 16 bits of an exponent for the steps between two values.
const MAX_DEGREE: u64 = 16_000;

/// Each restart makes one generator finer, so their number is bounded by the size of a claim.
const MAX_RESTARTS: usize = 2_000;

/// What is known of a generator beyond its node.
#[derive(Clone, Debug)]
enum Kind {
    /// A variable, a value of an arbitrary function, or an unresolved branch.
    Opaque,
    /// A step or π.
    Positive,
    /// `exp` of this.
    Exponential(Fraction),
    /// `ln |base|`.
    Logarithm(Poly),
    /// `|base|^(1/degree)`; the absolute value itself has degree 1.
    Root(Poly, u32),
    /// A sine or a cosine.
    Trigonometric,
}

/// The expression that a variable of the fractions stands for.
struct Generator {
    node: Id,
    kind: Kind,
    /// Whether it is the same at every grid point.
    is_constant: bool,
    reads_fields: bool,
}

/// A function that turns multiples of its argument, or of its exponent, into polynomials in one generator.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum UnitKind {
    Exponential,
    Trigonometric,
    Root,
}

/// A number times powers of irreducible polynomials.
#[derive(Clone, Debug)]
pub struct Factors {
    pub number: BigRational,
    pub powers: Vec<(Poly, i32)>,
}

/// `variable^degree = replacement` at every point of the case.
#[derive(Clone, Debug)]
struct Relation {
    variable: usize,
    degree: u16,
    replacement: Fraction,
}

/// What is known at the real points that meet some conditions.
#[derive(Default)]
struct Case {
    /// Those with which it was entered, while all that they imply is still known.
    conditions: Option<Vec<Condition>>,
    values: HashMap<Id, Fraction>,
    relations: Vec<Relation>,
    /// Leading coefficients that kept an equality from becoming a relation, since they may vanish.
    obstacles: Vec<Poly>,
    /// The signs of irreducible polynomials, as stated.
    facts: BTreeMap<Terms, Signs>,
    /// Signs worked out from the facts.
    derived: BTreeMap<Terms, Signs>,
}

/// The algebra of one scheme.
pub struct Algebra {
    pub graph: Graph,
    pub budget: Budget,
    policy: Policy,
    generators: Vec<Generator>,
    indices: HashMap<Id, usize>,
    /// For each kind and base, the rational multiple of which all its uses are whole multiples.
    units: HashMap<(UnitKind, Id), BigRational>,
    factorisations: BTreeMap<Terms, Factors>,
    /// Factors met so far, which later polynomials are likely to have too.
    irreducible: Vec<Poly>,
    case: Case,
}

impl Algebra {
    pub fn new(scheme: &Scheme, budget: Budget) -> Self {
        Self {
            graph: Graph::with_limit(scheme, budget.nodes),
            budget,
            policy: Policy::Exact,
            irreducible: Vec::new(),
            generators: Vec::new(),
            indices: HashMap::new(),
            units: HashMap::new(),
            factorisations: BTreeMap::new(),
            case: Case::default(),
        }
    }

    /// Runs `work` again for as long as it makes a generator finer. It should enter its own case.
    pub fn restarting<T>(&mut self, mut work: impl FnMut(&mut Self) -> Result<T>) -> Result<T> {
        for _ in 0..MAX_RESTARTS {
            match work(self) {
                Err(Stop::Refined) => self.forget_values(),
                result => return result,
            }
        }
        Err(Stop::Limit(
            "the arguments of exp, sin, cos or roots have no common measure".into(),
        ))
    }

    /// Like [`Algebra::restarting`], under another policy and with at most `terms` terms.
    pub fn under<T>(
        &mut self,
        policy: Policy,
        terms: usize,
        work: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let budget = self.budget;
        (self.policy, self.budget.terms, self.case) =
            (policy, budget.terms.min(terms), Case::default());
        let result = self.restarting(work);
        (self.policy, self.budget, self.case) = (Policy::Exact, budget, Case::default());
        result
    }

    /// Runs `work` on the same graph with no generators and no facts. Exponents are stored densely, so work that
    /// needs few of the generators is much faster there.
    pub fn apart<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let mut own = Self::new(&Scheme::default(), self.budget);
        std::mem::swap(&mut own.graph, &mut self.graph);
        let result = work(&mut own);
        self.graph = own.graph;
        result
    }

    pub fn policy(&self) -> Policy {
        self.policy
    }

    /// The node that a variable stands for.
    pub fn generator_node(&self, variable: usize) -> Id {
        self.generators[variable].node
    }

    /// The operation or leaf that a variable stands for.
    pub fn definition(&self, variable: usize) -> &Node {
        &self.graph[self.generator_node(variable)]
    }

    pub fn nodes(&self, variables: &[usize]) -> Vec<Id> {
        Vec::from_iter(variables.iter().map(|it| self.generator_node(*it)))
    }

    /// Every node in the arguments of some generators.
    fn inside(&self, variables: &[usize]) -> Vec<Id> {
        let operands = |it: &usize| self.definition(*it).operands();
        let operands = Vec::from_iter(variables.iter().flat_map(operands));
        self.graph.reachable(&operands)
    }

    fn forget_values(&mut self) {
        self.case.conditions = None;
        self.case.values.clear();
        self.case.relations.clear();
        self.case.obstacles.clear();
    }

    /// Whether a variable is the same at every grid point.
    pub fn is_constant(&self, variable: usize) -> bool {
        self.generators[variable].is_constant
    }

    /// Whether a variable depends on a field.
    pub fn reads_fields(&self, variable: usize) -> bool {
        self.generators[variable].reads_fields
    }

    pub fn are_constant(&self, variables: &[usize]) -> bool {
        variables.iter().all(|it| self.is_constant(*it))
    }

    pub fn any_reads_fields(&self, variables: &[usize]) -> bool {
        variables.iter().any(|it| self.reads_fields(*it))
    }

    /// Whether a variable is a step.
    pub fn is_step(&self, variable: usize) -> bool {
        matches!(*self.definition(variable), Node::Step(_))
    }

    fn generator(&mut self, node: Id, kind: Kind) -> usize {
        *self.indices.entry(node).or_insert_with(|| {
            self.generators.push(Generator {
                node,
                kind,
                is_constant: self.graph.region(&[node]).is_none(),
                reads_fields: self.graph.reads_fields(node),
            });
            self.generators.len() - 1
        })
    }

    fn opaque(&mut self, node: Id) -> Fraction {
        Fraction::variable(self.generator(node, Kind::Opaque))
    }

    fn too_many_terms(&self) -> Stop {
        Stop::Limit(format!(
            "expanding it passes the limit of {} terms",
            self.budget.terms
        ))
    }

    fn check_degree(degree: u64) -> Result<()> {
        let limit = || {
            Stop::Limit(format!(
                "expanding it passes the limit of degree {MAX_DEGREE}"
            ))
        };
        (degree <= MAX_DEGREE).then_some(()).ok_or_else(limit)
    }

    fn check_product(&self, a: &Fraction, b: &Fraction) -> Result<()> {
        // Terms of a product merge, so it may pass through more of them than it keeps.
        if a.len().saturating_mul(b.len()) / 16 > self.budget.terms {
            return Err(self.too_many_terms());
        }
        Self::check_degree(u64::from(a.highest_exponent()) + u64::from(b.highest_exponent()))
    }

    /// A sum, within the limits.
    fn sum(&self, a: &Fraction, b: &Fraction) -> Result<Fraction> {
        for (above, below) in [(a, b), (b, a)] {
            self.check_product(above, &below.denominator().into())?;
        }
        Ok(a + b)
    }

    /// A product, within the limits and reduced by the relations.
    pub fn product(&mut self, a: &Fraction, b: &Fraction) -> Result<Fraction> {
        self.check_product(a, b)?;
        self.reduce(a * b)
    }

    /// A quotient, within the limits and reduced by the relations.
    pub fn quotient(&mut self, a: &Fraction, b: &Fraction) -> Result<Fraction> {
        let inverse = self.power(b, -1)?;
        self.product(a, &inverse)
    }

    /// A whole power, within the limits and reduced by the relations.
    pub fn power(&mut self, base: &Fraction, exponent: i32) -> Result<Fraction> {
        if exponent < 0 && base.is_zero() {
            return Err(Stop::Empty);
        }
        let size = exponent.unsigned_abs();
        Self::check_degree(u64::from(base.highest_exponent().max(1)) * u64::from(size))?;
        if size <= 1 || (base.len() == 1 && base.as_number().is_none()) {
            return self.reduce(base.power(exponent));
        }
        if base
            .as_number()
            .is_some_and(|n| n.numer().bits().max(n.denom().bits()) * u64::from(size) > 1 << 20)
        {
            return Err(Stop::Limit(
                "a number passes the limit of a million binary digits".into(),
            ));
        }
        let half = self.power(base, exponent / 2)?;
        let even = self.product(&half, &half)?;
        self.product(&even, &base.power(exponent % 2))
    }

    /// The node of a fraction, expanded. Equal fractions give the same node.
    pub fn node_of(&mut self, fraction: &Fraction) -> Id {
        let [above, below] =
            [fraction.numerator(), fraction.denominator()].map(|poly| self.node_of_poly(&poly));
        self.graph.div(above, below)
    }

    pub fn node_of_poly(&mut self, poly: &Poly) -> Id {
        poly.terms()
            .into_iter()
            .rev()
            .fold(Id::ZERO, |sum, (monomial, coefficient)| {
                let size = self.graph.number(from_integer(&coefficient.abs()).into());
                let term = monomial
                    .into_iter()
                    .fold(size, |product, (variable, exponent)| {
                        let power = self
                            .graph
                            .powi(self.generators[variable].node, exponent.into());
                        self.graph.mul(product, power)
                    });
                if coefficient.is_negative() {
                    self.graph.sub(sum, term)
                } else {
                    self.graph.add(sum, term)
                }
            })
    }
}
