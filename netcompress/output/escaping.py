"""Keep text from running as a formula when a spreadsheet opens a CSV file.

Such a cell is written with one apostrophe before it, and read with one fewer.
"""

import re

import polars as pl

_FORMULA = r"'*[=+\-@]"


def escape(text: str) -> str:
    return f"'{text}" if re.match(_FORMULA, text) else text


def unescape(text: str) -> str:
    return text[1:] if re.match(f"'{_FORMULA}", text) else text


def escaped(column: pl.Series, *, keep_numbers: bool) -> pl.Series:
    if (column >= "A").all() or not (risky := column.str.contains(f"^{_FORMULA}")).any():  # The first test is quick.
        return column
    if keep_numbers:
        risky &= ~column.str.contains(r"^-[0-9]+([.,][0-9]+)?$")
    return ("'" + column).zip_with(risky.fill_null(False), column).alias(column.name)


def unescaped(column: pl.Expr) -> pl.Expr:
    return column.str.replace(f"^'({_FORMULA})", "${1}")
