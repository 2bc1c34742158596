"""Print docs/api.md from the docstrings. `make reference` runs this, and a test fails when the page is stale."""

import inspect
import pkgutil
import re
import textwrap
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import netcompress as nc

INTRODUCTION = """\
# Python API

Everything here is in `netcompress`. Results, comparisons, benchmarks and studies show as tables in a notebook.
This page is made from the docstrings by `make reference`; `help()` adds their examples.
"""
SECTIONS = {
    "Compressing": "maximal_compression optimal_compression distributed_compression compare Result verify "
    "verify_certificate compress_ledger",
    "Networks": "Network Banks",
    "Rules": "Rule Bilateral Conservative Hybrid Nonconservative Rerouting FixedExternal Limits Limit Groups "
    "LinearRule MaxDefaultRise MaxEquityLoss MaxExposure MaxNewDebt Central Cash",
    "Objectives": "SystemicRisk Entropy Gross bank_risks ContagionModel Aggregate Measure "
    "Clearing Outcome Outcomes SystematicShock Scenarios ExternalPayments "
    "PayingInFull Solvent Wealth ExpectedShortfall ValueAtRisk Mean WorstCase standard_views",
    "Files": "read_obligations write_obligations read_ledger allocate audit_ledger verify_ledger read_groups "
    "read_banks write_banks read_totals read_scenarios read_instance write_instance read_certificate "
    "write_certificate Dialect read_cash",
    "Instances": "generate decode_subset calibrate Totals Instance",
    "Solvers and models": "Solver Problem Solution check_solver list_solvers bench to_pyomo from_pyomo to_cvxpy "
    "from_cvxpy export_model",
    "Reports and studies": "write_report figures study_three_bank study_eba",
    "Errors": "NetcompressError InputError InfeasibleError SolverError Notice",
}
RETURNED = [
    "netcompress.ledgers.ledger:Ledger",
    "netcompress.ledgers.proposal:Proposal",
    "netcompress.ledgers.allocation:Allocation",
    "netcompress.ledgers.audit:Audit",
    "compression_models.networks.change:Breach",
    "compression_models.risk.attribution:BankRisk",
    "compression_models.risk.effects:BankEffect",
    "solvers.result:ViewScore",
    "solvers.result:ViewShare",
    "compression_models.risk.system:BankingSystem",
    "compression_models.risk.sampling:HeldOut",
    "compression_models.safeguards.guard:Guard",
    "compression_models.programs.polytope:Polytope",
    "compression_models.objectives.objective:Evaluator",
    "compression_models.programs.cvxpy_model:CvxpyModel",
    "netcompress.comparison.compare:Comparison",
    "netcompress.comparison.findings:RuleComparison",
    "netcompress.benchmarking.runner:Benchmark",
    "netcompress.benchmarking.runs:Row",
    "netcompress.studies.study:Study",
]


def page() -> str:
    parts = [INTRODUCTION.rstrip()]
    for title, names in SECTIONS.items():
        parts.append(f"## {title}")
        for name in names.split():
            parts += _entry(getattr(nc, name), is_called=title != "Errors" and name not in ("Result", "Solver"))
    parts.append("## What functions return")
    parts.append("You receive these, and do not make them. Their attributes are public, but their modules are not.")
    for target in RETURNED:
        parts += _entry(pkgutil.resolve_name(target), is_called=False)
    return "\n\n".join(parts)


def _entry(subject: Any, *, is_called: bool) -> Iterator[str]:
    yield f"### {subject.__name__}"
    if is_called and _parameters(subject):
        yield f"`{subject.__name__}({_parameters(subject)})`"
    text, *lists = re.split(r"\n(?:Args|Attributes):\n", _docstring(subject))
    yield text.strip()
    items = [item for each in lists for item in re.split(r"\n(?=\S)", textwrap.dedent(each).strip())]
    lines = ["- `{}`: {}".format(*" ".join(item.split()).split(": ", 1)) for item in items]
    if lines := [*lines, *(_members(subject) if isinstance(subject, type) else ())]:
        yield "\n".join(lines)


def _members(kind: type) -> Iterator[str]:
    """The documented methods and properties that the class itself defines."""
    for name, member in vars(kind).items():
        is_property = isinstance(member, property | cached_property)
        if name.startswith("_") or not (is_property or inspect.isroutine(member)) or not member.__doc__:
            continue
        call = "" if is_property else f"({_parameters(getattr(kind, name))})"
        yield f"- `{name}{call}`: {' '.join(_docstring(member).split())}"


def _docstring(subject: Any) -> str:
    return inspect.cleandoc(subject.__doc__).split("\nExamples:")[0]


def _parameters(subject: Any) -> str:
    kept = [each for each in inspect.signature(subject).parameters.values() if each.name != "self"]
    text = str(inspect.Signature([each.replace(annotation=each.empty) for each in kept]))
    return re.sub("<[^>]*>", "…", text[1:-1])


if __name__ == "__main__":
    print(page())
