"""The safeguards that a user sets, each with a `limit` and the limit that a compression has `needed`."""

from __future__ import annotations

from compression_models.safeguards.growth import MaxExposure, MaxNewDebt
from compression_models.safeguards.harm import MaxDefaultRise, MaxEquityLoss

LimitedSafeguard = MaxDefaultRise | MaxEquityLoss | MaxExposure | MaxNewDebt
