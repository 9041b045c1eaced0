/* The C microbenchmarks' harness. */
#ifndef PC_BENCHMARKS_MEASURE_H
#define PC_BENCHMARKS_MEASURE_H

#include <stdio.h>
#include <time.h>

/* Adding a result here keeps the compiler from discarding the work. */
static volatile double sink;

static inline double cpu_seconds(void) { return (double)clock() / CLOCKS_PER_SEC; }

/* Repeat `statement` for a tenth of a CPU-second, and print the time of one of its `units`. */
#define MEASURE(label, units, statement)                                                    \
    do {                                                                                    \
        double began_ = cpu_seconds(), done_ = 0;                                           \
        for (long batch_ = 1; cpu_seconds() - began_ < 0.1; done_ += batch_, batch_ *= 2)   \
            for (long repeat_ = 0; repeat_ < batch_; repeat_++) {                           \
                statement;                                                                  \
            }                                                                               \
        printf("%-56s %12.2f ns\n", label, 1e9 * (cpu_seconds() - began_) / done_ / (units)); \
    } while (0)

#endif
