"""Whole trades are exact to the cent at any mix of sizes, and every claim agrees with brute force."""

import os
import signal
from collections import Counter
from decimal import Decimal
from fractions import Fraction
from itertools import compress, product
from random import Random

import numpy as np
import pytest
from scipy import sparse

import netcompress as nc
from netcompress.ledgers.whole import search
from netcompress.ledgers.whole.trades import Incumbent, LimitRows, Trades
from support import LONG

pytestmark = pytest.mark.filterwarnings("ignore:.*(mirror|repeat) each other")  # as random trades often do
PLAIN = "debtor,creditor,amount"


@pytest.fixture(params=["enumeration", "CP-SAT"])
def method(request, monkeypatch):
    """Small groups are enumerated, so that must be switched off for them to test the solver of the large ones."""
    if request.param == "CP-SAT":
        monkeypatch.setattr(search, "MOST_ENUMERATED", 0)


@pytest.mark.parametrize(
    ("trades", "cash", "removed"),
    [
        ("C,A,0.41 B,A,10000000.00 B,C,20000000.00", "A,10000000.00 B,20000000.00 C,10000000.00", "20000000.41"),
        ("A,C,50000000.00 C,A,50000000.00 B,C,100000000.00 C,B,100000000.01", "", "100000000.00"),
        (
            "B,C,9999999.99 A,B,29999999.99 B,A,10000000.01 B,A,9999999.99 B,A,10000000.00 C,A,9999999.99",
            "",
            "69999999.97",
        ),
        (  # CP-SAT's presolve loses this optimum.
            "B,A,199999999.99 A,B,100000000 A,B,299999999.99 A,B,199999999.99 A,B,2000000000 A,B,200000000 "
            "B,A,999999999.99 A,B,3000000000.01 A,B,300000000",
            "A,100000000",
            "2099999999.97",
        ),
    ],
)
def test_cents_count_beside_tens_of_millions(cli, file, method, trades, cash, removed):
    file("\n".join([PLAIN, *trades.split()])), file("\n".join(["party,amount", *cash.split()]), "cash.csv")
    found = cli(f"compress in.csv --whole-trades --json {'--cash cash.csv' if cash else ''}").json
    assert (found["gross_before"] - found["gross_after"], found["status"]) == (Decimal(removed), "optimal")


class Case:
    """A random ledger of up to ten trades, in cents, whose amounts are near multiples of very different sizes."""

    def __init__(self, seed):
        random = Random(seed)
        parties, sizes = "ABCD"[: random.randint(2, 4)], [10 ** random.randint(0, 13) for _ in range(2)]

        def amount():
            return max(1, random.choice(sizes) * random.randint(1, 3) + random.choice([-1, 0, 0, 0, 1]))

        sets, weights = random.choice(["a", "a", "ab"]), random.choice([[1], [1], [0, 1, 7, 1_001]])
        self.trades = [
            (*random.sample(parties, 2), amount(), random.choice(sets), random.choice(weights))
            for _ in range(random.randint(2, 10))
        ]
        named = sorted({party for trade in self.trades for party in trade[:2]})
        self.cash = {party: amount() * random.randint(0, 1) for party in named} if random.random() < 0.6 else {}
        self.is_bilateral = not self.cash and random.random() < 0.2
        self.rule = nc.Bilateral() if self.is_bilateral else nc.Conservative()
        if self.cash:
            self.rule = nc.Cash({party: euros(cents) for party, cents in self.cash.items()})
        self.factors, self.least, self.most = {}, 0, 0
        first, last, side, kind = self.trades[0][:2], self.trades[-1][:2], amount(), random.randrange(8)
        if kind == 0:
            self.factors, self.least, self.most = {first: 1}, side, 10**20
            self.rule &= nc.Limits([nc.Limit(*first, floor=euros(side))])
        elif kind == 1:
            self.factors, self.least, self.most = {first: 1}, 0, side
            self.rule &= nc.Limits([nc.Limit(*first, cap=euros(side))])
        elif kind == 2:
            self.factors, self.least, self.most = {first: Fraction(1, 10), last: Fraction(3, 10)}, 0, side
            self.rule &= nc.LinearRule({pair: float(each) for pair, each in self.factors.items()}, upper=euros(side))

    def ledger(self, file):
        lines = (f"{d},{c},{euros(cents)},{label},{weight}" for d, c, cents, label, weight in self.trades)
        return nc.read_ledger(file("\n".join([f"{PLAIN},set,w", *lines])), within="set", columns={"weight": "w"})

    def remaining(self, terminated):
        """The weighted gross in cents after this choice, or None if the choice is not allowed."""
        paid, drawn = Counter(), Counter()
        for debtor, creditor, cents, label, _ in compress(self.trades, terminated):
            paid[debtor, label, self.is_bilateral and creditor] += cents
            paid[creditor, label, self.is_bilateral and debtor] -= cents
        for (party, *_), cents in paid.items():
            drawn[party] += max(cents, 0)
        kept = [trade for trade, is_gone in zip(self.trades, terminated, strict=True) if not is_gone]
        limited = sum(self.factors.get(trade[:2], 0) * trade[2] for trade in kept)
        if self.least <= limited <= self.most and all(drawn[party] <= self.cash.get(party, 0) for party in drawn):
            return sum(trade[2] * trade[4] for trade in kept)
        return None

    def optimum(self):
        values = map(self.remaining, product((False, True), repeat=len(self.trades)))
        return min((value for value in values if value is not None), default=None)


def euros(cents):
    return Decimal(cents).scaleb(-2)


def test_every_claim_agrees_with_brute_force(file, method):
    for seed in range(5_000 if LONG else 60):
        case = Case(seed)
        if (optimum := case.optimum()) is None:
            with pytest.raises(nc.InfeasibleError):
                nc.compress_ledger(case.ledger(file), case.rule, whole_trades=True)
            continue
        proposal = nc.compress_ledger(case.ledger(file), case.rule, whole_trades=True)
        found, result = case.remaining(list(proposal.allocation.to_pandas()["amount"] == 0)), proposal.results[""]
        assert (found, result.status, result.bound) == (optimum, "optimal", float(euros(optimum))), seed


def test_cp_sat_agrees_with_enumeration_on_large_amounts_that_differ_by_a_unit():
    no_limits = LimitRows(sparse.csr_array((0, 12), dtype=np.int64), np.zeros(0, int), np.zeros(0, int))
    for seed in range(5_000 if LONG else 150):
        random = np.random.default_rng(seed)
        sizes = 10 ** (random.integers(8, 15) + random.integers(0, 2, 15))
        amounts = sizes * random.integers(1, 4, 15) + random.integers(-1, 2, 15)
        debtors, creditors = np.array([random.permutation(3)[:2] for _ in range(12)]).T
        cash = amounts[12:] * random.integers(0, 2, 3)
        trades = Trades(debtors, creditors, amounts[:12], np.ones(12, int), np.arange(3), cash, no_limits)
        found = search.solve_with_cp_sat(trades, Incumbent.unsolved(bound=10**20), 10, lambda: 60)
        assert found.value == found.bound == search.try_every_choice(trades).value, seed


def test_a_cap_that_shared_cash_cannot_meet_is_reported_as_impossible(file):
    ledger = nc.read_ledger(file(f"{PLAIN},set\nA,B,10,x\nA,B,10,y"), within="set")
    with pytest.raises(nc.InfeasibleError, match="No choice of whole trades"):
        nc.compress_ledger(ledger, nc.Cash({"A": 10}) & nc.Limits([nc.Limit("A", "B", cap=5)]), whole_trades=True)


def test_the_bound_is_true_when_the_search_is_cut_short(file, monkeypatch):
    for name in ("MOST_ENUMERATED", "MOST_PROVABLE"):
        monkeypatch.setattr(search, name, 0)
    statuses = Counter()
    for case in map(Case, range(1_000 if LONG else 40)):
        if (optimum := case.optimum()) is not None:
            result = nc.compress_ledger(case.ledger(file), case.rule, whole_trades=True).results[""]
            statuses[result.status] += 1
            if result.status == "optimal":
                assert result.goal.exact(result.network) == euros(optimum)
            else:
                assert Decimal(result.bound) <= euros(optimum) <= result.goal.exact(result.network)
    assert statuses["feasible"] > 5


def test_values_beyond_64_bits_get_a_true_bound_and_no_false_proof(file, monkeypatch):
    large = 10**17
    lines = [f"A,B,{large},{large}", f"A,B,{large},{large + 1}", f"B,A,{large},1", "A,B,3,7", "B,A,2,1", "B,A,1,1"]
    ledger = nc.read_ledger(file("\n".join([f"{PLAIN},w", *lines, "B,A,5,1"])), columns={"weight": "w"})
    result = nc.compress_ledger(ledger, whole_trades=True).results[""]
    assert (result.goal.exact(result.network), result.status) == (large**2 + 5, "optimal")
    monkeypatch.setattr(search, "MOST_ENUMERATED", 0)
    result = nc.compress_ledger(ledger, whole_trades=True).results[""]
    assert (Decimal(result.bound) <= large**2 + 5, result.status) == (True, "feasible")


def synthetic_book(file, currencies=("EUR",)):
    network = nc.generate("scale-free", parties=30, links=400).network
    trades = [trade for trade in network.obligations() if trade[1] != "EXTERNAL"]
    lines = (f"{d},{c},{amount},{code}" for code in currencies for d, c, amount in trades)
    cash = nc.Cash({party: sum(a for d, _, a in trades if d == party) / 20 for party in network.parties})
    return nc.read_ledger(file("\n".join([f"{PLAIN},currency", *lines]))), cash


def test_the_dive_comes_near_the_bound(file, monkeypatch):
    monkeypatch.setattr(search, "MOST_PROVABLE", 0)
    result = nc.compress_ledger(*synthetic_book(file), whole_trades=True).results["EUR"]
    assert (result.status, result.reason) == ("feasible", "too large to prove")
    assert 0.9 * result.possible_saving < result.saving < result.possible_saving


def test_a_choice_from_highs_is_kept_but_its_proof_is_not(file, monkeypatch):
    monkeypatch.setattr(search, "solve_with_cp_sat", lambda trades, start, *_: start)
    lines = [f"A,B,{amount}" for amount in (3, 5, 9, 17, 33, 65)] + [f"B,A,{amount}" for amount in (8, 26, 98, 7, 11)]
    result = nc.compress_ledger(nc.read_ledger(file("\n".join([*lines, "A,B,1"]))), whole_trades=True).results[""]
    assert (result.saving, result.status) == (2 * 132, "feasible")


def test_ctrl_c_is_reported_as_an_interrupt_and_ends_the_search_in_every_currency(file):
    signals = [signal.SIGINT]

    def interrupt_once(seconds, best):
        if signals:
            os.kill(os.getpid(), signals.pop())

    book = synthetic_book(file, ("EUR", "USD"))
    results = nc.compress_ledger(*book, whole_trades=True, time_limit=60, progress=interrupt_once).results.values()
    assert [(each.reason, each.status, each.saving > 0) for each in results] == [("interrupted", "feasible", True)] * 2
