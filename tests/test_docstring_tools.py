from dataclasses import dataclass
from typing import Protocol

import pytest
from check_docstrings import faults
from public_api import members
from reference import entry


def complete(first: int, *, second: int = 2) -> int:
    """Add.

    Args:
        first: One number, described
            over two lines.
        second: Another.

    Returns:
        The sum.

    Raises:
        TypeError: One is no number.

    Example:
        >>> complete(1)
        3
    """
    return first + second


def without_args(first: int) -> None:
    """Do nothing."""


def outdated(first: int, second: int) -> int:
    """Add.

    Args:
        first: One number.
        second:
        third: Gone.
    """
    return first + second


@dataclass
class Bare:
    size: int


@dataclass
class Box:
    """A box."""

    size: int
    _cache: int = 0

    def forgotten(self):
        return 1

    def hook(self):
        # Only the package calls this.
        return 2


class Shape(Protocol):
    """Anything with an area."""

    def __call__(self, scale: float) -> None:
        """Grow."""


@pytest.mark.parametrize(
    ("subject", "expected"),
    [
        (complete, []),
        (without_args, ["it does not describe first"]),
        (outdated, ["it does not describe second", "it describes third, which it does not take"]),
        (Bare, ["it has no docstring"]),
        (Box, ["it does not describe size"]),
    ],
)
def test_the_linter_names_what_a_docstring_lacks(subject, expected):
    assert list(faults(subject)) == expected


def test_the_linter_asks_an_export_for_its_result_and_an_example():
    assert list(faults(complete, is_exported=True)) == []
    assert list(faults(outdated, is_exported=True))[2:] == ["it has no Returns", "it has no Example"]


def test_the_reference_renders_every_section():
    assert list(entry("complete", complete)) == [
        "### complete",
        "`complete(first, *, second=2)`",
        "Add.",
        "*Arguments*",
        "- `first`: One number, described over two lines.\n- `second`: Another.",
        "*Returns:* The sum.",
        "*Raises*",
        "- `TypeError`: One is no number.",
        "```pycon\n>>> complete(1)\n3\n```",
    ]


def test_the_reference_shows_a_protocols_method_and_no_private_field():
    assert "**`Shape.__call__(scale)`**" in entry("Shape", Shape)
    assert "`Box(size)`" in entry("Box", Box)


def test_a_method_is_public_unless_a_comment_marks_it_as_a_hook():
    assert [(name, list(faults(method))) for name, method in members(Box)] == [("forgotten", ["it has no docstring"])]
