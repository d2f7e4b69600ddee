"""The schemas of scheme and part files."""

from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Discriminator, Field, Tag, WithJsonSchema

from relayfw.base.tomlfile import Table
from relayfw.graph.language.units import UNITS

Number = float | str
"""A number, or arithmetic in a string."""


class DefaultFault(Table):
    type: str | None = Field(None, description="AG, BC, CAG, ABC and so on")
    on: str | None = Field(None, description="A line or a bus; by default the protected line")
    at: float | None = Field(None, description="The fraction of the line's length from its `from` bus")
    rf: float | None = Field(None, description="Fault resistance in ohms")
    angle: float | None = Field(None, description="Inception angle in degrees; 90 is the voltage's crest")


class SchemeHeader(Table):
    format: Literal[1] = Field(1, description="The version of this file format")
    description: str = ""
    extends: str | None = Field(None, description="A scheme to start from: a shipped name or a path")
    network: str | None = Field(None, description="The default network: a shipped name or a path")
    fault: DefaultFault | None = Field(None, description="The default fault")


class SettingTable(Table):
    """In a derived scheme, whatever it leaves out is inherited."""

    value: Any = Field(None, description='A number, a list, or arithmetic in quotes, such as "1.5 cycles"')
    min: Any = Field(None, description="The least value that is allowed")
    max: Any = Field(None, description="The greatest value that is allowed")
    unit: str | None = Field(None, description="What it is in, if its name does not say", examples=list(UNITS))
    doc: str | None = Field(None, description="A line of help, which `relayfw check` prints")


Setting = Annotated[
    Annotated[SettingTable, Tag("[table]")]
    # A schema's `oneOf` refuses what fits both branches.
    | Annotated[Any, WithJsonSchema({"not": {"type": "object"}}), Tag("[value]")],
    Discriminator(lambda value: "[table]" if isinstance(value, dict) else "[value]"),
]
_LOGIC = 'Signals given by equations, such as late = "timer(abs(dft.IA) > pickup_a, pickup_ms = 20)"'


class StageTable(Table):
    """Every other key is one of the stage's settings."""

    model_config = ConfigDict(extra="allow")

    kind: str | None = Field(None, description="What the stage is; `relayfw stages` lists the kinds")
    use: str | None = Field(None, description="A part to put here instead of one stage: a shipped name or a path")
    inputs: dict[str, Any] = Field({}, alias="in", description="The signal or the equation for each input")
    remove: bool = Field(False, description="Drop a stage that the extended scheme has")


class Outputs(Table):
    trip: Any = Field(None, description="The bool that trips; of several, any one trips")
    phases: Any = Field(None, description="Three bools: the faulted phases")
    poles: Any = Field(None, description="Three bools, or one for all three: the poles to open")
    close: Any = Field(None, description="Three bools, or one for all three: the poles to close")
    distance_km: Any = Field(None, description="A float: the distance to the fault")
    report_after_ms: Number | None = Field(None, description="Read phases and distance this long after the trip")


class Scheduling(Table):
    extra_delay_ms: Number = Field(0.0, description="How much later slow stages may finish, to lower the worst tick")


_RENAMED: Any = Field({}, description="Old names of stages and settings, each with the name that it has now")


class SchemeFile(Table):
    scheme: SchemeHeader = SchemeHeader.model_construct()
    settings: dict[str, Setting] = {}
    stage: dict[str, StageTable] = {}
    logic: dict[str, Any] = Field({}, description=_LOGIC)
    elements: dict[str, Any] = Field({}, description='The bools that people see first, such as Z1 = "zone1"')
    output: Outputs = Outputs.model_construct()
    schedule: Scheduling = Scheduling.model_construct()
    target: dict[str, dict[str, Any]] = Field({}, description="Options for particular targets, which check them")
    renamed: dict[str, Any] = _RENAMED


class PartHeader(Table):
    format: Literal[1] = Field(1, description="The version of this file format")
    description: str = ""
    inputs: list[str] = Field([], description="The part's inputs, which its stages read as input.NAME")


class PartFile(Table):
    part: PartHeader
    settings: dict[str, Setting] = {}
    stage: dict[str, StageTable] = {}
    logic: dict[str, Any] = Field({}, description=_LOGIC)
    elements: dict[str, Any] = Field({}, description="The bools that people see first, after the scheme's own")
    output: dict[str, Any]
    renamed: dict[str, Any] = _RENAMED
