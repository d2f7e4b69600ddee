/* Replays a fault through the relay, and compares what it does with what it did in relayfw.
 * main returns 0 only if everything agrees. With no C library, read that or test_failures in a debugger. */

#include "relay.h"

#if __STDC_HOSTED__
#include <stdio.h>
#define TEST_PRINT(...) printf(__VA_ARGS__)
#else
#define TEST_PRINT(...) ((void)0)
#endif

/* Floats may differ by this fraction of a signal's largest value. Everything else must be equal. */
#ifndef TEST_TOLERANCE
#define TEST_TOLERANCE 1e-4f
#endif

#define TEST_MOST_PRINTED 10

typedef struct {
    const char *name;
    const void *actual;
    const void *expected; /* one row for each comparison */
    long row_bytes;
    long every_ticks;
    bool is_float;
    float largest;
} test_check;

static relay_state test_state;
static relay_outputs test_outputs;
volatile long test_failures;

#include "test_vectors.h"

static bool floats_agree(const float *actual, const float *expected, long count, float tolerance)
{
    for (long k = 0; k < count; k++) {
        const float error = actual[k] - expected[k];
        const bool both_nan = actual[k] != actual[k] && expected[k] != expected[k];
        if (!(both_nan || actual[k] == expected[k] || (error <= tolerance && -error <= tolerance))) return false;
    }
    return true;
}

static bool bytes_agree(const unsigned char *actual, const unsigned char *expected, long count)
{
    for (long k = 0; k < count; k++) {
        if (actual[k] != expected[k]) return false;
    }
    return true;
}

static void compare(const test_check *check, long row, long tick)
{
    const void *expected = (const char *)check->expected + row * check->row_bytes;
    const long floats = (long)((unsigned long)check->row_bytes / sizeof(float));
    if (check->is_float ? floats_agree(check->actual, expected, floats, TEST_TOLERANCE * check->largest)
                        : bytes_agree(check->actual, expected, check->row_bytes)) return;
    test_failures = test_failures + 1;
    if (test_failures <= TEST_MOST_PRINTED) TEST_PRINT("tick %ld: %s differs\n", tick, check->name);
    (void)tick;
}

static void replay(void)
{
    static long rows[TEST_CHECKS];
    for (int k = 0; k < TEST_CHECKS; k++) rows[k] = 0;
    relay_init(&relay_line_settings, &test_state);
    for (long tick = 0; tick < TEST_TICKS; tick++) {
        relay_step(&relay_line_settings, &test_state, &test_inputs[tick], &test_outputs);
        for (int k = 0; k < TEST_CHECKS; k++) {
            if (tick + 1 == (rows[k] + 1) * test_checks[k].every_ticks) compare(&test_checks[k], rows[k]++, tick);
        }
    }
}

int main(void)
{
    replay();
    /* A second time, to show that relay_init leaves nothing of the fault behind. */
    replay();
    if (test_failures) {
        TEST_PRINT("FAILED: %ld comparisons differ\n", test_failures);
        return 1;
    }
    TEST_PRINT("passed: %ld samples and %d signals; %s\n", TEST_TICKS, TEST_CHECKS, TEST_OUTCOME);
    return 0;
}
