"""Score an answer to the model that `export_swaps` writes, whose variables are the shares of the trades that remain."""

from __future__ import annotations

import re
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from compression_models.arrays import Floats, Ints
from compression_models.errors import InputError
from compression_models.networks import money
from netcompress.files.tables.readings import without_account
from netcompress.ledgers.allocation import Allocation
from netcompress.ledgers.ledger import Ledger
from netcompress.output.writing import PathLike
from netcompress.scoring.model_solutions import ADDED_BY_SOLVERS, mismatch_error
from netcompress.scoring.noise import INTEGRALITY, any_fractional
from netcompress.scoring.score import Score, with_solver_notes
from netcompress.scoring.solution_files import SolutionFile
from netcompress.swaps.audit import audit_swaps
from netcompress.swaps.book import SwapBook
from netcompress.swaps.export import nl_names, objective_unit
from netcompress.swaps.exposures import exposures_of
from netcompress.swaps.program import Program, program_of
from netcompress.swaps.proposal import SwapProposal
from netcompress.swaps.rounding import nearest_allowed
from netcompress.swaps.search import Termination, scaled_columns
from solvers.finishing.answers import FEASIBILITY


def score_swap_table(
    swaps: SwapBook, after: Ledger | PathLike, gross: float, *, whole_trades: bool, currency: str
) -> Score:
    """Score a proposal in exact amounts, whose `gross` in the currency is given."""
    breaches = audit_swaps(swaps, after, whole_trades=whole_trades, currency=currency or None).breaches
    before = float(swaps.ledger.books[currency].network.gross)
    return Score(objective_before=before, objective=None if breaches else gross, breaches=breaches)


def score_swap_solution(
    swaps: SwapBook, solution: SolutionFile, *, whole_trades: bool, currency: str
) -> tuple[Score, Allocation]:
    """Round a solver's shares to exact amounts, and audit those like any other proposal."""
    code, outcomes = currency, []
    for shares in _shares_in(solution, swaps, code, whole_trades):
        found = _rounded(swaps, code, shares, whole_trades)
        allocation = SwapProposal({}, swaps, {code: found}).allocation
        with tempfile.TemporaryDirectory() as folder, without_account(folder):
            allocation.write(path := Path(folder) / "answer.csv")
            gross = int(found.remaining.sum()) / 10**found.program.decimals
            scored = score_swap_table(swaps, path, gross, whole_trades=whole_trades, currency=code)
        outcomes.append((scored, allocation, shares))
    scored, allocation, shares = min(outcomes, key=lambda outcome: len(outcome[0].breaches))
    if solution.objective is not None:
        solution = replace(solution, objective=solution.objective * objective_unit(swaps.ledger.books[code]))
    return with_solver_notes(scored, solution, is_fractional=whole_trades and any_fractional(shares)), allocation


def _shares_in(solution: SolutionFile, swaps: SwapBook, code: str, whole_trades: bool) -> list[Floats]:
    """The shares under each numbering that fits. SCIP's names for an .nl file can look like those of an .lp file."""
    values = {name: value for name, value in solution.values.items() if name not in ADDED_BY_SOLVERS}
    plain = [f"x{k}" for k in range(len(swaps.ledger.books[code].units))]
    numberings = {tuple(plain): values}
    if (in_nl := nl_names(swaps, code, whole_trades)) != [f"v{name[1:]}" for name in plain] or values.keys() - set(
        plain
    ):
        numberings[tuple(in_nl)] = {re.sub(r"^[xbi](?=\d+$)", "v", name): value for name, value in values.items()}
    found, mismatches = [], []
    for names, own in numberings.items():
        unknown = sorted(own.keys() - set(names))
        missing = [] if solution.omits_zeros else [name for name in names if name and name not in own]
        mismatches.append((unknown, missing))
        if not (unknown or missing):
            found.append(np.array([own.get(name, 0.0) for name in names]))
    if not found:
        raise mismatch_error(solution, *min(mismatches, key=lambda lists: sum(map(len, lists))))
    if (least := min(found[0])) < -INTEGRALITY:
        raise InputError(f"{solution.source} has the value {least:g}, but the share of a trade cannot be negative.")
    return found


def _rounded(swaps: SwapBook, code: str, shares: Floats, whole_trades: bool) -> Termination:
    """The allowed amounts next to the shares, in few decimals. If there are none, the nearest amounts."""
    book, exposures = swaps.ledger.books[code], exposures_of(swaps, code)
    is_whole = np.abs(shares - np.rint(shares)) <= (INTEGRALITY if whole_trades else FEASIBILITY / 100)
    shares, own = np.where(is_whole, np.rint(shares), shares), book.network.decimals
    finest = own if whole_trades else max(own, money.finest_decimals(float(book.network.gross)))
    attempts = []
    for decimals in range(own, finest + 1, 2):
        program, amounts = program_of(book, exposures, decimals), money.regrid(book.units, own, decimals)
        remaining = np.where(shares == 1, amounts, np.rint(np.minimum(shares, 2) * amounts).astype(np.int64))
        is_allowed = not whole_trades and _remove_noise(program, remaining)
        columns = scaled_columns(swaps, code, exposures, remaining, amounts) if is_allowed or whole_trades else None
        attempts.append(Termination(program, amounts, remaining, columns or {}, 0, np.zeros(0), ""))
        if columns is not None:
            return attempts[-1]
    return attempts[0]


def _remove_noise(program: Program, remaining: Ints) -> bool:
    """Move the amounts in place, within a solver's tolerance, until every limit holds. False if that fails."""
    terminated = program.amounts - remaining[program.places]
    if (terminated < 0).any() or (allowed := nearest_allowed(program, terminated, FEASIBILITY)) is None:
        return False
    remaining[program.places] = program.amounts - allowed
    return True
