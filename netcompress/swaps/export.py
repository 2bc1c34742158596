"""Write compression within tolerances as a model file, with a table that says what its numbered names mean."""

from __future__ import annotations

import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from compression_models.errors import InputError, require_type
from compression_models.programs import bilinear
from compression_models.programs.highs_model import check, highs_from_arrays, make_integer
from compression_models.programs.pyomo_model import as_pyomo, expression, variables_of
from compression_models.rules.limits import Limit
from netcompress.exports import SUFFIXES, name_table, write_with_pyomo
from netcompress.ledgers.ledger import Book, Ledger, currency_of
from netcompress.model_files import ModelFile, described
from netcompress.output.writing import PathLike, replacing, require_writable, write_table
from netcompress.swaps.book import SwapBook
from netcompress.swaps.exposures import exposures_of
from netcompress.swaps.program import Program, program_of

_NAMES = ("meaning", "id", "debtor", "creditor", "party", "counterparty", "netting_set", "column")
_LARGEST_COST = 10**6  # With costs in the billions, HiGHS's simplex method gives up on a large book.


def export_swaps(
    swaps: SwapBook, path: PathLike, *, whole_trades: bool = False, currency: str | None = None
) -> ModelFile:
    """Write compression within tolerances as a linear or mixed-integer program, in a file for another solver.

    Each variable is the share of one trade that remains, and the model minimises the gross notional that remains. If a
    notional is above a million, the objective counts thousands or millions, and the result's `objective_unit` says
    which. Each row is divided by its limit. Limits that no choice could break are left out. A table beside the file,
    such as `model.mps.names.csv`, tells what each variable and row is.

    Args:
        swaps: The trades and the tolerances, from `read_swaps`.
        path: The file, whose name ends in .mps, .lp or .nl.
        whole_trades: Whether each variable must be 0 or 1.
        currency: The currency to write, if the ledger has several.

    Returns:
        The kind of model, its size, and some solvers that can take it.

    Raises:
        InputError: The format is unknown, or the file cannot be written.

    Example:
        >>> import netcompress as nc
        >>> swaps = nc.read_swaps(*nc.generate_swaps(parties=4, trades=50))
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     model = export_swaps(swaps, f"{folder}/model.mps")
        ...     sorted(path.name for path in Path(folder).iterdir())
        ['model.mps', 'model.mps.names.csv']
    """
    require_type(swaps, SwapBook)
    if (suffix := Path(path).suffix.lower()) not in SUFFIXES:
        raise InputError(f"{path}: a model is written as .mps, .lp or .nl.")
    require_writable([path, name_table(path)])
    book = swaps.ledger.books[code := currency_of(swaps.ledger, currency)]
    program = program_of(book, exposures_of(swaps, code), book.network.decimals)
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder) / f"compression{suffix}"
        names = (_write_nl if suffix == ".nl" else _write_with_highs)(_in_shares(program, book, whole_trades), draft)
        meanings = _meanings(program, swaps.ledger, book.rows)
        write_table(meanings.select(pl.Series("name", names), pl.all()).filter(pl.col("name") != ""), name_table(path))
        with replacing(path) as stream, draft.open("rb") as text:
            shutil.copyfileobj(text, stream)
    trades = len(book.units)
    model = described(path, trades, trades * whole_trades, len(program.labels))
    return replace(model, objective_unit=objective_unit(book))


def nl_names(swaps: SwapBook, currency: str, whole_trades: bool) -> list[str]:
    """What an .nl file calls each trade's variable. The other formats call them x0, x1 and so on."""
    book = swaps.ledger.books[currency]
    model = _in_shares(program_of(book, exposures_of(swaps, currency), book.network.decimals), book, whole_trades)
    with tempfile.TemporaryDirectory() as folder:
        return _write_nl(model, Path(folder) / "model.nl")[: len(book.units)]


def _in_shares(program: Program, book: Book, whole_trades: bool) -> bilinear.Program:
    """A trade that may not change is a variable that is fixed at 1."""
    model, least = bilinear.Program(), np.ones(len(book.units))
    least[program.places] = 0
    remaining = model.variables("x", range(len(least)), least, 1, binary=whole_trades)
    matrix, sides, _ = program.in_shares()
    model.require("tolerance", range(len(sides)), (1 - remaining[program.places]).mapped(matrix), -sides, sides)
    model.objective = (remaining * (book.units / 10**program.decimals / objective_unit(book))).summed()
    return model


def objective_unit(book: Book) -> int:
    """The least power of a thousand that brings every notional down to a cost that solvers can work with."""
    largest, unit = book.units.max(initial=0) / 10**book.network.decimals, 1
    while largest / unit > _LARGEST_COST:
        unit *= 1000
    return unit


def _write_with_highs(model: bilinear.Program, draft: Path) -> list[str]:
    """The LP format has no two-sided row, so HiGHS writes such a row as two, and adds `lo` and `up` to its name."""
    (rows,) = model.constraints
    cost = model.objective.matrix.toarray().ravel()
    highs = highs_from_arrays(cost, rows.matrix, model.lower, model.upper, rows.lower, rows.upper)
    if model.is_binary.any():
        make_integer(highs, np.arange(len(cost)))
    variables, constraints = [f"x{k}" for k in range(len(cost))], [f"r{k}" for k in range(len(rows.lower))]
    for set_name, names in ((highs.passColName, variables), (highs.passRowName, constraints)):
        for k, name in enumerate(names):
            set_name(k, name)
    check(highs.writeModel(str(draft)), "to write the model")
    return variables + constraints


def _write_nl(model: bilinear.Program, draft: Path) -> list[str]:
    import pyomo.environ as pyo

    built = as_pyomo(model)
    variables = variables_of(built, model)
    built.objective = pyo.Objective(expr=expression(model.objective.matrix, 0, variables))
    names = {id(item): name for name, item in write_with_pyomo(built, draft).items()}
    return [names.get(id(item), "") for item in (*variables, *built.tolerance.values())]


def _meanings(program: Program, ledger: Ledger, rows: np.ndarray) -> pl.DataFrame:
    trades = ledger.trades[rows].select(pl.lit("share that remains").alias("meaning"), pl.col("^(id|debtor|creditor)$"))
    limits = [
        ("floor", None, label.debtor, label.creditor, None, None, None, None)
        if isinstance(label, Limit)
        else ("tolerance", None, None, None, *(cell or None for cell in label.subject))
        for label in program.labels
    ]
    table = pl.DataFrame(limits, dict.fromkeys(_NAMES, pl.String), orient="row")
    return pl.concat([trades, table], how="diagonal").select(_NAMES)
