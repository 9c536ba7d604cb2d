"""The errors that users meet, and the range check that most callers need."""

import logging
import math
import re
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager

MAX_MONEY = 1e18
_MAX_MESSAGE_LENGTH = 2500
log = logging.getLogger("longevity_abm")
"""Logs, at the level INFO, what was read from each input file."""


class InputError(ValueError):
    """Raised for input that cannot be used. The message names the cause, for the user to read."""

    def __init__(self, message: object = "", *details: object) -> None:
        super().__init__(shortened(str(message)), *details)


class InputWarning(UserWarning):
    """Warns that input was not used as given, such as a key that has no effect.

    To make it an error, call `warnings.simplefilter("error", InputWarning)`.
    """


class RunsFailedError(RuntimeError):
    """Too many runs of an experiment failed for it to have a result."""


def shortened(message: str) -> str:
    """Shorten a message that quotes very long input, keeping the advice at its end."""
    message = re.sub(r"(\S{60})\S{220,}(\S{20})", r"\1…\2", message)
    return message if len(message) <= _MAX_MESSAGE_LENGTH else f"{message[:400]} … {message[-300:]}"


def note(message: str) -> None:
    """Issue an `InputWarning` with this message."""
    warnings.warn(shortened(message), InputWarning, stacklevel=2)


@contextmanager
def quietly() -> Iterator[None]:
    """Silence input warnings and the log, while reading input that has been reported on before."""
    disabled, log.disabled = log.disabled, True
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            # Keep this warning, which arises only during a run and so has not been shown yet.
            warnings.filterwarnings("default", ".* cannot be copied")
            yield
    finally:
        log.disabled = disabled


def check(
    name: str,
    value: float,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
) -> None:
    """Raise `InputError` if a number is not finite, or lies outside the given bounds."""
    if not hasattr(value, "__float__"):
        raise InputError(f"{name} must be a number, not {value!r:.60}")
    if not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value}")
    if above is not None and value <= above:
        raise InputError(f"{name} must be above {above:g}, not {value:g}")
    if at_least is not None and value < at_least:
        raise InputError(f"{name} must be at least {at_least:g}, not {value:g}")
    if below is not None and value >= below:
        raise InputError(f"{name} must be below {below:g}, not {value:g}")
    if at_most is not None and value > at_most:
        raise InputError(f"{name} must be at most {at_most:g}, not {value:g}")


def whole_number(name: str, value: float, **bounds: float) -> int:
    """Return a number such as 2.0 as an integer, after `check`, and refuse one such as 2.5."""
    check(name, value, **bounds)
    if value != int(value):
        raise InputError(f"{name} must be a whole number, not {value:g}")
    return int(value)


def check_choice(name: str, value: str, choices: Collection[str]) -> None:
    """Raise `InputError` if a word is not one of the choices."""
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r:.60}")
