"""Trains the classifier on simulated faults, and scores it on networks that it has not seen.

python train.py weights.npz      trains, writes the weights and scores them
python train.py                  scores the weights that come with the package
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from relayfw_fault_classifier.classifier import FEATURES, TYPES, features
from scipy.optimize import minimize
from scipy.special import log_softmax

import relayfw

STUDY = Path(__file__).with_name("faults.toml")
TRAINED_ON = ("moose-400kv", "parallel-230kv")
TESTED_ON = ("dorsey-500kv", "double-circuit-400kv")
HIDDEN = 16
DECAY = 1e-4
REAL_CTS = {"transducers.ct.kind": "saturating_ct", "transducers.ct.remanence": 0.6}
# What is learnt from must not depend on any weights.
FRONT_END = """
scheme.extends = "fault-classifier"
stage.network.remove = true
output.phases = "fault.phases"
"""


def runs(network: str, cases: int, seed: int, relay: relayfw.Relay) -> Iterator[tuple[int, relayfw.Result, int]]:
    """Each fault of a sweep that starts the relay: its type, the run, and the sample at which the type is read."""
    for row in relayfw.sweep(relay, network, STUDY, cases=cases, seed=seed, jobs=1):
        if row.trip:
            loading = relayfw.Loading(sir=row.sir, remote_sir=row.remote_sir, load_angle_deg=row.load_angle_deg)
            fault = relayfw.Fault(row.fault, row.on, row.at, row.rf, row.angle)
            result = relay.run(relayfw.simulate(loading.applied_to(relay.network), fault))
            if result.trip:
                yield TYPES.index(row.fault), result, int(np.argmax(result.signal("settled")))


def train(cases: int) -> dict[str, np.ndarray]:
    """Cross-entropy with weight decay, minimised by L-BFGS from a seeded start."""
    examples = [
        (features(result.signal("fault.change")[sample]), label)
        for network in TRAINED_ON
        for label, result, sample in runs(network, cases, 1, relayfw.Relay(FRONT_END, network))
    ]
    x, wanted = np.array([each for each, _ in examples]), np.eye(len(TYPES))[[label for _, label in examples]]
    shapes = {"w1": (HIDDEN, FEATURES), "b1": (HIDDEN,), "w2": (len(TYPES), HIDDEN), "b2": (len(TYPES),)}
    ends = np.cumsum([np.prod(shape) for shape in shapes.values()])

    def unpacked(flat: np.ndarray) -> list[np.ndarray]:
        return [each.reshape(shape) for each, shape in zip(np.split(flat, ends[:-1]), shapes.values(), strict=True)]

    def loss_and_gradient(flat: np.ndarray) -> tuple[float, np.ndarray]:
        w1, b1, w2, b2 = unpacked(flat)
        hidden = np.tanh(x @ w1.T + b1)
        logs = log_softmax(hidden @ w2.T + b2, axis=1)
        outer = (np.exp(logs) - wanted) / len(x)
        inner = outer @ w2 * (1 - hidden**2)
        gradient = np.concatenate([inner.T @ x, inner.sum(axis=0), outer.T @ hidden, outer.sum(axis=0)], axis=None)
        return DECAY / 2 * flat @ flat - (wanted * logs).sum() / len(x), gradient + DECAY * flat

    start = np.random.default_rng(0).normal(0, 0.3, ends[-1])
    best = minimize(loss_and_gradient, start, jac=True, method="L-BFGS-B", options={"maxiter": 1000})
    print(f"Trained on {len(x)} faults on {' and '.join(TRAINED_ON)}.\n")
    return dict(zip(shapes, unpacked(best.x), strict=True))


def score(network: str, cases: int, target: str, settings: dict[str, object]) -> tuple[np.ndarray, int, int]:
    """The counts by true and by named type, and how often the network and the yardstick named the right phases."""
    counts, ours, yardstick = np.zeros((len(TYPES), len(TYPES)), int), 0, 0
    for label, result, sample in runs(
        network, cases, 2, relayfw.Relay("fault-classifier", network, target, settings=settings)
    ):
        counts[label, result.signal("network.type")[sample]] += 1
        phases = [phase in TYPES[label] for phase in "ABC"]
        ours += result.signal("network.phases")[sample].tolist() == phases
        yardstick += result.signal("fault.phases")[sample].tolist() == phases
    return counts, ours, yardstick


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("weights", nargs="?", type=Path, help="the .npz file to write")
    parser.add_argument("--cases", type=int, default=1000, help="on each network")
    parser.add_argument("--target", default="sim", help="on which to score")
    options = parser.parse_args()
    settings: dict[str, object] = {}
    if options.weights:
        weights = train(options.cases)
        with options.weights.open("wb") as file:
            np.savez(file, **weights)
        settings["weights"] = options.weights
    print("| Network | CTs | Faults seen | Right type | Right phases | Yardstick's phases | Confusions |")
    print("|---|---|--:|--:|--:|--:|---|")
    for network in TESTED_ON:
        for cts, changes in (("ideal", {}), ("saturating", REAL_CTS)):
            counts, ours, yardstick = score(network, options.cases, options.target, settings | changes)
            shares = " | ".join(f"{100 * each / counts.sum():.1f} %" for each in (counts.trace(), ours, yardstick))
            wrong = sorted((-n, f"{TYPES[a]} as {TYPES[b]}") for (a, b), n in np.ndenumerate(counts) if n and a != b)
            confusions = ", ".join(f"{words} ({-n})" for n, words in wrong) or "none"
            print(f"| `{network}` | {cts} | {counts.sum()} | {shares} | {confusions} |", flush=True)


if __name__ == "__main__":
    main()
