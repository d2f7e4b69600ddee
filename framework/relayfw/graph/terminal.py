"""What a relay is wired to at its end of the line: voltages, currents and the breaker's auxiliary contacts."""

from relayfw.base.waveforms import CHANNELS
from relayfw.extension.stage import Stage
from relayfw.graph.flatten import TERMINAL
from relayfw.graph.wires import Signal
from relayfw.kernel import ir

TERMINAL_PORTS = {
    "vi": slice(0, 6),
    "v": slice(0, 3),
    "i": slice(3, 6),
    "bus_v": slice(6, 9),
    "contacts": slice(9, 12),
    "parallel_3i0": slice(12, 13),
}
"""The columns of a program's input. It has only as many as reach the last port that the scheme reads."""

# The prefix keeps "adc.VA" the line's voltage where one ADC samples both.
_LABELS = (*CHANNELS, "bus.VA", "bus.VB", "bus.VC", *"ABC", "parallel.IN")
_UNITS = (*"VVVAAAVVV", "", "", "", "A")


class BinaryInput(Stage):
    """The breaker's auxiliary contacts, which are true while their pole is closed."""

    kind = "binary_input"
    role = "converter"

    def step(self, x: float) -> bool:
        return x > 0.5


def terminal_signals(rate_hz: float) -> dict[str, Signal]:
    return {
        port: Signal(TERMINAL, port, ir.Type("float", (len(_LABELS[each]),)), rate_hz, _UNITS[each], _LABELS[each])
        for port, each in TERMINAL_PORTS.items()
    }
