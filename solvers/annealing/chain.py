"""The annealer's inner loop: draw an exchange, clear what it touches, and keep it or undo it."""

from __future__ import annotations

import math
from random import random
from random import seed as seed_random
from typing import NamedTuple

from compression_models.arrays import Flags, Floats
from compression_models.jit import kernel, step
from solvers.annealing.clearing import (
    Approximation,
    Losses,
    Queue,
    Scenarios,
    clear_from_scratch,
    copy_scenario,
    enqueue,
    equity_of,
    own_part,
    pass_on_losses,
)
from solvers.annealing.energy import BankLimits, Figures, Risks, excess_harm, worst_risk
from solvers.annealing.exchanges import Arcs, Flows, draw_exchange, largest_amount, random_below, set_amount, shifted

WHOLE, TO_SOLVENCY = 0.78, 0.19  # the shares of exchanges that shift all they can, and that aim at a bank's solvency
OPTIMISM = 1.3  # by this factor a bank's own gain may be outdone by what it passes on
TRIES = 6  # to find a bank and a scenario to aim at


class Model(NamedTuple):
    """All that stays the same during a search."""

    arcs: Arcs
    scenarios: Scenarios
    limits: BankLimits
    penalty: float  # for one unit of harm past a safeguard
    link_cost: float  # of one more link, in multiples of the temperature. Sparse networks are far easier to improve.
    is_plain_mean: bool  # the energy is the mean of one aggregate, so that it can be estimated bank by bank
    exactness: float  # the negligible amount when clearing exactly


class Chain(NamedTuple):
    """One annealer's network and its clearing, with what it needs to undo an exchange."""

    flows: Flows
    risks: Risks
    losses: Losses
    accepted: Losses
    figures: Figures
    queue: Queue
    is_touched: Flags  # by scenario
    earlier_amounts: Floats  # by place in the exchange


@step
def _energy(model: Model, chain: Chain) -> float:
    excess = excess_harm(model.limits, chain.risks, model.scenarios, chain.flows, chain.losses, chain.figures)
    return worst_risk(chain.risks, chain.losses, chain.figures) + model.penalty * excess


@step
def _loss_rate(model: Model, chain: Chain, s: int, place: int) -> float:
    """For each unit shifted, how much more the creditor of the arcs at this even place and the next would lose."""
    arcs, lowered, raised = model.arcs, chain.flows.cycle[place], chain.flows.cycle[place + 1]
    creditor, unpaid = arcs.creditor[lowered], chain.accepted.unpaid
    gained = 0.0 if arcs.debtor[raised] == creditor else unpaid[s, arcs.debtor[raised]]
    return gained - (0.0 if arcs.debtor[lowered] == creditor else unpaid[s, arcs.debtor[lowered]])


@step
def _changes_debts(model: Model, chain: Chain, place: int) -> bool:
    """Whether one of the arcs at this even place and the next is a party's arc to itself."""
    arcs, lowered, raised = model.arcs, chain.flows.cycle[place], chain.flows.cycle[place + 1]
    return arcs.creditor[lowered] == arcs.debtor[lowered] or arcs.creditor[raised] == arcs.debtor[raised]


@step
def _amount_to_shift(model: Model, chain: Chain, length: int, room: float, approximation: Approximation) -> float:
    """All that it can, a random part, or what leaves one of its creditors just solvent in some scenario."""
    kind, flows = random(), chain.flows
    if kind < WHOLE:
        return room
    for _ in range(TRIES if kind < WHOLE + TO_SOLVENCY else 0):
        s, place = random_below(len(chain.is_touched)), 2 * random_below(length // 2)
        bank = model.arcs.creditor[flows.cycle[place]]
        loss_rate = _loss_rate(model, chain, s, place)
        if loss_rate and bank < len(flows.used_count):
            cushion = approximation.negligible * (1 + 100 * random() ** 4)
            amount = (equity_of(model.scenarios, flows, chain.losses, s, bank) - cushion) / loss_rate
            if 0 < amount < room:
                return amount
    return room * random() ** 2


@step
def _shift(model: Model, chain: Chain, length: int, amount: float) -> int:
    """Make the exchange. Returns by how many the links have grown."""
    flows, opened = chain.flows, 0
    for place in range(length):
        arc, new = flows.cycle[place], shifted(model.arcs, flows, place, amount)
        chain.earlier_amounts[place], opened = flows.amount[arc], opened + (new > 0) - (flows.amount[arc] > 0)
        set_amount(model.arcs, flows, arc, new)
    return opened


@step
def _shift_back(model: Model, chain: Chain, length: int) -> None:
    for place in range(length):
        set_amount(model.arcs, chain.flows, chain.flows.cycle[place], chain.earlier_amounts[place])


@step
def _is_hopeless(
    model: Model, chain: Chain, length: int, amount: float, approximation: Approximation, allowed: float
) -> bool:
    """Whether the exchange's own creditors lose clearly more than is `allowed`, so that clearing can be skipped."""
    scenarios, flows, estimate = model.scenarios, chain.flows, 0.0
    for place in range(0, length, 2):
        bank = model.arcs.creditor[flows.cycle[place]]
        if _changes_debts(model, chain, place):
            return False
        for s in range(len(chain.is_touched) if bank < len(flows.used_count) else 0):
            change, loss = amount * _loss_rate(model, chain, s, place), chain.losses.loss[s, bank]
            if change:
                gain = own_part(scenarios, flows, s, bank, loss + change, approximation)
                gain -= own_part(scenarios, flows, s, bank, loss, approximation)
                estimate -= chain.risks.probability[s] * gain * (OPTIMISM if gain > 0 else 1.0)
    return estimate * chain.risks.scale[0] > allowed


@step
def _clear_what_changed(model: Model, chain: Chain, length: int, amount: float, approximation: Approximation) -> None:
    for s in range(len(chain.is_touched)):
        chain.is_touched[s] = False
        for place in range(0, length, 2):
            creditor, change = (
                model.arcs.creditor[chain.flows.cycle[place]],
                amount * _loss_rate(model, chain, s, place),
            )
            if change or _changes_debts(model, chain, place):
                chain.losses.loss[s, creditor] += change
                enqueue(chain.queue, creditor)
                chain.is_touched[s] = True
        if chain.is_touched[s]:
            pass_on_losses(model.arcs, chain.flows, model.scenarios, chain.losses, chain.queue, s, approximation)


@step
def _clear_afresh(model: Model, chain: Chain, approximation: Approximation) -> float:
    clear_from_scratch(model.arcs, chain.flows, model.scenarios, chain.losses, chain.queue, approximation)
    for s in range(len(chain.is_touched)):
        copy_scenario(chain.losses, chain.accepted, s)
    return _energy(model, chain)


@step
def _settle(model: Model, chain: Chain, length: int, is_accepted: bool) -> None:
    """Keep the exchange, or else undo it."""
    source, target = (chain.losses, chain.accepted) if is_accepted else (chain.accepted, chain.losses)
    for s in range(len(chain.is_touched)):
        if chain.is_touched[s]:
            copy_scenario(source, target, s)
    if not is_accepted:
        _shift_back(model, chain, length)


@kernel
def run_at_temperature(
    model: Model, chain: Chain, moves: int, temperature: float, approximation: Approximation, seed: int
) -> float:
    """Try this many exchanges, by the Metropolis rule. Returns the energy afterwards, cleared exactly and unguided."""
    seed_random(seed)
    energy = _clear_afresh(model, chain, approximation)
    for _ in range(moves):
        length = draw_exchange(model.arcs, chain.flows)
        room = largest_amount(model.arcs, chain.flows, length) if length else 0.0
        if room <= 0:
            continue
        amount = _amount_to_shift(model, chain, length, room, approximation)
        allowed = -temperature * (math.log(1 - random()) + model.link_cost * _shift(model, chain, length, amount))
        if model.is_plain_mean and _is_hopeless(model, chain, length, amount, approximation, allowed):
            _shift_back(model, chain, length)
            continue
        _clear_what_changed(model, chain, length, amount, approximation)
        trial = _energy(model, chain)
        _settle(model, chain, length, trial - energy <= allowed)
        energy = trial if trial - energy <= allowed else energy
    return _clear_afresh(model, chain, Approximation(model.exactness, 0.0, 0.0))
