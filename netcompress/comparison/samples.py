"""One comparison on each of several networks of the same banks, to see what depends on the sample."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

from compression_models.errors import InputError, notify, require_type
from compression_models.networks.network import Network
from compression_models.risk.systemic import SystemicRisk
from compression_models.rules.rule import Rule
from netcompress.comparison.compare import Comparison, compare
from netcompress.comparison.samples_page import harmful_counts, samples_page
from netcompress.presentation.content import Page
from solvers.views import named_views

Rules = Mapping[str, Rule] | Iterable[Rule] | Rule | None


@dataclass(frozen=True, eq=False, repr=False)
class SampleComparison:
    """What `compare_samples` returns. Print it for the findings, or pass it to `figures` or `write_report`.

    Attributes:
        samples: A `Comparison` for each network, in the order given.
        names: What the tables call the networks. If it is empty, they are numbered from 1.
    """

    samples: tuple[Comparison, ...]
    names: tuple[str, ...] = ()

    @property
    def harmful_in(self) -> dict[str, int]:
        """For each rule, the number of networks in which maximal compression is riskier than no compression."""
        return harmful_counts(self.samples)

    @property
    def page(self) -> Page:
        """The content of the report."""
        return samples_page(self.samples, self.names)

    def to_pandas(self) -> Any:
        """Give the findings as a table.

        Returns:
            A pandas DataFrame with the rows of each `Comparison.to_pandas`, and their `network` in the first column.
        """
        import pandas as pd

        names = self.names or range(1, len(self.samples) + 1)
        tables = pd.concat([sample.to_pandas() for sample in self.samples], keys=names, names=["network"])
        return tables.reset_index("network").reset_index(drop=True)

    def __repr__(self) -> str:
        page = self.page
        headline = "\n".join([page.finding, *(f"Caution: {caution}" for caution in page.cautions)])
        tables = (str(table) for section in page.sections for table in section.tables)
        return "\n\n".join([headline, *tables, *(f"Note: {note}" for note in page.sections[0].text)])

    def _repr_html_(self) -> str:
        page = self.page
        headline = "".join(f"<p>{escape(text)}</p>" for text in (page.finding, *page.cautions))
        return headline + "".join(table.html() for section in page.sections for table in section.tables)


def compare_samples(
    networks: Iterable[Network],
    risk: SystemicRisk,
    *,
    rules: Rules = None,
    progress: Callable[[int, int], None] | None = None,
    **options: Any,
) -> SampleComparison:
    """Run `compare` on several networks of the same banks, and count in how many maximal compression is harmful.

    Who owes whom is rarely known, so `calibrate` samples networks from the banks' totals. A verdict that holds in one
    sample may not hold in the next.

    Args:
        networks: The networks. All must have the same parties and currency.
        risk: What to judge them by.
        rules: As in `compare`.
        progress: A function that is called with the number of networks done and their total.
        **options: The other options of `compare`, such as `time_limit`, which is for each search.

    Returns:
        Each network's comparison, and the counts. It prints as a summary with the range of each saving.

    Raises:
        InputError: If there is no network, if two differ in their parties or currency, or as in `compare`.
        InfeasibleError: If no network meets one of the rules.

    Example:
        >>> import netcompress as nc
        >>> totals = nc.Totals("ABC", total_assets=[90, 80, 70], capital=[3, 4, 2], interbank_assets=[9, 8, 7])
        >>> systems = [nc.calibrate(totals, seed=seed) for seed in range(3)]
        >>> risk = nc.SystemicRisk(stress=nc.SystematicShock(systems[0].banks))
        >>> compare_samples([each.network for each in systems], risk, rules=nc.Rerouting(), solver="local").harmful_in
        {'rerouting': 0}
    """
    if not isinstance(networks, Iterable):
        raise InputError("`compare_samples` takes a list of networks. For a single one, use `compare`.")
    # An iterator would be used up by the first network.
    rules = list(rules) if isinstance(rules, Iterable) and not isinstance(rules, Mapping) else rules
    options["views"] = named_views(options.get("views", ()))
    return compare_each([(network, rules) for network in networks], risk, progress, **options)


def compare_each(
    cases: Sequence[tuple[Network, Rules]],
    risk: SystemicRisk,
    progress: Callable[[int, int], None] | None,
    **options: Any,
) -> SampleComparison:
    """Each network comes with its own rules, since a ledger's locked trades are part of them."""
    require_type(risk, SystemicRisk)
    _check_alike([network for network, _ in cases])
    for network, _ in cases:  # refuse a network that the risk cannot take before any time is spent
        risk.system(network)
    samples = []
    for network, rules in cases:
        samples.append(compare(network, risk, rules=rules, **options))
        if progress:
            progress(len(samples), len(cases))
    return SampleComparison(tuple(samples))


def _check_alike(networks: Sequence[Network]) -> None:
    if not networks:
        raise InputError("A comparison needs at least one network.")
    first, places = networks[0], dict[Network, int]()
    for place, network in enumerate(networks, start=1):
        require_type(network, Network)
        if odd := sorted(set(first.parties) ^ set(network.parties)):
            has, lacks = (1, place) if odd[0] in first.parties else (place, 1)
            raise InputError(
                f"The networks must be of the same banks, but {odd[0]!r} is in network {has} and not in network "
                f"{lacks}. Compare them one at a time."
            )
        if network.currency and first.currency and network.currency != first.currency:
            raise InputError(f"Network 1 is in {first.currency}, but network {place} is in {network.currency}.")
        if (earlier := places.setdefault(network, place)) != place:
            notify(
                f"Network {place} is the same as network {earlier}, so it adds no evidence, but it is counted again."
            )
    if unlike := [k for k, each in enumerate(networks, start=1) if each.net_positions() != first.net_positions()]:
        notify(f"The net positions in network {unlike[0]} differ from network 1's, so they have different totals.")
