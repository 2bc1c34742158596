"""The files in which solvers write the values of a model's variables. The format is told by the content."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from compression_models.errors import InputError
from netcompress.files.tables.decoding import read_bytes, to_utf8
from netcompress.output.writing import PathLike

Lines = list[tuple[int, str]]  # the lines that are not blank, each with its number


@dataclass(frozen=True)
class SolutionFile:
    """What a solver wrote.

    Attributes:
        source: The file's name.
        values: Each variable's value, by its name in the model file.
        omits_zeros: Whether the format leaves out the variables that are zero.
        objective: The objective's value, if the file states it.
    """

    source: str
    values: dict[str, float]
    omits_zeros: bool = False
    objective: float | None = None


def read_solution_file(path: PathLike) -> SolutionFile | None:
    """The variables in a solver's solution file, or None if the file is of another kind, such as a table of debts."""
    if not Path(path).is_file():  # A pipe can be read only once, so it is left to the reader of tables.
        return None
    try:
        text = to_utf8(read_bytes(path), str(path), None).decode()
    except InputError:
        return None
    trimmed = (line.strip().rstrip(",; ") for line in text.splitlines())  # A spreadsheet pads rows with separators.
    lines = [(number, line) for number, line in enumerate(trimmed, start=1) if line]
    try:
        for marker, read in _FORMATS:
            if re.search(marker, text, re.MULTILINE):
                return read(str(path), lines)
    except (IndexError, ValueError, StopIteration) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{path} is cut short or damaged. Have the solver write it again.") from None
    rows = [(number, line) for number, line in lines if not line.startswith("#")]
    widths = [len(_fields(line)) for _, line in rows]
    if rows and ((widths[0] == 2 and widths[-1] <= 2) or Path(path).suffix == ".sol"):
        return _names_and_values(str(path), rows, text)
    return None


def _highs(source: str, lines: Lines) -> SolutionFile:
    """The default style, or the sparse one, which has a negative count of columns."""
    texts = [line for _, line in lines]
    start = texts.index("# Primal solution values")
    if texts[start + 1] == "None":
        raise _no_solution(source)
    # The solution of a mixed-integer program has its bound and its gap before the columns.
    columns = next(k for k in range(start, len(texts)) if texts[k].startswith("# Columns"))
    count = int(texts[columns].split()[2])
    rows = lines[columns + 1 :][: abs(count)]
    values = _values(source, ((number, line.split()) for number, line in rows))
    return SolutionFile(source, values, omits_zeros=count <= 0, objective=float(texts[start + 2].split()[1]))


def _scip(source: str, lines: Lines) -> SolutionFile:
    """SCIP's format, and MIPLIB's, which starts with `=obj=`."""
    starts = [k for k, (_, line) in enumerate(lines) if line.startswith(("objective value:", "=obj="))]
    if not starts:
        raise _no_solution(source)
    values = _values(source, ((number, line.split()) for number, line in lines[starts[0] + 1 :]))
    return SolutionFile(source, values, omits_zeros=True, objective=float(lines[starts[0]][1].split()[-1]))


def _cbc(source: str, lines: Lines) -> SolutionFile:
    """A line of status, then an index, a name and a value on each line. Stars mark a value outside its bounds."""
    values = _values(source, ((number, line.lstrip("* ").split()[1:]) for number, line in lines[1:]))
    return SolutionFile(source, values, omits_zeros=True, objective=float(lines[0][1].split()[-1]))


def _ampl(source: str, lines: Lines) -> SolutionFile:
    """The answer to an .nl file: a message, options, four counts, then the dual and the primal values, unnamed."""
    texts = [line for _, line in lines]
    start = texts.index("Options") + 1
    counts = start + 1 + int(texts[start])
    _, duals, _, primals = map(int, texts[counts : counts + 4])
    if not primals:
        raise _no_solution(source)
    rows = lines[counts + 4 + duals :][:primals]
    return SolutionFile(source, _values(source, ((number, [f"v{k}", line]) for k, (number, line) in enumerate(rows))))


def _names_and_values(source: str, rows: Lines, text: str) -> SolutionFile:
    """Gurobi's format, and any other with a name and a value on each line, under an optional header."""
    fields = [(number, _fields(line)) for number, line in rows]
    has_header = not any(character.isdigit() for character in fields[0][1][-1])
    if ragged := next((number for number, row in fields if len(row) != 2), None):
        raise InputError(
            f"{source}, line {ragged}: expected a variable's name and its value. "
            "The solution files of HiGHS (in its default style), SCIP, Gurobi, CBC and AMPL solvers can be read."
        )
    stated = re.search(r"^# Objective value = ([-+.\deE]+)\s*$", text, re.MULTILINE)
    return SolutionFile(source, _values(source, fields[has_header:]), objective=float(stated[1]) if stated else None)


_FORMATS = [
    (r"^# Primal solution values", _highs),
    (r"^(objective value:|solution status:|no solution available|=obj= )", _scip),
    (r"\A.* - objective value ", _cbc),
    (r"^Options\s*\n\d+\s*$", _ampl),
]


def _fields(line: str) -> list[str]:
    return [field.strip('"') for field in re.split(r"\s*[,;]\s*|\s+", line)]


def _values(source: str, rows: Iterable[tuple[int, list[str]]]) -> dict[str, float]:
    values: dict[str, float] = {}
    for number, (name, text, *_) in rows:
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise InputError(
                f"{source}, line {number}: the value of {name!r} is {text!r}, which is not a finite number."
            )
        if name in values:
            raise InputError(f"{source}, line {number}: {name!r} has a value already. A file holds one solution.")
        values[name] = value
    return values


def _no_solution(source: str) -> InputError:
    return InputError(f"{source} says that the solver found no solution, so there is nothing to score.")
