"""Run one cycle of a netting centre, and write its files."""

from __future__ import annotations

import csv
import datetime
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import polars as pl

from compression_models.errors import InputError, NetcompressError, choose, notify, require_type
from compression_models.networks.money import Amount, to_decimal
from compression_models.networks.network import is_external
from netcompress.ledgers.allocation import STATEMENT_FORMATS
from netcompress.ledgers.csv_statements import checked_names, parties_of, taken_paths
from netcompress.ledgers.journal import write_journal
from netcompress.ledgers.ledger import Ledger
from netcompress.output.escaping import unescape
from netcompress.output.file_names import file_names
from netcompress.output.writing import PathLike, require_writable, write_many, write_table
from netcompress.phrases import some
from netcompress.settlement.brought_forward import with_balances
from netcompress.settlement.check import discrepancies
from netcompress.settlement.cycle import Cycle, Payment
from netcompress.settlement.journal import cycle_entries
from netcompress.settlement.parties import Party
from netcompress.settlement.payment_files import payment_files
from netcompress.settlement.questions import questions_about
from netcompress.settlement.rates import Rate, as_date, checked_rates
from netcompress.settlement.savings import Savings, savings_of
from netcompress.settlement.statements import write_statements
from netcompress.settlement.summary import rates_used, summary

PAYMENTS, POSITIONS, STATEMENTS, PAYMENT_FILES = "payments.csv", "positions.csv", "statements", "payment-files"
CARRIED_FORWARD = "carried-forward.csv"


@dataclass(frozen=True, eq=False, repr=False)
class Settlement:
    """One cycle of a netting centre, as `settle` returns it. Print it for the summary that the command shows.

    Attributes:
        payments: What each party pays in or receives, by party and currency. A party with nothing to pay has none.
        carried_forward: The payments that are not made, because they are below the minimum.
        positions: For each currency, what the centre takes in less what it pays out. It must buy what is negative.
        savings: The payments and the currency exchange without the centre and with it.
        payment_files: The ISO 20022 message of each party that pays, by its name. Without a payment date it is empty.
        rates_used: Each exchange rate that was used, in words, such as "1 EUR = 1.25 USD (1 USD = 0.8 EUR)".
        questions: A sentence about each sign that the inputs do not belong together, such as a mistyped centre.
    """

    payments: tuple[Payment, ...]
    carried_forward: tuple[Payment, ...]
    positions: Mapping[str, Decimal]
    savings: Savings
    payment_files: Mapping[str, bytes]
    rates_used: tuple[str, ...]
    questions: tuple[str, ...]
    _cycle: Cycle

    def write(self, folder: PathLike, *, statement_format: str = "csv") -> None:
        """Write payments.csv, positions.csv, the folder statements and, with a payment date, payment-files.

        With a minimum payment, carried-forward.csv lists the smaller balances as debts to and from the centre.

        Args:
            folder: Where the files go. It is made if need be.
            statement_format: "csv" for a program to read, "xlsx" for a workbook or "html" for a printable page.

        Raises:
            InputError: A file would replace an input or cannot be written, or the folder has a payment file from
                another cycle that this one would not replace.
        """
        folder, names = Path(folder), require_usable_folder(self, folder, statement_format)
        self.write_payments(folder / PAYMENTS)
        positions = [(currency, f"{surplus:f}") for currency, surplus in self.positions.items()]
        _write_rows(positions, ["currency"], ["surplus"], folder / POSITIONS)
        if self._cycle.minimum_payment is not None:
            _write_rows(_carried(self._cycle), ["debtor", "creditor", "currency"], ["amount"], folder / CARRIED_FORWARD)
        write_statements(self._cycle, names, folder / STATEMENTS, statement_format)
        if self.payment_files:
            files = file_names(self.payment_files, "xml")
            write_many(folder / PAYMENT_FILES, ((files[payer], text) for payer, text in self.payment_files.items()))

    def write_payments(self, path: PathLike) -> None:
        """Write the rows of payments.csv to a table of any format, such as a workbook.

        Args:
            path: A table in any format that `Allocation.write` takes.

        Raises:
            InputError: The path is an input, names another format, or cannot be written.
        """
        payments = [(each.party, each.currency, f"{each.pays_in:f}", f"{each.receives:f}") for each in self.payments]
        _write_rows(payments, ["party", "currency"], ["pays_in", "receives"], path)

    def write_journal(self, path: PathLike, *, accounts: Mapping[str, str] | None = None) -> None:
        """Write the journal entries with which each party books its invoices as settled, and its payment.

        If the ledger was read with book values, the difference from each is booked as an exchange gain or loss.

        Args:
            path: A table like that of `Proposal.write_journal`. Each entry is in the currency in which its company
                settles. One that was converted also has its `foreign_amount` and `foreign_currency`.
            accounts: Your own names or numbers for Payables, Receivables, Clearing, Bank, Rounding, Gain and Loss.

        Raises:
            InputError: The path is an input, names another format, or cannot be written.
        """
        ledger = self._cycle.ledger
        write_journal(cycle_entries(self._cycle), ledger.trades, ledger.credit_notes, path, accounts)

    def __repr__(self) -> str:
        return summary(self._cycle, self.savings)


def settle(
    ledger: Ledger,
    *,
    centre: str,
    rates: Mapping[str, Amount | Rate] | None = None,
    parties: Mapping[str, Party | str] | None = None,
    payment_date: datetime.date | str | None = None,
    minimum_payment: Amount | None = None,
    brought_forward: Ledger | None = None,
) -> Settlement:
    """Net invoices in any currencies into one payment for each party, to or from a netting centre.

    Each party's invoices are converted and added in exact fractions. The total is rounded once, half to even, to the
    minor unit of its currency. A check that shares no code with this calculation then confirms every payment.

    Args:
        ledger: The invoices, from `read_ledger`. Debts to the external creditor take no part.
        centre: The name of the netting centre. It may be one of the ledger's parties, and then makes no payment for
            its own invoices.
        rates: For each currency, its units for one unit of a common base, as `read_rates` gives them. They are
            needed only if some party settles in another currency than that of its invoices.
        parties: For each party, a `Party` as `read_parties` gives them, or just the currency in which it settles.
            With the currency "", a party makes or receives one payment in each invoice currency. By default
            every party does so.
        payment_date: The day on which the banks are to pay. With it, the result has ISO 20022 payment files.
        minimum_payment: A payment that is worth less than this is not made, but carried forward. It is in the centre's
            currency, or else in the one currency of all the payments.
        brought_forward: The balances that the last cycle carried forward, as `read_ledger` reads them from its
            carried-forward.csv. They are settled with the invoices.

    Returns:
        The payments, the centre's position in each currency, and what the cycle saves.

    Raises:
        InputError: A rate is missing or not positive, a party is not listed, a payment would be in a currency with no
            minor unit, or a payment file lacks a party's bank details.

    Example:
        >>> import netcompress as nc, polars as pl
        >>> invoices = {"debtor": ["A", "B"], "creditor": ["B", "A"], "amount": [125, 40], "currency": ["USD", "EUR"]}
        >>> ledger, rates = nc.read_ledger(pl.DataFrame(invoices)), {"EUR": 1, "USD": "1.25"}
        >>> nc.settle(ledger, centre="Treasury", rates=rates, parties={"A": "EUR", "B": "USD"}).positions
        {'EUR': Decimal('60.00'), 'USD': Decimal('-75.00')}
    """
    require_type(ledger, Ledger)
    require_type(centre, str)
    if brought_forward is not None:
        require_type(brought_forward, Ledger)
        ledger = with_balances(ledger, brought_forward, centre)
    parties = dict.fromkeys(parties_of(ledger), "") if parties is None else parties
    for table in (parties, {} if rates is None else rates):
        require_type(table, Mapping)
    listed = {name: each if isinstance(each, Party) else Party(currency=each or "") for name, each in parties.items()}
    day = None if payment_date is None else as_date(payment_date, "payment date")
    given_rates = None if rates is None else checked_rates(rates)
    cycle = Cycle(ledger, centre, given_rates, listed, _checked_minimum(minimum_payment), day, brought_forward)
    currencies = {name: party.currency for name, party in listed.items()}
    figures = cycle.payments, cycle.carried_forward, cycle.positions
    if found := list(discrepancies(ledger, centre, cycle.rates, currencies, *figures)):
        raise NetcompressError(f"The settlement failed its independent check, so it must not be used. {found[0]}")
    files = {} if day is None else payment_files(cycle, day)
    _tell_of_external_debts(ledger)
    for question in (questions := tuple(questions_about(cycle))):
        notify(question)
    if "setoff" in ledger.trades.columns and not ledger.trades["setoff"].null_count():
        notify(
            f"{ledger.source} is a result of compress, so this cycle settles the debts that remain in it. To settle "
            "what the compression discharged, as after compress --cash, add --amount-column setoff."
        )
    savings = savings_of(cycle)
    return Settlement(*figures, savings, files, rates_used(cycle, savings.currency), questions, cycle)


def _checked_minimum(written: Amount | None) -> Decimal | None:
    if written is None:
        return None
    text = f"{written:f}" if isinstance(written, Decimal) else str(written)
    if not re.fullmatch(r"[0-9]+(\.[0-9]+)?", text):
        raise InputError(f"The minimum payment {text!r} must be a plain number with no sign, such as 1000 or 99.50.")
    if isinstance(written, str) and re.fullmatch(r"[1-9][0-9]{0,2}\.[0-9]{3}", text):
        as_thousands, as_decimal = text.replace(".", ""), f"{text}0"
        raise InputError(f"The minimum payment {text} can be read in two ways. Write {as_thousands} or {as_decimal}.")
    return Decimal(text)


def require_usable_folder(
    settlement: Settlement, folder: PathLike, statement_format: str, others: Sequence[PathLike] = ()
) -> dict[str, str]:
    """Check every file and the `others` before any is written, and return the name of each party's statement."""
    choose("format of statements", statement_format, dict.fromkeys(STATEMENT_FORMATS))
    folder, cycle = Path(folder), settlement._cycle
    if folder.suffix.lower() in (".csv", ".xlsx") and not folder.is_dir():
        raise InputError(f"A cycle is written to a folder, not to {folder}. For one table, add --payments {folder}.")
    messages = set(file_names(settlement.payment_files, "xml").values())
    if stale := sorted(path.name for path in (folder / PAYMENT_FILES).glob("*.xml") if path.name not in messages):
        raise InputError(
            f"{folder / PAYMENT_FILES} holds {some(stale)} from another cycle, which could be sent to a bank by "
            "mistake. Remove the old payment files, or write to another folder."
        )
    paths = [
        folder / PAYMENTS,
        folder / POSITIONS,
        folder / CARRIED_FORWARD,
        *taken_paths(folder / PAYMENT_FILES, messages),
    ]
    require_writable([*paths, *others], [each.source for each in (cycle.ledger, cycle.brought_forward) if each])
    if not set(_listed_in(folder / CARRIED_FORWARD)) <= set(_carried(cycle)):
        raise InputError(
            f"{folder} holds {CARRIED_FORWARD} from another cycle, whose balances would be lost. If this is the next "
            f"cycle, add --brought-forward {folder / CARRIED_FORWARD} and write to a new folder. If this run corrects "
            "that cycle, remove the file."
        )
    return checked_names(
        cycle.ledger, file_names(cycle.accounts, statement_format), folder / STATEMENTS, statement_format
    )


def _carried(cycle: Cycle) -> list[tuple[str, ...]]:
    """The rows of carried-forward.csv."""
    return [
        (*cycle.payer_and_payee(each), each.currency, f"{each.pays_in or each.receives:f}")
        for each in cycle.carried_forward
    ]


def _listed_in(path: Path) -> list[tuple[str, ...]]:
    """The rows of an earlier carried-forward.csv, if there is one."""
    lines = path.read_text("utf-8", errors="replace").splitlines(keepends=True)[1:] if path.is_file() else []
    return [tuple(map(unescape, row)) for row in csv.reader(lines) if row]


def _write_rows(rows: Sequence[tuple[str, ...]], texts: list[str], numbers: list[str], path: PathLike) -> None:
    write_table(pl.DataFrame(rows, dict.fromkeys([*texts, *numbers], pl.String), orient="row"), path, numbers=numbers)


def _tell_of_external_debts(ledger: Ledger) -> None:
    for code, book in ledger.books.items():
        network = book.network
        if units := int(network.units[is_external(network)].sum()):
            amount = f"{to_decimal(units, network.decimals):,f} {code or network.currency}"
            notify(
                f"The {amount} that is owed to the external creditor {network.external!r} is not settled. If that is "
                "an ordinary party, give the external creditor another name with --external."
            )
