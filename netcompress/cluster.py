"""Work on a Dask cluster."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from compression_models.errors import InputError, SolverError, notify, require_range
from compression_models.networks.network import Network
from compression_models.objectives.least_share import share_of
from compression_models.rules.rule import Rule
from solvers.compression import optimal_compression
from solvers.finishing.answers import require_allowed
from solvers.result import Result

CONNECT_SECONDS = 10
WORKER_SECONDS = 60


def distributed_compression(
    network: Network,
    rule: Rule,
    objective: Callable[[Network], float],
    *,
    scheduler: str,
    searches: int = 4,
    seed: int = 0,
    **options: Any,
) -> Result:
    """Run several independent searches on a Dask cluster, and return the best result.

    The workers need netcompress installed. After Ctrl-C, the best of the searches that have finished is returned.

    Args:
        network: The obligations as they are.
        rule: Which networks may replace them.
        objective: What to minimise, as for `optimal_compression`.
        scheduler: The address of the Dask scheduler.
        searches: The number of searches.
        seed: The seed of the first search. The others have `seed + 1`, `seed + 2` and so on.
        **options: More options of `optimal_compression`, such as `solver` or `time_limit`.

    Returns:
        The best search's result, verified again here, with the best bound of any search.

    Raises:
        InputError: An option is out of range.
        SolverError: The cluster loses all its workers before any search has finished.

    Example:
        >>> distributed_compression(network, rule, risk, scheduler="tcp://127.0.0.1:8786")  # doctest: +SKIP
    """
    require_range("number of searches", searches, 1, 100_000)
    with connected(scheduler) as client:
        futures = [
            client.submit(_search, network, rule, objective, {"workers": 1, **options, "seed": seed + k}, pure=False)
            for k in range(searches)
        ]
        results: list[Result] = []
        try:
            for future in as_they_finish(client, futures):
                results.append(future.result())
        except (KeyboardInterrupt, WorkersLost):
            if not results:
                raise
    results.sort(key=lambda result: result.seed)
    best = min(results, key=_rank(results))
    require_allowed(network, best.network, best.rule, "The cluster")
    bound = max((result.bound for result in results if result.bound is not None), default=None)
    note = f"This is the best of {len(results)} searches. It had the seed {best.seed}."
    return replace(best, bound=bound and min(bound, best.objective), notes=(*best.notes, note))


class WorkersLost(SolverError):
    """The cluster has been without a worker for too long."""


def as_they_finish(client: Any, futures: Iterable[Any], advice: str = "") -> Iterator[Any]:
    waiting, deserted_since = list(futures), None
    while waiting:
        for future in [future for future in waiting if future.done()]:
            waiting.remove(future)
            yield future
        if not waiting or client.nthreads():
            deserted_since = None
        elif deserted_since is None:
            deserted_since = time.monotonic()
            notify(f"The cluster has lost its last worker. Waiting up to {WORKER_SECONDS:g} s for another.")
        elif time.monotonic() - deserted_since > WORKER_SECONDS:
            raise WorkersLost(f"The cluster has had no worker for {WORKER_SECONDS:g} s. {advice}".strip())
        time.sleep(0.2 if waiting else 0)


@contextmanager
def connected(address: str) -> Iterator[Any]:
    try:
        import distributed
    except ImportError:
        raise InputError("A scheduler needs Dask. Install it with `pip install 'netcompress[dask]'`.") from None
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except TimeoutError:
            raise InputError(f"The scheduler has no workers. Start one with `dask worker {address}`.") from None
        try:
            yield client
        except (distributed.KilledWorker, distributed.CancelledError, distributed.comm.CommClosedError) as error:
            raise SolverError(f"The cluster at {address} lost its work: {error}") from None


def _rank(results: list[Result]) -> Callable[[Result], tuple[float, int]]:
    """With views, all are measured against the best saving that any of the searches found in each."""
    bests = [max(view.best for view in alike) for alike in zip(*(result.views for result in results), strict=True)]

    def rank(result: Result) -> tuple[float, int]:
        shares = [share_of(view.saving, best) for view, best in zip(result.views, bests, strict=True) if best]
        return -min(shares) if shares else result.objective, result.network.links

    return rank


def _search(network: Network, rule: Rule, objective: Callable[[Network], float], options: dict[str, Any]) -> Result:
    return optimal_compression(network, rule, objective, **options)
