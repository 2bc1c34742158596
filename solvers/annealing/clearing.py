"""Clear only what an exchange touches.

For each scenario the annealer keeps every bank's unpaid share and its loss on its claims. An exchange changes the
losses of a few creditors. Those whose unpaid share then changes pass the difference on, until what is left is
negligible. This reaches a clearing vector, though with default costs not always the greatest one. So the annealer
regularly clears from scratch, and only trusts the values that it gets then.
"""

from __future__ import annotations

from typing import NamedTuple

from compression_models.arrays import Flags, Floats, Ints
from compression_models.jit import step
from compression_models.risk.kernels.system import EXTERNAL_PAYMENTS, PAYING_IN_FULL, SOLVENT, TOLERANCE
from solvers.annealing.exchanges import Arcs, Flows

MOST_VISITS = 200  # for each bank, after which the passing on of losses is cut short


class Scenarios(NamedTuple):
    """Arrays with two axes are by scenario and then by bank. Each scenario has its own clearing rates and aggregate."""

    assets: Floats
    collateral_rate: Floats
    margin: Floats
    recovery_external: Floats
    recovery_interbank: Floats
    code: Ints
    net_debts: Floats  # by bank
    original_debts: Floats  # by bank
    original_outside: float  # all that the external creditor is owed


class Losses(NamedTuple):
    """By scenario and then by bank. `loss` has a last column for the external creditor."""

    unpaid: Floats
    loss: Floats
    aggregate: Floats  # by scenario


class Approximation(NamedTuple):
    """How the annealer departs from exact clearing at one temperature, to be faster and to see a way downhill."""

    negligible: float  # a change in a bank's payments that is not passed on
    guidance: float  # the share of its worth that a failing bank is credited with when it is nearly saved
    softness: float  # default costs come in gradually, until a bank's shortfall is this share of its debts


class Queue(NamedTuple):
    """A ring of the banks whose losses have changed."""

    banks: Ints
    is_waiting: Flags
    ends: Ints  # where the next bank is taken from, and where the next one is put


@step
def debts_of(scenarios: Scenarios, flows: Flows, bank: int) -> float:
    return scenarios.original_debts[bank] - flows.amount[len(flows.amount) - len(flows.used_count) + bank]


@step
def endowment_of(scenarios: Scenarios, flows: Flows, s: int, bank: int) -> float:
    return scenarios.assets[s, bank] * max(
        0.0, 1 - scenarios.collateral_rate[s, bank] * debts_of(scenarios, flows, bank)
    )


@step
def equity_of(scenarios: Scenarios, flows: Flows, losses: Losses, s: int, bank: int) -> float:
    return endowment_of(scenarios, flows, s, bank) - scenarios.net_debts[bank] - losses.loss[s, bank]


@step
def _unpaid_share(scenarios: Scenarios, flows: Flows, s: int, bank: int, loss: float, softness: float) -> float:
    debts, endowment = debts_of(scenarios, flows, bank), endowment_of(scenarios, flows, s, bank)
    inflow = debts - scenarios.net_debts[bank] - loss
    if endowment + inflow >= debts * (1 - TOLERANCE) or debts <= 0:
        return 0.0
    recovered = scenarios.recovery_external[s] * endowment + scenarios.recovery_interbank[s] * inflow
    unpaid, shortfall = min(1.0, max(0.0, 1 - scenarios.margin[s] - recovered / debts)), debts - endowment - inflow
    return unpaid if shortfall >= softness * debts else unpaid * shortfall / (softness * debts)


@step
def _near_rescue(scenarios: Scenarios, flows: Flows, s: int, bank: int, loss: float, unpaid: float) -> float:
    """The worth of saving a failing bank, times the share of its loss that it could bear.

    Without this the aggregate would not change until the very exchange that saves a bank, and nothing would lead there.
    """
    if unpaid <= 0 or loss <= 0:
        return 0.0
    bearable = min(1.0, max(0.0, (endowment_of(scenarios, flows, s, bank) - scenarios.net_debts[bank]) / loss))
    if scenarios.code[s] >= PAYING_IN_FULL:
        return bearable
    default_costs = 1 - min(scenarios.recovery_external[s], scenarios.recovery_interbank[s])
    return bearable * min(default_costs, unpaid) * scenarios.original_debts[bank]


@step
def own_part(scenarios: Scenarios, flows: Flows, s: int, bank: int, loss: float, approximation: Approximation) -> float:
    """Roughly what one bank adds to the aggregate if it makes this loss, apart from its effect on other banks."""
    unpaid = _unpaid_share(scenarios, flows, s, bank, loss, approximation.softness)
    failure = 1.0 * (unpaid > 0) if scenarios.code[s] >= PAYING_IN_FULL else unpaid * debts_of(scenarios, flows, bank)
    return approximation.guidance * _near_rescue(scenarios, flows, s, bank, loss, unpaid) - failure


@step
def enqueue(queue: Queue, bank: int) -> None:
    if bank < len(queue.is_waiting) and not queue.is_waiting[bank]:
        queue.is_waiting[bank], queue.banks[queue.ends[1] & (len(queue.banks) - 1)] = True, bank
        queue.ends[1] += 1


@step
def pass_on_losses(
    arcs: Arcs, flows: Flows, scenarios: Scenarios, losses: Losses, queue: Queue, s: int, approximation: Approximation
) -> None:
    """Empty the queue for one scenario, and then work out its aggregate."""
    last = queue.ends[0] + MOST_VISITS * len(queue.is_waiting)
    while queue.ends[0] < queue.ends[1]:
        bank = queue.banks[queue.ends[0] & (len(queue.banks) - 1)]
        queue.is_waiting[bank] = False
        queue.ends[0] += 1
        share, earlier = (
            _unpaid_share(scenarios, flows, s, bank, losses.loss[s, bank], approximation.softness),
            losses.unpaid[s, bank],
        )
        is_large = abs(share - earlier) * scenarios.original_debts[bank] > approximation.negligible
        if (is_large or (share > 0) != (earlier > 0)) and queue.ends[0] < last:
            losses.unpaid[s, bank] = share
            for place in range(flows.used_count[bank]):
                arc = flows.used[bank, place]
                if arcs.creditor[arc] != bank:
                    losses.loss[s, arcs.creditor[arc]] += (share - earlier) * flows.amount[arc]
                    enqueue(queue, arcs.creditor[arc])
    near_rescues = 0.0
    for bank in range(len(queue.is_waiting) if approximation.guidance else 0):
        near_rescues += _near_rescue(scenarios, flows, s, bank, losses.loss[s, bank], losses.unpaid[s, bank])
    losses.aggregate[s] = _aggregate(scenarios, flows, losses, s) + approximation.guidance * near_rescues


@step
def _aggregate(scenarios: Scenarios, flows: Flows, losses: Losses, s: int) -> float:
    count, code, total = len(flows.used_count), scenarios.code[s], 0.0
    if code == EXTERNAL_PAYMENTS:
        return scenarios.original_outside - losses.loss[s, count]
    for bank in range(count):
        if code == PAYING_IN_FULL:
            total += losses.unpaid[s, bank] == 0
        elif code == SOLVENT:
            total += equity_of(scenarios, flows, losses, s, bank) >= -TOLERANCE * scenarios.original_debts[bank]
        else:
            total += equity_of(scenarios, flows, losses, s, bank)
    return total


@step
def clear_from_scratch(
    arcs: Arcs, flows: Flows, scenarios: Scenarios, losses: Losses, queue: Queue, approximation: Approximation
) -> None:
    """Starting from no losses gives the greatest clearing vector."""
    for s in range(len(losses.aggregate)):
        for bank in range(len(queue.is_waiting)):
            losses.unpaid[s, bank] = losses.loss[s, bank] = 0.0
            enqueue(queue, bank)
        losses.loss[s, -1] = 0.0
        pass_on_losses(arcs, flows, scenarios, losses, queue, s, approximation)


@step
def copy_scenario(source: Losses, target: Losses, s: int) -> None:
    for bank in range(source.unpaid.shape[1]):
        target.unpaid[s, bank], target.loss[s, bank] = source.unpaid[s, bank], source.loss[s, bank]
    target.loss[s, -1], target.aggregate[s] = source.loss[s, -1], source.aggregate[s]
