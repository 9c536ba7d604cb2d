"""`calibrate`: keep the sets of parameters whose runs come close to what was observed."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from abm.files import Source
from abm.scenario import Scenario
from abm.scenario.advice import warn_of_unused_keys
from abm.scenario.shocks import SHOCKS
from abm.world.streams import Streams
from longevity_common.errors import InputError, check, whole_number
from longevity_common.signatures import also_takes
from runs.calibration import misfit
from runs.calibration.observed import read_observed
from runs.calibration.results import ROUNDS, Calibration, Design
from runs.calibration.sampling import Sampler
from runs.calibration.scores import fans_of, plan_until
from runs.episodes.playing import resolve
from runs.running.parameter_sets import ParameterSets
from runs.running.setup import EpisodeSetup, digest
from runs.storing.csv_files import to_csv
from runs.storing.folders import Folder, FolderRequest
from runs.storing.manifest import Manifest
from runs.studies.batch import Execution, execute
from runs.studies.plan import MAX_EPISODES, MAX_SETTINGS, as_key, check_ranges, sampled_range
from runs.studies.stored_years import SavedRuns, StoredYears

USUAL_SAMPLES = 1024
_MOST_ROUNDS, _LEAST_IN_A_ROUND = 4, 16
_LEAST_FOR_A_FAN = 20
_REPEATS = 12
"""The number of runs of one good set, to learn how much of a gap is chance."""


@also_takes(Execution)
def calibrate(
    scenario: Scenario | str | Path,
    observed: Source,
    vary: Mapping[str, tuple[float, float] | str],
    *,
    until: int | None = None,
    samples: int = USUAL_SAMPLES,
    runs: int | None = None,
    **options: Any,
) -> Calibration:
    """Fit some keys of a scenario to what a real market did.

    The arguments `seed`, `workers`, `scheduler`, `out`, `overwrite`, `resume`, `agent_classes`,
    `market_classes`, `eta_rule` and `progress` are as in `sweep`.

    Args:
        scenario: A `Scenario`, a preset's name or a TOML file.
        observed: A file or a frame of observations, or "shipped:uk".
        vary: The keys to fit, with the ends of their uniform ranges.
        until: The last calendar year to fit. Later observations play no part in the choice.
        samples: How many sets of parameters to try.
        runs: The runs of each set. By default, the scenario's.

    Returns:
        The sets that came closest, with their weights, and how well they fit.
    """
    how = Execution(**options)
    setup = EpisodeSetup.gather(resolve(scenario, runs=runs, seed=how.seed), how.code)
    return Problem.make(setup, observed, vary, until, samples).solve(how)


@dataclass(frozen=True)
class Problem:
    setup: EpisodeSetup
    observed: pd.DataFrame
    design: Design

    @classmethod
    def make(
        cls,
        setup: EpisodeSetup,
        source: Source,
        vary: Mapping[str, tuple[float, float] | str],
        until: int | None,
        samples: int,
    ) -> "Problem":
        samples = whole_number("samples", samples, at_least=4, at_most=MAX_SETTINGS)
        check("samples × runs", samples * setup.scenario.runs, at_most=MAX_EPISODES)
        if not vary:
            raise InputError("give at least one key to vary, such as funds.ready=0.01:0.2")
        if fixed := [key for key in vary if key in ("seed", "years", "mortality.start_year")]:
            raise InputError(f"{fixed[0]} cannot be calibrated")
        ranges = check_ranges(vary, setup.scenario)
        setup.check()
        # Only a run can tell which columns a user's markets give.
        own = setup.play(0).history.last_year if setup.code.market_classes else ()
        observed = read_observed(source, setup.scenario, own)
        years = observed["year"]
        if until is not None and until < years.min():
            raise InputError(f"nothing is observed until {until}: the first year is {years.min()}")
        until = whole_number("until", until or years.max())
        _check_shocks(ranges, setup.scenario, int(years[years <= until].max()))
        return cls(setup, observed, Design(ranges, until, samples))

    @property
    def seen(self) -> pd.DataFrame:
        """The observations that the choice of parameters may depend on."""
        return self.observed[self.observed["year"] <= self.design.until].reset_index(drop=True)

    def request(self) -> FolderRequest:
        parts = [self.setup.fingerprint(), asdict(self.design), to_csv(self.seen)]
        fingerprint = digest(json.dumps(parts).encode())
        manifest = Manifest("calibration", fingerprint, self.setup.own_code)
        return FolderRequest(manifest, Calibration._file_names())

    def solve(self, how: Execution) -> Calibration:
        with how.folder(self.request(), self.setup, "calibration.json") as folder:
            calibration = self._solve(how, folder)
            if folder:
                folder.write_all(calibration._files())
                folder.write_all(calibration._report())
        return calibration

    def _solve(self, how: Execution, folder: Folder | None) -> Calibration:
        search = _Search(self.setup, self.seen, self.design, how, folder)
        tried, kept = search.run()
        setup = replace(self.setup, sets=ParameterSets.of(kept))
        last = int(self.seen["year"].max())
        plan = plan_until(setup, last, [{"runs": max(len(kept), _LEAST_FOR_A_FAN)}])
        years, failures = execute(plan, how, None, "Kept sets")
        return Calibration(
            self.setup.scenario,
            self.design,
            self.observed,
            kept,
            tried,
            misfit.by_series(misfit.gaps(years.frame(), self.seen), self.seen),
            fans_of(years, self.seen),
            self.setup.own_code,
            failed_runs=search.failed_runs + len(failures),
        )


def _check_shocks(
    ranges: Mapping[str, tuple[float, float]], scenario: Scenario, last_fitted: int
) -> None:
    """Refuse to fit a shock that does not strike by the last year that is fitted."""
    for name in SHOCKS:
        size, year = f"shocks.{name}", f"shocks.{name}_year"
        if size not in ranges and year not in ranges:
            continue
        if size not in ranges and not scenario.get(size):
            raise InputError(f"{year} cannot be calibrated while {size} is 0")
        latest = ranges[year][1] if year in ranges else scenario.get(year)
        if (struck := scenario.mortality.start_year + latest) > last_fitted:
            raise InputError(
                f"{size} cannot be calibrated: {year} = {latest:g} is {struck:g}, and the last "
                f"observation that is fitted is of {last_fitted}"
            )


class _Search:
    """Searches for sets of parameters in rounds. It is given no held-out observation."""

    def __init__(
        self,
        setup: EpisodeSetup,
        seen: pd.DataFrame,
        design: Design,
        how: Execution,
        folder: Folder | None,
    ) -> None:
        self._folder, self.failed_runs = folder, 0
        self._setup, self._seen, self._design, self._how = setup, seen, design, how
        self._streams = Streams(setup.scenario.seed, 0)
        self._seeds = self._streams("calibration seeds")
        self._settings: list[dict[str, Any]] = []

    def run(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return a table of every set that was tried, and one of the sets that are kept."""
        design = self._design
        rounds = min(max(design.samples // _LEAST_IN_A_ROUND, 1), _MOST_ROUNDS)
        counts = [len(part) for part in np.array_split(range(design.samples), rounds)]
        keep = min(max(design.samples // 32, 12), counts[0] * 3 // 4)
        sampler = Sampler(len(design.ranges), keep, self._streams("calibration"))
        gaps, distances = pd.DataFrame(), np.empty(0)
        for number, count in enumerate(counts, 1):
            points = sampler.propose(count, distances)
            gaps = pd.concat([gaps, self._try(points, str(number))])
            if number == 1:
                scale = self._scale(gaps)
            misses = (gaps / scale).reindex(range(len(self._settings)))
            distances = misfit.distances(misses).fillna(np.inf).to_numpy()
        places, weights = sampler.best(distances)
        sets = pd.DataFrame(self._settings)[list(design.ranges)]
        tried = sets.assign(round=np.repeat(range(1, rounds + 1), counts), distance=distances)
        kept = sets.iloc[places].assign(weight=weights).reset_index(drop=True)
        return tried, kept

    def _try(self, points: np.ndarray, name: str) -> pd.DataFrame:
        """Run each set on draws of its own, so that none is fitted to one run's luck."""
        lows, highs = np.transpose(
            [sampled_range(key, *ends) for key, ends in self._design.ranges.items()]
        )
        settings = []
        for values in (lows + points * (highs - lows)).tolist():
            pairs = zip(self._design.ranges, values, strict=True)
            setting = {key: as_key(key, value) for key, value in pairs}
            settings.append(setting | {"seed": self._new_seed()})
        if not self._settings:
            warn_of_unused_keys([self._setup.scenario.replace(each) for each in settings[:8]])
        gaps = misfit.mean_gaps(self._play(settings, name).frames(), self._seen)
        gaps.index += len(self._settings)
        self._settings += settings
        return gaps

    def _scale(self, gaps: pd.DataFrame) -> np.ndarray:
        runs = self._setup.scenario.runs
        rough = gaps / misfit.scales(self._seen, None, runs)
        best = self._settings[misfit.distances(rough).idxmin()]
        years = self._play([best | {"seed": self._new_seed(), "runs": _REPEATS}], "1-repeats")
        return misfit.scales(self._seen, misfit.gaps(years.frame(), self._seen), runs)

    def _new_seed(self) -> int:
        return int(self._seeds.integers(2**62))

    def _play(self, settings: list[dict[str, Any]], name: str) -> StoredYears:
        plan = plan_until(self._setup, int(self._seen["year"].max()), settings)
        folder = self._folder
        saved = SavedRuns(folder, plan.fingerprint, f"{ROUNDS}/{name}/") if folder else None
        years, failures = execute(plan, self._how, saved, f"Round {name}")
        self.failed_runs += len(failures)
        return years
