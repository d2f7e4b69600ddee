"""Which conductors a source can reach, with the breakers' poles as they stand."""

from collections import defaultdict
from collections.abc import Collection
from itertools import product

from relayfw.grid.circuit import Circuit, Join

Conductor = tuple[int, int]
"""A node and a phase."""


def fed_conductors(circuit: Circuit, open_poles: Collection[tuple[str, int]]) -> set[Conductor]:
    """What only capacitance or induction feeds is left out."""
    joins = [
        *circuit.joins,
        *(Join(piece.start, piece.end) for route in circuit.routes.values() for piece in route.pieces),
    ]
    pairs = [
        ((join.one, phase), (join.other, other))
        for join in joins
        for phase, other in product(range(3), repeat=2)
        if phase == other or join.mixes_phases
    ]
    for name, (bus, inner) in circuit.breakers.items():
        pairs += [((bus, pole), (inner, pole)) for pole in range(3) if (name, pole) not in open_poles]
    neighbours: dict[Conductor, list[Conductor]] = defaultdict(list)
    for one, other in pairs:
        neighbours[one].append(other)
        neighbours[other].append(one)
    waiting = [(lump.terms[0][0], phase) for lump in circuit.lumps if lump.emf_v for phase in range(3)]
    fed: set[Conductor] = set()
    while waiting:
        if (conductor := waiting.pop()) not in fed:
            fed.add(conductor)
            waiting += neighbours[conductor]
    return fed
