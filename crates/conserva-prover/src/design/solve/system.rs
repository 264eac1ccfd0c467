//! A system of polynomial equations on its way to triangular form.
//!
//! A step that finds that it has no solution fails with [`Stop::Empty`].

use std::collections::{BTreeSet, HashSet};

use conserva_calculus::Id;
use conserva_verify::certificate::{Number, Polynomial, Term};

use crate::algebra::{Result, Stop};
use crate::design::ring::{Ring, Role};
use crate::design::sparse::{Sparse, whole};

/// `coefficient * unknown + rest = 0`, where the coefficient is not zero.
#[derive(Clone)]
pub struct Pivot {
    pub unknown: usize,
    pub coefficient: Polynomial,
    pub rest: Polynomial,
}

#[derive(Clone, Default)]
pub struct System {
    /// The unknowns that have been eliminated. Each pivot reads only later ones.
    pub pivots: Vec<Pivot>,
    /// What must vanish, each in the form of [`Ring::normalised`].
    pub equations: Vec<Polynomial>,
    /// What does not vanish here, since other systems cover the points where it does.
    pub nonzero: Vec<Polynomial>,
    /// The consequences whose factors have been taken one by one.
    pub factored: HashSet<Polynomial>,
    /// Whether a Gröbner basis has been taken since an unknown was last eliminated.
    pub has_basis: bool,
}

impl Pivot {
    /// The pivot of an equation that is linear in `unknown`.
    pub fn of(equation: &Polynomial, unknown: usize) -> Option<Self> {
        let (degree, coefficient, rest) = equation.split_leading(unknown)?;
        (degree == Number::ONE).then_some(Self {
            unknown,
            coefficient,
            rest,
        })
    }

    pub fn equation(&self) -> Polynomial {
        let mut equation = self.rest.clone();
        equation.add_multiple(&Term::power(self.unknown, Number::ONE), &self.coefficient);
        equation
    }
}

impl Ring {
    /// A multiple by constants that has no needless one, and the leading coefficient 1.
    pub fn monic(&mut self, mut polynomial: Polynomial) -> Result<Polynomial> {
        if !polynomial
            .variables()
            .into_iter()
            .all(|it| self.is_leaf(it))
        {
            self.algebra.enter(&self.facts)?;
            polynomial = self.reduced(polynomial, &BTreeSet::new(), |ring, it| {
                !ring.is_unknown(it)
            })?;
        }
        let Some(number) = polynomial.0.values().next_back() else {
            return Ok(polynomial);
        };
        let mut monomial = polynomial.lowest();
        (monomial.0).retain(|(variable, power)| !self.is_unknown(*variable) || whole(power) < 0);
        let scale = Term {
            coefficient: number.clone(),
            monomial,
        }
        .inverse();
        Ok(polynomial.times(&scale))
    }

    /// Monic equations that say the same. Numbers solve an equation only if they do so for all parameters and steps.
    pub fn normalised(&mut self, equation: Polynomial) -> Result<Vec<Polynomial>> {
        let equation = self.monic(equation)?;
        let last = equation
            .variables()
            .into_iter()
            .map(|it| self.role(it))
            .max();
        match last {
            _ if equation.is_zero() => Ok(Vec::new()),
            Some(Role::Declared | Role::Auxiliary) => Ok(vec![equation]),
            Some(Role::Coefficient) => {
                let parts = equation.collect(|it| self.role(it) == Role::Constant);
                if parts.len() == 1 {
                    return Ok(vec![equation]);
                }
                let parts = parts.into_values().map(|part| self.normalised(part));
                Ok(parts.collect::<Result<Vec<_>>>()?.concat())
            }
            _ => Err(Stop::Empty),
        }
    }
}

impl System {
    /// Adds equations that read no eliminated unknown.
    pub fn require(
        &mut self,
        ring: &mut Ring,
        equations: impl IntoIterator<Item = Polynomial>,
    ) -> Result<()> {
        for equation in equations {
            self.equations.extend(ring.normalised(equation)?);
        }
        let mut seen = HashSet::new();
        self.equations.retain(|it| seen.insert(it.clone()));
        self.equations
            .sort_by_cached_key(|it| (ring.degree(it), it.len()));
        Ok(())
    }

    /// Changes each equation, and all that does not vanish.
    pub fn change(
        &mut self,
        ring: &mut Ring,
        change: impl Fn(&Polynomial) -> Polynomial,
    ) -> Result<()> {
        for nonzero in &mut self.nonzero {
            *nonzero = ring.monic(change(nonzero))?;
            if nonzero.is_zero() {
                return Err(Stop::Empty);
            }
        }
        self.nonzero.retain(|it| ring.degree(it) > 0);
        let mut changed = Vec::new();
        for equation in std::mem::take(&mut self.equations) {
            match change(&equation) {
                same if same == equation => self.equations.push(equation),
                other => {
                    ring.check_size(other.len())?;
                    changed.push(other);
                }
            }
        }
        self.has_basis = false;
        self.require(ring, changed)
    }

    pub fn eliminate(&mut self, ring: &mut Ring, pivot: Pivot) -> Result<()> {
        self.nonzero.push(pivot.coefficient.clone());
        let equation = pivot.equation();
        self.change(ring, |it| it.pseudo_remainder(&equation, pivot.unknown))?;
        self.pivots.push(pivot);
        Ok(())
    }

    /// The node of each eliminated unknown, with its value in the others.
    pub fn values(&self, ring: &mut Ring) -> Vec<(Id, Id)> {
        let mut values = Vec::new();
        for pivot in self.pivots.iter().rev() {
            let [above, below] =
                [&pivot.rest.times(&(-1).into()), &pivot.coefficient].map(|it| ring.node_of(it));
            let quotient = ring.algebra.graph.div(above, below);
            values.push((
                ring.node(pivot.unknown),
                ring.algebra.graph.substitute(quotient, &values),
            ));
        }
        values
    }
}
