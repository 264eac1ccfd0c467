//! The part of PETSc's C interface that is used, for 32-bit indices and real numbers of double precision.
//!
//! A `PetscBool` is an enum or a C `bool`, by the version. It is only ever read, from a zeroed `c_int`.

use std::ffi::{c_char, c_int, c_void};

use mpi::ffi::MPI_Comm;

pub type Int = i32;
pub type Code = c_int;
/// A matrix, a vector, a solver, a preconditioner or a null space.
pub type Object = *mut c_void;

pub const ADD_VALUES: c_int = 2;
pub const FINAL_ASSEMBLY: c_int = 0;

// SAFETY: these are the declarations of PETSc's headers. `library.rs` checks the sizes of its numbers before any is passed.
unsafe extern "C" {
    pub static mut PETSC_COMM_WORLD: MPI_Comm;

    pub fn PetscDataTypeFromString(
        name: *const c_char,
        kind: *mut c_int,
        found: *mut c_int,
    ) -> Code;
    pub fn PetscDataTypeGetSize(kind: c_int, size: *mut usize) -> Code;
    pub fn PetscInitialized(is: *mut c_int) -> Code;
    pub fn PetscInitialize(
        count: *mut c_int,
        args: *mut *mut *mut c_char,
        file: *const c_char,
        help: *const c_char,
    ) -> Code;
    pub fn PetscFinalize() -> Code;
    /// Only its address is used.
    pub fn PetscReturnErrorHandler();
    pub fn PetscPushErrorHandler(handler: unsafe extern "C" fn(), context: *mut c_void) -> Code;
    pub fn PetscErrorMessage(
        code: Code,
        text: *mut *const c_char,
        specific: *mut *const c_char,
    ) -> Code;
    pub fn PetscOptionsHasName(
        options: Object,
        prefix: *const c_char,
        name: *const c_char,
        is: *mut c_int,
    ) -> Code;
    pub fn PetscOptionsSetValue(options: Object, name: *const c_char, value: *const c_char)
    -> Code;

    pub fn MatCreate(communicator: MPI_Comm, matrix: *mut Object) -> Code;
    pub fn MatSetSizes(
        matrix: Object,
        rows: Int,
        columns: Int,
        all_rows: Int,
        all_columns: Int,
    ) -> Code;
    pub fn MatSetBlockSize(matrix: Object, size: Int) -> Code;
    pub fn MatSetType(matrix: Object, kind: *const c_char) -> Code;
    pub fn MatSeqAIJSetPreallocation(matrix: Object, each: Int, counts: *const Int) -> Code;
    pub fn MatMPIAIJSetPreallocation(
        matrix: Object,
        each: Int,
        own: *const Int,
        each_other: Int,
        other: *const Int,
    ) -> Code;
    pub fn MatZeroEntries(matrix: Object) -> Code;
    pub fn MatSetValues(
        matrix: Object,
        rows: Int,
        row: *const Int,
        columns: Int,
        column: *const Int,
        values: *const f64,
        mode: c_int,
    ) -> Code;
    pub fn MatAssemblyBegin(matrix: Object, kind: c_int) -> Code;
    pub fn MatAssemblyEnd(matrix: Object, kind: c_int) -> Code;
    pub fn MatCreateVecs(matrix: Object, right: *mut Object, left: *mut Object) -> Code;
    pub fn MatNullSpaceCreate(
        communicator: MPI_Comm,
        has_constant: c_int,
        count: Int,
        vectors: *const Object,
        space: *mut Object,
    ) -> Code;
    pub fn MatSetNullSpace(matrix: Object, space: Object) -> Code;
    pub fn MatGetNullSpace(matrix: Object, space: *mut Object) -> Code;
    pub fn MatNullSpaceRemove(space: Object, vector: Object) -> Code;
    pub fn MatMult(matrix: Object, vector: Object, product: Object) -> Code;
    pub fn MatNullSpaceDestroy(space: *mut Object) -> Code;
    pub fn MatDestroy(matrix: *mut Object) -> Code;

    pub fn VecGetArray(vector: Object, values: *mut *mut f64) -> Code;
    pub fn VecRestoreArray(vector: Object, values: *mut *mut f64) -> Code;
    pub fn VecAXPY(vector: Object, factor: f64, other: Object) -> Code;
    pub fn VecDestroy(vector: *mut Object) -> Code;

    pub fn KSPCreate(communicator: MPI_Comm, solver: *mut Object) -> Code;
    pub fn KSPSetOptionsPrefix(solver: Object, prefix: *const c_char) -> Code;
    pub fn KSPSetOperators(solver: Object, matrix: Object, preconditioning: Object) -> Code;
    pub fn KSPSetType(solver: Object, kind: *const c_char) -> Code;
    pub fn KSPGMRESSetRestart(solver: Object, restart: Int) -> Code;
    pub fn KSPSetTolerances(
        solver: Object,
        relative: f64,
        absolute: f64,
        divergence: f64,
        iterations: Int,
    ) -> Code;
    pub fn KSPGetPC(solver: Object, preconditioner: *mut Object) -> Code;
    pub fn PCSetType(preconditioner: Object, kind: *const c_char) -> Code;
    pub fn KSPSetFromOptions(solver: Object) -> Code;
    pub fn KSPSolve(solver: Object, right_side: Object, solution: Object) -> Code;
    pub fn KSPGetConvergedReason(solver: Object, reason: *mut c_int) -> Code;
    pub fn KSPDestroy(solver: *mut Object) -> Code;
}
