"""The Dask cluster: reaching it, running a function for each partition, and shuffling."""

import logging
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import cycle
from operator import getitem
from typing import Any

import distributed

from traverse._util.progress import Progress
from traverse.errors import InvalidType, StoreClosed, TraverseError

Future = Any
_CONNECT_SECONDS, _WORKER_SECONDS = 3, 60
_LOOPBACK = "127.0.0.1"


class ClusterError(TraverseError, ConnectionError):
    """The cluster cannot be reached, or cannot finish the work.

    It is both a `TraverseError` and a `ConnectionError`.

    Example:
        >>> from traverse import distributed
        >>> try:
        ...     distributed.load("edges.csv", client="tcp://127.0.0.1:not-a-port")
        ... except distributed.ClusterError as error:
        ...     print(str(error).partition(" at ")[0])
        cannot reach a Dask scheduler
    """


def local_cluster(workers: int | None = None, **settings: Any) -> Any:
    """Start a Dask cluster on this machine, with no dashboard. It listens on loopback only.

    By default there is a worker process for each core. `settings` go to `distributed.LocalCluster`;
    with `processes=False`, the workers are threads of this process.
    """
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    if not settings.get("processes", True):
        settings.setdefault("protocol", "tcp://")  # Dask's in-process protocol cannot take a host
    return distributed.LocalCluster(
        n_workers=workers or cores,
        threads_per_worker=1,
        host=_LOOPBACK,
        dashboard_address=f"{_LOOPBACK}:0",
        worker_dashboard_address=f"{_LOOPBACK}:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=logging.CRITICAL,
        **settings,
    )


class Cluster:
    """A connection to Dask.

    Tasks are pure, so Dask can compute again whatever a lost worker held.
    """

    def __init__(self, given: Any) -> None:
        with ExitStack() as owned:
            if given is None:
                given = owned.enter_context(local_cluster())
            self.client = (
                given
                if isinstance(given, distributed.Client)
                else owned.enter_context(_connect(given))
            )
            with self.translate_errors():
                self._workers = self._live_workers()
            self._owned = owned.pop_all()
        self._is_closed = False
        self.threads = sum(self.client.nthreads().values())

    def _live_workers(self) -> list[str]:
        if not self.client.nthreads():
            try:
                self.client.wait_for_workers(1, timeout=_WORKER_SECONDS)
            except TimeoutError:
                raise ClusterError(f"no worker joined the cluster in {_WORKER_SECONDS} s") from None
        return sorted(self.client.nthreads())

    def locate_partitions(self, held: Sequence[Future]) -> None:
        """Find the worker that holds each partition, so that its tasks are sent there."""
        if self._is_closed:
            raise StoreClosed("the partitioned graph is closed")
        where, spare = self.client.who_has(held), cycle(self._live_workers())
        self._workers = [min(where.get(each.key) or [next(spare)]) for each in held]

    def map_partitions(
        self, function: Callable[..., Any], *columns: Sequence[Any], **fixed: Any
    ) -> list[Future]:
        """Call `function` on the worker of each row of `columns`, which may hold futures."""
        task = partial(function, **fixed)
        rows = enumerate(zip(*columns, strict=True))
        return [
            self.client.submit(task, *row, key=_new_key(function.__name__), **self._placement(at))
            for at, row in rows
        ]

    def take_item(self, wholes: Sequence[Future], index: int) -> list[Future]:
        """Take one item of each result, so that it can move alone."""
        return self._items(wholes, [index])[0]

    def shuffle(self, wholes: Sequence[Future], count: int) -> list[list[Future]]:
        """Transpose lists of pieces: item i of the result has the i-th piece of every list."""
        return self._items(wholes, range(count))

    def _items(self, wholes: Sequence[Future], indexes: Sequence[int]) -> list[list[Future]]:
        by_whole = [
            self.client.map(
                getitem,
                [whole] * len(indexes),
                indexes,
                key=[_new_key("part") for _ in indexes],
                priority=1,  # so that pieces travel while the next partition is worked on
                **self._placement(at),
            )
            for at, whole in enumerate(wholes)
        ]
        return [[items[at] for items in by_whole] for at in range(len(indexes))]

    def _placement(self, partition: int) -> dict[str, Any]:
        worker = self._workers[partition % len(self._workers)]
        return {"workers": [worker], "allow_other_workers": True}

    def gather(self, futures: Sequence[Future]) -> list[Any]:
        return self.client.gather(list(futures))  # type: ignore[no-any-return]

    def collect(self, function: Callable[..., Any], *columns: Any, **fixed: Any) -> list[Any]:
        """As `map_partitions`, and bring the results to the client."""
        return self.gather(self.map_partitions(function, *columns, **fixed))

    def wait(self, futures: Sequence[Future], shown: Progress) -> None:
        """Wait for results, and leave them where they are."""
        for future in distributed.as_completed(futures, loop=self.client.loop):
            if future.status in ("error", "cancelled"):
                future.result()
            shown.advance(1)

    @contextmanager
    def translate_errors(self) -> Iterator[None]:
        """Raise Dask's failures as `ClusterError`."""
        try:
            yield
        except TraverseError:
            raise
        except distributed.KilledWorker as error:
            raise ClusterError(
                "a task killed every worker that ran it, probably for memory; load with more "
                "partitions=, or give the workers more"
            ) from error
        except (CancelledError, OSError, distributed.client.ClosedClientError) as error:
            raise ClusterError(f"the cluster could not finish: {error!r}") from error

    def close(self) -> None:
        self._is_closed = True
        self._owned.close()


def _new_key(name: str) -> str:
    return f"{name.strip('_')}-{os.urandom(16).hex()}"


def _connect(place: Any) -> Any:
    if not (isinstance(place, str) or hasattr(place, "scheduler_address")):
        raise InvalidType(
            f"client= is a Dask client, cluster or scheduler address, not {place!r:.80}"
        )
    patience = _CONNECT_SECONDS if isinstance(place, str) else _WORKER_SECONDS
    try:
        return distributed.Client(place, timeout=patience, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ClusterError(f"cannot reach a Dask scheduler at {place}: {error}") from None
