"""Running a scenario's episodes."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from abm.recording.history import TABLES
from abm.rules.policy import EtaRule
from abm.scenario import Scenario
from abm.scenario.advice import warn_of_unused_keys
from longevity_common.errors import InputError, note
from runs.analysis.headlines import skipped_failures
from runs.episodes.results import Results, request_for
from runs.running.forking import can_fork
from runs.running.local import count_workers, run_locally
from runs.running.own_code import OwnCode
from runs.running.parameter_sets import CalibrationSource, own_scenario, sets_for
from runs.running.progress import progress_bar
from runs.running.setup import EpisodeSetup
from runs.storing.csv_files import to_csv
from runs.storing.folders import code_has_changed

# Every deal is kept in memory. A sweep keeps none, and has no such limit.
MAX_FUND_RUNS = 20_000_000


def run(
    scenario: Scenario | str | Path | None = None,
    *,
    runs: int | None = None,
    seed: int | None = None,
    calibration: CalibrationSource = None,
    workers: int | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    agent_classes: Sequence[type] = (),
    market_classes: Sequence[type] = (),
    eta_rule: EtaRule | None = None,
    progress: bool = False,
) -> Results:
    """Simulate a scenario's runs, and return their tables.

    Args:
        scenario: A `Scenario`, a preset's name or a TOML file. By default the calibration's, or uk.
        runs: The number of runs, in place of the scenario's.
        seed: A seed in place of the scenario's.
        calibration: A `Calibration` or its folder. Each run takes one of its sets of parameters.
        workers: How many processes to use. By default, one for each core.
        out: A folder in which to save the tables, the plots and the report.
        overwrite: Whether to replace other results in that folder.
        agent_classes: Subclasses that replace the built-in agents, and new kinds of `Firm`.
        market_classes: Subclasses of `Market`, each of which adds a market or replaces one.
        eta_rule: A function that sets each year's η from a `MarketState`.
        progress: Whether to show progress on standard error.

    Returns:
        The tables of all the runs, by year, firm, deal, swap and exposure.

    Examples:
        >>> len(run(Scenario(years=3, funds={"count": 100}), runs=2).years)
        6
    """
    scenario = choose(scenario, calibration, runs, seed)
    code = OwnCode(agent_classes, market_classes, eta_rule)
    setup = EpisodeSetup.gather(scenario, code, sets_for(scenario, calibration))
    if scenario.runs * setup.check() > MAX_FUND_RUNS:
        raise InputError(f"runs × funds must be at most {MAX_FUND_RUNS:,}: for more, use a sweep")
    warn_of_unused_keys([scenario])
    with ExitStack() as held:
        saved = None
        if out is not None:
            folder = held.enter_context(request_for(setup).hold(out, overwrite))
            if not (setup.is_complete or overwrite) and folder.has("years.csv"):
                saved = folder.path / "years.csv"
        results = _play_all(setup, workers, progress, saved)
        if out is not None:
            results.save(out, overwrite=overwrite)
    return results


def _play_all(
    setup: EpisodeSetup, workers: int | None, progress: bool, saved: Path | None
) -> Results:
    """Simulate all the runs. Raise an error as soon as one differs from the `saved` table."""
    scenario, episodes = setup.scenario, {}
    header, *rows = saved.read_text("utf-8", "replace").splitlines() or [""] if saved else [""]
    saved_rows = {header, *rows}
    what, total = ("Years", scenario.years) if scenario.runs == 1 else ("Runs", scenario.runs)
    with progress_bar(what, total, shown=progress) as tick:
        work = partial(_tables, setup, tick if scenario.runs == 1 else None)
        # Only the command line forks, and it always draws a report, so prepare that while waiting.
        meanwhile = _get_ready_to_draw if can_fork() and workers != 1 else None
        outputs = run_locally(
            work, range(scenario.runs), count_workers(workers, scenario.runs), meanwhile
        )
        with closing(outputs):
            for index, output in outputs:
                if isinstance(output, Exception):
                    output.add_note(f"in run {index} of seed {scenario.seed}")
                    raise output
                if saved and not _lines(output[0], header.split(",")) <= saved_rows:
                    raise code_has_changed(saved.parent)
                episodes[index] = output
                if scenario.runs > 1:
                    tick()
    tables = zip(*(episodes[index] for index in sorted(episodes)), strict=True)
    stacked: dict[str, Any] = dict(zip(TABLES, map(stack, tables), strict=True))
    years = stacked["years"]
    for remark in skipped_failures(years.groupby("run")["skipped_failures"].sum()):
        note(remark)
    return Results(setup, **stacked)


def _lines(years: pd.DataFrame, columns: list[str]) -> set[str]:
    """Return a run's yearly table as CSV lines, padded with any of `columns` that it lacks.

    A custom market may have added columns in other runs only.
    """
    return set(to_csv(years.reindex(columns=dict.fromkeys([*columns, *years]))).splitlines())


def _get_ready_to_draw() -> None:
    from runs.episodes.report import warm_up

    warm_up()


def resolve(scenario: Scenario | str | Path, **changes: int | None) -> Scenario:
    """Load a scenario if need be, and apply the changes that were given."""
    if not isinstance(scenario, Scenario):
        scenario = Scenario.load(scenario)
    return scenario.replace({key: value for key, value in changes.items() if value is not None})


def choose(
    scenario: Scenario | str | Path | None,
    calibration: CalibrationSource,
    runs: int | None,
    seed: int | None,
    *,
    usual: Scenario | str = "uk",
    usual_runs: int = 1,
) -> Scenario:
    """Return the given scenario, or else the calibration's, or else `usual`.

    The number of runs is `runs` if that is given. Otherwise it is the scenario's own number if that
    is above 1, and `usual_runs` if not.
    """
    chosen = resolve(scenario or own_scenario(calibration) or usual, runs=runs, seed=seed)
    return chosen.replace(runs=usual_runs) if runs is None and chosen.runs == 1 else chosen


def stack(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Join tables end to end. Empty ones are left out, since their columns have no types."""
    return pd.concat([table for table in tables if len(table)] or tables[:1], ignore_index=True)


def _tables(
    setup: EpisodeSetup, each_year: Callable[[], None] | None, index: int
) -> tuple[pd.DataFrame, ...]:
    history = setup.play(index, each_year).history
    return tuple(getattr(history, name) for name in TABLES)
