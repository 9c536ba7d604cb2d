"""Running a plan's episodes, so that no finished one is ever lost."""

import shutil
import traceback
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from runs.engines import count_workers, run_locally, run_on_cluster
from runs.folders import write
from runs.progress import progress_bar
from runs.recipe import Recipe
from runs.sweeps.plan import Plan

YEARS_FILE = "years.parquet"
PARTS = "unfinished"


class Job(NamedTuple):
    setting: int
    run: int
    recipe: Recipe


def execute(
    plan: Plan,
    folder: Path | None,
    *,
    workers: int | None,
    scheduler: str | None,
    progress: bool,
    title: str = "Runs",
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The yearly rows of every run that finished, and a row for each that failed.

    Each run is saved in `folder` as it ends, and those already there are not run again.
    """
    done = _recover(folder) if folder else {}
    # Run by run, so that an unfinished sweep has paired draws for all its settings.
    jobs = [
        Job(setting, run, recipe)
        for run in range(plan.base.scenario.runs)
        for setting, recipe in enumerate(plan.recipes)
        if (setting, run) not in done
    ]
    if scheduler and jobs:
        outputs = run_on_cluster(_play, jobs, scheduler)
    else:
        outputs = run_locally(_play, jobs, count_workers(workers, len(jobs)))
    failures = []
    with (
        closing(outputs),
        progress_bar(title, len(done) + len(jobs), done=len(done), shown=progress) as tick,
    ):
        for job, output in outputs:
            if isinstance(output, Exception):
                cause = traceback.format_exception_only(output)[0].strip()
                failures.append((job.setting, job.run, job.recipe.scenario.seed, cause))
            else:
                done[job.setting, job.run] = _decode(output)
                if folder:
                    write(folder / PARTS / f"{job.setting}-{job.run}.parquet", output)
            tick()
    failed = pd.DataFrame(sorted(failures), columns=["setting", "run", "seed", "error"])
    tables = [done[key] for key in sorted(done)]
    return (pa.concat_tables(tables).to_pandas() if tables else pd.DataFrame()), failed


def keep(folder: Path, years: pd.DataFrame) -> None:
    """Put all runs in one file, and only then remove their own files."""
    write(folder / YEARS_FILE, _encode(years))
    shutil.rmtree(folder / PARTS, ignore_errors=True)


def _play(job: Job) -> bytes:
    years = job.recipe.play(job.run).history.years
    years.insert(0, "setting", job.setting)
    return _encode(years)


def _encode(years: pd.DataFrame) -> bytes:
    sink = pa.BufferOutputStream()
    table = pa.Table.from_pandas(years, preserve_index=False, nthreads=1).replace_schema_metadata()
    parquet.write_table(table, sink, write_statistics=False, use_dictionary=False)
    return sink.getvalue().to_pybytes()


def _decode(content: bytes) -> pa.Table:
    return parquet.ParquetFile(pa.BufferReader(content)).read(use_threads=False)


def _recover(folder: Path) -> dict[tuple[int, int], pa.Table]:
    """A file that does not read is passed over, so its runs are done again."""
    done: dict[tuple[int, int], pa.Table] = {}
    for path in [folder / YEARS_FILE, *folder.glob(f"{PARTS}/*.parquet")]:
        with suppress(OSError, KeyError, pa.ArrowException):
            table = _decode(path.read_bytes())
            rows = table.select(["setting", "run"]).to_pandas().groupby(["setting", "run"]).indices
            done |= {key: table.slice(places[0], len(places)) for key, places in rows.items()}
    return done
