"""The compiled minimum-cost flow and its helpers, beside SciPy and NumPy."""

import numpy as np
import pytest
from scipy import optimize, sparse
from scipy.sparse.csgraph import connected_components

from compression_models.arrays import distinct
from solvers.flow.cheapest import by_phases, components


@pytest.mark.parametrize("most_cost", [1, 7, 10**6])
def test_the_flow_is_as_cheap_as_a_linear_program_and_its_potentials_prove_it(most_cost):
    rng, verdicts = np.random.default_rng(most_cost), set()
    for _ in range(25):
        n = int(rng.integers(2, 60))
        tail = rng.integers(n, size=(size := int(rng.integers(n, 6 * n))))
        head, cost = (tail + rng.integers(1, n, size)) % n, rng.integers(most_cost + 1, size=size)
        capacity, links = 10 ** rng.integers(5, size=size), np.arange(size)
        matrix = sparse.csr_array((np.repeat([1, -1], size), (np.r_[tail, head], np.r_[links, links])), (n, size))
        supply = matrix @ rng.integers(capacity * rng.choice([1, 1, 3]) + 1)
        peer = optimize.linprog(cost, A_eq=matrix, b_eq=supply, bounds=np.column_stack([0 * capacity, capacity]))
        solved = by_phases((tail, head, capacity, cost), supply)
        assert (solved is not None) == peer.success
        verdicts.add(peer.success)
        if solved is not None:
            flow, reduced = solved[0], cost - matrix.T @ solved[1]
            assert (matrix @ flow == supply).all()
            assert (np.where(reduced < 0, capacity, 0) <= flow).all()
            assert (flow <= np.where(reduced > 0, 0, capacity)).all()
            assert flow @ cost == pytest.approx(peer.fun)
    assert verdicts == {False, True}


@pytest.mark.parametrize("arcs", [0, 300, 600, 5_000])
def test_connected_parts_are_those_of_scipy(arcs):
    tail, head = np.random.default_rng(arcs).integers(1_000, size=(2, arcs))
    graph = sparse.coo_array((np.ones(arcs), (tail, head)), shape=(1_000, 1_000))
    assert (components(tail, head, 1_000) == connected_components(graph, directed=False)[1]).all()


@pytest.mark.parametrize("largest", [50, 2**62])
def test_distinct_keys_are_those_of_numpy_whether_or_not_they_can_be_packed(largest):
    keys = np.random.default_rng(0).integers(largest, size=200).repeat(2)
    assert all(map(np.array_equal, distinct(keys), np.unique(keys, return_inverse=True)))
