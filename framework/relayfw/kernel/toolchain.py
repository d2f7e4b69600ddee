"""Compiling C for this machine, with a cache by content that processes share safely."""

import contextlib
import ctypes
import hashlib
import importlib.util
import os
import platform
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path

import platformdirs

from relayfw.base.errors import InputError
from relayfw.base.shell import find_command

NO_COMPILER = (
    "no C compiler was found that works, so this runs slowly in Python; "
    "to get one, install gcc or clang, or: pip install ziglang"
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
_TRIAL = HOST_PRELUDE + "#include <math.h>\nRELAY_EXPORT int trial(int x) { return (int)sqrt(x); }\n"
_SUFFIX = ".dll" if os.name == "nt" else ".so"


def compiler() -> tuple[str, ...] | None:
    """The command that compiles C: RELAYFW_CC, or else the first that works of CC, cc, gcc, clang and ziglang's."""
    return _find_compiler(*(os.environ.get(name, "").strip() for name in ("RELAYFW_CC", "CC", "PATH")))


@cache
def _find_compiler(chosen: str, usual: str, path: str) -> tuple[str, ...] | None:
    """`path` is here so that a new PATH is searched anew."""
    if (chosen or usual) == "none":
        return None
    if chosen:
        return find_command(chosen)
    candidates = _candidates(usual)
    # The choice is kept, so that a warm run starts no compiler.
    with contextlib.suppress(OSError, ValueError, IndexError):
        return candidates[int(_choice_file(candidates).read_bytes())]
    for number, command in enumerate(candidates):
        if _works(command):
            with contextlib.suppress(OSError):
                cache_folder().mkdir(parents=True, exist_ok=True)
                _choice_file(candidates).write_bytes(b"%d" % number)
            return command
    return None


def _candidates(usual: str) -> list[tuple[str, ...]]:
    found = [command for name in (usual, "cc", "gcc", "clang") if (command := find_command(name))]
    return [*found, (sys.executable, "-m", "ziglang", "cc")] if importlib.util.find_spec("ziglang") else found


def _choice_file(candidates: list[tuple[str, ...]]) -> Path:
    versions = [(command, Path(command[0]).stat().st_mtime_ns) for command in candidates]
    return cache_folder() / f"{hashlib.sha256(repr(versions).encode()).hexdigest()[:32]}.compiler"


def _works(command: tuple[str, ...]) -> bool:
    """It may be a stub that offers to install one, or lack its headers, or compile for another processor."""
    with tempfile.TemporaryDirectory(prefix="relayfw-", ignore_cleanup_errors=True) as scratch:
        try:
            _compile((*command, *_FLAGS), (("trial.c", _TRIAL),), library := Path(scratch, f"trial{_SUFFIX}"))
            return bool(ctypes.CDLL(str(library)).trial(16) == 4)
        except (InputError, OSError, AttributeError):
            return False


def cache_folder() -> Path:
    return Path(os.environ.get("RELAYFW_CACHE") or platformdirs.user_cache_path("relayfw"))


def load_library(files: Mapping[str, str], flags: tuple[str, ...] = ("-fwrapv",)) -> ctypes.CDLL:
    """Compile the first file, which may include the others, and load the result. By default ints wrap round."""
    command = compiler()
    assert command is not None, "callers fall back to Python when there is no compiler"
    try:
        return _load((*command, *_FLAGS, *flags), tuple(files.items()), cache_folder())
    except InputError:
        # The compiler may have broken since it was chosen.
        with contextlib.suppress(OSError):
            _choice_file(_candidates(os.environ.get("CC", "").strip())).unlink()
        _find_compiler.cache_clear()
        if (other := compiler()) is None or other == command:
            raise
    return _load((*other, *_FLAGS, *flags), tuple(files.items()), cache_folder())


def run_compiler(command: Sequence[str], folder: str | Path) -> subprocess.CompletedProcess[str]:
    """One that cannot even be started fails like any other."""
    try:
        return subprocess.run(
            command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace", check=False
        )
    except OSError as error:
        return subprocess.CompletedProcess(command, 1, "", str(error))


@cache
def _load(command: tuple[str, ...], files: tuple[tuple[str, str], ...], folder: Path) -> ctypes.CDLL:
    digest = hashlib.sha256(repr((command, files, sys.platform, platform.machine())).encode()).hexdigest()[:32]
    name = digest + _SUFFIX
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
    done = run_compiler([*command, files[0][0], "-o", library.name, "-lm"], library.parent)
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
