"""The steps that every study follows: plan the settings, run them, analyse, save and report."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import ClassVar, Generic, TypeVar

import pandas as pd

from abm.scenario import Scenario
from abm.scenario.advice import warn_of_unused_keys
from longevity_common.errors import RunsFailedError
from runs.analysis.wording import describe
from runs.episodes.playing import choose
from runs.running.parameter_sets import CalibrationSource, sets_for
from runs.running.setup import EpisodeSetup
from runs.studies.batch import Execution, execute
from runs.studies.plan import Plan
from runs.studies.results import StudyResults
from runs.studies.stored_years import SavedRuns, StoredYears

Results = TypeVar("Results", bound=StudyResults)


class Study(ABC, Generic[Results]):
    """One kind of study, which defines the settings to run and how to analyse the runs."""

    results: type[Results]
    usual_scenario: ClassVar[Scenario | str] = "uk"
    usual_runs: ClassVar[int] = 1
    needs_every_setting: ClassVar[bool] = True
    """Whether the study fails when all the runs of any one setting fail."""

    @abstractmethod
    def plan(self, base: EpisodeSetup) -> Plan:
        """Return the settings to run. Bad input is refused here, before any folder is made."""

    @abstractmethod
    def conclude(self, plan: Plan, years: StoredYears, failures: pd.DataFrame) -> Results:
        """Return the results, from the rows of the runs that finished and those that failed."""

    so_far: Callable[[StoredYears], str] | None = None
    """An optional function that summarises, in one line, the runs that have finished so far."""


def conduct(
    study: Study[Results],
    source: Scenario | str | Path | None,
    runs: int | None,
    calibration: CalibrationSource,
    how: Execution,
) -> Results:
    """Carry out a study, save it if `how` names a folder, and return its results."""
    scenario = choose(
        source, calibration, runs, how.seed, usual=study.usual_scenario, usual_runs=study.usual_runs
    )
    plan = study.plan(EpisodeSetup.gather(scenario, how.code, sets_for(scenario, calibration)))
    request = plan.request(study.results._KIND, study.results._file_names())
    with how.folder(request, plan, study.results._FACTS_FILE) as folder:
        given = [setup.scenario for setup in plan.setups]
        warn_of_unused_keys([setup.switched for setup in plan.setups], given=given)
        if folder:
            setups = {id(setup.inputs): setup for setup in plan.setups}.values()
            folder.write_all(file for setup in setups for file in setup.stored()[1].items())
        saved = SavedRuns(folder, plan.fingerprint) if folder else None
        years, failures = execute(plan, how, saved, answer=study.so_far)
        for setting, count in failures["setting"].value_counts().items():
            if study.needs_every_setting and count == plan.setups[setting].scenario.runs:
                raise RunsFailedError(f"every run failed at {describe(plan.settings[setting])}")
        results = study.conclude(plan, years, failures)
        results.remarks += years.remarks()
        if folder:
            folder.write_all(results._files())
            folder.write_all(results._report())
    return results
