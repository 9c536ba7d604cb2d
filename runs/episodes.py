"""Running a scenario's episodes."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import pandas as pd

from abm.policy import EtaRule
from abm.scenario import Scenario
from abm.scenario.unread import warn_of_unread_keys
from markets.errors import InputError
from runs.calibration.source import CalibrationSource, own_scenario, sets_for
from runs.engines import count_workers, run_locally
from runs.progress import progress_bar
from runs.recipe import Recipe
from runs.results import Results, claim_for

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
    eta_rule: EtaRule | None = None,
    progress: bool = False,
) -> Results:
    """Run a scenario, given as itself, a preset's name or a TOML file.

    `runs` and `seed` replace the scenario's own. With `out`, the results are also saved there.
    With a `calibration`, or its folder, each run takes one of the kept sets of parameters. The
    scenario is by default the calibration's, or else `uk`.
    """
    scenario = resolve(scenario or own_scenario(calibration) or "uk", runs=runs, seed=seed)
    recipe = Recipe.gather(scenario, agent_classes, eta_rule, sets_for(scenario, calibration))
    if scenario.runs * recipe.check() > MAX_FUND_RUNS:
        raise InputError(f"runs × funds must be at most {MAX_FUND_RUNS:,}: for more, use a sweep")
    warn_of_unread_keys([scenario])
    if out is not None:
        claim_for(recipe).check(Path(out), overwrite)

    workers = count_workers(workers, scenario.runs)
    episodes = {}
    what, total = ("Years", scenario.years) if scenario.runs == 1 else ("Runs", scenario.runs)
    with progress_bar(what, total, shown=progress) as tick:
        work = partial(_tables, recipe, tick if scenario.runs == 1 else None)
        for index, output in run_locally(work, range(scenario.runs), workers):
            if isinstance(output, Exception):
                output.add_note(f"in run {index} of seed {scenario.seed}")
                raise output
            episodes[index] = output
            if scenario.runs > 1:
                tick()
    tables = zip(*(episodes[index] for index in sorted(episodes)), strict=True)
    results = Results(recipe, *(stack(parts) for parts in tables))
    if out is not None:
        results.save(out, overwrite=overwrite)
    return results


def resolve(scenario: Scenario | str | Path, **changes: int | None) -> Scenario:
    """Load a scenario if need be, and apply the changes that were given."""
    if not isinstance(scenario, Scenario):
        scenario = Scenario.load(scenario)
    return scenario.replace({key: value for key, value in changes.items() if value is not None})


def stack(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Empty tables are left out, since their columns have no types."""
    return pd.concat([table for table in tables if len(table)] or tables[:1], ignore_index=True)


def _tables(
    recipe: Recipe, each_year: Callable[[], None] | None, index: int
) -> tuple[pd.DataFrame, ...]:
    history = recipe.play(index, each_year).history
    return history.years, history.firms, history.deals, history.swaps
