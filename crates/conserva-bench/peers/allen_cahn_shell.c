/* Allen-Cahn with PETSc's CG and PCMG over matrix-free kernels. Usage: allen_cahn_shell CELLS WARMUP STEPS LAYERS.
 *
 * The operators, the smoother and the transfers are shell matrices. The hierarchy is built once. */
#include "allen_cahn.h"

/* CG reduces the residual this many times less than the error must fall. The value is measured. */
static const double SLACK = 3;
/* Coarsening stops once a neighbour weighs less than this. A few sweeps then solve the level. */
static const double COARSEST_WEIGHT = 0.3;
enum { SWEEPS = 1, COARSEST_SWEEPS = 3, MAX_LEVELS = 16 };

enum { RED, BLACK };

/* The Jacobian on an n by n grid is `diagonal` at a node and minus `weight` at its four neighbours. */
typedef struct {
    int n;
    double weight, *diagonal;
    Mat jacobian;
} Level;

/* The finest level comes first. */
static Level levels[MAX_LEVELS];
static int depth;

static inline int before(int i, int n) { return (i ? i : n) - 1; }
static inline int after(int i, int n) { return i + 1 < n ? i + 1 : 0; }

/* Runs the statement at each node k of row j, with `around` the sum of x over its neighbours. The ends of the row
 * are peeled off, so that the loop vectorizes. */
#define AT_NODE(x, i, west, east, ...)                                                                \
    {                                                                                                 \
        const int k = row + (i);                                                                      \
        const double around = x[west] + x[east] + x[south + (i)] + x[north + (i)];                    \
        __VA_ARGS__;                                                                                  \
    }
#define ALONG_ROW(x, j, n, ...)                                                                       \
    do {                                                                                              \
        const int row = (j) * n, south = before(j, n) * n, north = after(j, n) * n;                   \
        AT_NODE(x, 0, k + n - 1, k + 1, __VA_ARGS__)                                                  \
        _Pragma("GCC ivdep") for (int i = 1; i < n - 1; i++) AT_NODE(x, i, k - 1, k + 1, __VA_ARGS__) \
        AT_NODE(x, n - 1, k - 1, row, __VA_ARGS__)                                                    \
    } while (0)

static PetscErrorCode multiply(Mat matrix, Vec in, Vec out) {
    const Level *level;
    const double *x;
    double *y;
    PetscCall(MatShellGetContext(matrix, &level));
    PetscCall(VecGetArrayRead(in, &x));
    PetscCall(VecGetArrayWrite(out, &y));
    const int n = level->n;
    const double weight = level->weight, *diagonal = level->diagonal;
    for (int j = 0; j < n; j++) ALONG_ROW(x, j, n, y[k] = diagonal[k] * x[k] - weight * around);
    PetscCall(VecRestoreArrayRead(in, &x));
    return VecRestoreArrayWrite(out, &y);
}

static PetscErrorCode defect(Mat matrix, Vec right, Vec in, Vec out) {
    const Level *level;
    const double *b, *x;
    double *r;
    PetscCall(MatShellGetContext(matrix, &level));
    PetscCall(VecGetArrayRead(right, &b));
    PetscCall(VecGetArrayRead(in, &x));
    PetscCall(VecGetArrayWrite(out, &r));
    const int n = level->n;
    const double weight = level->weight, *diagonal = level->diagonal;
    for (int j = 0; j < n; j++) ALONG_ROW(x, j, n, r[k] = b[k] - diagonal[k] * x[k] + weight * around);
    PetscCall(VecRestoreArrayRead(right, &b));
    PetscCall(VecRestoreArrayRead(in, &x));
    return VecRestoreArrayWrite(out, &r);
}

/* Gauss-Seidel on the nodes of one colour in row j. */
static inline void relax(const Level *level, const double *b, double *x, int j, int colour) {
    const int n = level->n, first = (j + colour) % 2;
    const double weight = level->weight, *diagonal = level->diagonal + j * n;
    const double *south = x + before(j, n) * n, *north = x + after(j, n) * n;
    b += j * n, x += j * n;
#pragma GCC ivdep
    for (int i = 2 - first; i < n - 1; i += 2)
        x[i] = (b[i] + weight * (x[i - 1] + x[i + 1] + south[i] + north[i])) / diagonal[i];
    const int i = first ? n - 1 : 0;
    x[i] = (b[i] + weight * (x[before(i, n)] + x[after(i, n)] + south[i] + north[i])) / diagonal[i];
}

/* Red-black sweeps from the given solution. Black trails red by a row, so a sweep reads the grid once. */
static PetscErrorCode smooth(Mat matrix, Vec right, PetscReal omega, MatSORType type, PetscReal shift, PetscInt sweeps,
                             PetscInt local_sweeps, Vec solution) {
    const Level *level;
    const double *b;
    double *x;
    PetscCall(MatShellGetContext(matrix, &level));
    PetscCall(VecGetArrayRead(right, &b));
    PetscCall(VecGetArray(solution, &x));
    const int n = level->n;
    for (int sweep = 0; sweep < sweeps; sweep++) {
        for (int j = 0; j < n; j++) {
            relax(level, b, x, j, RED);
            if (j > 1) relax(level, b, x, j - 1, BLACK);
        }
        relax(level, b, x, n - 1, BLACK);
        relax(level, b, x, 0, BLACK);
    }
    PetscCall(VecRestoreArrayRead(right, &b));
    return VecRestoreArray(solution, &x);
}

/* Full weighting. The context is the fine level. */
static PetscErrorCode coarsen(Mat matrix, Vec in, Vec out) {
    const Level *level;
    const double *fine;
    double *coarse;
    PetscCall(MatShellGetContext(matrix, &level));
    PetscCall(VecGetArrayRead(in, &fine));
    PetscCall(VecGetArrayWrite(out, &coarse));
    const int n = level->n, m = n / 2;
    double line[n + 1];
    for (int j = 0; j < m; j++) {
        const double *row = fine + 2 * j * n, *south = fine + before(2 * j, n) * n;
        for (int i = 0; i < n; i++) line[i + 1] = south[i] + 2 * row[i] + row[i + n];
        line[0] = line[n];
        for (int i = 0; i < m; i++) coarse[j * m + i] = (line[2 * i] + 2 * line[2 * i + 1] + line[2 * i + 2]) / 16;
    }
    PetscCall(VecRestoreArrayRead(in, &fine));
    return VecRestoreArrayWrite(out, &coarse);
}

/* Adds the bilinear interpolant. The context is the fine level. */
static PetscErrorCode add_refined(Mat matrix, Vec in, Vec base, Vec out) {
    const Level *level;
    const double *coarse;
    double *fine;
    PetscCall(MatShellGetContext(matrix, &level));
    if (base != out) PetscCall(VecCopy(base, out));
    PetscCall(VecGetArrayRead(in, &coarse));
    PetscCall(VecGetArray(out, &fine));
    const int n = level->n, m = n / 2;
    double line[m + 1];
    for (int j = 0; j < n; j++) {
        const double *south = coarse + j / 2 * m, *north = coarse + after(j, n) / 2 * m;
        for (int i = 0; i < m; i++) line[i] = (south[i] + north[i]) / 2;
        line[m] = line[0];
        double *row = fine + j * n;
        for (int i = 0; i < m; i++) row[2 * i] += line[i], row[2 * i + 1] += (line[i] + line[i + 1]) / 2;
    }
    PetscCall(VecRestoreArrayRead(in, &coarse));
    return VecRestoreArray(out, &fine);
}

static PetscErrorCode create_shell(Level *level, int rows, int columns, MatOperation name, void (*operation)(void),
                                   Mat *matrix) {
    PetscCall(MatCreateShell(PETSC_COMM_SELF, rows, columns, rows, columns, level, matrix));
    return MatShellSetOperation(*matrix, name, operation);
}

static PetscErrorCode set_smoother(KSP smoother, const Level *level, int sweeps) {
    PC sor;
    PetscCall(KSPSetOperators(smoother, level->jacobian, level->jacobian));
    PetscCall(KSPSetType(smoother, KSPRICHARDSON));
    PetscCall(KSPSetNormType(smoother, KSP_NORM_NONE));
    PetscCall(KSPSetConvergenceTest(smoother, KSPConvergedSkip, NULL, NULL));
    PetscCall(KSPSetTolerances(smoother, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, sweeps));
    PetscCall(KSPGetPC(smoother, &sor));
    return PCSetType(sor, PCSOR);
}

static PetscErrorCode create_levels(int n) {
    for (;; n /= 2) {
        Level *level = &levels[depth++];
        level->n = n;
        level->weight = neighbour_weight(n);
        PetscCall(PetscMalloc1(n * n, &level->diagonal));
        for (int k = 0; k < n * n; k++) level->diagonal[k] = 1 + 4 * level->weight;
        PetscCall(create_shell(level, n * n, n * n, MATOP_MULT, (void (*)(void))multiply, &level->jacobian));
        PetscCall(MatShellSetOperation(level->jacobian, MATOP_SOR, (void (*)(void))smooth));
        /* Two colours need an even side. */
        if (level->weight < COARSEST_WEIGHT || n % 4) return 0;
    }
}

static PetscErrorCode create_solver(DM grid, int cells, KSP *solver) {
    PC multigrid;
    KSP smoother;
    PetscCall(create_levels(cells));
    PetscCall(KSPCreate(PETSC_COMM_SELF, solver));
    PetscCall(KSPSetOperators(*solver, levels->jacobian, levels->jacobian));
    PetscCall(KSPSetType(*solver, KSPCG));
    /* This norm is known before the cycle, so none is spent on confirming convergence. */
    PetscCall(KSPSetNormType(*solver, KSP_NORM_UNPRECONDITIONED));
    PetscCall(KSPGetPC(*solver, &multigrid));
    PetscCall(PCSetType(multigrid, PCMG));
    PetscCall(PCMGSetLevels(multigrid, depth, NULL));
    for (int index = 1; index < depth; index++) {
        Level *level = &levels[depth - 1 - index];
        const int size = level->n * level->n;
        Mat down, up;
        PetscCall(create_shell(level, size / 4, size, MATOP_MULT, (void (*)(void))coarsen, &down));
        PetscCall(create_shell(level, size, size / 4, MATOP_MULT_ADD, (void (*)(void))add_refined, &up));
        PetscCall(PCMGSetRestriction(multigrid, index, down));
        PetscCall(PCMGSetInterpolation(multigrid, index, up));
        PetscCall(MatDestroy(&down));
        PetscCall(MatDestroy(&up));
        PetscCall(PCMGSetResidual(multigrid, index, defect, level->jacobian));
        /* Red goes first on the way up too. The cycle is then not quite symmetric, but CG needs fewer of them. */
        PetscCall(PCMGGetSmoother(multigrid, index, &smoother));
        PetscCall(set_smoother(smoother, level, SWEEPS));
    }
    PetscCall(PCMGGetCoarseSolve(multigrid, &smoother));
    PetscCall(set_smoother(smoother, &levels[depth - 1], COARSEST_SWEEPS));
    PetscCall(KSPSetFromOptions(*solver));
    return KSPSetUp(*solver);
}

/* Writes G(v) - target, and sets the diagonal of the Jacobian at v on every level. */
static PetscErrorCode linearize(Vec layer, Vec target, Vec residual) {
    const double *v, *b;
    double *r, *diagonal = levels->diagonal;
    PetscCall(VecGetArrayRead(layer, &v));
    PetscCall(VecGetArrayRead(target, &b));
    PetscCall(VecGetArrayWrite(residual, &r));
    const int n = levels->n;
    const double weight = levels->weight, linear = 1 - TAU / 2 + 4 * weight;
    for (int j = 0; j < n; j++)
        ALONG_ROW(v, j, n, const double cubic = TAU / 2 * v[k] * v[k];
                  r[k] = (linear + cubic) * v[k] - weight * around - b[k], diagonal[k] = linear + 3 * cubic);
    for (Level *coarse = levels + 1; coarse < levels + depth; coarse++) {
        const Level *fine = coarse - 1;
        const int m = coarse->n;
        const double shift = 4 * (coarse->weight - fine->weight);
        for (int j = 0; j < m; j++)
            for (int i = 0; i < m; i++) coarse->diagonal[j * m + i] = fine->diagonal[4 * j * m + 2 * i] + shift;
    }
    PetscCall(VecRestoreArrayRead(layer, &v));
    PetscCall(VecRestoreArrayRead(target, &b));
    return VecRestoreArrayWrite(residual, &r);
}

int main(int argc, char **argv) { return run(argc, argv, &(Peer){create_solver, linearize, SLACK}); }
