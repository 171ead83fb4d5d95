"""Where tasks run: here, on threads, or on a Dask cluster. Results come back in order, with few in flight."""

from __future__ import annotations

import collections
import contextlib
import itertools
import operator
import os
import pickle
import threading
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

from mcprop._version import __version__
from mcprop.errors import McpropError

T = TypeVar("T")
Tasks = Iterable[tuple[Any, ...]]

_thread = threading.local()


def check_cancelled() -> None:
    """A long task calls this often, so that its thread ends soon after Ctrl-C or an error."""
    cancelled = getattr(_thread, "cancelled", None)
    if cancelled is not None and cancelled.is_set():
        raise CancelledError


def all_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers(Protocol):
    @property
    def count(self) -> int: ...

    @property
    def task_seconds(self) -> float:
        """How long a task should be for its overhead not to matter."""

    def map(self, function: Callable[..., T], tasks: Tasks) -> Generator[T, None, None]: ...


def _in_order(submit: Callable[..., Any], tasks: Tasks, in_flight: int) -> Generator[Any, None, None]:
    pending: collections.deque[Any] = collections.deque()
    try:
        for task in tasks:
            pending.append(submit(*task))
            if len(pending) >= in_flight:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


@dataclass(frozen=True)
class Threads:
    count: int
    task_seconds: float = 0.05

    def map(self, function: Callable[..., T], tasks: Tasks) -> Generator[T, None, None]:
        tasks = iter(tasks)
        first = list(itertools.islice(tasks, 2))
        if self.count == 1 or len(first) < 2:
            yield from itertools.starmap(function, itertools.chain(first, tasks))
            return
        cancelled = threading.Event()
        with ThreadPoolExecutor(self.count, "mcprop", setattr, (_thread, "cancelled", cancelled)) as pool:
            try:
                yield from _in_order(
                    lambda *task: pool.submit(function, *task), itertools.chain(first, tasks), 2 * self.count + 2
                )
            finally:
                cancelled.set()


class Cluster:
    """A Dask client. The scheduler repeats the tasks of a worker that dies, and they give the same summaries."""

    task_seconds = 0.5

    def __init__(self, client: Any) -> None:
        if not all(hasattr(client, name) for name in ("submit", "nthreads")):
            raise McpropError("this is not a Dask client", "Give a dask.distributed.Client.", "client")
        self._client = client
        self.count = sum(client.nthreads().values())
        if not self.count:
            raise McpropError("the cluster has no workers", "Start some, or call client.wait_for_workers(1).", "client")

    def map(self, function: Callable[..., T], tasks: Tasks) -> Generator[T, None, None]:
        from distributed.protocol.pickle import dumps

        # A task, not scattered data, so that it can be made again if the worker that holds it dies.
        remote = self._client.submit(_received, dumps(function), __version__, pure=False)

        def submit(*task: Any) -> Any:
            return self._client.submit(operator.call, remote, *task, pure=False)

        with contextlib.closing(_in_order(submit, tasks, 3 * self.count)) as results:
            yield from results


def _received(pickled: bytes, version: str) -> Any:
    if version != __version__:
        raise McpropError(f"a worker has mcprop {__version__}, not {version}", "Install the same version everywhere.")
    return pickle.loads(pickled)
