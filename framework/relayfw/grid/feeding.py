"""Which conductors a source can reach, with the breakers' poles as they stand."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from functools import partial
from itertools import product

from relayfw.grid.circuit import Circuit, Join

Conductor = tuple[int, int]
"""A node and a phase."""


def fed_conductors(
    circuit: Circuit, open_poles: Collection[tuple[str, int]], stopped: Collection[str] = ()
) -> set[Conductor]:
    """What only capacitance or induction feeds is left out, and so is what only the `stopped` plants reach."""
    sources = [lump.terms[0][0] for lump in circuit.lumps if lump.emf_v]
    plants = [plant.node for plant in circuit.plants if plant.name not in stopped]
    return conductors_joined(circuit, open_poles)(sources + plants)


def conductors_joined(
    circuit: Circuit, open_poles: Collection[tuple[str, int]]
) -> Callable[[Iterable[int]], set[Conductor]]:
    """A function that gives the conductors which some nodes reach."""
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
    return partial(_reached, neighbours)


def _reached(neighbours: dict[Conductor, list[Conductor]], nodes: Iterable[int]) -> set[Conductor]:
    waiting = [(node, phase) for node in nodes for phase in range(3)]
    fed: set[Conductor] = set()
    while waiting:
        if (conductor := waiting.pop()) not in fed:
            fed.add(conductor)
            waiting += neighbours[conductor]
    return fed
