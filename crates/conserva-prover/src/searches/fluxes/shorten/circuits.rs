//! The linear relations between some vectors and one or two others.
//!
//! A vector is in the span of the given ones if two random forms that vanish on the span vanish on it. Two vectors
//! make a relation with the span if the forms have the same ratio on both. So no pair need be tried.

use std::collections::HashMap;

use conserva_calculus::{Arithmetic, NullSpace, Residue};

/// Vectors have this many entries more than the span has members.
pub const SPARE: usize = 2;

/// Numbers of vectors, with weights under which they add up to zero.
pub type Circuit = Vec<(usize, Residue)>;

/// The relations between the first `given` vectors and at most two of the others. Of those that are parallel modulo
/// the given ones, only the first `class_size` are paired.
pub fn circuits(vectors: &[&[Residue]], given: usize, class_size: usize) -> Vec<Circuit> {
    let mut span = Span::new(given + SPARE);
    let mut found = Vec::new();
    let mut classes: Vec<Vec<(usize, Residue)>> = Vec::new();
    let mut by_ratio = HashMap::new();
    for (index, vector) in vectors.iter().enumerate() {
        let [first, second] = [0, 1].map(|at| dot(&span.vanishing[at], vector));
        if [first, second] == [Residue::ZERO; 2] {
            found.push([span.coordinates(vector), vec![(index, Residue::signed(-1))]].concat());
        } else if index < given {
            span.insert(index, vector);
        } else {
            let class = *by_ratio.entry(second.over(first)).or_insert(classes.len());
            classes.resize_with(classes.len().max(class + 1), Vec::new);
            classes[class].push((index, first));
        }
    }
    for class in classes.iter().filter(|class| class.len() > 1) {
        let members = class.iter().take(class_size).map(|&(index, first)| {
            let weight = first.powi(-1);
            let coordinates = span.coordinates(vectors[index]).into_iter();
            let scaled = Vec::from_iter(coordinates.map(|it| it.1.times(weight)));
            (index, weight, scaled)
        });
        let members = Vec::from_iter(members);
        for (at, a) in members.iter().enumerate() {
            for b in &members[..at] {
                let gaps = a.2.iter().zip(&b.2).map(|(a, b)| a.minus(*b));
                let mut circuit = Vec::from_iter(span.members.iter().map(|it| it.0).zip(gaps));
                circuit.extend([(a.0, a.1.negated()), (b.0, b.1)]);
                found.push(circuit);
            }
        }
    }
    for circuit in &mut found {
        circuit.retain(|entry| entry.1 != Residue::ZERO);
    }
    found.retain(|circuit| circuit.first().is_some_and(|entry| entry.0 < given));
    found
}

/// A basis of the linear forms that is dual to some independent vectors.
struct Span {
    /// For each vector, the form that is 1 on it and 0 on the others.
    members: Vec<(usize, Vec<Residue>)>,
    /// The forms that are 0 on all.
    vanishing: Vec<Vec<Residue>>,
}

impl Span {
    fn new(length: usize) -> Self {
        Self {
            members: Vec::new(),
            vanishing: NullSpace::whole(length).basis,
        }
    }

    /// At random points, the first vanishing form is not zero on a vector outside the span.
    fn insert(&mut self, index: usize, vector: &[Residue]) {
        let mut own = self.vanishing.remove(0);
        let weight = dot(&own, vector).powi(-1);
        own.iter_mut()
            .for_each(|entry| *entry = entry.times(weight));
        let members = self.members.iter_mut().map(|member| &mut member.1);
        for form in members.chain(&mut self.vanishing) {
            let value = dot(form, vector);
            for (entry, own) in form.iter_mut().zip(&own) {
                *entry = entry.minus(value.times(*own));
            }
        }
        self.members.push((index, own));
    }

    fn coordinates(&self, vector: &[Residue]) -> Circuit {
        Vec::from_iter(self.members.iter().map(|it| (it.0, dot(&it.1, vector))))
    }
}

fn dot(a: &[Residue], b: &[Residue]) -> Residue {
    let (mut sum, mut at) = (Residue::ZERO, 0);
    // The prover is built without optimisation, where an iterator would take most of the time.
    while at < a.len() {
        sum = sum.plus(a[at].times(b[at]));
        at += 1;
    }
    sum
}
