"""What tasks need from a Dask cluster. Importing this module loads Dask."""

import sys
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from distributed import Client, WorkerPlugin

from riskplan.errors import InputError

_CONNECT_SECONDS = 10
# On a worker: the shared arguments of the studies that are running.
_HELD: dict[str, Any] = {}


@contextmanager
def connect(address: str) -> Iterator[Executor]:
    """An executor on the cluster whose scheduler listens at `address`."""
    remedy = "Start one with `dask scheduler`, and give the address that it prints."
    if not address.strip():
        raise InputError(f"The scheduler's address is empty. {remedy}")
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address!r} ({error}). {remedy}") from None
    with client:
        if not client.nthreads():
            print(f"Waiting for a worker. Start one with: dask worker {address} --nthreads 1", file=sys.stderr)
        yield client.get_executor(pure=False)


@contextmanager
def share(executor: Any, shared: object) -> Iterator[tuple[Executor, Callable[[], Any]]]:
    """Send `shared` to each worker of a client or its executor. Gives an executor, and what a task calls to get it."""
    client = _client_of(executor)
    name = f"riskplan-{uuid.uuid4().hex}"
    try:
        try:
            # Unlike scattered data, a plug-in outlives any worker and reaches those that join later.
            client.register_plugin(_Holder(name, shared), name=name)
        except ImportError as error:
            raise InputError(f"The cluster lacks a module ({error}). Install the same packages there.") from None
        yield client.get_executor(pure=False) if executor is client else executor, partial(_held, name)
    finally:
        # A lost scheduler must not hide the results, or the error that is on its way.
        with suppress(Exception):
            client.unregister_worker_plugin(name)


class Homes:
    """Gives each numbered home a worker, and the least busy of the others once that one is gone."""

    def __init__(self, executor: Any) -> None:
        self._client = _client_of(executor)
        self._workers: dict[int, str] = {}
        self._asked = time.monotonic()

    def addresses(self) -> list[str]:
        return sorted(self._client.nthreads())

    def lost(self) -> list[int]:
        """The homes whose worker has gone since the last call. The scheduler is asked at most once a second."""
        if not self._workers or time.monotonic() < self._asked + 1:
            return []
        self._asked, alive = time.monotonic(), self.addresses()
        gone = [home for home, worker in self._workers.items() if worker not in alive]
        self._workers = {home: worker for home, worker in self._workers.items() if worker in alive}
        return gone

    def executor(self, home: int) -> Executor:
        if (alive := self.addresses()) and self._workers.get(home) not in alive:
            self._workers[home] = min(alive, key=list(self._workers.values()).count)
        # Only a preference, so that the task of a worker that dies moves on.
        place = {"workers": [self._workers[home]], "allow_other_workers": True} if alive else {}
        executor: Executor = self._client.get_executor(pure=False, **place)
        return executor


def _client_of(executor: Any) -> Any:
    return executor if isinstance(executor, Client) else executor._client


class _Holder(WorkerPlugin):  # type: ignore[misc]
    def __init__(self, name: str, shared: object) -> None:
        self.name, self.shared = name, shared

    def setup(self, worker: object) -> None:
        _HELD[self.name] = self.shared

    def teardown(self, worker: Any) -> None:
        # Workers that are threads of one process share the entry, so one that closes leaves it to the rest.
        if worker.status.name != "closing":
            _HELD.pop(self.name, None)


def _held(name: str) -> Any:
    return _HELD[name]
