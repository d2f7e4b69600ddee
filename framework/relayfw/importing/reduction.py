"""Choosing the parts to keep, and eliminating every other bus from the admittance matrices."""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from relayfw.base.arrays import Complexes
from relayfw.importing.assumptions import ASSUMPTIONS
from relayfw.importing.model import Part, WholeNetwork

if TYPE_CHECKING:
    from scipy.sparse import csc_array

    Sparse = csc_array[np.complex128]

# A leak to earth, as a share of a bus's own admittance, which gives an unearthed network a solution.
LEAK = 1e-13


def kept_buses(whole: WholeNetwork, depth: int) -> dict[int, int]:
    """The buses within `depth` branches of the protected line, and those across a transformer from them.

    They are in order of nearness, each with the clock number by which it lags the protected line.
    """
    branches = defaultdict(list)
    for part in whole.parts:
        if part.entry and len(part.buses) == 2:
            branches[part.buses[0]].append((part.entry.kind, part.buses[1], part.clock))
            branches[part.buses[1]].append((part.entry.kind, part.buses[0], -part.clock))
    clocks = dict.fromkeys(whole.protected.buses, 0)
    for step in range(depth + 1):
        for bus, clock in list(clocks.items()):
            for kind, other, lag in branches[bus]:
                if step < depth or kind == "transformer":
                    clocks.setdefault(other, (clock + lag) % 12)
    return clocks


def is_kept(part: Part, clocks: dict[int, int]) -> bool:
    if part.entry is None or not all(bus in clocks for bus in part.buses):
        return False
    return (clocks[part.buses[-1]] - clocks[part.buses[0]] - part.clock) % 12 == 0


def admittances(parts: Iterable[Part], size: int, zero_sequence: bool) -> "Sparse":
    from scipy.sparse import coo_array

    rows, columns, values = list[int](), list[int](), list[complex]()
    for part in parts:
        rows += [bus for bus in part.buses for _ in part.buses]
        columns += part.buses * len(part.buses)
        values += (part.y0 if zero_sequence else part.y1).ravel().tolist()
    return coo_array(
        (np.array(values, complex), (np.array(rows, np.intp), np.array(columns, np.intp))), (size, size)
    ).tocsc()


def eliminate(y: "Sparse", keep: Sequence[int], injected: Complexes) -> tuple[Complexes, Complexes]:
    """Kron's reduction: the admittances among the kept buses, and the currents that the others inject into them."""
    from scipy.sparse import diags_array
    from scipy.sparse.linalg import splu

    kept = np.array(keep, int)
    others = np.setdiff1d(_joined(y, keep), kept)
    among = y[kept][:, kept].toarray()
    if not len(others):
        return among, injected[kept]
    inner = y[others][:, others]
    factors = splu((inner + diags_array(LEAK * abs(inner.diagonal()))).tocsc())
    outward = y[kept][:, others]
    return (
        np.asarray(among - outward @ factors.solve(y[others][:, kept].toarray())),
        injected[kept] - outward @ factors.solve(injected[others]),
    )


def thevenin(y: Complexes) -> Complexes:
    """The impedance at each bus."""
    leak = LEAK * np.maximum(abs(np.diag(y)), 1)
    return np.diag(np.linalg.inv(y + np.diag(leak))).astype(complex)


def _joined(y: "Sparse", buses: Sequence[int]) -> list[int]:
    from scipy.sparse.csgraph import connected_components

    _, island = connected_components((abs(y) > 0).astype(np.int8), directed=False)
    return [int(bus) for bus in np.flatnonzero(np.isin(island, island[list(buses)]))]


def assumptions_needed(whole: WholeNetwork, keep: Sequence[int]) -> Iterator[tuple[str, Part]]:
    """Those that can change a result. Zero-sequence data beyond a delta winding cannot."""
    size = len(whole.buses)
    reach = {zero: set(_joined(admittances(whole.parts, size, zero), keep)) for zero in (False, True)}
    for part in whole.parts:
        for name in part.assumed:
            if reach[ASSUMPTIONS[name].zero_sequence].intersection(part.buses):
                yield name, part


def turn(clock: int) -> complex:
    return cmath.rect(1, -math.pi / 6 * clock)
