"""Loading the files that a scenario names."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from abm.files import read_bytes
from abm.files.shipped import is_shipped, locate, shipped_name
from abm.inputs.economy_file import EconomyPath, read_economy
from abm.inputs.profiles import SchemeProfiles
from abm.inputs.scheme_list import read_schemes
from abm.mortality import MortalityModel, Projection, shipped_model
from abm.scenario import Scenario
from longevity_common.errors import note, quietly

T = TypeVar("T")

# What each reader last read, and from what: a sweep would otherwise parse a file for every run.
_last_read: dict[Callable[..., Any], tuple[Any, Any]] = {}
_PARTS_TOO_MANY = 100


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
    return Projection(model, rules.process, rules.age_noise, *scales, today=rules.start_year)


def load_economy(scenario: Scenario) -> EconomyPath:
    file, start_year = scenario.economy.file, scenario.mortality.start_year
    if not file:
        return EconomyPath(*np.empty((3, 0)))
    if not is_shipped(file):
        return _read_once(read_economy, file, start_year)
    with quietly():
        return _read_once(read_economy, locate(file, "economy"), start_year)


def warn_of_hindsight(scenario: Scenario, projection: Projection) -> None:
    start, first = scenario.mortality.start_year, projection.first_year
    if start < first:
        note(
            f"year 0 is {start}, but mortality is fitted to data up to {first - 1}, so year 0 has "
            f"the death rates of {first}. Set mortality.start_year, or fit to earlier data"
        )


def load_profiles(scenario: Scenario, rng: np.random.Generator) -> SchemeProfiles:
    funds = scenario.funds
    if not funds.file:
        return SchemeProfiles.draw(funds, rng)
    profiles = _read_once(read_schemes, funds.file, funds.file_scale, scenario.unit, funds.mean_age)
    if (largest := float(profiles.assets.max())) > _PARTS_TOO_MANY * funds.largest_deal:
        note(
            f"a scheme has assets of {largest:,.6g}, but no deal may pass {funds.largest_deal:g}. "
            f"If the list is not in {scenario.unit or 'the same unit'}, set funds.file_scale"
        )
    return profiles


def check_inputs(scenario: Scenario) -> int:
    """Say now what building the model would say about a file. Returns the number of funds."""
    _last_read.clear()
    warn_of_hindsight(scenario, load_projection(scenario))
    load_economy(scenario)
    if not scenario.funds.file:
        return scenario.total_funds
    return len(load_profiles(scenario, np.random.default_rng(0)).names)
