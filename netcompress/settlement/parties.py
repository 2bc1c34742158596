"""The parties to a cycle: the currency in which each settles, and its bank details."""

from __future__ import annotations

import re
from dataclasses import dataclass, fields

from compression_models.errors import InputError, require_type
from compression_models.networks.currencies import currency_name
from netcompress.settlement.rates import minor_digits

_IBAN_SHAPE = r"[A-Z]{2}\d\d[A-Z0-9]{11,30}"


@dataclass(frozen=True, kw_only=True)
class Party:
    """How a party to `settle` pays and is paid. Only payment files need more than the currency.

    Args:
        currency: The ISO 4217 code of the currency in which it settles. With "", it settles in each invoice currency.
        iban: Its IBAN, with or without spaces.
        account: Its account number, if it has no IBAN. A number that has the form of an IBAN is taken as one.
        bic: The BIC of its bank, of 8 or 11 characters.
        town: The town of its address.
        country: The two-letter ISO 3166 code of its country.
        bank_code: The national code of its bank, such as a sort code or a routing number. It is optional.

    Raises:
        InputError: The currency, the IBAN, the BIC or the country is not valid.

    Example:
        >>> Party(currency="eur", iban="DE89 3704 0044 0532 0130 00").iban
        'DE89370400440532013000'
    """

    currency: str = ""
    iban: str = ""
    account: str = ""
    bic: str = ""
    town: str = ""
    country: str = ""
    bank_code: str = ""

    def __post_init__(self) -> None:
        for field in fields(self):
            require_type(getattr(self, field.name), str)
        iban = self.iban or (self.account if re.fullmatch(_IBAN_SHAPE, _compact(self.account)) else "")
        standard = {
            "currency": currency_name(self.currency),
            "iban": iban and _checked_iban(iban),
            "bic": self.bic and _checked_bic(self.bic),
            "country": self.country and _checked_country(self.country),
            "bank_code": _compact(self.bank_code),
        }
        if standard["currency"]:
            minor_digits(standard["currency"])
        for name, value in standard.items():
            object.__setattr__(self, name, value)


def _compact(text: str) -> str:
    return re.sub(r"[\s.-]", "", text).upper()


def _checked_iban(text: str) -> str:
    from stdnum import exceptions, iban

    try:
        return str(iban.validate(_compact(text), check_country=False))  # National lists of banks go out of date.
    except exceptions.InvalidChecksum:
        problem = "its check digits do not match, so a character is probably mistyped"
    except exceptions.ValidationError:
        problem = "it does not have the form that its country uses. Put any other kind of number under 'account'"
    raise InputError(f"The IBAN {text!r} is not valid: {problem}.")


def _checked_bic(text: str) -> str:
    from stdnum import bic

    if not bic.is_valid(_compact(text)):
        raise InputError(
            f"The BIC {text!r} is not valid: it needs 8 or 11 characters, with a country as the fifth and sixth."
        )
    return _compact(text)


def _checked_country(text: str) -> str:
    from stdnum import bic

    # A BIC contains a country code, so the check of a BIC knows them all.
    if (code := _compact(text)) == "UK":  # ISO 3166 reserves this code for the country that it lists as GB.
        return "GB"
    if len(code) != 2 or not bic.is_valid(f"BANK{code}XX"):
        raise InputError(f"The country {text!r} is not valid. Use its two-letter ISO 3166 code, such as DE or GB.")
    return code
