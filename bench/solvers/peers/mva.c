/* Exact multiclass MVA as textbooks give it: one pass over all populations.
 *
 * Input: classes, stations, then each class's population, think time and demands.
 * Output: the seconds that solving took, and the first class's throughput. */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { MOST_CLASSES = 8, MOST_STATIONS = 64 };

static int classes, stations, population[MOST_CLASSES];
static double think[MOST_CLASSES], demand[MOST_CLASSES][MOST_STATIONS];

static double solve(void) {
    long stride[MOST_CLASSES], states = 1;
    for (int r = 0; r < classes; r++) {
        stride[r] = states;
        states *= population[r] + 1;
    }
    /* No state looks further back than the largest stride, so a ring holds the queues. */
    long ring = stride[classes - 1] + 1, at = 0;
    double *queues = calloc(ring * stations, sizeof(double));
    double residence[MOST_STATIONS], throughput[MOST_CLASSES] = {0};
    int jobs[MOST_CLASSES] = {0};
    for (long state = 1; state < states; state++) {
        for (int r = 0; ++jobs[r] > population[r]; r++) jobs[r] = 0;
        if (++at == ring) at = 0;
        double *queue = queues + at * stations;
        for (int k = 0; k < stations; k++) queue[k] = 0;
        for (int r = 0; r < classes; r++) {
            if (jobs[r] == 0) continue;
            long before = at < stride[r] ? at - stride[r] + ring : at - stride[r];
            const double *found = queues + before * stations;
            double cycle = think[r];
            for (int k = 0; k < stations; k++) {
                residence[k] = demand[r][k] * (1 + found[k]);
                cycle += residence[k];
            }
            double x = throughput[r] = jobs[r] / cycle;
            for (int k = 0; k < stations; k++) queue[k] += x * residence[k];
        }
    }
    free(queues);
    return throughput[0];
}

int main(void) {
    if (scanf("%d %d", &classes, &stations) != 2 || classes > MOST_CLASSES || stations > MOST_STATIONS) return 1;
    for (int r = 0; r < classes; r++) {
        if (scanf("%d %lf", &population[r], &think[r]) != 2) return 1;
        for (int k = 0; k < stations; k++)
            if (scanf("%lf", &demand[r][k]) != 1) return 1;
    }
    struct timespec start, end;
    clock_gettime(CLOCK_MONOTONIC, &start);
    double throughput = solve();
    clock_gettime(CLOCK_MONOTONIC, &end);
    printf("%.9f %.17g\n", end.tv_sec - start.tv_sec + (end.tv_nsec - start.tv_nsec) * 1e-9, throughput);
    return 0;
}
