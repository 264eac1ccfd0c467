//! How the unknowns of a design may depend on the steps, and in which order those ways are tried.

use std::collections::BTreeMap;

use conserva_calculus::{Id, Node};
use conserva_syntax::{MAX_AXES, Offset};
use conserva_verify::certificate::{Number, Polynomial, Term};

use super::{OrderClaim, SeriesClaims};
use crate::algebra::Result;
use crate::design::ring::{Ring, Role};
use crate::design::solve::System;

/// How the declared unknowns may depend on the steps.
#[derive(Clone, Copy, PartialEq)]
pub enum Dependence {
    /// Not at all, so each term must vanish by itself.
    None,
    /// They grow at most as one over these powers of the steps, and the terms need only cancel each other.
    Growing(Offset),
    /// Those that the limits make zero are polynomials in the steps, and the others constants.
    Vanishing,
    /// All are polynomials in the steps.
    Polynomial {
        /// Whether those vanish with the steps.
        is_small: bool,
        /// Whether each is over the powers of the steps with which the terms that it multiplies fall.
        is_scaled: bool,
    },
}

impl SeriesClaims {
    /// The ways that are tried in turn. Where no constants give a limit, they may grow as the weights of its
    /// derivatives do.
    pub fn dependences(&self, ring: &mut Ring, systems: &[System]) -> Result<Vec<Dependence>> {
        if self.is_empty() || ring.with_roles(&[Role::Declared]).is_empty() {
            return Ok(vec![Dependence::None]);
        }
        let residuals = ring.algebra.graph.residuals();
        let domain = ring.algebra.graph.domain(&residuals);
        if domain.iter().any(|it| ring.reads_unknown(it.test)) {
            (ring.doubts).insert("an unknown divides, and may depend on the steps in any way; make its inverse the unknown");
        }
        let mut growths = vec![Offset::default()];
        for (equation, limit) in self.limits.iter().enumerate() {
            for (system, limit) in systems.iter().filter_map(|it| Some((it, (*limit)?))) {
                if self
                    .with_leading_term(ring, system, equation, Offset::default())?
                    .is_none()
                {
                    let derivatives = ring.algebra.graph.grid_values(&[limit]);
                    growths.extend(derivatives.iter().map(|it| it.jet.map(i32::from)));
                }
            }
        }
        growths.sort_by_key(|it| (it.iter().sum::<i32>(), *it));
        growths.dedup();
        let polynomial = |(is_small, is_scaled)| Dependence::Polynomial {
            is_small,
            is_scaled,
        };
        let mut all = vec![Dependence::Vanishing];
        let lacks_limit = |it: &OrderClaim| self.limits[it.equation].is_none();
        all.extend(
            self.orders
                .iter()
                .any(lacks_limit)
                .then_some(polynomial((true, false))),
        );
        all.extend(growths.into_iter().map(Dependence::Growing));
        let others = [(true, true), (false, false), (false, true)].map(polynomial);
        all.extend(others.into_iter().filter(|_| !self.orders.is_empty()));
        Ok(all)
    }
}

/// The change that shows how the declared unknowns grow, on the graph; and its inverse, on polynomials.
pub(super) fn scaling(
    ring: &mut Ring,
    dependence: Dependence,
) -> (Vec<(Id, Id)>, BTreeMap<usize, Polynomial>) {
    let Dependence::Growing(growth) = dependence else {
        return Default::default();
    };
    let steps = (0..MAX_AXES).filter(|axis| growth[*axis] > 0).map(|axis| {
        let step = ring.algebra.graph.insert(Node::Step(axis));
        Term::power(ring.variable(step), growth[axis].into())
    });
    let scale = steps.fold(Term::from(1), |product, it| product.times(&it));
    let pairs = ring
        .with_roles(&[Role::Declared])
        .into_iter()
        .map(|unknown| {
            let [smaller, larger] = [scale.inverse(), scale.clone()]
                .map(|it| Polynomial::from(it.times(&Term::power(unknown, Number::ONE))));
            (
                (ring.node(unknown), ring.node_of(&smaller)),
                (unknown, larger),
            )
        });
    pairs.unzip()
}
