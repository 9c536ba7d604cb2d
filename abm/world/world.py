"""The random events of each year: deaths, asset returns and credit losses."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from abm.scenario.firm_list import opening_books
from abm.scenario.forking import InForce
from abm.scenario.shocks import Conditions
from abm.world.credit import CreditCycle, SpreadOutlook
from abm.world.economy import Economy
from abm.world.liabilities import ActuarialLiabilities, Liabilities, StylisedLiabilities
from abm.world.streams import Streams
from agents.accounts.basis import Basis
from agents.accounts.requirement import Requirement
from agents.firm import Firm, Returns
from longevity_common.arrays import Floats


class Outturn(NamedTuple):
    """The realised values of one year's random events."""

    real_yield: float
    price_index: float
    """The yield and the price index are those with which the year opened."""
    fund_returns: Floats
    """Each fund's return, or one return for all funds, excluding equities and yield changes."""
    equity_excess: float
    firm_returns: Mapping[Firm, Returns]
    credit_loss: float
    crisis_loss: float
    """The part of `credit_loss` that came from a random crisis, and not from a shock. Both are per
    unit of a typical insurer's book."""
    pension_surprise: float
    """Real pensions at the end of the year, divided by their expected level before inflation was
    drawn."""
    life_expectancy: float
    life_revision: float
    """The year's revision to `life_expectancy`, which is at age 65 at the start of the year."""
    asset_growth: float
    """The mean factor by which assets grew."""
    market_score: float
    longevity_score: float | None
    """`market_score` and `longevity_score` are the standard normal draws for the common factor in
    asset returns and for the surprise in the mortality trend."""
    lives_struck: bool
    """Whether a shock moved death rates in this year."""
    closing_spread: SpreadOutlook


class World:
    """Makes the draws for every scheme and firm each year, whatever the agents have done."""

    def __init__(self, in_force: InForce, streams: Streams) -> None:
        self._in_force, self._streams, scenario = in_force, streams, in_force.scenario
        self.economy, self.credit = Economy(scenario, streams), CreditCycle(scenario, streams)
        self._last_year = self.conditions = Conditions()
        self.liabilities: Liabilities
        if scenario.liabilities == "actuarial":
            annuities = sum(opening_books(scenario).values())
            self.liabilities = ActuarialLiabilities(
                scenario, streams, annuities, self.economy.real_yield, self.credit.spread
            )
        else:
            self.liabilities = StylisedLiabilities(scenario, streams)
        self._crises = streams("credit crises")
        self._market = streams("market returns")
        self._fund_returns = streams.by_scheme("fund returns")
        self._firm_returns: dict[str, np.random.Generator] = {}

    def basis(self, rule: Requirement) -> Basis:
        now = self.liabilities
        return Basis(
            now.year,
            now.rate,
            now.table,
            rule.downgraded(self.conditions.asset_charge * (1 + self.credit.downgrades)),
            now.indexation,
            now.spread,
        )

    def open_year(self, conditions: Conditions) -> None:
        """Set the year's shocks. Disclosure and downgrades apply at once, and the others later."""
        self._last_year, self.conditions = self.conditions, conditions
        self.liabilities.keep_hidden(conditions.hidden_share)

    def advance(self, firms: Sequence[Firm]) -> Outturn:
        """Draw the year's deaths, asset returns and credit loss.

        The liabilities stay on the year's opening yield and spread until they are repriced.

        Equations (46) and (47) of docs/model.md.
        """
        real_yield, price_index = self.economy.real_yield, self.economy.price_index
        life_expectancy = self.liabilities.life_expectancy()
        unrevised = self.liabilities.life_expectancy(1)
        scenario, market = self._in_force.scenario, self._market.standard_normal()
        growth = (1 + real_yield) * self.conditions.assets
        rules = scenario.insurers
        strikes, size = self._crises.random(), self._crises.standard_exponential()
        chance = rules.crisis_chance * (
            scenario.economy.past_crises if self.economy.is_history else 1
        )
        drawn = min(rules.crisis_loss * size, 1.0) if strikes < chance else 0.0
        equity_excess = self.economy.advance(scenario, self.conditions, self._equities_in(drawn))
        self.liabilities.advance(self.conditions, self.economy.price_index / price_index)

        def returns(volatility: float | Floats, own: Floats) -> Floats:
            """Return lognormal returns, with the real yield as their mean."""
            shared = scenario.asset_correlation
            common = volatility * (math.sqrt(shared) * market - volatility / 2)
            return growth * np.exp(common + volatility * math.sqrt(1 - shared) * own) - 1

        own = np.zeros(1)
        if scenario.funds.asset_volatility:
            own = self._fund_returns.draw("standard_normal", self.liabilities.count)
        firm_returns = returns(
            np.array([firm.asset_volatility for firm in firms]),
            np.array([self._own_draw(firm) for firm in firms]),
        )
        loss = min(drawn + self.conditions.credit_loss, 1.0)
        on_book = rules.crisis_chance * rules.crisis_loss - loss  # Returns offset the mean loss.
        return Outturn(
            real_yield=real_yield,
            price_index=price_index,
            fund_returns=returns(scenario.funds.asset_volatility, own),
            equity_excess=equity_excess,
            firm_returns={
                firm: Returns(on_assets, self.liabilities.spread, on_book)
                for firm, on_assets in zip(firms, firm_returns.tolist(), strict=True)
            },
            credit_loss=loss,
            crisis_loss=drawn,
            pension_surprise=self.liabilities.indexation.surprise,
            life_expectancy=life_expectancy,
            life_revision=self.liabilities.life_expectancy() - unrevised,
            asset_growth=growth,
            market_score=market,
            longevity_score=self.liabilities.longevity_score,
            lives_struck=self.conditions.moves_lives_from(self._last_year),
            closing_spread=self.credit.advance(scenario, loss, self.conditions.spread_shift),
        )

    def _equities_in(self, crisis_loss: float) -> float:
        """Return the factor on equities in a year with this loss. Its mean is 1."""
        scenario = self._in_force.scenario
        fall, rules = scenario.economy.crisis_equity_fall, scenario.insurers
        usual = fall * rules.crisis_loss
        return math.exp(-fall * crisis_loss) / (1 - rules.crisis_chance * usual / (1 + usual))

    def _own_draw(self, firm: Firm) -> float:
        if firm.name not in self._firm_returns:
            self._firm_returns[firm.name] = self._streams(f"returns of {firm.name}")
        return self._firm_returns[firm.name].standard_normal()
