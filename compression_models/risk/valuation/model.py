"""The base of the valuation models."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from compression_models.arrays import Floats
from compression_models.errors import InputError
from compression_models.networks.network import Network, require_dense
from compression_models.risk.banks import Banks, bank_positions, checked_endowments, some_names
from compression_models.risk.capabilities import is_built_in
from compression_models.risk.contagion import ContagionModel
from compression_models.risk.outcome import Outcome, Outcomes
from compression_models.risk.system import BankingSystem
from compression_models.risk.valuation.adjoint import valuation_gradient
from compression_models.risk.valuation.debtors import NO_BANKS, Debtors
from compression_models.risk.valuation.engine import Engine, Market, ValuationOutcomes


class ValuationModel(ContagionModel):
    """A contagion model that is one function: what a claim is worth, given the state of its debtor.

    Subclass it and write `value`. The fixed point over many scenarios, the gradient, and the smoothing of a jump at
    zero equity all follow from that. External creditors receive the share of their claims that a bank's assets cover.

    Example:
        >>> import netcompress as nc
        >>> class HalfIfWeak(nc.ValuationModel):
        ...     def value(self, debtors):
        ...         return np.where(debtors.equity >= 0.1 * debtors.debts, 1, 0.5)
        >>> network = nc.Network.from_obligations([("A", "B", 10), ("B", "EXTERNAL", 8)])
        >>> HalfIfWeak().clear(network, [10.5, 1]).wealth
        array([ 0.5, -2. ])
    """

    def value(self, debtors: Debtors) -> Floats:
        """Value the claims on each bank. This is the one method that a subclass must write.

        Args:
            debtors: The state of every bank, in several scenarios.

        Returns:
            The share of its face value that a claim on each bank is worth, shaped like `debtors.equity`. It must lie
            from 0 to 1, depend on that bank's figures alone, and never rise as its equity falls.
        """
        raise InputError(f"{type(self).__name__} must define `value`.")

    def clear(
        self, network: Network, endowments: Mapping[str, float] | ArrayLike, *, banks: Banks | None = None
    ) -> Outcome:
        """Find the greatest consistent equities in one scenario.

        Args:
            network: The obligations.
            endowments: Each bank's external assets after the shock, by name or in the order of `network.parties`.
            banks: The assets before the shock. A model that looks at book equity or risky assets needs them.

        Returns:
            The cleared system, with the `valuations` of the claims.

        Raises:
            InputError: If an endowment is not valid, `banks` is needed, or the model is not monotone or never settles.
        """
        require_dense(len(network.parties), "Clearing")
        assets = checked_endowments(network, endowments)
        safe, risky = assets, 0 * assets
        if banks is not None:
            place = bank_positions(banks, network)[:-1]
            safe, risky = banks.safe_assets[place], banks.risky_assets[place]
        own = Banks(network.parties, safe_assets=safe, risky_assets=risky)
        links = network.debtors.astype(np.int64), network.creditors.astype(np.int64), network.amounts
        system = BankingSystem(own, 1.0, *links, network.external)
        engine = self._engine(system)
        if banks is None:
            if engine.market:
                raise InputError(NO_BANKS)
            engine = replace(engine, knows_book_equity=False)
        return next(iter(engine.clear(assets[:, None])))

    def clear_many(self, system: BankingSystem, assets: Floats) -> Outcomes:
        return self._engine(system).clear(assets)

    def gradient(self, outcomes: Outcomes, paid_outside: Floats, wealth: Floats) -> Any:
        assert isinstance(outcomes, ValuationOutcomes)
        return valuation_gradient(self._engine(outcomes.system), outcomes, paid_outside, wealth)

    def smoothed(self, widths: Floats) -> ContagionModel:
        ones = np.ones((len(widths), 1))
        has_jump = (_jump_at_zero(self, Debtors(0 * ones, ones, ones, 0.1 * ones)) > 1e-6).any()
        return _SpreadJump(self, widths[:, None]) if has_jump else self

    def _market(self, system: BankingSystem) -> Market | None:
        return None

    def _engine(self, system: BankingSystem) -> Engine:
        return Engine(type(self).__name__, self.value, self._market(system), system, is_built_in(self))


@dataclass(frozen=True, eq=False)
class _SpreadJump(ValuationModel):
    """The `exact` model, with its jump at zero equity spread evenly over each bank's width."""

    exact: ValuationModel
    widths: Floats

    def value(self, debtors: Debtors) -> Floats:
        ramp = (0.5 + debtors.equity / self.widths).clip(0, 1)
        jump = _jump_at_zero(self.exact, debtors)
        return (self.exact.value(debtors) + jump * (ramp - debtors.solvent)).clip(0, 1)

    def _engine(self, system: BankingSystem) -> Engine:
        return replace(self.exact._engine(system), value=self.value)


def _jump_at_zero(model: ValuationModel, debtors: Debtors) -> Floats:
    solvent, insolvent = (replace(debtors, equity=share * debtors.debts) for share in (0.0, -1e-11))
    return np.asarray(model.value(solvent), dtype=float) - model.value(insolvent)


def note_on_book_equity(system: BankingSystem, treatment: str) -> Iterator[str]:
    """For a model that divides by book equity: which indebted banks have none, and what becomes of them."""
    if len(weak := np.flatnonzero((system.book_equity <= 0) & (system.debts > system.external_debts))):
        names = some_names([system.banks.names[i] for i in weak])
        yield f"These banks have no positive book equity, so {treatment}: {names}."
