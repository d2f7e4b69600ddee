"""Relays kept from case to case, because making one costs more than running ten cases."""

import pickle
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from relayfw.errors import RelayError
from relayfw.graph.scheme import Scheme
from relayfw.grid.network import Named, Network
from relayfw.relay import Relay

_MOST_KEPT = 48


class Relays:
    """One scheme's relays on one network, whose sources may vary."""

    def __init__(self, scheme: Scheme, network: Network, target: str) -> None:
        self._scheme, self._network, self._target = scheme, network, target
        self._kept: dict[Any, Relay] = {}
        self._reads_sources: dict[str, bool] = {}

    def get(self, settings: Mapping[str, Any], network: Network) -> Relay:
        """A relay that behaves as one made for `network`. Its own `network` may have other sources."""
        impedances = _impedances(network)
        if impedances == _impedances(self._network) or not self._depends_on_sources(settings):
            network, impedances = self._network, None
        key = repr(settings), impedances
        self._kept[key] = self._kept.pop(key, None) or Relay(self._scheme, network, self._target, settings=settings)
        if len(self._kept) > _MOST_KEPT:
            del self._kept[next(iter(self._kept))]
        return self._kept[key]

    def _depends_on_sources(self, settings: Mapping[str, Any]) -> bool:
        """One that can be made with no sources at all, and comes out the same, takes nothing from them."""
        key = repr(settings)
        if key not in self._reads_sources:
            if len(self._reads_sources) > _MOST_KEPT:
                self._reads_sources.clear()
            try:
                blind = Relay(self._scheme, replace(self._network, sources=Named()), self._target, settings=settings)
                self._reads_sources[key] = _constants(blind) != _constants(self.get(settings, self._network))
            except (RelayError, pickle.PicklingError, TypeError, AttributeError):
                self._reads_sources[key] = True
        return self._reads_sources[key]


def _impedances(network: Network) -> Any:
    return tuple((source.z1_ohm, source.z0_ohm) for source in network.sources.values())


def _constants(relay: Relay) -> list[bytes]:
    graphs = [plan.graph for plan in relay.plans]
    values: list[Any] = [(graph.adc_rate_hz, graph.report_after_ms, graph.extra_delay_ms) for graph in graphs]
    stages = [each for graph in graphs for node in graph.nodes.values() for each in node.copies]
    return [pickle.dumps(each) for each in (*values, *(value for stage in stages for value in vars(stage).values()))]
