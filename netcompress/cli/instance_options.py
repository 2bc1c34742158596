"""An instance's folder in place of OBLIGATIONS: it supplies each flag that the user has not given."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from compression_models.errors import InputError, choose
from compression_models.risk.aggregates import AGGREGATES
from compression_models.risk.clearing import Clearing
from instances.instance import Instance
from netcompress.cli.command import Args, Default, given
from netcompress.cli.options import RULE_NAMES
from netcompress.cli.risk_options import CLEARING
from netcompress.files.instances import SCENARIOS, description_of, read_instance, warn_of_other_samples
from netcompress.names import BANK_OBJECTIVES, PLAIN_OBJECTIVES

_FILES = ("obligations", "before")


def adopt_instance(args: Args) -> None:
    """If a folder was given for the obligations, fill in the flags from its instance.json, and set `args.folder`."""
    name = next((name for name in given(args, *_FILES) if os.path.isdir(getattr(args, name))), None)
    args.folder = folder = None if name is None else Path(getattr(args, name))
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
    has_banks = (folder / "banks.csv").exists() and stated["objective"] not in PLAIN_OBJECTIVES
    objective = getattr(args, "objective", None)
    needs_risk = objective in AGGREGATES or given(args, "max_default_rise", "max_equity_loss", "view")
    if has_banks and (needs_risk or objective in BANK_OBJECTIVES or given(args, "max_exposure")):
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
    stated = description_of(args.folder) if args.folder else {}
    if stated.get("risk") is None and stated.get("optimal_entropy") is None:
        return None
    try:
        return read_instance(args.folder)
    except InputError:  # It can be read only with the command's flags, so it is not as it was generated.
        return None


def _supply(args: Args, **values: Any) -> None:
    """A command that takes several rules keeps its own default."""
    for name, value in values.items():
        current = getattr(args, name, False)
        if isinstance(current, Default) or (current is None and name != "rule"):
            setattr(args, name, value)
