"""Totals among the data. They are known by adding up, and a label tells them from a coincidence."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from compression_models.networks.currencies import codes_of

_WORDS = (
    "total totals totale totaal totalt totaux totais sum sums summe summen summa somme somma soma suma sumă som all "
    "gesamt insgesamt gesamtsumme gesamtergebnis ergebnis zusammen razem celkem összesen yhteensä ialt toplam "
    "subtotal subtotals zwischensumme rowsum rowsums colsum colsums margin итого всего σ ∑ 合計 合计 总计 総計 합계"
).split()
TOTAL_WORDS = f"(?i){'|'.join(_WORDS)}"
_FILLERS = (
    "grand sub row column col général general generale geral i alt of amount balance overall debts claims".split()
)


def is_total_label(name: str | None) -> bool:
    """Whether it says total and no more. Total Bank is a name."""
    words = re.findall(r"[^\W\d_]+|∑", (name or "").casefold())
    rest = (word for word in words if word not in _WORDS and word not in _FILLERS)
    return any(word in _WORDS for word in words) and all(map(codes_of, rest))


def mentions_total(name: str | None) -> bool:
    return any(word in _WORDS for word in re.findall(r"[^\W\d_]+|∑", (name or "").casefold()))


def adds_up(total: Any, whole: Any, share: float = 1e-11) -> bool:
    return bool(np.isclose(total, whole, rtol=share, atol=1e-9).all())
