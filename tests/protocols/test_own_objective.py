"""An objective that a user writes outside the package."""

import numpy as np
import pyomo.environ as pyo
import pytest

import netcompress as nc
from solvers.linear.backends import pyomo_solver
from support import network

PAIR = network("A B 10, B A 8")  # conservative compression leaves 2 + t and t, for t from 0 to 8


class DistanceFromFive(nc.Objective):
    """Least at t = 4, where it is 2."""

    name = "distance from five"

    def __call__(self, network):
        return float(((network.to_numpy()[[0, 1], [1, 0]] - 5) ** 2).sum())


class WithExtras(DistanceFromFive):
    def gradient(self, network):
        return 2 * (network.to_numpy() - 5)

    def lower_bound(self, network, rule):
        return 2.0

    def pyomo_expression(self, model):
        return sum((model.amount[pair] - 5) ** 2 for pair in model.links)


def solve(objective, **options):
    return nc.optimal_compression(PAIR, nc.Conservative(), objective, **options)


def test_with_only_a_value_it_is_searched_without_a_gradient_and_has_no_bound(tmp_path):
    result = solve(DistanceFromFive(), solver_options={"generations": 10})
    assert (result.solver, result.status, result.bound) == ("genetic", "feasible", None)
    assert result.objective == pytest.approx(2, abs=0.01)
    nc.write_report(result, tmp_path / "report.html")
    assert "distance from five" in (tmp_path / "report.html").read_text()


def test_its_gradient_and_its_bound_are_used_and_the_bound_is_called_its_own():
    result = solve(WithExtras())
    assert (result.solver, result.status, result.network) == ("memetic", "optimal", network("A B 6, B A 4"))
    assert "objective's own `lower_bound`" in result.notes[0]


def test_its_pyomo_expression_is_used():
    model = nc.to_pyomo(PAIR, nc.Conservative(), objective=WithExtras())
    pyo.SolverFactory("highs").solve(model)
    assert nc.from_pyomo(model, PAIR, nc.Conservative(), decimals=0) == network("A B 6, B A 4")
    with pytest.raises(nc.InputError, match="no Pyomo model"):
        nc.to_pyomo(PAIR, nc.Conservative(), objective=DistanceFromFive())


def test_a_bound_that_the_answer_beats_is_discarded():
    class Boastful(WithExtras):
        def lower_bound(self, network, rule):
            return 3.0

    result = solve(Boastful(), solver="local")
    assert (result.status, result.bound) == ("feasible", None)
    assert "discarded" in result.notes[0]


def test_a_gradient_of_the_wrong_shape_is_refused():
    class Flat(DistanceFromFive):
        def gradient(self, network):
            return np.zeros(2)

    with pytest.raises(nc.InputError, match=r"shaped like `network.to_numpy\(\)`, which is \(2, 3\)"):
        solve(Flat())


def test_a_gradient_that_replaces_a_built_in_one_is_called():
    class Refusing(nc.Entropy):
        def gradient(self, network):
            raise nc.InputError("It was called.")

    with pytest.raises(nc.InputError, match="It was called"):
        solve(Refusing())


def risk_of_pair(kind):
    return kind(stress=nc.SystematicShock(nc.Banks(["A", "B"], safe_assets=[1, 1], risky_assets=[2, 2])))


@pytest.mark.parametrize(
    ("parent", "make"),
    [
        (nc.Gross, type.__call__),
        (nc.Entropy, type.__call__),
        (WithExtras, type.__call__),
        (nc.SystemicRisk, risk_of_pair),
    ],
)
def test_a_subclass_that_changes_the_value_loses_its_parents_gradient_and_bound(parent, make):
    class Larger(parent):
        def __call__(self, network):
            return abs(float(network.gross) - 12)

    result = solve(make(Larger), solver_options={"generations": 10})
    assert (result.solver, result.bound) == ("genetic", None)
    assert float(result.network.gross) == pytest.approx(12, abs=0.2)


class Cost(nc.Objective):
    """Least at t = 0, where it is 4."""

    def __call__(self, network):
        return 2 * float(network.gross)

    def pyomo_expression(self, model):
        return 2 * sum(model.amount[pair] for pair in model.links)


@pytest.mark.parametrize("backend", ["highs", "glpk", "cbc"])
def test_a_linear_solver_takes_its_linear_pyomo_expression(backend):
    if not pyomo_solver(backend):
        pytest.skip(f"{backend} is not installed")
    assert solve(Cost(), solver=f"pyomo:{backend}", time_limit=5).objective == 4


def test_a_refusal_names_the_objective_and_a_solver_that_takes_its_expression():
    with pytest.raises(nc.InputError, match=r"minimise your objective 'Cost'\. Use the solver 'pyomo:highs'"):
        solve(Cost(), solver="highs")


def test_a_linear_solver_refuses_a_nonlinear_expression_or_constraint():
    class Epigraph(WithExtras):
        def pyomo_expression(self, model):
            model.top = pyo.Var()
            model.above = pyo.Constraint(expr=model.top >= super().pyomo_expression(model))
            return model.top

    advised = "pyomo:scip" if pyomo_solver("scip") else "memetic"
    for objective in (WithExtras(), Epigraph()):
        with pytest.raises(nc.InputError, match=rf"is not linear\. Use the solver '{advised}'"):
            solve(objective, solver="pyomo:highs")
    assert solve(WithExtras(), solver=advised).objective == pytest.approx(2, abs=1e-3)
