"""Kinds of earlier releases. They still work, but warn with their successor, and no listing shows them."""

from relayfw import RenamedKind

_SOURCE = {"remote_z1_ohm": "system.remote_z1", "remote_z0_ohm": "system.remote_z0"}
_DISCRIMINANT = {"threshold": "0.1 * system.voltage_base_v", "span_ms": "1000 / 64 / system.frequency_hz"}

RENAMED = [
    RenamedKind("change_starter", "share_selector"),
    RenamedKind("cosine_dft", "dft", presets={"window": "cosine"}),
    RenamedKind("discriminant_direction", "wave_direction", presets=_DISCRIMINANT),
    RenamedKind("half_cycle_comb", "comb", presets={"cycles": 0.5}),
    RenamedKind("half_cycle_dft", "dft", presets={"window": "half"}),
    RenamedKind("infeed_compensation", "fault_current", presets=_SOURCE),
    RenamedKind("load_compensation", "fault_current"),
    RenamedKind("offset_mho", "mho", presets={"behind_ohm": "0.25 * reach_ohm"}),
    RenamedKind("sachdev_kolla_criterion", "modal_criterion", presets={"form": "sachdev_kolla"}),
    RenamedKind("short_window_phasor", "dft", presets={"window": "short"}),
    RenamedKind("tracked_memory", "prefault_memory", presets={"keep": "phasor"}),
]

# These still have a class, in this package, so their successor is only advice.
SUCCESSORS = {
    "alignment_check": "an equation with last_value",
    "all": "the equation all(x)",
    "and": "the equation a and b and not block",
    "any": "the equation any(x)",
    "bounded_zone": "distance_zone",
    "directional_comparison": "the equation ok and forward and remote_forward",
    "energy_phase_selector": 'share_selector, with measure = "energy"',
    "hybrid_selector": "the equations wave or impedance, and wave_km if wave else impedance_km",
    "image_filter": "the equation x - image * conj(x)",
    "incremental_reach": "incremental_distance, with a saturation_detector and a timer",
    "infeed_comparison": "current_comparison, with an updown_counter",
    "line_point": "bergeron_line",
    "load_angle": "an equation for the direction of (v - i * reach_ohm) * conj(v)",
    "loop_chooser": "phase_selector, with settle_ms",
    "midline_phasors": "shunt_compensation",
    "not": "the equation not x",
    "offset_filter": "mimic",
    "onset_direction": 'onset_detector, and power_direction with rule = "energy"',
    "or": "the equation a or b",
    "power_swing": "swing_centre and swing_blocking",
    "reach_voltage": "bergeron_line",
    "reverse_guard": "the equation reverse or timer(reverse, pickup_ms = ..., dropout_ms = ...)",
    "selected_reactance": "an equation with sum",
    "threshold": "the equation abs(x) > level",
    "through_fault": "an equation with timer",
    "transient_power": "the equation v * i",
    "vote": "the equation sum(x) >= needed",
}
RENAMED += [RenamedKind(old, advice) for old, advice in SUCCESSORS.items()]

RENAMED_MODULES = """
abcd bergeron biquads channels correlation current_differential disturbances energy filters fronts incremental_reach
increments infeed line_equation logic loop_fit loops modal_distance modal_fit modes phasor_direction phasors
polarising polygons replica sampling saturation selectors short_window supervision timing tracking transducers
transient_power wave_location wave_phases waves zones
"""
