//! The constant combinations of some vectors of expressions that vanish identically.
//!
//! Random points of a finite field show which vectors take part. Exact algebra on those few gives the coefficients.

mod special;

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

/// The combination of `vectors` with the coefficients of a dependency, times their common denominator. That would
/// make it fail for special parameter values.
pub fn combination(algebra: &mut Algebra, dependency: &Dependency, vectors: &[Vec<Id>]) -> Vec<Id> {
    let common = dependency
        .iter()
        .fold(Fraction::from(1), |common, (_, weight)| {
            Fraction::from((&common * weight).denominator()) * common
        });
    let mut sum = vec![Id::ZERO; vectors[0].len()];
    for (column, weight) in dependency {
        let weight = algebra.node_of(&(weight * &common));
        for (total, entry) in sum.iter_mut().zip(&vectors[*column]) {
            let term = algebra.graph.mul_or_zero(weight, *entry);
            *total = algebra.graph.add(*total, term);
        }
    }
    sum
}

/// The columns that take part in a dependency.
fn support(dependency: &[Residue]) -> Vec<usize> {
    let columns = 0..dependency.len();
    columns
        .filter(|it| dependency[*it] != Residue::ZERO)
        .collect()
}

/// The values of some rational forms, given those of the generators.
fn run(tape: &mut Tape<Residue>, algebra: &Algebra, point: &[Residue]) -> Vec<Residue> {
    let generator = |id: &Id| match algebra.graph[*id] {
        Node::Argument(index) => point.get(index).copied(),
        _ => None,
    };
    let inputs = tape.variables().iter().map(generator);
    tape.evaluate(&Vec::from_iter(
        inputs.map(|it| it.unwrap_or(Residue::NONE)),
    ))
}

fn no_values() -> Stop {
    Stop::Limit("the expressions have no values at random points of a finite field".into())
}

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
        self.dependencies_with(algebra, seed, |_| {})
    }

    fn height(&self) -> usize {
        self.forms.first().map_or(0, Vec::len)
    }

    /// The same with a `change` to the generators at each point.
    fn dependencies_with(
        &mut self,
        algebra: &Algebra,
        seed: u64,
        change: impl Fn(&mut [Residue]),
    ) -> Result<Vec<Vec<Residue>>> {
        let height = self.height();
        let (mut space, mut rng) = (NullSpace::whole(self.forms.len()), Rng::with_seed(!seed));
        for pattern in 0..self.patterns.len() {
            let mut idle = 0;
            while idle < SPARE_POINTS && !space.basis.is_empty() {
                let mut point = self.point(algebra, pattern, seed, &mut rng)?;
                change(&mut point);
                let values = run(&mut self.tape, algebra, &point);
                if values.contains(&Residue::NONE) {
                    return Err(no_values());
                }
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

    /// The generators at a random point of one pattern.
    fn point(
        &self,
        algebra: &Algebra,
        pattern: usize,
        seed: u64,
        rng: &mut Rng,
    ) -> Result<Vec<Residue>> {
        let point = (0..DRAWS).find_map(|_| {
            let whole = self.draw(pattern, 1 << 40, seed, rng).into_iter();
            algebra.related_residues(whole.map(Residue::signed).collect())
        });
        point.ok_or_else(no_values)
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
            let support = support(dependency);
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
    fn solve(&mut self, algebra: &mut Algebra, support: &[usize]) -> Result<Option<Vec<Fraction>>> {
        let is_polynomial = self.indicators.is_empty() && self.is_polynomial(algebra, support);
        let mut columns = self.samples(algebra, support, is_polynomial)?;
        let target = Vec::from_iter(columns.pop().into_iter().flatten().map(|entry| -entry));
        Ok(algebra
            .constant_combination(&columns, &target)?
            .map(|solved| [solved, vec![1.into()]].concat()))
    }

    /// The columns of `support` in exact algebra. Polynomials can be compared term by term.
    /// Quotients would grow too long, so there the free generators take small whole values, at enough points.
    fn samples(
        &self,
        algebra: &mut Algebra,
        support: &[usize],
        is_polynomial: bool,
    ) -> Result<Vec<Vec<Fraction>>> {
        let mut rng = Rng::with_seed(support.len() as u64);
        let mut columns = vec![Vec::new(); support.len()];
        let mut points = 0;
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
        Ok(columns)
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
