"""Mesa 3.3 numbers agents in a table of all models, which keeps each of them alive for good."""

from itertools import count
from typing import Any
from weakref import WeakKeyDictionary

import mesa


class _WeakCounters(WeakKeyDictionary):
    def __getitem__(self, model: mesa.Model) -> Any:
        return self.setdefault(model, count(1))


def let_models_be_freed() -> None:
    """The numbers stay the same. Later versions of Mesa have no such table."""
    if isinstance(table := getattr(mesa.Agent, "_ids", None), dict):
        mesa.Agent._ids = _WeakCounters(table)
