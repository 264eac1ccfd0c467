//! Unknowns as polynomials in the steps, such as the `h^2 / 12` of Numerov's method.

use std::collections::{BTreeMap, BTreeSet};

use conserva_calculus::{Id, Node};
use conserva_syntax::{MAX_AXES, Offset};
use conserva_verify::certificate::{Number, Polynomial, Term};

use crate::algebra::Result;
use crate::design::ring::Ring;
use crate::design::solve::System;
use crate::design::sparse::{Sparse, variable};

#[derive(Default)]
pub struct Weights {
    /// The polynomial of each unknown.
    polynomials: BTreeMap<usize, Polynomial>,
    /// The coefficients of the terms that hold a step.
    corrections: Vec<usize>,
}

impl Weights {
    /// Each unknown gets a term for each of the `powers`, over its own scale.
    pub fn new(
        ring: &mut Ring,
        scales: &BTreeMap<usize, Offset>,
        powers: BTreeSet<Offset>,
    ) -> Self {
        let mut weights = Self::default();
        let mut powers = Vec::from_iter(powers);
        // Equations are solved for the first coefficients, so those of low powers stay free.
        powers.sort_by_key(|it| -it.iter().sum::<i32>());
        for (powers, (unknown, scale)) in powers
            .iter()
            .flat_map(|it| scales.iter().map(move |u| (it, u)))
        {
            let coefficient = ring.auxiliary();
            let mut term = Term::power(coefficient, Number::ONE);
            for axis in (0..MAX_AXES).filter(|axis| powers[*axis] != scale[*axis]) {
                let step = ring.algebra.graph.insert(Node::Step(axis));
                term = term.times(&Term::power(
                    ring.variable(step),
                    (powers[axis] - scale[axis]).into(),
                ));
            }
            weights.polynomials.entry(*unknown).or_default().add(term);
            (weights.corrections).extend((*powers != Offset::default()).then_some(coefficient));
        }
        weights
    }

    pub fn is_empty(&self) -> bool {
        self.polynomials.is_empty()
    }

    /// The nodes of the unknowns, with those of their polynomials.
    pub fn substitution(&self, ring: &mut Ring) -> Vec<(Id, Id)> {
        let pair = |(unknown, it): (&usize, _)| (ring.node(*unknown), ring.node_of(it));
        self.polynomials.iter().map(pair).collect()
    }

    /// A triangular system in the coefficients as one in the unknowns. The corrections that it leaves free are zero.
    pub fn settled(&self, ring: &mut Ring, mut system: System) -> Result<System> {
        let pivots = system.pivots.iter().map(|it| it.unknown);
        let leading = system.equations.iter().map(|it| ring.leading_unknown(it));
        let determined = BTreeSet::from_iter(pivots.chain(leading));
        let free = (self.corrections.iter()).filter(|it| !determined.contains(it));
        let definitions = self.polynomials.iter().map(|(unknown, polynomial)| {
            let mut equation = polynomial.clone();
            equation.add_multiple(&(-1).into(), &variable(*unknown));
            let poles = equation.lowest().map(|it| it.clone().min(Number::ZERO));
            let equation = equation.times(&Term::from(poles).inverse());
            system.pivots.iter().fold(equation, |equation, pivot| {
                equation.pseudo_remainder(&pivot.equation(), pivot.unknown)
            })
        });
        let equations = Vec::from_iter(free.map(|it| variable(*it)).chain(definitions));
        system.require(ring, equations)?;
        Ok(system)
    }
}
