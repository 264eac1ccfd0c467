//! Anderson's acceleration of a fixed-point iteration.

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

    /// The inner product of the defects.
    fn dot(&self, other: &Pair) -> f64 {
        let defects = self.defect.iter().zip(&other.defect);
        defects.map(|(a, b)| a * b).sum()
    }
}

#[derive(Default)]
pub(crate) struct Anderson {
    previous: Option<Pair>,
    /// Differences of successive pairs, combined so that their defects are orthonormal.
    changes: Vec<Pair>,
}

impl Anderson {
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
        let before = change.dot(&change).sqrt();
        self.project(&mut change);
        let norm = change.dot(&change).sqrt();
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
            let weight = change.dot(pair);
            pair.combine(change, |value, change| value - weight * change);
        }
    }
}
