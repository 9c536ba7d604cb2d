"""Whether workers may start as copies of this process, which saves each its seconds of imports."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_allowed = False


@contextmanager
def forking_allowed() -> Iterator[None]:
    """Let workers fork. Only the command line does: a user's program may not survive a fork."""
    global _allowed
    before, _allowed = _allowed, True
    try:
        yield
    finally:
        _allowed = before


def can_fork() -> bool:
    return _allowed and sys.platform == "linux" and threading.active_count() == 1
