"""Scenarios: the validated assumptions of a run, which are stored as TOML."""

from abm.scenario.presets import PRESETS
from abm.scenario.scenario import KEYS, Scenario

__all__ = ["KEYS", "PRESETS", "Scenario"]
