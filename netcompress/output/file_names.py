"""A file name for each party that is safe on any system, and differs from all the others in more than case."""

from __future__ import annotations

import hashlib
import re
from collections import Counter
from collections.abc import Iterable

_LONGEST = 50  # characters, which keeps a name within 255 bytes
_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\..*)?", re.IGNORECASE)  # names that Windows reserves


def file_names(parties: Iterable[str], suffix: str) -> dict[str, str]:
    """Ordinary punctuation is kept, and any other becomes `_`. A name gets a hash only if it needs one."""
    stems = {party: _readable(party) for party in sorted(set(parties))}
    all_stems = Counter(stem.casefold() for stem in stems.values())
    unchanged = Counter(stem.casefold() for party, stem in stems.items() if stem == party)
    names = {}
    for party, stem in stems.items():
        rivals = unchanged if stem == party else all_stems  # A name that needs no change has the first claim.
        needs_hash = rivals[stem.casefold()] > 1 or _DEVICES.fullmatch(stem)
        names[party] = f"{_hashed(stem, party) if needs_hash else stem}.{suffix}"
    return names


def strict_file_names(parties: Iterable[str], suffix: str) -> dict[str, str]:
    """Only letters, digits, spaces and hyphens are kept, and every name that loses anything gets a hash."""
    parties = sorted(set(parties))
    alike, names = Counter(party.casefold() for party in parties), {}
    for party in parties:
        stem = re.sub(r"[^\w -]+|^[ -]+", "_", party)[:_LONGEST]
        needs_hash = stem != party or alike[party.casefold()] > 1 or _DEVICES.fullmatch(stem)
        names[party] = f"{_hashed(stem, party) if needs_hash else stem}.{suffix}"
    return names


def _readable(party: str) -> str:
    return re.sub(r"[^\w .,&+'()-]+|^[ .+-]+", "_", party)[:_LONGEST].rstrip(". ") or "_"


def _hashed(stem: str, party: str) -> str:
    """Windows takes `con.x~1` for a device too, so such a name loses its dots."""
    stem = stem.replace(".", "_") if _DEVICES.fullmatch(stem) else stem
    return f"{stem}~{hashlib.sha256(party.encode()).hexdigest()[:12]}"
