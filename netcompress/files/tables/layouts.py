"""The columns that each kind of file has, and the headers by which they are recognised."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from compression_models.errors import InputError
from netcompress.output.columns import header_key

SYNONYMS = {
    "debtor": "from payer borrower obligor source debtorname debtorid frombank fromparty schuldner débiteur deudor",
    "creditor": "to payee lender beneficiary target creditorname creditorid tobank toparty"
    " gläubiger créancier acreedor",
    "amount": "value notional exposure obligation balance debt betrag montant importe",
    "id": "tradeid invoiceid",
    "currency": "ccy cur curr currencycode invoicecurrency tradecurrency"
    " währung waehrung whg devise monnaie moneda divisa moeda valuta munt waluta měna pénznem valuutta валюта"
    " parabirimi 通貨 货币 币种 통화",
    "bank": "name party bankid institution",
    "party": "bank name participant member",
    "group": "country",
    "centre": "center ccp",
    "kind": "type limit",
    "safe_assets": "safe",
    "risky_assets": "risky",
    "total_assets": "assets",
    "capital": "equity",
    "weight": "weights probability probabilities prob likelihood",
}
_SYNONYM_SETS = {role: set(words.split()) for role, words in SYNONYMS.items()}
# What accounting systems call a ledger's columns. These count only where no header above does.
BUSINESS_TERMS = {
    "debtor": "buyer buyername customer customername payingentity payingcompany debiteur".split(),
    "creditor": "seller sellername supplier suppliername vendor vendorname receivingentity receivingcompany "
    "crediteur".split(),
    "amount": "amountdue dueamount openamount amountopen outstanding outstandingamount amountoutstanding balancedue "
    "openbalance principaloutstanding outstandingprincipal amountremaining remainingamount openstaand".split(),
    "id": "invoicenumber invoiceno invoicenr invoice dealid dealnumber dealno tradenumber tradeno "
    "loanid loanref".split(),
}
# These count as the amount only where no term above does, because they may be what was owed at first.
_WHOLE_AMOUNTS = "nominal nominalamount notionalamount principal total totalamount invoiceamount bedrag".split()
# The company whose books these are. It is the creditor beside a customer, and the debtor beside a supplier.
OWN_COMPANY = "entity legalentity company companycode subsidiary administratie".split()
# Of "Amount (Invoiced)" and "Amount (Open)", the second is what is owed.
_PREFERRED = "name open outstanding due unpaid remaining offen ouvert restant pendiente aperto openstaand".split()


@dataclass(frozen=True)
class Layout:
    """The columns of one kind of file. `named` gives the header of a column that the user has pointed out."""

    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    named: Mapping[str, str] = field(default_factory=dict)
    flags: tuple[str, ...] = ()  # the columns that a flag can name
    header_optional: bool = True
    business_terms: tuple[str, ...] = ()  # the columns that may also go by those
    own_synonyms: Mapping[str, str] = field(default_factory=dict)  # in place of the usual ones, the likeliest first
    flag_form: str = "--{}-column"

    def __post_init__(self) -> None:
        if role := min(set(self.named) - {*self.required, *self.optional}, default=None):
            raise InputError(f"There is no column {role!r} to name. Use {', '.join(self.required + self.optional)}.")

    def places(self, role: str, header: Sequence[str]) -> list[int]:
        """The columns that could play a role. Its own name beats a synonym."""
        if (name := self.named.get(role)) is not None:
            return places_called(name, header)  # with "", the user says that there is no such column
        taken = {k for other in self.named.values() for k in places_called(other, header)}
        keys = ["" if k in taken else header_key(cell) for k, cell in enumerate(header)]
        choices: Sequence[Collection[str]] = [header_key(role)], _SYNONYM_SETS.get(role, ())
        if role in self.own_synonyms:
            choices = [[word] for word in (header_key(role), *self.own_synonyms[role].split())]
        places = next(filter(None, ([k for k, key in enumerate(keys) if key in names] for names in choices)), [])
        if not places and role in self.business_terms:
            return self._by_business_term(role, keys)
        return [k for k in places if _in_brackets(header[k]) in _PREFERRED] or places

    def _by_business_term(self, role: str, keys: Sequence[str]) -> list[int]:
        places = [k for k, key in enumerate(keys) if key in BUSINESS_TERMS[role]]
        if role == "id":  # It is optional, so two candidates are no reason to refuse the file.
            return sorted(places, key=lambda k: BUSINESS_TERMS[role].index(keys[k]))[:1]
        if role == "amount":
            return places or [k for k, key in enumerate(keys) if key in _WHOLE_AMOUNTS]
        other = {"debtor": "creditor", "creditor": "debtor"}.get(role)
        if places or other is None or other in self.named or not set(keys) & set(BUSINESS_TERMS[other]):
            return places
        return [k for k, key in enumerate(keys) if key in OWN_COMPANY]

    def flag(self, role: str) -> str:
        return self.flag_form.format(role.replace("_", "-"))

    def score(self, header: Sequence[str]) -> float:
        return sum(bool(self.places(role, header)) for role in self.required) / len(self.required)


def places_called(name: str, header: Sequence[str]) -> list[int]:
    """The headers that match best: exactly, apart from case and punctuation, or by their part in or out of brackets."""
    forms: list[Callable[[str], str]] = [str.strip, _letters, header_key]
    for form in forms:
        if places := [k for k, cell in enumerate(header) if form(cell) == form(name) != ""]:
            return places
    return [k for k, cell in enumerate(header) if _in_brackets(cell) == _letters(name) != ""]


@lru_cache(maxsize=4096)
def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", text.casefold())


def _in_brackets(text: str) -> str:
    return _letters(text).removeprefix(header_key(text))
