//! Moves one variable of a point at a time, until the point meets some conditions.

use std::collections::BTreeMap;

use conserva_calculus::{Arithmetic, Enclosure, Id, Signs, Tape};
use fastrand::Rng;

use super::point::Point;
use super::starts::wide;

/// Moves that one attempt may try, and how many more for each condition.
const MOVES: usize = 150;
const MOVES_EACH: usize = 8;

/// Variables that at most so many conditions read are equally likely to be moved.
const FEW_READERS: usize = 8;

/// Whether a value certainly exists and has one of `signs`.
pub fn certainly(value: Enclosure, signs: Signs) -> bool {
    value.signs() != Signs::NONE && value.signs().within(signs)
}

pub struct Constraint {
    pub tape: Tape<Enclosure>,
    pub signs: Signs,
}

impl Constraint {
    fn holds(&mut self, point: &Point) -> bool {
        certainly(point.run(&mut self.tape)[0], self.signs)
    }
}

pub struct Moves {
    constraints: Vec<Constraint>,
    /// The constraints that read each variable.
    readers: BTreeMap<Id, Vec<usize>>,
    /// These variables stay positive.
    steps: Vec<Id>,
}

impl Moves {
    pub fn new(constraints: Vec<Constraint>, steps: Vec<Id>) -> Self {
        let mut readers: BTreeMap<Id, Vec<usize>> = BTreeMap::new();
        for (index, constraint) in constraints.iter().enumerate() {
            for variable in constraint.tape.variables() {
                readers.entry(*variable).or_default().push(index);
            }
        }
        Self {
            constraints,
            readers,
            steps,
        }
    }

    /// Moves `point` until it meets the conditions, and tells whether that succeeded.
    pub fn satisfy(&mut self, point: &mut Point, rng: &mut Rng) -> bool {
        let mut met = Vec::from_iter(self.constraints.iter_mut().map(|it| it.holds(point)));
        for _ in 0..MOVES + MOVES_EACH * met.len() {
            let broken: Vec<usize> = (0..met.len()).filter(|index| !met[*index]).collect();
            let Some(&target) = rng.choice(&broken) else {
                return true;
            };
            let Some(variable) = self.variable_to_move(target, rng) else {
                return false;
            };
            let old = point.value(variable);
            let new = self.proposal(point, target, variable, rng);
            let is_step = self.steps.contains(&variable);
            if !matches!(new, Enclosure::Exact(_)) || (is_step && new.signs() != Signs::POSITIVE) {
                continue;
            }
            point.values.insert(variable, new);
            let readers = &self.readers[&variable];
            let now: Vec<bool> = readers
                .iter()
                .map(|index| self.constraints[*index].holds(point))
                .collect();
            let gain: i32 = readers
                .iter()
                .zip(&now)
                .map(|(index, now)| i32::from(*now) - i32::from(met[*index]))
                .sum();
            if gain >= 0 {
                for (index, now) in readers.iter().zip(now) {
                    met[*index] = now;
                }
            } else {
                point.values.insert(variable, old);
            }
        }
        !met.contains(&false)
    }

    /// A variable of a constraint.
    /// One that many others read is seldom taken, since moving it is costly and breaks them.
    fn variable_to_move(&self, target: usize, rng: &mut Rng) -> Option<Id> {
        let variables = self.constraints[target].tape.variables();
        let weight =
            |variable: &Id| 1.0 / self.readers[variable].len().max(FEW_READERS).pow(2) as f64;
        let mut left = rng.f64() * variables.iter().map(weight).sum::<f64>();
        let chosen = variables.iter().find(|variable| {
            left -= weight(variable);
            left < 0.0
        });
        chosen.or(variables.last()).copied()
    }

    /// A fresh value, or one at or just beside the place where a secant puts the constraint's zero.
    fn proposal(
        &mut self,
        point: &mut Point,
        target: usize,
        variable: Id,
        rng: &mut Rng,
    ) -> Enclosure {
        let Constraint { tape, signs, .. } = &mut self.constraints[target];
        let old = point.value(variable);
        let before = point.run(tape)[0];
        point
            .values
            .insert(variable, old.plus(Enclosure::fraction(1, 1)));
        let slope = point.run(tape)[0].minus(before);
        point.values.insert(variable, old);
        let zero = match old.minus(before.over(slope)) {
            Enclosure::Unknown => return wide(rng),
            _ if rng.u8(..4) == 0 => return wide(rng),
            exact @ Enclosure::Exact(_) if *signs == Signs::ZERO => return exact,
            Enclosure::Exact(zero) if *zero.denom() <= 1_000_000 => Enclosure::Exact(zero),
            near => Enclosure::fraction((near.middle() * 1e3).round() as i64, 1000),
        };
        if signs.meets(Signs::ZERO) && rng.u8(..3) == 0 {
            return zero;
        }
        let direction = if signs.meets(slope.signs()) { 1 } else { -1 };
        let denominator = if rng.bool() {
            2
        } else {
            10_i64.pow(rng.u32(1..10))
        };
        zero.plus(Enclosure::fraction(direction * rng.i64(1..4), denominator))
    }
}
