"""Running every part of the reproduction, and saving the checks and figures."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import asdict

import pandas as pd

from runs.plots.figures import render
from runs.plots.style import styled
from runs.reproduction import bb_auction, bb_growth, bb_notes, cls, convergence, lllz, lllz_figures
from runs.reproduction.checks import Check, Findings
from runs.running.local import count_workers, run_locally
from runs.running.progress import progress_bar
from runs.storing.csv_files import to_csv
from runs.storing.folders import FolderRequest, Out
from runs.storing.manifest import Manifest

Part = Callable[[], Findings]
PARTS: tuple[Part, ...] = (
    bb_auction.bounds_and_limits,
    bb_auction.capital,
    bb_auction.information,
    bb_notes.pooling,
    bb_notes.old_and_new_business,
    bb_growth.growth,
    bb_growth.decomposition,
    cls.from_the_fitted_model,
    cls.from_the_printed_moments,
    lllz.priors,
    lllz.preferences,
    lllz.hedges,
    lllz.ambiguity,
    lllz_figures.welfare,
    lllz_figures.payments_and_hedges,
    lllz_figures.ambiguity,
    lllz_figures.preference_map,
    convergence.paths,
    convergence.errors,
    convergence.run_off,
)
FOLDER_REQUEST = FolderRequest(Manifest("reproduction", ""), ("checks.csv",))


def reproduce(
    out: Out = None,
    *,
    workers: int | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> pd.DataFrame:
    """Recompute the three papers, and check that the agents reach the continuum path.

    Args:
        out: A folder for `checks.csv` and the figures. By default, nothing is written.
        workers: The number of processes. By default, up to one for each core.
        overwrite: Whether to replace another reproduction in `out`.
        progress: Whether to show progress on standard error.

    Returns:
        A row for each check, with its `source`, `name`, `printed` and `computed` values,
            `tolerance`, `status` (matches or differs), and the `reason` for a difference.
    """
    with nullcontext() if out is None else FOLDER_REQUEST.hold(out, overwrite) as folder:
        checks, figures = _all_parts(workers, progress)
        if folder:
            folder.begin(afresh=overwrite)
            folder.write_all([("checks.csv", to_csv(checks)), *figures])
    return checks


def _all_parts(workers: int | None, progress: bool) -> tuple[pd.DataFrame, list[tuple[str, bytes]]]:
    done = {}
    with progress_bar("Parts", len(PARTS), shown=progress) as tick:
        # The slowest parts are the last, so they start first.
        for part, output in run_locally(_work, PARTS[::-1], count_workers(workers, len(PARTS))):
            if isinstance(output, Exception):
                raise output
            done[part] = output
            tick()
    checks = pd.DataFrame([asdict(check) for part in PARTS for check in done[part][0]])
    return checks, [figure for part in PARTS for figure in done[part][1]]


@styled
def _work(part: Part) -> tuple[list[Check], list[tuple[str, bytes]]]:
    checks, figures = [], []
    for finding in part():
        if isinstance(finding, Check):
            checks.append(finding)
        else:
            figures.append((f"{finding.name}.png", render(finding.figure, "png")))
    return checks, figures
