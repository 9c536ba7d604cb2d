"""What the results of every study share: how they are saved and loaded, and their failed runs."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Self

import pandas as pd

from abm.files import read_text
from abm.scenario import Scenario
from longevity_common.errors import InputError
from runs.analysis.wording import counted
from runs.running.setup import SETS_FILE
from runs.storing.csv_files import read_csv, to_csv
from runs.storing.folders import REPORT_NAMES
from runs.storing.manifest import Manifest
from runs.studies.saved_runs import YEARS_FILE

FORMAT = 2
FAILURES_FILE = "failures.csv"


@dataclass(eq=False, repr=False)
class StudyResults:
    """A study's folder has its scenario, some tables, and a few facts in a JSON file."""

    _KIND: ClassVar[str]
    """The name of the study's command."""
    _TABLES: ClassVar[Mapping[str, tuple[str, Sequence[str]]]] = {}
    """By the attribute that holds each table: its file, and the columns of numbers it must have."""
    _FACTS: ClassVar[Sequence[str]] = ()
    _OPTIONAL: ClassVar[Sequence[str]] = ()
    """The tables and facts that a folder may lack. An empty table of these is not written."""
    _FACTS_FILE: ClassVar[str] = "study.json"
    _OTHER_FILES: ClassVar[Sequence[str]] = ()

    scenario: Scenario
    """The scenario that was studied."""
    failures: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    """A row for each run that failed, with its seed and error. Such runs are left out."""
    remarks: list[str] = field(default_factory=list, init=False)
    """Sentences on anything else that did not go as the scenario asked."""

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.scenario.preset}, runs={self.scenario.runs}>"

    @classmethod
    def load(cls, folder: str | Path) -> Self:
        """Open the `folder` of a finished study, and return its results."""
        folder, path = Path(folder), Path(folder, cls._FACTS_FILE)
        manifest = Manifest.read(folder)
        if manifest.kind != cls._KIND:
            raise InputError(f"{folder} holds a {manifest.kind}, not a {cls._KIND} study")
        if not path.exists():
            raise InputError(f"the {cls._KIND} study in {folder} is unfinished: run it again")
        tables = [file for file, _ in cls._TABLES.values()]
        manifest.verify(folder, ["scenario.toml", path.name, FAILURES_FILE, *tables])
        scenario, text = Scenario.load(folder / "scenario.toml"), read_text(path)
        failures = read_csv(folder / FAILURES_FILE, ["setting", "run"])
        try:
            facts = json.loads(text)
            results = cls(
                scenario=scenario, failures=failures, **cls._read(folder, manifest, facts)
            )
            results.remarks = list(map(str, facts.get("remarks", [])))
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError, RecursionError) as error:
            raise InputError(f"the {cls._KIND} study in {folder} is damaged: {error}") from error
        return results

    @classmethod
    def _read(cls, folder: Path, manifest: Manifest, facts: Any) -> dict[str, Any]:
        """Return the study's own fields, from its folder and the content of its JSON file."""
        if facts["format"] not in (1, FORMAT):
            raise InputError(f"{folder} has format {facts['format']!r}: upgrade longevity-abm")
        tables = {
            name: read_csv(folder / file, columns)
            for name, (file, columns) in cls._TABLES.items()
            if file in manifest.files or name not in cls._OPTIONAL
        }
        names = [name for name in cls._FACTS if name in facts or name not in cls._OPTIONAL]
        return tables | {name: facts[name] for name in names}

    @classmethod
    def _file_names(cls) -> tuple[str, ...]:
        """Return every file that the study may write, as glob patterns."""
        own = [cls._FACTS_FILE, *(file for file, _ in cls._TABLES.values()), *cls._OTHER_FILES]
        return (*own, "scenario.toml", FAILURES_FILE, YEARS_FILE, SETS_FILE, *REPORT_NAMES)

    def _files(self) -> Iterator[tuple[str, str]]:
        for name, (file, _) in self._TABLES.items():
            if len(table := getattr(self, name)) or name not in self._OPTIONAL:
                yield file, to_csv(table)
        facts = {"format": FORMAT} | {
            name: getattr(self, name) for name in (*self._FACTS, "remarks")
        }
        yield self._FACTS_FILE, json.dumps(facts, indent=1) + "\n"

    def _left_out(self) -> Iterator[str]:
        """Yield the findings that own up to failed runs, and to failures that were skipped."""
        yield from self.remarks
        if len(self.failures):
            pairing = (
                " A difference uses only the runs that finished in both settings, so it may not be "
                "the gap between their means."
            )
            yield (
                f"Left out: {counted(len(self.failures), 'failed run')}, listed in {FAILURES_FILE}."
                + pairing * (self._KIND != "stress")
            )
