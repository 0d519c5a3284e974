"""Every example in the README and the manual runs, and prints what it shows."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.lines import ROOT, SPECS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"(?ms)^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"))


def run_console(railcheck, text):
    for command, shown in re.findall(r"(?m)^\$ railcheck (.*)\n((?:(?!\$).*\n)*)", text):
        arguments, _, output = command.partition(" > ")
        outcome = railcheck(*shlex.split(arguments))
        assert outcome.status in ((0, 1) if shown else (0,)), outcome.err
        if output:
            Path(output).write_text(outcome.out, encoding="utf-8")
        else:
            pattern = ".*".join(map(re.escape, shown.strip().split("...")))
            assert re.fullmatch(pattern, outcome.out.strip(), re.S), outcome.out


def run_shell(railcheck, text):
    """The steps that install and test are those of .ci/run, which is how they are run."""
    for step in re.split(r" && |\n", text.strip()):
        program, *arguments = shlex.split(step)
        if program.endswith("railcheck"):
            assert railcheck(*arguments).status == 0
        elif program == "python":
            subprocess.run([sys.executable, *arguments, "--help"], check=True, cwd=ROOT)
        else:
            assert step in (ROOT / ".ci/run").read_text().splitlines()


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name
)
def test_examples(railcheck, page):
    shutil.copytree(SPECS, "specs")
    for language, text in blocks(page):
        if language == "rail":
            name = re.match(r"# ([\w-]+\.rail)", text)[1]
            Path(name).write_text(text, encoding="utf-8")
            assert railcheck("lint", name).status == railcheck("fmt", "--check", name).status == 0
        elif language == "csv":
            Path(re.match(r"# (\S+)", text)[1]).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(text, {})
        elif language != "text":  # Those need files that are not in the repository.
            {"console": run_console, "sh": run_shell}[language](railcheck, text)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target
