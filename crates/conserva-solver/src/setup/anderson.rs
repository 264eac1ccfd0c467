//! Anderson's acceleration of a fixed-point iteration.

/// How many earlier iterates are combined.
const MEMORY: usize = 6;
/// A start-up defect falls about twice as fast as the layers move, since the first step mirrors the last layer.
const RELAXATION: f64 = 0.5;

#[derive(Default)]
pub(super) struct Anderson {
    /// The last relaxed iterate and its defect.
    previous: Option<[Vec<f64>; 2]>,
    /// Changes of both, combined so that those of the defect are orthonormal.
    changes: Vec<[Vec<f64>; 2]>,
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl Anderson {
    /// The next iterate after `x`, whose `defect` is to vanish.
    pub fn next(&mut self, x: &[f64], defect: Vec<f64>) -> Vec<f64> {
        let relaxed = x
            .iter()
            .zip(&defect)
            .map(|(x, defect)| x + RELAXATION * defect)
            .collect();
        let mut current = [relaxed, defect];
        if let Some(mut change) = self.previous.replace(current.clone()) {
            for (change, current) in change.iter_mut().flatten().zip(current.iter().flatten()) {
                *change = current - *change;
            }
            self.remember(change);
        }
        self.project(&mut current);
        let [next, _] = current;
        next
    }

    fn remember(&mut self, mut change: [Vec<f64>; 2]) {
        if self.changes.len() == MEMORY {
            self.changes.clear();
        }
        let before = dot(&change[1], &change[1]).sqrt();
        self.project(&mut change);
        let norm = dot(&change[1], &change[1]).sqrt();
        if norm > 1e-6 * before {
            change.iter_mut().flatten().for_each(|value| *value /= norm);
            self.changes.push(change);
        } else {
            self.changes.clear();
        }
    }

    /// Removes the known changes from the defect, and does the same to the iterate.
    fn project(&self, pair: &mut [Vec<f64>; 2]) {
        for change in &self.changes {
            let weight = dot(&change[1], &pair[1]);
            pair.iter_mut()
                .flatten()
                .zip(change.iter().flatten())
                .for_each(|(value, change)| *value -= weight * change);
        }
    }
}
