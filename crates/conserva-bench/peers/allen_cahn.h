/* What the Allen-Cahn peers in C share: Crank-Nicolson and Newton on a periodic DMDA grid, in one process.
 * Usage: peer CELLS WARMUP STEPS LAYERS. Prints the seconds of the timed steps and the sum of u^2 after the last.
 *
 * A step solves G(v) = 2u - G(u), where G(v) = v - tau/2 F(v). Its first guess is extrapolated from at most LAYERS
 * earlier layers. */
#include <petscdmda.h>
#include <petscksp.h>

static const double EPS = 0.2, TAU = 0.1, TOLERANCE = 1e-11;
enum { MAX_ITERATIONS = 50 };

typedef struct {
    PetscErrorCode (*create_solver)(DM grid, int cells, KSP *solver);
    /* Writes G(v) - target, and gives the solver the Jacobian at v. */
    PetscErrorCode (*linearize)(Vec v, Vec target, Vec residual);
    /* CG reduces the residual this many times less than the error must fall. */
    double slack;
} Peer;

/* The Jacobian on an n by n grid holds minus this at each of the four neighbours of a node. */
static double neighbour_weight(int n) { return TAU / 2 * PetscSqr(EPS * n / (2 * PETSC_PI)); }

/* Improves v in place until G(v) meets the target. */
static PetscErrorCode newton(const Peer *peer, KSP solver, Vec v, Vec target, Vec residual, Vec update) {
    for (int iteration = 0; iteration < MAX_ITERATIONS; iteration++) {
        double size;
        KSPConvergedReason reason;
        PetscCall(peer->linearize(v, target, residual));
        PetscCall(VecNorm(residual, NORM_INFINITY, &size));
        if (size <= TOLERANCE) return 0;
        /* An update d leaves the remainder 3/2 tau v d^2, and |v| is at most 1.
         * A linear solve gains nothing below that. */
        const double remainder = 1.5 * TAU * size * size, error = fmax(TOLERANCE, remainder);
        const double reduction = fmin(peer->slack * error / size, 0.5);
        PetscCall(KSPSetTolerances(solver, reduction, 0, PETSC_DEFAULT, MAX_ITERATIONS));
        PetscCall(KSPSolve(solver, residual, update));
        PetscCall(KSPGetConvergedReason(solver, &reason));
        PetscCheck(reason > 0, PETSC_COMM_SELF, PETSC_ERR_NOT_CONVERGED, "CG does not converge");
        PetscCall(VecAXPY(v, -1, update));
        if (remainder <= TOLERANCE) return 0;
    }
    SETERRQ(PETSC_COMM_SELF, PETSC_ERR_NOT_CONVERGED, "Newton does not converge");
}

static PetscErrorCode set_initial(DM grid, int n, Vec layer) {
    double **u;
    PetscCall(DMDAVecGetArray(grid, layer, &u));
    for (int j = 0; j < n; j++)
        for (int i = 0; i < n; i++) {
            const double x = 2 * PETSC_PI * j / n, y = 2 * PETSC_PI * i / n;
            u[j][i] = 0.5 * sin(x) * cos(2 * y) + 0.3 * cos(3 * x + y) + 0.1;
        }
    return DMDAVecRestoreArray(grid, layer, &u);
}

/* Puts the polynomial extrapolation of the known layers in front of them. The newest layer comes first. */
static PetscErrorCode extrapolate(Vec *layers, int known) {
    double weights[known];
    weights[0] = known;
    for (int age = 1; age < known; age++) weights[age] = -weights[age - 1] * (known - age) / (age + 1);
    Vec next = layers[known];
    memmove(layers + 1, layers, known * sizeof *layers);
    layers[0] = next;
    PetscCall(VecZeroEntries(next));
    return VecMAXPY(next, known, weights, layers + 1);
}

static int run(int argc, char **argv, const Peer *peer) {
    const int cells = argc > 4 ? atoi(argv[1]) : 0, history = argc > 4 ? atoi(argv[4]) : 0;
    if (cells < 4 || cells % 2 || history < 1) {
        fprintf(stderr, "usage: %s CELLS WARMUP STEPS LAYERS\n", argv[0]);
        fprintf(stderr, "CELLS is even and at least 4. LAYERS is at least 1.\n");
        return 1;
    }
    const int warmup = atoi(argv[2]), steps = atoi(argv[3]);
    DM grid;
    KSP solver;
    Vec *layers, target, residual, update;
    PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
    PetscCall(DMDACreate2d(PETSC_COMM_SELF, DM_BOUNDARY_PERIODIC, DM_BOUNDARY_PERIODIC, DMDA_STENCIL_STAR, cells, cells,
                           1, 1, 1, 1, NULL, NULL, &grid));
    PetscCall(DMSetUp(grid));
    PetscCall(peer->create_solver(grid, cells, &solver));
    PetscCall(DMCreateGlobalVector(grid, &target));
    PetscCall(VecDuplicate(target, &residual));
    PetscCall(VecDuplicate(target, &update));
    PetscCall(VecDuplicateVecs(target, history + 1, &layers));
    PetscCall(set_initial(grid, cells, layers[0]));
    /* The copies touch every page before the clock starts. */
    for (int age = 1; age <= history; age++) PetscCall(VecCopy(layers[0], layers[age]));
    PetscCall(VecZeroEntries(update));
    PetscCall(peer->linearize(layers[0], update, target));

    double start = MPI_Wtime(), sum;
    for (int step = 0; step < warmup + steps; step++) {
        if (step == warmup) start = MPI_Wtime();
        /* The last target is G(u), so the next one needs no stencil. */
        PetscCall(VecAXPBY(target, 2, -1, layers[0]));
        PetscCall(extrapolate(layers, PetscMin(step + 1, history)));
        PetscCall(newton(peer, solver, layers[0], target, residual, update));
    }
    const double seconds = MPI_Wtime() - start;
    PetscCall(VecDot(layers[0], layers[0], &sum));
    printf("%.9g %.17g\n", seconds, sum);
    return PetscFinalize();
}
