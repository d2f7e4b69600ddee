"""A least-squares phasor estimator, and a distance relay that uses it."""

from pathlib import Path

from relayfw import Stage, hookimpl
from relayfw_least_squares.estimator import LeastSquaresPhasor


@hookimpl
def relayfw_stages() -> list[type[Stage]]:
    return [LeastSquaresPhasor]


@hookimpl
def relayfw_scheme_folders() -> list[Path]:
    return [Path(__file__).parent / "schemes"]
