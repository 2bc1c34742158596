import json
from itertools import combinations

import numpy as np
import pytest

import netcompress as nc
from netcompress.names import RULES
from support import LONG, data, network, whole_networks

REDUCED = ["conservative", "nonconservative", "rerouting"]


def decide(weights, target, rule, **options):
    instance = nc.generate("subset-sum", weights=weights, target=target, rule=rule)
    result = nc.optimal_compression(instance.network, RULES[rule], nc.Entropy(), solver="exact", **options)
    if result.zero_entropy:
        assert (result.status, result.objective) == ("optimal", 0)
        assert sum(weights[i] for i in nc.decode_subset(result.network)) == target
    else:
        assert result.objective >= (instance.optimal_entropy or 0) - 1e-12
    return result


@pytest.mark.parametrize("rule", REDUCED)
def test_burkardts_instances_are_solved(rule):
    for example in json.loads(data("examples/subset_sum_burkardt.json").read_text()):
        assert decide(example["weights"], example["target"], rule).zero_entropy is True


@pytest.mark.parametrize("rule", REDUCED)
def test_zero_entropy_is_found_exactly_when_a_subset_exists(rule):
    answers = []
    for seed in range(200 if LONG else 8):
        rng = np.random.default_rng(seed)
        count = int(rng.integers(2, 9))
        weights = rng.integers(1, 2 ** (count - 1) + 2, count).tolist()
        target = int(rng.integers(sum(weights) + 1))
        answers.append(any(sum(c) == target for k in range(count + 1) for c in combinations(weights, k)))
        assert decide(weights, target, rule).zero_entropy is answers[-1], (weights, target)
    assert 0.25 < np.mean(answers) < 0.75


def test_a_no_ends_at_the_least_entropy():
    """In the optimum one weight is cut, and the others go whole to one creditor. Every such choice is tried."""
    weights, target, shares = [3118, 4727, 1291, 8053, 6619, 2777, 9431, 5003], 20460, []
    for cut in weights:
        others = [weight for weight in weights if weight != cut]
        shares += [(target - sum(whole)) / cut for k in range(8) for whole in combinations(others, k)]
    least = min(-s * np.log(s) - (1 - s) * np.log(1 - s) for s in shares if 0 < s < 1)
    puzzle = nc.generate("subset-sum", weights=weights, target=target, rule="rerouting")
    result = nc.optimal_compression(puzzle.network, nc.Rerouting(), nc.Entropy(), solver="exact")
    assert (result.objective, result.status) == (pytest.approx(least), "feasible")


def test_the_default_search_reaches_the_least_entropy_where_a_debt_must_stay_full():
    """The party with the weight 8,053 then owes all of that to one creditor, and 1 more to the other."""
    weights = [3118, 4727, 1291, 8053, 6619, 2777, 9431, 5003]
    puzzle = nc.generate("subset-sum", weights=weights, target=20460, rule="conservative")
    least = -(np.log(1 / 8054) + 8053 * np.log(8053 / 8054)) / 8054
    assert nc.optimal_compression(puzzle.network, nc.Conservative(), nc.Entropy()).objective == pytest.approx(least)


def test_a_no_says_that_zero_is_impossible():
    result = decide([2, 4, 6], 5, "rerouting")
    assert (result.zero_entropy, result.status) == (False, "feasible")
    assert "impossible" in result.notes[0]


@pytest.mark.parametrize("rule", REDUCED)
def test_weights_past_the_tolerances_never_give_a_wrong_answer(rule):
    weights = [10**15 + 1, 10**15 + 3, 10**15 + 7, 5 * 10**14]
    near_miss = decide(weights, 2 * 10**15 + 5, rule)
    assert near_miss.zero_entropy is None
    assert "not known" in near_miss.notes[0]
    assert decide(weights, 2 * 10**15 + 8, rule).zero_entropy is True


def test_a_time_limit_leaves_the_question_open():
    instance = nc.generate("density-one", items=50, rule="rerouting")
    result = decide(instance.parameters["weights"], instance.parameters["target"], "rerouting", time_limit=0.3)
    assert result.zero_entropy is None


@pytest.mark.parametrize("rule", RULES.values(), ids=str)
@pytest.mark.parametrize(
    "links", ["A B 2, B C 1, C A 1, A X 1, B A 1", "A B 1, A C 1, B X 1", "A B 1, B A 2, A X 2, C B 1, B C 1"]
)
def test_any_network_is_decided_as_by_trying_every_one(rule, links):
    exists = any(nc.Entropy()(candidate) == 0 for candidate in whole_networks(network(links), rule))
    assert nc.optimal_compression(network(links), rule, nc.Entropy(), solver="exact").zero_entropy is exists
