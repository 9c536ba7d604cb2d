"""Keeping two commands out of one results folder."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from longevity_common.errors import InputError

LOCK = ".longevity.lock"


class FolderInUseError(InputError):
    """Another command holds the folder's lock."""


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Lock a folder. The lock is re-entrant, and the system frees it however the process ends."""
    made = [each for each in (path, *path.parents) if not each.exists()]
    path.mkdir(parents=True, exist_ok=True)
    lock = FileLock(path.resolve() / LOCK, is_singleton=True)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise FolderInUseError(
            f"{path} is in use by another command: wait for it to end, or choose another folder"
        ) from None
    try:
        yield
    finally:
        if made and [each.name for each in path.glob("*")] == [LOCK]:
            with suppress(OSError):  # Remove the folders made for work that wrote nothing.
                (path / LOCK).unlink()
                for each in made:
                    each.rmdir()
        lock.release()
