"""Random networks as plain tables, and the same networks as OpenDSS circuits. Nothing here uses relayfw.

OpenDSS gets each subconductor and shield wire, lines as chains of short π sections, and transformers as one-phase
units wired into stars, deltas and zigzags.
"""

import contextlib
import math
import random
from pathlib import Path

import numpy as np
import pytest

from random_grids import random_tower

engine = pytest.importorskip("opendssdirect").dss

SEGMENTS = 20
JOINT_OHM = 1e-5
GROUPS = (
    "Dyn1 Dyn5 Dyn7 Dyn11 YNd1 YNd5 YNd11 YNyn0 YNyn6 YNyn4 YNyn10 Yy0 YNy0 Yyn0 Yd1 Yd11 Dy5 Dd0 Dd6 Dd2 "
    "Yzn5 Yzn11 YNzn1 Dzn0 Dzn6 Dz0 ZNd0 ZNy1 ZNyn11"
)
FAULT_TYPES = ("AG", "BG", "CG", "AB", "BC", "CA", "ABG", "BCG", "CAG", "ABC", "ABCG")


def circuit(*commands):
    with contextlib.chdir(Path.cwd()):  # A new engine changes the working folder.
        dss = engine.NewContext()
    dss.Text.Commands("\n".join(commands))
    return dss


def random_network(seed):
    """A meshed level with the protected line, and three transformers that lead to up to three other levels."""
    draw = random.Random(seed)
    kv = draw.choice([110, 132, 220, 400])
    head = {"frequency_hz": draw.choice([50, 60]), "voltage_kv": kv}
    head["earth_resistivity_ohm_m"] = draw.choice([30, 100, 300, 1000])
    tables = {"network": head, "protect": {"line": "main"}}
    tables |= {kind: {} for kind in ("tower", "line", "transformer", "source", "load")}
    levels, lags = dict.fromkeys("abc", kv), dict.fromkeys("abc", 0)

    def add_lines(names, start, end):
        tables["tower"][names[0]] = random_tower(draw, levels[start], len(names))
        section = {"length_km": draw.uniform(0.1, 0.5) * levels[start], "tower": names[0]}
        section["transposed"] = draw.random() < 0.4
        tables["line"] |= {name: {"from": start, "to": end, "section": [section]} for name in names}
        levels[end], lags[end] = levels[start], lags[start]

    def add_source(bus, mva, earthed=True):
        source = {"bus": bus, "short_circuit_mva": mva, "x_over_r": draw.uniform(5, 30)}
        source |= {"z0_over_z1": draw.uniform(0.6, 3)} if earthed else {"earthed": False}
        source |= {"voltage_pu": draw.uniform(0.98, 1.06), "angle_deg": draw.uniform(-10, 10) - lags[bus]}
        tables["source"][bus] = source

    def add_load(bus, mva):
        power = {"mw": mva * draw.uniform(0.2, 0.7), "mvar": mva * draw.uniform(-0.1, 0.3)}
        tables["load"][bus] = {"bus": bus, **power, "earthed": draw.random() < 0.5}

    def add_transformer(near, far, far_kv):
        groups = GROUPS.split()
        group = groups[(3 * seed + len(tables["transformer"])) % len(groups)]
        hv, lv, clock = windings_of(group)
        down = far_kv < levels[near]
        levels[far], lags[far] = far_kv, lags[near] + 30 * clock * (1 if down else -1)
        buses = [near, far] if down else [far, near]
        mva, z = levels[buses[0]] * draw.uniform(0.4, 1), [draw.uniform(0.002, 0.008), draw.uniform(0.08, 0.16)]
        table = {"hv": buses[0], "lv": buses[1], "mva": mva, "kv": [levels[bus] for bus in buses], "group": group}
        table |= {"z_pu": z, "tap": draw.choice([1.0, draw.uniform(0.92, 1.08)])}
        if "Z" in hv + lv:
            table["z0_pu"] = [each * 0.3 for each in z]
        elif "N" in hv + lv and draw.random() < 0.5:
            table["z0_pu"] = [each * (6 if {hv, lv} == {"YN", "Y"} else 0.85) for each in z]
        for key, winding, bus in zip(("hv_earthing_ohm", "lv_earthing_ohm"), (hv, lv), buses, strict=True):
            if winding.endswith("N") and draw.random() < 0.5:
                ohm = levels[bus] ** 2 / mva * draw.uniform(0.02, 0.5)
                table[key] = draw.choice([[ohm, 0], [0.02 * ohm, ohm]])
        tables["transformer"][far] = table
        if not down or draw.random() < 0.4:
            add_source(far, mva * draw.uniform(3, 10), earthed=draw.random() < 0.6)
        return mva

    add_lines(["main", "beside"] if seed % 3 == 0 else ["main"], "a", "b")
    add_lines(["next"], "b", "c")
    if draw.random() < 0.3:
        add_lines(["ring"], "c", "a")
    add_source("a", kv * draw.uniform(10, 50))
    if draw.random() < 0.5:
        add_source("c", kv * draw.uniform(5, 30))
    mva = add_transformer("b", "d", draw.choice([33, 66]))
    add_lines(["feeder"], "d", "e")
    add_load("d", mva / 2)
    add_load("f", add_transformer("e", "f", 11) / 3)
    add_load("g", add_transformer(draw.choice("ac"), "g", draw.choice([20, 500])))
    return tables, levels


def windings_of(group):
    letters = group.rstrip("0123456789")
    hv = letters.rstrip("ynzd")
    return hv, letters.removeprefix(hv).upper(), int(group.removeprefix(letters))


def tower_matrices(tower, frequency_hz, resistivity):
    """Ω/km and nF/km among the phases, by the full Carson model."""
    conductor, count = tower["conductor"], tower["conductor"].get("bundle", 1)
    reach = conductor["spacing_m"] / 2 / math.sin(math.pi / count) if count > 1 else 0
    turns = [math.tau * (i + 0.5) / count for i in range(count)]
    wires = [("conductor", x + reach * math.sin(t), y + reach * math.cos(t)) for x, y in tower["phases"] for t in turns]
    live = len(wires)
    wires += [("shield", x, y) for x, y in tower.get("shields", [])]
    dss = circuit(
        f"set defaultbasefrequency={frequency_hz}",
        "new circuit.tower",
        "set earthmodel=fullcarson",
        *(
            f"new wiredata.{name} rac={tower[name]['r_ohm_per_km']} runits=km gmrac={tower[name]['gmr_mm']} gmrunits=mm"
            f" radius={tower[name]['radius_mm']} radunits=mm"
            for name in ("conductor", "shield")
            if name in tower
        ),
        f"new linegeometry.tower nconds={len(wires)} nphases={live}",
        *(f"~ cond={i} wire={name} x={x} h={y} units=m" for i, (name, x, y) in enumerate(wires, 1)),
        "~ reduce=yes",
        f"new line.one bus1=sourcebus bus2=far geometry=tower length=1 units=km rho={resistivity}",
        "solve",
    )
    dss.Circuit.SetActiveElement("line.one")
    y = np.array(dss.CktElement.YPrim()).view(complex).reshape(2 * live, -1)
    bundles = np.kron(np.eye(live // count), np.ones(count))
    series, shunt = -y[:live, live:], 2 * (y[:live, :live] + y[:live, live:])
    nf = (bundles @ shunt @ bundles.T).imag / (math.tau * frequency_hz) * 1e9
    return np.linalg.inv(bundles @ series @ bundles.T), nf


def _transposed(matrix):
    """Each phase takes each place for a third of the way, and meets each phase of another circuit equally."""
    result = matrix.copy()
    for i in range(0, len(matrix), 3):
        for j in range(0, len(matrix), 3):
            block = matrix[i : i + 3, j : j + 3]
            own = np.trace(block) / 3 if i == j else block.mean()
            mutual = (block.sum() - 3 * own) / 6
            result[i : i + 3, j : j + 3] = mutual + (own - mutual) * np.eye(3)
    return result


def _lines(tables, tower):
    """The circuits on a tower. Joint k of a line is at the nodes that `joint` gives."""
    head, names = tables["network"], [n for n, line in tables["line"].items() if line["section"][0]["tower"] == tower]
    [section] = tables["line"][names[0]]["section"]
    z, nf = tower_matrices(tables["tower"][tower], head["frequency_hz"], head["earth_resistivity_ohm_m"])
    z, nf = (_transposed(each) if section["transposed"] else each for each in (z, nf))
    r, x, c = (" | ".join(" ".join(map(str, m[i, : i + 1])) for i in range(len(m))) for m in (z.real, z.imag, nf))
    yield f"new linecode.{tower} nphases={len(z)} units=km rmatrix=[{r}] xmatrix=[{x}] cmatrix=[{c}]"
    for k in range(SEGMENTS):
        ends = f"bus1={tower}_{k} bus2={tower}_{k + 1}"
        yield f"new line.{tower}_{k} {ends} linecode={tower} length={section['length_km'] / SEGMENTS} units=km"
    for name in names:
        for end, k in (("from", 0), ("to", SEGMENTS)):
            bus, nodes = joint(tables, name, k)
            ends = f"bus1={tables['line'][name][end]} bus2={bus}.{'.'.join(map(str, nodes))}"
            yield f"new reactor.{name}_{end} {ends} r={JOINT_OHM} x=0"


def joint(tables, line, k):
    tower = tables["line"][line]["section"][0]["tower"]
    return f"{tower}_{k}", (1, 2, 3) if tower == line else (4, 5, 6)


def _transformer(name, table):
    hv, lv, clock = windings_of(table["group"])
    z = complex(*table["z_pu"])
    z0 = complex(*table.get("z0_pu", table["z_pu"]))
    # Phase A's terminal leads the voltage on the first limb by this many hours.
    lead = {"Y": 0, "D": -1, "Z": 1}
    shift, reverse = next(
        (shift, reverse)
        for shift in range(3)
        for reverse in (0, 1)
        if (lead[hv[0]] - lead[lv[0]] + 4 * shift + 6 * reverse) % 12 == clock
    )
    limbs = [[], [], []]
    zigzag, tank = "Z" in hv + lv, {hv, lv} == {"YN", "Y"} and "z0_pu" in table
    if tank:
        # A three-limb core's tank acts as a loosely coupled delta winding.
        for limb in range(3):
            limbs[limb].append((f"{name}_tank.{limb}.{(limb + 1) % 3}", 10, z0 - z / 2))
    for side, winding, kv, turn, flip in (
        ("hv", hv, table["kv"][0] * table["tap"], 0, 0),
        ("lv", lv, table["kv"][1], shift, reverse),
    ):
        bus = table[side]
        star = 10 * (ord(name) - ord("a") + 1)
        for phase in range(3):
            limb, own = (phase + turn) % 3, z - z0 if zigzag else z / 2
            if winding[0] == "Z":
                # Each half winding has a third of the base impedance, and a phase's current flows through two.
                middle = star + 1 + phase
                coils = [(limb, phase + 1, middle, kv / 3, 1.5 * z0), ((limb + 1) % 3, star, middle, kv / 3, 1.5 * z0)]
            elif winding == "D":
                coils = [(limb, phase + 1, (phase + 1) % 3 + 1, kv, own)]
            else:
                coils = [(limb, phase + 1, star, kv / math.sqrt(3), own)]
            for on, start, end, coil_kv, coil_z in coils:
                limbs[on].append((f"{bus}.{end}.{start}" if flip else f"{bus}.{start}.{end}", coil_kv, coil_z))
        if winding.endswith("N"):
            ohm = complex(*table.get(f"{side}_earthing_ohm", [JOINT_OHM, 0]))
            if not (zigzag or tank) and (side == "lv" or not lv.endswith("N")):
                # One-phase units have z0 = z1, and the difference acts as a third of it in the neutral.
                ohm += (z0 - z) * kv**2 / table["mva"] / 3
            yield f"new reactor.{name}_{side} phases=1 bus1={bus}.{star} z=[{ohm.real}, {ohm.imag}]"
    for number, coils in enumerate(limbs):
        yield f"new transformer.{name}_{number} phases=1 windings={len(coils)} ppm_antifloat=0.001"
        for index, (nodes, kv, own) in enumerate(coils, 1):
            yield f"~ wdg={index} bus={nodes} kv={kv} kva={table['mva'] * 1e3 / 3} %r={100 * own.real}"
        pairs = [(i, j) for i in range(len(coils)) for j in range(i + 1, len(coils))]
        yield f"~ xscarray=[{' '.join(str(100 * (coils[i][2] + coils[j][2]).imag) for i, j in pairs)}]"


def as_opendss(tables, levels):
    commands = [f"set defaultbasefrequency={tables['network']['frequency_hz']}", "new circuit.random bus1=a"]
    for name, source in tables["source"].items():
        kv, ratio = levels[source["bus"]], source["x_over_r"]
        z1 = kv**2 / source["short_circuit_mva"] * complex(1, ratio) / math.hypot(1, ratio)
        z0 = z1 * source.get("z0_over_z1", 1e8)
        commands.append(
            f"{'edit vsource.source' if name == 'a' else f'new vsource.{name}'} bus1={source['bus']} basekv={kv} "
            f"pu={source['voltage_pu']} angle={source['angle_deg']} z1=[{z1.real}, {z1.imag}] z0=[{z0.real}, {z0.imag}]"
        )
    for name, load in tables["load"].items():
        z, star = levels[load["bus"]] ** 2 / complex(load["mw"], -load["mvar"]), ".0" if load["earthed"] else ".9"
        commands.append(f"new reactor.load_{name} bus1={name} bus2={name}{star * 3} z=[{z.real}, {z.imag}]")
    for tower in tables["tower"]:
        commands += _lines(tables, tower)
    for name, table in tables["transformer"].items():
        commands += _transformer(name, table)
    return circuit(*commands)


def faulted(dss, kind, bus, nodes, rf, terminals):
    """The RMS voltages and currents at each (element, terminal), with that fault on, or with none if `kind` is None."""
    phases = [nodes["ABC".index(letter)] for letter in (kind or "").removesuffix("G")]
    if len(phases) == 3:
        legs = [(phase, 0 if kind.endswith("G") else 99, rf) for phase in phases]
    elif len(phases) == 2:
        legs = [(*phases, JOINT_OHM), (phases[0], 0, rf)] if kind.endswith("G") else [(*phases, rf)]
    else:
        legs = [(phase, 0, rf) for phase in phases]
    first = dss.Circuit.NumCktElements()
    for number, (start, end, ohm) in enumerate(legs, first):
        dss.Text.Command(f"new fault.f{number} phases=1 bus1={bus}.{start} bus2={bus}.{end} r={ohm}")
    dss.Text.Command("solve")
    assert dss.Solution.Converged()
    found = []
    for element, terminal in terminals:
        dss.Circuit.SetActiveElement(element)
        for values in (dss.CktElement.Voltages(), dss.CktElement.Currents()):
            found.append(np.array(values).view(complex)[3 * terminal : 3 * terminal + 3])
    for number in range(first, first + len(legs)):
        dss.Text.Command(f"disable fault.f{number}")
    return np.array(found)


def measured(state):
    """What `solve_phasors` gives for one state, in the order and scale of `faulted`."""
    return np.array([state.local.v, state.local.i, state.remote.v, state.remote.i]) / math.sqrt(2)


def worst_error(solution, before, during):
    """The largest error of a phasor, as a share of the largest of its three phases, before and during the fault.

    A set that has all but vanished, such as the voltage beyond a fault, is measured against 1 % of the other end's.
    """
    ours = measured(solution.prefault), measured(solution.faulted)
    turn = np.exp(1j * np.angle(before[0, 0] / ours[0][0, 0]))
    errors = []
    for got, expected in zip(ours, (before, during), strict=True):
        size = abs(expected).max(axis=1)
        errors.append((abs(got * turn - expected).max(axis=1) / np.maximum(size, 0.01 * np.roll(size, 2))).max())
    return max(errors)
