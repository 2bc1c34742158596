"""Every `python` and `sh` block of a page runs, in order, in one empty folder.

A block with a title is a file to create. A `text` block is what the block before it printed, apart from the time taken.
Under the comment `FIGURES_VARY` its figures may differ too, as those of a search do from one processor to another.
With NETCOMPRESS_REFRESH=1, the `text` blocks are rewritten from the real output instead.
"""

import importlib.util
import os
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import netcompress as nc
from netcompress.cli import main
from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FIGURES_VARY = "<!-- The figures depend on the search. -->\n"
BLOCK = re.compile(rf'^({FIGURES_VARY})?```(\w+)(?: title="([^"]+)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)


def steady(text, varies):
    """The text without what may change from run to run."""
    text = re.sub(r"[\d.]+ s\b", "", " ".join(text.split()))
    return re.sub(r"Status: .*?\)|-?[\d,.]*\d|-+", "#", text) if varies else text


def run(language, code, names):
    if language == "python":
        exec(code, names)
    elif language == "sh":
        for line in code.replace("\\\n", " ").splitlines():
            program, *arguments = shlex.split(line, comments=True)
            assert (main(arguments) if program == "netcompress" else subprocess.call(line, shell=True)) == 0, line


@pytest.mark.parametrize("page", [p for p in PAGES if re.search("```(sh|python)", p.read_text())], ids=lambda p: p.name)
def test_the_examples_run_and_print_what_the_page_shows(page, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("COLUMNS", "80")
    names, printed = {"__name__": "example"}, ""

    def follow(block):
        nonlocal printed
        varies, language, title, code = block.groups("")
        if title.startswith("needs "):
            if not importlib.util.find_spec(title.split()[1]):
                return block[0]
        elif title:
            Path(title).write_text(code)
            return block[0]
        if language != "text":
            run(language, code, names)
            printed = capfd.readouterr().out
        elif not os.environ.get("NETCOMPRESS_REFRESH"):
            assert all(steady(part, varies) in steady(printed, varies) for part in code.split("...\n")), printed
        elif steady(code, varies=False) != steady(printed, varies=False):
            return block[0].removesuffix(f"{code}```") + f"{printed}```"
        return block[0]

    text = page.read_text("utf-8")
    if (refreshed := BLOCK.sub(follow, text)) != text:
        page.write_text(refreshed, "utf-8")


def test_the_reference_lists_exactly_the_public_names():
    public = (ROOT / "docs" / "api.md").read_text("utf-8").split("## What functions return")[0]
    assert sorted(re.findall(r"^### (\w+)$", public, re.MULTILINE)) == sorted(set(nc.__all__) - {"__version__"})


def test_the_reference_is_what_the_docstrings_say():
    page = runpy.run_path(str(ROOT / "scripts" / "reference.py"))["page"]()
    assert (ROOT / "docs" / "api.md").read_text("utf-8") == f"{page}\n", "Run `make reference`."
