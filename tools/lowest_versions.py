"""Prints the lowest version that pyproject.toml allows of each requirement, as pins for pip."""

import re
import tomllib
from pathlib import Path

# pandapower needs a later scipy and networkx than relayfw does, so it cannot be installed beside their lowest.
LEFT_OUT = ("lint", "pandapower")


def pins(pyproject: str) -> list[str]:
    tables = tomllib.loads(pyproject)
    project = tables["project"]
    extras = [
        each for name, extra in project["optional-dependencies"].items() if name not in LEFT_OUT for each in extra
    ]
    found = set()
    for requirement in (*tables["build-system"]["requires"], *project["dependencies"], *extras):
        if lowest := re.fullmatch(r"([\w.\[\],-]+)[>=]=([\w.]+)(?:,[^;]*)?(;.*)?", requirement):
            found.add(f"{lowest[1]}=={lowest[2]}{lowest[3] or ''}")
        elif not requirement.startswith(f"{project['name']}["):
            raise SystemExit(f"give {requirement} a lowest version, as NAME>=VERSION")
    return sorted(found)


if __name__ == "__main__":
    print(*pins((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8")), sep="\n")
