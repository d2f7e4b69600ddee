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
    # The rest still have a class, in this package.
    RenamedKind("bounded_zone", "distance_zone"),
    RenamedKind("incremental_reach", "incremental_distance, with a saturation_detector and a timer"),
    RenamedKind("line_point", "bergeron_line"),
    RenamedKind("loop_chooser", "phase_selector, with settle_ms"),
    RenamedKind("offset_filter", "mimic"),
    RenamedKind("onset_direction", 'onset_detector, and power_direction with rule = "energy"'),
    RenamedKind("reach_voltage", "bergeron_line"),
]

RENAMED_MODULES = """
abcd bergeron biquads channels correlation current_differential disturbances energy filters fronts incremental_reach
increments infeed line_equation logic loop_fit loops modal_distance modal_fit modes phasor_direction phasors
polarising polygons replica sampling saturation selectors short_window supervision timing tracking transducers
transient_power wave_location wave_phases waves zones
"""
