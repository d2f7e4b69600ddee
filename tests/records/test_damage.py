"""Damaged files are refused, warned of or read right: never a traceback."""

import contextlib
import io
import math
import random
import zipfile

import numpy as np
import pytest

from relayfw.base.errors import InputError
from relayfw.records.reading import read_record
from relayfw.records.replay import replay_waveforms
from relayfw.records.resample import resample
from relayfw.records.summary import summarise

COUNT = 60
KINDS = ["r.cfg", "ASCII", "BINARY", "BINARY32", "FLOAT32", "r.cff", "r.zip", "r.csv"]
LENGTHS = [100, pytest.param(2500, marks=pytest.mark.long)]

pytestmark = pytest.mark.filterwarnings("error")


def intact(recording, tmp_path, kind):
    """Saves a record, and returns the file that is to be damaged."""
    values = [[round(9000 * math.sin(math.pi * n / 10 - 2.094 * phase)) for phase in range(3)] for n in range(COUNT)]
    made = recording(
        analog=[f"{n + 1},I{phase},{phase},,A,0.25,1.5,0,-32767,32767,400,5,S" for n, phase in enumerate("ABC")],
        sampling=("50", "1", f"1000,{COUNT}"),
        numbers=range(1, COUNT + 1),
        stamps=range(0, 1000 * COUNT, 1000),
        values=values,
        states=[(int(n > 30),) for n in range(COUNT)],
        data_format=kind if kind.isupper() else "ASCII",
    )
    made.save()
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in (("r.cfg", made.config()), ("r.dat", made.data())):
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    table = "".join(f"{n / 1000};{a / 4};{b / 4};{c / 4}\n" for n, (a, b, c) in enumerate(values)).replace(".", ",")
    whole = {
        "r.cff": made.combined(),
        "r.zip": packed.getvalue(),
        "r.csv": f"t [s];IA [A];IB [A];IC [A]\n{table}".encode(),
    }
    if kind in whole:
        (tmp_path / kind).write_bytes(whole[kind])
    return tmp_path / ("r.dat" if kind.isupper() else kind)


def samples(record):
    return np.column_stack([record.time_s, *(each.values for each in (*record.analog, *record.digital))])


def lose_structure(content, draw, kind):
    """Damage that a reader can know of: a cut, a zeroed tail, or a lost or repeated line or block."""
    at = draw.randrange(len(content))
    how = draw.choice(["cut", "zeroed", "lost", "repeated"])
    if how in ("cut", "zeroed"):
        return content[:at].ljust(len(content) * (how == "zeroed"), b"\0")
    end = at + draw.randint(1, 64)
    if kind not in ("BINARY", "BINARY32", "FLOAT32", "r.zip"):
        at, end = content.rfind(b"\n", 0, at) + 1, content.find(b"\n", at) + 1
    return content[:at] + content[at:end] * (2 * (how == "repeated")) + content[end:]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("trials", LENGTHS)
def test_structural_damage_spoils_nothing_before_the_last_sample_in_silence(recording, tmp_path, kind, trials):
    path = intact(recording, tmp_path, kind)
    content, truth, draw = path.read_bytes(), samples(read_record(path)), random.Random(kind)
    outcomes = dict.fromkeys(("refused", "warned", "right", "last sample wrong", "misread"), 0)
    for _ in range(trials):
        path.write_bytes(lose_structure(content, draw, kind))
        try:
            record = read_record(path)
        except InputError:
            outcomes["refused"] += 1
            continue
        found, expected = samples(record), truth
        if kind == "r.csv":
            # A table declares no length, so all that can be asked is that each row read is a true one.
            expected = truth[np.clip(np.rint(found[:, 0] * 1000).astype(int), 0, COUNT - 1)]
        if summarise(record)["warnings"]:
            outcomes["warned"] += 1
        elif found.shape != expected.shape or not np.allclose(found[:-1], expected[:-1]):
            outcomes["misread"] += 1
        else:
            # With no checksum, a last sample that lost only digits or bytes of its values is still a valid one.
            outcomes["right" if np.allclose(found[-1], expected[-1]) else "last sample wrong"] += 1
    print(kind, outcomes)
    assert outcomes["misread"] == 0


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("trials", LENGTHS)
def test_arbitrary_damage_raises_nothing_but_input_errors(recording, tmp_path, kind, trials):
    path = intact(recording, tmp_path, kind)
    content, draw, replayed = path.read_bytes(), random.Random(kind), 0
    scraps = [
        b"",
        b",",
        b";",
        b"\n",
        b"-",
        b'"',
        b"\0",
        b"\xff",
        b"1e308",
        b"1e-308",
        b"nan",
        b"9" * 30,
        b" ",
        b":",
        b"\xb2",
    ]
    for _ in range(trials):
        damaged = bytearray(content)
        for _ in range(draw.randint(1, 3)):
            at = draw.randrange(len(damaged))
            scrap = draw.choice([*scraps, draw.randbytes(1), draw.randbytes(4)])
            damaged[at : at + draw.choice([0, 1, 5, len(scrap), len(scrap)])] = scrap
        path.write_bytes(damaged)
        with contextlib.suppress(InputError):
            record = read_record(path)
            assert (np.diff(record.time_s) > 0).all()
            summarise(record)
            terminal = replay_waveforms(record, record, frequency_hz=50, voltage_kv=400, needed=["IA"]).waveforms.local
            assert np.isfinite(resample(terminal, 2000, round(terminal.time_s[0] * 2000) - 50, 50)).all()
            replayed += 1
    assert replayed
