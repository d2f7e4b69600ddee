"""Makes each slip of mutations.toml in a scratch copy of the source, and says whether its quick tests notice.

Give names, or the beginnings of names, to try only those. The exit status is 1 unless all are killed.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
VERDICTS = {0: "survived", 1: "killed"}


class Mutation(NamedTuple):
    name: str
    file: str
    old: str
    new: str
    tests: list[str]


def read(path: Path) -> list[Mutation]:
    return [Mutation(name, **table) for name, table in tomllib.loads(path.read_text(encoding="utf-8")).items()]


def copy_packages(scratch: Path) -> dict[Path, Path]:
    """Copy each package under the name that it is imported by, and return where each folder went."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    folders = project["tool"]["setuptools"]["package-dir"]
    return {Path(folder): shutil.copytree(ROOT / folder, scratch / package) for package, folder in folders.items()}


def run_tests(tests: list[str], scratch: Path) -> subprocess.CompletedProcess[str]:
    # Cached bytecode is matched by size and whole seconds, so a mutant's could outlive it.
    environment = os.environ | {"PYTHONPATH": str(scratch), "PYTHONDONTWRITEBYTECODE": "1"}
    command = [sys.executable, "-m", "pytest", "-xq", "--tb=no", "-p", "no:cacheprovider", *tests]
    return subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True, check=False)


def attempt(mutation: Mutation, scratch: Path, copies: dict[Path, Path]) -> tuple[str, str]:
    """The verdict, and the test or the reason behind it."""
    file = Path(mutation.file)
    copy = next((copies[folder] / file.relative_to(folder) for folder in copies if file.is_relative_to(folder)), None)
    text = copy.read_text(encoding="utf-8") if copy and copy.is_file() else ""
    if copy is None or text.count(mutation.old) != 1:
        return "not found", f"{file} has the old text {text.count(mutation.old)} times"
    copy.write_text(text.replace(mutation.old, mutation.new), encoding="utf-8")
    run = run_tests(mutation.tests, scratch)
    copy.write_text(text, encoding="utf-8")
    if run.returncode not in VERDICTS:
        return "not run", f"pytest's exit status was {run.returncode}"
    failures = (line.partition(" ")[2] for line in run.stdout.splitlines() if line.startswith(("FAILED", "ERROR")))
    return VERDICTS[run.returncode], next(failures, "")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=[""])
    parser.add_argument("--list", type=Path, default=Path(__file__).with_suffix(".toml"), help="another such list")
    parser.add_argument("--known-to-pass", action="store_true", help="do not first run the tests with no mutation")
    options = parser.parse_args()
    chosen = [each for each in read(options.list) if each.name.startswith(tuple(options.names))]
    if not chosen:
        parser.error(f"no mutation's name begins with {' or '.join(options.names)}")
    killed = 0
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        copies = copy_packages(scratch)
        if not options.known_to_pass:
            run = run_tests(sorted({test for each in chosen for test in each.tests}), scratch)
            if run.returncode:
                raise SystemExit(f"{run.stdout}{run.stderr}The tests fail with no mutation, so they can judge none.")
        for mutation in chosen:
            verdict, detail = attempt(mutation, scratch, copies)
            killed += verdict == "killed"
            print(f"{verdict:9} {mutation.name:36} {detail}".rstrip(), flush=True)
    print(f"{killed} of {len(chosen)} killed")
    return int(killed < len(chosen))


if __name__ == "__main__":
    sys.exit(main())
