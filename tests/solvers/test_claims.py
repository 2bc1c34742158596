"""Every claim about the gross, the links and the entropy, against exact arithmetic.

The amounts span twelve orders of magnitude, and many differ by a cent or two.
"""

import math
import random
from decimal import Decimal
from itertools import combinations, product

import pytest

import netcompress as nc
from compression_models.errors import NotFound
from exact_programs import least_cost, least_whole_cost, rule_rows
from support import LONG, long, network

RULES = {"conservative": nc.Conservative(), "nonconservative": nc.Nonconservative(), "rerouting": nc.Rerouting()}
PARTIES = "ABCD"
ALL_PAIRS = [(d, c) for d in PARTIES for c in [*PARTIES, "EXTERNAL"] if d != c]


def cases(few, many):
    return map(random.Random, range(many if LONG else few))


def random_debts(rng, links, digits):
    sizes = [rng.choice([1, 2, 3, 7]) * 10 ** (digits * rng.randrange(7) // 6) for _ in range(2)] + [10**digits]
    return {pair: max(1, rng.choice(sizes) + rng.randint(-2, 2)) for pair in rng.sample(ALL_PAIRS, links)}


def as_network(debts):
    return nc.Network.from_obligations((*pair, Decimal(units) / 100) for pair, units in debts.items()).with_decimals(2)


def random_limits(rng, debts, factors):
    """Limits that lie within a cent or two of amounts that matter, as rows and as a rule."""
    sums, rules = [], []
    for _ in range(rng.randint(0, 3)):
        terms = {pair: rng.choice(factors) for pair in rng.sample(list(debts), 1 if factors == [1] else 2)}
        near = [sum(factor * debts[pair] for pair, factor in terms.items()), *debts.values(), 0]
        side, sense = max(0, rng.choice(near) + rng.randint(-2, 2)), rng.choice("<>>")
        lower, upper = (Decimal(side) / 100 if sense == each else None for each in "><")
        sums.append((terms, sense, side))
        is_limit = factors == [1]
        rules.append(
            nc.Limits([nc.Limit(*min(terms), lower, upper)]) if is_limit else nc.LinearRule(terms, lower, upper)
        )
    return sums, rules


def random_problem(rng, names, factors, links=7, digits=12):
    debts, name = random_debts(rng, links, digits), rng.choice(names)
    sums, rules = random_limits(rng, debts, factors)
    rule, before = RULES[name], as_network(debts)
    for each in rules:
        rule &= each
    pairs = list(debts) if name == "conservative" else [pair for pair in ALL_PAIRS if set(pair) <= set(before.names)]
    return before, rule, pairs, lambda linked: rule_rows(debts, linked, name, sums)


@pytest.mark.parametrize(("solver", "factors"), [("auto", [1]), ("highs", [1]), ("auto", [1, -1, 2, 3])])
def test_the_least_gross_its_bound_and_no_solution_are_true(solver, factors):
    outcomes = []
    for rng in cases(25, 1_500):
        before, rule, pairs, rows = random_problem(rng, ["conservative", "nonconservative"], factors)
        if (least := least_whole_cost([1] * len(pairs), rows(pairs))) is None:
            continue
        try:
            result = nc.maximal_compression(before, rule, solver=solver)
        except NotFound:  # there is no network in whole cents, though there is one in fractions
            assert least == math.inf
            assert least_cost([0] * len(pairs), rows(pairs))
            continue
        except nc.InfeasibleError:
            assert least_cost([0] * len(pairs), rows(pairs)) is None, (list(before.obligations()), rule)
            outcomes.append("none")
            continue
        assert Decimal(str(result.bound)) * 100 <= least <= result.network.gross * 100
        assert result.status == "feasible" or least == result.network.gross * 100
        assert result.status == "optimal" or factors != [1]
        outcomes.append(result.status)
    assert {"none", "optimal"} <= set(outcomes)


@pytest.mark.parametrize(
    ("name", "factors"),
    [("conservative", [1]), ("nonconservative", [1]), pytest.param("conservative", [1, -1, 2, 3], marks=long)],
)
def test_the_bound_on_the_links_is_true(name, factors):
    statuses = []
    for rng in cases(15 if name == "conservative" else 3, 300):
        before, rule, pairs, rows = random_problem(rng, [name], factors, links=9 if name == "conservative" else 5)
        try:
            result = nc.maximal_compression(before, rule, prefer="fewest-links")
        except nc.InfeasibleError:
            continue
        assert result.links_bound <= result.network.links
        assert result.status == "feasible" or result.links_bound == result.network.links
        for linked in combinations(pairs, max(0, result.links_bound - 1)) if result.links_bound else ():
            solved = least_cost([1] * len(linked), rows(linked))
            assert solved is None or solved[0] > result.network.gross * 100, (list(before.obligations()), rule)
        statuses.append(result.status)
    assert statuses.count("optimal") >= 0.9 * len(statuses) > 0


def test_the_decision_on_zero_entropy_is_true():
    answers = []
    for rng in cases(12, 300):
        before, rule, pairs, rows = random_problem(
            rng, list(RULES), [1], links=rng.randint(3, 6), digits=rng.choice([4, 12])
        )
        try:
            result = nc.optimal_compression(before, rule, nc.Entropy(), solver="exact", time_limit=0.2)
        except nc.InfeasibleError:
            assert least_cost([0] * len(pairs), rows(pairs)) is None
            continue
        choices = product(*filter(None, ([pair for pair in pairs if pair[0] == party] for party in PARTIES)))
        is_possible = any(least_cost([0] * len(linked), rows(linked)) for linked in choices)
        assert result.zero_entropy in (None, is_possible), (list(before.obligations()), rule)
        answers.append(result.zero_entropy)
    assert {True, False} <= set(answers)


def test_a_gross_a_few_cents_above_its_bound_is_not_called_optimal():
    class KeepsACent(nc.Rule):
        """It hides its condition from the solvers, as a safeguard does."""

        is_linear = False

        def constrain(self, links):
            return ()

    class Stubborn:
        def solve(self, problem):
            return nc.Solution(network("A B 90000000000.01, B A 0.01"))

    before = network("A B 90000000001.00, B A 1.00")
    result = nc.maximal_compression(before, nc.Conservative() & KeepsACent(), solver=Stubborn())
    assert (result.status, result.bound) == ("feasible", 90_000_000_000)


def test_a_linear_rule_with_whole_coefficients_is_checked_to_the_cent_at_any_size():
    before = network("A B 9000000000000.01, B A 1.00")
    assert nc.verify(before, before, nc.LinearRule({("A", "B"): 1}, upper="9000000000000.00"))


def test_a_limit_between_two_units_does_not_make_a_searchs_bound_false():
    """The floor of 2.5 must not become 3 merely because the amounts are whole numbers."""
    before, rule = network("A B 3, B A 3"), nc.Conservative() & nc.Limits([nc.Limit("A", "B", floor="2.5")])
    result = nc.optimal_compression(before, rule, lambda each: float(each.gross), solver_options={"generations": 20})
    assert result.network == network("A B 2.5, B A 2.5")
    assert result.original is before


def test_a_solvers_word_that_there_is_no_solution_is_not_believed(monkeypatch):
    def mistaken(*arguments):
        raise nc.InfeasibleError

    monkeypatch.setattr("solvers.linear.solver.Highs.solve_relaxation", mistaken)
    before, rule = network("A B 3, B A 2"), nc.Conservative()
    assert not nc.verify(before, nc.maximal_compression(before, rule, solver="highs").network, rule)
