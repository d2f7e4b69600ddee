"""Three-phase circuits for ngspice, wired phase by phase and winding by winding, with none of our modes."""

import math
import subprocess

import numpy as np

OMEGA = math.tau * 50
# The sources rise smoothly, and the circuit has settled by this time, which is our t = 0.
LEAD_S = 0.16


def source(bus, kv, z_ohm, sine_deg):
    rise = "(time < 0.06 ? 0.5 - 0.5 * cos(pi * time / 0.06) : 1)"
    for k, p in enumerate("abc"):
        wave = f"sin({OMEGA} * (time - {LEAD_S}) + {math.radians(sine_deg - 120 * k)})"
        yield f"be{p} e{p} 0 v = {kv * 1e3 * math.sqrt(2 / 3)} * {rise} * {wave}"
        yield f"rs{p} e{p} s{p} {z_ohm.real}"
        yield f"ls{p} s{p} {bus}{p} {z_ohm.imag / OMEGA}"


def line(start, end, z_ohm, c_f, sections):
    """Coupled pi sections, from the whole line's phase matrices. `vlocal` and `vremote` are the CTs."""
    z_ohm, c_f = z_ohm / sections, c_f / sections
    for i, p in enumerate("abc"):
        yield f"vlocal{p} {start}{p} n0{p} 0"
        yield f"vremote{p} {end}{p} n{sections}{p} 0"
        for n in range(sections + 1):
            share = 0.5 if n in (0, sections) else 1
            yield f"cg{n}{p} n{n}{p} 0 {share * c_f[i].sum()}"
            for j, q in enumerate("abc"[:i]):
                yield f"cm{n}{p}{q} n{n}{p} n{n}{q} {-share * c_f[i, j]}"
        for n in range(sections):
            yield f"vi{n}{p} n{n}{p} r{n}{p}0 0"
            for j, q in enumerate("abc"):
                yield f"h{n}{p}{q} r{n}{p}{j} r{n}{p}{j + 1} vi{n}{q} {z_ohm[i, j].real}"
            yield f"l{n}{p} r{n}{p}3 n{n + 1}{p} {z_ohm[i, i].imag / OMEGA}"
            for j, q in enumerate("abc"[:i]):
                yield f"k{n}{p}{q} l{n}{p} l{n}{q} {z_ohm[i, j].imag / math.sqrt(z_ohm[i, i].imag * z_ohm[j, j].imag)}"


def star(bus, kv, neutral="0"):
    return [(f"{bus}{p}", neutral, kv / math.sqrt(3)) for p in "abc"]


def delta(bus, kv, ends):
    """The limbs' windings run from phases a, b and c to the phases in `ends`."""
    return [(f"{bus}{p}", f"{bus}{q}", kv) for p, q in zip("abc", ends, strict=True)]


def bank(hv, lv, mva, z_pu, knee_pu=9.0, air_core_pu=1.0, residual_pu=(0, 0, 0)):
    """Three single-phase transformers. A limb's node has 1 kV RMS at the rated flux."""
    rated_wb, core_ohm = 1e3 * math.sqrt(2) / OMEGA, 3 / mva
    for limb in range(3):
        for side, (start, end, kv) in zip("hx", (hv[limb], lv[limb]), strict=True):
            w, half_ohm = f"w{side}{limb}", z_pu / 2 * kv**2 * core_ohm
            yield from (f"v{w} {start} {w}1 0", f"r{w} {w}1 {w}2 {half_ohm.real}")
            yield f"l{w} {w}2 {w}3 {half_ohm.imag / OMEGA}"
            yield from (f"e{w} {w}3 {end} core{limb} 0 {kv}", f"f{w} 0 core{limb} v{w} {kv}")
            yield f"rleak{w} {start} 0 1e7"
        yield f"rcore{limb} core{limb} 0 {1e5 * core_ohm}"
        yield from (
            f"gflux{limb} 0 flux{limb} core{limb} 0 1",
            f"cflux{limb} flux{limb} 0 1 ic={residual_pu[limb] * rated_wb}",
        )
        beyond = f"max(v(flux{limb}) - {knee_pu * rated_wb}, 0) + min(v(flux{limb}) + {knee_pu * rated_wb}, 0)"
        yield f"bsat{limb} core{limb} 0 i = ({beyond}) / {(air_core_pu - z_pu.imag / 2) * core_ohm / OMEGA}"


def load(bus, z_ohm):
    for p in "abc":
        yield from (f"rload{p} {bus}{p} load{p} {z_ohm.real}", f"lload{p} load{p} 0 {z_ohm.imag / OMEGA}")


def switch(one, other, ohm):
    """It closes at t = 0."""
    yield f"bswitch{one} {one} {other} i = v(closed) * v({one}, {other}) / {ohm}"


def run(folder, cards, time_s, buses):
    """Both ends' voltages and currents, twelve columns, at our times."""
    probes = [x for bus, end in zip(buses, ("local", "remote"), strict=True) for x in (f"v({bus}%s)", f"i(v{end}%s)")]
    cards = [
        "test",
        *cards,
        f"vclosed closed 0 pwl(0 0 {LEAD_S} 0 {LEAD_S + 1e-6} 1)",
        ".options abstol=1e-3 vntol=1e-2",
    ]
    cards += [".control", "set wr_singlescale", "set num_threads=1", f"tran 5u {LEAD_S + time_s[-1] + 1e-4} 0 5u uic"]
    cards += ["wrdata result " + " ".join(probe % p for probe in probes for p in "abc"), "quit", ".endc", ".end", ""]
    (folder / "test.cir").write_text("\n".join(cards))
    subprocess.run(["ngspice", "-b", "test.cir"], cwd=folder, check=True, capture_output=True, timeout=600)
    theirs_s, *columns = np.loadtxt(folder / "result").T
    assert theirs_s[-1] >= LEAD_S + time_s[-1]
    return np.column_stack([np.interp(time_s + LEAD_S, theirs_s, column) for column in columns])
