"""What no agent decides: who is ready to sell, who dies, and what assets earn."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from abm.liabilities import ActuarialLiabilities, Liabilities, StylisedLiabilities
from abm.roster import Entrants
from abm.scenario import Scenario
from abm.scenario.opening import opening_books
from abm.scenario.sections import Shocks
from abm.streams import Streams
from agents.firm import Firm, Returns
from agents.ledger import Floats
from agents.schemes import SchemeTable


class Outturn(NamedTuple):
    """How a year turned out."""

    opening: SchemeTable
    closing: SchemeTable
    fund_returns: Floats
    firm_returns: Mapping[Firm, Returns]
    credit_loss: float
    """In a credit crisis, per unit of insurers' books."""


class World:
    """Draws for every scheme and firm each year, so that no draw depends on what agents did."""

    def __init__(self, scenario: Scenario, streams: Streams, firms: Sequence[Firm]) -> None:
        self._scenario = scenario
        self.liabilities: Liabilities
        if scenario.liabilities == "actuarial":
            in_force = sum(opening_books(scenario).values())
            self.liabilities = ActuarialLiabilities(scenario, streams, in_force)
        else:
            self.liabilities = StylisedLiabilities(scenario, streams)
        self._crises = streams("credit crises")
        self._readiness, self._market = streams("readiness"), streams("market returns")
        self._chances: Floats = np.empty(0)
        self._fund_returns = streams("fund returns")
        self._firm_returns = {firm: streams(f"returns of {firm.name}") for firm in firms}

    def admit(self) -> Entrants:
        entrants = self.liabilities.admit()
        self._chances = np.append(self._chances, entrants.readiness)
        return entrants

    def ready(self) -> NDArray[np.bool_]:
        """Which schemes' funds are ready to sell this year."""
        return self._readiness.random(len(self._chances)) < self._chances

    def advance(self, shocks: Shocks, year: int) -> Outturn:
        opening = self.liabilities.table
        self.liabilities.advance(shocks.size("mortality_fall", year), shocks.size("pandemic", year))
        scenario, market = self._scenario, self._market.standard_normal()
        growth = (1 + scenario.rate) * (1 - shocks.size("asset_crash", year))

        def returns(volatility: float | Floats, own: Floats) -> Floats:
            """Lognormal, with the discount rate as their mean."""
            shared = scenario.asset_correlation
            score = np.sqrt(shared) * market + np.sqrt(1 - shared) * own
            return growth * np.exp(volatility * score - volatility**2 / 2) - 1

        own = self._fund_returns.standard_normal(self.liabilities.count)
        firms = self._firm_returns
        firm_returns = returns(
            np.array([firm.asset_volatility for firm in firms]),
            np.array([rng.standard_normal() for rng in firms.values()]),
        )
        rules = scenario.insurers
        strikes, size = self._crises.random(), self._crises.standard_exponential()
        loss = min(rules.crisis_loss * size, 1.0) if strikes < rules.crisis_chance else 0.0
        on_book = rules.crisis_chance * rules.crisis_loss - loss  # Returns make up for the mean.
        return Outturn(
            opening,
            self.liabilities.table,
            returns(scenario.funds.asset_volatility, own),
            {
                firm: Returns(on_assets, scenario.spread, on_book)
                for firm, on_assets in zip(firms, firm_returns.tolist(), strict=True)
            },
            loss,
        )
