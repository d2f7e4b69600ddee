"""The architecture page, the import contracts and the modules say the same."""

import ast
import re
import tomllib

import networkx as nx

from shared_data import ROOT

LINTER = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["importlinter"]


def test_the_page_shows_the_layers_that_are_enforced():
    [contract] = [each for each in LINTER["contracts"] if each.get("containers") == ["relayfw"]]
    table = (ROOT / "docs" / "architecture.md").read_text("utf-8").partition("| Layer |")[2].partition("\n\n")[0]
    rows = [re.findall(r"`(\w+)`", line.split("|")[1]) for line in table.splitlines()[2:]]
    assert [" | ".join(row) for row in rows] == contract["layers"]
    assert contract["exhaustive"]


def test_the_contracts_have_no_exception():
    assert "exclude_type_checking_imports" not in LINTER
    assert [key for each in LINTER["contracts"] for key in each if "ignore" in key] == []


def test_only_the_public_modules_are_loose():
    loose = {path.stem for path in (ROOT / "framework" / "relayfw").glob("*.py")}
    assert loose == {"__init__", "__main__", "backend", "testing"}


def test_no_modules_import_each_other_in_a_circle():
    """Imports inside functions, and those that are only for types, count."""
    modules = {
        ".".join(path.relative_to(ROOT / folder).with_suffix("").parts).removesuffix(".__init__"): path
        for folder in ("framework", "plugins", "targets")
        for path in (ROOT / folder).rglob("*.py")
    }
    imports = nx.DiGraph()
    for module, path in modules.items():
        for node in ast.walk(ast.parse(path.read_bytes())):
            for alias in node.names if isinstance(node, ast.Import | ast.ImportFrom) else ():
                assert not getattr(node, "level", 0), f"{path} has a relative import"
                package = getattr(node, "module", alias.name)
                imports.add_edge(module, inner if (inner := f"{package}.{alias.name}") in modules else package)
    assert imports.has_edge("relayfw.runtime.relay", "relayfw.runtime.result")
    assert [each for each in nx.strongly_connected_components(imports) if len(each) > 1] == []


def test_every_package_is_in_the_wheel():
    setuptools = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]
    found = {
        ".".join([name, *path.parent.relative_to(ROOT / folder).parts])
        for name, folder in setuptools["package-dir"].items()
        for path in (ROOT / folder).rglob("__init__.py")
    }
    assert found == set(setuptools["packages"])
