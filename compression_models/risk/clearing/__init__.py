"""Eisenberg-Noe and Rogers-Veraart clearing: the default contagion model, with its closed forms."""

from compression_models.risk.clearing.model import Clearing, exact_rates, margin_of

__all__ = ["Clearing", "exact_rates", "margin_of"]
