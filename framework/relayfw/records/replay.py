"""From one or two records to the waveforms that a scheme runs on."""

from collections.abc import Collection
from dataclasses import dataclass, field

from relayfw.base.errors import InputError, Place
from relayfw.base.record import Record
from relayfw.base.waveforms import CHANNELS, Terminal, Waveforms
from relayfw.records.alignment import remote_shift_s
from relayfw.records.channels import choose_channels, describe
from relayfw.records.conditioning import terminal_of
from relayfw.records.events import Event, recorded_trip
from relayfw.records.suitability import suitability_warnings


@dataclass(frozen=True)
class Replay:
    waveforms: Waveforms
    channels: dict[str, str]
    """What was chosen for "VA" to "IC", as --channels takes it. One that is left out is all zeros."""
    remote_channels: dict[str, str] = field(default_factory=dict)
    recorded_trip_ms: float | None = None
    """When the real relay tripped, from the local trigger stamp."""
    remote_recorded_trip_ms: float | None = None
    recorded_trip_channel: str | None = None
    remote_recorded_trip_channel: str | None = None
    remote_shift_ms: float = 0.0
    """What was added to the remote record's own times."""


def replay_waveforms(
    local: Record,
    remote: Record | None = None,
    *,
    frequency_hz: float,
    voltage_kv: float,
    needed: Collection[str] = CHANNELS,
    channels: str | None = None,
    remote_channels: str | None = None,
    remote_offset_ms: float = 0.0,
    adc_rate_hz: float | None = None,
) -> Replay:
    """Choose, scale and align the records' channels for a network of this frequency and voltage.

    `needed` names the channels that the scheme reads. `remote_channels` defaults to `channels`, and
    `remote_offset_ms` is added to the remote record's stamps.
    """
    if not abs(remote_offset_ms) < 1e13:
        raise InputError(f"{remote_offset_ms} is no usable number of milliseconds", Place("--remote-offset-ms"))
    warnings: list[str] = []

    def end(record: Record, written: str | None, option: str) -> tuple[Terminal, dict[str, str], Event | None]:
        own = list(record.warnings)
        choice = choose_channels(record, needed, written, option, frequency_hz, own)
        terminal = terminal_of(record, choice, frequency_hz, voltage_kv, own)
        own += suitability_warnings(record, choice, terminal, frequency_hz, voltage_kv, adc_rate_hz)
        warnings.extend(f"{record.path.name}: {warning}" for warning in own)
        currents = [record.analog[terms[0].channel].name for role, terms in choice.items() if role[0] == "I"]
        chosen = {role: describe(record, terms) for role, terms in choice.items()}
        return terminal, chosen, recorded_trip(record, currents)

    near, chosen, trip = end(local, channels, "--channels")
    far, remote_chosen, remote_trip, shift_s = None, dict[str, str](), None, 0.0
    if remote is not None:
        written = channels if remote_channels is None else remote_channels
        far, remote_chosen, remote_trip = end(remote, written, "--remote-channels")
        shift_s = remote_shift_s(local, remote, (near, far), remote_offset_ms, warnings)
        far = Terminal(far.time_s + shift_s, far.vi)
    return Replay(
        Waveforms(near, far, frequency_hz, recorded=True, warnings=tuple(warnings)),
        chosen,
        remote_chosen,
        None if trip is None else trip.time_s * 1e3,
        None if remote_trip is None else (remote_trip.time_s + shift_s) * 1e3,
        None if trip is None else trip.channel,
        None if remote_trip is None else remote_trip.channel,
        shift_s * 1e3,
    )
