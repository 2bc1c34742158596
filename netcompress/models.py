"""Hand a compression problem to Pyomo or CVXPY, and take a verified network back."""

from __future__ import annotations

from typing import Any

import numpy as np

from compression_models.arrays import Floats
from compression_models.errors import InputError, SolverError, require_type
from compression_models.networks.network import Network, relink
from compression_models.objectives.function import as_objective
from compression_models.objectives.gross import Gross
from compression_models.objectives.objective import Objective
from compression_models.programs.cvxpy_model import CvxpyModel, cvxpy_model
from compression_models.programs.formulation import link_polytope
from compression_models.programs.polytope import in_tranches, variable_labels
from compression_models.programs.pyomo_model import solved_values
from compression_models.risk.models import model_for, solved_amounts
from compression_models.risk.program import RiskProgram
from compression_models.risk.systemic import SystemicRisk
from compression_models.rules.central import with_parties_for
from compression_models.rules.rule import Rule, require_linear, require_rule
from compression_models.rules.whole_links import has_whole_links, without_whole_links
from solvers.finishing.answers import checked_point, require_allowed
from solvers.finishing.cushions import keeping_banks_solvent
from solvers.finishing.rounding import round_faithfully
from solvers.problem import Problem

_ANOTHER = "The model was made from another network or rule. Pass the same ones that made it."


def to_pyomo(network: Network, rule: Rule, *, objective: Objective | None = None, cells: int | None = None) -> Any:
    """Write compression as an ordinary Pyomo `ConcreteModel`, to solve or to extend.

    `model.amount[debtor, creditor]`, for each pair in `model.links`, and `model.gross` are in the input's units.
    The variables `model.x` and `model.objective` are in multiples of `model.unit`, which is 1 for ordinary
    amounts. Constraints are named, such as `model.net_position[party]`.

    For the entropy or a risk, `model.objective` is that figure itself. A risk adds variables such as
    `model.unpaid[bank, scenario]`; docs/program.md lists them all. For an instance with whole trades, the binary
    variable `model.remains[debtor, creditor]` is 1 if the trade is kept.

    Args:
        network: The obligations as they are.
        rule: Which networks may replace them. It must be linear.
        objective: `Entropy()` or a `SystemicRisk`, to minimise instead of the gross.
        cells: The number of quadrature intervals for a systematic shock. The default is 8.

    Returns:
        The model. After solving it, pass it to `from_pyomo`.

    Raises:
        InputError: The rule or the objective cannot be written as a model.

    Example:
        >>> import pyomo.environ as pyo
        >>> from netcompress import Conservative
        >>> network = Network.from_obligations([("A", "B", 10), ("B", "A", 4)])
        >>> model = to_pyomo(network, Conservative())
        >>> model.keep = pyo.Constraint(expr=model.amount["B", "A"] >= 1)
        >>> _ = pyo.SolverFactory("highs").solve(model)
        >>> from_pyomo(model, network, Conservative())
        <Network: 2 parties, 2 links, gross 8>
    """
    goal = Gross() if objective is None else as_objective(objective)
    require_rule(rule)
    relaxed = without_whole_links(rule)
    model = model_for(_prepared(network, relaxed), relaxed, goal, cells)
    if has_whole_links(rule):
        _keep_trades_whole(model, network)
    model._netcompress = goal, cells
    return model


def from_pyomo(model: Any, network: Network, rule: Rule, *, decimals: int | None = None) -> Network:
    """Turn the solution of a Pyomo model into a network with exact amounts.

    For a risk, the rounding keeps solvent any bank that the solution has exactly at solvency.

    Args:
        model: A model from `to_pyomo`, after it has been solved.
        network: The network that the model was made from.
        rule: The rule that it was made with.
        decimals: The decimals of the answer. Pass 2 for cents. By default it has as many as the solution needs.

    Returns:
        The network, verified against the rule.

    Raises:
        InputError: The model has no solution, or is for another network or rule.
        SolverError: The solution breaks the rule by more than a solver's tolerance.

    Example:
        >>> from netcompress import Conservative
        >>> network = Network.from_obligations([("A", "B", 10), ("B", "A", 4)])
        >>> model = to_pyomo(network, Conservative())
        >>> import pyomo.environ as pyo
        >>> _ = pyo.SolverFactory("highs").solve(model)
        >>> from_pyomo(model, network, Conservative())
        <Network: 2 parties, 1 links, gross 6>
    """
    values = [variable.value for variable in model.x.values()]
    if values and all(value is None for value in values):
        raise InputError("The model has no solution yet. Solve it first.")
    require_rule(rule)
    if has_whole_links(rule):
        return _remaining_trades(model, network, rule)
    network = _prepared(network, rule)
    nearest = _finish(network, rule, list(model.links), solved_amounts(model), decimals, "Pyomo")
    goal, cells = getattr(model, "_netcompress", (Gross(), None))
    if not isinstance(goal, SystemicRisk):
        return nearest
    written = RiskProgram(network, rule, goal, cells)
    if any(model.component(name) is None for name in written.program.labels):
        raise InputError(_ANOTHER)
    problem = Problem(network=network if decimals is None else network.with_decimals(decimals), rule=rule, goal=goal)
    return keeping_banks_solvent(problem, written, solved_values(model, written.program), nearest, decimals)


def to_cvxpy(network: Network, rule: Rule) -> CvxpyModel:
    """Write maximal compression in CVXPY, to solve as it is or to build on.

    Args:
        network: The obligations as they are.
        rule: Which networks may replace them. It must be linear.

    Returns:
        The whole `problem`, and its pieces: `x`, `amount(debtor, creditor)` and `constraints`.

    Raises:
        InputError: The rule is not linear.

    Example:
        >>> from netcompress import Conservative
        >>> network = Network.from_obligations([("A", "B", 10), ("B", "A", 4)])
        >>> model = to_cvxpy(network, Conservative())
        >>> _ = model.problem.solve(solver="HIGHS")
        >>> from_cvxpy(model, network, Conservative())
        <Network: 2 parties, 1 links, gross 6>
    """
    network = _prepared(network, rule)
    return cvxpy_model(link_polytope(network, rule), rule.most_new_debt(network))


def from_cvxpy(model: CvxpyModel, network: Network, rule: Rule, *, decimals: int | None = None) -> Network:
    """Turn the solution of a CVXPY model into a network with exact amounts.

    Args:
        model: A model from `to_cvxpy`, after it has been solved.
        network: The network that the model was made from.
        rule: The rule that it was made with.
        decimals: The decimals of the answer. Pass 2 for cents. By default it has as many as the solution needs.

    Returns:
        The network, verified against the rule.

    Raises:
        InputError: The model has no solution, or is for another network or rule.
        SolverError: The solution breaks the rule by more than a solver's tolerance.

    Example:
        >>> from netcompress import Conservative
        >>> network = Network.from_obligations([("A", "B", 10), ("B", "A", 4)])
        >>> model = to_cvxpy(network, Conservative())
        >>> _ = model.problem.solve(solver="HIGHS")
        >>> from_cvxpy(model, network, Conservative())
        <Network: 2 parties, 1 links, gross 6>
    """
    if model.x.value is None:
        raise InputError("The model has no solution. Solve it first, and check the problem's status.")
    return _finish(
        _prepared(network, rule), rule, model.links, model.x.value[: len(model.links)] * model.unit, decimals, "CVXPY"
    )


def _keep_trades_whole(model: Any, network: Network) -> None:
    import pyomo.environ as pyo

    owed = {(debtor, creditor): float(amount) / model.unit.value for debtor, creditor, amount in network.obligations()}
    model.remains = pyo.Var(model.links, domain=pyo.Binary)
    model.whole_trade = pyo.Constraint(model.links, rule=lambda m, *pair: m.x[pair] == owed[pair] * m.remains[pair])


def _remaining_trades(model: Any, network: Network, rule: Rule) -> Network:
    """The binary variables decide, so no amount needs rounding."""
    pairs = [(debtor, creditor) for debtor, creditor, _ in network.obligations()]
    if model.component("remains") is None or set(pairs) != set(model.links):
        raise InputError(_ANOTHER)
    remains = np.array([model.remains[pair].value for pair in pairs], dtype=float)
    if not np.allclose(remains, remains.round(), atol=1e-5):
        raise SolverError("The solution terminates some trades only in part, which the rule does not allow.")
    result = relink(network, network.debtors, network.creditors, np.where(remains > 0.5, network.units, 0))
    require_allowed(network, result, rule, "Pyomo")
    return result


def _prepared(network: Network, rule: Rule) -> Network:
    require_type(network, Network)
    require_rule(rule)
    if has_whole_links(rule):
        raise InputError("Whole trades need binary variables. Use `to_pyomo` or `export_model` for that model.")
    require_linear(rule)
    return with_parties_for(network, rule)


def _finish(
    network: Network, rule: Rule, links: list[tuple[str, str]], amounts: Floats, decimals: int | None, library: str
) -> Network:
    problem = Problem(network=network if decimals is None else network.with_decimals(decimals), rule=rule, goal=Gross())
    if links != list(dict.fromkeys(variable_labels(polytope := problem.polytope))):
        raise InputError(_ANOTHER)
    x = checked_point(problem, in_tranches(polytope, amounts / polytope.scale), library)

    def error(rounded: Network) -> float:
        return float(np.abs(polytope.point(rounded) - x).max(initial=0))

    require_allowed(network, result := round_faithfully(polytope, x, error, 1e-7, decimals), rule, library)
    return result
