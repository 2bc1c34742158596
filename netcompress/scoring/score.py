"""Check an answer to an instance, and score it."""

from __future__ import annotations

import os
import warnings
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

from compression_models.errors import InputError, Notice, require_type
from compression_models.networks.change import Breach
from compression_models.networks.network import Network, with_parties_of
from compression_models.objectives.function import as_objective
from compression_models.objectives.gross import Gross
from compression_models.objectives.objective import Objective
from compression_models.proofs.verification import verify
from compression_models.risk.systemic import SystemicRisk
from compression_models.rules.basic import Conservative
from compression_models.rules.central import with_parties_for
from compression_models.rules.rule import Rule, require_rule
from instances.instance import Instance
from netcompress.benchmarking.library import LIBRARY, RECORDS
from netcompress.benchmarking.records import Record, compared_with, known_record
from netcompress.benchmarking.suites import find_instance
from netcompress.files.obligations import read_obligations
from netcompress.files.tables.columns import NoRows, read_table, without_column_flags
from netcompress.files.tables.grids import Dialect
from netcompress.files.tables.layouts import Layout
from netcompress.files.tables.numbers import read_numbers
from netcompress.names import goal_of, rule_of
from netcompress.output.writing import PathLike
from netcompress.phrases import counted, figure
from netcompress.scoring.model_solutions import answer_in
from netcompress.scoring.noise import FloatAnswer, Pair
from netcompress.scoring.solution_files import SolutionFile, read_solution_file
from solvers.problem import Problem

SHOWN = 20  # breaches in the summary
AGREEMENT = 1e-6  # a solver's own objective agrees with the score if it is within this share of it


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Score:
    """What `score` returns. Print it for a summary.

    Attributes:
        objective_before: The objective of the instance's original network. Lower is better.
        objective: The objective of the answer, or None if it breaks the rule.
        network: The answer in exact amounts, which is what was scored, or None if it breaks the rule.
        breaches: Each way in which the answer breaks the rule by more than floating-point noise.
        record: The instance's `best` known value and `bound`, or None if nothing is known.
        notes: Sentences about how the answer was read and rounded, and where the best known value comes from.
    """

    objective_before: float
    objective: float | None = None
    network: Network | None = None
    breaches: tuple[Breach, ...] = ()
    record: Record | None = None
    notes: tuple[str, ...] = ()

    @property
    def feasible(self) -> bool:
        """Whether the rule allows the answer."""
        return not self.breaches

    @property
    def best_known(self) -> float | None:
        """The lowest objective that is known for the instance, if any is."""
        return None if self.record is None else self.record.best

    @property
    def bound(self) -> float | None:
        """A value that no allowed network beats, if one is known."""
        return None if self.record is None else self.record.bound

    @property
    def is_record(self) -> bool | None:
        """Whether the answer beats the best known value, or None if there is none."""
        if self.record is None:
            return None
        return self.objective is not None and self.record.is_beaten_by(self.objective)

    def __repr__(self) -> str:
        notes = [f"Note: {note}" for note in self.notes]
        if self.objective is None:
            lines = [f"The answer breaks the rule: {counted(len(self.breaches), 'breach', 'breaches')}."]
            lines += map(str, self.breaches[:SHOWN])
            lines += [f"There are {len(self.breaches) - SHOWN:,} more."] if len(self.breaches) > SHOWN else []
            lines += notes
        else:
            lines = [
                f"The rule allows the answer. {_against_original(self.objective, self.objective_before)}",
                compared_with(self.record, self.objective),
                *notes,
            ]
        return "\n".join(lines)


def _against_original(objective: float, before: float) -> str:
    if figure(objective) == figure(before):
        return f"Its objective is {figure(objective)}, the same as the original's."
    verb = "improves" if objective < before else "worsens"
    return f"It {verb} the objective from {figure(before)} to {figure(objective)}."


def score(
    instance: Instance | Network | PathLike,
    solution: Network | PathLike,
    *,
    rule: Rule | None = None,
    objective: Objective | None = None,
    cells: int | None = None,
) -> Score:
    """Check an answer to an instance, or to a problem of your own, and compute its objective.

    Floating-point noise is rounded away first, as it is for a built-in solver. What is scored is the rounded network,
    which meets the rule exactly.

    Args:
        instance: An `Instance`, its folder, or the name of an instance in one of the suites. It can also be a
            `Network`, with the `rule` and the `objective` that you gave to `export_model`.
        solution: A `Network`, a file of obligations, or a solver's solution to the instance's exported model. That can
            be the solution file of HiGHS, SCIP, Gurobi, CBC or an AMPL solver, or rows of a name and a value.
        rule: For a `Network`, which networks may replace it. The default is `Conservative()`.
        objective: For a `Network`, what is minimised. The default is the gross.
        cells: The `cells` that the model was exported with, if any were given.

    Returns:
        The score. An answer that breaks the rule is no error: its score is not `feasible`, and lists the `breaches`.

    Raises:
        InputError: A file cannot be read, is for another model, or lacks a variable.

    Example:
        >>> instance = Instance(network=Network.from_obligations([("A", "B", 10), ("B", "A", 4)]))
        >>> scored = score(instance, Network.from_obligations([("A", "B", 6.000000001)]))
        >>> scored.feasible, scored.objective
        (True, 6.0)
    """
    scored = score_answer(instance, solution, rule, objective, cells)
    is_from_library = scored.record is not None and scored.record.label is not None
    if is_from_library and scored.feasible and (scored.is_record or _is_in_copy_of_library(instance)):
        note = (
            "The best known value is that of the library that ships with the package. A record that you have accepted "
            "into a copy of the library does not change it."
        )
        return replace(scored, notes=(*scored.notes, note))
    return scored


def _is_in_copy_of_library(instance: Instance | Network | PathLike) -> bool:
    if isinstance(instance, Instance | Network) or not Path(instance).is_dir():
        return False
    library = Path(instance).resolve().parent
    return (library / RECORDS).is_file() and library != LIBRARY.resolve()


def score_answer(
    instance: Instance | Network | PathLike,
    solution: Network | PathLike,
    rule: Rule | None = None,
    objective: Objective | None = None,
    cells: int | None = None,
) -> Score:
    """The work of `score`, without its note on which library the best known value comes from."""
    problem, record = _problem_and_record(instance, rule, objective, cells)
    if cells is not None and not isinstance(problem.goal, SystemicRisk):
        raise InputError(f"--cells has no effect on the {problem.goal.name}. Leave it out.")
    blank = Score(objective_before=problem.goal(problem.network), record=record)
    if isinstance(solution, Network):
        return _score_network(blank, problem, solution)
    require_type(solution, (Network, str, os.PathLike))
    if written := read_solution_file(solution):
        answer = answer_in(written, problem)
        return with_solver_notes(_score_floats(blank, answer), written, is_fractional=answer.is_fractional)
    try:
        with warnings.catch_warnings(), without_column_flags():
            warnings.filterwarnings("ignore", ".* more digits than", Notice)  # Floats do, and lose nothing by it.
            network = read_obligations(solution, external=problem.network.external)
    except NoRows:
        network = Network.from_obligations([])
    except InputError:
        if not (amounts := _table_with_negatives(solution)):
            raise
        return _score_floats(blank, FloatAnswer(problem, amounts))
    return _score_network(blank, problem, network)


def _problem_and_record(
    subject: Instance | Network | PathLike, rule: Rule | None, objective: Objective | None, cells: int | None
) -> tuple[Problem, Record | None]:
    if isinstance(subject, Network):
        require_rule(rule := Conservative() if rule is None else rule)
        network, goal = with_parties_for(subject, rule), Gross() if objective is None else as_objective(objective)
        goal = goal.among(network) if isinstance(goal, Gross) else goal
        return Problem(network=network, rule=rule, goal=goal, cells=cells), None
    if rule is not None or objective is not None:
        raise InputError("An instance has its own rule and objective. To score under others, pass its `network`.")
    name = "given" if isinstance(subject, Instance) else str(subject)
    instance = subject if isinstance(subject, Instance) else find_instance(subject)
    problem = Problem(network=instance.network, rule=rule_of(instance), goal=goal_of(instance, name), cells=cells)
    return problem, known_record(instance)


def _score_network(blank: Score, problem: Problem, network: Network) -> Score:
    """Amounts with no more decimals than the instance's own have no noise, so any breach of theirs is real."""
    if not (breaches := verify(problem.network, network, problem.rule)):
        return _scored(blank, problem, with_parties_of(problem.network, network))
    if not (network.units % 10 ** max(0, network.decimals - problem.network.decimals)).any():
        return replace(blank, breaches=tuple(breaches))
    amounts = {(debtor, creditor): float(amount) for debtor, creditor, amount in network.obligations()}
    return _score_floats(blank, FloatAnswer(problem, amounts))


def _score_floats(blank: Score, answer: FloatAnswer) -> Score:
    if answer.faults:
        return replace(blank, breaches=tuple(answer.breaches()))
    network = answer.rounded()
    if breaches := verify(answer.problem.network, network, answer.problem.rule):
        return replace(blank, breaches=tuple(breaches))
    moved = answer.distance_to(network)
    notes = (f"Rounding to exact amounts changed no amount by more than {moved:.2g}.",) if moved else ()
    return _scored(replace(blank, notes=notes), answer.problem, network)


def _scored(blank: Score, problem: Problem, network: Network) -> Score:
    return replace(blank, objective=problem.goal(network), network=network)


def with_solver_notes(scored: Score, written: SolutionFile, *, is_fractional: bool) -> Score:
    if scored.objective is None and is_fractional:
        note = (
            f"Some integer variables have fractional values in {written.source}, so it may solve a relaxation of the "
            "model. Check that your solver treats them as integers, and that `export` and `score` were given the same "
            "problem and the same flags."
        )
    elif scored.objective is None:
        note = (
            f"A feasible solution of this model would have no breach. If your solver calls {written.source} feasible, "
            "check that `export` and `score` were given the same problem and the same flags."
        )
    elif written.objective is None or _agree(written.objective, scored.objective, scored.record):
        return scored
    else:
        note = (
            f"The file states an objective of {figure(written.objective)}. The figure above was computed from the "
            "network itself. The two can differ because a solver has tolerances, or because the model only "
            "approximates a systematic shock or the entropy. If they differ much, check that `export` and `score` "
            "were given the same flags."
        )
    return replace(scored, notes=(*scored.notes, note))


def _agree(stated: float, objective: float, record: Record | None) -> bool:
    """Even a small difference matters if the file claims an optimum that its network misses."""
    if record and record.refutes_optimality_of(objective) and not record.refutes_optimality_of(stated):
        return False
    return abs(stated - objective) <= AGREEMENT * abs(objective)


def _table_with_negatives(path: PathLike) -> dict[Pair, float] | None:
    """The amounts of a plain table that has a negative one, such as a solver's -1e-12. None for any other file."""
    try:
        table = read_table(path, Layout(("debtor", "creditor", "amount")), Dialect())
        (numbers,) = read_numbers(table, ["amount"], negative=None)
        rows = zip(table.filled("debtor"), table.filled("creditor"), numbers.floats.tolist(), strict=True)
    except InputError:
        return None
    amounts: dict[Pair, float] = defaultdict(float)
    for debtor, creditor, amount in rows:
        amounts[debtor, creditor] += amount
    return dict(amounts) if (numbers.floats < 0).any() else None
