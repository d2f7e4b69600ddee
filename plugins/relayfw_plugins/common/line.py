"""Constants of the protected line."""

from relayfw import Context


def totals_to(ctx: Context, fraction: float, *, ground: bool) -> tuple[complex, complex]:
    """A mode's whole series impedance and shunt admittance from the relay to a fraction of the line's length."""
    series, shunt, left_km = 0j, 0j, fraction * ctx.line.length_km
    for position, section in enumerate(ctx.line.sections, start=1):
        length_km = left_km if position == len(ctx.line.sections) else min(left_km, section.length_km)
        left_km -= length_km
        series += length_km * (section.z0_ohm_per_km if ground else section.z1_ohm_per_km)
        shunt += length_km * (section.y0_s_per_km if ground else section.y1_s_per_km)
    return series, shunt
