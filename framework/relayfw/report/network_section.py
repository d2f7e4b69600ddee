"""The part of a report that shows the network."""

from collections.abc import Sequence

from relayfw.grid.fault import Fault
from relayfw.grid.network import Network
from relayfw.grid.overview import network_overview
from relayfw.report.network_tables import bus_table, flow_table, strength_sentences
from relayfw.report.one_line import one_line_diagram
from relayfw.report.page import Page


def add_network(page: Page, network: Network, state: str, faults: Sequence[Fault] = ()) -> None:
    """`state` says which moment the figures are for."""
    overview = network_overview(network)
    page.heading("Network")
    page.warnings(each for each in overview.warnings if each not in network.warnings)
    page.markup(one_line_diagram(network, overview, faults))
    page.text(" ".join(strength_sentences(overview)))
    if overview.buses:
        page.text(
            f"The figures are {state}, with every breaker closed. Each bus has its voltage, and its three-phase and "
            "earth fault levels. A branch's flow is at the end where it is written, and both MW and Mvar count along "
            "the arrow. Wires that cross are not joined.",
            "quiet",
        )
        with page.folded("Fault levels and load flow"), page.columns():
            page.table(*bus_table(overview))
            page.table(*flow_table(overview))
