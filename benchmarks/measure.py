"""Speed and memory, as ratios within one run: python benchmarks/measure.py [NAME ...]

The two sides of a ratio take turns, so that a busy machine slows both alike.
"""

import compileall
import gc
import platform
import statistics
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable, Iterator
from importlib import metadata
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

import mesa
import numpy as np
import pandas as pd
import psutil
from threadpoolctl import threadpool_limits

from abm import LongevityMarket, Scenario
from abm.mortality import MortalityData, fit_apci, shipped_model
from runs import sweep
from runs.analysis.statistics import chance_interval, summarize

FIRST_RELEASE, PACKAGES = "3ea0f4d", ("abm", "agents", "longevity_common", "markets", "runs")
Results = Iterator[tuple[str, float, str]]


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
    yield "Episode / bare Mesa", ratio(episode, lambda: bare_mesa(agents), 21), "≤ 1.5"


def scale() -> Results:
    def peak(funds: int) -> int:
        tracemalloc.start()
        episode(funds)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    episode()
    yield "Time, 10 × the funds", ratio(lambda: episode(48_400), episode, 5), "≤ 12"
    yield "Time, 10 × again", ratio(lambda: episode(200_000), lambda: episode(20_000), 3), "≤ 12"
    yield "Memory, 10 × the funds", peak(48_400) / peak(4840), "≤ 12"


def memory() -> Results:
    process, sizes = psutil.Process(), []
    for run in range(500):
        episode(run=run)
        sizes.append(process.memory_info().rss / 1e6)
    yield "Process at its largest over 500 episodes, MB", max(sizes), "< 400"
    yield "Episodes 451-500 / episodes 51-100", max(sizes[450:]) / max(sizes[50:100]), "≈ 1"


def workers() -> Results:
    def with_workers(count: int) -> Callable[[], object]:
        return lambda: sweep("uk", {"eta": [1.06, 1.1]}, runs=100, workers=count)

    yield "One worker / two, on 200 episodes", ratio(with_workers(1), with_workers(2), 3), "≥ 1.7"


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

    yield "Our deviance less statsmodels'", fit_apci(data).deviance - glm(), "0"
    yield "statsmodels' GLM / our fit", ratio(glm, lambda: fit_apci(data), 7), "≥ 20"


def start_up() -> Results:
    def python(*arguments: str) -> Callable[[], object]:
        return lambda: subprocess.run([sys.executable, *arguments], check=True, capture_output=True)

    help_, import_ = python("-m", "runs", "--help"), python("-c", "import mesa")
    yield "longevity --help / import mesa", ratio(help_, import_, 9), "< 0.33"


def first_result() -> Results:
    """Against the first release, which Git must have."""
    root = Path(__file__).parents[1]
    with TemporaryDirectory() as folder:
        packed = subprocess.check_output(["git", "archive", FIRST_RELEASE], cwd=root)
        subprocess.run(["tar", "x", "-C", folder], input=packed, check=True)

        def run_from(source: Path | str) -> Callable[[], object]:
            for package in PACKAGES:
                compileall.compile_dir(Path(source, package), quiet=2)
            command = [sys.executable, "-m", "runs", "run", "--out"]
            return lambda: subprocess.check_output([*command, mkdtemp(dir=folder)], cwd=source)

        yield (
            "longevity run / the first release's",
            ratio(run_from(root), run_from(folder), 9),
            "≤ 0.6",
        )


def policy_answer() -> Results:
    """The time to a 95% interval of ±1 point for the chance of a default, at three values of η.

    The runs for `default_risk` are made and timed. Counting would take hours, so its runs are
    those that its exact interval needs at the chances found, and each takes the same time.
    """
    risk_runs = count_runs = 0
    start = time.perf_counter()
    for eta in (1.08, 1.12, 1.16):
        risks = pd.DataFrame()
        while True:
            more = sweep("uk", {"eta": [eta]}, runs=50, seed=len(risks), workers=1).runs
            risks = pd.concat([risks, more.assign(run=more["run"] + len(risks))])
            found = summarize(risks, 0, ["default_risk"]).iloc[0]
            if found["high"] - found["low"] <= 0.02:
                break
        runs = np.arange(50, 20_000, 50)
        low, high = chance_interval(found["mean"] * runs, runs)
        risk_runs, count_runs = risk_runs + len(risks), count_runs + runs[high - low <= 0.02][0]
    yield "Seconds to ±1 point at three η, on one core", time.perf_counter() - start, "none"
    yield f"Its {risk_runs:,} runs / counting's {count_runs:,}", risk_runs / count_runs, "≤ 0.2"


if __name__ == "__main__":
    # Memory comes first, before the others have grown the process.
    everything = (memory, against_mesa, scale, workers, fit, start_up, first_result, policy_answer)
    print(
        f"Python {platform.python_version()}, Mesa {metadata.version('mesa')}, "
        f"{psutil.cpu_count()} cores, {platform.machine()}"
    )
    with threadpool_limits(1):
        for benchmark in everything:
            if benchmark.__name__ in sys.argv[1:] or not sys.argv[1:]:
                for name, value, target in benchmark():
                    print(f"{name:<46}{value:>10.3g}   target {target}", flush=True)
