"""The manual's commands and code run, its links lead somewhere, and its generated page is current."""

import os
import re
import runpy
import subprocess
import sys
import sysconfig

import pytest

from shared_data import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")), *sorted((ROOT / "examples").glob("*.md"))]


def text_of(page):
    return page.read_text(encoding="utf-8")


def run_blocks(page, folder):
    """A block that starts with a file's name is saved, shell lines are run, and Python adds up to a script."""
    environment = os.environ | {"PATH": sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]}

    def run(*command):
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=False)
        assert done.returncode == 0, f"{command[-1]}\n{done.stdout}\n{done.stderr}"

    script, ran = "", 0
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", text_of(page), re.DOTALL | re.MULTILINE):
        if name := re.match(r"# ([\w-]+\.\w+)\n", block):
            (folder / name[1]).write_text(block, encoding="utf-8")
        elif language == "python":
            script += block
            (folder / "page_script.py").write_text(script, encoding="utf-8")
            run(sys.executable, "page_script.py")
            ran += 1
        elif language == "sh":
            # The README's two set-up lines are run in a fresh clone, by CI and by the installation tests.
            for line in (each for each in block.splitlines() if not each.startswith("python3 -m venv")):
                run("bash", "-c", line)
                ran += 1
    assert ran


@pytest.mark.long
@pytest.mark.parametrize(
    "page", ["README.md", "docs/tutorial.md", "docs/plugins.md", "docs/subset.md", "docs/api.md", "docs/closed-loop.md"]
)
def test_commands_and_code_run(page, tmp_path):
    run_blocks(ROOT / page, tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", text_of(page), flags=re.DOTALL)
    for path, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", prose):
        linked = page.parent / path if path else page
        assert linked.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(linked), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]


def test_the_readme_lists_every_page():
    assert [each.name for each in (ROOT / "docs").glob("*.md") if f"docs/{each.name}" not in text_of(PAGES[0])] == []


def test_the_stage_reference_is_current():
    tool = runpy.run_path(ROOT / "tools" / "stage_reference.py")
    assert text_of(tool["PAGE"]) == tool["page"](), "run: python tools/stage_reference.py"
