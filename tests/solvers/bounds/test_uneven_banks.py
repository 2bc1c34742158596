"""Claims about a risk stay true when banks differ in size by up to twelve orders of magnitude."""

import numpy as np
import pytest

import netcompress as nc
from netcompress.names import rule_of
from solvers.bounds.table import prove
from support import FIXED, LONG, network
from uneven_banks import best_by_trial, exact_risk, uneven_problem

# At 74, 83 and 158, networks that meet the bound to eleven digits are beaten by whole units.
SEEDS = range(1_000) if LONG else [*range(5), 74, 83, 158]


def require_true(claim, value, least, original, risk):
    """Some network has the risk `least`. An optimum may miss it by a tolerance, but by little of the smallest bank."""
    size = 1 if risk.aggregate.is_count else float(original.gross)
    assert claim.bound <= least + 1e-14 * size
    if claim.optimal:
        smallest = (risk.stress.banks.safe_assets + risk.stress.banks.risky_assets).min()
        assert value - least <= (1e-6 if risk.aggregate.is_count else 0.05 * smallest)


@pytest.mark.parametrize("seed", SEEDS)
def test_our_bound_and_its_optimal_hold_against_trial_in_exact_arithmetic(seed):
    original, rule, risk = uneven_problem(seed, orders=[3, 6, 9, 11, 12][seed % 5])
    best, problem = best_by_trial(original, rule, risk, rounds=3), nc.Problem(network=original, rule=rule, goal=risk)
    for answer in (original, best):
        require_true(prove(problem, answer), exact_risk(answer, risk), exact_risk(best, risk), original, risk)


@pytest.mark.parametrize("seed", range(240) if LONG else [1, 3, 77, 400])
def test_what_the_exact_solver_claims_holds_against_trial_in_exact_arithmetic(seed, monkeypatch):
    pytest.importorskip("pyscipopt")
    monkeypatch.setattr("solvers.exact.risk._searched", lambda problem: problem.network)  # a good start hides faults
    original, rule, risk = uneven_problem(seed, orders=[2, 3, 4, 5, 6, 8][seed % 6])
    result = nc.optimal_compression(original, rule, risk, solver="exact", time_limit=1)
    claim = nc.Solution(result.network, optimal=result.status == "optimal", bound=result.bound)
    least = exact_risk(best_by_trial(original, rule, risk, rounds=3), risk)
    require_true(claim, exact_risk(result.network, risk), least, original, risk)


def test_two_banks_of_a_few_units_beside_two_of_many_millions_are_not_overlooked():
    pytest.importorskip("pyscipopt")
    original = network(
        "A B 9, A X 20000000, B A 3, B C 7, B D 7, B X 6, C A 90000000, C B 6, C D 9, C X 30000000, D B 3, D C 4, D X 9"
    )
    banks = nc.Banks("ABCD", safe_assets=[8347313, 2, 53009804, 0], risky_assets=[26964302, 3, 11089859, 2])
    returns = [[0, 1, 0.25, 1], [1.5, 1, 0.25, 0.5], [0.25, 1, 0, 0.5], [1, 0.25, 1.5, 0.25]]
    risk = nc.SystemicRisk(
        stress=nc.Scenarios(banks, returns), aggregate=nc.Solvent(), measure=nc.ExpectedShortfall(0.5)
    )
    result = nc.optimal_compression(original, FIXED, risk, solver="exact")
    assert result.bound <= result.objective == exact_risk(result.network, risk) == -2
    assert "SCIP's bound was not used" in result.notes[0]


def test_a_bank_whose_huge_debts_and_claims_cancel_to_the_cent_is_not_given_up():
    """Without the ring, B's assets cover its net debt of 0.30 exactly. In floats, that net debt is 0.30000019."""
    original = network("A B 3000000000.10, B A 3000000000.10, B X 0.30, A X 5")
    banks = nc.Banks("AB", safe_assets=[0, 0.3], risky_assets=[0, 0])
    for stress in (nc.Scenarios(banks, np.ones((1, 2))), nc.SystematicShock(banks)):
        risk = nc.SystemicRisk(stress=stress, aggregate=nc.Solvent())
        assert risk(network("B X 0.30, A X 5")) == -1
        assert prove(nc.Problem(network=original, rule=nc.Conservative(), goal=risk), original).bound <= -1


def test_scips_proof_is_not_used_when_an_option_loosens_its_tolerance():
    pytest.importorskip("pyscipopt")
    instance = nc.generate("risk-subset-sum", weights=[15, 22, 14], target=35)
    problem = (instance.network, rule_of(instance), instance.risk)
    loose = nc.optimal_compression(*problem, solver="exact", time_limit=1, solver_options={"numerics/feastol": 1e-3})
    assert (loose.status, "numerics/feastol" in loose.notes[0]) == ("feasible", True)
