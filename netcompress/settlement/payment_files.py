"""Payment instructions for the banks, as ISO 20022 pain.001.001.09 messages."""

from __future__ import annotations

import datetime
import hashlib
import json
import re
from collections.abc import Sequence
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from compression_models.errors import InputError
from netcompress.settlement.cycle import Cycle
from netcompress.settlement.parties import Party

NAMESPACE = "urn:iso:std:iso:20022:tech:xsd:pain.001.001.09"
_MOST_DIGITS = 18  # of an amount or a control sum
_LONGEST = {"name": 140, "account": 34, "town": 35, "bank code": 35}
_CLEARING_SYSTEMS = {code[:2]: code for code in "AUBSB CACPA CNAPS GBDSC HKNCC INFSC JPZGN NZNCC USABA ZANCC".split()}
_CONTROL_CHARACTER = re.compile(r"[\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]")


class Transfer(NamedTuple):
    currency: str
    payer: str
    payee: str
    amount: Decimal


def payment_files(cycle: Cycle, date: datetime.date) -> dict[str, bytes]:
    """The message of each party that pays, the centre included, by the party's name."""
    by_payer: dict[str, list[Transfer]] = {}
    for payment in cycle.payments:
        ends = cycle.payer_and_payee(payment)
        by_payer.setdefault(ends[0], []).append(Transfer(payment.currency, *ends, payment.pays_in or payment.receives))
    for name in dict.fromkeys([cycle.centre, *(payment.party for payment in cycle.payments)]):
        _require_bank_details(name, cycle.parties.get(name))
    return {payer: _message(cycle, sorted(transfers), date) for payer, transfers in by_payer.items()}


def _require_bank_details(name: str, party: Party | None) -> None:
    if party is None:
        raise InputError(
            f"Payment files need the bank details of the centre. Add a row for {name!r} to the table of --parties."
        )
    needed = {
        "iban or account": party.iban or party.account,
        "bic": party.bic,
        "town": party.town,
        "country": party.country,
    }
    if missing := [column for column, cell in needed.items() if not cell]:
        raise InputError(
            f"Payment files need more details of {name!r}. "
            f"Fill in these columns: {', '.join(missing)}. They belong in the table of --parties."
        )
    texts = {"name": name, "account": "" if party.iban else party.account, "town": party.town}
    for what, text in (texts | {"bank code": party.bank_code}).items():
        if len(text) > _LONGEST[what]:
            raise InputError(f"The {what} of {name!r} is over {_LONGEST[what]} characters, the most in a payment file.")
        if _CONTROL_CHARACTER.search(text):
            raise InputError(f"The {what} of {name!r} has a control character, which a payment file cannot hold.")


def _message(cycle: Cycle, transfers: Sequence[Transfer], date: datetime.date) -> bytes:
    """One payer's transfers, in a batch for each currency."""
    payer, document = transfers[0].payer, Element("Document", xmlns=NAMESPACE)
    body = _add(document, "CstmrCdtTrfInitn")
    header = _add(body, "GrpHdr")
    _add(header, "MsgId", _identifier("M", cycle, transfers, date))
    _add(header, "CreDtTm", datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"))
    _add_totals(header, transfers)
    _add(header, "InitgPty/Nm", payer)
    for _, of_currency in groupby(transfers, key=lambda transfer: transfer.currency):
        batch, own = _add(body, "PmtInf"), list(of_currency)
        _add(batch, "PmtInfId", _identifier("B", cycle, own, date))
        _add(batch, "PmtMtd", "TRF")
        _add_totals(batch, own)
        _add(batch, "ReqdExctnDt/Dt", date.isoformat())
        _add_party(batch, "Dbtr", payer, cycle.parties[payer])
        _add_bank(batch, "DbtrAgt", cycle.parties[payer])
        for transfer in own:
            entry, payee = _add(batch, "CdtTrfTxInf"), cycle.parties[transfer.payee]
            _add(entry, "PmtId/EndToEndId", _identifier("T", cycle, [transfer], date))
            _add(entry, "Amt/InstdAmt", f"{transfer.amount:f}").set("Ccy", transfer.currency)
            _add_bank(entry, "CdtrAgt", payee)
            _add_party(entry, "Cdtr", transfer.payee, payee)
            _add(entry, "RmtInf/Ustrd", f"Netting settlement of {date.isoformat()}")
    ElementTree.indent(document)
    return ElementTree.tostring(document, encoding="UTF-8", xml_declaration=True) + b"\n"


def _identifier(kind: str, cycle: Cycle, transfers: Sequence[Transfer], date: datetime.date) -> str:
    """An id of 35 characters that depends only on the day, the accounts and the amounts.

    Running a cycle again therefore repeats it, and the bank can reject the duplicate.
    """

    def account(name: str) -> tuple[str, str]:
        party = cycle.parties[name]
        return name, party.iban or party.bank_code + party.account

    content = [(account(each.payer), account(each.payee), each.currency, str(each.amount)) for each in transfers]
    return f"{date:%Y%m%d}-{kind}-{hashlib.sha256(json.dumps(content).encode()).hexdigest()[:24].upper()}"


def _add(parent: Element, path: str, text: str | None = None) -> Element:
    """Add nested elements, such as "InitgPty/Nm", and return the innermost."""
    for tag in path.split("/"):
        parent = SubElement(parent, tag)
    parent.text = text
    return parent


def _add_totals(parent: Element, transfers: Sequence[Transfer]) -> None:
    """The standard defines the control sum as the plain sum of the amounts, whatever their currencies."""
    total = sum((transfer.amount for transfer in transfers), Decimal())
    if len(total.as_tuple().digits) > _MOST_DIGITS:
        raise InputError(f"{transfers[0].payer!r} pays {total:,f}, but a payment file holds {_MOST_DIGITS} digits.")
    _add(parent, "NbOfTxs", str(len(transfers)))
    _add(parent, "CtrlSum", f"{total:f}")


def _add_bank(parent: Element, role: str, party: Party) -> None:
    bank = _add(parent, f"{role}/FinInstnId")
    _add(bank, "BICFI", party.bic)
    if party.bank_code:
        member = _add(bank, "ClrSysMmbId")
        if system := _CLEARING_SYSTEMS.get(party.bic[4:6]):
            _add(member, "ClrSysId/Cd", system)
        _add(member, "MmbId", party.bank_code)


def _add_party(parent: Element, role: str, name: str, party: Party) -> None:
    holder = _add(parent, role)
    _add(holder, "Nm", name)
    address = _add(holder, "PstlAdr")
    _add(address, "TwnNm", party.town)
    _add(address, "Ctry", party.country)
    _add(parent, f"{role}Acct/Id/{'IBAN' if party.iban else 'Othr/Id'}", party.iban or party.account)
