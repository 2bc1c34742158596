"""The paper's three banks: risky assets (1, 2, 3), a debt of y outside, and half recovered in a default."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from itertools import product

import numpy as np

from compression_models.networks.network import Network
from compression_models.risk.aggregates import AGGREGATES
from compression_models.risk.attribution import bank_risks
from compression_models.risk.clearing import Clearing
from compression_models.risk.measures import Mean
from compression_models.risk.stress import Scenarios, SystematicShock
from compression_models.risk.systemic import SystemicRisk
from compression_models.rules.basic import FixedExternal, Nonconservative, Rerouting
from instances.families.synthetic import three_bank
from netcompress.studies.study import Records, Study
from netcompress.studies.three_bank_page import three_bank_page
from solvers.compression import uninterrupted
from solvers.problem import Problem, Solution
from solvers.solver import Support

NETWORKS = {"Complete": (0.5, 0.5), "Ring 123": (1, 0), "Ring 132": (0, 1), "No links": (0, 0)}
RULES = {"rerouting": Rerouting() & FixedExternal(), "compression": Nonconservative() & FixedExternal()}
OBJECTIVES = ("external-payments", "wealth", "paying-in-full")
EXTERNAL_DEBTS = (0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 2.5)
THRESHOLD_DEBTS = np.linspace(0.02, 3, 150).round(2).tolist()  # the values of y in the charts of thresholds
REROUTING_DEBTS = np.linspace(0.1, 3, 30).round(1).tolist()  # and in the chart of the best λ
SHARES = np.linspace(0, 1, 201).round(3).tolist()
DRAWS = 10_000


def study_three_bank(*, seed: int = 0, progress: Callable[[int, int], None] | None = None) -> Study:
    """Repeat the paper's case study of three banks, which shows that no shape of network is always the safest.

    Args:
        seed: The seed of the searches and of the sampled scenarios.
        progress: A function that is called with the number of cases done and their total.

    Returns:
        A `Study` with the tables `thresholds_by_y`, `thresholds_by_lambda`, `best_lambda`, `optima` and `copula`.

    Example:
        >>> study_three_bank().write("three-bank")  # doctest: +SKIP
    """
    tables = {
        "thresholds_by_y": [
            {"y": y, "network": n, **_thresholds(y, *NETWORKS[n])} for n in NETWORKS for y in THRESHOLD_DEBTS
        ],
        "thresholds_by_lambda": [{"lambda": share, **_thresholds(1, share, 1 - share)} for share in SHARES],
        "best_lambda": list(_best_shares(REROUTING_DEBTS)),
        "optima": list(_optima(seed, progress or (lambda done, total: None))),
        "copula": list(_copulas(seed)),
    }
    return Study(tables, three_bank_page(tables, seed, DRAWS))


class InteriorPoint:
    """The paper's baseline: an interior-point method started at the complete network."""

    name = "interior-point"
    supports: Support = "differentiable"

    def solve(self, problem: Problem) -> Solution:
        from scipy import optimize

        polytope, rows = problem.polytope, problem.polytope.independent_rows
        constraint = optimize.LinearConstraint(
            polytope.matrix[rows], polytope.row_lower[rows], polytope.row_upper[rows]
        )
        box = optimize.Bounds(polytope.lower, polytope.upper)
        with warnings.catch_warnings(action="ignore"):  # flat stretches upset its Hessian updates
            answer = optimize.minimize(
                problem.objective.value_and_gradient,
                problem.start,
                jac=True,
                method="trust-constr",
                bounds=box,
                constraints=constraint,
                options={"maxiter": 150},
            )
        return Solution(problem.project(answer.x))


def _network(y: float, forward: float, backward: float) -> Network:
    return three_bank(y=y, forward=forward, backward=backward)[0]


def _risk(objective: str = "external-payments", stress: Scenarios | None = None) -> SystemicRisk:
    halves = Clearing(recovery_external=0.5, recovery_interbank=0.5)
    shock = stress or SystematicShock(three_bank()[1])
    return SystemicRisk(stress=shock, aggregate=AGGREGATES[objective], measure=Mean(), clearing=halves)


def _thresholds(y: float, forward: float, backward: float) -> dict[str, float | None]:
    return {f"q{bank.bank}": bank.solvency_threshold for bank in bank_risks(_network(y, forward, backward), _risk())}


def _best_shares(ys: list[float]) -> Iterator[dict]:
    """For each external debt and objective, the safest share λ to owe to the next bank."""
    risks = {name: _risk(name) for name in OBJECTIVES}
    for y in ys:
        networks = [_network(y, share, 1 - share) for share in SHARES]
        for name, risk in risks.items():
            values = np.array(list(map(risk, networks)))
            best = int(values.argmin()) if np.ptp(values) > 1e-11 else None  # otherwise all are alike
            yield {"y": y, "objective": name, "lambda": None if best is None else SHARES[best], "risk": values.min()}


def _optima(seed: int, progress: Callable[[int, int], None]) -> Iterator[dict]:
    """The risk that each search reaches, beside that of each of the fixed `NETWORKS`."""
    cases = list(product(RULES, OBJECTIVES, EXTERNAL_DEBTS))
    for done, (problem, name, y) in enumerate(cases, start=1):
        risk, start = _risk(name), _network(y, *NETWORKS["Complete"])
        genetic, interior = (
            uninterrupted(start, RULES[problem], risk, solver=solver, seed=seed, decimals=10, workers=1).objective
            for solver in ("genetic", InteriorPoint())
        )
        fixed = {label: risk(_network(y, *shares)) for label, shares in NETWORKS.items()}
        yield {"problem": problem, "objective": name, "y": y, "Genetic": genetic, "Interior point": interior, **fixed}
        progress(done, len(cases))


def _copulas(seed: int) -> Records:
    """The best rerouting at y = 1 as the banks' returns grow less alike, on the same draws throughout."""
    shares, records = SHARES[::10], []
    networks = [_network(1, share, 1 - share) for share in shares]
    systematic = int(np.argmin([_risk()(network) for network in networks]))
    for correlation in (1, 0.75, 0.5, 0.25, 0):
        risk = _risk(stress=Scenarios.gaussian_copula(three_bank()[1], correlation=correlation, draws=DRAWS, seed=seed))
        values = np.array(list(map(risk, networks)))
        best = int(values.argmin())
        records.append(
            {
                "correlation": float(correlation),
                "lambda": shares[best],
                "risk": values[best],
                "standard_error": risk.standard_error(networks[best]),
                "cost_of_systematic_lambda": values[systematic] - values[best],
                "cost_of_worst_lambda": values.max() - values[best],
            }
        )
    return records
