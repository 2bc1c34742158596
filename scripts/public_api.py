"""What the public API consists of, and how its Google-style docstrings are read.

`reference.py` renders the manual's reference page from this, and `check_docstrings.py` checks it.
"""

import inspect
import pkgutil
import re
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from enum import EnumType
from functools import cached_property
from typing import Any

import netcompress as nc

# Classes that users receive from functions and never make, so that they are not in `netcompress.__all__`.
RETURNED = [
    "netcompress.ledgers.ledger:Ledger",
    "netcompress.ledgers.proposal:Proposal",
    "netcompress.ledgers.allocation:Allocation",
    "netcompress.ledgers.audit:Audit",
    "netcompress.swaps.book:SwapBook",
    "netcompress.swaps.proposal:SwapProposal",
    "netcompress.swaps.results:SwapResult",
    "netcompress.swaps.results:BindingLimit",
    "netcompress.swaps.results:LimitUse",
    "netcompress.swaps.cash:CashPayment",
    "netcompress.settlement.rates:Rates",
    "netcompress.settlement.settlement:Settlement",
    "netcompress.settlement.cycle:Payment",
    "netcompress.settlement.savings:Savings",
    "compression_models.networks.change:Breach",
    "compression_models.risk.attribution:BankRisk",
    "compression_models.risk.effects:BankEffect",
    "solvers.result:ViewScore",
    "solvers.result:ViewShare",
    "solvers.registry:SolverInfo",
    "compression_models.risk.system:BankingSystem",
    "compression_models.risk.valuation.debtors:Debtors",
    "compression_models.risk.sampling:HeldOut",
    "compression_models.safeguards.guard:Guard",
    "compression_models.programs.polytope:Polytope",
    "compression_models.objectives.objective:Evaluator",
    "compression_models.programs.cvxpy_model:CvxpyModel",
    "netcompress.comparison.compare:Comparison",
    "netcompress.comparison.findings:RuleComparison",
    "netcompress.comparison.findings:ModelScore",
    "netcompress.comparison.samples:SampleComparison",
    "netcompress.benchmarking.runner:Benchmark",
    "netcompress.benchmarking.runs:Row",
    "netcompress.scoring.score:Score",
    "netcompress.model_files:ModelFile",
    "netcompress.studies.study:Study",
]
_HEADING = re.compile(r"^(Args|Attributes|Returns|Yields|Raises|Example)s?:\n((?:(?: .*)?(?:\n|\Z))*)", re.MULTILINE)


@dataclass(frozen=True)
class Docstring:
    """A docstring's prose, and the text under each of its headings, such as "Args"."""

    text: str
    sections: dict[str, str]

    @classmethod
    def of(cls, subject: Any) -> "Docstring":
        whole = inspect.cleandoc(subject.__doc__ or "")
        if whole.startswith(f"{getattr(subject, '__name__', '')}("):  # what `dataclass` writes in place of none
            whole = ""
        sections = {heading: textwrap.dedent(body).strip() for heading, body in _HEADING.findall(whole)}
        return cls(_HEADING.sub("", whole).strip(), sections)

    def entries(self, heading: str) -> dict[str, str]:
        """The `name: description` lines under a heading."""
        items = re.split(r"\n(?=\S)", self.sections[heading]) if heading in self.sections else []
        parts = (" ".join(item.split()).partition(": ") for item in items)
        return {name: description for name, _, description in parts}


def exported() -> dict[str, Any]:
    """The functions and classes of `netcompress.__all__`."""
    return {name: getattr(nc, name) for name in nc.__all__ if name != "__version__"}


def returned() -> dict[str, Any]:
    """The classes of `RETURNED`, apart from any that is exported too."""
    classes = map(pkgutil.resolve_name, RETURNED)
    return {kind.__name__: kind for kind in classes if kind.__name__ not in nc.__all__}


def members(kind: Any) -> Iterator[tuple[str, Any]]:
    """The public methods and properties that a class defines.

    Two kinds without a docstring are left out: an override, which its base describes, and an internal hook, which
    says so by having a comment in the docstring's place.
    """
    fields = getattr(kind, "__dataclass_fields__", ())
    for name, member in vars(kind).items() if inspect.isclass(kind) else ():
        is_public = (name == "__call__" or not name.startswith("_")) and name not in fields
        if is_public and (is_property(member) or inspect.isroutine(member)):
            is_override = any(name in vars(base) for base in kind.__mro__[1:])
            if member.__doc__ or not (is_override or _starts_with_comment(member)):
                yield name, getattr(kind, name)


def _starts_with_comment(member: Any) -> bool:
    function = getattr(member, "fget", None) or getattr(member, "func", member)
    return bool(re.match(r"(?s)(?:(?!:\n).)*:\n\s*#", inspect.getsource(function)))


def is_property(member: Any) -> bool:
    return isinstance(member, property | cached_property)


def parameters(subject: Any) -> list[inspect.Parameter]:
    """What a user can pass to a function, a method or a constructor."""
    is_never_made = getattr(subject, "_is_protocol", False) or isinstance(subject, EnumType)
    if is_property(subject) or is_never_made or (inspect.isclass(subject) and not inspect.isfunction(subject.__init__)):
        return []
    found = inspect.signature(subject).parameters.values()
    return [each for each in found if each.name != "self" and not each.name.startswith("_")]
