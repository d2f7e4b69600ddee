"""A relay as a folder of C, with its Makefile, its self-test and its papers."""

import json
import os
import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from relayfw.base.errors import InputError
from relayfw.base.shell import command_line, find_command
from relayfw.export.agreement import check_run
from relayfw.export.documents import TEMPLATES, budget_text, readme_text, schedule_text
from relayfw.export.vectors import vectors_header
from relayfw.export.writing import write_files
from relayfw.graph.build import End
from relayfw.grid.fault import Fault
from relayfw.kernel.ctext import comment, wrapped
from relayfw.kernel.support import FLOAT_MACROS
from relayfw.kernel.toolchain import compiler
from relayfw.runtime.budgeting import measured_budget
from relayfw.runtime.relay import Relay
from relayfw.runtime.target import Budget


@dataclass(frozen=True)
class Build:
    files: tuple[Path, ...]
    budget: Budget | None
    kept: Mapping[Path, Path]
    """Each of the user's files that `force` moved out of the way, and where it is now."""
    warnings: tuple[str, ...]


def selftest_command(folder: str | Path) -> str:
    """The line that runs an export's self-test. It names the compiler if that is not make's own choice."""
    command = compiler()
    is_usual = command is None or command == find_command(os.environ.get("CC") or "cc")
    return command_line(["make", "-C", folder, "test", *([] if is_usual else [f"CC={shlex.join(command or ())}"])])


def build(
    relay: Relay, folder: str | Path, *, fault: Fault | None = None, end: End = "local", force: bool = False
) -> Build:
    """Export a relay. The test vectors are a run of `fault`, by default the scheme's own."""
    if end != "local" and not (end == "remote" and relay.plan.two_ended):
        raise InputError(f'the scheme has no "{end}" relay; to build a single-ended one for the far end, use --protect')
    if not str(folder):
        raise InputError("the folder has no name; for the current one, write a dot")
    fault = fault or relay.default_fault()
    result = relay.simulate(fault)
    index = int(end == "remote")
    plan = result.playback.plans[index]
    export = relay.target.export(plan)
    disagreements = check_run(relay, result.playback, index, export)
    budget = measured_budget(relay.target, plan, relay.target.budget(plan) if index else relay.budget)

    network = plan.graph.network
    where = f"line {network.protected} at {network.local_bus} in {network.name}"
    case = f"A simulated {fault.type} fault"
    settings = [
        *wrapped([comment(f"The settings of {relay.scheme.name} for {where}.")]),
        "",
        '#include "relay.h"',
        "",
        *([FLOAT_MACROS] if "RELAY_" in export.settings else []),
        f"const relay_settings relay_line_settings = {export.settings};\n",
    ]
    files = {
        "relay.h": export.header,
        "relay.c": export.source,
        "relay_settings.c": "\n".join(settings),
        **{name: (TEMPLATES / name).read_text(encoding="utf-8") for name in ("Makefile", "selftest.c")},
        "test_vectors.h": vectors_header(export, result.playback, index, f"{case}, after a spell of load."),
        "schedule.txt": schedule_text(plan),
        "README.md": readme_text(
            plan, export.notes, scheme=relay.scheme.name, target=relay.target.name, where=where, fault=case
        ),
        **export.files,
    }
    if budget:
        files |= {"budget.txt": budget_text(budget), "budget.json": json.dumps(budget.as_json(), indent=2) + "\n"}
    warnings = [*result.warnings, *disagreements, *(budget.warnings if budget else ())]
    if not (result.remote if index and result.remote else result.local).trip:
        warnings.append(
            "the relay does not trip in the test vectors; choose a fault that trips it, with --fault and --at"
        )
    kept = write_files(Path(folder), files, force=force)
    return Build(tuple(Path(folder) / name for name in files), budget, kept, tuple(dict.fromkeys(warnings)))
