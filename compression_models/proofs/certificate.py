"""Proofs, by linear-programming duality, that no network has a lower linear cost."""

from collections.abc import Mapping
from decimal import Decimal

import numpy as np

from compression_models.arrays import Floats, Ints, look_up, sum_before
from compression_models.errors import InputError
from compression_models.networks import money
from compression_models.networks.change import Breach
from compression_models.networks.network import Network, link_keys, pair_keys, with_parties_of
from compression_models.objectives.gross import Gross
from compression_models.programs.formulation import build_polytope
from compression_models.programs.polytope import Polytope
from compression_models.rules.constraints import Role
from compression_models.rules.rule import Rule

MAX_POTENTIAL = 2**61
EPSILON = 2.0**-52  # twice the relative error of one operation in floating point


def duality_gap(polytope: Polytope, cost: Ints, units: Ints, duals: Floats) -> float:
    """By how much at most any point costs less than the feasible `units`. Any multipliers give a true bound.

    Every term is a product of two figures of one sign, so nothing cancels. Each rounding error is added to the gap,
    so that it is never too small. With whole multipliers and coefficients there is none, and a gap of zero is exact.
    """
    is_whole = np.allclose(duals, np.rint(duals), rtol=0, atol=1e-6)
    duals = np.rint(duals) if is_whole else duals
    above, below = map(np.concatenate, zip(*(rows.slack(units) for rows in polytope.rows), strict=True))
    slack = np.where(duals > 0, above, below) + 2 * np.concatenate([r.rounding_error(units) for r in polytope.rows])
    duals, slack = np.where(np.isfinite(slack), duals, 0), np.where(np.isfinite(slack), slack, 0)
    reduced, sizes = cost - polytope.matrix.T @ duals, np.abs(cost) + abs(polytope.matrix.T) @ np.abs(duals)
    is_exact = is_whole and sizes.max(initial=0) < 2**53 and all(r.matrix.dtype.kind == "i" for r in polytope.rows)
    noise = 0 if is_exact else EPSILON * (np.diff(polytope.matrix.indptr) + 2) * sizes
    falls = np.maximum(reduced + noise, 0) @ (units - polytope.floor)
    rises = np.maximum(noise - reduced, 0) @ (polytope.cap - units)
    return float(falls + rises + np.abs(duals) @ slack) * (1 + EPSILON * (len(units) + len(duals) + 4))


def verify_certificate(
    before: Network, after: Network, rule: Rule, potentials: Mapping[str, int], *, objective: Gross | None = None
) -> list[Breach]:
    """Check, in integers and with no solver, that no compression under a conservative rule removes more.

    A link's reduced cost is its weight, less its debtor's potential, plus its creditor's. The proof holds
    if every link with a positive one is at its floor, and every link with a negative one at its cap.

    Args:
        before: The original network.
        after: The compressed network. It must also pass `verify`, which this function does not call.
        rule: The conservative rule, with any limits or groups. The proof covers this rule and no wider one.
        potentials: A whole number for each party, as `Result.potentials` gives them.
        objective: The weighted gross of a ledger, if the trades have weights. By default, the plain gross.

    Returns:
        A breach for each link at which the proof fails. An empty list means that the proof holds.

    Raises:
        InputError: The rule is not one that certificates cover, or a potential is not a whole number below 2^61.

    Examples:
        >>> from netcompress import Conservative
        >>> before = Network.from_obligations([("A", "B", 10), ("B", "A", 4)])
        >>> verify_certificate(before, Network.from_obligations([("A", "B", 6)]), Conservative(), {"A": 1, "B": 0})
        []
    """
    require_certifiable(rule)
    objective = objective or Gross()
    if any(type(value) is not int or abs(value) > MAX_POTENTIAL for value in potentials.values()):
        raise InputError("The potentials of a certificate must be whole numbers below 2^61.")
    decimals = max(before.decimals, min(after.decimals, money.finest_decimals(float(before.gross))))
    polytope = objective.variables(build_polytope(before.with_decimals(decimals), rule))
    if not is_flow(polytope):
        raise _not_covered(rule)
    names = before.names
    potential = np.array([*(potentials.get(party, 0) for party in before.parties), 0], dtype=np.int64)
    reduced = objective.cost(polytope)[0] - potential[polytope.debtors] + potential[polytope.creditors]
    units = tranches(polytope, after.with_decimals(decimals))
    room = np.select([reduced > 0, reduced < 0], [units - polytope.floor, polytope.cap - units])
    breaches = []
    for k in np.flatnonzero(room):
        pair = names[polytope.debtors[k]], names[polytope.creditors[k]]
        amount: Decimal = money.to_decimal(room[k], decimals)
        wanted = f"{amount:,f} {'less' if reduced[k] > 0 else 'more'}"
        message = f"The certificate does not fit this proposal. It needs {pair[0]!r} to owe {pair[1]!r} {wanted}."
        breaches.append(Breach("certificate", pair, message))
    return breaches


def require_certifiable(rule: Rule) -> None:
    """Refuse a rule that is not conservative. If it allowed only one network, any potentials would pass."""
    if not rule.only_shrinks or rule.moves_cash:
        raise _not_covered(rule)


def _not_covered(rule: Rule) -> InputError:
    return InputError(f"Certificates cover the conservative rule, with limits or groups, but not '{rule}'.")


def is_flow(polytope: Polytope) -> bool:
    """Whether bounds and net positions are all that there is."""
    return len(polytope.rows) == 1 and polytope.rows[0].role is Role.NET_POSITION


def tranches(polytope: Polytope, network: Network) -> Ints:
    """The network in the polytope's variables, filling the tranches of each link in order."""
    own = polytope.network
    network = with_parties_of(own, network)
    keys = pair_keys(own, polytope.debtors, polytope.creditors)
    totals = look_up(link_keys(network), network.units, keys)
    return np.clip(totals - sum_before(keys, polytope.cap), 0, polytope.cap)
