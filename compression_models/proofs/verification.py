"""Check a proposal, from anyone, against the definition of a rule."""

from compression_models.errors import require_type
from compression_models.networks.change import Breach, Change
from compression_models.networks.network import Network
from compression_models.rules.rule import Rule, all_breaches, require_rule


def verify(before: Network, after: Network, rule: Rule) -> list[Breach]:
    """Check a proposal, from anyone, against the definition of a rule, in exact arithmetic.

    It sees the total of each pair of parties. To check single trades as well, use `audit_ledger`.

    Args:
        before: The original network.
        after: The network that is proposed in its place.
        rule: What may change.

    Returns:
        Every way in which the proposal breaks the rule. An empty list means that it is allowed.

    Raises:
        InputError: An argument is not a network or not a rule.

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
