"""A digest of any Python value by what it holds, which is the same in every process and from any folder."""

import hashlib
import os
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

_PLAIN = (type(None), bool, int, float, complex, str, bytes)


def content_digest(value: Any, package: str = "") -> str:
    """A Path counts as its file's bytes, and a function as its code and the values that its names have now.

    A library's functions and classes count by name alone, unless the library is `package`.
    """
    return _Walk(package).digest(value)


def is_library(module: str) -> bool:
    """Whether a module is Python's, ours or pip's, and so not one that the user edits."""
    file = getattr(sys.modules.get(module), "__file__", None) or ""
    is_installed = module != "__main__" and not {"site-packages", "dist-packages"}.isdisjoint(Path(file).parts)
    return is_installed or module.partition(".")[0] in ("relayfw", *sys.stdlib_module_names)


def names_used(code: CodeType) -> set[str]:
    """The globals and the attributes that a function names."""
    return {*code.co_names, *(name for each in code.co_consts if type(each) is CodeType for name in names_used(each))}


class _Walk:
    def __init__(self, package: str) -> None:
        self._package = package
        self._digests: dict[int, tuple[Any, str]] = {}
        """Each value is kept, so that its id is not used again."""

    def digest(self, value: Any) -> str:
        if type(value) in _PLAIN:
            return hashlib.sha256(repr(value).encode(errors="replace")).hexdigest()[:16]
        if id(value) not in self._digests:
            self._digests[id(value)] = value, "itself"
            self._digests[id(value)] = value, self.digest(" ".join(map(self.digest, self._parts(value))))
        return self._digests[id(value)][1]

    def _parts(self, value: Any) -> Iterator[Any]:
        if isinstance(value, np.ndarray | np.generic):
            data = np.ravel(value).tolist() if value.dtype.hasobject else hashlib.sha256(value.tobytes()).digest()
            yield from (str(value.dtype), value.shape, data)
        elif isinstance(value, Path):
            yield hashlib.sha256(value.read_bytes()).digest() if os.path.isfile(value) else value.name  # noqa: PTH113
        elif type(value) in (list, tuple):
            yield from ("sequence", *value)
        elif isinstance(value, set | frozenset):
            yield from ("set", *sorted(map(self.digest, value)))
        elif isinstance(value, Mapping):
            # One with weak keys is a cache.
            yield from () if isinstance(value, WeakKeyDictionary) else ("mapping", *value.items())
        elif isinstance(value, CodeType):
            yield from (value.co_code, value.co_consts, value.co_names, value.co_exceptiontable)
        elif isinstance(value, ModuleType | type | FunctionType):
            yield from self._definition(value)
        elif isinstance(value, MethodType):
            yield from (value.__func__, value.__self__)
        elif isinstance(value, property):
            yield value.fget
        elif wrapped := getattr(value, "__wrapped__", None) or getattr(value, "py_func", None):
            yield wrapped
        else:
            yield from _pickled_parts(value)

    def _definition(self, value: ModuleType | type | FunctionType) -> Iterator[Any]:
        if not self._is_users(value):
            yield value.__name__
        elif isinstance(value, FunctionType):
            names = sorted(names_used(value.__code__))
            reached = [value.__globals__[name] for name in names if name in value.__globals__]
            reached += [cell.cell_contents for cell in value.__closure__ or () if not repr(cell).endswith("empty>")]
            yield from (value.__code__, value.__defaults__, value.__kwdefaults__)
            yield from (self._named_members(each, names, ()) for each in reached)
        else:
            for owner in filter(self._is_users, value.__mro__ if isinstance(value, type) else [value]):
                for name, member in sorted(vars(owner).items()):
                    # What setup does is seen in what it leaves, and Python keeps its own books in the rest.
                    if name != "setup" and (isinstance(member, FunctionType) or not name.startswith(("__", "_abc"))):
                        yield name, member

    def _named_members(self, value: Any, names: list[str], outer: tuple[ModuleType, ...]) -> Any:
        if not (isinstance(value, ModuleType) and self._is_users(value)):
            return value
        members = {} if value in outer else vars(value)
        return [self._named_members(members[name], names, (*outer, value)) for name in names if name in members]

    def _is_users(self, value: ModuleType | type | FunctionType) -> bool:
        module = (value.__name__ if isinstance(value, ModuleType) else value.__module__) or ""
        return module.partition(".")[0] == self._package or not is_library(module)


def _pickled_parts(value: Any) -> list[Any]:
    """What pickle would keep of an object. Of an open file or a lock, that is nothing."""
    try:
        reduced = value.__reduce_ex__(4)
    except Exception:
        return [type(value).__name__]
    if isinstance(reduced, str):
        return [reduced]
    return [list(each) if isinstance(each, Iterator) else each for each in reduced]
