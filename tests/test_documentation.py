"""Every `python` and `sh` block of a page runs, in order, in one empty folder.

A block with a title is a file to create. A `text` block is all that the block before it printed, apart from the time
taken. A search's figures differ from one processor to another, so under the comment `FIGURES_VARY` only the words of
the first paragraph must agree. `make outputs` sets NETCOMPRESS_REFRESH, which rewrites the `text` blocks instead.
Only `make long` runs a block under the comment `SLOW`. A `bash` block cannot run here, so its commands are only parsed.
"""

import importlib.util
import inspect
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import gallery
import pictures
import pytest

import netcompress as nc
from netcompress.cli import main, parsed
from support import LONG, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FIGURES_VARY = "<!-- The figures depend on the search. -->\n"
SLOW = "<!-- This is slow. -->\n"
BLOCK = re.compile(rf'^({FIGURES_VARY}|{SLOW})?```(\w+)(?: title="([^"]+)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)


def steady(text):
    """The text without its line breaks and timings."""
    return re.sub(r"[\d.]+ s\b", "", " ".join(text.split()))


def words(text):
    return re.sub(r"[-+]?[\d,.]*\d", "#", steady(text))


def run(language, code, names):
    if language == "python":
        exec(code, names)
    for line in code.replace("\\\n", " ").splitlines() if language in ("sh", "bash") else ():
        program, *arguments = shlex.split(line, comments=True)
        if language == "sh":
            assert (main(arguments) if program == "netcompress" else subprocess.call(line, shell=True)) == 0, line
        elif program == "netcompress":
            parsed(arguments)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if re.search("```(sh|bash|python)", p.read_text())], ids=lambda p: p.name
)
def test_the_examples_run_and_print_what_the_page_shows(page, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("COLUMNS", "80")
    names, printed = {"__name__": "example"}, ""

    def follow(block):
        nonlocal printed
        comment, language, title, code = block.groups("")
        if comment == SLOW and not LONG:
            return block[0]
        if title.startswith("needs "):
            if not (importlib.util.find_spec(needed := title.split()[1]) or shutil.which(needed)):
                return block[0]
        elif title:
            Path(title).write_text(code)
            return block[0]
        if language != "text":
            run(language, code, names)
            printed = capfd.readouterr().out
        elif os.environ.get("NETCOMPRESS_REFRESH"):
            if steady(code) != steady(printed):
                return block[0].removesuffix(f"{code}```") + f"{printed}```"
        elif comment == FIGURES_VARY:
            assert words(code.split("\n\n")[0]) == words(printed.split("\n\n")[0])
        else:
            assert steady(code) == steady(printed), "If the change is intended, run `make outputs`."
        return block[0]

    text = page.read_text("utf-8")
    if (refreshed := BLOCK.sub(follow, text)) != text:
        page.write_text(refreshed, "utf-8")


@pytest.mark.parametrize("script", gallery.SCRIPTS, ids=gallery.name_of)
def test_a_gallery_script_runs_and_draws_what_its_page_shows(script, tmp_path):
    name = gallery.name_of(script)
    shown = (ROOT / "docs" / "gallery" / f"{name}.md").read_text("utf-8")
    assert words(gallery.page(script, tmp_path)) == words(shown), "Run `make outputs`."
    assert (tmp_path / f"{name}.png").exists()


def test_the_page_of_concepts_quotes_what_its_pictures_compute():
    titles = [axes.get_title() for axes in pictures.rules().axes]
    assert [title.split()[-1] for title in titles] == ["240", "120", "60", "280"]
    compressed = nc.maximal_compression(pictures.BANKS).network
    paid = [pictures.owed_and_paid(network).axes[1].get_title() for network in (pictures.BANKS, compressed)]
    assert paid == [f"What is paid: depositors get {80 + from_weak}" for from_weak in (54, 50)]


def test_the_reference_lists_exactly_the_public_names():
    public = (ROOT / "docs" / "api.md").read_text("utf-8").split("## What functions return")[0]
    assert sorted(re.findall(r"^### (\w+)$", public, re.MULTILINE)) == sorted(set(nc.__all__) - {"__version__"})


def test_the_reference_describes_every_class_that_a_public_function_returns():
    described = set(re.findall(r"^### (\w+)$", (ROOT / "docs" / "api.md").read_text("utf-8"), re.MULTILINE))
    returned = set()
    for function in filter(inspect.isfunction, (getattr(nc, name) for name in nc.__all__)):
        for word in re.findall(r"\w+", str(function.__annotations__.get("return"))):
            kind = function.__globals__.get(word)
            if inspect.isclass(kind) and kind.__module__.startswith(("netcompress", "solvers", "compression", "inst")):
                returned.add(word)
    assert len(returned) > 15
    assert returned - described == set()


def test_the_reference_is_what_the_docstrings_say():
    page = runpy.run_path(str(ROOT / "scripts" / "reference.py"))["page"]()
    assert (ROOT / "docs" / "api.md").read_text("utf-8") == f"{page}\n", "Run `make reference`."
