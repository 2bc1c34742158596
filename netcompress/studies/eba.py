"""The paper's case study of the European banks, on any totals."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from compression_models.errors import InputError, notify, require_range
from compression_models.networks.network import Network, is_external, relink
from compression_models.risk.aggregates import AGGREGATES
from compression_models.risk.clearing import Clearing
from compression_models.risk.stress import SystematicShock
from compression_models.risk.systemic import SystemicRisk
from instances.calibration.calibrate import calibrate
from instances.calibration.totals import Totals
from netcompress.comparison.compare import PAPER_RULES, Comparison, compare
from netcompress.comparison.models import verdict_caution
from netcompress.studies import eba_published
from netcompress.studies.eba_contagion import (
    contagion_section,
    fire_sale_records,
    fire_sales_finding,
    fire_sales_section,
    model_records,
)
from netcompress.studies.eba_default_costs import DETAILED_RULE, cost_cautions, cost_records, costs_section
from netcompress.studies.eba_page import eba_page
from netcompress.studies.study import Records, Study

OBJECTIVES = ("external-payments", "paying-in-full")
MARGINS = (0.0, 0.2, 0.4)


def study_eba(
    totals: Totals | None = None,
    *,
    samples: int = 1,
    seed: int = 0,
    time_limit: float | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Study:
    """Repeat the paper's case study of European banks, on the totals of any banks.

    For two objectives, three margins and four rules, it compares maximal with optimal compression by the expected
    shortfall at 80%. It then measures the same networks again under default costs, under the other contagion
    models, and under fire sales with several leverage ratios.

    Args:
        totals: The banks' published totals. Without them, the study runs on a synthetic system of 24 banks.
        samples: How many networks to sample from the totals. With several, the report gives ranges.
        seed: The seed of the searches. Sample k is calibrated with `seed + k`.
        time_limit: The seconds that each search may take.
        progress: A function that is called with the number of cases done and their total.

    Returns:
        A `Study` with the tables `eba`, `default-costs`, `contagion` and `fire-sales`.

    Raises:
        InputError: `totals` is no `Totals`, or an option is out of range.

    Example:
        >>> study_eba(time_limit=1).write("eba")  # doctest: +SKIP
    """
    require_range("number of samples", samples, 1, 10_000)
    synthetic = totals is None
    totals = _synthetic_totals(seed) if totals is None else totals
    cases = list(product(range(samples), OBJECTIVES, MARGINS))
    records: Records = []
    systems = [calibrate(totals, seed=seed + k) for k in range(samples)]
    pictures: dict[str, Network] = {}
    costs: Records = []
    cautions: list[str] = []
    plain: list[Comparison] = []  # of each sample, for external payments with no margin
    for done, (sample, objective, margin) in enumerate(cases, start=1):
        network, banks = systems[sample].network, systems[sample].banks
        assert banks is not None
        risk = SystemicRisk(
            stress=SystematicShock(banks), aggregate=AGGREGATES[objective], clearing=Clearing(margin=margin)
        )
        try:
            risk(network)
        except InputError as error:
            notify(f"The margin {margin:g} is left out. {error}")
            continue
        comparison = compare(network, risk, rules=PAPER_RULES, seed=seed, time_limit=time_limit)
        records += ({"sample": sample, "objective": objective, "margin": margin, **r} for r in _records(comparison))
        if sample == 0:
            costs += ({"objective": objective, "margin": margin, **record} for record in cost_records(comparison))
        if (objective, margin) == (OBJECTIVES[0], 0):
            plain.append(comparison)
        if not pictures:
            cautions = cost_cautions(comparison)
            cautions += verdict_caution(comparison, DETAILED_RULE)
            optima = {f"Optimal {name}": entry.optimal.network for name, entry in comparison.rules.items()}
            pictures = {"Original": network, **dict(list(optima.items())[1:])}
        if progress:
            progress(done, len(cases))
    if eba_published.are_the_papers_totals(totals):
        records = [record | eba_published.papers_figures(record, len(totals.names)) for record in records]
    page = eba_page(records, pictures, len(totals.names), seed, synthetic=synthetic)
    sales = list(fire_sale_records(plain))
    further = [costs_section(costs), contagion_section(plain), fire_sales_section(sales)]
    sections = [*page.sections[:-1], *further, page.sections[-1]]
    tables = {"eba": records, "default-costs": costs, "contagion": model_records(plain), "fire-sales": sales}
    return Study(tables, replace(page, sections=sections, cautions=[*cautions, fire_sales_finding(sales)]))


def _records(comparison: Comparison) -> Iterator[dict]:
    """One record of risks for each rule. `no_links` is the risk with no debts between banks at all."""
    network = comparison.network
    outside = is_external(network)
    unlinked = relink(network, network.debtors[outside], network.creditors[outside], network.units[outside])
    for name, entry in comparison.rules.items():
        yield {
            "rule": name,
            "no_links": comparison.risk(unlinked),
            "original": comparison.original_risk,
            "maximal": entry.maximal_risk,
            "optimal": entry.optimal.objective,
            "bound": entry.optimal.bound,
            "derivative": entry.derivative,
            "status": str(entry.optimal.status),
        }


def _synthetic_totals(seed: int) -> Totals:
    """Totals like the paper's, in which each bank lends to banks as much as it borrows from them."""
    rng, count = np.random.default_rng(seed), 24
    assets = np.rint(1e5 * np.minimum(rng.lognormal(0, 0.8, count), 5))
    capital, claims = (np.rint(assets * rng.uniform(*shares, count)) for shares in ((0.02, 0.08), (0.05, 0.25)))
    names = [f"B{i:02}" for i in range(1, count + 1)]
    return Totals(names, total_assets=assets, capital=capital, interbank_assets=claims)
