"""Loading the files that a scenario names."""

import numpy as np

from abm.mortality import MortalityModel, Projection, shipped_model
from abm.roster import Roster
from abm.scenario import Scenario


def load_projection(scenario: Scenario) -> Projection:
    rules = scenario.mortality
    model = MortalityModel.load(rules.file) if rules.file else shipped_model()
    return Projection(model, rules.process, rules.age_noise, rules.improvement, rules.volatility)


def load_roster(scenario: Scenario, rng: np.random.Generator) -> Roster:
    return Roster.draw(scenario.funds, rng)


def check_inputs(scenario: Scenario) -> None:
    """Raise now what building the model would raise about a file."""
    load_projection(scenario)
