"""From the values in a solver's solution file back to amounts.

The file does not say whether its model was exported as .lp, .mps or .nl, and each numbers the variables in its own way.
So the model is made again, and the numbering is taken under which the values fit the rule best.
"""

from __future__ import annotations

import re
import tempfile
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from compression_models.errors import InputError
from compression_models.networks.network import Network
from compression_models.objectives.entropy import Entropy
from compression_models.objectives.gross import Gross
from compression_models.programs.formulation import link_polytope
from compression_models.programs.polytope import modelling_unit, original_units, variable_labels
from compression_models.risk.models import solved_amounts
from compression_models.rules.whole_links import has_whole_links
from netcompress.exports import SUFFIXES, write_with_pyomo
from netcompress.models import from_pyomo, to_pyomo
from netcompress.scoring.noise import FloatAnswer, Pair
from netcompress.scoring.solution_files import SolutionFile
from solvers.problem import Problem

ADDED_BY_SOLVERS = {"ONE_VAR_CONSTANT", "Constant", "objconstant", "nlobjvar", "quadobjvar", "qmatrixvar"}


@dataclass(frozen=True, eq=False)
class ModelAnswer(FloatAnswer):
    """An answer with the Pyomo model of a risk, whose other variables tell which banks must stay solvent."""

    solved_model: Callable[[], Any]

    def rounded(self) -> Network:
        from_model = from_pyomo(self.solved_model(), self.problem.network, self.problem.rule)
        return min(from_model, super().rounded(), key=self.problem.goal)


@dataclass(frozen=True)
class _Numbering:
    """The names of the variables in one kind of model file, and what makes an answer of their values."""

    variables: Collection[str]
    answer: Callable[[Mapping[str, float]], FloatAnswer]
    is_nl: bool = False

    def values_in(self, solution: SolutionFile) -> dict[str, float]:
        """SCIP calls the variable v7 of an .nl file x7, or b7 or i7 if it is binary or integer."""
        values = {name: value for name, value in solution.values.items() if name not in ADDED_BY_SOLVERS}
        return {re.sub(r"^[xbi](?=\d+$)", "v", name) if self.is_nl else name: v for name, v in values.items()}

    def mismatch(self, solution: SolutionFile) -> tuple[list[str], list[str]]:
        """The variables that the model lacks, and those that the solution lacks."""
        values, own = self.values_in(solution), (name for name in solution.values if name not in ADDED_BY_SOLVERS)
        unknown = [name for name, renamed in zip(own, values, strict=False) if renamed not in self.variables]
        return unknown, [] if solution.omits_zeros else [name for name in self.variables if name not in values]


def answer_in(solution: SolutionFile, problem: Problem) -> FloatAnswer:
    """The amounts in a solution to the problem's exported model."""
    answers, mismatches = [], []
    for numbering in _numberings(problem):
        unknown, missing = numbering.mismatch(solution)
        if unknown or missing:
            mismatches.append((unknown, missing))
            continue
        answers.append(numbering.answer(numbering.values_in(solution)))
        if not answers[-1].faults:
            break
    if answers:
        return min(answers, key=lambda answer: len(answer.faults))
    raise mismatch_error(solution, *min(mismatches, key=lambda lists: sum(map(len, lists))))


def mismatch_error(solution: SolutionFile, unknown: list[str], missing: list[str]) -> InputError:
    advice = "Give `score` the same problem and the same flags that you gave `export`."
    if unknown:
        return InputError(
            f"{solution.source} is for another model: this one has no variable {_some(unknown)}. {advice}"
        )
    return InputError(
        f"{solution.source} has no value for the variable {_some(missing)}. "
        f"It is incomplete, or for another model. {advice}"
    )


def _some(names: list[str]) -> str:
    return f"{names[0]!r}" + (f", nor {len(names) - 1:,} more" if len(names) > 1 else "")


def _numberings(problem: Problem) -> Iterator[_Numbering]:
    """One for each format in which `export_model` can write the problem."""
    if has_whole_links(problem.rule):
        yield _binary_numbering(problem)
        return
    by_pyomo = [".nl"] if problem.goal.is_linear or isinstance(problem.goal, Entropy) else SUFFIXES
    if problem.goal.is_linear:
        yield _linear_numbering(problem)
        if problem.goal != Gross() and not problem.goal.has_program:  # A weighted gross has no .nl file.
            return
    model = to_pyomo(problem.network, problem.rule, objective=problem.goal, cells=problem.cells)
    for suffix in by_pyomo:
        yield _pyomo_numbering(problem, model, suffix)


def _linear_numbering(problem: Problem) -> _Numbering:
    unit = modelling_unit(problem.polytope)
    pairs = {f"x{k}": pair for k, pair in enumerate(variable_labels(problem.polytope))}

    def answer(values: Mapping[str, float]) -> FloatAnswer:
        amounts: dict[Pair, float] = defaultdict(float)
        for name, value in values.items():  # A limit on new debt gives a pair two variables.
            amounts[pairs[name]] += unit * value
        return FloatAnswer(problem, dict(amounts))

    return _Numbering(pairs, answer)


def _binary_numbering(problem: Problem) -> _Numbering:
    polytope = link_polytope(problem.network, problem.rule)
    amounts = (original_units(polytope) / 10**problem.network.decimals).tolist()
    trades = {f"x{k}": trade for k, trade in enumerate(zip(variable_labels(polytope), amounts, strict=True))}

    def answer(values: Mapping[str, float]) -> FloatAnswer:
        return FloatAnswer(problem, {pair: amount * values.get(name, 0) for name, (pair, amount) in trades.items()})

    return _Numbering(trades, answer)


def _pyomo_numbering(problem: Problem, model: Any, suffix: str) -> _Numbering:
    with tempfile.TemporaryDirectory() as folder:
        symbols = write_with_pyomo(model, Path(folder) / f"model{suffix}")
    variables = {
        name: item for name, item in symbols.items() if item.is_variable_type() and name not in ADDED_BY_SOLVERS
    }

    def answer(values: Mapping[str, float]) -> FloatAnswer:
        def solved_model() -> Any:
            for name, variable in variables.items():
                variable.set_value(values.get(name, 0.0), skip_validation=True)
            return model

        amounts = dict(zip(model.links, solved_amounts(solved_model()).tolist(), strict=True))
        return ModelAnswer(problem, amounts, solved_model) if hasattr(model, "risk") else FloatAnswer(problem, amounts)

    return _Numbering(variables, answer, is_nl=suffix == ".nl")
