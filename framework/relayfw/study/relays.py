"""Relays kept from case to case, because making one costs more than running ten cases."""

import pickle
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from relayfw.base.errors import RelayError
from relayfw.graph.scheme import Scheme
from relayfw.grid.network import Named, Network
from relayfw.runtime.relay import Relay
from relayfw.runtime.target import Target
from relayfw.study.constants import constants_digest
from relayfw.study.job import assignments

_MOST_KEPT = 100
_OF_SOURCES = {"local_z1", "local_z0", "remote_z1", "remote_z0"}


class Relays:
    """One scheme's relays on one network, whose sources may vary."""

    def __init__(self, scheme: Scheme, target: str | Target) -> None:
        self._scheme, self._target = scheme, target
        self._kept: dict[tuple[str, Any], Relay] = {}
        """By settings and source impedances, or by settings and None if any sources will do. The stalest is first."""
        self._reads_sources: set[str] = set()

    def get(self, settings: Mapping[str, Any], network: Network) -> Relay:
        """A relay that behaves as one made for `network`. Its own `network` may have other sources."""
        written = repr(assignments(settings))
        sources = network.without_plants(as_sources=True).sources
        key: tuple[str, Any] = written, tuple((each.z1_ohm, each.z0_ohm) for each in sources.values())
        if (written, None) in self._kept:
            key = written, None
        elif key not in self._kept and written not in self._reads_sources:
            alike = next((other for other in self._kept if other[0] == written), None)
            if alike and self._ignores_sources(self._kept[alike], settings):
                key = written, None
                self._kept[key] = self._kept.pop(alike)
            elif alike:
                self._reads_sources.add(written)
        relay = self._kept.pop(key) if key in self._kept else self._make(settings, network)
        self._kept[key] = relay
        if len(self._kept) > _MOST_KEPT:
            del self._kept[next(iter(self._kept))]
            self._reads_sources &= {each for each, _ in self._kept}
        return relay

    def _make(self, settings: Mapping[str, Any], network: Network) -> Relay:
        return Relay(self._scheme, network, self._target, settings=settings)

    def _ignores_sources(self, relay: Relay, settings: Mapping[str, Any]) -> bool:
        """One that can be made with no sources at all, and comes out the same, takes nothing from them."""
        # Our own stages get the sources only through their settings, but a user's may read them in `setup`.
        if not (constants_digest(relay) or any(plan.graph.system_read & _OF_SOURCES for plan in relay.plans)):
            return True
        network = relay.network.without_plants(as_sources=True)
        sources = network.sources
        # A setting may fall back on a constant, or be clamped to one, so the extremes are tried as well.
        scaled = [
            {name: replace(each, z1_ohm=each.z1_ohm * k, z0_ohm=each.z0_ohm * k) for name, each in sources.items()}
            for k in (1e-3, 1e3)
        ]
        try:
            networks = (replace(network, sources=Named(each)) for each in ({}, *scaled))
            return all(_constants(self._make(settings, each)) == _constants(relay) for each in networks)
        except (RelayError, pickle.PicklingError, TypeError, AttributeError):
            return False


def _constants(relay: Relay) -> list[bytes]:
    graphs = [plan.graph for plan in relay.plans]
    values: list[Any] = [(graph.adc_rate_hz, graph.report_after_ms, graph.extra_delay_ms) for graph in graphs]
    stages = [each for graph in graphs for node in graph.nodes.values() for each in node.copies]
    return [pickle.dumps(each) for each in (*values, *(value for stage in stages for value in vars(stage).values()))]
