"""Check a proposal, from anyone, against the definition of a rule."""

from compression_models.errors import require_type
from compression_models.networks.change import Breach, Change
from compression_models.networks.network import Network
from compression_models.rules.rule import Rule, all_breaches, require_rule


def verify(before: Network, after: Network, rule: Rule) -> list[Breach]:
    """Every way in which `after` breaks `rule` as a replacement for `before`, in exact arithmetic.

    An empty list means that the proposal is allowed.

    Examples:
        >>> from netcompress import Conservative
        >>> before = Network.from_obligations([("A", "B", 10), ("B", "A", 4)])
        >>> verify(before, Network.from_obligations([("A", "B", 6)]), Conservative())
        []
        >>> print(verify(before, Network.from_obligations([("A", "B", "5.99")]), Conservative())[0])
        net position: The net debt of 'A' went from 6.00 to 5.99.
    """
    require_type(before, Network)
    require_type(after, Network)
    require_rule(rule)
    change = Change.between(before, after)
    old, new = (change.owes(units) - change.is_owed(units) for units in (change.before, change.after))
    return [
        *change.link_breaches("amounts", change.after < 0, "no amount may be negative"),
        *change.party_breaches("net position", "net debt", old, new, (old != new) & (not rule.moves_cash)),
        *all_breaches(rule, change),
    ]
