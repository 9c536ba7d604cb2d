"""The manifest of a results folder, which records the work that it holds and each file written."""

import hashlib
import json
import re
from base64 import b64encode
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from importlib import metadata
from io import BytesIO
from pathlib import Path
from typing import Any, Self

from abm.files import read_text
from longevity_common.errors import InputError, note
from runs.storing.writing import Content

FORMAT = 2
MANIFEST = "manifest.json"
# Format 1 listed no files. These are the ones that each kind of work wrote, besides its figures.
_FORMAT_1 = {
    "run": r"(years|firms|deals|swaps)\.csv|capacity\.png",
    "sweep": r"(runs|summary|frontier|failures)\.csv|sweep\.json",
    "sensitivity": r"(runs|indices|failures)\.csv|sensitivity\.(png|svg)",
    "calibration": r"(parameters|observed|tried|fit)\.csv|calibration\.json",
    "hindcast": r"(hindcast|coverage)\.csv|market\.png",
    "reproduction": r"checks\.csv",
}
_FORMAT_1_ALL = (
    r"scenario\.toml|report\.html|calibration/parameters\.csv|inputs/[a-z]+-[0-9a-f]{8}(\.\w+)?"
    r"|(rounds/[\w-]+/)?(years|unfinished/\d+-\d+)\.parquet"
)


@dataclass(frozen=True)
class Manifest:
    """The record of a results folder. Two are equal if they describe the same work."""

    kind: str
    fingerprint: str
    own_code: list[str] = field(default_factory=list)
    version: str = field(default_factory=lambda: metadata.version("longevity-abm"))
    format: int = field(default=FORMAT, compare=False)
    files: dict[str, dict[str, Any]] = field(default_factory=dict, compare=False)
    """Each file's `lines` and `sha256`, by name. An entry is empty until the file is written."""

    @classmethod
    def read(cls, folder: Path) -> Self:
        """Read a folder's manifest. Format 1 listed no files, so they are found by name."""
        path = folder / MANIFEST
        if not path.is_file():
            raise InputError(f"{folder} is not a results folder: it has no {MANIFEST}")
        text = read_text(path)
        try:
            stored = json.loads(text)
            if stored["format"] in (1, FORMAT):
                manifest = cls(**stored)
                manifest._check_types()
                if manifest.format == 1:
                    names = _files_of_format_1(folder, manifest.kind)
                    return replace(manifest, files={name: {} for name in names})
                return manifest
        except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
            raise InputError(f"{path} is damaged: {error}") from error
        raise InputError(f"{folder} has format {stored['format']!r}: upgrade longevity-abm")

    def _check_types(self) -> None:
        if not all(
            isinstance(t, str) for t in (self.kind, self.fingerprint, self.version, *self.own_code)
        ):
            raise TypeError("its kind, fingerprint, version and own_code must be text")
        for name, record in self.files.items():
            if Path(name).anchor or ".." in Path(name).parts or not Path(name).name:
                raise ValueError(f"it lists {name!r:.80}, which is outside its folder")
            if record != {} and not (isinstance(record["lines"], int) and record["sha256"]):
                raise TypeError(f"its record of {name!r:.80} needs lines and sha256")

    def to_json(self) -> str:
        return json.dumps(asdict(replace(self, format=FORMAT)), indent=1) + "\n"

    @contextmanager
    def blaming_edits(self, folder: Path) -> Iterator[None]:
        """Turn an error into an `InputError` that names the edited files, if any were edited.

        An edit such as renaming a row can make the saved tables inconsistent with each other.
        """
        try:
            yield
        except InputError:
            raise
        except (LookupError, ValueError, TypeError, AttributeError) as error:
            names = [name for name in self.files if name.endswith((".csv", ".json", ".toml"))]
            paths = {folder / name: self.files[name] for name in names if self.files[name]}
            edited = [p.name for p in paths if p.is_file() and describe(p.read_bytes()) != paths[p]]
            if not edited:
                raise
            raise InputError(
                f"the results in {folder} are inconsistent, since {' and '.join(edited)} was "
                "edited: undo the edit, or run the original command again"
            ) from error

    def verify(self, folder: Path, names: Iterable[str]) -> None:
        """Raise `InputError` for a missing or truncated file, and warn about an edited one."""
        for name in names:
            recorded, path = self.files.get(name), folder / name
            if not recorded:
                continue
            if not path.is_file():
                raise InputError(
                    f"{path} is missing: copy it again, or run the original command again"
                )
            with path.open("rb") as file:
                actual = describe(file)
            if actual == recorded:
                continue
            if path.suffix == ".parquet":
                raise InputError(f"{path} is damaged, or is from other results")
            if actual["lines"] < recorded["lines"]:
                raise InputError(
                    f"{path} is damaged: it has {actual['lines']:,} of the {recorded['lines']:,} "
                    "lines that were written. Copy it again, or run the original command again"
                )
            note(f"{path} has been changed since it was written")


def describe(content: Content) -> dict[str, Any]:
    """Return the line count and SHA-256, ignoring line endings, which Git and Windows change."""
    if isinstance(content, str | bytes):
        content = BytesIO(content.encode() if isinstance(content, str) else content)
    content.seek(0)
    lines, sha256 = 0, hashlib.sha256()
    # Each piece runs on to the end of a line, so that none ends inside a line ending.
    while piece := (content.read(2**20) + content.readline()).replace(b"\r\n", b"\n"):
        lines += piece.count(b"\n")
        sha256.update(piece)
    return {"lines": lines, "sha256": sha256.hexdigest()}


def verify_if_recorded(folder: Path, names: Iterable[str]) -> None:
    """Verify the named files against the folder's manifest, if it has one."""
    if (folder / MANIFEST).is_file():
        Manifest.read(folder).verify(folder, names)


def _files_of_format_1(folder: Path, kind: str) -> Iterator[str]:
    known = re.compile(f"{_FORMAT_1_ALL}|{_FORMAT_1.get(kind, '')}")
    for pattern in ("*", "*/*", "rounds/*/*", "rounds/*/unfinished/*"):
        names = (path.relative_to(folder).as_posix() for path in folder.glob(pattern))
        yield from filter(known.fullmatch, names)
    # The report holds a copy of each of its figures, which tells them from a user's.
    report = folder / "report.html"
    page = report.read_bytes() if report.is_file() else b""
    for svg in folder.glob("figures/*.svg"):
        if svg.is_file() and b'base64,%b"' % b64encode(svg.read_bytes()) in page:
            yield from (f"figures/{svg.stem}.{ending}" for ending in ("svg", "png"))
