"""A hash of a user's solver, by which a resumed benchmark notices that it was edited. None of its code is run."""

from __future__ import annotations

import ast
import hashlib
import inspect
import os
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from importlib.machinery import PathFinder
from pathlib import Path
from types import CodeType

from netcompress.benchmarking.runs import is_plug_in
from solvers.loading import OUR_PACKAGES, users_places
from solvers.registry import plug_in_target
from solvers.solver import BaseSolver, Solver


def code_hash(solver: str | Solver) -> str | None:
    """None for a built-in solver, and for one whose source cannot be found. Comments and layout do not count."""
    if not isinstance(solver, str):
        parts = list(_parts_of_object(solver))
    else:
        parts = _module_with_neighbours(plug_in_target(solver)) if is_plug_in(solver) else []
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16] if parts else None


def _parts_of_object(solver: Solver) -> Iterator[str]:
    """A script holds more than its solver, so only the class counts there. Simple attributes count as settings."""
    if not isinstance(solver, BaseSolver):
        attributes = getattr(solver, "__dict__", {}).items()
        yield from (f"{key}={value!r}" for key, value in attributes if isinstance(value, str | int | float))
    for kind in type(solver).__mro__:
        if kind.__module__ == "__main__":
            functions = (each for each in vars(kind).values() if inspect.isfunction(each))
            yield from (_instructions(function.__code__) for function in functions)
        elif kind.__module__.partition(".")[0] not in ("netcompress", *OUR_PACKAGES, *sys.stdlib_module_names):
            yield from _module_with_neighbours(kind.__module__)


def _instructions(code: CodeType) -> str:
    constants = [_instructions(each) if isinstance(each, CodeType) else _steady(each) for each in code.co_consts]
    return repr((code.co_code, code.co_names, constants))


def _steady(constant: object) -> str:
    """The order of a set differs from one process to the next."""
    return repr(sorted(map(repr, constant)) if isinstance(constant, frozenset) else constant)


def _module_with_neighbours(target: str) -> list[str]:
    """The code of a module or of its whole package, and of whatever it imports from the same folder."""
    first = re.split(r"[.:]", target)[0]
    waiting, seen, parts = [(first, users_places())], {first}, []
    while waiting:
        name, places = waiting.pop()
        if (found := PathFinder.find_spec(name, places)) is None:
            continue
        folders = [Path(each) for each in found.submodule_search_locations or ()]
        files = [file for folder in folders for file in sorted(folder.rglob("*.py"))] or [Path(found.origin or "")]
        home = (folders[0] if folders else files[0]).parent
        for file in files:
            with suppress(OSError):
                text, imported = _code_and_imports(file)
                parts.append(text)
                if home.name not in ("site-packages", "dist-packages"):  # Its neighbours there are libraries.
                    waiting += [(each, [os.fspath(home)]) for each in sorted(imported - seen)]
                    seen |= imported
    return parts


def _code_and_imports(file: Path) -> tuple[str, set[str]]:
    content = file.read_bytes()
    try:
        tree = ast.parse(content)
    except (SyntaxError, ValueError):  # It is compiled, or has a mistake that its runs will report.
        return hashlib.sha256(content).hexdigest(), set()
    names = [alias.name for node in ast.walk(tree) if isinstance(node, ast.Import) for alias in node.names]
    names += [node.module or "" for node in ast.walk(tree) if isinstance(node, ast.ImportFrom) and not node.level]
    return ast.unparse(tree), {name.partition(".")[0] for name in names} - {"netcompress"}
