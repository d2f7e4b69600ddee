"""The kinds of element that a network holds. A new kind is one file here, and its class in KINDS."""

from relayfw.grid.elements.arrester import Arrester
from relayfw.grid.elements.coupling import Coupling
from relayfw.grid.elements.element import Element
from relayfw.grid.elements.equivalent import Equivalent
from relayfw.grid.elements.inverter import Inverter
from relayfw.grid.elements.line import Line
from relayfw.grid.elements.load import Load
from relayfw.grid.elements.reactor import Reactor
from relayfw.grid.elements.series_capacitor import SeriesCapacitor
from relayfw.grid.elements.shunt import Shunt
from relayfw.grid.elements.source import Source
from relayfw.grid.elements.transformer import Transformer

KINDS: tuple[type[Element], ...] = (
    Line,
    Source,
    Load,
    Shunt,
    Reactor,
    SeriesCapacitor,
    Coupling,
    Transformer,
    Equivalent,
    Arrester,
    Inverter,
)
