"""Reports with footers, labels and paired columns, in languages whose words the readers do not know."""

import pytest

import netcompress as nc
from support import network

pytestmark = pytest.mark.filterwarnings("ignore::netcompress.Notice")
HEAD = "debtor,creditor,amount"
DEBTS = "Alma Bors 100, Alma Cser 50, Bors Alma 80, Bors Cser 20"
ROWS = "Alma,Bors,100 / Alma,Cser,50 / Bors,Alma,80 / Bors,Cser,20"
SHARED = "Omar Ines 30, Pia Ines 30, Ines Omar 20, Pia Omar 20"


@pytest.fixture
def read(file):
    return lambda text: nc.read_obligations(file(text.replace(" / ", "\n") + "\n"), strict=True)


@pytest.mark.parametrize(
    ("content", "debts"),
    [
        (f"{HEAD} / {ROWS} /  / Tulostettu 1.4.2026 / Sivu 1 (1)", DEBTS),
        (f"```csv / {HEAD} / {ROWS} / ```", DEBTS),
        (f"{HEAD} / Vevő: Alma,, / ,Bors,100 / ,Cser,50 / Vevő: Bors,, / ,Alma,80 / ,Cser,20", DEBTS),
        (f"{HEAD} / Alma,Bors,100 / Alma,Cser,50 / 計,計,150 / Bors,Alma,80 / Bors,Cser,20 / 計,計,100", DEBTS),
        (
            f"{HEAD} / Alma,Bors,100 / Alma,Cser,50 / Alma,Kop,150 / Bors,Alma,80 / Bors,Cser,20 / Bors,Kop,100"
            " / ,,250",
            DEBTS,
        ),
        (f"id,{HEAD} / ,A,B, / N1,,,100 / N2,,,50 / ,B,A, / N3,,,80 / N4,,,20", "A B 150, B A 100"),
        (
            "======  ========  ====== / debtor  creditor  amount / ======  ========  ====== / A       B            100",
            "A B 100",
        ),
        (
            "zo,za,Ines ab,Omar ab,Pia ab,Ines cd,Omar cd,Pia cd / "
            "Hut,90,90,0,0,-30,-30,-30 / Fuel,60,0,60,0,-20,-20,-20",
            SHARED,
        ),
        (
            "zo,za,cd Ines,ab Ines,cd Omar,ab Omar,cd Pia,ab Pia / Hut,90,30,90,30,0,30,0 / Fuel,60,20,0,20,60,20,0",
            SHARED,
        ),
        ("zo,za,Ines,Omar,Pia / Hut,９０．０,60,-30,-30 / Fuel,60,-20,40,-20", SHARED),
    ],
)
def test_the_debts_are_read_without_a_question(read, content, debts):
    assert read(content) == network(debts)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (f"{HEAD} / {ROWS} / Al", "row 6: the creditor is missing"),
        (f"{HEAD} / Alma Trading Ltd,Bors,100 / Alma Tra", "row 3: the creditor is missing"),
        (f"{HEAD} / Alma,Bors,100 / Bors,, / Cser,Alma,20", "row 3: the creditor is missing"),
        (f"{HEAD} / {ROWS} / Dió,Dió,7", "row 6: 'Dió' cannot owe itself"),
        ("zo,za,A,B / Hut,90,45,-45 / Gas,60,#REF!,30 / Tea,8,-4,4", "row 3: the balance of 'A' is the error #REF!"),
    ],
)
def test_a_row_that_may_be_a_damaged_debt_is_refused(read, content, cause):
    with pytest.raises(nc.InputError, match=cause):
        read(content)
