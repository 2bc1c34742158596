"""The cells of an OpenDocument spreadsheet that hold something.

The format can repeat a row or a cell millions of times in a few bytes, and libraries unpack each sheet into a full
rectangle. So the XML is read here, and repeats are counted against the size limit before they are expanded.
"""

from __future__ import annotations

import io
import re
import zipfile
from collections import defaultdict
from datetime import datetime
from xml.parsers import expat

import polars as pl

from compression_models.networks.currencies import codes_of
from netcompress.files.tables.cells import NO_VALUE, SHEET_CELLS
from netcompress.files.tables.decoding import require_size
from netcompress.files.tables.xlsx import moment_text, number_text

_BYTES_PER_CELL = 128
_SPACES = {"text:s": " ", "text:tab": "\t", "text:line-break": "\n"}
_CELLS = ("table:table-cell", "table:covered-table-cell")
_NOT_CONTENT = ("office:annotation", "draw:", "table:shapes", "table:dde-links")


class OpenDocument:
    """An .ods workbook, with the same attributes as `Xlsx`."""

    def __init__(self, data: bytes, source: str) -> None:
        self.sheets: dict[str, list[tuple]] = {}
        self.hidden: set[str] = set()
        self.hidden_rows: dict[str, int] = defaultdict(int)
        self.merged: dict[str, list[tuple[int, int, int]]] = defaultdict(list)
        self._source, self._sheet, self._style = source, "", ""
        self._hidden_styles: set[str] = set()
        self._size = self._skipped_depth = self._row = self._column = self._repeats = 0
        self._is_hidden_row = False
        self._cell: dict[str, str] = {}
        self._text: list[str] = []
        self._in_paragraph = False
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._characters
        with zipfile.ZipFile(io.BytesIO(data)).open("content.xml") as stream:
            parser.ParseFile(stream)

    def cells(self, name: str) -> pl.DataFrame:
        cells = pl.DataFrame(self.sheets[name], {**SHEET_CELLS, "rows": pl.Int64, "columns": pl.Int64}, orient="row")
        for place, count in (("row", "rows"), ("column", "columns")):
            cells = cells.with_columns(pl.int_ranges(place, pl.col(place) + pl.col(count)).alias(place)).explode(place)
        return cells.select(*SHEET_CELLS)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if self._skipped_depth or tag.startswith(_NOT_CONTENT):
            self._skipped_depth += 1
        elif tag in _CELLS:
            self._cell, self._text = attributes, []
        elif tag == "text:p":
            self._in_paragraph = True
            self._text += ["\n"] if self._text else []
        elif tag == "table:table-row":
            self._column, self._repeats = 1, _count(attributes, "table:number-rows-repeated")
            self._is_hidden_row = attributes.get("table:visibility", "visible") != "visible"
        elif tag in _SPACES:
            self._take(count := _count(attributes, "text:c"))
            self._text.append(_SPACES[tag] * count)
        elif tag == "table:table":
            self._sheet, self._row = attributes["table:name"], 1
            self.sheets[self._sheet] = []
            if attributes.get("table:style-name") in self._hidden_styles:
                self.hidden.add(self._sheet)
        elif tag == "style:style":
            self._style = attributes.get("style:name", "")
        elif tag == "style:table-properties" and attributes.get("table:display") == "false":
            self._hidden_styles.add(self._style)

    def _characters(self, text: str) -> None:
        if self._in_paragraph and not self._skipped_depth:
            self._text.append(text)

    def _end(self, tag: str) -> None:
        if self._skipped_depth:
            self._skipped_depth -= 1
        elif tag == "text:p":
            self._in_paragraph = False
        elif tag in _CELLS:
            self._end_cell(is_covered=tag != _CELLS[0])
        elif tag == "table:table-row":
            self._row += self._repeats

    def _end_cell(self, *, is_covered: bool) -> None:
        repeats = _count(self._cell, "table:number-columns-repeated")
        text, *rest = _content(self._cell, "".join(self._text))
        if text:
            self._take(self._repeats * repeats * (_BYTES_PER_CELL + len(text)))
            self.sheets[self._sheet].append((self._row, self._column, text, *rest, self._repeats, repeats))
            if (span := _count(self._cell, "table:number-rows-spanned")) > 1 and not is_covered:
                self.merged[self._sheet].append((self._column, self._row, self._row + span - 1))
            if self._is_hidden_row:
                self.hidden_rows[self._sheet] += self._repeats
                self._is_hidden_row = False
        self._column += repeats

    def _take(self, size: int) -> None:
        self._size += size
        require_size(self._source, size=self._size)


def _count(attributes: dict[str, str], name: str) -> int:
    if not 0 < (count := int(attributes.get(name, 1))) < 2**40:
        raise ValueError(f"{name} is {count}")
    return count


def _content(cell: dict[str, str], shown: str) -> tuple[str, str, str | None, str | None]:
    """A cell's text, its kind, and the currency and the other words that its format shows beside a number."""
    kind = cell.get("office:value-type")
    if kind in ("float", "percentage", "currency"):
        words = re.findall(r"[^\d\s.,'’()%+−-]+", re.sub(r"\d[eE][-+]?\d", "", shown))
        currency = cell.get("office:currency") or next(filter(codes_of, words), None)
        suffix = " ".join(word for word in words if not codes_of(word))
        return number_text(float(cell["office:value"])), "number", currency, suffix or None
    if kind == "date":
        return moment_text(datetime.fromisoformat(cell["office:date-value"])), "date", None, None
    if kind == "time" and (parts := re.fullmatch(r"PT(\d+)H(\d+)M(\d+)(\.\d+)?S", cell["office:time-value"])):
        return ":".join(part.zfill(2) for part in parts.groups()[:3]) + (parts[4] or ""), "time", None, None
    if kind == "boolean":
        return str(cell["office:boolean-value"].lower() == "true"), "truth", None, None
    if kind is None and "table:formula" in cell and not shown:
        return NO_VALUE, "text", None, None
    return cell.get("office:string-value") or shown, "text", None, None
