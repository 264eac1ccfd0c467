//! The terms of equations that have unknown constants, for a search that is to make them vanish.

use conserva_calculus::Id;
use conserva_syntax::Offset;

use super::MAX_BRANCHES;
use super::branches::{Branch, branches};
use super::expander::Expander;
use super::modified_equation::Rules;
use super::series::Series;
use crate::algebra::{Algebra, Result};

/// Some expressions on one branch. Nothing here is checked by refinement.
pub struct OpenTerms(Branch);

impl OpenTerms {
    /// One for each branch on which a point was found.
    pub fn on_branches(algebra: &mut Algebra, roots: &[Id]) -> Result<Vec<Self>> {
        let all = algebra.restarting(|algebra| branches(algebra, roots, MAX_BRANCHES))?;
        Ok(all
            .into_iter()
            .filter(|it| it.point.is_some())
            .map(Self)
            .collect())
    }

    /// The roots without switches.
    pub fn roots(&self) -> &[Id] {
        &self.0.residuals
    }

    /// The tests whose signs set the branch apart.
    pub fn switches(&self) -> impl Iterator<Item = Id> {
        self.0.splits.iter().map(|split| split.test)
    }

    fn inside<T>(
        &self,
        algebra: &mut Algebra,
        mut work: impl FnMut(&mut Algebra) -> Result<T>,
    ) -> Result<T> {
        algebra.restarting(|algebra| self.0.enter(algebra).and_then(|()| work(algebra)))
    }

    /// The lowest power of each step; `None` for an expression that is zero.
    pub fn lowest(&self, algebra: &mut Algebra, root: Id) -> Result<Option<Offset>> {
        self.inside(algebra, |algebra| {
            Ok(Expander::new(algebra, root)?.map(|it| it.lowest))
        })
    }

    /// The coefficients of the powers of each step below these, with the other steps held.
    pub fn below(&self, algebra: &mut Algebra, root: Id, powers: Offset) -> Result<Vec<Id>> {
        self.inside(algebra, |algebra| {
            let (mut terms, Some(mut expander)) = (Vec::new(), Expander::new(algebra, root)?)
            else {
                return Ok(Vec::new());
            };
            for (axis, series) in expander.series.iter_mut().enumerate() {
                for power in expander.lowest[axis]..powers[axis] {
                    terms.push(series.coefficient(algebra, root, power)?);
                }
            }
            Ok(terms)
        })
    }

    /// The coefficients of these powers about a point, on the solutions of the `limits`.
    pub fn terms(
        &self,
        algebra: &mut Algebra,
        root: Id,
        centre: &[Id],
        limits: &[Id],
        powers: &[Offset],
    ) -> Result<Vec<Id>> {
        self.inside(algebra, |algebra| {
            let mut expander =
                Expander::new(algebra, root)?.unwrap_or_else(|| Expander::of_zero(algebra));
            for (axis, centre) in centre.iter().enumerate() {
                expander.series[axis] = Series::new(axis, *centre);
            }
            let mut rules = Rules::new(algebra, limits)?;
            let term = |powers: &Offset| {
                let coefficient = expander.coefficient(algebra, *powers)?;
                let node = algebra.node_of(&coefficient);
                match limits {
                    [] => Ok(node),
                    _ => rules.apply(algebra, node).map(|it| algebra.node_of(&it)),
                }
            };
            powers.iter().map(term).collect()
        })
    }
}
