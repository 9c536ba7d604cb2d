"""Decides whether worker processes may be forked, which saves each one seconds of imports."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_allowed = False


@contextmanager
def forking_allowed() -> Iterator[None]:
    """Allow worker processes to be forked.

    Only the command line uses this, because a user's own program may not be safe to fork.
    """
    global _allowed
    before, _allowed = _allowed, True
    try:
        yield
    finally:
        _allowed = before


def can_fork() -> bool:
    return _allowed and sys.platform == "linux" and threading.active_count() == 1
