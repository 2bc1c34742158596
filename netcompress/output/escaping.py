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


def escaped(column: pl.Expr, *, keep_numbers: bool) -> pl.Expr:
    risky = column.str.contains(f"^{_FORMULA}")
    if keep_numbers:
        risky &= ~column.str.contains(r"^-[0-9]+([.,][0-9]+)?$")
    return pl.when(risky).then("'" + column).otherwise(column).name.keep()


def unescaped(column: pl.Expr) -> pl.Expr:
    return column.str.replace(f"^'({_FORMULA})", "${1}")
