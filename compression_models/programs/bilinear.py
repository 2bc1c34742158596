"""A mixed-integer program whose only nonlinear constraints are products of two variables, as plain arrays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy

from compression_models.arrays import Floats, Ints
from compression_models.programs.polytope import Polytope, original_units, row_labels, scaled_rows

Labels = Sequence[Any]  # one for each variable or row of a block; [None] for a single one


@dataclass(frozen=True, eq=False)
class Affine:
    """A vector of affine expressions, `matrix @ variables + constant`."""

    matrix: Any
    constant: Floats

    __array_ufunc__ = None  # so that an array on the left leaves the operation to this class

    def __add__(self, other: Affine | Floats | float) -> Affine:
        if not isinstance(other, Affine):
            return Affine(self.matrix, self.constant + other)
        width = max(self.matrix.shape[1], other.matrix.shape[1])
        return Affine(widened(self.matrix, width) + widened(other.matrix, width), self.constant + other.constant)

    def __mul__(self, factor: Floats | float) -> Affine:
        factors = np.broadcast_to(np.asarray(factor, dtype=float), self.constant.shape)
        return Affine(scipy.sparse.csr_array(self.matrix.multiply(factors[:, None])), self.constant * factors)

    __radd__, __rmul__ = __add__, __mul__

    def __sub__(self, other: Affine | Floats | float) -> Affine:
        return self + other * -1.0

    def __rsub__(self, other: Floats | float) -> Affine:
        return self * -1.0 + other

    def __getitem__(self, chosen: Ints) -> Affine:
        return Affine(self.matrix[chosen], self.constant[chosen])

    def mapped(self, matrix: Any) -> Affine:
        return Affine(scipy.sparse.csr_array(matrix @ self.matrix), matrix @ self.constant)

    def summed(self, bins: Ints | None = None, size: int = 1) -> Affine:
        count = len(self.constant)
        cells = (np.zeros(count, dtype=int) if bins is None else bins, np.arange(count))
        return self.mapped(scipy.sparse.csr_array((np.ones(count), cells), shape=(size, count)))

    def at(self, values: Floats) -> Floats:
        return self.matrix @ values[: self.matrix.shape[1]] + self.constant


class Constraints(NamedTuple):
    """`lower <= matrix @ variables <= upper`. Crossing an `edge` by a hair changes the objective by a jump."""

    name: str
    labels: Labels
    matrix: Any
    lower: Floats
    upper: Floats
    edge: bool = False


class Products(NamedTuple):
    """`variables[result] = variables[first] * variables[second]`."""

    name: str
    labels: Labels
    result: Ints
    first: Ints
    second: Ints


class Program:
    """Minimise `objective`. Variables, constraints and products come in named blocks."""

    def __init__(self) -> None:
        self.lower, self.upper, self.is_binary = np.zeros(0), np.zeros(0), np.zeros(0, dtype=bool)
        self.labels: dict[str, Labels] = {}
        self.places: dict[str, Ints] = {}
        self.constraints: list[Constraints] = []
        self.products: list[Products] = []
        self.objective = Affine(scipy.sparse.csr_array((1, 0)), np.zeros(1))

    def variables(self, name: str, labels: Labels, lower: Any, upper: Any, *, binary: bool = False) -> Affine:
        count = len(labels)
        self.labels[name], self.places[name] = labels, np.arange(count) + len(self.lower)
        self.lower = np.append(self.lower, np.broadcast_to(lower, count))
        self.upper = np.append(self.upper, np.broadcast_to(upper, count))
        self.is_binary = np.append(self.is_binary, np.full(count, binary))
        return self[name]

    def __getitem__(self, name: str) -> Affine:
        count = len(places := self.places[name])
        cells = (np.ones(count), places, np.arange(count + 1))
        return Affine(scipy.sparse.csr_array(cells, shape=(count, len(self.lower))), np.zeros(count))

    def require(
        self, name: str, labels: Labels, body: Affine, lower: Any = 0.0, upper: Any = np.inf, *, edge: bool = False
    ) -> None:
        """By default, that the body is at least zero."""
        matrix = body.matrix.copy()
        matrix.eliminate_zeros()
        self.constraints.append(Constraints(name, labels, matrix, lower - body.constant, upper - body.constant, edge))

    def product(self, name: str, labels: Labels, first: Ints, second: Ints) -> Affine:
        """New variables for the products of those in these places, none of which may be negative."""
        lower, upper = self.lower[first] * self.lower[second], self.upper[first] * self.upper[second]
        result = self.variables(name, labels, lower, upper)
        self.products.append(Products(f"{name}_product", labels, self.places[name], first, second))
        return result


def widened(matrix: Any, width: int) -> Any:
    return scipy.sparse.csr_array((matrix.data, matrix.indices, matrix.indptr), shape=(matrix.shape[0], width))


def rule_program(polytope: Polytope, labels: Labels, stretch: float, budget: int | None = None) -> Program:
    """The polytope, and any budget of new debt, in the variables `x * stretch`."""
    program = Program()
    x = program.variables("x", labels, polytope.lower * stretch, polytope.upper * stretch)
    for rows, matrix, lower, upper in scaled_rows(polytope, stretch):
        about = row_labels(polytope, rows)
        numbers = range(len(about)) if len(about) > 1 else [None] * len(about)  # for rows that name no party
        indices = [label[0] if len(label) == 1 else label or k for label, k in zip(about, numbers, strict=True)]
        program.require(rows.name, indices, x.mapped(matrix), lower, upper)
    if budget is not None:
        per_unit = stretch / polytope.step
        gain = program.variables("gain", labels, 0, budget * per_unit)
        program.require("growth", labels, gain - x + original_units(polytope) * per_unit)
        program.require("new_debt", [None], budget * per_unit - gain.summed())
    return program
