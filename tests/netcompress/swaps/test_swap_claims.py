"""Proposals, bounds and verdicts on small random books, against plain fractions and brute force."""

import itertools
import random
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

import polars as pl
import pytest
from hypothesis import given, settings

import netcompress as nc
from exact_programs import least_cost
from support import LONG, trades

pytestmark = pytest.mark.filterwarnings("ignore::netcompress.Notice")
CENT = Decimal("0.01")
COLUMNS = ("amount", "mtm", "dv01")


@dataclass
class Case:
    """`limits` maps (party, counterparty, column) to a Decimal, or to None for no limit."""

    trades: list[dict]
    limits: dict
    within: bool

    def read(self):
        rows = [(*key, "none" if limit is None else f"{limit:f}") for key, limit in self.limits.items()]
        tolerances = pl.DataFrame(rows, ["party", "counterparty", "column", "limit"], orient="row")
        return nc.read_swaps(as_table(self.trades), tolerances, within=["desk"] * self.within)

    def limit(self, party, other, column):
        for key in [(party, other), (party, "*"), ("*", other), ("*", "*")] if other else [(party, ""), ("*", "")]:
            if (*key, column) in self.limits:
                return self.limits[*key, column]
        is_named = any(key[0] in (party, "*") and key[2] == "amount" for key in self.limits)
        return Decimal(0) if column == "amount" and not other and not is_named else None

    def rows(self):
        """For each limit, its column, a sign for each trade, and the largest change."""
        parties = sorted({trade[end] for trade in self.trades for end in ("debtor", "creditor")})
        desks = [None, *"XY"] if self.within else [None]
        for party, other, desk, column in itertools.product(parties, ["", *parties], desks, COLUMNS):
            signs = [
                ((each["creditor"] == party) - (each["debtor"] == party))
                * (other in ("", each["debtor"], each["creditor"]) and desk in (None, each["desk"]))
                for each in self.trades
            ]
            if other != party and any(signs) and (limit := self.limit(party, other, column)) is not None:
                yield column, signs, Fraction(limit) or (0 if column == "amount" else self.as_zero(column))

    def as_zero(self, column):
        digits = max(len(str(abs(int(each[column] * 100)))) for each in self.trades)
        return Fraction(10 ** max(0, digits - 12), 200)

    def allows(self, remaining):
        shares = [
            1 - Fraction(left) / Fraction(each["amount"]) for each, left in zip(self.trades, remaining, strict=True)
        ]
        gone = {
            name: [Fraction(each[name]) * y for each, y in zip(self.trades, shares, strict=True)] for name in COLUMNS
        }
        return all(0 <= share <= 1 for share in shares) and self.allows_changes(gone)

    def allows_changes(self, changes):
        return all(abs(dot(signs, changes[column])) <= most for column, signs, most in self.rows())

    def most_in_part(self):
        count = len(self.trades)
        rows = {(tuple(int(j == k) for j in range(count)), "<", 1) for k in range(count)}
        for column, signs, most in self.rows():
            figures = [sign * Fraction(each[column]) for sign, each in zip(signs, self.trades, strict=True)]
            rows |= {(tuple(way * figure for figure in figures), "<", most) for way in (1, -1)}
        return -least_cost([-Fraction(each["amount"]) for each in self.trades], sorted(rows))[0]

    def most_in_whole_trades(self):
        rows = [
            ([s * each[name] for s, each in zip(signs, self.trades, strict=True)], most)
            for name, signs, most in self.rows()
        ]
        choices = itertools.product((0, 1), repeat=len(self.trades))
        allowed = (choice for choice in choices if all(abs(dot(choice, row)) <= most for row, most in rows))
        return max(dot(choice, [each["amount"] for each in self.trades]) for choice in allowed)


def dot(left, right):
    return sum(a * b for a, b in zip(left, right, strict=True) if a)


def as_table(rows):
    return pl.DataFrame([{key: f"{v:f}" if isinstance(v, Decimal) else v for key, v in row.items()} for row in rows])


def random_case(seed, count=6):
    """Amounts span up to twelve orders of magnitude, and some differ by a single cent."""
    draw = random.Random(seed)
    low = draw.randrange(8)
    high, parties = draw.randint(low, 12), "ABCD"[: draw.randint(2, 4)]
    rows = []
    for k in range(count):
        amount = draw.randint(1, 999) * 10 ** draw.randint(low, high) * CENT
        if rows and draw.random() < 0.3:
            amount = draw.choice(rows)["amount"] + draw.randint(0, 1) * CENT
        mtm, dv01 = ((amount * draw.randint(-999, 999) / size).quantize(CENT) for size in (9_973, 99_991))
        ends = dict(zip(("debtor", "creditor"), draw.sample(parties, 2), strict=True))
        rows.append({"id": f"T{k}", **ends, "amount": amount, "mtm": mtm, "dv01": dv01, "desk": draw.choice("XY")})
    names, limits = sorted({row[end] for row in rows for end in ("debtor", "creditor")}), {}
    for column in ["dv01", *draw.choices(COLUMNS, k=draw.randrange(5))]:
        party, other = draw.choice(["*", "*", *names]), draw.choice(["", "", "", "*", *names])
        size = abs(draw.choice(rows)[column])
        limit = draw.choice([None, Decimal(0), size, abs(size - CENT), (size / 3).quantize(CENT), size + CENT])
        limits[party, "" if other == party != "*" else other, column] = limit
    if draw.random() < 0.5:
        limits["*", "", "amount"] = None
    return Case(rows, limits, within=draw.random() < 0.2)


def checked(case, proposal):
    """The result, once its amounts and its written figures are seen to keep every limit."""
    after, result = proposal.allocation.to_pandas(), proposal.results[""]
    assert case.allows(after["amount"])
    assert result.terminated == sum(after["setoff"])
    changes = {}
    for name in {"amount", *(column for *_, column in case.limits)}:
        pairs = list(zip(case.trades, map(Fraction, after[name]), map(Fraction, after["amount"]), strict=True))
        assert all(abs(new - Fraction(old[name]) * left / Fraction(old["amount"])) < CENT for old, new, left in pairs)
        changes[name] = [new - Fraction(old[name]) for old, new, _ in pairs]
    assert case.allows_changes(changes)
    return result


def test_a_proposal_keeps_every_limit_and_its_bound_is_the_exact_optimum():
    for seed in range(5_000 if LONG else 12):
        case = random_case(seed)
        result, optimum = checked(case, nc.compress_swaps(case.read())), case.most_in_part()
        step = Fraction(1, 10 ** -result.most_terminated.as_tuple().exponent)
        assert result.most_terminated >= optimum // step * step, seed
        assert (result.status == "optimal") == (result.terminated == result.most_terminated)
        if all(limit is None or limit >= 1 for (*_, column), limit in case.limits.items() if column != "amount"):
            assert optimum - Fraction(result.terminated) <= 1 + optimum / 10**4, seed
            assert Fraction(result.most_terminated) - optimum <= optimum / 10**9, seed


def test_whole_trades_are_the_best_of_all_choices():
    for seed in range(5_000 if LONG else 12):
        case = random_case(seed, count=13 if seed % 25 == 0 else 7)  # More than twelve trades go to CP-SAT.
        result = checked(case, nc.compress_swaps(case.read(), whole_trades=True))
        assert (result.status, result.terminated) == ("optimal", case.most_in_whole_trades()), seed


@settings(max_examples=2_000 if LONG else 12)
@given(trades(exponents=(0, 12)))
def test_with_only_the_amount_at_zero_it_is_conservative_compression(rows):
    table = as_table([dict(zip(("debtor", "creditor", "amount"), row, strict=True)) for row in rows])
    tolerances = pl.DataFrame({"party": ["*"], "column": ["amount"], "limit": [0]})
    proposal, ledger = nc.compress_swaps(nc.read_swaps(table, tolerances)), nc.read_ledger(table)
    result = proposal.results[""]
    assert (result.status, result.gross_after) == ("optimal", nc.maximal_compression(ledger.network()).network.gross)
    after = nc.read_ledger(as_table(proposal.allocation.to_pandas().to_dict("records")))
    assert nc.verify_ledger(ledger, after, nc.Conservative()) == []


def test_verify_agrees_with_fractions_when_one_amount_moves_by_a_cent():
    verdicts = set()
    for seed in range(1_000 if LONG else 4):
        case = random_case(seed, count=4)
        swaps = case.read()
        remaining = nc.compress_swaps(swaps).allocation.to_pandas()["amount"].tolist()
        for k in range(len(remaining)):
            moved = [abs(left - CENT * (j == k)) for j, left in enumerate(remaining)]
            after = as_table([each | {"amount": left} for each, left in zip(case.trades, moved, strict=True)])
            verdicts.add(verdict := nc.audit_swaps(swaps, after.drop("mtm", "dv01")).verified)
            assert verdict == case.allows(moved), (seed, k)
    assert verdicts == {True, False}
