import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import netcompress as nc
from compression_models.programs.formulation import build_polytope
from support import RULES, network, networks, whole_networks

BEFORE = network("A B 5, B A 2, B C 4, C A 3, A X 1, C X 2")
EXTRA = [
    nc.Conservative() & nc.Limits([nc.Limit("A", "B", floor=2), nc.Limit("B", "A", cap=1)]),
    nc.Nonconservative() & nc.Groups({"A": "g", "B": "g"}),
    nc.Nonconservative() & nc.LinearRule({("A", "B"): 2, ("B", "C"): -1}, lower=1, upper=4),
]


@pytest.mark.parametrize("rule", RULES + EXTRA, ids=str)
def test_the_polytope_holds_exactly_the_networks_that_the_verifier_allows(rule):
    original = network("A B 2, B A 1, B C 2, C A 1, A X 1, C X 1")
    polytope, outcomes = build_polytope(original, rule), set()
    for candidate in whole_networks(original, nc.Nonconservative()):
        x = polytope.point(candidate)
        inside = polytope.violation(x) == 0 and np.isclose(x.sum() * polytope.scale, float(candidate.gross))
        assert inside == (not nc.verify(original, candidate, rule))
        outcomes.add(inside)
    assert True in outcomes


@pytest.mark.parametrize(
    ("rule", "after", "breaches"),
    [
        (nc.Conservative(), "A B 2, B A 2, B C 1, A X 1, C X 2", set()),
        (nc.Bilateral(), "A B 3, B C 4, C A 3, A X 1, C X 2", set()),
        (nc.Bilateral(), "A B 4, B A 2, B C 3, C A 2, A X 1, C X 2", {("A", "B"), ("B", "C"), ("C", "A")}),
        (nc.Conservative(), "A C 1, B C 0, B X 1, C X 2", {("A", "C"), ("B", "X")}),
        (nc.Nonconservative(), "A X 1, B X 1, C X 1", set()),
        (nc.Nonconservative() & nc.FixedExternal(), "A X 1, B X 1, C X 1", {("B", "X"), ("C", "X")}),
        (nc.Rerouting(), "A B 3, B C 4, C A 3, A X 1, C X 2", {("A",), ("B",)}),
        (nc.Nonconservative(), "A B 6, B A 3, B C 4, C A 3, A X 1, C X 2", {("A",), ("B",)}),
        (nc.Conservative(), "A B 4.99, B A 2, B C 4, C A 3, A X 1, C X 2", {("A",), ("B",)}),
        (nc.Conservative(), "A B 5, B A 2, B C 4, C A 3, A X 1, C X 2, D X 1", {("D",), ("D", "X")}),
    ],
)
def test_the_verifier_names_each_breach(rule, after, breaches):
    found = nc.verify(BEFORE, network(after), rule)
    assert {tuple(name.replace("EXTERNAL", "X") for name in breach.parties) for breach in found} == breaches


@given(networks(), st.sampled_from(RULES))
def test_every_rule_allows_the_original(net, rule):
    polytope = build_polytope(net, rule)
    assert not nc.verify(net, net, rule)
    assert polytope.violation(polytope.point(net)) == 0


def test_the_hybrid_rule_leaves_customers_their_counterparties():
    before = network("U A 4, A B 4, B C 4, C V 4")
    assert nc.maximal_compression(before, nc.Hybrid()).network.gross == 12
    assert nc.maximal_compression(before, nc.Nonconservative()).network.gross == 4


def test_a_rule_that_bounds_nothing_is_refused():
    with pytest.raises(nc.InputError, match="Combine it"):
        nc.maximal_compression(BEFORE, nc.FixedExternal())


def test_a_variable_for_every_pair_is_limited_but_the_closed_form_is_not():
    ring = nc.generate("ring", parties=2_001).network
    with pytest.raises(nc.InputError, match="2,000 parties"):
        nc.maximal_compression(ring, nc.Nonconservative(), solver="highs")
    assert nc.maximal_compression(ring, nc.Nonconservative()).network.excess == 0


@pytest.mark.parametrize(
    ("rule", "doubt"),
    [
        (nc.Conservative() & nc.Groups({"Alder": "x", "Beach": "x"}), "'Beach', which has no obl.*mean 'Beech'"),
        (nc.Central("alder"), "'alder' is taken as a new party, apart from 'Alder'"),
    ],
)
def test_a_misspelt_name_in_a_rule_gets_a_notice(rule, doubt, file):
    with pytest.warns(nc.Notice, match=doubt):
        nc.maximal_compression(network("Alder Beech 5, Beech Alder 3"), rule)
    with pytest.warns(nc.Notice, match=doubt):
        nc.compress_ledger(nc.read_ledger(file("debtor,creditor,amount\nAlder,Beech,5\nBeech,Alder,3\n")), rule)


@pytest.mark.filterwarnings("error::netcompress.Notice")
def test_a_member_of_a_group_need_not_trade_in_every_currency(file):
    ledger = nc.read_ledger(file("debtor,creditor,amount,currency\nA,B,5,EUR\nB,A,3,EUR\nA,C,1,USD\n"))
    proposal = nc.compress_ledger(ledger, nc.Conservative() & nc.Groups(dict.fromkeys("ABC", "all")))
    assert proposal.results["EUR"].network.gross == 2
