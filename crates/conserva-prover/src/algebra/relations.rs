//! Equations between generators, used as rules that rewrite a power of one of them.

use conserva_calculus::Signs;

use super::{Algebra, Fraction, Poly, Relation, Result, Stop};

/// Rules from equalities of a case can rewrite each other without end.
/// Stopping early loses no truth, only a normal form.
const MAX_ROUNDS: usize = 12;

impl Relation {
    fn rewrite(&self, poly: &Poly) -> Fraction {
        let terms = poly
            .by_powers_of(self.variable)
            .into_iter()
            .map(|(coefficient, power)| {
                let kept = Fraction::variable(self.variable).power((power % self.degree).into());
                Fraction::from(coefficient)
                    * kept
                    * self.replacement.power((power / self.degree).into())
            });
        terms.sum()
    }
}

impl Algebra {
    /// Adds a rule, unless the variable has one that is at least as strong.
    pub(super) fn relate(&mut self, variable: usize, degree: u16, replacement: Fraction) {
        let is_as_strong = |known: &Relation| known.variable == variable && known.degree <= degree;
        if !self.case.relations.iter().any(is_as_strong) {
            self.case.relations.push(Relation {
                variable,
                degree,
                replacement,
            });
        }
    }

    /// Whether a variable is tied to others by a relation.
    pub fn is_related(&self, variable: usize) -> bool {
        self.case.relations.iter().any(|it| {
            it.degree > 1 && (it.variable == variable || it.replacement.degree(variable) > 0)
        })
    }

    /// Whether the case ties plain variables to each other.
    pub fn has_equalities(&self) -> bool {
        let mut tied = self.case.relations.iter().map(|it| it.variable);
        tied.any(|variable| self.definition(variable).is_variable())
    }

    /// Rewrites a fraction by the relations.
    pub fn reduce(&self, mut fraction: Fraction) -> Result<Fraction> {
        for _ in 0..MAX_ROUNDS {
            let mut changed = false;
            for relation in self.case.relations.iter().rev() {
                let degree = fraction.degree(relation.variable);
                if degree < relation.degree {
                    continue;
                }
                let growth = u64::from(degree / relation.degree)
                    * u64::from(relation.replacement.highest_exponent());
                Self::check_degree(growth + u64::from(fraction.highest_exponent()))?;
                let below = relation.rewrite(&fraction.denominator());
                if below.is_zero() {
                    return Err(Stop::Empty);
                }
                (fraction, changed) = (relation.rewrite(&fraction.numerator()) / below, true);
            }
            if !changed {
                break;
            }
        }
        Ok(fraction)
    }

    /// Turns `poly = 0` into a rule, if some variable's leading coefficient is known not to vanish.
    pub(super) fn solve_for_a_variable(&mut self, poly: &Poly) -> Result<()> {
        let variables = poly.variables();
        let inner = self.inside(&variables);
        let (mut choices, mut doubtful) = (Vec::new(), Vec::new());
        for variable in variables {
            let (leading, node) = (poly.leading_in(variable), self.generator_node(variable));
            if self.signs(&(&leading).into()).within(Signs::NONZERO) && !inner.contains(&node) {
                // Grid values go first, since the signs of steps and parameters are what the facts speak of.
                let rank = (
                    poly.degree(variable),
                    self.is_constant(variable),
                    !leading.is_constant(),
                );
                choices.push((rank, usize::MAX - variable, variable, leading));
            } else if !inner.contains(&node) && !self.is_constant(variable) {
                doubtful.push((poly.degree(variable), leading));
            }
        }
        let Some((_, _, variable, leading)) = choices
            .into_iter()
            .min_by_key(|choice| (choice.0, choice.1))
        else {
            let simplest = doubtful
                .into_iter()
                .min_by_key(|(degree, leading)| (*degree, leading.len()));
            self.case
                .obstacles
                .extend(simplest.map(|(_, leading)| leading));
            return Ok(());
        };
        let degree = poly.degree(variable);
        let replacement = Fraction::variable(variable).power(degree.into())
            - Fraction::from(poly) / Fraction::from(leading);
        let mut relations = self.case.relations.iter();
        let older = relations.find(|it| it.variable == variable).cloned();
        self.relate(variable, degree, replacement);
        self.case.values.clear();
        // From sqrt(u) = 1 follows u = 1.
        match older.filter(|older| older.degree > degree) {
            Some(older) => {
                self.case
                    .relations
                    .retain(|known| known.variable != variable || known.degree != older.degree);
                let consequence = self.reduce(
                    Fraction::variable(variable).power(older.degree.into()) - older.replacement,
                )?;
                self.learn(&consequence, Signs::ZERO)
            }
            None => Ok(()),
        }
    }
}
