"""Seeded random networks as plain tables, with every kind of element. Nothing here uses relayfw."""

import json
import math
import random

SURGE_MVA = {66: 12, 110: 35, 132: 50, 230: 150, 400: 550, 500: 950}
LENGTHS_KM = {66: (5, 50), 110: (8, 90), 132: (10, 110), 230: (20, 220), 400: (40, 350), 500: (60, 400)}


def as_toml(tables):
    def text(value):
        if isinstance(value, dict):
            return "{" + ", ".join(f"{key} = {text(each)}" for key, each in value.items()) + "}"
        return "[" + ", ".join(map(text, value)) + "]" if isinstance(value, list) else json.dumps(value)

    return "".join(f"{key} = {text(value)}\n" for key, value in tables.items())


def random_tower(draw, kv, circuits):
    gap, low = (1.5 + kv / 45) * draw.uniform(0.8, 1.2), draw.uniform(10, 20) + kv / 50
    if circuits == 2:
        left = [[-gap * draw.uniform(0.6, 1), low + gap * level] for level in range(3)]
        phases = left + [[-x, y] for x, y in (left[::-1] if draw.random() < 0.5 else left)]
    else:
        lift = draw.choice([0, gap])
        phases = draw.choice([[[-gap, low], [0, low + lift], [gap, low]], [[gap / 2, low + gap * i] for i in range(3)]])
    radius = draw.uniform(9, 17)
    conductor = {"r_ohm_per_km": 14 / radius**2, "gmr_mm": radius * draw.uniform(0.75, 0.82), "radius_mm": radius}
    if (bundle := draw.choice([1, 2, 3, 4] if kv > 200 else [1, 1, 2] if kv > 100 else [1])) > 1:
        conductor |= {"bundle": bundle, "spacing_m": draw.uniform(0.3, 0.5)}
    tower, top = {"phases": phases, "conductor": conductor}, max(y for _, y in phases) + gap * 0.8
    if shields := draw.choice([[], [[0, top]], [[-gap / 2, top], [gap / 2, top]]]):
        shield = {"r_ohm_per_km": draw.uniform(0.2, 3), "gmr_mm": draw.uniform(1, 4), "radius_mm": 5.5}
        tower |= {"shields": shields, "shield": shield}
    return tower


def random_grid(seed):
    """The line `main` from bus a to bus b, a line behind each, and a draw of everything else that a grid may have."""
    return _Grid(random.Random(seed)).tables


class _Grid:
    def __init__(self, draw):
        self.draw, self.kv, self.hz = draw, draw.choice(list(SURGE_MVA)), draw.choice([50, 60])
        self.mva, self.peak_kv = SURGE_MVA[self.kv], self.kv * math.sqrt(2 / 3)
        self.length_km = self.spread(*LENGTHS_KM[self.kv])
        self.x_ohm_per_km = draw.uniform(0.27, 0.42) * self.hz / 50
        head = {"frequency_hz": self.hz, "voltage_kv": self.kv, "earth_resistivity_ohm_m": draw.choice([30, 100, 1000])}
        self.tables = {"network": head, "protect": {"line": "main"}}
        self.add_lines()
        self.add_infeeds()
        self.add_loads()
        self.add_compensation()

    def add(self, kind, name, **table):
        self.tables.setdefault(kind, {})[name] = table

    def chance(self, probability):
        return self.draw.random() < probability

    def spread(self, low, high):
        return low * (high / low) ** self.draw.random()

    def overhead(self):
        """A section's constants, but for its length."""
        x, uniform = self.x_ohm_per_km, self.draw.uniform
        b1_us = 1e6 * (math.tau * self.hz / 295e3) ** 2 / x
        constants = {"z1_ohm_per_km": [x / uniform(3, 8) * (66 / self.kv) ** 0.6, x], "b1_us_per_km": b1_us}
        return constants | {"z0_ohm_per_km": [uniform(0.15, 0.4), x * uniform(2.5, 3.6)], "b0_us_per_km": 0.62 * b1_us}

    def on_tower(self, name, circuits):
        self.add("tower", name, **random_tower(self.draw, self.kv, circuits))
        return {"tower": name, "transposed": self.length_km > 150 or self.chance(0.3)}

    def add_lines(self):
        dispersive, double, towers = self.chance(0.6), self.chance(0.35), self.chance(0.4)

        def add_line(name, start, end, constants, share):
            section = [constants | {"length_km": share * self.length_km}]
            self.add("line", name, **{"from": start, "to": end}, frequency_dependent=dispersive, section=section)

        constants = self.on_tower("main", 1 + double) if towers else self.overhead()
        for name in ("main", "parallel")[: 1 + double]:
            add_line(name, "a", "b", constants, 1)
        if double and not towers and self.chance(0.6):
            z0m = [each * self.draw.uniform(0.4, 0.6) for each in constants["z0_ohm_per_km"]]
            self.add("coupling", "double", lines=["main", "parallel"], z0m_ohm_per_km=z0m)
        for name, start, end in (("behind", "c", "a"), ("beyond", "b", "d")):
            add_line(name, start, end, self.on_tower(name, 1) if towers else self.overhead(), self.spread(0.15, 0.8))
        if not double and self.length_km < 60 and self.chance(0.3):
            cable = {
                "z1_ohm_per_km": [0.03, 0.15],
                "z0_ohm_per_km": [0.15, 0.1],
                "b1_us_per_km": 60,
                "b0_us_per_km": 60,
            }
            cable["length_km"] = self.draw.uniform(0.1, 0.4) * self.length_km
            self.tables["line"]["main"]["section"].insert(self.draw.randrange(2), cable)

    def add_infeeds(self):
        """Machines at both ends, or else only load or only a plant at one; a plant may also stand beside machines."""
        ends = self.draw.sample(["ac", "bd"], 2)
        other = self.draw.choice(["machines", "machines", "machines", "load", "plant"])
        self.add_source("grid", self.draw.choice(ends[0]), 0, most_sir=10 if other == "machines" else 2)
        if other == "machines":
            self.add_source("other", self.draw.choice(ends[1]), self.draw.uniform(-25, 25), most_sir=10)
            if self.chance(0.2):
                ohm = self.x_ohm_per_km * self.length_km * self.spread(2, 10)
                impedances = {"z1_ohm": [ohm / 8, ohm], "z0_ohm": [ohm, 3 * ohm]}
                self.add("equivalent", "rest", **{"from": "c", "to": "d"}, **impedances)
        if other == "load":
            self.add_load("radial", self.draw.choice(ends[1]), self.spread(0.2, 1.5) * self.mva)
        if other == "plant" or self.chance(0.15):
            self.add_plant(self.draw.choice(ends[1]))

    def add_source(self, name, bus, angle_deg, most_sir):
        ohm = self.x_ohm_per_km * self.length_km * self.spread(0.1, most_sir)
        # From three times the line's natural load to what a 63 kA breaker can interrupt.
        mva = min(max(self.kv**2 / ohm, 3 * self.mva), 63 * math.sqrt(3) * self.kv)
        ratios = {"x_over_r": self.spread(5, 30), "z0_over_z1": self.spread(0.5, 2.5)}
        emf = {"voltage_pu": self.draw.uniform(0.98, 1.05), "angle_deg": angle_deg}
        self.add("source", name, bus=bus, short_circuit_mva=mva, **ratios, **emf)

    def add_transformer(self, name, bus, mva, group, **core):
        z_pu = [self.draw.uniform(0.002, 0.006), self.draw.uniform(0.09, 0.16)]
        self.add("transformer", name, hv=bus, lv=name, mva=mva, kv=[self.kv, 33], group=group, z_pu=z_pu, **core)

    def add_plant(self, bus):
        mva, control = self.spread(0.4, 1.3) * self.mva, self.draw.choice(["following", "following", "forming"])
        self.add_transformer("collector", bus, mva, "YNd1")
        gains = {"k2": self.draw.choice([0, self.draw.uniform(2, 6)])} if control == "following" else {}
        output = {"mva": mva, "power_pu": self.draw.random(), "voltage_pu": 1.0}
        self.add("inverter", "plant", bus="collector", control=control, **output, **gains)

    def add_load(self, name, bus, mw):
        self.add("load", name, bus=bus, mw=mw, mvar=mw * self.draw.uniform(0.05, 0.4), earthed=self.chance(0.5))

    def add_loads(self):
        if self.chance(0.7):
            mva, group = self.spread(0.4, 1.5) * self.mva, self.draw.choice(["Dyn11", "YNd1", "YNd11", "YNyn0"])
            core = {"knee_pu": self.draw.uniform(1.15, 1.25), "residual_flux_pu": self.draw.uniform(-0.8, 0.8)}
            self.add_transformer("town", self.draw.choice("ab"), mva, group, **core)
            self.add_load("town", "town", self.draw.uniform(0.2, 0.8) * mva)
        if self.chance(0.4):
            self.add_load("works", self.draw.choice("abcd"), self.spread(0.1, 0.8) * self.mva)

    def add_compensation(self):
        long = self.length_km > 150
        if self.chance(0.3):
            microfarads = 1e6 * self.spread(0.05, 0.3) * self.mva / (math.tau * self.hz * self.kv**2)
            self.add("shunt", "bank", bus=self.draw.choice("abcd"), capacitance_uf=microfarads)
        if self.chance(0.15):
            self.add("reactor", "bus", bus=self.draw.choice("ab"), mvar=self.spread(0.05, 0.25) * self.mva)
        if long and self.chance(0.7):
            charging_mvar = self.mva * self.length_km * math.tau * self.hz / 295e3
            for at in self.draw.choice([[0], [1], [0, 1]]):
                self.add("reactor", f"end{at}", line="main", at=at, mvar=self.draw.uniform(0.2, 0.35) * charging_mvar)
        if long and "parallel" not in self.tables["line"] and self.chance(0.5):
            x_ohm = self.draw.uniform(0.2, 0.5) * self.x_ohm_per_km * self.length_km
            level_kv = 2.5 * math.sqrt(2) * x_ohm * 1.5 * self.mva / (math.sqrt(3) * self.kv)
            place = {"line": "main", "at": self.draw.choice([0.0, 0.5, 0.5, 1.0])}
            self.add("series_capacitor", "bank", **place, x_ohm=x_ohm, protective_level_kv=level_kv)
        if long or self.chance(0.3):
            for at in (0, 1):
                self.add("arrester", f"end{at}", line="main", at=at, protective_level_kv=2.1 * self.peak_kv)
