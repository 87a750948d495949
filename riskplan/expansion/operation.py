"""Operates many scenarios at once: on threads here, or on workers that each build and keep their own."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor, wait
from contextlib import contextmanager
from threading import Event
from typing import Any, NamedTuple

import numpy as np

from riskplan.arrays import Floats, Ints
from riskplan.errors import require_count
from riskplan.expansion.dispatch import Dispatch, dispatch
from riskplan.expansion.highs import Stop, Stopped
from riskplan.expansion.model import Block, Investments, group_of, merged, scenario_groups
from riskplan.expansion.problem import Problem
from riskplan.expansion.simplex import Basis
from riskplan.solver.run import Run
from riskplan.studies.tasks import Tasks

_POLL_SECONDS = 0.05
# HiGHS runs outside Python's lock, but the work around it does not, so more threads would mostly wait.
_MOST_THREADS = 4


class _Order(NamedTuple):
    """Scenarios of one group to operate. Bases travel with it, so it does not matter who gets it."""

    group: range
    capacities: Floats
    bases: dict[int, Basis | None]


class Operator:
    """Made by `operating`. Its methods raise `Stopped` at Ctrl-C or the time limit of `run`."""

    def __init__(self, problem: Problem, threads: Executor | None, tasks: Tasks[Problem] | None) -> None:
        self.problem, self._threads, self._tasks = problem, threads, tasks
        self.run: Run | None = None
        self._deadline: float | None = None
        self._groups = scenario_groups(problem, tasks.workers if tasks else 1)
        self._bases: dict[int, Basis] = {}

    @property
    def is_local(self) -> bool:
        return self._tasks is None

    def stop(self) -> bool:
        if self.run is None:
            return False
        is_over = self.run.should_stop()
        return is_over if self._deadline is None else self.run.interrupted or self.run.seconds >= self._deadline

    @contextmanager
    def until(self, seconds: float) -> Iterator[None]:
        """Inside the block, this stands in for the run's time limit."""
        self._deadline = seconds
        try:
            yield
        finally:
            self._deadline = None

    def investments(self) -> Investments:
        """Build the model."""
        if self._tasks is not None:
            return merged(self._on_workers(self._tasks, _investments, dict(enumerate(self._groups))))
        shares = []
        for group in self._groups:
            if self.stop():
                raise Stopped
            shares.append(_investments(self.problem, group))
        return merged(shares)

    def blocks(self) -> list[Block]:
        return [block for group in self._groups for block in group_of(self.problem, group).blocks]

    def operate(self, capacities: Floats, scenarios: Ints) -> list[Dispatch]:
        """A scenario's first solve starts from the nearest that has been solved, so new ones go in growing waves."""
        found: dict[int, Dispatch] = {}
        while waiting := [scenario for scenario in scenarios.tolist() if scenario not in found]:
            new = [scenario for scenario in waiting if scenario not in self._bases]
            step = -(-len(new) // max(len(self._bases), len(found), 2))
            wave = [scenario for scenario in waiting if scenario in self._bases] + new[step // 2 :: step or 1]
            found |= self._wave(capacities, wave)
            self._bases |= {scenario: basis for scenario in wave if (basis := found[scenario].basis) is not None}
        return [found[scenario] for scenario in scenarios.tolist()]

    def _wave(self, capacities: Floats, scenarios: list[int]) -> dict[int, Dispatch]:
        known = np.array(sorted(self._bases))
        bases = {s: self._bases[known[np.abs(known - s).argmin()]] if known.size else None for s in scenarios}
        if self._tasks is not None:
            shares = [{s: basis for s, basis in bases.items() if s in group} for group in self._groups]
            orders = {at: _Order(self._groups[at], capacities, share) for at, share in enumerate(shares) if share}
            parts = self._on_workers(self._tasks, _operate, orders)
        else:
            singles = [_Order(group, capacities, {s: bases[s]}) for s in bases for group in self._groups if s in group]
            parts = self._on_threads(singles)
        return {scenario: outcome for part in parts for scenario, outcome in part.items()}

    def _on_threads(self, orders: Sequence[_Order]) -> list[dict[int, Dispatch]]:
        if self._threads is None:
            return [_operate(self.problem, order, self.stop) for order in orders]
        abandoned = Event()
        try:
            futures = [self._threads.submit(_operate, self.problem, order, abandoned.is_set) for order in orders]
            while not self.stop():
                if not wait(futures, _POLL_SECONDS).not_done:
                    return [future.result() for future in futures]
            raise Stopped
        finally:
            abandoned.set()

    def _on_workers(self, tasks: Tasks[Problem], function: Callable[..., Any], items: dict[int, Any]) -> list[Any]:
        for home, item in items.items():
            tasks.submit(function, item, home=home)
        found = {id(item): future.result() for item, future in tasks.finished(self.stop)}
        if any(id(item) not in found for item in items.values()):
            raise Stopped
        return [found[id(item)] for item in items.values()]


@contextmanager
def operating(problem: Problem, jobs: int | None, executor: Executor | None) -> Iterator[Operator]:
    """Without an executor the work goes to `jobs` threads, by default one a core."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    jobs = min(
        min(cores, _MOST_THREADS) if jobs is None else require_count("jobs", jobs, minimum=1), len(problem.probability)
    )
    if executor is not None:
        with Tasks(executor, problem) as tasks:
            yield Operator(problem, None, tasks)
    elif jobs == 1:
        yield Operator(problem, None, None)
    else:
        with ThreadPoolExecutor(jobs) as threads:
            yield Operator(problem, threads, None)


def _investments(problem: Problem, group: range) -> Investments:
    return group_of(problem, group).investments


def _operate(problem: Problem, order: _Order, stop: Stop | None = None) -> dict[int, Dispatch]:
    blocks, names = group_of(problem, order.group).blocks, problem.probability.index
    return {
        scenario: dispatch(names[scenario], blocks[scenario - order.group.start], order.capacities, basis, stop)
        for scenario, basis in order.bases.items()
    }
