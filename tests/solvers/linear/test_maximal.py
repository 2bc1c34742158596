from decimal import Decimal
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import coo_array, csgraph

import netcompress as nc
from solvers.flow.cheapest import components
from support import LONG, RULES, amounts, least_conservative_cost, network, networks, seeds, trades, whole_networks

LIBRARIES = ["highs", "pyomo", "cvxpy"]


def gross(net, rule, solver):
    result = nc.maximal_compression(net, rule, solver=solver)
    assert result.status == "optimal"
    return result.network.gross


@pytest.mark.parametrize("rule", RULES, ids=str)
@pytest.mark.parametrize("sizes", [{"decimals": 6}, {"exponents": (0, 13)}, {"exponents": (12, 13)}], ids=str)
@settings(max_examples=6 if LONG else 3)
@given(data=st.data())
def test_all_paths_agree_from_a_millionth_to_ten_trillion(rule, sizes, data):
    net = data.draw(networks(**sizes))
    assert len({gross(net, rule, solver) for solver in [*LIBRARIES, "flow"]}) == 1


@pytest.mark.parametrize("rule", RULES, ids=str)
def test_the_optimum_is_the_least_of_all_whole_networks(rule):
    net = network("A B 2, B A 1, B C 2, C A 1, A X 1, C X 1")
    assert gross(net, rule, "auto") == min(candidate.gross for candidate in whole_networks(net, rule))


@pytest.mark.parametrize("solver", ["highs", "flow"])
@given(rows=trades(parties=10, exponents=(0, 12), most=50))
def test_conservative_compression_matches_the_network_simplex_and_adds_no_link(solver, rows):
    net = nc.Network.from_obligations(rows)
    result = nc.maximal_compression(net, solver=solver)
    assert result.network.gross == least_conservative_cost(rows)
    assert amounts(result.network).keys() <= amounts(net).keys()
    assert not nc.verify_certificate(net, result.network, nc.Conservative(), result.potentials)
    assert nc.maximal_compression(result.network, solver=solver).network == result.network


@pytest.mark.parametrize("family", ["random", "scale-free", "ring", "core-periphery"])
def test_flow_matches_highs_on_larger_networks(family):
    net = nc.generate(family, parties=1_500).network
    assert gross(net, nc.Conservative(), "flow") == gross(net, nc.Conservative(), "highs")


@settings(max_examples=120 if LONG else 30)
@given(st.lists(st.lists(st.integers(0, 40), min_size=2, max_size=9, unique=True), min_size=1, max_size=5), seeds)
def test_chains_and_whole_cycles_are_merged_without_loss_of_the_proof(cycles, seed):
    rng = np.random.default_rng(seed)
    pairs = [pair for cycle in cycles for pair in zip(cycle, cycle[1:] + cycle[:1], strict=True)]
    rows = [(*pair, Decimal(int(rng.integers(1, 6)))) for pair in pairs]
    result = nc.maximal_compression(net := nc.Network.from_obligations(rows), solver="flow")
    assert result.network.gross == least_conservative_cost(rows)
    assert not nc.verify_certificate(net, result.network, nc.Conservative(), result.potentials)


@given(networks(), st.sampled_from(RULES), st.lists(st.sampled_from("gh-"), min_size=6, max_size=6))
def test_closed_forms_within_groups_match_the_linear_program(net, rule, labels):
    rule &= nc.Groups({party: group for party, group in zip("ABCDEF", labels, strict=True) if group != "-"})
    assert gross(net, rule, "flow") == gross(net, rule, "highs")


@given(networks(parties=12, most=60))
def test_the_fewest_links_are_fewer_interbank_links_than_parties(net):
    for rule in (nc.Nonconservative(), nc.Nonconservative() & nc.FixedExternal()):
        after = nc.maximal_compression(net, rule, prefer="fewest-links").network
        assert sum(creditor != "EXTERNAL" for _, creditor in amounts(after)) < len(net.parties)


@given(networks(), seeds)
def test_flow_and_highs_agree_under_limits_even_on_whether_they_can_hold(net, seed):
    rng = np.random.default_rng(seed)
    chosen = [(*pair, amount * Decimal(int(rng.integers(11))) / 10) for pair, amount in amounts(net).items()][::4]
    limits = [nc.Limit(d, c, **{rng.choice(["floor", "floor", "cap"]): amount}) for d, c, amount in chosen]

    def outcome(solver):
        try:
            return gross(net, nc.Conservative() & nc.Limits(limits), solver)
        except nc.InfeasibleError as error:
            return str(error)

    assert outcome("flow") == outcome("highs")


@pytest.mark.parametrize("solver", [*LIBRARIES, "flow"])
def test_the_european_network_compresses_to_the_reference_gross(eba, solver):
    assert gross(eba[0], nc.Bilateral(), solver) == Decimal("25162873.468")
    assert gross(eba[0], nc.Conservative(), solver) == Decimal("23380641.381")


@pytest.mark.parametrize("solver", ["pyomo:glpk", "pyomo:cbc", "pyomo:scip", "cvxpy:scip", "cvxpy:clarabel"])
def test_other_solvers_reach_the_exact_optimum(solver):
    if problem := next(info.problem for info in nc.list_solvers() if info.name == solver):
        pytest.skip(problem)
    for net in (nc.generate("random", parties=12).network, network("A B 1e13, B C 0.03, C A 5e12, B A 7e12, A C 0.01")):
        for rule in RULES:
            assert gross(net, rule, solver) == gross(net, rule, "highs")
    with pytest.raises(nc.InfeasibleError):
        gross(network("A B 5, B A 2"), nc.Conservative() & nc.Limits([nc.Limit("A", "B", cap=1)]), solver)


@pytest.mark.parametrize("solver", [*LIBRARIES, "flow", "genetic", "local", "hybrid"])
@pytest.mark.parametrize("links", ["", "A B 0", "A B 1, B C 2", "A X 3"])
def test_a_polytope_with_one_point_or_no_variables_is_no_error(solver, links):
    for rule in (nc.Conservative(), nc.Rerouting() & nc.FixedExternal()):
        assert nc.maximal_compression(network(links), rule, solver=solver).network == network(links)


def test_rerouting_returns_the_original_and_says_why():
    result = nc.maximal_compression(net := network("A B 1, B C 2, C A 3"), nc.Rerouting(), solver="highs")
    assert result.network == net
    assert "cannot fall" in result.notes[0]


def test_limits_in_conflict_are_named_and_no_others():
    limits = [
        nc.Limit("C", "D", floor=1),
        nc.Limit("A", "B", floor=9),
        nc.Limit("D", "C", cap=5),
        nc.Limit("B", "A", cap=1),
    ]
    with pytest.raises(nc.InfeasibleError, match=r"'A' owes 'B' at least 9; 'B' owes 'A' at most 1\.$") as error:
        nc.maximal_compression(network("A B 10, B A 4, C D 3, D C 3"), nc.Conservative() & nc.Limits(limits))
    assert "'C'" not in str(error.value)


@given(networks(), st.dictionaries(st.sampled_from("ABCDEF"), st.integers(-4, 4)))
def test_no_potentials_prove_a_network_that_is_not_maximal(net, potentials):
    if nc.maximal_compression(net).network != net:
        assert nc.verify_certificate(net, net, nc.Conservative(), potentials)


def test_a_time_limit_that_cuts_a_linear_program_short_claims_nothing():
    result = nc.maximal_compression(nc.generate("random", parties=3_000).network, solver="highs", time_limit=1e-6)
    assert (result.status, result.reason, result.bound) == ("feasible", "time limit", None)


@pytest.mark.parametrize(("seed", "solver"), [(169, "cvxpy"), (197, "cvxpy"), (204, "pyomo")])
def test_amounts_near_a_solvers_tolerance_do_not_make_a_feasible_model_infeasible(seed, solver):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(3, 40))
    m, digits = int(rng.integers(n, 6 * n)), min(rng.choice([13, 13, 6, 15]) + 2, 15.3)
    pairs = [(d, c) for d, c in zip(rng.integers(n, size=m), rng.integers(n + 1, size=m), strict=True) if d != c]
    rows = [(d, "EXTERNAL" if c == n else c, Decimal(int(10 ** rng.uniform(0, digits))) / 100) for d, c in pairs]
    assert gross(nc.Network.from_obligations(rows), nc.Conservative(), solver) == least_conservative_cost(rows)


@pytest.mark.parametrize("size", [10**6, 10**12])
@pytest.mark.parametrize("other", [{}, {("D", "A"): 1}, {("A", "C"): -1}, {("C", "D"): 1}], ids=str)
def test_a_tiny_coefficient_counts_beside_a_large_one(size, other):
    net, floor = network(f"A B {size}, B C {size}, C A {size}, A C 3, C D 5"), 4 * size // 10
    lower = Decimal(floor).scaleb(-10) + 5 * other.get(("C", "D"), 0)
    result = nc.maximal_compression(net, nc.Conservative() & nc.LinearRule({("A", "B"): 1e-10, **other}, lower=lower))
    assert float(amounts(result.network)["A", "B"]) == pytest.approx(floor, rel=1e-9)


def test_cbc_at_its_time_limit_gives_the_original_and_no_error(monkeypatch):
    stopped = SimpleNamespace(solver=SimpleNamespace(termination_condition="maxIterations"))
    monkeypatch.setattr("solvers.linear.backends.run_pyomo", lambda *arguments: stopped)
    result = nc.maximal_compression(net := network("A B 3, B A 1"), solver="pyomo", time_limit=1)
    assert (result.status, result.reason, result.network) == ("feasible", "time limit", net)


@given(seeds, st.integers(1, 60), st.integers(0, 70))
def test_small_graphs_have_the_parts_that_scipy_finds(seed, n, arcs):
    tail, head = np.random.default_rng(seed).integers(n, size=(2, arcs))
    expected = csgraph.connected_components(coo_array((np.ones(arcs), (tail, head)), shape=(n, n)), directed=False)[1]
    assert components(tail, head, n).tolist() == expected.tolist()
