/* Evaluates CasADi's residual and sparse Jacobian of a square again and again. The data are the values at its nodes,
 * whose number the job gives as its cells. The output is the residual, and then the entries column by column. */
#include "peer.h"
#include "rows.h"

static const double *inputs[rows_SZ_ARG];
static double *outputs[rows_SZ_RES], work[rows_SZ_W + 1];
static casadi_int integers[rows_SZ_IW + 1];

static int evaluate(const Job *job) {
    rows(inputs, outputs, integers, work, 0);
    return 1;
}

int main(int argc, char **argv) {
    if (argc != 3) fail("usage: jacobian INPUT OUTPUT");
    Job job;
    inputs[0] = read_input(argv[1], &job);
    size_t nodes = job.cells, entries = rows_sparsity_out(1)[2 + nodes];
    outputs[0] = zeros(nodes + entries);
    outputs[1] = outputs[0] + nodes;
    time_steps(&job, evaluate);
    write_output(argv[2], outputs[0], nodes + entries);
}
