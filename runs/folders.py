"""Results folders: whose they are, and writing to them without ever leaving half a file."""

import json
import os
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from importlib import metadata
from itertools import count
from pathlib import Path
from typing import Self

from abm.files import read_text
from markets.errors import InputError

FORMAT = 1
MANIFEST = "manifest.json"
REPORT_NAMES = ("report.html", "figures/*.png", "figures/*.svg")


@dataclass(frozen=True)
class Manifest:
    """What a folder holds."""

    kind: str
    fingerprint: str
    own_code: list[str] = field(default_factory=list)
    version: str = field(default_factory=lambda: metadata.version("longevity-abm"))
    format: int = FORMAT

    @classmethod
    def read(cls, folder: Path) -> Self:
        path = folder / MANIFEST
        if not path.is_file():
            raise InputError(f"{folder} is not a results folder: it has no {MANIFEST}")
        text = read_text(path)
        try:
            stored = json.loads(text)
            if stored["format"] == FORMAT:
                manifest = cls(**stored)
                " ".join([manifest.kind, manifest.version, *manifest.own_code])  # All are text.
                return manifest
        except (ValueError, TypeError, KeyError, RecursionError) as error:
            raise InputError(f"{path} is damaged: {error}") from error
        raise InputError(f"{folder} has format {stored['format']!r}: upgrade longevity-abm")


@dataclass(frozen=True)
class Claim:
    """A piece of work's need for a folder."""

    manifest: Manifest
    names: tuple[str, ...]
    """Glob patterns for the files that it writes."""

    def fits(self, folder: Path) -> bool:
        """Whether writing there would lose nothing."""
        if (folder / MANIFEST).exists():
            try:
                return Manifest.read(folder) == self.manifest
            except InputError:
                return False
        return not folder.is_file() and not self._present(folder)

    def free_folder(self, name: str) -> Path:
        """results/NAME or, if other results are there, results/NAME-2 and so on."""
        folders = (Path("results", name if n == 1 else f"{name}-{n}") for n in count(1))
        return next(folder for folder in folders if self.fits(folder))

    def check(self, folder: Path, overwrite: bool) -> None:
        """Refuse a folder that cannot take the results, before any work is done."""
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        if not nearest.is_dir() or not os.access(nearest, os.W_OK):
            raise InputError(f"cannot write to {folder}: {nearest} is not a folder open to writing")
        if self.fits(folder):
            return
        if not overwrite:
            raise InputError(f"{folder} holds other results: choose another folder, or overwrite")
        if (folder / MANIFEST).exists() and (kind := _kind(folder)) not in (
            None,
            self.manifest.kind,
        ):
            raise InputError(f"{folder} holds the results of a {kind}: choose another folder")

    def take(self, folder: Path, overwrite: bool = False) -> None:
        """Mark the folder as this work's. Overwriting removes only files of the same names."""
        self.check(folder, overwrite)
        if not self.fits(folder):
            for path in self._present(folder):
                path.unlink()
        write(folder / MANIFEST, json.dumps(asdict(self.manifest), indent=1) + "\n")

    def _present(self, folder: Path) -> list[Path]:
        return [path for name in self.names for path in folder.glob(name)]


def _kind(folder: Path) -> str | None:
    try:
        return Manifest.read(folder).kind
    except InputError:
        return None


def write(path: Path, content: str | bytes) -> None:
    """Replace a file in one step, once its new content is safely on disk."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        with partial.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        partial.unlink(missing_ok=True)


def write_all(folder: Path, files: Iterable[tuple[str, str | bytes]]) -> None:
    for name, content in files:
        write(folder / name, content)
