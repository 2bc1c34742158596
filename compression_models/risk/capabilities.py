"""Which optional methods of a contagion model, an aggregate or a measure may be used.

An optional method is a shortcut for the methods that it was written for. It is skipped once a subclass overrides
any of them, so that the override is called.
"""

from __future__ import annotations

import copy
from typing import Any, TypeVar

from compression_models.overrides import offers

T = TypeVar("T")

_MODEL = {
    "clear_many": ("clear",),
    "gradient": ("clear", "clear_many"),
    "smoothed": ("clear", "clear_many"),
    "lower_bound": ("clear", "clear_many"),
}
_AGGREGATE = {
    "name": ("__call__",),
    "label": ("__call__",),
    "many": ("__call__",),
    "gradient": ("__call__", "many"),
    "smoothed": ("__call__", "many"),
    "code": ("__call__", "many", "gradient", "smoothed"),
}
_MEASURE = {"__str__": ("__call__", "weights"), "weights": ("__call__",), "tail": ("__call__", "weights")}


_answers: dict[tuple[type, str, tuple[str, ...]], bool] = {}


def model_offers(model: object, method: str) -> bool:
    return _offers(model, method, _MODEL[method])


def aggregate_offers(aggregate: object, method: str) -> bool:
    return _offers(aggregate, method, _AGGREGATE[method])


def measure_offers(measure: object, method: str) -> bool:
    return _offers(measure, method, _MEASURE[method])


def _offers(part: object, method: str, written_for: tuple[str, ...]) -> bool:
    """The answer depends on the class alone, and a search asks at every step, so it is remembered."""
    key = type(part), method, written_for
    if key not in _answers:
        _answers[key] = all(offers(part, method, given=given) for given in written_for)
    return _answers[key]


def inherits(value: object, kind: type, *methods: str) -> bool:
    """Whether the value is of this kind, and overrides none of these methods."""
    return isinstance(value, kind) and all(getattr(type(value), name) is getattr(kind, name) for name in methods)


def is_built_in(part: object) -> bool:
    """Whether its class is one of ours, and not a user's subclass of one."""
    return type(part).__module__.startswith("compression_models.")


def copy_with(value: T, **attributes: Any) -> T:
    """Like `dataclasses.replace`, but without calling the constructor, which a user's subclass may have changed."""
    changed = copy.copy(value)
    for name, attribute in attributes.items():
        object.__setattr__(changed, name, attribute)
    return changed
