"""Setting up the markets that a scenario describes."""

import math

from abm.scenario import Scenario
from abm.world.liabilities import Liabilities
from abm.world.regime import capital_cost
from abm.world.streams import Streams
from agents.accounts.fund_sheets import FundBalanceSheets
from markets.auction.market import BuyoutMarket
from markets.securitization.designs import NoteRules
from markets.securitization.market import SecuritizationMarket
from markets.swaps.market import SwapMarket, SwapRules
from markets.swaps.retrocession import RetrocessionMarket


class Marketplace:
    """The markets for buyouts, swaps, retrocession and notes."""

    def __init__(
        self,
        scenario: Scenario,
        liabilities: Liabilities,
        funds: FundBalanceSheets,
        streams: Streams,
    ) -> None:
        self.buyouts = BuyoutMarket(
            liabilities, funds, beta=scenario.beta, theta=scenario.theta, rng=streams("auction")
        )

        swap_rules = SwapRules(
            scenario.swaps if scenario.risk_transfer else "none",
            scenario.reinsurers.share_low,
            scenario.funds.hedge_from,
        )
        self.swaps = SwapMarket(liabilities, funds, swap_rules)
        self.retrocession = RetrocessionMarket(liabilities, funds.industry)

        note_rules = NoteRules(
            scenario.securitization if scenario.risk_transfer else "none",
            scenario.collateral,
            scenario.notes.term or math.inf,
            scenario.notes.large_pool,
            liabilities.noise_bound,
            scenario.notes.index_credit,
            *capital_cost(scenario),
        )
        self.securitization = SecuritizationMarket(liabilities, funds.industry, note_rules)
