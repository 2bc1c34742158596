from dataclasses import replace

import numpy as np
import pytest

import netcompress as nc
from solvers.annealing.annealer import Annealer
from solvers.annealing.schedule import Schedule
from solvers.search.basins import annealer_for
from solvers.starts import with_starts
from support import FIXED, long

COSTS = nc.Clearing(recovery_external=0.6, recovery_interbank=0.5)
REROUTING = nc.Rerouting() & nc.FixedExternal()
RULES = [nc.Bilateral(), nc.Conservative(), nc.Nonconservative(), FIXED, REROUTING, FIXED & nc.MaxNewDebt(0.1)]


def hard(family="risk-costs", parties=7, scenarios=4, seed=11):
    return nc.generate(family, parties=parties, scenarios=scenarios, seed=seed)


def problem_for(network, rule, risk):
    return with_starts(nc.Problem(network=network, rule=rule, goal=risk))


@pytest.mark.parametrize("rule", RULES, ids=str)
def test_annealing_stays_within_the_rule(rule):
    instance = hard()
    problem = problem_for(instance.network, rule, instance.risk)
    annealer, rng = Annealer(problem), np.random.default_rng(1)
    for x in (annealer.run(problem.start, Schedule(5_000, 0.05, 0.5), rng), annealer.burst(problem.start, rng)):
        assert problem.polytope.violation(x) <= 1e-9


@pytest.mark.parametrize("aggregate", [nc.ExternalPayments(), nc.PayingInFull(), nc.Solvent(), nc.Wealth()], ids=str)
@pytest.mark.parametrize("measure", [nc.Mean(), nc.ExpectedShortfall(0.6), nc.ValueAtRisk(0.6)], ids=str)
def test_the_annealers_own_clearing_agrees_with_the_real_risk(aggregate, measure):
    instance, rng = hard(), np.random.default_rng(2)
    for margin in (0, 0.15):
        risk = replace(instance.risk, aggregate=aggregate, measure=measure, clearing=replace(COSTS, margin=margin))
        problem = problem_for(instance.network, nc.Nonconservative(), risk)
        annealer, x = Annealer(problem), problem.project(problem.start * rng.uniform(0, 2, problem.polytope.size))
        assert -annealer.measured(x).measured[0] == pytest.approx(problem.objective(x), rel=1e-8)


def test_a_risk_with_one_basin_is_not_annealed():
    system = nc.generate("harmful", parties=5)
    risk = nc.SystemicRisk(stress=nc.SystematicShock(system.banks))
    assert annealer_for(problem_for(system.network, FIXED, risk)) is None
    assert annealer_for(problem_for(system.network, FIXED, replace(risk, clearing=COSTS))) is not None


@long
@pytest.mark.parametrize(
    ("family", "parties", "scenarios", "best"), [("risk-costs", 8, 5, 25_334.7), ("risk-counts", 8, 5, 5.6)]
)
def test_the_default_search_reaches_an_optimum_that_descents_miss(family, parties, scenarios, best):
    instance = hard(family, parties, scenarios, seed=0)
    found, descended = (
        nc.optimal_compression(instance.network, REROUTING, instance.risk, solver=solver, **options)
        for solver, options in (("memetic", {"solver_options": {"generations": 1}}), ("local", {}))
    )
    assert descended.saving < 0.99 * (best + found.objective_before) <= found.saving


def test_annealing_keeps_a_safeguard_and_a_second_view():
    instance = hard(parties=5, scenarios=3)
    risk, options = instance.risk, {"time_limit": 1.5, "solver": "memetic"}
    rule = nc.Nonconservative() & nc.MaxEquityLoss(risk, 0.05)
    guarded = nc.optimal_compression(instance.network, rule, risk, **options)
    assert guarded.saving > 0
    assert not nc.verify(instance.network, guarded.network, rule)
    both = nc.optimal_compression(
        instance.network, nc.Nonconservative(), risk, views=[replace(risk, clearing=COSTS)], **options
    )
    assert min(view.share for view in both.views) > 0.5


def test_a_large_smooth_problem_stops_once_its_descents_agree():
    system = nc.generate("core-periphery", parties=30, seed=3)
    risk = nc.SystemicRisk(stress=nc.SystematicShock(system.banks))
    quick, bred = (
        nc.optimal_compression(system.network, FIXED, risk, solver="memetic", solver_options=options)
        for options in ({}, {"generations": 2})
    )
    assert (quick.reason, len(quick.generations), len(bred.generations)) == ("converged", 1, 2)
    assert quick.saving >= 0.999 * bred.saving > 0


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_smoothed_default_costs_that_amplify_losses_do_not_overflow_the_gradient():
    instance = hard(parties=8, seed=7_000)
    assert nc.optimal_compression(instance.network, REROUTING, instance.risk, solver="local", workers=1).saving > 0
