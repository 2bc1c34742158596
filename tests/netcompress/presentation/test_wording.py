"""The sentences that state a saving and the new debt."""

from dataclasses import replace

import pytest

import netcompress as nc
from netcompress.presentation.results import finding
from netcompress.presentation.summary import result_text
from netcompress.presentation.wording import percent
from solvers.result import Status


@pytest.fixture
def count():
    """A result for the number of banks that pay in full, whose figures a test replaces."""
    network = nc.Network.from_obligations([("A", "B", 10), ("B", "C", 10), ("A", "C", 10)])
    banks = nc.Banks(["A", "B", "C"], safe_assets=[30, 5, 5], risky_assets=[1, 1, 1])
    risk = nc.SystemicRisk(stress=nc.Scenarios(banks, [[1, 1, 1]]), aggregate=nc.PayingInFull())
    result = nc.maximal_compression(network, nc.Nonconservative())
    return replace(result, goal=risk, objective_before=-4.8, bound=-6.2, status=Status.FEASIBLE)


@pytest.mark.parametrize("noise", [8.9e-16, -8.9e-16])
def test_floating_point_noise_is_neither_a_saving_nor_a_loss(count, noise):
    text = finding(replace(count, objective=-4.8 - noise))
    assert "4.8000 banks" in text
    assert "That is no better than the original. No allowed network saves more than 1.4000," in text
    proved = finding(replace(count, objective=-4.8 - noise, bound=-4.8 - 2e-15, status=Status.OPTIMAL))
    assert "4.8000 banks" in proved
    assert proved.endswith("No allowed network does better than the original.")


def test_a_saving_in_a_count_is_stated_as_more_banks(count):
    assert "That is 1.2000 more banks (25%) than in the original." in finding(replace(count, objective=-6.0))


def test_new_debt_is_compared_with_the_remaining_and_the_original_debt(count):
    # A's debt to C grows from 10 to 20, and the other 20 of the original 30 are removed.
    text = result_text(replace(count, objective=-6.0))
    assert "is 50% of the interbank debt that remains, or 33% of what there was before." in text


def test_only_the_whole_is_shown_as_a_hundred_per_cent():
    assert [percent(share) for share in (0.5, 0.9964, 0.99995, 1)] == ["50%", "99.64%", "99.9950%", "100%"]


def test_an_impossible_exposure_limit_names_the_claims_that_exceed_it():
    network = nc.Network.from_obligations([("A", "B", 10), ("B", "A", 1)])
    banks = nc.Banks(["A", "B"], safe_assets=[50, 50], risky_assets=[0, 0], capital=[20, 20])
    with pytest.raises(nc.InfeasibleError, match="The claim of 'B' on 'A' is 10, but 25% of its capital is 5"):
        nc.maximal_compression(network, nc.Conservative() & nc.ExposureLimit(banks, 0.25))
