import csv
from decimal import Decimal
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import netcompress as nc
from support import least_conservative_cost, net_positions, rows, trades

ORDERS = ["smallest", "file", "pro-rata"]
PAIR = "id,debtor,creditor,amount,cost\na,A,B,6.00,1\nb,A,B,1.00,1\nc,A,B,3.00,5\nd,B,A,5.00,1\n"


def save(records, name="in.csv", header=("debtor", "creditor", "amount", "id", "currency")):
    with open(name, "w", newline="") as stream:
        csv.writer(stream).writerows(
            [header[: len(records[0])], *([f"{c:f}" if isinstance(c, Decimal) else c for c in r] for r in records)]
        )


def left(name="out.csv"):
    return {row["id"]: row["amount"] for row in rows(name)}


@given(
    trades(parties=4, exponents=(0, 12), most=24),
    st.sampled_from(["conservative", "bilateral", "nonconservative", "hybrid"]),
    st.sampled_from(ORDERS),
    st.sampled_from([3, 4, 5]),
)
def test_the_written_file_is_exact_to_the_cent(cli, records, rule, order, width):
    records = [*records, ("A", "B", Decimal("0.01")), ("B", "A", Decimal("1e13"))]
    save([(*record, f"t{k}", ["EUR", "USD"][k % 2])[:width] for k, record in enumerate(records)])
    assert cli(f"compress in.csv --rule {rule} --allocate {order} -o out.csv").status == 0
    before, after = rows("in.csv"), rows("out.csv")
    assert net_positions(after) == net_positions(before)
    assert [Decimal(row["original"]) for row in after[: len(before)]] == [record[2] for record in records]
    assert all(0 <= Decimal(row["amount"]) == Decimal(row["original"]) - Decimal(row["setoff"]) for row in after)
    assert cli(f"verify in.csv out.csv --rule {rule}").status == 0
    cli(f"compress out.csv --rule {rule} -o again.csv")
    assert not any(Decimal(row["setoff"]) for row in rows("again.csv"))
    largest = max(after, key=lambda row: Decimal(row["amount"]))
    largest["amount"] = f"{Decimal(largest['amount']) + Decimal('0.01'):f}"
    save([list(row.values()) for row in after], "off.csv", list(largest))
    assert cli(f"verify in.csv off.csv --rule {rule}").status == 1


@given(trades(parties=3, most=20), st.randoms(), st.sampled_from(["smallest", "pro-rata"]))
def test_the_order_of_rows_does_not_change_any_trade(cli, records, rng, order):
    records = [(debtor, creditor, amount // 3 + 1, f"t{k}") for k, (debtor, creditor, amount) in enumerate(records)]
    results = []
    for _ in range(2):
        save(rng.sample(records, len(records)))
        cli(f"compress in.csv --allocate {order} -o out.csv")
        results.append(left())
    assert results[0] == results[1]


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("", "5.00 0.00 0.00"),
        ("--allocate file", "1.00 1.00 3.00"),
        ("--allocate pro-rata", "3.00 0.50 1.50"),
        ("--allocate file --weight-column cost", "4.00 1.00 0.00"),
        ("--allocate pro-rata --weight-column cost", "4.29 0.71 0.00"),
        ("--limits locks.csv", "1.00 1.00 3.00"),
    ],
)
def test_a_pairs_setoff_goes_to_its_trades_in_the_stated_order(cli, file, flags, expected):
    file(PAIR), file("kind,id\nlock,b\nlock,c\n", "locks.csv")
    cli(f"compress in.csv -o out.csv {flags}")
    assert list(left().values()) == [*expected.split(), "0.00"]


@pytest.mark.parametrize("solver", ["highs", "flow"])
@given(records=trades(parties=5, most=24), weights=st.lists(st.integers(0, 500), min_size=24, max_size=24))
def test_weights_give_the_cheapest_remaining_trades_with_a_proof(cli, solver, records, weights):
    records = [(*record, weight) for record, weight in zip(records, weights, strict=False)]
    save(records, header=("debtor", "creditor", "amount", "cost"))
    result = cli(
        f"compress in.csv --weight-column cost --solver {solver} -o out.csv --certificate proof.json --json"
    ).json
    paid = sum(Decimal(row["amount"]) * int(row["cost"]) for row in rows("out.csv"))
    assert paid == result["objective_after"] == least_conservative_cost(records, lambda row: row[3])
    assert cli("verify in.csv out.csv --weight-column cost --certificate proof.json").status == 0


def test_currencies_are_never_added(cli, file):
    file("debtor,creditor,amount,currency\nA,B,10.50,EUR\nB,A,900,JPY\nB,A,4,eur\n")
    result = cli("compress in.csv -o out.csv --json").json
    assert result["gross_before"] is result["gross_after"] is None
    assert {code: each["gross_after"] for code, each in result["currencies"].items()} == {"EUR": 6.5, "JPY": 900}
    assert [row["amount"] for row in rows("out.csv")] == ["6.50", "900", "0.00"]


def test_a_new_debt_gets_a_row_of_its_own_and_no_trade_grows(cli, file):
    file("id,debtor,creditor,amount,original\nt1,A,B,5,x\nt2,B,C,5,y\nt3,A,C,1,z\n")
    cli("compress in.csv --rule nonconservative -o out.csv")
    assert Path("out.csv").read_text().splitlines() == [
        "id,debtor,creditor,amount,original_input,original,setoff",
        *("t1,A,B,0,x,5,5", "t2,B,C,0,y,5,5", "t3,A,C,1,z,1,0", ",A,C,5,,0,-5"),
    ]


@pytest.mark.parametrize(
    ("limit", "rule", "gross"),
    [
        ("floor,A,B,3", "conservative", 15),
        ("lock,C,A,", "conservative", 21),
        ("forbid,A,C,", "nonconservative", 9),
        ("cap,A,C,1", "nonconservative", 8),
    ],
)
def test_limits_on_pairs_hold(cli, file, limit, rule, gross):
    (
        file("A,B,10\nB,C,7\nC,A,4\n"),
        file(f"kind,debtor,creditor,amount\n{limit.replace('A,B,3', 'A,B,8')}\n", "limits.csv"),
    )
    assert cli(f"compress in.csv --rule {rule} --limits limits.csv --json").json["gross_after"] == gross
    cli(f"compress in.csv --rule {rule} -o free.csv")
    assert cli(f"verify in.csv free.csv --rule {rule} --limits limits.csv").status == 1


def test_limits_in_conflict_give_status_one_and_their_rows(cli, file):
    file(PAIR), file("kind,id,debtor,creditor,amount\nlock,d,,,\nfloor,,B,A,1\ncap,,A,B,6\n", "limits.csv")
    ran = cli("compress in.csv --limits limits.csv -o out.csv")
    assert (ran.status, Path("out.csv").exists()) == (1, False)
    assert [f"limits.csv, row {k}" in ran.err for k in (2, 3, 4)] == [True, False, True]


def test_verify_sees_a_locked_trade_change_within_its_pair(cli, file):
    file(PAIR), file("kind,id\nlock,b\n", "locks.csv")
    cli("compress in.csv -o out.csv")
    assert "The trade 'b' is locked" in cli("verify in.csv out.csv --limits locks.csv").out


@pytest.mark.parametrize(
    ("limits", "cause"),
    [
        ("lock,zz,,,", "no trade 'zz'"),
        ("ceiling,,A,B,1", "not a kind of limit"),
        ("cap,,A,b,1", "Did you mean 'B'"),
        ("cap,,A,B,", "amount is missing"),
        ("cap,a,,,1", "only a lock"),
    ],
)
def test_a_bad_limit_is_refused_with_its_row(file, limits, cause):
    with pytest.raises(nc.InputError, match=f"limits.csv, row 2: .*{cause}"):
        nc.read_ledger(file(PAIR), limits=file(f"kind,id,debtor,creditor,amount\n{limits}\n", "limits.csv"))


@pytest.mark.parametrize(("groups", "gross"), [("party,country\nA,DE\nB,DE\nC,FR\nD,FR\n", 6), ("party\nA\nB\nC\n", 8)])
def test_compression_stays_within_groups(cli, file, groups, gross):
    file("A,B,1\nB,A,1\nB,C,3\nC,B,3\nC,D,4\nD,C,4\n"), file(groups, "groups.csv")
    assert cli("compress in.csv --groups groups.csv --json").json["gross_after"] == gross


def test_a_statement_shows_one_partys_trades_and_its_unchanged_net_position(cli, file):
    file(PAIR + "e,B,C,2.00,1\n")
    cli("compress in.csv --statements out")
    assert Path("out/C.csv").read_text().splitlines() == [
        "entry,id,debtor,creditor,cost,original,setoff,amount",
        "is owed,e,B,C,1,2.00,0.00,2.00",
        "net position (owes less is owed),,,,,-2.00,0.00,-2.00",
    ]
    assert [row["id"] for row in rows("out/A.csv")] == ["a", "b", "c", "d", ""]


def test_no_name_steers_a_statement_out_of_its_folder_or_onto_another(cli, tmp_path):
    names = ["../up", "..", "a/b", "a\\b", "a_b", "CON", "acme", "ACME", "x" * 400, "銀" * 100, str(tmp_path / "abs")]
    save([(name, "hub", Decimal(1)) for name in names])
    assert cli("compress in.csv --statements out").status == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.csv", "out"]
    assert len({path.name.casefold() for path in Path("out").iterdir() if path.is_file()}) == len(names) + 1


def test_a_certificate_proves_the_optimum_and_nothing_less(cli, file):
    file(PAIR)
    cli("compress in.csv -o out.csv --certificate proof.json")
    assert cli("verify in.csv out.csv --certificate proof.json --json").json["proved_optimal"] is True
    assert cli("verify in.csv in.csv").status == 0
    assert cli("verify in.csv in.csv --certificate proof.json").status == 1
    assert "The proposal is allowed, but" in cli("verify in.csv in.csv --certificate proof.json").out


def test_a_proposal_in_which_nothing_remains_may_be_a_bare_header(cli, file):
    file("A,B,5\nB,A,5\n"), file("A,B,5\nB,A,4\n", "uneven.csv"), file("debtor,creditor,amount\n", "none.csv")
    assert [cli(f"verify {name} none.csv").status for name in ("in.csv", "uneven.csv")] == [0, 1]


def test_one_currency_can_be_compressed_and_proved_alone(cli, file):
    file("debtor,creditor,amount,currency\nA,B,5,EUR\nB,A,4,EUR\nA,B,3,USD\nB,A,3,USD\n")
    cli("compress in.csv --currency eur -o out.csv --certificate proof.json")
    assert [row["amount"] for row in rows("out.csv")] == ["1", "0", "3", "3"]
    assert cli("verify in.csv out.csv --currency EUR --certificate proof.json").status == 0
    assert "no potentials for USD" in cli("verify in.csv out.csv --certificate proof.json").err


def test_new_debts_carry_the_highest_weight_under_its_own_header(cli, file):
    file("debtor,creditor,amount,Cost\nA,B,5,2\nB,C,5,3\n")
    cli("compress in.csv --rule nonconservative --weight-column cost -o out.csv")
    assert [(row["amount"], row["Cost"]) for row in rows("out.csv")] == [("0", "2"), ("0", "3"), ("5", "3")]


def test_currency_codes_under_an_unknown_header_are_never_netted_silently(cli, file):
    file("debtor,creditor,amount,Denom\nA,B,100,EUR\nB,A,100,JPY\n")
    assert "--currency-column 'Denom'" in cli("compress in.csv").err
    assert cli("compress in.csv --json --currency-column Denom").json["currencies"]["EUR"]["gross_after"] == 100
    assert cli("compress in.csv --json --currency-column", "").json["gross_after"] == 0


def test_groups_under_an_unknown_header_are_refused(file):
    with pytest.raises(nc.InputError, match="If 'Netting Set' holds the groups"):
        nc.read_groups(file("party,Netting Set\nA,x\nB,y\n"))


@pytest.mark.parametrize(
    ("proposal", "breach"),
    [
        ("id,debtor,creditor,amount\nb,A,B,5.00\n", "The trade 'b' may not grow, but went from 1 to 5."),
        ("debtor,creditor,amount,original,setoff\nA,B,5.00,10.00,4.99\n", "5 + 4.99 is not 10."),
    ],
)
def test_verify_sees_faults_in_rows_whose_pair_totals_are_right(cli, file, proposal, breach):
    file(PAIR), file(proposal, "after.csv")
    ran = cli("verify in.csv after.csv")
    assert (ran.status, breach in ran.out) == (1, True)


@pytest.mark.parametrize("header", ["Invoice No", "trade_id", "entry"])
def test_a_row_with_any_reference_keeps_its_header_and_never_grows(cli, file, header):
    file(f"{header},debtor,creditor,amount\nI1,A,B,100\nI2,B,C,100\nI3,A,C,10\n")
    cli("compress in.csv --rule nonconservative -o out.csv --statements out")
    assert [(row[header], row["amount"]) for row in rows("out.csv")[2:]] == [("I3", "10"), ("", "100")]
    assert rows("out/A.csv")[0]["entry"] == "owes"


def test_statements_left_from_another_run_get_a_warning(cli, file):
    file("A,B,1\nB,C,1\n"), file("A,B,1\n", "fewer.csv")
    assert not cli("compress in.csv --statements out").err
    assert "does not write: C.csv" in cli("compress fewer.csv --statements out").err


def test_weights_order_a_pairs_trades_under_any_objective(cli, file):
    file(PAIR + "e,B,EXTERNAL,9.00,1\n")
    ran = cli("optimize in.csv --objective entropy --solver exact --weight-column cost --allocate file -o out.csv")
    assert "Weights decide" in ran.err
    assert list(left().values()) == ["4.00", "1.00", "0.00", "0.00", "9.00"]


@pytest.mark.parametrize(
    ("proposal", "status", "words"),
    [
        ("id,a,A,B,5,12,7", 1, "'a' of 'A' to 'B' is said to have been 12, but in.csv has 10."),
        ("id,a,A,B,5,6,1", 1, "is said to have been 6, but in.csv has 10."),
        ("id,z,A,B,5,10,5", 1, "'z' of 'A' to 'B' is said to have been 10, but in.csv has no such row."),
        ("note,a,A,B,5,12,7", 1, "The debt of 'A' to 'B' is said to have been 12, but in.csv has 11."),
        ("note,a,A,B,5,10,5", 0, "Verified"),
        ("id,a,A,B,5,10,5", 0, "leaves out 2 ids"),
        ("id,z,A,B,5,0,-5", 0, "1 id that the original lacks"),
    ],
)
def test_verify_checks_what_a_proposal_says_was_owed(cli, file, proposal, status, words):
    column, row = proposal.split(",", 1)
    file("id,debtor,creditor,amount\na,A,B,10\nb,A,B,1\nc,B,A,6\n")
    file(f"{column},debtor,creditor,amount,original,setoff\n{row}\n", "after.csv")
    ran = cli("verify in.csv after.csv")
    assert (ran.status, words in ran.out) == (status, True), ran.out
    assert cli("verify after.csv after.csv").status == 0
