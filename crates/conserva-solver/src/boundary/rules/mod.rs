//! Ghosts and prescribed points as a list of weighted sums, for conditions that are no plain reflections.
//!
//! One list gives their values, their changes in a product with the Jacobian, and their derivatives by the unknowns, so
//! these cannot differ. If one condition needs it, all fields use it.

mod build;
mod datum;

use std::collections::HashMap;

use datum::Datum;

use super::Kind;
use crate::storage::{Buffer, Layout, Storage};

/// A value of a field, on the layer that is `age` older than the one being filled.
#[derive(Clone, Copy, Debug)]
struct Value {
    field: usize,
    age: usize,
    index: usize,
}

#[derive(Clone, Copy, Debug)]
enum Source {
    Value(Value),
    /// A position among the data.
    Datum(usize),
    One,
}

/// Gives one point of a field its value.
#[derive(Clone)]
struct Rule {
    field: usize,
    index: usize,
    /// The condition that prescribes the point; `None` for a ghost.
    held: Option<Kind>,
    terms: Vec<(Source, f64)>,
}

pub(crate) struct Rules {
    /// Each comes after those whose points it reads.
    rules: Vec<Rule>,
    /// The position of the rule for a field and an index.
    places: HashMap<(usize, usize), usize>,
    data: Vec<Datum>,
    /// Counts the runs through the list, so that each computes a datum once.
    pass: u64,
}

/// What a run through the rules does with one field.
#[derive(Clone, Copy)]
pub(crate) struct Filling {
    /// Whether it also gets its prescribed points.
    pub prescribes: bool,
    /// The time of its layer.
    pub time: f64,
}

/// The layers of all fields, from the one being filled on.
pub(crate) struct Layers<'a> {
    all: &'a mut [Vec<Buffer>],
    age: usize,
    /// The age of each field's oldest layer that has values. It stands in for any before the start.
    oldest: &'a [usize],
}

impl<'a> Layers<'a> {
    pub fn new(storage: &'a mut Storage, age: usize, oldest: &'a [usize]) -> Self {
        let all = &mut storage.layers;
        Layers { all, age, oldest }
    }

    fn get(&self, Value { field, age, index }: Value) -> f64 {
        self.all[field][(self.age + age).min(self.oldest[field])][index]
    }
}

/// What becomes of a field while a block is solved.
#[derive(Clone, Copy)]
pub(crate) enum Role {
    Solved,
    /// Its points stay, and its ghosts follow their rules.
    Frozen,
    Unchanged,
}

/// A condition without a finite value.
#[derive(Clone, Copy)]
pub(crate) struct Fault {
    pub field: usize,
    pub point: isize,
    /// Whether it reads the solution, so that another iterate may give it one.
    pub reads_solution: bool,
}

impl Rules {
    /// Takes the values that the `fixed` ends of a field keep.
    pub fn set_initial(&mut self, field: usize, layer: &[f64]) {
        let is_fixed = |it: &&mut Rule| it.field == field && it.held == Some(Kind::Fixed);
        for rule in self.rules.iter_mut().filter(is_fixed) {
            rule.terms[0].1 = layer[rule.index];
        }
    }

    /// Fills one layer of each field that has a filling. It goes on after a fault, and gives the worst.
    /// Each datum is moved by the fraction `disturbance` of its [size](Datum::size).
    pub fn fill(
        &mut self,
        layout: &Layout,
        layers: Layers,
        fillings: &[Option<Filling>],
        disturbance: f64,
    ) -> Option<Fault> {
        self.pass += 1;
        let mut fault = None::<Fault>;
        for rule in &self.rules {
            let Some(own) = fillings[rule.field].filter(|it| it.prescribes || rule.held.is_none())
            else {
                continue;
            };
            let mut sum = 0.0;
            for &(source, weight) in &rule.terms {
                sum += match source {
                    Source::Value(value) => weight * layers.get(value),
                    Source::One => weight,
                    Source::Datum(place) => {
                        let datum = &mut self.data[place];
                        let value = datum.value(own.time, self.pass, &layers);
                        if !value.is_finite() && fault.is_none_or(|it| it.reads_solution) {
                            fault = Some(datum.fault());
                        }
                        match disturbance {
                            0.0 => weight * value,
                            _ => weight * (value + disturbance * datum.size(&layers)),
                        }
                    }
                };
            }
            layers.all[rule.field][layers.age][rule.index] = sum;
        }
        for (field, own) in layers.all.iter_mut().enumerate() {
            if fillings[field].is_some() {
                layout.fill_halos(&mut own[layers.age]);
            }
        }
        fault
    }

    /// Takes the derivatives of the conditions at these layers, for each field that has a filling.
    pub fn linearize(&mut self, layers: Layers, fillings: &[Option<Filling>]) {
        self.pass += 1;
        for datum in &mut self.data {
            if let Some(Filling { time, .. }) = fillings[datum.field] {
                datum.value(time, self.pass, &layers);
            }
        }
    }

    /// Hands `take` each value on the new layers that a rule reads, with the derivative by it.
    fn derivatives(&self, rule: &Rule, mut take: impl FnMut(Value, f64)) {
        for &(source, weight) in &rule.terms {
            match source {
                Source::Value(value) if value.age == 0 => take(value, weight),
                Source::Datum(place) => (self.data[place].derivatives())
                    .for_each(|(value, derivative)| take(value, weight * derivative)),
                _ => {}
            }
        }
    }

    /// Hands `take` the field and the index of each unknown on which a point depends, with `factor` times the derivative
    /// by it. An unknown may come several times. Those are the free points of the fields that are being solved for.
    pub fn unknowns(
        &self,
        (field, index): (usize, usize),
        factor: f64,
        role: &dyn Fn(usize) -> Role,
        take: &mut dyn FnMut(usize, usize, f64),
    ) {
        let rule = self.places.get(&(field, index)).map(|it| &self.rules[*it]);
        match (role(field), rule) {
            (Role::Solved, None) => take(field, index, factor),
            (Role::Solved, Some(rule)) | (Role::Frozen, Some(rule @ Rule { held: None, .. })) => {
                self.derivatives(rule, |read, derivative| {
                    self.unknowns((read.field, read.index), factor * derivative, role, take)
                })
            }
            _ => {}
        }
    }

    /// Fills in the ghosts and the prescribed points of a change to the fields that have a `place` among the arrays.
    #[cfg(feature = "krylov")]
    pub fn fill_change(&self, change: &mut [Buffer], place: impl Fn(usize) -> Option<usize>) {
        for rule in &self.rules {
            let Some(own) = place(rule.field) else {
                continue;
            };
            let mut sum = 0.0;
            self.derivatives(rule, |read, derivative| {
                sum += place(read.field).map_or(0.0, |it| derivative * change[it][read.index]);
            });
            change[own][rule.index] = sum;
        }
    }

    /// Each field whose condition reads the solution, with the field, the age and the index of a value that it reads.
    pub fn reads(&self) -> impl Iterator<Item = (usize, (usize, usize, usize))> {
        self.data.iter().flat_map(|datum| {
            let reads = datum.inputs.iter().flatten();
            reads.map(|(it, _)| (datum.field, (it.field, it.age, it.index)))
        })
    }
}
