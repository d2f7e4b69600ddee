"""A meshed network of 30 buses at three voltages, with the IEEE 30-bus case's topology and made-up values."""

LINES = (
    "1-2 1-3 2-4 3-4 2-5 2-6 4-6 5-7 6-7 6-8 8-28 6-28 9-10 12-14 12-15 12-16 14-15 16-17 15-18 18-19 19-20 10-20 "
    "10-17 10-21 10-22 21-22 15-23 22-24 23-24 24-25 25-26 25-27 27-29 27-30 29-30"
)
TRANSFORMERS = {"6-9": "YNyn0", "6-10": "YNyn0", "4-12": "YNyn0", "28-27": "YNyn0", "9-11": "YNd1", "12-13": "YNd1"}
KV = {**dict.fromkeys(range(1, 31), 33), **dict.fromkeys([*range(1, 9), 28], 132), 11: 11, 13: 11}
SOURCES = {1: (4000, 4), 2: (1500, 2), 5: (800, 0), 8: (800, 0), 11: (300, -30), 13: (300, -30)}
LOADS_MW = {2: 22, 4: 8, 5: 60, 7: 23, 8: 30, 10: 6, 12: 11, 14: 6, 15: 8, 17: 9, 19: 10, 21: 18, 24: 9, 26: 4, 30: 11}


def meshed_network():
    tables = ['network = { frequency_hz = 50, voltage_kv = 132 }\nprotect.line = "L2-6"']
    for k, ends in enumerate(LINES.split()):
        one, other = map(int, ends.split("-"))
        km = (3 + k % 5) * (8 if KV[one] == 132 else 1)
        constants = "z1_ohm_per_km = [0.1, 0.4], z0_ohm_per_km = [0.3, 1.2], b1_us_per_km = 2.8, b0_us_per_km = 1.7"
        tables.append(
            f'[line.L{ends}]\nfrom = "B{one}"\nto = "B{other}"\nsection = [{{ length_km = {km}, {constants} }}]'
        )
    for ends, group in TRANSFORMERS.items():
        hv, lv = map(int, ends.split("-"))
        rating = f'mva = 60\nkv = [{KV[hv]}, {KV[lv]}]\ngroup = "{group}"\nz_pu = [0.004, 0.12]'
        tables.append(f'[transformer.T{ends}]\nhv = "B{hv}"\nlv = "B{lv}"\n{rating}')
    for bus, (mva, angle) in SOURCES.items():
        strength = f"short_circuit_mva = {mva}\nx_over_r = 15\nz0_over_z1 = 1\nvoltage_pu = 1.04\nangle_deg = {angle}"
        tables.append(f'[source.G{bus}]\nbus = "B{bus}"\n{strength}')
    tables += [f'[load.D{bus}]\nbus = "B{bus}"\nmw = {mw}\nmvar = {mw / 4}' for bus, mw in LOADS_MW.items()]
    tables.append('[shunt.C10]\nbus = "B10"\ncapacitance_uf = 30\n[reactor.X28]\nbus = "B28"\nmvar = 10')
    tables.append('[arrester.A6]\nline = "L2-6"\nat = 1\nprotective_level_kv = 250')
    tables.append('[equivalent.rest]\nfrom = "B1"\nto = "B5"\nz1_ohm = [10, 90]')
    return "\n".join(tables)
