"""Accepting a pandas frame where a scenario expects the path of a file."""

import atexit
import hashlib
import shutil
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

from abm.files.grids import frame_as_csv


def as_file(frame: Any, name: str) -> str:
    """Write a frame to a CSV file that lasts as long as this process, and return its path."""
    content = frame_as_csv(frame, name).encode("utf-8", errors="replace")
    path = _folder() / f"frame-{hashlib.sha256(content).hexdigest()[:12]}.csv"
    if not path.exists():
        path.write_bytes(content)
    return str(path)


@cache
def _folder() -> Path:
    folder = tempfile.mkdtemp(prefix="longevity-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
