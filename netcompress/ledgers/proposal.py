"""Compress a whole ledger: every currency, netting set and limit."""

from __future__ import annotations

import shlex
import warnings
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from compression_models.arrays import Flags
from compression_models.errors import InputError, NetcompressError, choose, notify, require_type
from compression_models.rules.basic import Conservative
from compression_models.rules.rule import Rule
from compression_models.rules.unknown_names import UnknownName, warn_of_unknown_names
from netcompress.ledgers.allocation import Allocation
from netcompress.ledgers.journal import BANK, CLEARING, Entry, setoff_entries, write_journal
from netcompress.ledgers.ledger import Book, Ledger, currency_of, rule_for, weighted_gross
from netcompress.ledgers.netting_columns import set_like_columns
from netcompress.ledgers.setoff import ORDERS, allocate_setoff, columns_crossed_by_setoff
from netcompress.ledgers.whole.solver import WholeTrades
from netcompress.output.writing import PathLike, require_writable, write_table
from solvers.compression import optimal_compression
from solvers.flow.structure import only_bounds_links
from solvers.interrupts import defer_interrupts
from solvers.result import Result
from solvers.solver import Solver, SolverOptions


@dataclass(frozen=True, eq=False, repr=False)
class Proposal:
    """A compressed ledger, as `compress_ledger` returns it.

    Attributes:
        results: A `Result` for each currency that was compressed. If the ledger names no currency, the key is "".
    """

    results: Mapping[str, Result]
    _ledger: Ledger
    _terminated: Mapping[str, Flags] = field(default_factory=dict)
    _order: str = "smallest"

    @cached_property
    def allocation(self) -> Allocation:
        """The trades afterwards, to write as a file or as statements."""
        networks = {code: result.network for code, result in self.results.items()}
        rule = next(iter(self.results.values())).rule
        return Allocation(*allocate_setoff(self._ledger, networks, self._order, self._terminated), rule)

    def write_payments(self, path: PathLike) -> None:
        """Write a row for each party that pays in cash or receives some, under a `Cash` rule.

        Args:
            path: A table in any format that `Allocation.write` takes. Its columns are `party`, `currency` if the
                ledger names one, `pays_in` and `receives`.

        Raises:
            InputError: The path is an input, names another format, or cannot be written.
        """
        require_writable([path], [self._ledger.source])
        rows = [
            (party, code or None, f"{max(paid, 0 * paid):f}".lstrip("-"), f"{max(-paid, 0 * paid):f}".lstrip("-"))
            for code, result in self.results.items()
            for party, paid in (result.payments or {}).items()
            if paid
        ]
        frame = pl.DataFrame(rows, dict.fromkeys(("party", "currency", "pays_in", "receives"), pl.String), orient="row")
        write_table(frame if any(self.results) else frame.drop("currency"), path, numbers=("pays_in", "receives"))

    def write_journal(self, path: PathLike, *, accounts: Mapping[str, str] | None = None) -> None:
        """Write the journal entries with which each party books its set-off, and any cash that it pays or receives.

        Args:
            path: A table in any format that `Allocation.write` takes. Its columns are `company`, `counterparty`,
                `debit`, `credit`, `amount`, `currency` if the ledger has one, and the ledger's other columns.
            accounts: Your own names or numbers for Payables, Receivables, Clearing and Bank.

        Raises:
            InputError: The path is an input, names another format, or cannot be written.
        """
        require_writable([path], [self._ledger.source])
        rows, external = self.allocation._rows, self.allocation._external
        cash = (
            Entry(None, party, None, CLEARING, BANK, paid, code or None)
            for code, result in self.results.items()
            for party, paid in (result.payments or {}).items()
            if party != external
        )
        entries = [*setoff_entries(rows, external), *cash]
        write_journal(entries, rows.drop("original", "setoff"), self._ledger.credit_notes, path, accounts)

    def __repr__(self) -> str:
        return "\n".join(f"{code} {result!r}".strip() for code, result in self.results.items())


def compress_ledger(
    ledger: Ledger,
    rule: Rule | Mapping[str, Rule] = Conservative(),  # noqa: B008
    *,
    prefer: str = "existing-links",
    whole_trades: bool = False,
    order: str = "smallest",
    currency: str | None = None,
    solver: str | Solver = "auto",
    solver_options: SolverOptions | None = None,
    time_limit: float | None = None,
    progress: Callable[[float, float], None] | None = None,
) -> Proposal:
    """Remove as much debt from a ledger as a rule allows, in each currency by itself.

    The netting sets, limits and weights that the ledger was read with all apply.

    Args:
        ledger: The trades, from `read_ledger`.
        rule: One rule for all currencies, or one for each, as `read_cash` gives them.
        prefer: Which of the smallest networks to choose, as for `maximal_compression`.
        whole_trades: Terminate each trade whole or leave it as it is. That problem is NP-hard, so a large ledger may
            get the best choice found and a bound, instead of a proof.
        order: Which trades of a pair are terminated first, as for `allocate`.
        currency: The only currency to compress. By default, all are compressed.
        solver: The solver for the least gross, as for `maximal_compression`.
        solver_options: Settings for that solver.
        time_limit: The seconds that each currency may take.
        progress: With whole trades, a function that is called with the seconds so far and the least gross so far.

    Returns:
        A `Result` for each currency, and what remains of each trade.

    Raises:
        InputError: An argument cannot be used, or two do not go together.
        InfeasibleError: The limits cannot all hold.

    Example:
        >>> import netcompress as nc, polars as pl
        >>> trades = pl.DataFrame({"debtor": ["A", "A", "B"], "creditor": ["B", "B", "A"], "amount": [8, 5, 5]})
        >>> proposal = nc.compress_ledger(nc.read_ledger(trades), whole_trades=True)
        >>> proposal.allocation.to_pandas()["amount"].tolist()
        [Decimal('8'), Decimal('0'), Decimal('0')]
    """
    require_type(ledger, Ledger)
    choose("order of allocation", order, dict.fromkeys(ORDERS))
    if whole_trades and (solver != "auto" or solver_options or prefer != "existing-links"):
        raise InputError(
            "Whole trades are chosen by a built-in search, so leave out --solver, its options and --prefer. "
            "To run your own solver on an instance with whole trades, use `bench`."
        )
    options = {"prefer": prefer, "solver_options": solver_options, "time_limit": time_limit, "progress": progress}
    results, terminated = {}, {}
    with defer_interrupts() if whole_trades else nullcontext():  # One Ctrl-C ends the search in every currency.
        for code in ledger.currencies if currency is None else [currency_of(ledger, currency)]:
            whole = _whole_trade_solver(ledger, code) if whole_trades else None
            try:
                results[code] = _compress_book(ledger, code, rule_for(code, rule), whole or solver, options)
            except NetcompressError as error:
                raise type(error)(f"{code}: {error}" if len(ledger.currencies) > 1 else error) from None
            if whole:
                terminated[code] = whole.terminated
    proposal = Proposal(results, ledger, terminated, order)
    if columns := set_like_columns(ledger):
        for name, party in columns_crossed_by_setoff(ledger, proposal.allocation._rows, columns):
            notify(
                f"Trades that differ in the column {name!r} were set off against each other, such as those of "
                f"{party!r}. To keep them apart, use --within {shlex.quote(name)}."
            )
    return proposal


def _whole_trade_solver(ledger: Ledger, currency: str) -> WholeTrades:
    book = ledger.books[currency]
    if ledger.weights is None:
        return WholeTrades(book, np.ones(len(book.units), np.int64))
    return WholeTrades(book, ledger.weights.units[book.rows], ledger.weights.decimals)


def _compress_book(ledger: Ledger, currency: str, rule: Rule, solver: str | Solver, options: dict[str, Any]) -> Result:
    book = ledger.books[currency]
    warn_of_unknown_names(rule, (party for each in ledger.books.values() for party in each.parties))
    rule = book.rule(rule)
    _require_solver_for_shared_cash(book, rule, solver)
    with warnings.catch_warnings(action="ignore", category=UnknownName):  # A party need not trade in every currency.
        result = optimal_compression(book.network, rule, ledger.objective(currency), solver=solver, **options)
    if isinstance(solver, WholeTrades) and ledger.weights is not None:
        # A network has only the total of each pair, and the ledger's objective assumes that the highest weights went.
        goal = weighted_gross(book, ledger.weights, falls_first=solver.terminated)
        value = goal(result.network)
        result = replace(result, goal=goal, objective=value, history=((result.seconds, value),))
    sets = book.sets and book.with_parties(result.original).sets
    return replace(result, party_of=sets.party_of) if sets else result


def _require_solver_for_shared_cash(book: Book, rule: Rule, solver: str | Solver) -> None:
    is_flow = only_bounds_links(rule) and solver in ("auto", "flow")
    if book.sets and rule.moves_cash and not (is_flow or isinstance(solver, WholeTrades)):
        raise InputError(
            "Cash that several netting sets share needs the solver 'flow', which takes no floor or cap on a pair that "
            "is in several sets. Lock those trades by their ids instead."
        )
