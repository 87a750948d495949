"""The state of one solve: its clock, its limits, its best cost and bound, and Ctrl-C."""

from __future__ import annotations

import math
import signal
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar

from riskplan.errors import InputError, SolverError, require_number
from riskplan.solver.result import Interrupted, Progress, Status, relative_gap

ResultT = TypeVar("ResultT")

_PROGRESS_INTERVAL = 0.2
# Gaps this small are rounding, so that `gap=0` can be reached.
_GAP_TOLERANCE = 1e-9
# Solvers accept rows violated by 1e-6. A bound further above a checked plan than this is wrong.
_BOUND_TOLERANCE = 1e-5


class Run:
    """Handed to a method, which reports through `found` and `prove` and polls `should_stop`.

    The clock starts on entering the `with` block. Inside it, Ctrl-C sets `interrupted` and raises nothing.
    Costs are counted in multiples of `unit`, and are never negative.
    """

    def __init__(
        self,
        *,
        gap: float,
        time_limit: float | None = None,
        progress: Callable[[Progress], None] | None = None,
    ) -> None:
        self.gap = require_number("gap", gap)
        if self.gap >= 1:
            raise InputError(f"gap is {gap!r}. Give a fraction below 1, such as 0.01 for 1%.")
        unlimited = time_limit is None or time_limit == math.inf
        self.time_limit = math.inf if unlimited else require_number("time_limit", time_limit)
        self.unit = 1.0
        self.objective = math.inf
        self.bound = 0.0
        self.interrupted = False
        self._progress = progress
        self._history: list[Progress] = []
        self._started = time.perf_counter()
        self._last_shown = -math.inf
        self._owns_signal = False

    def __enter__(self) -> Run:
        on_main_thread = threading.current_thread() is threading.main_thread()
        self._owns_signal = on_main_thread and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        if self._owns_signal:
            signal.signal(signal.SIGINT, self._on_interrupt)
        self._started = time.perf_counter()
        return self

    def __exit__(self, *_: object) -> None:
        if self._owns_signal:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def _on_interrupt(self, *_: object) -> None:
        self.interrupted = True

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def remaining(self) -> float:
        return max(self.time_limit - self.seconds, 0.0)

    @property
    def cutoff(self) -> float:
        """A part of the search whose bound reaches this can be dropped. The proven bound is then this."""
        return self.objective * (1 - 0.99 * self.gap - 0.5 * _GAP_TOLERANCE)

    @property
    def closed(self) -> bool:
        """Whether the gap is reached, or infeasibility proven."""
        return self.bound >= self.cutoff

    def should_stop(self) -> bool:
        """Whether time is up or Ctrl-C was pressed. Polling also keeps the progress display alive."""
        seconds = self.seconds
        if self._progress and seconds - self._last_shown >= _PROGRESS_INTERVAL:
            self._last_shown = seconds
            self._progress(self._snapshot())
        return self.interrupted or seconds >= self.time_limit

    def found(self, objective: float) -> bool:
        """Report the true cost of a feasible plan. Returns whether it is the best so far."""
        if not objective < self.objective:
            return False
        self.objective = float(objective)
        self._history.append(self._snapshot())
        return True

    def prove(self, bound: float) -> None:
        """Report a lower bound on the whole problem. Infinity says that there is no plan."""
        if bound > self.bound:
            self.bound = float(bound)
            # Thinning as time passes keeps the history of a long solve short.
            if not self._history or self.seconds > 1.02 * self._history[-1].seconds:
                self._history.append(self._snapshot())

    def _snapshot(self) -> Progress:
        objective, bound = self.objective * self.unit, min(self.bound, self.objective) * self.unit
        return Progress(self.seconds, objective if objective < math.inf else None, bound if bound < math.inf else None)

    def conclude(self, objective: float | None) -> dict[str, Any]:
        """The common fields of a `Result`, given the checked plan's cost in the user's units."""
        bound: float | None = self.bound * self.unit
        if objective is None:
            status = Status.INFEASIBLE if bound == math.inf else Status.UNKNOWN
            bound = None if bound == math.inf else bound
        else:
            if self.bound * self.unit > objective * (1 + _BOUND_TOLERANCE) + _GAP_TOLERANCE * self.unit:
                raise SolverError(
                    f"The bound {bound} is above the cost {objective} of a checked plan, so it is wrong. "
                    "Try another method, and report this with the input."
                )
            bound = min(self.bound * self.unit, objective)
            reached = (relative_gap(objective, bound) or 0.0) <= max(self.gap, _GAP_TOLERANCE)
            status = Status.OPTIMAL if reached else Status.FEASIBLE
        last = Progress(self.seconds, objective, bound)
        if self._progress:
            self._progress(last)
        return {
            "status": status,
            "objective": objective,
            "bound": bound,
            "seconds": last.seconds,
            "history": (*self._history, last),
        }

    def deliver(self, result: ResultT) -> ResultT:
        """Return `result`, or raise it inside `Interrupted` after Ctrl-C so that the caller stops too."""
        if self.interrupted:
            raise Interrupted(result)
        return result
