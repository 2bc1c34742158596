"""The `solvers` command."""

from __future__ import annotations

from dataclasses import asdict

from netcompress.cli import console, options
from netcompress.cli.command import Args, command
from netcompress.presentation.content import Table
from solvers.registry import list_solvers


@command("", "solvers", flags=[options.JSON], common="--json")
def solvers(args: Args) -> None:
    """List the solvers, what each can minimise, and how to install the rest."""
    found = list_solvers()
    rows = [[each.name, each.solves, each.problem or "ready"] for each in found]
    table = Table(["solver", "minimises", "state"], rows, words=(0, 1, 2))
    console.show(args, lambda: str(table), lambda: {"solvers": list(map(asdict, found))})
