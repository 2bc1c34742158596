"""One line for each file: what was read, and what was left out. It goes to the logger `netcompress`, at INFO."""

from __future__ import annotations

import logging
from collections.abc import Collection, Iterable, Sequence

LOG = logging.getLogger("netcompress")


def report(source: str, read: Iterable[str], left_out: Sequence[str], currencies: Collection[str] = ()) -> None:
    parts = [*read, *([f"in {', '.join(currencies)}"] if currencies else [])]
    line = f"Read {source}: {', '.join(parts)}. Left out: {'; '.join(left_out) or 'nothing'}."
    LOG.info("%s", line, extra={"source": source, "currencies": tuple(currencies)})
