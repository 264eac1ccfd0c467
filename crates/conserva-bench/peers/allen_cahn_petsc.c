/* Allen-Cahn with PETSc's stock parts: an assembled Jacobian, CG and geometric multigrid.
 * Usage: allen_cahn_petsc CELLS WARMUP STEPS LAYERS. PETSc's options may follow.
 *
 * CG multiplies by the exact Jacobian. The hierarchy and the factors of its smoothers are built once and kept. */
#include "allen_cahn.h"

/* CG reduces the residual this many times less than the error must fall. The value is measured. */
static const double SLACK = 0.85;
/* Coarsening stops once a neighbour weighs less than this. An incomplete factor then solves the level. */
static const double COARSEST_WEIGHT = 1;
/* The levels of fill of the incomplete Cholesky factors. */
enum { FILL = 2 };

static Mat jacobian;
static Vec diagonal;

/* Assembles a multiple of the Jacobian at v^2 = 1/3. */
static PetscErrorCode assemble(DM grid, int n, double scale, Mat *matrix) {
    const double weight = scale * neighbour_weight(n);
    const double values[] = {scale + 4 * weight, -weight, -weight, -weight, -weight};
    PetscCall(DMCreateMatrix(grid, matrix));
    for (int j = 0; j < n; j++)
        for (int i = 0; i < n; i++) {
            const MatStencil star[] = {{0, j, i}, {0, j, i - 1}, {0, j, i + 1}, {0, j - 1, i}, {0, j + 1, i}};
            PetscCall(MatSetValuesStencil(*matrix, 1, star, 5, star, values, INSERT_VALUES));
        }
    PetscCall(MatAssemblyBegin(*matrix, MAT_FINAL_ASSEMBLY));
    return MatAssemblyEnd(*matrix, MAT_FINAL_ASSEMBLY);
}

static PetscErrorCode set_smoother(PC multigrid, int level, Mat matrix) {
    KSP smoother;
    PC factor;
    PetscCall(PCMGGetSmoother(multigrid, level, &smoother));
    PetscCall(KSPSetOperators(smoother, matrix, matrix));
    PetscCall(KSPSetType(smoother, level ? KSPRICHARDSON : KSPPREONLY));
    PetscCall(KSPSetTolerances(smoother, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, 1));
    PetscCall(KSPGetPC(smoother, &factor));
    PetscCall(PCSetType(factor, PCICC));
    PetscCall(PCFactorSetLevels(factor, FILL));
    return PCSetReusePreconditioner(factor, PETSC_TRUE);
}

static PetscErrorCode create_solver(DM grid, int n, KSP *solver) {
    PC multigrid;
    int depth = 1;
    for (int m = n; neighbour_weight(m) >= COARSEST_WEIGHT && m % 2 == 0; m /= 2) depth++;
    PetscCall(assemble(grid, n, 1, &jacobian));
    PetscCall(DMCreateGlobalVector(grid, &diagonal));
    PetscCall(KSPCreate(PETSC_COMM_SELF, solver));
    PetscCall(KSPSetOperators(*solver, jacobian, jacobian));
    PetscCall(KSPSetType(*solver, KSPCG));
    /* This norm is known before the cycle, so none is spent on confirming convergence. */
    PetscCall(KSPSetNormType(*solver, KSP_NORM_UNPRECONDITIONED));
    PetscCall(KSPSetReusePreconditioner(*solver, PETSC_TRUE));
    PetscCall(KSPGetPC(*solver, &multigrid));
    PetscCall(PCSetType(multigrid, PCMG));
    PetscCall(PCMGSetLevels(multigrid, depth, NULL));
    /* This cycle smooths only on the way up. It is not symmetric, but CG needs hardly more of them than of V-cycles. */
    PetscCall(PCMGSetType(multigrid, PC_MG_KASKADE));
    PetscCall(set_smoother(multigrid, depth - 1, jacobian));
    for (int level = depth - 1, scale = 4; level > 0; level--, scale *= 4) {
        DM coarse;
        Mat interpolation, matrix;
        PetscCall(DMCoarsen(grid, PETSC_COMM_SELF, &coarse));
        PetscCall(DMCreateInterpolation(coarse, grid, &interpolation, NULL));
        PetscCall(PCMGSetInterpolation(multigrid, level, interpolation));
        grid = coarse, n /= 2;
        /* The restriction is the transpose of the interpolation, so its weights sum to 4. */
        PetscCall(assemble(grid, n, scale, &matrix));
        PetscCall(set_smoother(multigrid, level - 1, matrix));
    }
    PetscCall(KSPSetFromOptions(*solver));
    PetscCall(KSPSetUp(*solver));
    return KSPSetUpOnBlocks(*solver);
}

/* Writes G(v) - target, and sets the Jacobian at v. Only its diagonal changes. */
static PetscErrorCode linearize(Vec layer, Vec target, Vec residual) {
    DM grid;
    DMDALocalInfo info;
    Vec ghosted;
    const double **v, **b;
    double **r, **d;
    PetscCall(VecGetDM(layer, &grid));
    PetscCall(DMDAGetLocalInfo(grid, &info));
    PetscCall(DMGetLocalVector(grid, &ghosted));
    PetscCall(DMGlobalToLocal(grid, layer, INSERT_VALUES, ghosted));
    PetscCall(DMDAVecGetArrayRead(grid, ghosted, &v));
    PetscCall(DMDAVecGetArrayRead(grid, target, &b));
    PetscCall(DMDAVecGetArrayWrite(grid, residual, &r));
    PetscCall(DMDAVecGetArrayWrite(grid, diagonal, &d));
    const double weight = neighbour_weight(info.mx), linear = 1 - TAU / 2 + 4 * weight;
    for (int j = 0; j < info.my; j++)
#pragma GCC ivdep
        for (int i = 0; i < info.mx; i++) {
            const double cubic = TAU / 2 * v[j][i] * v[j][i];
            const double around = v[j][i - 1] + v[j][i + 1] + v[j - 1][i] + v[j + 1][i];
            r[j][i] = (linear + cubic) * v[j][i] - weight * around - b[j][i];
            d[j][i] = linear + 3 * cubic;
        }
    PetscCall(DMDAVecRestoreArrayRead(grid, ghosted, &v));
    PetscCall(DMDAVecRestoreArrayRead(grid, target, &b));
    PetscCall(DMDAVecRestoreArrayWrite(grid, residual, &r));
    PetscCall(DMDAVecRestoreArrayWrite(grid, diagonal, &d));
    PetscCall(DMRestoreLocalVector(grid, &ghosted));
    return MatDiagonalSet(jacobian, diagonal, INSERT_VALUES);
}

int main(int argc, char **argv) { return run(argc, argv, &(Peer){create_solver, linearize, SLACK}); }
