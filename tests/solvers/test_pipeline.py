from dataclasses import FrozenInstanceError, dataclass

import pytest

import netcompress as nc
from netcompress.names import PLAIN_OBJECTIVES
from support import TRIANGLE, network


@dataclass(frozen=True)
class Squares(nc.Objective):
    """A whole objective, with a gradient and a bound, as a contributor would add it."""

    name = "squares"

    def __call__(self, network):
        return float(network.amounts @ network.amounts)

    def gradient(self, network):
        return 2 * network.to_numpy()

    def lower_bound(self, network, rule):
        return 0.0


def test_a_new_objective_needs_one_class_and_one_row(cli, file, monkeypatch):
    monkeypatch.setitem(PLAIN_OBJECTIVES, "squares", Squares())
    file(TRIANGLE)
    found = cli("optimize in.csv --objective squares --json --report out.html").json
    assert (found["solver"], found["bound"]) == ("memetic", 0)
    assert float(found["objective_after"]) == pytest.approx(5.75**2 + 3.25**2)
    assert "the squares is 43.6" in cli("optimize in.csv --objective squares").out


def test_a_problem_cannot_be_changed():
    with pytest.raises(FrozenInstanceError):
        nc.Problem(network=network("A B 1"), rule=nc.Conservative(), goal=nc.Gross()).deadline = 1


def test_a_subclass_with_constraints_of_its_own_loses_its_parents_closed_form():
    floor = nc.Limits([nc.Limit("B", "A", floor=1)])

    class Keeping(nc.Nonconservative):
        def constrain(self, links):
            return [*super().constrain(links), *floor.constrain(links)]

    assert nc.maximal_compression(network("A B 5, B A 3"), Keeping()).network == network("A B 3, B A 1")


@pytest.mark.parametrize(
    ("reported", "expected"), [([], [2]), ([8, 5], [8, 5, 2]), ([8, 2], [8, 2]), ([8, 1.9, 1.8], [8, 2])]
)
def test_the_history_ends_at_the_objective_whatever_the_solver_reports(reported, expected):
    class Reporting:
        def solve(self, problem):
            for value in reported:
                problem.progress(problem.start, value)
            return nc.Solution(network("A B 2"))

    seconds, values = zip(*nc.maximal_compression(network("A B 5, B A 3"), solver=Reporting()).history, strict=True)
    assert (list(values), list(seconds)) == (expected, sorted(seconds))


def test_the_history_of_a_search_with_views_ends_at_the_main_objective():
    result = nc.optimal_compression(network("A B 5, B A 3"), nc.Conservative(), Squares(), views={"gross": nc.Gross()})
    assert result.history[-1][1] == result.objective


def test_a_plug_in_gets_the_warm_starts_after_the_original_and_its_maximal_compression():
    original, warm = network("A B 5, B A 3"), network("A B 4, B A 2")

    class Warm:
        def solve(self, problem):
            assert problem.starts == [original, network("A B 2"), warm]
            return nc.Solution(problem.starts[-1])

    assert nc.optimal_compression(original, nc.Conservative(), nc.Gross(), solver=Warm(), starts=[warm]).network == warm


@pytest.mark.parametrize("objective", [nc.Gross(), Squares()])
def test_the_error_for_an_infeasible_rule_names_it(objective):
    class Small(nc.Rule):
        name = "small debts"

        def constrain(self, links):
            yield nc.Bounds(cap=links.units("1"))

    with pytest.raises(nc.InfeasibleError, match="the rule 'nonconservative & small debts'"):
        nc.optimal_compression(network("A B 10"), nc.Nonconservative() & Small(), objective)
