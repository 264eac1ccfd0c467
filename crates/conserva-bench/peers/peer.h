/* What every C peer shares. Usage: peer INPUT OUTPUT.
 *
 * INPUT holds doubles: the job below, then the initial data. The peer prints the seconds and the Newton
 * iterations of the timed steps, and writes its answer to OUTPUT. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

typedef struct {
    double cells, untimed_steps, timed_steps, h, tau, tolerance, params[3];
} Job;

enum { MAX_ITERATIONS = 50 };

static void fail(const char *why) {
    fprintf(stderr, "%s\n", why);
    exit(1);
}

static double *zeros(size_t count) {
    double *values = calloc(count, sizeof(double));
    if (!values) fail("out of memory");
    return values;
}

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

/* Reads the job, and returns the data after it. */
static double *read_input(const char *path, Job *job) {
    FILE *file = fopen(path, "rb");
    if (!file || fread(job, sizeof *job, 1, file) != 1) fail("cannot read the job");
    size_t most = 2 * ((size_t)job->cells + 1);
    double *data = zeros(most);
    if (fread(data, sizeof(double), most, file) == 0) fail("cannot read the data");
    fclose(file);
    return data;
}

static void write_output(const char *path, const double *values, size_t count) {
    FILE *file = fopen(path, "wb");
    if (!file || fwrite(values, sizeof(double), count, file) != count || fclose(file)) fail("cannot write");
}

/* Whether the error left after an update of this size is below the tolerance. Once two updates show the rate of
 * convergence, no iteration is spent on confirming it. */
static int has_converged(double update, double previous, double tolerance) {
    if (!isfinite(update)) fail("the update is not finite");
    return update <= tolerance || (2 * update < previous && update * update / (previous - update) <= tolerance);
}

/* `step` advances the state and returns its Newton iterations. */
static void time_steps(const Job *job, int (*step)(const Job *)) {
    for (int k = 0; k < job->untimed_steps; k++) step(job);
    long iterations = 0;
    double start = now();
    for (int k = 0; k < job->timed_steps; k++) iterations += step(job);
    printf("%.9g %ld\n", now() - start, iterations);
}
