"""Figures that come with labels, such as a pandas Series, are matched to names by those labels."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from compression_models.errors import notify


def in_order_of(names: Sequence[str], figures: Any, subject: str) -> Any:
    """The figures in the order of `names`, if they are labelled with them. Otherwise they are returned as they are.

    The labels are the keys of a mapping, the index of a Series, or the columns of a DataFrame.
    """
    labels = {str(label): label for label in _labels_of(figures)}
    if labels.keys() >= set(names) and labels:
        wanted = [labels[name] for name in names]
        return figures[wanted] if hasattr(figures, "columns") else [figures[label] for label in wanted]
    if not labels.keys().isdisjoint(names):
        missing = next(name for name in names if name not in labels)
        notify(
            f"The labels of {subject} do not include {missing!r}, so the figures are taken by position, not by name."
        )
    return figures


def in_order_of_rows(table: Any, figures: Any) -> Any:
    """A pandas Series in the order of the table's rows, if the two have the same index in any order."""
    rows, labels = (getattr(each, "index", None) for each in (table, figures))
    is_labelled = all(getattr(index, "is_unique", False) for index in (rows, labels))
    return figures.loc[rows] if is_labelled and set(figures.index) == set(table.index) else figures


def row_labels(figures: Any) -> list[Any]:
    """The index of a Series or a DataFrame, if it names the rows."""
    return _labels_on(getattr(figures, "index", ()))


def _labels_of(figures: Any) -> list[Any]:
    if isinstance(figures, Mapping):
        return list(figures)
    return _labels_on(figures.columns) if hasattr(figures, "columns") else row_labels(figures)


def _labels_on(axis: Any) -> list[Any]:
    if callable(axis):  # the method `index` of a list
        return []
    # pandas numbers the rows that nobody has labelled, and banks may be named by numbers too.
    return list(axis) if getattr(axis, "name", None) or all(isinstance(label, str) for label in axis) else []
