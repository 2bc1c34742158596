"""Verify a proposed ledger against the original, and say what was checked and what could not be."""

from __future__ import annotations

import shlex
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import polars as pl

from compression_models.errors import InputError, notify, require_type
from compression_models.networks.change import Breach
from compression_models.networks.network import Network
from compression_models.proofs.certificate import require_certifiable, verify_certificate
from compression_models.proofs.verification import verify
from compression_models.rules.basic import Conservative
from compression_models.rules.groups import WithinSets
from compression_models.rules.rule import Rule
from netcompress.ledgers.ledger import Book, Ledger, currency_of, rule_for
from netcompress.ledgers.setoff import FIGURES
from netcompress.ledgers.trade_checks import TradeComparison, is_result, known_ids
from netcompress.phrases import counted, some

_MOST_SHOWN = 50  # breaches


@dataclass(frozen=True)
class Audit:
    """What `audit_ledger` found. Print it for the text that the command `verify` shows.

    Attributes:
        breaches: Every way in which the proposal is not allowed, or in which its certificate fails.
        checked: A sentence for each requirement that was checked, whether or not it holds.
        not_checked: A sentence for each thing that the files do not allow to be checked, with the reason.
        proved_optimal: Whether the proposal is allowed and a certificate proves that none removes more.
    """

    breaches: tuple[Breach, ...]
    checked: tuple[str, ...]
    not_checked: tuple[str, ...]
    proved_optimal: bool

    @property
    def verified(self) -> bool:
        """Whether there is no breach."""
        return not self.breaches

    def __str__(self) -> str:
        if self.verified:
            lines = ["Verified: the proposal passes each of these checks.", *(f"  {each}" for each in self.checked)]
        else:
            shown = self.breaches[:_MOST_SHOWN]
            lines = [f"Not verified: {counted(len(self.breaches), 'breach', 'breaches')}.", *map(str, shown)]
            if len(shown) < len(self.breaches):
                lines.append("--json lists the rest.")
            failed = Counter(breach.rule for breach in self.breaches)
            if "net position" in failed:
                lines.append(
                    "A party's net debt is what it owes less what it is owed, so it is negative for a net creditor."
                )
            if set(failed) == {"certificate"}:
                lines.append(
                    "The proposal is allowed, but this certificate does not prove that it removes the most. Either "
                    "more can be removed, or the certificate was made with other values of --within, --limits, "
                    "--groups or --weight-column."
                )
            counts = [f"{rule} ({counted(count, 'breach', 'breaches')})" for rule, count in failed.items()]
            lines.append(f"Failed checks: {some(counts)}. No other check found a breach.")
        if self.not_checked:
            lines += ["Not checked:", *(f"  {each}" for each in self.not_checked)]
        return "\n".join(lines)


def audit_ledger(
    before: Ledger,
    after: Ledger,
    rule: Rule | Mapping[str, Rule],
    *,
    potentials: Mapping[str, Mapping[str, int]] | None = None,
    whole_trades: bool = False,
    currency: str | None = None,
) -> Audit:
    """Check a proposal from anyone in exact arithmetic, pair by pair and trade by trade.

    Under every rule, a trade keeps its id, parties, currency and netting set, and does not grow. A trade with no row
    counts as terminated. Where a row states its `original` and `setoff`, they must be true and add up exactly.

    Args:
        before: The original trades. The limits, weights and netting sets that it was read with all apply.
        after: The proposal, read `within` the same columns.
        rule: One rule for all currencies, or one for each, as `read_cash` gives them.
        potentials: A certificate from `read_certificate`, to check that no conservative compression removes more.
        whole_trades: Also require that each trade is either terminated whole or left as it was.
        currency: The only currency to check. By default, all are checked.

    Returns:
        The breaches, with a list of what was checked and a list of what could not be.

    Raises:
        InputError: The two ledgers cannot be compared, or the certificate does not cover the rule or a currency.

    Example:
        >>> import netcompress as nc, polars as pl
        >>> trades = {"id": ["T1", "T2"], "debtor": "A", "creditor": "B"}
        >>> before = nc.read_ledger(pl.DataFrame({**trades, "amount": [100, 10]}))
        >>> after = nc.read_ledger(pl.DataFrame({**trades, "amount": [0, 110]}))
        >>> print(nc.audit_ledger(before, after, nc.Nonconservative()).breaches[0])
        trades: The trade 'T2' may not grow, but went from 10 to 110.
    """
    require_type(before, Ledger)
    require_type(after, Ledger)
    codes = before.currencies if currency is None else (currency_of(before, currency),)
    rules = {code: before.books[code].rule(rule_for(code, rule)) for code in codes}
    if potentials is not None:
        for own in rules.values():
            require_certifiable(own)
    proposed, has_known_id = books_by_original_currency(before, after), known_ids(before, after)
    breaches = [
        Breach("currency", (), f"{after.source} has trades in {code}, but {before.source} has none.")
        for code in proposed
        if code not in before.books and currency is None
    ]
    for code, own in rules.items():
        old = before.books[code].network
        new = proposed[code].network if code in proposed else Network.from_obligations([], external=old.external)
        found = verify(old, new, own)
        if code in proposed:
            trades = TradeComparison(before, before.books[code], after, proposed[code], has_known_id)
            found += _trade_breaches(trades, own, whole_trades)
        if potentials is not None and not found:
            if (proof := potentials.get(code, potentials.get(""))) is None:
                raise InputError(f"The certificate has no potentials for {code or before.source}.")
            found = verify_certificate(old, new, own, proof, objective=before.objective(code))
        label = f"{code}: " if len(before.books) > 1 else ""
        breaches += (replace(breach, message=label + breach.message) for breach in found)
    checked = list(_checked(before, after, rules, whole_trades))
    if after.books and not _without_ids(before, after):
        checked += _unmatched_ids(before.trades["id"], after.trades["id"], has_known_id)
    if potentials is not None:
        checked.append(_certificate_claim(before, rules))
    not_checked = tuple(_not_checked(before, after, codes))
    return Audit(tuple(breaches), tuple(checked), not_checked, potentials is not None and not breaches)


def verify_ledger(
    before: Ledger,
    after: Ledger,
    rule: Rule | Mapping[str, Rule],
    *,
    potentials: Mapping[str, Mapping[str, int]] | None = None,
    whole_trades: bool = False,
) -> list[Breach]:
    """The breaches that `audit_ledger` finds. A lock that cannot be checked gives a `Notice`.

    Args:
        before: The original trades. The limits, weights and netting sets that it was read with all apply.
        after: The proposal, read `within` the same columns.
        rule: One rule for all currencies, or one for each, as `read_cash` gives them.
        potentials: A certificate from `read_certificate`, to check that no conservative compression removes more.
        whole_trades: Also require that each trade is either terminated whole or left as it was.

    Returns:
        Every breach. An empty list means that the proposal is allowed.

    Raises:
        InputError: The two ledgers cannot be compared, or the certificate does not cover the rule or a currency.

    Example:
        >>> import netcompress as nc, polars as pl
        >>> before = nc.read_ledger(pl.DataFrame({"debtor": ["A", "B"], "creditor": ["B", "A"], "amount": [100, 60]}))
        >>> after = nc.read_ledger(pl.DataFrame({"debtor": ["A"], "creditor": ["B"], "amount": [40]}))
        >>> nc.verify_ledger(before, after, nc.Conservative())
        []
    """
    audit = audit_ledger(before, after, rule, potentials=potentials, whole_trades=whole_trades)
    for sentence in _unchecked_locks(before, after):
        notify(sentence)
    return list(audit.breaches)


def books_by_original_currency(before: Ledger, after: Ledger) -> dict[str, Book]:
    """A ledger with no currency column has one book, whose currency a header or a sign may still state."""
    if after.books and len(before.within) != len(after.within):
        raise InputError(f"{before.source} and {after.source} must be read within the same columns.")
    if not after.books or "" not in (*before.books, *after.books):
        return dict(after.books)
    if len(before.books) > 1 or len(after.books) > 1:
        raise InputError(f"Only one of {before.source} and {after.source} tells its currencies apart.")
    (book,), old, new = after.books.values(), before.currency_names, after.currency_names
    differ = old and new and set(old).isdisjoint(new)
    return {new[0] if differ else before.currencies[0]: book}


def _states_currency(ledger: Ledger) -> bool:
    return any(ledger.currencies) or bool(ledger.currency_names)


def _trade_breaches(trades: TradeComparison, rule: Rule, whole_trades: bool) -> Iterator[Breach]:
    yield from trades.moved_trades()
    yield from trades.grown_trades(allow_new_debts=not rule.only_shrinks)
    yield from trades.changed_locks()
    yield from trades.wrong_sums()
    yield from trades.false_originals()
    if whole_trades:
        yield from trades.cut_trades()


def _parts(rules: Mapping[str, Rule]) -> list[Rule]:
    """The parts of all currencies' rules, except the one that keeps netting sets apart."""
    return [part for rule in rules.values() for part in rule.parts if not isinstance(part, WithinSets)]


def _checked(before: Ledger, after: Ledger, rules: Mapping[str, Rule], whole_trades: bool) -> Iterator[str]:
    parts = _parts(rules)
    scope = " within each netting set" if before.within else ""
    if any(rule.moves_cash for rule in rules.values()):
        yield f"No debt grows{scope}, and no party pays in more than its cash."
    else:
        yield f"Every net position is exactly what it was{scope}."
    yield from dict.fromkeys(map(_holds, parts))
    if _states_currency(before) and _states_currency(after):
        yield "The proposal is in no other currency than the original."
    if not _without_ids(before, after):
        yield "Each trade keeps its id, parties, currency and netting set, and does not grow."
        if _locks(before):
            yield "Each locked trade keeps its amount."
    if is_result(after):
        truth = "" if is_result(before) else ", and that is what was owed before"
        yield f"In each row of the proposal, 'amount' and 'setoff' add up exactly to 'original'{truth}."
    if whole_trades:
        yield "Every trade is terminated whole, or is as it was."


def _unmatched_ids(old: pl.Series, new: pl.Series, is_known: pl.Series) -> Iterator[str]:
    if left_out := old.drop_nulls().n_unique() - new.filter(is_known).n_unique():
        yield f"The proposal leaves out {counted(left_out, 'id')}. A trade with no row counts as terminated."
    if brought_in := new.filter(~is_known).drop_nulls().n_unique():
        yield f"The proposal has {counted(brought_in, 'id')} that the original lacks. Each counts as a new trade."


def _certificate_claim(before: Ledger, rules: Mapping[str, Rule]) -> str:
    """It names every part of the rule, because the proof says nothing about a rule with fewer."""
    others = dict.fromkeys(repr(part.name) for part in _parts(rules) if part != Conservative())
    scope = " within the netting sets" if before.within else ""
    scope += f" that also meets {' and '.join(others)}" if others else ""
    claim = "removes more" if before.weights is None else "leaves a lower weighted gross"
    return f"The certificate proves that no conservative compression{scope} {claim}."


def _not_checked(before: Ledger, after: Ledger, codes: tuple[str, ...]) -> Iterator[str]:
    if others := sorted({*before.books, *after.books} - {*codes, ""}) if any(codes) else []:
        yield f"The trades in {some(others)} were not compared with the original's."
    if not after.books:
        return
    if not before.from_matrix and (nameless := _without_ids(before, after)):
        likely = _likely_ids(before, after)
        yield (
            f"Trades cannot be followed one by one, because {nameless} has no id column. If "
            + (
                f"the column {likely!r} identifies them, add --id-column {shlex.quote(likely)}."
                if likely
                else "another column identifies them, name it with --id-column."
            )
        )
    yield from _unchecked_locks(before, after)
    silent = [ledger.source for ledger in (before, after) if not _states_currency(ledger)]
    if len(silent) == 1:
        yield f"The currency cannot be compared, because {silent[0]} states none."
    if is_result(before) and is_result(after):
        yield f"The column 'original' may refer to an earlier ledger, because {before.source} is itself a result."
    compared = {"debtor", "creditor", "id", "currency", *FIGURES, *before.within}
    if carried := [repr(name.rstrip()) for name in before.trades.columns if name not in compared]:
        yield f"The values in {some(carried)} were not compared with the original's."


def _likely_ids(before: Ledger, after: Ledger) -> str | None:
    """A further column of both ledgers that has another text for each of the original's trades."""
    texts = before.trades.drop("debtor", "creditor", "currency", *FIGURES, strict=False).select(pl.col(pl.String))
    shared = (column for column in texts if column.name in after.trades.columns)
    return next((column.name for column in shared if column.drop_nulls().n_unique() == len(column)), None)


def _unchecked_locks(before: Ledger, after: Ledger) -> Iterator[str]:
    if (locks := _locks(before)) and _without_ids(before, after):
        yield (
            f"The locks on {counted(locks, 'trade')} cannot be checked by id, because {after.source} has no id column. "
            "Only the amounts between the same parties were checked."
        )


def _locks(ledger: Ledger) -> int:
    return sum(int((~book.is_free).sum()) for book in ledger.books.values())


def _without_ids(*ledgers: Ledger) -> str | None:
    """The name of a ledger that has trades but no ids."""
    return next((ledger.source for ledger in ledgers if ledger.books and "id" not in ledger.trades.columns), None)


def _holds(part: Rule) -> str:
    if not part.flag:
        return f"The rule {part.name!r} holds."
    return " ".join([f"The safeguard {part.name!r} holds.", *part.notes()])
