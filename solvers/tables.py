"""The tables of a result, as columns that pandas can take."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import fields
from typing import Any

from compression_models.networks.change import Change
from compression_models.networks.network import Network
from compression_models.risk.effects import BankEffect, bank_effects
from compression_models.risk.systemic import SystemicRisk

Columns = dict[str, Any]


def obligations_table(before: Network, after: Network) -> Columns:
    change = Change.between(before, after)
    return {
        "debtor": [change.names[i] for i in change.debtors],
        "creditor": [change.names[i] for i in change.creditors],
        "before": change.before / 10**change.decimals,
        "after": change.after / 10**change.decimals,
    }


def parties_table(before: Network, after: Network, risk: SystemicRisk | None) -> Columns:
    """Each party's debts and claims. With a risk, also its chance of default, expected equity and largest exposure."""
    change = Change.between(before, after)
    totals: Mapping[str, Any] = {
        f"{name}_{when}": total(units) / 10**change.decimals
        for name, total in (("debts", change.owes), ("claims", change.is_owed))
        for when, units in (("before", change.before), ("after", change.after))
    }
    if risk is None:
        return {"party": list(change.names[:-1]), **totals}
    effects = records_table(bank_effects(before, after, risk), [each.name for each in fields(BankEffect)])
    banks, place = effects.pop("bank"), {name: i for i, name in enumerate(change.names[:-1])}
    by_bank = {
        name: [column[place[bank]] if bank in place else 0.0 for bank in banks] for name, column in totals.items()
    }
    return {"party": banks, **by_bank, **effects}


def records_table(records: Iterable[Any], names: Iterable[str]) -> Columns:
    records = list(records)
    return {name: [getattr(record, name) for record in records] for name in names}
