"""Loading the files that a scenario names."""

import hashlib
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from abm.files import read_bytes
from abm.files.shipped import is_shipped, locate, shipped_name
from abm.inputs.economy_file import EconomyPath, read_economy
from abm.inputs.profiles import SchemeProfiles
from abm.inputs.scheme_list import read_schemes
from abm.mortality import MortalityModel, Projection, shipped_model
from abm.mortality.history import INDEX_AGES, INDEX_WEIGHTS, read_history
from abm.scenario import Scenario
from longevity_common.errors import note, quietly

T = TypeVar("T")

# Each reader's last input and result. Without this cache, a sweep would parse a file in every run.
_last_read: dict[Callable[..., Any], tuple[Any, Any]] = {}
_MAX_PLAUSIBLE_DEALS = 100
_FAR_FROM_THE_MODEL = 0.15


def _read_once(reader: Callable[..., T], path: str | Path, *options: Any) -> T:
    key = (hashlib.sha256(read_bytes(Path(path))).digest(), options)
    known, content = _last_read.get(reader, (None, None))
    if known != key:
        content = reader(path, *options)
        _last_read[reader] = (key, content)
    return content


def load_projection(scenario: Scenario) -> Projection:
    rules = scenario.mortality
    if is_shipped(rules.file):
        model = shipped_model(shipped_name(rules.file))
    else:
        model = _read_once(MortalityModel.load, rules.file) if rules.file else shipped_model()
    scales = rules.improvement, rules.volatility
    history = _read_table(read_history, scenario._history, "deaths") if scenario._history else {}
    return Projection(
        model, rules.process, rules.age_noise, *scales, today=rules.start_year, history=history
    )


def load_economy(scenario: Scenario) -> EconomyPath:
    file, start_year = scenario.economy.file, scenario.mortality.start_year
    if not file:
        return EconomyPath(*np.empty((4, 0)))
    options = start_year, scenario.economy.inflation, scenario.economy.usual_spread
    return _read_table(read_economy, file, "economy", *options)


def _read_table(reader: Callable[..., T], file: str, shipped: str, *options: Any) -> T:
    """Read a table through the cache, and suppress warnings if it is a built-in one."""
    with quietly() if is_shipped(file) else nullcontext():
        return _read_once(reader, locate(file, shipped), *options)


def warn_of_hindsight(scenario: Scenario, projection: Projection) -> None:
    """Warn if the run starts within the years to which the mortality model was fitted."""
    start, first = scenario.mortality.start_year, projection.first_year
    if start < first:
        note(
            f"year 0 is {start}, but mortality is fitted to data up to {first - 1}, so year 0 has "
            f"the death rates of {first}. Set mortality.start_year, or fit to earlier data"
        )


def _check_history(scenario: Scenario, projection: Projection) -> None:
    later = [year for year in projection.history if year >= projection.first_year]
    name = scenario.mortality.history
    if not later and "mortality.history" in scenario.files:
        note(f"{name} ends within the mortality model's fitted years, so it is not used")
    telling = [year for year in later if projection.history[year].tells_trend]
    for year in sorted(telling)[:1]:
        expected = INDEX_WEIGHTS @ projection.central_rates(INDEX_AGES, year, projection._fitted[0])
        if abs(gap := projection.history[year].death_rate / expected - 1) > _FAR_FROM_THE_MODEL:
            note(
                f"the death rate of {year} in {name} is {gap:+.0%} from what the mortality model "
                "expects. Check that both are of one population, or make it with fit --history"
            )


def load_profiles(scenario: Scenario, rng: np.random.Generator) -> SchemeProfiles:
    funds = scenario.funds
    if not funds.file:
        return SchemeProfiles.draw(funds, rng).with_added(funds)
    profiles = _read_once(read_schemes, funds.file, funds.file_scale, scenario.unit, funds.mean_age)
    if (largest := float(profiles.assets.max())) > _MAX_PLAUSIBLE_DEALS * funds.largest_deal:
        note(
            f"a scheme has assets of {largest:,.6g}, but no deal may pass {funds.largest_deal:g}. "
            f"If the list is not in {scenario.unit or 'the same unit'}, set funds.file_scale"
        )
    return profiles.with_added(funds)


def check_inputs(scenario: Scenario) -> int:
    """Check a scenario's input files before any run starts, and return the number of funds."""
    _last_read.clear()
    projection = load_projection(scenario)
    warn_of_hindsight(scenario, projection)
    _check_history(scenario, projection)
    load_economy(scenario)
    if not (scenario.funds.file or scenario.funds.add):
        return scenario.total_funds
    return len(load_profiles(scenario, np.random.default_rng(0)).members)
