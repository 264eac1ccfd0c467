//! Anderson's acceleration of a fixed-point iteration.

use crate::Ranks;

/// How many earlier iterates are combined.
const MEMORY: usize = 6;
/// A start-up defect falls about twice as fast as the layers move, since the first step mirrors the last layer.
const RELAXATION: f64 = 0.5;

/// A relaxed iterate with its defect, or the difference of two such pairs.
#[derive(Clone)]
struct Pair {
    iterate: Vec<f64>,
    defect: Vec<f64>,
}

impl Pair {
    /// Replaces each number by a function of it and of the same number in `other`.
    fn combine(&mut self, other: &Pair, function: impl Fn(f64, f64) -> f64) {
        let others = other.iterate.iter().chain(&other.defect);
        for (own, other) in self.numbers().zip(others) {
            *own = function(*own, *other);
        }
    }

    fn numbers(&mut self) -> impl Iterator<Item = &mut f64> {
        self.iterate.iter_mut().chain(&mut self.defect)
    }
}

#[derive(Default)]
pub(crate) struct Anderson {
    previous: Option<Pair>,
    /// Differences of successive pairs, combined so that their defects are orthonormal.
    changes: Vec<Pair>,
    ranks: Ranks,
    /// The length of each layer in an iterate, of which every rank holds a slab. Without any, it is one layer.
    layers: Vec<usize>,
}

impl Anderson {
    /// For iterates that consist of this rank's parts of several layers.
    pub fn on_slabs(ranks: Ranks, layers: Vec<usize>) -> Self {
        Anderson {
            ranks,
            layers,
            ..Anderson::default()
        }
    }

    /// The inner product of the defects. It is summed in the order of the whole box, whatever the ranks.
    fn dot(&self, a: &Pair, b: &Pair) -> f64 {
        let mut products = a.defect.iter().zip(&b.defect).map(|(a, b)| a * b);
        if self.layers.is_empty() {
            return products.sum();
        }
        self.layers.iter().fold(-0.0, |sum, len| {
            let own = products.by_ref().take(*len);
            (self.ranks).in_turn(sum, |sum| own.fold(sum, |sum, term| sum + term))
        })
    }

    /// The next iterate after `x`, whose `defect` is to vanish.
    pub fn next(&mut self, x: &[f64], defect: Vec<f64>) -> Vec<f64> {
        let relaxed = x.iter().zip(&defect).map(|(x, it)| x + RELAXATION * it);
        let iterate = relaxed.collect();
        let mut current = Pair { iterate, defect };
        if let Some(mut change) = self.previous.replace(current.clone()) {
            change.combine(&current, |previous, current| current - previous);
            self.remember(change);
        }
        self.project(&mut current);
        current.iterate
    }

    fn remember(&mut self, mut change: Pair) {
        if self.changes.len() == MEMORY {
            self.changes.clear();
        }
        let before = self.dot(&change, &change).sqrt();
        self.project(&mut change);
        let norm = self.dot(&change, &change).sqrt();
        if norm > 1e-6 * before {
            change.numbers().for_each(|value| *value /= norm);
            self.changes.push(change);
        } else {
            self.changes.clear();
        }
    }

    /// Removes the known changes from the defect, and does the same to the iterate.
    fn project(&self, pair: &mut Pair) {
        for change in &self.changes {
            let weight = self.dot(change, pair);
            pair.combine(change, |value, change| value - weight * change);
        }
    }
}
