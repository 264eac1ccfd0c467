//! Newton's linear system on the ranks of MPI, by PETSc's KSP.
//!
//! Each slab is factored incompletely, with an overlap. If GMRES does not converge on that, the slabs are factored in full.
//! Newton's own check of the rows judges the result, so no option of PETSc's can make a wrong step pass.

// PETSc is a C library.
#![allow(unsafe_code)]

mod condition;
mod ffi;
mod library;
mod numbering;
mod objects;

use std::sync::Arc;

use mpi::raw::AsRaw;
use send_wrapper::SendWrapper;

use condition::{is_singular, largest, normalize};
use ffi::{Code, Int};
pub(crate) use library::Library;
use library::{agree, message};
use numbering::Numbering;
use objects::{Defaults, Ksp, Matrix};

use super::mean::{fix_means, mean};
use super::stencil::{Stencil, ignore_rows};
use super::{Unknown, Vector, zeros};
use crate::equations::Equations;
use crate::error::{Failure, refuse};
use crate::executor::Executor;
use crate::linear::condition::{SUSPECT, is_due};
use crate::linear::solver::{Accuracy, Correction, LinearSolver, Norms, Preconditioner};
use crate::problem::Problem;
use crate::ranks::mpi::Mpi;
use crate::storage::Storage;
use crate::system::System;
use crate::{Cause, SetupError};

/// The factor that one solve gains. Newton's method goes on from a new residual.
const TOLERANCE: f64 = 1e-8;

const INCOMPLETE: Defaults = Defaults {
    prefix: c"",
    options: &[],
    tolerance: TOLERANCE,
    restart: 50,
    iterations: 1000,
};

/// The shift mends the zero pivots of a constraint or a null space. With a much smaller one, GMRES breaks down.
const COMPLETE: Defaults = Defaults {
    prefix: c"fallback_",
    options: &[
        [c"-fallback_pc_asm_overlap", c"2"],
        [c"-fallback_sub_pc_type", c"lu"],
        [c"-fallback_sub_pc_factor_shift_type", c"nonzero"],
        [c"-fallback_sub_pc_factor_shift_amount", c"1e-5"],
        [c"-fallback_sub_pc_factor_zeropivot", c"1e-10"],
    ],
    tolerance: TOLERANCE,
    restart: 200,
    iterations: 2000,
};

/// Whether the problem has the ranks of MPI, and is a box.
pub(crate) fn suits(problem: &Problem) -> bool {
    problem.ranks.as_mpi().is_some() && problem.grid.is_box()
}

pub(crate) struct Petsc {
    unknowns: Vec<Unknown>,
    stencil: Stencil,
    numbering: Numbering,
    residuals: Vector,
    solution: Vector,
    /// The factor of each equation in the matrix. It is empty before the first assembly.
    scales: Vec<f64>,
    /// Whether the matrix is that of an earlier attempt.
    is_stale: bool,
    /// By what factor the last solution exceeds its right side.
    amplification: f64,
    /// The last step whose matrix was found regular.
    checked: Option<u64>,
    preconditioner: Preconditioner,
    /// It is `None` if there is nothing to solve for.
    objects: Option<SendWrapper<Objects>>,
    /// It comes last, so that PETSc outlives its objects.
    mpi: Arc<Mpi>,
}

struct Objects {
    matrix: Matrix,
    right_side: objects::Vector,
    solution: objects::Vector,
    incomplete: Ksp,
    /// It is made when it is needed, since PETSc warns of options that nothing has read.
    complete: Option<Ksp>,
}

impl Petsc {
    pub fn new(problem: &Problem, equations: &Equations) -> Result<Self, SetupError> {
        let Some(mpi) = problem.ranks.as_mpi() else {
            refuse!("PETSc needs the ranks of MPI");
        };
        let (unknowns, layout) = (Unknown::all(problem, equations), &problem.layout);
        let vector = || problem.ranks.agree(zeros(unknowns.len(), layout));
        problem.ranks.agree(mpi.petsc.start(&mpi.communicator))?;
        let mut new = Petsc {
            numbering: (problem.ranks).agree(Numbering::new(problem, equations, &unknowns))?,
            stencil: Stencil::new(layout, equations, &unknowns),
            residuals: vector()?,
            solution: vector()?,
            unknowns,
            scales: Vec::new(),
            is_stale: true,
            amplification: 0.0,
            checked: None,
            preconditioner: Preconditioner::Fourier,
            objects: None,
            mpi: Arc::clone(mpi),
        };
        if !new.unknowns.is_empty() {
            let objects = agree(&mpi.communicator, new.objects(problem));
            let refusal = |code| SetupError::Invalid(format!("PETSc refuses: {}", message(code)));
            new.objects = Some(SendWrapper::new(
                problem.ranks.agree(objects.map_err(refusal))?,
            ));
        }
        Ok(new)
    }

    fn objects(&self, problem: &Problem) -> Result<Objects, Code> {
        let (communicator, numbering) = (self.mpi.communicator.as_raw(), &self.numbering);
        let counts = numbering.counts((problem, &self.unknowns), &self.stencil);
        let sizes = (numbering.size() as Int, self.unknowns.len() as Int);
        let (mut matrix, mut constants) = (Matrix::new(communicator, sizes, &counts)?, Vec::new());
        for (place, unknown) in self.unknowns.iter().enumerate().filter(|it| it.1.floats) {
            let (mut vector, value) = (
                matrix.vector()?,
                (unknown.free.count() as f64).sqrt().recip(),
            );
            vector.with_values(|values| {
                values.fill(0.0);
                for node in problem.layout.own(&unknown.free).nodes() {
                    values[numbering.number(place, node) - numbering.own.start] = value;
                }
            })?;
            constants.push(vector);
        }
        if !constants.is_empty() {
            matrix.set_null_space(communicator, &constants)?;
        }
        Ok(Objects {
            incomplete: Ksp::new(communicator, &matrix, &INCOMPLETE)?,
            complete: None,
            right_side: matrix.vector()?,
            solution: matrix.vector()?,
            matrix,
        })
    }

    /// Hands the Jacobian to PETSc. Each equation is scaled to entries of size 1 and a positive diagonal.
    fn fill_matrix(&mut self, problem: &Problem) -> Result<(), Code> {
        let Some(objects) = &mut self.objects else {
            return Ok(());
        };
        if !self.scales.is_empty() {
            objects.matrix.clear()?;
        }
        let mut sums = vec![[0.0; 2]; self.unknowns.len()];
        for term in &self.stencil.terms {
            let (entry, [size, diagonal]) = (term.entry, &mut sums[term.entry.row]);
            *size += term.magnitude / problem.ranks.count() as f64;
            if entry.row == entry.column && entry.shift.0 == [0; 3] {
                *diagonal += term.mean;
            }
        }
        problem.ranks.sum(sums.as_flattened_mut());
        let scale =
            |[size, diagonal]: [f64; 2]| Some(diagonal.signum() / size).filter(|it| it.is_normal());
        self.scales = sums
            .into_iter()
            .map(|it| scale(it).unwrap_or(1.0))
            .collect();
        let (block, values) = (
            (problem, &self.unknowns[..]),
            (&self.stencil, &self.scales[..]),
        );
        let add = |row, columns: &[Int], values: &[f64]| objects.matrix.add(row, columns, values);
        agree(
            &self.mpi.communicator,
            self.numbering.for_each_row(block, values, add),
        )?;
        agree(&self.mpi.communicator, objects.matrix.assemble())
    }

    /// Solves for the residuals. It gives PETSc's reason for stopping, which is positive if it has converged.
    fn solve(&mut self, problem: &Problem) -> Result<i32, Code> {
        let (layout, numbering) = (&problem.layout, &self.numbering);
        let Some(objects) = self.objects.as_deref_mut() else {
            return Ok(1);
        };
        objects.right_side.with_values(|values| {
            values.fill(0.0);
            for (equation, unknown) in self.unknowns.iter().enumerate() {
                let indices = layout.indices(&layout.own(&unknown.rows));
                for (index, row) in indices.zip(&numbering.rows[equation]) {
                    values[*row as usize] = self.scales[equation] * self.residuals[equation][index];
                }
            }
        })?;
        // The squares of a tiny residual must not underflow.
        let size = normalize(&problem.ranks, &mut objects.right_side)?;
        let communicator = &self.mpi.communicator;
        let solver = match (self.preconditioner, &mut objects.complete) {
            (Preconditioner::Fourier, _) => &mut objects.incomplete,
            (_, Some(complete)) => complete,
            (_, complete) => {
                let new = Ksp::new(communicator.as_raw(), &objects.matrix, &COMPLETE);
                complete.insert(agree(communicator, new)?)
            }
        };
        let reason = solver.solve(&objects.right_side, &mut objects.solution);
        let reason = agree(communicator, reason)?;
        self.amplification = largest(&problem.ranks, &mut objects.solution)?;
        objects.solution.with_values(|values| {
            for (place, (unknown, change)) in
                self.unknowns.iter().zip(&mut self.solution).enumerate()
            {
                let free = layout.own(&unknown.free);
                for (index, node) in layout.indices(&free).zip(free.nodes()) {
                    change[index] =
                        size * values[numbering.number(place, node) - numbering.own.start];
                }
            }
        })?;
        Ok(reason)
    }

    /// Takes from the residuals of each floating field their mean, which no correction removes. Rounding leaves one
    /// even where the sources balance. It tells whether there is such a field.
    fn balance(&mut self, problem: &Problem) -> bool {
        let pairs = self.unknowns.iter().zip(&mut self.residuals);
        let mut is_any = false;
        for (unknown, residuals) in pairs.filter(|(it, _)| it.floats && it.rows == it.free) {
            let excess = mean(problem, unknown.field, residuals);
            let rows = problem.layout.indices(&problem.layout.own(&unknown.rows));
            rows.for_each(|index| residuals[index] -= excess);
            is_any = true;
        }
        is_any
    }

    /// Whether the matrix is singular. That costs two or three solves, so it is asked only now and then, and of a solution that is suspect.
    fn is_singular(&mut self, problem: &Problem, step: u64, is_solved: bool) -> Result<bool, Code> {
        let is_suspect = !is_solved || self.amplification > SUSPECT;
        let is_wanted = is_suspect || (is_due(step) && self.checked != Some(step));
        let Some(objects) = self.objects.as_deref_mut().filter(|_| is_wanted) else {
            return Ok(false);
        };
        let solver = match (self.preconditioner, &mut objects.complete) {
            (Preconditioner::Factors, Some(complete)) => complete,
            _ => &mut objects.incomplete,
        };
        let answer = is_singular(
            &problem.ranks,
            &objects.matrix,
            solver,
            self.numbering.own.start,
        );
        // A huge solution needs a matrix that is shown to be regular.
        let answer = agree(&self.mpi.communicator, answer)?.unwrap_or(self.amplification > SUSPECT);
        self.checked = (!answer).then_some(step);
        Ok(answer)
    }

    /// Solves with the preconditioner in use, and then with complete factors. An error is a reason or a code of PETSc's.
    fn solve_with_any(&mut self, problem: &Problem, is_linear: bool) -> Result<(), i32> {
        if std::mem::take(&mut self.is_stale) || !is_linear {
            self.fill_matrix(problem)?;
        }
        let mut is_balanced = false;
        loop {
            match (self.solve(problem)?, self.preconditioner) {
                (1.., _) => return Ok(()),
                (_, Preconditioner::Factors) if !is_balanced && self.balance(problem) => {
                    is_balanced = true;
                }
                (reason, Preconditioner::Factors) => return Err(reason),
                _ => self.preconditioner = Preconditioner::Factors,
            }
        }
    }
}

impl LinearSolver for Petsc {
    fn correct(
        &mut self,
        system: &mut System,
        executor: &mut Executor,
        equations: &Equations,
        accuracy: Accuracy,
    ) -> Result<Option<Correction>, Failure> {
        let (scratch, block) = (
            &mut executor.partitioner.scratch,
            (equations, &self.unknowns[..]),
        );
        (self.stencil).assemble(system, scratch, block, &mut self.residuals)?;
        if let Some(ignored) = accuracy.ignored {
            ignore_rows(system, scratch, block, ignored, &mut self.residuals);
        }
        let (problem, is_linear) = (&system.problem, equations.block.linear);
        let solved = self.solve_with_any(problem, is_linear);
        // A nonlinear block may pass a singular matrix on its way, but not by a step that rounding decides.
        let is_asked = is_linear || self.amplification > SUSPECT;
        let is_singular = match solved {
            Err(code @ 1..) => Err(code),
            _ if is_asked => self.is_singular(problem, system.clock.steps, solved.is_ok()),
            _ => Ok(false),
        };
        let failure = match is_singular {
            Err(code) => Some((Cause::Petsc, code)),
            Ok(true) => Some((Cause::Singular, 0)),
            Ok(false) => solved.err().map(|reason| (Cause::Petsc, reason)),
        };
        if let Some((cause, reason)) = failure {
            let worst = equations.worst_residual(system, &mut scratch[0], cause);
            return Err(Failure {
                value: reason.into(),
                ..worst
            });
        }
        fix_means(system, &self.unknowns, &mut self.solution);
        let size = self.subtract(&system.problem, &mut system.storage, 1.0);
        Ok(Some(Correction {
            size,
            // The user's options may have loosened the solve, so nothing is known of its error.
            error: size,
            may_hide_error: true,
            residual: f64::INFINITY,
            ill_conditioned: true,
        }))
    }

    fn subtract(&self, problem: &Problem, storage: &mut Storage, length: f64) -> f64 {
        let mut norms = vec![[0.0; 2]; self.unknowns.len()];
        for ((unknown, change), norms) in self.unknowns.iter().zip(&self.solution).zip(&mut norms) {
            let (layer, mut own) = (&mut storage.layers[unknown.field][0], Norms::default());
            for index in problem.layout.indices(&problem.layout.own(&unknown.free)) {
                layer[index] -= length * change[index];
                own.include(length * change[index], layer[index]);
            }
            *norms = [own.change, own.value];
        }
        problem.ranks.reduce(norms.as_flattened_mut(), f64::max);
        let sizes = norms
            .into_iter()
            .map(|[change, value]| Norms { change, value }.relative());
        sizes.fold(0.0, f64::max)
    }

    fn begin_attempt(&mut self, preconditioner: Preconditioner) {
        (self.preconditioner, self.is_stale) = (preconditioner, true);
    }

    fn preconditioner(&self) -> Option<Preconditioner> {
        Some(self.preconditioner)
    }
}
