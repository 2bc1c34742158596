"""Files of obligations."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import polars as pl

from compression_models.errors import InputError, notify, require_type
from compression_models.networks.money import Amount
from compression_models.networks.network import EXTERNAL, Network
from netcompress.files.ledger_options import Options, Part, Parts, is_result
from netcompress.files.ledger_parts import read_parts
from netcompress.files.limits import with_limits
from netcompress.files.payment_lists import is_payment_list
from netcompress.files.tables.cells import Grid
from netcompress.files.tables.columns import MissingColumns, NoRows
from netcompress.files.tables.dialect import Dialect
from netcompress.files.tables.grids import read_grid
from netcompress.files.tables.layouts import places_called
from netcompress.files.trades import ledger_of
from netcompress.ledgers.joining import with_deposits
from netcompress.ledgers.ledger import Ledger
from netcompress.output.columns import to_column
from netcompress.output.writing import PathLike, write_table


def read_ledger(
    path: PathLike | Any,
    *,
    sheets: Iterable[str] | str = (),
    columns: Mapping[str, str | Sequence[str]] | None = None,
    where: Iterable[str] | str = (),
    reverse_where: Iterable[str] | str = (),
    carry: Iterable[str] | str = (),
    figures: Iterable[str] | str = (),
    strict: bool = False,
    rows: str | None = None,
    external: str = EXTERNAL,
    negative: str | Sequence[str] | None = None,
    within: Iterable[str] | str = (),
    both_sides: bool = False,
    skip_disputed: bool = False,
    unmatched: str | None = None,
    write_disputes: PathLike | None = None,
    oldest_first: str | None = None,
    centre: str | None = None,
    deposits: Mapping[str, Amount] | None = None,
    limits: PathLike | None = None,
    dialect: Dialect = Dialect(),  # noqa: B008
) -> Ledger:
    """Read trades from a file or a DataFrame, and account for each of its rows and columns.

    An unused column or an odd row that could change the answer raises a question. Each question is a `Notice`, and is
    kept in the ledger's `questions`.

    Args:
        path: A CSV, text, Excel, OpenDocument or Parquet file, packed or not, or "-" for standard input. It can also be
            a pandas or Polars DataFrame. A list of files or DataFrames is read as one ledger.
        sheets: The sheets to read from a workbook, or from each of several. They are read as one ledger.
        columns: The headers of any of `debtor`, `creditor`, `amount`, `id` and `currency`. If a `weight` column is
            named, the trades with the highest weight are terminated first. If several sheets or files differ in a
            header, give a list with one for each, as in `{"debtor": ["Customer", "Entity"]}`. For a cycle's journal,
            `debtor_value` and `creditor_value` name the columns with each invoice's value in that party's books.
        where: Conditions such as "status=Open,Overdue", "type!=Quote" or "due<=2026-03-31". Only the rows that meet
            all of them take part. Text is compared without regard to case.
        reverse_where: Conditions. A row that meets any of them is a debt in the other direction, as a credit note is.
        carry: The headers of columns that need no question.
        figures: The headers of further columns to read as exact numbers, where the table has them. `read_swaps` uses
            this for the columns that have tolerances.
        strict: Whether a question is an error.
        rows: For a matrix, whether its rows are "debtors" or "creditors".
        external: The name of the external creditor.
        negative: "reverse" reads a negative amount as a debt in the other direction. "owed" is for a file that writes
            debts with a minus sign, so that a positive amount is a debt in the other direction. "refuse" refuses a
            negative amount, and so does the default, except for a credit note that a total in the file subtracts.
            A list gives one of these words for each sheet or file.
        within: The headers of columns that make netting sets. Only trades that agree in them are set off.
        both_sides: Whether both parties book each invoice under its id. It then counts once, and they must agree.
        skip_disputed: With `both_sides`, whether to leave out the invoices on which the parties disagree.
        unmatched: With `both_sides`, "skip" leaves out the invoices that only one party has booked, and "keep" includes
            them. By default they are included, with a question.
        write_disputes: With `both_sides`, a file to which the table `Ledger.disputes` is written. It is written even if
            the disputes then cause the ledger to be refused.
        oldest_first: The header of a column of dates. Among the trades of one debtor and creditor that have equal
            weight, the oldest are then terminated first.
        centre: The name of a netting centre. With it, a table with the columns `party`, `pays`, `receives` and
            optionally `currency` is read as debts to and from that centre.
        deposits: What each bank owes outside the network, by its name, for a table that has only interbank debts.
            They are added as debts to the external creditor. A pandas Series serves too. To keep them as they
            are under a rule that may move debts, add `FixedExternal()`.
        limits: A file of locks, floors, caps and forbidden pairs.
        dialect: Settles an ambiguous file.

    Returns:
        The trades that take part, with a network for each currency.

    Raises:
        InputError: The table cannot be read with certainty, a condition names no column or matches no row, or `strict`
            is set and there is a question. The message names the row, the cause and the remedy.

    Example:
        >>> import polars as pl
        >>> invoices = pl.DataFrame(
        ...     {"debtor": ["A", "B", "A"], "creditor": ["B", "A", "B"], "amount": [10, 4, 99],
        ...      "status": ["Open", "Open", "Paid"]}
        ... )
        >>> read_ledger(invoices, where="status=open").network()
        <Network: 2 parties, 2 links, gross 14>
    """
    options = Options(
        rows=rows, external=external, within=_listed(within), unmatched=unmatched, write_disputes=write_disputes,
        both_sides=both_sides, skip_disputed=skip_disputed, where=_listed(where), reverse_where=_listed(reverse_where),
        carry=_listed(carry), figures=_listed(figures), oldest_first=oldest_first, centre=centre,
    )  # fmt: skip
    dialect = replace(dialect, carry=(*dialect.carry, *options.carry), strict=strict or dialect.strict)
    paths = path if isinstance(path, list | tuple) else [path]
    names = list(dict.fromkeys(_listed(sheets)))
    ledger = ledger_of(read_parts(paths, names, dialect, options, columns=dict(columns or {}), negative=negative))
    if deposits is not None:
        ledger = with_deposits(ledger, deposits)
    return ledger if limits is None else with_limits(ledger, limits, replace(dialect, sheet=None))


def _listed(texts: Iterable[str] | str) -> tuple[str, ...]:
    if isinstance(texts, Mapping) or not isinstance(texts, Iterable):
        raise InputError(f"Expected a text or a list of texts, such as 'status=Open', not {type(texts).__name__}.")
    listed = (texts,) if isinstance(texts, str) else tuple(texts)
    for text in listed:
        require_type(text, str)
    return listed


def read_proposal(path: PathLike, dialect: Dialect, *, id_header: str = "", **options: Any) -> Ledger:
    """A proposal to verify, given the options with which its original is read. It may have no rows.

    A result file has the standard headers and format, and only the rows that took part, whatever those options say.
    `id_header` is that of the original's ids, under which a proposal with no other id column may have them.
    """
    own = Options(**options, is_proposal=True)
    standard = Options(external=own.external, negative=own.negative, within=own.within, figures=own.figures)

    def score(header: Any) -> float:
        return 1.0 if is_result(header) or is_payment_list(header, own) else own.layout.score(header)

    grid = None
    if dialect.sheet and path != "-":
        with suppress(InputError):
            grid = read_grid(path, score, 3, replace(dialect, sheet=None))
    if grid is None or not is_result(grid.header):
        grid = read_grid(path, score, 3, dialect)
    try:
        if is_result(grid.header) and not own.layout.score(grid.header) == 1 == grid.semicolons:
            return _proposal_of(replace(grid, dialect=replace(dialect, decimal_mark=None)), standard, id_header)
        return _proposal_of(
            grid, replace(own, where=(), reverse_where=()) if is_result(grid.header) else own, id_header
        )
    except NoRows:
        return Ledger(pl.DataFrame(), {}, grid.source)
    except MissingColumns as error:
        advice = " If it is a list of payments, it needs the columns party, pays and receives instead."
        raise error.advising(advice * bool(own.centre)) from None


def _proposal_of(grid: Grid, options: Options, id_header: str) -> Ledger:
    if not options.layout.places("id", grid.header) and places_called(id_header, grid.header):
        options = replace(options, columns={"id": id_header, **options.columns})
    return ledger_of(Parts([Part(grid.source, grid, options)], grid.source))


def read_obligations(path: PathLike | Any, *, currency: str | None = None, **options: Any) -> Network:
    """Read the network in a file or a DataFrame. The rows of each pair of parties add up.

    Args:
        path: The file or the DataFrame, as for `read_ledger`.
        currency: The currency to read, if there are several.
        **options: The options of `read_ledger`, apart from `limits`, which a network cannot hold.

    Returns:
        The network.

    Raises:
        InputError: The table cannot be read, it has several currencies and none is chosen, or `limits` is given.

    Example:
        >>> import polars as pl
        >>> read_obligations(pl.DataFrame({"from": ["A", "A"], "to": ["B", "B"], "amount (EUR)": [10, 4]}))
        <Network: 2 parties, 1 links, gross 14 EUR>
    """
    if options.get("limits") is not None:
        raise InputError(
            "A network cannot hold limits, so read_obligations would lose them. Use `ledger = read_ledger(path, "
            "limits=...)`, and then `compress_ledger(ledger)`, or `ledger.network()` under `rule & ledger.limits()`."
        )
    if "weight" in (options.get("columns") or ()):
        notify("A network has no weights. To use them, call `read_ledger` and `compress_ledger`.")
    return read_ledger(path, **options).network(currency)


def write_obligations(network: Network, path: PathLike) -> None:
    """Write a network as a table with the columns `debtor`, `creditor` and `amount`, and a row for each link.

    Args:
        network: The network.
        path: The file. Its name sets the format: .csv, .tsv, .txt, any of those with .gz, .xlsx or .parquet.

    Raises:
        InputError: The format is none of those, or the file cannot be written.

    Example:
        >>> import tempfile
        >>> network = Network.from_obligations([("A", "B", "10.50")])
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     write_obligations(network, f"{folder}/debts.xlsx")
        ...     read_obligations(f"{folder}/debts.xlsx") == network
        True
    """
    require_type(network, Network)
    names = pl.Series(network.names, dtype=pl.String)
    ends = {"debtor": names[network.debtors], "creditor": names[network.creditors]}
    write_table(pl.DataFrame({**ends, "amount": to_column(network.units, network.decimals)}), path)
