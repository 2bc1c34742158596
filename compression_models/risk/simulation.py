"""Run any contagion model over many scenarios, by the fastest method that it offers, and check its answers."""

from __future__ import annotations

import inspect
from collections.abc import Iterator
from dataclasses import fields, replace
from typing import Any

import numpy as np

from compression_models.arrays import Floats, Ints
from compression_models.errors import InputError
from compression_models.networks.network import require_dense
from compression_models.objectives.function import finite
from compression_models.risk.banks import Banks, bank_positions, share_after_collateral
from compression_models.risk.capabilities import aggregate_offers, copy_with, is_built_in, model_offers
from compression_models.risk.clearing import margin_of
from compression_models.risk.contagion import ContagionModel
from compression_models.risk.gradients import FactoredGradient
from compression_models.risk.outcome import Outcome, Outcomes
from compression_models.risk.system import BankingSystem

ROUNDING = 1e-9  # a model's answer may be off by this share of a bank's debts
WEIGHED = ("paid_outside", "wealth", "slack")  # the figures of `Outcomes` that have a gradient


def clear_scenarios(model: ContagionModel, system: BankingSystem, assets: Floats) -> Outcomes:
    """The outcomes for each column of `assets`."""
    if model_offers(model, "clear_many"):
        return _checked_outcomes(model, model.clear_many(system, assets), assets)
    unpaid, wealth, valuations, endowments = np.empty((4, *assets.shape))
    paid_outside = np.empty(assets.shape[1])
    for s, outcome in enumerate(_one_by_one(model, system, assets)):
        paid = outcome.fractions_paid
        endowments[:, s], wealth[:, s] = outcome.endowments, outcome.wealth
        unpaid[:, s] = np.where(outcome.paying_in_full, 0, 1 - paid)
        valuations[:, s] = paid if outcome.valuations is None else outcome.valuations
        paid_outside[s] = outcome.external_payments.sum()
    return Outcomes(system, endowments, unpaid, wealth, paid_outside, valuations=valuations)


def aggregate_values(model: ContagionModel, aggregate: Any, system: BankingSystem, assets: Floats) -> Floats:
    """The aggregate for each column of `assets`."""
    if aggregate_offers(aggregate, "many") or model_offers(model, "clear_many"):
        return values_of(aggregate, clear_scenarios(model, system, assets))
    # The aggregate gets the model's own outcomes, which may be of a subclass that holds more.
    return np.array([finite(aggregate(outcome), "aggregate") for outcome in _one_by_one(model, system, assets)])


def values_of(aggregate: Any, outcomes: Outcomes) -> Floats:
    if not aggregate_offers(aggregate, "many"):
        return np.array([finite(aggregate(outcome), "aggregate") for outcome in outcomes])
    values = np.asarray(aggregate.many(outcomes), dtype=float)
    if values.shape != outcomes.paid_outside.shape or not np.isfinite(values).all():
        raise InputError(f"{type(aggregate).__name__}.many must return one finite number for each scenario.")
    return values


def gradient_of(model: ContagionModel, outcomes: Outcomes, **weights: Floats | float) -> FactoredGradient:
    """The gradient of a weighted sum of the outcomes' figures. Each keyword is one of `WEIGHED`."""
    if unknown := weights.keys() - WEIGHED:
        raise InputError(f"A gradient may be by {', '.join(WEIGHED)}, but not by {min(unknown)!r}.")
    shape, on_wealth = outcomes.wealth.shape, weights.get("wealth", 0.0)
    on_debts: Floats | float = 0.0
    if "slack" in weights:
        per_wealth, per_debt = outcomes.slack_by_wealth()
        on_wealth = on_wealth + weights["slack"] * per_wealth
        on_debts = np.broadcast_to(weights["slack"] * per_debt, shape).sum(axis=1)
    on_outside = np.full(shape[1], weights.get("paid_outside", 0.0), dtype=float)
    found = model.gradient(outcomes, on_outside, np.full(shape, on_wealth, dtype=float))
    if not isinstance(found, FactoredGradient):
        if np.shape(found) != (shape[0], shape[0] + 1) or not np.isfinite(found).all():
            raise _fault(model, "gradient", f"must return a finite matrix of {shape[0]} by {shape[0] + 1}")
        found = FactoredGradient.of_matrix(np.asarray(found, dtype=float))
    return replace(found, by_debtor=found.by_debtor + on_debts) if "slack" in weights else found


def _one_by_one(model: ContagionModel, system: BankingSystem, assets: Floats) -> Iterator[Outcome]:
    """`clear` takes the banks in the network's order, which is by name. Its answers are put back in the system's."""
    require_dense(system.size, "A contagion model that clears one scenario at a time")
    network = system.to_network()
    order = bank_positions(system.banks, network)[:-1]
    banks = Banks(network.parties, safe_assets=system.safe_assets[order], risky_assets=system.banks.risky_assets[order])
    extras = {"banks": banks} if _takes_banks(model) else {}
    endowments = share_after_collateral(system.banks, system.debts, margin_of(model))[:, None] * assets
    debts, back = system.debts[order], np.argsort(order)
    for column in endowments.T:
        outcome = _checked_outcome(model, model.clear(network, column[order], **extras), network.parties, debts)
        yield outcome if banks.names == system.banks.names else _reordered(outcome, back)


def _takes_banks(model: ContagionModel) -> bool:
    parameters = inspect.signature(model.clear).parameters.values()
    return any(each.name == "banks" or each.kind is each.VAR_KEYWORD for each in parameters)


def _reordered(outcome: Outcome, order: Ints) -> Outcome:
    values = {each.name: getattr(outcome, each.name) for each in fields(outcome)}
    by_bank = {name: v[order] for name, v in values.items() if isinstance(v, np.ndarray) and v.shape == order.shape}
    obligations = outcome.obligations[np.ix_(order, np.append(order, len(order)))]
    return copy_with(outcome, banks=tuple(outcome.banks[i] for i in order), obligations=obligations, **by_bank)


def _checked_outcome(model: ContagionModel, outcome: object, names: tuple[str, ...], debts: Floats) -> Outcome:
    if not isinstance(outcome, Outcome):
        raise _fault(model, "clear", f"must return an Outcome, not {type(outcome).__name__}")
    if tuple(outcome.banks) != names:
        raise _fault(model, "clear", "must return its banks in the order of `network.parties`")
    n, arrays = len(names), {}
    shapes = {"obligations": (n, n + 1), "endowments": (n,), "payments": (n,)}
    for name, shape in (shapes if outcome.valuations is None else {**shapes, "valuations": (n,)}).items():
        arrays[name] = np.asarray(getattr(outcome, name), dtype=float)
        if arrays[name].shape != shape or not np.isfinite(arrays[name]).all():
            raise _fault(model, "clear", f"must return {name} that are finite and have the shape {shape}")
    payments, room = arrays["payments"], ROUNDING * debts + 1e-15 * debts.sum()
    if (np.abs(arrays["obligations"].sum(axis=1) - debts) > room).any():
        raise _fault(model, "clear", "must return the obligations as they are in `network.to_numpy()`")
    if (wrong := (payments < -room) | (payments > debts + room)).any():
        i = wrong.argmax()
        raise _fault(model, "clear", f"has {names[i]!r} pay {payments[i]:,.10g}, but it owes {debts[i]:,.10g}")
    if "valuations" in arrays and (np.abs(arrays["valuations"] - 0.5) > 0.5 + ROUNDING).any():
        raise _fault(model, "clear", "must return valuations between 0 and 1")
    return copy_with(outcome, **arrays)


def _checked_outcomes(model: ContagionModel, outcomes: object, assets: Floats) -> Outcomes:
    if not isinstance(outcomes, Outcomes):
        raise _fault(model, "clear_many", f"must return Outcomes, not {type(outcomes).__name__}")
    if is_built_in(model):
        return outcomes
    for name in ("assets", "unpaid", "wealth", "paid_outside"):
        array, shape = getattr(outcomes, name), assets.shape[1:] if name == "paid_outside" else assets.shape
        if not isinstance(array, np.ndarray) or array.shape != shape or not np.isfinite(array).all():
            raise _fault(model, "clear_many", f"must return `{name}` as a finite array of the shape {shape}")
    if (outcomes.unpaid < 0).any() or (outcomes.unpaid > 1 + ROUNDING).any():
        raise _fault(model, "clear_many", "must return unpaid shares between 0 and 1")
    return outcomes


def _fault(model: ContagionModel, method: str, complaint: str) -> InputError:
    return InputError(f"The contagion model's method {type(model).__name__}.{method} {complaint}.")
