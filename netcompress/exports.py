"""Write a compression problem as a model file, with a table that says what its numbered names mean."""

from __future__ import annotations

import shutil
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from compression_models.errors import InputError, notify, require_type
from compression_models.networks.network import Network
from compression_models.objectives.entropy import Entropy
from compression_models.objectives.function import as_objective
from compression_models.objectives.gross import Gross
from compression_models.objectives.objective import Objective
from compression_models.programs.formulation import build_polytope, link_polytope
from compression_models.programs.highs_model import check, highs_from_arrays, make_integer
from compression_models.programs.polytope import Polytope, modelling_unit, original_units, row_labels, variable_labels
from compression_models.risk.models import model_for
from compression_models.risk.systemic import SystemicRisk
from compression_models.rules.central import with_parties_for
from compression_models.rules.rule import Rule, require_linear, require_rule
from compression_models.rules.whole_links import has_whole_links, without_whole_links
from netcompress.model_files import ModelFile, described, described_from_pyomo
from netcompress.output.writing import PathLike, replacing, write_table

SUFFIXES = (".mps", ".lp", ".nl")
_SCHEMA = dict.fromkeys(("name", "meaning", "debtor", "creditor"), pl.String)


def export_model(
    network: Network, rule: Rule, path: PathLike, *, objective: Objective | None = None, cells: int | None = None
) -> ModelFile:
    """Write compression as a model file for another solver. Its objective is in the input's units.

    The gross gives a linear program, which is mixed-integer for whole trades. A risk gives a bilinear program, which
    needs a solver such as SCIP or Gurobi.

    Variables and rows are numbered. A table beside the file, such as `model.mps.names.csv`, tells what each one is.

    Args:
        network: The obligations as they are.
        rule: Which networks may replace them. It must be linear.
        path: The file, whose name ends in .mps, .lp or .nl. Only .nl can hold the entropy.
        objective: `Entropy()`, a `SystemicRisk` or a ledger's weighted gross, to minimise instead of the gross.
        cells: The number of quadrature intervals for a systematic shock. The default is 8.

    Returns:
        The kind of model, its size, and some solvers that can take it.

    Raises:
        InputError: The rule or the objective cannot be written in this format, or the file cannot be written.

    Example:
        >>> from netcompress import Conservative
        >>> network = Network.from_obligations([("A", "B", 10), ("B", "A", 4)])
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     model = export_model(network, Conservative(), f"{folder}/model.lp")
        ...     sorted(path.name for path in Path(folder).iterdir())
        ['model.lp', 'model.lp.names.csv']
        >>> model.kind, model.variables
        ('linear', 2)
    """
    if (suffix := Path(path).suffix.lower()) not in SUFFIXES:
        raise InputError(f"{path}: a model is written as .mps, .lp or .nl.")
    goal = Gross() if objective is None else as_objective(objective)
    if cells is not None and not isinstance(goal, SystemicRisk):
        notify(f"`cells` is for a risk, and has no effect on the {goal.name}.")
    require_rule(rule)
    require_linear(without_whole_links(rule))
    if (is_whole := has_whole_links(rule)) and (goal != Gross() or suffix == ".nl"):
        raise InputError("A model in whole trades minimises the plain gross, and is written as .mps or .lp.")
    require_type(network, Network)
    network = with_parties_for(network, rule)
    goal = goal.among(network) if isinstance(goal, Gross) else goal
    if not network.links:
        raise InputError("The network has no obligations, so there is no model to write.")
    if isinstance(goal, Entropy) and suffix != ".nl":
        raise InputError(f"{path}: the entropy has logarithms, which only an .nl file can hold.")
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder) / f"compression{suffix}"
        if goal.is_linear and suffix != ".nl":
            polytope = link_polytope(network, rule) if is_whole else goal.variables(build_polytope(network, rule))
            highs, names = _named_model(polytope, goal, is_whole)
            check(highs.writeModel(str(draft)), "to write the model")
            description = described(path, polytope.size, polytope.size * is_whole, highs.getNumRow())
            unit = 1.0 if is_whole else modelling_unit(polytope)
        else:
            model = model_for(network, rule, goal, cells)
            if goal == Gross():
                model.objective.set_value(model.gross)
            written = {name: item for name, item in write_with_pyomo(model, draft).items() if item.model() is model}
            names, description = _meanings(model, written), described_from_pyomo(path, written.values())
            unit = model.unit.value
        write_table(names, name_table(path))
        with replacing(path) as stream, draft.open("rb") as text:
            shutil.copyfileobj(text, stream)
    return replace(description, amount_unit=float(unit))


def write_with_pyomo(model: Any, path: Path) -> dict[str, Any]:
    """Write a Pyomo model, and return its variables and constraints by the names that the file gives them."""
    from pyomo.common.log import LoggingIntercept

    with LoggingIntercept(module="pyomo"):
        _, key = model.write(str(path))
    return dict(model.solutions.symbol_map[key].bySymbol)


def _meanings(model: Any, written: dict[str, Any]) -> pl.DataFrame:
    rows = []
    for name, item in written.items():
        block, index = item.parent_component().local_name, item.index()
        parts = index if isinstance(index, tuple) else () if index is None else (index,)
        parties, scenario = [p for p in parts if isinstance(p, str)], [str(p) for p in parts if not isinstance(p, str)]
        meaning = f"amount / {model.unit.value:g}" if block == "x" else block
        rows.append((name, meaning, *[*parties, None, None][:2], next(iter(scenario), None)))
    return pl.DataFrame(rows, schema=_SCHEMA | {"scenario": pl.String}, orient="row")


def name_table(path: PathLike) -> str:
    return f"{path}.names.csv"


def _named_model(polytope: Polytope, objective: Objective, is_whole: bool) -> tuple[Any, pl.DataFrame]:
    """Rows that hold no variable are left out, as some readers refuse them. A whole trade is a binary variable."""
    unit, (cost, worth) = modelling_unit(polytope), objective.cost(polytope)
    used = np.unique(polytope.matrix.indices)
    sides = (polytope.lower, polytope.upper, polytope.row_lower[used], polytope.row_upper[used])
    lower, upper, *row_sides = (side * (polytope.scale / unit) for side in sides)
    prices, matrix, meaning = cost * (worth * unit), polytope.matrix[used], f"amount / {unit:g}"
    if is_whole:
        units, meaning = original_units(polytope), "1 if the trade remains"
        amounts = units / 10**polytope.network.decimals / unit
        prices, matrix = prices * amounts, matrix * amounts
        lower, upper = 1.0 * (polytope.floor > 0), 1.0 * (polytope.cap >= units)
    highs = highs_from_arrays(prices, matrix, lower, upper, *row_sides)
    if is_whole:
        make_integer(highs, np.arange(polytope.size))
    labels = [(rows.name, *label, None, None)[:3] for rows in polytope.rows for label in row_labels(polytope, rows)]
    columns = [(f"x{k}", meaning, *pair) for k, pair in enumerate(variable_labels(polytope))]
    rows = [(f"r{k}", *labels[row]) for k, row in enumerate(used)]
    for set_name, entries in ((highs.passColName, columns), (highs.passRowName, rows)):
        for k, entry in enumerate(entries):
            set_name(k, entry[0])
    return highs, pl.DataFrame(columns + rows, schema=_SCHEMA, orient="row")
