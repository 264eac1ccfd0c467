/* The viscous shallow water MHD scheme between walls: Newton for the velocity, with the Thomas algorithm.
 * The input is the specific volume of each cell; the output is the displacement of each node.
 *
 * With CASADI the rows come from CasADi's generated code. With ROWS_ONLY a timed step only evaluates them, and
 * the output is each residual over its diagonal entry. */
#include "peer.h"

static int n;
static double *x, *u, *u_old, *u_older, *u_new, *volume, *volume_old, *residual, *ratio;

/* Row i belongs to node i + 1. The Jacobian is symmetric: OFF(i) couples rows i and i + 1. */
#ifdef CASADI
#include "rows.h"
static double *jacobian;
#define DIAGONAL(i) jacobian[3 * (i)]
#define OFF(i) jacobian[3 * (i) + 1]

static void assemble(const Job *job) {
    static const double *inputs[rows_SZ_ARG];
    static double *outputs[rows_SZ_RES], work[rows_SZ_W + 1];
    static casadi_int integers[rows_SZ_IW + 1];
    const double constants[] = {job->tau / job->h, job->params[0], job->params[1], job->params[2]};
    inputs[0] = u_new + 1, inputs[1] = u + 1, inputs[2] = volume, inputs[3] = volume_old, inputs[4] = constants;
    outputs[0] = residual, outputs[1] = jacobian;
    rows(inputs, outputs, integers, work, 0);
}
#else
static double *flux, *slope;
#define DIAGONAL(i) (1 - slope[i] - slope[(i) + 1])
#define OFF(i) slope[(i) + 1]

static void assemble(const Job *job) {
    const double lam = job->tau / job->h, alpha2 = job->params[0], nu = job->params[1], mu = job->params[2];
    const double *restrict w = u_new, *restrict v = volume, *restrict v_old = volume_old;
    double *restrict f = flux, *restrict df = slope, *restrict r = residual;
    const int cells = n;
#pragma omp simd
    for (int i = 0; i < cells; i++) {
        double jump = w[i + 1] - w[i], v_new = v[i] + lam * jump;
        double pressure = 1 / (v_new * v_old[i]), rho = 2 / (v[i] + v_new);
        double m = jump < 0 ? -jump : 0, linear = jump < 0 ? nu : 0;
        double omega = rho * m * (nu + mu * m);
        f[i] = pressure - alpha2 * v[i] + omega;
        df[i] = -lam * (lam * (pressure * pressure * v_old[i] + 0.5 * rho * omega) + rho * (linear + 2 * mu * m));
    }
#pragma omp simd
    for (int i = 1; i < cells; i++) r[i - 1] = w[i] - u[i] + lam * (f[i] - f[i - 1]);
}
#endif

/* Leaves the solution in `residual`, and returns its largest magnitude. */
static double thomas(void) {
    double *restrict r = residual, *restrict c = ratio;
    double inverse = 1 / DIAGONAL(0), y = r[0] *= inverse;
    for (int i = 1; i < n - 1; i++) {
        double off = OFF(i - 1);
        c[i - 1] = off * inverse;
        inverse = 1 / (DIAGONAL(i) - off * off * inverse);
        r[i] = y = (r[i] - off * y) * inverse;
    }
    double largest = fabs(y);
    for (int i = n - 3; i >= 0; i--) {
        r[i] = y = r[i] - c[i] * y;
        largest = fabs(y) > largest ? fabs(y) : largest;
    }
    return isfinite(y) ? largest : y;
}

/* Subtracts a share of the update, and says whether every volume is still positive. */
static int apply(double share, double lam) {
    int failures = 0;
#pragma omp simd
    for (int i = 1; i < n; i++) u_new[i] -= share * residual[i - 1];
#pragma omp simd reduction(+ : failures)
    for (int i = 0; i < n; i++) failures += !(volume[i] + lam * (u_new[i + 1] - u_new[i]) > 0);
    return failures == 0;
}

static double largest_velocity(void) {
    double largest = 0;
#pragma omp simd reduction(max : largest)
    for (int i = 1; i < n; i++) largest = fabs(u_new[i]) > largest ? fabs(u_new[i]) : largest;
    return largest;
}

static int step(const Job *job) {
    const double tau = job->tau, lam = tau / job->h;
#pragma omp simd
    for (int i = 1; i < n; i++) u_new[i] = 3 * (u[i] - u_old[i]) + u_older[i];
    int iterations = 0;
    double scale = 0;
    for (double previous = 0;;) {
        if (++iterations > MAX_ITERATIONS) fail("Newton does not converge");
        assemble(job);
        double update = thomas();
        if (iterations == 1) scale = fmax(largest_velocity(), update);
        int converged = has_converged(update, previous, job->tolerance * scale);
        for (double share = 1; !apply(share, lam); share = -fabs(share) / 2) converged = 0;
        if (converged) break;
        previous = update;
    }
#pragma omp simd
    for (int i = 0; i < n; i++) {
        volume_old[i] = volume[i] + lam * (u_new[i + 1] - u_new[i]);
        x[i] += tau * u_new[i];
    }
    double *spare = volume_old;
    volume_old = volume, volume = spare;
    spare = u_older, u_older = u_old, u_old = u, u = u_new, u_new = spare;
    return iterations;
}

#ifdef ROWS_ONLY
static int rows_only(const Job *job) {
    assemble(job);
    return 1;
}
#endif

int main(int argc, char **argv) {
    if (argc != 3) fail("usage: smhd INPUT OUTPUT");
    Job job;
    volume = read_input(argv[1], &job);
    n = job.cells;
    double **arrays[] = {&x, &u, &u_old, &u_older, &u_new, &volume_old, &residual, &ratio};
    for (size_t k = 0; k < sizeof arrays / sizeof *arrays; k++) *arrays[k] = zeros(n + 1);
#ifdef CASADI
    jacobian = zeros(3 * n);
#else
    flux = zeros(n), slope = zeros(n);
#endif
    memcpy(volume_old, volume, n * sizeof(double));
#ifdef ROWS_ONLY
    time_steps(&job, rows_only);
    double *corrections = zeros(n - 1);
    for (int i = 0; i < n - 1; i++) corrections[i] = residual[i] / DIAGONAL(i);
    write_output(argv[2], corrections, n - 1);
#else
    time_steps(&job, step);
    write_output(argv[2], x, n + 1);
#endif
}
