"""The account of one file: what was read, what was left out, how each column was used, and what is in doubt."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from compression_models.errors import InputError, notify
from netcompress.phrases import counted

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
class Reading:
    source: str
    rows: str  # a sentence on what was read, and one on what was left out
    columns: str  # a sentence on the columns that were used, and one on the others
    headers: tuple[str, ...]
    unused_columns: tuple[str, ...]
    questions: tuple[str, ...]
    has_plain_columns: bool = False  # whether every column was used, and for what its header says

    @property
    def lines(self) -> list[str]:
        """The account as a summary gives it, which is silent about plain columns."""
        return [self.rows] if self.has_plain_columns else [self.rows, f"  {self.columns}"]

    def __str__(self) -> str:
        return f"{self.rows} {self.columns}"

    def publish(self, *, strict: bool) -> None:
        """Log the account at the level INFO, and raise each question as a notice, or all of them as one error."""
        if strict and self.questions:
            listed = "".join(f"\n- {question}" for question in self.questions)
            count = counted(len(self.questions), "question")
            raise InputError(f"{self.source} raises {count}, and --strict allows none:{listed}")
        LOG.info("%s", self, extra={"reading": self})
        for question in self.questions:
            notify(question)
