/* KdV, or with NLS defined the Schroedinger equation: hand-written rows and LAPACK's dgbsv.
 * The fields are odd about both ends. Input and output hold them at every node, interleaved. */
#include "peer.h"

#ifdef NLS
enum { FIELDS = 2, HALF = 3 };
#else
enum { FIELDS = 1, HALF = 2 };
#endif
enum { ROWS = 3 * HALF + 1 };

void dgbsv_(const int *n, const int *kl, const int *ku, const int *nrhs, double *ab, const int *ldab, int *pivots,
            double *b, const int *ldb, int *info);

static int n, *pivots;
static double *now_layer, *old_layer, *older_layer, *new_layer, *band, *residual, *scratch;

/* The entry that couples row j + d to unknown j. */
#define ENTRY(j, d) band[(j) * ROWS + 2 * HALF + (d)]

#ifdef NLS
static void assemble(const Job *job) {
    const double kappa = job->params[0], tau = job->tau, c = tau / (2 * job->h * job->h);
    for (int i = 1; i < n; i++) {
        const double *a = now_layer + 2 * i, *b = new_layer + 2 * i;
        double p = (a[0] + b[0]) / 2, q = (a[1] + b[1]) / 2, k = tau * kappa;
        double rho = (a[0] * a[0] + a[1] * a[1] + b[0] * b[0] + b[1] * b[1]) / 2;
        int j = 2 * (i - 1);
        residual[j] = b[0] - a[0] + c * (a[3] + b[3] - 4 * q + a[-1] + b[-1]) + k * rho * q;
        residual[j + 1] = b[1] - a[1] - c * (a[2] + b[2] - 4 * p + a[-2] + b[-2]) - k * rho * p;
        const double by_p[] = {0, 0, -c, 1 + k * b[0] * q, 2 * c - k * (rho / 2 + b[0] * p), 0, -c};
        const double by_q[] = {c, 0, -2 * c + k * (rho / 2 + b[1] * q), 1 - k * b[1] * p, c, 0, 0};
        memcpy(&ENTRY(j, -HALF), by_p, sizeof by_p);
        memcpy(&ENTRY(j + 1, -HALF), by_q, sizeof by_q);
    }
}
#else
static void assemble(const Job *job) {
    const double *a = now_layer, *b = new_layer, lam = job->tau / (2 * job->h), c = 1 / (2 * job->h * job->h);
    double *restrict phi = scratch;
    for (int i = 1; i < n; i++)
        phi[i] = (b[i] * b[i] + b[i] * a[i] + a[i] * a[i]) * (1. / 6) +
                 c * (a[i + 1] + b[i + 1] - 2 * (a[i] + b[i]) + a[i - 1] + b[i - 1]);
    for (int i = 1; i < n; i++) {
        residual[i - 1] = b[i] - a[i] + lam * (phi[i + 1] - phi[i - 1]);
        double near = lam * ((2 * b[i] + a[i]) * (1. / 6) - 2 * c);
        const double column[] = {lam * c, near, 1, -near, -lam * c};
        memcpy(&ENTRY(i - 1, -HALF), column, sizeof column);
    }
    /* phi is zero at the ends, so the rows beside them lose one term. */
    ENTRY(0, 0) += lam * c;
    ENTRY(n - 2, 0) -= lam * c;
}
#endif

static int step(const Job *job) {
    const int size = FIELDS * (n - 1), half = HALF, rows = ROWS, one = 1;
    for (int j = FIELDS; j < FIELDS * n; j++) new_layer[j] = 3 * (now_layer[j] - old_layer[j]) + older_layer[j];
    int iterations = 0, info;
    for (double previous = 0;;) {
        if (++iterations > MAX_ITERATIONS) fail("Newton does not converge");
        assemble(job);
        dgbsv_(&size, &half, &half, &one, band, &rows, pivots, residual, &size, &info);
        if (info) fail("the Jacobian is singular");
        double update = 0, scale = 0;
#pragma omp simd reduction(max : update, scale)
        for (int j = 0; j < size; j++) {
            new_layer[FIELDS + j] -= residual[j];
            update = fabs(residual[j]) > update ? fabs(residual[j]) : update;
            scale = fabs(new_layer[FIELDS + j]) > scale ? fabs(new_layer[FIELDS + j]) : scale;
        }
        if (has_converged(update, previous, job->tolerance * scale)) break;
        previous = update;
    }
    double *spare = older_layer;
    older_layer = old_layer, old_layer = now_layer, now_layer = new_layer, new_layer = spare;
    return iterations;
}

int main(int argc, char **argv) {
    if (argc != 3) fail("usage: banded INPUT OUTPUT");
    Job job;
    now_layer = read_input(argv[1], &job);
    n = job.cells;
    const size_t count = FIELDS * (n + 1);
    old_layer = memcpy(zeros(count), now_layer, count * sizeof(double));
    older_layer = memcpy(zeros(count), now_layer, count * sizeof(double));
    new_layer = zeros(count), residual = zeros(count), scratch = zeros(count), band = zeros(count * ROWS);
    pivots = (int *)zeros(count);
    time_steps(&job, step);
    write_output(argv[2], now_layer, count);
}
