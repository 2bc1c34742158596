"""What a spreadsheet's number format shows beside a number: a currency, or words such as Dr and Cr."""

from __future__ import annotations

import re

from compression_models.networks.currencies import codes_of

_LOCALES_OF = {  # Windows' numbers and names for the places whose currency shares its sign with others
    **{"USD": "409 540A EN-US", "CAD": "1009 C0C EN-CA FR-CA", "AUD": "C09 EN-AU", "NZD": "1409 EN-NZ"},
    **{"MXN": "80A ES-MX", "SGD": "4809 EN-SG", "GBP": "809 452 491 EN-GB", "JPY": "411 JA-JP", "CNY": "804 ZH-CN"},
    **{"SEK": "41D SV-SE", "NOK": "414 814 NB-NO NN-NO", "DKK": "406 DA-DK", "ISK": "40F IS-IS", "INR": "4009 439"},
}
_CURRENCY_OF = {locale: code for code, locales in _LOCALES_OF.items() for locale in locales.split()}


def currency_of_format(code: str) -> str | None:
    """A sign that several currencies share is told apart by the format's locale."""
    if stated := re.search(r"\[\$([^\]-]+)-?([^\]]*)\]", code):
        sign, locale = stated[1].strip(), stated[2].upper().lstrip("0")
        if len(codes_of(sign)) < 2 or not locale:
            return sign
        if locale not in _CURRENCY_OF:
            return f"{sign} [{locale}]"
        return _CURRENCY_OF[locale] if _CURRENCY_OF[locale] in codes_of(sign) else sign
    shown = re.sub(r'\[[^\]]*\]|[_*].|["\\]|General', "", code.split(";")[0])
    return next((word for word in re.findall(r"[^\d\s#?.,()+%@-]+", shown) if codes_of(word)), None)


def suffix_of_format(code: str) -> str | None:
    """The words, or the minus, that a format shows beside a positive number, apart from a currency."""
    section = re.sub(r"\[[^\]]*\]|[_*].", "", code.split(";")[0])
    literal = "".join(map("".join, re.findall(r'"([^"]*)"|\\(.)|^(-)|(-)$', section)))
    return " ".join(word for word in re.findall(r"[^\s.,]+", literal) if not codes_of(word)) or None
