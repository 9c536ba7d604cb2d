"""Writing files so that a failure or a kill leaves the old ones whole."""

import os
import shutil
from collections.abc import Mapping
from itertools import count
from pathlib import Path
from typing import IO

from longevity_common.errors import note

Content = str | bytes | IO[bytes]
"""A file's content. Pass an open file for content that may be too large to hold in memory."""


def write(files: Mapping[Path, Content]) -> None:
    """Replace these files only once the new content of all of them is safely on disk."""
    partials = {path: path.with_name(f".{path.name}.{os.getpid()}.partial") for path in files}
    try:
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            _write_through(partials[path], content)
        for path, partial in partials.items():
            partial.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        for partial in filter(Path.exists, partials.values()):
            partial.unlink()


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
    note(f"{path} was not on record as a result, so it has been kept as {kept.name}")
