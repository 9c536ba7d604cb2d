"""Folder locks and atomic writes, so that a killed process leaves the old files intact."""

import glob
import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import IO

from filelock import FileLock, Timeout

from longevity_common.errors import InputError, note

Content = str | bytes | IO[bytes]
"""A file's content. Pass an open file for content that may be too large to hold in memory."""
LOCK = ".longevity.lock"


def write(files: Mapping[Path, Content]) -> None:
    """Replace these files only once the new content of all of them is safely on disk."""
    begun = {path: path.with_name(f".{path.name}.{os.getpid()}.partial") for path in files}
    try:
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            _write_through(begun[path], content)
        for path, partial in begun.items():
            partial.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        for partial in filter(Path.exists, begun.values()):
            partial.unlink()


def partials(path: Path) -> list[Path]:
    """Return the files that `write` began for this path, in any process, and did not finish."""
    return list(path.parent.glob(f".{glob.escape(path.name)}.[0-9]*.partial"))


def _write_through(path: Path, content: Content) -> None:
    with path.open("wb") as file:
        if isinstance(content, str | bytes):
            file.write(content.encode() if isinstance(content, str) else content)
        else:
            content.seek(0)
            shutil.copyfileobj(content, file)
        file.flush()
        os.fsync(file.fileno())


def set_aside(path: Path) -> None:
    """Rename a user's file that is in the way."""
    endings = ("kept" if number == 1 else f"kept-{number}" for number in count(1))
    names = (path.with_stem(f"{path.stem}-{ending}") for ending in endings)
    kept = path.rename(next(name for name in names if not os.path.lexists(name)))
    note(f"{path} is not listed in the folder's manifest, so it has been kept as {kept.name}")


class FolderInUseError(InputError):
    """Another command holds the folder's lock."""


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Lock a folder. The lock is re-entrant, and is released even if the process is killed."""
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
