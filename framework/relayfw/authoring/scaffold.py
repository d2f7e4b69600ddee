"""Starting points for a user's own scheme, network and plugin."""

import json
import keyword
import os
import re
import sys
from collections.abc import Mapping
from pathlib import Path
from string import Template

from relayfw.base.errors import InputError, Place
from relayfw.base.shell import command_line, path_word
from relayfw.base.tomlfile import read_toml
from relayfw.extension.registry import registry
from relayfw.extension.shipped_files import find, shipped
from relayfw.graph.scheme import Scheme, load_scheme

_TEMPLATES = Path(__file__).parent / "templates"


def new_scheme(name: str | Path, base: str | Path | None = None) -> Path:
    """Write NAME.toml: a small, commented relay, or a scheme that extends `base` and lists what can be changed."""
    path = _toml_path(name)
    text = _filled("scheme.toml.in", path=command_line([path_word(path)])) if base is None else _derived(path, base)
    _write_new({path: text})
    return path


def new_network(name: str | Path, base: str | Path | None = None) -> Path:
    """Write NAME.toml: one commented line between two sources, or a copy of the network `base`."""
    path = _toml_path(name)
    text = (
        _filled("network.toml.in", path=command_line([path_word(path)]))
        if base is None
        else read_toml(find("network", base)).text
    )
    _write_new({path: text})
    return path


def new_plugin(name: str | Path) -> Path:
    """Write the folder NAME: an installable package with one stage, a scheme that uses it, and a test."""
    folder = Path(name)
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*([-_][A-Za-z0-9]+)*", folder.name):
        raise InputError(f'"{folder.name}" cannot name a package; use letters and digits, joined by - or _')
    package = folder.name.replace("-", "_").lower()
    scheme, kind = package.replace("_", "-"), f"{package}_overcurrent"
    taken = package in sys.stdlib_module_names or package in sys.modules or keyword.iskeyword(package)
    if taken or scheme in shipped("scheme") or kind in registry().stages:
        raise InputError(f'"{folder.name}" is already the name of a Python module or a scheme; choose another')
    names = {"name": folder.name, "package": package, "scheme": scheme, "kind": kind}
    files = {
        "pyproject.toml": "plugin-pyproject.toml.in",
        "README.md": "plugin-readme.md.in",
        f"src/{package}/__init__.py": "plugin-init.py.in",
        f"src/{package}/stages.py": "plugin-stages.py.in",
        f"src/{package}/schemes/{scheme}.toml": "plugin-scheme.toml.in",
        f"tests/test_{package}.py": "plugin-test.py.in",
    }
    _write_new({folder / path: _filled(template, **names) for path, template in files.items()})
    return folder


def _toml_path(name: str | Path) -> Path:
    return Path(name) if Path(name).suffix.lower() == ".toml" else Path(f"{name}.toml")


def _filled(template: str, **names: str) -> str:
    one_line = {key: " ".join(value.split()) for key, value in names.items()}
    return Template((_TEMPLATES / template).read_text(encoding="utf-8")).substitute(one_line)


def _derived(path: Path, base: str | Path) -> str:
    scheme = load_scheme(base)
    is_shipped = base in shipped("scheme")
    extends = str(base) if is_shipped else Path(os.path.relpath(scheme.path, path.parent)).as_posix()
    return _filled(
        "derived.toml.in", path=command_line([path_word(path)]), base=json.dumps(extends, ensure_ascii=False)
    ).replace("[settings]\n", "[settings]\n" + "".join(f"# {line}\n" for line in _setting_lines(scheme)))


def _setting_lines(scheme: Scheme) -> list[str]:
    """Each setting as its author wrote it, with its help or the comment beside it."""
    lines = []
    for name, entry in scheme.settings.items():
        assert entry.file and entry.place.line
        written = read_toml(entry.file).text.split("\n")[entry.place.line - 1].strip()
        on_one_line = written.startswith(name) and not isinstance(entry.value, list) and '"""' not in written
        is_bare = on_one_line and not re.match(rf"{name}\s*(\.|=\s*{{)", written)
        doc = f"   # {' '.join(entry.declared.doc.split())}" if entry.declared.doc else ""
        lines.append(written if is_bare and not doc else f"{name} = {json.dumps(entry.value, default=str)}{doc}")
    return lines


def _write_new(files: Mapping[Path, str]) -> None:
    for path in files:
        if path.exists():
            raise InputError("this file is already there, and was left as it is", Place(str(path)))
    for path, text in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
