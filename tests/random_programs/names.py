"""Names that a translator might confuse with its own, with C's, or with one another once they are made ASCII."""

COUNTERS = "k k k1 k1 k2 k2 k3 k0 k_2 i lane".split()  # noqa: SIM905

VARIABLES = """
    k k1 k2 k3 k_2 _k k_ held held1 held2 values values1 values2 value result result1 total best item index length
    lane state settings out out0 out1 out_out v_ v_state state_2 wire_x re im a_b a__b x x_2 X
    auto char const default do double long register restrict short signed static switch union unsigned void true main
    asm typeof linux unix errno NULL EOF NAN INFINITY INT_MAX size_t int32_t _Bool __LINE__ __func__ y0 j1 memcpy
    rf_index _rf_index rf_square rf_to_int rf_p0_step v_rf_index relay_complex128 _relay_complex128 relay_complex64
    RELAY_NAN RELAY_INLINE _relayfw_wrap _relayfw_call θ φ Δi Ωi ток été
""".split()  # noqa: SIM905

FUNCTIONS = """
    bits_of float_of c_truncate c_quotient c_remainder smaller larger fabs int_abs copysign isnan to_int floor ceil
    round_to_even int_floor_divide int_modulo floor_divide modulo square hypot sqrt sin exp log power tanh sign clip
    complex_add complex_multiply conjugate phase sum_of largest_of divide quotient wrap dot mean copy struct функция
""".split()  # noqa: SIM905
