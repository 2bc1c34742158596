"""Decide whether an optional method of a protocol may be used.

Every protocol has one required method, and optional ones that give the same answer faster or prove something about
it. A subclass that overrides the required method computes something else, so the gradient, kernel or bound that it
inherits would be false for it. Ask `offers` before using one.
"""

from __future__ import annotations


def offers(value: object, method: str, *, given: str) -> bool:
    """Whether `value` has the optional `method`, written for its present version of the required method `given`.

    That is so when the class that defines `method` is the class that defines `given`, or a subclass of it.

    Example:
        >>> class Square:
        ...     def __call__(self, x): return x * x
        ...     def gradient(self, x): return 2 * x
        >>> class Cube(Square):
        ...     def __call__(self, x): return x**3
        >>> offers(Square(), "gradient", given="__call__"), offers(Cube(), "gradient", given="__call__")
        (True, False)
    """
    owner = defining_class(value, method)
    if owner is None or getattr(owner, method) is None:
        return False
    return issubclass(owner, defining_class(value, given) or object)


def defining_class(value: object, method: str) -> type | None:
    """The class whose version of `method` the object uses, or None if it has no such method."""
    return next((each for each in type(value).__mro__ if method in vars(each)), None)
