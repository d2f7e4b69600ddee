"""Loading plugins, and looking up what they provide."""

from __future__ import annotations

import inspect
import os
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache, cached_property
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any, Union, cast
from weakref import WeakKeyDictionary

import pluggy

from relayfw.base.errors import InputError, Place, unknown
from relayfw.base.textfile import read_bytes
from relayfw.extension import hookspecs
from relayfw.extension.renames import RenamedKind
from relayfw.extension.stage import Stage

_MOST_PLUGIN_BYTES = 10_000_000
_NOTHING_TO_LOAD = 'has no hook, and no Stage class with a kind, such as kind = "mine"'

Plugin = Union[str, Path, type[Stage], ModuleType, Iterable["Plugin"]]  # noqa: UP007

BUILT_IN: dict[str, object] = {}
"""The framework's own plugins, which sit in the layers above this one. `relayfw/__init__.py` names them."""


class Catalogue(dict[str, Any]):
    """What the plugins provide of one sort, by name. A name that two plugins claim belongs to neither."""

    def __init__(self, what: str, problems: list[str]) -> None:
        super().__init__()
        self._what = what
        self._problems = problems
        self.providers: dict[str, str] = {}
        self.from_file: Callable[[Path], Any] = lambda path: None
        """Makes an item of a file that is given instead of a name."""
        self.unlisted: dict[str, Any] = {}
        """What the names that are on their way out stand for."""
        self.renamed: dict[str, RenamedKind] = {}
        self._disputes: dict[str, str] = {}
        self._files: WeakKeyDictionary[Any, Path] = WeakKeyDictionary()

    def claim(self, name: str, item: object, plugin: str) -> None:
        if name not in self.providers:
            self.providers[name] = plugin
            self[name] = item
        elif self.get(name) != item:
            self.pop(name, None)
            self._disputes[name] = (
                f'plugins "{self.providers[name]}" and "{plugin}" both claim the {self._what} "{name}"; '
                "uninstall one, or rename it in one"
            )
            self._problems.append(self._disputes[name])

    def find(self, name: str, place: Place | None = None) -> Any:
        if name in self or name in self.unlisted:
            return self.get(name) or self.unlisted[name]
        if name in self._disputes:
            raise InputError(self._disputes[name], place)
        if (Path(name).suffix.lower() == ".toml" or Path(name).name != name) and (item := self.from_file(Path(name))):
            with suppress(TypeError):
                self._files[item] = Path(name).absolute()
            return item
        hints = "".join(f" (note: {problem})" for problem in self._problems if problem not in self._disputes.values())
        raise InputError(unknown(self._what, name, self) + hints, place)

    def name_of(self, item: object) -> str | None:
        """What `find` takes to give this item, or one like it."""
        return next(
            (
                str(name)
                for each, name in (*self._files.items(), *zip(self.values(), self, strict=True))
                if each is item
            ),
            None,
        )


class Registry:
    """The installed plugins. A broken one is set aside and reported, so that it cannot stop the others."""

    def __init__(self) -> None:
        self._manager = pluggy.PluginManager(hookspecs.PROJECT)
        self._manager.add_hookspecs(hookspecs)
        self._problems: list[str] = []
        self._loaded: dict[Path, tuple[bytes, ModuleType]] = {}
        self._classes: dict[str, type[Stage]] = {}
        self._modules: dict[str, ModuleType] = {}
        self.packages: dict[str, str] = {}
        """The distribution of each installed plugin's top-level package."""
        self.hook = self._manager.hook
        for name, plugin in BUILT_IN.items():
            self.register(plugin, name)
        for entry in sorted(entry_points(group=hookspecs.PROJECT), key=lambda each: (each.name, each.value)):
            name = f"{entry.dist.name}:{entry.name}" if entry.dist else entry.name
            self.packages[entry.module.partition(".")[0]] = entry.dist.name if entry.dist else ""
            try:
                self.register(entry.load(), name)
            except InputError as error:
                self._problems.append(str(error))
            except (Exception, SystemExit) as error:
                self._problems.append(f'plugin "{name}" ({entry.value}) failed to import: {_describe(error)}')

    def register(self, plugin: object, name: str) -> None:
        """Add a module or an object whose functions are marked with `hookimpl`."""
        if self._manager.is_registered(plugin):
            return
        try:
            self._manager.register(plugin, name)
            self._manager.check_pending()
        except (pluggy.PluginValidationError, ValueError) as error:
            if self._manager.is_registered(plugin):
                self._manager.unregister(plugin)
            raise InputError(f'plugin "{name}" is not valid: {" ".join(str(error).split())}') from error
        for catalogue in ("stages", "targets", "readers", "scheme_folders"):
            vars(self).pop(catalogue, None)

    def load(self, plugin: Plugin) -> None:
        if isinstance(plugin, str | os.PathLike):
            self.load_file(Path(plugin))
        elif isinstance(plugin, ModuleType):
            self._load_module(plugin)
        elif isinstance(plugin, type):
            self._load_class(plugin)
        elif isinstance(plugin, Iterable) and not isinstance(plugin, bytes):
            for each in cast("Iterable[Plugin]", plugin):
                self.load(each)
        else:
            raise InputError(f"a plugin is a Stage class, a module or a Python file, not {plugin!r:.60}")

    def _load_class(self, stage: type[Stage]) -> None:
        """It replaces one of its kind that was loaded as a class, as when a notebook's cell is run again."""
        kind = _checked_kind(stage)
        if self.stages.get(kind) is stage:
            return
        if kind in self.stages.providers and kind not in self._classes and kind not in self.stages.unlisted:
            taken = f'the kind "{kind}" belongs to the plugin "{self.stages.providers[kind]}"'
            raise InputError(f'{taken}; give {stage.__name__} its own, such as kind = "my_{kind}"')
        self._register_again(f"the class of {kind}", {"relayfw_stages": hookspecs.hookimpl(lambda: [stage])})
        self._classes[kind] = stage

    def _load_module(self, module: ModuleType) -> None:
        if self._manager.is_registered(module):
            return
        hooks = {name: each for name, each in vars(module).items() if name.startswith("relayfw_") and callable(each)}
        stages = list(hooks.pop("relayfw_stages", lambda: stages_in(module))())
        if not stages and not hooks:
            raise InputError(f"the module {module.__name__} {_NOTHING_TO_LOAD}")
        self.load(stages)
        if hooks:
            self._register_again(f"the module {module.__name__}", hooks)
            self._modules[module.__name__] = module

    def _register_again(self, name: str, hooks: Mapping[str, Any]) -> None:
        if self._manager.has_plugin(name):
            self._manager.unregister(name=name)
        vars(holder := ModuleType(name)).update(hooks)
        self.register(holder, name)

    def load_file(self, path: Path) -> None:
        """Import one Python file, or an edited one again. Its stages are registered even if it has no hook."""
        if path.suffix != ".py" or not path.is_file():
            raise InputError("a plugin must be a Python file that exists", Place(str(path)))
        source = read_bytes(path, _MOST_PLUGIN_BYTES)
        earlier_source, earlier = self._loaded.get(path.resolve(), (None, None))
        if source == earlier_source:
            return
        name = earlier.__name__ if earlier else f"relayfw_plugin_{len(self._loaded)}_{path.stem}"
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path.resolve())
        # As for a script, the modules beside it can be imported; they come last, so that they hide nothing.
        sys.path += {str(path.resolve().parent)} - set(sys.path)
        try:
            exec(compile(source, module.__file__, "exec", dont_inherit=True), vars(module))
        except (Exception, SystemExit) as error:
            raise InputError(f"the plugin failed to import: {_describe(error)}", Place(str(path))) from error
        if not stages_in(module) and not any(each.startswith("relayfw_") for each in vars(module)):
            raise InputError(f"it {_NOTHING_TO_LOAD}", Place(str(path)))
        vars(module).setdefault("relayfw_stages", hookspecs.hookimpl(lambda: stages_in(module)))
        if earlier:
            self._manager.unregister(earlier)
        self.register(module, str(path))
        self._loaded[path.resolve()] = (source, module)

    @property
    def plugin_files(self) -> list[Path]:
        return list(self._loaded)

    @property
    def plugin_sources(self) -> dict[Path, bytes]:
        """Each file as it was when it was loaded."""
        return {path: source for path, (source, _) in self._loaded.items()}

    @property
    def classes(self) -> list[type[Stage]]:
        """The stages that were loaded as classes, or with their module."""
        return list(self._classes.values())

    @property
    def modules(self) -> list[ModuleType]:
        """Those that were loaded for hooks other than `relayfw_stages`."""
        return list(self._modules.values())

    def is_built_in(self, stage: type[Stage]) -> bool:
        package = stage.__module__.partition(".")[0]
        return self.packages.get(package, package) == hookspecs.PROJECT

    @cached_property
    def stages(self) -> Catalogue:
        kinds = self._collect("relayfw_stages", "stage kind", _checked_kind)
        renames = self._collect("relayfw_renamed_kinds", "old stage kind", lambda each: each.old)
        for old, rename in renames.items():
            if old in kinds and kinds.providers[old] != renames.providers[old]:
                continue  # Another plugin has taken the name that this one gave up.
            if old not in kinds and rename.new not in kinds:
                self._problems.append(f'plugin "{renames.providers[old]}": {unknown("stage kind", rename.new, kinds)}')
                continue
            kinds.renamed[old], kinds.providers[old] = rename, renames.providers[old]
            if old != rename.new:
                kinds.unlisted[old] = kinds.pop(old, None) or kinds[rename.new]
        return kinds

    @cached_property
    def targets(self) -> Catalogue:
        catalogue = self._collect("relayfw_targets", "target", _name)
        catalogue.from_file = lambda path: self._manager.hook.relayfw_target_from_file(path=path)
        return catalogue

    @cached_property
    def readers(self) -> Catalogue:
        return self._collect("relayfw_readers", "record reader", _name)

    @cached_property
    def scheme_folders(self) -> list[Path]:
        return list(self._collect("relayfw_scheme_folders", "folder", lambda path: str(path.resolve())).values())

    def problems(self) -> list[str]:
        """Every plugin that failed and every disputed name."""
        _ = self.stages, self.targets, self.readers, self.scheme_folders
        return list(dict.fromkeys(self._problems))

    def _collect(self, hook: str, what: str, name_of: Callable[[Any], str]) -> Catalogue:
        catalogue = Catalogue(what, self._problems)
        # Each implementation is called alone, so that an error can name its plugin.
        for provider in getattr(self._manager.hook, hook).get_hookimpls():
            for item in self._provided(provider, hook):
                try:
                    catalogue.claim(name_of(item), item, provider.plugin_name)
                except (InputError, AttributeError) as error:
                    self._problems.append(f'plugin "{provider.plugin_name}": {hook}: {error}')
        return catalogue

    def _provided(self, provider: pluggy.HookImpl, hook: str) -> Iterator[Any]:
        try:
            items: Any = provider.function()
            yield from items
        except Exception as error:
            self._problems.append(f'plugin "{provider.plugin_name}" failed in {hook}: {_describe(error)}')


@cache
def registry() -> Registry:
    return Registry()


def load_plugin(path: Plugin, *more: Plugin) -> None:
    """Register Stage classes, or the stages and hooks of modules or Python files. Loading one again replaces it."""
    registry().load([path, *more])


def stages_in(module: object) -> list[type[Stage]]:
    """The stage classes that a module defines, for returning from `relayfw_stages`."""
    return [
        member
        for member in vars(module).values()
        if inspect.isclass(member)
        and issubclass(member, Stage)
        and "kind" in vars(member)
        and member.__module__ == getattr(module, "__name__", None)
    ]


def _checked_kind(stage: type[Stage]) -> str:
    if not (inspect.isclass(stage) and issubclass(stage, Stage)):
        raise InputError(f"{stage!r} is not a subclass of relayfw.Stage")
    if not isinstance(getattr(stage, "kind", None), str):
        raise InputError(f'{stage.__name__} needs a name for schemes to use, such as kind = "my_stage"')
    stage.interface()
    return stage.kind


def _name(item: hookspecs.HasName) -> str:
    return item.name


def _describe(error: BaseException) -> str:
    frames = [frame for frame in traceback.extract_tb(error.__traceback__)[1:] if "importlib" not in frame.filename]
    where = f" at {frames[-1].filename}:{frames[-1].lineno}" if frames else ""
    return f"{type(error).__name__}: {error}{where}"
