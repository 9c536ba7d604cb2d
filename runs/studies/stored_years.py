"""The yearly rows of many runs, kept on disk as each run ends, and read a part at a time."""

import heapq
import os
import weakref
from collections.abc import Iterable, Iterator, Sequence
from io import BytesIO
from itertools import islice
from operator import itemgetter
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO, Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from abm.outcomes import outcomes
from longevity_common.errors import note
from runs.analysis.headlines import skipped_failures
from runs.running.parameter_sets import ParameterSets, with_sets
from runs.running.setup import digest
from runs.storing.folders import Folder
from runs.storing.writing import write

Key = tuple[int, int]
"""A setting and a run."""

_BYTES_IN_MEMORY = 16 * 2**20
_RUNS_AT_ONCE, _ROWS_AT_ONCE = 200, 20_000
YEARS_FILE = "years.parquet"
_STAMP = b"experiment"


def spool() -> IO[bytes]:
    """Return an anonymous temporary file, which stays in memory while it is small.

    The file is outside the results folder, since Windows cannot rename a folder that holds an open
    file.
    """
    return SpooledTemporaryFile(_BYTES_IN_MEMORY)


class StoredYears:
    """Yearly rows in a temporary Parquet file, unaffected by changes to the results folder."""

    def __init__(self, file: IO[bytes]) -> None:
        self.file = file
        weakref.finalize(self, file.close)

    def __reduce__(self) -> tuple[Any, ...]:
        self.file.seek(0)
        return StoredYears, (BytesIO(self.file.read()),)

    @classmethod
    def of(cls, runs: Iterable[pa.Table]) -> Self:
        """Store at least one table, given in order of setting and run."""
        file, runs = spool(), iter(runs)
        tables = list(islice(runs, _RUNS_AT_ONCE))
        options = {"write_statistics": False, "use_dictionary": False}
        with parquet.ParquetWriter(file, tables[0].schema, **options) as writer:
            while tables:
                writer.write_table(pa.concat_tables(tables))
                tables = list(islice(runs, _RUNS_AT_ONCE))
        return cls(file)

    @classmethod
    def of_frame(cls, years: pd.DataFrame) -> Self:
        return cls.of(
            [pa.Table.from_pandas(years.sort_values(["setting", "run"]), preserve_index=False)]
        )

    def frame(self, columns: Sequence[str] | None = None) -> pd.DataFrame:
        return _opened(self.file).read(columns, use_threads=False).to_pandas()

    def frames(self) -> Iterator[pd.DataFrame]:
        """Yield all the rows in batches, each of which holds only complete runs."""
        for table in whole_runs(self.file):
            yield table.to_pandas()

    def remarks(self) -> list[str]:
        """Return the report's warnings about scheduled firm failures that the runs skipped."""
        rows = self.frame(["setting", "run", "skipped_failures"])
        return skipped_failures(rows.groupby(["setting", "run"])["skipped_failures"].sum())

    def outcomes(self, sets: ParameterSets | None = None) -> pd.DataFrame:
        """Return a row for each setting and run, with the set of parameters that it took."""
        parts = [outcomes(part, ["setting", "run"]) for part in self.frames()]
        return with_sets(pd.concat(parts, ignore_index=True), sets)


def whole_runs(file: IO[bytes]) -> Iterator[pa.Table]:
    """Read a Parquet file of yearly rows in batches, without splitting any run between batches."""
    held_over: list[pa.Table] = []
    for batch in _opened(file).iter_batches(_ROWS_AT_ONCE, use_threads=False):
        table = pa.concat_tables([*held_over, pa.Table.from_batches([batch])])
        if last := _starts(table)[-1]:
            yield table.slice(0, last)
        held_over = [table.slice(last)]
    yield from held_over


def each_run(file: IO[bytes]) -> Iterator[tuple[Key, pa.Table]]:
    for table in whole_runs(file):
        starts, settings, runs = _starts(table), table["setting"], table["run"]
        for start, end in zip(starts, [*starts[1:], len(table)], strict=True):
            yield (settings[start].as_py(), runs[start].as_py()), table.slice(start, end - start)


def _opened(file: IO[bytes]) -> parquet.ParquetFile:
    return parquet.ParquetFile(file, pre_buffer=False)  # A buffer would keep all that was read.


def _starts(table: pa.Table) -> list[int]:
    keys = np.array([table[name].to_numpy() for name in ("setting", "run")])
    return np.flatnonzero(np.diff(keys, prepend=-1).any(axis=0)).tolist()


class PassingRuns:
    """Keeps finished runs in a temporary file, for a study that has no results folder."""

    def __init__(self) -> None:
        self._file, self._layouts = spool(), set[tuple[str, ...]]()
        self.done: dict[Key, tuple[int, int]] = {}
        """Where each run starts in the file, and its length."""

    def add(self, key: Key, content: bytes) -> None:
        self._layouts.add(tuple(parquet.read_schema(pa.BufferReader(content)).names))
        self.done[key] = self._file.seek(0, os.SEEK_END), self._file.write(content)

    def gather(self) -> StoredYears | None:
        with self._file:
            return self.so_far() if self.done else None

    def so_far(self) -> StoredYears:
        return StoredYears.of(_widened(map(self._read, sorted(self.done)), self._layouts))

    def _read(self, key: Key) -> pa.Table:
        start, length = self.done[key]
        self._file.seek(start)
        return decode(self._file.read(length))


class SavedRuns:
    """Keeps finished runs in a results folder: one file each at first, and one for all at the end.

    Each file is stamped with its plan's fingerprint, so that no other plan can reuse it. A file
    whose hash has changed since it was written is ignored, and its runs are repeated.
    """

    def __init__(self, folder: Folder, fingerprint: str, within: str = "") -> None:
        """Find the runs already saved. `within` names a subfolder, with a trailing slash."""
        self.folder, self.within = folder, within
        self._stamp = {_STAMP: fingerprint.encode()}
        self._whole = folder.path / within / YEARS_FILE
        self._layouts: set[tuple[str, ...]] = set()
        self._in_whole: set[Key] = set()
        if folder.has(within + YEARS_FILE):
            self._in_whole.update(self._keys_in(self._whole, folder.is_intact(within + YEARS_FILE)))
        self._parts: dict[Key, Path] = {}
        pattern = folder.part_path(within, "*.parquet")
        for path in pattern.parent.glob(pattern.name):
            keys = self._keys_in(path, path.stem.endswith(_hash(path.read_bytes())))
            self._parts |= dict.fromkeys(keys, path)

    @property
    def done(self) -> set[Key]:
        return self._in_whole | self._parts.keys()

    def add(self, key: Key, content: bytes) -> None:
        table = decode(content).replace_schema_metadata(self._stamp)
        content = encode(table)
        path = self.folder.part_path(self.within, f"{key[0]}-{key[1]}-{_hash(content)}.parquet")
        write({path: content})
        self._parts[key] = path
        self._layouts.add(tuple(table.column_names))

    def runs(self) -> Iterator[tuple[Key, pa.Table]]:
        """Return the saved runs, in order of their keys."""
        parts = sorted(self.done - self._in_whole)
        own = ((key, decode(self._parts[key].read_bytes())) for key in parts)
        return heapq.merge(own, _runs_in(self._whole) if self._in_whole else (), key=itemgetter(0))

    def gather(self) -> StoredYears | None:
        """Put all runs in one file, and only then remove their own files."""
        if not self.done:
            return None
        years = self.so_far()
        self.folder.write_all([(self.within + YEARS_FILE, years.file)])
        self.folder.remove_parts(self.within)
        return years

    def so_far(self) -> StoredYears:
        tables = _widened((table for _, table in self.runs()), self._layouts)
        return StoredYears.of(table.replace_schema_metadata(self._stamp) for table in tables)

    def _keys_in(self, path: Path, is_intact: bool) -> list[Key]:
        if not is_intact:
            note(f"{path} has changed since it was written, so its runs will be repeated")
            return []
        schema = parquet.read_schema(path)
        if (schema.metadata or {}).get(_STAMP) != self._stamp[_STAMP]:
            return []
        self._layouts.add(tuple(schema.names))
        return [key for key, _ in _runs_in(path)]


def _hash(content: bytes) -> str:
    return digest(content)[:16]


def _widened(tables: Iterable[pa.Table], layouts: set[tuple[str, ...]]) -> Iterator[pa.Table]:
    """Pad each table with every column in `layouts`, since custom markets add their own columns."""
    names = list(dict.fromkeys(name for layout in sorted(layouts) for name in layout))
    for table in tables:
        for name in set(names) - set(table.column_names):
            table = table.append_column(name, pa.nulls(len(table), pa.float64()))
        yield table.select(names)


def _runs_in(path: Path) -> Iterator[tuple[Key, pa.Table]]:
    with path.open("rb") as file:
        yield from each_run(file)


def encode(years: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    parquet.write_table(years, sink, write_statistics=False, use_dictionary=False)
    return sink.getvalue().to_pybytes()


def decode(content: bytes) -> pa.Table:
    return parquet.ParquetFile(pa.BufferReader(content)).read(use_threads=False)
