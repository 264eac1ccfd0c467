//! The conditions of the claims that hold exactly: laws, identities and symmetries.

use std::collections::BTreeSet;

use conserva_calculus::Id;
use conserva_syntax::Statement;
use conserva_verify::certificate::{Monomial, Number, Polynomial, Term};
use conserva_verify::criterion::{difference, equation_conditions, generator, mesh_conditions};
use conserva_verify::stencil_context::instances;

use crate::algebra::{Result, Stop};
use crate::design::ring::{Ring, Role};
use crate::design::sparse::{Sparse, whole};

/// The most unknown coefficients of the multipliers of one claim.
const MAX_MULTIPLIERS: usize = 2_000;

/// The conditions of one claim.
#[derive(Default)]
pub struct Conditions {
    pub equations: Vec<Polynomial>,
    /// The highest degree of the multipliers that were allowed for, if the claim does not give them.
    pub multiplier_degree: Option<i32>,
}

impl Ring {
    /// The conditions of a statement. An order, a limit and an inequality have none here.
    pub fn exact_conditions(&mut self, statement: &Statement) -> Result<Conditions> {
        let graph = &mut self.algebra.graph;
        let (everywhere, on_solutions) = match statement {
            Statement::LawOfMultipliers(right) => {
                let right = graph.flatten(right);
                (graph.euler(right), Vec::new())
            }
            Statement::LawOnSolutions(left) => (Vec::new(), vec![graph.divergence(left)]),
            Statement::Symmetry { axes, fields } => {
                let generator = generator(graph, axes, fields);
                let mut rates = mesh_conditions(graph, &generator);
                rates.extend(equation_conditions(graph, &generator));
                (Vec::new(), rates.into_iter().map(|it| it.0).collect())
            }
            _ if statement.comparison().is_some() => (Vec::new(), Vec::new()),
            _ => (Vec::from_iter(difference(graph, statement)), Vec::new()),
        };
        let mut conditions = Conditions::default();
        for root in everywhere {
            self.require_zero(root, &[], &mut conditions)?;
        }
        for root in on_solutions {
            let graph = &mut self.algebra.graph;
            let order = graph.jet_order(&[root]);
            let members = match graph.reads_fields(root) {
                true => instances(graph, &[root], &graph.stencil(&[root]), order)?,
                false => Vec::new(),
            };
            let members = Vec::from_iter(members.iter().map(|it| it.residual));
            self.require_zero(root, &members, &mut conditions)?;
        }
        Ok(conditions)
    }

    /// Adds the conditions under which `root` is a combination of the `members` with polynomial multipliers.
    fn require_zero(
        &mut self,
        root: Id,
        members: &[Id],
        conditions: &mut Conditions,
    ) -> Result<()> {
        for branch in self.on_branches(&[&[root], members].concat())? {
            let mut members = self.expanded(&branch)?;
            let mut target = members.remove(0);
            if !members.is_empty() {
                target = self.over_common_divisors(target, &members);
            }
            let mut rest = target.clone();
            for member in members.iter().filter(|_| !target.is_zero()) {
                let degree = (self.growth(&target) - self.growth(member)).max(0);
                conditions.multiplier_degree = conditions.multiplier_degree.max(Some(degree));
                for monomial in self.monomials(&target, degree, MAX_MULTIPLIERS / members.len())? {
                    let multiplier =
                        Term::power(self.auxiliary(), Number::ONE).times(&monomial.into());
                    rest.add_multiple(&multiplier, member);
                }
            }
            conditions.equations.extend(self.coefficients(rest)?);
        }
        Ok(())
    }

    /// The target times those of its denominators that no member has, which a multiplier would need.
    fn over_common_divisors(&mut self, target: Polynomial, members: &[Polynomial]) -> Polynomial {
        let divides =
            |it: &Polynomial, variable: usize| it.lowest().exponent(variable) < &Number::ZERO;
        let varies = |it: &usize| self.role(*it) == Role::Varying;
        if (target.variables().into_iter().filter(varies)).any(|it| !self.is_leaf(it)) {
            self.doubts
                .insert("only polynomial multipliers were sought; write them out");
        }
        let mut own = target.lowest();
        (own.0).retain(|(variable, _)| {
            self.is_leaf(*variable)
                && self.role(*variable) == Role::Varying
                && divides(&target, *variable)
                && !members.iter().any(|it| divides(it, *variable))
        });
        target.times(&Term::from(own).inverse())
    }

    /// The degree in all that varies, to which a divisor adds its own.
    fn growth(&self, polynomial: &Polynomial) -> i32 {
        let weight = |variable: usize| match self.divisors.get(&variable) {
            Some(divisor) => self.growth(divisor),
            None => i32::from(self.role(variable) == Role::Varying),
        };
        let degree = |it: &Monomial| it.0.iter().map(|it| weight(it.0) * whole(&it.1)).sum();
        polynomial.0.keys().map(degree).max().unwrap_or(0)
    }

    /// The monomials up to a degree in what varies in `target`.
    fn monomials(
        &self,
        target: &Polynomial,
        degree: i32,
        most: usize,
    ) -> Result<BTreeSet<Monomial>> {
        let mut variables = target.variables();
        variables.retain(|it| self.role(*it) == Role::Varying && !self.divisors.contains_key(it));
        let mut all = BTreeSet::from([Monomial::default()]);
        for _ in 0..degree {
            for (monomial, variable) in all
                .clone()
                .iter()
                .flat_map(|it| variables.iter().map(move |v| (it, v)))
            {
                all.insert(monomial.times(&Term::power(*variable, Number::ONE).monomial));
                if all.len() > most {
                    return Err(Stop::Limit(format!(
                        "the multipliers of a claim pass the limit of {MAX_MULTIPLIERS} unknown coefficients; write them out"
                    )));
                }
            }
        }
        Ok(all)
    }
}
