"""The check on a safeguard's limit."""

import math

from compression_models.errors import notify, require_range


def require_share(flag: str, limit: float, *, most: float = math.inf, suspect_from: float = 1) -> None:
    """Refuse a limit that is out of range, and warn of one so large that a percentage was probably meant."""
    require_range(f"limit of --{flag}", limit, 0, most)
    if limit >= suspect_from:
        notify(f"--{flag} takes a share, so {limit:g} means {100 * limit:,g}%. For {limit:g}%, write {limit / 100:g}.")
