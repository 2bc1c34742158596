"""The built-in contagion models, by the names that commands and stored instances give them.

To add one, write a frozen dataclass with a `name` in a file of its own, and list it in `TYPICAL`. Its positional fields
are the numbers that follow the name, as in `name:0.4`. Comparisons use the parameters that it is listed with.
"""

from __future__ import annotations

from dataclasses import MISSING, Field, fields
from typing import Any

from compression_models.errors import InputError, choose
from compression_models.risk.clearing import Clearing
from compression_models.risk.contagion import ContagionModel
from compression_models.risk.valuation.cascade import Cascade
from compression_models.risk.valuation.debtrank import DebtRank
from compression_models.risk.valuation.distress import Distress
from compression_models.risk.valuation.fire_sales import FireSales

TYPICAL = (Clearing(), Cascade(0.4), DebtRank(), Distress(0.9), FireSales(0.1))
MODELS: dict[str, Any] = {model.name: type(model) for model in TYPICAL}


def parse_model(text: str) -> ContagionModel:
    """The built-in model that a text such as `cascade:0.4` stands for."""
    name, *numbers = text.split(":")
    kind = choose("contagion model", name, MODELS)
    parameters = _parameters(kind)
    try:
        values = [float(number) for number in numbers]
    except ValueError:
        values = None
    if values is None or not sum(each.default is MISSING for each in parameters) <= len(values) <= len(parameters):
        raise InputError(f"The contagion model {text!r} is not well formed. Write it as {usage(kind)}.")
    return kind(*values)


def model_text(model: object) -> str | None:
    """What `parse_model` reads back, or None for a user's model. It leaves out the rates of `Clearing`."""
    kind: Any = type(model)
    if kind not in MODELS.values():
        return None
    return ":".join([kind.name, *(repr(float(getattr(model, each.name))) for each in _parameters(kind))])


def usage(kind: Any) -> str:
    """How a model is written, with its optional parameters in brackets."""
    forms = (
        f":{each.name.upper()}" if each.default is MISSING else f"[:{each.name.upper()}]" for each in _parameters(kind)
    )
    return kind.name + "".join(forms)


def _parameters(kind: Any) -> list[Field[Any]]:
    return [each for each in fields(kind) if not each.kw_only]
