//! The graph itself: one node for each distinct subexpression.

use std::collections::{BTreeMap, HashMap};
use std::ops::Index;
use std::sync::Arc;

use conserva_syntax::{Elementary, Scheme, Span};
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive, Zero};
use rustc_hash::FxBuildHasher;

use crate::summary::Summary;
use crate::{GridValue, Id, Node, Signs};

/// Numbers are folded up to this size; a larger result stays an operation.
const MAX_FOLDED_BITS: u64 = 1 << 14;

const DEFAULT_NODE_LIMIT: usize = 2_000_000;

/// The graph has passed one of its limits, so its nodes no longer stand for what was asked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum TooLarge {
    /// It would have more nodes than this.
    #[error("written out, the expressions pass the limit of {0} nodes")]
    Nodes(usize),
    /// A whole exponent does not fit 32 bits.
    #[error("an exponent passes the limit of {}", i32::MAX)]
    Exponent,
    /// A grid value lies more steps than this from the central node.
    #[error("shifts add up to more than the limit of {0} steps")]
    Shift(u32),
    /// The order of a derivative does not fit.
    #[error("too many derivatives are taken of one function")]
    Derivative,
}

/// A definition whose node is kept once it has been flattened.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Named {
    Let(usize),
    Equation(usize),
    Body(usize, Vec<u8>),
}

/// The expressions of one scheme.
///
/// Building never fails. Past a limit it yields [`Id::UNDEFINED`], and [`Graph::check`] reports the cause:
/// call that before a result is used.
#[derive(Clone, Debug)]
pub struct Graph {
    scheme: Arc<Scheme>,
    nodes: Vec<Node>,
    pub(crate) summaries: Vec<Summary>,
    ids: HashMap<Node, Id, FxBuildHasher>,
    limit: usize,
    too_large: Option<TooLarge>,
    pub(crate) named: HashMap<Named, Id>,
    pub(crate) divisors: Vec<(Id, Span)>,
    pub(crate) doubtful_exponents: BTreeMap<Id, Option<Id>>,
}

impl Index<Id> for Graph {
    type Output = Node;
    fn index(&self, id: Id) -> &Node {
        &self.nodes[id.index()]
    }
}

impl Graph {
    /// An empty graph for the names of `scheme`.
    pub fn new(scheme: &Scheme) -> Self {
        Self::with_limit(scheme, DEFAULT_NODE_LIMIT)
    }

    /// An empty graph that holds at most `limit` nodes.
    pub fn with_limit(scheme: &Scheme, limit: usize) -> Self {
        let mut graph = Self {
            scheme: Arc::new(scheme.without_claims()),
            nodes: Vec::new(),
            summaries: Vec::new(),
            ids: HashMap::default(),
            limit: limit.clamp(3, u32::MAX as usize),
            too_large: None,
            named: HashMap::new(),
            divisors: Vec::new(),
            doubtful_exponents: BTreeMap::new(),
        };
        let fixed = [
            graph.integer(0),
            graph.integer(1),
            graph.insert(Node::Undefined),
        ];
        debug_assert_eq!(fixed, [Id::ZERO, Id::ONE, Id::UNDEFINED]);
        graph
    }

    /// The scheme whose names it uses, without its claims.
    pub fn scheme(&self) -> Arc<Scheme> {
        Arc::clone(&self.scheme)
    }

    /// Keeps its nodes for another scheme with the same parameters and functions. `lets` are the values of that
    /// scheme's `let` names.
    pub fn redefine(&mut self, scheme: &Scheme, lets: &[Id]) {
        self.scheme = Arc::new(scheme.without_claims());
        self.named = HashMap::from_iter((0..).map(Named::Let).zip(lets.iter().copied()));
    }

    /// How many nodes it holds.
    pub fn node_count(&self) -> usize {
        self.nodes.len()
    }

    /// Fails if a limit was passed at any time.
    pub fn check(&self) -> Result<(), TooLarge> {
        self.too_large.map_or(Ok(()), Err)
    }

    pub(crate) fn give_up(&mut self, cause: TooLarge) -> Id {
        self.too_large.get_or_insert(cause);
        Id::UNDEFINED
    }

    /// The node's value, if it is a number.
    pub fn as_number(&self, id: Id) -> Option<&BigRational> {
        match &self[id] {
            Node::Number(number) => Some(number),
            _ => None,
        }
    }

    /// Adds a node. Numbers are folded, and `a + 0` or `a * 1` is `a`; `a * 0` stays, since `a` may lack a value.
    pub fn insert(&mut self, node: Node) -> Id {
        if let Some(&id) = self.ids.get(&node) {
            return id;
        }
        if let Some(number) = self.fold(&node) {
            return self.number(number);
        }
        if let Some(id) = self.shorten(&node) {
            return id;
        }
        if self.nodes.len() >= self.limit {
            return self.give_up(TooLarge::Nodes(self.limit));
        }
        let id = Id(self.nodes.len() as u32);
        self.summaries.push(Summary::of(&node, &self.summaries));
        self.nodes.push(node.clone());
        self.ids.insert(node, id);
        id
    }

    fn fold(&self, node: &Node) -> Option<BigRational> {
        let bits = |number: &BigRational| number.numer().bits().max(number.denom().bits());
        let small = |id: &Id| {
            self.as_number(*id)
                .filter(|number| bits(number) <= MAX_FOLDED_BITS)
        };
        Some(match node {
            Node::Neg(a) => -self.as_number(*a)?.clone(),
            Node::Call(Elementary::Abs, a) => self.as_number(*a)?.abs(),
            Node::Add(a, b) => small(a)? + small(b)?,
            Node::Sub(a, b) => small(a)? - small(b)?,
            Node::Mul(a, b) => small(a)? * small(b)?,
            Node::Div(a, b) => small(a)? / small(b).filter(|divisor| !divisor.is_zero())?,
            Node::PowInt(a, n) => {
                let fits = |base: &&BigRational| {
                    bits(base) * u64::from(n.unsigned_abs()) <= MAX_FOLDED_BITS
                };
                small(a)
                    .filter(fits)
                    .filter(|base| *n >= 0 || !base.is_zero())?
                    .pow(*n)
            }
            _ => return None,
        })
    }

    fn shorten(&mut self, node: &Node) -> Option<Id> {
        match *node {
            Node::Add(a, Id::ZERO)
            | Node::Add(Id::ZERO, a)
            | Node::Sub(a, Id::ZERO)
            | Node::Mul(a, Id::ONE)
            | Node::Mul(Id::ONE, a)
            | Node::Div(a, Id::ONE)
            | Node::PowInt(a, 1) => Some(a),
            Node::Sub(Id::ZERO, a) => Some(self.neg(a)),
            Node::Neg(a) => match self[a] {
                Node::Neg(inner) => Some(inner),
                _ => None,
            },
            Node::Pow(base, exponent) if self.as_number(exponent).is_none() => {
                let number = self.evaluated_exponent(exponent)?;
                Some(self.insert(Node::Pow(base, number)))
            }
            Node::Pow(base, exponent) => {
                let whole = self
                    .as_number(exponent)
                    .filter(|number| number.is_integer())?;
                Some(match whole.to_i32().filter(|n| *n != i32::MIN) {
                    Some(n) => self.powi(base, n),
                    None => self.give_up(TooLarge::Exponent),
                })
            }
            Node::If {
                test,
                signs,
                then,
                otherwise,
            } => {
                let sign = Signs::from(self.as_number(test)?.cmp(&BigRational::zero()));
                Some(if sign.within(signs) { then } else { otherwise })
            }
            _ => None,
        }
    }

    /// An exact number.
    pub fn number(&mut self, number: BigRational) -> Id {
        self.insert(Node::Number(number))
    }

    /// A whole number.
    pub fn integer(&mut self, number: i64) -> Id {
        self.number(BigRational::from_integer(number.into()))
    }

    /// A grid value.
    pub fn value(&mut self, value: GridValue) -> Id {
        self.insert(Node::Value(value))
    }

    /// The step of an axis.
    pub fn step(&mut self, axis: usize) -> Id {
        self.insert(Node::Step(axis))
    }

    /// The coordinate of the central node.
    pub fn coordinate(&mut self, axis: usize) -> Id {
        self.insert(Node::Coordinate { axis, shift: 0 })
    }

    /// `-a`.
    pub fn neg(&mut self, a: Id) -> Id {
        self.insert(Node::Neg(a))
    }

    /// `a + b`.
    pub fn add(&mut self, a: Id, b: Id) -> Id {
        self.insert(Node::Add(a, b))
    }

    /// `a - b`.
    pub fn sub(&mut self, a: Id, b: Id) -> Id {
        self.insert(Node::Sub(a, b))
    }

    /// `a * b`.
    pub fn mul(&mut self, a: Id, b: Id) -> Id {
        self.insert(Node::Mul(a, b))
    }

    /// `a / b`.
    pub fn div(&mut self, a: Id, b: Id) -> Id {
        self.insert(Node::Div(a, b))
    }

    /// `a * b`, or 0 if either is the number 0, even where the other has no value.
    pub fn mul_or_zero(&mut self, a: Id, b: Id) -> Id {
        if a == Id::ZERO || b == Id::ZERO {
            Id::ZERO
        } else {
            self.mul(a, b)
        }
    }

    /// `a / b`, or 0 if `a` is the number 0, even where `b` is zero or has no value.
    pub fn div_or_zero(&mut self, a: Id, b: Id) -> Id {
        if a == Id::ZERO {
            Id::ZERO
        } else {
            self.div(a, b)
        }
    }

    /// `base ^ exponent`.
    pub fn powi(&mut self, base: Id, exponent: i32) -> Id {
        self.insert(Node::PowInt(base, exponent))
    }

    /// An elementary function of `a`.
    pub fn call(&mut self, function: Elementary, a: Id) -> Id {
        (self.bounded_inverse(function, a)).unwrap_or_else(|| self.insert(Node::Call(function, a)))
    }

    /// `then` where the sign of `test` is among `signs`, and `otherwise` elsewhere.
    pub fn select(&mut self, test: Id, signs: Signs, then: Id, otherwise: Id) -> Id {
        self.insert(Node::If {
            test,
            signs,
            then,
            otherwise,
        })
    }

    /// The sum of any number of terms.
    pub fn sum(&mut self, terms: impl IntoIterator<Item = Id>) -> Id {
        terms
            .into_iter()
            .fold(Id::ZERO, |sum, term| self.add(sum, term))
    }
}
