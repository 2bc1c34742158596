import re
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pandas
import pytest
from hypothesis import given

import netcompress as nc
from support import amounts, network, networks, trades


@given(trades())
def test_the_order_of_rows_does_not_matter(rows):
    assert nc.Network.from_obligations(rows) == nc.Network.from_obligations(reversed(rows))


@given(networks())
def test_every_conversion_gives_the_network_back(net):
    assert nc.Network.from_numpy(net.to_numpy(), parties=net.parties) == net
    assert nc.Network.from_scipy(net.to_scipy(), parties=net.parties) == net
    assert nc.Network.from_pandas(net.to_pandas()) == net
    assert nc.Network.from_networkx(net.to_networkx()) == net


def test_figuresadd_exactly():
    assert amounts(nc.Network.from_obligations([("A", "B", 0.1), ("A", "B", 0.2)])) == {("A", "B"): Decimal("0.3")}
    assert network("A B 10000000000000.01, B A 0.02").net_positions()["A"] == Decimal("9999999999999.99")


def test_excess_is_the_gross_beyond_the_net_debts():
    assert network("A B 10, B C 7, C A 4").excess == 21 - 6


def test_a_matrix_with_unsorted_names_keeps_who_owes_whom():
    assert nc.Network.from_numpy([[0, 1, 5], [2, 0, 0]], parties="BA") == network("B A 1, A B 2, B X 5")


def test_the_currency_survives_compression_and_tells_networks_apart():
    euros = replace(network("A B 10, B A 4"), currency="EUR")
    assert repr(nc.maximal_compression(euros).network) == "<Network: 2 parties, 1 links, gross 6 EUR>"
    assert nc.maximal_compression(euros, nc.Central("Hub")).network.currency == "EUR"
    assert euros != replace(euros, currency="JPY")
    assert euros == network("A B 10, B A 4")


def test_a_matrix_and_its_compression_come_back_in_the_order_asked_for():
    names, matrix = ["West", 7, "East"], [[0, 5, 0, 1], [0, 0, 4, 0], [3, 0, 0, 2]]
    net = nc.Network.from_numpy(matrix, parties=names)
    assert net.to_numpy(parties=names).tolist() == net.to_scipy(parties=names).toarray().tolist() == matrix
    labelled = nc.maximal_compression(net).network.to_pandas(parties=iter(names), matrix=True)
    assert labelled.to_numpy().tolist() == [[0, 2, 0, 1], [0, 0, 1, 0], [0, 0, 0, 2]]
    assert list(labelled.columns) == [*labelled.index, "EXTERNAL"] == ["West", "7", "East", "EXTERNAL"]
    rows = net.to_pandas(parties=names).to_numpy().tolist()
    assert rows[:3] == [["West", "7", 5], ["West", "EXTERNAL", 1], ["7", "East", 4]]


def test_a_notebook_shows_the_largest_debts_with_names_as_text():
    rows = [("<script>", "A&B", "1234.50"), *((f"P{k}", "A&B", k) for k in range(1, 12))]
    page = nc.Network.from_obligations(rows, currency="<b>")._repr_html_()
    assert "13 parties and 12 links, with a gross of 1,300.50 &lt;b&gt;. The 10 largest are shown." in page
    assert re.findall("<td[^>]*>(.*?)</td>", page)[:4] == ["&lt;script&gt;", "A&amp;B", "1,234.50", "P11"]
    assert ">P2<" not in page


@pytest.mark.parametrize(("parties", "arrows", "heat_maps"), [(0, 0, 0), (3, 3, 0), (40, 0, 1)])
def test_a_network_plots_as_arrows_or_as_a_heat_map(parties, arrows, heat_maps):
    from matplotlib import pyplot

    ring = nc.Network.from_obligations((f"$\\bad{k}$", f"$\\bad{(k + 1) % parties}$", 1) for k in range(parties))
    axes = ring.plot()
    axes.figure.canvas.draw()
    pyplot.close(axes.figure)
    assert (len(axes.patches), len(axes.images)) == (arrows, heat_maps)


def test_a_frame_gets_the_checks_of_a_file():
    frame = pandas.DataFrame({"debtor": ["A", "B", "A"], "creditor": ["B", "A", "B"], "amount": [100, 100, 30]})
    mixed = frame.assign(currency=["EUR", "JPY", "EUR"])
    with pytest.raises(nc.InputError, match="EUR, JPY, which are never added"):
        nc.Network.from_pandas(mixed)
    assert repr(nc.Network.from_pandas(mixed, currency="eur")) == "<Network: 2 parties, 1 links, gross 130 EUR>"
    with pytest.warns(nc.Notice, match="'T1' was used before"):
        nc.Network.from_pandas(frame.assign(id=["T1", "T2", "T1"]))
    assert nc.Network.from_pandas(frame.assign(status=["open", "paid", "open"]), where="status=open").gross == 130


@pytest.mark.parametrize(
    "figures", [[1.0, 2.0], [1 / 3, 1e-7], [Decimal("1.50"), 2], ["1.250", "2.500"], [1e15, 0.5], []]
)
@pytest.mark.parametrize("names", [["A", "NA"], [1, 2], [1.0, 2.5], [(1, 2), "B"]])
def test_a_plain_frame_gives_exactly_what_its_rows_give(names, figures):
    rows = list(zip(names, names[::-1], figures, strict=False))
    framed = nc.Network.from_pandas(pandas.DataFrame(rows, columns=["debtor", "creditor", "amount"]))
    assert repr(list(framed.obligations())) == repr(list(nc.Network.from_obligations(rows).obligations()))


def test_a_labelled_matrix_comes_back_from_pandas():
    net = network("West East 5.5, East North 2, North X 1")
    matrix = net.to_pandas(parties=["West", "North", "East"], matrix=True)
    assert nc.Network.from_pandas(matrix, rows="debtors") == net


def test_a_graph_keeps_its_currency_and_never_adds_two():
    graph = nc.Network.from_obligations([("A", "B", 100)], currency="EUR").to_networkx()
    assert nc.Network.from_networkx(graph).currency == "EUR"
    graph.add_edge("B", "A", amount=100, currency="JPY")
    with pytest.raises(nc.InputError, match="EUR, JPY, which are never added"):
        nc.Network.from_networkx(graph)


def test_a_network_cannot_be_changed():
    with pytest.raises(ValueError, match="read-only"):
        network("A B 1").units[0] = 2


def test_too_many_digits_are_rounded_with_a_notice():
    with pytest.warns(nc.Notice, match="rounded to 5 decimals"):
        assert network("A B 10000000000000.123456789").gross == Decimal("10000000000000.12346")


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: network("A B -1"), "not negative"),
        (lambda: network("A B nan"), "finite"),
        (lambda: network("A A 1"), "cannot owe itself"),
        (lambda: network("EXTERNAL A 1"), "cannot be a debtor"),
        (lambda: network("A B 1e19"), "past the limit"),
        (lambda: nc.Network.from_numpy([[0, np.inf], [0, 0]]), "finite"),
        (lambda: nc.Network.from_numpy(np.zeros((2, 4))), "shape"),
        (lambda: nc.Network.from_numpy(np.zeros((2, 2)), parties="AA"), "distinct"),
        (lambda: nc.Network.from_numpy([["A", "B"], [1, 2]]), "only numbers"),
        (lambda: nc.Network.from_numpy(pandas.DataFrame(np.eye(2), ["A", "B"], ["B", "A"])), "not in the order"),
        (lambda: nc.Network.from_obligations([("A", None, 1)]), "has no creditor"),
        (lambda: nc.Network.from_obligations([(np.nan, "B", 1)]), "has no debtor"),
        (lambda: nc.Network.from_obligations([("A", "B", 1, "EUR")]), "a debtor, a creditor and an amount"),
        (lambda: network("A B 1").to_numpy(parties="A"), "leaves out 'B'"),
        (lambda: network("A B 1").to_numpy(parties="ABA"), "each party once"),
        (lambda: network("A B 1").to_numpy(parties="Ab"), "Did you mean 'B'"),
        (lambda: nc.Network.from_pandas(pandas.DataFrame({"debtors": ["A"]})), "Did you mean 'debtors'"),
    ],
)
def test_bad_obligations_are_refused_with_the_cause(make, cause):
    with pytest.raises(nc.InputError, match=cause):
        make()
