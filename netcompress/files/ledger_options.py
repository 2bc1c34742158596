"""What a user says about a ledger, and about each of its sheets or files."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from compression_models.errors import InputError, choose
from compression_models.networks.network import EXTERNAL
from netcompress.files.signs import NEGATIVES
from netcompress.files.tables.cells import Grid
from netcompress.files.tables.layouts import Layout
from netcompress.output.writing import PathLike

COLUMNS = ("debtor", "creditor", "amount", "id", "currency")
BOOK_VALUES = ("debtor_value", "creditor_value")
FURTHER_COLUMNS = ("weight", *BOOK_VALUES)  # those that are read only if they are named
RESULT_COLUMNS = ("original", "setoff")  # what a result file adds
UNMATCHED = ("keep", "skip")


@dataclass(frozen=True, kw_only=True)
class Options:
    """The options of `read_ledger` that say what a table means."""

    columns: Mapping[str, str] = field(default_factory=dict)
    rows: str | None = None
    external: str = EXTERNAL
    negative: str | None = None
    within: Sequence[str] = ()
    both_sides: bool = False
    skip_disputed: bool = False
    unmatched: str | None = None
    write_disputes: PathLike | None = None
    where: Sequence[str] = ()
    reverse_where: Sequence[str] = ()
    carry: Sequence[str] = ()
    figures: Sequence[str] = ()
    oldest_first: str | None = None
    centre: str | None = None  # with whom a list of payments is settled
    known_parties: Sequence[str] = ()  # those of a proposal's original, whose names are no labels of totals
    is_proposal: bool = False  # the conditions were written for the original, and this table may not have their rows

    def __post_init__(self) -> None:
        for role in self.columns:
            choose("column to name called", role, dict.fromkeys((*COLUMNS, *FURTHER_COLUMNS)))
        if self.negative is not None:
            choose("way to read negatives", self.negative, dict.fromkeys(NEGATIVES))
        if self.unmatched is not None:
            choose("way to treat unmatched invoices", self.unmatched, dict.fromkeys(UNMATCHED))
        flags = {
            "--skip-disputed": self.skip_disputed,
            "--unmatched": self.unmatched,
            "--disputes": self.write_disputes,
        }
        if not self.both_sides and (flag := next(filter(flags.get, flags), None)):
            raise InputError(f"{flag} is for a file that both sides have booked. Add --both-sides.")

    @property
    def layout(self) -> Layout:
        named = {role: header for role, header in self.columns.items() if role in COLUMNS}
        return Layout(COLUMNS[:3], COLUMNS[3:], named, COLUMNS, business_terms=COLUMNS[:3])


class Part(NamedTuple):
    """One sheet or file of a ledger. The options of its parts differ only in `columns` and `negative`."""

    name: str
    grid: Grid
    options: Options


class Parts(NamedTuple):
    each: Sequence[Part]
    source: str
    kind: str = "file"  # or "sheet"


def is_result(header: Sequence[str]) -> bool:
    """Whether netcompress wrote the table. Its input was checked then, and its own columns are known."""
    return {*COLUMNS[:3], *RESULT_COLUMNS} <= set(header)
