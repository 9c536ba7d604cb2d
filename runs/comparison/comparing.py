"""`compare`: saved runs side by side, with no sweep planned beforehand."""

import json
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path

import pandas as pd

from longevity_common.errors import InputError
from runs.comparison.results import Comparison
from runs.episodes.results import Results
from runs.running.setup import digest
from runs.storing.csv_files import to_csv
from runs.storing.folders import REPORT_NAMES, FolderRequest, Out
from runs.storing.manifest import Manifest

MAX_COMPARED = 8


def compare(
    results: Sequence[str | Path] | Mapping[str, Results | str | Path],
    *,
    out: Out = None,
    overwrite: bool = False,
) -> Comparison:
    """Compare several sets of results with the first, over the calendar years that they share.

    Args:
        results: From 2 to 8 folders of runs, or a mapping from names to `Results` or folders.
        out: A folder for the tables and a report. By default, nothing is written.
        overwrite: Whether to replace another comparison in `out`.

    Returns:
        The assumptions that differ, and each outcome's difference with its 95% interval.

    Examples:
        >>> from abm import Scenario
        >>> from runs import run
        >>> base = Scenario(years=2, funds={"count": 100})
        >>> comparison = compare({"base": run(base), "tough": run(base.replace(eta=1.2))})
        >>> comparison.assumptions.loc["eta"].tolist()
        ['1.12', '1.2']
    """
    if isinstance(results, str | Path) or not 2 <= len(results) <= MAX_COMPARED:
        raise InputError(f"a comparison takes from 2 to {MAX_COMPARED} sets of results")
    if not isinstance(results, Mapping):
        results = dict(zip(_names(results), results, strict=True))
    comparison = Comparison(
        {
            str(name): each if isinstance(each, Results) else Results.load(each)
            for name, each in results.items()
        }
    )
    if not comparison.span:
        raise InputError("these runs have no calendar year in common")
    if len(units := {each.scenario.unit for each in comparison.results.values()}) > 1:
        raise InputError(f"these runs have money in different units: {sorted(units)}")
    if out is not None:
        _save(comparison, out, overwrite)
    return comparison


def _names(folders: Sequence[str | Path]) -> list[str]:
    """Name each folder by the shortest ending of its path that tells the folders apart."""
    if not all(isinstance(each, str | Path) for each in folders):
        raise InputError('give Results their names, as in {"before": results, "after": others}')
    paths = [Path(each).resolve().parts for each in folders]
    for depth in range(1, max(map(len, paths)) + 1):
        names = ["/".join(parts[-depth:]) for parts in paths]
        if len(set(names)) == len(names) and "key" not in names:
            return names
    raise InputError("a folder is named twice")


def _save(comparison: Comparison, out: str | PathLike[str], overwrite: bool) -> None:
    results, assumptions = comparison.results, comparison.assumptions
    parts = [(name, digest(to_csv(each.years).encode())) for name, each in results.items()]
    fingerprint = digest(json.dumps([parts, assumptions.to_numpy().tolist()]).encode())
    tables = {"summary.csv": comparison.summary, "assumptions.csv": assumptions.reset_index()}
    means = {name: each.years.groupby("year").mean() for name, each in results.items()}
    tables["paths.csv"] = pd.concat(means, names=["name"]).drop(columns="run").reset_index()
    request = FolderRequest(Manifest("comparison", fingerprint), (*tables, *REPORT_NAMES))
    with request.hold(out, overwrite) as folder:
        folder.begin(afresh=overwrite)
        files = [(name, to_csv(table)) for name, table in tables.items()]
        folder.write_all([*files, *comparison._report()])
