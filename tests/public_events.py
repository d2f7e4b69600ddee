"""The recorded two-ended events among the reference records."""

import csv
from functools import cache

from relayfw import Relay
from shared_data import SHARED

PUBLIC = SHARED / "public"


@cache
def event(name):
    with (PUBLIC / "cases.csv").open(encoding="utf-8") as file:
        return next(row for row in csv.DictReader(file) if row["name"] == name)


@cache
def _relay(scheme, network, target, settings):
    return Relay(scheme, PUBLIC / "networks" / f"{network}.toml", target, settings=dict(settings))


def relay_for(scheme, name, target="sim", **settings):
    return _relay(scheme, event(name)["network"], target, tuple(settings.items()))


@cache
def replay(scheme, name, target="sim", **settings):
    row = event(name)
    relay = relay_for(scheme, name, target, **settings)
    return relay.replay(PUBLIC / row["local"], PUBLIC / row["remote"], channels=row["channels"])
