"""Anything that has a page, as one self-contained HTML file or as figures, and a result as a summary."""

from __future__ import annotations

import io
import mimetypes
import platform
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from compression_models.errors import InputError
from netcompress.output.writing import PathLike, replacing, write_text
from netcompress.presentation.charts import draw
from netcompress.presentation.content import Chart, Page, Table
from netcompress.presentation.proposals import proposal_page, proposal_text
from netcompress.presentation.results import result_page, results_page
from netcompress.presentation.summary import result_text
from netcompress.version import __version__
from solvers.problem import StopReason
from solvers.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LIBRARIES = ("numpy", "scipy", "numba", "highspy", "pygad", "polars", "matplotlib")


def write_report(
    subject: Any, path: PathLike, *, settings: Mapping[str, str] | None = None, questions: Sequence[str] = ()
) -> None:
    """Write a report with the findings, tables and charts, as one HTML file that works offline.

    Args:
        subject: A `Result`, a dictionary of results by currency, a `Comparison`, a `Benchmark` or a `Study`.
        path: The file to write, such as "report.html".
        settings: More rows for the report's table of settings, such as where the inputs came from.
        questions: Questions about the inputs, such as a ledger's `questions`. They come first on the page.

    Raises:
        InputError: The subject has no report, the name is that of another kind of file, or it cannot be written.

    Example:
        >>> from netcompress import Network, maximal_compression
        >>> result = maximal_compression(Network.from_obligations([("A", "B", 5), ("B", "A", 2)]))
        >>> write_report(result, "report.html")  # doctest: +SKIP
    """
    from importlib.metadata import version

    import jinja2

    require_report_name(path)
    page = _page(subject)
    versions = [f"netcompress {__version__}", f"Python {platform.python_version()}"]
    versions += [f"{library} {version(library)}" for library in LIBRARIES]
    rows = [*(settings or {}).items(), *page.settings, ("Versions", ", ".join(versions))]
    template = jinja2.Template(Path(__file__).with_name("report.html").read_text("utf-8"), autoescape=True)
    write_text(
        path,
        template.render(
            page=page, questions=questions, settings=Table(["setting", "value"], rows, words=(0, 1)), svg=_svg
        ),
    )


def figures(subject: Any) -> dict[str, Figure]:
    """Draw the charts of a report as Matplotlib figures, to show, restyle or save.

    Args:
        subject: A `Result`, a dictionary of results by currency, a `Comparison`, a `Benchmark` or a `Study`.

    Returns:
        The figures by name.

    Raises:
        InputError: The subject has no report.

    Example:
        >>> from netcompress import Network, maximal_compression
        >>> result = maximal_compression(Network.from_obligations([("A", "B", 5), ("B", "A", 2)]))
        >>> figures(result)["network-original"]
        <Figure size 480x360 with 1 Axes>
    """
    return {chart.name: draw(chart) for section in _page(subject).sections for chart in section.charts}


def require_report_name(path: PathLike) -> None:
    """Refuse a name that promises another format, such as report.pdf."""
    kind, packing = mimetypes.guess_type(Path(path).name)
    if packing or (kind and "html" not in kind):
        raise InputError(f"{path}: a report is written as .html. A browser can print it to PDF.")


def summary(result: Result) -> str:
    """Describe a result in the words that the commands print, with the cautions that the reader must know.

    Args:
        result: What `maximal_compression`, `optimal_compression` or `assess` returned.

    Returns:
        The answer, any cautions, the effect on the debts and the banks, and how the answer was reached.

    Raises:
        InputError: The argument is not a `Result`.

    Example:
        >>> from netcompress import Network, maximal_compression
        >>> result = maximal_compression(Network.from_obligations([("A", "B", 5), ("B", "A", 2)]))
        >>> summary(result).splitlines()[0]
        'Compression removes 4 of the 7 owed (57.1%). No compression under this rule removes more.'
    """
    if not isinstance(result, Result):
        raise InputError(f"A summary needs a Result, not {type(result).__name__}. A comparison has its own: print it.")
    return proposal_text(result) if result.reason is StopReason.PROPOSED and result.risk else result_text(result)


def save_figures(subject: Any, folder: Path) -> None:
    """Save each of the `figures` in the folder, as a PNG file."""
    for name, figure in figures(subject).items():
        with _drawing(name), replacing(folder / f"{re.sub(r'[^A-Za-z0-9.]+', '-', name)}.png") as stream:
            figure.savefig(stream, format="png", dpi=200)


def _page(subject: Any) -> Page:
    """The content of the subject's report. A `Result` is from a lower layer, and so has no `page` of its own."""
    if isinstance(subject, Result):
        is_proposal = subject.reason is StopReason.PROPOSED
        return proposal_page(subject) if is_proposal else result_page(subject, subject.original.currency)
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
    """Matplotlib's settings for saving a chart: text stays text, and the same chart gives the same file."""
    import matplotlib

    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": name}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield
