"""A rule that a user writes outside the package, with only `constrain`."""

from decimal import Decimal

import numpy as np
import pyomo.environ as pyo
import pytest

import netcompress as nc
from support import network

RING = network("A B 10, B C 7, C A 4, B A 3")


class KeepHalf(nc.Rule):
    name = "keep half"

    def constrain(self, links):
        yield nc.Bounds(floor=links.original / 2)


class EachOwesAtLeast(nc.Rule):
    """Two rows in one dense matrix, with an infinite side."""

    def constrain(self, links):
        matrix = np.array([links.owed_by("A"), links.owed_by("C")])
        yield nc.Rows("debts", matrix, lower=[links.units(5), links.units(2)], upper=np.inf)


def rule_with(*pieces):
    class Given(nc.Rule):
        def constrain(self, links):
            return [piece(links) for piece in pieces]

    return Given()


@pytest.mark.parametrize("solver", ["auto", "pyomo", "cvxpy"])
@pytest.mark.parametrize(
    ("own", "built_in"),
    [
        (KeepHalf(), nc.Limits(nc.Limit(d, c, floor=-(-int(amount) // 2)) for d, c, amount in RING.obligations())),
        (EachOwesAtLeast(), nc.LinearRule({("A", "B"): 1}, lower=5) & nc.LinearRule({("C", "A"): 1}, lower=2)),
    ],
)
def test_it_gives_the_same_optimum_as_the_built_in_rule_that_says_the_same(own, built_in, solver):
    ours = nc.maximal_compression(RING, nc.Conservative() & own, solver=solver)
    assert ours.status == "optimal"
    assert ours.network.gross == nc.maximal_compression(RING, nc.Conservative() & built_in).network.gross < RING.gross


def test_it_holds_in_a_search_a_pyomo_model_and_a_report(tmp_path):
    rule = nc.Nonconservative() & KeepHalf() & EachOwesAtLeast()
    result = nc.optimal_compression(RING, rule, nc.Entropy(), solver="local")
    after = {(d, c): amount for d, c, amount in result.network.obligations()}
    assert all(2 * after[d, c] >= amount for d, c, amount in RING.obligations())
    nc.write_report(result, tmp_path / "report.html")
    assert "keep half" in (tmp_path / "report.html").read_text()
    model = nc.to_pyomo(RING, rule)
    pyo.SolverFactory("highs").solve(model)
    assert nc.from_pyomo(model, RING, rule).gross == nc.maximal_compression(RING, rule).network.gross


def test_verify_checks_its_constraints_to_the_last_decimal():
    before, rule = network("A B 10, B A 8"), nc.Conservative() & KeepHalf()
    assert not nc.verify(before, network("A B 6, B A 4"), rule)
    (breach,) = nc.verify(before, network("A B 5.999, B A 3.999"), rule)
    assert str(breach) == "keep half: 'B' owes 'A' 3.999, but the amount must be at least 4.000."
    assert "below its lower limit" in str(nc.verify(RING, network("A B 3, B C 3"), EachOwesAtLeast())[0])


def test_verify_sees_a_floor_on_a_pair_that_neither_network_links():
    rule = rule_with(lambda links: nc.Bounds(floor=links.owed_by("A") & links.owed_to("C")))
    assert nc.verify(RING, RING, rule)[0].parties == ("A", "C")


def test_a_share_that_floating_point_puts_just_above_a_whole_unit_is_that_unit():
    rule = nc.Conservative() & rule_with(lambda links: nc.Bounds(floor=0.1 * 3 * links.original))
    assert nc.maximal_compression(network("A B 10, B A 10"), rule).network.gross == Decimal(6)


def test_verify_checks_the_constraints_that_a_subclass_adds_to_a_built_in_rule():
    class Careful(nc.Conservative):
        def constrain(self, links):
            return [*super().constrain(links), nc.Bounds(floor=links.original // 2)]

    before = network("A B 10, B A 8")
    assert nc.verify(before, network("A B 2"), Careful())
    assert nc.maximal_compression(before, Careful()).network == network("A B 6, B A 4")


def test_a_check_that_a_subclass_adds_is_never_skipped():
    class Picky(nc.Conservative):
        def breaches(self, change):
            if change.proposal.links < change.original.links:
                yield nc.Breach("picky", (), "A link was closed.")

    with pytest.raises(nc.SolverError, match="A link was closed"):
        nc.maximal_compression(RING, Picky())


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (nc.Rule(), "must define `constrain"),
        (rule_with(lambda links: links.original), "must give Bounds or Rows, not ndarray"),
        (rule_with(lambda links: nc.Bounds(cap=[1, 2])), "an array of 4 numbers"),
        (rule_with(lambda links: nc.Bounds(cap=np.nan)), "no NaN"),
        (rule_with(lambda links: nc.Rows("r", [1, 1], upper=1)), "a column for each of the 4 links"),
        (rule_with(lambda links: nc.Bounds(cap=links.owed_by("Z"))), "'Z'"),
    ],
)
def test_a_mistake_in_a_rule_is_named(rule, message):
    with pytest.raises(nc.InputError, match=message):
        nc.maximal_compression(RING, nc.Conservative() & rule)
