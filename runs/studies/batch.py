"""Running a plan's episodes, and saving each as it finishes so that a study can resume."""

import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd
import pyarrow as pa

from abm.rules.policy import EtaRule
from longevity_common.errors import RunsFailedError, note
from runs.analysis.wording import describe
from runs.running.cluster import run_on_cluster
from runs.running.local import count_workers, run_locally
from runs.running.own_code import OwnCode
from runs.running.progress import progress_bar
from runs.running.setup import EpisodeSetup, digest
from runs.storing.csv_files import to_csv
from runs.storing.folders import Folder, FolderRequest, Out, code_has_changed
from runs.studies.plan import Plan, settings_table
from runs.studies.results import FAILURES_FILE
from runs.studies.stored_years import PassingRuns, SavedRuns, StoredYears, decode, encode

_LOOKS = [2**power for power in range(2, 17)]


@dataclass(frozen=True)
class Execution:
    """The arguments that every study takes. The docstring of `sweep` describes them."""

    seed: int | None = None
    workers: int | None = None
    scheduler: Any = None
    out: Out = None
    overwrite: bool = False
    resume: bool = False
    agent_classes: Sequence[type] = ()
    market_classes: Sequence[type] = ()
    eta_rule: EtaRule | None = None
    progress: bool = False

    @cached_property
    def code(self) -> OwnCode:
        return OwnCode(self.agent_classes, self.market_classes, self.eta_rule)

    @contextmanager
    def folder(
        self, request: FolderRequest, work: Plan | EpisodeSetup, last_file: str
    ) -> Iterator[Folder | None]:
        """Lock and yield the folder `out`, or yield None if there is none.

        The work writes `last_file` last, so that file shows whether an earlier attempt finished.
        """
        count_workers(self.workers, 1)
        if self.out is None:
            yield None
            return
        with request.hold(self.out, self.overwrite) as folder:
            finished = folder.has(last_file) and not folder.is_replacement
            worth_keeping = self.resume or (work.is_complete and not finished)
            folder.begin(afresh=self.overwrite and not worth_keeping)
            scenario, inputs = (work.base if isinstance(work, Plan) else work).stored()
            folder.write_all([*inputs.items(), ("scenario.toml", scenario.to_toml())])
            yield folder


class Job(NamedTuple):
    setting: int
    run: int
    setup: EpisodeSetup


def execute(
    plan: Plan,
    how: Execution,
    saved: SavedRuns | None,
    title: str = "Runs",
    answer: Callable[[StoredYears], str] | None = None,
) -> tuple[StoredYears, pd.DataFrame]:
    """Return the yearly rows of the runs that finished, and a row for each that failed.

    Each run is saved as it ends, and runs that are already saved are reused. If progress is shown,
    `answer` gives an interim result to print each time the number of finished runs doubles.
    """
    kept = saved or PassingRuns()
    done = kept.done
    # Run by run, so that an unfinished sweep has paired draws for all its settings.
    jobs = [
        Job(setting, run, setup)
        for run in range(plan.base.scenario.runs)
        for setting, setup in enumerate(plan.setups)
        if run < setup.scenario.runs
    ]
    if saved and done and not (plan.is_complete or how.resume):
        _confirm([job for job in jobs if job[:2] in done], saved, how)
    jobs = [job for job in jobs if job[:2] not in done]
    failures: list[tuple[int, int, int, str]] = []
    looks = {len(plan.setups) * runs for runs in _LOOKS if runs < plan.base.scenario.runs}

    def news(count: int) -> str:
        is_time = how.progress and count in looks and len(failures) < count
        return answer(kept.so_far()) if answer and is_time else ""

    with _outputs(jobs, how, title, len(done), news) as outputs:
        for job, output in outputs:
            if isinstance(output, Exception):
                cause = traceback.format_exception_only(output)[0].strip()
                failures.append((job.setting, job.run, job.setup.scenario.seed, cause))
            else:
                kept.add((job.setting, job.run), output)
    years = kept.gather()
    failed = pd.DataFrame(sorted(failures), columns=["setting", "run", "seed", "error"])
    keys = settings_table(plan.settings).drop(columns="seed", errors="ignore")
    failed = keys.merge(failed.astype({"setting": int}), on="setting")
    if saved and not saved.within:
        saved.folder.write_all([(FAILURES_FILE, to_csv(failed))])
    for setting, run, seed, cause in sorted(failures)[:1]:
        message = (
            f"{len(failures):,} of {plan.episodes:,} runs failed. The first was "
            f"{describe(plan.settings[setting])}, seed {seed}, run {run}: {cause}"
        )
        if years is None:
            raise RunsFailedError(message)
        note(message)
    assert years
    for remark in years.remarks():
        note(remark)
    return years, failed


def _confirm(jobs: list[Job], saved: SavedRuns, how: Execution) -> None:
    """Repeat the saved runs, which is the only way to check that custom code has not changed."""
    digests = {key: _digest(years) for key, years in saved.runs()}
    with _outputs(jobs, how, "Checking saved runs, which resume=True would skip", 0) as outputs:
        for job, output in outputs:
            if isinstance(output, Exception):
                raise code_has_changed(saved.folder.home) from output
            if _digest(decode(output)) != digests[job.setting, job.run]:
                raise code_has_changed(saved.folder.home)


def _digest(years: pa.Table) -> str:
    """Hash a run's rows, ignoring empty columns that other settings' markets added to them."""
    return digest(years.to_pandas().dropna(axis=1, how="all").sort_index(axis=1).to_csv().encode())


@contextmanager
def _outputs(
    jobs: list[Job], how: Execution, title: str, done: int, news: Callable[[int], str] | None = None
) -> Iterator[Iterator[tuple[Job, bytes | Exception]]]:
    if how.scheduler and jobs:
        outputs = run_on_cluster(_play, jobs, how.scheduler)
    else:
        outputs = run_locally(_play, jobs, count_workers(how.workers, len(jobs)))

    def counted() -> Iterator[tuple[Job, bytes | Exception]]:
        for count, each in enumerate(outputs, done + 1):
            yield each
            tick(news(count) if news else "")

    with (
        closing(outputs),
        progress_bar(title, done + len(jobs), done=done, shown=how.progress) as tick,
    ):
        yield counted()


def _play(job: Job) -> bytes:
    table = job.setup.table(job.run)
    return encode(table.add_column(0, "setting", [[job.setting] * len(table)]))
