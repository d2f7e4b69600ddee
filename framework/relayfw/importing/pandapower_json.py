"""Reading a network that pandapower saved as JSON. pandapower solves its load flow and works out its taps."""

import cmath
import json
import logging
import math
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from relayfw.base.errors import InputError, Place, unknown
from relayfw.importing import parts
from relayfw.importing.assumptions import WINDINGS, Assumptions
from relayfw.importing.model import Bus, Part, WholeNetwork, clean_name, unique_name

Row = dict[str, Any]

# pandapower's external grid has the impedance c·U²/S of IEC 60909.
VOLTAGE_FACTOR = 1.1
# For a generator whose rating or resistance the file leaves out.
POWER_FACTOR, GENERATOR_X_OVER_R = 0.85, 20.0
# Above this, a generator of a load-flow case stands for a machine and its transformer.
HIGHEST_MACHINE_KV = 40
LOADS = ("load", "shunt", "ward", "asymmetric_load", "svc", "ssc")
NOT_READ = ("tcsc", "vsc", "vsc_stacked", "vsc_bipolar", "line_dc")


def read_pandapower(text: str, place: Place, protect: str, assumptions: Assumptions) -> WholeNetwork:
    tables, dropped = _plain_tables(text, place)
    try:
        import pandapower
    except ImportError as error:
        raise InputError('reading this file needs pandapower: pip install "relayfw[pandapower]"', place) from error
    logger = logging.getLogger("pandapower")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            net = pandapower.from_json_string(tables, convert=True)
            for kind in NOT_READ:
                if kind in net and net[kind].in_service.any():
                    raise InputError(f"the network has a {kind} in service, which cannot be imported", place)
            options = {"calculate_voltage_angles": True, "trafo_model": "pi", "numba": False}
            pandapower.runpp(net, max_iteration=50, **options)
    except InputError:
        raise
    except Exception as error:  # pandapower raises whatever pandas or numpy do on a table that is wrong.
        raise InputError(f"pandapower cannot solve this network's load flow: {error!s:.300}", place) from error
    finally:
        logger.setLevel(level)
    return replace(_Reader(net, place, assumptions).read(protect), warnings=dropped)


def _plain_tables(text: str, place: Place) -> tuple[str, list[str]]:
    """The file with only its tables and plain values. pandapower would import and build any class that it names."""
    try:
        document = json.loads(text)
        content = document.get("_object", document)
        content = json.loads(content) if isinstance(content, str) else content
        if "bus" not in content or "line" not in content:
            raise InputError('this is not a pandapower network: it has no tables "bus" and "line"', place)
        kept, told = {}, []
        for name, value in content.items():
            if isinstance(value, dict) and value.get("_class") == "DataFrame":
                table = json.loads(value["_object"])
                if name == "controller" and table["data"]:
                    told.append("its controllers are not run, so taps and set points stay as they were saved")
                if name != "controller" and not name.startswith("res_") and value.get("orient") == "split":
                    frame = {"_module": "pandas.core.frame", "_class": "DataFrame", "orient": "split"}
                    kept[name] = frame | {"_object": json.dumps(_plain(table)), "dtype": _plain(value.get("dtype"))}
            elif not name.startswith("_") and (plain := _plain(value)) is not None:
                kept[name] = plain
    except json.JSONDecodeError as error:
        raise InputError(f"this is not valid JSON: {error.msg}", Place(place.source, error.lineno)) from error
    except (AttributeError, KeyError, TypeError, RecursionError) as error:
        raise InputError("this is not a network as pandapower's to_json writes one", place) from error
    return json.dumps({"_module": "pandapower.auxiliary", "_class": "pandapowerNet", "_object": kept}), told


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return [_plain(each) for each in value]
    if not isinstance(value, dict):
        return None if isinstance(value, str) and "_module" in value else value
    if "_module" not in value:
        return {key: _plain(each) for key, each in value.items()}
    if value["_module"] == "numpy" and isinstance(number := value.get("_object"), int | float | str):
        try:
            return float(number)
        except ValueError:
            pass
    return None


def _number(row: Row, key: str) -> float | None:
    value = row.get(key)
    return float(value) if isinstance(value, int | float) and math.isfinite(value) else None


def _impedance(size: float, resistance: float) -> complex:
    return complex(resistance, math.copysign(math.sqrt(max(size**2 - resistance**2, 0)), size))


class _Reader:
    """Buses and branches are numbered as in pandapower's solved case, where the switches have had their effect."""

    def __init__(self, net: Any, place: Place, assumptions: Assumptions) -> None:
        from pandapower.pypower import idx_brch, idx_bus

        self.net, self.place, self.assume, self.column = net, place, assumptions, idx_brch
        self.case, self.at = net._ppc, net._pd2ppc_lookups["bus"]
        self.frequency_hz, self.base_mva = float(net.f_hz), float(self.case["baseMVA"])
        names: dict[int, str] = {}
        for index, name in self._names("bus").items():
            names.setdefault(int(self.at[index]), name)
        taken = set(names.values())
        self.buses, self.live = [], set()
        for at, row in enumerate(self.case["bus"].real):
            voltage = complex(row[idx_bus.VM] * np.exp(1j * np.radians(row[idx_bus.VA])))
            name = names.get(at) or unique_name("open_end", taken)
            self.buses.append(Bus(name, float(row[idx_bus.BASE_KV]), voltage))
            if row[idx_bus.BUS_TYPE] != idx_bus.NONE and cmath.isfinite(voltage):
                self.live.add(at)
        self.named = set(names)

    def read(self, protect: str) -> WholeNetwork:
        lines = {index: self._line(name, row, branch) for index, name, row, branch in self._branches("line")}
        wanted = self._line_index(protect)
        if wanted not in lines:
            raise InputError(f'line "{protect}" is out of service, or no source feeds it', self.place)
        found = [part for each in lines.values() for part in each]
        for _, name, row, branch in self._branches("trafo"):
            found += self._transformer(name, row, branch)
        found += [*self._three_winding(), *self._impedances(), *self._sources(), *self._loads()]
        found += self._converters()
        return WholeNetwork(self.frequency_hz, self.buses, found, lines[wanted][0])

    def _names(self, kind: str) -> dict[int, str]:
        """Its own name if no other has that, and else one with its index."""
        table = self.net[kind]
        given = dict(zip(table.index, table["name"].astype(object).where(table["name"].notna(), ""), strict=True))
        names = {int(index): clean_name(name) for index, name in given.items()}
        counts = Counter(names.values())
        taken = {name for name, count in counts.items() if count == 1}
        return {
            index: name if name and counts[name] == 1 else unique_name(f"{name or kind}_{index}", taken)
            for index, name in names.items()
        }

    def _line_index(self, protect: str) -> int:
        names = self._names("line")
        wanted = clean_name(protect)
        if found := [index for index, name in names.items() if name == wanted]:
            return found[0]
        if alike := [names[index] for index, name in self.net.line["name"].items() if clean_name(name) == wanted]:
            raise InputError(f'{len(alike)} lines are named "{protect}"; choose from {", ".join(alike)}', self.place)
        if protect.isdecimal() and int(protect) in names:
            return int(protect)
        raise InputError(f"{unknown('line', protect, names.values())} (its index will do too)", self.place)

    def _rows(self, kind: str) -> Iterator[tuple[int, str, Row]]:
        if kind in self.net and len(self.net[kind]):
            names = self._names(kind)
            for index, row in zip(self.net[kind].index, self.net[kind].to_dict("records"), strict=True):
                known = self.net.std_types.get(kind, {}).get(row.get("std_type"), {})
                stated = {key: value for key, value in row.items() if isinstance(value, str | int | float)}
                yield index, names[index], known | {k: v for k, v in stated.items() if v == v and v != "nan"}

    def _case_branches(self, kind: str) -> Any:
        first, last = self.net._pd2ppc_lookups["branch"].get(kind, (0, 0))
        return self.case["branch"][first:last].real

    def _ends(self, branch: Any) -> tuple[int, int]:
        return int(branch[self.column.F_BUS]), int(branch[self.column.T_BUS])

    def _in_service(self, branch: Any) -> bool:
        return bool(branch[self.column.BR_STATUS]) and self.live.issuperset(self._ends(branch))

    def _z(self, branch: Any) -> complex:
        return complex(branch[self.column.BR_R], branch[self.column.BR_X]) / self.base_mva

    def _y(self, branch: Any) -> complex:
        return complex(branch[self.column.BR_G], branch[self.column.BR_B]) * self.base_mva

    def _branches(self, kind: str) -> Iterator[tuple[int, str, Row, Any]]:
        for (index, name, row), branch in zip(self._rows(kind), self._case_branches(kind), strict=True):
            if self._in_service(branch):
                yield index, name, row, branch

    def _line(self, name: str, row: Row, branch: Any) -> list[Part]:
        ends, km, circuits = self._ends(branch), row["length_km"], int(row.get("parallel", 1))
        kv, used = self.buses[ends[0]].kv, list[str]()
        z1, y1 = self._z(branch) * kv**2 * circuits, self._y(branch) / kv**2 / circuits
        r0, x0, c0 = (_number(row, key) for key in ("r0_ohm_per_km", "x0_ohm_per_km", "c0_nf_per_km"))
        z0 = complex(r0, x0) * km if r0 is not None and x0 else z1 * self.assume.number("line_z0_over_z1", used)
        if c0 is not None:
            y0 = complex(_number(row, "g0_us_per_km") or 0, math.tau * self.frequency_hz * c0 * 1e-3) * 1e-6 * km
        else:
            y0 = 1j * y1.imag * self.assume.number("line_b0_over_b1", used) if y1.imag else 0
        # Cases that come from per-unit data give each line 1 km, and its totals as the values per km.
        placeholder = km == 1 and "std_type" not in row and (z1.imag > 1 or self._all_one_km())
        data = parts.LineData(z1, z0, y1, y0, None if placeholder else km)
        told = "" if self.named.issuperset(ends) else f'line "{name}" is open at one end, which is a bus of its own'
        names = [name, *(f"{name}_circuit{number}" for number in range(2, circuits + 1))]
        return [p for each in names for p in parts.line(each, ends, self.buses, data, self.frequency_hz, used, told)]

    def _all_one_km(self) -> bool:
        lengths = self.net.line["length_km"].to_numpy()
        return len(lengths) > 2 and bool((lengths == 1).all())

    def _transformer(self, name: str, row: Row, branch: Any) -> list[Part]:
        ends, used, units = self._ends(branch), list[str](), row.get("parallel", 1)
        mva, shift, tap = row["sn_mva"] * units, branch[self.column.SHIFT], branch[self.column.TAP] or 1.0
        group = row.get("vector_group") or self.assume.group(
            "group_shifted" if round(shift / 30) % 2 else "group_in_phase", used
        )
        if not (windings := WINDINGS.fullmatch(str(group).strip())):
            raise InputError(f'transformer "{name}" has the unknown vector group "{group}"', self.place)
        hv, lv = windings[1].upper(), windings[2].upper()
        z = z0 = self._z(branch) * mva
        if vk0 := _number(row, "vk0_percent"):
            stated = _impedance(vk0, _number(row, "vkr0_percent") or row["vkr_percent"])
            z0 = stated * abs(z) / abs(row["vk_percent"])
        elif "N" in hv + lv:
            z0 = z * self.assume.number("transformer_z0_over_z1", used)
        neutral = complex(_number(row, "rn_ohm") or 0, _number(row, "xn_ohm") or 0) / units
        share, core_ratio, core_rx = (_number(row, key) for key in ("si0_hv_partial", "mag0_percent", "mag0_rx"))
        share = 0.5 if share is None else share
        core = cmath.rect(abs(z0) * core_ratio / 100, math.atan2(1, core_rx or 0)) if core_ratio else 0j
        # The zero-sequence paths through the core that our transformer lacks. They are reduced with the rest.
        through_core: list[complex] = [0, 0]
        earthing = (neutral, 0j) if hv.endswith("N") else (0j, neutral)
        if core and (hv, lv) == ("YN", "YN"):
            near, far = share * z0, (1 - share) * z0
            products = near * far + (near + far) * core
            z0, through_core = products / core, [far / products, near / products]
        elif {hv, lv} in ({"YN", "Y"}, {"YN", "Z"}):
            z0 += core or z0 * self.assume.number("core_z0_over_leakage", used)
        elif hv == "ZN":
            through_core[1] = 1 / (core + (1 - share) * z0) if core and lv == "YN" else 0
            z0 *= share or 1
        data = parts.TransformerData(mva, (hv, lv), shift, tap, z, z0, earthing)
        found = [parts.transformer(name, ends, self.buses, data, used)]
        for end, y0, turns in zip(ends, through_core, (tap, 1), strict=True):
            magnetising = parts.to_earth(self._y(branch) / 2 / turns**2)
            found.append(Part(found[0].label, (end,), magnetising, parts.to_earth(y0 * mva / turns**2)))
        return found

    def _three_winding(self) -> Iterator[Part]:
        """Three arms that meet at a star point. They are always reduced."""
        arms = self._case_branches("trafo3w")
        for position, (_, name, row) in enumerate(self._rows("trafo3w")):
            label, used = f'three-winding transformer "{name}"', list[str]()
            group = row.get("vector_group") or self.assume.group("group_three_winding", used)
            windings = re.findall("YN|Y|D", str(group).upper())
            if len(windings) != 3 or "Z" in str(group).upper():
                raise InputError(f'{label} has the unknown vector group "{group}"', self.place)
            own, star0 = arms[position :: len(arms) // 3], self._zero_sequence_star(row)
            for side, (winding, branch) in enumerate(zip(windings, own, strict=True)):
                ends, tap = self._ends(branch), branch[self.column.TAP] or 1.0
                if not self._in_service(branch):
                    continue
                z = z0 = self._z(branch)
                if star0:
                    z0 = star0[side] * (row[f"vn_{('hv', 'mv', 'lv')[side]}_kv"] / self.buses[ends[1]].kv) ** 2
                elif "YN" in windings:
                    z0 = z * self.assume.number("transformer_z0_over_z1", used)
                shift, core = branch[self.column.SHIFT], self._y(branch) / 2
                y1 = parts.series(1 / z, cmath.rect(tap, math.radians(shift))) + parts.to_earth(core / tap**2, core)
                y0 = parts.series(1 / z0, tap * parts.zero_sequence_sign(round(shift / 30))) * (winding != "Y")
                if winding == "D":
                    y0 = parts.to_earth(y0[0, 0], 0) if side else parts.to_earth(0, y0[1, 1])
                told = f"{label} is reduced with the rest"
                yield Part(label, ends, y1, y0, clock=round(shift / 30) % 12, assumed=tuple(used), warning=told)

    def _zero_sequence_star(self, row: Row) -> list[complex] | None:
        pairs = []
        for side, other in (("hv", "mv"), ("mv", "lv"), ("lv", "hv")):
            if not (size := _number(row, f"vk0_{side}_percent")):
                return None
            resistance = _number(row, f"vkr0_{side}_percent") or row[f"vkr_{side}_percent"]
            pairs.append(_impedance(size, resistance) / 100 / min(row[f"sn_{side}_mva"], row[f"sn_{other}_mva"]))
        return [sum(pairs) / 2 - pairs[(side + 1) % 3] or 1e-9j for side in range(3)]

    def _impedances(self) -> Iterator[Part]:
        for _, name, row, branch in self._branches("impedance"):
            label, used, mva = f'impedance "{name}"', list[str](), row["sn_mva"]

            def pair(real: str, imaginary: str, row: Row = row) -> complex:
                return complex(row.get(f"{real}_pu", 0), row.get(f"{imaginary}_pu", 0))

            forward, back = mva / pair("rft", "xft"), mva / pair("rtf", "xtf")
            y1 = np.array([[forward, -forward], [-back, back]])
            if z0 := pair("rft0", "xft0"):
                y0 = parts.series(mva / z0) + parts.to_earth(pair("gf0", "bf0"), pair("gt0", "bt0")) * mva
            else:
                y0 = y1 / self.assume.number("line_z0_over_z1", used)
            y1 = y1 + parts.to_earth(pair("gf", "bf"), pair("gt", "bt")) * mva
            told = f"{label} is reduced with the rest"
            yield Part(label, self._ends(branch), y1, y0, assumed=tuple(used), warning=told)
        for branch in filter(self._in_service, self._case_branches("switch")):
            y = parts.series(1 / self._z(branch))
            yield Part("a switch", self._ends(branch), y, y)

    def _connected(self, kind: str) -> Iterator[tuple[str, Row, int, complex]]:
        """Each element that is in service on a live bus, with its power in the load flow."""
        for index, name, row in self._rows(kind):
            at = int(self.at[row["bus"]])
            if row["in_service"] and at in self.live and self.net.bus.at[row["bus"], "in_service"]:
                result = self.net[f"res_{kind}"]
                p_mw, q_mvar = (result.at[index, key] if key in result else 0 for key in ("p_mw", "q_mvar"))
                yield name, row, at, complex(p_mw, q_mvar)

    def _sources(self) -> Iterator[Part]:
        for name, row, at, output in self._connected("ext_grid"):
            bus, used = self.buses[at], list[str]()
            if level := _number(row, "s_sc_max_mva"):
                ohm, remark = VOLTAGE_FACTOR * bus.kv**2 / level, f"Its impedance is 1.1·U² over {level:g} MVA."
            else:
                ohm, remark = bus.kv / math.sqrt(3) / self.assume.number("grid_fault_ka", used), ""
            rx, x0x, r0x0 = (_number(row, key) for key in ("rx_max", "x0x_max", "r0x0_max"))
            rx = 1 / self.assume.number("grid_x_over_r", used) if rx is None else rx
            z1 = ohm * complex(rx, 1) / math.hypot(rx, 1)
            if x0x and r0x0 is not None:
                z0 = x0x * z1.imag * complex(r0x0, 1)
            else:
                z0 = z1 * self.assume.number("grid_z0_over_z1", used)
            yield parts.source(name, at, bus, z1, z0, output, used, remark)
        for name, row, at, output in self._connected("gen"):
            bus, used = self.buses[at], list[str]()
            mva, x_pu = _number(row, "sn_mva"), _number(row, "xdss_pu")
            if not (mva and x_pu):
                typical_pu = self.assume.number("generator_x_pu", used)
                x_pu = x_pu or typical_pu
                limits = (abs(_number(row, key) or 0) for key in ("max_p_mw", "max_q_mvar"))
                # Limits far above the output are how optimal power flow data say "none".
                mva = mva or max(1, abs(output), *(each for each in limits if each < 5e3)) / POWER_FACTOR
            x_ohm, r_ohm = x_pu * (_number(row, "vn_kv") or bus.kv) ** 2 / mva, _number(row, "rdss_ohm")
            z1 = complex(x_ohm / GENERATOR_X_OVER_R if r_ohm is None else r_ohm, x_ohm)
            if bus.kv > HIGHEST_MACHINE_KV and "xdss_pu" not in row:
                z0 = z1 * self.assume.number("station_z0_over_z1", used)
                yield parts.source(name, at, bus, z1, z0, output, used, f"A power station of {mva:.4g} MVA.")
            else:
                remark = f"A generator of {mva:.4g} MVA. pandapower's generators are not earthed."
                yield parts.source(name, at, bus, z1, None, output, used, remark)
        for name, row, at, drawn in self._connected("xward"):
            used, z1 = list[str](), complex(row["r_ohm"], row["x_ohm"])
            z0 = z1 * self.assume.number("grid_z0_over_z1", used)
            yield parts.source(name, at, self.buses[at], z1, z0, -drawn, used, "An extended Ward equivalent.")

    def _loads(self) -> Iterator[Part]:
        """As in pandapower's short circuits, none of these carries zero-sequence current."""
        for kind in LOADS:
            for name, _, at, drawn in self._connected(kind):
                yield parts.load(name, at, self.buses[at], drawn, earthed=False)
        for name, row, at, drawn in self._connected("motor"):
            shares = (_number(row, "efficiency_n_percent") or 0) / 100 * (_number(row, "cos_phi_n") or 0)
            yield self._induction_machine(name, row, at, row["pn_mech_mw"] / shares if shares else 0, -drawn)
        for name, row, at, drawn in self._connected("storage"):
            yield parts.inverter(name, at, self.buses[at], _number(row, "sn_mva") or 0, -drawn, None)
        for name, row, at, output in self._connected("sgen"):
            mva = _number(row, "sn_mva") or 0
            if str(row.get("generator_type")).startswith("async") or not row.get("current_source", True):
                yield self._induction_machine(name, row, at, mva, output)
            else:
                yield parts.inverter(name, at, self.buses[at], mva, output, _number(row, "k"))

    def _converters(self) -> Iterator[Part]:
        """The end of a DC line that draws power is a load, and the other is a constant current."""
        for index, name, row in self._rows("dcline"):
            for end in ("from", "to"):
                if row["in_service"] and (at := int(self.at[row[f"{end}_bus"]])) in self.live:
                    drawn = complex(*self.net.res_dcline.loc[index, [f"p_{end}_mw", f"q_{end}_mvar"]])
                    told = f'DC line "{name}" is reduced with the rest, as a load and a constant current'
                    yield replace(parts.load(name, at, self.buses[at], drawn, earthed=False), entry=None, warning=told)

    def _induction_machine(self, name: str, row: Row, at: int, mva: float, output: complex) -> Part:
        bus, locked_pu, rx = self.buses[at], _number(row, "lrc_pu"), _number(row, "rx")
        if not mva or not locked_pu or rx is None:
            told = f'machine "{name}" has no locked-rotor data, so it adds nothing to a fault'
            return replace(parts.load(name, at, bus, -output, earthed=False), warning=told)
        ohm = (_number(row, "vn_kv") or bus.kv) ** 2 / mva / locked_pu
        z1 = ohm * complex(rx, 1) / math.hypot(rx, 1)
        return parts.source(name, at, bus, z1, None, output, (), "An induction machine, by its locked-rotor impedance.")
