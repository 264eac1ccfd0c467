//! Which equation belongs to which field. A Dirichlet condition on the field replaces that equation.
//!
//! The scheme may state it. Otherwise the matching is the best by these criteria, in this order: the newest layers,
//! which decide what a step is; the highest time derivatives; the stencils in space. Names and order never count:
//! where matchings tie, the solver is told so.

use conserva_calculus::{Graph, GridValue, Id, Node};
use conserva_kernel::{EquationSwap, MAX_SPACE_AXES, Structure, Suitability};
use conserva_syntax::Scheme;

use super::assignment::{best_assignment, ties};
use super::evolution::evolutions;
use super::linearization::{Derivatives, Linearization, typical_params};
use crate::error::LowerError;
use crate::scheme::in_space;

/// Each criterion outweighs all later ones together.
const LAYER_WEIGHT: i64 = 1 << 36;
const TIME_WEIGHT: i64 = 1 << 18;

/// A table with a row for each equation and a column for each field.
type Table<T> = Vec<Vec<T>>;

pub(crate) struct Pairing {
    /// The equation of each field.
    pub equation: Vec<usize>,
    derivatives: Table<Derivatives>,
    /// The merit of each pair that the scheme's statements allow.
    merits: Table<Option<i64>>,
}

impl Pairing {
    /// The best matching, whatever the scheme states. `newest` holds the newest layer of each field in each equation.
    pub fn unstated(graph: &mut Graph, newest: &Table<Option<i32>>) -> Result<Self, LowerError> {
        let params = typical_params(graph);
        let (mut derivatives, mut merits) = (Vec::new(), Table::new());
        for (equation, newest) in newest.iter().enumerate() {
            let residual = graph.equation(equation);
            let own = Linearization::new(graph, &params, residual).derivatives();
            let values = graph.grid_values(&[residual]);
            let row = newest.iter().enumerate();
            let row = row.map(|(field, layer)| Some(merit(&values, field, (*layer)?, own[field])));
            merits.push(row.collect());
            derivatives.push(own);
        }
        Ok(Pairing {
            equation: best_assignment(&merits).ok_or_else(|| unmatched(graph, newest))?,
            derivatives,
            merits,
        })
    }

    /// Gives constraints to their multipliers, and follows the scheme's statements. `unknown` gives the layer of a
    /// field, as an equation is written, that a step solves for.
    pub fn settle(
        &mut self,
        scheme: &Scheme,
        newest: &Table<Option<i32>>,
        unknown: impl Fn(usize, usize) -> i32,
    ) -> Result<(), LowerError> {
        let mut newest = newest.clone();
        for multiplier in 0..self.equation.len() {
            let reads_new = |equation: usize, field: usize| {
                newest[equation][field] == Some(unknown(equation, field))
            };
            if let Some(field) = self.constrained_by(scheme, multiplier, reads_new) {
                let constraint = self.equation[field];
                let layer = unknown(constraint, multiplier);
                self.merits
                    .iter_mut()
                    .for_each(|row| row[multiplier] = None);
                self.merits[constraint][multiplier] = Some(i64::from(layer) * LAYER_WEIGHT);
                newest[constraint][multiplier] = Some(layer);
                self.equation.swap(multiplier, field);
            }
        }
        let layers = |equation: &[usize]| -> i32 {
            let pairs = equation.iter().enumerate();
            pairs.filter_map(|(field, own)| newest[*own][field]).sum()
        };
        let most = layers(&self.equation);
        for (field, declared) in scheme.fields.iter().enumerate() {
            let Some(stated) = declared.equation else {
                continue;
            };
            for (row, merits) in self.merits.iter_mut().enumerate() {
                merits[field] = merits[field].filter(|_| row == stated);
            }
            self.equation = best_assignment(&self.merits)
                .filter(|equation| layers(equation) == most)
                .ok_or_else(|| LowerError::ImpossiblePairing {
                    equation: scheme.equations[stated].name.clone(),
                    field: declared.name.clone(),
                })?;
        }
        Ok(())
    }

    /// The field that has got the constraint of a multiplier, if the field `multiplier` is one.
    ///
    /// A constraint such as `div u = 0` does not hold its multiplier, the pressure. So the matching gives it to a
    /// velocity, whose boundary conditions do not suit it, and that velocity's equation of motion to the pressure.
    /// Unless the scheme states the right pair, this is looked for in a box and in a steady problem alone.
    fn constrained_by(
        &self,
        scheme: &Scheme,
        multiplier: usize,
        reads_new: impl Fn(usize, usize) -> bool,
    ) -> Option<usize> {
        let (motion, fields) = (self.equation[multiplier], 0..self.equation.len());
        // Below 2 an equation holds a field only in a first difference or a mean.
        let rank = |equation: usize, field: usize| {
            self.merits[equation][field].map(|it| it.rem_euclid(LAYER_WEIGHT))
        };
        let is_constrained = |&field: &usize| {
            let constraint = self.equation[field];
            let mut others = fields
                .clone()
                .filter(|it| *it != field && rank(constraint, *it) == Some(1));
            // On a line a divergence has one component, as in a potential with its flux on the cells.
            let [own, theirs] = [field, multiplier].map(|it| &scheme.fields[it]);
            let is_flux =
                theirs.equation == Some(constraint) || (scheme.is_steady() && own.at != theirs.at);
            let is_divergence = rank(constraint, field) == Some(1)
                && rank(motion, multiplier) == Some(1)
                && rank(motion, field) > Some(1)
                && (is_flux
                    || others.any(|other| rank(self.equation[other], multiplier).is_some()));
            let is_stated = theirs.equation == Some(constraint);
            (self.derivatives[motion][field].time > 0 || is_divergence || is_stated)
                && reads_new(motion, field)
                && self.derivatives[constraint].iter().all(|it| it.time == 0)
                && rank(constraint, multiplier).is_none()
                && scheme.fields[field].equation != Some(constraint)
                && (scheme.fields[multiplier].equation)
                    .map_or(scheme.axes.len() > 2 || scheme.is_steady(), |it| {
                        it == constraint
                    })
        };
        let is_static = self.derivatives.iter().all(|row| row[multiplier].time == 0);
        fields.clone().find(is_constrained).filter(|_| is_static)
    }

    /// What the solver needs to know for initial and boundary conditions.
    pub fn structure(&self, graph: &mut Graph) -> Structure {
        Structure {
            evolutions: evolutions(graph, &self.equation, &self.derivatives),
            swaps: self.swaps(graph),
            ..Structure::default()
        }
    }

    /// The pairs of fields that might swap their equations at a boundary.
    fn swaps(&self, graph: &mut Graph) -> Vec<EquationSwap> {
        let (scheme, tied) = (graph.scheme(), ties(&self.merits, &self.equation));
        let open: Vec<usize> = (0..self.equation.len())
            .filter(|field| scheme.fields[*field].equation.is_none())
            .collect();
        let mut swaps = Vec::new();
        for &held in &open {
            for &other in open.iter().filter(|other| **other != held) {
                let (own, theirs) = (self.equation[held], self.equation[other]);
                let coupled = self.merits[own][other].and(self.merits[theirs][held]);
                let Derivatives { time, space } = self.derivatives[own][held];
                let better = coupled.and_then(|_| self.better(graph, held, other));
                let suitability = if let Some(better) = better {
                    better
                } else if tied[held][other] {
                    Suitability::Equal
                } else if coupled.is_some() && time == 0 && space == 0 {
                    Suitability::Worse
                } else {
                    continue;
                };
                swaps.push(EquationSwap {
                    held,
                    other,
                    suitability,
                });
            }
        }
        swaps
    }

    /// Whether the equation of `other` is the one that needs a condition on `held`, while that of `held` can give
    /// `other` in its place.
    fn better(&self, graph: &mut Graph, held: usize, other: usize) -> Option<Suitability> {
        let [own, theirs] = [held, other].map(|field| &self.derivatives[self.equation[field]]);
        let highest = theirs[held].space;
        if highest <= own[held].space.max(theirs[other].space) {
            return None;
        }
        match own[other].space {
            0 if highest > 1 || own[held].time == 0 => {
                let residual = graph.equation(self.equation[held]);
                pointwise_suitability(graph, residual, other)
            }
            2.. if highest > 1 => Some(Suitability::Better),
            _ => None,
        }
    }
}

/// In space an equation suits a second or higher difference best, then a field that lives where the equation does,
/// then a first difference, and last a mean of two neighbours.
fn merit(values: &[GridValue], field: usize, layer: i32, derivatives: Derivatives) -> i64 {
    let is_centred = (0..MAX_SPACE_AXES).all(|axis| {
        let own = values.iter().filter(|value| value.field == field);
        let shifts = own.map(|value| in_space(value.shift).0[axis]);
        (shifts.clone().max().unwrap_or(0) - shifts.min().unwrap_or(0)) % 2 == 0
    });
    let space = match (derivatives.space, is_centred) {
        (0, false) => 0,
        (0, true) => 2,
        (1, _) | (_, false) => 1,
        (order, true) => 2 + order as i64,
    };
    i64::from(layer) * LAYER_WEIGHT + derivatives.time as i64 * TIME_WEIGHT + space
}

/// How safely a residual gives a field at one point. A derivative with a branch or a coordinate may vanish at a
/// boundary.
fn pointwise_suitability(graph: &mut Graph, residual: Id, field: usize) -> Option<Suitability> {
    let mut derivatives = Vec::new();
    for value in graph.grid_values(&[residual]) {
        if value.field == field {
            let leaf = graph.value(value);
            derivatives.push(graph.partial(residual, leaf));
        }
    }
    let is_risky = |node: &Node| node.is_piecewise() || matches!(node, Node::Coordinate { .. });
    if graph.contains(&derivatives, is_risky) {
        None
    } else if graph.grid_values(&derivatives).is_empty() {
        Some(Suitability::Better)
    } else {
        Some(Suitability::BetterUnlessZero)
    }
}

fn unmatched(graph: &Graph, newest: &[Vec<Option<i32>>]) -> LowerError {
    let scheme = graph.scheme();
    let unused = (0..newest.len()).find(|field| newest.iter().all(|row| row[*field].is_none()));
    let empty = newest
        .iter()
        .position(|row| row.iter().all(Option::is_none));
    match (unused, empty) {
        (Some(field), _) => LowerError::UnusedField(scheme.fields[field].name.clone()),
        (_, Some(row)) => LowerError::EquationWithoutField(scheme.equations[row].name.clone()),
        _ => LowerError::StructurallySingular,
    }
}
