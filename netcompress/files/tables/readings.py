"""The account of one table: what was read, what was left out, how each column was used, and what is in doubt."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

from compression_models.errors import InputError, notify
from netcompress.phrases import counted, some

LOG = logging.getLogger("netcompress")


@contextmanager
def without_account(folder: object) -> Iterator[None]:
    """Log nothing about the files in this folder, which are not the user's."""

    def is_about_another_file(record: logging.LogRecord) -> bool:
        return str(folder) not in record.getMessage()

    LOG.addFilter(is_about_another_file)
    try:
        yield
    finally:
        LOG.removeFilter(is_about_another_file)


@dataclass(frozen=True)
class SheetChoice:
    """The sheet that was read from a workbook, and those that were not."""

    workbook: str
    name: str
    unread: tuple[str, ...]
    part: str | None = None  # its label, if the table was put together from several parts

    def without(self, used: Iterable[SheetChoice]) -> SheetChoice:
        names = {sheet.name for sheet in used if sheet.workbook == self.workbook}
        return replace(self, unread=tuple(name for name in self.unread if name not in names))

    @property
    def omission(self) -> str:
        place = "" if self.part is None else f"in {self.part}, "
        return f"{place}the other sheets ({some([*map(repr, self.unread)])})"


@dataclass(frozen=True)
class Reading:
    source: str
    contents: str  # what was read, such as "3 rows, 2 parties"
    sheets: tuple[SheetChoice, ...]
    left_out: tuple[str, ...]  # apart from whole sheets
    columns: str  # a sentence on the columns that were used, and one on the others
    headers: tuple[str, ...]
    unused_columns: tuple[str, ...]
    questions: tuple[str, ...]
    has_plain_columns: bool = False  # whether every column was used, and for what its header says

    @property
    def rows(self) -> str:
        """A sentence on what was read, and one on what was left out."""
        left_out = [*(sheet.omission for sheet in self.sheets if sheet.unread), *self.left_out]
        return f"Read {self.source}: {self.contents}. Left out: {'; '.join(left_out) or 'nothing'}."

    def beside(self, readings: Iterable[Reading]) -> Reading:
        """The same account, in which no sheet that one of the readings used is said to be left out."""
        used = [sheet for reading in readings for sheet in reading.sheets]
        return replace(self, sheets=tuple(sheet.without(used) for sheet in self.sheets))

    @property
    def lines(self) -> list[str]:
        """The account as a summary gives it, which is silent about plain columns."""
        return [self.rows] if self.has_plain_columns else [self.rows, f"  {self.columns}"]

    def __str__(self) -> str:
        return f"{self.rows} {self.columns}"

    def publish(self, *, strict: bool) -> None:
        """Log the account at the level INFO, and raise each question as a notice, or all of them as one error."""
        if strict:
            refuse_questions(self.source, self.questions)
        LOG.info("%s", self, extra={"reading": self})
        for question in self.questions:
            notify(question)


def refuse_questions(subject: str, questions: Sequence[str]) -> None:
    if questions:
        listed = "".join(f"\n- {question}" for question in questions)
        raise InputError(f"{subject} raises {counted(len(questions), 'question')}, and --strict allows none:{listed}")
