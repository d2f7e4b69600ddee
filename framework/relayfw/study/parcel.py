"""A job packed for a process that does not share this one's memory, and perhaps not its files."""

import atexit
import contextlib
import functools
import importlib
import io
import linecache
import marshal
import os
import pickle
import shutil
import sys
import sysconfig
import tempfile
import typing
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any
from weakref import WeakKeyDictionary

import cloudpickle

from relayfw.base.errors import InputError, RelayError
from relayfw.base.textfile import read_bytes
from relayfw.extension import interface
from relayfw.extension.registry import registry
from relayfw.study.content import is_library
from relayfw.study.fingerprint import code_digest, kinds_named
from relayfw.study.job import Entrant
from relayfw.study.runner import Runner

MOST_FILE_BYTES = 100_000_000
_REMEDY = "put the stage in a file for load_plugin, or sweep with jobs=1"


@dataclass(frozen=True)
class Parcel:
    job: bytes
    """With the classes and modules that were given to `load_plugin`."""
    plugin_files: tuple[Path, ...]
    sources: Mapping[str, list[str]]
    """The lines of each script and notebook cell whose functions are in the job, for the translator."""
    files: Mapping[Path, bytes]
    import_folders: tuple[Path, ...]
    python: str
    code: str
    constants: Mapping[str, list[str]]


def pack(runner: Runner, *, with_files: bool) -> Parcel:
    job, plugins, kinds = runner.job, registry(), kinds_named(runner.job)
    given = [*plugins.modules, *(each for each in plugins.classes if each.kind in kinds)]
    pickler = _Pickler(stream := io.BytesIO())
    try:
        pickler.dump((job, given))
    except Exception as error:
        raise InputError(f"a stage or a target cannot be sent to other processes ({error}); {_REMEDY}") from error
    files: dict[Path, bytes] = {}
    modules: dict[Path, Path] = {}
    if with_files:
        stages = [type(node.stage) for relay in runner.first_relays() for node in relay.plan.graph.nodes.values()]
        if given or plugins.plugin_files or not all(map(plugins.is_built_in, stages)):
            modules = dict(_users_modules())
        files = {path: read_bytes(path, MOST_FILE_BYTES) for path in (*modules, *_named_files(runner))}
        files |= plugins.plugin_sources
    return Parcel(
        stream.getvalue(),
        tuple(plugins.plugin_files),
        pickler.sources,
        files,
        tuple(dict.fromkeys(modules.values())),
        sysconfig.get_python_version(),
        code_digest(job),
        runner.first_constants(),
    )


class Unpacked:
    """A parcel's job, ready to run here. Its files are copied into a folder that mirrors the sender's."""

    def __init__(self, parcel: Parcel) -> None:
        self._folder = Path(tempfile.mkdtemp(prefix="relayfw-")).resolve() if parcel.files else None
        if self._folder:
            atexit.register(shutil.rmtree, self._folder, ignore_errors=True)
        try:
            self.runner = self._runner(parcel)
        except Exception as error:
            self.close()
            if isinstance(error, RelayError):
                raise InputError(self.as_sent(str(error))) from None
            raise InputError(f"the sweep cannot be set up ({type(error).__name__}: {error}); {_REMEDY}") from None

    def as_sent(self, message: str) -> str:
        """With the sender's paths in place of the copies'."""
        return message.replace(str(self._folder), "") if self._folder else message

    def close(self) -> None:
        """A worker may outlive a sweep, and the next must not find this one's code."""
        registry.cache_clear()
        if folder := self._folder:
            sys.path[:] = [each for each in sys.path if not Path(each).is_relative_to(folder)]
            for name, file in _module_files():
                if file.is_relative_to(folder):
                    del sys.modules[name]
            shutil.rmtree(folder, ignore_errors=True)

    def _runner(self, parcel: Parcel) -> Runner:
        if parcel.sources and parcel.python != sysconfig.get_python_version():
            raise InputError(f"a class from a script or a notebook needs Python {parcel.python} there too")
        copies = {path: self._copy(path) for path in parcel.files}
        for path, content in parcel.files.items():
            copies[path].parent.mkdir(parents=True, exist_ok=True)
            copies[path].write_bytes(content)
        sys.path[:0] = [str(self._copy(each)) for each in parcel.import_folders]
        importlib.invalidate_caches()
        for name, lines in parcel.sources.items():
            # An entry with no time of change is never checked against a file.
            linecache.cache[name] = (sum(map(len, lines)), None, lines, name)
        registry.cache_clear()
        for path in parcel.plugin_files:
            registry().load_file(self._copy(path))
        job, given = pickle.loads(parcel.job)
        for each in given:
            registry().load(each)
        runner = Runner(replace(job, entrants=tuple(_reading(each, copies) for each in job.entrants)))
        if code_digest(runner.job) != parcel.code:
            raise InputError("relayfw or a plugin differs from the one here; install the same and restart the worker")
        for name, digests in runner.first_constants().items():
            if digests != parcel.constants[name]:
                raise InputError(
                    f"the stages of {name} get other constants there than here; make each file that setup reads a "
                    "setting (annotated Path), seed any random numbers, and use the same Python and libraries"
                )
        return runner

    def _copy(self, path: Path) -> Path:
        return self._folder.joinpath(*Path(os.path.normpath(path)).parts[1:]) if self._folder else path


def _reading(entrant: Entrant, copies: Mapping[Path, Path]) -> Entrant:
    file = entrant.target_file and copies.get(entrant.target_file, entrant.target_file)
    return replace(entrant, scheme=replace(entrant.scheme, file_copies=copies), target_file=file)


def _named_files(runner: Runner) -> list[Path]:
    """Those of the relays made so far, and any that another of the study's choices may name."""
    job = runner.job
    choices = [
        Path(each.replace("\\", "/")).absolute()
        for axes in job.cases.axes.values()
        for key, options in axes.items()
        for each in options
        if key.startswith("settings.") and isinstance(each, str)
    ]
    return [
        *(file for relay in runner.first_relays() for file in relay.plan.graph.files),
        *(each.target_file for each in job.entrants if each.target_file),
        *filter(os.path.isfile, choices),
    ]


def _users_modules() -> Iterator[tuple[Path, Path]]:
    """The file of each imported module that is not installed, and the folder that it was imported from."""
    for name, file in _module_files():
        installed = is_library(name) or name.partition(".")[0] in registry().packages
        path = file.parent if file.name == "__init__.py" else file.with_suffix("")
        parts = tuple(name.split("."))
        if not installed and file.suffix == ".py" and path.parts[-len(parts) :] == parts and file.is_file():
            yield file, path.parents[len(parts) - 1]


def _module_files() -> list[tuple[str, Path]]:
    modules = [(name, vars(each)) for name, each in list(sys.modules.items()) if isinstance(each, ModuleType)]
    return [(name, Path(each["__file__"]).absolute()) for name, each in modules if each.get("__file__")]


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Sends what no other process could import, such as a notebook's classes, by value and with its source."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.sources: dict[str, list[str]] = {}

    def reducer_override(self, value: Any) -> Any:
        if value is interface.REQUIRED:
            return getattr, (interface, "REQUIRED")
        if isinstance(value, WeakKeyDictionary):
            return WeakKeyDictionary, ()
        if isinstance(value, CodeType):
            self.sources[value.co_filename] = linecache.getlines(value.co_filename)
            # Unlike cloudpickle's own way, this keeps the name of the file.
            return marshal.loads, (marshal.dumps(value),)
        if hasattr(type(value), "cache_clear") and value.__module__ == "__main__":
            return functools.cache, (value.__wrapped__,)
        reduced = super().reducer_override(value)
        if reduced is NotImplemented or not isinstance(value, type | FunctionType) or len(reduced) < 3:
            return reduced
        _resolve_annotations(value)
        make, arguments, *rest = super().reducer_override(value)
        # With no tracking id, a class that is sent again is a new class, and not the old one with its old kernels.
        return make, (*arguments[:-2], None, arguments[-1]) if isinstance(value, type) else arguments, *rest


def _resolve_annotations(value: type | FunctionType) -> None:
    """An annotation in quotes names a global that is not sent along."""
    written = vars(value).get("__annotations__", {}) if isinstance(value, type) else value.__annotations__
    with contextlib.suppress(NameError, TypeError):
        written.update({name: hint for name, hint in typing.get_type_hints(value).items() if name in written})
