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
