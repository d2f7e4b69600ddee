"""The targets that have no limits."""

from collections.abc import Sequence

from relayfw.backend import FLOAT64, InterpretedProgram, Plan, Program, Target, host_program


class PythonTarget(Target):
    name = "python"
    description = "Each stage's own step, in the interpreter; for debuggers, and for code outside the kernel subset"

    def check(self, plan: Plan) -> None:
        """Any Python runs here."""

    def load(self, plans: Sequence[Plan]) -> Program:
        return InterpretedProgram(plans)


class SimTarget(Target):
    name = "sim"
    description = "The whole graph as one compiled C function, in float64 (the default)"

    def load(self, plans: Sequence[Plan]) -> Program:
        return host_program(plans, FLOAT64)
