import numpy as np
import polars as pl
import pytest

import netcompress as nc


def totals(extra):
    assets, liabilities = [1800, 900, 1100, 400, 600, 200], [1300, 1500, 600, 900, 300, 400]
    frame = {
        "bank": list("ABCDEF"),
        "total_assets": [12_000] * 6,
        "capital": [600] * 6,
        "interbank_assets": [each + extra * 2**k for k, each in enumerate(assets)],
        "interbank_liabilities": [
            each + extra * more for each, more in zip(liabilities, [7.1, 9.3, 5.7, 11.9, 13.6, 15.4], strict=True)
        ],
    }
    return nc.read_totals(pl.DataFrame(frame))


def test_round_totals_give_samples_like_those_of_totals_with_more_digits():
    round_, precise = ([nc.calibrate(totals(extra), seed=seed).network for seed in range(60)] for extra in (0, 0.01))
    assert len(set(round_)) == 60
    mean_links = [np.mean([network.links for network in networks]) for networks in (round_, precise)]
    assert mean_links[0] == pytest.approx(mean_links[1], abs=1)
