"""The base class that saves every kind of results to a folder, and loads them again."""

import json
from collections.abc import Iterator, Mapping, Sequence
from fnmatch import filter as matching
from pathlib import Path
from typing import Any, ClassVar, Literal, NamedTuple, Self

import pandas as pd

from abm.files import read_text
from abm.scenario import Scenario
from longevity_common.errors import InputError
from runs.storing.csv_files import read_csv, to_csv
from runs.storing.folders import REPORT_NAMES
from runs.storing.manifest import Manifest

FIRST_COLUMNS = """run year volume price capacity deals informed_volume unmet_demand priced_out
swap_volume securitized informed_rent funds_surplus concentration breaches defaults other_defaults
members_loss"""
"""The columns that the yearly table must have, whichever release saved it."""
_SECTORS = {"informed": "insurers", "uninformed": "insurers", "investor": "investors"}


class StoredTable(NamedTuple):
    file: str
    numbers: str = ""
    """The numeric columns that the table must have, separated by spaces."""
    written: Literal["always", "since a later release", "if it has rows"] = "always"


class Stored:
    """Results that are saved as a scenario, some tables and an optional JSON file of values."""

    _KIND: ClassVar[str]
    """The kind of work, as the folder's manifest has it."""
    _TABLES: ClassVar[Mapping[str, StoredTable]] = {}
    """Each table, by the attribute that holds it."""
    _FACTS_FILE: ClassVar[str] = ""
    """The name of the JSON file. It is written last, so its presence marks finished work."""
    _FACTS: ClassVar[Sequence[str]] = ()
    _FORMAT: ClassVar[int] = 0
    """The format version of the JSON file, or 0 if it has none."""
    _OTHER_FILES: ClassVar[Sequence[str]] = ()
    _ALSO_READ: ClassVar[Sequence[str]] = ()
    """Glob patterns for other files that must be intact for the folder to load."""

    @classmethod
    def load(cls, folder: str | Path) -> Self:
        """Load the finished results that are saved in `folder`."""
        manifest = Manifest.read(folder := Path(folder))
        if manifest.kind != cls._KIND:
            raise InputError(f"{folder} holds a {manifest.kind}, not a {cls._KIND}")
        return cls._open(folder, manifest)

    @classmethod
    def _open(cls, folder: Path, manifest: Manifest) -> Self:
        if not (folder / cls._FACTS_FILE).exists():
            raise InputError(
                f"the {cls._KIND} in {folder} is unfinished, or is from a release that saved only "
                "its tables: run it again"
            )
        read = ["scenario.toml", cls._FACTS_FILE, *(table.file for table in cls._TABLES.values())]
        others = [name for each in cls._ALSO_READ for name in matching(manifest.files, each)]
        manifest.verify(folder, read + others)
        try:
            facts = json.loads(read_text(folder / cls._FACTS_FILE)) if cls._FACTS_FILE else {}
            if cls._FORMAT and facts["format"] not in range(1, cls._FORMAT + 1):
                raise InputError(f"{folder} has format {facts['format']!r}: upgrade longevity-abm")
            fields = {"scenario": Scenario.load(folder / "scenario.toml")} | {
                name: read_csv(folder / file, numbers.split())
                for name, (file, numbers, written) in cls._TABLES.items()
                if file in manifest.files or written == "always"
            }
            fields |= {name: facts[name] for name in cls._FACTS if name in facts}
            return cls._build(folder, manifest, **fields)
        except InputError:
            raise
        except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError) as e:
            raise InputError(f"the {cls._KIND} in {folder} is damaged: {e!s:.200}") from e

    @classmethod
    def _build(cls, folder: Path, manifest: Manifest, **fields: Any) -> Self:
        """Make the results from the scenario, the tables and the facts that were read."""
        return cls(**fields)

    @classmethod
    def _file_names(cls) -> tuple[str, ...]:
        """Return every file that the work may write, as glob patterns."""
        own = [cls._FACTS_FILE, *(table.file for table in cls._TABLES.values()), *cls._OTHER_FILES]
        return (*filter(None, own), "scenario.toml", "calibration/parameters.csv", *REPORT_NAMES)

    def _files(self) -> Iterator[tuple[str, str | bytes]]:
        for name, (file, _, written) in self._TABLES.items():
            if len(table := getattr(self, name)) or written != "if it has rows":
                yield file, to_csv(table)
        if self._FACTS:
            facts = {"format": self._FORMAT} if self._FORMAT else {}
            yield self._FACTS_FILE, json.dumps(facts | self._facts(), indent=1) + "\n"

    def _facts(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._FACTS}


def upgraded_years(years: pd.DataFrame) -> pd.DataFrame:
    """Add the columns that a yearly table saved by an earlier release lacks, where derivable."""
    return _with_defaults(years, base_price=years["price"])  # Before tenders, every deal paid it.


def upgraded_firms(firms: pd.DataFrame) -> pd.DataFrame:
    """Add the columns that a table of firms saved by an earlier release lacks.

    Those releases had only the built-in kinds of firm, so a firm's kind determines its sector.
    """
    sector = firms["kind"].replace("fringe", "uninformed").map(_SECTORS).fillna("reinsurers")
    if "net_worth" not in firms:  # A stress has only the solvency figures.
        return _with_defaults(firms, sector=sector)
    own_funds = firms["assets"] - firms["best_estimate"]
    needed = firms["requirement"] - firms["best_estimate"]  # Without `cover`, the rule was flat.
    return _with_defaults(firms, sector=sector, cover=own_funds / needed.where(needed > 1e-12))


def _with_defaults(table: pd.DataFrame, **columns: pd.Series) -> pd.DataFrame:
    return table.assign(**{name: each for name, each in columns.items() if name not in table})
