"""The yearly rows of many runs, kept in a temporary file and read a part at a time."""

import shutil
import weakref
from collections.abc import Iterable, Iterator, Sequence
from io import BytesIO
from itertools import islice
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO, Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from runs.analysis.headlines import skipped_failures
from runs.analysis.outcomes import outcomes, with_sets
from runs.running.parameter_sets import ParameterSets

Key = tuple[int, int]
"""A setting and a run."""

_BYTES_IN_MEMORY = 16 * 2**20
_RUNS_AT_ONCE, _ROWS_AT_ONCE = 200, 20_000


def spool() -> IO[bytes]:
    """Return a file with no name, which stays in memory while it is small.

    It lies outside the results, since Windows cannot rename a folder that holds an open file.
    """
    return SpooledTemporaryFile(_BYTES_IN_MEMORY)


class StoredYears:
    """Yearly rows in a Parquet file of their own, which outlives any change to their folder."""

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

    @classmethod
    def copied(cls, path: Path) -> Self:
        stored = cls(spool())
        with path.open("rb") as original:
            shutil.copyfileobj(original, stored.file)
        return stored

    def frame(self, columns: Sequence[str] | None = None) -> pd.DataFrame:
        return _opened(self.file).read(columns, use_threads=False).to_pandas()

    def frames(self) -> Iterator[pd.DataFrame]:
        """Yield all the rows, some whole runs at a time."""
        for table in whole_runs(self.file):
            yield table.to_pandas()

    def remarks(self) -> list[str]:
        """Return what a report must say of the runs as a whole."""
        rows = self.frame(["setting", "run", "skipped_failures"])
        return skipped_failures(rows.groupby(["setting", "run"])["skipped_failures"].sum())

    def outcomes(self, sets: ParameterSets | None = None) -> pd.DataFrame:
        """Return a row for each setting and run, with the set of parameters that it took."""
        parts = [outcomes(part, ["setting", "run"]) for part in self.frames()]
        return with_sets(pd.concat(parts, ignore_index=True), sets)


def whole_runs(file: IO[bytes]) -> Iterator[pa.Table]:
    """Read a Parquet file of yearly rows, in parts that cut no run in two."""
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
