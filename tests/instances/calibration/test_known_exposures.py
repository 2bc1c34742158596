"""Calibration around exposures that are known."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

import netcompress as nc
from instances.calibration import gibbs
from support import rows

NAMES = list("ABCDE")


def totals_of(matrix):
    size = [int(matrix.sum()) + 10] * len(matrix)
    sides = {"interbank_assets": matrix.sum(axis=0).tolist(), "interbank_liabilities": matrix.sum(axis=1).tolist()}
    return nc.Totals(NAMES[: len(matrix)], total_assets=size, capital=[1] * len(matrix), **sides)


@given(st.integers(0, 10**6), st.sampled_from(["gibbs", "max-entropy"]), st.floats(0.1, 1))
def test_any_part_of_a_true_network_is_kept_and_the_totals_still_hold(seed, method, share):
    rng = np.random.default_rng(seed)
    true = rng.integers(0, 10, (5, 5)) * 10 ** rng.integers(0, 9, (5, 5)) * ~np.eye(5, dtype=bool)
    cells = np.argwhere((rng.random((5, 5)) < share) & ~np.eye(5, dtype=bool))
    known = [(NAMES[i], NAMES[j], int(true[i, j])) for i, j in cells]
    network = nc.calibrate(totals_of(true), method=method, known=known, seed=seed, decimals=0).network
    found = network.to_numpy(parties=NAMES)[:, :-1]
    assert [found[i, j] for i, j in cells] == [amount for *_, amount in known]
    assert [found.sum(axis=k).tolist() for k in (0, 1)] == [true.sum(axis=k).tolist() for k in (0, 1)]


def test_the_other_pairs_have_the_greatest_entropy():
    true = np.array([[0, 30, 10, 20], [15, 0, 25, 5], [20, 10, 0, 40], [35, 5, 15, 0]])
    cells = [(i, j) for i in range(4) for j in range(4) if i != j and (i, j) != (0, 1)]
    sums = np.array([[cell[side] == k for cell in cells] for side in (0, 1) for k in range(4)], float)[:-1]
    start = np.array([true[cell] for cell in cells], float)
    best = optimize.minimize(
        lambda x: x @ np.log(x), start, jac=lambda x: np.log(x) + 1, method="SLSQP", bounds=[(1e-9, None)] * len(cells),
        constraints=optimize.LinearConstraint(sums, sums @ start, sums @ start), options={"ftol": 1e-12},
    )  # fmt: skip
    found = nc.calibrate(totals_of(true), method="max-entropy", known=[("A", "B", 30)]).network.to_numpy()
    assert [found[cell] for cell in cells] == pytest.approx(best.x, abs=0.01)


def test_the_sampler_gives_each_network_on_the_open_cells_its_probability():
    """Two debtors owe two creditors 2 each, so there are three networks. The two at the ends have two empty links."""
    is_open = np.zeros((4, 4), bool)
    is_open[:2, 2:] = True
    rng = np.random.default_rng(0)
    draws = Counter(gibbs.sample(is_open.astype(np.int64), 0.5, 30, rng, is_open=is_open)[0, 2] for _ in range(2_000))
    weight = (1 / np.expm1(0.5)) ** 2
    expected = np.array([weight, 1, weight]) / (1 + 2 * weight)
    assert [draws[amount] / 2_000 for amount in range(3)] == pytest.approx(expected, abs=0.035)


@pytest.mark.parametrize(
    ("known", "words"),
    [
        ([("A", "B", 11)], "of 'A' add up to more than its interbank liabilities"),
        ([("A", "B", 0), ("A", "C", 1)], "No network has both the totals and the known exposures"),
        ([("A", "b", 1)], "Did you mean 'B'"),
        ([("A", "B", "0.0001")], "more than 3 decimals"),
        ([("A", "A", 1)], "cannot owe"),
    ],
)
def test_exposures_that_do_not_fit_are_refused(known, words):
    with pytest.raises(nc.InputError, match=words):
        nc.calibrate(totals_of(5 * ~np.eye(3, dtype=bool)), known=known)


def test_the_command_keeps_known_amounts_and_known_zeros_in_every_sample(cli, file):
    file("bank,total_assets,capital,interbank_assets\nA,100,5,11\nB,90,5,13\nC,80,5,17\nD,70,5,19\n", "totals.csv")
    file("lender,borrower,exposure\nB,A,2.25\nD,C,0\n", "register.csv")
    assert "2 pairs are from register.csv" in cli("calibrate totals.csv --known register.csv --samples 2 -o s").out
    for name in ("obligations", "obligations-2"):
        amounts = {(row["debtor"], row["creditor"]): row["amount"] for row in rows(f"s/{name}.csv")}
        assert (amounts["A", "B"], ("C", "D") in amounts) == ("2.250", False)


def test_liabilities_that_miss_the_assets_are_scaled_only_on_request(cli, file):
    file("bank,total_assets,capital,interbank_assets,interbank_liabilities\nA,100,5,10,12\nB,90,5,10,12\nC,80,5,10,9\n")
    assert "--scale-liabilities" in cli("calibrate in.csv -o s").err
    assert "multiplied by 0.909091" in cli("calibrate in.csv --scale-liabilities -o s").err
    matrix = nc.read_obligations("s/obligations.csv").to_numpy()
    assert matrix[:, :-1].sum(axis=1) == pytest.approx([120 / 11, 120 / 11, 90 / 11], abs=1e-5)
    assert matrix.sum(axis=1) == pytest.approx([95, 85, 75])
