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


def test_round_totals_that_pin_the_sampler_get_a_warning():
    with pytest.warns(nc.Notice, match="samples may be identical"):
        nc.calibrate(totals(0))


@pytest.mark.filterwarnings("error")
def test_totals_with_no_coincidence_get_none():
    assert nc.calibrate(totals(1)).network != nc.calibrate(totals(1), seed=1).network
