"""Netting sets, the choice among the smallest networks, a centre, cash and whole trades."""

import tempfile
from collections import Counter
from decimal import Decimal
from itertools import combinations, product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import optimize

import netcompress as nc
from netcompress.files.tables.xlsx import Xlsx
from support import FIXED, LONG, ROOT, RULES, amounts, network, networks, rows, seeds, trades, whole_networks

pytestmark = pytest.mark.filterwarnings("ignore:.*(mirror|repeat) each other")  # as random trades often do
FAULTS = ROOT / "tests" / "faults"
NONCONSERVATIVE = nc.Nonconservative()


def ledger_of(records, header="debtor,creditor,amount", **options):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "in.csv").write_text("\n".join([header, *(",".join(map(str, r)) for r in records)]))
        return nc.read_ledger(path, **options)


def plain_program(net, limits=(), weight=lambda pair: 1):
    """The least cost under the nonconservative rule, and then the least new debt, over a dense matrix in cents."""
    old = np.rint(net.to_numpy() * 100)
    n, size, pairs = len(old), old.size, list(product(net.parties, net.names))
    debts = np.kron(np.eye(n), np.ones(n + 1))
    balance = debts - np.kron(np.ones(n), np.eye(n, n + 1))
    upper, sides = [np.tile(debts, 2)], [old.sum(axis=1)]
    for limit in limits:
        row = np.tile(np.eye(size)[pairs.index((limit.debtor, limit.creditor))], 2)
        upper, sides = (
            [*upper, [row, -row]],
            [*sides, [100 * (1e9 if limit.cap is None else limit.cap), -100 * (limit.floor or 0)]],
        )
    bounds = [(0, kept) for kept in old.ravel()] + [(0, None if d != c else 0) for d, c in pairs]
    dearest = max(weight(pair) for pair in amounts(net))
    cost, values = np.array([*map(weight, pairs), *[dearest] * size]), []
    for aim in (cost, np.repeat([0, 1], size)):
        found = optimize.linprog(
            aim, np.vstack(upper), np.concatenate(sides), np.tile(balance, 2), balance @ old.ravel(), bounds
        )
        if found.fun is None:
            return None
        upper, sides = [*upper, [aim]], [*sides, [found.fun + 1e-6]]
        values.append(Decimal(round(found.fun)).scaleb(-2))
    return values


@given(networks(), st.sampled_from(["auto", "highs"]))
def test_the_default_has_the_least_new_debt_of_the_smallest_networks(net, solver):
    result = nc.maximal_compression(net, NONCONSERVATIVE, solver=solver)
    assert [result.network.gross, result.new_debt] == plain_program(net)


@settings(max_examples=160 if LONG else 40)
@given(trades(most=10), seeds, st.booleans())
def test_limits_and_weights_need_no_variable_for_each_pair(records, seed, weighted):
    rng, net = np.random.default_rng(seed), nc.Network.from_obligations(records)
    weights = {pair: int(rng.integers(1, 4)) if weighted else 1 for pair in amounts(net)}
    ledger = ledger_of([(*r, weights[r[:2]]) for r in records], "debtor,creditor,amount,w", columns={"weight": "w"})
    pairs = [pair for pair in product(net.parties, net.names) if pair[0] != pair[1]]
    limits = [
        nc.Limit(*pairs[k], **({"floor": 1} if rng.random() < 0.15 else {"cap": int(rng.integers(3))}))
        for k in rng.choice(len(pairs), min(8, len(pairs)), replace=False)
    ]
    expected, rule = plain_program(net, limits, lambda pair: weights.get(pair, 1)), NONCONSERVATIVE & nc.Limits(limits)
    goal = ledger.objective() if weighted else nc.Gross()
    if expected is None:
        with pytest.raises(nc.InfeasibleError):
            nc.optimal_compression(ledger.network(), rule, goal)
    else:
        result = nc.optimal_compression(ledger.network(), rule, goal)
        assert (result.solver, [goal.exact(result.network), result.new_debt]) == ("flow", expected)


@given(trades(), trades(decimals=3), st.sampled_from(RULES))
def test_strangers_change_nothing(records, others, rule):
    strangers = [(f"{d}2", c if c == "EXTERNAL" else f"{c}2", amount) for d, c, amount in others]
    alone, beside = (
        nc.maximal_compression(nc.Network.from_obligations(r), rule) for r in (records, records + strangers)
    )
    assert amounts(alone.network) == {pair: a for pair, a in amounts(beside.network).items() if "2" not in pair[0]}


def test_a_large_stranger_changes_nothing_either():
    own, large = nc.generate("random", parties=30).network, nc.generate("random", parties=700, seed=1).network
    strangers = [(f"{d}x", c if c == "EXTERNAL" else f"{c}x", amount) for d, c, amount in large.obligations()]
    both = nc.Network.from_obligations([*own.obligations(), *strangers])
    for rule in (nc.Conservative(), NONCONSERVATIVE):
        beside = amounts(nc.maximal_compression(both, rule).network)
        assert amounts(nc.maximal_compression(own, rule).network) == {
            p: a for p, a in beside.items() if "x" not in p[0]
        }


def test_the_small_cases_that_no_treasurer_would_have_sent(cli):
    cli("compress --rule nonconservative -o a.csv", FAULTS / "needless-swap.csv")
    assert amounts(nc.read_obligations("a.csv")) == {("A", "Y"): 10, ("B", "X"): 7}
    found = cli("compress --rule nonconservative --prefer fewest-links --json", FAULTS / "two-transfers.csv").json
    assert (found["links_after"], found["links_bound"], found["status"]) == (2, 2, "optimal")
    assert "--within 'due date'" in cli("compress", FAULTS / "due-dates.csv").err
    assert "warning" not in cli("compress -o b.csv --within", "due date", FAULTS / "due-dates.csv").err
    assert [row["amount"] for row in rows("b.csv")] == ["70", "60", "0", "9000"]


def with_positions(net):
    return nc.Network.from_obligations(
        [(f"P{i}", "Hub", a) if a > 0 else ("Hub", f"P{i}", -a) for i, a in enumerate(net)]
    )


def most_groups(net):
    if not net:
        return 0
    subsets = (s for k in range(len(net)) for s in combinations(range(1, len(net)), k))
    closing = (s for s in subsets if net[0] + sum(net[i] for i in s) == 0)
    return 1 + max(most_groups([a for i, a in enumerate(net) if i and i not in s]) for s in closing)


@settings(max_examples=120 if LONG else 30)
@given(st.lists(st.integers(-12, 12).filter(bool), min_size=2, max_size=10))
@example([6, 3, 2, 1, -4, -8])
@example([9, 4, 1, -6, -6, -2])
def test_the_fewest_links_are_those_of_the_best_split(net):
    whole = [*net, -sum(net)] if sum(net) else net
    result = nc.maximal_compression(with_positions(net), NONCONSERVATIVE, prefer="fewest-links")
    assert (result.network.links, result.links_bound, result.status) == (
        *[len(whole) - most_groups(whole)] * 2,
        "optimal",
    )


def test_beyond_twenty_parties_the_links_come_near_their_bound_and_are_not_called_optimal():
    net = nc.generate("random", parties=1_500).network
    result = nc.maximal_compression(net, FIXED, prefer="fewest-links")
    assert result.links_bound < result.network.links < 1.12 * result.links_bound
    assert (result.status, result.network.gross) == ("feasible", nc.maximal_compression(net, FIXED).network.gross)


@settings(max_examples=12)
@given(seeds, st.sampled_from([nc.Conservative(), NONCONSERVATIVE & nc.Limits([nc.Limit("0", "1", cap=1)])]))
def test_the_fewest_links_under_other_rules_match_brute_force(seed, rule):
    matrix = np.random.default_rng(seed).integers(0, 3, (3, 4)) * (1 - np.eye(3, 4))
    net = nc.Network.from_numpy(matrix)
    best = min((each.gross, each.links) for each in whole_networks(net, rule))
    result = nc.maximal_compression(net, rule, prefer="fewest-links")
    assert (result.network.gross, result.network.links, result.links_bound) == (*best, best[1])


@given(trades(most=20), seeds, st.sampled_from(RULES[:5]))
def test_netting_sets_give_what_each_set_gives_alone(records, seed, rule):
    sets = np.random.default_rng(seed).choice(["a", "b", "c"], len(records))
    ledger = ledger_of(
        [(*r, s) for r, s in zip(records, sets, strict=True)], "debtor,creditor,amount,set", within="set"
    )
    after = nc.compress_ledger(ledger, rule).allocation.to_pandas()
    for label in set(sets):
        alone = nc.maximal_compression(
            nc.Network.from_obligations(r for r, s in zip(records, sets, strict=True) if s == label), rule
        )
        own = after[after["set"] == label]
        assert amounts(nc.Network.from_pandas(own)) == amounts(alone.network)


def test_sets_combine_with_limits_groups_and_a_centre_and_verify_sees_a_crossing(cli, file):
    file("id,debtor,creditor,amount,due\nT1,A,B,10,x\nT2,B,C,10,x\nT3,A,B,6,y\nT4,B,A,6,y\nT5,B,A,5,z\n")
    file("kind,id,debtor,creditor,amount\nfloor,,A,B,12\nlock,T5,,,\n", "limits.csv")
    file("party,group,centre\nA,g,Z\nB,g,\nC,h,\n", "groups.csv")
    for flags, gross in [
        ("--rule nonconservative", 15),
        ("--rule nonconservative --limits limits.csv", 29),
        ("--rule central --centre Z", 30),
        ("--rule central --centre Y --groups groups.csv", 40),
    ]:
        assert cli(f"compress in.csv --within due {flags} -o out.csv --json").json["gross_after"] == gross
        assert cli(f"verify in.csv out.csv --within due {flags}").status == 0
        assert all(row["due"] for row in rows("out.csv"))
    cli("compress in.csv -o crossed.csv")
    assert (cli("verify in.csv crossed.csv").status, cli("verify in.csv crossed.csv --within due").status) == (0, 1)


def test_a_centre_takes_each_net_position_and_may_be_a_party():
    chain = network("A B 4, B C 3, C D 5, A X 1")
    assert nc.maximal_compression(chain, nc.Central("Z")).network == network("A Z 4, C Z 2, Z B 1, Z D 5, A X 1")
    assert nc.maximal_compression(chain, nc.Central("B")).network == network("A B 4, C B 2, B D 5, A X 1")
    locked = nc.Central("Z") & nc.Limits([nc.Limit("B", "C", floor=3)])
    assert nc.maximal_compression(chain, locked).network == network("A Z 4, Z B 4, B C 3, C Z 5, Z D 5, A X 1")
    assert nc.verify(chain, chain, nc.Central("Z"))
    assert nc.verify(chain, network("A Z 5, Z A 1, C Z 2, Z B 1, Z D 5, A X 1"), nc.Central("Z"))
    with pytest.raises(nc.InfeasibleError, match="at most 1"):
        nc.maximal_compression(network("A B 4, Z B 1"), nc.Central("Z") & nc.Limits([nc.Limit("A", "Z", cap=1)]))


@given(networks(), seeds)
def test_groups_with_their_own_centres_pass_the_independent_check(net, seed):
    rng = np.random.default_rng(seed)
    groups = {party: str(rng.integers(3)) for party in net.parties if rng.random() < 0.9}
    rule = nc.Central("Z") & nc.Groups(groups, {"0": "Y", "1": net.parties[0]})
    result = nc.maximal_compression(net, rule)
    assert result.network == nc.maximal_compression(net, rule, solver="highs").network
    assert not nc.verify(net, result.network, rule)


def test_risk_and_compare_judge_a_centre_given_its_assets(cli):
    cli("generate random --parties 5 -o s")
    assert "'CCP' has obligations but is absent" in cli("compare s --rule central --centre CCP").err
    Path("s/banks.csv").write_text(Path("s/banks.csv").read_text() + "CCP,20,0\n")
    rules = cli("compare s --rule conservative --centre CCP --solver local --json --report r.html").json["rules"]
    assert rules["central"]["maximal"]["risk"] == cli("risk s --rule central --centre CCP --json").json["risk"]
    original = cli("risk s --rule central --centre CCP --json").json["original_risk"]
    assert original == pytest.approx(rules["central"]["optimal"]["objective_before"])
    assert cli("risk s --rule central --centre CCP").out.startswith("With interbank debts cleared through CCP")
    alone = cli("compare s --rule central --centre CCP").out
    assert ("allows only one network" in alone, "--robust" in alone) == (True, False)


def test_a_centres_summary_and_statements_say_what_it_does(cli, file):
    file("A,B,4\nC,D,3\n"), file("party\nA\nB\n", "groups.csv")
    ran = cli("compress in.csv --rule central --centre b --groups groups.csv --statements out --statement-format html")
    assert "adds 4 to the 7 owed (57.1%). The rule allows no other network." in ran.out
    assert "'b' is taken as a new party, apart from 'B'" in ran.err
    assert ["netting centre" in Path(f"out/{party}.html").read_text() for party in "AC"] == [True, False]
    assert not cli("compress in.csv --rule central --centre B").err


@pytest.mark.parametrize(("debts", "cut", "whole"), [((10, 7, 12), 27, 17), ((2, 7, 12), 17, 2)])
def test_a_ring_with_cash(debts, cut, whole):
    ledger, cash = ledger_of(zip("ABC", "BCA", debts, strict=True)), nc.Cash({"A": 12, "B": 4, "C": 3})
    assert [nc.compress_ledger(ledger, cash, whole_trades=w).results[""].saving for w in (False, True)] == [cut, whole]


@settings(max_examples=100 if LONG else 25)
@given(trades(parties=4, most=9, decimals=0), seeds, st.booleans())
def test_the_most_ends_with_cash_and_in_whole_trades(records, seed, in_sets):
    rng = np.random.default_rng(seed)
    sets = rng.choice(["a", "b"] if in_sets else ["a"], len(records)).tolist()
    ledger = ledger_of(
        [(*r, s) for r, s in zip(records, sets, strict=True)],
        "debtor,creditor,amount,set",
        within="set" if in_sets else (),
    )
    parties, units = sorted({p for r in records for p in r[:2]} - {"EXTERNAL"}), np.array([int(r[2]) for r in records])
    cash, nodes = {party: int(rng.integers(600) * rng.integers(2)) for party in parties}, list(product(parties, "ab"))
    balance = np.array(
        [[(s == own) * ((d == p) - (c == p)) for (d, c, _), s in zip(records, sets, strict=True)] for p, own in nodes]
    )
    purses, have = np.kron(np.eye(len(parties)), np.ones(2)), list(cash.values())
    choices = (np.array(z) * units for z in product((0, 1), repeat=len(units)))
    best = max(ended.sum() for ended in choices if (purses @ np.maximum(balance @ ended, 0) <= have).all())
    matrix = np.block([[balance, -np.eye(len(nodes))], [np.zeros((len(parties), len(units))), purses]])
    bounds, aim = [(0, u) for u in units] + [(0, None)] * len(nodes), np.repeat([-1, 0], [len(units), len(nodes)])
    most = -optimize.linprog(aim, matrix, [0] * len(nodes) + have, bounds=bounds).fun
    cut, whole = (nc.compress_ledger(ledger, nc.Cash(cash), whole_trades=w) for w in (False, True))
    assert (cut.results[""].saving, whole.results[""].saving, whole.results[""].status) == (
        round(most),
        best,
        "optimal",
    )
    after = whole.allocation.to_pandas()
    assert ((after["amount"] == 0) | (after["setoff"] == 0)).all()
    paid = Counter()
    for debtor, creditor, setoff in zip(after["debtor"], after["creditor"], after["setoff"], strict=True):
        paid[debtor] += setoff
        paid[creditor] -= setoff
    assert +paid == +Counter(whole.results[""].payments)


def test_whole_trades_without_cash_end_equal_cycles_and_respect_locks(cli, file):
    file("id,debtor,creditor,amount\nT1,A,B,5\nT2,B,A,2\nT3,B,A,3\nT4,A,B,1\nT5,B,C,4\nT6,C,B,4\n")
    file("kind,id\nlock,T5\n", "limits.csv")
    assert cli("compress in.csv --whole-trades --limits limits.csv -o out.csv").status == 0
    assert [row["amount"] for row in rows("out.csv")] == ["0", "0", "0", "1", "4", "4"]


def test_verify_rejects_a_cut_trade_and_one_cent_too_much_cash(cli, file):
    file("debtor,creditor,amount\nA,B,10.00\nB,C,7.00\nC,A,12.00\n")
    file("party,amount\nA,12\nB,4\nC,3\n", "cash.csv")
    found = cli("compress in.csv --cash cash.csv -o out.csv --payments pay.csv --json").json
    assert found["payments"] == {"A": 0, "B": -3, "C": 3}
    assert rows("pay.csv") == [
        {"party": "B", "pays_in": "0.00", "receives": "3.00"},
        {"party": "C", "pays_in": "3.00", "receives": "0.00"},
    ]
    file("debtor,creditor,amount\nC,A,1.99\n", "greedy.csv")
    lines = [
        "out.csv --cash cash.csv",
        "out.csv",
        "out.csv --cash cash.csv --whole-trades",
        "greedy.csv --cash cash.csv",
    ]
    assert [cli(f"verify in.csv {line}").status for line in lines] == [0, 1, 1, 1]


@pytest.mark.parametrize(
    ("flags", "cash", "words"),
    [
        ("--within dew", "", "no column 'dew'"),
        ("--within note", "", "row 3: the note is empty"),
        ("--cash cash.csv", "A,-1", "row 2: the amount -1 is negative"),
        ("--cash cash.csv", "Q,1", "row 2: 'Q' is not a party"),
        ("--cash cash.csv --rule nonconservative", "A,1", "With cash, debts only shrink"),
        ("--rule central --centre EXTERNAL", "", "the external creditor"),
        ("--rule central", "", "needs a centre"),
        ("--whole-trades --rule hybrid", "", "must be conservative or bilateral"),
    ],
)
def test_bad_input_gets_a_sentence(cli, file, flags, cash, words):
    file("debtor,creditor,amount,due,note\nA,B,5,x,n\nB,A,3,x,\n")
    file(f"party,amount\n{cash}\n", "cash.csv")
    ran = cli(f"compress in.csv {flags}")
    assert (ran.status, words in ran.err) == (2, True)


def test_statements_say_what_happens_and_names_stay_text(cli, file):
    file("id,debtor,creditor,amount,currency\nT1,Ash,<b>=B</b>,10.50,EUR\nT2,<b>=B</b>,=1+1,8,EUR\n")
    for kind in ("html", "xlsx"):
        assert cli(f"compress in.csv --rule nonconservative --statements {kind} --statement-format {kind}").status == 0
    page = Path("html/Ash.html").read_text()
    assert all(
        words in page for words in ("New debt", "Reduced", "never dealt with", "&lt;b&gt;=B", "needs no payment")
    )
    assert "T2" not in page
    cells = Xlsx(Path("xlsx/Ash.xlsx").read_bytes()).cells("Statement")
    assert {("=1+1", "text"), ("10.5", "number"), ("New debt", "text")} <= set(cells["text", "kind"].rows())
