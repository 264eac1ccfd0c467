//! Ways to read an expression that make the algebra cheaper.

use conserva_calculus::{Graph, Id, Node};

/// The coarse policy is tried if a divisor has more nodes than this, as the sum of a WENO scheme's weights has.
const COSTLY_SIZE: usize = 80;

/// Under the coarse policy, a divisor with more nodes than this is not expanded.
const LONG_DIVISOR: usize = 20;

/// How expressions become fractions.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Policy {
    Exact,
    /// Takes every `!=` to hold, so that divided differences are plain quotients and bases are not zero.
    /// Only a search may do this.
    Generic,
    /// Keeps the inverses of long divisors as generators. A zero under this policy is still a proof.
    Coarse,
}

impl Policy {
    /// Whether the inverse of `divisor` stays a generator.
    pub(super) fn keeps_inverse(self, graph: &Graph, divisor: Id) -> bool {
        self == Policy::Coarse && graph.written_size(divisor) > LONG_DIVISOR
    }

    /// The policies that make a difference for the roots, in the order in which to try them.
    pub fn all_for(graph: &Graph, roots: &[Id]) -> Vec<Policy> {
        let coarse = graph.contains(roots, |node| match node {
            Node::Div(_, divisor) => graph.written_size(*divisor) > COSTLY_SIZE,
            _ => false,
        });
        let generic = graph.contains(roots, |node| match *node {
            Node::Pow(_, exponent) => graph.as_number(exponent).is_none(),
            ref node => matches!(node, Node::DivDiff { .. }),
        });
        let mut policies = Vec::from_iter(coarse.then_some(Policy::Coarse));
        policies.push(Policy::Exact);
        policies.extend(generic.then_some(Policy::Generic));
        policies
    }
}
