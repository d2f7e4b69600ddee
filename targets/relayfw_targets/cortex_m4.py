"""A Cortex-M4F: the relay is cross-compiled, measured from its ELF, and executed in an emulator."""

import importlib.util
from collections.abc import Sequence
from dataclasses import replace

from relayfw import InputError
from relayfw.backend import FLOAT32, Budget, Demand, Export, Firmware, OutsideProgram, Plan, Program
from relayfw_targets.processor import Processor, template
from relayfw_targets.thumb_image import FLAGS, link

_PACKAGES = {"ziglang": "ziglang", "unicorn": "unicorn", "elftools": "pyelftools"}
_EXCEPTION_FRAME_BYTES = 104


class CortexM4(Processor):
    method = "These cycles come from a model, not from hardware. Flash and RAM come from the ELF."

    def check(self, plan: Plan) -> None:
        if missing := [package for module, package in _PACKAGES.items() if not importlib.util.find_spec(module)]:
            raise InputError(
                f'the target "{self.name}" needs {" and ".join(missing)}; run: pip install {" ".join(missing)}'
            )
        super().check(plan)

    def budget(self, plan: Plan) -> Budget:
        firmware = Firmware(plan, FLOAT32)
        demand = self.demand(firmware)
        # Compiling something that is far too large could take minutes, only to be refused.
        if demand.ram_bytes > self.facts.memory.ram_bytes + (self.facts.memory.program_bytes or 0):
            return self.budget_for(plan, demand, Processor.method)
        return self.budget_for(plan, _measured(demand, firmware), self.method)

    def load(self, plans: Sequence[Plan]) -> Program:
        from relayfw_targets.emulator import Emulator

        return OutsideProgram(plans, FLOAT32, lambda firmware: Emulator(firmware, link(firmware)))

    def export(self, plan: Plan) -> Export:
        makefile = template("cortex_m4.mk").replace("@FLAGS@", " ".join(FLAGS))
        return replace(super().export(plan), files={"target.mk": makefile}, notes=template("cortex_m4.md"))


def _measured(demand: Demand, firmware: Firmware) -> Demand:
    image = link(firmware)
    ram_bytes = image.static_ram_bytes + image.stack_bytes + _EXCEPTION_FRAME_BYTES
    return replace(demand, ram_bytes=ram_bytes, program_bytes=image.flash_bytes)
