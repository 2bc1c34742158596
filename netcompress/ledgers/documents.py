"""Statements as printable pages and as workbooks. Names stay text in both."""

from __future__ import annotations

import io
import re
import textwrap
from collections.abc import Iterable, Mapping
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import Any

from compression_models.errors import InputError
from netcompress.ledgers.statement import Row, Statement
from netcompress.output.workbooks import MAX_SHEET_ROWS, new_workbook, number_styles, write_cell
from netcompress.output.writing import PathLike, write_many

_MOST_COLUMNS_UPRIGHT = 7  # A page with more is printed in landscape.


def write_documents(statements: Iterable[Statement], names: Mapping[str, str], folder: PathLike, suffix: str) -> None:
    """Write each statement as "html" or "xlsx", to the file that `names` gives its party."""
    render = _as_page if suffix == "html" else _as_workbook
    write_many(folder, ((names[each.party], render(each)) for each in statements))


def _as_page(statement: Statement) -> bytes:
    is_wide = any(len(row) > _MOST_COLUMNS_UPRIGHT for account in statement.accounts for row in account.trades[:1])
    helpers = {"text": _text, "figure_columns": _figure_columns, "is_code": _is_code}
    return _template().render(statement=statement, is_wide=is_wide, **helpers).encode()


def _is_code(cell: Any) -> bool:
    """Whether it is like a date or an invoice number, which a browser would otherwise break at a hyphen."""
    return bool(re.fullmatch(r"\S{1,12}-\S{1,12}", _text(cell)))


def _figure_columns(rows: list[Row]) -> list[bool]:
    """Which columns hold amounts, and so are aligned to the right."""
    return [any(isinstance(cell, Decimal) for cell in column) for column in zip(*rows, strict=True)]


@cache
def _template() -> Any:
    import jinja2

    return jinja2.Template(Path(__file__).with_name("statement.html").read_text("utf-8"), autoescape=True)


def _text(cell: Any) -> str:
    return "" if cell is None else f"{cell:,f}" if isinstance(cell, Decimal) else str(cell)


def _as_workbook(statement: Statement) -> bytes:
    with new_workbook(stream := io.BytesIO()) as book:
        sheet, style, line = book.add_worksheet("Statement"), number_styles(book), 0
        bold, large = book.add_format({"bold": True}), book.add_format({"bold": True, "font_size": 15})
        left, right = (book.add_format({"bold": True, "bottom": 1, "align": side}) for side in ("left", "right"))

        def add_line(text: str, look: Any = None, gap: int = 0) -> None:
            nonlocal line
            sheet.write_string(line + gap, 0, text, look)
            line += gap + 1

        def add_table(rows: list[Row]) -> None:
            nonlocal line
            if not rows:
                return
            if line + len(rows) > MAX_SHEET_ROWS:
                raise InputError(f"{statement.party!r} has too many trades for a sheet. Use CSV statements.")
            for k, (name, is_figure) in enumerate(zip(rows[0], _figure_columns(rows), strict=True)):
                sheet.write_string(line, k, name, right if is_figure else left)
            for row, cells in enumerate(rows[1:], start=line + 1):
                for k, cell in enumerate(cells):
                    write_cell(sheet, row, k, cell, style, is_number=isinstance(cell, Decimal))
            line += len(rows)

        add_line(statement.title, large)
        add_line(statement.party, bold)
        for text in textwrap.wrap(statement.explanation, 110):
            add_line(text)
        for account in statement.accounts:
            add_line(account.currency or "Your position", large, gap=1)
            add_table(account.position)
            add_line(account.payment, bold, gap=1)
            line += 1
            add_table(account.trades)
        sheet.set_column(0, 0, 34)
        sheet.set_column(1, 30, 16)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
    return stream.getvalue()
