"""Two circuits that run side by side: coupled in their zero sequence, or wire by wire on one tower."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from pydantic import Field

from relayfw.base.line import Section
from relayfw.base.tomlfile import Table
from relayfw.grid.circuit import Circuit, Span, TowerSpan
from relayfw.grid.conductors import Conductors
from relayfw.grid.elements.element import Element, Reading
from relayfw.grid.elements.fields import LineImpedance, Name
from relayfw.grid.elements.line import Line, sequence_span
from relayfw.grid.elements.section import TowerSection
from relayfw.grid.modes import AERIAL, GROUND, HALF_ROOT
from relayfw.grid.route import Piece


class CouplingTable(Table):
    lines: list[Name] = Field(min_length=2, max_length=2)
    z0m_ohm_per_km: LineImpedance | None = None
    b0m_us_per_km: float | None = Field(None, ge=0)


class Stretch(NamedTuple):
    """Where two lines run together, as fractions of each one's length, from its `from` bus."""

    first: tuple[float, float]
    second: tuple[float, float]


@dataclass(frozen=True)
class Coupling(Element):
    lines: tuple[str, str]
    z0m_ohm_per_km: complex
    """On a tower, the mean over the stretches that they share."""
    y0m_s_per_km: complex | None = None
    opposed: bool = False
    """The second line's `to` end lies beside the first line's `from` end."""
    stretches: tuple[Stretch, ...] = (Stretch((0.0, 1.0), (0.0, 1.0)),)

    kind = "coupling"
    table = CouplingTable

    @classmethod
    def read(cls, table: CouplingTable, reading: Reading) -> Self:
        names = table.lines[0], table.lines[1]
        first, second = (reading.elements["line"][name] for name in names)
        coupled = [*names, *(name for each in reading.elements["coupling"].values() for name in each.lines)]
        if len(set(coupled)) < len(coupled):
            raise reading.error("a line can be coupled to one other line only", "lines")
        opposed = first.from_bus == second.to_bus or first.to_bus == second.from_bus
        if any(isinstance(section, TowerSection) for section in first.sections + second.sections):
            reading.refuse(table, ("z0m_ohm_per_km", "b0m_us_per_km"), "is for lines that have no tower")
            return cls._on_towers(names, opposed, reading)
        if table.z0m_ohm_per_km is None:
            raise reading.error('"z0m_ohm_per_km" is missing')
        mutual = complex(*table.z0m_ohm_per_km)
        beside = second.sections[::-1] if opposed else second.sections
        if list(map(_ground_mode, first.sections)) != list(map(_ground_mode, beside)):
            cause = "coupled lines need sections with the same length_km, z0_ohm_per_km and b0_us_per_km"
            raise reading.error(cause, "lines")
        if any(mutual.real > s.z0_ohm_per_km.real or mutual.imag > 0.95 * s.z0_ohm_per_km.imag for s in beside):
            cause = "the mutual R can be at most the lines' own R0, and X 95 % of their X0"
            raise reading.error(cause, "z0m_ohm_per_km")
        if any((table.b0m_us_per_km or 0) * 1e-6 > 0.95 * s.y0_s_per_km.imag for s in beside):
            cause = "the mutual susceptance can be at most 95 % of the lines' own b0_us_per_km"
            raise reading.error(cause, "b0m_us_per_km")
        return cls(names, mutual, None if table.b0m_us_per_km is None else 1e-6j * table.b0m_us_per_km, opposed)

    @classmethod
    def _on_towers(cls, names: tuple[str, str], opposed: bool, reading: Reading) -> Self:
        """Pair the sections on towers of six phases, and move the second line to the last three of those."""
        lines: dict[str, Line] = reading.elements["line"]
        first, second = (lines[name] for name in names)
        ours, theirs = _shared(first), _shared(second)[:: -1 if opposed else 1]
        if not ours or [section for _, section in ours] != [section for _, section in theirs]:
            raise reading.error(
                f'lines "{names[0]}" and "{names[1]}" need the same sections on towers of six phases, with the same '
                "length_km, tower, transposed and frequency_dependent",
                "lines",
            )
        sections = list(second.sections)
        for index, each in theirs:
            sections[index] = TowerSection.of(each.conductors, 1, each.length_km, each.frequency_dependent)
        lines[names[1]] = replace(second, sections=tuple(sections))
        mutual_ohm = sum(Conductors(each.conductors.tower, True).z_ohm()[2, 5] * each.length_km for _, each in ours)
        one, other = ((0.0, *line.joints, 1.0) for line in (first, second))
        stretches = [
            Stretch((one[i], one[i + 1]), (other[j], other[j + 1])) for (i, _), (j, _) in zip(ours, theirs, strict=True)
        ]
        return cls(
            names, complex(mutual_ohm) / sum(each.length_km for _, each in ours), None, opposed, tuple(stretches)
        )

    def share_of(self, line: str) -> float:
        """The fraction of one of the lines that runs beside the other."""
        return sum(end - start for start, end in (each[self.lines.index(line)] for each in self.stretches))

    def match_cuts(self, circuit: Circuit) -> None:
        """Cut each line wherever the other is cut."""
        first, second = (circuit.routes[name] for name in self.lines)
        for (start, end), (low, high) in self.stretches:
            origin, scale = high if self.opposed else low, (-1 if self.opposed else 1) * (high - low) / (end - start)
            for at in second.cuts:
                if low < at < high:
                    first.cut(start + (at - origin) / scale)
            beside = [origin + (at - start) * scale for at in first.cuts if start < at < end]
            second.cuts = sorted([*(at for at in second.cuts if not low < at < high), *beside])
            first.shared.append((start, end))
            second.shared.append((low, high))

    def add_to(self, circuit: Circuit, name: str) -> None:
        first, second = (circuit.routes[name] for name in self.lines)
        for (start, end), (low, high) in self.stretches:
            ours = [piece for piece in first.pieces if start < piece.middle < end]
            theirs = [piece for piece in second.pieces if low < piece.middle < high]
            if self.opposed:
                theirs = [piece._replace(start=piece.end, end=piece.start) for piece in reversed(theirs)]
            for one, other in zip(ours, theirs, strict=True):
                if isinstance(section := one.section, TowerSection):
                    ends = (one.start, other.start), (one.end, other.end)
                    circuit.tower_spans.append(
                        TowerSpan(*ends, one.length_km, section.conductors, section.frequency_dependent)
                    )
                else:
                    circuit.spans[AERIAL].extend(sequence_span(circuit, piece, 0) for piece in (one, other))
                    circuit.spans[GROUND].extend(self._ground_modes(circuit, one, other))

    def _ground_modes(self, circuit: Circuit, one: Piece, other: Piece) -> list[Span]:
        """The ground modes of two like circuits travel as their sum and their difference."""
        section, z_mutual, y_mutual = one.section, self.z0m_ohm_per_km, self.y0m_s_per_km
        if y_mutual is None:
            # The difference stays between the conductors, so it should travel no faster than an aerial mode.
            b_aerial_speed = section.z1_ohm_per_km.imag * section.y1_s_per_km.imag
            b_aerial_speed /= (section.z0_ohm_per_km - z_mutual).imag
            y_mutual = 1j * min(max(b_aerial_speed - section.y0_s_per_km.imag, 0.0), 0.5 * section.y0_s_per_km.imag)
        return [
            sequence_span(circuit, one, 1 + sign, ground=True)._replace(
                start=((one.start, HALF_ROOT), (other.start, sign * HALF_ROOT)),
                end=((one.end, HALF_ROOT), (other.end, sign * HALF_ROOT)),
                z_ohm_per_km=section.z0_ohm_per_km + sign * z_mutual,
                y_s_per_km=section.y0_s_per_km - sign * y_mutual,
            )
            for sign in (1, -1)
        ]


def pair_circuits(reading: Reading) -> None:
    """Pair the lines on six-phase towers that no table has paired: the only two, or two between the same buses."""
    lines: dict[str, Line] = reading.elements["line"]
    couplings: dict[str, Coupling] = reading.elements["coupling"]
    paired = {name for each in couplings.values() for name in each.lines}
    waiting = {name: shared for name, line in lines.items() if name not in paired and (shared := _shared(line))}
    towers = {name: {each.conductors.tower.name for _, each in shared} for name, shared in waiting.items()}
    while waiting:
        name = next(iter(waiting))
        (index, section), *_ = waiting.pop(name)
        here = replace(reading, keys=("line", name, "section", index))
        others = [other for other in waiting if towers[other] == towers[name]]
        if len(others) > 1:
            others = [other for other in others if {*lines[other].buses} == {*lines[name].buses}]
        if len(others) != 1:
            raise here.error(
                f'tower "{section.conductors.tower.name}" carries two circuits, and the other one is not plain; '
                'give it as a line on the same towers, and name both in a [coupling] table\'s "lines"',
                "tower",
            )
        del waiting[others[0]]
        couplings[f"{name} and {others[0]}"] = Coupling.read(
            CouplingTable.model_validate({"lines": [name, others[0]]}), here
        )


def _shared(line: Line) -> list[tuple[int, TowerSection]]:
    return [(k, each) for k, each in enumerate(line.sections) if isinstance(each, TowerSection) and each.is_shared]


def _ground_mode(section: Section) -> tuple[float, complex, complex]:
    return section.length_km, section.z0_ohm_per_km, section.y0_s_per_km
