"""A network's overview in words and tables, for `check` and for the reports."""

from typing import NamedTuple

from relayfw.grid.overview import EndStrength, Overview
from relayfw.report.wording import figure_text


class Rows(NamedTuple):
    """A heading that starts with ">" is for a column of numbers."""

    headings: list[str]
    rows: list[list[str]]


def bus_table(overview: Overview) -> Rows:
    return Rows(
        ["Bus", ">kV", ">V (pu)", ">Angle (°)", ">3-phase kA", ">MVA", ">Earth kA", ">MVA"],
        [
            [
                *(name, f"{bus.nominal_kv:g}", f"{bus.voltage_pu:.3f}", f"{bus.angle_deg:z.1f}"),
                *map(figure_text, (bus.three_phase_ka, bus.three_phase_mva, bus.earth_fault_ka, bus.earth_fault_mva)),
            ]
            for name, bus in overview.buses.items()
        ],
    )


def flow_table(overview: Overview) -> Rows:
    return Rows(
        ["Into", "From bus", ">MW", ">Mvar", ">A"],
        [
            [each.element, each.bus or "–", *map(figure_text, (each.mw, each.mvar, 1e3 * each.current_ka))]
            for each in overview.flows
        ],
    )


def strength_sentences(overview: Overview) -> list[str]:
    def sentence(name: str, end: EndStrength) -> str:
        if end.sir is None or end.earth_sir is None:
            return f"The {name} end, {end.bus}, has no SIR, since no source is behind it."
        return (
            f"The SIR at the {name} end, {end.bus}, is {figure_text(end.sir)}, "
            f"and {figure_text(end.earth_sir)} for earth faults."
        )

    if not overview.buses:
        return ["It has no load flow, so it serves only to replay records."]
    return [sentence(*each) for each in overview.ends.items()]
