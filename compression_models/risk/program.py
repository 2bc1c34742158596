"""Optimal compression as one bilinear program. docs/program.md states it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import product

import numpy as np

from compression_models.arrays import Floats
from compression_models.errors import InputError, require_range
from compression_models.networks.network import Network, require_dense
from compression_models.programs.bilinear import Affine, Program, rule_program, widened
from compression_models.programs.formulation import link_polytope, most_links
from compression_models.programs.polytope import variable_labels
from compression_models.risk.clearing.clearing_risk import ClearingRisk
from compression_models.risk.clearing.envelope import Envelope
from compression_models.risk.kernels.system import EXTERNAL_PAYMENTS, PAYING_IN_FULL, SOLVENT, WEALTH
from compression_models.risk.measures import ValueAtRisk
from compression_models.risk.systemic import SystemicRisk
from compression_models.rules.rule import Rule

CELLS = 8
MAX_PRODUCTS = 1_000_000  # pairs times scenarios
TOLERANCE = 1e-7  # of a proof by a global solver, as a share of the gross or of the number of banks
WELL_SCALED = 1e-5  # the least share of the largest bank that the smallest must have, for such a proof to count


class RiskProgram:
    """Amounts are in multiples of `unit`, which brings the largest between 100 and 1,000.

    With `true_bound`, cells of the systematic shock are chosen so that the optimum is at most the least risk.
    Expressions for each bank and scenario are flat, by bank and then by scenario.
    """

    def __init__(
        self, network: Network, rule: Rule, risk: SystemicRisk, cells: int | None = None,
        *, true_bound: bool = False, breaks: Sequence[float] = (),
    ) -> None:  # fmt: skip
        self.risk = require_modest(network, rule, risk, cells)
        self.code, self.polytope = self.risk.code, link_polytope(network, rule)
        self.intervals = self.risk.intervals(cells or CELLS, breaks)
        assets = self.intervals.best if true_bound and not self.risk.is_concave else self.intervals.assets
        self.envelope = envelope = Envelope(self.risk, self.polytope)
        self.unit = 10.0 ** (math.floor(math.log10(envelope.ranges.most_debts.max(initial=0) or 1)) - 2)
        self.assets = np.minimum(
            assets, self.intervals.assets + 1e3 * float(network.gross)
        )  # the top cell may have no top
        self.low, self.doomed = envelope.least_unpaid(self.assets, self.intervals.rising)
        self.high = np.maximum(envelope.most_unpaid(self.assets, self.intervals.rising), self.low)
        self.scenarios = range(len(self.intervals.mass))
        self.labels = list(product(risk.stress.banks.names, self.scenarios))
        self.bank, self.scenario = np.divmod(np.arange(self.low.size), len(self.scenarios))
        self.stretch = self.polytope.scale / self.unit
        self.program = rule_program(
            self.polytope, variable_labels(self.polytope), self.stretch, rule.most_new_debt(network)
        )
        self._add_losses()
        self._add_measure(self._aggregate(self._add_clearing()))

    @property
    def tolerance(self) -> float:
        return TOLERANCE * (self.envelope.n if self.risk.is_count else float(self.polytope.network.gross))

    @property
    def smallest_share(self) -> float:
        """The smallest bank as a share of the largest debts, which set the program's unit."""
        return self.risk.smallest_bank(self.polytope.network) / (self.envelope.ranges.most_debts.max(initial=0) or 1)

    @property
    def is_well_scaled(self) -> bool:
        """Whether every bank lies well above a solver's tolerance. Otherwise its bound on the program may be false."""
        return self.smallest_share >= WELL_SCALED

    def values_at(self, network: Network) -> Floats:
        """Every variable for this network, from our own clearing: a start for a solver."""
        program, values, x = self.program, np.zeros(len(self.program.lower)), self.polytope.point(network)
        cleared = self.risk.clear(self.envelope.space.system_at(x), self.assets)
        known = {
            "x": x * self.stretch,
            "gain": np.maximum(x - self.polytope.point(self.polytope.network), 0) * self.stretch,
            "debts": cleared.system.debts / self.unit,
            "unpaid": cleared.unpaid,
            "insolvent": ~cleared.solvent,
            "short": cleared.unpaid > 0,
        }
        for name in known.keys() & program.places.keys():
            values[program.places[name]] = known[name].ravel()
        for block in program.products:
            values[block.result] = values[block.first] * values[block.second]
        harm = self.harm.at(values)
        cutoff = self._cutoff(harm)
        known = {"cutoff": np.array(cutoff), "beyond": np.maximum(harm - cutoff, 0), "ignored": harm > cutoff}
        for name in known.keys() & program.places.keys():
            values[program.places[name]] = known[name].ravel()
        return np.clip(values, program.lower, program.upper)

    def _add_losses(self) -> None:
        """A creditor loses its claim times the debtor's unpaid share, and the debtor's shortfall is their sum."""
        program, envelope, count = self.program, self.envelope, len(self.scenarios)
        least, most = (side / self.unit for side in (envelope.ranges.least_debts, envelope.ranges.most_debts))
        debts = program.variables("debts", self.risk.stress.banks.names, np.minimum(np.maximum(least, 0), most), most)
        program.require(
            "debts_sum", program.labels["debts"], debts - program["x"].summed(envelope.debtors, envelope.n), 0, 0
        )
        program.variables("unpaid", self.labels, self.low.ravel(), self.high.ravel())
        link, scenario = np.nonzero(self.high[envelope.debtors] > 0)
        pairs, places = program.labels["x"], program.places
        debtor, creditor = (ends[link] * count + scenario for ends in (envelope.debtors, envelope.creditors))
        labels = [(*pairs[k], s) for k, s in zip(link.tolist(), scenario.tolist(), strict=True)]
        loss = program.product("loss", labels, places["unpaid"][debtor], places["x"][link])
        shortfall = program.product("shortfall", self.labels, places["unpaid"], places["debts"][self.bank])
        program.require("shortfall_sum", self.labels, shortfall - loss.summed(debtor, len(self.labels)), 0, 0)
        taken = loss.summed(creditor, len(self.labels) + count)
        self.losses, self.outside = taken[np.arange(len(self.labels))], taken[len(self.labels) + np.arange(count)]

    def _add_clearing(self) -> Affine:
        """Each bank passes on at least its deficit. Less is always better, so a solver finds the true clearing."""
        program, envelope, (margin, alpha_x, alpha_l) = self.program, self.envelope, self.risk.rates
        debts, net, shortfall = (
            program["debts"][self.bank],
            envelope.ranges.net[self.bank] / self.unit,
            program["shortfall"],
        )
        endowment = self.assets.ravel() / self.unit - debts * (
            envelope.collateral_rate[self.bank] * self.assets.ravel()
        )
        equity = endowment - net - self.losses
        program.require("passes_on", self.labels, shortfall + equity + margin * debts, edge=self.code == PAYING_IN_FULL)
        has_costs, deepest = min(alpha_x, alpha_l) < 1, self._deepest_hole().ravel() / self.unit
        if has_costs or self.code == SOLVENT:
            insolvent = program.variables(
                "insolvent", self.labels, self.doomed.ravel(), (deepest > 0) | self.doomed.ravel(), binary=True
            )
            program.require("solvency", self.labels, equity + insolvent * deepest, edge=True)
            program.require("solvent_pays", self.labels, insolvent * self.high.ravel() - program["unpaid"])
        if has_costs:
            deficit = (1 - margin) * debts - alpha_x * endowment - alpha_l * (debts - net - self.losses)
            spared = max(0.0, 1 - margin - min(alpha_x, alpha_l)) * envelope.ranges.most_debts[self.bank] / self.unit
            costs = shortfall - deficit + (1 - program["insolvent"]) * spared
            program.require("default_costs", self.labels, costs, edge=self.code == PAYING_IN_FULL and margin > 0)
        if self.code == PAYING_IN_FULL:
            short = program.variables("short", self.labels, self.low.ravel() > 0, self.high.ravel() > 0, binary=True)
            program.require("pays_in_full", self.labels, short * self.high.ravel() - program["unpaid"])
        return equity

    def _deepest_hole(self) -> Floats:
        """How far below zero each bank's equity can be."""
        envelope, ranges = self.envelope, self.envelope.ranges
        by_caps = (envelope.matrix(self.polytope.upper).T @ self.high)[:-1]
        by_claims = np.outer(ranges.most_debts - ranges.net, self.high.max(axis=0, initial=0))
        return np.maximum(
            0, np.minimum(by_caps, by_claims) - envelope.equity_without_losses(self.assets, ranges.most_debts)
        )

    def _aggregate(self, equity: Affine) -> Affine:
        """For each scenario, in multiples of `unit`, or in banks."""
        count = len(self.scenarios)
        if self.code == EXTERNAL_PAYMENTS:
            return self.envelope.outside / self.unit - self.outside
        if self.code == WEALTH:
            return equity.summed(self.scenario, count)
        return self.envelope.n - self.program["insolvent" if self.code == SOLVENT else "short"].summed(
            self.scenario, count
        )

    def _add_measure(self, aggregate: Affine) -> None:
        """Harm is how far a scenario falls below the best that the risk can be, which keeps the figures small."""
        program, measure, mass = self.program, self.intervals.measure, self.intervals.mass
        self.worth = 1.0 if self.risk.is_count else self.unit
        best = self.envelope.best_aggregates(self.assets, self.low, self.doomed) / self.worth
        self.floor = measure(best, mass)
        self.harm = harm = -self.floor - aggregate
        least, most = -self.floor - best, _most(harm, program)
        if measure.level == 0:
            total = (harm * mass).summed()
        else:
            lowest, highest = self._cutoff(least), self._cutoff(np.maximum(most, least))
            total = cutoff = program.variables("cutoff", [None], lowest, highest)
            above, room = harm - cutoff[np.zeros(len(mass), dtype=int)], np.maximum(most - lowest, 0)
            if measure.level == 1:
                program.require("worst_case", self.scenarios, 0.0 - above)
            elif isinstance(measure, ValueAtRisk):
                ignored = program.variables("ignored", self.scenarios, 0, 1, binary=True)
                program.require("quantile", self.scenarios, ignored * room - above)
                program.require(
                    "ignored_share", [None], ((1 - measure.level) * (1 + 1e-12) - (ignored * mass).summed()) * 1e3
                )
            else:
                beyond = program.variables("beyond", self.scenarios, 0, room)
                program.require("tail", self.scenarios, beyond - above)
                total = cutoff + (beyond * (mass / (1 - measure.level))).summed()
        program.objective = total

    def risk_at(self, objective: float) -> float:
        """From the program's objective to the risk, in the input's units."""
        return (self.floor + objective) * self.worth

    def _cutoff(self, harm: Floats) -> float:
        """The value at risk of the harm."""
        return ValueAtRisk(self.intervals.measure.level or 1)(-harm, self.intervals.mass)


def _most(expression: Affine, program: Program) -> Floats:
    matrix = widened(expression.matrix, len(program.lower))
    return matrix.maximum(0) @ program.upper + matrix.minimum(0) @ program.lower + expression.constant


def require_modest(network: Network, rule: Rule, risk: SystemicRisk, cells: int | None) -> ClearingRisk:
    """Refuse a risk that has no program, or too large a one."""
    if risk.clearing_risk is None:
        raise InputError(
            "Only Eisenberg-Noe and Rogers-Veraart clearing with a built-in aggregate and measure can be written as a "
            "program. Another contagion model cannot, and nor can a function of your own."
        )
    if cells is not None:
        require_range("number of cells", cells, 1, 10_000)
        if risk.tail is None:
            raise InputError("--cells has no effect on scenarios, which a program takes as they are. Leave it out.")
    count = len(risk.scenarios.weights) if risk.tail is None else (cells or CELLS) if risk.tail.spread else 1
    if (pairs := max(most_links(network, rule), len(risk.stress.banks.names))) * count > MAX_PRODUCTS:
        raise InputError(
            f"The program would have {pairs:,} pairs in each of {count:,} scenarios or cells, past the limit of "
            f"{MAX_PRODUCTS:,} in all. Use fewer --draws or --cells, a stricter rule, or the default solver."
        )
    require_dense(len(risk.stress.banks.names), "A risk program")
    return risk.clearing_risk
