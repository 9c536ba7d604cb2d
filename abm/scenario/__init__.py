"""Scenarios: every assumption of an episode, checked, and stored as TOML."""

from abm.scenario.presets import PRESETS
from abm.scenario.scenario import KEYS, Scenario

__all__ = ["KEYS", "PRESETS", "Scenario"]
