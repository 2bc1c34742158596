"""Compress a book of swaps within its tolerances, in every currency."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import polars as pl

from compression_models.errors import choose, require_count, require_range, require_type
from compression_models.objectives.gross import Gross
from compression_models.rules.basic import Conservative
from netcompress.ledgers.allocation import STATEMENT_FORMATS, Allocation
from netcompress.ledgers.ledger import currency_of
from netcompress.ledgers.setoff import figure_columns, result_rows
from netcompress.output.columns import to_column
from netcompress.output.writing import PathLike, require_writable, write_table
from netcompress.presentation.content import Page, Section
from netcompress.swaps.book import SwapBook
from netcompress.swaps.cash import CashPayment, cash_payments, require_values
from netcompress.swaps.exposures import Exposures, exposures_of
from netcompress.swaps.relaxation import linear_solver
from netcompress.swaps.results import SwapResult, result_of
from netcompress.swaps.search import Search, Termination
from netcompress.swaps.statements import Settled, write_statements
from netcompress.swaps.summary import MOST_SHOWN, cash_section, summary_page, summary_text
from solvers.budget import Budget
from solvers.interrupts import defer_interrupts
from solvers.problem import Problem, StopReason
from solvers.solver import Solver, SolverOptions


@dataclass(frozen=True, eq=False, repr=False)
class _SwapAllocation(Allocation):
    """Its statements show each party's use of its limits, and its cash."""

    _results: Mapping[str, SwapResult] = field(default_factory=dict)
    _cash: Settled | None = None

    def write_statements(self, folder: PathLike, *, format: str = "csv") -> None:
        choose("format of statements", format, dict.fromkeys(STATEMENT_FORMATS))
        write_statements(self._ledger, self._rows, self._results, self._cash, folder, format)


@dataclass(frozen=True, eq=False, repr=False)
class SwapProposal:
    """A compressed book of swaps, as `compress_swaps` returns it. Print it for the summary that the command shows.

    Attributes:
        results: A `SwapResult` for each currency that was compressed. If the ledger names no currency, the key is "".
    """

    results: Mapping[str, SwapResult]
    _swaps: SwapBook
    _found: Mapping[str, Termination]

    @cached_property
    def allocation(self) -> Allocation:
        """The trades afterwards, to write as a file or as statements. Market values and risk figures are scaled."""
        ledger, figures = self._swaps.ledger, []
        columns = {name: each.units.copy() for name, each in self._swaps._columns.items()}
        for code, book in ledger.books.items():
            if (found := self._found.get(code)) is None:
                figures.append(figure_columns(ledger, book.units, book.units, book.network.decimals))
                continue
            figures.append(figure_columns(ledger, found.remaining, found.amounts, found.program.decimals))
            for name, scaled in found.columns.items():
                columns[name][book.rows] = scaled
        series: list[pl.Series] = [
            to_column(units, self._swaps._columns[name].decimals).alias(name) for name, units in columns.items()
        ]
        rows, cash = result_rows(ledger, figures).with_columns(series), None
        if self._swaps.value_column is not None:
            values = self._swaps._columns[self._swaps.value_column]
            terminated = to_column(values.units - columns[values.column], values.decimals)
            cash = Settled(values.column, terminated, self.payments)
        return _SwapAllocation(ledger, {}, rows, _results=self.results, _cash=cash)

    @cached_property
    def payments(self) -> tuple[CashPayment, ...]:
        """The cash that settles the terminated market value, netted for each pair of parties and each currency.

        Each payment has a `payer`, a `payee`, an `amount` and a `currency`. A book with no market values has none.
        """
        return cash_payments(self._swaps, self._found)

    def write_payments(self, path: PathLike) -> None:
        """Write the `payments` as a table, which `settle` can turn into files for the banks.

        Args:
            path: A table in any format that `Allocation.write` takes. Its columns are `payer`, `payee`, `amount` and,
                if the trades state one, `currency`.

        Raises:
            InputError: The book has no market values, or the path is an input or cannot be written.
        """
        require_values(self._swaps)
        require_writable([path], [self._swaps.ledger.source])
        rows = [(each.payer, each.payee, f"{each.amount:f}", each.currency) for each in self.payments]
        frame = pl.DataFrame(rows, dict.fromkeys(CashPayment._fields, pl.String), orient="row")
        write_table(frame.drop("currency") if "" in frame["currency"] else frame, path, numbers=["amount"])

    def _cash_section(self, most: int | None = None) -> Section | None:
        name = self._swaps.value_column
        return None if name is None else cash_section(self._swaps._columns[name], self.payments, most)

    @property
    def page(self) -> Page:
        # What `write_report` shows.
        return summary_page(self.results, self._cash_section())

    def __str__(self) -> str:
        return summary_text(self.results, self._cash_section(MOST_SHOWN))

    def __repr__(self) -> str:
        return "\n".join(f"{code} {result!r}".strip() for code, result in self.results.items())


def compress_swaps(
    swaps: SwapBook,
    *,
    whole_trades: bool = False,
    currency: str | None = None,
    solver: str | Solver = "auto",
    solver_options: SolverOptions | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    progress: Callable[[float, float], None] | None = None,
) -> SwapProposal:
    """Terminate as much notional as possible, while each party's risk moves by no more than its tolerances.

    No trade grows and none is made. Every tolerance is checked in exact arithmetic, and so is the bound.

    Args:
        swaps: The trades and the tolerances, from `read_swaps`.
        whole_trades: Terminate each trade whole or leave it as it is. That problem is NP-hard, so all but small books
            get the best choice found and a bound, instead of a proof.
        currency: The only currency to compress. By default, each is compressed by itself.
        solver: The solver of the linear program: "highs", "pyomo", "cvxpy", or one such as "pyomo:glpk".
        solver_options: Settings for that solver.
        time_limit: The seconds that the search may take in each currency.
        seed: The seed of the search for whole trades. Without a time limit, one seed gives one answer.
        progress: With whole trades, a function that is called with the seconds so far and the least gross so far.

    Returns:
        The figures of each currency, and what remains of each trade.

    Raises:
        InputError: An argument cannot be used, or a limit of the ledger's would force a trade to change.
        SolverError: The solver failed, or its solution could not be rounded within the tolerances.

    Example:
        >>> import netcompress as nc, polars as pl
        >>> trades = {"debtor": ["A", "B"], "creditor": ["B", "A"], "amount": [100, 100], "dv01": [9, 5]}
        >>> limits = {"party": ["*"], "column": ["dv01"], "limit": [3]}
        >>> proposal = nc.compress_swaps(nc.read_swaps(pl.DataFrame(trades), pl.DataFrame(limits)))
        >>> proposal
        <SwapResult: optimal, gross 200 -> 50>
        >>> proposal.results[""].binding[0].gain
        50.0
    """
    require_type(swaps, SwapBook)
    require_count("seed", seed, 0)
    if time_limit is not None and time_limit != float("inf"):
        require_range("time limit", time_limit, 0)
    ledger, results, found = swaps.ledger, {}, {}
    with defer_interrupts():  # One Ctrl-C ends the search in every currency.
        for code in ledger.currencies if currency is None else [currency_of(ledger, currency)]:
            network = ledger.books[code].network
            problem = Problem(network=network, rule=Conservative(), goal=Gross(), seed=seed)
            chosen, budget = linear_solver(solver, solver_options, problem), Budget(time_limit, progress)
            began, exposures = time.monotonic(), exposures_of(swaps, code)
            with budget.running(problem) as running:
                search = Search(swaps, code, exposures, chosen, budget.watch(running))
                found[code] = search.in_whole_trades() if whole_trades else search.in_part()
            results[code] = result_of(
                exposures,
                found[code],
                solver=chosen.name,
                whole_trades=whole_trades,
                seconds=time.monotonic() - began,
                notes=list(_notes(exposures, found[code], network.decimals)),
            )
    return SwapProposal(results, swaps, found)


def _notes(exposures: Exposures, found: Termination, decimals: int) -> Iterator[str]:
    if found.reason in (StopReason.TIME_LIMIT, StopReason.INTERRUPTED) and (found.remaining == found.amounts).all():
        yield "The search was stopped before it had a proposal, so nothing is terminated. Give it more time."
    if kept := {label.party for label in exposures.labels if not label.is_stated}:
        whose = (
            "every party" if kept == {label.party for label in exposures.labels} else f"{len(kept):,} of the parties"
        )
        yield (
            f"The net notional of {whose} stays exactly as it is. To let it move, add a tolerance on the column "
            "'amount', such as the row *,,amount,none."
        )
    if found.program.decimals > decimals:
        yield (
            f"The amounts that remain have {found.program.decimals} decimals where the ledger has {decimals}, because "
            "some limit is too tight to be met in coarser steps."
        )
