"""Set the annealer up for a problem, and run it from a point down a schedule of temperatures."""

from __future__ import annotations

import math
import time
from dataclasses import replace

import numpy as np

from compression_models.arrays import Floats
from compression_models.networks.network import net_debts
from compression_models.objectives.least_share import LeastShare
from compression_models.risk.kernels.system import WEALTH
from compression_models.risk.measures import Mean
from compression_models.safeguards.harm import MaxDefaultRise, MaxEquityLoss
from solvers.annealing.chain import Chain, Model, run_at_temperature
from solvers.annealing.clearing import Approximation, Losses, Queue, Scenarios
from solvers.annealing.energy import BankLimits, Figures, Risks
from solvers.annealing.exchanges import LONGEST
from solvers.annealing.graph import ExchangeGraph
from solvers.annealing.sampling import Sample, clearing_risks, sample_of
from solvers.annealing.schedule import Schedule
from solvers.problem import Problem

STAGE_MOVES = 2_000  # between two looks at the clock and at the exact energy
BURST_WORK = 4e5  # a few milliseconds


class Annealer:
    """Each run has a state of its own, so several threads can share one annealer."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.graph, network = problem, ExchangeGraph(problem.polytope), problem.network
        self.parties, goal = len(network.parties), problem.goal
        views = [sample_of(risk, network) for risk in clearing_risks(goal)]
        safeguards = [
            (part, sample_of(replace(part.risk.clearing_risk, measure=Mean()), network))
            for part in problem.rule.parts
            if isinstance(part, MaxDefaultRise | MaxEquityLoss) and part.risk.clearing_risk
        ]
        samples = views + [sample for _, sample in safeguards]
        first = np.cumsum([0, *(len(sample.probability) for sample in samples)])
        savings = np.array([best for _, best in goal.scales]) if isinstance(goal, LeastShare) else np.ones(1)
        self.risks = Risks(
            first=first[: len(views) + 1],
            tail=np.array([view.tail for view in views]),
            is_quantile=np.array([view.is_quantile for view in views]),
            offset=np.zeros(len(views)),
            scale=1 / np.abs(savings),
            probability=np.concatenate([sample.probability for sample in samples]),
            order=np.arange(first[-1]),
        )
        limits = BankLimits(
            first=first[len(views) : -1],
            last=first[len(views) + 1 :],
            is_equity=np.array([isinstance(part, MaxEquityLoss) for part, _ in safeguards], dtype=bool),
            most=np.zeros((len(safeguards), self.parties)),
            unit=0.1 * self.graph.original_debts + 1e-100,
        )
        self.typical_debt = float(self.graph.original_debts.mean())
        self.unit = float(min(self.risks.scale * [self._cost_of_a_default(view) for view in views]))
        self.model = Model(
            arcs=self.graph.arcs,
            scenarios=self._scenarios(samples),
            limits=limits,
            penalty=30 * self.unit * len(views[0].probability),
            link_cost=max(1.5, 2 * math.log(self.parties) - 2.2),  # more pairs need more pressure to stay unlinked
            is_plain_mean=len(samples) == 1 and views[0].tail == 1 and views[0].risk.code != WEALTH,
            exactness=1e-11 * self.typical_debt,
        )
        self._calibrate(savings, [part.limit for part, _ in safeguards])

    @property
    def work_per_move(self) -> float:
        """Roughly in proportion to the time that a move takes. A plain mean lets most moves be rejected early."""
        return 50 + self.model.scenarios.assets.size * (0.1 if self.model.is_plain_mean else 1)

    def run(self, x: Floats, schedule: Schedule, rng: np.random.Generator, seconds: float = math.inf) -> Floats:
        """The best point of one run, which cools faster if it would otherwise outlast the `seconds`."""
        chain, began, done = self._chain(x), time.monotonic(), 0
        stage, best, least = max(1, min(STAGE_MOVES, schedule.moves // 25)), x, math.inf
        while (progress := max(done / schedule.moves, (time.monotonic() - began) / max(seconds, 1e-9))) < 1:
            energy, done = self._advance(chain, stage, *schedule.at(progress), rng), done + stage
            if energy < least:
                best, least = self.graph.point(chain.flows.amount), energy
            if self.problem.cancelled.is_set():
                break
        return best

    def burst(self, x: Floats, rng: np.random.Generator) -> Floats:
        """A very short run, as a mutation."""
        worthwhile = 2 * len(x) ** 2  # A network of a few banks has few moves to try.
        moves = int(np.clip(min(BURST_WORK / self.work_per_move, worthwhile), 100, 4 * STAGE_MOVES))
        chain, schedule = self._chain(x), Schedule.at_random(moves, self.parties, rng, is_reheating=rng.random() < 0.5)
        for progress in (0.1, 0.4, 0.7, 0.95):
            self._advance(chain, moves // 4, *schedule.at(progress), rng)
        return self.graph.point(chain.flows.amount)

    def measured(self, x: Floats) -> Figures:
        """Each risk's measure of the aggregate, and each bank's harm, on the annealer's own scenarios."""
        chain = self._chain(x)
        run_at_temperature(self.model, chain, 0, 0.0, Approximation(self.model.exactness, 0.0, 0.0), 0)
        return chain.figures

    def _advance(
        self, chain: Chain, moves: int, temperature: float, guidance: float, softness: float, rng: np.random.Generator
    ) -> float:
        approximation = Approximation(0.02 * temperature * self.typical_debt, guidance, softness)
        seed = int(rng.integers(2**31))
        return run_at_temperature(self.model, chain, moves, temperature * self.unit, approximation, seed)

    def _cost_of_a_default(self, view: Sample) -> float:
        weight = 1.0 if view.is_quantile else min(1.0, 1 / (len(view.probability) * view.tail))
        costs = max(0.05, 1 - min(view.risk.rates.recovery_external, view.risk.rates.recovery_interbank))
        return weight * (2.0 if view.risk.is_count else costs * self.typical_debt)

    def _scenarios(self, samples: list[Sample]) -> Scenarios:
        network, counts = self.problem.network, [len(sample.probability) for sample in samples]
        margin, external, interbank = np.repeat([sample.risk.rates for sample in samples], counts, axis=0).T.astype(
            float
        )
        net = net_debts(network) / 10.0**network.decimals
        return Scenarios(
            assets=np.ascontiguousarray(np.concatenate([sample.assets for sample in samples])),
            collateral_rate=np.concatenate([sample.collateral_rate for sample in samples]),
            margin=margin.copy(),
            recovery_external=external.copy(),
            recovery_interbank=interbank.copy(),
            code=np.repeat([sample.risk.code for sample in samples], counts),
            net_debts=net,
            original_debts=self.graph.original_debts,
            original_outside=float(net.sum()),
        )

    def _calibrate(self, savings: Floats, limits: list[float]) -> None:
        """Savings and safeguards are relative to the original, so measure that on the same scenarios."""
        original = self.measured(self.problem.start)
        self.risks.offset[:] = (original.measured + savings) * self.risks.scale - 1
        for g, (limit, harm) in enumerate(zip(limits, original.harm, strict=True)):
            self.model.limits.most[g] = 1e-12 + (harm * (1 - limit) if self.model.limits.is_equity[g] else harm + limit)

    def _chain(self, x: Floats) -> Chain:
        count, parties = self.model.scenarios.assets.shape
        losses, accepted = (
            Losses(np.zeros((count, parties)), np.zeros((count, parties + 1)), np.zeros(count)) for _ in range(2)
        )
        return Chain(
            flows=self.graph.flows_at(x),
            risks=self.risks._replace(order=self.risks.order.copy()),
            losses=losses,
            accepted=accepted,
            figures=Figures(np.zeros(len(self.risks.tail)), np.zeros_like(self.model.limits.most)),
            queue=Queue(np.zeros(2 ** parties.bit_length(), np.int64), np.zeros(parties, bool), np.zeros(2, np.int64)),
            is_touched=np.zeros(count, bool),
            earlier_amounts=np.zeros(2 * LONGEST),
        )
