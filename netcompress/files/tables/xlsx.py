"""The cells of an .xlsx sheet that hold something.

Libraries give a sheet as a full rectangle, and pass over error cells, formulas with no value, and formats. All of
those can change a figure, so the sheet's XML is read here, with vectorised patterns.
"""

from __future__ import annotations

import html
import io
import posixpath
import re
import zipfile
from collections.abc import Callable
from datetime import datetime, time, timedelta
from decimal import Decimal
from functools import cached_property, partial
from typing import Any
from xml.etree import ElementTree
from xml.parsers import expat

import polars as pl

from netcompress.files.tables.cells import NO_VALUE
from netcompress.files.tables.formats import currency_of_format, suffix_of_format
from netcompress.output.workbooks import DIGITS

_BUILT_IN = {
    **dict.fromkeys([5, 6, 7, 8, 42, 44], "$0"),
    **dict.fromkeys([*range(14, 18), 22, *range(27, 37), *range(50, 59)], "yyyy"),
    **dict.fromkeys([18, 19, 20, 21, 45, 47], "hh"),
    46: "[h]",
}


class Xlsx:
    """A workbook. `cells` gives the columns of `SHEET_CELLS`, where a kind is text, number, date, time or truth.

    It also notes the sheet's `hidden_rows`, and its `merged` cells as (column, first row, last row).
    """

    def __init__(self, data: bytes) -> None:
        self.archive = zipfile.ZipFile(io.BytesIO(data))
        self.parts = {name.lower(): name for name in self.archive.namelist()}  # their case does not matter
        main = next(path for kind, path in self._links("").values() if kind == "officeDocument")
        book, self.links = self._tree(main), self._links(main)
        self.sheets = {each.attrib["name"]: each for each in book.iterfind("{*}sheets/{*}sheet")}
        self.hidden = {name for name, each in self.sheets.items() if each.get("state", "visible") != "visible"}
        settings = {key: value for each in book for key, value in each.attrib.items() if value in ("1", "true")}
        self.epoch = datetime(1904, 1, 1) if "date1904" in settings else datetime(1899, 12, 30)
        self.is_stale = "fullCalcOnLoad" in settings  # libraries write this, with a zero for each formula's value
        self.hidden_rows: dict[str, int] = {}
        self.merged: dict[str, list[tuple[int, int, int]]] = {}

    def cells(self, name: str) -> pl.DataFrame:
        link = next(value for key, value in self.sheets[name].attrib.items() if key.endswith("}id"))
        xml, _, rest = self._xml(self.links[link][1]).partition("<sheetData")[2].partition("</sheetData")
        spans = re.findall(r"""<mergeCell\s[^>]*?["']([A-Z]{1,3})(\d{1,7}):[A-Z]+(\d{1,7})["']""", rest)
        self.merged[name] = [(_column_number(letters), int(first), int(last)) for letters, first, last in spans]
        lines = pl.Series("xml", xml.split("<row")[1:], pl.String).to_frame()
        lines = lines.with_columns(row=_numbered(_attribute("r").cast(pl.Int64)))
        self.hidden_rows[name] = lines.filter(
            _attribute("hidden").is_in(["1", "true"]) & pl.col("xml").str.contains("<v|<is")
        ).height
        cells = lines.with_columns(
            pl.col("xml").str.replace_all("<c>", "<c >", literal=True).str.split("<c ").list.slice(1)
        )
        cells = (
            cells.filter(pl.col("xml").list.len() > 0)
            .explode("xml")
            .with_columns(
                letters=_attribute("r").str.strip_chars_end("0123456789"),
                type=_attribute("t").fill_null("n"),
                style=_attribute("s").cast(pl.Int64).fill_null(0),
                value=pl.col("xml").str.extract(r"<v(?:\s[^>]*)?>([^<]+)<"),
                is_formula=pl.col("xml").str.contains(r"<f[\s/>]"),
            )
        )
        cells = cells.with_columns(column=_mapped(cells["letters"], _column_number, pl.Int64))
        if cells["column"].null_count():
            cells = cells.with_columns(column=_numbered(pl.col("column")).over("row"))
        return self._valued(cells)

    def _valued(self, cells: pl.DataFrame) -> pl.DataFrame:
        kind, value = pl.col("type"), pl.col("value")
        is_empty = value.is_null() & ((kind != "str") | self.is_stale)
        lacks_value = (
            pl.col("is_formula") & (kind != "inlineStr") & (is_empty | ((value == "0") & (kind == "n") & self.is_stale))
        )
        cells = cells.with_columns(type=pl.when(lacks_value).then(pl.lit("f")).otherwise(kind))
        parts = []
        for (name,), part in (
            cells.filter(value.is_not_null() | kind.is_in(["f", "inlineStr"]))
            .partition_by("type", as_dict=True)
            .items()
        ):
            if name == "n":
                parts += [self._numbers(alike) for alike in part.partition_by("style")]
            else:
                parts.append(
                    _cells(part, self._texts(str(name), part), {"b": "truth", "d": "date"}.get(str(name), "text"))
                )
        return pl.concat(parts) if parts else _cells(cells.clear(), pl.Series([], dtype=pl.String), "text")

    def _texts(self, kind: str, part: pl.DataFrame) -> pl.Series:
        value = part["value"]
        if kind == "s":
            return self._strings.gather(value.cast(pl.UInt32))
        if kind == "inlineStr":
            return _runs(part["xml"])
        if kind == "f":
            return pl.repeat(NO_VALUE, len(value), eager=True)
        if kind == "d":
            return _mapped(value, _iso_moment, pl.String)
        return value.replace({"0": "False", "1": "True"}) if kind == "b" else _unescaped(value)

    def _numbers(self, part: pl.DataFrame) -> pl.DataFrame:
        """Cells of one style."""
        code, value = self._formats.get(part["style"][0], ""), part["value"].str.strip_chars()
        bare = re.sub(r'"[^"]*"|\\.|[_*].|\[(?![hms]+\])[^\]]*\]', "", code.lower())
        if re.search("[dmyhs]", bare) and not re.search("general|[#?]|(?<!s\\.)(?<!0)0", bare):
            is_date = bool(re.search("[dy]", bare)) or not re.search("[hs]", bare)
            texts = _mapped(value, partial(self._moment, is_date=is_date, is_span="[" in bare), pl.String)
            return _cells(part, texts, "date" if is_date else "time")
        is_tidy = value.str.contains(r"^-?(?:0|[1-9][0-9]*)(?:\.[0-9]*[1-9])?$") & (value.str.len_bytes() <= DIGITS)
        others = (~is_tidy).arg_true()
        value = value.scatter(others, _mapped(value.gather(others), lambda text: number_text(float(text)), pl.String))
        return _cells(part, value, "number", currency_of_format(code), suffix_of_format(code))

    def _moment(self, serial: str, *, is_date: bool, is_span: bool) -> str:
        """Excel counts a 29 February 1900 that never was. A number that is no moment stays as it is."""
        days = float(serial)
        try:
            span = timedelta(milliseconds=round(days * 86_400_000))
            if is_span or (not is_date and 0 <= days < 1):
                return str(span) if is_span else (self.epoch + span).time().isoformat()
            return moment_text(self.epoch + span + timedelta(days=int(self.epoch.year < 1900 and 0 < days < 60)))
        except (OverflowError, ValueError):
            return f"{serial} days"

    @cached_property
    def _strings(self) -> pl.Series:
        xml = self._xml(next(path for kind, path in self.links.values() if kind == "sharedStrings"))
        return _runs(pl.Series(xml.split("<si")[1:], dtype=pl.String))

    @cached_property
    def _formats(self) -> dict[int, str]:
        """The number format of each style."""
        trees = [self._tree(path) for kind, path in self.links.values() if kind == "styles"]
        own = (each for tree in trees for each in tree.iterfind("{*}numFmts/{*}numFmt"))
        codes = _BUILT_IN | {int(each.attrib["numFmtId"]): each.attrib["formatCode"] for each in own}
        styles = (each for tree in trees for each in tree.iterfind("{*}cellXfs/{*}xf"))
        return {k: codes.get(int(style.get("numFmtId", 0)), "") for k, style in enumerate(styles)}

    def _links(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and the path of each part that this one refers to."""
        folder, name = posixpath.split(part)
        return {
            each.attrib["Id"]: (
                each.attrib["Type"].rpartition("/")[2],
                posixpath.normpath(posixpath.join(folder, each.attrib["Target"])).lstrip("/"),
            )
            for each in self._tree(posixpath.join(folder, "_rels", f"{name}.rels"))
        }

    def _read(self, path: str) -> bytes:
        return self.archive.read(self.parts.get(path.lower(), path))

    def _tree(self, path: str) -> ElementTree.Element:
        return ElementTree.fromstring(self._read(path))

    def _xml(self, path: str) -> str:
        """Well formed, and without what a pattern would stumble on: prefixes, comments and CDATA."""
        expat.ParserCreate().Parse(data := self._read(path), True)
        xml = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8")
        if "<!" in xml:
            xml = re.sub(
                r"<!--.*?-->|<!\[CDATA\[(.*?)\]\]>", lambda found: html.escape(found[1] or ""), xml, flags=re.S
            )
        if prefix := re.search(r"<(\w+:)(?:worksheet|sst)\b", xml[:2_000]):
            xml = xml.replace(f"<{prefix[1]}", "<").replace(f"</{prefix[1]}", "</")
        return re.sub(r"<c[\t\r\n]", "<c ", xml) if "<c\n" in xml or "<c\r" in xml or "<c\t" in xml else xml


def number_text(number: float) -> str:
    """A formula's result carries binary noise past the fifteenth digit, but a large amount has real cents there."""
    shown = f"{number:.{DIGITS}g}"
    return f"{Decimal(shown if abs(float(shown) - number) < 5e-4 else repr(number)).normalize():f}"


def moment_text(moment: datetime) -> str:
    return str(moment).removesuffix(" 00:00:00")


def _iso_moment(text: str) -> str:
    if re.match(r"T?\d\d:", text):
        return time.fromisoformat(text).isoformat()
    return moment_text(datetime.fromisoformat(text))


def _cells(
    part: pl.DataFrame, text: pl.Series, kind: str, currency: str | None = None, suffix: str | None = None
) -> pl.DataFrame:
    return part.select("row", "column").with_columns(
        text=text, kind=pl.lit(kind), currency=pl.lit(currency, pl.String), suffix=pl.lit(suffix, pl.String)
    )


def _attribute(name: str) -> pl.Expr:
    return pl.col("xml").str.extract(rf"""^(?:[^>]*\s)?{name}\s*=\s*["']([^"']*)""")


def _numbered(given: pl.Expr) -> pl.Expr:
    """A row or a cell may leave out its place, and then follows the one before."""
    place = pl.int_range(1, pl.len() + 1)
    return (given - place).forward_fill().fill_null(0) + place


def _column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**k for k, letter in enumerate(reversed(letters)))


def _mapped(values: pl.Series, function: Callable[[str], Any], dtype: Any) -> pl.Series:
    """A Python function, called once for each distinct value."""
    distinct = values.drop_nulls().unique()
    return values.replace_strict(
        distinct, pl.Series(list(map(function, distinct)), dtype=dtype), default=None, return_dtype=dtype
    )


def _runs(xml: pl.Series) -> pl.Series:
    """The text of strings that may come in several runs, without their phonetic guides."""
    plain = xml.str.replace_all(r"(?s)<rPh.*?</rPh>|<f[\s>].*?</f>|<t(?:\s[^>]*)?/>", "")
    return _unescaped(plain.str.replace_all(r"(?s).*?(?:<t(?:\s[^>]*)?>([^<]*)|\z)", "${1}"))


def _unescaped(text: pl.Series) -> pl.Series:
    def restored(cell: str) -> str:
        units = re.sub(r"_x([0-9A-Fa-f]{4})_", lambda found: chr(int(found[1], 16)), html.unescape(cell))
        return units.encode("utf-16", "surrogatepass").decode("utf-16", "replace")

    coded = text.str.contains("&|_x[0-9A-Fa-f]{4}_").arg_true()
    return text.scatter(coded, _mapped(text.gather(coded), restored, pl.String)) if len(coded) else text
