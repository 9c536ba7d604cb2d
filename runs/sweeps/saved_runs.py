"""A plan's finished runs on disk: a file for each while it goes on, and one for all at its end."""

from contextlib import suppress
from dataclasses import dataclass

import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from runs.storing.folders import Folder, write

YEARS_FILE = "years.parquet"
_STAMP = b"experiment"

Runs = dict[tuple[int, int], pa.Table]
"""The yearly rows, by setting and run."""


@dataclass(frozen=True)
class SavedRuns:
    """Each file is stamped with its plan's fingerprint, so that no other plan can take it up."""

    folder: Folder
    fingerprint: str
    within: str = ""
    """The subfolder, with its slash."""

    def recover(self) -> Runs:
        """A file that does not read is passed over, so its runs are done again."""
        found: Runs = {}
        parts = self.folder.part_path(self.within, "*.parquet")
        for path in [self.folder.path / self.within / YEARS_FILE, *parts.parent.glob(parts.name)]:
            with suppress(OSError, KeyError, pa.ArrowException):
                table = decode(path.read_bytes())
                if (table.schema.metadata or {}).get(_STAMP) != self.fingerprint.encode():
                    continue
                table = table.replace_schema_metadata()
                rows = (
                    table.select(["setting", "run"]).to_pandas().groupby(["setting", "run"]).indices
                )
                found |= {key: table.slice(places[0], len(places)) for key, places in rows.items()}
        return found

    def add(self, setting: int, run: int, years: pa.Table) -> None:
        write(self.folder.part_path(self.within, f"{setting}-{run}.parquet"), self._stamped(years))

    def gather(self, years: pd.DataFrame) -> None:
        """Put all runs in one file, and only then remove their own files."""
        table = pa.Table.from_pandas(years, preserve_index=False, nthreads=1)
        self.folder.write_all([(self.within + YEARS_FILE, self._stamped(table))])
        self.folder.remove_parts(self.within)

    def _stamped(self, years: pa.Table) -> bytes:
        return encode(years.replace_schema_metadata({_STAMP: self.fingerprint}))


def encode(years: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    parquet.write_table(years, sink, write_statistics=False, use_dictionary=False)
    return sink.getvalue().to_pybytes()


def decode(content: bytes) -> pa.Table:
    return parquet.ParquetFile(pa.BufferReader(content)).read(use_threads=False)
