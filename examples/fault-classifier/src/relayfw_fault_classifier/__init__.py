"""A small neural network that names the type of a fault, and a scheme that uses it."""

from pathlib import Path

from relayfw import Stage, hookimpl
from relayfw_fault_classifier.classifier import FaultClassifier


@hookimpl
def relayfw_stages() -> list[type[Stage]]:
    return [FaultClassifier]


@hookimpl
def relayfw_scheme_folders() -> list[Path]:
    return [Path(__file__).parent / "schemes"]
