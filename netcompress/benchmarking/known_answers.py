"""A result beside what is known about the instance that it solves."""

from __future__ import annotations

from dataclasses import replace

from compression_models.errors import InputError
from instances.families.catalogue import regenerate
from instances.instance import Instance
from netcompress.benchmarking.records import WITHIN_TOLERANCE, Record, compared_with, fingerprint, known_record
from netcompress.names import rule_of
from solvers.result import Result, Status, with_bound


def record_for(result: Result, instance: Instance) -> Record | None:
    """The instance's record, if the result is for the instance's own problem: its network, rule and objective."""
    if (record := known_record(instance)) is None or result.goal.name != instance.objective:
        return None
    if result.original != instance.network or result.rule.parts != rule_of(instance).parts or result.views:
        return None
    try:
        solved = replace(instance, risk=result.risk, banks=result.risk.stress.banks if result.risk else None)
        return record if fingerprint(solved) == fingerprint(instance) else None
    except InputError:  # The risk has a part that no instance can hold.
        return None


def with_known_answer(result: Result, instance: Instance, record: Record) -> Result:
    """The result with a note on the record. A bound that the library or the construction proves becomes its own."""
    note = compared_with(record, result.objective)
    if record.bound is None or record.is_contradicted_by(result.objective):
        return replace(result, notes=(*result.notes, note))
    if record.label:
        source = f"The library labels the instance {record.label}, and its bound rests on {record.bound_from}."
    elif _is_as_generated(instance):
        source = "The instance's construction proves the optimum."
    else:
        return replace(result, notes=(*result.notes, f"{note} The optimum is only stated in instance.json."))
    result = replace(result, notes=(*result.notes, f"{note} {source}"))
    if result.status == Status.OPTIMAL and record.refutes_optimality_of(result.objective):
        result = replace(result, status=Status.FEASIBLE, reason=WITHIN_TOLERANCE)
    result = with_bound(result, record.bound)
    if record.is_closed and record.is_met_by(result.objective):
        bound = result.objective if record.best == record.bound else result.bound
        return replace(result, bound=bound, status=Status.OPTIMAL)
    return result


def _is_as_generated(instance: Instance) -> bool:
    """An optimum that a folder states holds only as long as nobody has edited its files."""
    fresh = regenerate(instance)
    return (
        fresh is not None
        and (fresh.optimal_risk, fresh.optimal_entropy) == (instance.optimal_risk, instance.optimal_entropy)
        and fingerprint(fresh) == fingerprint(instance)
    )
