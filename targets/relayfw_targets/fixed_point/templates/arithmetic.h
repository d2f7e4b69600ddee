/* A word w with binary point p means w / 2^p. Sums are formed in 32 bits, at a binary point where they cannot overflow,
 * and saturate as they are stored. Where a value can come of a division, RF_LARGEST is infinity and RF_NONE is NaN. */
#define RF_LARGEST 32767
#define RF_NONE (-32767 - 1)
/* Define RELAY_SATURATED(site) to be told whenever a value does not fit its word. */
#ifndef RELAY_SATURATED
#define RELAY_SATURATED(site) ((void)(site))
#endif

RELAY_INLINE int32_t rf_up(int32_t sum, int places)
{
    return sum * ((int32_t)1 << places);
}

RELAY_INLINE int32_t rf_load(int16_t word, int places)
{
    return rf_up(word, places);
}

RELAY_INLINE int32_t rf_product(int16_t a, int16_t b)
{
    return (int32_t)a * b;
}

/* A right shift that keeps the sign, which C leaves to the compiler. */
RELAY_INLINE int32_t rf_floor(int32_t sum, int places)
{
    if (places > 31) places = 31;
    return sum < 0 ? ~(~sum >> places) : sum >> places;
}

/* The last bit is set if any was lost, so that a tiny threshold does not become zero. */
RELAY_INLINE int32_t rf_down(int32_t sum, int places)
{
    return rf_floor(sum, places) | (((uint32_t)sum & (((uint32_t)1 << places) - 1)) != 0);
}

/* sum / 2^down, to the nearest and with halves away from zero, and held within +/-most. */
RELAY_INLINE int32_t rf_scaled(int32_t sum, int down, int32_t most)
{
    int32_t size = sum < 0 ? -sum : sum;
    if (down > 0) {
        size = rf_floor(size, down) + (rf_floor(size, down - 1) & 1);
    } else if (size != 0) {
        size = size > rf_floor(most, -down) ? most : rf_up(size, -down);
    }
    if (size > most) size = most;
    return sum < 0 ? -size : size;
}

/* For a sum that is sure to fit. */
RELAY_INLINE int16_t rf_round(int32_t sum, int down)
{
    return (int16_t)rf_scaled(sum, down, RF_LARGEST);
}

RELAY_INLINE int16_t rf_saturated(bool negative, int site)
{
    RELAY_SATURATED(site);
    return negative ? -RF_LARGEST : RF_LARGEST;
}

RELAY_INLINE int16_t rf_store(int32_t sum, int down, int site)
{
    const int32_t word = rf_scaled(sum, down, (int32_t)RF_LARGEST + 1);
    return word > RF_LARGEST || word < -RF_LARGEST ? rf_saturated(word < 0, site) : (int16_t)word;
}

/* Towards zero. */
RELAY_INLINE int16_t rf_truncate(int16_t word, int point, int site)
{
    if (point <= 0) return rf_store(word, point, site);
    return (int16_t)(word < 0 ? -rf_floor(-(int32_t)word, point) : rf_floor(word, point));
}

RELAY_INLINE int16_t rf_negate(int16_t word)
{
    return word == RF_NONE ? RF_NONE : (int16_t)-word;
}

RELAY_INLINE int16_t rf_abs(int16_t word)
{
    return word < 0 ? rf_negate(word) : word;
}

/* Zero for a finite word. Each sum that might not be finite travels with one of these, called its "beyond". */
RELAY_INLINE int16_t rf_beyond(int16_t word)
{
    return word > -RF_LARGEST && word < RF_LARGEST ? 0 : word;
}

RELAY_INLINE int16_t rf_beyond_sum(int16_t a, int16_t b)
{
    return a == 0 ? b : b == 0 || a == b ? a : RF_NONE;
}

RELAY_INLINE int16_t rf_beyond_product(int16_t a, int16_t b)
{
    if (rf_beyond(a) == 0 && rf_beyond(b) == 0) return 0;
    if (a == RF_NONE || b == RF_NONE || a == 0 || b == 0) return RF_NONE;
    return (a < 0) == (b < 0) ? RF_LARGEST : -RF_LARGEST;
}

RELAY_INLINE int16_t rf_store_any(int16_t beyond, int32_t sum, int down, int site)
{
    return beyond != 0 ? beyond : rf_store(sum, down, site);
}

/* -1, 0 or 1 as a is below, at or above b, and 2 if either is NaN. */
RELAY_INLINE int rf_order(int16_t beyond_a, int16_t beyond_b, int32_t a_minus_b)
{
    if (beyond_a == RF_NONE || beyond_b == RF_NONE) return 2;
    if (beyond_a != 0 || beyond_b != 0) a_minus_b = (int32_t)beyond_a - beyond_b;
    return (a_minus_b > 0) - (a_minus_b < 0);
}

/* The processor's division, 16 times SUBC. The divisor has 15 bits, and the quotient must fit 16. */
RELAY_INLINE int32_t rf_subtractions(int32_t dividend, int32_t divisor)
{
    for (int step = 0; step < 16; step++) {
        const int32_t rest = dividend - rf_up(divisor, 15);
        dividend = rest >= 0 ? 2 * rest + 1 : 2 * dividend;
    }
    return dividend & 0xFFFF;
}

/* a / b * 2^up. An infinite b may be a ratio that only just overflowed, so it gives NaN and never zero. */
RELAY_INLINE int16_t rf_divide(int16_t beyond_a, int32_t a, int16_t beyond_b, int16_t b, int up, int site)
{
    if (beyond_a == RF_NONE || beyond_b != 0) return RF_NONE;
    if (beyond_a != 0) return b < 0 ? rf_negate(beyond_a) : beyond_a;
    if (a == 0 && b == 0) return RF_NONE;
    const bool negative = (a < 0) != (b < 0);
    const int32_t dividend = rf_scaled(a < 0 ? -a : a, -up - 1, INT32_MAX), divisor = rf_abs(b);
    if (dividend >= rf_up(divisor, 16)) return rf_saturated(negative, site);
    const int32_t twice = rf_subtractions(dividend, divisor);
    return rf_store(negative ? -twice : twice, 1, site);
}

RELAY_INLINE int16_t rf_divide_wide(int16_t beyond_a, int32_t a, int16_t beyond_b, int32_t b, int up, int site)
{
    int down = 0;
    while (rf_floor(b < 0 ? -b : b, down) >= RF_LARGEST) down++;
    return rf_divide(beyond_a, a, beyond_b, rf_round(b, down), up - down, site);
}

/* This function and those below take a sum at the binary point `from`, and give a word at `to`. */
RELAY_INLINE int16_t rf_sqrt(int16_t beyond, int32_t sum, int from, int to, int site)
{
    if (beyond != 0 || sum < 0) return beyond == RF_LARGEST ? RF_LARGEST : RF_NONE;
    const int32_t square = rf_scaled(sum, from - 2 * to, (int32_t)1 << 30);
    int32_t root = 0;
    for (int32_t bit = 16384; bit != 0; bit /= 2) {
        if ((root + bit) * (root + bit) <= square) root += bit;
    }
    return rf_store(root + (square - root * root > root), 0, site);
}

/* A fifth-order fit through the origin, for x from 0 to 1 at binary point 15. The rest are at binary point 14. */
RELAY_INLINE int32_t rf_polynomial(const int16_t coefficients[5], int32_t x)
{
    int32_t sum = 0;
    for (int k = 0; k < 5; k++) sum = rf_scaled((sum + coefficients[k]) * x, 15, INT32_MAX);
    return sum;
}

/* Angles beyond 8192 radians are NaN, since a word cannot resolve them. */
RELAY_INLINE int16_t rf_sine_past(int16_t beyond, int32_t sum, int from, int32_t quarters, int to, int site)
{
    static const int16_t quarter_wave[5] = {920, 553, -10892, 73, 25730};
    const int32_t most = (int32_t)1 << 29, quarter = 102944, angle = rf_scaled(sum, from - 16, most);
    if (beyond != 0 || angle == most || angle == -most) return RF_NONE;
    const int32_t turned = angle % (4 * quarter) + (4 + quarters) * quarter, quadrant = turned / quarter;
    const int32_t x = (int32_t)((uint32_t)(turned % quarter) * 20861u >> 16);
    const int32_t size = rf_polynomial(quarter_wave, quadrant % 2 ? 32768 - x : x);
    return rf_store(quadrant % 4 >= 2 ? -size : size, 14 - to, site);
}

RELAY_INLINE int16_t rf_sin(int16_t beyond, int32_t sum, int from, int to, int site)
{
    return rf_sine_past(beyond, sum, from, 0, to, site);
}

RELAY_INLINE int16_t rf_cos(int16_t beyond, int32_t sum, int from, int to, int site)
{
    return rf_sine_past(beyond, sum, from, 1, to, site);
}

/* The angle of x + j * y * 2^up. */
RELAY_INLINE int16_t rf_atan2(int16_t beyond_y, int32_t y, int16_t beyond_x, int32_t x, int up, int to, int site)
{
    static const int16_t octant[5] = {-817, 4345, -7404, 388, 16357};
    if (beyond_y != 0 || beyond_x != 0) return RF_NONE;
    const int32_t height = y < 0 ? -y : y, width = x < 0 ? -x : x;
    const bool steep = up >= 0 ? rf_scaled(height, -up, INT32_MAX) > width : height > rf_scaled(width, up, INT32_MAX);
    int32_t angle = 0;
    if (y != 0) {
        const int16_t slope = steep ? rf_divide_wide(0, width, 0, height, 14 - up, site)
                                    : rf_divide_wide(0, height, 0, width, 14 + up, site);
        angle = rf_polynomial(octant, rf_up(slope, 1));
    }
    if (steep) angle = 25736 - angle;
    if (x < 0) angle = 51472 - angle;
    return rf_store(y < 0 ? -angle : angle, 14 - to, site);
}

RELAY_INLINE int16_t rf_exp(int16_t beyond, int32_t sum, int from, int to, int site)
{
    static const int16_t octave[5] = {31, 147, 915, 3935, 11357};
    if (beyond != 0) return beyond == -RF_LARGEST ? 0 : beyond;
    const int32_t ln_2 = 45426, x = rf_scaled(sum, from - 16, 200 * ln_2) + 200 * ln_2;
    const int32_t mantissa = 16384 + rf_polynomial(octave, (x % ln_2) * 32768 / ln_2);
    return rf_store(mantissa, 14 - to - (int)(x / ln_2 - 200), site);
}

RELAY_INLINE int16_t rf_log(int16_t beyond, int32_t sum, int from, int to, int site)
{
    static const int16_t octave[5] = {521, -2208, 4717, -8048, 16374};
    if (beyond != 0 || sum < 0) return beyond == RF_LARGEST ? RF_LARGEST : RF_NONE;
    if (sum == 0) return -RF_LARGEST;
    int32_t twos = 30 - from;
    for (; sum < (int32_t)1 << 30; sum *= 2) twos--;
    return rf_store(twos * 45426 + 4 * rf_polynomial(octave, rf_floor(sum, 15) - 32768), 16 - to, site);
}
