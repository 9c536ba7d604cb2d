"""The folder of a study: its scenario, some tables, and a few facts in study.json."""

import json
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from abm.files import read_text
from abm.scenario import Scenario
from longevity_common.errors import InputError
from runs.storing.csv_files import read_csv, to_csv
from runs.storing.manifest import Manifest

FORMAT = 1
_FACTS = "study.json"


def study_files(
    tables: Mapping[str, pd.DataFrame], facts: Mapping[str, Any]
) -> Iterator[tuple[str, str]]:
    yield from ((name, to_csv(table)) for name, table in tables.items())
    yield _FACTS, json.dumps({"format": FORMAT, **facts}, indent=1) + "\n"


def read_study(
    folder: str | Path, kind: str, tables: Mapping[str, Collection[str]], facts: Sequence[str]
) -> tuple[Scenario, list[Any], dict[str, Any]]:
    """`tables` has the name of each, with the columns of numbers that it needs."""
    folder = Path(folder)
    manifest, path = Manifest.read(folder), folder / _FACTS
    if manifest.kind != kind:
        raise InputError(f"{folder} holds a {manifest.kind}, not a study of {kind}")
    if not path.exists():
        raise InputError(f"the study in {folder} is unfinished: run its command again")
    manifest.verify(folder, ["scenario.toml", _FACTS, *tables])
    text = read_text(path)
    try:
        stored = json.loads(text)
        found = {name: stored[name] for name in facts} if stored["format"] == FORMAT else None
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(f"{path} is damaged: {error}") from error
    if found is None:
        raise InputError(f"{path} has format {stored['format']!r}: upgrade longevity-abm")
    frames = [read_csv(folder / name, columns) for name, columns in tables.items()]
    return Scenario.load(folder / "scenario.toml"), frames, found
