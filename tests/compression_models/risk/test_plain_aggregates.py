"""An aggregate that is a plain function may be worst at any market level, and has no closed form."""

import re

import pytest
from scipy.stats import norm

import netcompress as nc

ONE_BANK = nc.Network.from_obligations([("A", "EXTERNAL", 100)])
SHOCK = nc.SystematicShock(nc.Banks(["A"], safe_assets=[0], risky_assets=[100]))


@pytest.mark.parametrize(
    "measure",
    [nc.Mean(), nc.ExpectedShortfall(0.8), nc.ExpectedShortfall(0.99999), nc.ValueAtRisk(0.999), nc.WorstCase()],
    ids=str,
)
def test_a_plain_function_agrees_with_the_closed_form_however_deep_the_tail(measure):
    system = nc.generate("core-periphery", parties=6, seed=3)
    plain, built_in = (
        nc.SystemicRisk(stress=nc.SystematicShock(system.banks), aggregate=aggregate, measure=measure)
        for aggregate in (lambda outcome: outcome.wealth.sum(), nc.Wealth())
    )
    assert plain(system.network) == pytest.approx(built_in(system.network), rel=1e-6)


@pytest.mark.parametrize("level", [0.8, 0.999])
def test_the_stated_error_covers_an_aggregate_that_is_worst_in_a_high_market(level):
    risk = nc.SystemicRisk(
        stress=SHOCK, aggregate=lambda outcome: -outcome.wealth.sum(), measure=nc.ExpectedShortfall(level)
    )
    exact = 100 * norm.sf(norm.ppf(level) - 0.2) / (1 - level) - 100
    error = float(re.search(r"estimated at (\S+) or less", " ".join(risk.notes(ONE_BANK)))[1])
    assert abs(risk(ONE_BANK) - exact) <= error < 1e-3 * exact
