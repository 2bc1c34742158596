"""A solver that a user writes outside the package, and the settings of every kind of solver."""

import os
import signal
from dataclasses import dataclass

import numpy as np
import pytest

import netcompress as nc
from support import network

RING = network("A B 10, B C 7, C A 4, B A 3, A C 2")


class Shrink:
    def __init__(self, share=1.0):
        self.share = share

    def solve(self, problem):
        return nc.Solution(problem.project((1 - self.share) * problem.start))


def test_a_solver_needs_only_solve():
    result = nc.maximal_compression(network("A B 10, B A 4"), solver=Shrink())
    assert (result.solver, result.status, result.network) == ("Shrink", "optimal", network("A B 6"))
    nc.check_solver(Shrink())


@pytest.mark.parametrize("value", [-1e9, float("nan")])
def test_a_progress_value_that_is_not_the_objective_fails_the_check(value):
    class Misreporting(Shrink):
        supports = "linear"

        def solve(self, problem):
            problem.progress(problem.start, value)
            return super().solve(problem)

    with pytest.raises(nc.SolverError, match="as progress, but the objective at that point is 3"):
        nc.check_solver(Misreporting())


def test_its_preparation_comes_first_and_is_not_counted(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr("time.monotonic", lambda: clock[0])

    class Slow(Shrink):
        def prepare(self, problem):
            clock[0] += 100

        def solve(self, problem):
            assert (clock[0], problem.seconds_left()) == (100, 5)
            return super().solve(problem)

    assert nc.maximal_compression(RING, solver=Slow(), time_limit=5).seconds == 0


def test_options_go_to_its_constructor(tmp_path, monkeypatch):
    (tmp_path / "halving.py").write_text(
        "import netcompress as nc\n"
        "class Shrink:\n"
        "    def __init__(self, share=1.0): self.share = share\n"
        "    def solve(self, problem): return nc.Solution(problem.project((1 - self.share) * problem.start))\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    pair = network("A B 8, B A 8")
    assert nc.maximal_compression(pair, solver="halving:Shrink", solver_options={"share": "0.5"}).network.gross == 8
    with pytest.raises(nc.InputError, match=r"no option 'shar'. Did you mean 'share'"):
        nc.maximal_compression(pair, solver="halving:Shrink", solver_options={"shar": 0.5})
    with pytest.raises(nc.InputError, match="given as an object"):
        nc.maximal_compression(pair, solver=Shrink(), solver_options={"share": 0.5})


def test_a_subclass_of_a_built_in_solver_has_its_override_called():
    @dataclass(frozen=True)
    class Idle(nc.Genetic):
        def solve(self, problem):
            return nc.Solution(problem.start, "did nothing")

    assert nc.optimal_compression(RING, nc.Conservative(), nc.Entropy(), solver=Idle()).reason == "did nothing"


@pytest.mark.parametrize("solver", ["highs", "pyomo", "cvxpy", "cvxpy:clarabel"])
def test_an_option_reaches_the_outside_solver(solver):
    """With no iterations allowed, the linear program cannot finish."""
    options = {"max_iter": 0} if "clarabel" in solver else {"simplex_iteration_limit": 0, "presolve": "off"}
    assert nc.maximal_compression(RING, solver=solver).status == "optimal"
    stopped = nc.maximal_compression(RING, solver=solver, solver_options=options)
    assert (stopped.status, stopped.network) == ("feasible", RING)


@pytest.mark.parametrize(
    ("solver", "options", "message"),
    [
        ("highs", {"presolv": "on"}, "HiGHS has no option 'presolv'. Did you mean 'presolve'"),
        ("highs", {"presolve": "perhaps"}, "does not accept 'perhaps'"),
        ("pyomo", {"time_limit": "soon"}, "does not accept 'soon'"),
        ("cvxpy", {"nonsense": 1}, "HiGHS has no option"),
        ("cvxpy:clarabel", {"nonsense": 1}, "does not accept the option nonsense=1"),
        ("auto", {"presolve": "on"}, "choose the solver 'highs'"),
        ("genetic", {"populaton": 9}, "Did you mean 'population'.*Its options are: population, generations"),
        ("genetic", {"population": "many"}, "population must be a whole number"),
        ("genetic", {"population": 10, "elites": 10}, "elites must be at least 0 and at most 9"),
        ("genetic", {"mutation_rate": "often"}, "must be a number"),
        ("genetic", {"mutation": "swap"}, "must be a Python function"),
        ("local", {"patience": 1}, "It takes no options"),
    ],
)
def test_a_wrong_option_is_refused_before_any_work(solver, options, message, monkeypatch):
    monkeypatch.setattr("solvers.compression.solve", None)
    with pytest.raises(nc.InputError, match=message):
        nc.maximal_compression(RING, solver=solver, solver_options=options)


@pytest.mark.parametrize("backend", ["glpk", "cbc"])
def test_a_program_behind_pyomo_is_asked_about_its_options(backend):
    if any(row.problem for row in nc.list_solvers() if row.name == f"pyomo:{backend}"):
        pytest.skip(f"{backend} is not installed")
    known = {"glpk": {"tmlim": 60}, "cbc": {"sec": 60}}[backend]
    assert nc.maximal_compression(RING, solver=f"pyomo:{backend}", solver_options=known).status == "optimal"
    with pytest.raises(nc.InputError, match="does not accept the option nonsense=1"):
        nc.maximal_compression(RING, solver=f"pyomo:{backend}", solver_options={"nonsense": 1})


def test_options_of_scip_are_checked_and_passed_on():
    pytest.importorskip("pyscipopt")
    costs = nc.generate("risk-costs", parties=5, scenarios=3)

    def exact(**options):
        problem = costs.network, nc.Rerouting(), costs.risk
        return nc.optimal_compression(*problem, solver="exact", solver_options=options, time_limit=10)

    with pytest.raises(nc.InputError, match=r"SCIP has no option 'limits/node'. Did you mean 'limits/nodes'"):
        exact(**{"limits/node": 0})
    stopped = exact(**{"limits/nodes": 0})
    assert (stopped.status, stopped.reason) == ("feasible", "SCIP finished")


def genetic(objective=lambda network: -float(network.amounts.min()), **settings):
    return nc.optimal_compression(RING, nc.Nonconservative(), objective, solver=nc.Genetic(**settings))


def test_the_genetic_search_keeps_to_its_population_and_generations():
    calls, seen = [], []

    def objective(network):
        calls.append(1)
        return float(network.amounts @ network.amounts)

    def callback(generation, best):
        seen.append((generation, best, len(calls)))

    result = genetic(objective, population=9, elites=2, generations=4, callback=callback)
    assert [generation for generation, _, _ in seen] == [1, 2, 3, 4]
    assert np.diff([count for _, _, count in seen]).tolist() == [7, 7, 7]
    assert list(result.generations) == [best for _, best, _ in seen] == sorted(result.generations, reverse=True)
    assert result.reason == nc.StopReason.GENERATION_LIMIT
    assert result.to_pandas("generations").shape == (4, 2)


def test_a_callback_can_stop_it_and_without_an_elite_the_best_network_is_still_returned():
    result = genetic(population=6, elites=0, callback=lambda generation, best: generation == 8)
    assert (result.reason, len(result.generations)) == (nc.StopReason.CALLBACK, 8)
    assert result.objective <= min(result.generations) + 1e-3


@pytest.mark.parametrize(("rate", "mutations"), [(0, 0), (1, 12)])
def test_a_users_operators_are_called_and_repaired_by_projection(rate, mutations):
    used = []

    def crossover(problem, first, second, rng):
        used.append("crossover")
        return np.where(rng.random(len(first)) < 0.5, first, second)

    def mutation(problem, x, rng):
        assert problem.polytope.violation(x) < 1e-8
        used.append("mutation")
        return x + rng.standard_normal(len(x))

    genetic(population=6, elites=2, generations=3, crossover=crossover, mutation=mutation, mutation_rate=rate)
    assert (used.count("crossover"), used.count("mutation")) == (12, mutations)
    with pytest.raises(nc.InputError, match="The mutation must return an array of"):
        genetic(population=6, mutation=lambda problem, x, rng: x[:2])


def test_the_json_has_the_best_value_of_each_generation(cli, file):
    file("debtor,creditor,amount\nA,B,10\nA,C,9\nB,C,7\nC,A,4\n")
    found = cli("optimize in.csv --objective entropy --json --solver genetic").json
    assert len(found["generations"]) > 100
    assert float(found["generations"][-1]) == pytest.approx(float(found["objective_after"]), abs=1e-3)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_a_search_with_the_best_network_so_far(number):
    earlier = signal.getsignal(number)
    result = genetic(population=6, callback=lambda generation, best: generation == 2 and os.kill(os.getpid(), number))
    assert (result.reason, len(result.generations)) == (nc.StopReason.INTERRUPTED, 2)
    assert signal.getsignal(number) is earlier
