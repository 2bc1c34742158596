"""Currencies as people write them: codes, signs and words."""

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


def spelling(text: str) -> str:
    return unicodedata.normalize("NFKC", text).strip().removesuffix(".").upper()


@cache
def codes_of(text: str) -> tuple[str, ...]:
    """The currencies that it may stand for, the likeliest first. None if it is no currency."""
    word = spelling(text)
    if local := re.fullmatch(r"(.+?)\.? \[[\w-]+\]", word):  # a shared sign, with a spreadsheet's locale
        return (word, *_CODES_OF[local[1]]) if local[1] in _CODES_OF else ()
    if word in _CODES_OF:
        return _CODES_OF[word]
    is_sign = len(word) == 1 and unicodedata.category(word) == "Sc" and word != "¢"
    return (word,) if is_sign or word in _UNLISTED or (len(word) == 3 and word in _iso_codes()) else ()


def currency_code(text: str) -> str:
    return (codes_of(text) or [spelling(text)])[0]


def currency_name(text: str) -> str:
    """Its code, if it can stand for only one currency. A sign that several share, such as $, stays a sign."""
    return codes[0] if len(codes := codes_of(text)) == 1 else spelling(text)


def may_agree(one: str, other: str) -> bool:
    return spelling(one) == spelling(other) or bool(set(codes_of(one)) & set(codes_of(other)))


@cache
def _iso_codes() -> frozenset[str]:
    import iso4217

    return frozenset(currency.code for currency in iso4217.Currency)
