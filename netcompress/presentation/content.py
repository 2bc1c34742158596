"""The pieces of a page, which are the same for a terminal, a notebook and a report."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Table:
    """A table of text. `words` holds the indices of the columns that are aligned left; the others hold figures."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""
    words: tuple[int, ...] = (0,)

    def __str__(self) -> str:
        lines = [[printable(cell) for cell in row] for row in (self.header, *self.rows)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        lines.insert(1, ["-" * width for width in widths])
        padded = (
            "  ".join(cell.ljust(widths[k]) if k in self.words else cell.rjust(widths[k]) for k, cell in enumerate(row))
            for row in lines
        )
        return "\n".join([*filter(None, [self.caption]), *map(str.rstrip, padded)])

    def html(self) -> str:
        """The table as HTML, with every cell escaped."""

        def line(tag: str, row: Sequence[str]) -> str:
            kinds = ("words" if k in self.words else "figure" for k in range(len(row)))
            cells = zip(kinds, map(escape, self.header), map(escape, row), strict=True)
            return "".join(f'<{tag} class="{kind}" data-label="{label}">{cell}</{tag}>' for kind, label, cell in cells)

        body = "".join(f"<tr>{line('td', row)}</tr>" for row in self.rows)
        caption = f"<caption>{escape(self.caption)}</caption>" if self.caption else ""
        kind = "wide" if len(self.header) > 3 else "narrow"
        head = f"<thead><tr>{line('th', self.header)}</tr></thead>"
        return f'<table class="{kind}">{caption}{head}<tbody>{body}</tbody></table>'


@dataclass(frozen=True)
class Chart:
    """A chart that is drawn only when it is wanted."""

    name: str
    caption: str
    draw: Callable[[Axes], object]


@dataclass(frozen=True)
class Section:
    """A titled part of a page: paragraphs, tables and charts."""

    title: str
    text: Sequence[str] = ()
    tables: Sequence[Table] = ()
    charts: Sequence[Chart] = ()


@dataclass(frozen=True)
class Page:
    """The content of a report. The `finding` is its headline."""

    title: str
    finding: str
    sections: Sequence[Section]
    settings: Sequence[tuple[str, str]] = ()
    cautions: Sequence[str] = ()  # what a reader of the finding must not miss


def decimals_for(*sizes: float) -> int:
    """Enough decimals to show the largest of these to five digits."""
    size = max((abs(size) for size in sizes if math.isfinite(size)), default=0)
    return min(max(4 - math.floor(math.log10(size)), 0), 10) if size else 3


def decimals_for_saving(largest: float, risk: float) -> int:
    """The decimals for a table of savings. If even the largest is floating-point noise, the risk itself decides."""
    return decimals_for(largest if largest > 1e-12 * abs(risk) else risk)


def number(value: float, decimals: int, *, sign: bool = False) -> str:
    """A figure with thousands separators. With `sign`, a positive one gets a plus. Zero never has a sign."""
    text = f"{abs(value):,.{decimals}f}"
    if not text.strip("0.,"):
        return text
    return f"-{text}" if value < 0 else f"+{text}" if sign else text


def listed(items: Sequence[str]) -> str:
    """The items as in a sentence: "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def printable(text: str) -> str:
    """The text with its control characters escaped, since they would steer a terminal or break a chart."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda match: repr(match[0])[1:-1], text)
