//! Writes a fraction as a combination of others, by eliminating one variable with each.
//!
//! This is a search, not a decision: a remainder shows nothing.

use std::collections::{BTreeMap, BTreeSet};

use conserva_calculus::Signs;

use super::rational::divide_in;
use super::{Algebra, Fraction, Poly, Result};

/// A longer equation is not factored in full: that is slow, and seldom finds anything.
const MAX_FACTORED_TERMS: usize = 60;

/// `target = Σ cofactors[i] * members[i] + remainder`.
pub struct Division {
    pub cofactors: BTreeMap<usize, Fraction>,
    pub remainder: Fraction,
}

/// What a leading coefficient may be divided by.
#[derive(Clone, Copy, PartialEq)]
pub enum Pivots {
    /// Preferably what is known not to vanish. Each number gives another order among equally good choices.
    Regular(u64),
    /// Only what reads no field, so that no new denominator appears.
    FreeOfFields,
}

/// `value` is the starting value plus the combination of members with these `weights`.
#[derive(Clone)]
struct Row {
    value: Fraction,
    weights: BTreeMap<usize, Fraction>,
}

impl Algebra {
    pub fn divide(
        &mut self,
        target: &Fraction,
        members: &[Fraction],
        pivots: Pivots,
    ) -> Result<Division> {
        let mut goal = Row {
            value: target.clone(),
            weights: BTreeMap::new(),
        };
        let mut rows = Vec::new();
        for (index, member) in members.iter().enumerate().filter(|it| !it.1.is_zero()) {
            let value = if pivots == Pivots::FreeOfFields {
                member.clone()
            } else {
                self.vanishing_part(member)
            };
            rows.push(Row {
                weights: [(index, &value / member)].into(),
                value,
            });
        }
        while !goal.value.is_zero() {
            rows.retain(|row| !row.value.is_zero());
            if pivots != Pivots::FreeOfFields {
                self.drop_useless(&mut rows, &goal.value);
            }
            let above = goal.value.numerator();
            if let Some(row) = rows.iter().find(|row| {
                !row.value.numerator().is_constant()
                    && above.divided_exactly(&row.value.numerator()).is_some()
            }) {
                let quotient = &goal.value / &row.value;
                self.subtract(&mut goal, &quotient, row, 0.into())?;
                break;
            }
            let Some((index, variable)) = self.choose_pivot(&rows, &goal.value, pivots) else {
                break;
            };
            let pivot = rows.remove(index);
            for row in rows.iter_mut().chain([&mut goal]) {
                self.eliminate(row, &pivot, variable)?;
            }
        }
        let cofactors = goal
            .weights
            .into_iter()
            .filter(|(_, weight)| !weight.is_zero());
        Ok(Division {
            cofactors: cofactors.map(|(index, weight)| (index, -weight)).collect(),
            remainder: goal.value,
        })
    }

    /// The numerator without those of its evident factors that are known not to vanish.
    fn vanishing_part(&mut self, member: &Fraction) -> Fraction {
        let (_, mut factors, mut rest) = member.numerator().without_monomial();
        factors.extend(self.divide_out_known(&mut rest));
        if rest.len() <= MAX_FACTORED_TERMS {
            factors.extend(self.factor_poly(&rest).powers);
            rest = Fraction::from(1).numerator();
        }
        factors.retain(|(factor, _)| self.poly_signs(factor).meets(Signs::ZERO));
        Fraction::product_of(&factors) * Fraction::from(rest)
    }

    fn eliminate(&mut self, row: &mut Row, pivot: &Row, variable: usize) -> Result<()> {
        let (dividend, divisor) = (row.value.numerator(), pivot.value.numerator());
        if dividend.degree(variable) < divisor.degree(variable) {
            return Ok(());
        }
        let (quotient, remainder) = divide_in(variable, &dividend, &divisor, self.budget.terms)
            .ok_or_else(|| self.too_many_terms())?;
        let below = Fraction::from(row.value.denominator());
        let quotient = quotient * Fraction::from(pivot.value.denominator()) / &below;
        self.subtract(row, &quotient, pivot, remainder / below)
    }

    fn subtract(
        &mut self,
        row: &mut Row,
        multiple: &Fraction,
        other: &Row,
        result: Fraction,
    ) -> Result<()> {
        row.value = self.reduce(result)?;
        for (index, weight) in &other.weights {
            let change = self.product(multiple, weight)?;
            let old = row.weights.remove(index).unwrap_or_else(|| 0.into());
            row.weights.insert(*index, self.reduce(old - change)?);
        }
        Ok(())
    }

    fn drop_useless(&self, rows: &mut Vec<Row>, goal: &Fraction) {
        let grid_values = |fraction: &Fraction| {
            let nodes = self.nodes(&fraction.numerator().variables());
            BTreeSet::from_iter(self.graph.grid_values(&nodes))
        };
        let reads: Vec<_> = rows.iter().map(|row| grid_values(&row.value)).collect();
        let mut kept = useful(&reads, &grid_values(goal)).into_iter();
        rows.retain(|_| kept.next() == Some(true));
    }

    /// A variable that few other rows have keeps the cofactors free of terms that only cancel each other.
    fn choose_pivot(
        &mut self,
        rows: &[Row],
        goal: &Fraction,
        pivots: Pivots,
    ) -> Option<(usize, usize)> {
        let numerators: Vec<Poly> = rows.iter().map(|row| row.value.numerator()).collect();
        let variables = numerators.iter().flat_map(Poly::variables);
        let variables = Vec::from_iter(variables.chain(goal.variables()));
        let (inner, below) = (self.inside(&variables), goal.denominator());
        let seed = if let Pivots::Regular(seed) = pivots {
            seed
        } else {
            0
        };
        let mut choices = Vec::new();
        for (index, numerator) in numerators.iter().enumerate() {
            for variable in numerator
                .variables()
                .into_iter()
                .filter(|variable| self.reads_fields(*variable))
            {
                let (node, leading) = (
                    self.generator_node(variable),
                    numerator.leading_in(variable),
                );
                let sharing = numerators
                    .iter()
                    .filter(|it| it.degree(variable) > 0)
                    .count();
                // A variable is not eliminated inside a generator, so odd seeds try such variables last.
                let is_inner = inner.contains(&node);
                let couplings =
                    usize::from(is_inner && seed % 2 == 1) + usize::from(self.is_related(variable));
                let tie = if seed == 0 {
                    leading.len() as u64
                } else {
                    fastrand::Rng::with_seed(seed << 32 | variable as u64).u64(..)
                };
                let rank = (
                    couplings,
                    sharing,
                    is_inner,
                    numerator.degree(variable),
                    seed == 0 && below.degree(variable) > 0,
                    tie,
                );
                choices.push((rank, index, variable, leading));
            }
        }
        choices.sort_by_key(|choice| (choice.0, choice.1, choice.2));
        let allowed = choices.iter().find(|(.., leading)| match pivots {
            Pivots::Regular(_) => !self.signs(&leading.into()).meets(Signs::ZERO),
            Pivots::FreeOfFields => !self.any_reads_fields(&leading.variables()),
        });
        allowed
            .or(choices.first().filter(|_| pivots != Pivots::FreeOfFields))
            .map(|choice| (choice.1, choice.2))
    }
}

/// Which members can have a cofactor: one that alone reads something, which the target lacks, cannot.
pub fn useful<T: Ord>(reads: &[BTreeSet<T>], target: &BTreeSet<T>) -> Vec<bool> {
    let mut kept = vec![true; reads.len()];
    let mut readers: BTreeMap<&T, usize> = BTreeMap::new();
    reads
        .iter()
        .flatten()
        .chain(target)
        .for_each(|item| *readers.entry(item).or_default() += 1);
    while let Some(lone) = (0..reads.len())
        .find(|index| kept[*index] && reads[*index].iter().any(|item| readers[item] == 1))
    {
        kept[lone] = false;
        reads[lone]
            .iter()
            .for_each(|item| *readers.entry(item).or_default() -= 1);
    }
    kept
}
