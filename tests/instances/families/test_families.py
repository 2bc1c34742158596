from itertools import combinations, product

import pytest

import netcompress as nc
from netcompress.names import RULES
from support import network, whole_networks

SYSTEMS = ["complete", "ring", "random", "core-periphery", "scale-free", "three-bank", "harmful"]
KNAPSACKS = ["planted", "provable-no", "density-one", "chvatal", "todd", "avis"]


@pytest.mark.parametrize("family", [*SYSTEMS, *KNAPSACKS])
def test_an_instance_is_seeded_and_survives_its_folder(family, tmp_path):
    instance = nc.generate(family, seed=3)
    nc.write_instance(instance, tmp_path)
    stored = nc.read_instance(tmp_path)
    assert stored.network == nc.generate(family, seed=3).network
    assert family == "three-bank" or stored.network != nc.generate(family, seed=4).network
    for name in ("family", "parameters", "seed", "rule", "objective", "answer", "certificate", "optimal_entropy"):
        assert getattr(stored, name) == getattr(instance, name)
    if family in SYSTEMS:
        assert stored.banks.risky_assets.tolist() == instance.banks.risky_assets.tolist()


@pytest.mark.parametrize(("family", "items"), list(product(KNAPSACKS, [4, 5, 8, 11])))
def test_the_stated_answer_is_that_of_brute_force(family, items):
    for seed in range(3):
        instance = nc.generate(family, items=items, seed=seed)
        weights, target, proof = instance.parameters["weights"], instance.parameters["target"], instance.certificate
        assert instance.answer == any(sum(c) == target for k in range(items + 1) for c in combinations(weights, k))
        if instance.answer:
            assert sum(weights[i] for i in proof["subset"]) == target
        if "modulus" in proof:
            assert sum(weight % proof["modulus"] for weight in weights) < target % proof["modulus"]
        if "count" in proof:
            assert sum(sorted(weights)[-proof["count"] :]) < target < sum(sorted(weights)[: proof["count"] + 1])


@pytest.mark.parametrize(("weights", "target"), [([2, 4], 1), ([3, 5], 4), ([2, 2, 4], 3), ([1, 5], 3), ([7], 2)])
@pytest.mark.parametrize("rule", ["conservative", "rerouting"])
def test_the_optimal_entropy_is_the_least_over_all_whole_networks(weights, target, rule):
    instance, entropies = nc.generate("subset-sum", weights=weights, target=target, rule=rule), []
    for paid in product(*(product(range(weight + 1), repeat=2) for weight in weights)):
        links = [
            f"P{i} C1 {a}, P{i} C2 {b}, C0 P{i} {a + b - w}"
            for i, (w, (a, b)) in enumerate(zip(weights, paid, strict=True), 1)
        ]
        back = [sum(a for a, _ in paid) - target, sum(b for _, b in paid) - sum(weights) + target]
        text = ", ".join([*links, f"C1 C0 {back[0]}, C2 C0 {back[1]}"])
        if "-" not in text and not nc.verify(instance.network, network(text), RULES[rule]):
            entropies.append(nc.Entropy()(network(text)))
    assert instance.optimal_entropy == pytest.approx(min(entropies))


def test_the_rerouting_reduction_allows_nothing_but_moving_weight_between_the_two_creditors():
    instance = nc.generate("subset-sum", weights=[2], target=1, rule="nonconservative")
    assert list(whole_networks(instance.network, nc.Nonconservative())) == [network("P1 C1 1, P1 C2 1")]


@pytest.mark.parametrize("seed", range(5))
def test_harmful_systems_are_harmed_by_maximal_compression_and_keep_some_links(seed):
    system = nc.generate("harmful", parties=8 + 5 * seed, seed=seed)
    risk, maximal = nc.SystemicRisk(stress=nc.SystematicShock(system.banks)), nc.maximal_compression(system.network)
    assert risk(maximal.network) > risk(system.network)
    assert maximal.network.links > len(system.network.parties)


@pytest.mark.parametrize("family", ["random", "core-periphery", "scale-free"])
def test_sparse_families_have_the_links_that_were_asked_for(family):
    assert nc.generate(family, parties=5_000, links=50_000).network.links == 55_000


@pytest.mark.parametrize(
    ("family", "parameters", "cause"),
    [
        ("subset-sum", {"weights": [2**61, 2**61], "target": 5}, "too large for exact amounts"),
        ("subset-sum", {"weights": [1, 2], "target": 9}, "between 0 and the sum"),
        ("subset-sum", {"weights": [1]}, "needs --target"),
        ("subset-sum", {"weights": [1], "target": 1, "rule": "bilateral"}, "Use one of"),
        ("todd", {"items": 90}, "exact amounts"),
        ("density-one", {"items": 64}, "exact amounts"),
        ("ring", {"bits": 3}, "no parameter 'bits'"),
        ("ring", {"parties": 5.5}, "whole number, not 5.5"),
        ("ring", {"rule": "conservatve"}, "Did you mean 'conservative'"),
        ("risk-planted", {"rule": "bilateral"}, "built for the rule rerouting"),
        ("rnig", {}, "Did you mean 'ring'"),
    ],
)
def test_impossible_parameters_are_refused(family, parameters, cause):
    with pytest.raises(nc.InputError, match=cause):
        nc.generate(family, **parameters)


def test_the_subset_is_read_from_the_solution_of_a_risk():
    instance = nc.generate("risk-subset-sum", weights=[15, 22, 14], target=36)
    result = nc.optimal_compression(instance.network, nc.rule_of(instance), instance.risk)
    assert nc.decode_subset(result.network) == [1, 2]
    with pytest.raises(nc.InputError, match="picks no subset"):
        nc.decode_subset(instance.network)
