"""Print docs/api.md from the docstrings. `make reference` runs this, and a test fails when the page is stale."""

import inspect
import re
from collections.abc import Iterator
from typing import Any

from public_api import Docstring, exported, is_property, members, parameters, returned

INTRODUCTION = """\
# Python API

Everything here is in the package `netcompress`, and is grouped by task. `help()` shows the same text.
The examples use some names without a prefix, as after `from netcompress import *`."""
# Each task lists modules or packages. A public name goes to the task with the closest match for its module.
TASKS = {
    "Describe a network": "compression_models.networks.network compression_models.risk.banks",
    "Compress it": "solvers.compression solvers.result netcompress.cluster",
    "Say what may change": "compression_models.rules.rule compression_models.rules compression_models.safeguards",
    "Say what to minimise": "compression_models.objectives compression_models.risk.systemic compression_models",
    "Choose the stress, the aggregate and the risk measure": "compression_models.risk.stress "
    "compression_models.risk.aggregates compression_models.risk.measures",
    "Choose how losses spread": "compression_models.risk.contagion compression_models.risk.clearing "
    "compression_models.risk.valuation compression_models.risk.outcome",
    "Check and compare results": "compression_models.proofs compression_models.networks netcompress.comparison "
    "netcompress.ledgers.assessment",
    "Work with ledgers of trades": "netcompress.ledgers",
    "Compress swaps within risk tolerances": "netcompress.swaps instances.families.swaps",
    "Settle invoices across currencies": "netcompress.settlement netcompress.files.parties netcompress.files.rates",
    "Read and write files": "netcompress.files netcompress.output",
    "Make test problems": "instances netcompress.names",
    "Choose or write a solver": "solvers.problem solvers netcompress.conformance",
    "Benchmark solvers and score answers": "netcompress.benchmarking netcompress.scoring",
    "Hand the model to another tool": "netcompress.models netcompress.exports",
    "Write reports and repeat the paper's studies": "netcompress.presentation netcompress.studies",
    "Handle errors": "compression_models.errors",
}
_PLACES = [(task, module) for task, modules in TASKS.items() for module in modules.split()]
_LISTS = {"Args": "Arguments", "Attributes": "Attributes", "Raises": "Raises"}


def page() -> str:
    tasks: dict[str, dict[str, Any]] = {}
    for name, subject in sorted(exported().items(), key=lambda item: _position(item[1])):
        tasks.setdefault(_PLACES[_position(subject)[0]][0], {})[name] = subject
    rows = (f"| {task} | {', '.join(f'[`{name}`](#{name.lower()})' for name in tasks[task])} |" for task in tasks)
    parts = [INTRODUCTION, "\n".join(["| Task | Names |", "|---|---|", *rows])]
    for task, subjects in tasks.items():
        parts.append(f"## {task}")
        for name, subject in subjects.items():
            parts += entry(name, subject, show_call=name != "Result")
    parts.append("## What functions return")
    parts.append("Functions return these classes, so you need not create or import them. Their attributes are public.")
    for name, subject in returned().items():
        parts += entry(name, subject, show_call=False)
    return re.sub(r"docs/([\w-]+\.md)", r"[\1](\1)", "\n\n".join(parts))


def _position(subject: Any) -> tuple[int, str, int]:
    """The index in `_PLACES`, the module and the line: names appear in the order of their source."""
    matches = [k for k, (_, module) in enumerate(_PLACES) if f"{subject.__module__}.".startswith(f"{module}.")]
    if not matches:
        raise LookupError(f"Add {subject.__module__} to one of the TASKS in scripts/reference.py.")
    return max(matches, key=lambda k: len(_PLACES[k][1])), subject.__module__, inspect.getsourcelines(subject)[1]


def entry(name: str, subject: Any, *, show_call: bool = True) -> Iterator[str]:
    """The paragraphs for a function, or for a class with its properties and methods."""
    yield f"### {name}"
    if show_call and parameters(subject):
        yield f"`{name}({_signature(subject)})`"
    yield from _paragraphs(Docstring.of(subject))
    if properties := {key: member for key, member in members(subject) if is_property(member)}:
        yield "*Properties*"
        yield _bullets({key: " ".join(Docstring.of(member).text.split()) for key, member in properties.items()})
    for key, method in members(subject):
        if not is_property(method):
            yield f"**`{name}.{key}({_signature(method)})`**"
            yield from _paragraphs(Docstring.of(method))


def _paragraphs(docstring: Docstring) -> Iterator[str]:
    yield docstring.text
    for heading, body in docstring.sections.items():
        if heading in _LISTS:
            yield f"*{_LISTS[heading]}*"
            yield _bullets(docstring.entries(heading))
        elif heading == "Example":
            yield f"```pycon\n{body}\n```"
        else:
            yield f"*{heading}:* {' '.join(body.split())}"


def _bullets(entries: dict[str, str]) -> str:
    return "\n".join(f"- `{name}`: {description}" for name, description in entries.items())


def _signature(subject: Any) -> str:
    text = str(inspect.Signature([each.replace(annotation=each.empty) for each in parameters(subject)]))
    return re.sub("<[^>]*>", "…", text[1:-1])


if __name__ == "__main__":
    print(page())
