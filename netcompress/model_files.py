"""What kind of model a file holds, how large it is, and which solvers can take it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from netcompress.phrases import counted, figure, series

_LINEAR_READERS = ("HiGHS", "SCIP", "CBC", "GLPK", "Gurobi", "CPLEX")


@dataclass(frozen=True, repr=False, kw_only=True)
class ModelFile:
    """What `export_model` and `export_swaps` return. Print it for a summary.

    Attributes:
        file: The model file's name.
        kind: "linear", "bilinear" or "nonlinear". It starts with "mixed-integer " if some variables are binary.
        variables: The number of variables.
        binary_variables: How many of them must be 0 or 1.
        constraints: The number of constraints. One that has both a lower and an upper side counts once.
        objective_unit: What to multiply the model's objective by, to get it in the input's units. It is 1 unless
            swaps have notionals so large that solvers would fail on them.
        amount_unit: The amount that 1 stands for in the model's variables and constraints. To get a constraint's dual
            in the input's units, divide it by this.
    """

    file: str
    kind: str
    variables: int
    binary_variables: int
    constraints: int
    objective_unit: int = 1
    amount_unit: float = 1.0

    @property
    def solvers(self) -> tuple[str, ...]:
        """Some solvers that read the file's format and take this kind of model."""
        is_linear = self.kind.split()[-1] == "linear"
        if Path(self.file).suffix.lower() != ".nl":
            return _LINEAR_READERS if is_linear else ("SCIP", "Gurobi")
        return ("SCIP", *["CBC"] * is_linear, *["Ipopt"] * (not self.binary_variables))

    def __repr__(self) -> str:
        binary = f", of which {self.binary_variables:,} must be 0 or 1," if self.binary_variables else ""
        sentences = [
            f"The model is a {self.kind} program with {counted(self.variables, 'variable')}{binary} and "
            f"{counted(self.constraints, 'constraint')}.",
            f"Solve it with, for example, {series(self.solvers, 'or')}.",
        ]
        if self.objective_unit != 1:
            sentences.append(f"Multiply its objective by {self.objective_unit:,} to get the gross that remains.")
        if self.kind.split()[-1] != "linear":
            sentences.append("The model is not convex, and HiGHS, CBC and GLPK cannot take it.")
            sentences += ["Ipopt finds only a local optimum."] * ("Ipopt" in self.solvers)
        elif "HiGHS" not in self.solvers:
            sentences.append("For HiGHS or GLPK, export it as .lp or .mps.")
        if self.amount_unit != 1:
            unit = figure(self.amount_unit)
            duals = f" and divide each dual by {unit}" * (self.kind == "linear")
            sentences.append(
                f"The objective is not scaled, but the model's amounts are in units of {unit}. `score` converts them "
                f"for you. To read a solution yourself, multiply each amount by {unit}{duals}."
            )
        return " ".join(sentences)


def described(file: object, variables: int, binaries: int, constraints: int, shape: str = "linear") -> ModelFile:
    kind = f"mixed-integer {shape}" if binaries else shape
    return ModelFile(file=str(file), kind=kind, variables=variables, binary_variables=binaries, constraints=constraints)


def described_from_pyomo(file: object, written: Iterable[Any]) -> ModelFile:
    """From the variables, constraints and objective that Pyomo wrote to the file."""
    items = {id(item): item for item in written}.values()  # A constraint with two sides can have two names.
    variables = [item for item in items if item.is_variable_type()]
    rows = [item.body for item in items if item.ctype.__name__ == "Constraint"]
    objectives = [item.expr for item in items if item.ctype.__name__ == "Objective"]
    degrees = {expression.polynomial_degree() for expression in rows + objectives}
    shape = "linear" if degrees <= {0, 1} else "bilinear" if degrees <= {0, 1, 2} else "nonlinear"
    return described(file, len(variables), sum(variable.is_integer() for variable in variables), len(rows), shape)
