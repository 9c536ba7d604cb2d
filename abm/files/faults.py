"""Collecting the bad rows of a file, so that one error message can report every kind of fault."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from longevity_common.errors import InputError

_MOST_KINDS = 20


class RowsError(InputError):
    """Raised for a table that was found, but has bad rows."""


class Faults:
    def __init__(self, name: str) -> None:
        self._name, self._gathering = name, False
        self._first: dict[str, tuple[int, str]] = {}
        self._counts: Counter[str] = Counter()
        self.lines: set[int] = set()
        self.advice = ""
        """Advice to append to the error message, after the list of faults."""

    def add(self, line: int, message: str, kind: str) -> None:
        self._first.setdefault(kind, (line, message))
        self._counts[kind] += 1
        self.lines.add(line)

    def refuse(self) -> None:
        """Raise an `InputError` for the faults so far, unless `gathered` is collecting more."""
        if self.lines and not self._gathering:
            raise RowsError(self._report() + self.advice) from None

    @contextmanager
    def gathered(self) -> Iterator[None]:
        """Collect faults within the block, and raise one error for all of them at its end."""
        self._gathering = True
        try:
            yield
        except InputError:
            if not self.lines:  # Otherwise this error may only follow from them.
                raise
        finally:
            self._gathering = False
        self.refuse()

    def _report(self) -> str:
        messages = []
        for kind, (line, message) in sorted(self._first.items(), key=lambda each: each[1][0]):
            count = f" ({self._counts[kind]:,} like this)" if self._counts.total() > 1 else ""
            messages.append(f"line {line}: {message}{count}")
        if len(messages) == 1:
            return f"{self._name}, {messages[0]}"
        rows = "a bad row" if len(self.lines) == 1 else f"{len(self.lines):,} bad rows"
        more = (
            [f"and {len(messages) - _MOST_KINDS:,} more kinds"]
            if len(messages) > _MOST_KINDS
            else []
        )
        return "\n  ".join([f"{self._name} has {rows}:", *messages[:_MOST_KINDS], *more])
