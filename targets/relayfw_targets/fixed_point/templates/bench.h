/* What the host's bench adds to a fixed-point relay. RELAY_SITES and RELAY_BINS come before this. */
static __thread long long relay_counts[RELAY_SITES][RELAY_BINS];
#define RELAY_SATURATED(site) (relay_counts[site][0]++)

RELAY_EXPORT void take_counts(long long *counts)
{
    __builtin_memcpy(counts, relay_counts, sizeof relay_counts);
    __builtin_memset(relay_counts, 0, sizeof relay_counts);
}

/* Counts a value by its exponent, for the calibration. */
RELAY_INLINE double rf_observe(double value, double scale, int site)
{
    int exponent = 0;
    (void)scale;
    if (value != 0 && __builtin_isfinite(value)) {
        __builtin_frexp(value, &exponent);
        exponent += RELAY_BINS / 2;
        relay_counts[site][exponent < 0 ? 0 : exponent < RELAY_BINS ? exponent : RELAY_BINS - 1]++;
    }
    return value;
}

/* A scale is negative for a variable that can be NaN or infinite. */
RELAY_INLINE double rf_to_word(double value, double scale, int site)
{
    if (value != value) return scale < 0 ? -32768 : 0;
    const double word = __builtin_round(value * __builtin_fabs(scale));
    if (__builtin_fabs(word) <= 32767) return word;
    if (scale > 0 || __builtin_isfinite(value)) RELAY_SATURATED(site);
    return word < 0 ? -32767 : 32767;
}

RELAY_INLINE double rf_from_word(double word, double scale)
{
    if (scale < 0 && __builtin_fabs(word) >= 32767) return word == -32768 ? __builtin_nan("") : word * __builtin_inf();
    return word / __builtin_fabs(scale);
}
