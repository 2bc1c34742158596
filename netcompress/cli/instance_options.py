"""An instance's folder in place of OBLIGATIONS: it supplies each flag that the user has not given."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from compression_models.errors import InputError, choose
from compression_models.risk.aggregates import AGGREGATES
from compression_models.risk.clearing import Clearing
from instances.instance import Instance
from netcompress.benchmarking.library import library_folder
from netcompress.cli.command import Args, Default, given
from netcompress.cli.options import RULE_NAMES
from netcompress.cli.risk_options import CLEARING
from netcompress.files.instances import CASH, LIMITS, SCENARIOS, description_of, read_instance, warn_of_other_samples
from netcompress.names import BANK_OBJECTIVES, PLAIN_OBJECTIVES

_FILES = ("obligations", "before")


def adopt_instance(args: Args) -> None:
    """If a folder was given for the obligations, fill in the flags from its instance.json, and set `args.folder`."""
    name = next(iter(given(args, *_FILES)), None)
    args.folder = folder = None if name is None else _folder_named(getattr(args, name))
    if name is None or folder is None:
        return
    stated = description_of(folder)
    if not getattr(args, "more_networks", None):
        warn_of_other_samples(folder)
    setattr(args, name, str(folder / "obligations.csv"))
    _supply(args, rule=stated.get("rule", "conservative"), objective=stated["objective"])
    if isinstance(getattr(args, "rule", None), str):
        choose(f"rule, as {folder} names,", args.rule, dict.fromkeys(RULE_NAMES))
    if stated.get("fix_external") and hasattr(args, "fix_external"):
        args.fix_external = True
    _supply_side_constraints(args, folder, stated)
    has_banks = (folder / "banks.csv").exists() and stated["objective"] not in PLAIN_OBJECTIVES
    objective = getattr(args, "objective", None)
    needs_risk = objective in AGGREGATES or given(args, "max_default_rise", "max_equity_loss", "view")
    if has_banks and (needs_risk or objective in BANK_OBJECTIVES or given(args, "max_exposure", "exposure_limit")):
        _supply(args, banks=str(folder / "banks.csv"))
    if needs_risk:
        flags = dict(stated.get("risk") or {})
        flags["scenarios"] = str(folder / SCENARIOS) if flags.get("scenarios") else None
        if given(args, "stress", "scenarios"):
            flags |= {"scenarios": None, "sigma": None}
        if given(args, "contagion") and args.contagion != Clearing.name:
            flags |= dict.fromkeys(CLEARING)
        _supply(args, **flags)


def instance_from(args: Args) -> Instance | None:
    """The instance that was given as a folder, if anything may be known about its optimum."""
    if not args.folder or not (args.folder / "instance.json").exists():
        return None
    try:
        return read_instance(args.folder)
    except InputError:  # It can be read only with the command's flags, so it is not as it was generated.
        return None


def _folder_named(name: object) -> Path | None:
    """The folder of this name, or if there is no such folder or file, that of an instance of the library."""
    if not isinstance(name, str) or name == "-":
        return None
    if os.path.exists(name):
        return Path(name) if os.path.isdir(name) else None
    return library_folder(name)


def _supply_side_constraints(args: Args, folder: Path, stated: dict[str, Any]) -> None:
    """A command that compresses must apply each of them, or else it would solve another problem without a word."""
    files = {"limits": LIMITS, "cash": CASH}
    values: dict[str, Any] = {name: str(folder / file) for name, file in files.items() if stated.get(name)}
    values |= {"whole_trades": True} if stated.get("whole_trades") else {}
    values |= {} if stated.get("max_new_debt") is None else {"max_new_debt": stated["max_new_debt"]}
    for name, value in values.items():
        if hasattr(args, name):
            setattr(args, name, value if getattr(args, name) is None or value is True else getattr(args, name))
        elif hasattr(args, "rule"):
            raise InputError(
                f"The instance {folder} has the setting {name!r}, which this command cannot apply. Solve it with "
                "`compress`, or run your own solver on it with `bench`."
            )


def _supply(args: Args, **values: Any) -> None:
    """A command that takes several rules keeps its own default."""
    for name, value in values.items():
        current = getattr(args, name, False)
        if isinstance(current, Default) or (current is None and name != "rule"):
            setattr(args, name, value)
