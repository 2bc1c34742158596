"""`verify` follows each trade, and says what it could not check."""

import csv
from collections import Counter
from decimal import Decimal
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netcompress as nc
from support import LONG, network, rows, seeds, trades

PLAIN, WITH_IDS = "debtor,creditor,amount", "id,debtor,creditor,amount"
RESULT, SETS = f"{WITH_IDS},original,setoff", f"{WITH_IDS},due"
OPPOSED = f"{WITH_IDS} T1,A,B,100 T2,B,A,60"
LOCKED = f"{WITH_IDS} T1,A,B,100 T2,A,B,10 T3,B,A,60"


@pytest.fixture
def verify(cli, file):
    """Verify two tables whose rows are separated by spaces. An underscore stands for a space."""

    def run(before, after, flags=""):
        for name, table in (("before.csv", before), ("after.csv", after), ("locks.csv", "kind,id lock,T2")):
            file(table.replace(" ", "\n").replace("_", " "), name)
        return cli(f"verify before.csv after.csv {flags}")

    return run


@pytest.mark.parametrize(
    ("before", "after", "flags", "breach"),
    [
        (f"{PLAIN}_(EUR) A,B,100 B,A,60", f"{PLAIN},currency A,B,40,JPY", "", "after.csv has trades in JPY"),
        (f"{PLAIN} A,B,$100 B,A,$60", f"{PLAIN}_(EUR) A,B,40", "", "after.csv has trades in EUR"),
        (f"{PLAIN},currency A,B,100,EUR", f"{PLAIN}_(JPY) A,B,100", "--currency EUR", "net debt of 'A'"),
        (f"{WITH_IDS} T1,A,B,100 T2,C,D,10", f"{WITH_IDS} T2,A,B,100 T1,C,D,10", "", "was a debt of 'A' to 'B'"),
        (LOCKED, f"{WITH_IDS} T1,A,B,0 T2,A,B,50", "--rule nonconservative", "'T2' may not grow, but went from 10"),
        (
            f"{SETS} T1,A,B,100,Jan T2,A,B,100,Jun T3,B,A,100,Jan",
            f"{SETS} T1,A,B,100,Jun T2,A,B,0,Jun T3,B,A,0,Jan",
            "--within due",
            "in the set 'Jun' was a debt of 'A' to 'B' in the set 'Jan'",
        ),
        (
            f"{WITH_IDS},currency T1,A,B,5,EUR T2,A,B,5,USD",
            f"{WITH_IDS},currency T2,A,B,5,EUR T1,A,B,5,USD",
            "--rule nonconservative",
            "was in another currency",
        ),
        (LOCKED, f"{PLAIN} A,B,50 A,B,0 B,A,0", "--limits locks.csv", "is locked, but no row of after.csv keeps"),
        (OPPOSED, f"{RESULT} T1,A,B,40,100,60 T2,B,A,0,60,60.99", "", "0 + 60.99 is not 60"),
        (OPPOSED, f"{RESULT} T1,A,B,40,100,60 T2,B,A,0,60,sixty", "", "is not a number"),
        (OPPOSED, f"{RESULT} T1,A,B,40,0,-40", "", "as a new debt does"),
        (OPPOSED, f"{WITH_IDS} T1,A,B,20 T1,A,B,20", "", "has 2 rows, but before.csv has 1"),
        (LOCKED, f"{WITH_IDS} T9,A,B,50", "", "'T9' of 'A' to 'B' is not in before.csv"),
        (f"{WITH_IDS} T1,A,B,100 T1,A,B,10", f"{WITH_IDS} T1,A,B,110 T1,A,B,0", "", "from 100 to 110"),
        (LOCKED, f"{PLAIN},original,setoff A,B,0,100,100 A,B,50,10,-40", "", "from 10 to 50"),
    ],
)
def test_a_proposal_that_changes_a_trade_is_rejected(verify, before, after, flags, breach):
    ran = verify(before, after, flags)
    assert (ran.status, breach in ran.out) == (1, True), ran.out + ran.err


@pytest.mark.parametrize(
    ("before", "after", "flags", "gap"),
    [
        (LOCKED, f"{PLAIN} A,B,50", "--limits locks.csv", "The locks on 1 trade cannot be checked by id"),
        (LOCKED, f"{PLAIN} A,B,40 A,B,10", "--limits locks.csv", "because after.csv has no id column"),
        (f"{PLAIN}_(EUR) A,B,100 B,A,60", f"{PLAIN} A,B,40", "", "because after.csv states none"),
        (f"{SETS} T1,A,B,1,Jan", f"{SETS} T1,A,B,1,Jun", "", "The values in 'due' were not compared"),
        (f"{PLAIN},currency A,B,1,EUR A,B,1,USD", f"{PLAIN},currency A,B,1,EUR", "--currency EUR", "trades in USD"),
    ],
)
def test_what_cannot_be_checked_is_named(verify, before, after, flags, gap):
    assert gap in verify(before, after, flags).out.partition("Not checked:")[2]
    answer = verify(before, after, f"{flags} --json").json
    assert (answer["verified"], gap in " ".join(answer["not_checked"])) == (True, True)


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (f"{WITH_IDS}_(€) T1,A,B,100 T2,B,A,60", f"{WITH_IDS},currency T1,A,B,40,EUR"),
        (f"{WITH_IDS} T1,A,B,1200.5 T2,B,A,60", f"{RESULT.replace(',', ';')} T1;A;B;1.140,50;1.200,50;60,00"),
        (f"{WITH_IDS} T1,A,B,1200.5 T2,B,A,60", f'{RESULT} T1,A,B,1140.50,"1,200.50",60'),
    ],
)
def test_another_notation_is_checked_in_full(verify, before, after):
    answer = verify(before, after, "--json").json
    assert (answer["verified"], answer["not_checked"]) == (True, [])
    assert any("Each trade keeps its id" in sentence for sentence in answer["checked"])


def test_python_is_told_of_a_lock_that_cannot_be_checked(verify):
    verify(LOCKED, f"{PLAIN} A,B,50")
    before, after = nc.read_ledger("before.csv", limits="locks.csv"), nc.read_ledger("after.csv")
    with pytest.warns(nc.Notice, match="cannot be checked by id"):
        assert nc.verify_ledger(before, after, nc.Conservative()) == []


def test_a_certificate_proves_only_the_rule_that_it_was_made_for(cli, file):
    file(f"{PLAIN}\nA,B,10\nB,A,4\nC,D,5\n"), file("kind,debtor,creditor\nlock,B,A\n", "limits.csv")
    cli("compress in.csv --certificate proof.json")
    cli("compress in.csv --rule central --centre D -o central.csv")
    ran = cli("verify in.csv central.csv --rule central --centre D --certificate proof.json")
    assert (ran.status, "but not 'central'" in ran.err) == (2, True)
    with pytest.raises(nc.InputError, match="but not 'central'"):
        nc.verify_certificate(network("A B 1"), network("A B 1"), nc.Central("B"), {})
    cli("compress in.csv --limits limits.csv -o limited.csv --certificate limited.json")
    line = "verify in.csv limited.csv --certificate limited.json"
    assert "that also meets 'limits' removes more" in cli(f"{line} --limits limits.csv").out
    assert cli(line).status == 1


def is_valid(before, after, may_add_debts):
    """The definition, in plain Python, for a proposal that differs from a valid one in one cell."""
    identity, original = ("debtor", "creditor", "currency", "due"), {row["id"]: row for row in before}
    net = Counter()
    for sign, table in ((1, before), (-1, after)):
        for row in table:
            net[row["debtor"], row["currency"], row["due"]] += sign * Decimal(row["amount"])
            net[row["creditor"], row["currency"], row["due"]] -= sign * Decimal(row["amount"])
    known = [row["id"] for row in after if row["id"] in original]
    for row in after:
        amount, was = Decimal(row["amount"]), original.get(row["id"])
        owed = Decimal(was["amount"]) if was else 0
        if was and (amount > owed or any(row[name] != was[name] for name in identity)):
            return False
        if not was and amount and not may_add_debts:
            return False
        if "setoff" in row and not Decimal(row["original"] or 0) == owed == amount + Decimal(row["setoff"] or 0):
            return False
    return not any(net.values()) and len(known) == len(set(known))


def write(name, table):
    with open(name, "w", newline="") as stream:
        (writer := csv.DictWriter(stream, table[0])).writeheader()
        writer.writerows(table)


@settings(max_examples=500 if LONG else 20)
@given(trades(parties=3, exponents=(0, 10), most=10), st.booleans(), st.booleans(), seeds)
def test_any_one_changed_cell_is_rejected_unless_the_proposal_is_still_valid(cli, records, rewired, bare, seed):
    random = Random(seed)
    before = [
        {"id": f"T{k}", "debtor": debtor, "creditor": creditor, "amount": f"{amount:f}"}
        | {"currency": random.choice(["EUR", "USD"]), "due": random.choice(["Jan", "Jun"])}
        for k, (debtor, creditor, amount) in enumerate(records)
    ]
    write("in.csv", before)
    flags = f"--within due --rule {'nonconservative' if rewired else 'conservative'}"
    cli(f"compress in.csv {flags} -o out.csv")
    after = [{name: row[name] for name in (before[0] if bare else row)} for row in rows("out.csv")]
    assert is_valid(before, after, rewired)
    assert cli(f"verify in.csv out.csv {flags}").status == 0
    row = random.choice(after)
    name = random.choice(list(row))
    others = [random.choice(after)[name], ""]
    if name in ("amount", "original", "setoff"):
        others += ["0", *(f"{Decimal(row[name]) + Decimal(step):f}" for step in ("0.01", "-0.01", "0.001"))]
    else:
        others.append("GBP")
    row[name] = random.choice(others)
    write("changed.csv", after)
    if cli(f"verify in.csv changed.csv {flags}").status == 0:
        assert is_valid(before, after, rewired)
