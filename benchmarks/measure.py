"""Speed and memory, as ratios within one run: python benchmarks/measure.py [NAME ...]

The two sides of a ratio take turns, so that a busy machine slows both alike.
"""

import gc
import platform
import statistics
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from importlib import metadata
from tempfile import TemporaryDirectory

import mesa
import numpy as np
import psutil
from threadpoolctl import threadpool_limits

from abm import LongevityMarket, Scenario
from abm.mortality import MortalityData, fit_apci, shipped_model
from runs import sweep

Results = Iterator[tuple[str, float]]


def seconds(work: Callable[[], object]) -> float:
    gc.collect()
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def ratio(top: Callable[[], object], bottom: Callable[[], object], pairs: int) -> float:
    return statistics.median(seconds(top) / seconds(bottom) for _ in range(pairs))


def episode(funds: int = 4840, run: int = 0) -> LongevityMarket:
    """With its tables, as a user gets it."""
    model = LongevityMarket(Scenario(funds={"count": funds}), run)
    model.run_model()
    for name in ("years", "firms", "deals", "swaps"):
        getattr(model.history, name)
    return model


class Idle(mesa.Agent):
    def __init__(self, model: mesa.Model) -> None:
        super().__init__(model)
        self.assets = self.liabilities = self.members = 1.0

    def step(self) -> None:
        pass


def bare_mesa(agents: int) -> None:
    model = mesa.Model(rng=0)
    for _ in range(agents):
        Idle(model)
    collector = mesa.DataCollector(
        agent_reporters={k: k for k in ("assets", "liabilities", "members")}
    )
    for _ in range(30):
        model.step()
        model.agents.do("step")
        collector.collect(model)


def against_mesa() -> Results:
    agents = len(LongevityMarket().agents)
    episode()
    yield "A run / bare Mesa", ratio(episode, lambda: bare_mesa(agents), 15)


def scale() -> Results:
    def peak(funds: int) -> int:
        tracemalloc.start()
        episode(funds)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    episode()
    yield "Time, 10 × the funds", ratio(lambda: episode(48_400), episode, 5)
    yield "Time, 10 × again", ratio(lambda: episode(200_000), lambda: episode(20_000), 3)
    yield "Memory, 10 × the funds", peak(48_400) / peak(4840)


def memory() -> Results:
    process, sizes = psutil.Process(), []
    for run in range(150):
        episode(run=run)
        sizes.append(process.memory_info().rss / 1e6)
    yield "Process at its largest over 150 runs, MB", max(sizes)
    yield "Runs 101-150 / runs 26-50", max(sizes[100:]) / max(sizes[25:50])


def workers() -> Results:
    def with_workers(count: int) -> Callable[[], object]:
        return lambda: sweep("uk", {"eta": [1.06, 1.1]}, runs=30, workers=count)

    yield "One worker / two, on 60 runs", ratio(with_workers(1), with_workers(2), 1)


def fit() -> Results:
    """On deaths drawn from the shipped model, at ages 20-100 in 51 years."""
    import statsmodels.api as sm

    model, ages, years = shipped_model(), np.arange(20, 101), np.arange(1961, 2012)
    logs = np.array(model.level)[:, None] + np.outer(model.slope, years - np.mean(model.years))
    exposures = np.outer(np.linspace(4e5, 4e3, len(ages)), np.ones(len(years)))
    deaths = np.random.default_rng(0).poisson(exposures * np.exp(logs + model.kappa[5:56])) * 1.0
    data = MortalityData(ages, years, deaths, exposures)

    age, year = (grid.ravel() for grid in np.meshgrid(ages, years, indexing="ij"))
    level, period, cohort = ((x[:, None] == np.unique(x)) * 1.0 for x in (age, year, year - age))
    slope = level * (year - year.mean())[:, None]
    design = np.hstack([level, slope, period[:, 1:-1], np.delete(cohort, [0, 65, 130], axis=1)])

    def glm() -> float:
        family = sm.families.Poisson()
        return sm.GLM(deaths.ravel(), design, family, exposure=exposures.ravel()).fit().deviance

    yield "Our deviance less statsmodels'", fit_apci(data).deviance - glm()
    yield "statsmodels' GLM / our fit", ratio(glm, lambda: fit_apci(data), 7)


def start_up() -> Results:
    def python(*arguments: str) -> Callable[[], object]:
        return lambda: subprocess.run([sys.executable, *arguments], check=True, capture_output=True)

    help_, import_ = python("-m", "runs", "--help"), python("-c", "import mesa")
    yield "longevity --help / import mesa", ratio(help_, import_, 9)


def investors() -> Results:
    def with_investors(count: int) -> Callable[[], object]:
        return lambda: LongevityMarket(investors={"count": count}).run_model()

    episode()
    yield "Time, 100 investors / 3", ratio(with_investors(100), with_investors(3), 3)


def commands() -> Results:
    """Each with its defaults and its report."""
    for command in ("run", "stress", "capacity", "policy"):
        with TemporaryDirectory() as folder:
            arguments = [sys.executable, "-m", "runs", command]
            work = partial(subprocess.run, arguments, cwd=folder, check=True, capture_output=True)
            yield f"longevity {command}: seconds", seconds(work)


if __name__ == "__main__":
    # Memory comes first, before the others have grown the process.
    everything = (memory, against_mesa, scale, workers, fit, start_up, investors, commands)
    print(
        f"Python {platform.python_version()}, Mesa {metadata.version('mesa')}, "
        f"{psutil.cpu_count()} cores, {platform.machine()}"
    )
    with threadpool_limits(1):
        for benchmark in everything:
            if benchmark.__name__ in sys.argv[1:] or not sys.argv[1:]:
                for name, value in benchmark():
                    print(f"{name:<46}{value:>10.3g}", flush=True)
