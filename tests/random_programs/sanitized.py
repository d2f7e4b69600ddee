"""Building many stages into one executable under the address and undefined-behaviour sanitizers, and running it."""

import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np

from relayfw.graph.schedule import Slot
from relayfw.kernel.ctext import Member, Names, Struct
from relayfw.kernel.emit import PREAMBLE, Emitter, complex_typedef
from relayfw.kernel.toolchain import compiler
from relayfw.runtime.tick_code import TickCode

# There is no -fwrapv: a firmware's build may not have it.
_FLAGS = ["-std=c99", "-O0", "-pipe", "-ffp-contract=off", "-Werror=implicit-function-declaration"]
_FLAGS += ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
# The address sanitizer sees a stray pointer when it is used, and these three would take a third of the time.
_FLAGS += ["-fno-sanitize=null,alignment,pointer-overflow"]
# A trap finds the same faults and compiles much faster, but does not say what it found.
_FOR_MANY = ["-fsanitize-undefined-trap-on-error"]
_ENVIRONMENT = {"ASAN_OPTIONS": "detect_leaks=0:symbolize=0"}

_TOP = """\
#include <stdbool.h>
static void index_fault(void);
#define RELAY_INDEX_FAULT() index_fault()
#define DRIVER __attribute__((no_sanitize("address", "undefined"))) static void
struct test { void (*run)(); int settings, state, row, signals, steps; };
"""

# Each struct has a block of the heap to itself, so that the sanitizer sees a step past its end.
_MAIN = """\
#include <stdio.h>
#include <stdlib.h>
static void index_fault(void) { fputs("runtime error: an index is outside its array", stderr); exit(1); }
static void *next(int size) { void *block = malloc(size); if (!fread(block, size, 1, stdin)) exit(2); return block; }
int main(int count, char **arguments)
{
    for (const struct test *test = tests + atoi(arguments[1]); test->run; test++) {
        void *settings = next(test->settings), *rows = next(test->row * test->steps);
        void *signals = calloc(test->steps, test->signals);
        test->run(settings, malloc(test->state), rows, signals, test->steps);
        fwrite(signals, test->signals, test->steps, stdout);
        fflush(stdout);
    }
    return 0;
}
"""


class Broken(Exception):
    """C that cannot be written or compiled, or that a sanitizer stops. The arguments are a summary and the details."""


@cache
def has_sanitizers():
    with tempfile.TemporaryDirectory() as folder:
        if compiler() is None or _compile("int main(void) { return 0; }", Path(folder, "empty")).returncode:
            return False
        return subprocess.run([Path(folder, "empty")], env=_ENVIRONMENT, capture_output=True).returncode == 0


def run_sanitized(cases, dialect):
    """For each node and its inputs: an array of its signals with one row a step, or else a Broken."""
    if not cases:
        return []
    with tempfile.TemporaryDirectory() as folder:
        try:
            tests = _build(cases, dialect, Path(folder, "stages"))
        except Broken as error:
            if len(cases) == 1:
                return [error]
            half = len(cases) // 2
            results = run_sanitized(cases[:half], dialect) + run_sanitized(cases[half:], dialect)
            # Stages that build apart but not together have had their names mixed up.
            return results if any(isinstance(each, Broken) for each in results) else [error, *results[1:]]
        return _run(tests, Path(folder, "stages"))


class _Test:
    def __init__(self, name, node, inputs, emitter):
        row = Struct(f"{name}_row", emitter.dialect, {port: Member(wire.type) for port, wire in node.inputs.items()})
        code = TickCode(name, [Slot(node, 1, 0, 0)], emitter, 0, lambda signal: f"in->{row.c_names[signal.port]}")
        steps = len(next(iter(inputs.values())))
        self.declarations = [*code.declarations(), *row.declaration()]
        self.driver = [
            f"DRIVER {name}(const {name}_settings *settings, {name}_state *state, {name}_row *in,",
            f"    {name}_signals *out, int n) {{",
            *code.init_lines(),
            "for (; n > 0; n--, in++, out++) {",
            *code.call_lines(code.slots),
            "*out = state->signals; }}",
        ]
        sizes = "".join(f"sizeof({name}_{each}), " for each in ("settings", "state", "row", "signals"))
        self.entry = f"{{(void (*)()){name}, {sizes}{steps}}},"
        rows = np.zeros(steps, row.dtype)
        for port, values in inputs.items():
            rows[port] = values
        self.given = code.settings_values().tobytes() + rows.tobytes()
        self.signals = code.signals.dtype
        self.size = steps * self.signals.itemsize


def _build(cases, dialect, executable):
    emitter = Emitter(dialect, Names())
    try:
        tests = [_Test(f"test{k}", node, inputs, emitter) for k, (node, inputs) in enumerate(cases)]
    except Exception as error:
        raise Broken(f"writing C raises {type(error).__name__}", repr(error)) from error
    lines = [
        _TOP + PREAMBLE,
        complex_typedef(dialect),
        *(line for test in tests for line in test.declarations),
        *emitter.definitions,
        *(line for test in tests for line in test.driver),
        "static const struct test tests[] = {",
        *(test.entry for test in tests),
        "{0}};",
        _MAIN,
    ]
    done = _compile("\n".join(lines), executable, _FOR_MANY if len(tests) > 1 else [])
    if done.returncode:
        raise Broken("the C does not compile", "\n".join(each for each in done.stderr.splitlines() if "error" in each))
    return tests


def _compile(text, executable, flags=()):
    source = executable.with_suffix(".c")
    source.write_text(text, encoding="utf-8")
    return subprocess.run(
        [*compiler(), *_FLAGS, *flags, source, "-o", executable, "-lm"], capture_output=True, text=True
    )


def _run(tests, executable):
    """A sanitizer's report ends the process, so it is started again at the next stage."""
    results = []
    while rest := tests[len(results) :]:
        given = b"".join(test.given for test in rest)
        command = [executable, str(len(results))]
        done = subprocess.run(command, input=given, env=_ENVIRONMENT, capture_output=True, timeout=120)
        written = done.stdout
        for test in rest:
            if len(written) < test.size:
                results.append(Broken("a sanitizer stops the C", done.stderr.decode(errors="replace")[:400]))
                break
            results.append(np.frombuffer(written[: test.size], test.signals))
            written = written[test.size :]
    return results
