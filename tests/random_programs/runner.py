"""Running programs every way, and comparing the runs with the interpreter's."""

import traceback
from dataclasses import dataclass, field

import numpy as np

from random_programs.program import Program
from random_programs.sanitized import Broken, run_sanitized
from random_programs.witness import Witness, plain_steps
from relayfw import testing
from relayfw.base.errors import RelayError, SubsetError
from relayfw.kernel.ctext import FLOAT32, FLOAT64

FLOAT32_EVERY = 10
"""One program in so many is also built in float32."""
ROUNDING = 1e-12
"""How far the one output that rounds may be off, as a share of its size or of 1."""


@dataclass
class Verdict:
    program: Program
    refusal: str = ""
    failure: str = ""
    """The kind of failure, which shrinking keeps."""
    details: str = ""
    agreed: list[str] = field(default_factory=list)
    """The runs that gave the interpreter's outputs at every step."""
    excused: list[str] = field(default_factory=list)
    """The runs that gave them up to a step at which the witness saw that they need not."""

    def __str__(self):
        return f"Seed {self.program.seed}: {self.failure}\n{self.details}\n{self.program}\n"


def judge(programs):
    """A verdict for each program. They share one C file, which makes many much cheaper than one at a time."""
    trials = [_Trial(each) for each in programs]
    for run, dialect, every in (("float64", FLOAT64, 1), ("float32", FLOAT32, FLOAT32_EVERY)):
        due = [each for each in trials if each.is_open and each.program.seed % every == 0]
        for trial, signals in zip(due, run_sanitized([(t.node, t.arrays) for t in due], dialect), strict=True):
            trial.compare_c(run, signals)
    return [each.verdict for each in trials]


class _Trial:
    def __init__(self, program):
        self.program, self.verdict = program, Verdict(program)
        doing = "plain Python"
        try:
            stage_class = program.load()
            # Python's own ints would grow without end.
            plain = [] if "wide" in program.features else list(plain_steps(stage_class, program.inputs))
            doing = "the translator"
            self.node, self.arrays = testing._node(stage_class, program.inputs, {}, 960.0, None)
            if isinstance(self.node.kernel, SubsetError):
                raise self.node.kernel
            doing = "the interpreter"
            self.expected = list(testing._run(self.node, self.arrays, "python").values())
        except SubsetError as error:
            self.verdict.refusal = str(error)
            return
        except Exception as error:
            self.fail_by(error, doing)
            return
        if plain:
            self.compare("plain", [np.array(each) for each in zip(*plain, strict=True)])

    @property
    def is_open(self):
        return not (self.verdict.refusal or self.verdict.failure)

    def fail(self, failure, details):
        self.verdict.failure, self.verdict.details = failure, details

    def fail_by(self, error, doing):
        if isinstance(error, RelayError) and error.__cause__:
            error = error.__cause__
        where = traceback.extract_tb(error.__traceback__)[-1].name
        details = "".join(traceback.format_exception(error, limit=-3, chain=False))
        self.fail(f"{doing} raises {type(error).__name__} in {where}", details)

    def compare_c(self, run, signals):
        if isinstance(signals, Broken):
            self.fail(f"{signals.args[0]} ({run})", signals.args[1])
        elif run == "float64" or "huge" not in self.program.features:
            outputs = [signals[each.name] for each in self.node.outputs.values()]
            self.compare(run, outputs[:-1] if run == "float32" and self.program.rounds else outputs)

    def compare(self, run, outputs):
        differences = [
            (step, port)
            for port, (ours, theirs) in enumerate(zip(self.expected, outputs, strict=False))
            for step in self.differing_steps(port, ours[: len(theirs)], theirs)
        ]
        if not differences:
            self.verdict.agreed += [run] * all(len(each) == len(self.expected[0]) for each in outputs)
            return
        step, port = min(differences)
        try:
            limit = Witness(self.program).limits[run]
        except Exception as error:
            self.fail_by(error, "the witness")
            return
        if step >= limit:
            self.verdict.excused.append(run)
        else:
            ours, theirs = self.expected[port][step].tolist(), outputs[port][step].tolist()
            self.fail(f"{run} differs", f"Step {step}, output {port}: {theirs}, but the interpreter gives {ours}")

    def differing_steps(self, port, ours, theirs):
        if ours.shape != theirs.shape:
            return [0]
        same = (ours == theirs) | ((ours != ours) & (theirs != theirs))
        if self.program.rounds and port == len(self.expected) - 1:
            with np.errstate(all="ignore"):
                same |= np.isfinite(ours) & (abs(ours - theirs) <= ROUNDING * np.maximum(abs(ours), 1))
        return np.flatnonzero(~same.reshape(len(same), -1).all(axis=1)).tolist()
