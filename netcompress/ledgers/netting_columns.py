"""Columns that look as if they should keep trades in separate netting sets."""

import re

from netcompress.ledgers.ledger import Ledger
from netcompress.output.columns import header_key

_SET_HEADERS = (
    "^due|due(date|on)?$(?<!amountdue)(?<!balancedue)(?<!overdue)|maturity|expir"
    "|(settlement|value|payment|end)(date|ccy|currency)|fällig|échéance|vencimiento|scadenza"
    "|^tenor$|^product|instrument|assetclass|agreement|nettingset|isda|^csa|^contracttype"
)


def set_like_columns(ledger: Ledger) -> list[str]:
    """The columns whose headers suggest netting sets, such as a due date, but that the user has not made into sets."""
    known = {"debtor", "creditor", "amount", "id", "currency", *ledger.within, *ledger.settled_columns}
    others = set(ledger.trades.columns) - known
    named = (name for name in sorted(others) if re.search(_SET_HEADERS, header_key(name)))
    return [name for name in named if not ledger.trades[name].dtype.is_nested() and ledger.trades[name].n_unique() > 1]
