"""The hand-written C that generated code leans on: macros, and the operations that differ between processors."""

HOOKS = """\
#ifndef RELAY_INLINE
#define RELAY_INLINE static inline
#endif
"""

FLOAT_MACROS = """\
#ifdef __GNUC__
#define RELAY_INFINITY __builtin_inff()
#define RELAY_NAN __builtin_nanf("")
#else
#define RELAY_INFINITY (1e30f * 1e30f)
#define RELAY_NAN (RELAY_INFINITY * 0.0f)
#endif
"""

NO_LIBRARY = """\
/* Without -ffreestanding, compilers turn loops into calls of memset and memmove. */
#if __STDC_HOSTED__ && !defined(RELAY_HOSTED)
#if defined(__clang__)
#define RELAY_NO_BUILTINS
#pragma clang attribute push(__attribute__((no_builtin)), apply_to = function)
#elif defined(__GNUC__)
#pragma GCC optimize("no-tree-loop-distribute-patterns")
#endif
#endif
"""

C6000_OPTIONS = """\
/* GCC 12's second scheduler for the C6000 can crash on what its first one has rearranged. */
#if defined(__GNUC__) && defined(__TMS320C6X__) && !defined(__TI_COMPILER_VERSION__)
#pragma GCC optimize("no-schedule-insns", "no-tree-loop-distribute-patterns")
#endif
"""

NO_LIBRARY_END = """\
#ifdef RELAY_NO_BUILTINS
#pragma clang attribute pop
#endif"""

FLOAT_MODE = """\
/* A fused multiply-add rounds differently. GCC leaves it alone under -std=c99. */
#ifdef __clang__
#pragma STDC FP_CONTRACT OFF
#endif

/* On a dead line a filter's memory decays into subnormal numbers, which an x86 handles many times more slowly.
 * So it treats them as zero during a step, as the C67x always does. */
#if defined(__SSE2__) && defined(__GNUC__)
#define RELAY_FLOAT_MODE_ENTER() \\
    unsigned callers_mode, flushing_mode; \\
    __asm__ volatile("stmxcsr %0" : "=m"(callers_mode)); \\
    flushing_mode = callers_mode | 0x8040u; \\
    __asm__ volatile("ldmxcsr %0" : : "m"(flushing_mode) : "memory")
#define RELAY_FLOAT_MODE_LEAVE() __asm__ volatile("ldmxcsr %0" : : "m"(callers_mode) : "memory")
#else
#define RELAY_FLOAT_MODE_ENTER() ((void)0)
#define RELAY_FLOAT_MODE_LEAVE() ((void)0)
#endif

/* A caller that runs many steps in a row can set the mode once for all of them. */
#ifdef RELAY_HOSTED
#define RELAY_STEP_ENTER() ((void)0)
#define RELAY_STEP_LEAVE() ((void)0)
#else
#define RELAY_STEP_ENTER() RELAY_FLOAT_MODE_ENTER()
#define RELAY_STEP_LEAVE() RELAY_FLOAT_MODE_LEAVE()
#endif
"""

INDEX = """\
/* A negative index counts from the end, and one that is still outside the array gives the nearest element.
 * Define RELAY_INDEX_FAULT() to be told of that. */
RELAY_INLINE int {name}(int index, int length)
{{
#ifdef RELAY_INDEX_FAULT
    if ((unsigned)index < (unsigned)length) return index;
    if (index < -length || index >= length) RELAY_INDEX_FAULT();
#endif
    index += -(index < 0) & length;
    index &= -(index >= 0);
    return index < length ? index : length - 1;
}}
"""

WRAPPING = """\
/* An int wraps round, which C promises only of an unsigned one. */
RELAY_INLINE int {name}(int a, int b)
{{
    return (int)((unsigned)a {symbol} (unsigned)b);
}}
"""

REINTERPRET = """\
RELAY_INLINE {to} {name}({source} value)
{{
    union {{ {source} from; {to} to; }} bits;
    bits.from = value;
    return bits.to;
}}
"""

FABS = """\
RELAY_INLINE float {name}(float x)
{{
#ifdef __GNUC__
    return __builtin_fabsf(x);
#else
    return x > 0.0f ? x : 0.0f - x;
#endif
}}
"""

DIVIDE = """\
RELAY_INLINE float {name}(float a, float b)
{{
#ifdef _TMS320C6X
    /* The C67x has no divider. Under -freciprocal-math, 1 / b is Newton's method, which gives NaN for zero and for
     * infinity, and a * (1 / b) can miss the last bit, so that 21 / 3 is below 7. Both are put right here. */
    typedef union {{ float value; int bits; }} word;
    const word divisor = {{b}}, estimate = {{1.0f / b}};
    const int size = divisor.bits & 0x7FFFFFFF;
    const int extreme = -((size < 0x00800000) | (size == 0x7F800000));
    const int opposite_extreme = (divisor.bits & ~0x007FFFFF) ^ 0x7F800000;
    const word inverse = {{.bits = (extreme & opposite_extreme) | (~extreme & estimate.bits)}};
    const word q = {{a * inverse.value}};
    /* Halves of 12 bits multiply exactly. */
    const float q_high = (word){{.bits = q.bits & ~0xFFF}}.value, q_low = q.value - q_high;
    const float b_high = (word){{.bits = divisor.bits & ~0xFFF}}.value, b_low = b - b_high;
    const float rest = a - q_high * b_high - q_high * b_low - q_low * b_high - q_low * b_low;
    const word correction = {{rest * inverse.value}};
    /* In place of a correction that is zero or not finite goes -0, which changes nothing. */
    const int usable = -((unsigned)(correction.bits & 0x7FFFFFFF) - 1u < 0x7F7FFFFFu);
    return q.value + (word){{.bits = (usable & correction.bits) | (~usable & (-0x7FFFFFFF - 1))}}.value;
#else
    return a / b;
#endif
}}
"""

QUOTIENT = """\
/* a / b as C has it, for a b that is neither 0 nor -1. */
RELAY_INLINE int {name}(int a, int b)
{{
#ifdef _TMS320C6X
    /* The compiler would call its library. Two estimates that are a little too small leave at most one b over. */
    const float inverse = 0.999999f * (1.0f / (float)b);
    int quotient = (int)((float)a * inverse);
    quotient += (int)((float)(a - quotient * b) * inverse);
    const int rest = a - quotient * b;
    const int short_by_one = (rest < 0 ? rest : -rest) <= (b < 0 ? b : -b);
    return quotient + (-short_by_one & (((a ^ b) >> 31) | 1));
#else
    return a / b;
#endif
}}
"""

REMAINDER = """\
RELAY_INLINE int {name}(int a, int b)
{{
    return a - {quotient}(a, b) * b;
}}
"""
