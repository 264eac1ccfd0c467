//! Expressions as rational functions of generators.
//!
//! One invariant carries every proof: at each real point of the current case at which an expression has a value,
//! the denominator of its fraction is not zero and the fraction equals that value. A zero fraction is therefore a
//! proof whether or not the generators are independent, and a nonzero one is no refutation.

mod case;
mod circle;
mod circular;
mod conjugates;
mod factors;
mod fraction;
mod gateway;
mod ideal;
mod inequalities;
mod linear;
mod mode;
mod operations;
mod parts;
mod polynomial;
mod powers;
mod relations;
mod shapes;
mod value;

use std::collections::{BTreeMap, HashMap};

use conserva_calculus::{Graph, Id, Node, TooLarge};
use conserva_syntax::Scheme;
use conserva_verify::Budget;
use num_rational::BigRational;

use case::Case;
pub use factors::Factors;
pub use fraction::Fraction;
pub use gateway::guarded;
pub use ideal::{Division, Pivots, useful};
pub use mode::Mode;
pub use parts::Parts;
pub use polynomial::{Monomial, Poly};
use polynomial::{Terms, from_integer};
use powers::Family;

/// The highest degree of a value. It leaves room in the 16 bits of an exponent for the steps between two values.
const MAX_DEGREE: u64 = 16_000;

/// Each restart makes one generator finer, so their number is bounded by the size of a claim.
const MAX_RESTARTS: usize = 2_000;

/// Why a computation ended early.
#[derive(Clone, Debug)]
pub enum Stop {
    /// The expression has a value at no point of the current case, or the case has no point.
    Empty,
    /// A generator was made finer, so values computed before no longer fit: see [`Algebra::restarting`].
    Refined,
    /// The work was given up for this reason.
    Limit(String),
}

impl From<TooLarge> for Stop {
    fn from(cause: TooLarge) -> Self {
        Stop::Limit(cause.to_string())
    }
}

impl Stop {
    /// Why the work ended, for the user.
    pub fn reason(self) -> String {
        match self {
            Stop::Limit(reason) => reason,
            Stop::Empty => {
                "an expression has a value at no point that meets the assumptions".into()
            }
            Stop::Refined => "the generators of the algebra did not settle".into(),
        }
    }
}

pub type Result<T> = std::result::Result<T, Stop>;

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
    Circular,
}

/// The algebra of one scheme.
pub struct Algebra {
    pub graph: Graph,
    pub budget: Budget,
    mode: Mode,
    generators: Vec<(Id, Kind)>,
    /// For each generator, whether it is the same at every grid point and whether it reads a field.
    traits: Vec<(bool, bool)>,
    indices: HashMap<Id, usize>,
    /// For each family and base, the rational multiple of which all its uses are whole multiples.
    units: HashMap<(Family, Id), BigRational>,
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
            mode: Mode::EXACT,
            irreducible: Vec::new(),
            generators: Vec::new(),
            traits: Vec::new(),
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
                Err(Stop::Refined) => self.case.forget_values(),
                result => return result,
            }
        }
        Err(Stop::Limit(
            "the arguments of exp, sin, cos or roots have no common measure".into(),
        ))
    }

    /// Like [`Algebra::restarting`], in another mode and with at most `terms` terms.
    pub fn in_mode<T>(
        &mut self,
        mode: Mode,
        terms: usize,
        work: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let budget = self.budget;
        (self.mode, self.budget.terms, self.case) =
            (mode, budget.terms.min(terms), Case::default());
        let result = self.restarting(work);
        (self.mode, self.budget, self.case) = (Mode::EXACT, budget, Case::default());
        result
    }

    pub fn mode(&self) -> Mode {
        self.mode
    }

    /// The node that a variable stands for.
    pub fn generator_node(&self, variable: usize) -> Id {
        self.generators[variable].0
    }

    /// Whether a variable is the same at every grid point.
    pub fn is_constant(&self, variable: usize) -> bool {
        self.traits[variable].0
    }

    /// Whether a variable depends on a field.
    pub fn reads_fields(&self, variable: usize) -> bool {
        self.traits[variable].1
    }

    /// Whether a variable is a step.
    pub fn is_step(&self, variable: usize) -> bool {
        matches!(self.graph[self.generator_node(variable)], Node::Step(_))
    }

    fn generator(&mut self, node: Id, kind: Kind) -> usize {
        *self.indices.entry(node).or_insert_with(|| {
            self.generators.push((node, kind));
            self.traits.push((
                self.graph.region(&[node]).is_none(),
                !self.graph.grid_values(&[node]).is_empty(),
            ));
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
                            .powi(self.generators[variable].0, exponent.into());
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
