"""What a user says about how files are to be read."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from compression_models.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Dialect:
    """Settles what a file leaves open. Everything is detected unless it is given.

    One dialect can serve all the files of a run, and every reader takes it.

    Args:
        decimal_mark: "." or ",", for numbers such as 1,234 that can be read both ways.
        encoding: The encoding of text that is not Unicode, such as "cp1250".
        sheet: The sheet of a workbook.
        preferred_sheet: Without `sheet`, the one to take if several sheets of a workbook could hold the table.
        date_order: "dmy" or "mdy", for dates such as 03/04/2026 in a condition or in its column.
        carry: The headers of columns that need no question, in any file that has them.
        strict: Whether a question about a file is an error. Otherwise it is a `Notice`.

    Raises:
        InputError: The decimal mark or the order of dates is not one of those above.

    Example:
        >>> Dialect(decimal_mark=",", strict=True).decimal_mark
        ','
    """

    decimal_mark: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    preferred_sheet: str | None = None
    date_order: str | None = None
    carry: Sequence[str] = ()
    strict: bool = False
    _taken_sheets: Sequence[tuple[str, str]] = field(default=(), repr=False)  # files and sheets that serve another role

    def __post_init__(self) -> None:
        if self.decimal_mark not in (None, ".", ","):
            raise InputError(f"The decimal mark must be '.' or ',', not {self.decimal_mark!r}.")
        if self.date_order not in (None, "dmy", "mdy"):
            raise InputError(f"The order of dates must be 'dmy' or 'mdy', not {self.date_order!r}.")
        object.__setattr__(self, "carry", (self.carry,) if isinstance(self.carry, str) else tuple(self.carry))
