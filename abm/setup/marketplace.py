"""Setting up the markets that a scenario describes."""

import math
from functools import partial

from abm.scenario import Scenario
from abm.scenario.schedules import follow
from abm.scenario.sections import Funded
from abm.world.liabilities import Liabilities
from abm.world.regime import capital_cost
from abm.world.streams import Streams
from agents.accounts.fund_sheets import FundBalanceSheets
from markets.auction.market import BuyoutMarket
from markets.auction.new_business import Cession, NewBusiness
from markets.funded.market import FundedMarket, FundedRules
from markets.securitization.designs import NoteRules
from markets.securitization.market import SecuritizationMarket
from markets.swaps.market import SwapMarket, SwapRules
from markets.swaps.retrocession import RetrocessionMarket


class Marketplace:
    """The markets for buyouts, funded reinsurance, swaps, retrocession and notes."""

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

        self._funds, funded = funds, scenario.funded
        funded_rules = FundedRules(
            funded.max_share * scenario.risk_transfer,
            funded.even_saving,
            funded.first_year,
            partial(_charge_in, funded),
            funded.own_funds,
            scenario.theta,
            scenario.insurers.target_cover,
        )
        self.funded = FundedMarket(funds.industry, funded_rules)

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

    def new_business(self) -> tuple[NewBusiness, Cession]:
        """What insurers expect of a unit that they keep, and how much they will cede offshore."""
        kept = NewBusiness.of(self._funds, self.swaps.expected, self.securitization.saving())
        return kept, self.funded.cession(kept)


def _charge_in(funded: Funded, year: int) -> float:
    return follow(funded.schedule, year, [funded.charge])[0]
