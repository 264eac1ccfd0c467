//! Ways to read an expression that make the algebra cheaper.

use conserva_calculus::{Graph, Id, Node};

/// The coarse mode is tried if a divisor has more nodes than this, as the sum of a WENO scheme's weights has.
const COSTLY_SIZE: usize = 80;

/// In the coarse mode, a divisor with more nodes than this is not expanded.
const INTRICATE_SIZE: usize = 20;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Mode {
    /// Takes every `!=` to hold, so that divided differences are plain quotients and bases are not zero.
    /// Only a search may do this.
    pub generic: bool,
    /// Keeps the inverses of intricate divisors as generators. What is zero then is zero.
    pub coarse: bool,
}

pub(super) fn is_intricate(graph: &Graph, divisor: Id) -> bool {
    graph.written_size(divisor) > INTRICATE_SIZE
}

impl Mode {
    pub const EXACT: Mode = Mode {
        generic: false,
        coarse: false,
    };
    pub const GENERIC: Mode = Mode {
        generic: true,
        coarse: false,
    };

    /// The modes that make a difference for the roots, in the order in which to try them.
    pub fn all_for(graph: &Graph, roots: &[Id]) -> Vec<Mode> {
        let coarse = graph.contains(roots, |node| matches!(node, Node::Div(_, divisor) if graph.written_size(*divisor) > COSTLY_SIZE));
        let generic = graph.contains(roots, |node| match *node {
            Node::Pow(_, exponent) => graph.as_number(exponent).is_none(),
            ref node => matches!(node, Node::DivDiff { .. }),
        });
        let modes = [
            (
                coarse,
                Mode {
                    coarse,
                    generic: false,
                },
            ),
            (true, Mode::EXACT),
            (generic, Mode::GENERIC),
        ];
        modes
            .into_iter()
            .filter_map(|(applies, mode)| applies.then_some(mode))
            .collect()
    }
}
