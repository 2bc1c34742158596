"""What a study returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

import polars as pl

from netcompress.output.writing import PathLike, write_table
from netcompress.presentation.content import Page
from netcompress.presentation.report import save_figures, write_report

Records = list[dict[str, Any]]


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """The outcome of a case study. Print it for the findings, or pass it to `figures` or `write_report`.

    Attributes:
        tables: Each table by name, as a list of rows. `pandas.DataFrame(study.tables[name])` converts one.
        page: The content of the study's report.
    """

    tables: Mapping[str, Records]
    page: Page

    def write(self, folder: PathLike, *, settings: Mapping[str, str] | None = None) -> None:
        """Write each table as CSV, each figure as PNG, and the report as report.html.

        Args:
            folder: Where the files go. It is made if need be.
            settings: More rows for the report's table of settings, such as where the inputs came from.

        Raises:
            InputError: A file cannot be written.
        """
        for name, records in self.tables.items():
            write_table(pl.DataFrame(records, infer_schema_length=None), Path(folder) / f"{name}.csv")
        save_figures(self, Path(folder))
        write_report(self, Path(folder) / "report.html", settings=settings)

    def __repr__(self) -> str:
        headline = "\n".join([self.page.finding, *self.page.cautions])
        return "\n\n".join([headline, *(str(table) for s in self.page.sections for table in s.tables)])

    def _repr_html_(self) -> str:
        tables = (table.html() for section in self.page.sections for table in section.tables)
        return f"<p>{escape(self.page.finding)}</p>{''.join(tables)}"


def column(records: Records, name: str, **wanted: Any) -> list[Any]:
    """One field of the records that match."""
    return [record[name] for record in records if all(record[key] == value for key, value in wanted.items())]
