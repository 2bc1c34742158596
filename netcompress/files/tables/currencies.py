"""Currencies as people write them: codes, signs, words and cell formats."""

from __future__ import annotations

import re
import unicodedata
from functools import cache

DOLLARS = "USD CAD AUD NZD SGD HKD MXN TWD ARS CLP COP BRL"
_SPELLINGS = {  # the first code is the one that a spelling stands for by itself
    "EUR": "€|EURO|EUROS",
    "USD": "US$|U$S|US DOLLAR|US DOLLARS|U.S. DOLLAR|US-DOLLAR",
    DOLLARS: "$|DOLLAR|DOLLARS|DÓLAR|DÓLARES|DOLLARI",
    "GBP EGP": "£|POUND|POUNDS|PFUND|LIVRE",
    "GBP": "STERLING|POUND STERLING|BRITISH POUND|BRITISH POUNDS",
    "JPY CNY": "¥|円",
    "JPY": "YEN|JAPANESE YEN|JP¥",
    "CNY": "YUAN|RMB|RENMINBI|元|CN¥",
    "CHF": "FR|SFR|FRANC|FRANCS|FRANKEN|SWISS FRANC|SWISS FRANCS",
    "SEK NOK DKK ISK": "KR|KRONA|KRONE|KRONER|KRONOR",
    "MXN ARS CLP COP PHP": "PESO|PESOS",
    "INR PKR LKR NPR": "₹|RS|₨|RUPEE|RUPEES",
    **{"CAD": "C$|CA$|CAN$|CANADIAN DOLLAR", "AUD": "A$|AU$|AUSTRALIAN DOLLAR", "NZD": "NZ$", "HKD": "HK$"},
    **{"SGD": "S$", "BRL": "R$|REAL|REAIS", "MXN": "MX$", "TWD": "NT$", "PLN": "ZŁ|ZLOTY|ZŁOTY", "CZK": "KČ"},
    **{"HUF": "FT|FORINT", "RUB": "₽|РУБ|RUBLE|ROUBLE", "KRW": "₩|WON", "TRY": "₺|TL|LIRA", "ILS": "₪|SHEKEL"},
    **{"UAH": "₴|ГРН", "THB": "฿|BAHT", "VND": "₫", "NGN": "₦", "PHP": "₱", "ZAR": "RAND", "RON": "LEI"},
    **{"BTC": "₿|BITCOIN", "ETH": "ETHER|ETHEREUM"},
}
_CODES_OF = {word: tuple(codes.split()) for codes, words in _SPELLINGS.items() for word in words.split("|")}
_UNLISTED = "CNH BGN HRK BTC XBT ETH USDC USDT DAI EURC XLM XRP SOL ADA BNB LTC DOGE TRX DOT WETH WBTC BUSD".split()
_DOLLAR_LOCALES = {"409": "USD", "EN-US": "USD", "1009": "CAD", "C0C": "CAD", "EN-CA": "CAD", "FR-CA": "CAD"}
_DOLLAR_LOCALES |= {"C09": "AUD", "EN-AU": "AUD", "1409": "NZD", "EN-NZ": "NZD", "80A": "MXN", "4809": "SGD"}


def spelling(text: str) -> str:
    return unicodedata.normalize("NFKC", text).strip().removesuffix(".").upper()


@cache
def codes_of(text: str) -> tuple[str, ...]:
    """The currencies that it may stand for, the likeliest first. None if it is no currency."""
    word = spelling(text)
    if word.startswith("$-"):
        return (word, *DOLLARS.split())
    if word in _CODES_OF:
        return _CODES_OF[word]
    is_sign = len(word) == 1 and unicodedata.category(word) == "Sc" and word != "¢"
    return (word,) if is_sign or word in _UNLISTED or (len(word) == 3 and word in _iso_codes()) else ()


def currency_code(text: str) -> str:
    return (codes_of(text) or [spelling(text)])[0]


def may_agree(one: str, other: str) -> bool:
    return spelling(one) == spelling(other) or bool(set(codes_of(one)) & set(codes_of(other)))


def currency_of_format(code: str) -> str | None:
    """The currency that a spreadsheet's number format shows."""
    if stated := re.search(r"\[\$([^\]-]+)-?([^\]]*)\]", code):
        sign, locale = stated[1].strip(), stated[2].upper().lstrip("0")
        return _DOLLAR_LOCALES.get(locale, f"$-{locale}") if sign == "$" and locale else sign
    shown = re.sub(r'\[[^\]]*\]|[_*].|["\\]|General', "", code.split(";")[0])
    return next((word for word in re.findall(r"[^\d\s#?.,()+%@-]+", shown) if codes_of(word)), None)


@cache
def _iso_codes() -> frozenset[str]:
    import iso4217

    return frozenset(currency.code for currency in iso4217.Currency)
