"""Compiling devices' `step` code, and calling it from the time loop."""

import ctypes
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from relayfw.base.arrays import Floats
from relayfw.grid.device import Device
from relayfw.kernel import ir
from relayfw.kernel.ctext import FLOAT64, Member, Names, Struct
from relayfw.kernel.emit import PREAMBLE, Emitter, Receiver, complex_typedef
from relayfw.kernel.frontend.fields import field_value
from relayfw.kernel.routine import with_c
from relayfw.kernel.toolchain import HOST_PRELUDE, compiler, load_library
from relayfw.kernel.translate import Kernel, Ports, translate_stage

_NO_ROWS = np.zeros(8, np.int32)
_PARAMETERS = "void *settings, void *state, double *seen, double *free, double *slopes, double *offsets"


@with_c(f"""
#include <stddef.h>
typedef struct {{ void (*step)({_PARAMETERS}); void *settings, *state; size_t first; }} device_row;
static void step_devices(void *devices, double *seen, double *free, double *slopes, double *offsets)
{{
    for (const device_row *d = devices; d->step; d++)
        d->step(d->settings, d->state, seen + d->first, free + d->first, slopes + d->first, offsets + d->first);
}}
""")
def step_devices(devices: Any, seen: Floats, free: Floats, slopes: Floats, offsets: Floats) -> None:
    for device, ports in devices:
        slopes[ports], offsets[ports] = device.step(seen[ports], free[ports])


class DeviceTable:
    """`rows` is what `step_devices` takes. It points into this object, which must outlive its use."""

    def __init__(self, devices: Sequence[tuple[Device, slice]]) -> None:
        self.rows: Any = devices
        self._devices = [device for device, _ in devices]
        self._structs: list[Any] = []
        if not devices:
            self.rows = _NO_ROWS
        if not devices or compiler() is None:
            return
        rows = np.zeros((len(devices) + 1, 4), np.uintp)
        for row, (device, ports) in zip(rows, devices, strict=False):
            values = ir.Type("float", (ports.stop - ports.start,))
            state = tuple((name, None) for name in device.state)
            declared = Ports(
                (("seen", values), ("free", values)), (("slopes", "float"), ("offsets", "float")), True, state
            )
            entry, structs = _compiled(translate_stage(device, declared))
            self._structs += [_filled(struct, device) for struct in structs]
            row[:] = entry, *(each.ctypes.data for each in self._structs[-2:]), ports.start
        self.rows = rows.view(np.int32).ravel()

    def state(self, index: int, name: str) -> float:
        """One number of a device's state, as it stands now."""
        return float(self._structs[2 * index + 1][name][0] if self._structs else getattr(self._devices[index], name))


def _filled(struct: Struct | None, device: Device) -> Any:
    values = np.zeros(1, struct.dtype if struct else float)
    for path in struct.members if struct else ():
        values[path] = field_value(device, path)
    return values


@cache
def _compiled(kernel: Kernel) -> tuple[int, list[Struct | None]]:
    structs = [
        Struct(name, FLOAT64, {path: Member(each) for path, each in members.items()}) if members else None
        for name, members in (("relay_settings", kernel.settings), ("relay_state", kernel.state))
    ]
    emitter = Emitter(FLOAT64, Names())
    step = emitter.function(kernel.step, Receiver("device", *structs))
    own = "".join(f"{name}, " for name, struct in zip(("settings", "state"), structs, strict=True) if struct)
    entry = f"RELAY_EXPORT void entry({_PARAMETERS})\n{{\n    {step}({own}seen, free, slopes, offsets);\n}}\n"
    declarations = [line for struct in structs if struct for line in struct.declaration()]
    source = "\n".join([HOST_PRELUDE, PREAMBLE, complex_typedef(FLOAT64), *declarations, *emitter.definitions, entry])
    # A library is never unloaded, so its address stays good.
    return ctypes.cast(load_library({"device.c": source}).entry, ctypes.c_void_p).value or 0, structs
