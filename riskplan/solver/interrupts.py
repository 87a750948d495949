"""The one place that listens for Ctrl-C."""

from __future__ import annotations

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

from riskplan.solver.result import Interrupted

ValueT = TypeVar("ValueT")


@contextmanager
def on_interrupt(handler: Callable[[int, Any], object]) -> Iterator[None]:
    """Let `handler` take Ctrl-C inside the block, unless the program has a handler of its own."""
    previous = signal.getsignal(signal.SIGINT)
    # `asyncio.run` only cancels its task, which code that never awaits would not notice.
    is_asyncios = getattr(getattr(previous, "func", None), "__module__", None) == "asyncio.runners"
    with ExitStack() as restore:
        if threading.current_thread() is threading.main_thread() and (
            previous is signal.default_int_handler or is_asyncios
        ):
            restore.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, handler))
        yield


class Interruption:
    """A `with` block that Ctrl-C ends quietly. `result` is then what an interrupted solve inside it had found."""

    happened = False
    result: Any = None

    def __enter__(self) -> Interruption:
        self._listening = on_interrupt(signal.default_int_handler)
        self._listening.__enter__()
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> bool:
        self._listening.__exit__(None, None, None)
        self.happened = isinstance(error, KeyboardInterrupt)
        self.result = error.result if isinstance(error, Interrupted) else None
        return self.happened


def until_interrupted(work: Callable[..., ValueT], *arguments: Any, **keywords: Any) -> tuple[ValueT, bool]:
    """What `work` has found, and whether Ctrl-C ended it. If it had nothing to show yet, Ctrl-C is raised."""
    with Interruption() as interruption:
        return work(*arguments, **keywords), False
    if interruption.result is None:
        raise KeyboardInterrupt
    return interruption.result, True


def delivered(result: ValueT, interrupted: bool) -> ValueT:
    """Return `result`, or after Ctrl-C raise it inside `Interrupted`, so that the caller stops too."""
    if interrupted:
        raise Interrupted(result)
    return result
