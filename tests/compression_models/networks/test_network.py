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


def test_amounts_add_exactly():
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
        (lambda: nc.Network.from_pandas(pandas.DataFrame({"debtors": ["A"]})), "Did you mean 'debtors'"),
    ],
)
def test_bad_obligations_are_refused_with_the_cause(make, cause):
    with pytest.raises(nc.InputError, match=cause):
        make()
