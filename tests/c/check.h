/* The C tests' harness: CHECK what must hold, and return finish(name) from main. */
#ifndef PC_TESTS_CHECK_H
#define PC_TESTS_CHECK_H

#include <math.h>
#include <stdio.h>

static long checks_run, checks_failed;

static inline void check_at(int holds, const char *claim, const char *file, int line)
{
    checks_run++;
    if (!holds && checks_failed++ < 20)
        fprintf(stderr, "%s:%d: failed: %s\n", file, line, claim);
}

#define CHECK(claim) check_at(!!(claim), #claim, __FILE__, __LINE__)
#define CHECK_CLOSE(value, expected, tolerance) CHECK(fabs((value) - (expected)) <= (tolerance))

/* Five standard errors: a right sampler fails with probability 6e-7. */
#define CHECK_FREQUENCY(hits, trials, probability)                \
    CHECK_CLOSE((double)(hits), (double)(trials) * (probability), \
                5 * sqrt((double)(trials) * (probability) * (1 - (probability))))

static inline int finish(const char *name)
{
    printf("%s: %ld checks, %ld failed\n", name, checks_run, checks_failed);
    return checks_failed > 0 || checks_run == 0;
}

#endif
