// The task graphs of the `factorise` and `library` benchmarks, as OpenMP tasks.

#include <stddef.h>
#include <stdint.h>

// Step (i, j, k) brings tile (i, j) up to date with column k, or finishes it if j is k.
typedef void step_fn(void *tiles, size_t i, size_t j, size_t k);

// Submits the same tasks, in the same order, as examples/cholesky/tasks.rs.
void cholesky(int threads, size_t count, step_fn *step, void *tiles) {
    // Only the addresses matter: each stands for its tile in the `depend` clauses.
    char tile[count][count];
    (void)tile;
#pragma omp parallel num_threads(threads)
#pragma omp single
    for (size_t k = 0; k < count; k++) {
#pragma omp task depend(inout : tile[k][k])
        step(tiles, k, k, k);
        for (size_t i = k + 1; i < count; i++) {
#pragma omp task depend(inout : tile[i][k]) depend(in : tile[k][k])
            step(tiles, i, k, k);
            for (size_t j = k + 1; j <= i; j++) {
#pragma omp task depend(inout : tile[i][j]) depend(in : tile[i][k], tile[j][k])
                step(tiles, i, j, k);
            }
        }
    }
}

// Each task adds to the next of the counters: `*step` if there is one, and otherwise 1.
void count(int threads, size_t tasks, uint64_t *counters, size_t length, const uint64_t *step) {
#pragma omp parallel num_threads(threads)
#pragma omp single
    for (size_t i = 0; i < tasks; i++) {
        uint64_t *counter = &counters[i % length];
        if (step) {
#pragma omp task depend(inout : *counter) depend(in : *step)
            *counter += *step;
        } else {
#pragma omp task depend(inout : *counter)
            *counter += 1;
        }
    }
}
