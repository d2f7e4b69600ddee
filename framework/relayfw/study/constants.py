"""What users' stages hold and run once they are set up, wherever they got it from.

Our own stages take everything from their settings and the network, which a sweep's fingerprint covers.
"""

from collections.abc import Iterator
from types import FunctionType
from typing import Any
from weakref import WeakKeyDictionary

from relayfw.base.errors import SubsetError
from relayfw.extension.registry import registry
from relayfw.extension.stage import Stage
from relayfw.graph.node import Node
from relayfw.graph.schedule import Slot
from relayfw.kernel.ctext import FLOAT64, Names
from relayfw.kernel.emit import Emitter
from relayfw.runtime.relay import Relay
from relayfw.runtime.tick_code import TickCode
from relayfw.study.content import content_digest, names_used

_digests: WeakKeyDictionary[Relay, str] = WeakKeyDictionary()


def constants_digest(relay: Relay) -> str:
    """Empty for a relay with only our own stages."""
    if relay not in _digests:
        nodes = [node for plan in relay.plans for node in plan.graph.nodes.values()]
        users = [node for node in nodes if not registry().is_built_in(type(node.stage))]
        _digests[relay] = content_digest([_node_digest(node) for node in users]) if users else ""
    return _digests[relay]


def _node_digest(node: Node) -> str:
    stage_class = type(node.stage)
    members = _members_run(stage_class)
    held = [
        [getattr(stage, name) for name in _attributes(node, stage)]
        for stage in {id(each): each for each in node.copies}.values()
    ]
    package = stage_class.__module__.partition(".")[0]
    return content_digest([node.name, node.rate_hz, node.settings, members, held, list(_c_text(node))], package)


def _attributes(node: Node, stage: Stage) -> list[str]:
    """Those that running can read, so that one which only notes the time of `setup`, say, does not count."""
    of_framework = ["fill_samples", "ideal_gain", "reads_previous", "role"]
    if isinstance(node.kernel, SubsetError):
        return [*of_framework, *sorted(vars(stage))]
    return [*of_framework, *node.kernel.settings, *node.kernel.state]


def _members_run(stage_class: type[Stage]) -> dict[str, Any]:
    """The methods that decide a row, and the members of the class that they name."""
    defined = {name: member for each in reversed(stage_class.__mro__[:-1]) for name, member in vars(each).items()}
    settings = stage_class.interface().settings
    members: dict[str, Any] = {}
    waiting = ["step", "decided_by"]
    while waiting:
        if (name := waiting.pop()) in defined and name not in members and name not in settings:
            members[name] = defined[name]
            function = getattr(defined[name], "fget", None) or getattr(defined[name], "__func__", defined[name])
            waiting += sorted(names_used(function.__code__)) if isinstance(function, FunctionType) else ()
    return members


def _c_text(node: Node) -> Iterator[str]:
    """The translator reads the source, which may be newer than the code that Python imported."""
    if not isinstance(node.kernel, SubsetError):
        emitter = Emitter(FLOAT64, Names())
        code = TickCode("digest", [Slot(node, 1, 0, 0)], emitter, 0, lambda signal: "input")
        code.call_lines(code.slots, lambda node, port: "input")
        yield from emitter.definitions
