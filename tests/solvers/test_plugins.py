import pytest

import netcompress as nc
import plugins
from netcompress.presentation.results import finding
from support import ROOT, long, network

RING = network("A B 10, B C 7, C A 4")


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("raises", "ZeroDivisionError"),
        ("exits", "SystemExit"),
        ("nan", "NaN"),
        ("short", "3 numbers"),
        ("nothing", "must return a Solution"),
        ("infeasible", "infeasible"),
        ("stranger", "infeasible"),
        ("scribbles", "read-only"),
    ],
)
def test_a_faulty_plugin_gives_an_error_under_its_name_and_harms_no_other(name, cause):
    with pytest.raises(nc.SolverError, match=f"'{name}'.*{cause}"):
        nc.maximal_compression(RING, solver=f"plugins:{name}")
    assert nc.maximal_compression(RING).network.gross == 9


def test_a_claim_of_optimality_stays_a_claim():
    result = nc.maximal_compression(RING, solver=plugins.boasts)
    assert result.status == "feasible"
    assert result.bound <= 9
    assert "does not rest on that claim" in result.notes[0]


def test_a_plugin_that_cannot_be_imported_is_listed_with_its_error(tmp_path, monkeypatch):
    (info := tmp_path / "demo-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: demo\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[netcompress.solvers]\nbroken = absent:Solver\nmine = plugins:Plain\n")
    monkeypatch.syspath_prepend(tmp_path)
    problems = {solver.name: solver.problem for solver in nc.list_solvers()}
    assert "No module named 'absent'" in problems["broken"]
    assert problems["mine"] is problems["highs"] is None
    assert nc.maximal_compression(RING, solver="mine").solver == "plain"
    with pytest.raises(nc.SolverError, match="'broken'"):
        nc.maximal_compression(RING, solver="broken")


@pytest.mark.parametrize(
    ("solver", "advice"),
    [("genetik", "Did you mean 'genetic'"), ("os:sep", "is no solver"), ("pyomo:glkp", "Did you mean 'glpk'")],
)
def test_an_unknown_solver_is_refused_with_advice(solver, advice):
    with pytest.raises(nc.InputError, match=advice):
        nc.maximal_compression(RING, solver=solver)


@pytest.mark.parametrize(
    "solver",
    [
        "plugins:Plain",
        *(pytest.param(name, marks=long) for name in ("local", "exact", "netcompress_interior_point:InteriorPoint")),
    ],
)
def test_sound_solvers_conform(solver, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "examples" / "interior-point")
    assert nc.check_solver(solver) is None


@pytest.mark.parametrize(("solver", "fault"), [(plugins.boasts, "claims that"), (plugins.infeasible, "infeasible")])
def test_the_conformance_check_finds_faults(solver, fault):
    with pytest.raises(nc.SolverError, match=fault):
        nc.check_solver(solver)


def test_a_plugins_network_may_leave_out_parties_with_no_links(cli, file, monkeypatch):
    finished = plugins.doing("finished", lambda problem: nc.Solution(network("B C 3")))
    monkeypatch.setattr(plugins, "finished", finished, raising=False)
    file("A,B,2.5\nB,A,2.5\nB,C,3\n")
    assert cli("compress in.csv --solver plugins:finished -o -").out.splitlines()[1:] == [
        *("A,B,0.0,2.5,2.5", "B,A,0.0,2.5,2.5", "B,C,3.0,3.0,0.0")
    ]


def test_a_plug_in_that_does_worse_than_the_original_is_not_excused_by_the_rule():
    class Spread:
        def solve(self, problem):
            return nc.Solution(problem.project(0 * problem.start))

    before = nc.Network.from_obligations([("A", "C", 2), ("B", "D", 2)])
    result = nc.optimal_compression(before, nc.Rerouting(), nc.Entropy(), solver=Spread())
    assert "did not improve on the original, which the rule also allows" in finding(result)
