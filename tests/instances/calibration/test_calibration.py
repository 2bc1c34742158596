import json
import math
from collections import Counter
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import netcompress as nc
from instances.calibration.calibrate import _max_entropy
from instances.calibration.gibbs import sample
from instances.calibration.sparse_gibbs import sparse_sample
from support import data, seeds


def totals_of(matrix):
    claims, debts = matrix.sum(axis=0), matrix.sum(axis=1)
    names, assets = [f"B{i}" for i in range(len(matrix))], claims + debts + 10
    return nc.Totals(
        names, total_assets=assets, capital=[1] * len(names), interbank_assets=claims, interbank_liabilities=debts
    )


@given(seeds, st.integers(2, 7), st.sampled_from(["gibbs", "max-entropy"]), st.sampled_from([0, 3]), st.booleans())
def test_row_and_column_totals_hold_exactly(seed, n, method, decimals, star):
    rng = np.random.default_rng(seed)
    matrix = rng.integers(1, 50, (n, n)) * (rng.random((n, n)) < 0.6) * ~np.eye(n, dtype=bool)
    matrix[1:, 1:] *= not star
    sampler = {"burn_in": 20} if method == "gibbs" else {}
    found = nc.calibrate(totals_of(matrix), method=method, seed=seed, decimals=decimals, **sampler).network
    units = np.rint(found.to_numpy() * 10**decimals)[:, :n]
    assert [units.sum(axis=k).tolist() for k in (0, 1)] == [
        (matrix.sum(axis=k) * 10**decimals).tolist() for k in (0, 1)
    ]
    assert not units.diagonal().any()


def is_in_one_piece(matrix):
    reached = np.arange(len(matrix)) == 0
    for _ in matrix:
        reached = matrix[:, matrix[reached].any(axis=0)].any(axis=1)
    return reached.all()


@pytest.mark.parametrize(
    ("debts", "claims", "most_emptied"),
    [((5, 4, 6), (6, 5, 4), None), ((2, 1, 2, 1), (1, 2, 1, 2), None), ((4, 2, 4, 2), (2, 4, 2, 4), 1)],
)
def test_the_sampler_draws_from_the_posterior(debts, claims, most_emptied):
    n, p = len(debts), 0.6
    rate, posterior = p * n * (n - 1) / sum(debts), {}
    choices = [
        [row for row in product(range(d + 1), repeat=n) if sum(row) == d and not row[i]] for i, d in enumerate(debts)
    ]
    for matrix in (np.array(rows) for rows in product(*choices)):
        if tuple(matrix.sum(axis=0)) == claims and (not most_emptied or is_in_one_piece(matrix)):
            cells = matrix[~np.eye(n, dtype=bool)]
            prior = np.where(cells == 0, 1 - p, p * (1 - math.exp(-rate)) * np.exp(-rate * (cells - 1)))
            posterior[matrix.tobytes()], state = prior.prod(), matrix
    rng, counts = np.random.default_rng(0), Counter()
    for _ in range(6_000):
        counts[(state := sample(state, p, 12, rng, most_emptied=most_emptied)).tobytes()] += 1
    total = sum(posterior.values())
    assert counts.keys() <= posterior.keys()
    assert sum(abs(counts[key] / 6_000 - weight / total) for key, weight in posterior.items()) / 2 < 0.04


def test_the_sampler_has_the_means_and_link_probabilities_of_the_systemicrisk_package():
    theirs, unit = json.loads(data("contagion/systemicrisk_gibbs.json").read_text()), 10**6
    debts, claims = (np.rint(np.array(theirs[side]) * unit).astype(np.int64) for side in ("row_sums", "column_sums"))
    for case in theirs["cases"]:
        assert case["lambda"] == pytest.approx(case["p"] * 4 * 3 * unit / debts.sum())  # the prior that we use
        rng, state = np.random.default_rng(0), _max_entropy(debts, claims)
        chain = np.array([state := sample(state, case["p"], 25, rng) for _ in range(10_000)]) / unit
        for draws, figure, error in ((chain, "mean", "mean_se"), (chain > 0, "link_probability", "link_se")):
            batches = draws.reshape(40, -1, 4, 4).mean(axis=1)
            both = np.hypot(batches.std(axis=0, ddof=1) / math.sqrt(40), case[error])
            assert (np.abs(draws.mean(axis=0) - case[figure]) <= 3 * both).all(), (case["p"], figure)


def test_maximum_entropy_has_the_product_form():
    matrix = np.random.default_rng(0).integers(100, 900, (4, 4)) * ~np.eye(4, dtype=bool)
    x = nc.calibrate(totals_of(matrix), method="max-entropy").network.to_numpy()
    assert x[0, 2] * x[1, 3] == pytest.approx(x[0, 3] * x[1, 2], rel=1e-4)


def test_the_2011_totals_give_the_reference_banks_and_totals(eba):
    instance = nc.calibrate(nc.read_totals(data("eba2011/totals.csv")))
    assert instance.banks.safe_assets.tolist() == eba[1].safe_assets.tolist()
    assert instance.banks.risky_assets.tolist() == eba[1].risky_assets.tolist()
    assert not nc.verify(eba[0], instance.network, nc.Rerouting() & nc.FixedExternal())


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("C,100,101,5,5", "'C' has capital"),
        ("C,100,5,50,50", "'C' has interbank assets .* all other banks"),
        ("C,10,8,5,5", "'C' has interbank liabilities"),
        ("C,100,5,5,6", "add up to"),
        ("B,100,5,5,5", "row 4: the bank 'B' is listed twice"),
    ],
)
def test_totals_that_no_network_can_meet_are_refused(file, row, cause):
    header = "bank,total_assets,capital,interbank_assets,interbank_liabilities\n"
    with pytest.raises(nc.InputError, match=f"in.csv.*{cause}"):
        nc.read_totals(file(f"{header}A,100,5,10,10\nB,100,5,10,10\n{row}\n"))


def test_the_sparse_sampler_has_the_dense_ones_law():
    debts, claims = np.array([9_013, 6_207, 7_411, 4_129, 8_350]), np.array([5_003, 8_471, 6_032, 9_260, 6_344])
    rng = np.random.default_rng(0)
    start = _max_entropy(debts, claims)
    dense = [np.count_nonzero(sample(start, 0.5, 30, rng)) for _ in range(1_500)]
    sparse = [sparse_sample(debts, claims, 0.5, 60, rng) for _ in range(1_500)]
    assert np.mean([len(links[0]) for links in sparse]) == pytest.approx(np.mean(dense), abs=0.15)
    for debtors, creditors, units in sparse[:20]:
        assert (debtors != creditors).all()
        assert (np.bincount(debtors, units).tolist(), np.bincount(creditors, units).tolist()) == (
            debts.tolist(),
            claims.tolist(),
        )


def test_thousands_of_banks_are_calibrated_sparsely():
    assets = np.random.default_rng(0).integers(1_000, 90_000, 2_001)
    totals = nc.Totals(range(2_001), total_assets=assets, capital=assets // 20, interbank_assets=assets // 8)
    assert nc.calibrate(totals, burn_in=20).network.links == pytest.approx(2_001 * (20 + 1), rel=0.1)
    with pytest.raises(nc.InputError, match="--link-probability below"):
        nc.calibrate(totals, link_probability=1)


def test_a_setting_of_the_sampler_is_not_dropped_without_a_word():
    totals = nc.Totals("AB", total_assets=[100, 80], capital=[5, 4], interbank_assets=[10, 10])
    with pytest.warns(nc.Notice, match="no effect on max-entropy"):
        nc.calibrate(totals, method="max-entropy", link_probability=0.1)


def test_a_column_that_has_its_own_role_is_not_offered_for_a_missing_one(file):
    with pytest.raises(nc.InputError, match="no column 'interbank_assets'") as refusal:
        nc.read_totals(file("bank,total_assets,capital,interbank_liabilities\nA,90,5,10\nB,70,4,10\n"))
    assert "Did you mean" not in str(refusal.value)
