import re
import shutil
import subprocess

import cvxpy
import highspy
import pyomo.environ as pyo
import pytest

import netcompress as nc
from support import RULES, network, rows

RING = network("A B 10, B C 7, C A 4, A X 1")


def test_the_pyomo_model_is_indexed_by_party_and_takes_a_new_objective():
    model = nc.to_pyomo(RING, nc.Conservative())
    assert set(model.net_position) == {"A", "B", "C"}
    model.objective.deactivate()
    model.keep = pyo.Constraint(expr=model.amount["C", "A"] <= 2.5)
    model.most = pyo.Objective(expr=model.gross, sense=pyo.maximize)
    pyo.SolverFactory("highs").solve(model)
    assert nc.from_pyomo(model, RING, nc.Conservative()) == network("A B 8.5, B C 5.5, C A 2.5, A X 1")


def test_the_cvxpy_model_takes_a_convex_objective():
    model = nc.to_cvxpy(RING, nc.Conservative())
    cvxpy.Problem(cvxpy.Minimize(cvxpy.square(model.amount("A", "B") - 8)), list(model.constraints.values())).solve()
    assert nc.from_cvxpy(model, RING, nc.Conservative(), decimals=1) == network("A B 8, B C 5, C A 2, A X 1")


def test_a_model_that_is_unsolved_or_has_lost_a_constraint_gives_no_network():
    model = nc.to_pyomo(RING, nc.Conservative())
    with pytest.raises(nc.InputError, match="Solve it first"):
        nc.from_pyomo(model, RING, nc.Conservative())
    model.net_position.deactivate()
    pyo.SolverFactory("highs").solve(model)
    with pytest.raises(nc.SolverError, match="infeasible"):
        nc.from_pyomo(model, RING, nc.Conservative())


@pytest.mark.parametrize("size", ["e-6", "", "e12"])
@pytest.mark.parametrize("rule", RULES, ids=str)
def test_both_models_solve_to_the_maximal_compression_at_any_scale(rule, size):
    net = network(f"A B 10{size}, B C 7{size}, C A 4{size}, B A 2{size}, A X 1{size}, D A 0")
    pyo.SolverFactory("highs").solve(pyomo_model := nc.to_pyomo(net, rule))
    (cvxpy_model := nc.to_cvxpy(net, rule)).problem.solve(solver="HIGHS")
    found = nc.from_pyomo(pyomo_model, net, rule), nc.from_cvxpy(cvxpy_model, net, rule)
    assert found[0].gross == found[1].gross == nc.maximal_compression(net, rule).network.gross


def optimum(reader, path):
    if reader == "highs":
        (highs := highspy.Highs()).setOptionValue("output_flag", False)
        highs.readModel(str(path))
        highs.run()
        return highs.getInfo().objective_function_value
    if not shutil.which(reader):
        pytest.skip(f"{reader} is not installed")
    form, out = "--lp" if path.suffix == ".lp" else "--freemps", path.with_suffix(".out")
    subprocess.run(
        [reader, *([form, path, "-o"] if reader == "glpsol" else [path, "solve", "solu"]), out], capture_output=True
    )
    assert "optimal" in out.read_text().lower()
    return float(re.search(r"(?:Objective:.* = |objective value )(\S+)", out.read_text())[1])


@pytest.mark.parametrize("reader", ["highs", "glpsol", "cbc"])
@pytest.mark.parametrize("suffix", ["mps", "lp"])
@pytest.mark.parametrize("size", ["e-3", "1234.56", "e11"])
def test_exported_models_solve_to_the_gross_whatever_the_parties_are_called(tmp_path, reader, suffix, size):
    names = ["A B", "A_B", "end", "銀行", "=1e5", "alone"]
    links = [(0, 1, 9), (1, 2, 7), (2, 0, 4), (1, 0, 3), (2, 3, 2), (3, 4, 5), (4, 1, 6), (5, 0, 0)]
    net = nc.Network.from_obligations((names[d], names[c], f"{a}{size}") for d, c, a in links)
    ranged = nc.Conservative() & nc.LinearRule({("A B", "A_B"): 1}, lower=f"4{size}", upper=f"8{size}")
    for rule in [*RULES[:5], ranged]:
        nc.export_model(net, rule, path := tmp_path / f"model.{suffix}")
        assert optimum(reader, path) == pytest.approx(nc.maximal_compression(net, rule).objective, rel=1e-7)
    assert {"A B", "A_B", "銀行"} <= {row["debtor"] for row in rows(f"{path}.names.csv")}


def test_the_pyomo_model_of_whole_trades_reaches_the_known_optimum():
    instance = nc.suite("library")["whole-trades-8-conservative"]
    network, rule = instance.network, nc.rule_of(instance)
    model = nc.to_pyomo(network, rule)
    pyo.SolverFactory("highs").solve(model)
    assert nc.from_pyomo(model, network, rule).gross == 22_447
    pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
    pyo.SolverFactory("highs").solve(model)
    with pytest.raises(nc.SolverError, match="only in part"):
        nc.from_pyomo(model, network, rule)
    with pytest.raises(nc.InputError, match="Use `to_pyomo`"):
        nc.to_cvxpy(network, rule)
    with pytest.raises(nc.InputError, match="needs its own search"):
        nc.maximal_compression(network, rule, solver="highs")
