"""The compiled hybrid graph against real time, and against the same relay written by hand as one C loop."""

import ctypes
import time
from pathlib import Path

import numpy as np

from relayfw import Fault, Relay, simulate
from relayfw.kernel.toolchain import load_library
from relayfw.records.resample import resample

REPEATS = 40


def fused_settings(plan):
    """The baseline's settings struct, which holds only doubles."""
    stage = {name: node.stage for name, node in plan.graph.nodes.items()}
    reals = [
        *stage["antialias"].sections.ravel(),
        *stage["lowpass"].sections.ravel(),
        *(each.quantum for each in plan.graph.nodes["adc"].copies),
        *stage["locator"].reactances,
        stage["waves"].surge_ohm,
        stage["direction"].threshold,
        stage["analyser"].least_front,
        stage["analyser"].most_mean_over_rms,
        stage["echo"].km_per_sample,
        stage["wave"].from_km,
        stage["wave"].to_km,
        stage["locator"].step_km,
        stage["loops"].least_current_a,
        stage["fault.stepped"].level,
        stage["correlator"].last_lag,
        stage["analyser"].window_samples,
        stage["direction"].rearm_samples,
        stage["fault.start"].dropout_samples + 1,
        plan.slots["direction"].start,
        plan.warm_up_ticks,
    ]
    complexes = np.array([stage["loops"].k0, stage["zone1"].reach_ohm, stage["locator"].per_reactance])
    return np.concatenate([reals, complexes.view(float)])


def main():
    relay = Relay("hybrid")
    plan, graph = relay.plan, relay.plan.graph
    program = relay.target.load([plan])
    probes = [*graph.outputs["trip"].signals, *graph.outputs["distance_km"].signals]
    source = (Path(__file__).parent / "hybrid_fused.c").read_text(encoding="utf-8")
    # The same compiler and flags as the generated code, and no library calls for complex products or fmax.
    fused = load_library({"fused.c": source}, ("-fcx-limited-range", "-ffinite-math-only")).hybrid
    settings = fused_settings(plan)

    def run_fused(samples):
        ticks = len(samples) // graph.oversample
        trip, distance_km = np.empty(ticks, bool), np.empty(ticks)
        pointers = [ctypes.c_void_p(each.ctypes.data) for each in (settings, samples, trip, distance_km)]
        fused(*pointers[:2], ticks, *pointers[2:])
        return trip, distance_km

    def run_graph(samples):
        return tuple(program.run([samples], probes, 0.0)[0].values())

    def sampled(fault):
        waveforms = simulate(relay.network, fault, duration_ms=500)
        analog_hz = graph.adc_rate_hz * graph.oversample
        return resample(waveforms.local, analog_hz, -round(0.5 * analog_hz), waveforms.frequency_hz)

    for fault in (Fault("CG", at=0.36, angle=4), Fault("BC", at=0.5), relay.default_fault()):
        samples = sampled(fault)
        (trip, km), (fused_trip, fused_km) = run_graph(samples), run_fused(samples)
        trip[: plan.warm_up_ticks] = False
        assert trip.any() and np.array_equal(trip, fused_trip), "the baseline is not the same relay"
        np.testing.assert_allclose(km[trip], fused_km[trip], rtol=1e-6)

    best_s = {run_graph: np.inf, run_fused: np.inf}
    for _ in range(REPEATS):
        for run in best_s:
            started = time.process_time()
            run(samples)
            best_s[run] = min(best_s[run], time.process_time() - started)
    signal_s = len(trip) / graph.adc_rate_hz
    for name, cpu_s in zip(("generated", "hand-fused"), best_s.values(), strict=True):
        print(f"{name:11}{1e9 * cpu_s / len(trip):6.1f} ns a sample, {signal_s / cpu_s:6.0f} times real time")
    print(f"generated / hand-fused = {best_s[run_graph] / best_s[run_fused]:.2f}")


if __name__ == "__main__":
    main()
