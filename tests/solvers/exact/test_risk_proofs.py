import json
import shutil
from dataclasses import replace
from itertools import combinations

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy import sparse

import netcompress as nc
from compression_models.programs.bilinear import Program
from netcompress.benchmarking.records import fingerprint
from netcompress.names import rule_of
from solvers.exact.scip import solve_with_scip
from support import CLEARINGS, FIXED, network, random_system, rows

scip = pytest.importorskip("pyscipopt")


@pytest.fixture
def no_search(monkeypatch):
    """SCIP starts from the original. That is quicker, and leaves it more to find."""
    monkeypatch.setattr("solvers.exact.risk._searched", lambda problem: problem.network)


def read_by_scip(path):
    model = scip.Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.setParam("limits/absgap", 1e-4)
    model.optimize()
    return model.getObjVal()


def small(seed, **model):
    net, banks = random_system(seed, n=4)
    stress = nc.Scenarios(banks, np.random.default_rng(seed).uniform(0.4, 1.2, (3, 4)))
    return net, nc.SystemicRisk(stress=stress, **model)


@pytest.mark.parametrize(
    ("seed", "suffix", "model"),
    [
        (1, "lp", {"measure": nc.ExpectedShortfall(0.5)}),
        (6, "mps", {"measure": nc.Mean(), "clearing": CLEARINGS[2]}),
        (3, "nl", {"measure": nc.ValueAtRisk(0.6), "aggregate": nc.Wealth(), "clearing": CLEARINGS[1]}),
        (4, "lp", {"measure": nc.Mean(), "aggregate": nc.PayingInFull(), "clearing": CLEARINGS[3]}),
        (5, "nl", {"measure": nc.WorstCase(), "aggregate": nc.Solvent()}),
    ],
)
@pytest.mark.usefixtures("no_search")
def test_an_exported_file_solves_to_what_exact_proves_and_no_search_beats_it(seed, suffix, model, tmp_path):
    (net, risk), rule = small(seed, **model), FIXED & nc.MaxNewDebt(0.5)
    result = nc.optimal_compression(net, rule, risk, solver="exact")
    nc.export_model(net, rule, path := tmp_path / f"model.{suffix}", objective=risk)
    assert result.status == "optimal"
    assert read_by_scip(path) == pytest.approx(result.objective, abs=1e-3)
    assert nc.optimal_compression(net, rule, risk, solver="genetic", time_limit=0.2).objective >= result.bound
    names = rows(f"{path}.names.csv")
    assert len({row["name"] for row in names}) == len(names) > 20


@pytest.mark.parametrize(
    ("weights", "target"), [([15, 22, 14], 36), ([15, 22, 14], 35), ([50021, 59999, 7, 41234, 33333], 91262)]
)
@pytest.mark.usefixtures("no_search")
def test_the_construction_has_the_certified_optimum_and_rounding_tips_no_bank(weights, target):
    instance = nc.generate("risk-subset-sum", weights=weights, target=target)
    covers = [sum(c) for k in range(len(weights) + 1) for c in combinations(weights, k) if sum(c) >= target]
    assert instance.optimal_risk == -(2 * sum(weights) - target - min(covers) / 2)
    assert instance.answer is (min(covers) == target)
    result = nc.optimal_compression(instance.network, rule_of(instance), instance.risk, solver="exact")
    assert (result.status, result.objective) == ("optimal", pytest.approx(instance.optimal_risk, abs=1e-6))
    assert "SCIP" in result.notes[0]
    assert result.history[-1][1] == result.objective


def test_a_solvers_tolerance_does_not_tip_a_bank_whose_edge_is_off_the_grid():
    """B can bear 3 / 0.7 of claims on A, and a hair more would cost half of its assets."""
    net = network("A B 5, A C 5, S B 5, S C 5, B X 107, C X 100")
    banks = nc.Banks(["A", "B", "C", "S"], safe_assets=[3, 100, 80, 10], risky_assets=[0] * 4)
    clearing, rule = nc.Clearing(recovery_external=1, recovery_interbank=0.5), nc.Rerouting() & nc.FixedExternal()
    risk = nc.SystemicRisk(stress=nc.Scenarios(banks, [[1] * 4]), measure=nc.Mean(), clearing=clearing)
    model = nc.to_pyomo(net, rule, objective=risk)
    pyo.SolverFactory("scip_direct").solve(model)
    for pair, sign in {("A", "B"): 1, ("A", "C"): -1, ("S", "B"): -1, ("S", "C"): 1}.items():
        model.x[pair].value += sign * 3e-6
    assert risk(nc.from_pyomo(model, net, rule)) == pytest.approx(-(107 + 80 + 0.5 * (10 - 4)), abs=1e-4)


def test_under_the_systematic_shock_the_bound_is_true_with_default_costs_too():
    net, banks = random_system(7, n=3)
    for clearing in CLEARINGS[::2]:
        risk = nc.SystemicRisk(stress=nc.SystematicShock(banks), clearing=clearing)
        result = nc.optimal_compression(net, FIXED, risk, solver="exact", cells=3, time_limit=3)
        assert result.bound <= nc.optimal_compression(net, FIXED, risk, solver="local").objective


def test_a_time_limit_and_ctrl_c_keep_the_best_network_and_claim_no_proof(monkeypatch):
    instance = nc.generate("risk-planted", items=40, bits=30)
    problem = (instance.network, rule_of(instance), instance.risk)
    limited = nc.optimal_compression(*problem, solver="exact", time_limit=1)
    assert limited.bound <= instance.optimal_risk <= limited.objective < limited.objective_before
    monkeypatch.setattr("solvers.exact.risk._searched", lambda problem: problem.network)

    def interrupt(seconds, best):
        raise KeyboardInterrupt

    hard = nc.generate("risk-costs", parties=16, scenarios=8)
    stopped = nc.optimal_compression(hard.network, rule_of(hard), hard.risk, solver="exact", progress=interrupt)
    assert (stopped.reason, stopped.status) == ("interrupted", "feasible")


def test_pyomo_takes_the_risk_and_the_entropy_to_other_solvers(tmp_path):
    net, risk = small(1, measure=nc.Mean())
    other, proved = (nc.optimal_compression(net, FIXED, risk, solver=name) for name in ("pyomo:scip", "exact"))
    assert other.objective == pytest.approx(proved.objective, abs=1e-4)
    assert "claims a lower bound" in other.notes[0]
    with pytest.raises(nc.InputError, match="takes only gross"):
        nc.optimal_compression(net, FIXED, risk, solver="pyomo:highs")
    puzzle = nc.generate("subset-sum", weights=[15, 22, 14], target=35, rule="rerouting")
    nc.export_model(puzzle.network, nc.Rerouting(), tmp_path / "entropy.nl", objective=nc.Entropy())
    assert read_by_scip(tmp_path / "entropy.nl") == pytest.approx(puzzle.optimal_entropy, abs=1e-3)


@pytest.mark.skipif(not shutil.which("ipopt"), reason="Ipopt is not on the path")
def test_ipopt_comes_near_the_proved_optimum_claims_no_proof_and_refuses_binaries():
    instance = nc.generate("risk-scenarios", parties=5, scenarios=3)
    problem = (instance.network, rule_of(instance), instance.risk)
    local, proved = (nc.optimal_compression(*problem, solver=name) for name in ("pyomo:ipopt", "exact"))
    assert proved.saving > 1
    assert local.saving == pytest.approx(proved.saving, rel=0.01)
    assert not any("claims" in note for note in local.notes)
    net, counted = small(1, aggregate=nc.Solvent())
    with pytest.raises(nc.InputError, match="binary variables"):
        nc.optimal_compression(net, FIXED, counted, solver="pyomo:ipopt")


def test_one_process_can_solve_more_programs_than_scip_has_places_for_threads():
    program, problem = Program(), nc.Problem(network=network("A B 1"), rule=FIXED, goal=nc.Gross())
    x = program.variables("x", range(4), 0, 3)
    products = program.product("p", range(4), np.array([0, 2, 0, 1]), np.array([1, 3, 2, 3]))
    program.require("sums", range(2), products.mapped(sparse.csr_array([[1, 1, 0, 0], [0, 0, 1, -1]])), 2, 2)
    program.objective = x.summed()
    for _ in range(70):
        assert solve_with_scip(program, program.lower, 0.5, problem, lambda values: None, {}).values is not None


def test_without_scip_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    net, risk = small(1)
    with pytest.raises(nc.InputError, match=r"netcompress\[scip\]"):
        nc.optimal_compression(net, FIXED, risk, solver="exact")


@pytest.mark.usefixtures("no_search")
def test_an_instance_carries_its_model_to_every_command(cli, tmp_path):
    cli("generate risk-costs --parties 4 --scenarios 2 -o hard")
    made, read = nc.generate("risk-costs", parties=4, scenarios=2), nc.read_instance("hard")
    assert json.loads((tmp_path / "hard/instance.json").read_text())["format_version"] == 2
    assert read.risk(read.network) == made.risk(made.network) == float(cli("risk hard --json").json["risk"])
    found = cli("optimize hard --solver exact -o out.csv --json").json
    assert (found["rule"], found["status"]) == ("rerouting & fixed external", "optimal")
    assert cli("verify hard out.csv").status == cli("export hard -o hard.lp").status == 0
    assert read_by_scip(tmp_path / "hard.lp") == pytest.approx(float(found["objective_after"]), abs=1e-2)
    assert cli("optimize hard --rule conservative --solver local --json").json["rule"].startswith("conservative")
    assert fingerprint(read) == fingerprint(made) != fingerprint(replace(made, fix_external=False))


def test_bench_scores_against_the_table_and_announces_a_record(tmp_path, monkeypatch):
    instance = nc.generate("risk-scenarios", parties=4, scenarios=2)
    before = instance.risk(instance.network)
    monkeypatch.setattr(
        "netcompress.benchmarking.records._table", lambda: {fingerprint(instance): {"best": before + 1, "bound": None}}
    )
    assert "local sets a record on a" in repr(nc.bench({"a": instance}, ["local"], tmp_path, time_limit=1))
