"""Compiling C for this machine, with a cache by content that processes share safely."""

import ctypes
import hashlib
import importlib.util
import os
import platform
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import platformdirs

from relayfw.base.errors import InputError

NO_COMPILER = (
    "no C compiler was found, so this runs slowly in Python; to get one, install gcc or clang, or: pip install ziglang"
)

# Contraction is off so that results do not depend on whether the processor has a fused multiply-add.
_FLAGS = ("-std=c99", "-O3", "-fno-math-errno", "-ffp-contract=off", "-shared", "-fPIC")

HOST_PRELUDE = """\
#include <stdbool.h>
#define RELAY_INLINE static inline __attribute__((always_inline))
#ifdef _WIN32
#define RELAY_EXPORT __declspec(dllexport)
#else
#define RELAY_EXPORT
#endif
"""


def compiler() -> tuple[str, ...] | None:
    """The command that compiles C: RELAYFW_CC ("none" for no compiler), CC, one on the PATH, or ziglang's."""
    return _find_compiler(os.environ.get("RELAYFW_CC") or os.environ.get("CC"), os.environ.get("PATH"))


@cache
def _find_compiler(chosen: str | None, path: str | None) -> tuple[str, ...] | None:
    if chosen and chosen.strip():
        command = tuple(shlex.split(chosen, posix=os.name != "nt"))
        return command if shutil.which(command[0], path=path) else None
    for name in ("cc", "gcc", "clang"):
        if found := shutil.which(name, path=path):
            return (found,)
    return (sys.executable, "-m", "ziglang", "cc") if importlib.util.find_spec("ziglang") else None


def cache_folder() -> Path:
    return Path(os.environ.get("RELAYFW_CACHE") or platformdirs.user_cache_path("relayfw"))


def load_library(files: Mapping[str, str], flags: tuple[str, ...] = ("-fwrapv",)) -> ctypes.CDLL:
    """Compile the first file, which may include the others, and load the result. By default ints wrap round."""
    command = compiler()
    assert command is not None, "callers fall back to Python when there is no compiler"
    return _load((*command, *_FLAGS, *flags), tuple(files.items()), cache_folder())


@cache
def _load(command: tuple[str, ...], files: tuple[tuple[str, str], ...], folder: Path) -> ctypes.CDLL:
    digest = hashlib.sha256(repr((command, files, sys.platform, platform.machine())).encode()).hexdigest()[:32]
    name = digest + (".dll" if os.name == "nt" else ".so")
    if _is_whole(folder / name):
        try:
            return ctypes.CDLL(str(folder / name))
        except OSError:
            pass
    with tempfile.TemporaryDirectory(prefix="relayfw-", ignore_cleanup_errors=True) as scratch:
        built = Path(scratch, name)
        _compile(command, files, built)
        try:
            _publish(built, folder / name)
            return ctypes.CDLL(str(folder / name))
        except OSError:
            # A cache that cannot be written or executed from costs time, and nothing else.
            return ctypes.CDLL(str(built))


def _compile(command: tuple[str, ...], files: tuple[tuple[str, str], ...], library: Path) -> None:
    for name, text in files:
        (library.parent / name).write_text(text, encoding="utf-8")
    arguments = [*command, files[0][0], "-o", library.name, "-lm"]
    done = subprocess.run(arguments, cwd=library.parent, capture_output=True, text=True, errors="replace", check=False)
    if done.returncode or not library.is_file():
        raise InputError(
            f"the C compiler ({command[0]}) failed; name another in RELAYFW_CC, or set that to none to run in Python\n"
            + done.stderr.strip()[:2000]
        )


def _publish(built: Path, destination: Path) -> None:
    """Renaming is atomic, so another process sees the whole library or none of it."""
    content = built.read_bytes()
    destination.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile(dir=destination.parent, suffix=".part", delete=False) as file:
        file.write(content + hashlib.sha256(content).digest())
    Path(file.name).replace(destination)


def _is_whole(library: Path) -> bool:
    """Loading a truncated library would crash the process, so each ends with its own digest."""
    try:
        content = library.read_bytes()
    except OSError:
        return False
    return hashlib.sha256(content[:-32]).digest() == content[-32:]
