//! Values of atoms and of terms at some random points modulo a prime. The constants are the same at all of them.

use std::collections::BTreeMap;
use std::rc::Rc;

use conserva_calculus::{Arithmetic, Id, Node, Region, Residue, Tape, unit_offset};
use conserva_syntax::Operator;
use conserva_verify::stencil_context::assumed_in;

use super::Column;
use super::circuits::SPARE;
use crate::algebra::{Algebra, Policy, Residues, Result, Stop};
use crate::searches::fluxes::terms::{Atom, Direction, LeftSide, Product, Sum, Vocabulary};

/// So many terms are compared at once.
const WINDOW: usize = 40;

/// A box of more points than this is not evaluated.
const MAX_POINTS: usize = 2_000;

/// The arguments of functions are expanded up to this many terms.
const MAX_TERMS: usize = 500;

/// Draws for a point that meets the relations between roots. Without one, the terms merely seem less alike.
const DRAWS: usize = 64;

/// One value for each point.
pub type Values = Rc<[Residue]>;

pub struct Samples {
    pub points: usize,
    /// Of atoms, and of their exact derivatives along an axis.
    atoms: BTreeMap<(Atom, Option<usize>), Option<Values>>,
    inverses: BTreeMap<Atom, Values>,
    /// Each word at each point of the box.
    pub placed: Vec<Atom>,
}

impl Samples {
    /// Evaluates all words throughout a box, with the derivatives and at as many points as a left side needs.
    pub fn new(
        algebra: &mut Algebra,
        vocabulary: &Vocabulary,
        bounds: &Region,
        left: &LeftSide,
    ) -> Result<Self> {
        if bounds.count() > MAX_POINTS {
            return Err(Stop::Limit("the stencil is too large".into()));
        }
        let points = left.values().map(Sum::len).sum::<usize>().clamp(1, WINDOW) + SPARE;
        let (mut keys, mut nodes) = (Vec::new(), Vec::new());
        for word in &vocabulary.words {
            let margin = word
                .atom
                .varies
                .map(|it| i32::from(it && !word.atom.reads_fields));
            let shifts = bounds.grown(margin).placements(&word.stencil).points();
            let mut atoms = Vec::from_iter(shifts.map(|by| word.atom.shifted(by)));
            atoms.sort();
            atoms.dedup();
            for atom in atoms {
                let node = algebra.graph.shift(word.node, atom.shift);
                keys.push((atom, None));
                nodes.push(node);
                for &Direction { axis, .. } in left.keys().filter(|it| it.operator == Operator::D) {
                    keys.push((atom, Some(axis)));
                    nodes.push(algebra.graph.total_derivative(node, axis));
                }
            }
            algebra.graph.check()?;
        }
        let mut given = Vec::new();
        if algebra.graph.contains(&nodes, |node| !node.is_rational()) {
            given = assumed_in(&mut algebra.graph, bounds)?;
        }
        let rows = algebra.under(Policy::Generic, MAX_TERMS, |algebra| {
            algebra.enter(&given)?;
            evaluate(algebra, &nodes, points)
        })?;
        let column = |at: usize| Some(rows.iter().map(|row| row[at]).collect());
        Ok(Self {
            points,
            placed: Vec::from_iter(keys.iter().filter(|it| it.1.is_none()).map(|it| it.0)),
            atoms: keys.into_iter().zip((0..).map(column)).collect(),
            inverses: BTreeMap::new(),
        })
    }

    /// The value of a product of constants.
    pub fn constant(&mut self, product: &Product) -> Option<Residue> {
        product
            .powers()
            .iter()
            .try_fold(Residue::ONE, |all, &(atom, exponent)| {
                Some(all.times(self.atom(atom)?[0].powi(exponent)))
            })
    }

    /// `None` for an atom that leaves the box.
    pub fn atom(&mut self, atom: Atom) -> Option<Values> {
        self.derivative(atom, None)
    }

    fn derivative(&mut self, atom: Atom, by: Option<usize>) -> Option<Values> {
        if let Some(known) = self.atoms.get(&(atom, by)) {
            return known.clone();
        }
        let mut axes = 0..atom.shift.len();
        let (axis, (operator, operand)) =
            axes.find_map(|axis| Some((axis, atom.outermost(axis)?)))?;
        let ends =
            [1, 0].map(|steps| self.derivative(operand.shifted(unit_offset(axis, steps)), by));
        let (sign, divisor) = match operator {
            Operator::Dp => (Residue::signed(-1), self.atom(Atom::step(axis))?[0]),
            _ => (Residue::ONE, Residue::new(2)),
        };
        let [upper, lower] = ends;
        let values = upper.zip(lower).map(|(upper, lower)| {
            let (weight, pairs) = (divisor.powi(-1), upper.iter().zip(lower.iter()));
            Values::from_iter(pairs.map(|(a, b)| a.plus(b.times(sign)).times(weight)))
        });
        self.atoms.insert((atom, by), values.clone());
        values
    }

    fn inverse(&mut self, atom: Atom) -> Option<Values> {
        if !self.inverses.contains_key(&atom) {
            let inverse = self.atom(atom)?.iter().map(|it| it.powi(-1)).collect();
            self.inverses.insert(atom, inverse);
        }
        self.inverses.get(&atom).cloned()
    }

    /// Multiplies `values` by a product.
    fn multiply(&mut self, mut values: Vec<Residue>, product: &Product) -> Option<Vec<Residue>> {
        for &(atom, exponent) in product.powers() {
            let factors = if exponent > 0 {
                self.atom(atom)?
            } else {
                self.inverse(atom)?
            };
            for _ in 0..exponent.abs() {
                for (value, factor) in values.iter_mut().zip(factors.iter()) {
                    *value = value.times(*factor);
                }
            }
        }
        Some(values)
    }

    /// The values of a difference or a derivative of a product.
    pub fn column(&mut self, Column { direction, product }: &Column) -> Option<Vec<Residue>> {
        let (axis, mut parts) = (direction.axis, Vec::new());
        if direction.operator == Operator::D {
            for &(atom, exponent) in product.powers() {
                let (rates, times) = (
                    self.derivative(atom, Some(axis))?,
                    Residue::signed(exponent.into()),
                );
                let rates = rates.iter().map(|rate| rate.times(times)).collect();
                parts.push(self.multiply(rates, &product.clone().with(atom, -1))?);
            }
        } else {
            let weight = self.inverse(Atom::step(axis))?[0];
            let before = product.shifted(unit_offset(axis, -1));
            parts.push(self.multiply(vec![weight; self.points], product)?);
            parts.push(self.multiply(vec![weight.negated(); self.points], &before)?);
        }
        let mut total = parts
            .pop()
            .unwrap_or_else(|| vec![Residue::ZERO; self.points]);
        for part in parts {
            for (sum, value) in total.iter_mut().zip(part) {
                *sum = sum.plus(value);
            }
        }
        Some(total).filter(|total| !total.contains(&Residue::NONE))
    }
}

/// The values of all nodes at each point.
fn evaluate(algebra: &mut Algebra, nodes: &[Id], points: usize) -> Result<Vec<Vec<Residue>>> {
    let forms = algebra.rational_forms(nodes)?;
    let mut tape = Tape::new(&mut algebra.graph, &forms);
    // Squares, so that a root of one generator always exists.
    let draw = |seed: usize| {
        Vec::from_iter((0..algebra.generator_count()).map(|generator| {
            let seed = if algebra.is_constant(generator) {
                0
            } else {
                seed
            };
            Residues { seed }.hashed(generator).powi(2)
        }))
    };
    let (mut rows, mut draws) = (Vec::new(), DRAWS);
    for first in (0..points).map(|point| 1 + point * DRAWS) {
        let related = (first..first + draws).find_map(|seed| algebra.related_residues(draw(seed)));
        let generators = related.unwrap_or_else(|| {
            draws = 0;
            draw(first)
        });
        let inputs = tape.variables().iter().map(|id| match algebra.graph[*id] {
            Node::Argument(generator) => generators[generator],
            _ => Residue::NONE,
        });
        let inputs = Vec::from_iter(inputs);
        rows.push(tape.evaluate(&inputs));
    }
    Ok(rows)
}
