"""What the model needs to know of its liabilities."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from abm.scenario import Scenario
from abm.streams import Streams
from agents.ledger import Floats, Indices
from agents.schemes import SchemeTable
from markets.schemes import Benchmark

BENCHMARK_YEARS = 35


class Entrants(NamedTuple):
    """The funds that appear in a year. Their schemes are the last in the table."""

    assets: Floats
    risk_aversions: Floats


class Liabilities(ABC):
    """All schemes, whoever holds them."""

    benchmark: Benchmark

    def __init__(self, scenario: Scenario, streams: Streams) -> None:
        self._scenario = scenario
        self._year = 0
        self._valuations, self._traits = streams("valuations"), streams("funds")
        self._unit = scenario.valuations.build().mean
        self.law = scenario.valuations.build(self._unit)
        """Of hidden valuations, per unit of public best estimate. Its mean is 1."""
        self.noise_bound: float | None = None
        """The most that a scheme's cost can exceed its valuation, where there is a bound."""
        self.hidden: Floats = np.empty(0)
        self.table = SchemeTable(*np.empty((len(SchemeTable._fields), 0)))

    @abstractmethod
    def admit(self) -> Entrants:
        """Add this year's new schemes to `hidden` and `table`."""

    @abstractmethod
    def advance(self) -> None:
        """Live through a year, and replace `table`."""

    @abstractmethod
    def expected_payments(self, schemes: Indices, shares: Floats) -> Floats:
        """See `markets.schemes.Schemes`."""

    def _draw_funds(self, values: Floats) -> Entrants:
        """Give new schemes their hidden valuations, assets and attitudes."""
        funds, count = self._scenario.funds, len(values)
        self.hidden = np.append(self.hidden, self.law.quantile(self._valuations.random(count)))
        funding, aversion = self._traits.standard_normal((2, count))
        return Entrants(
            values * funds.funding * np.exp(funds.funding_spread * funding),
            funds.risk_aversion * np.exp(funds.aversion_spread * aversion),
        )
