//! The expressions that a search combines, and the multipliers among their combinations.

use conserva_calculus::{Condition, Id};
use conserva_syntax::Expr;
use conserva_verify::Search;
use conserva_verify::stencil_context::assumed_in;

use super::dependencies::{Columns, combination};
use super::family::{MAX_UNKNOWNS, monomials};
use crate::algebra::{Algebra, Policy, Result, Stop};
use crate::notation::Notation;

pub struct Space {
    pub basis: Vec<Id>,
    /// What it is, in words.
    pub description: String,
    /// The assumptions around the basis and the equations.
    given: Vec<Condition>,
}

impl Space {
    pub fn of(algebra: &mut Algebra, search: &Search) -> Result<Self> {
        let (basis, description) = match search {
            Search::Family(family) => monomials(&mut algebra.graph, family)?,
            Search::Basis(exprs) => {
                let (count, nodes) = (
                    exprs.len(),
                    exprs.iter().map(|it| algebra.graph.flatten(it)),
                );
                let family =
                    format!("multipliers that are combinations of the {count} given expressions");
                (nodes.collect(), family)
            }
        };
        if basis.len() * algebra.graph.scheme().equations.len() > MAX_UNKNOWNS {
            return Err(Stop::Limit(format!(
                "the search has more than {MAX_UNKNOWNS} unknown coefficients"
            )));
        }
        Ok(Self {
            description,
            ..Self::spanned_by(algebra, basis)?
        })
    }

    pub fn spanned_by(algebra: &mut Algebra, basis: Vec<Id>) -> Result<Self> {
        let graph = &mut algebra.graph;
        let equations = graph.residuals();
        let region = graph.stencil(&[&basis[..], &equations].concat());
        let region = region.grown(std::array::from_fn(|axis| region.width(axis)));
        Ok(Self {
            basis,
            description: String::new(),
            given: assumed_in(graph, &region)?,
        })
    }

    /// Runs `work` under the assumptions, for values of no special kind.
    pub fn generically<T>(
        &self,
        algebra: &mut Algebra,
        mut work: impl FnMut(&mut Algebra) -> Result<T>,
    ) -> Result<T> {
        algebra.under(Policy::Generic, usize::MAX, |algebra| {
            algebra.enter(&self.given)?;
            work(algebra)
        })
    }

    /// Runs `work` on the Euler operator of each member times each equation, and on the multipliers of those columns.
    pub fn with_columns<T>(
        &self,
        algebra: &mut Algebra,
        mut work: impl FnMut(&mut Algebra, &mut Columns, &[Vec<Id>]) -> Result<T>,
    ) -> Result<T> {
        self.generically(algebra, |algebra| {
            let (equations, mut columns, mut multipliers) =
                (algebra.graph.residuals(), Vec::new(), Vec::new());
            for member in self.distinct_members(algebra)? {
                for (index, equation) in equations.iter().enumerate() {
                    let product = algebra.graph.mul(member, *equation);
                    columns.push(algebra.graph.euler(product));
                    let mut own = vec![Id::ZERO; equations.len()];
                    own[index] = member;
                    multipliers.push(own);
                }
            }
            let mut columns = Columns::new(algebra, &columns)?;
            work(algebra, &mut columns, &multipliers)
        })
    }

    /// The multipliers that pass the test in the finite field, and how many of those could not be made exact.
    pub fn candidates(&self, algebra: &mut Algebra) -> Result<(Vec<Vec<Id>>, usize)> {
        self.with_columns(algebra, |algebra, columns, multipliers| {
            let dependencies = columns.exact_dependencies(algebra)?;
            let exact = dependencies.iter().flatten();
            let found = Vec::from_iter(exact.map(|it| combination(algebra, it, multipliers)));
            let lost = dependencies.len() - found.len();
            Ok((found, lost))
        })
    }

    /// The basis without the members that earlier ones make up.
    fn distinct_members(&self, algebra: &mut Algebra) -> Result<Vec<Id>> {
        let columns = Vec::from_iter(self.basis.iter().map(|member| vec![*member]));
        let repeated = Columns::new(algebra, &columns)?.repeated(algebra)?;
        let kept = (0..self.basis.len()).filter(|index| !repeated.contains(index));
        Ok(kept.map(|index| self.basis[index]).collect())
    }

    /// A vector as expressions, scaled so that the first term has no factor of numbers and steps.
    pub fn written(&self, algebra: &mut Algebra, vector: &[Id]) -> Result<Vec<Expr>> {
        // The generic policy would write a divided difference as its quotient, which is 0/0 on flat data.
        algebra.under(Policy::Exact, usize::MAX, |algebra| {
            algebra.enter(&self.given)?;
            let (entries, notation) = (algebra.values(vector)?, Notation::new(algebra));
            let first = entries.iter().find(|entry| !entry.is_zero());
            let scale = first.map_or(Ok(1.into()), |first| notation.scale(algebra, first))?;
            let scaled = entries.iter().map(|entry| entry / &scale);
            Ok(scaled.map(|it| notation.write(algebra, &it)).collect())
        })
    }
}
