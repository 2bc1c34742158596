"""Each record is recomputed from the files and the definitions in docs/library.md, with no code of the package."""

import json
import math
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest

from support import ROOT, rows

LIBRARY = ROOT / "instances" / "library"
ENTRIES = json.loads((LIBRARY / "records.json").read_text())["instances"]


def debts(path):
    return Counter({(row["debtor"], row["creditor"]): Fraction(row["amount"]) for row in rows(path)})


def totals(links, end):
    sums = Counter()
    for pair, amount in links.items():
        sums[pair[end]] += amount
    return sums


def check_rule(folder, stated, old, new):
    (owed, owes), (claimed, claims) = ([totals(links, end) for links in (old, new)] for end in (0, 1))
    cash = {row["party"]: Fraction(row["amount"]) for row in rows(folder / "cash.csv")} if "cash" in stated else None
    for party in {*owed, *owes, *claimed, *claims} - {"EXTERNAL"}:
        paid_in = (owed[party] - claimed[party]) - (owes[party] - claims[party])
        assert paid_in == 0 if cash is None else paid_in <= cash[party]
        assert owes[party] == owed[party] if stated["rule"] == "rerouting" else owes[party] <= owed[party]
        assert not stated.get("fix_external") or new[party, "EXTERNAL"] == old[party, "EXTERNAL"]
    for pair, amount in new.items():
        assert 0 < amount <= (old[pair] if stated["rule"] == "conservative" else math.inf)
        assert amount == old[pair] or "whole_trades" not in stated
    for row in rows(folder / "limits.csv") if "limits" in stated else ():
        excess = new[row["debtor"], row["creditor"]] - Fraction(row["amount"])
        assert excess >= 0 if row["kind"] == "floor" else excess <= 0
    assert (new - old).total() <= Fraction(str(stated.get("max_new_debt", 10**30))) * old.total()


def risk(folder, stated, links):
    banks, model, scenarios = rows(folder / "banks.csv"), stated["risk"], rows(folder / "scenarios.csv")
    names = [bank["bank"] for bank in banks]
    place, matrix = {name: k for k, name in enumerate([*names, "EXTERNAL"])}, np.zeros((len(names), len(names) + 1))
    for (debtor, creditor), amount in links.items():
        matrix[place[debtor], place[creditor]] = amount
    owes = matrix.sum(axis=1)
    assets = np.array(
        [[float(b["safe_assets"]) + float(b["risky_assets"]) * float(s[b["bank"]]) for b in banks] for s in scenarios]
    )
    share, earlier = np.ones(assets.shape), 2
    while np.abs(share - earlier).max() > 1e-15:
        received, earlier = share @ matrix[:, :-1], share
        is_solvent = assets + received >= owes * (1 - 1e-12)
        recovered = model["recovery_external"] * assets + model["recovery_interbank"] * received
        share = np.where(is_solvent, 1, recovered / np.maximum(owes, 1e-300))
    outcomes = np.sort(is_solvent.sum(axis=1) if stated["objective"] == "paying-in-full" else share @ matrix[:, -1])
    tail = {"mean": 1, "es:0.6": 0.4}[model["measure"]] * len(outcomes)
    return -outcomes @ np.clip(tail - np.arange(len(outcomes)), 0, 1) / tail


@pytest.mark.parametrize("name", ENTRIES)
def test_the_stored_solution_meets_the_definitions_and_has_the_recorded_value(name):
    folder = LIBRARY / name
    stated, solution = json.loads((folder / "instance.json").read_text()), debts(folder / "solution.csv")
    check_rule(folder, stated, debts(folder / "obligations.csv"), solution)
    if stated["objective"] == "gross":
        value = solution.total()
    elif stated["objective"] == "entropy":
        owes = totals(solution, 0)
        value = -sum(share * math.log(share) for share in (a / owes[debtor] for (debtor, _), a in solution.items()))
    else:
        value = risk(folder, stated, solution)
    assert value == pytest.approx(ENTRIES[name]["best"], rel=1e-11, abs=1e-14)
