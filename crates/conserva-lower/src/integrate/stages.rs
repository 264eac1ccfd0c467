//! The equations of one step. Each stage has fields of its own, so no stencil grows and every stage meets the boundary
//! conditions at its own time.

use conserva_calculus::{GridValue, Id, Node, unit_offset};
use num_rational::BigRational;
use num_traits::{One, Zero};

use super::first_order::FirstOrder;
use super::tableau::Tableau;

/// Where the values of all fields at one time are kept.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Place {
    Old,
    /// The fields of the stage with this index.
    Stage(usize),
    New,
}

pub(super) struct Stages {
    pub system: FirstOrder,
    pub tableau: Tableau,
    pub is_implicit: bool,
}

impl Stages {
    pub fn count(&self) -> usize {
        self.tableau.weights.len()
    }

    /// The stages that have fields of their own. The first of an explicit method is the old layer.
    pub fn with_fields(&self) -> std::ops::Range<usize> {
        usize::from(!self.is_implicit)..self.count()
    }

    /// The values at which a stage's slope is taken.
    pub fn values_of(&self, stage: usize) -> Place {
        match self.with_fields().contains(&stage) {
            true => Place::Stage(stage),
            false => Place::Old,
        }
    }

    /// The values that a stage's equations give.
    fn result_of(&self, stage: usize) -> Place {
        match stage + usize::from(!self.is_implicit) {
            next if next < self.count() => Place::Stage(next),
            _ => Place::New,
        }
    }

    /// The field of the step that holds one of the system's at a place.
    fn field_at(&self, field: usize, place: Place) -> usize {
        match place {
            Place::Stage(stage) => {
                field + self.system.fields.len() * (1 + stage - self.with_fields().start)
            }
            Place::Old | Place::New => field,
        }
    }

    /// The leaves under a root, each with what it is at a place.
    fn leaves_at(&mut self, root: Id, place: Place) -> Vec<(Id, Id)> {
        let time = match place {
            Place::Old => return Vec::new(),
            Place::Stage(stage) => self.tableau.times[stage].clone(),
            Place::New => BigRational::one(),
        };
        let mut pairs = Vec::new();
        for id in self.system.graph.reachable(&[root]) {
            let new = match self.system.graph[id] {
                Node::Value(value) => {
                    let field = self.field_at(value.field, place);
                    let value = GridValue { field, ..value }.moved(unit_offset(0, 1));
                    self.system.graph.value(value)
                }
                Node::Coordinate { axis: 0, .. } => {
                    let step = self.system.graph.step(0);
                    let passed = self.combination(std::slice::from_ref(&time), &[step]);
                    self.system.graph.add(id, passed)
                }
                _ => continue,
            };
            pairs.push((id, new));
        }
        pairs
    }

    /// An expression without time derivatives at a place.
    pub fn at(&mut self, root: Id, place: Place) -> Id {
        let pairs = self.leaves_at(root, place);
        self.system.graph.substitute(root, &pairs)
    }

    /// An expression in a stage, with that stage's slopes for its time derivatives.
    fn in_stage(&mut self, root: Id, stage: usize) -> Id {
        let mut pairs = self.leaves_at(root, self.values_of(stage));
        for (derivative, operand) in self.system.derivatives(root) {
            let increments = self.increments(operand);
            let gain = self.combination(&self.tableau.slopes[stage].clone(), &increments);
            let step = self.system.graph.step(0);
            pairs.push((derivative, self.system.graph.div(gain, step)));
        }
        self.system.graph.substitute(root, &pairs)
    }

    /// The weighted mean of an expression over the stages.
    pub fn mean(&mut self, root: Id) -> Id {
        let values = Vec::from_iter((0..self.count()).map(|it| self.in_stage(root, it)));
        self.combination(&self.tableau.weights.clone(), &values)
    }

    fn increment(&mut self, root: Id, place: Place) -> Id {
        let new = self.at(root, place);
        self.system.graph.sub(new, root)
    }

    fn increments(&mut self, root: Id) -> Vec<Id> {
        Vec::from_iter((0..self.count()).map(|it| self.increment(root, self.result_of(it))))
    }

    fn combination(&mut self, weights: &[BigRational], values: &[Id]) -> Id {
        let graph = &mut self.system.graph;
        let terms = weights.iter().zip(values).filter(|it| !it.0.is_zero());
        terms.fold(Id::ZERO, |sum, (weight, value)| {
            let weight = graph.number(weight.clone());
            let term = graph.mul(weight, *value);
            graph.add(sum, term)
        })
    }

    /// Whether an implicit step can give an algebraic field only as its mean over the stages. That is so for a
    /// pressure, and for a field whose equation holds a time derivative.
    pub fn is_mean(&self, field: usize, residual: Id) -> bool {
        let reads = self.system.graph.grid_values(&[residual]);
        let is_given = self.system.derivatives(residual).is_empty()
            && reads.iter().any(|it| it.field == field);
        self.is_implicit && !self.system.is_differential(field) && !is_given
    }

    /// The residuals of a step that stand for one of a field, each with the field of the step that it is for.
    pub fn residuals(&mut self, field: usize, residual: Id) -> Vec<(usize, Id)> {
        let is_differential = self.system.is_differential(field);
        let is_algebraic = self.system.derivatives(residual).is_empty();
        let reads = self.system.graph.grid_values(&[residual]);
        // A constraint holds for what a stage gives, and so fixes the multiplier in that stage.
        let constrains =
            is_algebraic && (is_differential || reads.iter().all(|it| it.field != field));
        let mut all = Vec::from_iter((0..self.count()).map(|stage| {
            let (values, result) = (self.values_of(stage), self.result_of(stage));
            let own = match constrains {
                true => self.at(residual, result),
                false => self.in_stage(residual, stage),
            };
            let place = if is_differential { result } else { values };
            (self.field_at(field, place), own)
        }));
        if self.is_implicit {
            let last = if self.is_mean(field, residual) {
                let value = (self.system.graph).value(GridValue::at(field, Default::default()));
                let (new, mean) = (self.at(value, Place::New), self.mean(value));
                self.system.graph.sub(new, mean)
            } else if is_algebraic {
                self.at(residual, Place::New)
            } else {
                self.last_of_implicit(field, residual)
            };
            all.push((field, last));
        }
        all
    }

    /// What is advanced gains a combination of its increments in the stages.
    fn last_of_implicit(&mut self, field: usize, residual: Id) -> Id {
        let value = (self.system.graph).value(GridValue::at(field, Default::default()));
        let terms = match self.system.is_conservative() {
            true => self.system.factors(residual),
            false => vec![(Id::ONE, value)],
        };
        terms.into_iter().fold(Id::ZERO, |sum, (factor, operand)| {
            let (whole, parts) = (
                self.increment(operand, Place::New),
                self.increments(operand),
            );
            let gain = self.combination(&self.tableau.step(), &parts);
            let graph = &mut self.system.graph;
            let gap = graph.sub(whole, gain);
            let term = graph.mul(factor, gap);
            graph.add(sum, term)
        })
    }
}
