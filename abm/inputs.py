"""Loading the files that a scenario names."""

import hashlib
from pathlib import Path

import numpy as np

from abm.economy_file import EconomyPath, read_economy
from abm.files import read_bytes
from abm.files.shipped import PREFIX, is_shipped, locate
from abm.mortality import MortalityModel, Projection, shipped_model
from abm.roster import Roster
from abm.scenario import Scenario
from abm.scheme_list import read_schemes
from markets.errors import note

# The last list read, by its content: a sweep would otherwise parse it for every run.
_last_list: dict[bytes, Roster] = {}
_PARTS_TOO_MANY = 100


def load_projection(scenario: Scenario) -> Projection:
    rules = scenario.mortality
    if is_shipped(rules.file):
        model = shipped_model(rules.file.removeprefix(PREFIX))
    else:
        model = MortalityModel.load(rules.file) if rules.file else shipped_model()
    return Projection(model, rules.process, rules.age_noise, rules.improvement, rules.volatility)


def load_economy(scenario: Scenario) -> EconomyPath:
    if not scenario.economy.file:
        return EconomyPath(*np.empty((3, 0)))
    return read_economy(locate(scenario.economy.file, "economy"), scenario.mortality.start_year)


def warn_of_hindsight(scenario: Scenario, projection: Projection) -> None:
    start, first = scenario.mortality.start_year, projection.first_year
    if start < first:
        note(
            f"year 0 is {start}, but mortality is fitted to data up to {first - 1}, so year 0 has "
            f"the death rates of {first}. Set mortality.start_year, or fit to earlier data"
        )


def load_roster(scenario: Scenario, rng: np.random.Generator) -> Roster:
    funds = scenario.funds
    if not funds.file:
        return Roster.draw(funds, rng)
    key = hashlib.sha256(read_bytes(Path(funds.file))).digest()
    if (roster := _last_list.get(key)) is None:
        roster = read_schemes(funds.file)
        _last_list.clear()
        _last_list[key] = roster
    roster = roster.in_units_of(funds.file_scale)
    if (largest := float(roster.assets.max())) > _PARTS_TOO_MANY * funds.largest_deal:
        note(
            f"a scheme has assets of {largest:,.6g}, but no deal may pass {funds.largest_deal:g}. "
            f"If the list is not in {scenario.unit or 'the same unit'}, set funds.file_scale"
        )
    return roster


def check_inputs(scenario: Scenario) -> int:
    """Raise now what building the model would raise about a file. Returns the number of funds."""
    warn_of_hindsight(scenario, load_projection(scenario))
    load_economy(scenario)
    if not scenario.funds.file:
        return scenario.total_funds
    return len(load_roster(scenario, np.random.default_rng(0)).names)
