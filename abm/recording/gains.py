"""The year's gains to funds and to shareholders, and members' exposure to a sponsor's failure."""

from math import fsum

import numpy as np

from agents.accounts.fund_sheets import FundBalanceSheets
from agents.accounts.industry import Industry
from agents.accounts.ledger import Outside
from agents.fund import PensionFund
from markets.outcomes import Row


class ShareholdersAccount:
    """The gains of all firms' shareholders, whose stake is firms' assets above best estimate."""

    def __init__(self, industry: Industry) -> None:
        self._industry = industry
        self._opening = self._figures()

    def close(self, real_yield: float, cost_of_capital: float) -> Row:
        """Return shareholders' gain for the year, the capital they had in use, and its cost.

        Equation (58) of docs/model.md.
        """
        (stake, capital, taken_out), self._opening = self._opening, self._figures()
        closing_stake, _, taken_out_now = self._opening
        due = (1 + real_yield) * stake + cost_of_capital * capital
        return {
            "shareholders_gain": taken_out_now - taken_out + closing_stake - due,
            "capital_used": capital,
            "capital_charge": cost_of_capital * capital,
        }

    def _figures(self) -> tuple[float, float, float]:
        """Return shareholders' stake, their stake in solvent firms, and net payouts so far."""
        industry = self._industry
        stakes = [industry.sheet(firm).surplus for firm in industry.firms]
        # The competitive fringe is unsupervised and can have a negative surplus. That deficit must
        # not offset other firms' capital.
        capital = fsum(max(stake, 0.0) for stake in stakes)
        return fsum(stakes), capital, industry.ledger.balance(Outside.SHAREHOLDERS)


def hedgers_worth(funds: FundBalanceSheets) -> float:
    """Return the wealth of the funds that hold swaps, less the cost of the risk that they keep."""
    return fsum(
        fund.assets + funds.swaps(fund.scheme)[0] - fund.risk_cost
        for fund in funds.hedgers.values()
        if isinstance(fund, PensionFund)
    )


def shortfall_on_gilts(funds: FundBalanceSheets) -> float:
    """Return the sum of funds' deficits, with pensions discounted at the real yield alone.

    No policy affects that valuation of the pensions.
    """
    available = funds.assets + funds.swaps(slice(None))[0]
    owed = funds.retained * funds.industry.basis.schemes.value_at_rate[: len(available)]
    return float(np.maximum(owed - available, 0).sum())
