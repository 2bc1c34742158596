"""Find `module:object`, even where the user's module has the name of one of our packages."""

from __future__ import annotations

import importlib.util
import os
import pkgutil
import re
import sys
import zlib
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

OUR_PACKAGES = ("compression_models", "solvers", "instances")
_OUR_FOLDER = Path(__file__).resolve().parents[2]


def resolve(target: str) -> Any:
    package = re.split(r"[.:]", target)[0]
    if package in OUR_PACKAGES and (alias := _load_users(package)):
        target = alias + target.removeprefix(package)
    return pkgutil.resolve_name(target)


def users_places() -> list[str]:
    """The folders in which a user's module may be."""
    return [entry for entry in [os.getcwd(), *sys.path] if Path(entry).resolve() != _OUR_FOLDER]


def _load_users(package: str) -> str | None:
    """Load the user's module of this name from its location, under another name. None if there is none."""
    found = PathFinder.find_spec(package, users_places())
    if found is None or found.origin is None:
        return None
    alias = f"_own_{package}_{zlib.crc32(os.fsencode(found.origin)):x}"
    if alias not in sys.modules:
        spec = importlib.util.spec_from_file_location(alias, found.origin)
        assert spec is not None
        assert spec.loader is not None
        sys.modules[alias] = module = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(module)
        except BaseException:
            del sys.modules[alias]
            raise
    return alias
