"""A circuit in discrete time: every element is a resistance behind an EMF that its own past sets.

Lines are lossless delays with their resistance spread along them. Inductors and capacitors follow the second-order
backward difference, which unlike the trapezoidal rule does not ring after a switch acts.
"""

import math
from collections.abc import Sequence

import numpy as np

from relayfw.base.errors import InputError
from relayfw.grid.circuit import AERIAL, GROUND, ZERO, Circuit, PhaseWeights, Span, Terms
from relayfw.grid.dispersion import Shelf, rounding
from relayfw.grid.time_loop import RESISTOR_STEPS

# The largest echo from one lump of a line's resistance, and the longest time from one lump to the next, for an aerial
# and a ground wave. Lumps half a wavelength apart damp a standing wave wrongly, and 100 µs puts that above 5 kHz.
MOST_ECHO = (0.004, 0.008)
MOST_SPACING_S = (100e-6, 200e-6)
MOST_LUMPS = 64
MOST_CELLS = 20_000_000


class Companion:
    """Branch b obeys u = ohms[b] i + emf, and then writes per_ampere[b] i + per_volt[b] emf to its cell of the tape.

    Mode k of node n is the unknown n * len(modes) + k.
    """

    def __init__(self, circuit: Circuit, modes: Sequence[PhaseWeights], step_s: float, first_cell: int) -> None:
        self.modes = np.array(modes)
        self.unknowns = circuit.nodes * len(modes)
        self.cells = first_cell
        self.source_branches: dict[str, list[int]] = {}
        self._network = circuit.network
        self._step_s = step_s
        self._omega = math.tau * circuit.network.frequency_hz
        self._incidence: tuple[list[int], list[float]] = ([], [])
        self._numbers: list[tuple[float, float, float, float, float]] = []
        self._positions: list[tuple[int, int]] = []
        self._resistor_cells: list[int] = []
        self._reflections: list[float] = []
        self._shelf_cells: list[int] = []
        self._shelf_values: list[float] = []

        for index, weights in enumerate(modes):
            self._mode = index
            kind = GROUND if weights == ZERO else AERIAL
            for span in circuit.spans[kind]:
                self._add_span(span, kind)
            for lump in circuit.lumps:
                if lump.source is not None:
                    self.source_branches.setdefault(lump.source, []).append(len(self._numbers))
                self._add_lump(lump.terms, lump.z_ohm[kind])

        if self.cells > MOST_CELLS:
            raise InputError(
                f"at {1 / step_s:,.0f} Hz the lines of network {circuit.network.name} hold {self.cells:,} samples of "
                f"travelling waves, and the limit is {MOST_CELLS:,}; lower the rate"
            )
        self.branches = len(self._numbers)
        self.incidence = np.zeros((self.branches, self.unknowns))
        self.incidence.put(*self._incidence)
        numbers, positions = np.array(self._numbers), np.array(self._positions, np.int32)
        self.ohms, self.per_ampere, self.per_volt = numbers.T[:3]
        self.tap_weights = numbers[:, 3:].flatten()
        self.taps, self.branch_cells = positions.T.copy()
        self.resistor_cells = np.array(self._resistor_cells, np.int32)
        self.reflections = np.array(self._reflections, float)
        self.shelf_cells = np.array(self._shelf_cells, np.int32)
        self.shelf_values = np.array(self._shelf_values, float)

    def _take_cells(self, count: int) -> int:
        self.cells += count
        return self.cells - count

    def _add_branch(self, terms: Terms, numbers: tuple[float, float, float, float, float], tap: int, cell: int) -> None:
        for node, weight in terms:
            self._incidence[0].append(len(self._numbers) * self.unknowns + node * len(self.modes) + self._mode)
            self._incidence[1].append(weight)
        self._numbers.append(numbers)
        self._positions.append((tap, cell))

    def _add_lump(self, terms: Terms, z_ohm: complex) -> None:
        cell = self._take_cells(3)
        if z_ohm.imag >= 0:
            half_ohm = z_ohm.imag / self._omega / (2 * self._step_s)
            self._add_branch(terms, (z_ohm.real + 3 * half_ohm, 1, 0, -4 * half_ohm, half_ohm), cell + 1, cell)
        else:
            capacitor_ohm = -z_ohm.imag * self._omega * self._step_s / 1.5
            self._add_branch(terms, (z_ohm.real + capacitor_ohm, capacitor_ohm, 1, 4 / 3, -1 / 3), cell + 1, cell)

    def _add_span(self, span: Span, kind: int) -> None:
        z_ohm, y_s = span.z_ohm_per_km * span.length_km, span.y_s_per_km * span.length_km
        travel_s = math.sqrt(z_ohm.imag * y_s.imag) / self._omega
        if travel_s < self._step_s:
            # A wave crosses it within a step, so a pi section loses nothing.
            self._add_lump(span.start + tuple((node, -weight) for node, weight in span.end), z_ohm)
            self._add_lump(span.start, 2 / y_s)
            self._add_lump(span.end, 2 / y_s)
            return
        surge_ohm, ohm = math.sqrt(z_ohm.imag / y_s.imag), z_ohm.real
        shelves: list[Shelf] = []
        if span.section.frequency_dependent:
            network = self._network
            shelves, late_s, nepers = rounding(
                span, network.earth_resistivity_ohm_m, network.frequency_hz, self._step_s
            )
            travel_s, ohm = max(travel_s - late_s, self._step_s), ohm - nepers * surge_ohm
        delay = int(travel_s / self._step_s)
        fraction = travel_s / self._step_s - delay
        forward, backward = self._take_cells(delay + 2), self._take_cells(delay + 2)
        wanted = max(ohm / (2 * surge_ohm) / MOST_ECHO[kind], travel_s / MOST_SPACING_S[kind])
        pieces = max(1, min(math.ceil(wanted), delay // RESISTOR_STEPS, MOST_LUMPS))
        port = (surge_ohm + ohm / (2 * pieces), surge_ohm, 0.5, 2 * (1 - fraction), 2 * fraction)
        self._add_branch(span.start, port, backward + delay, forward)
        self._add_branch(span.end, port, forward + delay, backward)
        for piece in range(1, pieces):
            along = (2 * piece * delay + pieces) // (2 * pieces)
            self._resistor_cells += (forward + along, backward + delay - along)
        self._reflections += [ohm / (ohm + 2 * pieces * surge_ohm)] * (pieces - 1)
        for rate, depth in shelves:
            self._shelf_cells += (forward, backward)
            self._shelf_values += (rate, depth, 0.0) * 2
