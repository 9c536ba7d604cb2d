"""Results folders. Each holds the results of one command, and never loses a user's own files."""

import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

from longevity_common.errors import InputError
from runs.storing.manifest import MANIFEST, Manifest, describe
from runs.storing.writing import Content, FolderInUseError, locked, partials, set_aside, write

UNFINISHED = "unfinished"
# The subfolder that holds replacement results has one name while in progress, and one when done.
_UNDER_WAY, _COMPLETE = ".replacement", ".replacement-complete"
REPORT_NAMES = ("report.html", "figures/*.png", "figures/*.svg")

Files = Iterable[tuple[str, Content]]
Out = str | os.PathLike[str] | None


class NewFolder(os.PathLike[str]):
    """An available folder under results/, whose `path` is chosen once the work is known."""

    def __init__(self, name: str) -> None:
        self.name, self.path = name, Path("results", name)

    def __fspath__(self) -> str:
        return str(self.path)


@dataclass(frozen=True)
class FolderRequest:
    """A request for a results folder: which work it is for, and which files it will write."""

    manifest: Manifest
    names: tuple[str, ...]
    """Glob patterns for the files that the work writes."""

    @contextmanager
    def hold(self, path: str | os.PathLike[str], overwrite: bool = False) -> Iterator["Folder"]:
        """Lock a folder and yield it. Raise `InputError` if it cannot take the results."""
        if isinstance(path, NewFolder):
            with (
                self.free_folder(path.name) as path.path,
                self.hold(path.path, overwrite) as folder,
            ):
                yield folder
            return
        path = Path(path)
        if (path / _COMPLETE).is_dir():
            with locked(path):
                _move_in(path)
        self._check(path, overwrite)
        with locked(path):
            self._check(path, overwrite)  # Another command may have finished in between.
            folder = Folder(path, self.manifest)
            folder.take_up_replacement()
            try:
                yield folder
            except BaseException:
                folder.break_off()
                raise
            folder.finish()

    @contextmanager
    def free_folder(self, name: str) -> Iterator[Path]:
        """Lock and yield results/NAME or, if it has other results, results/NAME-2 and so on."""
        with ExitStack() as stack:
            for number in count(1):
                path = Path("results", name if number == 1 else f"{name}-{number}")
                if self._fits(path):
                    with suppress(FolderInUseError, OtherResultsError):
                        stack.enter_context(self.hold(path))
                        break
            yield path

    def _fits(self, path: Path) -> bool:
        """Return whether writing to `path` would lose nothing."""
        if not (path / MANIFEST).exists():
            return not path.is_file() and not any(any(path.glob(name)) for name in self.names)
        return _manifest_in(path) == self.manifest and not self._in_the_way(path)

    def _in_the_way(self, path: Path) -> list[str]:
        """List the user's own files in `path` that have names which this work writes."""
        ours = there.files if (there := _manifest_in(path)) else {}
        return [name for name in self.names if name not in ours and (path / name).exists()]

    def _check(self, path: Path, overwrite: bool) -> None:
        nearest = next(each for each in (path, *path.absolute().parents) if each.exists())
        if not nearest.is_dir() or not os.access(nearest, os.W_OK):
            raise InputError(f"cannot write to {path}: {nearest} is not a writable folder")
        if self._fits(path) or _manifest_in(path / _UNDER_WAY) == self.manifest:
            return
        there = _manifest_in(path)
        if not overwrite:
            cause = "".join(f", or your own {name}" for name in self._in_the_way(path)[:1])
            if there and there.version != self.manifest.version:
                cause = f", which version {there.version:.20} made"
            raise OtherResultsError(path, cause)
        if there and there.kind != self.manifest.kind:
            raise InputError(f"{path} holds the results of a {there.kind}: choose another folder")


class OtherResultsError(InputError):
    def __init__(self, path: Path, cause: str = "") -> None:
        super().__init__(f"{path} holds other results{cause}: choose another folder, or overwrite")


def code_has_changed(path: Path) -> InputError:
    return OtherResultsError(
        path, ", since your own code, or something that it reads, no longer gives the saved ones"
    )


class Folder:
    """A locked results folder. It removes and replaces only the files that its manifest lists.

    Work that replaces a result is written to a subfolder, and moves in once it is complete.
    """

    def __init__(self, path: Path, manifest: Manifest) -> None:
        self.home, self._work, self._begun = path, manifest, False
        self._open(path)

    def take_up_replacement(self) -> None:
        """Resume an unfinished replacement, if this same work began one."""
        if _manifest_in(self.home / _UNDER_WAY) == self._work:
            self._open(self.home / _UNDER_WAY)

    def _open(self, path: Path) -> None:
        self.path, self._there = path, _manifest_in(path)
        self._files = dict(self._there.files) if self._there else {}
        # The lock is ours, so any half-written file was left by a command that was killed.
        self._remove([each for name in (MANIFEST, *self._files) for each in partials(path / name)])

    @property
    def is_replacement(self) -> bool:
        return self.path != self.home

    def has(self, name: str) -> bool:
        """Return whether this same work has already written the file `name`."""
        return self._there == self._work and name in self._files and (self.path / name).is_file()

    def is_intact(self, name: str) -> bool:
        """Return whether a file that this work wrote still has the hash on record for it."""
        with (self.path / name).open("rb") as file:
            return describe(file) == self._files[name]

    def contradicts(self, name: str, content: Content) -> bool:
        """Return whether this same work has already written the file `name` with other content."""
        return self.has(name) and self._files[name] not in ({}, describe(content))

    def begin(self, *, afresh: bool = False) -> None:
        """Start writing. Keep the files of an earlier attempt at this work, unless `afresh`."""
        if self._there and (afresh or self._there != self._work):
            self._open(self.home / _UNDER_WAY)
            self.clear()
        elif not self._there and (self.path / MANIFEST).exists():
            set_aside(self.path / MANIFEST)
        self._there, self._begun = self._work, True
        self._record()

    def write_all(self, files: Files) -> None:
        """Write files. Each is first listed in the manifest, in case the process is killed."""
        contents = dict(files)
        for name in contents:
            if name not in self._files and os.path.lexists(self.path / name):
                set_aside(self.path / name)
            self._files[name] = {}
        self._record()
        write({self.path / name: content for name, content in contents.items()})
        self._files |= {name: describe(content) for name, content in contents.items()}
        self._record()

    def finish(self) -> None:
        if self._begun and self.is_replacement:
            self.path.rename(self.home / _COMPLETE)
            _move_in(self.home)

    def break_off(self) -> None:
        """Delete a replacement that failed, unless it has finished runs to resume from."""
        if self._begun and self.is_replacement and not any(self.path.rglob("*.parquet")):
            shutil.rmtree(self.path, ignore_errors=True)

    def part_path(self, within: str, name: str) -> Path:
        """Return the path of a part: a file that holds one finished run of unfinished work.

        Parts are too many to list in the manifest, so each name starts with the work's fingerprint.
        """
        return self.path / within / UNFINISHED / f"{self._work.fingerprint[:16]}-{name}"

    def remove_parts(self, within: str) -> None:
        home = self.path / within / UNFINISHED
        self._remove(path for path in self._parts(self._work) if path.parent == home)

    def clear(self) -> None:
        if self._there:
            self._remove([*(self.path / name for name in self._files), *self._parts(self._there)])
        self._files = {}

    def _parts(self, work: Manifest) -> list[Path]:
        paths = [*self.path.glob(f"{UNFINISHED}/*"), *self.path.glob(f"rounds/*/{UNFINISHED}/*")]
        return [p for p in paths if p.name.lstrip(".").startswith(f"{work.fingerprint[:16]}-")]

    def _remove(self, paths: Iterable[Path]) -> None:
        """Remove files, and the folders left empty. No link is followed out of the folder."""
        root = self.path.resolve()
        inside = [p for p in paths if p.parent.resolve().is_relative_to(root) and p.is_file()]
        for path in inside:
            path.unlink(missing_ok=True)
        homes = {home for path in inside for home in path.parents if self.path in home.parents}
        for home in sorted(homes, reverse=True):
            with suppress(OSError):
                home.rmdir()

    def _record(self) -> None:
        write({self.path / MANIFEST: replace(self._work, files=self._files).to_json()})


def _move_in(home: Path) -> None:
    """Replace the old results with a finished replacement. It is safe to repeat if interrupted."""
    new = home / _COMPLETE
    if work := _manifest_in(new):
        Folder(home, work).clear()
        for name in work.files:
            if os.path.lexists(home / name):
                set_aside(home / name)
        (new / MANIFEST).replace(home / MANIFEST)
    for path in [path for path in new.rglob("*") if path.is_file()]:
        place = home / path.relative_to(new)
        place.parent.mkdir(parents=True, exist_ok=True)
        shutil.move(path, place)
    shutil.rmtree(new, ignore_errors=True)


def _manifest_in(path: Path) -> Manifest | None:
    try:
        return Manifest.read(path)
    except InputError:
        return None
