/* schemes/hybrid.toml written by hand as one loop, as the baseline for the generated code. */
#include <complex.h>
#include <math.h>
#include <stdbool.h>
#include <string.h>

enum { OVERSAMPLE = 4, CYCLE = 256, DECIMATION = 32, SLOW_CYCLE = 8, FRONT = 10, STORING = 7, TABLE = 13 };

typedef struct {
    double antialias[2][5], lowpass[2][5], quantum[6], reactances[TABLE];
    double surge_ohm, threshold, least_front, most_ratio, km_per_sample, from_km, to_km, step_km;
    double least_current, start_current, last_lag, window, rearm, hold, wave_from_tick, slow_from_tick;
    double complex k0, reach, per_reactance;
} settings;

typedef struct { double first[2][6], second[6]; } third_order;

static inline void filter(const double (*c)[5], third_order *s, const double *x, double *y)
{
    for (int k = 0; k < 6; k++) {
        double u = c[0][0] * x[k] + s->first[0][k];
        s->first[0][k] = c[0][1] * x[k] - c[0][3] * u + s->first[1][k];
        s->first[1][k] = c[0][2] * x[k] - c[0][4] * u;
        y[k] = c[1][0] * u + s->second[k];
        s->second[k] = c[1][1] * u - c[1][3] * y[k];
    }
}

static inline double squared(double complex z) { return creal(z) * creal(z) + cimag(z) * cimag(z); }

static double locate(const settings *s, const double complex *v, const double complex *i, const double complex *d)
{
    double pairs[3], voltage = 0, current = 0;
    for (int k = 0; k < 3; k++) pairs[k] = squared(d[k] - d[(k + 1) % 3]);
    double least = fmin(pairs[0], fmin(pairs[1], pairs[2])), most = fmax(pairs[0], fmax(pairs[1], pairs[2]));
    if (most <= s->start_current * s->start_current) return NAN;
    double complex residual = d[0] + d[1] + d[2];
    bool single = least < 0.0625 * most, three = least > 0.5625 * most && squared(residual) < 0.01 * most;
    for (int k = 0; k < 3; k++) {
        if (single ? pairs[(k + 1) % 3] != least : !three && pairs[k] != most) continue;
        double complex reference = conj(d[k] - (single ? residual / 3 : d[(k + 1) % 3]));
        voltage += cimag(v[single ? k : k + 3] * reference);
        current += cimag(s->per_reactance * i[single ? k : k + 3] * reference);
    }
    double x = voltage / current;
    int k = 0;
    while (k < TABLE - 2 && x > s->reactances[k + 1]) k++;
    return s->step_km * (k + (x - s->reactances[k]) / (s->reactances[k + 1] - s->reactances[k]));
}

void hybrid(const settings *s, const double *vi, int ticks, bool *trip, double *distance_km)
{
    third_order antialias = {0}, lowpass = {0};
    double earlier[2][CYCLE] = {0}, window[6][SLOW_CYCLE] = {0}, stored[FRONT] = {0}, latest[FRONT] = {0};
    double complex turns[SLOW_CYCLE], sums[6] = {0}, last[3][SLOW_CYCLE] = {0}, before[3][SLOW_CYCLE] = {0};
    double per_quantum[6], energy = 0, front = 0, previous = 0, peak = 0, total = 0, squares = 0, impedance_km = NAN;
    int quiet = 0, age = 0, peak_lag = 0, held = 0;
    bool forward = false, rising = false, zone1 = false;
    for (int k = 0; k < 6; k++) per_quantum[k] = 1 / s->quantum[k];
    for (int k = 0; k < SLOW_CYCLE; k++) turns[k] = 0.5 * cexp(-2 * I * acos(-1) * k / SLOW_CYCLE);

    for (int tick = 0; tick < ticks; tick++) {
        double x[6], smooth[6];
        for (int k = 0; k < OVERSAMPLE; k++, vi += 6) filter(s->antialias, &antialias, vi, x);
        for (int k = 0; k < 6; k++) {
            double code = x[k] * per_quantum[k] + 32768.5;
            x[k] = ((int)(code < 0 ? 0 : code > 65535 ? 65535 : code) - 32768) * s->quantum[k];
        }

        double v = (2 * x[0] - x[1] - x[2]) * (1.0 / 3), zi = (2 * x[3] - x[4] - x[5]) * (s->surge_ohm / 3);
        double incoming = v - zi - earlier[0][tick % CYCLE], outgoing = v + zi - earlier[1][tick % CYCLE];
        earlier[0][tick % CYCLE] = v - zi;
        earlier[1][tick % CYCLE] = v + zi;
        if (tick >= s->wave_from_tick) {
            bool arrived = fabs(incoming) > s->threshold;
            if (!quiet) forward = arrived;
            quiet = arrived || fabs(outgoing) > s->threshold ? s->rearm : quiet - (quiet > 0);
        }
        age = quiet && forward ? age + (age <= STORING + s->last_lag) : 0;
        int lag = age - STORING;
        memmove(latest, latest + 1, sizeof latest - sizeof *latest);
        latest[FRONT - 1] = incoming;
        if (lag <= 0) {
            memmove(stored, stored + 1, sizeof stored - sizeof *stored);
            stored[FRONT - 1] = outgoing;
            front = age ? fmax(front, fabs(incoming)) : 0;
        }
        if (lag >= 0 && lag <= s->last_lag) {
            double *fresh = lag ? latest : stored, mean = 0, product = 0, power = 0;
            for (int k = 0; k < FRONT; k++) mean += fresh[k] * (1.0 / FRONT);
            for (int k = 0; k < FRONT; k++) {
                product += (fresh[k] - mean) * stored[k];
                power += (fresh[k] - mean) * (fresh[k] - mean);
            }
            if (lag == 0) {
                energy = power, peak = total = squares = peak_lag = 0;
            } else {
                double match = power * energy > 0 ? -product / sqrt(power * energy) : 0;
                if (lag > 1 && rising && match <= previous && previous > fmax(peak, 0.25)) peak = previous, peak_lag = lag - 1;
                rising = lag > 1 && match > previous, previous = match;
                if (lag <= s->window) total += match, squares += match * match;
            }
        }
        double wave_km = peak_lag * s->km_per_sample;
        bool wave = lag >= s->last_lag && front >= s->least_front && wave_km >= s->from_km && wave_km <= s->to_km
                    && total <= s->most_ratio * sqrt(squares * s->window);

        filter(s->lowpass, &lowpass, x, smooth);
        if (tick % DECIMATION == 0) {
            int n = tick / DECIMATION % SLOW_CYCLE;
            double complex p[6], loop_v[6], loop_i[6], change[3];
            for (int k = 0; k < 6; k++) {
                sums[k] += turns[n] * (smooth[k] - window[k][n]);
                window[k][n] = smooth[k];
                p[k] = sums[k] * conj(turns[n]);
            }
            bool stepped = false;
            for (int k = 0; k < 3; k++) {
                loop_v[k] = p[k], loop_i[k] = p[k + 3] + s->k0 * (p[3] + p[4] + p[5]);
                loop_v[k + 3] = p[k] - p[(k + 1) % 3], loop_i[k + 3] = p[k + 3] - p[(k + 1) % 3 + 3];
                stepped |= squared(p[k + 3] - last[k][n]) > s->start_current * s->start_current;
            }
            held = stepped && tick >= s->slow_from_tick ? s->hold : held - (held > 0);
            for (int k = 0; k < 3; k++) {
                change[k] = p[k + 3] - before[k][n];
                if (!held) before[k][n] = last[k][n];
                last[k][n] = p[k + 3];
            }
            zone1 = false;
            for (int k = 0; k < 6; k++)
                zone1 |= squared(loop_i[k]) > s->least_current * s->least_current
                         && creal((s->reach * loop_i[k] - loop_v[k]) * conj(loop_v[k])) > 0;
            impedance_km = locate(s, loop_v, loop_i, change);
        }
        trip[tick] = tick >= s->slow_from_tick && (wave || zone1);
        distance_km[tick] = wave ? wave_km : impedance_km;
    }
}
