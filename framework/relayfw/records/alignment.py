"""Putting the remote end's record on the local one's time axis."""

from relayfw.base.record import Record
from relayfw.base.waveforms import Terminal
from relayfw.records.stamps import DAY_NS, SECOND_NS, ZONE_STEP_NS, within_half_a_day


def remote_shift_s(
    local: Record, remote: Record, ends: tuple[Terminal, Terminal], offset_ms: float, warnings: list[str]
) -> float:
    """What to add to the remote record's times. `ends` are the parts of both that are replayed, on their own axes."""
    near, far = ends[0].time_s, ends[1].time_s

    def overlap_s(shift_s: float) -> float:
        return float(min(near[-1], far[-1] + shift_s) - max(near[0], far[0] + shift_s))

    # Two tables share their time axis, and have no stamps to compare.
    if (local.trigger_ns is None) != (remote.trigger_ns is None):
        warnings.append("only one end has time stamps, so the two ends are aligned by their time zeros")
    apart_ns = _triggers_apart_ns(local, remote)
    offset_ns = round(offset_ms * 1e6)
    shift_s = (apart_ns + offset_ns) / 1e9
    if overlap_s(shift_s) > 0:
        if overlap_s(shift_s) < 0.5 * min(near[-1] - near[0], far[-1] - far[0]):
            warnings.append(f"the two ends overlap for only {overlap_s(shift_s) * 1e3:.4g} ms; is a clock wrong?")
        return shift_s

    zones_ns = round(shift_s * 1e9 / ZONE_STEP_NS) * ZONE_STEP_NS
    if zones_ns and overlap_s(rest_s := (apart_ns + offset_ns - zones_ns) / 1e9) > 0:
        gap = f"{zones_ns / DAY_NS:g} days" if zones_ns % DAY_NS == 0 else f"{zones_ns / 3600e9:g} h"
        warnings.append(
            f"the two ends do not overlap as stamped: the remote clock is {gap} ahead, "
            "which was taken for a time zone or a wrong date and removed"
        )
        return rest_s

    shift_s, landmark = (0.0, "triggers") if overlap_s(0.0) > 0 else (float(near[0] - far[0]), "first samples")
    warnings.append(
        f"the two ends do not overlap: the remote trigger is {(apart_ns + offset_ns) / 1e9:.9g} s after the local one. "
        f"They were aligned by their {landmark}, as --remote-offset-ms {shift_s * 1e3 - apart_ns / 1e6:.3f} would, "
        "which is too rough for a scheme that compares the ends"
    )
    return shift_s


def _triggers_apart_ns(local: Record, remote: Record) -> int:
    if local.trigger_ns is None or remote.trigger_ns is None:
        return 0
    apart_ns = remote.trigger_ns - local.trigger_ns
    if local.utc_offset_s is not None and remote.utc_offset_s is not None:
        apart_ns -= (remote.utc_offset_s - local.utc_offset_s) * SECOND_NS
    return apart_ns if local.dated and remote.dated else within_half_a_day(apart_ns)
