"""What no agent decides: who dies, and what assets earn."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from abm.scenario import Scenario
from abm.scenario.opening import opening_books
from abm.scenario.sections import Shocks
from abm.world.economy import Economy
from abm.world.liabilities import ActuarialLiabilities, Liabilities, StylisedLiabilities
from abm.world.streams import Streams
from agents.firm import Firm, Returns
from agents.valuations import SchemeTable
from longevity_common.arrays import Floats


class Outturn(NamedTuple):
    """How a year turned out."""

    opening: SchemeTable
    closing: SchemeTable
    fund_returns: Floats
    """Each fund's return, before its equities and before the yield moves."""
    equity_excess: float
    firm_returns: Mapping[Firm, Returns]
    credit_loss: float
    """The loss in a credit crisis, per unit of insurers' books."""


class World:
    """Draws for every scheme and firm each year, so that no draw depends on what agents did."""

    def __init__(
        self, scenario: Scenario, streams: Streams, firms: Sequence[Firm], economy: Economy
    ) -> None:
        self._scenario, self.economy = scenario, economy
        self.liabilities: Liabilities
        if scenario.liabilities == "actuarial":
            in_force = sum(opening_books(scenario).values())
            self.liabilities = ActuarialLiabilities(scenario, streams, in_force, economy.real_yield)
        else:
            self.liabilities = StylisedLiabilities(scenario, streams)
        self._crises = streams("credit crises")
        self._market = streams("market returns")
        self._fund_returns = streams("fund returns")
        self._firm_returns = {firm: streams(f"returns of {firm.name}") for firm in firms}

    def chance_of_loss_above(self, level: float) -> float:
        """The chance that a year's credit loss, per unit of book, is above this level.

        The loss is independent of all else.

        Equation (42) of docs/model.md.
        """
        rules = self._scenario.insurers
        if level < 0:
            return 1.0
        if level >= 1 or not rules.crisis_loss:
            return 0.0
        return rules.crisis_chance * math.exp(-level / rules.crisis_loss)

    def advance(self, shocks: Shocks, year: int) -> Outturn:
        """Draw the year's deaths, asset returns and credit loss.

        The liabilities stay on the year's opening yield until they are repriced.

        Equations (40) and (41) of docs/model.md.
        """
        opening = self.liabilities.table
        self.liabilities.advance(shocks.size("mortality_fall", year), shocks.size("pandemic", year))
        scenario, market = self._scenario, self._market.standard_normal()
        growth = (1 + self.economy.real_yield) * (1 - shocks.size("asset_crash", year))
        equity_excess = self.economy.advance(shocks)

        def returns(volatility: float | Floats, own: Floats) -> Floats:
            """Lognormal, with the real yield as their mean."""
            shared = scenario.asset_correlation
            common = volatility * (math.sqrt(shared) * market - volatility / 2)
            return growth * np.exp(common + volatility * math.sqrt(1 - shared) * own) - 1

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
            equity_excess,
            {
                firm: Returns(on_assets, scenario.spread, on_book)
                for firm, on_assets in zip(firms, firm_returns.tolist(), strict=True)
            },
            loss,
        )
