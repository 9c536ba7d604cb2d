"""Setting up the markets that a scenario describes."""

import math

from abm.scenario import Scenario
from abm.setup.market_agents import MarketAgents
from abm.world.liabilities import Liabilities
from abm.world.streams import Streams
from agents.fund_sheets import FundBalanceSheets
from markets.auction import BuyoutMarket
from markets.retrocession import RetrocessionMarket
from markets.securitization import NoteRules, SecuritizationMarket
from markets.swap import SwapMarket, SwapRules
from markets.swaps_in_force import SwapsInForce


class Marketplace:
    """The markets for buyouts, swaps, retrocession and notes, and the contracts in force."""

    def __init__(
        self,
        scenario: Scenario,
        liabilities: Liabilities,
        funds: FundBalanceSheets,
        people: MarketAgents,
        streams: Streams,
    ) -> None:
        self.buyouts = BuyoutMarket(
            liabilities,
            people.informed,
            people.uninformed,
            beta=scenario.beta,
            theta=scenario.theta,
            rng=streams("auction"),
        )

        self.contracts = SwapsInForce()
        swap_rules = SwapRules(
            scenario.swaps if scenario.risk_transfer else "none",
            scenario.reinsurers.share_low,
            scenario.funds.hedge_from,
        )
        self.swaps = SwapMarket(liabilities, funds, people.reinsurers, self.contracts, swap_rules)
        self.retrocession = RetrocessionMarket(
            liabilities, people.reinsurers, people.investors, self.contracts
        )

        note_rules = NoteRules(
            scenario.securitization if scenario.risk_transfer else "none",
            scenario.collateral,
            scenario.notes.term or math.inf,
            scenario.notes.large_pool,
            liabilities.noise_bound,
        )
        self.securitization = SecuritizationMarket(liabilities, people.investors, note_rules)

    def settle(self, year: int, rate: float) -> None:
        self.contracts.settle(year, rate)
        self.securitization.settle(rate)

    def reprice(self, year: int, rate: float) -> None:
        """Value every swap and note at a new discount rate, at the opening of a year."""
        self.contracts.reprice(year, rate)
        for note in self.securitization.notes:
            note.reprice()

    def mark(self) -> None:
        """Value every swap and note afresh."""
        for swap in self.contracts.swaps:
            swap.mark()
        for note in self.securitization.notes:
            note.mark()
