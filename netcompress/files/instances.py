"""An instance as a folder: obligations.csv, instance.json, and its banks, scenarios, limits and cash if it has any."""

from __future__ import annotations

import math
from dataclasses import fields
from decimal import Decimal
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
from netcompress.files.cash import read_cash
from netcompress.files.documents import read_document, write_document
from netcompress.files.obligations import read_ledger, write_obligations
from netcompress.ledgers.ledger import Ledger
from netcompress.output.inputs import remember_input
from netcompress.output.writing import PathLike, require_writable, write_table

FILES = ("obligations.csv", "banks.csv", "instance.json")
SCENARIOS, LIMITS, CASH = "scenarios.csv", "limits.csv", "cash.csv"
_SINCE_VERSION_2 = ("fix_external", "optimal_risk")
_SINCE_VERSION_4 = ("limits", "max_new_debt", "cash", "whole_trades")
_HEADERS = {"limits": ["kind", "debtor", "creditor", "amount"], "cash": ["party", "amount"]}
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
    left_out = _SINCE_VERSION_4 + (() if is_extended else _SINCE_VERSION_2)
    described = {name: getattr(instance, name) for name in _DESCRIBED if name not in left_out}
    if risk is not None:
        described |= {"objective": risk.name, "risk": risk_flags(risk)}
    version = 3 if "contagion" in described.get("risk", ()) else 2 if is_extended else 1
    sides = side_constraints(instance)
    tables = {Path(folder) / f"{name}.csv": (sides[name], header) for name, header in _HEADERS.items() if name in sides}
    if sides:  # An older release would ignore them, so it must refuse the folder.
        described, version = described | sides | {path.stem: True for path in tables}, 4
    require_writable([obligations, banks, description, scenarios, *tables])
    for path, (rows, header) in tables.items():
        write_table(pl.DataFrame(rows, schema=header, orient="row"), path, numbers=["amount"])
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
    ledger = read_ledger(obligations, limits=Path(folder) / LIMITS if stated.pop("limits", False) else None)
    network, limits = ledger.network(), ledger.limits().limits
    cash = read_cash(Path(folder) / CASH, ledger)[ledger.currencies[0]].amounts if stated.pop("cash", False) else {}
    if stated.get("whole_trades"):
        require_one_trade_per_link(ledger)
    return Instance(network=network, banks=own, risk=risk, limits=limits, cash=cash, **stated)


def require_one_trade_per_link(ledger: Ledger) -> None:
    """A network has only the total of each pair, so it cannot tell two trades between the same parties apart."""
    if any(np.count_nonzero(book.units) > book.network.links for book in ledger.books.values()):
        raise InputError(
            f"{ledger.source} has several trades from one debtor to one creditor. An instance or a model in whole "
            "trades has at most one. `compress --whole-trades` takes any number."
        )


def side_constraints(instance: Instance) -> dict[str, Any]:
    """The side constraints that the instance has, under their keys. Limits and cash are the rows of their files."""
    limits = [
        (kind, limit.debtor, limit.creditor, _plain(amount))
        for limit in instance.limits
        for kind, amount in (("floor", limit.floor), ("cap", limit.cap))
        if amount is not None
    ]
    cash = [(party, _plain(amount)) for party, amount in instance.cash.items()]
    sides = {"limits": sorted(limits), "cash": sorted(cash), "whole_trades": instance.whole_trades}
    budget = {} if instance.max_new_debt is None else {"max_new_debt": float(instance.max_new_debt)}
    return {name: value for name, value in sides.items() if value} | budget


def _plain(amount: object) -> str:
    return f"{Decimal(str(amount)).normalize():f}"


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
    for name in (*FILES, SCENARIOS, LIMITS, CASH):  # Even those that this run has no use for belong to the instance.
        remember_input(Path(folder) / name)
    stated: dict[str, Any] = {"objective": "external-payments" if banks.exists() else "gross"}
    if description.exists():
        stated |= {k: v for k, v in read_document(description, "instance").items() if k in (*_DESCRIBED, "risk")}
    flags = stated.get("risk") or {}
    is_sound = isinstance(flags, dict) and all(isinstance(value, _FLAGS.get(key, ())) for key, value in flags.items())
    is_sound &= all(isinstance(stated.get(key, False), bool) for key in ("limits", "cash", "whole_trades"))
    is_sound &= isinstance(stated.get("max_new_debt"), int | float | None)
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
