"""Numbers as people write them, read exactly."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import NoReturn

import numpy as np
import polars as pl

from compression_models.arrays import Floats, Ints
from compression_models.errors import InputError, notify
from compression_models.networks import money
from compression_models.networks.currencies import codes_of, currency_code, currency_name, may_agree, spelling
from netcompress.files.tables.cells import cell_fault
from netcompress.files.tables.columns import Table, first
from netcompress.files.tables.layouts import SYNONYMS
from netcompress.output.columns import header_key

_PLAIN = r"^[0-9]+(?:\.[0-9]+)?$"
_SIGN = r"[\p{L}\p{Sc}]+\.?"
_WRITTEN = (
    rf"^(?P<first>[-−–+(])?\s*(?P<before>{_SIGN})?\s*(?P<second>[-−–(])?\s*"
    rf"(?P<body>[0-9.,](?:[0-9.,'’\s]*[0-9.,])?)(?:[eE](?P<power>[-+]?[0-9]{{1,3}}))?"
    rf"\s*(?P<third>[-−)])?\s*(?P<after>{_SIGN})?\s*(?P<fourth>[-−)])?$"
)
_NO_CENTS = r"([0-9][.,])[-–—]{1,2}"  # 1.200,- is a whole amount, not a negative one
_NIL = r"^(\p{Sc}\s*)?[-–—](\s*\p{Sc})?$"  # how accounts show zero
_SCALES = {
    "k": "k t tsd thousand thousands 000 000s",
    "m": "m mn mm mio mln million millions",
    "bn": "b bn mrd billion billions",
}
_OTHER_DIGITS = {chr(zero + k): str(k) for zero in map(ord, "０٠۰०") for k in range(10)}
_OTHER_DIGITS |= dict(zip("．，－＋（）٫٬", ".,-+().,", strict=True))
_EITHER_WAY = r"^[1-9][0-9]{0,2}[.,][0-9]{3}$"


@dataclass(frozen=True, eq=False)
class Numbers:
    """A column in standard notation, such as -1234.5e2, with any currencies that stood beside it."""

    text: pl.Series
    floats: Floats
    decimals: Ints
    signs: pl.Series | None
    shared_sign: str | None = None  # such as $, if nothing says which of its currencies the signs stand for

    def __getitem__(self, part: slice | Ints) -> Numbers:
        signs = None if self.signs is None else self.signs[part]
        return Numbers(self.text[part], self.floats[part], self.decimals[part], signs, self.shared_sign)


def read_numbers(table: Table, names: Sequence[str], *, negative: str | None = "") -> list[Numbers]:
    """Columns that share one decimal mark. `negative` is added to the refusal of a negative one; None allows them.

    A cell that the file stores as a number is never read as text. Only a currency is dropped from beside a number,
    and only if it agrees with the row's.
    """
    cells, height = pl.concat([table.filled(name).alias("cell") for name in names]), table.frame.height
    untyped = pl.repeat(None, height, dtype=pl.String, eager=True)
    kinds = pl.concat([table.typed.get(name, untyped).alias("cell") for name in names])
    source = _Cells(table, names, cells, np.arange(len(cells)))
    is_unmarked = not kinds.null_count() or (
        table.dialect.decimal_mark != "," and not table.semicolons and not kinds.count()
    )
    plain = is_unmarked and cells.str.contains(_PLAIN).all()
    text, signs = cells, kinds.replace("", None) if kinds.count() and (kinds != "").any() else None
    if not plain and len(places := kinds.is_null().arg_true().to_numpy()):
        written, beside = _standardise(replace(source, cells=cells[places], places=places), mixed=kinds.count() > 0)
        text = cells.clone().scatter(places, written) if kinds.count() else written
        signs = kinds.replace("", None).scatter(places, beside) if kinds.count() else beside
    floats = text.cast(pl.Float64).to_numpy()
    if not np.isfinite(floats).all():
        source.fail(int(np.isfinite(floats).argmin()), "is not a finite number.")
    if negative is not None and (floats < 0).any():
        i = int((floats < 0).argmax())
        table.fail(i % height, f"the {names[i // height]} {cells[i]} is negative.{negative}")
    shared_sign = None
    if signs is not None and signs.count():
        written_signs = signs.drop_nulls().unique().sort()
        shared_sign = spelling(written_signs[0]) if all(len(codes_of(sign)) > 1 for sign in written_signs) else None
        signs = _checked_signs(source, signs)
    whole = Numbers(text, floats, _typed_decimals(text, plain), signs, shared_sign)
    return [whole[k * height : (k + 1) * height] for k in range(len(names))]


@dataclass(frozen=True)
class _Cells:
    """Some cells of several columns, with their places when those columns stand end to end."""

    table: Table
    names: Sequence[str]
    cells: pl.Series
    places: Ints

    def row(self, i: int) -> int:
        return int(self.places[i]) % self.table.frame.height

    def fail(self, i: int, problem: str) -> NoReturn:
        name, cell = self.names[self.places[i] // self.table.frame.height], self.cells[i]
        fault = cell_fault(cell)
        self.table.fail(self.row(i), f"the {name} {fault}." if fault else f"the {name} {cell!r} {problem}")


def _checked_signs(source: _Cells, signs: pl.Series) -> pl.Series:
    """Each as a code. It must be a currency, and agree with the row's currency, or else with the header's."""
    table, height = source.table, source.table.frame.height
    if "currency" in table.frame.columns:
        stated = pl.concat([table.frame["currency"]] * len(source.names))
    else:
        in_headers = pl.Series([unit_in(table.headers.get(name, ""))[0] for name in source.names], dtype=pl.String)
        stated = in_headers.gather(source.places // height)
    pairs = pl.DataFrame({"sign": signs, "stated": stated}).with_row_index().drop_nulls("sign")
    codes = {}
    for i, sign, own in pairs.unique(["sign", "stated"], keep="first", maintain_order=True).iter_rows():
        if own is not None and may_agree(sign, own):
            codes[sign] = currency_code(own) if "currency" not in table.frame.columns else currency_code(sign)
        elif not codes_of(sign):
            source.fail(i, f"has {sign!r} beside it, which is not a currency. Write the whole number, with no words.")
        elif own is not None:
            place = "row" if "currency" in table.frame.columns else "column"
            source.fail(i, f"is in {currency_code(sign)}, but its {place} says {own}. Make the two agree.")
        else:
            codes[sign] = currency_code(sign)
    return signs.replace(codes)


def unit_in(header: str) -> tuple[str | None, str | None]:
    """The currency and the scale that a header such as "Amount (EUR m)" names."""
    brackets = re.search(r"[(\[](.*)[)\]]", header)
    words = re.findall(r"[^\W\d]+|\d+s?|[€$£¥]", brackets[1]) if brackets else []
    currency = next((word for word in words if codes_of(word) and (word.isupper() or len(word) != 3)), None)
    return currency, next((k for k, names in _SCALES.items() for word in words if word.lower() in names.split()), None)


def stated_currency(table: Table, name: str, numbers: Numbers) -> str:
    """The currency that a column's header or its cells name, or "". Where one is less definite, the other counts."""
    in_header = unit_in(table.headers.get(name, ""))[0]
    in_cells = None if numbers.signs is None else next(iter(numbers.signs.drop_nulls().head(1)), None)
    stated = [each for each in (in_header, in_cells and (numbers.shared_sign or in_cells)) if each]
    return currency_name(min(stated, key=lambda each: len(codes_of(each)), default=""))


def one_unit(table: Table, names: Sequence[str], columns: Sequence[Numbers]) -> tuple[Table, str]:
    """Columns that are added together must be in one currency and scale. That currency, or "" if none is named."""
    require_one_currency(columns, table)
    units = [unit_in(table.headers.get(name, "")) for name in names]
    found = {stated_currency(table, name, column) for name, column in zip(names, columns, strict=True)} - {""}
    for column in table.frame.drop(names).select(pl.col(pl.String)):
        cells = column.drop_nulls().unique()
        if header_key(column.name) in ("currency", *SYNONYMS["currency"].split()) or (
            column.name != "bank" and 0 < len(cells) < 50 and all(map(codes_of, cells))
        ):
            found |= set(map(currency_name, cells))
            table = table.using(column.name, "currency")
    differ = not all(may_agree(*pair) for pair in combinations(found, 2))
    if differ or len({scale for currency, scale in units if currency or scale}) > 1:
        kinds = sorted(found) if differ else [repr(table.headers[name]) for name in names]
        raise InputError(f"{table.source} has figures in different units ({', '.join(kinds)}). Convert them to one.")
    return table, min(sorted(found), key=lambda each: len(codes_of(each)), default="")


def to_units(numbers: Numbers, table: Table, rows: Ints | None = None) -> tuple[Ints, int]:
    """The sizes of these rows as whole units, on the grid that they were typed on. They must be of one currency."""
    chosen = slice(None) if rows is None else rows
    if "currency" not in table.frame.columns:
        require_one_currency([numbers], table, chosen)
    try:
        total = float(np.abs(numbers.floats[chosen]).sum())
        decimals = money.fit_decimals(int(numbers.decimals[chosen].max(initial=0)), total, f"Amounts in {table.source}")
    except InputError as error:
        raise InputError(f"{table.source}: {error}") from None
    scaled = np.abs(numbers.floats[chosen]) * 10.0**decimals
    if numbers.decimals[chosen].max(initial=0) <= decimals <= 22 and scaled.max(initial=0) < 2**50:
        return np.rint(scaled).astype(np.int64), decimals  # Two roundings of 2⁻⁵³ each leave it within a quarter.
    units = numbers.text[chosen].cast(pl.Decimal(38, decimals)).to_physical().cast(pl.Int64)
    return np.abs(units.to_numpy()), decimals


def require_one_currency(columns: Sequence[Numbers], table: Table, rows: Ints | slice = slice(None)) -> None:
    signs = [column.signs[rows] for column in columns if column.signs is not None]
    if signs and len(kinds := pl.concat(signs).drop_nulls().unique(maintain_order=True)) > 1:
        i = np.arange(table.frame.height)[rows][first(pl.concat(signs) == kinds[1]) % len(signs[0])]
        table.fail(
            i,
            f"an amount is in {kinds[1]} and others are in {kinds[0]}, but currencies are never added. "
            "Convert them, or give each trade its currency in a column 'currency'.",
        )


def _standardise(source: _Cells, *, mixed: bool) -> tuple[pl.Series, pl.Series]:
    cells = source.cells
    if cells.str.contains(f"[{''.join(_OTHER_DIGITS)}]").any():
        cells = cells.str.replace_many(_OTHER_DIGITS)
    if (nil := cells.str.contains(_NIL)).any():
        notify(f"{source.table.where(source.row(first(nil)))}: a dash in place of a number is read as zero.")
    spelled = cells.str.replace(_NO_CENTS, "${1}").str.replace(_NIL, "${1}0${2}")
    parts = spelled.str.extract_groups(_WRITTEN).struct.unnest()
    body = parts["body"].str.replace_all(r"['’\s]", " ")
    fits = {mark: body.str.contains(_grammar(mark)).fill_null(False) for mark in ".,"}
    marks = parts.select(pl.concat_str("first", "second", "third", "fourth", ignore_nulls=True)).to_series()
    is_signed = marks.is_in(["", "+", "-", "−", "–", "()"])
    signs = parts["after"].fill_null(parts["before"])
    mark = _decimal_mark(source, body, fits, signs.is_not_null() | source.table.semicolons | mixed)
    if (wrong := ~(fits[mark] & is_signed)).any():
        i = first(wrong)
        other_mark = fits["." if mark == "," else ","][i] and is_signed[i]
        source.fail(i, f"does not fit the decimal mark {mark!r}." if other_mark else "is not a finite number.")
    for i, before, after in (
        parts.select("before", "after").with_row_index().drop_nulls().unique(["before", "after"]).rows()
    ):
        if not may_agree(before, after):
            source.fail(i, f"has both {before!r} and {after!r} beside it. Write the whole number, in one currency.")
    digits = body.str.replace_all(f"[^0-9{mark}]", "").str.replace(",", ".", literal=True)
    minus = pl.when(~marks.is_in(["", "+"])).then(pl.lit("-"))
    standard = pl.concat_str(minus, pl.lit("0"), digits.str.strip_suffix("."), "e" + pl.col("power"), ignore_nulls=True)
    text = parts.select(standard).to_series()
    is_float = text.str.contains(r"\.[0-9]{16,}e")  # NumPy writes more digits than a float has
    return text.zip_with(
        ~is_float, text.cast(pl.Float64).cast(pl.String).str.strip_suffix(".0")
    ) if is_float.any() else text, signs


def _grammar(mark: str) -> str:
    """Digits, grouped in threes (or the Indian way) by the other mark or by spaces, then a fraction."""
    other = "," if mark == "." else r"\."
    grouped = "|".join(f"[1-9][0-9]{{0,2}}(?:{gap}[0-9]{{3}})+" for gap in (other, " "))
    indian = "|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}" if mark == "." else ""
    return f"^(?:(?:[0-9]+|{grouped}{indian})(?:[{mark}][0-9]*)?|[{mark}][0-9]+)$"


def _decimal_mark(source: _Cells, body: pl.Series, fits: dict[str, pl.Series], wary: pl.Series) -> str:
    """The mark that some cell proves. Without one, 1.234 is taken at face value unless there is cause to be `wary`."""
    table, cells = source.table, source.cells
    proofs = {mark: fits[mark] & ~fits[other] for mark, other in (".,", ",.")}
    proved = {mark: first(proof) for mark, proof in proofs.items() if proof.any()}
    if given := table.dialect.decimal_mark:  # one flag serves all the files of a command, and they may differ
        if not proved or given in proved or (body.str.contains(_EITHER_WAY) & body.str.contains(f"[{given}]")).any():
            return given
        notify(f"{table.source} plainly has another decimal mark than {given!r}, and was read with its own.")
    if len(proved) == 2:
        early, late = sorted(proved.values())
        table.fail(
            source.row(late),
            f"{cells[late]!r} has another decimal mark than {cells[early]!r} in row {table.rows[source.row(early)]}. "
            "Use one mark throughout.",
        )
    doubtful = body.str.contains(_EITHER_WAY) & (body.str.contains(",", literal=True) | wary)
    if not proved and doubtful.any():
        i = first(doubtful)
        table.fail(
            source.row(i),
            f"{cells[i]!r} could have a decimal mark or a thousands separator, and nothing in the file tells which. "
            "Use --decimal-mark . or --decimal-mark , to settle it.",
        )
    return next(iter(proved), ".")


def _typed_decimals(text: pl.Series, plain: bool) -> Ints:
    if plain:
        point = text.str.find(".", literal=True)
        return (text.str.len_bytes() - point - 1).fill_null(0).cast(pl.Int32).to_numpy()
    fraction = text.str.extract(r"\.([0-9]*)").str.len_bytes().fill_null(0).cast(pl.Int32)
    return (fraction - text.str.extract(r"e(.*)").cast(pl.Int32).fill_null(0)).to_numpy()
