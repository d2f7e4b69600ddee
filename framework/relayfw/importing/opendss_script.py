"""Building an OpenDSS script's circuit, without letting the script write a file, load a library or run a program.

OpenDSS never sees the script. Each line is parsed here, and what describes the circuit is passed on, spelt in full.
"""

import contextlib
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from relayfw.base.errors import InputError, Place, unknown
from relayfw.importing.model import read_text

Word = tuple[str, str]
"""A name, which may be empty, and a value with its quotes or brackets."""

_CIRCUIT = """vsource isource line transformer autotrans reactor capacitor load generator pvsystem storage linecode
    linegeometry linespacing wiredata cndata tsdata xfmrcode xycurve regcontrol capcontrol swtcontrol invcontrol
    expcontrol"""
_NAME_ONLY = "loadshape tshape priceshape growthshape spectrum"
_LEFT_OUT = """monitor energymeter sensor fault relay fuse recloser tcc_curve storagecontroller gendispatcher
    espvlcontrol fmonitor"""
_OPTIONS = """voltagebases defaultbasefrequency basefrequency frequency earthmodel controlmode maxiterations
    miniterations maxcontroliter tolerance algorithm loadmult genmult loadmodel longlinecorrection"""
CIRCUIT, NAME_ONLY, LEFT_OUT, OPTIONS = (set(each.split()) for each in (_CIRCUIT, _NAME_ONLY, _LEFT_OUT, _OPTIONS))
PASSED_ON = {"open", "close", "enable", "disable", "calcvoltagebases", "setkvbase"}
NO_EFFECT = {"solve", "buscoords", "latlongcoords", "makebuslist", "setbusxy"}
LIBRARIES = {"usermodel", "shaftmodel", "dynadll"}
MOST_NESTED_FILES = 20

_VALUE = r""""[^"]*"?|'[^']*'?|\([^)]*\)?|\[[^\]]*\]?|\{[^}]*\}?|(?:(?!//)[^\s,=!])+"""
_WORD = re.compile(rf"[\s,]*({_VALUE})(?:\s*(=)\s*({_VALUE})?)?")
_CLOSERS = {'"': '"', "'": "'", "(": ")", "[": "]", "{": "}"}


def _words(line: str) -> Iterator[Word]:
    position, line = 0, re.sub(r"^\s*~", "~ ", line)
    while match := _WORD.match(line, position):
        position = match.end()
        name, value = (_bare(match[1]).lower(), match[3] or '""') if match[2] else ("", match[1])
        closer = _CLOSERS.get(value[0], "")
        yield name, value if value.endswith(closer) and (len(value) > 1 or not closer) else value + closer


def _bare(value: str) -> str:
    return value[1:].removesuffix(_CLOSERS[value[0]]) if value[0] in _CLOSERS else value


def _in_full(name: str, known: Sequence[str]) -> str | None:
    """OpenDSS takes the first name that begins with an abbreviation."""
    return name if name in known else next((each for each in known if each.startswith(name)), None)


def _find(folder: Path, name: str) -> Path:
    """Scripts are mostly written on Windows, with backslashes and no care for case."""
    path = folder
    for step in Path(name.replace("\\", "/")).parts:
        beside = sorted(path.iterdir()) if path.is_dir() and not (path / step).exists() else []
        path = next(
            (each for each in beside if each.name.lower() in (step.lower(), f"{step.lower()}.dss")), path / step
        )
    return path


class Script:
    def __init__(self, dss: Any, spare: Any) -> None:
        """The circuit is built in `dss`. The spare engine only tells which properties each class has."""
        self.dss, self._spare = dss, spare
        spare.Text.Command("new circuit.spare")
        self.stated: dict[str, set[str]] = defaultdict(set)
        """The properties that the script gives to each "class.name". OpenDSS makes up the others."""
        self.not_run: set[str] = set()
        self.files: list[Path] = []
        executive = dss.Executive
        self._commands = [executive.Command(i + 1).lower() for i in range(executive.NumCommands())]
        self._options = [executive.Option(i + 1).lower() for i in range(executive.NumOptions())]
        self._properties: dict[str, list[str]] = {}
        self._variables: dict[str, str] = {}
        self._active = ""

    def run(self, path: Path, nesting: int = 0) -> None:
        self.files.append(path)
        folder, in_comment = path.parent, False
        for number, line in enumerate(read_text(path).splitlines(), 1):
            if in_comment or line.lstrip().startswith("/*"):
                in_comment = "*/" not in line
                continue
            words = [(name, self._variables.get(value.lower(), value)) for name, value in _words(line)]
            try:
                if words and (other := self._line(words)):
                    if nesting >= MOST_NESTED_FILES:
                        raise InputError("the files redirect to each other in a circle")
                    found = _find(folder, other)
                    if not found.is_file():
                        raise InputError(f'there is no file "{other}"')
                    self.run(found, nesting + 1)
                    folder = found.parent if words[0][1].lower().startswith("c") else folder
            except InputError as error:
                raise InputError(error.cause, error.place or Place(str(path), number)) from error
            except self.dss.DSSException as error:
                cause = " ".join(str(error.args[-1]).split())
                raise InputError(f"OpenDSS says: {cause:.300}", Place(str(path), number)) from error

    def _line(self, words: list[Word]) -> str | None:
        """Carries out a line, or returns the file that it redirects to."""
        (name, value), *rest = words
        if name:
            # "class.name.property=", "name.property=" in the last class, or "property=" of the last element.
            target, _, key = name.rpartition(".")
            if target and "." not in target:
                target = f"{self._active.partition('.')[0]}.{target}"
            self._edit(target or self._active, [(key, value), *rest])
            return None
        command = _in_full(value.lower(), self._commands)
        first = _bare(rest[0][1]) if rest else ""
        if command is None:
            raise InputError(f"this is no pandapower or OpenDSS file: {unknown('command', value[:40], self._commands)}")
        if command in ("redirect", "compile"):
            return first or "?"
        if command == "new":
            self._new(first.lower(), rest[1:])
        elif command in ("edit", "select"):
            self._edit(first.lower(), rest[1:] if command == "edit" else [])
        elif command in ("more", "m", "~"):
            self._edit(self._active, rest)
        elif command == "batchedit":
            kind, _, pattern = first.lower().partition("..")
            for each in [each for each in self.stated if each.startswith(f"{kind}.")]:
                if _matches(pattern, each.partition(".")[2]):
                    self._edit(each, rest[1:])
        elif command in ("set", "solve"):
            self._set(rest)
        elif command == "var":
            self._variables |= {name: value for name, value in rest if name}
        elif command in ("clear", "clearall"):
            self.dss.Text.Command("clear")
            self.stated.clear()
        elif command in PASSED_ON:
            if first.lower().partition(".")[0] not in LEFT_OUT:
                self.dss.Text.Command(" ".join([command, *(f"{key}={v}" if key else v for key, v in rest)]))
        elif command not in NO_EFFECT:
            self.not_run.add(command)
        return None

    def _new(self, target: str, words: Sequence[Word]) -> None:
        kind, _, name = target.partition(".")
        if kind not in {"circuit", *CIRCUIT, *NAME_ONLY, *LEFT_OUT}:
            raise InputError(f'an element of the class "{kind:.40}" cannot be imported')
        if not name or '"' in name:
            raise InputError(f"the {kind} needs a name, with no quotation mark in it")
        if kind == "circuit" and "vsource.source" in self.stated:
            raise InputError('a second circuit needs "clear" before it')
        if kind == "fault":
            self.not_run.add("new fault")
        if kind in LEFT_OUT or target in self.stated:
            self._edit(target, words)
            return
        self._active = "vsource.source" if kind == "circuit" else target
        self.stated[self._active] = set()
        settings = [] if kind in NAME_ONLY else self._settings(self._active, words)
        if not (kind in NAME_ONLY and self._is_built_in(kind, name)):
            self.dss.Text.Command(" ".join([f'new "{target}"', *settings]))

    def _is_built_in(self, kind: str, name: str) -> bool:
        self._spare.Circuit.SetActiveClass(kind)
        return name in self._spare.ActiveClass.AllNames()

    def _edit(self, target: str, words: Sequence[Word]) -> None:
        self._active = target = "vsource.source" if target.startswith("circuit.") else target
        kind = target.partition(".")[0]
        if kind in NAME_ONLY or kind in LEFT_OUT:
            return
        if target not in self.stated:
            raise InputError(unknown("element", target, self.stated))
        if settings := self._settings(target, words):
            self.dss.Text.Command(" ".join([f'edit "{target}"', *settings]))

    def _settings(self, target: str, words: Sequence[Word]) -> list[str]:
        kind = target.partition(".")[0]
        if kind not in self._properties:
            with contextlib.suppress(self.dss.DSSException):  # A control complains that it controls nothing.
                self._spare.Text.Command(f"new {kind}.spare")
            self._properties[kind] = [each.lower() for each in self._spare.Element.AllPropertyNames()]
        known, position, settings = self._properties[kind], -1, []
        for name, value in words:
            key = _in_full(name, known) if name else next(iter(known[position + 1 :]), None)
            if key is None:
                raise InputError(f"{target}: {unknown('property', name or value, known)}")
            position = known.index(key)
            if key in LIBRARIES and _bare(value):
                raise InputError(f"{target}: {key} would load a program, which an import never does")
            if key == "like":
                self.stated[target] |= self.stated.get(f"{kind}.{_bare(value).lower()}", set())
            if key != "debugtrace":
                self.stated[target].add(key)
                settings.append(f"{key}={value}")
        return settings

    def _set(self, words: Sequence[Word]) -> None:
        for name, value in words:
            option = _in_full(name, self._options) if name else None
            if option in OPTIONS:
                self.dss.Text.Command(f"set {option}={value}")
            elif option in ("mode", "year", "cktmodel", "datapath") and not _bare(value).lower().startswith("snap"):
                self.not_run.add(f"set {option}")


def _matches(pattern: str, name: str) -> bool:
    try:
        return re.search(pattern.lstrip("*"), name) is not None
    except re.error as error:
        raise InputError(f'"{pattern}" is not a regular expression: {error}') from error
