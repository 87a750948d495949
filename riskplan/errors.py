"""The errors that callers can catch, and the checks of single values that raise them."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from numbers import Real


class InputError(ValueError):
    """Bad input. The message names the place and the remedy."""


class SolverError(RuntimeError):
    """A solver failed, or its answer did not pass the independent check."""


@contextmanager
def naming(place: object, section: str | None = None) -> Iterator[None]:
    """Put a file, and perhaps its section, before the message of an `InputError` from the block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}{f', [{section}]' if section else ''}: {error}") from None


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that proposes the nearest choice, or lists them."""
    known = list(choices)
    if nearest := get_close_matches(word, known, n=1):
        return f"Did you mean {nearest[0]!r}?"
    return f"Use one of: {', '.join(known[:12])}{', ...' if len(known) > 12 else ''}."


def require_number(name: str, value: object, minimum: float = 0.0) -> float:
    """`value` as a finite float of at least `minimum`."""
    if isinstance(value, Real) and not isinstance(value, bool) and minimum <= float(value) < math.inf:
        return float(value)
    raise InputError(f"{name} is {value!r}. Give a finite number of at least {minimum:g}.")


def require_count(name: str, value: object, minimum: int = 0) -> int:
    """`value` as a whole number of at least `minimum`."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if number >= minimum and number.is_integer():
            return int(value) if isinstance(value, int) else int(number)
    raise InputError(f"{name} is {value!r}. Give a whole number of at least {minimum}.")
