"""The EMT solver's speed: whole cases, a step beside DPsim's, and a case beside ngspice's.

    python benchmarks/solver.py

DPsim comes from `pip install dpsim`, and ngspice from the system's packages. Each is skipped if it is absent.
"""

import cmath
import contextlib
import math
import os
import random
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

from relayfw.grid.emt import simulate
from relayfw.grid.fault import FAULT_TYPES, Fault
from relayfw.grid.network_file import read_network

NETWORKS = Path(__file__).resolve().parent.parent / "schemes" / "networks"
FEEDER = read_network(NETWORKS / "composite-33kv.toml")
# Two phases and ground excite all three modes, so this is the solver's slowest type.
FAULT = Fault("BCG", at=0.7, rf=10.0)
OMEGA = math.tau * FEEDER.frequency_hz
STEP_S = 1 / (2048 * FEEDER.frequency_hz)
BEFORE_S, AFTER_S = 0.025, 0.08
CABLE, OVERHEAD = FEEDER.protected_line.sections
BOLTED_OHM = 1e-3


def least_cpu_s(action, repeats=5):
    def once():
        start = time.thread_time()
        action()
        return time.thread_time() - start

    return min(once() for _ in range(repeats))


def step_s(run):
    """CPU time a step, with set-up taken out by subtracting a short run from a long one."""
    return (least_cpu_s(lambda: run(1.1)) - least_cpu_s(lambda: run(0.1))) * STEP_S


def whole_cases():
    print("A whole case (set-up, 1.25 cycles of pre-fault and 4 of fault), mean of 200 random faults:")
    for path in sorted(NETWORKS.glob("*.toml")):
        network, draw = read_network(path), random.Random(1)
        faults = [
            Fault(draw.choice(FAULT_TYPES), draw.choice(list(network.lines)), draw.random(), 5.0, draw.uniform(0, 360))
            for _ in range(200)
        ]

        def run(network=network, faults=faults):
            for fault in faults:
                simulate(network, fault)

        print(f"  {network.name:21} {least_cpu_s(run, 3) / len(faults) * 1e3:.2f} ms")


def our_peak_a():
    """The local phase B current's peak in the last cycle, to show that the others solved the same case."""
    return abs(simulate(FEEDER, FAULT).local.vi[-2048:, 4]).max()


def phase_matrix(positive, zero):
    return positive * np.eye(3) + (zero - positive) / 3


def dpsim_feeder(dpsim, duration_s):
    """The feeder as five pi sections: the simulation, and the branch that carries the local relay's current."""
    ph3, ground = dpsim.emt.ph3, dpsim.emt.SimNode.gnd
    nodes = [dpsim.emt.SimNode(f"n{index}", dpsim.PhaseType.ABC) for index in range(8)]
    parts = []

    def add(part, ends, *parameters):
        part.set_parameters(*parameters)
        part.connect(ends)
        parts.append(part)
        return part

    def add_pi(ends, z1, z0, y1=0j, y0=0j):
        z, y = phase_matrix(z1, z0), phase_matrix(y1, y0)
        return add(ph3.PiLine(f"pi{len(parts)}"), ends, z.real, z.imag / OMEGA, y.imag / OMEGA)

    behind = []
    for source, inner, bus in zip(FEEDER.sources.values(), nodes[6:], (nodes[0], nodes[5]), strict=True):
        volts = [[cmath.rect(FEEDER.voltage_kv * 1e3, math.radians(source.angle_deg - 120 * k))] for k in range(3)]
        add(ph3.VoltageSource(source.bus), [ground, inner], np.array(volts), FEEDER.frequency_hz)
        behind.append(add_pi([inner, bus], source.z1_ohm, source.z0_ohm))
    for index, (each, km) in enumerate([(CABLE, 5), (CABLE, 5), (OVERHEAD, 5.5), (OVERHEAD, 5.5), (OVERHEAD, 9)]):
        per_km = (each.z1_ohm_per_km, each.z0_ohm_per_km, each.y1_s_per_km, each.y0_s_per_km)
        add_pi(nodes[index : index + 2], *(value * km for value in per_km))
    faulted_ohm = np.diag([1e9, BOLTED_OHM, BOLTED_OHM]) + FAULT.rf * np.outer([0, 1, 1], [0, 1, 1])
    switch = add(ph3.Switch("fault"), [nodes[4], ground], 1e9 * np.eye(3), faulted_ohm, False)

    simulation = dpsim.Simulation("feeder", dpsim.LogLevel.off)
    simulation.set_system(dpsim.SystemTopology(FEEDER.frequency_hz, nodes, parts))
    simulation.set_domain(dpsim.Domain.EMT)
    simulation.set_time_step(STEP_S)
    simulation.set_final_time(duration_s)
    simulation.add_event(dpsim.event.SwitchEvent3Ph(BEFORE_S, switch, True))
    return simulation, behind[0]


@contextlib.contextmanager
def without_output():
    """DPsim prints from C++, and leaves logs in the working folder."""
    kept = [os.dup(stream) for stream in (1, 2)]
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), Path("output").open("w") as sink:
        try:
            for stream in (1, 2):
                os.dup2(sink.fileno(), stream)
            yield
        finally:
            for stream, original in enumerate(kept, 1):
                os.dup2(original, stream)
                os.close(original)


def beside_dpsim():
    try:
        import dpsimpy
    except ImportError:
        print("DPsim: skipped; `pip install dpsim` to compare a step with its")
        return
    ours_s = step_s(lambda duration_s: simulate(FEEDER, FAULT, duration_ms=duration_s * 1e3))
    with without_output():
        theirs_s = step_s(lambda duration_s: dpsim_feeder(dpsimpy, duration_s)[0].run())
        simulation, branch = dpsim_feeder(dpsimpy, BEFORE_S + AFTER_S)
        simulation.start()
        currents = []
        for _ in range(round((BEFORE_S + AFTER_S) / STEP_S)):
            simulation.next()
            currents.append(branch.attr("i_intf").get()[1, 0])
        simulation.stop()
    print(f"A step on {FEEDER.name}: {ours_s * 1e9:.0f} ns; DPsim {theirs_s * 1e9:.0f} ns", end="")
    print(
        f", {theirs_s / ours_s:.0f} times as long (peak {our_peak_a():.0f} A and {max(np.abs(currents[-2048:])):.0f} A)"
    )


def netlist():
    """The feeder in Clarke's modes, with lossy distributed lines. The fault is a current drawn from each mode."""
    clarke = np.array([[2, -1, -1], [0, 1, -1], [1, 1, 1]]) / np.sqrt([[6], [2], [3]])
    cards = ["feeder"]
    for mode, weights in enumerate(clarke):
        sequence = "0" if mode == 2 else "1"
        for source, node in zip(FEEDER.sources.values(), (0, 3), strict=True):
            emf = sum(w * cmath.rect(1, math.radians(source.angle_deg - 120 * k)) for k, w in enumerate(weights))
            z, tag = getattr(source, f"z{sequence}_ohm"), f"{node}_{mode}"
            sine = f"0 {abs(emf) * FEEDER.voltage_base_v} {FEEDER.frequency_hz} 0 0 {math.degrees(cmath.phase(emf))}"
            cards += [f"v{tag} e{tag} 0 sin({sine})", f"r{tag} e{tag} m{tag} {z.real}"]
            cards += [f"l{tag} m{tag} n{tag} {z.imag / OMEGA}"]
        for node, (each, km) in enumerate([(CABLE, 10), (OVERHEAD, 11), (OVERHEAD, 9)]):
            z, y = getattr(each, f"z{sequence}_ohm_per_km"), getattr(each, f"y{sequence}_s_per_km")
            tag = f"{node}_{mode}"
            cards += [f"o{tag} n{tag} 0 n{node + 1}_{mode} 0 line{tag}"]
            cards += [f".model line{tag} ltra r={z.real} l={z.imag / OMEGA} c={y.imag / OMEGA} len={km}"]
    between, together = clarke @ [0, 1, -1], clarke @ [0, 0.5, 0.5]
    siemens = np.outer(between, between) / BOLTED_OHM + np.outer(together, together) / FAULT.rf
    for mode, row in enumerate(siemens):
        drawn = " + ".join(f"({value}) * v(n2_{other})" for other, value in enumerate(row))
        cards += [f"b{mode} n2_{mode} 0 i = v(closed) * ({drawn})"]
    phase_b = " + ".join(f"({weight}) * i(v0_{mode})" for mode, weight in enumerate(clarke[:, 1]))
    cards += [f"vclosed closed 0 pwl(0 0 {BEFORE_S} 0 {BEFORE_S + 1e-6} 1)", ".control"]
    cards += [f"tran {STEP_S} {BEFORE_S + AFTER_S} 0 {STEP_S} uic", f"let ib = {phase_b}", "wrdata result ib"]
    return "\n".join([*cards, "quit", ".endc", ".end", ""])


def beside_ngspice():
    if shutil.which("ngspice") is None:
        print("ngspice: skipped; install it to compare a whole case with its")
        return
    ours_s = least_cpu_s(lambda: simulate(FEEDER, FAULT), 20)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "feeder.cir").write_text(netlist())
        start = os.times().children_user
        subprocess.run(["ngspice", "-b", "feeder.cir"], cwd=folder, check=True, capture_output=True)
        theirs_s = os.times().children_user - start
        time_s, amperes = np.loadtxt(Path(folder, "result")).T
    peak_a = abs(amperes[time_s > time_s[-1] - 1 / FEEDER.frequency_hz]).max()
    print(f"A case on {FEEDER.name}: {ours_s * 1e3:.2f} ms; ngspice {theirs_s:.1f} s", end="")
    print(f", {theirs_s / ours_s:,.0f} times as long (peak {our_peak_a():.0f} A and {peak_a:.0f} A)")


if __name__ == "__main__":
    whole_cases()
    beside_dpsim()
    beside_ngspice()
