"""A circuit in discrete time: every element is a resistance behind an EMF that its own past sets.

Lines are lossless delays with their resistance spread along them. Inductors and capacitors follow the second-order
backward difference, which unlike the trapezoidal rule does not ring after a switch acts.
"""

import math
from collections.abc import Sequence

import numpy as np

from relayfw.base.errors import InputError
from relayfw.grid.circuit import Circuit, Span, TowerSpan
from relayfw.grid.conductors import ModeLosses
from relayfw.grid.dispersion import Shelf, rounding
from relayfw.grid.modes import AERIAL, GROUND, ZERO, PhaseWeights, Terms, between, mode_terms
from relayfw.grid.time_loop import RESISTOR_STEPS

# The largest echo from one lump of a line's resistance, and the longest time from one lump to the next, for an aerial
# and a ground wave. Lumps half a wavelength apart damp a standing wave wrongly, and 100 µs puts that above 5 kHz.
MOST_ECHO = (0.004, 0.008)
MOST_SPACING_S = (100e-6, 200e-6)
MOST_LUMPS = 64
MOST_CELLS = 20_000_000


class Companion:
    """Branch b obeys u = ohms[b] i + emf, and then writes per_ampere[b] i + per_volt[b] emf to its cell of the tape.

    Mode k of node n is the unknown n * len(modes) + k. A circuit that is not balanced needs all of Clarke's modes.
    """

    def __init__(self, circuit: Circuit, modes: Sequence[PhaseWeights], step_s: float, first_cell: int) -> None:
        self.modes = np.array(modes)
        self.unknowns = circuit.nodes * len(modes)
        self.cells = first_cell
        self.lump_branches: dict[tuple[int, int], int] = {}
        """By the lump's index and the mode's."""
        self.mutual_ohms: list[tuple[int, int, float]] = []
        """Resistances that two branches share: the first's voltage per ampere in the second."""
        self._frequency_hz = circuit.frequency_hz
        self._step_s = step_s
        self._omega = math.tau * circuit.frequency_hz
        self._incidence: tuple[list[int], list[float]] = ([], [])
        self._numbers: list[tuple[float, float, float, float, float]] = []
        self._positions: list[tuple[int, int]] = []
        self._resistor_cells: list[int] = []
        self._reflections: list[float] = []
        self._shelf_cells: list[int] = []
        self._shelf_values: list[float] = []

        self._stride = len(modes)
        for self._mode, weights in enumerate(modes):
            kind = GROUND if weights == ZERO else AERIAL
            for span in circuit.spans[kind]:
                self._add_span(span, kind)
            for index, lump in enumerate(circuit.lumps):
                if (z_ohm := lump.z_ohm[kind]) is not None:
                    self.lump_branches[index, self._mode] = len(self._numbers)
                    self._add_lump(lump.terms, z_ohm)
        # From here on, terms are numbered by mode already.
        self._stride, self._mode = 1, 0
        for branch in circuit.branches:
            self._add_lump(*branch)
        for tower_span in circuit.tower_spans:
            self._add_tower_span(tower_span)

        if self.cells > MOST_CELLS:
            raise InputError(
                f"at {1 / step_s:,.0f} Hz the lines of network {circuit.name} hold {self.cells:,} samples of "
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
            self._incidence[0].append(len(self._numbers) * self.unknowns + node * self._stride + self._mode)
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

    def _add_tower_span(self, whole: TowerSpan) -> None:
        modes, km = whole.conductors.modes(), whole.length_km
        is_short = km * math.sqrt(modes.x_ohm[0] * modes.b_s[0]) / self._omega < self._step_s
        lumped_ohm = km * (modes.r_ohm if is_short else modes.lumped_r_ohm / 2)
        firsts = []
        for k, weights in enumerate(modes.weights.tolist()):
            is_slowest = k == len(modes.weights) - 1
            r_ohm = modes.r_ohm[k, k] - (0 if is_short else modes.lumped_r_ohm[k, k])
            ends = mode_terms(whole.start, weights), mode_terms(whole.end, weights)
            losses = ModeLosses(whole.conductors, k) if whole.frequency_dependent else None
            span = Span(*ends, km, complex(r_ohm, modes.x_ohm[k]), complex(0, modes.b_s[k]), is_slowest, losses)
            firsts.append(len(self._numbers))
            if is_short:
                self._add_pi_section(span)
            else:
                self._add_waves(span, GROUND if is_slowest else AERIAL, float(lumped_ohm[k, k]))
        for row, column in zip(*lumped_ohm.nonzero(), strict=True):
            for end in range((1 if is_short else 2) if row != column else 0):
                self.mutual_ohms.append((firsts[row] + end, firsts[column] + end, lumped_ohm[row, column]))

    def _add_span(self, span: Span, kind: int) -> None:
        if span.length_km * math.sqrt(span.z_ohm_per_km.imag * span.y_s_per_km.imag) / self._omega < self._step_s:
            self._add_pi_section(span)
        else:
            self._add_waves(span, kind)

    def _add_pi_section(self, span: Span) -> None:
        """For a span that a wave crosses within a step, which so loses nothing."""
        self._add_lump(between(span.start, span.end), span.z_ohm_per_km * span.length_km)
        self._add_lump(span.start, 2 / (span.y_s_per_km * span.length_km))
        self._add_lump(span.end, 2 / (span.y_s_per_km * span.length_km))

    def _add_waves(self, span: Span, kind: int, end_ohm: float = 0.0) -> None:
        z_ohm, y_s = span.z_ohm_per_km * span.length_km, span.y_s_per_km * span.length_km
        travel_s = max(math.sqrt(z_ohm.imag * y_s.imag) / self._omega, self._step_s)
        surge_ohm, ohm = math.sqrt(z_ohm.imag / y_s.imag), z_ohm.real
        shelves: list[Shelf] = []
        if span.losses is not None:
            shelves, late_s, nepers = rounding(span, span.losses, self._frequency_hz, self._step_s)
            travel_s, ohm = max(travel_s - late_s, self._step_s), ohm - nepers * surge_ohm
        delay = int(travel_s / self._step_s)
        fraction = travel_s / self._step_s - delay
        forward, backward = self._take_cells(delay + 2), self._take_cells(delay + 2)
        wanted = max(ohm / (2 * surge_ohm) / MOST_ECHO[kind], travel_s / MOST_SPACING_S[kind])
        pieces = max(1, min(math.ceil(wanted), delay // RESISTOR_STEPS, MOST_LUMPS))
        port = (surge_ohm + ohm / (2 * pieces) + end_ohm, surge_ohm, 0.5, 2 * (1 - fraction), 2 * fraction)
        self._add_branch(span.start, port, backward + delay, forward)
        self._add_branch(span.end, port, forward + delay, backward)
        for piece in range(1, pieces):
            along = (2 * piece * delay + pieces) // (2 * pieces)
            self._resistor_cells += (forward + along, backward + delay - along)
        self._reflections += [ohm / (ohm + 2 * pieces * surge_ohm)] * (pieces - 1)
        for rate, depth in shelves:
            self._shelf_cells += (forward, backward)
            self._shelf_values += (rate, depth, 0.0) * 2
