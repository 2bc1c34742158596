"""An instance as a folder: obligations.csv, instance.json, and banks.csv and scenarios.csv where it has them."""

from __future__ import annotations

import math
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from compression_models.errors import InputError, choose, notify
from compression_models.objectives.entropy import Entropy
from compression_models.risk.aggregates import AGGREGATES
from compression_models.risk.banks import Banks
from compression_models.risk.capabilities import is_built_in
from compression_models.risk.clearing import Clearing
from compression_models.risk.contagion_table import model_text, parse_model
from compression_models.risk.measures import Measure, measure_name, parse_measure
from compression_models.risk.stress import Scenarios, SystematicShock
from compression_models.risk.systemic import SystemicRisk
from instances.instance import Instance
from netcompress.files.balance_sheets import read_banks, read_scenarios, write_banks
from netcompress.files.documents import read_document, write_document
from netcompress.files.obligations import read_obligations, write_obligations
from netcompress.output.inputs import remember_input
from netcompress.output.writing import PathLike, require_writable, write_table

FILES = ("obligations.csv", "banks.csv", "instance.json")
SCENARIOS = "scenarios.csv"
_SINCE_VERSION_2 = ("fix_external", "optimal_risk")
_DESCRIBED = [field.name for field in fields(Instance) if field.name not in ("network", "banks", "risk")]


def write_instance(instance: Instance, folder: PathLike) -> None:
    """Store an instance in a folder, which every command then takes in place of a file of obligations.

    Args:
        instance: The instance.
        folder: Where its files go. It is made if need be.

    Raises:
        InputError: The instance's risk has a part that is your own code, or a file cannot be written.

    Example:
        >>> import tempfile
        >>> from netcompress import generate
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     write_instance(generate("ring", parties=3), folder)
        ...     read_instance(folder).network.parties
        ('B1', 'B2', 'B3')
    """
    obligations, banks, description, scenarios = (Path(folder) / name for name in (*FILES, SCENARIOS))
    risk, is_extended = instance.risk, instance.risk is not None or instance.fix_external
    described = {name: getattr(instance, name) for name in _DESCRIBED if is_extended or name not in _SINCE_VERSION_2}
    if risk is not None:
        described |= {"objective": risk.name, "risk": risk_flags(risk)}
    version = 3 if "contagion" in described.get("risk", ()) else 2 if is_extended else 1
    require_writable([obligations, banks, description, scenarios])
    write_obligations(instance.network, obligations)
    if (own := risk.stress.banks if risk else instance.banks) is not None:
        write_banks(own, banks)
    if risk is not None and isinstance(risk.stress, Scenarios):
        _write_scenarios(risk.stress, scenarios)
    write_document(description, "instance", described, version)


def read_instance(folder: PathLike) -> Instance:
    """Read an instance from its folder.

    A folder without instance.json is a problem under the conservative rule. Its objective is the external payments if
    it has a banks.csv, and otherwise the gross.

    Args:
        folder: A folder with obligations.csv, as `write_instance` or `generate` writes it.

    Returns:
        The instance.

    Raises:
        InputError: The folder has no obligations.csv, or one of its files cannot be read.

    Example:
        >>> import tempfile
        >>> from netcompress import generate
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     write_instance(generate("ring", parties=3), folder)
        ...     read_instance(folder).network.parties
        ('B1', 'B2', 'B3')
    """
    stated = description_of(folder)
    warn_of_other_samples(folder)
    flags, obligations, banks = stated.pop("risk", None), *(Path(folder) / name for name in FILES[:2])
    has_banks = banks.exists() and stated["objective"] != Entropy.name  # one left by another instance is not its own
    own = read_banks(banks) if has_banks or flags else None
    risk = _risk(flags, own, stated["objective"], Path(folder)) if flags and own else None
    return Instance(network=read_obligations(obligations), banks=own, risk=risk, **stated)


def warn_of_other_samples(folder: PathLike) -> None:
    """`calibrate --samples` writes further networks beside the instance's own."""
    folder = Path(folder)
    if others := [path for path in folder.glob("obligations-*.csv") if path.stem.partition("-")[2].isdigit()]:
        notify(
            f"{folder} holds {len(others) + 1:,} sampled networks, and only the first, obligations.csv, was read. To "
            f"use them all, run: netcompress compare {folder / 'obligations*.csv'} --banks {folder / 'banks.csv'}"
        )


def description_of(folder: PathLike) -> dict[str, Any]:
    obligations, banks, description = (Path(folder) / name for name in FILES)
    if not obligations.is_file():
        raise InputError(f"{folder} is not an instance, as it holds no obligations.csv. `generate` makes one.")
    for name in (*FILES, SCENARIOS):  # Even the files that this run has no use for belong to the instance.
        remember_input(Path(folder) / name)
    stated: dict[str, Any] = {"objective": "external-payments" if banks.exists() else "gross"}
    if description.exists():
        stated |= {k: v for k, v in read_document(description, "instance").items() if k in (*_DESCRIBED, "risk")}
    flags = stated.get("risk") or {}
    is_sound = isinstance(flags, dict) and all(isinstance(value, _FLAGS.get(key, ())) for key, value in flags.items())
    if not is_sound or not all(isinstance(stated.get(key, ""), str) for key in ("rule", "objective")):
        raise InputError(f"{description} has been changed: its rule, objective or risk is not as `generate` writes it.")
    if "contagion" in flags:
        parse_model(flags["contagion"])  # only a built-in one: opening an instance must never import a module
    return stated


_NUMBERS = ("margin", "recovery_external", "recovery_interbank", "sigma", "rate", "horizon")
_FLAGS: dict[str, Any] = {"measure": str, "contagion": str, "scenarios": bool, **dict.fromkeys(_NUMBERS, (int, float))}


def risk_flags(risk: SystemicRisk) -> dict[str, Any]:
    """The model, under the names of the commands' flags. `scenarios` says that they are in scenarios.csv."""
    if not (isinstance(risk.measure, Measure) and all(map(is_built_in, (risk.clearing, risk.aggregate, risk.measure)))):
        raise InputError(
            "An instance cannot store a risk with a contagion model or a function of your own, because opening it "
            "would have to run your code. Store it without its risk, and give the model when you use it."
        )
    if isinstance(stress := risk.stress, Scenarios):
        horizon = max(1.0, abs(math.log(stress.growth)))  # only its product with the rate is known
        shock: dict[str, Any] = {"scenarios": True, "rate": math.log(stress.growth) / horizon, "horizon": horizon}
    else:
        shock = {"sigma": stress.sigma, "rate": stress.rate, "horizon": stress.horizon}
    model = vars(risk.clearing) if isinstance(risk.clearing, Clearing) else {"contagion": model_text(risk.clearing)}
    return {"measure": measure_name(risk.measure), **model, **shock}


def _risk(flags: dict[str, Any], banks: Banks, objective: str, folder: Path) -> SystemicRisk:
    clearing, shock = ({name: flags[name] for name in names if name in flags} for names in (_NUMBERS[:3], _NUMBERS[3:]))
    stress: Scenarios | SystematicShock = SystematicShock(banks, **shock)
    if flags.get("scenarios"):
        shock.pop("sigma", None)
        stress = read_scenarios(folder / SCENARIOS, banks, **shock)
    aggregate, measure = choose("risk objective", objective, AGGREGATES), parse_measure(flags.get("measure", "es"))
    model = parse_model(flags.get("contagion", Clearing.name))
    if clearing and not isinstance(model, Clearing):
        raise InputError(f"The instance in {folder} has a {min(clearing)}, which its contagion model does not define.")
    return SystemicRisk(
        stress=stress, aggregate=aggregate, measure=measure, clearing=Clearing(**clearing) if clearing else model
    )


def _write_scenarios(scenarios: Scenarios, path: Path) -> None:
    names = [*scenarios.banks.names, "probability" if "weight" in scenarios.banks.names else "weight"]
    cells = np.column_stack([scenarios.returns, scenarios.weights]).T
    digits = ([np.format_float_positional(value, trim="-") for value in column] for column in cells)
    write_table(pl.DataFrame(dict(zip(names, digits, strict=True))), path, numbers=names)
