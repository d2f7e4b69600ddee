"""A COMTRADE writer that shares no code with the product, so that it can stand for other people's recorders."""

import struct
from dataclasses import dataclass, field

import pytest

PACKED = {"BINARY": "h", "BINARY32": "i", "FLOAT32": "f"}


@dataclass
class Recording:
    """The fields are text as a recorder would write it, so a test can spoil any one of them."""

    folder: object
    first_line: str = "North,DFR 1,1999"
    analog: list = field(
        default_factory=lambda: ["1,VA,A,,kV,0.5,1,0,-32767,32767,1,1,P", "2,IA,A,,A,0.25,0,0,-32767,32767,400,5,S"]
    )
    digital: list = field(default_factory=lambda: ["1,TRIP,,,0"])
    sampling: tuple = ("50", "1", "1000,6")
    start: str = "02/03/2021,10:00:00.000000"
    trigger: str = "02/03/2021,10:00:00.002000"
    data_format: str = "ASCII"
    after: tuple = ("1",)
    numbers: tuple = (1, 2, 3, 4, 5, 6)
    stamps: tuple = (0, 1000, 2000, 3000, 4000, 5000)
    values: tuple = ((10, -4), (20, -3), (30, -2), (40, -1), (50, 0), (60, 1))
    states: tuple = ((0,), (0,), (0,), (1,), (1,), (0,))
    encoding: str = "utf-8"

    def config(self):
        counts = f"{len(self.analog) + len(self.digital)},{len(self.analog)}A,{len(self.digital)}D"
        lines = [self.first_line, counts, *self.analog, *self.digital, *self.sampling, self.start, self.trigger]
        return "\r\n".join([*lines, self.data_format, *self.after, ""]).encode(self.encoding)

    def data(self):
        rows = list(zip(self.numbers, self.stamps, self.values, self.states, strict=True))
        code = PACKED.get(self.data_format.upper())
        if code is None:
            return "".join(",".join(map(str, (n, t, *v, *s))) + "\r\n" for n, t, v, s in rows).encode()
        words = -(-len(self.digital) // 16)
        return b"".join(
            struct.pack(f"<II{len(v)}{code}", n, t, *v)
            + sum(bit << place for place, bit in enumerate(s)).to_bytes(2 * words, "little")
            for n, t, v, s in rows
        )

    def combined(self):
        size = "" if self.data_format == "ASCII" else f": {len(self.data())}"
        middle = (
            f"--- file type: INF ---\r\n--- file type: HDR ---\r\n--- file type: DAT {self.data_format}{size} ---\r\n"
        )
        return b"--- file type: CFG ---\r\n" + self.config() + middle.encode() + self.data()

    def save(self, config=None, data=None):
        (self.folder / "r.cfg").write_bytes(self.config() if config is None else config)
        (self.folder / "r.dat").write_bytes(self.data() if data is None else data)
        return self.folder / "r.cfg"


@pytest.fixture
def recording(tmp_path):
    return lambda **changes: Recording(tmp_path, **changes)
