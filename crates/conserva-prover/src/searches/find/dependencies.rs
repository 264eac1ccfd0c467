//! The constant combinations of some vectors of expressions that vanish identically.
//!
//! Random points of a finite field show which vectors take part. Exact algebra on those few gives the coefficients.

use conserva_calculus::{Arithmetic, Id, Node, NullSpace, Residue, Tape};
use fastrand::Rng;

use super::branch_patterns::patterns;
use crate::algebra::{Algebra, Fraction, Result, Stop};

/// Points beyond those that are needed; each one makes a chance dependency less likely by the size of the field.
const SPARE_POINTS: usize = 2;

/// Draws per point. Each square root of a field halves the chance that one succeeds.
const DRAWS: usize = 4_000;

/// Pairs of a column and its coefficient.
pub type Dependency = Vec<(usize, Fraction)>;

/// Vectors of equal length, ready to be evaluated.
pub struct Columns {
    forms: Vec<Vec<Id>>,
    tape: Tape<Residue>,
    is_constant: Vec<bool>,
    /// The generators that are 1 or 0 by a condition, and the sets of values that real numbers give them.
    indicators: Vec<usize>,
    patterns: Vec<Vec<bool>>,
}

impl Columns {
    pub fn new(algebra: &mut Algebra, columns: &[Vec<Id>]) -> Result<Self> {
        let forms = algebra.rational_forms(&columns.concat())?;
        let height = columns.first().map_or(1, Vec::len).max(1);
        let graph = &algebra.graph;
        let is_lost = |id: Id| {
            graph
                .as_number(id)
                .is_some_and(|it| id != Id::ZERO && Residue::number(it) == Residue::ZERO)
        };
        if graph.reachable(&forms).into_iter().any(is_lost) {
            return Err(Stop::Limit(
                "a number is a multiple of the search's prime, 2^61 - 1".into(),
            ));
        }
        let (mut indicators, mut switches) = (Vec::new(), Vec::new());
        for variable in 0..algebra.generator_count() {
            let node = algebra.generator_node(variable);
            if let Node::If {
                then: Id::ONE,
                otherwise: Id::ZERO,
                ..
            } = algebra.graph[node]
            {
                indicators.push(variable);
                switches.extend(algebra.graph.switch(node));
            }
        }
        let mut patterns = patterns(&mut algebra.graph, &switches);
        // A branch on the constants alone is one more constant, and is held like them.
        let first = patterns[0].clone();
        patterns.retain(|pattern| {
            (0..first.len())
                .all(|at| pattern[at] == first[at] || !algebra.is_constant(indicators[at]))
        });
        Ok(Self {
            indicators,
            patterns,
            tape: Tape::new(&mut algebra.graph, &forms),
            forms: forms.chunks(height).map(<[Id]>::to_vec).collect(),
            is_constant: (0..algebra.generator_count())
                .map(|variable| algebra.is_constant(variable))
                .collect(),
        })
    }

    /// A whole number below `bound` in size for each generator, with the branches of one pattern.
    /// The constants depend on `seed` alone, so that they can be held while the rest varies.
    fn draw(&self, pattern: usize, bound: i64, seed: u64, others: &mut Rng) -> Vec<i64> {
        let mut constants = Rng::with_seed(seed);
        let draws = self.is_constant.iter().map(|constant| {
            if *constant {
                constants.i64(1..bound)
            } else {
                others.i64(-bound..bound)
            }
        });
        let mut values: Vec<i64> = draws.collect();
        for (indicator, holds) in self.indicators.iter().zip(&self.patterns[pattern]) {
            values[*indicator] = i64::from(*holds);
        }
        values
    }

    /// The dependencies for one draw of the constants. Each ends in a column that the earlier ones make up.
    pub fn dependencies(&mut self, algebra: &Algebra, seed: u64) -> Result<Vec<Vec<Residue>>> {
        let height = self.forms.first().map_or(0, Vec::len);
        let (mut space, mut rng) = (NullSpace::whole(self.forms.len()), Rng::with_seed(!seed));
        for pattern in 0..self.patterns.len() {
            let mut idle = 0;
            while idle < SPARE_POINTS && !space.basis.is_empty() {
                let values = self.evaluate(algebra, pattern, seed, &mut rng)?;
                idle += 1;
                for entry in 0..height {
                    let row = Vec::from_iter(values.iter().copied().skip(entry).step_by(height));
                    if space.restrict(&row) {
                        idle = 0;
                    }
                }
            }
        }
        Ok(space.basis)
    }

    /// Every entry of every column at a random point of one pattern.
    fn evaluate(
        &mut self,
        algebra: &Algebra,
        pattern: usize,
        seed: u64,
        rng: &mut Rng,
    ) -> Result<Vec<Residue>> {
        let values = (0..DRAWS).find_map(|_| {
            let whole = self.draw(pattern, 1 << 40, seed, rng).into_iter();
            let residues = algebra.related_residues(whole.map(Residue::signed).collect())?;
            let generator = |id: &Id| match algebra.graph[*id] {
                Node::Argument(index) => residues[index],
                _ => Residue::NONE,
            };
            let inputs: Vec<Residue> = self.tape.variables().iter().map(generator).collect();
            Some(self.tape.evaluate(&inputs))
        });
        values
            .filter(|values| !values.contains(&Residue::NONE))
            .ok_or_else(|| {
                Stop::Limit(
                    "the expressions have no values at random points of a finite field".into(),
                )
            })
    }

    /// The columns that earlier ones make up.
    pub fn repeated(&mut self, algebra: &Algebra) -> Result<Vec<usize>> {
        let dependencies = self.dependencies(algebra, 0)?.into_iter();
        let ends =
            dependencies.filter_map(|it| it.iter().rposition(|entry| *entry != Residue::ZERO));
        Ok(ends.collect())
    }

    /// The dependencies with exact coefficients; `None` for one that fails.
    pub fn exact_dependencies(&mut self, algebra: &mut Algebra) -> Result<Vec<Option<Dependency>>> {
        let (first, second) = (
            self.dependencies(algebra, 1)?,
            self.dependencies(algebra, 2)?,
        );
        let exact = first.iter().map(|dependency| {
            let support: Vec<usize> = (0..dependency.len())
                .filter(|column| dependency[*column] != Residue::ZERO)
                .collect();
            // A dependency that is the same for other constants has numbers for coefficients.
            let numbers = support
                .iter()
                .map(|column| Some(Fraction::from(&dependency[*column].small_fraction()?)));
            let coefficients = match numbers
                .collect::<Option<Vec<_>>>()
                .filter(|_| second.contains(dependency))
            {
                Some(numbers) => Some(numbers),
                None => self.solve(algebra, &support)?,
            };
            Ok(coefficients.map(|coefficients| support.into_iter().zip(coefficients).collect()))
        });
        exact.collect()
    }

    /// Whether the columns divide by constants alone.
    fn is_polynomial(&self, algebra: &Algebra, support: &[usize]) -> bool {
        let forms = Vec::from_iter(support.iter().flat_map(|it| self.forms[*it].clone()));
        let divisors = algebra
            .graph
            .reachable(&forms)
            .into_iter()
            .filter_map(|id| match algebra.graph[id] {
                Node::Div(_, divisor) | Node::PowInt(divisor, ..0) => Some(divisor),
                _ => None,
            });
        !algebra.graph.contains(
            &divisors.collect::<Vec<_>>(),
            |node| matches!(node, Node::Argument(index) if !self.is_constant[*index]),
        )
    }

    /// Coefficients for the columns of `support`, the last of them 1.
    /// Polynomials are compared term by term.
    /// Quotients would grow too long, so there the free generators take small whole values.
    fn solve(&mut self, algebra: &mut Algebra, support: &[usize]) -> Result<Option<Vec<Fraction>>> {
        let mut rng = Rng::with_seed(support.len() as u64);
        let mut columns = vec![Vec::new(); support.len()];
        let mut points = 0;
        let is_polynomial = self.indicators.is_empty() && self.is_polynomial(algebra, support);
        let needed = support
            .len()
            .max(self.patterns.len().min(4 * support.len()));
        for attempt in 0..4 * (needed + SPARE_POINTS) {
            let whole = self
                .draw(attempt % self.patterns.len(), 40, 0, &mut rng)
                .into_iter()
                .enumerate();
            let is_kept = |variable: usize| {
                is_polynomial || self.is_constant[variable] || algebra.is_related(variable)
            };
            let choices = whole.map(|(variable, number)| {
                if is_kept(variable) {
                    Err(algebra.generator_node(variable))
                } else {
                    Ok(number)
                }
            });
            let choices: Vec<_> = choices.collect();
            let values = support.iter().map(|column| {
                self.forms[*column]
                    .iter()
                    .map(|form| at(algebra, *form, &choices))
                    .collect()
            });
            match values.collect::<Result<Vec<Vec<Fraction>>>>() {
                Ok(values) => columns
                    .iter_mut()
                    .zip(values)
                    .for_each(|(column, values)| column.extend(values)),
                Err(Stop::Empty) => continue,
                Err(stop) => return Err(stop),
            }
            points += 1;
            if is_polynomial || points > needed {
                break;
            }
        }
        let target: Vec<Fraction> = columns
            .pop()
            .into_iter()
            .flatten()
            .map(|entry| -entry)
            .collect();
        Ok(algebra
            .constant_combination(&columns, &target)?
            .map(|solved| [solved, vec![1.into()]].concat()))
    }
}

/// A rational form with each generator given a number, or left as its node.
fn at(
    algebra: &mut Algebra,
    form: Id,
    choices: &[std::result::Result<i64, Id>],
) -> Result<Fraction> {
    let node = algebra.graph.rewrite(form, |graph, node| match node {
        Node::Argument(variable) => {
            Some(choices[*variable].map_or_else(|node| node, |number| graph.integer(number)))
        }
        _ => None,
    });
    algebra.value(node)
}
