//! PETSc's matrices, vectors and solvers as values that own them.
//!
//! Every foreign call here gets live objects, and pointers to as many numbers as it is told of.

use std::ffi::{CStr, c_int};
use std::ptr::{null, null_mut};

use mpi::ffi::MPI_Comm;

use super::ffi::{self, Code, Int, Object};
use super::library::check;

/// An object with the function that destroys it.
struct Owned(Object, unsafe extern "C" fn(*mut Object) -> Code);

impl Drop for Owned {
    fn drop(&mut self) {
        // SAFETY: the object is null or of the function's kind.
        unsafe { self.1(&mut self.0) };
    }
}

/// This rank's part of a vector, and its length.
pub(super) struct Vector(Owned, usize);

impl Vector {
    pub fn subtract(&mut self, other: &Vector) -> Result<(), Code> {
        // SAFETY: see the top of this file.
        check(unsafe { ffi::VecAXPY(self.0.0, -1.0, other.0.0) })
    }

    pub fn with_values(&mut self, work: impl FnOnce(&mut [f64])) -> Result<(), Code> {
        let mut values = null_mut();
        // SAFETY: the array has this rank's length, and nothing else reads it until it is restored.
        unsafe {
            check(ffi::VecGetArray(self.0.0, &mut values))?;
            work(std::slice::from_raw_parts_mut(values, self.1));
            check(ffi::VecRestoreArray(self.0.0, &mut values))
        }
    }
}

/// A square sparse matrix, and this rank's number of rows.
pub(super) struct Matrix(Owned, usize);

impl Matrix {
    /// `counts` holds the entries of each of this rank's rows in its own columns, and in the others.
    pub fn new(
        communicator: MPI_Comm,
        (size, block): (Int, Int),
        [own, other]: &[Vec<Int>; 2],
    ) -> Result<Self, Code> {
        assert_eq!(own.len(), other.len());
        let (mut it, rows) = (Owned(null_mut(), ffi::MatDestroy), own.len() as Int);
        // SAFETY: see the top of this file.
        unsafe {
            check(ffi::MatCreate(communicator, &mut it.0))?;
            check(ffi::MatSetSizes(it.0, rows, rows, size, size))?;
            check(ffi::MatSetBlockSize(it.0, block))?;
            check(ffi::MatSetType(it.0, c"aij".as_ptr()))?;
            check(ffi::MatSeqAIJSetPreallocation(it.0, 0, own.as_ptr()))?;
            check(ffi::MatMPIAIJSetPreallocation(
                it.0,
                0,
                own.as_ptr(),
                0,
                other.as_ptr(),
            ))?;
        }
        Ok(Matrix(it, own.len()))
    }

    pub fn vector(&self) -> Result<Vector, Code> {
        let mut it = Owned(null_mut(), ffi::VecDestroy);
        // SAFETY: see the top of this file.
        check(unsafe { ffi::MatCreateVecs(self.0.0, &mut it.0, null_mut()) })?;
        Ok(Vector(it, self.1))
    }

    pub fn clear(&mut self) -> Result<(), Code> {
        // SAFETY: see the top of this file.
        check(unsafe { ffi::MatZeroEntries(self.0.0) })
    }

    pub fn add(&mut self, row: Int, columns: &[Int], values: &[f64]) -> Result<(), Code> {
        let (count, columns) = (columns.len().min(values.len()) as Int, columns.as_ptr());
        // SAFETY: see the top of this file.
        check(unsafe {
            ffi::MatSetValues(
                self.0.0,
                1,
                &row,
                count,
                columns,
                values.as_ptr(),
                ffi::ADD_VALUES,
            )
        })
    }

    pub fn assemble(&mut self) -> Result<(), Code> {
        // SAFETY: see the top of this file.
        unsafe {
            check(ffi::MatAssemblyBegin(self.0.0, ffi::FINAL_ASSEMBLY))?;
            check(ffi::MatAssemblyEnd(self.0.0, ffi::FINAL_ASSEMBLY))
        }
    }

    pub fn multiply(&self, vector: &Vector, product: &mut Vector) -> Result<(), Code> {
        // SAFETY: see the top of this file.
        check(unsafe { ffi::MatMult(self.0.0, vector.0.0, product.0.0) })
    }

    /// Takes from a vector its part in the null space that is set.
    pub fn remove_null_space(&self, vector: &mut Vector) -> Result<(), Code> {
        let mut space = null_mut();
        // SAFETY: see the top of this file. The matrix keeps the space alive.
        unsafe {
            check(ffi::MatGetNullSpace(self.0.0, &mut space))?;
            match space.is_null() {
                true => Ok(()),
                false => check(ffi::MatNullSpaceRemove(space, vector.0.0)),
            }
        }
    }

    /// The vectors must be orthonormal.
    pub fn set_null_space(
        &mut self,
        communicator: MPI_Comm,
        vectors: &[Vector],
    ) -> Result<(), Code> {
        let mut space = Owned(null_mut(), ffi::MatNullSpaceDestroy);
        let (count, vectors) = (
            vectors.len() as Int,
            Vec::from_iter(vectors.iter().map(|it| it.0.0)),
        );
        // SAFETY: see the top of this file. The matrix keeps its own references to the space and the vectors.
        unsafe {
            check(ffi::MatNullSpaceCreate(
                communicator,
                0,
                count,
                vectors.as_ptr(),
                &mut space.0,
            ))?;
            check(ffi::MatSetNullSpace(self.0.0, space.0))
        }
    }
}

/// What a solver does unless PETSc's options say otherwise.
pub(super) struct Defaults {
    pub prefix: &'static CStr,
    /// Options with that prefix, and their values.
    pub options: &'static [[&'static CStr; 2]],
    pub tolerance: f64,
    pub restart: Int,
    pub iterations: Int,
}

/// GMRES with an additive Schwarz preconditioner.
pub(super) struct Ksp(Owned);

impl Ksp {
    pub fn new(communicator: MPI_Comm, matrix: &Matrix, defaults: &Defaults) -> Result<Self, Code> {
        let (mut it, mut preconditioner) = (Owned(null_mut(), ffi::KSPDestroy), null_mut());
        // SAFETY: see the top of this file. The preconditioner belongs to the solver.
        unsafe {
            for [name, value] in defaults.options {
                let mut is_set = 0;
                check(ffi::PetscOptionsHasName(
                    null_mut(),
                    null(),
                    name.as_ptr(),
                    &mut is_set,
                ))?;
                if is_set == 0 {
                    check(ffi::PetscOptionsSetValue(
                        null_mut(),
                        name.as_ptr(),
                        value.as_ptr(),
                    ))?;
                }
            }
            check(ffi::KSPCreate(communicator, &mut it.0))?;
            if !defaults.prefix.is_empty() {
                check(ffi::KSPSetOptionsPrefix(it.0, defaults.prefix.as_ptr()))?;
            }
            check(ffi::KSPSetOperators(it.0, matrix.0.0, matrix.0.0))?;
            check(ffi::KSPSetType(it.0, c"gmres".as_ptr()))?;
            check(ffi::KSPGMRESSetRestart(it.0, defaults.restart))?;
            check(ffi::KSPSetTolerances(
                it.0,
                defaults.tolerance,
                0.0,
                1e5,
                defaults.iterations,
            ))?;
            check(ffi::KSPGetPC(it.0, &mut preconditioner))?;
            check(ffi::PCSetType(preconditioner, c"asm".as_ptr()))?;
            check(ffi::KSPSetFromOptions(it.0))?;
        }
        Ok(Ksp(it))
    }

    /// It gives PETSc's reason for stopping, which is positive if it has converged.
    pub fn solve(&mut self, right_side: &Vector, solution: &mut Vector) -> Result<c_int, Code> {
        let mut reason = 0;
        // SAFETY: see the top of this file.
        unsafe {
            check(ffi::KSPSolve(self.0.0, right_side.0.0, solution.0.0))?;
            check(ffi::KSPGetConvergedReason(self.0.0, &mut reason))?;
        }
        Ok(reason)
    }
}
