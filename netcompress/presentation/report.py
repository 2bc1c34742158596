"""Anything that has a page, as one self-contained HTML file or as figures."""

from __future__ import annotations

import io
import platform
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from compression_models.errors import InputError
from netcompress.output.writing import PathLike, replacing, write_text
from netcompress.presentation.charts import draw
from netcompress.presentation.content import Chart, Page, Table
from netcompress.presentation.results import result_page, results_page
from netcompress.version import __version__
from solvers.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LIBRARIES = ("numpy", "scipy", "numba", "highspy", "pygad", "polars", "matplotlib")


def write_report(subject: Any, path: PathLike, *, settings: Mapping[str, str] | None = None) -> None:
    """Write one HTML page that works offline.

    Args:
        subject: A `Result`, results by currency, a `Comparison`, a `Benchmark` or a `Study`.
        path: The file.
        settings: More lines for the table of settings, such as where the inputs came from.
    """
    from importlib.metadata import version

    import jinja2

    page = _page(subject)
    versions = [f"netcompress {__version__}", f"Python {platform.python_version()}"]
    versions += [f"{library} {version(library)}" for library in LIBRARIES]
    rows = [*(settings or {}).items(), *page.settings, ("Versions", ", ".join(versions))]
    template = jinja2.Template(Path(__file__).with_name("report.html").read_text("utf-8"), autoescape=True)
    write_text(path, template.render(page=page, settings=Table(["setting", "value"], rows, words=(0, 1)), svg=_svg))


def figures(subject: Any) -> dict[str, Figure]:
    """The charts of a subject's report, by name, as Matplotlib figures."""
    return {chart.name: draw(chart) for section in _page(subject).sections for chart in section.charts}


def save_figures(subject: Any, folder: Path) -> None:
    for name, figure in figures(subject).items():
        with _drawing(name), replacing(folder / f"{re.sub(r'[^A-Za-z0-9.]+', '-', name)}.png") as stream:
            figure.savefig(stream, format="png", dpi=200)


def _page(subject: Any) -> Page:
    """Results come from below and know nothing of pages. Everything else brings its own."""
    if isinstance(subject, Result):
        return result_page(subject)
    if isinstance(subject, Mapping):
        return results_page(subject)
    page = getattr(subject, "page", subject)
    if not isinstance(page, Page):
        raise InputError(f"A report needs a Result, Comparison, Benchmark or Study, not {type(subject).__name__}.")
    return page


def _svg(chart: Chart) -> str:
    """Text stays text, which the browser sets in any script. Matplotlib escapes it."""
    text = io.StringIO()
    with _drawing(chart.name):
        draw(chart).savefig(text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return text.getvalue()[text.getvalue().index("<svg") :]


@contextmanager
def _drawing(name: str) -> Iterator[None]:
    import matplotlib

    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": name}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield
