"""Tables that are drawn in text, as SAP, SQL consoles and Markdown draw them."""

from __future__ import annotations

import re
from itertools import pairwise

_TOP_BYTES = 20_000
_RULE = re.compile(r"(?=.*(?:---|===|[─━═]{3}|\|:?-+:?\|))[\s|+:=\-\u2500-\u257f]+")
_BARS = str.maketrans("│┃║┆", "||||")
_FENCED = re.compile(rb"```\w* *(\n.*\n)```\s*", re.DOTALL)
_ROW_COUNT = re.compile(r"\(\d+ \w+( \w+)?\)|\d+ rows? (in set|selected).*")


def without_rules(data: bytes) -> bytes:
    """The same table with bars between its cells. Each rule becomes an empty line, so rows keep their numbers."""
    if data.startswith(b"```") and (fenced := _FENCED.fullmatch(data)):  # as copied from a Markdown page
        data = fenced[1]
    top = data[:_TOP_BYTES].decode(errors="ignore").translate(_BARS).split("\n")
    place = next((k for k, line in enumerate(top) if _RULE.fullmatch(line)), None)
    if place is None:
        return data
    has_bars = sum("|" in line for line in top) > sum(map(bool, top)) / 3
    starts = [run.start() for run in re.finditer(r"\S+", top[place])]
    if not has_bars and '"' in "".join(top):  # the rule may be part of a quoted cell
        return data
    lines = ["" if _is_decoration(line) else line for line in data.decode().translate(_BARS).split("\n")]
    begin = max(place - 1, 0)  # The header stands above the first rule, or below one that opens the table.
    if has_bars:
        lines = list(map(_without_markdown, lines))
    elif len(starts) > 1 and all(_fits(line, starts) for line in lines[begin:]):
        lines[begin:] = ["|".join(line[a:b] for a, b in pairwise([0, *starts[1:], None])) for line in lines[begin:]]
    return "\n".join(lines).encode()


def _is_decoration(line: str) -> bool:
    return bool(_RULE.fullmatch(line) or _ROW_COUNT.fullmatch(line.strip()))


def _fits(line: str, starts: list[int]) -> bool:
    """Whether a line has a gap before each place at which a piece of the rule starts."""
    return all(not line[start - 1 : start].strip() for start in starts[1:])


def _without_markdown(line: str) -> str:
    """Bold type goes, and a cell with an escaped bar is quoted."""
    line = re.sub(r"\*\*([^*|\s][^*|]*)\*\*", r"\1", line)
    if r"\|" not in line:
        return line
    cells = (cell.strip().replace(r"\|", "|").replace('"', '""') for cell in re.split(r"(?<!\\)\|", line))
    return "|".join(f'"{cell}"' for cell in cells)
