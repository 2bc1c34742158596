"""Run the scripts of examples/gallery, and write a page for each, with its output and picture, into docs/gallery.

A script's docstring is its question and introduction. Each `# %%` starts a cell, whose opening comment is prose and
may follow a heading on the same line. Name some scripts as arguments to run only those.
"""

import ast
import contextlib
import io
import re
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

from matplotlib import pyplot

ROOT = Path(__file__).parents[1]
SCRIPTS = sorted((ROOT / "examples" / "gallery").glob("*.py"))
CELL = re.compile(r"^# %%(.*)\n((?:#(?! %%).*\n)*)((?:(?!# %%).*\n)*)", re.MULTILINE)
INTRODUCTION = """\
# Gallery

Each example is one short script, which asks a question, draws a picture and reaches a conclusion. The output that
you see is what the script printed when this manual was built. All the data is synthetic.

| Question | Picture |
|---|---|"""


def name_of(script: Path) -> str:
    """The name of the page. A script's number only sets the order."""
    return script.stem.split("_", 1)[1].replace("_", "-")


def introduction(script: Path) -> tuple[str, str]:
    """The question, and the paragraphs below it."""
    question, _, text = (ast.get_docstring(ast.parse(script.read_text("utf-8"))) or "").partition("\n\n")
    return question, text


def page(script: Path, folder: Path) -> str:
    """Run a script in an empty folder, save its picture in `folder`, and return its page."""
    question, text = introduction(script)
    pyplot.switch_backend("agg")
    with tempfile.TemporaryDirectory() as empty, contextlib.chdir(empty), warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* is non-interactive")
        cells = list(_cells(script, question, folder / f"{name_of(script)}.png"))
    source = f"To run this example, use `python {script.relative_to(ROOT).as_posix()}` in a clone of the repository."
    return "\n\n".join([f"# {question}", text, *filter(None, cells), source]) + "\n"


def _cells(script: Path, question: str, picture: Path) -> Iterator[str]:
    names = {"__name__": "__main__"}
    for heading, comment, code in CELL.findall(script.read_text("utf-8")):
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(compile(code, script.name, "exec"), names)
        yield heading and f"##{heading}"
        yield re.sub(r"(?m)^# ?", "", comment).strip()
        yield code.strip() and f"```python\n{code.strip()}\n```"
        yield printed.getvalue() and f"```text\n{printed.getvalue()}```"
        if pyplot.get_fignums():
            pyplot.savefig(picture, dpi=100, metadata={"Software": None})
            pyplot.close("all")
            yield f"![{question}]({picture.name})"


def index() -> str:
    rows = (
        f"| [{introduction(script)[0]}]({name}.md) | [![The picture]({name}.png)]({name}.md) |"
        for script, name in zip(SCRIPTS, map(name_of, SCRIPTS), strict=True)
    )
    return "\n".join([INTRODUCTION, *rows]) + "\n"


if __name__ == "__main__":
    pages = ROOT / "docs" / "gallery"
    for path in [Path(argument).resolve() for argument in sys.argv[1:]] or SCRIPTS:
        (pages / f"{name_of(path)}.md").write_text(page(path, pages), "utf-8")
    (pages / "index.md").write_text(index(), "utf-8")
