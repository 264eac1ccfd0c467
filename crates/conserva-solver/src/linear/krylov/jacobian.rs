//! The preconditioned Jacobian, as GMRES applies it.

use super::fourier::Fourier;
use super::gmres::Operator;
use super::sparse::Factors;
use super::stencil::Stencil;
use super::threads::Threads;
use super::{Unknown, Vector};
use crate::boundary::GhostMap;
use crate::linear::Preconditioner;
use crate::problem::Problem;

/// The matrix, its right side and its preconditioners.
pub(super) struct Jacobian {
    pub unknowns: Vec<Unknown>,
    pub stencil: Stencil,
    pub residuals: Vector,
    pub product: Vector,
    pub fourier: Fourier,
    pub factors: Option<Factors>,
    /// The one in use.
    pub preconditioner: Preconditioner,
}

/// A Jacobian with what it takes to apply it.
pub(super) struct Preconditioned<'a> {
    pub jacobian: &'a mut Jacobian,
    pub problem: &'a Problem,
    pub threads: Threads<'a>,
}

impl Preconditioned<'_> {
    /// Applies the preconditioner to the residuals, or else to the last product.
    pub fn precondition(&mut self, of_residuals: bool, x: &mut Vector) {
        let it = &mut *self.jacobian;
        let rows = match of_residuals {
            true => &mut it.residuals,
            false => &mut it.product,
        };
        match (it.preconditioner, &mut it.factors) {
            (Preconditioner::Factors, Some(factors)) => factors.apply(&it.unknowns, rows, x),
            _ => it.fourier.apply(self.threads, &it.unknowns, rows, x),
        }
        if let Some(rules) = &self.problem.rules {
            return rules.fill_change(x, |field| {
                it.unknowns.iter().position(|it| it.field == field)
            });
        }
        for (unknown, array) in it.unknowns.iter().zip(x) {
            if let GhostMap::Box(faces) = &self.problem.ghosts[unknown.field] {
                faces.fill_change(self.threads.layout, array);
            }
        }
    }
}

impl Operator for Preconditioned<'_> {
    fn apply(&mut self, x: &Vector, image: &mut Vector) {
        let it = &mut *self.jacobian;
        it.stencil.multiply(self.threads, x, &mut it.product);
        self.precondition(false, image);
    }

    fn residual(&mut self, x: &Vector, residual: &mut Vector) {
        let it = &mut *self.jacobian;
        it.stencil.multiply(self.threads, x, &mut it.product);
        for (product, residuals) in it.product.iter_mut().zip(&it.residuals) {
            (product.iter_mut().zip(&**residuals)).for_each(|(own, given)| *own = given - *own);
        }
        self.precondition(false, residual);
    }
}
